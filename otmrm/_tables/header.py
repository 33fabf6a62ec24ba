"""Which line names the columns, and what separates them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .._base.names import match_names
from .numbers import is_number
from .splitting import SEPARATORS, split_line, split_record, uncomment

MAX_COLUMNS = 16_384
_SEARCHED_LINES = 1000
_SEARCHED_CHARACTERS = 1_000_000
_QUOTED_LINES = 50
_DECLARATION = re.compile(r'"?sep=(.)"?[\s;,]*', re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A reading of ``lines[start:stop]`` as names, and the cells that match each asked one."""

    start: int
    stop: int
    separator: str
    commented: bool
    cells: list[str]
    matches: list[list[int]]

    @property
    def columns(self) -> list[int]:
        return [match[0] for match in self.matches]


def find_header(lines: Sequence[str], names: Sequence[str], separator: str | None) -> Header:
    """The line that holds all the names and heads the rows."""
    if not separator and (declared := _DECLARATION.fullmatch(lines[0])):
        separator = declared[1]
    separators = (separator,) if separator else SEPARATORS
    candidates: list[Header] = []
    closest = None
    for index in searched_lines(lines):
        readings = [_read(lines, index, each, names) for each in separators]
        best = max(readings, key=_found)
        if _found(best) == len(names):
            candidates.append(best)
        elif candidates and not best.commented and any(map(_has_numbers, readings)):
            return _checked(_choose(candidates, readings), names)
        elif _found(best) or not any(map(_has_numbers, readings)):
            closest = max([closest, *readings] if closest else readings, key=_likeness)
    if candidates:
        return _checked(candidates[-1], names)
    raise ValueError(_explain_absence(closest, names))


def searched_lines(lines: Sequence[str]) -> Iterator[int]:
    """The indices of the lines that may hold names."""
    characters = 0
    for index, line in enumerate(lines[:_SEARCHED_LINES]):
        if line.strip():
            yield index
        characters += len(line)
        if characters > _SEARCHED_CHARACTERS:
            return


def _read(lines: Sequence[str], index: int, separator: str, names: Sequence[str]) -> Header:
    try:
        cells, span = split_record(lines[index : index + _QUOTED_LINES], 0, separator)
    except ValueError:
        cells, span = split_line(lines[index], separator), 1
    # A name may itself start with a comment sign, as "%carbon" does.
    comment = None if cells[0] in names else uncomment(lines[index])
    if comment is not None:
        cells, span = split_line(comment, separator), 1
    if len(cells) > MAX_COLUMNS:
        raise ValueError(
            f"line {index + 1}: more than the limit of {MAX_COLUMNS} columns; "
            "write one run a line, and leave out unused columns"
        )
    matches = match_names(cells, names)
    return Header(index, index + span, separator, comment is not None, cells, matches)


def _found(header: Header) -> int:
    return sum(map(bool, header.matches))


def _has_numbers(header: Header) -> bool:
    return any(map(is_number, header.cells))


def _likeness(header: Header) -> tuple[int, bool, int]:
    """Ranks the lines to show when none has all the names. Prose is wide only at spaces."""
    width = len(header.cells)
    return _found(header), width > 1 and header.separator != " ", width


def _choose(candidates: list[Header], first_row: list[Header]) -> Header:
    """A title or a comment may hold the names too: the header is as wide as the first row."""
    widths = {reading.separator: len(reading.cells) for reading in first_row}
    fitting = []
    for header in candidates:
        # numpy.savetxt writes its header as typed, whatever the delimiter of the rows.
        free = header.commented and widths[header.separator] == 1
        usable = widths if free else [header.separator]
        fits = [each for each in usable if widths[each] == len(header.cells)]
        # One name fits any separator, but after a run number there are two cells.
        if free and len(header.cells) == 1 and widths.get(" ") == 2:
            fits = [" "]
        fitting += [replace(header, separator=each) for each in fits[:1]]
    for header in fitting:
        if header.matches != fitting[0].matches:
            raise ValueError(
                f"line {header.start + 1}: the columns are named in another order than on line "
                f"{fitting[0].start + 1}; delete one of the two lines"
            )
    return max(fitting or candidates, key=lambda header: (not header.commented, header.start))


def _checked(header: Header, names: Sequence[str]) -> Header:
    owners: dict[int, str] = {}
    for name, match in zip(names, header.matches, strict=True):
        if len(match) > 1:
            raise ValueError(
                f"line {header.start + 1}: duplicate name, {name!r} heads columns "
                f"{match[0] + 1} and {match[1] + 1}; rename one of them"
            )
        if (owner := owners.setdefault(match[0], name)) != name:
            raise ValueError(
                f"line {header.start + 1}: {owner!r} and {name!r} both match column "
                f"{match[0] + 1}; spell the names as the file does"
            )
    return header


def _explain_absence(closest: Header | None, names: Sequence[str]) -> str:
    if closest is None:
        return (
            f"line 1: no header; add a line with the names {list(names)} above the runs "
            "(in OpenTURNS, call setDescription before exportToCSVFile)"
        )
    missing = [name for name, match in zip(names, closest.matches, strict=True) if not match]
    shown = [cell[:40] for cell in closest.cells[:30]]
    return (
        f"line {closest.start + 1}: no column named {missing} among {shown}; ask for the names "
        f"of the header, which must be in the first {_SEARCHED_LINES} lines, "
        "or give separator= or encoding= if they look wrong, or linesPerRun= if they are wrapped"
    )
