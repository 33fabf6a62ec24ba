"""Checks on what users give: functions, distributions, directions and samples."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._base.labelled import named_row
from .._base.names import column_order
from .turning import TurningPoint

Direction = float | TurningPoint
Directions = Sequence[Direction] | Mapping[str, Direction]


def as_distribution(distribution: Any, dimension: int) -> ot.Distribution:
    refusal = TypeError(f"distribution must be an ot.Distribution, got {_kind(distribution)}")
    # OpenTURNS 1.20 crashes on an object that lacks these.
    if not all(hasattr(distribution, name) for name in ("getDimension", "computeCDF")):
        raise refusal
    try:
        law = ot.Distribution(distribution)
    except (AttributeError, RuntimeError, TypeError):
        raise refusal from None
    if law.getDimension() != dimension:
        raise ValueError(
            f"the distribution has dimension {law.getDimension()}, but the function has "
            f"{dimension} inputs"
        )
    return law


def as_any_function(function: Any, name: str) -> ot.Function:
    if isinstance(function, ot.FunctionImplementation | ot.OpenTURNSPythonFunction):
        function = ot.Function(function)
    if not isinstance(function, ot.Function):
        raise TypeError(
            f"{name} must be an ot.Function, got {_kind(function)}: wrap a Python function in "
            "ot.PythonFunction"
        )
    return function


def as_function(function: Any) -> ot.Function:
    function = as_any_function(function, "function")
    if function.getOutputDimension() != 1:
        raise ValueError(
            f"the function has {function.getOutputDimension()} outputs: choose one with "
            "function.getMarginal(index)"
        )
    return function


def event_of(function: Any, distribution: Any) -> ot.RandomVector:
    """The event that the function is at most 0."""
    function = as_function(function)
    inputs = ot.RandomVector(as_distribution(distribution, function.getInputDimension()))
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.LessOrEqual(), 0.0)


def as_vector(vector: Any, name: str) -> ot.RandomVector:
    if not isinstance(vector, ot.RandomVector | ot.RandomVectorImplementation):
        raise TypeError(f"{name} must be an OpenTURNS random vector or event, got {_kind(vector)}")
    return ot.RandomVector(vector)


def input_namings(function: ot.Function, distribution: ot.Distribution) -> list[list[str]]:
    """The names of the inputs by the distribution and by the function, the more telling first."""
    namings = [list(distribution.getDescription()), list(function.getInputDescription())]
    return sorted(
        namings, key=lambda names: (is_default(names), _is_automatic(names), _is_numbered(names))
    )


def is_default(names: list[str]) -> bool:
    """Whether these are not names that a user gave."""
    return len(set(names)) < len(names) or all(re.fullmatch(r"[xX]\d*|", n) for n in names)


def _is_automatic(names: list[str]) -> bool:
    """Whether OpenTURNS may have made these names, like the v0 of a law that comes from a table."""
    return all(re.fullmatch(r"([xXyYv]|data_)\d+", name) for name in names)


def _is_numbered(names: list[str]) -> bool:
    return names == [f"X{index}" for index in range(len(names))]


def positions(given: Sequence[str], namings: list[list[str]], what: str) -> list[int] | None:
    """Where each input stands among the `given` names; None if these are not the inputs' names."""
    matches = [names for names in namings if sorted(names) == sorted(given)]
    if len(set(given)) < len(given) or not matches:
        return None
    if matches[0] != matches[-1]:
        raise ValueError(
            f"{what} cannot be matched by name: the distribution and the function name the inputs "
            f"in different orders, {matches[0]} and {matches[-1]}"
        )
    return [list(given).index(name) for name in matches[0]]


def named_inputs(
    keys: list[str], namings: list[list[str]], what: str, inputs: str = "the inputs"
) -> list[int]:
    """The input that each key names. The keys need not name them all."""
    if len(set(keys)) < len(keys):
        raise ValueError(f"{what} has the keys {keys}: name each input once")
    readings = [
        [names.index(key) for key in keys]
        for names in namings
        if all(names.count(key) == 1 for key in keys)
    ]
    if not readings:
        raise ValueError(f"{what} has the keys {keys}, but {inputs} are named {namings[0]}")
    if readings[0] != readings[-1]:
        raise ValueError(
            f"{what} cannot be matched by name: the distribution and the function name the "
            f"inputs differently, {namings[0]} and {namings[-1]}"
        )
    return readings[0]


def as_directions(directions: Any, namings: list[list[str]]) -> list[Direction]:
    names = namings[0]
    if isinstance(directions, Mapping):
        order = positions(list(map(str, directions)), namings, "directions")
        if order is None:
            raise ValueError(
                f"directions has the keys {list(directions)}, but the inputs are named {names}"
            )
        directions = [list(directions.values())[position] for position in order]
    elif (row := named_row(directions)) and (order := column_order(row[0], namings, "directions")):
        directions = [row[1][position] for position in order]
    try:
        values = list(directions)
    except TypeError:
        raise TypeError(
            f"directions must be a list or a dict of +1 and -1, got {directions!r}"
        ) from None
    if len(values) != len(names):
        raise ValueError(
            f"directions has {len(values)} values, but there are {len(names)} inputs: {names}"
        )
    for name, value in zip(names, values, strict=True):
        number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not isinstance(value, TurningPoint) and not (number and value in (-1, 0, 1)):
            raise ValueError(
                f"the direction of input {name!r} is {value!r}: directions must be +1 where the "
                "function never decreases, -1 where it never increases, otmrm.Peak(x0) or "
                "otmrm.Valley(x0) where it turns once, and 0 for a scenario"
            )
    return [value if isinstance(value, TurningPoint) else float(value) for value in values]


def _kind(value: Any) -> str:
    return f"a {type(value).__name__}"
