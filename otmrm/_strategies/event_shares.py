"""Share the calls among the events of a question. The constants were tuned."""

import math

import numpy as np
from scipy import special

from .._measure.arrays import Flags, Floats, Indices
from .._proof.audit import LOWER, UPPER
from .._proof.audit_bets import greatest_log_wealth
from .._proof.question import carried_over
from .view import View

# The chance that a bounding step goes to an event is proportional to this power of the width of its
# bounds.
_WIDTH_POWER = 3.0
# The events that have shown only failures, or only safe points, get so many bounding steps each
# time that the run grows by a factor e. They get few, since the other side may not exist.
_UNSEEN_STEPS = 6.0
# An event's calls in a round are proportional to this power of the calls that it would need to
# reach a given width. The power 1/2 minimises the mean width, and 1 makes the widths equal. No
# event gets more than `_MOST_SHARE` times the median.
_EVENNESS, _MOST_SHARE = 0.75, 6.0
# An event that needs this many times the calls of the mean event will stay very wide. Its width in
# log-odds then falls equally fast whatever it needs, so a greater need earns it no more calls.
_MOST_NEED = 7.0
# The events that are not worth calls together get this share of a round's calls.
_IDLE_SHARE = 0.04
# Up to the share `_LOWER_SHARE` of a round's calls is moved to the lower bets, until the band at
# this risk on each side has lower ends of `_LOWER_END` times the predicted probabilities.
_LOWER_SHARE, _BAND_RISK, _LOWER_END = 0.3, 0.025, 0.35
# Meanwhile a round has this share of its usual calls, since one that the budget cuts short may give
# no lower end. It keeps this many for each event, so that one call can still label several points.
_SHORTER, _LEAST_AN_EVENT = 0.5, 4
# An event that has its lower end keeps at least this share of its lower stake.
_KEPT_STAKE = 0.25
# A round aims at this much more log wealth than a bet lacks, to allow for the bet's losses.
_SPARE_WEALTH = 1.0


def masses(view: View) -> Floats:
    """The certain bounds on the volume of each event."""
    return carried_over(np.array([volume.mass for volume in view.volumes]), view.question.implies)


def open_events(view: View) -> Flags:
    """The events whose bounds a call can still narrow, or all of them if there are none."""
    closed = np.array([volume.exhausted(0.0) for volume in view.volumes])
    return ~closed | closed.all()


def wide_event(view: View, rng: np.random.Generator, among: Flags | None = None) -> int:
    """An event for a bounding step: the wider its bounds in log-odds, the likelier."""
    rows, live = masses(view), open_events(view) if among is None else among
    if live.sum() == 1:
        return int(live.argmax())
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.diff(special.logit(rows), axis=1)[:, 0]
    seen = live & np.isfinite(widths)
    chances = np.where(seen, widths, 0.0) ** _WIDTH_POWER
    unseen = live & ~seen
    # How far each event lies among those that have shown no failure, or no safe point.
    implies = view.question.implies
    depths = (implies & (rows[:, 0] <= 0.0)).sum(1), (implies.T & (rows[:, 1] >= 1.0)).sum(1)
    # A call for the first such event also serves all those beyond it, and often closes them all.
    given = carried_over(rows, implies & ~np.eye(len(rows), dtype=bool)).clip(0.0, 1.0)
    untouched = (depths[0] == 1) & (rows[:, 1] == given[:, 1])
    untouched |= (depths[1] == 1) & (rows[:, 0] == given[:, 0])
    share = _unseen_share(view)
    if (unseen & untouched).any():
        unseen, share = unseen & untouched, 0.5
    if not chances.any() or (unseen.any() and rng.random() < share):
        chances = unseen / np.maximum(*depths).clip(1) ** _WIDTH_POWER + 1e-30
    return int(rng.choice(len(rows), p=chances / chances.sum()))


def bounding_weights(view: View, live: Flags) -> Floats:
    """What a unit of volume is worth in each event, to a call that may serve all those `live`."""
    rows = masses(view)
    if view.question.denominators:
        # The error of a ratio is the sum of the relative errors of its two parts.
        return np.asarray(live * rows[live, 1].min() / rows[:, 1].clip(1e-300))
    unseen = live & ((rows[:, 0] <= 0.0) | (rows[:, 1] >= 1.0))
    shares = np.where(unseen, _unseen_share(view) / max(unseen.sum(), 1), live)
    weights = shares / np.maximum(rows[:, 1] * (1.0 - rows[:, 0]), 1e-300)
    return weights / weights.max()


def round_shares(needs: Floats, idle: Flags, calls: float) -> Floats:
    """Each event's share of a round's `calls`, given the calls that it `needs` for a set width."""
    if idle.all() or len(needs) == 1:
        return np.full(len(needs), 1.0 / len(needs))
    weights = np.minimum(needs, _MOST_NEED * calls / (~idle).sum()) ** _EVENNESS
    weights = np.minimum(weights, _MOST_SHARE * np.median(weights[~idle]))
    return np.where(idle, _IDLE_SHARE / max(idle.sum(), 1), weights / weights[~idle].sum())


def deciding_events(under: Flags, implies: Flags) -> Flags:
    """The events next to a target on either side, which decide it for all the others.

    `under` says which events are predicted to lie under the target.
    """
    around, inside = (implies & under).sum(axis=1), (implies.T & ~under).sum(axis=1)
    return np.where(under, around, inside) == 1


def with_lower_ends(
    view: View,
    events: Indices,
    probabilities: Floats,
    volumes: Floats,
    costs: Floats,
    stakes: Floats,
) -> Floats:
    """The `stakes` of a round, with calls moved to the lower bets that have yet to give an end.

    A lower bet rejects nothing until about six failed points are labelled in its own event, and
    shares that only weigh the widths may never give it so many. The likeliest events are served
    first, each in full. `volumes` and `costs` are the points to label, and the calls, that a unit
    of each stake takes.
    """
    goals, wanted = _LOWER_END * probabilities, np.zeros(len(events))
    for row in np.flatnonzero(masses(view)[events, 0] < goals).tolist():
        if (lacking := lacking_wealth(view, events[row], LOWER, goals[row], _BAND_RISK)) > 0.0:
            wanted[row] = stake_to_win(lacking, probabilities[row] - goals[row])
    if not wanted.any():
        return _rebalanced(view, events, costs, stakes)
    least = max(view.tuning.least_calls, _LEAST_AN_EVENT * len(events))
    stakes = stakes * np.clip(least / (stakes * costs).sum(), _SHORTER, 1.0)
    calls = (stakes * costs).sum()
    # Failed points lie so near the limit state that a call is counted on to label only one.
    asked = (wanted - stakes[:, LOWER]).clip(0.0) * volumes[:, LOWER]
    spare = (1.0 - _KEPT_STAKE) * stakes[:, LOWER] * ((wanted == 0.0) & (probabilities < 0.5))
    spared = max(spare @ costs[:, LOWER], 1e-300)
    order, given = np.argsort(-probabilities, kind="stable"), np.zeros(len(events))
    totals = np.minimum(asked[order].cumsum(), spared + _LOWER_SHARE * calls)
    given[order] = np.diff(totals, prepend=0.0)
    stakes[:, LOWER] += given / volumes[:, LOWER] - spare * min(totals[-1], spared) / spared
    stakes[:, UPPER] *= min(calls / (stakes * costs).sum(), 1.0)
    return stakes


def lacking_wealth(view: View, index: int, side: int, volume: float, risk: float) -> float:
    """The log wealth that one event's bet must still win for the band to exclude this volume."""
    rounds, level = view.audit.of_event(index), view.question.events[index].level
    needed = -math.log(risk * view.question.risk_shares[index])
    return needed - greatest_log_wealth(rounds, level, side, volume)


def stake_to_win(wealth: Floats | float, gap: Floats | float) -> Floats:
    """The stake that should win this log wealth, against a volume that is wrong by the `gap`."""
    return np.asarray((np.maximum(wealth, 0.0) + _SPARE_WEALTH) / gap)


def _rebalanced(view: View, events: Indices, costs: Floats, stakes: Floats) -> Floats:
    """The `stakes`, with calls given back to the upper bets where the lower ones are ahead.

    The shares of the two sides then hold for all the rounds together, and not for this one alone.
    """
    planned = stakes * costs
    past = costs * sum(np.array([own[k].stakes for k in events]) for own in view.audit.rounds)
    ahead = past[:, LOWER] - past.sum(axis=1) * planned[:, LOWER] / planned.sum(axis=1)
    moved = ahead.clip(0.0, (1.0 - _KEPT_STAKE) * planned[:, LOWER])
    planned[:, LOWER] -= moved
    planned[:, UPPER] += moved
    return planned / costs


def _unseen_share(view: View) -> float:
    return _UNSEEN_STEPS / (2.0 * _UNSEEN_STEPS + view.turn)
