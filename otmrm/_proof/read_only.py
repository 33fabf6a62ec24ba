"""Show the kernel's objects to a strategy, in a form through which they cannot be changed."""

from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any, NoReturn, TypeVar

import numpy as np

T = TypeVar("T")


def read_only(item: T) -> T:
    """Return an array that refuses writes, or a stand-in for an object that refuses changes.

    An object that has methods which change it lists the rest of its attributes as `readable`, and
    the stand-in shows those alone. Whatever is read from a stand-in is read-only in its turn, and
    so is whatever its methods return, except that an array is then copied.
    """
    return _shown(item, _locked)


def _shown(item: Any, protect: Callable[[Any], Any]) -> Any:
    """The item as a strategy may see it. Its own arrays go through `protect`."""
    if isinstance(item, np.ndarray):
        return protect(item)
    if isinstance(item, tuple | list):
        parts = [_shown(part, protect) for part in item]
        return type(item)(*parts) if hasattr(item, "_fields") else tuple(parts)
    if isinstance(item, dict):
        return {key: _shown(part, protect) for key, part in item.items()}
    if isinstance(item, MethodType):
        return lambda *arguments, **named: _shown(item(*arguments, **named), np.copy)
    if hasattr(item, "__dict__") and not isinstance(item, _ReadOnly | FunctionType | type):
        return _ReadOnly(item)
    return item


def _locked(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view


class _ReadOnly:
    def __init__(self, item: Any) -> None:
        vars(self)["_item"] = item

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in getattr(self._item, "readable", [name]):
            raise AttributeError(f"{name} is not shown to a strategy")
        return read_only(getattr(self._item, name))

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"{name} is read-only")

    def __dir__(self) -> list[str]:
        return list(getattr(self._item, "readable", dir(self._item)))
