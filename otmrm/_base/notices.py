"""Warnings that point at the user's line."""

import inspect
import itertools
import traceback
import warnings


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    modules = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    inside = itertools.takewhile(lambda name: name.startswith(("otmrm.", "contextlib")), modules)
    warnings.warn(message, category, stacklevel=len(list(inside)) + 1)
