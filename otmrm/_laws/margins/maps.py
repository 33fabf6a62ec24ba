"""Monotone changes of variable, whose inverses round in a chosen direction."""

from abc import ABC, abstractmethod

import numpy as np

from ..._measure.arrays import Floats
from .measures import Diffuse, landmarks
from .numerics import nudge


class Map(ABC):
    increasing = True

    @abstractmethod
    def forward(self, points: Floats) -> Floats: ...

    @abstractmethod
    def inverse(self, values: Floats, way: Floats) -> Floats:
        """The points with these values, rounded up where `way` is 1 and down where it is -1."""


class Affine(Map):
    def __init__(self, scale: float, shift: float = 0.0) -> None:
        self.scale, self.shift = scale, shift
        self.increasing = scale > 0.0
        self.exact = abs(scale) == 1.0 and shift == 0.0

    def forward(self, points: Floats) -> Floats:
        return self.scale * points + self.shift

    def inverse(self, values: Floats, way: Floats) -> Floats:
        if self.exact:
            return self.scale * values
        # The margin also covers a scale that is itself a rounded quotient.
        return nudge((values - self.shift) / self.scale, way, 3.0)


class Exp(Map):
    def forward(self, points: Floats) -> Floats:
        return np.exp(points)

    def inverse(self, values: Floats, way: Floats) -> Floats:
        return nudge(np.log(np.maximum(values, 0.0)), way, 2.0)


class Expm1(Map):
    def forward(self, points: Floats) -> Floats:
        return np.expm1(points)

    def inverse(self, values: Floats, way: Floats) -> Floats:
        return nudge(np.log1p(np.maximum(values, -1.0)), way, 2.0)


class Log(Map):
    def forward(self, points: Floats) -> Floats:
        return np.log(points)

    def inverse(self, values: Floats, way: Floats) -> Floats:
        return nudge(np.exp(values), way, 2.0)


class Root(Map):
    """The root of a positive variable, of any order but 0."""

    def __init__(self, order: float) -> None:
        self._order = order
        self.increasing = order > 0.0

    def forward(self, points: Floats) -> Floats:
        return np.abs(points) ** (1.0 / self._order)

    def inverse(self, values: Floats, way: Floats) -> Floats:
        return nudge(np.abs(np.maximum(values, 0.0)) ** self._order, way, 2.0)


class Image(Diffuse):
    """The measure carried by a monotone map."""

    def __init__(self, source: Diffuse, change: Map) -> None:
        self._source, self._change = source, change
        self.explicit = source.explicit
        self.low, self.high = sorted(change.forward(np.array([source.low, source.high])).tolist())

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        ends = np.concatenate([a, b] if self._change.increasing else [b, a])
        points = self._change.inverse(ends, np.concatenate([-bias, bias]))
        return self._source.mass(points[: len(a)], points[len(a) :], bias)

    def nodes(self) -> Floats:
        return self._change.forward(landmarks(self._source))

    def locate(self, masses: Floats, upper: bool) -> Floats:
        return self._change.forward(self._source.locate(masses, upper == self._change.increasing))


def image(source: Diffuse, *changes: Map) -> Diffuse:
    """The measure carried by each map in turn."""
    for change in changes:
        if not (isinstance(change, Affine) and change.exact and change.increasing):
            source = Image(source, change)
    return source
