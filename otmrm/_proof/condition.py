"""Probabilities given a condition, each of which is a ratio. doc/theory.rst derives its bounds."""

from collections.abc import Sequence

import numpy as np

from .._measure.arrays import Floats
from .event import Event
from .orthants import Bounds
from .question import Probabilities

# The probability of the condition is seldom what makes an interval wide, so its bets get only this
# share of the risk. It must be fixed before the run.
CONDITION_RISK_SHARE = 0.1


class ConditionalProbabilities(Probabilities):
    """The events that were `asked`, each inside the condition, and then the condition itself.

    The condition is that the `given` margins are at most 0. Unless it is `free` of the parameter of
    a fragility, it is another event at each value, and the answers need not be monotone along them.
    """

    def __init__(self, asked: Probabilities, given: Sequence[int], free: bool) -> None:
        events = [event._replace(given=tuple(given)) for event in asked.events]
        places = [events[0].coordinate if free else event.coordinate for event in events]
        distinct = list(dict.fromkeys(places))
        owners = np.array([len(events) + distinct.index(place) for place in places])
        events += [Event(0.0, events[0].axis, x, margin=None, given=tuple(given)) for x in distinct]
        implies = np.eye(len(events), dtype=bool)
        implies[: len(owners), : len(owners)] = asked.implies & (owners[:, None] == owners)
        super().__init__(asked.measure, events, implies)
        self.asked, self.denominators = asked, tuple(owners.tolist())

    def answers(self, rows: Floats) -> Floats:
        parts, wholes = rows[: self.size], rows[list(self.denominators)]
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = (parts / wholes[:, ::-1]).T
        # The ends are moved outward by the rounding of the division.
        lower = np.nextafter(np.nan_to_num(lower), 0.0)
        upper = np.where(parts[:, 1] > 0.0, np.nextafter(upper, np.inf), 0.0)
        return np.column_stack([lower, upper]).clip(0.0, 1.0)

    @property
    def risk_shares(self) -> Floats:
        counts = [self.size, len(self.events) - self.size]
        shares = np.array([1.0 - CONDITION_RISK_SHARE, CONDITION_RISK_SHARE])
        return np.repeat(shares / counts, counts)

    def window(self, row: Bounds) -> Bounds:
        return self.asked.window(row)

    def thresholds(self, window: Bounds) -> Floats:
        return self.asked.thresholds(window)
