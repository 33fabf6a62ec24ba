"""The evaluations of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._measure.arrays import Floats, cell_middles
from .blocks import Point, Stage
from .enclosure import Enclosure
from .space import Space


class Design:
    """Evaluated points with their oriented values, and the points where the model gave none."""

    def __init__(self, space: Space, tolerance: float = 0.0) -> None:
        self.space, self.tolerance = space, tolerance
        self.inputs = np.empty((0, len(space.signs)))
        self.values = np.empty(0)
        self.bottoms = np.empty((0, space.measure.dimension))
        self.tops = self.bottoms
        self.crashes = self.bottoms
        self.stages: list[Stage] = []
        # The value at each point that is not to be called again; NaN if it is not known.
        self.seen: dict[Point, float] = {}

    def __len__(self) -> int:
        return len(self.values)

    @property
    def enclosure(self) -> Enclosure:
        return Enclosure.of(self.bottoms, self.tops, self.values, self.tolerance)

    def add(self, points: Sequence[Point], values: Sequence[Any], stage: Stage) -> slice:
        """Append evaluations, NaN for no value, and return the rows that they take."""
        first = len(self)
        if points:
            self.seen.update(zip(points, values, strict=True))
            inputs, outputs = np.array(points), np.array(values)
            bottoms, tops = self.space.corners(inputs)
            valid = ~np.isnan(outputs).reshape(len(points), -1).any(axis=1)
            self.inputs = np.concatenate([self.inputs, inputs[valid]])
            self.values = np.concatenate([self.values, outputs[valid]])
            self.bottoms = np.concatenate([self.bottoms, bottoms[valid]])
            self.tops = np.concatenate([self.tops, tops[valid]])
            crashed = ~valid & self.space.holds(inputs)
            self.crashes = np.concatenate([self.crashes, cell_middles(bottoms, tops)[crashed]])
            self.stages += [stage] * (len(self) - first)
        return slice(first, len(self))

    def implied(self, point: Point, window: tuple[float, float]) -> float | None:
        """What a call at the point would tell, if that is known: see `Entry.value`.

        The order of the physical inputs decides, since it is free of rounding.
        """
        # A noisy model has no one value at a point, so that a proved sign says more there.
        if not np.isnan(self.seen.get(point, np.nan)) and not self.tolerance:
            return self.seen[point]
        piece = next(piece for piece in self.space.pieces if piece.holds(np.array([point]))[0])
        rows = piece.holds(self.inputs)
        oriented, query = piece.oriented(self.inputs[rows]), piece.oriented(np.array([point]))
        calls = Enclosure.of(oriented, oriented, self.values[rows], self.tolerance)
        failed, safe = calls.proves(query, window)
        return -np.inf if failed[0] else np.inf if safe[0] else self.seen.get(point)

    def locate(self, point: Floats) -> Point:
        """The inputs at one point of the cube."""
        return tuple(self.space.physical(point[None])[0].tolist())
