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
from .fingerprint import law_difference
from .inputs import as_any_function, as_function, as_vector, event_of
from .levels import Levels
from .margins import Margin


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


def events_of_outputs(function: Any, distribution: Any) -> list[ot.RandomVector]:
    """If the function has several outputs, the event that each is at most 0."""
    if (count := (function := as_any_function(function, "function")).getOutputDimension()) == 1:
        return []
    return [event_of(function.getMarginal(index), distribution) for index in range(count)]


def describe_states(conditions: Sequence[Comparison | System]) -> Any:
    """The ``event`` of a journal."""
    described = [each.describe() for each in conditions]
    return {"states": described} if len(described) > 1 else described[0]


def require_one_law(states: Sequence[State]) -> None:
    for index, state in enumerate(states):
        if part := law_difference(states[0].leaves[0][1], state.leaves[0][1]):
            raise ValueError(
                f"events 0 and {index} of the list have different input distributions (see "
                f"{part}). Build all the events on one ot.RandomVector"
            )


def are_on_one_output(states: Sequence[State]) -> bool:
    """Whether the states are known to be thresholds on the same output of the same function."""
    return len(states) == 1 or all(
        isinstance(state.condition, Comparison)
        and same_model(state.leaves[0][0], states[0].leaves[0][0])
        for state in states
    )


class States:
    """State k occurs where the oriented value is at most `levels[k]`.

    If the states are `separate`, each has a margin of its own in place of that value, and none is
    known to lie inside another.
    """

    def __init__(self, states: Sequence[State], separate: bool = False) -> None:
        self.events, self.separate = tuple(state.event for state in states), separate
        self.conditions = [state.condition for state in states]
        self.levels: Floats = np.zeros(len(states))
        self.orient: Callable[[Floats], Floats] = self.conditions[0].margin
        self.margins = _margins(states) if separate else []
        if len(states) > 1 and not separate:
            comparisons = [each for each in self.conditions if isinstance(each, Comparison)]
            _require_nested(comparisons)
            thresholds = Levels(comparisons)
            self.levels, self.orient = thresholds.levels, thresholds.orient

    def __len__(self) -> int:
        return len(self.events)

    @property
    def implies(self) -> Flags:
        """Which states (rows) lie inside which (columns)."""
        return (
            np.eye(len(self), dtype=bool) if self.separate else self.levels[:, None] <= self.levels
        )

    def describe(self) -> Any:
        described = describe_states(self.conditions)
        return described | {"separate": True} if self.separate else described


def _margins(states: Sequence[State]) -> list[Margin]:
    groups = [[as_function(function) for function, _ in state.leaves] for state in states]
    names = [function.getOutputDescription()[0] for group in groups for function in group]
    if len(set(names)) < len(names):
        names = [f"{name}_{index}" for index, name in enumerate(names)]
    left = iter(names)
    pairs = zip(states, groups, strict=True)
    return [Margin(state.condition, group, [next(left) for _ in group]) for state, group in pairs]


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
