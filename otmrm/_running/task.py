"""One call as a worker runs it: against the clock, and in a process of its own if it may crash."""

import contextlib
import os
import pickle
import signal
import sys
import tempfile
import threading
import uuid
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from .._base.interrupts import in_main_thread
from .._model.calls import Model, Outcome
from .._proof.blocks import Point

# An alarm rings again at this interval, in case the model catches it.
_SNOOZE_SECONDS = 1.0


class _Expired(BaseException):
    """Not an Exception, which the model might catch."""


def timed_out(point: Point, timeout: float) -> Outcome:
    return Outcome(point, None, f"it ran longer than the evaluation timeout of {timeout:g} s")


@dataclass(frozen=True)
class Task:
    """The worker keeps the time, since only it knows when a call leaves the queue."""

    model: Model
    point: Point
    timeout: float | None = None
    isolated: bool = False
    # A file that the worker removes, to show that the call has begun.
    ticket: str | None = None
    # Dask shows tasks by this name, and would otherwise print the whole model.
    __name__ = "otmrm"

    def __call__(self) -> Outcome:
        if self.ticket:
            with contextlib.suppress(OSError):
                os.remove(self.ticket)
        # A process whose other threads are at work cannot be forked safely.
        if self.isolated and in_main_thread() and hasattr(os, "fork"):
            return self._in_child()
        return self._timed()

    def __dask_tokenize__(self) -> str:
        # Dask would otherwise try to hash the function, which it cannot.
        return uuid.uuid4().hex

    def _plain(self) -> Outcome:
        try:
            return self.model([self.point])[0]
        except SystemExit as error:
            return Outcome(self.point, None, f"it called sys.exit({error.code!r})")

    def _timed(self) -> Outcome:
        if self.timeout is None:
            return self._plain()
        alarm_is_free = hasattr(signal, "setitimer") and not signal.getitimer(signal.ITIMER_REAL)[0]
        if in_main_thread() and alarm_is_free:
            return self._under_alarm(self.timeout)
        return self._in_thread(self.timeout)

    def _under_alarm(self, timeout: float) -> Outcome:
        """An exception ends the call, and makes ``subprocess.run`` kill its program."""
        rang, outcome = False, None

        def ring(*_: Any) -> None:
            nonlocal rang
            rang = True
            raise _Expired

        usual = signal.signal(signal.SIGALRM, ring)
        with contextlib.suppress(_Expired):
            try:
                signal.setitimer(signal.ITIMER_REAL, timeout, _SNOOZE_SECONDS)
                outcome = self._plain()
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0.0)
                signal.signal(signal.SIGALRM, usual)
        # A model that caught the exception may have returned anything.
        return timed_out(self.point, timeout) if rang or outcome is None else outcome

    def _in_thread(self, timeout: float) -> Outcome:
        """A thread cannot be ended. It is left behind, and the worker is free for the next call."""
        future: Future[Outcome] = Future()

        def call() -> None:
            try:
                future.set_result(self._plain())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=call, name="otmrm-call", daemon=True).start()
        return future.result() if wait([future], timeout).done else timed_out(self.point, timeout)

    def _in_child(self) -> Outcome:
        # Unlike a pipe, a file is not held open by the programs that a dead child leaves behind.
        with tempfile.TemporaryFile(buffering=0) as file:
            if not (child := os.fork()):
                try:
                    file.write(pickle.dumps(self._timed()))
                    sys.stdout.flush()
                except KeyboardInterrupt:
                    file.write(pickle.dumps(None))
                finally:
                    os._exit(0)
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            file.seek(0)
            data = file.read()
        if not data:
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            return Outcome(self.point, None, f"it killed its process ({cause})", fatal=True)
        if (outcome := pickle.loads(data)) is None:
            raise KeyboardInterrupt
        return outcome
