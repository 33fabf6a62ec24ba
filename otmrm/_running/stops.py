"""Tell the calls that a signal from outside has killed from those that gave no value themselves.

A scheduler ends a job by sending SIGTERM to all its processes. The solver dies, and the model
raises as if it had diverged. Such a call is not recorded, so that it is made again.
"""

import contextlib
import math
import re
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .._base.interrupts import in_main_thread
from .._model.calls import Outcome
from .._proof.blocks import Point

# What schedulers, terminals and users end a job with, or announce its end by.
_NAMES = "SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"
# How Python and the shells tell of a program that SIGTERM has ended, perhaps on another machine.
_TERMINATED = re.compile(r"\bSIGTERM\b|\b(status|code)\W+(143|-15)\b")
# The signal may reach this process after the solver. It is given a small share of the call's time.
_WAITED_SHARE = 0.05
_LONGEST_WAIT_SECONDS = 0.5


class Stops:
    def __init__(self) -> None:
        self._heard = -math.inf
        self._news = False
        self._raised: BaseException | None = None
        # A point is excused once in a run, or one that always ends so would be called for ever.
        self._excused: set[Point] = set()

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Note the signals that the user handles. The others end this process, or are Ctrl-C."""
        self._raised, self._excused = None, set()
        numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        with contextlib.ExitStack() as stack:
            for number in numbers if in_main_thread() else []:
                usual = signal.getsignal(number)
                if callable(usual) and usual is not signal.default_int_handler:
                    signal.signal(number, handler := partial(self._hear, usual))
                    stack.callback(_put_back, number, handler, usual)
            yield

    def take_news(self) -> bool:
        """Whether a signal has come since this was last asked."""
        news, self._news = self._news, False
        return news

    def reraise(self) -> None:
        """Raise what the user's handler did. Inside a model, it passes for that model's error."""
        if self._raised:
            raise self._raised

    def excuse(self, outcomes: list[Outcome], began: float) -> set[Point]:
        """The points to call again, among these calls, which were made together."""
        empty = [o for o in outcomes if o.outputs is None and o.point not in self._excused]
        terminated = [outcome for outcome in empty if _TERMINATED.search(outcome.error)]
        if empty and self._heard < began:
            wait = math.inf if terminated else _WAITED_SHARE * (time.monotonic() - began)
            time.sleep(min(wait, _LONGEST_WAIT_SECONDS))
        points = {outcome.point for outcome in (empty if self._heard >= began else terminated)}
        self._excused |= points
        return points

    def _hear(self, usual: Callable[..., Any], *arguments: Any) -> None:
        self._heard, self._news = time.monotonic(), True
        try:
            usual(*arguments)
        except BaseException as error:
            self._raised = error
            raise


def _put_back(number: int, handler: Any, usual: Any) -> None:
    if signal.getsignal(number) is handler:
        signal.signal(number, usual)
