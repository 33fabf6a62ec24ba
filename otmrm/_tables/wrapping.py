"""Tables whose names and runs are each wrapped over several lines.

If the last line of a run is shorter than the others, the lengths of the lines prove the wrapping.
If it is full, the file has the shape of a plain table under a title. It is then refused on any sign
of wrapping, and the caller says how many lines a run takes.
"""

import bisect
import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._base.names import match_names
from .captions import TextLine, is_caption, is_units, is_words
from .header import find_header, searched_lines
from .numbers import is_number, loose_value
from .series import alternates, has_distinct_columns
from .splitting import SEPARATORS, split_line, uncomment

# So many lines of runs are enough to show how a table is wrapped.
_SAMPLED_LINES = 2000


@dataclass(frozen=True)
class _Table:
    """The lines of a table, before it is known how many of them make a run."""

    above: list[TextLine]
    # The fewest lines of `above` that hold all the asked names.
    asked: range
    name_separator: str
    separator: str
    # The indices of the lines of runs, and the cells of the first of those lines.
    body: list[int]
    sample: list[list[str]]

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """The numbers of the sample, whose lines must be equally long. Any other cell is 0."""
        values = np.array([[loose_value(cell) for cell in cells] for cells in self.sample])
        return np.where(np.isfinite(values), values, 0.0)

    def windows(self, width: int) -> Iterator[list[TextLine]]:
        """The groups of consecutive lines that have so many cells, the asked names among them."""
        totals = [0, *itertools.accumulate(len(line.cells) for line in self.above)]
        for start in range(self.asked.start + 1):
            stop = bisect.bisect_left(totals, totals[start] + width)
            if self.asked.stop <= stop < len(totals) and totals[stop] == totals[start] + width:
                yield self.above[start:stop]

    def has_caption(self, window: list[TextLine]) -> bool:
        """Whether one of these lines is set apart, or is written as a title or as units."""
        set_apart = window[-1].index - window[0].index >= len(window)
        if set_apart and self.body[0] + 1 in self.body[1:2]:
            return True
        return any(is_caption(line, self.above[self.asked.start]) for line in self.unasked(window))

    def unasked(self, window: list[TextLine]) -> list[TextLine]:
        """Those of these lines that lie above or below the asked names."""
        first, last = self.above[self.asked.start].index, self.above[self.asked.stop - 1].index
        return [line for line in window if not first <= line.index <= last]

    def can_head(self, window: list[TextLine]) -> bool:
        """Whether only comments part these lines from the runs, and they do not end with units."""
        last = window[-1]
        return all(line.commented for line in self.above if line.index > last.index) and (
            last == self.above[self.asked.stop - 1] or not is_units(last.cells)
        )


def unwrap(
    lines: Sequence[str], names: Sequence[str], separator: str | None, lines_per_run: int | None
) -> Sequence[str]:
    """The lines with the names on one of them, and each run on one. No line changes its number."""
    if (table := _locate(lines, names, separator)) is None:
        if lines_per_run in (None, 1):
            return lines
        raise ValueError(
            f"line 1: the names {list(names)} were not found above the wrapped runs; check them, "
            "or give separator= or encoding="
        )
    if lines_per_run := lines_per_run or _proven_lines_per_run(table):
        return _joined(lines, table, lines_per_run)
    if suspicion := _suspicion(table):
        first, count = suspicion
        raise ValueError(
            f"line {first + 1}: the table seems wrapped, with names from this line on and each run "
            f"over {count} lines. If so, give linesPerRun={count}. If each line is a whole run, "
            "give linesPerRun=1"
        )
    return lines


def _locate(lines: Sequence[str], names: Sequence[str], separator: str | None) -> _Table | None:
    """None if the names, or runs below them, are not found."""
    separators, header = [separator] if separator else [*SEPARATORS], None
    with contextlib.suppress(ValueError):
        header = find_header(lines, names, separator)
        separators.insert(0, header.separator)
    for name_separator in separators:
        run_separator = header.separator if header else name_separator
        above: list[TextLine] = []
        missing = set(range(len(names)))
        for index in searched_lines(lines):
            line = TextLine.read(lines, index, name_separator)
            below_names = not missing and (header is None or index >= header.stop)
            cells = split_line(line.text, run_separator) if below_names else []
            if not line.commented and any(map(is_number, cells)):
                body = _body(lines, index, above, run_separator)
                sample = [split_line(lines[i], run_separator) for i in body[:_SAMPLED_LINES]]
                asked = _holding(above, names, header.start if header else None)
                return _Table(above, asked, name_separator, run_separator, body, sample)
            above.append(line)
            missing -= _found(line, names)
    return None


def _found(line: TextLine, names: Sequence[str]) -> set[int]:
    return {rank for rank, match in enumerate(match_names(line.cells, names)) if match}


def _holding(above: list[TextLine], names: Sequence[str], header: int | None) -> range:
    """The place of the `header` line, or else of the last lines that hold the names together."""
    places = [place for place, line in enumerate(above) if line.index == header]
    if not places:
        last = {rank: place for place, line in enumerate(above) for rank in _found(line, names)}
        places = list(last.values())
    return range(min(places), max(places) + 1)


def _body(lines: Sequence[str], first: int, above: list[TextLine], separator: str) -> list[int]:
    # Joined files repeat what is above their runs.
    repeated = {lines[line.index] for line in above} - {lines[first]}
    return [
        index
        for index, line in enumerate(lines[first:], first)
        if line.replace(separator, "").strip() and line not in repeated and uncomment(line) is None
    ]


def _proven_lines_per_run(table: _Table) -> int | None:
    """The period of the lines' lengths, if they are unequal and the names have the same ones."""
    widths = [len(cells) for cells in table.sample]
    if len(set(widths)) == 1:
        return None
    for count in range(2, min(len(table.above), len(widths)) + 1):
        if widths[count:] == widths[:-count]:
            starts = range(max(table.asked.stop - count, 0), table.asked.start + 1)
            shapes = ([len(line.cells) for line in table.above[s : s + count]] for s in starts)
            return count if widths[:count] in shapes else None
    return None


def _suspicion(table: _Table) -> tuple[int, int] | None:
    """The index of the first line of names and the lines per run, if the table may be wrapped."""
    width, length = len(table.sample[0]), len(table.body)
    if any(len(cells) != width for cells in table.sample):
        # The plain reading refuses lines of unequal length.
        return None
    for count in range(min(len(table.above), len(table.sample)), 1, -1):
        for window in table.windows(count * width):
            reads_as_names = not table.has_caption(window)
            same_shape = all(len(line.cells) == width for line in window)
            if (reads_as_names or same_shape) and alternates(table.values, count):
                return window[0].index, count
            if reads_as_names and same_shape and length % count == 0:
                # Plain words pass for a title if the values show one variable in each column.
                others = table.unasked(window)
                words = len(others) == count - 1 and all(map(is_words, others))
                if not (words and has_distinct_columns(table.values)):
                    return window[0].index, count
    return None


def _joined(lines: Sequence[str], table: _Table, count: int) -> Sequence[str]:
    """The names and each run on the first of their lines, with the other lines left empty."""
    first, width = table.body[0], sum(map(len, table.sample[:count]))
    if rest := len(table.body) % count:
        raise ValueError(
            f"line {table.body[-rest] + 1}: the runs are wrapped over {count} lines, and the last "
            f"has only {rest}; complete or delete the run that lacks a line"
        )
    windows = [window for window in table.windows(width) if table.can_head(window)]
    if len(windows) > 1 or count == 1:
        windows = [window for window in windows if not table.has_caption(window)]
    if count == 1 and (len(windows) != 1 or len(windows[0]) == 1):
        return lines
    if len(windows) != 1:
        raise ValueError(
            f"line {first + 1}: a run wrapped over {count} lines has {width} cells, and it is not "
            "clear which lines name them; check linesPerRun=, and delete titles and units"
        )
    (window,) = windows
    heading = {lines[line.index] for line in table.above}
    joined = [*lines[:first], *("" if line in heading else line for line in lines[first:])]
    for number, line in enumerate(joined[first:], first + 1):
        cells = split_line(uncomment(line) or "", table.separator)
        if 2 * sum(map(is_number, cells)) > len(cells):
            raise ValueError(
                f"line {number}: {line[:40]!r} may be a comment or a part of a wrapped run; "
                "delete the line, or remove its first character"
            )
    for index in [*(line.index for line in window), *table.body]:
        joined[index] = ""
    names = table.name_separator.join(line.text for line in window)
    joined[window[0].index] = "# " * window[0].commented + names
    for start in range(0, len(table.body), count):
        run = table.body[start : start + count]
        joined[run[0]] = table.separator.join(lines[index] for index in run)
    return joined
