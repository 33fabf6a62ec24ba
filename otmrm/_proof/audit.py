"""The audit's random samples, and what the calls have proved of their points."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._measure.arrays import Floats, Indices, to_gaussian
from .read_only import read_only

# The two bets: on an upper bound of the volume, and on a lower one.
UPPER, LOWER = 0, 1
# The counted process is everywhere this many times denser than the upper bet's stake.
LEAST_DENSITY = 6.0
# The inputs at a point of the cube must map back to it within this distance, in Gaussian space.
_ROUND_TRIP = 1e-3


class Attempt(NamedTuple):
    """The point that a call is meant to label, by its round's turn and its position there."""

    turn: int
    position: int
    # The call is at the point itself.
    direct: bool


class Ranges(Protocol):
    """Whatever bounds the model's value at points of the cube."""

    def enclose(self, points: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class Round:
    """Two Poisson processes on the undecided set of one event, with intensities fixed beforehand.

    One is the *sample*, which the calls label. The other, the *count*, is far denser, and only
    serves to integrate the surrogate's *guess* that a point fails. There is a high guess for the
    upper bet and a low one for the lower bet, at each of the `levels`. Pairs are indexed by `UPPER`
    and `LOWER`. The rounds of all the events of a question are drawn together, and share points.
    """

    # The turn at which the round was opened, which names it.
    turn: int
    # The most, and the least, that fails outside the undecided set.
    known: Floats
    # The greatest stakes: at no point can they lose more than the whole wealth.
    stakes: Floats
    # Increasing thresholds, of which the middle one defines the undecided set. A probability needs
    # only the level of its event.
    levels: Floats
    # The sample, in order of arrival: (points, dimension) in the cube, then one value for each.
    points: Floats
    slots: Indices
    intensities: Floats
    # (2, steps, points): a guess rises from 0 to 1 in equal steps as the threshold grows. This is
    # the first level at which it has taken each step, or the number of levels if it never does.
    entries: Indices
    # -1 or +1 for a point that is under or over a quantile whatever the model, else 0.
    sides: Indices
    # The position of each point among those of all the rounds that were drawn together.
    positions: Indices
    # (2, slots, levels): sums of guess / intensity, and of guess / intensity^2, over the counted
    # points that arrive in a slot of time.
    counts: Floats
    squares: Floats
    # The volume of the part of the set that the calls had proved failed, if any, which the sample
    # leaves out: its estimate by the count, and the variance of that. No bound reads it.
    proved: Floats | None = None

    def __post_init__(self) -> None:
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        vars(self).update({name: read_only(array) for name, array in arrays.items()})

    @property
    def centre(self) -> float:
        return float(self.levels[len(self.levels) // 2])


class Labelled(NamedTuple):
    """A round, with the least and the most that the model's value can be at each of its points."""

    round: Round
    least: Floats
    most: Floats


@dataclass(frozen=True, eq=False)
class Audit:
    """The rounds so far, with their points end to end. Each change gives a new audit.

    A point that is in the samples of several events is listed once for each.
    """

    # For each time that rounds were drawn, one round for each event.
    rounds: tuple[tuple[Round, ...], ...] = ()
    # Rows (point, least, most): each says that the model's value there lies between those two.
    labels: Floats = field(default_factory=lambda: np.empty((0, 3)))
    # The points that a call was meant to label, and those of them that have had their last try:
    # a call at the point itself, or a second one beside it.
    tried: frozenset[int] = frozenset()
    spent: frozenset[int] = frozenset()

    @cached_property
    def starts(self) -> Indices:
        """The position of the first point of each time's rounds, then the number of points."""
        sizes = (sum(len(each.points) for each in together) for together in self.rounds)
        return read_only(np.cumsum([0, *sizes]))

    @cached_property
    def points(self) -> Floats:
        return read_only(self.gather(lambda each: each.points))

    @cached_property
    def events(self) -> Indices:
        """The event in whose sample each point is."""
        numbers = {id(each): k for together in self.rounds for k, each in enumerate(together)}
        return read_only(self.gather(lambda each: np.full(len(each.points), numbers[id(each)])))

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the most that the model's value can be at each point."""
        least, most = np.full(self.starts[-1], -np.inf), np.full(self.starts[-1], np.inf)
        rows = self.labels[:, 0].astype(np.intp)
        np.maximum.at(least, rows, self.labels[:, 1])
        np.minimum.at(most, rows, self.labels[:, 2])
        return read_only(least), read_only(most)

    def gather(self, read: Callable[[Round], np.ndarray]) -> np.ndarray:
        """One array in the order of the points, from an array for the points of each round."""
        pairs = zip(self.starts, self.rounds, strict=False)
        rows = np.concatenate([start + each.positions for start, own in pairs for each in own])
        parts = np.concatenate([read(each) for together in self.rounds for each in together])
        return parts[np.argsort(rows, kind="stable")]

    def of_event(self, index: int) -> list[Labelled]:
        return [
            Labelled(own[index], *(ends[start + own[index].positions] for ends in self.ranges))
            for start, own in zip(self.starts, self.rounds, strict=False)
        ]

    def until(self, rounds: int, labels: int) -> "Audit":
        """The audit as it stood when it had that many rounds and labels."""
        return Audit(self.rounds[:rounds], self.labels[:labels])

    def opened(self, new: tuple[Round, ...]) -> "Audit":
        sides = Audit((new,)).gather(lambda each: each.sides)
        rows = np.flatnonzero(sides)
        values = np.where(sides[rows] > 0, np.inf, -np.inf)
        grown = replace(self, rounds=(*self.rounds, new))
        return grown._told(self.starts[-1] + rows, values, values)

    def attempting(self, attempt: Attempt) -> "Audit":
        point = self._find(attempt)
        if point is None:
            return self
        last = attempt.direct or point in self.tried
        spent = self.spent | {point} if last else self.spent
        return replace(self, tried=self.tried | {point}, spent=spent)

    def answered(self, attempt: Attempt, bottom: Floats, top: Floats, value: float) -> "Audit":
        """Take the value of a call at a point itself, whose inputs have these corners."""
        point = self._find(attempt)
        if point is None or not attempt.direct or np.isnan(value):
            return self
        own, low, high = to_gaussian(np.array([self.points[point], bottom, top]))
        if ((own < low - _ROUND_TRIP) | (own > high + _ROUND_TRIP)).any():
            return self
        # Several events may have the same point in their samples.
        rows = np.flatnonzero((self.points == self.points[point]).all(axis=1))
        return self._told(rows, np.full(len(rows), value), np.full(len(rows), value))

    def after(self, calls: Ranges, first: int = 0) -> "Audit":
        """Take what calls prove of the points, from that position on."""
        if first == self.starts[-1]:
            return self
        (least, most), (low, high) = calls.enclose(self.points[first:]), self.ranges
        least, most = np.maximum(least, low[first:]), np.minimum(most, high[first:])
        changed = np.flatnonzero((least > low[first:]) | (most < high[first:]))
        return self._told(first + changed, least[changed], most[changed])

    def attempt_at(self, point: int, direct: bool) -> Attempt:
        if not 0 <= (point := int(point)) < self.starts[-1]:
            raise IndexError(f"the audit has no point {point}")
        index = int(np.searchsorted(self.starts, point, "right")) - 1
        return Attempt(self.rounds[index][0].turn, int(point - self.starts[index]), direct)

    def _find(self, attempt: Attempt) -> int | None:
        """None if the round was withdrawn with a retracted value."""
        turns = [together[0].turn for together in self.rounds]
        if attempt.turn not in turns:
            return None
        return int(self.starts[turns.index(attempt.turn)]) + attempt.position

    def _told(self, rows: Indices, least: Floats, most: Floats) -> "Audit":
        if not len(rows):
            return self
        labels = np.concatenate([self.labels, np.column_stack([rows, least, most])])
        return replace(self, labels=read_only(labels))
