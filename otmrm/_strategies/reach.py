"""What a search can still decide of a region without values, and what it must leave in doubt."""

from dataclasses import replace

import numpy as np

from .._estimators.volume import Estimate
from .._measure.arrays import Flags, Floats, to_cube, to_gaussian
from .base import View
from .fitting import fit_surrogate, signs_inform, unless_it_breaks_down, values_inform
from .guide import Guide
from .guides import guide_for

# The points on which the volume out of reach is counted, to a few percent if it matters.
_POOL = 16_000


def stand_ins(guide: Guide, points: Floats) -> tuple[Floats, Flags]:
    """For each point of the cube, a call that should give a value and label it, if there is one.

    That is the point itself outside the blind region. Inside, it is a point beyond the region's
    edge that lies nearer to the limit state, and on the same side of it.
    """
    view, calls, found = guide.view, points.copy(), np.ones(len(points), dtype=bool)
    region, scores = view.blind_region, to_gaussian(points)
    if region is None or not (inside := region.holds(scores)).any():
        return calls, found

    def is_safe(some: Floats) -> Flags:
        return guide.surrogate.mean(view.scores(some)) > guide.height

    safe = is_safe(points[inside])
    ways = np.where(safe, -1.0, 1.0)[:, None] * view.measure.movable
    exits, outside = region.exits(scores[inside], ways)
    calls[inside] = np.where(view.measure.movable, to_cube(exits), points[inside])
    outside[outside] = is_safe(calls[inside][outside]) == safe[outside] if outside.any() else False
    found[inside] = outside
    return calls, found


def out_of_reach(guide: Guide, points: Floats) -> Flags:
    """Which points of the cube no call is expected to label."""
    if (grey := guide.view.grey) is not None:
        return blind_inputs(guide.view, grey.formulas.space.physical(points))
    if guide.view.blind_region is None:
        return np.zeros(len(points), dtype=bool)
    return ~stand_ins(guide, points)[1]


def blind_inputs(view: View, inputs: Floats) -> Flags:
    """Which inputs of a grey box take its code out of its domain, or into its blind region."""
    assert view.grey is not None
    code, loads, region = (
        view.grey.formulas.code,
        view.grey.formulas.before(inputs),
        view.blind_region,
    )
    return ~code.holds(loads) | (region.holds(code.scores(loads)) if region else False)


def allowing_for_blindness(view: View, estimate: Estimate, rng: np.random.Generator) -> Estimate:
    """The estimate, with the doubt that any share of the points out of reach may fail."""
    if view.blind_region is None or not (values_inform(view) or signs_inform(view)):
        return estimate
    with unless_it_breaks_down():
        doubt = blind_variance(guide_for(view, fit_surrogate(view), rng))
        return replace(estimate, variance=estimate.variance + doubt)
    return estimate


def blind_variance(guide: Guide) -> float:
    guide = guide.focused(_POOL)[0]
    forecast, ends = guide.forecast_on(_POOL, doubts=False), []
    unknown = np.isfinite(forecast.mean) & out_of_reach(guide, forecast.pool.points)
    if not unknown.any():
        return 0.0
    for side, extreme in enumerate((-np.inf, np.inf)):
        case = replace(forecast, mean=np.where(unknown, extreme, forecast.mean))
        height = guide.height_by(case)
        volume = float(case.pool.weights @ (case.mean <= height))
        value = guide.estimate(height, volume, 0.0, 1.0).value
        # Past the values that were seen, only its certain bound holds a quantile back.
        beyond = not guide.view.quantity.signed and height == guide.limits[side]
        ends.append(guide.view.certain.window[side] if beyond else value)
    # The mean squared error of one end, for a truth that is anywhere between the two.
    return (ends[1] - ends[0]) ** 2 / 3.0
