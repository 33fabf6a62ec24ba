"""Send a model to another process, with the state of this one that it depends on."""

import os
import pickle
import threading
import types
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle

from .._model.calls import Model
from .per_process import per_process_names
from .pickling import with_globals
from .reach import Reach
from .surroundings import Surroundings
from .variables import Describer, Installer

# With the process number, this tells a process from those of other machines and from its forks.
_TOKEN = uuid.uuid4().hex


@dataclass(frozen=True)
class Destination:
    """What is known of the workers. By default they are a cluster's."""

    # They are on this machine, and nothing but `initializer` has prepared them.
    local: bool = False
    # They have a copy of the script's variables, from a fork or from running the script again.
    has_script: bool = False
    forked: bool = False
    initializer: Callable[..., Any] | None = None
    initargs: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Unpacked:
    model: Model
    # It is None in the caller's own process, whose generators are not to be touched.
    generators: list[Any] | None = None
    # What the model may read, and could not be made the same as in the caller.
    differences: tuple[str, ...] = ()


class _Kept:
    """What this process keeps between the calls that it makes for others."""

    lock = threading.Lock()
    # The latest state that it has installed, and what was left different.
    state: bytes | None = None
    differences: tuple[str, ...] = ()
    # The last model that each thread has unpacked. It keeps what it sets up at its first call.
    threads = threading.local()


class Parcel:
    """A model that is packed once for a run, and only if it leaves this process."""

    def __init__(self, model: Model, destination: Destination) -> None:
        self._model: Model | None = model
        self._destination = destination
        self._origin = _TOKEN, os.getpid()

    def open(self) -> Unpacked:
        if self._model:
            return Unpacked(self._model)
        kept, key = _Kept.threads, (self._origin, self.packed)
        # Another thread may have installed the state of another run since.
        if getattr(kept, "key", None) != key or _Kept.state not in (None, self.packed[1]):
            kept.unpacked, kept.key = self._unpack(), key
        return kept.unpacked

    @cached_property
    def packed(self) -> tuple[bytes, bytes]:
        """The pickles of the model and of the state that it depends on."""
        data, needs_script = self._pickle_model()
        return data, self._pickle_state(needs_script)

    def __getstate__(self) -> dict[str, Any]:
        return {"_model": None, "_origin": self._origin, "packed": self.packed}

    def _pickle_model(self) -> tuple[bytes, bool]:
        """The pickle, and whether it leaves the script's variables for the worker to find."""
        if not self._destination.has_script:
            try:
                return with_globals(self._model), False
            except Exception as error:
                # A cluster's workers may have run the script, and have these variables.
                if self._destination.local:
                    raise TypeError(
                        f"the model cannot be sent to the workers: {error}. It is pickled with the "
                        "global variables that it uses. Create that object inside the function, "
                        "or move both to a module that the script imports"
                    ) from error
        return cloudpickle.dumps(self._model), True

    def _pickle_state(self, needs_script: bool) -> bytes:
        to = self._destination
        reach, prepared = Reach(self._model), Reach(to.initializer, to.initargs)
        # The initializer may be a library's, such as os.chdir or setattr.
        prepared.words |= {word for word in to.initargs if isinstance(word, str)}
        prepared.words.add(getattr(to.initializer, "__name__", ""))
        describer = Describer(reach, prepared, needs_script, to.local)
        modules = (owner for owner in reach.variables if isinstance(owner, types.ModuleType))
        # Only a spawned worker runs the script again.
        rerun = needs_script and not to.forked
        imported = (module for module in modules if rerun or module.__name__ != "__main__")
        unique = {name for module in imported for name in per_process_names(module)}
        surroundings = Surroundings.here(reach.words, prepared.words, unique, to.local)
        return pickle.dumps((surroundings, list(describer.namespaces(to.forked)), reach.unexamined))

    def _unpack(self) -> Unpacked:
        data, state = self.packed
        # Dask pickles its tasks even for workers that are threads of the caller.
        if self._origin == (_TOKEN, os.getpid()):
            return Unpacked(cloudpickle.loads(data))
        with _Kept.lock:
            is_new = state != _Kept.state
            surroundings, namespaces, unexamined = pickle.loads(state)
            # A module may read the surroundings as it is imported, and may also change them.
            if is_new:
                surroundings.install()
            model, installer = cloudpickle.loads(data), Installer()
            if is_new:
                installer.install(namespaces)
                _Kept.differences = (*unexamined, *installer.differences, *surroundings.install())
                _Kept.state = state
            reach = Reach(model)
            for cache in reach.caches if installer.changed else []:
                cache.cache_clear()
            return Unpacked(model, reach.generators, _Kept.differences)
