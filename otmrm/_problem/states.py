"""The damage states of a fragility: a list of events on one model."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

from .._measure.arrays import Flags, Floats
from .._model.events import Comparison, System, read_event
from .._model.persalys import is_from_persalys, read_limit_state
from .._model.sameness import same_model
from .cube import Cube
from .fingerprint import changed_part, fingerprint
from .inputs import as_vector
from .levels import Levels


class State(NamedTuple):
    """One event of a list, with the function and the law behind each of its comparisons."""

    event: ot.RandomVector
    condition: Comparison | System
    leaves: list[tuple[ot.Function, ot.Distribution]]


def listed_events(given: Any) -> list[Any] | None:
    """The events, if what was `given` for an event is a collection of them."""
    single = ot.RandomVector | ot.RandomVectorImplementation | ot.Function | str | dict
    if isinstance(given, single) or not isinstance(given, Iterable):
        return None
    if not (events := list(given)):
        raise ValueError("the list of events is empty")
    return events


def read_state(given: Any, name: str) -> State:
    """Errors call the event by that `name`."""
    event = as_vector(read_limit_state(given, ())[0] if is_from_persalys(given) else given, name)
    leaves: list[tuple[ot.Function, ot.Distribution]] = []
    try:
        return State(event, read_event(event, leaves), leaves)
    except ValueError as error:
        raise ValueError(f"{name} cannot be used: {error}") from None


def describe_states(conditions: Sequence[Comparison | System]) -> Any:
    """The ``event`` of a journal."""
    described = [each.describe() for each in conditions]
    return {"states": described} if len(described) > 1 else described[0]


def require_one_output(states: Sequence[State]) -> None:
    """Raise unless the states are thresholds on one output, with one law of the inputs."""
    function, distribution = states[0].leaves[0]
    for index, state in enumerate(states if len(states) > 1 else ()):
        if isinstance(state.condition, System):
            raise ValueError(
                f"event {index} of the list is a {state.condition.kind}, and the events of a list "
                "must be thresholds on one output. Make a run of its own for that event"
            )
        ((own, law),) = state.leaves
        if not same_model(own, function):
            raise ValueError(
                f"events 0 and {index} of the list are not known to be on the same output of the "
                "same function. Build all the events on one ot.CompositeRandomVector, or make a "
                "run for each output"
            )
        if law.getId() != distribution.getId() and (part := _difference(distribution, law)):
            raise ValueError(
                f"events 0 and {index} of the list have different input distributions (see "
                f"{part}). Build all the events on one ot.RandomVector"
            )


class States:
    """State k occurs where the oriented value is at most `levels[k]`."""

    def __init__(self, states: Sequence[State]) -> None:
        self.events = tuple(state.event for state in states)
        self.conditions = [state.condition for state in states]
        self.levels: Floats = np.zeros(1)
        self.orient: Callable[[Floats], Floats] = self.conditions[0].margin
        if len(states) > 1:
            comparisons = [each for each in self.conditions if isinstance(each, Comparison)]
            _require_nested(comparisons)
            thresholds = Levels(comparisons)
            self.levels, self.orient = thresholds.levels, thresholds.orient

    def __len__(self) -> int:
        return len(self.events)

    @property
    def implies(self) -> Flags:
        """Which states (rows) lie inside which (columns)."""
        return self.levels[:, None] <= self.levels


def _difference(first: ot.Distribution, second: ot.Distribution) -> str | None:
    """A part in which two laws differ, as a journal would tell."""
    if same_model(first, second):
        return None
    names, signs = list(first.getDescription()), np.ones(first.getDimension())
    return changed_part(Cube(second, signs, names), fingerprint(Cube(first, signs, names)))


def _require_nested(comparisons: Sequence[Comparison]) -> None:
    for (i, one), (j, other) in itertools.combinations(enumerate(comparisons), 2):
        if one.sign != other.sign:
            raise ValueError(
                f"events {i} and {j} of the list have the operators {one.operator} and "
                f"{other.operator}, so one grows likelier as the other grows rarer. Make a run for "
                "each side of the output"
            )
        if one.edge == other.edge:
            raise ValueError(f"events {i} and {j} of the list are the same event: give it once")
