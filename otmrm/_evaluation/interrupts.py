"""Ctrl-C around calls to OpenTURNS."""

import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_INTERRUPTION = re.compile(r"\AInterruption(Exception| in )|^KeyboardInterrupt\b", re.MULTILINE)


def is_interruption(error: BaseException) -> bool:
    """Whether the error is Ctrl-C, which OpenTURNS turns into an error of its own."""
    if type(error) is RuntimeError:
        return bool(_INTERRUPTION.search(str(error)))
    return isinstance(error, KeyboardInterrupt)


def reclaim_interrupt() -> None:
    """Give Ctrl-C back to Python.

    OpenTURNS can leave the signal blocked, and 1.24 leaves a handler that aborts the process.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    if (handler := signal.getsignal(signal.SIGINT)) is not None:
        signal.signal(signal.SIGINT, handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


@contextmanager
def interruptible() -> Iterator[None]:
    """Reclaim Ctrl-C afterwards."""
    try:
        yield
    finally:
        reclaim_interrupt()
