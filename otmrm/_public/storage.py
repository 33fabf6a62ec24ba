"""Pickling and copying for subclasses of OpenTURNS classes, whose own way drops Python state."""

import copy
from collections.abc import Callable
from typing import Any, ClassVar

from .display import Summarised

VERSION = 1


class Stored(Summarised):
    """An object that is rebuilt from its problem and from a versioned state of plain data."""

    _problem: Any
    _problem_class: ClassVar[Callable[..., Any]]

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, problem: Any, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {"version": VERSION, "arguments": self._problem.arguments, **self._state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > VERSION:
            raise ValueError(
                f"this {type(self).__name__} was stored in format version {state['version']}, "
                f"newer than the version {VERSION} that this otmrm reads. Upgrade otmrm"
            )
        self._restore(type(self)._problem_class(*state["arguments"]), state)

    def __copy__(self) -> Any:
        return self.__deepcopy__({})

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = type(self).__new__(type(self))
        twin._restore(self._problem, copy.deepcopy(self._state(), memo))
        return twin
