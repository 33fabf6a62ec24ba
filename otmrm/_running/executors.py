"""What otmrm must know of users' executors, and `concurrent.futures` does not let it ask."""

import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from .._base.notices import warn
from .._model.calls import Model, Outcome
from .parcel import Destination, Parcel
from .workers import Workers

# To count a cluster's workers takes a message to its scheduler.
_COUNT_SECONDS = 1.0
# Dask replaces a dead worker within a few seconds, or within a minute on a busy machine.
_WARNING_SECONDS = 10.0
_ERROR_SECONDS = 60.0
# A warning names this many of the differences between the caller and a worker.
_NAMED = 8


def parcel_for(executor: Executor | None, model: Model) -> Parcel:
    """The model as this executor's workers need it."""
    if not isinstance(executor, ProcessPoolExecutor):
        return Parcel(model, Destination(local=isinstance(executor, Workers)))
    context = getattr(executor, "_mp_context", None)
    forked = context is not None and context.get_start_method() == "fork"
    destination = Destination(
        local=True,
        has_script=forked or hasattr(sys.modules["__main__"], "__file__"),
        forked=forked,
        initializer=getattr(executor, "_initializer", None),
        initargs=tuple(getattr(executor, "_initargs", ())),
    )
    return Parcel(model, destination)


def prepares_its_threads(executor: Executor) -> bool:
    if not isinstance(executor, ThreadPoolExecutor):
        return False
    # Python 3.14 keeps the initializer in a context.
    holder = getattr(executor, "_create_worker_context", None)
    return bool(holder().initializer if holder else getattr(executor, "_initializer", None))


def dask_futures(executor: Executor) -> set[Any]:
    return set(getattr(executor, "_futures", ())) if _dask_client(executor) else set()


class Vigil:
    """Speaks up when an executor has no worker for the calls, or its workers another model."""

    def __init__(self, executor: Executor | None) -> None:
        self._executor, self._client = executor, _dask_client(executor)
        # The calls that were given up, each of which holds a worker until it ends.
        self.abandoned: list[Future[Any]] = []
        self._counted = self._staffed = time.monotonic()
        self._had_workers = self._warned = False
        self._differences: set[str] = set()

    def warn_of_differences(self, outcome: Outcome) -> None:
        """Call this once the outcome is recorded, since a warning may be raised as an error."""
        if not (new := sorted(set(outcome.differences) - self._differences)):
            return
        self._differences.update(new)
        named = ", ".join(new[:_NAMED]) + (" and more" if len(new) > _NAMED else "")
        warn(
            f"the workers may evaluate another model than this process does. They differ from it "
            f"in {named}, which otmrm cannot safely copy. If that changes the model's values, the "
            "results are for the workers' model. Then make the setting where the module is "
            "imported, or pass it to the model as an argument, and run again with a new journal. "
            "If the module's file was edited since its import, restart Python"
        )

    def note_answer(self) -> None:
        self._staffed, self._had_workers, self._warned = time.monotonic(), True, False

    def check(self) -> None:
        if time.monotonic() - self._counted < _COUNT_SECONDS:
            return
        trouble, self._counted = self._trouble(), time.monotonic()
        if trouble is None:
            self.note_answer()
        elif self._counted - self._staffed > _ERROR_SECONDS and self._is_hopeless():
            raise RuntimeError(
                "the Dask cluster has lost all its workers. The finished calls are kept: start "
                "new workers and resume(), or use setWorkersNumber, which replaces those that die"
            )
        elif self._counted - self._staffed > _WARNING_SECONDS and not self._warned:
            self._warned = True
            warn(f"{trouble}. The run waits for one, until its time limit or Ctrl-C")

    def _trouble(self) -> str | None:
        if self._client:
            # A client that has lost its scheduler cancels its calls, which ends the run.
            if self._client.status != "running" or self._client.nthreads():
                return None
            lack = "has lost all its workers" if self._had_workers else "has no worker yet"
            return f"the Dask cluster {lack}"
        held = sum(not future.done() for future in self.abandoned)
        if held < getattr(self._executor, "_max_workers", held + 1):
            return None
        return (
            "every worker is held by a call that ran out of time, and that only setWorkersNumber "
            "could have ended"
        )

    def _is_hopeless(self) -> bool:
        """A scheduler's jobs may be in its queue for hours, but a local cluster has no queue."""
        cluster = getattr(self._client, "cluster", None)
        local = type(cluster).__name__ == "LocalCluster" and not getattr(cluster, "_adaptive", None)
        return local and self._had_workers


def _dask_client(executor: Executor | None) -> Any:
    is_dask = type(executor).__name__ == "ClientExecutor"
    return getattr(executor, "_client", None) if is_dask else None
