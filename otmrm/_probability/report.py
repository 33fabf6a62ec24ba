"""What a report wants beside the probability, read from the run's surrogate with no model call."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._algorithms.proofs import proof_of
from .._algorithms.run_data import SequentialData
from .._loop.assembly import view_of
from .._measure.arrays import Flags, Floats, cell_middles, cell_scores, to_gaussian
from .._measure.measure import Measure
from .._problem.problem import EventProblem, Problem
from .._problem.spanning import spanning
from .._proof.enclosure import Enclosure
from .._proof.state import Proof
from .._proof.undecided import UndecidedSet
from .._strategies.fitting import unless_it_breaks_down
from .._strategies.forecast import Forecast
from .._strategies.guides import ProbabilityGuide
from .._strategies.view import View
from .run_surrogate import RunSurrogate, require_sound
from .standard_space import decorrelating_shifts, squared_distances

# The points that stand for the law, those of them that must be near a call, and those from which
# the design point is sought. All were tuned.
_POOL, _CHECKED_POINTS, _STARTS = 40_000, 500, 6
# The steps in which a design point that is proved safe goes back to its start.
_RETREAT = 200
# The step of a finite difference, in the standard space.
_DIFFERENCE = 1e-4
# Bounds that are this close, relative to the lower one, need no surrogate between them.
_TIGHT = 0.01


class Failures(NamedTuple):
    """Weighted inputs that stand for the law, given failure, and their points of the cube."""

    points: Floats
    inputs: Floats
    weights: Floats


def estimate_under(
    problem: EventProblem, other: EventProblem, found: SequentialData, outputs: Floats
) -> float:
    """The probability under the law of the `other` problem, inside the bounds that it has."""
    require_sound(found)
    proof = _proof(other, found, outputs)
    view, (lower, upper) = view_of(proof), other.question.inside(proof.bounds)
    if upper - lower <= _TIGHT * lower:
        return 0.5 * (lower + upper)
    surrogate = RunSurrogate(spanning(problem, other, found.inputs), found, outputs).on(other.cube)
    forecast = _forecast(view, surrogate)
    failed = forecast.mean <= 0.0
    _require_support(surrogate, forecast, failed)
    return float(np.clip(view.undecided.lower + forecast.pool.weights @ failed, lower, upper))


def share_within_tolerance(
    problem: Problem, found: SequentialData, outputs: Floats
) -> float | None:
    """The share of the gap between the bounds whose values are within the tolerance of 0.

    No number of calls would close that part. None if there is no surrogate to tell.
    """
    view, gap = view_of(_proof(problem, found, outputs)), found.bounds[1] - found.bounds[0]
    if not view.undecided.volume or not view.has_values_to_fit:
        return None
    try:
        surrogate = RunSurrogate(problem, found, outputs)
        forecast = _forecast(view, surrogate)
    except ValueError:
        return None
    low, high = (surrogate.shifted(0.0, way * found.tolerance) for way in (-1.0, 1.0))
    within = (low <= forecast.mean) & (forecast.mean <= high)
    return min(float(forecast.pool.weights @ within) / gap, 1.0)


def failures(
    problem: Problem, found: SequentialData, outputs: Floats, surrogate: RunSurrogate
) -> Failures:
    proof = _proof(problem, found, outputs)
    view, cap = view_of(proof), proof.volumes[0].undecided.boxes.cap
    # With the safe orthants alone cut out, the boxes hold all that may fail.
    calls = proof.volumes[0].cuts
    safe = calls.decisive(proof.window)[1]
    boxes = UndecidedSet.after(calls[safe], 0.0, cap, proof.question.measure)
    if not boxes.volume:
        raise ValueError("the event never occurs, so it has no mean point and no design point")
    forecast = _forecast(replace(view, undecided=boxes), surrogate)
    pool = forecast.pool
    failed = (forecast.mean <= 0.0) | calls.proves(pool.points, proof.window)[0]
    _require_support(surrogate, forecast, failed)
    points, weights = pool.points[failed], pool.weights[failed]
    return Failures(points, problem.cube.physical(points), weights / weights.sum())


def mean_direction(problem: Problem, failed: Failures) -> Floats:
    """The scores of the mean point of the failures, moved as decorrelation moves their mean."""
    whole, scores = problem.whole, np.zeros(len(problem.names))
    # A mean of constants may be rounded off the constant, so those come from the median.
    centre = whole.physical(np.full((1, len(whole.axes)), 0.5))
    centre[0, whole.axes] = (failed.weights @ failed.inputs)[whole.axes]
    # To decorrelate the mean point itself would magnify the skew of strongly correlated inputs.
    shift = failed.weights @ decorrelating_shifts(whole.measure, failed.points)
    scores[whole.axes] = cell_scores(*whole.corners(centre))[0] + shift
    return scores


def design_point(
    problem: Problem, surrogate: RunSurrogate, failed: Failures, calls: Enclosure
) -> Floats:
    """The failed point of the least `squared_distances`, sought from the nearest ones drawn."""
    whole, measure = problem.whole, problem.whole.measure
    surrogate = surrogate.on(whole)
    bottoms, tops = whole.corners(failed.inputs)
    # The likeliest point of an atom's cell is the nearest to the median, unless the input depends
    # on others. The point that was drawn is then a better start.
    likeliest = np.full(bottoms.shape, 0.5)
    for block in measure.blocks:
        likeliest[:, block.axes] = failed.points[:, block.axes]
    starts = measure.to_standard(np.where(bottoms < tops, likeliest.clip(bottoms, tops), tops))
    distances = squared_distances(measure, starts)
    rows = np.argsort(distances)[:_STARTS]

    found = [(float(distances[rows[0]]), failed.inputs[rows[0]])]
    for row in rows:
        cell = _Cell(measure, bottoms[row], tops[row])
        best = cell.nearest_failure(surrogate, starts[row])
        if best is None:
            continue
        # Where the calls prove the surrogate wrong, the way back to the start leaves their reach.
        path = best + np.linspace(0.0, 1.0, _RETREAT)[:, None] * (starts[row] - best)
        inputs = whole.physical(cell.points(path))
        safe = calls.proves(problem.cube.corners(inputs)[1], (0.0, 0.0))[1]
        for step in np.flatnonzero(~safe)[:1]:
            found.append((float(squared_distances(measure, path[[step]])[0]), inputs[step]))
    return min(found, key=lambda pair: pair[0])[1]


class _Cell(NamedTuple):
    """The part of the cube in which the discrete inputs keep the values of one point.

    On the axes of those inputs, and on no other, the `bottom` is under the `top`.
    """

    measure: Measure
    bottom: Floats
    top: Floats

    def points(self, standard: Floats) -> Floats:
        """Points of the cube, at which each discrete input is in the middle of its atom."""
        middle = cell_middles(self.bottom, self.top)
        return np.where(self.bottom < self.top, middle, self.measure.from_standard(standard))

    def nearest_failure(self, surrogate: RunSurrogate, start: Floats) -> Floats | None:
        """A local optimum in the standard space, or None if the search ends at a safe point."""
        atomic = self.bottom < self.top
        if atomic.all():
            return None
        low, high = to_gaussian(np.array([self.bottom, self.top])[:, atomic])

        def margins(standard: Floats) -> Floats:
            """These are all positive at a point of the cell that the surrogate finds failed."""
            latent = surrogate.mean(to_gaussian(self.points(standard[None])))
            scores = to_gaussian(self.measure.from_standard(standard[None]))[0, atomic]
            return np.concatenate([-latent / surrogate.steepness, scores - low, high - scores])

        def distance(standard: Floats) -> tuple[float, Floats]:
            """The squared distance and its gradient."""
            steps = _DIFFERENCE * np.eye(len(standard))
            around = standard + np.vstack([0.0 * standard, steps, -steps])
            here, ahead, behind = np.split(
                squared_distances(self.measure, around), [1, len(standard) + 1]
            )
            return float(here[0]), (ahead - behind) / (2.0 * _DIFFERENCE)

        best = optimize.minimize(
            distance,
            start,
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": margins},
            options={"eps": _DIFFERENCE, "ftol": 1e-5, "maxiter": 40},
        ).x
        return best if margins(best).min() >= -1e-3 else None


def _proof(problem: Problem, found: SequentialData, outputs: Floats) -> Proof:
    return proof_of(problem, found.inputs, outputs, found.cap, found.tolerance)


def _forecast(view: View, surrogate: RunSurrogate) -> Forecast:
    with unless_it_breaks_down():
        return ProbabilityGuide(view, surrogate, np.random.default_rng(0)).forecast_on(
            _POOL, doubts=False
        )
    raise ValueError("the surrogate fails under this law and threshold: use computeBounds")


def _require_support(surrogate: RunSurrogate, forecast: Forecast, failed: Flags) -> None:
    if not failed.any():
        raise ValueError(
            "the surrogate finds no failure where the evaluations leave room for one, so it can "
            "say nothing of them: use the bounds"
        )
    rows = np.flatnonzero(failed)[:: int(failed.sum()) // _CHECKED_POINTS + 1]
    surrogate.require_support(forecast.pool.points[rows], forecast.pool.weights[rows])
