"""Records as the lines of a journal, each sealed by its checksum."""

import codecs
import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._base.errors import JournalError
from .records import FORMAT, VERSION, Record, upgraded

_OPENING = json.dumps({"format": FORMAT}, separators=(",", ":"))[:-1].encode()
_VERSION_AT = len(_OPENING + b',"version":')
_SEALED = re.compile(rb'(\{.*),"crc":"([0-9a-f]{8})"\}')
_RUN_ON = re.compile(rb'"crc":"[0-9a-f]{8}"\}.*\{')
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


@dataclass(frozen=True)
class Contents:
    """A journal's records, with the size and checksum of their bytes, which spare a new parse."""

    records: list[Record] = field(default_factory=list)
    size: int = 0
    checksum: int = 0

    def extended(self, records: Sequence[Record], data: bytes) -> "Contents":
        # A statement is for a reviewer. The run is the sum of the other records.
        kept = [record for record in records if record.get("type") != "statement"]
        checksum = zlib.crc32(data, self.checksum)
        return Contents([*self.records, *kept], self.size + len(data), checksum)


def seal(record: Record) -> bytes:
    body = json.dumps(record, separators=(",", ":"), allow_nan=False)[:-1].encode()
    return body + b',"crc":"%08x"}\n' % zlib.crc32(body)


def parse(data: bytes, path: str, known: Contents) -> Contents:
    """What a journal holds. Blank lines, and what a crash left of a last line, do not count."""
    if zlib.crc32(memoryview(data)[: known.size]) != known.checksum or len(data) < known.size:
        known = Contents()
    if (second := data.find(_OPENING, max(data.find(_OPENING) + 1, known.size))) >= 0:
        raise JournalError(
            f"{path} is two journals joined end to end: the second begins at line "
            f"{_line_number(data, second)}. Split the file there. To use both, go on from one, "
            "and give setInitialSample what ReadJournal finds in the other"
        )
    records: list[Record] = []
    start = end = known.size
    # The known part may have ended without its newline, and what follows is then no new line.
    run_on = start and data[start - 1 : start] != b"\n"
    for line in data[start:].split(b"\n"):
        stop, text = start + len(line) + 1, _trimmed(line)
        first = not records and not known.records
        record = (_unseal_header if first else _unseal)(text) if text and not run_on else None
        if record:
            records.append(record)
            end = min(stop, len(data))
        # A torn line is the start of one record. One that runs on past an end lost a newline.
        elif text and (stop <= len(data) or run_on or _RUN_ON.search(text)):
            shorter = "" if first else ", or go on from a copy of the lines before that one"
            raise JournalError(
                f"the journal {path} is damaged at line {_line_number(data, start)}. Restore it "
                f"from a copy{shorter}. A line that is edited or reformatted fails its checksum: "
                "to correct a value, use retract"
            )
        start, run_on = stop, False
    return known.extended(records, data[known.size : end])


def check_format(head: bytes, path: str) -> None:
    """Refuse a file by its first bytes, unless it is a journal that can be read."""
    if head.startswith(_WIDE_MARKS) or (b"\0" in head[:2] and b"{" in head[:2]):
        raise JournalError(
            f"{path} is not an otmrm journal, or an editor has saved it as UTF-16 or UTF-32: "
            "save it as UTF-8"
        )
    line, complete, _ = head.removeprefix(codecs.BOM_UTF8).lstrip().partition(b"\n")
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


def final_statement(data: bytes) -> Record:
    """The statement with which a journal ends. It is empty if another record ends it."""
    record = _unseal(_trimmed(data.rstrip().rpartition(b"\n")[2])) or {}
    return record if record.get("type") == "statement" else {}


def is_journal(path: Path) -> bool:
    """Whether there is a file that starts as a journal does."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return _trimmed(file.read(2 * len(_OPENING))).startswith(_OPENING)


def version_patches(head: bytes) -> list[tuple[int, bytes]]:
    """The bytes to write in turn, with their places, to mark a journal as of the present version.

    An older otmrm then refuses the journal, whose new records it would misread.
    """
    start = head.find(_OPENING)
    match = _SEALED.fullmatch(_trimmed(head[max(start, 0) :].partition(b"\n")[0]))
    if match is None:
        return []
    body = _as_version(match[1], VERSION)
    patches = [(_VERSION_AT, b"%d" % VERSION), (match.start(2), b"%08x" % zlib.crc32(body))]
    return [(start + at, data) for at, data in patches if match[0][at : at + len(data)] != data]


def _as_version(body: bytes, version: int) -> bytes:
    return body[:_VERSION_AT] + b"%d" % version + body[_VERSION_AT + 1 :]


def _line_number(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def _trimmed(line: bytes) -> bytes:
    return line.removeprefix(codecs.BOM_UTF8).strip()


def _unseal(line: bytes) -> Record | None:
    match = _SEALED.fullmatch(line)
    if match is None or zlib.crc32(match[1]) != int(match[2], 16):
        return None
    return json.loads(match[1] + b"}")


def _unseal_header(line: bytes) -> Record | None:
    # A crash between two patches leaves the new version under the old checksum.
    lines = line, *(_as_version(line, version) for version in range(1, VERSION))
    header = next(filter(None, map(_unseal, lines)), None)
    return header and upgraded(header)
