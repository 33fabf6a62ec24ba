"""The evaluations of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._measure.arrays import Floats, cell_middles
from .blocks import Point, Stage
from .orthants import Bounds, Orthants
from .space import Space


class Design:
    """Evaluated points with their values, and the points where the model gave none.

    A value is the model's oriented value, or a row of the code's outputs for a grey box.
    """

    def __init__(self, space: Space, tolerance: float = 0.0, shape: tuple[int, ...] = ()) -> None:
        self.space, self.tolerance = space, tolerance
        self.inputs = np.empty((0, len(space.signs)))
        self.values = np.empty((0, *shape))
        self.bottoms = np.empty((0, space.measure.dimension))
        self.tops = self.bottoms
        self.crashes = self.bottoms
        self.stages: list[Stage] = []
        # The value at each point that is not to be called again; NaN if it is not known.
        self.seen: dict[Point, Any] = {}

    def __len__(self) -> int:
        return len(self.values)

    def add(self, points: Sequence[Point], values: Sequence[Any], stage: Stage) -> slice:
        """Append evaluations, NaN for no value, and return the rows that they take."""
        first = len(self)
        if points:
            self.seen.update(zip(points, values, strict=True))
            inputs, outputs = np.array(points), np.empty((len(points), *self.values.shape[1:]))
            for row, value in enumerate(values):
                outputs[row] = value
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

    def side(self, point: Point, window: Bounds) -> float | None:
        """Minus infinity if the evaluations prove the point failed, and infinity if safe.

        The order of the physical inputs decides, since it is free of rounding.
        """
        piece = next(piece for piece in self.space.pieces if piece.holds(np.array([point]))[0])
        rows = piece.holds(self.inputs)
        oriented, query = piece.oriented(self.inputs[rows]), piece.oriented(np.array([point]))
        calls = Orthants.of(oriented, oriented, self.values[rows], self.tolerance)
        failed, safe = calls.proves(query, window)
        return -np.inf if failed[0] else np.inf if safe[0] else None

    def known(self, point: Point, window: Bounds) -> float | None:
        """The `side` of the point if it is proved, else its value if it was called, else None."""
        return self.side(point, window) or self.seen.get(point)

    def locate(self, point: Floats) -> Point:
        """The inputs at one point of the cube."""
        return tuple(self.space.physical(point[None])[0].tolist())
