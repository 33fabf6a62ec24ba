"""Plan a round for a grey box, where a call labels so many points that computing time counts too.

The constants were tuned.
"""

import math
from functools import partial

import numpy as np

from ..._measure.arrays import Floats
from ..._proof.audit import LOWER, UPPER
from ..._proof.bounds import FEW_INPUTS
from ..._proof.pool import Mixture
from ..._proof.rounds import DENSER, RoundPlan
from ..base import View
from ..forecast import Forecast
from ..guide import Guide
from ..reach import out_of_reach
from ..round_plan import EVEN_GRADE, guessed_entries, side_shares

# A round aims at as many calls as were made so far, and at least at this many.
_LEAST_CALLS = 20
# Points that one call labels: before any round has shown it, and at most.
_FIRST_YIELD, _MOST_YIELD = 4.0, 25.0
# The points that a round may count, for each call that it aims at and in all.
_COUNTED_A_CALL, _MOST_COUNTED = 4000, 500_000
# Those around the centres are at most this share. Their noise costs about 1 / (2 _COUNTING).
_AROUND_SHARE, _COUNTING = 0.4, 10.0
# A stake gains nothing beyond this multiple of the inverse of the count's deviation.
_NOISY_STAKE = 1.5
# The pool on which a round is planned; for a quantile, that which places its levels.
_PILOT, _LEVELS_PILOT = 16_000, 100_000
# The journal holds every point of a sample.
_MOST_SAMPLED = 4000


def plan_round(guide: Guide) -> RoundPlan:
    view = guide.view
    pilot = guide.forecast_on(_PILOT if view.quantity.signed else _LEVELS_PILOT, doubts=False)
    height = guide.height_by(pilot)
    volumes = open_volumes(guide, pilot, height)
    calls = max(len(view.values), _LEAST_CALLS)
    costs = volumes / _yields(view)
    return grey_plan(guide, pilot, height, calls * side_shares(guide, pilot, costs) / costs, calls)


def grey_plan(
    guide: Guide, pilot: Forecast, height: float, stakes: Floats, calls: float
) -> RoundPlan:
    """A plan with at most those stakes, which counts as many points as suit so many calls."""
    view, centres, pool, whole = guide.view, guide.centres, pilot.pool, guide.view.undecided.volume
    failing, volumes = (pilot.mean <= height) & ~pool.failed, open_volumes(guide, pilot, height)
    stakes = stakes * min(1.0, _MOST_SAMPLED / float(stakes @ volumes))

    # What the calls prove failed is counted, so the count must be sharp over all that fails.
    affordable = min(_COUNTED_A_CALL * calls, _MOST_COUNTED) * min(FEW_INPUTS / view.dimension, 1.0)
    failed = max(float(pool.weights @ failing), volumes[LOWER])
    counted = _COUNTING * (stakes.max() * failed) ** 2
    around = 0.0 if centres is None else min(4.0 * counted, _AROUND_SHARE * affordable)
    uniform = max(DENSER * stakes[UPPER], 0.3 * around / whole if around else counted / failed)
    uniform = min(uniform, (affordable - around) / whole)
    density = np.full(int(failing.sum()), uniform)
    if centres is not None:
        density += around * Mixture.around(centres, view.measure).density(pool.points[failing])
    if variance := float(pool.weights[failing] @ (1.0 / density)):
        stakes = np.minimum(stakes, _NOISY_STAKE / math.sqrt(variance))
    stakes[UPPER] = min(stakes[UPPER], uniform / DENSER)

    # The levels must reach past the errors of the count and of the pilot.
    blur = math.sqrt(variance + float(pool.weights**2 @ failing))
    levels, heights = guide.levels(pilot, height, 1.0 / (1.0 / stakes + 0.5 * blur))
    guess = partial(guessed_entries, guide, heights, np.inf)
    return RoundPlan(levels, stakes, guess, uniform, centres, around)


def open_volumes(guide: Guide, pilot: Forecast, height: float) -> Floats:
    """The volumes that the calls leave open at that height, predicted safe and failed."""
    view, pool, rows = guide.view, pilot.pool, np.isfinite(pilot.mean)
    assert view.grey is not None
    points, weights, failed = pool.points[rows], pool.weights[rows], pilot.mean[rows] <= height
    decided = np.logical_or(*view.grey.proves(points, (height, height)))
    weights = weights * ~decided * ~out_of_reach(guide, points)
    scale = view.undecided.lower + float(pool.weights @ (pilot.mean <= height))
    least = max(1e-3 * min(scale, view.undecided.volume), 1e-12 * view.undecided.volume)
    return np.maximum([weights @ ~failed, weights @ failed], least)


def _yields(view: View) -> Floats:
    """How many safe points, and how many failed ones, a call aimed at one labelled last round."""
    audit = view.audit
    if not audit.rounds:
        return np.full(2, _FIRST_YIELD)
    latest, start = audit.rounds[-1], audit.starts[-2]
    failed = latest.entries[UPPER, EVEN_GRADE] <= len(latest.levels) // 2
    aimed = failed[[point - start for point in audit.tried if point >= start]]
    points, calls = (np.array([(~flags).sum(), flags.sum()]) for flags in (failed, aimed))
    # A few imagined calls steady the ratio.
    return np.clip((points + 3.0 * _FIRST_YIELD) / (calls + 3.0), 1.0, _MOST_YIELD)
