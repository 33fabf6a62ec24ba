"""The model, and what a call of it gives."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._base.interrupts import is_interruption, shielded
from .._measure.arrays import Floats
from .._proof.blocks import Point
from .hidden_errors import revealed

Function = Callable[[ot.Sample], ot.Sample]

# OpenTURNS words every output that is not real in this way, and does not hand it over.
_NOT_REAL = re.compile(r"Output value for .* is not a (\dd-)?sequence object")
# A summary quotes this many characters of a reason.
_QUOTED = 300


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
    # What the model may read, and was not the same on the worker as in the caller.
    differences: tuple[str, ...] = ()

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
            with shielded(), revealed():
                given = self.function(inputs)
            outputs = np.array(given)
        except Exception as error:
            if is_interruption(error):
                raise KeyboardInterrupt from None
            return [Outcome(point, None, _reason(error), len(points) > 1) for point in points]
        return outcomes(points, outputs)

    def describe(self, point: Point) -> str:
        return str(dict(zip(self.input_names, point, strict=True)))


def _reason(error: Exception) -> str:
    if _NOT_REAL.search(str(error)):
        return (
            "it returned a complex number, or something else that is not a list of real numbers. "
            "In Python, a fractional power of a negative input is complex"
        )
    return f"it raised {type(error).__name__}: {str(error).strip()}"


def commonest_reason(calls: Sequence[Outcome]) -> tuple[str, int]:
    """Why most of these calls gave no value, in one line, and how many of them did so."""
    texts = [" ".join(call.error.split("Traceback (most")[0].split()) for call in calls]
    # Messages that differ only by a step, a residual or a run's number are one reason.
    kinds = [re.sub(r"[-+]?\d[\d.e+-]*", "", text) for text in texts]
    kind, count = Counter(kinds).most_common(1)[0]
    text = texts[kinds.index(kind)].rstrip(".")
    if len(text) > _QUOTED:
        text = f"{text[: _QUOTED // 2]} [...] {text[-_QUOTED // 2 :]}"
    return text, count
