"""Where an event of a finished run occurs: its mean point, its design point and their factors.

All of it rests on the run's surrogate. It makes no model call, and carries no guarantee.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy import optimize

from .._algorithms.proofs import proof_of
from .._algorithms.run_data import SequentialData
from .._graphs.pie import draw_pie
from .._loop.assembly import view_of
from .._measure.arrays import Floats, cell_middles, cell_scores, to_gaussian
from .._measure.measure import Measure
from .._problem.problem import Problem
from .._proof.undecided import UndecidedSet
from .report import forecast_of, require_failures_near_calls
from .run_surrogate import RunSurrogate
from .standard_space import decorrelating_shifts, squared_distances

# The design point is sought from so many of the failures. It was tuned.
_STARTS = 6
# The steps in which a design point that is proved safe goes back to its start.
_RETREAT = 200
# The step of a finite difference, in the standard space.
_DIFFERENCE = 1e-4


class LimitState:
    """The boundary of one event of a run, and weighted failures that stand for the law beyond it.

    `index` is the event's place in the question. A quantile has no `level` of its own, and gives
    its oriented estimate.
    """

    def __init__(
        self,
        problem: Problem,
        found: SequentialData,
        outputs: Floats,
        index: int = 0,
        level: float | None = None,
    ) -> None:
        event = problem.question.events[index]
        self._problem = problem
        self._event = event = event if level is None else event._replace(level=level, tail=None)
        self._surrogate = RunSurrogate(problem, found, outputs, event)
        proof = proof_of(problem, found.inputs, outputs, found.cap, found.tolerance)
        self._enclosure, volume = proof.enclosure, proof.volumes[index]
        # With the safe orthants alone cut out, the boxes hold all that may fail.
        cuts, own = volume.cuts, volume.undecided
        safe = cuts[cuts.decisive(event.window)[1]]
        boxes = UndecidedSet.after(safe, event.level, own.boxes.cap, own.measure)
        if not boxes.volume:
            raise ValueError("the event never occurs, so it has no mean point and no design point")
        view = replace(view_of(proof).of_event(index), undecided=boxes, level=event.level)
        forecast = forecast_of(view, self._surrogate)
        pool = forecast.pool
        failed = (forecast.mean <= 0.0) | cuts.proves(pool.points, event.window)[0]
        require_failures_near_calls(self._surrogate, forecast, failed)
        self._points = event.place(pool.points[failed])
        self._inputs = problem.cube.physical(self._points)
        self._weights = pool.weights[failed] / pool.weights[failed].sum()

    def mean_point(self) -> ot.PointWithDescription:
        return self._described(self._weights @ self._inputs)

    def importance_factors(self) -> ot.PointWithDescription:
        squares = self._mean_direction() ** 2
        if not squares.any():
            raise ValueError("the mean point of the failures is the median, and has no direction")
        return self._described(squares / squares.sum())

    def draw_importance_factors(self, title: str) -> ot.Graph:
        factors = np.array(self.importance_factors())
        return draw_pie(f"Importance factors of {title}", self._problem.names, factors)

    def design_point(self) -> ot.PointWithDescription:
        return self._described(self._nearest_failure)

    def _described(self, values: Floats) -> ot.PointWithDescription:
        point = ot.PointWithDescription(ot.Point(values))
        point.setDescription(self._problem.names)
        return point

    def _mean_direction(self) -> Floats:
        """The scores of the mean point of the failures, moved as decorrelation moves their mean."""
        whole, scores = self._problem.whole, np.zeros(len(self._problem.names))
        # A mean of constants may be rounded off the constant, so those come from the median.
        centre = whole.physical(np.full((1, len(whole.axes)), 0.5))
        centre[0, whole.axes] = (self._weights @ self._inputs)[whole.axes]
        # Decorrelating the mean point itself would magnify the skew of strongly correlated inputs.
        shift = self._weights @ decorrelating_shifts(whole.measure, self._points)
        # The parameter of a fragility is fixed, and so has no importance.
        scores[whole.axes] = self._event.place(cell_scores(*whole.corners(centre))[0] + shift, 0.0)
        return scores

    @cached_property
    def _nearest_failure(self) -> Floats:
        """The failed point of the least `squared_distances`, sought from the nearest ones drawn."""
        problem, whole, measure = self._problem, self._problem.whole, self._problem.whole.measure
        surrogate = self._surrogate.on(whole)
        bottoms, tops = whole.corners(self._inputs)
        # The likeliest point of an atom's cell is the nearest to the median, unless the input
        # depends on others. The point that was drawn is then a better start.
        likeliest = np.full(bottoms.shape, 0.5)
        for block in measure.blocks:
            likeliest[:, block.axes] = self._points[:, block.axes]
        starts = measure.to_standard(np.where(bottoms < tops, likeliest.clip(bottoms, tops), tops))
        # The parameter of a fragility is fixed, and adds nothing to the distance.
        starts = self._event.place(starts, 0.0)
        distances = squared_distances(measure, starts)
        rows = np.argsort(distances)[:_STARTS]

        found = [(float(distances[rows[0]]), self._inputs[rows[0]])]
        for row in rows:
            cell = _Cell(measure, bottoms[row], tops[row])
            best = cell.nearest_failure(surrogate, starts[row])
            if best is None:
                continue
            # Where the calls prove the surrogate wrong, the way back to the start leaves them.
            path = best + np.linspace(0.0, 1.0, _RETREAT)[:, None] * (starts[row] - best)
            inputs = whole.physical(self._event.place(cell.points(path)))
            safe = self._enclosure.proves(problem.cube.corners(inputs)[1], self._event.window)[1]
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
