"""What the evaluations prove of the model's value at other points."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .dominance import above_any, below_any, order_matrix

# This many evaluations are compared with the points at once, which bounds the memory.
_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class Enclosure:
    """A row says: the value is at least `least` above its bottom, at most `most` below its top."""

    bottoms: Floats
    tops: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(
        cls, bottoms: Floats, tops: Floats, values: Floats, tolerance: float = 0.0
    ) -> "Enclosure":
        """That of a model whose values at ordered points are reversed by `tolerance` at most."""
        if not tolerance:
            return cls(bottoms, tops, values, values)
        least, most = (
            np.where(np.isinf(values), values, np.nextafter(values + way * tolerance, way * np.inf))
            for way in (-1.0, 1.0)
        )
        return cls(bottoms, tops, least, most)

    def __len__(self) -> int:
        return len(self.least)

    def __getitem__(self, rows: slice | Flags | Indices) -> "Enclosure":
        return Enclosure(*(column[rows] for column in vars(self).values()))

    def joined(self, other: "Enclosure") -> "Enclosure":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Enclosure(*map(np.concatenate, pairs))

    def enclose(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the most that the value can be at each point."""
        least, most = np.full(len(points), -np.inf), np.full(len(points), np.inf)
        for first in range(0, len(self), _ROWS_AT_ONCE):
            some = self[first : first + _ROWS_AT_ONCE]
            above, below = order_matrix(-points, -some.bottoms), order_matrix(points, some.tops)
            least = np.maximum(least, np.where(above, some.least[:, None], -np.inf).max(axis=0))
            most = np.minimum(most, np.where(below, some.most[:, None], np.inf).min(axis=0))
        return least, most

    def proves(self, points: Floats, window: tuple[float, float]) -> tuple[Flags, Flags]:
        """Which points it proves failed, and which safe. It is much faster than `enclose`."""
        failed, safe = self.decisive(window)
        return below_any(points, self.tops[failed]), above_any(points, self.bottoms[safe])

    def decisive(self, window: tuple[float, float]) -> tuple[Flags, Flags]:
        """The rows that prove their lower orthant failed, and those that prove the upper safe."""
        return decisive(self.least, self.most, window)


def decisive(least: Floats, most: Floats, window: tuple[float, float]) -> tuple[Flags, Flags]:
    """Which ranges are failed, and which safe.

    Values up to the window's start are failed, and other values from its end on are safe.
    """
    return most <= window[0], (least > window[0]) & (least >= window[1])


class Ranges(Protocol):
    """Whatever bounds the values at points of the cube, from so many calls."""

    def __len__(self) -> int: ...

    def enclose(self, points: Floats) -> tuple[Floats, Floats]: ...
