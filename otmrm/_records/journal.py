"""An append-only file of records, one JSON object a line, that survives a crash."""

import contextlib
import os
import stat
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from .._base.errors import JournalError
from .lines import Contents, check_format, parse, seal, version_patches
from .locks import lock, unlock
from .records import Record

_MAX_HEADER_BYTES = 1 << 24

# The journals that this process writes, which it knows even where there are no locks.
_in_use: set[str] = set()


class Journal:
    """An open, locked journal. Nothing in the file changes before there is a record to add."""

    def __init__(self, path: str, known: Contents) -> None:
        self.path = path
        self.contents = known
        self._attach()

    @property
    def is_older(self) -> bool:
        """Whether the file is still marked as of an earlier version."""
        return bool(self._patches)

    def save(self, records: Sequence[Record], statement: Record | None = None) -> None:
        """Put on disk the run's records that are not yet. A failure can be tried again.

        A `statement` follows them, unless the file already ends with the same.
        """
        try:
            self._follow(records)
            while missing := records[len(self.contents.records) :]:
                self._append(missing)
                self._follow(records)
            if statement and not self._ends_with(seal(statement)):
                self._append([statement])
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write the journal {self.path}: {error.strerror}. The run is stopped and "
                "its result is in memory: make room or call setJournalFile, then resume()",
            ) from error

    def close(self) -> None:
        unlock(self._file)
        self._file.close()

    def _attach(self) -> None:
        self._file = _open(self.path)
        try:
            lock(self._file, self.path)
            self._stamp = _stamp(os.fstat(self._file.fileno()))
            data = _read(self._file, self.path)
            self.contents = parse(data, self.path, self.contents)
            self._patches = version_patches(data) if self.contents.records else []
        except BaseException:
            self.close()
            raise

    def _follow(self, records: Sequence[Record]) -> None:
        """If the file was replaced, removed or rewritten, take the one that is there now."""
        with contextlib.suppress(FileNotFoundError):
            if not self._file.closed and _stamp(os.stat(self.path)) == self._stamp:
                return
        self.close()
        try:
            self._attach()
            if self.contents.records != list(records[: len(self.contents.records)]):
                self.close()
                raise JournalError("it now holds other records")
        except JournalError as error:
            raise JournalError(
                f"the journal {self.path} was replaced during the run: {error}. The run is stopped "
                "and its result is in memory: give setJournalFile another file, then resume()"
            ) from None

    def _ends_with(self, line: bytes) -> bool:
        self._file.seek(max(self.contents.size - len(line) - 1, 0))
        return line.strip() in self._file.read()

    def _append(self, records: Sequence[Record]) -> None:
        for position, patch in self._patches:
            self._write(position, patch)
        self._patches = []
        data, end = b"".join(map(seal, records)), self.contents.size
        self._file.seek(max(end - 1, 0))
        if end and self._file.read(1) != b"\n":
            data = b"\n" + data
        # This drops a torn last line or blank ones, and nothing else.
        self._file.truncate(end)
        self._write(end, data)
        if not end:
            _sync_directory(self.path)
        self.contents = self.contents.extended(records, data)
        self._stamp = _stamp(os.fstat(self._file.fileno()))

    def _write(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        os.fsync(self._file.fileno())


@contextlib.contextmanager
def open_journal(path: str, known: Contents) -> Iterator[Journal]:
    """Open the journal for this process alone, creating an empty file if there is none."""
    with _reserved(path), contextlib.closing(Journal(path, known)) as journal:
        yield journal


def read_journal(path: str, known: Contents | None = None) -> Contents:
    """The records of a journal, which a run may be writing."""
    with open(path, "rb") as file:
        return parse(_read(file, path), path, known or Contents())


@contextlib.contextmanager
def _reserved(path: str) -> Iterator[None]:
    name = os.path.realpath(path)
    if name in _in_use:
        raise JournalError(f"the journal {path} is in use by a run of this process")
    _in_use.add(name)
    try:
        yield
    finally:
        _in_use.remove(name)


def _open(path: str) -> BinaryIO:
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
    return open(os.open(path, flags, 0o666), "r+b", buffering=0)


def _read(file: BinaryIO, path: str) -> bytes:
    if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        raise JournalError(f"{path} is not a regular file, so it cannot be a journal")
    file.seek(0)
    head = file.read(_MAX_HEADER_BYTES)
    check_format(head, path)
    return head + file.read()


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _sync_directory(path: str) -> None:
    # Not every system or file system can do this, and the data itself is already synced.
    with contextlib.suppress(OSError):
        directory = os.open(os.path.dirname(os.path.abspath(path)), os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)
