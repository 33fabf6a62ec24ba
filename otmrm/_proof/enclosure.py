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
    # One for each of the formulas' margins.
    readers: tuple[Reader, ...]
    # One row for each call, in physical units.
    calls: Floats
    outputs: Floats
    # For each output, what the calls prove of it. The loads (the code's inputs) are multiplied by
    # that output's directions, so that it increases with all of them.
    orthants: tuple[Orthants, ...]
    # The value is that of this event, and points of the cube are read at its value of a parameter.
    event: Event = field(default_factory=Event)
    claim: Claim | None = None
    # For each output, turned so that `after` increases with it, what the claim proves of it.
    blends: tuple[Blends, ...] = ()

    @classmethod
    def empty(cls, formulas: Formulas, tolerance: float, claim: Claim | None = None) -> "Enclosure":
        count, size = formulas.directions.shape
        calls, outputs = np.empty((0, len(formulas.code.signs))), np.empty((0, count))
        readers, orthants = _readers(formulas, outputs), (Orthants.none(size),) * count
        return cls(formulas, tolerance, readers, calls, outputs, orthants, claim=claim)

    @property
    def reader(self) -> Reader:
        """That of the first margin. Its ways say which side of each output is the worse."""
        return self.readers[0]

    def __len__(self) -> int:
        return len(self.calls)

    def extended(self, calls: Floats, values: Floats) -> "Enclosure":
        """The enclosure with more calls, which must lie in the code's domain."""
        outputs = np.vstack([self.outputs, values.reshape(len(calls), self.outputs.shape[1])])
        calls, earlier = np.vstack([self.calls, calls]), self
        if formulas := self.formulas.seeing(calls, outputs, self.tolerance):
            earlier = Enclosure.empty(formulas, self.tolerance, self.claim).of_event(self.event)
        formulas, new = earlier.formulas, slice(len(earlier), None)
        bottoms, tops = formulas.corners(calls[new])
        orthants = tuple(
            old.joined(Orthants.of(signs * bottoms, signs * tops, column, self.tolerance))
            for old, signs, column in zip(
                earlier.orthants, formulas.directions, outputs[new].T, strict=True
            )
        )
        readers = _readers(formulas, outputs)
        blends = tuple(
            Blends.of(self.claim, way * signs, calls, way * column, self.tolerance)
            for way, signs, column in zip(readers[0].ways, formulas.signs, outputs.T, strict=True)
            if self.claim
        )
        return replace(
            earlier, readers=readers, calls=calls, outputs=outputs, orthants=orthants, blends=blends
        )

    def since(self, first: int) -> "Enclosure":
        """An enclosure that proves all that the calls from that row on add to the earlier ones."""
        if len(self.orthants) > 1 or len(self.readers) > 1 or self.claim:
            # A new call may blend with old ones, and its bound on one output or one margin may
            # combine with an old bound on another.
            return self
        rows = slice(first, None)
        orthants = (self.orthants[0][rows],)
        return replace(self, calls=self.calls[rows], outputs=self.outputs[rows], orthants=orthants)

    def of_event(self, event: Event) -> "Enclosure":
        return replace(self, event=event)

    def for_cuts(self) -> tuple["Enclosure", tuple[bool, bool]]:
        """An enclosure whose points may cut the event's boxes, and whether below, and above, them.

        It leaves out the parts of a condition that do not increase along the cube. A point that it
        proves failed then says nothing of the event.
        """
        event, margins = self.event, self.formulas.margins
        kept = event._replace(given=tuple(k for k in event.given if margins[k].increasing))
        below, above = (all(margins[k].whole_orthants[i] for k in kept.margins) for i in (0, 1))
        return self.of_event(kept), (below and kept == event, above and bool(kept.margins))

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
            return critical_ranges(self.of_event(self.event.failure), grid, inputs, window, sides)
        least, most = np.full((2, len(inputs)), -np.inf)
        if self.event.margin is not None:
            least, most = self.narrowing(inputs, window, sides, self.event.margin).values
        for margin in self.event.given:
            # The points that are known to be safe need not be tested against the condition.
            rows, held = np.flatnonzero(least <= window[1]), np.zeros(len(inputs), dtype=bool)
            low, high = self.narrowing(inputs[rows], (0.0, 0.0), sides, margin).values
            least[rows[low > 0.0]], held[rows] = np.inf, high <= 0.0
            most[~held] = np.inf
        return least, most

    def refined(
        self, inputs: Floats, window: Bounds, known: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """As `at`, for points whose ranges are `known` from fewer calls."""
        if grid := self.event.grid:
            margin = self.of_event(self.event.failure)
            return critical_ranges(margin, grid, inputs, window, known=known)
        return self.at(inputs, window)

    def narrowing(
        self,
        inputs: Floats,
        window: Window = EVERYWHERE,
        sides: tuple[int, ...] = (1, -1),
        margin: int = 0,
    ) -> Narrowing:
        """The bounds on one margin, with those on the outputs too."""
        return Narrowing(self, inputs, window, sides, margin)

    def value(self, inputs: Point, outputs: Floats | float) -> float:
        """The model's value where the code is known to give these outputs; NaN if in doubt."""
        if np.isnan(outputs).any():
            return np.nan
        low, high = self.reader.span(np.array([inputs]), np.reshape(outputs, (1, -1)))
        return float(low[0]) if np.isclose(low[0], high[0], 1e-9, 0.0) else np.nan


def _readers(formulas: Formulas, outputs: Floats) -> tuple[Reader, ...]:
    return tuple(margin.reader(outputs) for margin in formulas.margins)
