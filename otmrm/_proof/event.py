"""An event: the set of points whose volume a run measures."""

from typing import NamedTuple

import numpy as np

from .._measure.arrays import Floats
from .._measure.measure import Measure
from .orthants import Bounds, Orthants
from .parameter_grid import ParameterGrid


class Event(NamedTuple):
    """The event that the model's oriented value is at most a `level`.

    The events of a fragility each fix the parameter: the model is read with one `axis` of the cube
    at a `coordinate`. Such an event is still a set of the whole cube, which ignores that axis.

    The level of a quantile's event is not known. It is the least one at which the volume reaches
    the `tail`, or exceeds it if that is `strict`.

    The event of a design value has a `grid` on its axis. It is a quantile's event, in which the
    critical value of a point takes the place of the model's value.

    A model may have several `Formulas.margins`, which are read from the same calls. The value is
    that of one `margin`, or minus infinity for None. It is plus infinity wherever one of the
    margins that are `given` is positive, so that the event lies inside that condition.
    """

    level: float = 0.0
    axis: int | None = None
    coordinate: float = 0.5
    tail: float | None = None
    strict: bool = False
    grid: ParameterGrid | None = None
    margin: int | None = 0
    given: tuple[int, ...] = ()

    @property
    def margins(self) -> tuple[int, ...]:
        """All the margins that the event reads."""
        return self.given if self.margin is None else (self.margin, *self.given)

    @property
    def failure(self) -> "Event":
        """The event that the model fails with the parameter at the `coordinate`."""
        return self._replace(tail=None, strict=False, grid=None)

    def proving(self, threshold: float, side: int) -> "Event":
        """The same event, whose `place` is where a call can put points on that side of a level."""
        if not (grid := self.grid):
            return self
        return self._replace(coordinate=float(grid.places[grid.positions(threshold, side)]))

    @property
    def window(self) -> Bounds:
        """The values between which the level is known to lie before any call."""
        return (self.level, self.level) if self.tail is None else (-np.inf, np.inf)

    def place(self, points: Floats, coordinate: float | None = None) -> Floats:
        """The points with the fixed axis, if any, at the event's coordinate or at another."""
        if self.axis is None:
            return points
        points = points.copy()
        points[..., self.axis] = self.coordinate if coordinate is None else coordinate
        return points

    def spanning(self, bottoms: Floats, tops: Floats) -> tuple[Floats, Floats]:
        """The same cells, stretched over the whole of the fixed axis."""
        return self.place(bottoms, 0.0), self.place(tops, 1.0)

    def measure(self, whole: Measure) -> Measure:
        return whole if self.axis is None else whole.holding(self.axis)

    def orthants(self, calls: Orthants) -> Orthants:
        """What calls at any value of the parameter prove of the model at the event's value."""
        if self.axis is None:
            return calls
        if self.grid:
            return Orthants(*self.spanning(calls.bottoms, calls.tops), *self.grid.ranges(calls))
        least = np.where(calls.bottoms[:, self.axis] > self.coordinate, -np.inf, calls.least)
        most = np.where(calls.tops[:, self.axis] < self.coordinate, np.inf, calls.most)
        return Orthants(*self.spanning(calls.bottoms, calls.tops), least, most)
