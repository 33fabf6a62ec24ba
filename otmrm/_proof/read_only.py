"""Show the kernel's objects to a strategy, in a form through which they cannot be changed."""

from typing import Any, NoReturn, TypeVar

import numpy as np

T = TypeVar("T")


def read_only(item: T) -> T:
    """Return an array that refuses writes, or a stand-in for an object that refuses changes.

    An object that has methods which change it lists the rest of its attributes as `readable`, and
    the stand-in shows those alone. Whatever is read from a stand-in is read-only in its turn.
    """
    shown: Any = item
    if isinstance(item, np.ndarray):
        shown = item.view()
        shown.flags.writeable = False
    elif type(item) in (tuple, list):
        shown = tuple(map(read_only, shown))
    elif hasattr(item, "__dict__") and not callable(item) and not isinstance(item, _ReadOnly):
        shown = _ReadOnly(item)
    return shown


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
