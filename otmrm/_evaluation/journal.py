"""An append-only file of records, one JSON object a line, that survives a crash."""

import contextlib
import errno
import json
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from .errors import JournalError
from .records import FORMAT, VERSION, Record

_OPENING = json.dumps({"format": FORMAT}, separators=(",", ":"))[:-1].encode()
_SEALED = re.compile(rb'(\{.*),"crc":"([0-9a-f]{8})"\}\r?')
_RUN_ON = re.compile(rb'"crc":"[0-9a-f]{8}"\}.*\{')
_MAX_HEADER_BYTES = 1 << 24

# The system's locks tell processes apart, and not the users of a file within one process.
_in_use: set[str] = set()


class Journal:
    """An open, locked journal. Nothing in the file changes before the first `append`."""

    def __init__(self, file: BinaryIO, path: str) -> None:
        self.path = path
        self._file = file
        self.records, self._end = _parse(file, path)

    def append(self, records: Sequence[Record]) -> None:
        """Put records on disk. If that fails, a later call starts again from the same place."""
        if not records:
            return
        data = b"".join(map(_seal, records))
        try:
            self._file.seek(max(self._end - 1, 0))
            if self._end and self._file.read(1) != b"\n":
                data = b"\n" + data
            # This drops a torn last line, and nothing else.
            self._file.truncate(self._end)
            self._file.seek(self._end)
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write the journal {self.path}: {error.strerror}. The run is stopped and "
                "its result is in memory: make room or call setJournalFile, then resume()",
            ) from error
        if not self._end:
            _sync_directory(self.path)
        self._end += len(data)
        self.records += records


@contextlib.contextmanager
def open_journal(path: str) -> Iterator[Journal]:
    """Open the journal for this process alone, creating an empty file if there is none."""
    with _reserved(path) as name, _open(path) as file:
        try:
            _lock(file)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):
                raise
            raise JournalError(f"the journal {name} is in use by another process") from None
        yield Journal(file, path)


def read_journal(path: str) -> list[Record]:
    """The records of a journal, which another process may be writing."""
    # Closing a file releases every lock that this process holds on it.
    with _reserved(path), open(path, "rb") as file:
        return _parse(file, path)[0]


@contextlib.contextmanager
def _reserved(path: str) -> Iterator[str]:
    name = os.path.realpath(path)
    if name in _in_use:
        raise JournalError(f"the journal {path} is in use by a run of this process")
    _in_use.add(name)
    try:
        yield name
    finally:
        _in_use.remove(name)


def _open(path: str) -> BinaryIO:
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
    return open(os.open(path, flags, 0o666), "r+b", buffering=0)


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        # Unlike flock, this lock does not live on in the forked workers of a killed run.
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _sync_directory(path: str) -> None:
    # Not every system or file system can do this, and the data itself is already synced.
    with contextlib.suppress(OSError):
        directory = os.open(os.path.dirname(os.path.abspath(path)), os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _seal(record: Record) -> bytes:
    body = json.dumps(record, separators=(",", ":"), allow_nan=False)[:-1].encode()
    return body + b',"crc":"%08x"}\n' % zlib.crc32(body)


def _unseal(line: bytes) -> Record | None:
    match = _SEALED.fullmatch(line)
    if match is None or zlib.crc32(match[1]) != int(match[2], 16):
        return None
    return json.loads(match[1] + b"}")


def _parse(file: BinaryIO, path: str) -> tuple[list[Record], int]:
    """The records, and the number of bytes that they take."""
    if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        raise JournalError(f"{path} is not a regular file, so it cannot be a journal")
    data = file.read(_MAX_HEADER_BYTES)
    _check_format(data.partition(b"\n")[0], b"\n" in data, path)
    data += file.read()
    *lines, last = data.split(b"\n")
    records = [_unseal(line) for line in lines]
    # A torn line is the start of one record. One that runs on past a record's end lost a newline.
    if None in records or _RUN_ON.search(last):
        line = [*records, None].index(None) + 1
        raise JournalError(
            f"the journal {path} is damaged at line {line}. Restore it from a "
            "copy, or go on from a copy that keeps only the lines before that one"
        )
    # A last line without its newline is either whole, or what a crash left of one.
    whole = _unseal(last)
    return [r for r in (*records, whole) if r], len(data) - (0 if whole else len(last))


def _check_format(line: bytes, complete: bool, path: str) -> None:
    try:
        header = json.loads(line)
        version = header["version"] if header["format"] == FORMAT else None
    except (ValueError, TypeError, KeyError, RecursionError):
        if line.startswith(_OPENING) or (not complete and _OPENING.startswith(line)):
            return
        version = None
    if not isinstance(version, int):
        raise JournalError(f"{path} is not an otmrm journal, or its line 1 is damaged")
    if version > VERSION:
        raise JournalError(
            f"the journal {path} has format version {version}, newer than the version {VERSION} "
            "that this otmrm reads. Upgrade otmrm"
        )
