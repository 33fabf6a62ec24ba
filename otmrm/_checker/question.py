"""The question of a run, as events that each occur where a margin is at most 0."""

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .journal import Record

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# The two sides of an event. To multiply by one of them turns "at most" into "at least".
FAILED, SAFE = -1, 1


class Asked:
    """The events are numbered from the rarest, and the margin of each is lower where it is worse.

    A quantile or an expectation has a single event, whose margin is the output itself. For a
    quantile above the median it is minus the output, so that the tail is always the lower one.
    """

    def __init__(self, problem: Record) -> None:
        self.kind: str = problem["question"]
        self.directions: list[Any] = problem["directions"]
        self.names: list[str] = problem.get("modelInputs") or problem["inputs"]
        # The input that is the parameter of a fragility, if there is one.
        self.parameter: int | None = problem.get("parameter")
        self.is_probability = self.kind not in ("quantile", "expectation")
        event = problem.get("event")
        if self.kind == "exceedance":
            event = [event, 0.0]
        elif not self.is_probability:
            level = problem.get("level", 0.0)
            # A level near 1 is read as the decimal number that the user wrote.
            self.tail = min(level, float(1 - Decimal(repr(level))))
            event = [">=" if level > 0.5 else "<=", 0.0]
        self._event: Any = event
        # The directions are those of the output, or for a union or an intersection of the margin.
        self.sign = -1 if isinstance(event, list) and ">" in event[0] else 1
        # The value of a curve's parameter or threshold at each event.
        self.values: list[float] = problem.get("values") or problem.get("thresholds") or [0.0]
        way = self.sign if self.parameter is None else -self.sign * self.directions[self.parameter]
        self.values = self.values[:: int(way)]
        self.events = range(len(self.values))

    def margins(self, outputs: Floats, event: int) -> Floats:
        """The margin of an event at each row of the model's outputs."""
        shift = self.values[event] if self.kind == "exceedance" else 0.0
        return self._margins(self._event, iter(outputs.T), shift)

    def _margins(self, event: Any, columns: Any, shift: float) -> Floats:
        if isinstance(event, dict):
            ((kind, parts),) = event.items()
            margins = [self._margins(part, columns, shift) for part in parts]
            return np.min(margins, axis=0) if kind == "union" else np.max(margins, axis=0)
        operator, threshold = event
        margin = (next(columns) - (threshold + shift)) * (-1.0 if ">" in operator else 1.0)
        # At its threshold, a strict comparison does not occur.
        return margin if "=" in operator else np.where(margin == 0.0, np.finfo(float).tiny, margin)

    def placed(self, inputs: Floats, event: int) -> Floats:
        """The inputs, with the parameter of a fragility at its value for that event."""
        if self.parameter is None:
            return inputs
        return np.where(np.arange(inputs.shape[1]) == self.parameter, self.values[event], inputs)

    def coordinates(self, inputs: Floats, slack: Floats) -> tuple[Floats, Floats]:
        """Columns with which the margin increases, and how far each may be off.

        An input that has pieces gives a column and its opposite, so that points of two pieces are
        never ordered. `slack` is how far each of the inputs may be off.
        """
        pairs = []
        for direction, x, off in zip(self.directions, inputs.T, slack.T, strict=True):
            if isinstance(direction, list):
                shape, turn, symmetric = direction
                pairs.append((self.sign * np.abs(x - turn) * (-1 if shape == "Peak" else 1), off))
                if not symmetric:
                    # A point that may be on either side is in the middle, within reach of both.
                    piece = np.where(x > turn, 1.0, -1.0) * (np.abs(x - turn) >= off)
                    pairs += [(piece, np.sign(off)), (-piece, np.sign(off))]
            else:
                pairs += [(self.sign * direction * x, off)] if direction else [(x, off), (-x, off)]
        columns, offs = zip(*pairs, strict=True)
        return np.column_stack(columns), np.column_stack(offs)

    def name(self, event: int) -> str:
        """What a statement calls the answer for an event."""
        if len(self.values) > 1:
            return f"p({self.values[event]:g})"
        return {"probability": "p", "quantile": "q", "expectation": "the mean"}[self.kind]
