"""Pickling and copying, with a format version."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from .._base.pickling import mended, storable
from .._model.calls import Model
from .._problem.domain import as_interval
from .._problem.witness import Witness
from .display import Summarised

VERSION = 4


def _check_version(item: object, state: dict[str, Any]) -> None:
    if state["version"] > VERSION:
        raise ValueError(
            f"this {type(item).__name__} was stored in format version {state['version']}, "
            f"newer than the version {VERSION} that this otmrm reads. Upgrade otmrm"
        )


def _converted(attributes: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """The attributes after `storable` or `mended`. That of a model is applied to its function."""
    return {
        name: replace(x, function=convert(x.function)) if isinstance(x, Model) else convert(x)
        for name, x in attributes.items()
    }


class Versioned(Summarised):
    """An object that is pickled as its attributes, with a version and without its executor."""

    def __getstate__(self) -> dict[str, Any]:
        live = {"_executor": None} if "_executor" in vars(self) else {}
        return {"version": VERSION, "attributes": _converted(vars(self) | live, storable)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        _check_version(self, state)
        vars(self).update(_converted(state["attributes"], mended))


class Stored(Summarised):
    """A subclass of an OpenTURNS class, whose own pickling would drop the Python state.

    It is rebuilt from its problem and from a state of plain data.
    """

    # The OpenTURNS class that each public class lists as its last base. Shared bases cannot
    # inherit one, because those classes have no common ancestor since OpenTURNS 1.28.
    _native: ClassVar[Any]
    getName: Callable[[], str]
    setName: Callable[[str], None]
    _problem: Any
    _problem_class: ClassVar[Callable[..., Any]]

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, problem: Any, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        problem = self._problem
        return {
            "version": VERSION,
            "arguments": storable(problem.arguments),
            "domain": problem.domain,
            **({"domainByName": problem.domain_by_name()} if problem.code_domain else {}),
            **({"powers": problem.powers} if problem.powers else {}),
            **({"condition": storable((problem.given.event,))} if problem.given else {}),
            **({"witness": problem.witness._asdict()} if problem.witness else {}),
            **self._state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        _check_version(self, state)
        problem = type(self)._problem_class(*mended(state["arguments"]))
        if "condition" in state:
            problem = problem.conditioned(*mended(state["condition"]), stored=True)
        if "witness" in state:
            problem = problem.as_witnessed(Witness(**state["witness"]))
        problem = problem.claiming(state["powers"]) if "powers" in state else problem
        domain = state.get("domainByName") or (
            state.get("domain") and as_interval(*state["domain"])
        )
        self._restore(problem.confined(domain) if domain else problem, state)

    def __copy__(self) -> Any:
        return self.__deepcopy__({})

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = type(self).__new__(type(self))
        twin._restore(self._problem, copy.deepcopy(self._state(), memo))
        return twin
