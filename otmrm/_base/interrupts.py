"""Ctrl-C around calls to OpenTURNS.

Each call into OpenTURNS sets, for the whole process, a signal handler that throws a C++
exception. That is fatal if the signal finds the process waiting, or in another thread. So while a
model runs, Python's own handler is put back.
"""

import ctypes
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

_INTERRUPTION = re.compile(
    r"\AInterruption(Exception| in )|(^|Python exception: )KeyboardInterrupt\b", re.MULTILINE
)
# The handler is put back at each of a model's first Python calls, then at regular intervals.
_WATCHED_CALLS = 200
_GUARD_SECONDS = 0.01

# Unlike the signal module, these work in any thread.
_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)
# The address of Python's handler, once the main thread has seen it.
_python_handler: int | None = None
# One for each call of a model that is under way, and the thread that looks after them.
_restorers: list[Callable[[], Any]] = []
_guard: threading.Thread | None = None


def is_interruption(error: BaseException) -> bool:
    """Whether the error is Ctrl-C, which OpenTURNS turns into an error of its own."""
    if type(error) is RuntimeError:
        return bool(_INTERRUPTION.search(str(error)))
    return isinstance(error, KeyboardInterrupt)


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def reclaim_interrupt() -> None:
    """Give Ctrl-C back to Python.

    OpenTURNS can leave the signal blocked, and up to 1.24 leaves a handler that aborts Python.
    """
    global _python_handler
    if not in_main_thread():
        _restorer()()
        return
    if (handler := signal.getsignal(signal.SIGINT)) is not None:
        signal.signal(signal.SIGINT, handler)
    if callable(handler) and _python_handler is None:
        _python_handler = _get_handler(signal.SIGINT)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


@contextmanager
def interruptible() -> Iterator[None]:
    """Reclaim Ctrl-C afterwards."""
    try:
        yield
    finally:
        reclaim_interrupt()


@contextmanager
def shielded() -> Iterator[None]:
    """Around a call of a model: Ctrl-C comes out as KeyboardInterrupt."""
    if _python_handler is None:
        reclaim_interrupt()
    restore = _restorer()
    with interruptible(), _noticed(), _guarded(restore), _watched(restore):
        yield


def _restorer() -> Callable[[], Any]:
    """What puts back the handler that Python believes to be there."""
    handler = signal.getsignal(signal.SIGINT)
    address = _python_handler if callable(handler) else handler
    if address is None:
        return lambda: None
    return partial(_set_handler, int(signal.SIGINT), int(address))


@contextmanager
def _noticed() -> Iterator[None]:
    """Older OpenTURNS hides which exception a model raised, so the handler itself takes note."""
    usual = signal.getsignal(signal.SIGINT)
    if not in_main_thread() or not callable(usual):
        yield
        return
    raised: list[BaseException] = []

    def handler(*arguments: Any) -> None:
        try:
            usual(*arguments)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        signal.signal(signal.SIGINT, handler)
        yield
    except Exception:
        if raised:
            raise raised[0] from None
        raise
    finally:
        if signal.getsignal(signal.SIGINT) is handler:
            signal.signal(signal.SIGINT, usual)


@contextmanager
def _guarded(restore: Callable[[], Any]) -> Iterator[None]:
    """A thread covers the calls into OpenTURNS that a model makes late. It ends once idle."""
    global _guard
    try:
        _restorers.append(restore)
        if _guard is None or not _guard.is_alive():
            _guard = threading.Thread(target=_keep_guard, name="otmrm-interrupts", daemon=True)
            _guard.start()
        yield
    finally:
        with suppress(ValueError):
            _restorers.remove(restore)


def _keep_guard() -> None:
    global _guard
    while _guard is threading.current_thread():
        time.sleep(_GUARD_SECONDS)
        if not _restorers:
            _guard = None
        # A call that began just now found this thread alive, and counts on it.
        for restore in _restorers[-1:]:
            _guard = _guard or threading.current_thread()
            restore()


@contextmanager
def _watched(restore: Callable[[], Any]) -> Iterator[None]:
    """A profiling hook runs before the model's first line. It soon leaves, for it slows Python."""
    left = _WATCHED_CALLS

    def hook(frame: Any, event: str, argument: Any) -> None:
        nonlocal left
        if event == "call":
            restore()
            left -= 1
            if not left:
                sys.setprofile(None)

    try:
        if sys.getprofile() is None:
            sys.setprofile(hook)
        yield
    finally:
        if sys.getprofile() is hook:
            sys.setprofile(None)
