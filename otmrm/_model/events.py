"""An event as a margin: a function of its outputs that is at most 0 exactly where it occurs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot

from .._base.arguments import finite
from .._base.introspection import class_name, is_two_sided, unfold
from .._measure.arrays import Floats

OPERATORS = {"Less": "<", "LessOrEqual": "<=", "Greater": ">", "GreaterOrEqual": ">="}
_SYSTEMS = {"UnionEvent": "union", "IntersectionEvent": "intersection"}


@dataclass(frozen=True)
class Comparison:
    """One output against a threshold."""

    column: int
    operator: str
    threshold: float

    @property
    def sign(self) -> float:
        return 1.0 if self.operator.startswith("<") else -1.0

    @property
    def edge(self) -> float:
        """The greatest value of `sign` times the output at which the event occurs."""
        signed = self.sign * self.threshold
        return signed if self.operator.endswith("=") else float(np.nextafter(signed, -np.inf))

    @property
    def signs(self) -> list[float]:
        return [self.sign]

    def margin(self, outputs: Floats) -> Floats:
        margin = self.sign * (outputs[:, self.column] - self.threshold)
        if self.operator.endswith("="):
            return margin
        return np.where(margin == 0.0, np.finfo(float).tiny, margin)

    def failing_outputs(self) -> tuple[float, ...]:
        return (-self.sign * np.inf,)

    def describe(self) -> Any:
        return [self.operator, self.threshold]

    def text(self, names: Sequence[str]) -> str:
        return f"{names[self.column]} {self.operator} {self.threshold:.12g}"


@dataclass(frozen=True)
class System:
    """A union or an intersection."""

    kind: str
    parts: tuple["Comparison | System", ...]

    @property
    def signs(self) -> list[float]:
        """The sign of each comparison, in the order of their columns."""
        return [sign for part in self.parts for sign in part.signs]

    def margin(self, outputs: Floats) -> Floats:
        margins = np.array([part.margin(outputs) for part in self.parts])
        return margins.min(axis=0) if self.kind == "union" else margins.max(axis=0)

    def failing_outputs(self) -> tuple[float, ...]:
        return tuple(output for part in self.parts for output in part.failing_outputs())

    def describe(self) -> Any:
        return {self.kind: [part.describe() for part in self.parts]}

    def text(self, names: Sequence[str]) -> str:
        word = " or " if self.kind == "union" else " and "
        return word.join(f"({part.text(names)})" for part in self.parts)


def read_event(
    event: ot.RandomVector, leaves: list[tuple[ot.Function, ot.Distribution]]
) -> Comparison | System:
    """The event's margin. Appends to `leaves` the function and law behind each comparison."""
    kind = class_name(event)
    if kind in _SYSTEMS:
        parts = event.getImplementation().getEventCollection()
        if not len(parts):
            raise ValueError(f"event is an empty {kind}")
        return System(_SYSTEMS[kind], tuple(read_event(part, leaves) for part in parts))
    if kind != "ThresholdEventImplementation":
        raise ValueError(
            f"event is a {kind}: give an ot.ThresholdEvent, or a union or intersection of them"
        )
    function, distribution = unfold(event)
    if is_two_sided(function):
        raise ValueError(
            "event is two-sided (the output lies in an interval), which is not monotone: bound "
            "the probability of each side in its own run"
        )
    operator = class_name(event.getOperator())
    if operator not in OPERATORS:
        raise ValueError(
            f"the event's operator is ot.{operator}, which is not monotone: use ot.Less, "
            "ot.LessOrEqual, ot.Greater or ot.GreaterOrEqual"
        )
    leaves.append((function, distribution))
    return Comparison(
        len(leaves) - 1, OPERATORS[operator], finite(event.getThreshold(), "threshold")
    )
