"""Which lines are runs. A line that might be one is read or refused, never skipped."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._base.names import match_names
from .header import Header
from .numbers import is_number
from .splitting import SEPARATORS, split_line, split_record, uncomment


class Row(NamedTuple):
    line: int  # counted from 1, as editors do
    cells: list[str]
    name: str = ""  # the label in front of the cells, if the header has no cell for it


def read_rows(lines: Sequence[str], header: Header, names: Sequence[str]) -> list[Row]:
    """The runs, with their cells lined up under the header's."""
    for number, line in enumerate(lines[: header.start], 1):
        if uncomment(line) is None and _is_run(line, header, strictly=True):
            raise ValueError(
                f"line {number}: a row of numbers above the header (line {header.start + 1}); "
                "move it below, or start it with '#' if it is no run"
            )
    rows = list(_records(lines, header, names))
    if not rows:
        raise ValueError(f"line {header.start + 1}: no run below the header; add at least one")
    if _has_row_names(lines, header, rows):
        return [Row(row.line, row.cells[1:], row.cells[0]) for row in rows]
    _check_widths(header, rows)
    return rows


def _records(lines: Sequence[str], header: Header, names: Sequence[str]) -> Iterator[Row]:
    index = header.stop
    while index < len(lines):
        comment, span = uncomment(lines[index]), 1
        if comment is not None:
            _check_comment(lines[index], comment, index + 1, header, names)
        else:
            cells, span = split_record(lines, index, header.separator)
            # Two stray quotes, ditto marks for one, would fold several runs into one cell.
            if span > 1 and sum(_is_run(line, header) for line in lines[index : index + span]) > 1:
                raise ValueError(
                    f"line {index + 1}: a quote runs over the rows down to line {index + span}; "
                    "close it or remove it"
                )
            # Joined files repeat their header.
            if any(cells) and cells != header.cells:
                yield Row(index + 1, cells)
        index += span


def _is_run(line: str, header: Header, strictly: bool = False) -> bool:
    """Whether a line has the shape of a run, with numbers in some (or all) asked columns."""
    cells = split_line(line, header.separator)
    if len(cells) <= max(header.columns):
        return False
    numbers = [is_number(cells[column]) for column in header.columns]
    # Prose splits at spaces, so one number is no evidence there.
    enough = 2 * sum(numbers) > len(numbers) if header.separator == " " else any(numbers)
    return all(numbers) or (not strictly and enough and len(cells) >= len(header.cells))


def _check_comment(
    line: str, comment: str, number: int, header: Header, names: Sequence[str]
) -> None:
    if _is_run(line, header) or _is_run(comment, header):
        raise ValueError(
            f"line {number}: {line[:40]!r} may be a comment or a run; "
            "delete the line, or remove its first character"
        )
    for separator in {header.separator, *SEPARATORS}:
        cells = split_line(comment, separator)
        if len(cells) == len(header.cells):
            matches = match_names(cells, names)
            if all(matches) and matches != header.matches:
                raise ValueError(
                    f"line {number}: the columns are named in another order than on line "
                    f"{header.start + 1}; keep one table a file"
                )


def _has_row_names(lines: Sequence[str], header: Header, rows: list[Row]) -> bool:
    """Whether rows start with a label that has no name, rather than end with such a column."""
    if any(len(row.cells) != len(header.cells) + 1 or not row.cells[-1] for row in rows):
        return False
    labels = [row.cells[0] for row in rows]
    title, first = lines[header.start], lines[rows[0].line - 1]
    # R quotes the names and the labels, and leaves the numbers bare.
    if title.startswith('"') and first.startswith('"'):
        bare = first.count('"') < 2 * len(rows[0].cells)
        names = all(label.isdecimal() or not is_number(label) for label in labels)
        return bare and names and len(set(labels)) == len(labels)
    counts = [[str(start + rank) for rank in range(len(rows))] for start in (0, 1)]
    # Dakota and quoFEM head the run number with a bare "%", and others with "#". Parallel runs are
    # written as they end. A lone 0 or 1 under a comment may as well be a value.
    if header.commented and (len(rows) > 1 or title.split()[0] == "%"):
        return set(labels) in map(set, counts)
    # A printed data frame counts its rows in a margin that the header leaves blank.
    margin = title[: first.find(labels[0]) + len(labels[0])]
    return labels in counts and header.separator == " " and margin.isspace()


def _check_widths(header: Header, rows: list[Row]) -> None:
    width = len(header.cells)
    named = max(column for column, cell in enumerate(header.cells, 1) if cell)
    for line, cells, _ in rows:
        # Trailing separators are harmless on every row; on some only, cells may have moved.
        if len(cells) < named or any(cells[width:]):
            expected = f"the header (line {header.start + 1}) has {width}"
        elif len(cells) != len(rows[0].cells):
            expected = f"line {rows[0].line} has {len(rows[0].cells)}"
        else:
            continue
        raise ValueError(
            f"line {line}: {len(cells)} cell(s) where {expected}; give each column a name and a "
            f"value, quote cells that hold the separator {header.separator!r}, start notes with "
            "'#', or give separator=. If each run is wrapped over several lines, give linesPerRun="
        )
