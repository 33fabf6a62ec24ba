"""Plan a round of the audit: its stakes, its levels and its guesses. The constants were tuned."""

from functools import partial

import numpy as np

from .._measure.arrays import Floats, Indices
from .._proof.audit import LOWER, UPPER
from .._proof.rounds import DENSER, RoundPlan
from .base import View
from .forecast import Forecast
from .guide import Guide
from .reach import out_of_reach

# A round aims at as many calls as were made so far, so that nothing depends on the budget.
LEAST_CALLS = 20
# Points that one call labels: before any round has shown it, and at most.
_FIRST_YIELD, _MOST_YIELD = 2.0, 30.0
# Each side gets at least this share of the calls. One that is not wanted yet gets that.
_LEAST_SHARE, _IDLE_SHARE = 0.05, 0.08
# The upper bet's guess rises by equal grades as a prediction comes within these deviations of
# failing. It is near the root of the chance of failure, which suits a bold stake.
_GRADES = np.array([2.0, 0.95, 0.1, -0.85])
# They are cut by one of these factors, until the hedge holds no more than this many points.
_CAUTIONS, _HEDGED = (1.0, 0.7, 0.5, 0.3, 0.1), 2.0
# The grade at which failure is about as likely as not.
EVEN_GRADE = 2
# Counting costs the bets about 1 / (2 _COUNTING) of log wealth, within a cap on its work.
_COUNTING, _COUNTED_A_CALL = 10.0, 1000
# Beside the points drawn around centres, there are this many times as many uniform ones.
_UNIFORM_SHARE = 0.3


def plan_round(guide: Guide) -> RoundPlan:
    # Twice, since a smaller undecided set gives a sharper estimate of a quantile in turn.
    height = guide.height
    for _ in range(2):
        guide, height = guide.focused(guide.pilot_size)
    view, pilot = guide.view, guide.forecast_on(guide.pilot_size)
    volumes = predicted_volumes(guide, pilot, height)
    calls = max(view.turn, LEAST_CALLS)
    costs = volumes / label_yields(view, volumes)
    stakes = calls * side_shares(guide, pilot, costs) / costs
    if view.target is None and guide.is_starved(stakes[UPPER]):
        stakes = calls * np.array([1.0 - _IDLE_SHARE, _IDLE_SHARE]) / costs
    return plan_for(guide, pilot, height, stakes, calls)


def plan_for(
    guide: Guide, pilot: Forecast, height: float, stakes: Floats, calls: float
) -> RoundPlan:
    """The plan that has those stakes, and counts as many points as suit so many calls."""
    view, centres = guide.view, guide.centres
    levels, heights = guide.levels(pilot, height, stakes)
    sampled = stakes * predicted_volumes(guide, pilot, height)
    counted = min(_COUNTING * sampled[LOWER] * sampled.sum(), _COUNTED_A_CALL * calls)
    counted = max(counted, DENSER * sampled.sum())
    uniform = counted * (1.0 if centres is None else _UNIFORM_SHARE) / view.undecided.volume
    deviations = pilot.deviation[np.isfinite(pilot.mean)]
    clear = 2.0 * _GRADES[0] * float(np.quantile(deviations, 0.9)) if len(deviations) else np.inf
    guess = partial(guessed_entries, guide, heights, clear, caution=_caution(pilot, height, stakes))
    return RoundPlan(levels, stakes, guess, uniform, centres, counted)


def crude_plan(view: View) -> RoundPlan:
    """A round of a probability that guesses 0, and has about one point for each call."""
    stake = max(view.turn, LEAST_CALLS) / view.undecided.volume
    plan = RoundPlan(np.zeros(1), np.full(2, stake), np.zeros_like)
    return plan._replace(guess=plan.blank_entries)


def _caution(pilot: Forecast, height: float, stakes: Floats) -> float:
    """The share of the deviations that the guesses allow for.

    A young surrogate doubts far more volume than can fail. If the round is not likely to meet a
    failure at all, hedging against those doubts costs the upper bet more than a surprise would.
    """
    weights = pilot.pool.weights * np.isfinite(pilot.mean)
    predicted = weights @ (pilot.mean <= height)
    for caution in _CAUTIONS:
        hedged = weights @ (pilot.mean - caution * _GRADES[0] * pilot.deviation <= height)
        if stakes[UPPER] * predicted > 1.0 or stakes[UPPER] * (hedged - predicted) < _HEDGED:
            break
    return caution


def guessed_entries(
    guide: Guide, heights: Floats, clear: float, points: Floats, caution: float = 1.0
) -> Indices:
    """`Round.entries`. Further than `clear` from every height, a prediction needs no deviation."""
    scores = guide.view.scores(points)
    mean, deviation = guide.surrogate.mean(scores), np.zeros(len(scores))
    near = np.abs(mean - np.clip(mean, *heights[[0, -1]])) < clear
    deviation[near] = guide.surrogate.predict(scores[near])[1]
    # A point that will get no label costs neither bet if each guesses the worst of it.
    margins = np.where(out_of_reach(guide, points), np.inf, caution * _GRADES[:, None] * deviation)
    return np.searchsorted(heights, [mean - margins, mean + margins])


def predicted_volumes(guide: Guide, pilot: Forecast, height: float) -> Floats:
    """The undecided volumes that are predicted safe, and failed. Neither is 0."""
    view, pool = guide.view, pilot.pool
    weights = pool.weights * ~(pool.failed | pool.safe | out_of_reach(guide, pool.points))
    failed, whole = float(pilot.failure(np.array([height]))[0] @ weights), view.undecided.volume
    least = max(1e-3 * min(whole, view.undecided.lower + failed), 1e-12 * whole)
    return np.maximum([weights.sum() - failed, failed], least)


def label_yields(view: View, volumes: Floats) -> Floats:
    """How many safe points, and how many failed ones, one call labelled in the latest round."""
    audit = view.audit
    if not audit.rounds:
        # With many inputs, a new surrogate is too unsure to label more than one point.
        return np.full(2, 1.0 if view.many_inputs else _FIRST_YIELD)
    latest = audit.rounds[-1]
    predicted = latest.entries[UPPER, EVEN_GRADE] <= len(latest.levels) // 2
    failing = view.values[-max(view.turn - latest.turn, 1) :] <= latest.centre
    points, calls = (np.array([(~flags).sum(), flags.sum()]) for flags in (predicted, failing))
    # If the undecided set has shrunk a great deal, most of those points were easy ones.
    points = np.minimum(points, 2.0 * latest.stakes * volumes + calls)
    # A few imagined calls steady the ratio.
    return np.clip((points + 3.0 * _FIRST_YIELD) / (calls + 3.0), 1.0, _MOST_YIELD)


def side_shares(guide: Guide, pilot: Forecast, costs: Floats) -> Floats:
    """The shares of the calls that go to safe points, for the upper bet, and to failed ones."""
    # Each side's width is its cost over its calls, and roots make the sum of the two least.
    safe = np.clip(np.sqrt(costs[UPPER]) / np.sqrt(costs).sum(), _LEAST_SHARE, 1.0 - _LEAST_SHARE)
    if guide.view.many_inputs and not guide.view.quantity.signed:
        # The end that is signed is then much the dearer, and gets as large a stake as the other.
        safe = np.clip(costs[UPPER] / costs.sum(), safe, 1.0 - _LEAST_SHARE)
    if (target := guide.view.target) is not None:
        safe = 1.0 - _IDLE_SHARE if guide.deciding_side(pilot, target) > 0 else _IDLE_SHARE
    return np.array([safe, 1.0 - safe])
