"""Recover the exception of a Python model, which OpenTURNS 1.24 throws away.

That version raises "Python exception: None" whatever the model raised, so that a solver which a
scheduler has killed looks like one that has diverged. While otmrm calls a model, the methods that
OpenTURNS looks up on a Python function are therefore wrapped, and note what they raise.
"""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

import openturns as ot

from .._base.versions import VERSION

# Versions 1.22 and 1.26 are known to report the exception.
_HIDES_ERRORS = (1, 22) < VERSION < (1, 26)
_HIDDEN = "Python exception: None"

# For each thread that is calling a model, the exceptions that have been raised in it.
_raised: dict[int, list[BaseException]] = {}


@contextlib.contextmanager
def revealed() -> Iterator[None]:
    """Around a call of a model: raise its own exception in place of one that says nothing."""
    thread = threading.get_ident()
    if not _HIDES_ERRORS or thread in _raised:
        yield
        return
    raised = _raised[thread] = []
    try:
        # It stays, since other threads may need it. Outside these calls it changes nothing.
        ot.OpenTURNSPythonFunction.__getattribute__ = _look_up
        yield
    except Exception as error:
        if raised and _HIDDEN in str(error):
            raise raised[-1] from None
        raise
    finally:
        del _raised[thread]


def _look_up(function: Any, name: str) -> Any:
    found = object.__getattribute__(function, name)
    raised = _raised.get(threading.get_ident())
    if raised is None or name not in ("_exec", "_exec_sample"):
        return found
    # The model's own code gets the method itself, which it may need to pickle.
    if not sys._getframe(1).f_globals.get("__name__", "").startswith("openturns"):
        return found

    def noting(*arguments: Any) -> Any:
        try:
            return found(*arguments)
        except BaseException as error:
            # Where one Python function calls another, the inner exception is the cause.
            if _HIDDEN not in str(error):
                raised.append(error)
            raise

    return noting
