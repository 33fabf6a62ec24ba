"""Checks on numbers and flags, with errors that name the argument."""

import functools
from collections.abc import Callable, Sequence
from inspect import Parameter, Signature
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., None])

_LISTED_ROWS = 20


def finite(value: Any, name: str) -> float:
    """The argument as a float, if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not np.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value!r}")
    return float(value)


def proper_probability(value: Any, name: str) -> float:
    """The argument as a float, if it lies strictly between 0 and 1."""
    if not 0.0 < finite(value, name) < 1.0:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value!r}")
    return float(value)


def count(value: Any, name: str, least: int) -> int:
    if finite(value, name) != int(value) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, got {value!r}")
    return int(value)


def non_negative(value: Any, name: str) -> float:
    if finite(value, name) < 0.0:
        raise ValueError(f"{name} must not be negative, got {value!r}")
    return float(value)


def flag(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def two_forms(first: str, *last: str) -> Callable[[F], F]:
    """Decorate a constructor whose `first` argument may be replaced by a function and a law.

    The constructor gets its arguments by position. ``help()`` shows them by name.
    """
    order = (first, "function", "distribution", *last)

    def decorate(constructor: Any) -> Any:
        @functools.wraps(constructor)
        def by_position(self: Any, *given: Any, **named: Any) -> None:
            for name in named.keys() - set(order):
                raise TypeError(f"unknown argument {name!r}: the names are {', '.join(order)}")
            constructor(self, *given, *(named[name] for name in order if name in named))

        shown = [
            Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in ("self", first, *last)
        ]
        shown += [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name in order[1:3]]
        vars(by_position)["__signature__"] = Signature(shown)
        return by_position

    return decorate


def listed_rows(numbers: Sequence[int]) -> str:
    """The rows of a table that a message is about, cut short if they are many."""
    more = len(numbers) - _LISTED_ROWS
    return f"rows {list(numbers[:_LISTED_ROWS])}{f' and {more:,} more' * (more > 0)} (from 0)"
