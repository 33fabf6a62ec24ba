"""Keep the programs that a worker starts within sight, even once their launcher has ended.

Linux hands an orphan to its nearest ancestor that is a *subreaper*. That ancestor must wait for it,
or it stays a zombie, and a model that watches for its number to go would wait for ever. The worker
cannot do the waiting, because it would take away the exit codes of the model's own children.
"""

import contextlib
import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Callable

_PR_SET_CHILD_SUBREAPER = 36


def continue_under_a_reaper(let_go: Callable[[], None]) -> None:
    """On Linux, return in a child. The parent calls `let_go`, reaps, and ends as its child did."""
    if sys.platform != "linux":
        return
    import resource

    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    # The only other threads are those of the BLAS, which are idle and prepared for a fork.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        worker = os.fork()
    if not worker:
        return
    let_go()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while (ended := os.wait())[0] != worker:
        pass
    code = os.waitstatus_to_exitcode(ended[1])
    if code < 0:
        # The worker's core file is the one to keep.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)
