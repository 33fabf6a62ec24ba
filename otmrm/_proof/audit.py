"""The audit's random samples, and what the calls have proved of their points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._measure.arrays import Floats, Indices, to_gaussian
from .orthants import Window
from .read_only import read_only

# The two bets: on an upper bound of the volume, and on a lower one.
UPPER, LOWER = 0, 1
# Wherever a guess is positive, the count's intensity is at least this many times the upper stake.
LEAST_DENSITY = 6.0
# A call labels an audit point directly only if its inputs map back to that point within this
# distance, in Gaussian space.
_ROUND_TRIP = 1e-3


class Attempt(NamedTuple):
    """The audit point that a call is meant to label.

    It is named by the turn at which its round was opened, and by its position among the points that
    were drawn at that turn.
    """

    turn: int
    position: int
    # Whether the call is at the point itself, and not at another point that should prove its side.
    direct: bool


class Ranges(Protocol):
    """Whatever bounds the model's value at points of the cube."""

    def enclose(self, points: Floats, window: Window) -> tuple[Floats, Floats]: ...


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
    # An upper and a lower bound on the failed volume that lies outside the undecided set.
    known: Floats
    # The greatest stake of each bet. The intensities are such that no point can then lose more than
    # the bet's whole wealth.
    stakes: Floats
    # Increasing thresholds, of which the middle one defines the undecided set. A probability needs
    # only the level of its event.
    levels: Floats
    # The points of the sample in their order of arrival, as rows of coordinates in the cube. Then,
    # for each point, the slot of time in which it arrived and the sample's intensity there.
    points: Floats
    slots: Indices
    intensities: Floats
    # (2, steps, points): a guess rises from 0 to 1 in equal steps as the threshold grows. This is
    # the first level at which it has taken each step, or the number of levels if it never does.
    entries: Indices
    # -1 or +1 for a point that the volume knew to be failed or safe without a call, else 0.
    sides: Indices
    # The position of each point among those of all the rounds that were drawn together.
    positions: Indices
    # (2, slots, levels): sums of guess / intensity, and of guess / intensity^2, over the counted
    # points that arrive in a slot of time.
    counts: Floats
    squares: Floats
    # The sample leaves out the part of the set that the calls had already proved failed, except
    # where the round is thin. If it leaves out anything, this is the count's estimate of that
    # volume, and the variance of that estimate. No bound depends on it.
    proved: Floats | None = None
    # Whether the strategy could afford far less than the upper stake that the calls would have
    # allowed. Only the summary reads it.
    limited: bool = False

    def __post_init__(self) -> None:
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        vars(self).update({name: read_only(array) for name, array in arrays.items()})

    @property
    def windows(self) -> Floats:
        """For each point, the first and the last level."""
        return np.tile(self.levels[[0, -1]], (len(self.points), 1))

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
    # `tried` holds the points that some call was meant to label. `spent` holds those of them that
    # get no further try: they have had a call at the point itself, or two calls beside it.
    tried: frozenset[int] = frozenset()
    spent: frozenset[int] = frozenset()

    @cached_property
    def starts(self) -> Indices:
        """The position of the first point of each opening of rounds, then the number of points."""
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
        """Read an array from each round, and merge them into one in the order of `points`."""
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
        return grown._with_labels(self.starts[-1] + rows, values, values)

    def attempting(self, attempt: Attempt) -> "Audit":
        point = self._find(attempt)
        if point is None:
            return self
        last = attempt.direct or point in self.tried
        spent = self.spent | {point} if last else self.spent
        return replace(self, tried=self.tried | {point}, spent=spent)

    def answered(self, attempt: Attempt, bottom: Floats, top: Floats, value: float) -> "Audit":
        """Label an audit point with the value of a call that was made at the point itself.

        `bottom` and `top` are the corners of the call's inputs in the cube. The value is ignored if
        they are not close to the point.
        """
        point = self._find(attempt)
        if point is None or not attempt.direct or np.isnan(value):
            return self
        own, low, high = to_gaussian(np.array([self.points[point], bottom, top]))
        if ((own < low - _ROUND_TRIP) | (own > high + _ROUND_TRIP)).any():
            return self
        # Several events may have the same point in their samples.
        rows = np.flatnonzero((self.points == self.points[point]).all(axis=1))
        return self._with_labels(rows, np.full(len(rows), value), np.full(len(rows), value))

    def after(self, calls: Sequence[Ranges], first: int = 0) -> "Audit":
        """Return the audit with what the calls prove of its points, from position `first` on.

        `calls` holds what they prove for each event.
        """
        if first == self.starts[-1]:
            return self
        low, high = (ends[first:] for ends in self.ranges)
        # Blends are sought only between the levels of a point's own round. A point that lies beyond
        # those, or whose value is known, gets an empty window.
        lowest, highest = self.gather(lambda each: each.windows)[first:].T
        lowest = np.where((low > highest) | (high <= lowest) | (low >= high), np.inf, lowest)
        least, most = np.empty((2, len(low)))
        for index in np.unique(self.events[first:]).tolist():
            rows = self.events[first:] == index
            window = lowest[rows], highest[rows]
            least[rows], most[rows] = calls[index].enclose(self.points[first:][rows], window)
        least, most = np.maximum(least, low), np.minimum(most, high)
        changed = np.flatnonzero((least > low) | (most < high))
        return self._with_labels(first + changed, least[changed], most[changed])

    def attempt_at(self, point: int, direct: bool) -> Attempt:
        if not 0 <= (point := int(point)) < self.starts[-1]:
            raise IndexError(f"the audit has no point {point}")
        index = int(np.searchsorted(self.starts, point, "right")) - 1
        return Attempt(self.rounds[index][0].turn, int(point - self.starts[index]), direct)

    def _find(self, attempt: Attempt) -> int | None:
        """The position of the attempt's point, or None if its round was withdrawn.

        A round is withdrawn when a value that it depended on is retracted.
        """
        turns = [together[0].turn for together in self.rounds]
        if attempt.turn not in turns:
            return None
        return int(self.starts[turns.index(attempt.turn)]) + attempt.position

    def _with_labels(self, rows: Indices, least: Floats, most: Floats) -> "Audit":
        if not len(rows):
            return self
        labels = np.concatenate([self.labels, np.column_stack([rows, least, most])])
        return replace(self, labels=read_only(labels))
