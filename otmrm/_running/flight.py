"""A call that is in an executor's hands."""

import contextlib
import os
import tempfile
import time
import weakref
from collections.abc import Iterable
from concurrent import futures
from dataclasses import replace
from typing import Any

from .._base.interrupts import reclaim_interrupt
from .._model.calls import Outcome
from .task import Task, timed_out

# Not every executor wakes those who wait when it cancels a task.
_POLL_SECONDS = 0.05
# A worker that has not reported its own timeout this much later is taken to be stuck.
_GRACE_SECONDS = 1.0


class Flight:
    def __init__(self, task: Task, executor: futures.Executor) -> None:
        # Ctrl-C reaches the workers and their programs too. What fails then says nothing.
        self.interrupted = False
        self._in_threads = isinstance(executor, futures.ThreadPoolExecutor)
        self._began: float | None = None
        # A process pool says that tasks run while they are still in its queue.
        if isinstance(executor, futures.ProcessPoolExecutor):
            task = replace(task, ticket=self._new_ticket())
        self.task = task
        earlier = _dask_futures(executor)
        self.future = executor.submit(task)
        self._behind = _dask_futures(executor) - earlier

    @property
    def begun(self) -> bool | None:
        """Whether the call has left the queue; None if the executor does not tell."""
        if self.task.ticket:
            return not os.path.exists(self.task.ticket)
        return self.future.running() or self.future.done() if self._in_threads else None

    def result(self, timeout: float | None) -> Outcome | BaseException | None:
        """The outcome, or the executor's error; None while the call goes on."""
        if self.future.cancelled():
            return RuntimeError(
                "the executor cancelled a call, as it does when it is shut down. The finished "
                "calls are kept: give setExecutor a live one, then resume()"
            )
        if self.future.done():
            return self.future.exception() or self.future.result()
        # Dask's executor never answers if a value is lost with its worker and then fails.
        if len(self._behind) == 1 and (behind := next(iter(self._behind))).status == "error":
            return behind.exception()
        if timeout is not None and self.begun:
            self._began = self._began or time.monotonic()
            if time.monotonic() - self._began > timeout + _GRACE_SECONDS:
                return timed_out(self.task.point, timeout)
        return None

    def recall(self) -> bool:
        """Take the call out of the queue, if it is known to be there. Dask would drop any call."""
        return self.begun is False and self.future.cancel()

    def _new_ticket(self) -> str:
        descriptor, path = tempfile.mkstemp(prefix="otmrm-")
        os.close(descriptor)
        weakref.finalize(self, _discard, path)
        return path


def pause(flights: Iterable[Flight]) -> None:
    """Wait a moment, or until one of the calls ends."""
    reclaim_interrupt()
    futures.wait([flight.future for flight in flights], _POLL_SECONDS, futures.FIRST_COMPLETED)


def _dask_futures(executor: futures.Executor) -> set[Any]:
    is_dask = type(executor).__name__ == "ClientExecutor"
    return set(getattr(executor, "_futures", ())) if is_dask else set()


def _discard(path: str) -> None:
    with contextlib.suppress(OSError):
        os.remove(path)
