"""What is asked of a run: a list of events, and how the answer is read from their volumes.

Each event has a *row*, which holds a lower and an upper end. Those rows are the answers, except
under a condition, where each answer is a ratio of two of them.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from typing import ClassVar

import numpy as np

from .._measure.arrays import Flags, Floats
from .._measure.measure import ROUNDING, Measure
from .audit import LOWER, UPPER, Labelled
from .audit_bets import audit_probability_bound, audit_quantile_bound
from .draws import Draws
from .event import Event
from .orthants import Bounds
from .parameter_grid import ParameterGrid
from .term_bets import probability_bound, quantile_bound
from .volume import Volume, shares_of


class Question(ABC):
    """What a run is to find: one or several probabilities, a quantile, or a design value.

    Its rows are in the user's orientation. Its windows are in that of the oriented values, which
    increase with every coordinate of the cube and are low on the failed side.
    """

    symbol: ClassVar[str]
    # The row that holds before any call.
    widest: ClassVar[Bounds]
    # Whether a call shows by itself on which side of the limit state it lies.
    signed: ClassVar[bool]
    # Whether the answer is minus the answer for the oriented values, as for an upper quantile.
    mirrored = False
    # The position, in a row, of the end that a safety case needs.
    dangerous_end = 1
    # The words for the low oriented values, and for the high ones.
    sides = "failed", "safe"
    # Under a condition, for each answer, the event by whose volume it is divided.
    denominators: tuple[int, ...] = ()

    def __init__(
        self, measure: Measure, events: Sequence[Event], implies: Flags | None = None
    ) -> None:
        """`implies` says which events (rows) lie inside which (columns).

        By default each event lies inside the next.
        """
        self.measure, self.events = measure, tuple(events)
        self.implies = np.tri(len(events), dtype=bool).T if implies is None else implies

    @abstractmethod
    def rows(self, volumes: Sequence[Volume]) -> Floats:
        """The certain bounds, from the volume of each event."""

    @abstractmethod
    def window(self, row: Bounds) -> Bounds:
        """The values between which all the limit states lie, given the `leading` row."""

    @abstractmethod
    def significant_mass(self, row: Bounds) -> float:
        """The mass outside the domain above which that mass is what keeps the row wide."""

    @abstractmethod
    def bound_by_terms(self, draws: Draws, row: Bounds, side: int, risk: float) -> float:
        """The `UPPER` or `LOWER` confidence bound from terms, inside an oriented row.

        Terms are drawn in the domain, so the mass outside it takes the less favourable side.
        """

    @abstractmethod
    def bound_by_rounds(
        self, event: Event, rounds: Sequence[Labelled], row: Bounds, side: int, risk: float
    ) -> float:
        """The same from the rounds of the audit of one event."""

    def answers(self, rows: Floats) -> Floats:
        """From the rows of the events to those of the answers, which belong to the first events."""
        return rows

    def knowing(self, certain: Floats) -> "Question":
        """The question whose bets are to be read, given the certain `rows`."""
        return self

    @property
    def size(self) -> int:
        """The number of answers."""
        return len(self.events) - len(set(self.denominators))

    @property
    def risk_shares(self) -> Floats:
        """How the risk of each side of the answers is divided among the events."""
        return np.full(len(self.events), 1.0 / len(self.events))

    @property
    def seeks_level(self) -> bool:
        """Whether the answer is the level at which an event has a given volume."""
        return self.events[0].tail is not None

    @property
    def labels_by_value(self) -> bool:
        """Whether one call at a point of the audit tells all that the bets need to know of it."""
        return self.events[0].grid is None

    @property
    def random(self) -> Flags:
        """Which axes of the cube stand for random inputs."""
        return self.events[0].measure(self.measure).movable

    @property
    def dimension(self) -> int:
        """The number of random inputs."""
        return int(self.random.sum())

    def thresholds(self, window: Bounds) -> Floats:
        """The values across which the model must be monotone, even if its function is not."""
        return np.array(window[:1])

    def mirror(self, row: Bounds) -> Bounds:
        """From the user's orientation to that of the values, or back."""
        return (-row[1], -row[0]) if self.mirrored else row

    def inside(self, row: Bounds) -> Bounds:
        """The bounds that hold if nothing fails outside the domain, as the estimates assume."""
        return row

    def is_nested(self, tolerance: float) -> bool:
        """Whether the events truly lie inside each other as `implies` says.

        That may fail for a fragility curve with a tolerance, since the model's noise may differ
        from one value of the parameter to the next.
        """
        return not tolerance or self.events[0].axis is None


class Probabilities(Question):
    """The volume of each event: one for a probability, and several for a curve."""

    symbol, widest, signed = "p", (0.0, 1.0), True

    def __init__(
        self, measure: Measure, events: Sequence[Event] = (Event(),), implies: Flags | None = None
    ) -> None:
        super().__init__(measure, events, implies)

    def rows(self, volumes: Sequence[Volume]) -> Floats:
        return carried_over(np.array([volume.mass for volume in volumes]), self.implies)

    def window(self, row: Bounds) -> Bounds:
        first, last = self.thresholds(row)[[0, -1]].tolist()
        return first, last if first == last else float(np.nextafter(last, np.inf))

    def thresholds(self, window: Bounds) -> Floats:
        return np.unique([event.level for event in self.events])

    def significant_mass(self, row: Bounds) -> float:
        return max(0.5 * (row[1] - row[0]), ROUNDING * row[1])

    def inside(self, row: Bounds) -> Bounds:
        return row[0], max(row[1] - self.measure.outside, row[0])

    def bound_by_terms(self, draws: Draws, row: Bounds, side: int, risk: float) -> float:
        inside = probability_bound(draws, self.inside(row), side, risk)
        return inside + self.measure.outside * (side == UPPER)

    def bound_by_rounds(
        self, event: Event, rounds: Sequence[Labelled], row: Bounds, side: int, risk: float
    ) -> float:
        return audit_probability_bound(rounds, event.level, row, side, risk)


def leading(rows: Floats | Sequence[Bounds]) -> int:
    """The index of the row that stands for all the events where only one can be shown.

    It is the rarest event that is proved to have a positive probability, or else the likeliest one.
    """
    if positive := [index for index, row in enumerate(rows) if row[0] > 0.0]:
        return min(positive, key=lambda index: tuple(rows[index]))
    return max(range(len(rows)), key=lambda index: (rows[index][1], index))


def carried_over(rows: Floats, implies: Flags) -> Floats:
    """A lower bound also holds for the events around its own, and an upper one for those inside."""
    lower = np.where(implies.T, rows[:, 0], -np.inf).max(axis=1)
    upper = np.where(implies, rows[:, 1], np.inf).min(axis=1)
    return np.column_stack([lower, upper])


def is_mirrored(level: float) -> bool:
    """Whether a quantile of this level is computed on minus the model.

    That is so above 1/2, so that the rare side always lies toward the origin of the cube.
    """
    return level > 0.5


class Quantile(Question):
    """A quantile: the threshold under which the model's value lies with a given probability."""

    symbol, widest, signed = "q", (-np.inf, np.inf), False

    def __init__(self, measure: Measure, level: float, atoms: bool = False) -> None:
        """`atoms` says whether some input takes a single value with a positive probability."""
        self.mirrored, self.dangerous_end = is_mirrored(level), int(level >= 0.5)
        # The probability of the rare side.
        self.tail = min(level, 1.0 - level)
        if atoms and self.mirrored:
            # The tail of the level 0.9999 must equal an atom of 1e-4. In binary arithmetic 1 -
            # 0.9999 misses it by rounding, so the subtraction is made in decimal.
            self.tail = float(1 - Decimal(repr(level)))
        under, over = "under the quantile", "over the quantile"
        self.sides = (over, under) if self.mirrored else (under, over)
        # The mirror image of "the least t with F(t) >= level" has a strict inequality.
        super().__init__(measure, [Event(tail=self.tail, strict=self.mirrored)])

    def rows(self, volumes: Sequence[Volume]) -> Floats:
        return np.array([self.mirror(volumes[0].window)])

    def window(self, row: Bounds) -> Bounds:
        return self.mirror(row)

    def significant_mass(self, row: Bounds) -> float:
        return 0.25 * self.tail

    def bound_by_terms(self, draws: Draws, row: Bounds, side: int, risk: float) -> float:
        if not np.isfinite(row).all():
            return row[side == UPPER]
        tail = self.tail - self.measure.outside * (side == LOWER)
        return quantile_bound(draws, tail, row, side, risk)

    def bound_by_rounds(
        self, event: Event, rounds: Sequence[Labelled], row: Bounds, side: int, risk: float
    ) -> float:
        return audit_quantile_bound(rounds, self.tail, row, side, risk)


class DesignValue(Question):
    """The last value of a parameter, from its safe side, at which an event is rare enough.

    It is a quantile of the critical values of `ParameterGrid`: see "Design values" in
    doc/theory.rst. A call still has a side, so its window is that of a probability.
    """

    symbol, widest, signed = "d", (-np.inf, np.inf), True

    def __init__(
        self, measure: Measure, grid: ParameterGrid, probability: float, given: Sequence[int] = ()
    ) -> None:
        """Under a condition, whose margins are `given`, the probability is a share of its own.

        The certain bounds on that follow the event's row, and no bet is made on it.
        """
        self._tails = probability, probability
        self.tail, self._span, self.mirrored = probability, grid.span, grid.sign < 0.0
        self.dangerous_end = int(self.mirrored)
        # A level at which the event has exactly that probability is admissible, so the quantile is
        # the least critical value at which the volume exceeds it.
        event = Event(axis=grid.axis, tail=probability, strict=True, grid=grid, given=tuple(given))
        super().__init__(measure, [event])

    def rows(self, volumes: Sequence[Volume]) -> Floats:
        lower, upper = volumes[0].window
        row = self.mirror((self._in_range(lower, LOWER), self._in_range(upper, UPPER)))
        return np.array([row, *(each.mass for each in filter(None, [volumes[0].condition]))])

    def answers(self, rows: Floats) -> Floats:
        return rows[:1]

    def knowing(self, certain: Floats) -> Question:
        other = copy.copy(self)
        other._tails = shares_of(self.tail, tuple(certain[1]) if self.events[0].given else None)
        return other

    def window(self, row: Bounds) -> Bounds:
        return 0.0, 0.0

    def significant_mass(self, row: Bounds) -> float:
        return 0.25 * self.tail

    def inside(self, row: Bounds) -> Bounds:
        """The part of the row that lies in the range."""
        lower, upper = np.clip(row, *self.mirror(self._span)).tolist()
        return lower, upper

    def bound_by_terms(self, draws: Draws, row: Bounds, side: int, risk: float) -> float:
        """A term needs the value at its point, which no call gives of a critical value."""
        return row[side == UPPER]

    def bound_by_rounds(
        self, event: Event, rounds: Sequence[Labelled], row: Bounds, side: int, risk: float
    ) -> float:
        tail = self._tails[side == UPPER]
        return self._in_range(audit_quantile_bound(rounds, tail, row, side, risk), side)

    def _in_range(self, level: float, side: int) -> float:
        """Nothing is known of the model beyond the range, so no finite end may lie there."""
        first, last = self._span
        if side == LOWER:
            return min(level, last) if level >= first else -np.inf
        return max(level, first) if level <= last else np.inf
