"""Volumes that are read from the run's surrogate, with no model call and no guarantee."""

import numpy as np

from .._algorithms.proofs import proof_of
from .._algorithms.run_data import SequentialData
from .._loop.assembly import view_of
from .._measure.arrays import Flags, Floats
from .._problem.problem import EventProblem, Problem
from .._problem.spanning import spanning
from .._proof.state import Proof
from .._strategies.fitting import unless_it_breaks_down
from .._strategies.forecast import Forecast
from .._strategies.guides import ProbabilityGuide
from .._strategies.view import View
from .run_surrogate import RunSurrogate, require_sound

# The points that stand for the law, and those of them that must be near a call. Both were tuned.
_POOL, _CHECKED_POINTS = 40_000, 500
# Bounds that are this close, relative to the lower one, need no surrogate between them.
_TIGHT = 0.01


def estimate_under(
    problem: EventProblem, other: EventProblem, found: SequentialData, outputs: Floats
) -> float:
    """The probability under the law of the `other` problem, inside the bounds that it has."""
    require_sound(found)
    if problem.given:
        raise ValueError(
            "under a condition, only computeBounds takes another law or threshold. For an "
            "estimate, run that problem with these evaluations as its initial sample"
        )
    proof = _proof(other, found, outputs)
    view, (lower, upper) = view_of(proof), other.question.inside(proof.bounds)
    if upper - lower <= _TIGHT * lower:
        return 0.5 * (lower + upper)
    surrogate = RunSurrogate(spanning(problem, other, found.inputs), found, outputs).on(other.cube)
    forecast = forecast_of(view, surrogate)
    failed = forecast.mean <= 0.0
    require_failures_near_calls(surrogate, forecast, failed)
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
        forecast = forecast_of(view, surrogate)
    except ValueError:
        return None
    low, high = (surrogate.shifted(0.0, way * found.tolerance) for way in (-1.0, 1.0))
    within = (low <= forecast.mean) & (forecast.mean <= high)
    return min(float(forecast.pool.weights @ within) / gap, 1.0)


def _proof(problem: Problem, found: SequentialData, outputs: Floats) -> Proof:
    return proof_of(problem, found.inputs, outputs, found.cap, found.tolerance)


def forecast_of(view: View, surrogate: RunSurrogate) -> Forecast:
    with unless_it_breaks_down():
        return ProbabilityGuide(view, surrogate, np.random.default_rng(0)).forecast_on(
            _POOL, doubts=False
        )
    raise ValueError("the surrogate fails under this law and threshold: use computeBounds")


def require_failures_near_calls(surrogate: RunSurrogate, forecast: Forecast, failed: Flags) -> None:
    if not failed.any():
        raise ValueError(
            "the surrogate finds no failure where the evaluations leave room for one, so it can "
            "say nothing of them: use the bounds"
        )
    rows = np.flatnonzero(failed)[:: int(failed.sum()) // _CHECKED_POINTS + 1]
    surrogate.require_support(forecast.pool.points[rows], forecast.pool.weights[rows])
