"""A call that is in an executor's hands."""

import time
from collections.abc import Iterable
from concurrent import futures
from dataclasses import replace

from .._base.interrupts import reclaim_interrupt
from .._model.calls import Outcome
from . import tickets, trees
from .executors import dask_futures, prepares_its_threads
from .task import Task, timed_out
from .workers import Workers

# Not every executor wakes those who wait when it cancels a task.
_POLL_SECONDS = 0.05
# A worker that has not reported its own timeout this much later is taken to be stuck.
_GRACE_SECONDS = 1.0


class Flight:
    def __init__(self, task: Task, executor: futures.Executor, journal: str | None = None) -> None:
        # Ctrl-C reaches the workers and their programs too. What fails then says nothing.
        self.interrupted = False
        self.stuck = False
        self.launched = time.monotonic()
        self._in_threads = isinstance(executor, futures.ThreadPoolExecutor)
        self._in_pool = isinstance(executor, futures.ProcessPoolExecutor)
        self._began: float | None = None
        self.task = replace(
            task,
            ticket=tickets.issue(journal, self) if journal or self._in_pool else None,
            mark=trees.new_mark() if self._in_pool else None,
            in_place=prepares_its_threads(executor),
        )
        earlier = dask_futures(executor)
        submit = executor.call if isinstance(executor, Workers) else executor.submit
        try:
            self.future: futures.Future[Outcome] = submit(self.task)
        except Exception:
            tickets.discard(self.task.ticket)
            raise
        self._behind = dask_futures(executor) - earlier

    @property
    def begun(self) -> bool | None:
        """Whether the call has left the queue; None if the executor does not tell."""
        # A process pool says that tasks run while they are still in its queue.
        if self._in_pool and self.task.ticket:
            return tickets.is_stamped(self.task.ticket)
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
                self.stuck = True
                return timed_out(self.task.point, timeout)
        return None

    def recall(self) -> bool:
        """Take the call out of the queue, if it is known to be there. Dask would drop any call."""
        return self.begun is False and self.future.cancel()

    def leave(self) -> None:
        """Should the value come when nobody waits, keep it, even if the worker sees no ticket."""

        def keep(future: futures.Future[Outcome]) -> None:
            if not future.cancelled() and not future.exception():
                tickets.stamp(self.task.ticket, future.result())

        self.future.add_done_callback(keep)

    def close(self) -> None:
        """Be done with the call. If its worker is dead or stuck, end its programs from here."""
        self.future.cancel()
        dead = self.future.done() and not self.future.cancelled() and self.future.exception()
        if self.task.mark and (dead or self.stuck):
            trees.end(self.task.mark)
        tickets.discard(self.task.ticket)


def pause(flights: Iterable[Flight]) -> None:
    """Wait a moment, or until one of the calls ends."""
    reclaim_interrupt()
    futures.wait([flight.future for flight in flights], _POLL_SECONDS, futures.FIRST_COMPLETED)
