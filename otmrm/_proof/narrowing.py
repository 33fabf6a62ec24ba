"""Narrow the bounds at some points, by the orthants and the blends of an enclosure."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._measure.arrays import Floats, Indices
from .orthants import Window

if TYPE_CHECKING:
    from .enclosure import Enclosure


class Narrowing:
    """The bounds at some inputs of the model, which the orthants narrow first, and then the blends.

    A *side* is 1 for the lower bounds, and -1 for the upper ones.
    """

    def __init__(
        self,
        enclosure: "Enclosure",
        inputs: Floats,
        window: Window,
        sides: tuple[int, ...],
        margin: int,
    ) -> None:
        self._enclosure, self._inputs = enclosure, inputs
        formulas, self._reader = enclosure.formulas.margins[margin], enclosure.readers[margin]
        # -1 for the outputs that the blends turn the other way than this margin does.
        self._turns = self._reader.ways * enclosure.reader.ways
        self._low, self._high = (np.broadcast_to(end, len(inputs)) for end in window)
        self._loads = formulas.before(inputs)
        self._inside, shape = formulas.in_domain(self._loads), (len(inputs), len(formulas.signs))
        # For each side, the outputs that give that bound, NaN if unknown, and the bound itself.
        self.outputs = {side: np.full(shape, np.nan) for side in (1, -1)}
        self._ends = {side: np.full(len(inputs), -side * np.inf) for side in (1, -1)}
        self._use_orthants(slice(None), sides[0])
        self._use_blends(sides[0])
        for side in sides[1:]:
            # With blends, nearly all the points of a sample are now known to be safe.
            self._use_orthants(self._open_rows if enclosure.blends else slice(None), side)
            self._use_blends(side)

    @property
    def values(self) -> tuple[Floats, Floats]:
        return self._ends[1], self._ends[-1]

    @property
    def _open_rows(self) -> Indices:
        """The points that may still lie in the window, and of which calls can prove anything."""
        least, most = self.values
        return np.flatnonzero((least <= self._high) & (most > self._low) & self._inside)

    @cached_property
    def _calls(self) -> Floats:
        """The inputs of the code at the points that were open at first, in physical units."""
        calls = np.full((len(self._inputs), self._enclosure.calls.shape[1]), np.nan)
        rows = self._open_rows
        calls[rows] = self._enclosure.formulas.in_units(self._loads[rows])
        return calls

    def _use_orthants(self, rows: Indices | slice, side: int) -> None:
        enclosure, loads = self._enclosure, self._loads[rows]
        ways = side * self._reader.ways
        columns = zip(enclosure.orthants, enclosure.formulas.directions, ways, strict=True)
        bounds = [own.bound(signs * loads, way) for own, signs, way in columns]
        outputs = np.where(self._inside[rows, None], np.column_stack(bounds), np.nan)
        self.outputs[side][rows], self._ends[side][rows] = outputs, self._read(rows, outputs, side)

    def _use_blends(self, side: int) -> None:
        """For each output in turn, bisect among the bounds that the calls could prove of it."""
        for output, blends in enumerate(self._enclosure.blends):
            if not len(rows := self._open_rows):
                return
            turn, steps = self._turns[output], self._steps(output, side)
            prove = blends.least if side * turn > 0 else blends.most
            first, last = self._useful_steps(rows, output, side)
            while (seeking := first <= last).any():
                rows, first, last = rows[seeking], first[seeking], last[seeking]
                middle = (first + last + 1) // 2
                found = turn * prove(self._calls[rows], side * turn * steps[middle])
                self._narrow(rows, output, side, found)
                first = np.where(np.isnan(found), first, _past(steps, side * found))
                last = np.where(np.isnan(found), middle - 1, last)

    def _steps(self, output: int, side: int) -> Floats:
        """The bounds that calls prove of a turned output, times the side, from the loosest on."""
        proved = self._enclosure.blends[output].proved
        return np.unique(proved.least if side * self._turns[output] > 0 else -proved.most)

    def _useful_steps(self, rows: Indices, output: int, side: int) -> tuple[Indices, Indices]:
        """The first step that may bring each point's bound into the window, and the last needed."""
        steps, (near, far) = self._steps(output, side), (self._low, self._high)[::side]
        first = last = self._first_step(rows, output, side, far, False)
        if len(self._enclosure.blends) > 1 or (near[rows] != far[rows]).any():
            first = self._first_step(rows, output, side, near, True)
        own, other = (self._turned(rows, output, each) for each in (side, -side))
        first = np.maximum(first, np.where(np.isnan(own), 0, _past(steps, side * own)))
        return first, np.minimum(last, _past(steps, side * other) - 1)

    def _first_step(
        self, rows: Indices, output: int, side: int, edge: Floats, hopeful: bool
    ) -> Indices:
        """The first step that takes each point's bound across the edge, or the number of steps.

        The other outputs are at their present bounds or, if `hopeful`, at their sharpest steps.
        """
        ways, steps = side * self._reader.ways, self._steps(output, side)
        table = self.outputs[side][rows]
        if hopeful:
            table[:] = [way * self._steps(each, side)[-1] for each, way in enumerate(ways)]
        first, last = np.zeros(len(rows), dtype=np.intp), np.full(len(rows), len(steps))
        for _ in range(len(steps).bit_length()):
            middle = np.minimum((first + last) // 2, len(steps) - 1)
            table[:, output] = ways[output] * steps[middle]
            across = (self._read(rows, table, side) > edge[rows]) == (side > 0)
            first, last = np.where(across, first, middle + 1), np.where(across, middle, last)
        return last

    def _turned(self, rows: Indices, output: int, side: int) -> Floats:
        return np.asarray(self._reader.ways[output] * self.outputs[side][rows, output])

    def _narrow(self, rows: Indices, output: int, side: int, found: Floats) -> None:
        """Take bounds on a turned output, NaN for none, where they are sharper than the present."""
        sharper = ~np.isnan(found) & ~(side * found <= side * self._turned(rows, output, side))
        rows, outputs = rows[sharper], self.outputs[side]
        outputs[rows, output] = self._reader.ways[output] * found[sharper]
        ends = np.maximum(
            side * self._ends[side][rows], side * self._read(rows, outputs[rows], side)
        )
        self._ends[side][rows] = side * ends

    def _read(self, rows: Indices | slice, outputs: Floats, side: int) -> Floats:
        """The bound on the model's value that follows from these bounds on the outputs."""
        known, values = ~np.isnan(outputs).any(axis=1), np.full(len(outputs), np.nan)
        values[known] = self._reader.bound(self._inputs[rows][known], outputs[known], side)
        return np.where(np.isnan(values), -side * np.inf, values)


def _past(steps: Floats, bounds: Floats) -> Indices:
    """The first step that is sharper than each bound. For NaN it is the number of steps."""
    return np.searchsorted(steps, bounds, "right")
