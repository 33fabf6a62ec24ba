"""What evaluations of an increasing function prove of its value above them and below them."""

from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .dominance import above_any, below_any, first_above

Bounds = tuple[float, float]
# The values between which an enclosure is to be sharp: the same for all points, or each its own.
Window = tuple[Floats | float, Floats | float]
EVERYWHERE = -np.inf, np.inf


@dataclass(frozen=True)
class Orthants:
    """Bounds on an increasing function, with one row for each evaluation.

    The value is at least `least` at every point above the row's bottom, and at most `most` at every
    point below its top. The bottom and the top differ where an input has an atom.
    """

    bottoms: Floats
    tops: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(
        cls, bottoms: Floats, tops: Floats, values: Floats, tolerance: float = 0.0
    ) -> "Orthants":
        """Values at ordered points may be reversed by as much as the `tolerance`."""
        if not tolerance:
            return cls(bottoms, tops, values, values)
        least, most = (
            np.where(np.isinf(values), values, np.nextafter(values + way * tolerance, way * np.inf))
            for way in (-1.0, 1.0)
        )
        return cls(bottoms, tops, least, most)

    @classmethod
    def none(cls, dimension: int) -> "Orthants":
        return cls.of(np.empty((0, dimension)), np.empty((0, dimension)), np.empty(0))

    def __len__(self) -> int:
        return len(self.least)

    def __getitem__(self, rows: slice | Flags | Indices) -> "Orthants":
        return Orthants(*(column[rows] for column in vars(self).values()))

    def joined(self, other: "Orthants") -> "Orthants":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Orthants(*map(np.concatenate, pairs))

    def bound(self, points: Floats, side: float) -> Floats:
        """The least (`side` 1) or the most (-1) that the value can be; NaN if no row tells."""
        corners, values = (self.bottoms, self.least) if side > 0 else (self.tops, self.most)
        sharpest_first = np.argsort(-side * values, kind="stable")
        rows = first_above(-side * points, -side * corners[sharpest_first])
        return np.append(values[sharpest_first], np.nan)[rows]

    def enclose(self, points: Floats, window: Window = EVERYWHERE) -> tuple[Floats, Floats]:
        """The least and the most that the value can be at each point, whatever the window."""
        return np.fmax(self.bound(points, 1), -np.inf), np.fmin(self.bound(points, -1), np.inf)

    def proves(self, points: Floats, window: Bounds) -> tuple[Flags, Flags]:
        """Which points it proves failed, and which safe. It is faster than `enclose`."""
        failed, safe = self.decisive(window)
        return below_any(points, self.tops[failed]), above_any(points, self.bottoms[safe])

    def decisive(self, window: Bounds) -> tuple[Flags, Flags]:
        """The rows that prove their lower orthant failed, and those that prove the upper safe."""
        return decisive(self.least, self.most, window)


def decisive(least: Floats, most: Floats, window: Bounds) -> tuple[Flags, Flags]:
    """Which ranges of values are failed, and which safe.

    The window holds the limit state. Values up to its start are failed, and other values from its
    end on are safe. For a probability it is a single threshold.
    """
    return most <= window[0], (least > window[0]) & (least >= window[1])
