"""The audit's random samples, and what the calls have proved of their points."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._measure.arrays import Floats, Indices, to_gaussian
from .enclosure import Ranges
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


@dataclass(frozen=True, eq=False)
class Round:
    """Two Poisson processes on the undecided set, whose intensities were fixed beforehand.

    One is the *sample*, which the calls label. The other is far denser, and only serves to
    integrate the surrogate's *guess* that a point fails: a high guess for the upper bet and a low
    one for the lower, at each of the `levels`. Pairs are indexed by `UPPER` and `LOWER`.
    """

    # The turn at which the round was opened, which names it.
    turn: int
    # The most, and the least, that fails outside the undecided set.
    known: Floats
    # The greatest stakes: at no point can they lose more than the whole wealth.
    stakes: Floats
    # Increasing thresholds: 0 alone for a probability. The middle one defines the undecided set.
    levels: Floats
    # The sample, in order of arrival: (points, dimension) in the cube, then one value for each.
    points: Floats
    slots: Indices
    intensities: Floats
    # (2, grades, points): a guess is the share of its grades that a point has entered, and this is
    # the first level at which it enters each, or the number of levels.
    entries: Indices
    # -1 or +1 for a point that is under or over a quantile whatever the model, else 0.
    foregone: Indices
    # (2, slots, levels): sums of guess / intensity, and of guess / intensity^2, over the counted
    # points that arrive in a slot of time.
    counts: Floats
    squares: Floats
    # For a curve, whose round holds one for each section: the section of each point. The sections
    # then take the place of the levels, and are also the columns of `known` and of `stakes`.
    owners: Indices | None = None
    # For a grey box, the volume of the set that the calls had proved failed, which the sample
    # leaves out: its estimate by the count, and the variance of that. No bound reads it.
    proved: Floats | None = None

    def __post_init__(self) -> None:
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        vars(self).update({name: read_only(array) for name, array in arrays.items()})

    @property
    def centre(self) -> float:
        return float(self.levels[len(self.levels) // 2])

    def to_lists(self) -> dict[str, Any]:
        lists = {name: np.asarray(x).tolist() for name, x in vars(self).items() if x is not None}
        return lists | {"dimension": self.points.shape[1]}

    @classmethod
    def from_lists(cls, lists: dict[str, Any]) -> "Round":
        whole = ("slots", "entries", "foregone", "owners")
        arrays = {
            each.name: np.array(lists[each.name], dtype=np.intp if each.name in whole else float)
            for each in fields(cls)[1:]
            if each.default is not None or each.name in lists
        }
        arrays["points"] = arrays["points"].reshape(-1, lists["dimension"])
        return cls(lists["turn"], **arrays)


@dataclass(frozen=True, eq=False)
class Audit:
    """The rounds so far, with their points end to end. Each change gives a new audit."""

    rounds: tuple[Round, ...] = ()
    # Rows (point, least, most): each says that the model's value there lies between those two.
    labels: Floats = field(default_factory=lambda: np.empty((0, 3)))
    # The points that a call was meant to label, and those of them that have had their last try:
    # a call at the point itself, or a second one beside it.
    tried: frozenset[int] = frozenset()
    spent: frozenset[int] = frozenset()

    @cached_property
    def starts(self) -> Indices:
        """The position of each round's first point, then the number of points."""
        return read_only(np.cumsum([0, *(len(each.points) for each in self.rounds)]))

    @cached_property
    def points(self) -> Floats:
        return read_only(np.concatenate([each.points for each in self.rounds]))

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the most that the model's value can be at each point."""
        least, most = np.full(self.starts[-1], -np.inf), np.full(self.starts[-1], np.inf)
        rows = self.labels[:, 0].astype(np.intp)
        np.maximum.at(least, rows, self.labels[:, 1])
        np.minimum.at(most, rows, self.labels[:, 2])
        return read_only(least), read_only(most)

    def until(self, rounds: int, labels: int) -> "Audit":
        """The audit as it stood when it had that many rounds and labels."""
        return Audit(self.rounds[:rounds], self.labels[:labels])

    def opened(self, new: Round) -> "Audit":
        rows = np.flatnonzero(new.foregone)
        values = np.where(new.foregone[rows] > 0, np.inf, -np.inf)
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
        # The thresholds of a curve share their points.
        rows = np.flatnonzero((self.points == self.points[point]).all(axis=1))
        return self._told(rows, np.full(len(rows), value), np.full(len(rows), value))

    def after(self, new: Ranges) -> "Audit":
        """Take evaluations, each of which bounds the values above and below it."""
        if not self.rounds or not len(new):
            return self
        least, most = new.enclose(self.points)
        least, most = np.maximum(least, self.ranges[0]), np.minimum(most, self.ranges[1])
        changed = np.flatnonzero((least > self.ranges[0]) | (most < self.ranges[1]))
        return self._told(changed, least[changed], most[changed])

    def attempt_at(self, point: int, direct: bool) -> Attempt:
        if not 0 <= (point := int(point)) < self.starts[-1]:
            raise IndexError(f"the audit has no point {point}")
        index = int(np.searchsorted(self.starts, point, "right")) - 1
        return Attempt(self.rounds[index].turn, int(point - self.starts[index]), direct)

    def _find(self, attempt: Attempt) -> int | None:
        """None if the round was withdrawn with a retracted value."""
        turns = [each.turn for each in self.rounds]
        if attempt.turn not in turns:
            return None
        return int(self.starts[turns.index(attempt.turn)]) + attempt.position

    def _told(self, rows: Indices, least: Floats, most: Floats) -> "Audit":
        if not len(rows):
            return self
        labels = np.concatenate([self.labels, np.column_stack([rows, least, most])])
        return replace(self, labels=read_only(labels))
