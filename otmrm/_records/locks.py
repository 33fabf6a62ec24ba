"""The lock that keeps a second run out of a journal, and lets everyone read it."""

import contextlib
import errno
import os
import struct
import sys
import weakref
from typing import BinaryIO

from .._base.errors import JournalError
from .._base.notices import warn

# Windows and its file shares forbid reading what is locked, so the lock is on a byte that no
# journal reaches. Old network file systems know no later one.
_LOCKED_BYTE = 2**31 - 2
_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

_locked: "weakref.WeakSet[BinaryIO]" = weakref.WeakSet()


def lock(file: BinaryIO, path: str) -> None:
    """Lock the open file. Where there are no locks, as on many clusters, go on without one."""
    try:
        _set(file, True)
    except OSError as error:
        if error.errno in _TAKEN:
            raise JournalError(f"the journal {path} is in use by another process") from None
        warn(
            f"the file system cannot lock the journal {path} ({error.strerror}). The run goes on: "
            "make sure that no second run uses this file at the same time"
        )
    else:
        _locked.add(file)


def unlock(file: BinaryIO) -> None:
    """Closing is not enough: Windows may take its time, and a child may share the open file."""
    if file in _locked:
        _locked.remove(file)
        with contextlib.suppress(OSError):
            _set(file, False)


def _set(file: BinaryIO, held: bool) -> None:
    """These locks belong to the open file.

    That of `lockf` belongs to the process, which loses it on closing any copy of the file.
    """
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
        return
    import fcntl

    # Unlike `flock`, this one can be on a single byte, and excludes that of earlier releases.
    if sys.platform == "linux":
        kind = fcntl.F_WRLCK if held else fcntl.F_UNLCK
        request = struct.pack("hhqqi4x", kind, os.SEEK_SET, _LOCKED_BYTE, 1, 0)
        try:
            # Python lacks the name if it was built for an old kernel.
            fcntl.fcntl(file, getattr(fcntl, "F_OFD_SETLK", 37), request)
            return
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)


def _let_go() -> None:
    """A forked worker that outlives a killed run must not keep its journal locked."""
    while _locked:
        _locked.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
