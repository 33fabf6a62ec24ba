"""End a call that runs too long in a worker of the user's, which otmrm may not kill."""

import contextlib
import contextvars
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from .._base.interrupts import in_main_thread
from .._model.calls import Outcome
from . import trees

# A late call is ended again at this interval: the model may have caught the exception, started
# another program, or be in compiled code that lets no other thread run.
_SNOOZE_SECONDS = 0.5


class _Expired(BaseException):
    """Not an Exception, which the model might catch."""


class Deadline:
    """One thread makes the call. Another ends its programs, and wakes it if an alarm can."""

    def __init__(self, call: Callable[[], Outcome], seconds: float, mark: str | None) -> None:
        self._call, self._seconds, self._mark = call, seconds, mark
        self._expired = self._alarmed = False
        # The call has returned; and there is no more need to wait for it.
        self._over, self._settled = threading.Event(), threading.Event()

    def run(self, in_place: bool) -> Outcome | None:
        """The outcome; None if the time ran out, for the model may then have returned anything.

        Only a main thread hears an alarm. Elsewhere the call gets a thread of its own, which can be
        left behind, unless it must be made `in_place`.
        """
        alarm_is_free = hasattr(signal, "setitimer") and not signal.getitimer(signal.ITIMER_REAL)[0]
        if in_main_thread() and alarm_is_free:
            return self._under_alarm()
        return self._in_place() if in_place else self._aside()

    def _under_alarm(self) -> Outcome | None:
        def ring(*_: Any) -> None:
            if not self._over.is_set():
                self._expired = True
                raise _Expired

        self._alarmed, usual = True, signal.signal(signal.SIGALRM, ring)
        try:
            signal.setitimer(signal.ITIMER_REAL, self._seconds + _SNOOZE_SECONDS, _SNOOZE_SECONDS)
            return self._in_place()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0.0)
            signal.signal(signal.SIGALRM, usual)

    def _aside(self) -> Outcome | None:
        future: Future[Outcome | None] = Future()
        # Dask's get_worker() reads this, which is local to a thread.
        dask = getattr(sys.modules.get("distributed.utils"), "thread_state", threading.local())
        known = dict(dask.__dict__)

        def call() -> None:
            dask.__dict__.update(known)
            try:
                future.set_result(self._in_place())
            except BaseException as error:
                future.set_exception(error)
                self._settled.set()

        context = contextvars.copy_context()
        threading.Thread(None, context.run, "otmrm-call", [call], daemon=True).start()
        self._settled.wait()
        return None if self._expired else future.result()

    def _in_place(self) -> Outcome | None:
        caller, outcome = threading.current_thread(), None
        arguments = caller, self._children(caller)
        watcher = threading.Thread(None, self._watch, "otmrm-timeout", arguments, daemon=True)
        watcher.start()
        try:
            with contextlib.suppress(_Expired):
                outcome = self._call()
        finally:
            self._over.set()
            watcher.join()
        return None if self._expired else outcome

    def _children(self, caller: threading.Thread) -> set[int]:
        """The mark is not enough, since macOS may hide the environment of a program."""
        # A call with a mark has its process to itself, until it is left behind.
        alone = self._mark and (self._alarmed or not self._settled.is_set())
        return trees.all_children() if alone else trees.children(caller)

    def _watch(self, caller: threading.Thread, spared: set[int]) -> None:
        wait = self._seconds
        while not self._over.wait(wait):
            self._expired, wait = True, _SNOOZE_SECONDS
            # Once the exception has killed a launcher, nothing may lead to its solver any more.
            programs = trees.find(self._mark, self._children(caller) - spared)
            if self._alarmed and caller.ident:
                signal.pthread_kill(caller.ident, signal.SIGALRM)
            trees.end(self._mark, [program.pid for program in programs])
            self._settled.set()
        self._settled.set()
