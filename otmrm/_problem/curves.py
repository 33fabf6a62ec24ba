"""The probability of an event against a parameter of its model, or against its threshold."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._measure.arrays import Floats, Indices
from .._proof.event import Event
from .._proof.question import Probabilities
from .._records.records import Record
from .levels import Levels
from .parameter import ParameterProblem, parameter_name
from .problem import EventProblem
from .states import (
    States,
    are_on_one_output,
    events_of_outputs,
    listed_events,
    read_state,
    require_one_law,
)

# Each value has its own boxes, and its own share of the risk and of the calls. So has each pair of
# a damage state and a value.
MAXIMUM_VALUES, MAXIMUM_PAIRS = 50, 200


class CurveProblem(EventProblem):
    """One curve, or one for each event of a list.

    The `values` increase. The question has the events of each curve in turn, from the rarest.
    """

    values: Floats
    # What the values are values of.
    variable: str
    # The user's events, the positions of those that are shown, and whether as a list.
    states: States
    shown: tuple[int, ...] = (0,)
    listed = False

    @property
    @abstractmethod
    def rising(self) -> bool:
        """Whether the probability increases with the value."""

    @property
    def row_order(self) -> Indices:
        """For each curve that is shown in turn, its events by increasing value."""
        table = np.arange(len(self.states) * len(self.values)).reshape(len(self.states), -1)
        return table[list(self.shown), :: 1 if self.rising else -1].ravel()

    @property
    def claimed(self) -> tuple[float, float]:
        """The values between which the curve is monotone."""
        return -np.inf, np.inf

    @property
    def shown_events(self) -> ot.RandomVector | list[ot.RandomVector]:
        events = [self.states.events[state] for state in self.shown]
        return events if self.listed else events[0]

    def marginal(self, state: int) -> "CurveProblem":
        """The same question, of which only the curve of one of the `states` is shown."""
        other = copy.copy(self)
        other.shown, other.listed = (state,), False
        return other

    def state_names(self, state: int) -> list[str]:
        """The name of an event, if the user gave it one, and then its condition."""
        name = self.states.events[state].getName()
        return [*([] if name in ("", "Unnamed") else [name]), self._state_text(state)]

    def _state_text(self, state: int) -> str:
        return self.states.conditions[state].text(self.state_outputs(state))

    def state_outputs(self, state: int) -> Sequence[str]:
        """What the outputs that one of the `states` compares are called."""
        return self.states.margins[state].outputs if self.states.separate else self.outputs

    @property
    def _rarest_first(self) -> Floats:
        return self.values if self.rising else self.values[::-1]


class FragilityProblem(ParameterProblem, CurveProblem):
    def __init__(self, *arguments: Any, stored: bool = False) -> None:
        """A `stored` list of events comes with a last argument, which is `States.separate`.

        That could not always be established again, since each has its own model in a pickle.
        """
        separate = None
        if stored and isinstance(arguments[-1], bool):
            arguments, separate = arguments[:-1], arguments[-1]
        if len(arguments) == 5 and (of_outputs := events_of_outputs(*arguments[:2])):
            arguments = of_outputs, *arguments[2:]
        if len(arguments) not in (4, 5):
            raise TypeError(
                "give (event, directions, parameter, values) or "
                "(function, distribution, directions, parameter, values)"
            )
        self.variable = parameter_name(arguments[-2])
        self.values = _as_values(arguments[-1], "values")
        if events := listed_events(arguments[0]) if len(arguments) == 4 else None:
            _require_few_pairs(len(events), len(self.values))
            states = [read_state(each, f"event {k} of the list") for k, each in enumerate(events)]
            if not stored:
                require_one_law(states)
                separate = not are_on_one_output(states)
            super().__init__(events[0], arguments[1])
        else:
            super().__init__(*arguments[:-2])
            states = [read_state(self.event, "event")]
        self.states = States(states, bool(separate))
        self.shown, self.listed = (*range(len(states)),), bool(events)
        given = self.states.events if self.listed else self.event
        self.arguments = given, self.directions, self.variable, self.values.tolist()
        if separate:
            self.arguments += (True,)
            self._further, self.outputs = self.states.margins[1:], [*self.states.margins[0].outputs]
            self._connect(self.distribution, self.whole, stored)

    @property
    def _unconditional(self) -> Probabilities:
        axis = self.whole.axes.tolist().index(self._index)
        places = self.whole.marginals[self._index].corners(self._rarest_first)[0].tolist()
        states = enumerate(self.states.levels.tolist())
        events = [
            Event(level, axis, x, margin=k * self.states.separate)
            for k, level in states
            for x in places
        ]
        implies = np.kron(self.states.implies, np.tri(len(places), dtype=bool).T)
        return Probabilities(self.cube.measure, events, implies)

    def orient(self, outputs: Floats) -> Floats:
        return self.states.orient(outputs)

    def identity(self) -> Record:
        curve = {"question": "fragility", "parameter": self._index, "values": self.values.tolist()}
        return super().identity() | curve | {"event": self.states.describe()}

    @property
    def _subject(self) -> str:
        if len(self.shown) > 1:
            return f"P(event) against {self.variable}, for {len(self.shown)} events"
        return f"P({self._state_text(self.shown[0])}) against {self.variable}"


class ExceedanceProblem(CurveProblem):
    """Oriented values are margins to the middle threshold."""

    variable = "threshold"

    def __init__(self, *arguments: Any) -> None:
        if len(arguments) not in (3, 4):
            raise TypeError(
                "give (event, directions, thresholds) or "
                "(function, distribution, directions, thresholds)"
            )
        self.values = _as_values(arguments[-1], "thresholds")
        super().__init__(*arguments[:-1])
        self.arguments += (self.values.tolist(),)
        self.states = States([read_state(self.event, "event")])
        self._levels = Levels([self.comparison(value) for value in self._rarest_first.tolist()])

    @property
    def rising(self) -> bool:
        return self.comparison().sign > 0.0

    @property
    def _unconditional(self) -> Probabilities:
        return Probabilities(self.cube.measure, list(map(Event, self._levels.levels.tolist())))

    def orient(self, outputs: Floats) -> Floats:
        return self._levels.orient(outputs)

    def identity(self) -> Record:
        curve = {"question": "exceedance", "event": self.comparison().operator}
        return super().identity() | curve | {"thresholds": self.values.tolist()}

    @property
    def _subject(self) -> str:
        return f"P({self.outputs[0]} {self.comparison().operator} threshold)"


def _require_few_pairs(states: int, values: int) -> None:
    if states * values > MAXIMUM_PAIRS:
        raise ValueError(
            f"{states} events at {values} values make {states * values} probabilities, and the "
            f"limit is {MAXIMUM_PAIRS}, since they share the calls and the risk. Give fewer values"
        )


def _as_values(given: Any, name: str) -> Floats:
    """Distinct and in order."""
    try:
        values = np.array(list(given), dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers, got {given!r}") from None
    if isinstance(given, str | dict) or values.shape[1:] not in ((), (1,)):
        raise TypeError(f"{name} must be a sequence of numbers, got {given!r}")
    if not (np.abs(values) < 1e300).all():
        raise ValueError(f"{name} must be finite, got {values.ravel().tolist()}")
    values = np.unique(values) + 0.0
    if len(values) < 2:
        raise ValueError(
            f"a curve needs two distinct {name} at least, got {values.tolist()}: for a single "
            "probability, use MonotonicReliabilityAlgorithm"
        )
    if len(values) > MAXIMUM_VALUES:
        raise ValueError(
            f"there are {len(values)} {name}, and the limit is {MAXIMUM_VALUES}. To look closer, "
            "run again on a narrower range, with this run's calls as the initial sample"
        )
    return values
