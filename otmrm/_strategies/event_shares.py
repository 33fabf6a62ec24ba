"""Share the calls among the events of a question. The constants were tuned."""

import numpy as np
from scipy import special

from .._measure.arrays import Flags, Floats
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
# The events that are not worth calls together get this share of a round's calls.
_IDLE_SHARE = 0.04


def masses(view: View) -> Floats:
    """The certain bounds on the volume of each event."""
    return carried_over(np.array([volume.mass for volume in view.volumes]), view.question.implies)


def open_events(view: View) -> Flags:
    """The events whose bounds a call can still narrow, or all of them if there are none."""
    closed = np.array([volume.exhausted(0.0) for volume in view.volumes])
    return ~closed | closed.all()


def wide_event(view: View, rng: np.random.Generator) -> int:
    """An event for a bounding step: the wider its bounds in log-odds, the likelier."""
    rows, live = masses(view), _worth_bounding(view)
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


def bounding_weights(view: View) -> Floats:
    """What a unit of volume is worth in each event, to a call that may serve them all."""
    rows, live = masses(view), _worth_bounding(view)
    unseen = live & ((rows[:, 0] <= 0.0) | (rows[:, 1] >= 1.0))
    shares = np.where(unseen, _unseen_share(view) / max(unseen.sum(), 1), live)
    weights = shares / np.maximum(rows[:, 1] * (1.0 - rows[:, 0]), 1e-300)
    return weights / weights.max()


def round_shares(needs: Floats, idle: Flags) -> Floats:
    """Each event's share of a round's calls, given the calls that it `needs` for a set width."""
    if idle.all() or len(needs) == 1:
        return np.full(len(needs), 1.0 / len(needs))
    weights = needs**_EVENNESS
    weights = np.minimum(weights, _MOST_SHARE * np.median(weights[~idle]))
    return np.where(idle, _IDLE_SHARE / max(idle.sum(), 1), weights / weights[~idle].sum())


def deciding_events(under: Flags, implies: Flags) -> Flags:
    """The events next to a target on either side, which decide it for all the others.

    `under` says which events are predicted to lie under the target.
    """
    around, inside = (implies & under).sum(axis=1), (implies.T & ~under).sum(axis=1)
    return np.where(under, around, inside) == 1


def _worth_bounding(view: View) -> Flags:
    rows, live = masses(view), open_events(view)
    if view.target is None:
        return live
    straddling = live & (rows[:, 0] <= view.target) & (view.target < rows[:, 1])
    return straddling if straddling.any() else live


def _unseen_share(view: View) -> float:
    return _UNSEEN_STEPS / (2.0 * _UNSEEN_STEPS + view.turn)
