"""Send a model to a process that has never seen the user's script.

OpenTURNS pickles a Python function with dill, which leaves out the globals of a script or a
notebook: its imports, constants and helpers. cloudpickle takes them along, and dill reads what
it writes.
"""

import threading
from functools import cached_property
from typing import Any

import cloudpickle

from .._model.calls import Model

# Functions that nest deeper than this refer to themselves, and OpenTURNS would follow for ever.
_DEEPEST = 12

_packing = threading.Lock()
# The last model that each thread has unpacked. It keeps what it sets up at its first call.
_unpacked = threading.local()


class Parcel:
    """A model that is packed once, and only if it leaves this process.

    Unless `strict`, one whose globals cannot be pickled goes without: the worker may have its own.
    """

    def __init__(self, model: Model, strict: bool) -> None:
        self._model: Model | None = model
        self._strict = strict

    def open(self) -> Model:
        if self._model:
            return self._model
        if getattr(_unpacked, "data", None) != self.data:
            _unpacked.model, _unpacked.data = cloudpickle.loads(self.data), self.data
        return _unpacked.model

    @cached_property
    def data(self) -> bytes:
        try:
            return _with_globals(self._model)
        except Exception as error:
            if not self._strict:
                return cloudpickle.dumps(self._model)
            raise TypeError(
                f"the model cannot be sent to the workers: {error}. It is pickled with the global "
                "variables that it uses. Create that object inside the function, or move both "
                "to a module that the script imports"
            ) from error

    def __getstate__(self) -> dict[str, Any]:
        return {"_model": None, "data": self.data}


def _with_globals(item: Any) -> bytes:
    # dill takes note of __main__ as it is imported, which is too early in a spawned worker.
    import dill

    thread, depth = threading.current_thread(), 0
    # An error must not cross OpenTURNS, which would hide it.
    errors: list[Exception] = []

    def dumps(inner: Any, *arguments: Any, **options: Any) -> bytes:
        nonlocal depth
        if threading.current_thread() is not thread:
            return usual(inner, *arguments, **options)
        depth += 1
        try:
            if depth > _DEEPEST:
                raise ValueError("it refers to its own ot.Function or algorithm")
            return b"" if errors else cloudpickle.dumps(inner)
        except Exception as error:
            errors.append(error)
            return b""
        finally:
            depth -= 1

    with _packing:
        usual, dill.dumps = dill.dumps, dumps
        try:
            data = cloudpickle.dumps(item)
        finally:
            dill.dumps = usual
    if errors:
        raise errors[0]
    return data
