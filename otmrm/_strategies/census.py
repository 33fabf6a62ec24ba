"""The estimate of an audited run: the surrogate's own, counted on a large pool."""

import math
from dataclasses import replace

import numpy as np

from .._estimators.volume import Estimate, audit_estimate, is_settled
from .._measure.arrays import to_cube, to_gaussian
from .._measure.measure import sampling_variance
from .base import View
from .estimating import Forecast
from .outlook import Outlook, fit_surrogate, unless_it_fails

# Independent pools, whose scatter gives the error of the count. A longer run has a finer
# surrogate, and so more of them.
_POOLS, _MOST_POOLS, _TURNS_A_POOL = 6, 64, 3
_POOL = 8000
# The surrogate's own error is read on this share of the points, the nearest to the limit state.
_BAND = 0.02
_BAND_POINTS = 600


def audited_estimate(
    view: View, drawn: Estimate, allowed: tuple[float, float], rng: np.random.Generator
) -> Estimate:
    """The surrogate's estimate if it lies where the audit has `allowed`, else that of the draws.

    The draws also prevail over a surrogate that is less sure than they are.
    Estimates of a quantile are in oriented values.
    """
    least, most = view.audit.ranges
    centre = view.audit.rounds[-1].centre
    settled = is_settled((most <= centre)[(most <= centre) | (least > centre)])
    sampled = audit_estimate(view.audit) if view.order is None else None
    with unless_it_fails():
        counted = census(Outlook(view, fit_surrogate(view), rng))
        surer = sampled is None or counted.variance <= sampled.variance
        if surer and allowed[0] <= counted.value <= allowed[1]:
            return replace(counted, settled=settled)
    return replace(sampled, settled=settled) if sampled else drawn


def census(outlook: Outlook) -> Estimate:
    """The probability, or the oriented quantile, if the surrogate were the model.

    Its variance is that of the count, and that which the surrogate gives its own limit state.
    """
    view, surrogate = outlook.view, outlook.surrogate
    if view.order is not None:
        # Near the quantile, the set that is undecided there is far smaller than that of its bounds.
        rough = outlook.height_by(outlook.forecast_on(3 * _POOL, doubts=False))
        outlook = Outlook(view.at(float(surrogate.value(rough))), surrogate, outlook.rng)
        view = outlook.view
    size = _POOL if outlook.centres is None else _POOL // 2
    count = int(np.clip(view.turn // _TURNS_A_POOL, _POOLS, _MOST_POOLS))
    forecasts = [outlook.forecast_on(size, doubts=False) for _ in range(count)]
    whole = Forecast.joined(forecasts)
    height = outlook.height_by(whole)
    volumes = [each.pool.weights @ (each.mean <= height) for each in forecasts]
    counting = float(np.var(volumes, ddof=1)) / count

    gaps = np.abs(whole.mean - height)
    reach = np.quantile(gaps[np.isfinite(gaps)], _BAND)
    band = np.flatnonzero(gaps <= reach)
    weights = whole.pool.weights[band]
    # The volume that a unit of height sweeps, which turns errors of height into errors of volume.
    sweep = weights.sum() / (2.0 * reach)
    band = outlook.rng.choice(band, _BAND_POINTS, p=weights / weights.sum())
    bottoms, tops = view.cells(whole.pool.points[band])
    scores = to_gaussian(0.5 * (bottoms + tops))
    doubt = sweep**2 * surrogate.variance_of_mean(scores)
    doubt += sampling_variance(view.undecided.masses[0]) if view.measure.sampled else 0.0
    volume = float(np.mean(volumes))
    if view.tolerance:
        # Noise makes points fail beyond the limit state. The scatter that the surrogate leaves
        # unexplained may be no noise, so all that it adds is in doubt.
        noise = float(np.median(surrogate.predict(scores)[1]))
        noisy = float(whole.pool.weights @ to_cube((height - whole.mean) / noise))
        volume, doubt = noisy, doubt + (noisy - volume) ** 2
    if view.order is None:
        return Estimate(view.undecided.lower + volume, float(counting + doubt))
    shift = math.sqrt(counting + doubt) / sweep
    below, value, above = surrogate.value(height + shift * np.array([-1.0, 0.0, 1.0]))
    return Estimate(float(value), float(0.5 * (above - below)) ** 2)
