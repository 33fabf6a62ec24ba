"""The model, and what a call of it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._base.interrupts import is_interruption, shielded
from .._measure.arrays import Floats
from .._proof.blocks import Point

Function = Callable[[ot.Sample], ot.Sample]


@dataclass(frozen=True)
class Outcome:
    """What one call gave: its outputs, or why there are none."""

    point: Point
    outputs: tuple[float, ...] | None
    error: str = ""
    # The call was one of several that were lost together, and may not be the one at fault.
    collective: bool = False
    # The call killed the process that made it.
    fatal: bool = False
    # It was given by hand, and perhaps with other inputs than those asked, through rounding.
    told: bool = False
    moved: Point | None = None

    @property
    def inputs(self) -> Point:
        return self.moved or self.point


def sample(rows: Floats | Sequence[Sequence[float]], names: Sequence[str]) -> ot.Sample:
    """A sample with its description, of the right dimension even when empty."""
    array = np.array(rows, dtype=float).reshape(-1, len(names))
    made = ot.Sample(array) if len(array) else ot.Sample(0, len(names))
    made.setDescription(list(names))
    return made


def outcomes(points: Sequence[Point], outputs: Floats) -> list[Outcome]:
    return [
        Outcome(point, None, "it returned NaN")
        if np.isnan(row).any()
        else Outcome(point, tuple(row.tolist()))
        for point, row in zip(points, outputs, strict=True)
    ]


@dataclass(frozen=True)
class Model:
    """A function of named inputs. Calling it never raises the function's own errors."""

    function: Function
    input_names: Sequence[str]
    output_names: Sequence[str]

    def __call__(self, points: Sequence[Point]) -> list[Outcome]:
        try:
            inputs = sample(points, self.input_names)
            with shielded():
                given = self.function(inputs)
            outputs = np.array(given)
        except Exception as error:
            if is_interruption(error):
                raise KeyboardInterrupt from None
            reason = f"it raised {type(error).__name__}: {str(error).strip()}"
            return [Outcome(point, None, reason, len(points) > 1) for point in points]
        return outcomes(points, outputs)

    def describe(self, point: Point) -> str:
        return str(dict(zip(self.input_names, point, strict=True)))
