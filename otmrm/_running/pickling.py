"""Pickle the Python objects that OpenTURNS objects hold.

OpenTURNS pickles a Python function with dill, which leaves out the globals of a script or a
notebook: its imports, constants and helpers. cloudpickle takes them along, and dill reads what
it writes.
"""

import contextlib
import io
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle
import openturns as ot

from .._base.pickling import Storable, storable

# Functions that nest deeper than this refer to themselves, and OpenTURNS would follow for ever.
_DEEPEST = 12

_diverting = threading.RLock()
# A pool may fork a worker while another thread is pickling.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_diverting.acquire,
        after_in_parent=_diverting.release,
        after_in_child=_diverting.release,
    )


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        """A model may read a symbolic function as a global, which must survive like its own."""
        if isinstance(item, ot.Function) and isinstance(stand_in := storable(item), Storable):
            return stand_in.__reduce__()
        return super().reducer_override(item)


def _dumps(item: Any) -> bytes:
    _Pickler(file := io.BytesIO()).dump(item)
    return file.getvalue()


def with_globals(item: Any) -> bytes:
    """A pickle that holds the global variables that the script's functions use."""
    depth = 0
    # An error must not cross OpenTURNS, which would hide it.
    errors: list[Exception] = []

    def dumps(inner: Any) -> bytes:
        nonlocal depth
        depth += 1
        try:
            if depth > _DEEPEST:
                raise ValueError("it refers to its own ot.Function or algorithm")
            return b"" if errors else _dumps(inner)
        except Exception as error:
            errors.append(error)
            return b""
        finally:
            depth -= 1

    with _diverted(dumps):
        data = _dumps(item)
    if errors:
        raise errors[0]
    return data


def python_parts(item: Any) -> list[Any]:
    """The Python objects inside an OpenTURNS object, which shows them only as it is pickled."""
    parts: list[Any] = []

    def note(inner: Any) -> bytes:
        parts.append(inner)
        return b""

    # These hold numbers only, and may be large.
    if not isinstance(item, ot.Sample | ot.Point | ot.Matrix | ot.Mesh | ot.Field):
        with contextlib.suppress(Exception), _diverted(note):
            cloudpickle.dumps(item)
    return parts


@contextlib.contextmanager
def _diverted(dumps: Callable[[Any], bytes]) -> Iterator[None]:
    """Make OpenTURNS call this function in place of dill's, in this thread."""
    # dill takes note of __main__ as it is imported, which is too early in a spawned worker.
    import dill

    thread = threading.current_thread()

    def choose(inner: Any, *arguments: Any, **options: Any) -> bytes:
        if threading.current_thread() is thread:
            return dumps(inner)
        return usual(inner, *arguments, **options)

    with _diverting:
        usual, dill.dumps = dill.dumps, choose
        try:
            yield
        finally:
            dill.dumps = usual
