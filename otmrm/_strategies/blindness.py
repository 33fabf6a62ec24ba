"""The doubt that is left by points which no call can label, because calls give no value there."""

from dataclasses import replace

import numpy as np

from .guide import Guide

# The number of points on which the volume that no call can label is counted. It gives that volume
# to a few percent whenever it is large enough to matter.
_POOL = 16_000


def blind_variance(guide: Guide) -> float:
    """What to add to an estimate's variance, since any share of those points may fail."""
    guide = guide.focused(_POOL)[0]
    forecast, ends = guide.forecast_on(_POOL, doubts=False), []
    unknown = np.isfinite(forecast.mean) & guide.out_of_reach(forecast.pool.points)
    if not unknown.any():
        return 0.0
    for side, extreme in enumerate((-np.inf, np.inf)):
        case = replace(forecast, mean=np.where(unknown, extreme, forecast.mean))
        latent = guide.latent_by(case)
        volume = float(case.pool.weights @ (case.mean <= latent))
        value = guide.estimate(latent, volume, 0.0, 1.0).value
        # Beyond the values that were seen, the only limit on a quantile is its certain bound.
        beyond = guide.view.question.seeks_level and latent == guide.limits[side]
        ends.append(guide.view.volume.window[side] if beyond else value)
    # The mean squared error of one end, for a truth that is anywhere between the two.
    return (ends[1] - ends[0]) ** 2 / 3.0
