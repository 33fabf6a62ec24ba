"""Plan the rounds of the audit: their stakes, levels and guesses. The constants were tuned."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Floats, Indices
from .._proof.audit import LOWER, UPPER
from .._proof.orthants import decisive
from .._proof.rounds import DENSER, RoundPlan
from .event_guides import Guides
from .event_shares import deciding_events, masses, open_events, round_shares, with_lower_ends
from .forecast import Forecast
from .guide import Guide
from .targets import decides_in_order, stakes_for_target
from .view import View

# Each bet gets at least `_LEAST_SHARE` of the calls. A bet whose bound is not wanted yet gets
# `_IDLE_SHARE`.
_LEAST_SHARE, _IDLE_SHARE = 0.05, 0.08
# The upper bet's guess rises by equal steps as a prediction comes within these deviations of
# failing. It is near the root of the chance of failure, which suits a bold stake.
_STEPS = np.array([2.0, 0.95, 0.1, -0.85])
# The steps are multiplied by the first of the `_CAUTIONS` for which allowing for the deviations
# adds fewer than `_HEDGED` points: see `_caution`.
_CAUTIONS, _HEDGED = (1.0, 0.7, 0.5, 0.3, 0.1), 2.0
# The step at which failure is about as likely as not.
EVEN_STEP = 2
# The noise of the count is to cost the bets about 1 / (2 COUNTING) of log wealth.
COUNTING = 10.0
# Beside the points drawn around centres, there are this many times as many uniform ones.
UNIFORM_SHARE = 0.3
# The events of a curve may together draw this many times the uniform points of a single event.
_ALL_SHARES = 2.0
# One side of an event is taken not to exist if it is predicted on less than this share of its set.
_UNLIKELY = 1e-7
# An event whose bounds cannot be narrowed stakes next to nothing.
_NO_STAKE = 1e-9


class Pilot(NamedTuple):
    """What the surrogate predicts of the set on which the round of one event will be drawn."""

    guide: Guide
    forecast: Forecast
    # The latent value at the limit state.
    latent: float
    # The volumes that need labels: that which is predicted safe, and that predicted failed.
    volumes: Floats
    # The predicted volume of the event.
    probability: float
    # This event's share of the uniform points that a single event could afford.
    share: float = 1.0


class Density(NamedTuple):
    """The stakes that a round can afford, and its whole process as in `RoundPlan`."""

    stakes: Floats
    uniform: float
    around: float
    # The standard error of the volumes at which the levels of a quantile are placed.
    error: float = 0.0
    # As in `Round`.
    limited: bool = False


def plan_rounds(
    guides: Guides, density: Callable[[Pilot, Floats, float], Density]
) -> list[RoundPlan]:
    """A plan for each event.

    They aim at as many calls as were made so far, so that nothing depends on the budget.
    """
    view, live = guides.view, np.flatnonzero(open_events(guides.view)).tolist()
    pilots = _sharing([_pilot(guides[index]) for index in live])
    volumes = np.array([pilot.volumes for pilot in pilots])
    # The calls that a unit of stake takes, on each side of each event.
    costs = volumes / labels_of_a_call(view, live, volumes)
    # A point is inside an intersection only once each of its margins has had a call.
    costs[:, LOWER] *= [len(view.question.events[index].margins) for index in live]
    calls = max(view.turn, view.tuning.least_calls)
    # The probability of a condition is so large that it needs few counted points.
    counting = np.full(
        len(live), calls * view.tuning.counted_share / min(len(live), view.question.size)
    )

    if decides_in_order(view):
        probabilities = np.array([pilot.probability for pilot in pilots])
        stakes, goal = stakes_for_target(view, np.array(live), probabilities, costs, calls)
        # The other events stake little, so this one may have the points of a whole round.
        pilots[goal], counting[goal] = pilots[goal]._replace(share=1.0), counting.sum()
    else:
        stakes = _even_stakes(view, np.array(live), pilots, costs, calls)
    for row, pilot in enumerate(pilots):
        stakes[row] = pilot.guide.stakes(stakes[row], calls / costs[row])
    plans = [_blank_plan(volume.event.level, _NO_STAKE) for volume in view.volumes]
    for index, pilot, own, counted in zip(live, pilots, stakes, counting.tolist(), strict=True):
        plans[index] = _plan(pilot, density(pilot, own, counted))
    return plans


def crude_plan(view: View) -> RoundPlan:
    """A round of a probability that guesses 0, and has about one point for each call."""
    return _blank_plan(0.0, max(view.turn, view.tuning.least_calls) / view.undecided.volume)


def guessed_entries(
    guide: Guide, latents: Floats, clear: float, points: Floats, caution: float = 1.0
) -> Indices:
    """The `Round.entries` of these points, from the surrogate's predictions.

    The deviation, which is slow to compute, is taken as 0 for a prediction that lies further than
    `clear` from the range of the levels.
    """
    scores = guide.view.scores(points)
    mean, deviation = guide.surrogate.mean(scores), np.zeros(len(scores))
    near = np.abs(mean - np.clip(mean, *latents[[0, -1]])) < clear + guide.blur
    deviation[near] = guide.surrogate.predict(scores[near])[1]
    # A point that no call can label costs the bets nothing if the upper bet guesses that it fails,
    # and the lower bet that it is safe.
    margins = np.where(guide.out_of_reach(points), np.inf, caution * _STEPS[:, None] * deviation)
    margins += guide.blur
    return np.searchsorted(latents, [mean - margins, mean + margins])


def labels_of_a_call(view: View, events: Sequence[int], volumes: Floats) -> Floats:
    """How many safe points, and how many failed ones, one call labelled in the latest rounds.

    `volumes` has those of the `Pilot` for each of the `events`.
    """
    audit, usual = view.audit, view.tuning.first_labels
    if not audit.rounds:
        # With many inputs, a new surrogate is too unsure to label more than one point.
        return np.full(2, 1.0 if view.many_inputs and view.tuning.has_early_rounds else usual)
    # The latest round of a design value has served one of the two sides alone.
    latest = audit.rounds[-1 if view.question.labels_by_value else -2 :]
    first = audit.starts[-1 - len(latest)]
    failing = audit.gather(lambda each: each.entries[UPPER, EVEN_STEP] <= len(each.levels) // 2)
    aimed_at = failing[[point for point in audit.tried if point >= first]]
    points, calls = (np.array([(~x).sum(), x.sum()]) for x in (failing[first:], aimed_at))
    if view.tuning.counts_bounding_steps and view.question.seeks_level and not view.many_inputs:
        # Bounding steps take a large share of the turns. A round that was planned without them
        # would be too long, and its levels too close for the part of it that the budget allows.
        calls = calls * max((view.turn - latest[0][0].turn) / max(calls.sum(), 1), 1.0)
    # If the undecided sets have shrunk a great deal, most of those points were easy ones.
    stakes = np.max([[together[index].stakes for index in events] for together in latest], axis=0)
    points = np.minimum(points, 2.0 * (stakes * volumes).sum(axis=0) + calls)
    # Three imaginary calls with the usual number of labels steady the ratio.
    return np.clip((points + 3.0 * usual) / (calls + 3.0), 1.0, view.tuning.most_labels)


def _blank_plan(level: float, stake: float) -> RoundPlan:
    plan = RoundPlan(np.array([level]), np.full(2, stake), np.zeros_like, DENSER * stake)
    return plan._replace(guess=plan.blank_entries)


def _pilot(guide: Guide) -> Pilot:
    tuning = guide.view.tuning
    size, doubts = tuning.pilots[guide.view.question.seeks_level], tuning.plans_with_deviations
    if doubts:
        # Twice, since a smaller undecided set gives a sharper estimate of a quantile in turn.
        guide, latent = guide.focused(size)[0].focused(size)
    forecast = guide.forecast_on(size, doubts)
    latent = latent if doubts else guide.latent_by(forecast)

    view, pool, level = guide.view, forecast.pool, guide.level_at(latent)
    window = level, level
    decided = np.logical_or(*decisive(*view.volume.enclose(pool.points, window), window))
    weights = pool.weights * ~(pool.failed | pool.safe | decided | guide.out_of_reach(pool.points))
    failing = forecast.failure(np.array([latent]))[0]
    failed, whole = float(failing @ weights), view.undecided.volume
    safe = max(weights.sum() - failed, view.unproved_safe_volume(latent))
    # Neither volume may be 0, since the stakes are divided by them.
    scale = view.undecided.lower + float(failing @ (pool.weights * ~pool.failed))
    least = max(1e-3 * min(whole, scale), 1e-12 * whole)
    volumes = np.maximum([safe, failed], least)
    return Pilot(guide, forecast, latent, volumes, max(scale, least))


def _sharing(pilots: Sequence[Pilot]) -> list[Pilot]:
    """The pilots, with the shares that make the sum of the events' relative widths least."""
    needs = np.sqrt([each.guide.view.undecided.volume / each.probability for each in pilots])
    shares = np.minimum(_ALL_SHARES * needs / needs.sum(), 1.0).tolist()
    return [each._replace(share=share) for each, share in zip(pilots, shares, strict=True)]


def _even_stakes(
    view: View, live: Indices, pilots: Sequence[Pilot], costs: Floats, calls: float
) -> Floats:
    """The stakes on each side of the `live` events, which aim at an even width in log-odds."""
    rows, volumes = masses(view)[live], np.array([pilot.volumes for pilot in pilots])
    failed, safe = rows[:, 0] + volumes[:, LOWER], 1.0 - rows[:, 1] + volumes[:, UPPER]
    idle = np.array([_is_one_sided(*pair) for pair in zip(pilots, rows, strict=True)])
    if view.target is not None:
        under = failed <= [pilot.guide.view.target or 0.0 for pilot in pilots]
        idle = ~deciding_events(under, view.question.implies[np.ix_(live, live)])
    if view.question.denominators:
        # Only the relative width of each part matters to a ratio.
        safe = np.ones(len(live))
    shares = calls * round_shares(np.sqrt(costs).sum(axis=1) ** 2 / (failed * safe), idle, calls)
    stakes = np.empty_like(costs)
    for row, (pilot, own, cost) in enumerate(zip(pilots, shares, costs, strict=True)):
        stakes[row] = own * _side_shares(pilot, cost) / cost
        if view.target is None and pilot.guide.lacks_upper_stake(stakes[row, UPPER]):
            stakes[row] = own * np.array([1.0 - _IDLE_SHARE, _IDLE_SHARE]) / cost
    if view.question.size == 1 or view.target is not None:
        return stakes
    # A surrogate from fewer calls than inputs would lose a large lower stake on wrong guesses.
    if not view.audit.rounds and len(view.values) <= view.dimension:
        return stakes
    probabilities = np.where(
        idle | (live >= view.question.size), 0.0, [pilot.probability for pilot in pilots]
    )
    return with_lower_ends(view, live, probabilities, volumes, costs, stakes)


def _is_one_sided(pilot: Pilot, row: Floats) -> bool:
    """Whether the event has a side that no call has shown, and that the surrogate rules out."""
    failed, weights = pilot.forecast.mean <= pilot.latent, pilot.forecast.pool.weights
    unlikely = np.array([failed, ~failed]) @ weights < _UNLIKELY * weights.sum()
    return bool((unlikely & [row[0] <= 0.0, row[1] >= 1.0]).any())


def _side_shares(pilot: Pilot, costs: Floats) -> Floats:
    """The shares of the calls that go to safe points, for the upper bet, and to failed ones."""
    view = pilot.guide.view
    # The width on each side is its cost divided by its calls. Shares that are proportional to the
    # roots of the costs minimise the sum of the two widths.
    safe = np.clip(np.sqrt(costs[UPPER]) / np.sqrt(costs).sum(), _LEAST_SHARE, 1.0 - _LEAST_SHARE)
    if view.many_inputs and view.question.seeks_level:
        # The bound on the side of danger then costs far more calls. Shares in proportion to the
        # costs give its bet as large a stake as the other.
        safe = np.clip(costs[UPPER] / costs.sum(), safe, 1.0 - _LEAST_SHARE)
    if view.target is not None:
        deciding = pilot.guide.deciding_side(pilot.forecast, view.target)
        safe = 1.0 - _IDLE_SHARE if deciding > 0 else _IDLE_SHARE
    return np.array([safe, 1.0 - safe])


def _plan(pilot: Pilot, density: Density) -> RoundPlan:
    guide, forecast, stakes = pilot.guide, pilot.forecast, density.stakes
    # The levels must reach past the error with which they are placed.
    reach = 1.0 / (1.0 / stakes + 0.5 * density.error) if density.error else stakes
    levels, latents = guide.levels(forecast, pilot.latent, reach)
    clear, caution = np.inf, 1.0
    deviations = forecast.deviation[np.isfinite(forecast.mean)]
    if guide.view.tuning.plans_with_deviations and len(deviations):
        clear = 2.0 * _STEPS[0] * float(np.quantile(deviations, 0.9))
        caution = _caution(forecast, pilot.latent, stakes[UPPER])
    guess = partial(guessed_entries, guide, latents, clear, caution=caution)
    process = density.uniform, guide.centres, density.around
    return RoundPlan(levels, stakes, guess, *process, density.limited)


def _caution(forecast: Forecast, latent: float, stake: float) -> float:
    """The share of the deviations that the guesses allow for, given the upper bet's stake.

    A surrogate from few calls doubts far more volume than can fail. If the round is not likely to
    meet a failure at all, allowing for those doubts costs the upper bet more than a surprise would.
    """
    weights = forecast.pool.weights * np.isfinite(forecast.mean)
    predicted = weights @ (forecast.mean <= latent)
    for caution in _CAUTIONS:
        hedged = weights @ (forecast.mean - caution * _STEPS[0] * forecast.deviation <= latent)
        if stake * predicted > 1.0 or stake * (hedged - predicted) < _HEDGED:
            break
    return caution
