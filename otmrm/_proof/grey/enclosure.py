"""What the calls of the code prove of the whole model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._measure.arrays import Flags, Floats
from ..dominance import first_above
from ..enclosure import decisive
from .extremes import FAR, ExtremeReader
from .formulas import Formulas


@dataclass(frozen=True)
class CodeEnclosure:
    """Dominance in the code's inputs encloses its outputs, and `after` carries that over."""

    formulas: Formulas
    # One row for each call in the code's domain.
    calls: Floats
    outputs: Floats
    tolerance: float

    def __len__(self) -> int:
        return len(self.calls)

    @cached_property
    def ways(self) -> Floats:
        return self.formulas.ways(self.outputs)

    @cached_property
    def reader(self) -> ExtremeReader:
        return ExtremeReader(self.formulas.after, self.ways, self.outputs)

    def enclose(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the most that the oriented value can be at points of the cube."""
        return self.at(self.formulas.space.physical(points))

    def proves(self, points: Floats, window: tuple[float, float]) -> tuple[Flags, Flags]:
        """Which points it proves failed, and which safe."""
        return decisive(*self.enclose(points), window)

    def at(self, inputs: Floats, slack: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """As `enclose`, in physical units. A code's input that is within `slack` is a tie."""
        loads = self.formulas.before(inputs)
        least, most = (
            self._carried(inputs, self._ends(loads, side, slack), side) for side in (1.0, -1.0)
        )
        return least, most

    def outputs_at(self, loads: Floats, side: float, slack: Floats | float = 0.0) -> Floats:
        """The outputs that give the least value (`side` 1) or the most (-1); infinite if unknown.

        `loads` are rows of the code's inputs. An output that is known to be infinite comes as a
        large number. No bound rests on this method.
        """
        ends = self._ends(loads, side, slack)
        finite = np.nan_to_num(ends, posinf=FAR, neginf=-FAR)
        return np.where(np.isnan(ends), -side * self.ways * np.inf, finite)

    def value(self, inputs: Floats, outputs: Floats) -> Floats:
        """The model's values, where the code is known to give these outputs; NaN if in doubt."""
        low, high = self.reader.span(inputs, outputs)
        return np.where(np.isclose(low, high, 1e-9, 0.0), low, np.nan)

    def _ends(self, loads: Floats, side: float, slack: Floats | float) -> Floats:
        """As `outputs_at`, with NaN for an unknown output, and infinity for an infinite one."""
        code, columns = self.formulas.code, []
        for way, directions, outputs in zip(
            side * self.ways, code.directions, self.outputs.T, strict=True
        ):
            # `rising` increases with `signs * inputs`, so each call is a floor for all above it.
            signs, rising = way * directions, way * outputs
            if self.tolerance:
                lowered = np.nextafter(rising - self.tolerance, -np.inf)
                rising = np.where(np.isinf(rising), rising, lowered)
            order = np.argsort(-rising, kind="stable")
            best = first_above(-signs * loads - slack, -signs * self.calls[order])
            floors = np.append(rising[order], np.nan)[best]
            columns.append(way * np.where(code.holds(loads), floors, np.nan))
        return np.column_stack(columns)

    def _carried(self, inputs: Floats, outputs: Floats, side: float) -> Floats:
        values, known = np.full(len(inputs), np.nan), ~np.isnan(outputs).any(axis=1)
        values[known] = self.reader.bound(inputs[known], outputs[known], side)
        return np.where(np.isnan(values), -side * np.inf, values)
