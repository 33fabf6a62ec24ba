"""What the calls of the code prove of the whole model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._measure.arrays import Flags, Floats
from ..dominance import first_above
from ..enclosure import decisive
from .formulas import Formulas

# An infinite output enters the formulas as this, so that infinity is left to mean "unknown".
_HUGE = 1e300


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
            self._carried(inputs, self.outputs_at(loads, side, slack), side) for side in (1.0, -1.0)
        )
        return least, most

    def outputs_at(self, loads: Floats, side: float, slack: Floats | float = 0.0) -> Floats:
        """The outputs that give the least value (`side` 1) or the most (-1); infinite if unknown.

        `loads` are rows of the code's inputs.
        """
        code, columns = self.formulas.code, []
        for way, directions, outputs in zip(
            side * self.ways, code.directions, self.outputs.T, strict=True
        ):
            # `rising` increases with `signs * inputs`, so each call is a floor for all above it.
            signs, rising = way * directions, way * outputs.clip(-_HUGE, _HUGE)
            if self.tolerance:
                rising = np.nextafter(rising - self.tolerance, -np.inf)
            order = np.argsort(-rising, kind="stable")
            best = first_above(-signs * loads - slack, -signs * self.calls[order])
            floors = np.append(rising[order], -np.inf)[best]
            columns.append(way * np.where(code.holds(loads), floors, -np.inf))
        return np.column_stack(columns)

    def value(self, inputs: Floats, outputs: Floats) -> Floats:
        """The model's values, where the code is known to give these outputs."""
        return self.formulas.after(inputs, outputs.clip(-_HUGE, _HUGE))

    def _carried(self, inputs: Floats, outputs: Floats, side: float) -> Floats:
        # The formula is monotone over what the code can give, and perhaps not out to infinity.
        values, known = np.full(len(inputs), np.nan), np.isfinite(outputs).all(axis=1)
        values[known] = self.formulas.after(inputs[known], outputs[known])
        return np.where(np.isnan(values), -side * np.inf, values)
