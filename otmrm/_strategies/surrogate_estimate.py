"""The estimate of an audited run: the surrogate's own, counted on a large pool."""

from dataclasses import replace

import numpy as np

from .._estimators.volume import Estimate, audit_estimate, is_settled
from .._measure.arrays import to_cube
from .._measure.measure import sampling_variance
from .base import View
from .fitting import fit_surrogate, unless_it_breaks_down
from .forecast import Forecast
from .guide import Guide
from .guides import guide_for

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
    sampled = audit_estimate(view.audit) if view.quantity.signed else None
    with unless_it_breaks_down():
        counted = surrogate_estimate(guide_for(view, fit_surrogate(view), rng))
        surer = sampled is None or counted.variance <= sampled.variance
        if surer and allowed[0] <= counted.value <= allowed[1]:
            return replace(counted, settled=settled)
    return replace(sampled, settled=settled) if sampled else drawn


def surrogate_estimate(guide: Guide) -> Estimate:
    """The probability, or the oriented quantile, if the surrogate were the model.

    Its variance is that of the count, and that which the surrogate gives its own limit state.
    """
    guide = guide.focused(3 * _POOL)[0]
    view, surrogate = guide.view, guide.surrogate
    size = _POOL if guide.centres is None else _POOL // 2
    count = int(np.clip(view.turn // _TURNS_A_POOL, _POOLS, _MOST_POOLS))
    forecasts = [guide.forecast_on(size, doubts=False) for _ in range(count)]
    whole = Forecast.joined(forecasts)
    height = guide.height_by(whole)
    volumes = [each.pool.weights @ (each.mean <= height) for each in forecasts]
    counting = float(np.var(volumes, ddof=1)) / count

    gaps = np.abs(whole.mean - height)
    if not np.isfinite(gaps).any():
        return Estimate(np.nan, np.inf)
    reach = np.quantile(gaps[np.isfinite(gaps)], _BAND)
    band = np.flatnonzero(gaps <= reach)
    weights = whole.pool.weights[band]
    # The volume that a unit of height sweeps, which turns errors of height into errors of volume.
    sweep = weights.sum() / (2.0 * reach)
    band = guide.rng.choice(band, _BAND_POINTS, p=weights / weights.sum())
    scores = view.scores(whole.pool.points[band])
    doubt = sweep**2 * surrogate.variance_of_mean(scores)
    doubt += sampling_variance(view.undecided.masses[0]) if view.measure.sampled else 0.0
    volume = float(np.mean(volumes))
    if view.tolerance:
        # Noise makes points fail beyond the limit state. The scatter that the surrogate leaves
        # unexplained may be no noise, so all that it adds is in doubt.
        noise = float(np.median(surrogate.predict(scores)[1]))
        noisy = float(whole.pool.weights @ to_cube((height - whole.mean) / noise))
        volume, doubt = noisy, doubt + (noisy - volume) ** 2
    return guide.estimate(height, volume, float(counting + doubt), sweep)
