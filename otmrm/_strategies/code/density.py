"""The points and the stakes that a round can afford, where computing time is what limits them.

The constants were tuned.
"""

import math

import numpy as np

from ..._measure.arrays import Flags, Floats
from ..._proof.audit import LOWER, UPPER
from ..._proof.pool import Mixture
from ..._proof.rounds import DENSER
from ..._proof.volume import FEW_INPUTS
from ..round_plan import COUNTING, UNIFORM_SHARE, Density, Pilot

# The points that a round may count, for each call that it aims at and in all. At most this share
# of them lie around the centres.
_COUNTED_A_CALL, _MOST_COUNTED, _AROUND_SHARE = 4000, 500_000, 0.4
# Where that is too few for a rare event, a round may draw this many uniform points, for each turn
# so far and in all. Nearly all of them are proved safe, and are dropped at once.
_STREAMED_A_TURN, _MOST_STREAMED = 40_000, 6_000_000
# They are drawn only until the upper stake, times the probability, reaches this for each call made.
_USEFUL_STAKE = 0.125
# Such a round has at least this many points around the centres for each unit of that product.
_AROUND_A_STAKE = 2000.0
# The thin part of a round may hold this many predicted failures on average. Upper stakes are tried
# at these multiples of the uniform intensity. At the first, no part is thin.
_SURPRISES, _THIN_STAKES = 0.1, np.geomspace(1.0 / DENSER, 1.0, 13)
# A stake gains nothing beyond this multiple of the inverse of the count's deviation.
_NOISY_STAKE = 1.5
# The journal holds every point of a sample, so their number is limited too.
_MOST_SAMPLED = 4000
# A round is `limited` if it gets less than this share of the upper stake that it aims at.
_LIMITED_SHARE = 0.5


def affordable_density(pilot: Pilot, stakes: Floats, calls: float) -> Density:
    """As `Search.density`."""
    pool = pilot.forecast.pool
    failing = (pilot.forecast.mean <= pilot.latent) & ~pool.failed
    wanted = stakes * min(1.0, _MOST_SAMPLED / float(stakes @ pilot.volumes))
    # What the calls prove failed is counted, so the count must be sharp over all that fails.
    failed = max(float(pool.weights @ failing), pilot.volumes[LOWER])
    process = _process(pilot, wanted, calls, failed)
    variance = float(pool.weights[failing] @ (1.0 / _intensity(pilot, process, failing)))
    stakes = np.minimum(wanted, _NOISY_STAKE / math.sqrt(variance) if variance else np.inf)
    if process[0] < DENSER * stakes[UPPER]:
        stakes[UPPER] = _thin_stake(pilot, process, failing, stakes[UPPER])
    error = math.sqrt(variance + pool.weights**2 @ failing)
    return Density(stakes, *process, error, stakes[UPPER] < _LIMITED_SHARE * wanted[UPPER])


def _process(pilot: Pilot, stakes: Floats, calls: float, failed: float) -> tuple[float, float]:
    """The uniform intensity, and the number of points around the centres."""
    view = pilot.guide.view
    whole, speed = view.undecided.volume, min(FEW_INPUTS / view.dimension, 1.0)
    affordable = min(_COUNTED_A_CALL * calls, _MOST_COUNTED) * speed
    counted = COUNTING * (stakes.max() * failed) ** 2
    around = 0.0 if pilot.guide.centres is None else min(4.0 * counted, _AROUND_SHARE * affordable)
    uniform = UNIFORM_SHARE * around / whole if around else counted / failed
    uniform = min(max(DENSER * stakes[UPPER], uniform), (affordable - around) / whole)

    turns, made = np.maximum([view.turn, len(view.values)], view.tuning.least_calls)
    streamed = min(_STREAMED_A_TURN * turns, _MOST_STREAMED) * speed * pilot.share
    useful = min(stakes[UPPER], _USEFUL_STAKE * made / pilot.probability, streamed / whole)
    if useful <= uniform:
        return uniform, around
    return useful, max(around, _AROUND_A_STAKE * useful * failed) if around else 0.0


def _intensity(pilot: Pilot, process: tuple[float, float], rows: Flags) -> Floats:
    """The intensity of the whole process at some points of the pilot's pool."""
    (uniform, around), guide, points = process, pilot.guide, pilot.forecast.pool.points[rows]
    if guide.centres is None:
        return np.full(len(points), uniform)
    return uniform + around * Mixture.around(guide.centres, guide.view.measure).density(points)


def _thin_stake(pilot: Pilot, process: tuple[float, float], failing: Flags, wanted: float) -> float:
    """The highest upper stake at which the thin part of the round is predicted to do no harm.

    That part grows with the stake. The upper bet loses on each point of it that fails, or that no
    call can label.
    """
    pool, losing, unknown = pilot.forecast.pool, failing.copy(), np.isfinite(pilot.forecast.mean)
    losing[unknown] |= pilot.guide.out_of_reach(pool.points[unknown])
    tried = np.minimum(process[0] * _THIN_STAKES, wanted)
    thin = _intensity(pilot, process, losing) < DENSER * tried[:, None]
    harmless = tried * (thin @ pool.weights[losing]) <= _SURPRISES
    return float(tried[harmless].max(initial=process[0] / DENSER))
