"""What the proof lends to a strategy cannot be changed through the loan."""

from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")


def read_only(item: T) -> T:
    """An array that refuses writes, or an object with only the attributes it calls readable."""
    lent: Any = item
    if isinstance(item, np.ndarray):
        lent = item.view()
        lent.flags.writeable = False
        return cast(T, lent)
    return cast(T, SimpleNamespace(**{name: getattr(lent, name) for name in lent.readable}))
