"""Find and end the processes that a call has started, however deep or detached.

A process is found through its parent, its session, or a *mark*: an environment variable, which it
inherits even if it becomes a daemon. This file also runs as a script, so it imports nothing of
otmrm: see `start_keeper`.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

import psutil

# Launchers such as mpirun and srun need a moment after SIGTERM to end their remote processes.
_NOTICE_SECONDS = 1.0
# A process that waits for a lost disk outlasts even SIGKILL, so the rounds are counted.
_KILLING_ROUNDS = 3
_POLL_SECONDS = 0.01
# The keeper polls for as long as a run lasts, and must cost nothing.
_KEEPER_SECONDS = 0.2

MARK_PREFIX = "OTMRM_"


def new_mark() -> str:
    return MARK_PREFIX + uuid.uuid4().hex.upper()


@contextlib.contextmanager
def marking(mark: str | None) -> Iterator[None]:
    """Give the mark, if any, to the programs that this process starts meanwhile."""
    if mark:
        os.environ[mark] = "1"
    try:
        yield
    finally:
        if mark:
            os.environ.pop(mark, None)


def children(thread: threading.Thread) -> set[int]:
    """The processes that a thread of this one has started. Only Linux tells threads apart."""
    with contextlib.suppress(OSError):
        listed = Path(f"/proc/self/task/{thread.native_id}/children").read_text()
        return set(map(int, listed.split()))
    return set()


def all_children() -> set[int]:
    """The processes that this one has started, from any thread and on any system."""
    with contextlib.suppress(psutil.Error):
        return {child.pid for child in psutil.Process().children()}
    return set()


def find(mark: str | None, roots: Iterable[int] = ()) -> set[psutil.Process]:
    """The roots and the marked processes, with their descendants and the sessions they lead."""
    found, others, links = set(roots), {}, {}
    if not mark and not found:
        return set()
    for pid in set(psutil.pids()) - {os.getpid()}:
        with contextlib.suppress(psutil.Error, OSError):
            process = others[pid] = psutil.Process(pid)
            # Unlike ppid(), this is not misled by a number that another process has taken over.
            parent = process.parent()
            links[pid] = {parent and parent.pid, os.getsid(pid) if hasattr(os, "getsid") else pid}
            if mark and mark in process.environ():
                found.add(pid)
    while more := {pid for pid, elders in links.items() if elders & found} - found:
        found |= more
    return _alive(others[pid] for pid in found & others.keys())


def end(mark: str | None, roots: Iterable[int] = ()) -> None:
    """Ask those processes to end. Then kill the rest, and any that they have started meanwhile."""
    left = find(mark, roots)
    for send in (psutil.Process.terminate, *[psutil.Process.kill] * _KILLING_ROUNDS):
        if not left:
            return
        for process in left:
            with contextlib.suppress(psutil.Error):
                send(process)
        # psutil.wait_procs would take exit codes away from those who wait for them.
        deadline = time.monotonic() + _NOTICE_SECONDS
        while (left := _alive(left)) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        left = find(mark, [process.pid for process in left])


def start_keeper(mark: str) -> "subprocess.Popen[bytes]":
    """Start a small process that ends the marked ones, should this one die.

    The workers cannot see to that themselves: compiled code lets none of their threads run.
    """
    return subprocess.Popen(
        [sys.executable, __file__, str(os.getpid()), mark],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _alive(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    alive = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.add(process)
    return alive


def _keep(owner: int, mark: str) -> None:
    # Whoever ends every Python process does not mean to leave the solvers behind.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with contextlib.suppress(psutil.NoSuchProcess):
        watched = [psutil.Process(owner)]
        while _alive(watched):
            time.sleep(_KEEPER_SECONDS)
    end(mark)


if __name__ == "__main__":
    _keep(int(sys.argv[1]), sys.argv[2])
