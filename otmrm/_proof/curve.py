"""A curve: the probabilities of nested events, each of which is a *section* of one model.

A section is a probability like any other. This file only says what the calls, and the rounds of
the audit, mean for each. doc/theory.rst derives the band, under "Curves".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import Measure
from .audit import LOWER, UPPER, Audit, Round
from .audit_bets import audit_probability_bound
from .bounds import Bounds, CertainBounds, ProbabilityBounds
from .draws import Draws
from .enclosure import Enclosure
from .quantity import Probability
from .read_only import read_only
from .undecided import UndecidedSet

# Together, the sections may keep this many times the boxes of a single probability.
_CAPS = 2


class Section(NamedTuple):
    """The event that the value is at most a `level`, with one `axis`, if any, at a `coordinate`.

    It is a set of the whole cube, which does not depend on that axis.
    """

    level: float
    axis: int | None = None
    coordinate: float = 0.5

    def place(self, points: Floats) -> Floats:
        """Where the model is to be read for points of the cube."""
        if self.axis is None:
            return points
        points = points.copy()
        points[..., self.axis] = self.coordinate
        return points

    def spanning(self, bottoms: Floats, tops: Floats) -> tuple[Floats, Floats]:
        """The same cells, stretched over the whole axis."""
        low, high = self._replace(coordinate=0.0), self._replace(coordinate=1.0)
        return low.place(bottoms), high.place(tops)

    def measure(self, whole: Measure) -> Measure:
        return whole if self.axis is None else whole.holding(self.axis)

    def of(self, calls: Enclosure) -> Enclosure:
        """What the calls prove of the value there, less the level. Rounding changes no sign."""
        least, most = calls.least - self.level, calls.most - self.level
        if self.axis is not None:
            least[calls.bottoms[:, self.axis] > self.coordinate] = -np.inf
            most[calls.tops[:, self.axis] < self.coordinate] = np.inf
        return Enclosure(*self.spanning(calls.bottoms, calls.tops), least, most)


class CurveBounds(CertainBounds):
    """The bounds of each section. Where one probability is asked for, the `leading` one answers."""

    # Each evaluation cuts many sets of boxes.
    batch = 800
    readable = ("window", "rows", "sets", "parts", "closed")

    def __init__(self, curve: "Curve", cap: int) -> None:
        self._sections = curve.sections
        cap = max(min(cap, _CAPS * cap // len(self._sections)), 1)
        self._parts = [ProbabilityBounds(curve.measure, cap) for _ in self._sections]
        self.undecided, self.window = self._parts[-1].undecided, curve.window(curve.widest)

    def add(self, new: Enclosure) -> None:
        for section, part in zip(self._sections, self._parts, strict=True):
            part.add(section.of(new))
        self.undecided = self._parts[self.leading].undecided

    @property
    def rows(self) -> Floats:
        """The lower and the upper bound of each section."""
        return carried_over(np.array([part.bounds for part in self._parts]))

    @property
    def sets(self) -> list[UndecidedSet]:
        return [read_only(part.undecided) for part in self._parts]

    @property
    def parts(self) -> list[CertainBounds]:
        return list(map(read_only, self._parts))

    @property
    def closed(self) -> Flags:
        """The sections that no call can usefully narrow."""
        return np.array([part.exhausted(0.0) for part in self._parts])

    @property
    def leading(self) -> int:
        """The rarest section that is known to occur, or else the likeliest."""
        return min(int((self.rows[:, 0] <= 0.0).sum()), len(self._parts) - 1)

    @property
    def bounds(self) -> Bounds:
        lower, upper = self.rows[self.leading].tolist()
        return lower, upper

    @property
    def exact(self) -> bool:
        return all(part.exact for part in self._parts)

    def exhausted(self, resolution: float) -> bool:
        return all(part.exhausted(resolution) for part in self._parts)

    def round_sets(self) -> list[UndecidedSet]:
        return [part.undecided for part in self._parts]


@dataclass(frozen=True)
class Curve(Probability):
    """The probability of each section. They come in order: each event implies the next."""

    sections: tuple[Section, ...]

    @property
    def random(self) -> Flags:
        return self.sections[0].measure(self.measure).movable

    def certain_bounds(self, cap: int) -> CertainBounds:
        return CurveBounds(self, cap)

    def window(self, bounds: Bounds) -> Bounds:
        first, last = self.sections[0].level, self.sections[-1].level
        return first, last if first == last else float(np.nextafter(last, np.inf))

    def thresholds(self, window: Bounds) -> Floats:
        return np.unique([section.level for section in self.sections])

    def interval(self, draws: Draws, audit: Audit, bounds: Bounds, risk: float) -> Bounds:
        """The whole risk goes to the `band`."""
        return bounds

    def band(self, audit: Audit, rows: Floats, risk: float, tolerance: float) -> Floats:
        """As the certain `rows`. All its lower ends hold at that risk, and so do its upper ones."""
        ends = np.array([self.row(audit, rows, index, risk) for index in range(len(rows))])
        if self.is_nested(tolerance):
            # Ends cross only when one of them is false.
            return np.sort(carried_over(ends), axis=1)
        return np.sort(-carried_over(-ends[::-1])[::-1], axis=1)

    def row(self, audit: Audit, rows: Floats, index: int, risk: float) -> Bounds:
        """One row of the band, before its neighbours have had their say."""
        lower, upper = bounds = tuple(rows[index].tolist())
        if audit.rounds and lower < upper:
            own, share = self.audit_of(audit, index), risk / len(self.sections)
            lower, upper = (audit_probability_bound(own, bounds, s, share) for s in (LOWER, UPPER))
        return lower, upper

    def is_nested(self, tolerance: float) -> bool:
        """Noise may differ from one value of a parameter to the next, and so undo the order."""
        return not tolerance or self.sections[0].axis is None

    def joined(self, rounds: Sequence[Round]) -> Round:
        """One round, from those of the sections. The copies of a point follow each other."""
        owners = np.repeat(np.arange(len(rounds)), [len(each.points) for each in rounds])

        def whole(name: str) -> np.ndarray:
            return np.concatenate([getattr(each, name) for each in rounds], axis=-1)

        pairs = zip(self.sections, rounds, strict=True)
        points = np.concatenate([section.place(each.points) for section, each in pairs])
        drawn = np.concatenate([each.points[:, 0] for each in rounds])
        # The order inside a slot means nothing to the bets.
        order = np.lexsort([owners, drawn, whole("slots")])
        return Round(
            turn=rounds[0].turn,
            known=np.column_stack([each.known for each in rounds]),
            stakes=np.column_stack([each.stakes for each in rounds]),
            levels=np.array([section.level for section in self.sections]),
            points=points[order],
            counts=whole("counts"),
            squares=whole("squares"),
            owners=owners[order],
            # What was foregone of a point before it was placed says nothing of it now.
            foregone=np.zeros(len(order), dtype=np.intp),
            **{name: whole(name)[..., order] for name in _OF_A_POINT},
        )

    def audit_of(self, audit: Audit, index: int) -> Audit:
        """That of one section, as the audit of a probability."""
        rows = np.flatnonzero(owners_of(audit) == index)
        least, most = (ends[rows] - self.sections[index].level for ends in audit.ranges)
        rounds = tuple(_part(each, index) for each in audit.rounds)
        return Audit(rounds, np.column_stack([np.arange(len(rows)), least, most]))


_OF_A_POINT = "slots", "intensities", "entries"


def owners_of(audit: Audit) -> Indices:
    """The section of each point of a curve's audit."""
    return np.concatenate([np.asarray(each.owners) for each in audit.rounds])


def carried_over(rows: Floats) -> Floats:
    """A lower bound also holds for the later sections, and an upper one for the earlier."""
    lower, upper = np.maximum.accumulate(rows[:, 0]), np.minimum.accumulate(rows[::-1, 1])[::-1]
    return np.column_stack([lower, upper])


def _part(whole: Round, index: int) -> Round:
    own = whole.owners == index
    return replace(
        whole,
        known=whole.known[:, index],
        stakes=whole.stakes[:, index],
        levels=np.zeros(1),
        points=whole.points[own],
        foregone=whole.foregone[own],
        counts=whole.counts[..., [index]],
        squares=whole.squares[..., [index]],
        owners=None,
        **{name: getattr(whole, name)[..., own] for name in _OF_A_POINT},
    )
