"""The estimate of an audited run: that of the surrogate, checked against the audit's sample."""

import math
from dataclasses import replace

import numpy as np

from .._estimators.best import reconciled
from .._estimators.volume import Estimate, audit_estimate, is_settled
from .._measure.arrays import Floats, to_cube
from .._measure.measure import sampling_variance
from .._proof.orthants import Bounds
from .._proof.volume import FEW_INPUTS
from .fitting import unless_it_breaks_down
from .forecast import Forecast
from .guide import Guide
from .view import View

# These constants were tuned. The failed volume is counted on several independent pools, whose
# scatter gives the error of the count. A longer run has a more accurate surrogate, so it gets more
# pools, as far as the memory allows.
_POOL, _POOLS, _MOST_POOLS, _TURNS_A_POOL = 8000, 6, 64, 3
# The surrogate's own error is read on this share of the points, the nearest to the limit state.
_BAND, _BAND_POINTS = 0.02, 600
# The effect of the surrogate's uncertainty is counted within this many predictive deviations of the
# limit state, on at most this many points.
_DOUBTFUL, _DOUBTFUL_POINTS = 4.0, 20_000
# That uncertainty adds to the expected failed volume (see `_excess`). The first share of the excess
# is added to the estimate, and the second is counted as a standard error.
_EXCESS_ADDED, _EXCESS_AS_ERROR = 0.7, 0.6
# There are several failure modes if more than this share of the pairs of points of the limit state
# combine into a safe point: see `_are_apart`.
_APART = 0.15


def audited_estimate(
    view: View, index: int, guide: Guide | None, allowed: Bounds
) -> Estimate | None:
    """The estimate for one event, from its guide if it has one, and from its rounds if any.

    `allowed` is a confidence interval. Estimates of a quantile are in oriented values.
    """
    rounds, settled = view.audit.of_event(index), False
    best = None if view.question.seeks_level else audit_estimate(rounds)
    if rounds:
        least, most = (np.concatenate(ends) for ends in list(zip(*rounds, strict=True))[1:])
        centre = rounds[-1].round.centre
        settled = is_settled((most <= centre)[(most <= centre) | (least > centre)])
    if guide:
        with unless_it_breaks_down():
            if math.isfinite((counted := surrogate_estimate(guide)).value):
                best = reconciled(counted, best, allowed)
    return best and replace(best, settled=settled)


def surrogate_estimate(guide: Guide) -> Estimate:
    """The probability, or the oriented quantile, if the surrogate were the model.

    Its variance is that of the count, that which the surrogate gives its own limit state, and the
    square of the bias that its errors at the calls have shown.
    """
    guide = guide.focused(3 * _POOL)[0]
    view, surrogate = guide.view, guide.surrogate
    size = _POOL if guide.centres is None else _POOL // 2
    most = min(_MOST_POOLS, _MOST_POOLS * FEW_INPUTS // view.dimension)
    count = max(min(view.turn // len(view.volumes) // _TURNS_A_POOL, most), _POOLS)
    forecasts = [guide.forecast_on(size, doubts=False) for _ in range(count)]
    whole = Forecast.joined(forecasts)
    latent = guide.latent_by(whole)
    volumes = [each.pool.weights @ (each.mean <= latent) for each in forecasts]
    counting = float(np.var(volumes, ddof=1)) / count

    gaps = np.abs(whole.mean - latent)
    if not np.isfinite(gaps).any():
        return Estimate(np.nan, np.inf)
    # With discrete inputs, many points may lie at the limit state itself.
    reach = max(np.quantile(gaps[np.isfinite(gaps)], _BAND), 1e-12 * surrogate.steepness)
    band = np.flatnonzero(gaps <= reach)
    weights = whole.pool.weights[band]
    # The volume that the limit state sweeps for a unit of latent value. It turns an error of the
    # latent value into an error of volume.
    sweep = weights.sum() / (2.0 * reach)
    points = whole.pool.points[guide.rng.choice(band, _BAND_POINTS, p=weights / weights.sum())]
    scores = view.scores(points)
    doubt = sweep**2 * (surrogate.variance_of_mean(scores) + surrogate.squared_bias(latent))
    doubt += sampling_variance(view.undecided.masses[0]) if view.measure.sampled else 0.0

    excess = _excess(guide, whole, latent, float(np.median(surrogate.predict(scores)[1])))
    # Under a tolerance the doubt may be the model's own noise, which does make points fail.
    believed, distrusted = (1.0, 1.0) if view.tolerance else (_EXCESS_ADDED, _EXCESS_AS_ERROR)
    estimate = guide.estimate(
        latent - believed * excess / sweep,
        float(np.mean(volumes)) + believed * excess,
        float(counting + doubt + (distrusted * excess) ** 2),
        sweep,
    )
    return replace(estimate, several_modes=_are_apart(guide, points, latent))


def _excess(guide: Guide, whole: Forecast, latent: float, deviation: float) -> float:
    """By how much the expected failed volume exceeds the predicted one.

    The safe side of a rare event has the more mass, so errors of either sign add up to failures.
    """
    near = np.flatnonzero(np.abs(whole.mean - latent) < _DOUBTFUL * deviation)
    stride = 1 + len(near) // _DOUBTFUL_POINTS
    if not len(near := near[::stride]):
        return 0.0
    mean, deviations = guide.surrogate.predict(guide.view.scores(whole.pool.points[near]))
    chances = to_cube((latent - mean) / deviations) - (mean <= latent)
    return stride * float(whole.pool.weights[near] @ chances)


def _are_apart(guide: Guide, points: Floats, latent: float) -> bool:
    """Whether these points of the limit state lie around several design points.

    In the standard space, the sum of two points divided by the root of 2 has the same scatter as
    they have, and lies further out in the direction that they share. So it fails if both belong to
    the same failure mode, and seldom otherwise.
    """
    view, measure = guide.view, guide.view.measure
    if measure.selector or view.event.given or view.undecided.lower > 0.5:
        return False
    first, second = np.split(measure.to_standard(points), 2)
    joined = np.vstack([(first + second) / math.sqrt(2.0), np.zeros(measure.dimension)])
    *safe, median_is_safe = (
        guide.surrogate.mean(view.scores(measure.from_standard(joined))) > latent
    )
    return bool(median_is_safe and np.mean(safe) > _APART)
