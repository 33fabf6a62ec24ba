"""From a file to its lines of text."""

import codecs
import contextlib
import os
from collections.abc import Sequence

from .._base.names import fold

MAX_BYTES = 64 * 2**20
MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 1_000_000

# The little-endian mark of UTF-32 starts with that of UTF-16, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_PAGES = (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874, 932, 936, 949, 950)
_CODE_PAGES = (*(f"cp{page}" for page in _WINDOWS_PAGES), "cp850", "mac-roman", "utf-8")
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_SNIFFED_BYTES = 2**18


def read_lines(path: str, names: Sequence[str], encoding: str | None) -> list[str]:
    """The lines of a file, without their ends. The names tell code pages apart."""
    data = _read_bytes(path)
    # A stray byte does no harm in a note, and its replacement is refused in a number.
    errors = "strict" if encoding else "replace"
    encoding = encoding or _detect_encoding(data, names)
    try:
        text = _unify_line_ends(data.decode(encoding, errors))
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown; give one such as 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = _unify_line_ends(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise ValueError(
            f"line {line}: the text is not valid {encoding}; give the file's encoding="
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"line {line}: null character, so the file is binary, damaged or not {encoding}; "
            "save it as CSV or give its encoding="
        )
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"more than the limit of {MAX_LINES} lines; split the file")
    # Joined files hold a mark at each seam, and DOS tools end a file with Ctrl-Z.
    lines = text.replace("\ufeff", "").rstrip("\x1a").split("\n")
    for number, content in enumerate(lines, 1):
        if len(content) > MAX_LINE_LENGTH:
            raise ValueError(
                f"line {number}: more than the limit of {MAX_LINE_LENGTH} characters; "
                "write one run a line, with fewer columns"
            )
    return lines


def _read_bytes(path: str) -> bytes:
    with open(path, "rb") as file:
        # A pipe declares no size, so the read is bounded too.
        if os.path.getsize(path) > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise ValueError(f"larger than the limit of {MAX_BYTES >> 20} MiB; split the file")
    if data.startswith(_ARCHIVES):
        raise ValueError("this is a workbook or an archive, not text; save the table as CSV")
    return data


def _unify_line_ends(text: str) -> str:
    # CR CR LF is what csv.writer leaves on Windows when newline="" is forgotten.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(data: bytes, names: Sequence[str]) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFFED_BYTES]
    if head.count(0) > len(head) / 8:
        # Digits and separators are ASCII: only the right byte order shows them.
        # UTF-32 also shows them when read as UTF-16, so it comes first and wins the tie.
        return max(
            ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"),
            key=lambda wide: sum("\t" <= char <= "~" for char in head.decode(wide, "ignore")),
        )
    with contextlib.suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    # Digits are the same in every code page, so any page that spells the names will do.
    for page in _CODE_PAGES:
        text = fold(head.decode(page, "replace"))
        if all(name.isascii() or fold(name) in text for name in names):
            return page
    return "cp1252"
