"""What the calls prove of the model's value at any point."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._measure.arrays import Flags, Floats
from .blocks import Point
from .event import Event
from .formulas import Formulas, Reader
from .orthants import Bounds, Orthants, decisive


@dataclass(frozen=True)
class Enclosure:
    """Bounds on the model's value at any point, from the calls so far.

    Each output of the code is monotone, so the calls bound it from below and from above. The
    formula `after` turns those bounds into bounds on the model's value.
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

    @classmethod
    def empty(cls, formulas: Formulas, tolerance: float) -> "Enclosure":
        count, size = formulas.directions.shape
        calls, outputs = np.empty((0, len(formulas.code.signs))), np.empty((0, count))
        orthants = (Orthants.none(size),) * count
        return cls(formulas, tolerance, formulas.reader(outputs), calls, outputs, orthants)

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
        return replace(self, reader=reader, calls=calls, outputs=outputs, orthants=orthants)

    def since(self, first: int) -> "Enclosure":
        """An enclosure that proves all that the calls from that row on add to the earlier ones."""
        if len(self.orthants) > 1:
            # A new bound on one output may combine with an old bound on another.
            return self
        rows = slice(first, None)
        orthants = (self.orthants[0][rows],)
        return replace(self, calls=self.calls[rows], outputs=self.outputs[rows], orthants=orthants)

    def of_event(self, event: Event) -> "Enclosure":
        return replace(self, event=event)

    def inputs_at(self, points: Floats) -> Floats:
        return self.formulas.inputs_at(self.event.place(points))

    def enclose(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the most that the oriented value can be at points of the cube."""
        return self.at(self.inputs_at(points))

    def proves(self, points: Floats, window: Bounds) -> tuple[Flags, Flags]:
        """Which points of the cube it proves failed, and which safe."""
        return decisive(*self.enclose(points), window)

    def at(self, inputs: Floats, slack: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """As `enclose`, at inputs of the model. A load within `slack` of a call's is a tie."""
        loads, ends = self.formulas.before(inputs), []
        for side in (1.0, -1.0):
            outputs, values = self.outputs_at(loads, side, slack), np.full(len(inputs), np.nan)
            known = ~np.isnan(outputs).any(axis=1)
            values[known] = self.reader.bound(inputs[known], outputs[known], side)
            ends.append(np.where(np.isnan(values), -side * np.inf, values))
        return ends[0], ends[1]

    def outputs_at(self, loads: Floats, side: float, slack: Floats | float = 0.0) -> Floats:
        """The outputs that give the least value (`side` 1) or the most (-1); NaN if unknown."""
        columns = zip(self.orthants, self.formulas.directions, side * self.reader.ways, strict=True)
        bounds = [own.bound(signs * loads + way * slack, way) for own, signs, way in columns]
        return np.where(self.formulas.in_domain(loads)[:, None], np.column_stack(bounds), np.nan)

    def value(self, inputs: Point, outputs: Floats | float) -> float:
        """The model's value where the code is known to give these outputs; NaN if in doubt."""
        if np.isnan(outputs).any():
            return np.nan
        low, high = self.reader.span(np.array([inputs]), np.reshape(outputs, (1, -1)))
        return float(low[0]) if np.isclose(low[0], high[0], 1e-9, 0.0) else np.nan
