"""What the calls prove of the model's value at any point."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._measure.arrays import Flags, Floats
from .blends import Blends, Claim
from .blocks import Point
from .critical import critical_ranges
from .event import Event
from .formulas import Formulas, Reader
from .narrowing import Narrowing
from .orthants import EVERYWHERE, Bounds, Orthants, Window, decisive


@dataclass(frozen=True)
class Enclosure:
    """Bounds on the model's value at any point, from the calls so far.

    Each output of the code is monotone, so the calls bound it from below and from above. Under a
    claim of convexity, blends of the calls narrow those bounds. The formula `after` turns them into
    bounds on the model's value.

    Blends take time, so the methods take a *window* of values. A range is as narrow as the calls
    allow only inside the window, and beyond it may merely show on which side the value lies.
    """

    formulas: Formulas
    tolerance: float
    reader: Reader
    # One row for each call, in physical units.
    calls: Floats
    outputs: Floats
    # For each output, what the calls prove of it. The loads (the code's inputs) are multiplied by
    # that output's directions, so that it increases with all of them.
    orthants: tuple[Orthants, ...]
    # Points of the cube are read with the parameter at this event's value.
    event: Event = field(default_factory=Event)
    claim: Claim | None = None
    # For each output, turned so that `after` increases with it, what the claim proves of it.
    blends: tuple[Blends, ...] = ()

    @classmethod
    def empty(cls, formulas: Formulas, tolerance: float, claim: Claim | None = None) -> "Enclosure":
        count, size = formulas.directions.shape
        calls, outputs = np.empty((0, len(formulas.code.signs))), np.empty((0, count))
        reader, orthants = formulas.reader(outputs), (Orthants.none(size),) * count
        return cls(formulas, tolerance, reader, calls, outputs, orthants, claim=claim)

    def __len__(self) -> int:
        return len(self.calls)

    def extended(self, calls: Floats, values: Floats) -> "Enclosure":
        """The enclosure with more calls, which must lie in the code's domain."""
        formulas, outputs = self.formulas, values.reshape(len(calls), self.outputs.shape[1])
        bottoms, tops = formulas.corners(calls)
        orthants = tuple(
            old.joined(Orthants.of(signs * bottoms, signs * tops, column, self.tolerance))
            for old, signs, column in zip(
                self.orthants, formulas.directions, outputs.T, strict=True
            )
        )
        calls, outputs = np.vstack([self.calls, calls]), np.vstack([self.outputs, outputs])
        reader = formulas.reader(outputs)
        blends = tuple(
            Blends.of(self.claim, way * signs, calls, way * column, self.tolerance)
            for way, signs, column in zip(reader.ways, formulas.signs, outputs.T, strict=True)
            if self.claim
        )
        return replace(
            self, reader=reader, calls=calls, outputs=outputs, orthants=orthants, blends=blends
        )

    def since(self, first: int) -> "Enclosure":
        """An enclosure that proves all that the calls from that row on add to the earlier ones."""
        if len(self.orthants) > 1 or self.claim:
            # A new call may blend with old ones, and its bound on one output may combine with an
            # old bound on another.
            return self
        rows = slice(first, None)
        orthants = (self.orthants[0][rows],)
        return replace(self, calls=self.calls[rows], outputs=self.outputs[rows], orthants=orthants)

    def of_event(self, event: Event) -> "Enclosure":
        return replace(self, event=event)

    def inputs_at(self, points: Floats) -> Floats:
        return self.formulas.inputs_at(self.event.place(points))

    def enclose(self, points: Floats, window: Window = EVERYWHERE) -> tuple[Floats, Floats]:
        """The least and the most that the oriented value can be at points of the cube."""
        return self.at(self.inputs_at(points), window=window)

    def proves(self, points: Floats, window: Bounds) -> tuple[Flags, Flags]:
        """Which points of the cube it proves failed, and which safe."""
        if not self.event.grid:
            return decisive(*self.enclose(points, window), window)
        # Critical values are slow to bound inside the window, and only its ends matter here.
        inputs, (low, high) = self.inputs_at(points), window
        least, most = self.at(inputs, (high, high), (1,))[0], np.full(len(points), np.inf)
        most[least <= high] = self.at(inputs[least <= high], (low, low), (-1,))[1]
        return decisive(least, most, window)

    def at(
        self, inputs: Floats, window: Window = EVERYWHERE, sides: tuple[int, ...] = (1, -1)
    ) -> tuple[Floats, Floats]:
        """As `enclose`, at inputs of the model. Only those `sides` are bounded.

        In the event of a design value, these are bounds on the critical values.
        """
        if grid := self.event.grid:
            return critical_ranges(self.of_event(self.event.margin), grid, inputs, window, sides)
        return self.narrowing(inputs, window, sides).values

    def refined(
        self, inputs: Floats, window: Bounds, known: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """As `at`, for points whose ranges are `known` from fewer calls."""
        if grid := self.event.grid:
            margin = self.of_event(self.event.margin)
            return critical_ranges(margin, grid, inputs, window, known=known)
        return self.at(inputs, window)

    def narrowing(
        self,
        inputs: Floats,
        window: Window = EVERYWHERE,
        sides: tuple[int, ...] = (1, -1),
    ) -> Narrowing:
        """The bounds on the model's value, with those on the outputs too."""
        return Narrowing(self, inputs, window, sides)

    def value(self, inputs: Point, outputs: Floats | float) -> float:
        """The model's value where the code is known to give these outputs; NaN if in doubt."""
        if np.isnan(outputs).any():
            return np.nan
        low, high = self.reader.span(np.array([inputs]), np.reshape(outputs, (1, -1)))
        return float(low[0]) if np.isclose(low[0], high[0], 1e-9, 0.0) else np.nan
