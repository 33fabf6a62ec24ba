"""The order in which several events are decided against a target. The constants were tuned.

An event is *admissible* if its probability is at most the target. Only such events can be signed,
so they get the calls first: the likeliest one that is within reach, and then the next.
"""

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._proof.audit import LOWER, UPPER
from .._proof.guarantee import sides_of_target
from .event_guides import Guides
from .event_shares import lacking_wealth, masses, open_events, stake_to_win
from .view import View

# An event is within reach if it needs at most this many times the work of the easiest one.
_WITHIN_REACH = 2.0
# Once some event is proved admissible, the next loses its priority if it needs more than this many
# times the calls of a round. Its probability is then very near the target.
_HOPELESS = 8.0
# A round that can decide its event with few calls still gets this share of the usual number.
_SHORTEST_ROUND = 0.125
# All the other bets together get this share of a round's calls.
_IDLE_SHARE = 0.06
# The size of the pool on which a bounding step predicts the probability of an event.
_POOL = 1000


def decides_in_order(view: View) -> bool:
    """Whether there are several events, each of which is itself compared with a target."""
    return view.target is not None and len(view.volumes) > 1 and not view.question.denominators


def stakes_for_target(
    view: View, events: Indices, probabilities: Floats, costs: Floats, calls: float
) -> tuple[Floats, int]:
    """The stakes of a round that is to decide one of the `events`, and the position of that one.

    `costs` are the calls that a unit of each stake takes, and `calls` the most for the round.
    """
    assert view.target is not None
    admissible, rows = probabilities <= view.target, np.arange(len(events))
    sides, lacking = np.where(admissible, UPPER, LOWER), _lacking(view)[events]
    gaps = np.maximum(np.abs(probabilities - view.target), 1e-3 * view.target)
    wanted = stake_to_win(lacking[rows, sides], gaps)
    needs, undecided = wanted * costs[rows, sides], undecided_events(view)[events]

    first = undecided & admissible
    secured = _proved(view)[0].any()
    if not first.any() or (secured and needs[first].min() > _HOPELESS * calls):
        first = undecided & (sides == sides[np.where(undecided, needs, np.inf).argmin()])
    goal = _nearest(gaps, needs, first, calls)

    calls = float(np.clip(needs[goal], _SHORTEST_ROUND * calls, calls))
    stakes, side = _IDLE_SHARE * calls / costs.size / costs, sides[goal]
    stakes[goal, side] = calls / costs[goal, side]
    # A point that is proved safe in this event is also safe in those inside it. So these can take
    # the same stake for few more calls, and are proved admissible on the way.
    inside = first & admissible & view.question.implies[events, events[goal]]
    same = np.minimum(wanted, stakes[goal, side])
    stakes[inside, UPPER] = np.maximum(stakes[:, UPPER], same)[inside]
    return stakes, goal


def events_to_bound(guides: Guides) -> Flags:
    """The events that bounding steps are to serve."""
    view = guides.view
    undecided, implies = undecided_events(view), view.question.implies
    if not decides_in_order(view) or undecided.sum() == 1:
        return undecided
    assert view.target is not None
    gaps, over = np.zeros(len(guides)), np.zeros(len(guides), dtype=bool)
    # From the inside outward, so that no event around an inadmissible one needs a prediction.
    for index in np.argsort(implies.sum(axis=0), kind="stable").tolist():
        if undecided[index] and not over[index]:
            guide = guides[index]
            forecast = guide.forecast_on(_POOL, doubts=False)
            failed = float(forecast.pool.weights @ (forecast.mean <= guide.latent))
            gaps[index] = view.target - guide.view.undecided.lower - failed
            over |= implies[index] & (gaps[index] <= 0.0)
    first = undecided & ~over
    if view.audits or not first.any():
        return first if first.any() else undecided
    # The factor by which the volume that is safe, and not proved so, has yet to shrink.
    needs = 1.0 + (masses(view)[:, 1] - view.target) / np.where(first, gaps, np.inf)
    return np.arange(len(guides)) == _nearest(gaps, needs, first)


def undecided_events(view: View) -> Flags:
    """The open events that are proved on neither side of a target, or else all the open ones."""
    live = open_events(view)
    if not decides_in_order(view):
        return live
    undecided = live & ~np.logical_or(*_proved(view))
    return undecided if undecided.any() else live


def _nearest(gaps: Floats, needs: Floats, among: Flags, affordable: float = 0.0) -> int:
    """The event that is nearest to the target, of those that are affordable or within reach."""
    within = needs <= max(affordable, _WITHIN_REACH * needs[among].min())
    return int(np.where(among & within, gaps, np.inf).argmin())


def _proved(view: View) -> tuple[Flags, Flags]:
    """Which events the bounds or the bets prove to be admissible, and which not to be."""
    assert view.target is not None
    under, over = sides_of_target(masses(view), view.target)
    won, implies = _lacking(view) <= 0.0, view.question.implies
    if not view.question.is_nested(view.tolerance):
        implies = np.eye(len(won), dtype=bool)
    return under | implies @ won[:, UPPER], over | won[:, LOWER] @ implies


def _lacking(view: View) -> Floats:
    """The `lacking_wealth` against the target, of each event (rows) and each side."""
    target, risk, count = view.target, view.target_risk, len(view.volumes)
    if target is None or not risk:
        return np.full((count, 2), np.inf)

    def compute() -> Floats:
        bets = [(index, side) for index in range(count) for side in (UPPER, LOWER)]
        return np.reshape([lacking_wealth(view, *bet, target, risk) for bet in bets], (count, 2))

    state = target, risk, len(view.audit.rounds), len(view.audit.labels)
    return view.cached("lacking wealth", state, compute)
