"""The question of a run, as events that each occur where a margin is at most 0."""

import copy
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .journal import Record

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# The two sides of an event. To multiply by one of them turns "at most" into "at least".
FAILED, SAFE = -1, 1
# The share of the risk that goes to the probability of a condition.
_CONDITION = 0.1


class Asked:
    """The margin of each event is lower where it is worse.

    The events of a curve are numbered from the rarest. If a fragility has several damage states,
    their curves follow each other in the user's order. Under a condition, those events lie inside
    it, and the condition itself follows them: once, or once for each value of a parameter.

    A quantile or an expectation has a single event, whose margin is the output itself. For a
    quantile above the median it is minus the output, so that the tail is always the lower one.

    A design value has a single event too, and is a quantile of the points' critical values. Those
    are *levels*: values of the parameter, with the sign that makes a higher one more dangerous.
    """

    def __init__(self, problem: Record) -> None:
        self.kind: str = problem["question"]
        self.directions: list[Any] = problem["directions"]
        self.names: list[str] = problem.get("modelInputs") or problem["inputs"]
        # The input that is the parameter of a fragility, if there is one.
        self.parameter: int | None = problem.get("parameter")
        self.is_probability = self.kind not in ("quantile", "expectation", "design")
        event: Any = problem.get("event")
        if self.kind == "exceedance":
            event = [event, 0.0]
        elif self.kind == "design":
            self.tail = problem["probability"]
        elif not self.is_probability:
            level = problem.get("level", 0.0)
            # A level near 1 is read as the decimal number that the user wrote.
            self.tail = min(level, float(1 - Decimal(repr(level))))
            event = [">=" if level > 0.5 else "<=", 0.0]
        states: list[Any] = event.get("states", [event]) if isinstance(event, dict) else [event]
        # The directions are those of the output, or for a union or an intersection of the margin.
        self.sign = -1 if isinstance(states[0], list) and ">" in states[0][0] else 1
        values = problem.get("values") or problem.get("thresholds") or [0.0]
        way = self.sign if self.parameter is None else -self.sign * self.directions[self.parameter]
        self._count = len(values)
        # For each event, the value of a curve's parameter or threshold, and the condition.
        self.values: list[float] = values[:: int(way)] * len(states)
        self._conditions = [state for state in states for _ in values]
        if self.kind == "exceedance":
            self._conditions = [[states[0][0], threshold] for threshold in self.values]
        # The numbers of the events that were asked about.
        self.answers = range(len(self.values))
        self._read_margins(problem, states)
        self.events = range(len(self.values))
        # For each event, the first one that has the same margin.
        self.first_alike = [self._conditions.index(each) for each in self._conditions]
        # Whether the answer is minus a margin, or minus a level.
        self.mirrored = not self.is_probability and way < 0
        # The lowest and the highest level of a design value's parameter.
        self.span = sorted(way * end for end in problem.get("range", ()))

    def _read_margins(self, problem: Record, states: list[Any]) -> None:
        """Note which events have margins of their own, and add the events of a condition."""
        separate = len(states) > 1 and problem["event"].get("separate", False)
        own = states[1:] if separate else []
        # The event of each margin after the first. The last ones are those of the condition.
        self.further: list[Any] = [*own, *problem.get("condition", ())]
        self.given = range(1 + len(own), 1 + len(self.further))
        # For each event, its margin beside those of the condition, if it has one.
        self.reads: list[int | None] = [k // self._count * separate for k in self.answers]
        count = 1 if problem.get("fixedCondition") else self._count
        # For each answer, the event by whose probability it is divided.
        divided = self.given and self.is_probability
        self.denominators = [len(self.answers) + k % count for k in self.answers if divided]
        if divided:
            self.values = self.values + self.values[:count]
            self._conditions = self._conditions + self._conditions[:count]
            self.reads += [None] * count

    def of_margin(self, margin: int) -> "Asked":
        """The same events, with one of the further margins in place of the first."""
        other = copy.copy(self)
        other._conditions = [self.further[margin - 1]] * len(self.events)
        return other

    def ratios(self, rows: Floats) -> Floats:
        """From the ends for the events to those for the answers."""
        if not self.denominators:
            return rows
        ends = rows[: len(self.answers)] / rows[self.denominators, ::-1]
        return np.nan_to_num(ends).clip(0.0, 1.0)

    def risks(self, risk: float) -> list[float]:
        """The risk of each event, out of that of one side of all the answers."""
        if not self.denominators:
            return [risk / len(self.events)] * len(self.events)
        asked, rest = len(self.answers), len(self.events) - len(self.answers)
        return [(1.0 - _CONDITION) * risk / asked] * asked + [_CONDITION * risk / rest] * rest

    def margins(self, outputs: Floats, event: int) -> Floats:
        """The margin of an event at each row of the model's outputs."""
        return self._margins(self._conditions[event], iter(outputs.T))

    def lies_inside(self, event: int, other: int) -> bool:
        """Whether the first event implies the other one, if the model is monotone."""
        first, second = self._conditions[event], self._conditions[other]
        if event % self._count > other % self._count or max(event, other) not in self.answers:
            return False
        if self.reads[event] != self.reads[other]:
            return False
        if self.denominators and self.denominators[event] != self.denominators[other]:
            return False
        if first == second:
            return True
        # At the same threshold, a strict comparison lies inside a loose one.
        return (self.sign * first[1], "=" in first[0]) < (self.sign * second[1], "=" in second[0])

    def _margins(self, event: Any, columns: Any) -> Floats:
        if isinstance(event, dict):
            ((kind, parts),) = event.items()
            margins = [self._margins(part, columns) for part in parts]
            return np.min(margins, axis=0) if kind == "union" else np.max(margins, axis=0)
        operator, threshold = event
        margin = (next(columns) - threshold) * (-1.0 if ">" in operator else 1.0)
        # At its threshold, a strict comparison does not occur.
        return margin if "=" in operator else np.where(margin == 0.0, np.finfo(float).tiny, margin)

    def placed(self, inputs: Floats, event: int) -> Floats:
        """The inputs, with the parameter of a fragility at its value for that event."""
        if self.parameter is None:
            return inputs
        if self.kind == "design":
            return self.at_levels(inputs, inputs[:, self.parameter] * (-1 if self.mirrored else 1))
        return np.where(np.arange(inputs.shape[1]) == self.parameter, self.values[event], inputs)

    def at_levels(self, inputs: Floats, levels: Floats | float) -> Floats:
        """The inputs, with a design value's parameter at these levels, within its range."""
        placed = inputs.copy()
        placed[:, self.parameter] = np.clip(levels, *self.span) * (-1 if self.mirrored else 1)
        return placed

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
        """What a statement calls the probability, the quantile or the mean of an event."""
        if event not in self.answers:
            varying = len(self.events) - len(self.answers) > 1
            return "the probability of the condition" + f" at {self.values[event]:g}" * varying
        return f"the numerator of {self.answer(event)}" if self.denominators else self.answer(event)

    def answer(self, event: int) -> str:
        """What it calls the answer for an event, which is the same unless there is a condition."""
        if len(self.answers) > self._count:
            return f"p({self.values[event]:g}) of event {event // self._count}"
        if len(self.answers) > 1:
            return f"p({self.values[event]:g})"
        names = {"probability": "p", "quantile": "q", "expectation": "the mean"}
        return names.get(self.kind, "the design value")
