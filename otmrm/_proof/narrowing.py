"""Narrow the bounds at some points, by the orthants, the bevels and the blends of an enclosure."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._measure.arrays import Floats, Indices
from .orthants import Window

if TYPE_CHECKING:
    from .enclosure import Enclosure


class Narrowing:
    """The bounds at some inputs of the model, which the cheapest proofs narrow first.

    It starts from the orthants. A *side* is 1 for the lower bounds, and -1 for the upper ones.
    """

    def __init__(
        self, enclosure: "Enclosure", inputs: Floats, slack: Floats | float, window: Window
    ) -> None:
        self._enclosure, self._inputs, formulas = enclosure, inputs, enclosure.formulas
        self._low, self._high = (np.broadcast_to(end, len(inputs)) for end in window)
        self._loads = loads = formulas.before(inputs)
        self._inside = formulas.in_domain(loads)
        # For each side, the outputs that give that bound, NaN if unknown, and the bound itself.
        self.outputs: dict[int, Floats] = {}
        self._ends: dict[int, Floats] = {}
        for side in (1, -1):
            ways = side * enclosure.reader.ways
            columns = zip(enclosure.orthants, formulas.directions, ways, strict=True)
            bounds = [own.bound(signs * loads + way * slack, way) for own, signs, way in columns]
            self.outputs[side] = np.where(self._inside[:, None], np.column_stack(bounds), np.nan)
            self._ends[side] = self._read(slice(None), self.outputs[side], side)

    @property
    def values(self) -> tuple[Floats, Floats]:
        return self._ends[1], self._ends[-1]

    @property
    def open_rows(self) -> Indices:
        """The points that may still lie in the window, and of which calls can prove anything."""
        least, most = self.values
        return np.flatnonzero((least <= self._high) & (most > self._low) & self._inside)

    @cached_property
    def calls(self) -> Floats:
        """The inputs of the code at the points that the orthants left open, in physical units."""
        calls = np.full((len(self._inputs), self._enclosure.calls.shape[1]), np.nan)
        rows = self.open_rows
        calls[rows] = self._enclosure.formulas.in_units(self._loads[rows])
        return calls

    def use_bevels(self) -> None:
        for output, blends in enumerate(self._enclosure.blends):
            bevels = [bevel for owner, bevel in self._enclosure.bevels if owner == output]
            if not bevels or not len(rows := self.open_rows):
                continue
            coordinates = blends.coordinates(self.calls[rows])
            least, left = np.full(len(rows), np.nan), np.arange(len(rows))
            for bevel in bevels:
                inside = blends.inside(coordinates, bevel)
                least[left[inside]] = bevel.least
                left, coordinates = left[~inside], coordinates[~inside]
            self._narrow(rows, output, 1, least)

    def use_blends(self, side: int) -> None:
        """For each output in turn, bisect among the bounds that the calls could prove of it."""
        for output, blends in enumerate(self._enclosure.blends):
            if not len(rows := self.open_rows):
                return
            prove, steps = blends.least if side > 0 else blends.most, self._steps(output, side)
            first, last = self._useful_steps(rows, output, side)
            while (seeking := first <= last).any():
                rows, first, last = rows[seeking], first[seeking], last[seeking]
                middle = (first + last + 1) // 2
                found = prove(self.calls[rows], side * steps[middle])
                self._narrow(rows, output, side, found)
                first = np.where(np.isnan(found), first, _past(steps, side * found))
                last = np.where(np.isnan(found), middle - 1, last)

    def needs(self, rows: Indices, output: int) -> Floats:
        """The lower bound on a turned output that would put each point over the window."""
        steps = self._steps(output, 1)
        return np.append(steps, np.nan)[self._first_step(rows, output, 1, self._high, False)]

    def _steps(self, output: int, side: int) -> Floats:
        """The bounds that calls prove of a turned output, times the side, from the loosest on."""
        proved = self._enclosure.blends[output].proved
        return np.unique(proved.least if side > 0 else -proved.most)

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
        ways, steps = side * self._enclosure.reader.ways, self._steps(output, side)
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
        return np.asarray(self._enclosure.reader.ways[output] * self.outputs[side][rows, output])

    def _narrow(self, rows: Indices, output: int, side: int, found: Floats) -> None:
        """Take bounds on a turned output, NaN for none, where they are sharper than the present."""
        sharper = ~np.isnan(found) & ~(side * found <= side * self._turned(rows, output, side))
        rows, outputs = rows[sharper], self.outputs[side]
        outputs[rows, output] = self._enclosure.reader.ways[output] * found[sharper]
        ends = np.maximum(
            side * self._ends[side][rows], side * self._read(rows, outputs[rows], side)
        )
        self._ends[side][rows] = side * ends

    def _read(self, rows: Indices | slice, outputs: Floats, side: int) -> Floats:
        """The bound on the model's value that follows from these bounds on the outputs."""
        known, values = ~np.isnan(outputs).any(axis=1), np.full(len(outputs), np.nan)
        values[known] = self._enclosure.reader.bound(
            self._inputs[rows][known], outputs[known], side
        )
        return np.where(np.isnan(values), -side * np.inf, values)


def _past(steps: Floats, bounds: Floats) -> Indices:
    """The first step that is sharper than each bound. For NaN it is the number of steps."""
    return np.searchsorted(steps, bounds, "right")
