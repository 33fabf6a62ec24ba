"""The steps from a file to an array, in order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .decoding import read_lines
from .header import Header, find_header
from .layout import Row, read_rows
from .numbers import parse_cells
from .totals import refuse_final_sum, refuse_labelled_summaries
from .wrapping import unwrap


@dataclass(frozen=True)
class Options:
    """What the caller says of a file. None leaves it to be found."""

    encoding: str | None
    separator: str | None
    decimal: str | None
    lines_per_run: int | None
    # Whether an output may have no value, which is then read as NaN.
    may_lack: bool


@dataclass(frozen=True)
class FileRuns:
    """The runs of a file. `values` has a row for each, and a column for each of the `names`."""

    path: str
    names: Sequence[str]
    header: Header
    rows: list[Row]
    values: NDArray[np.float64]


def read_table(
    path: str, inputs: Sequence[str], outputs: Sequence[str], options: Options
) -> FileRuns:
    """The columns of the inputs, then those of the outputs. An error starts with the path."""
    names = [*inputs, *outputs]
    try:
        written = read_lines(path, names, options.encoding)
        lines = unwrap(written, names, options.separator, options.lines_per_run)
        header = find_header(lines, names, options.separator)
        rows = read_rows(lines, header, names)
        refuse_labelled_summaries(rows)
        values = _values(header, rows, names, len(inputs), options)
        # A sheet's totals pass over the cells that have no value.
        refuse_final_sum(rows, np.where(np.isnan(values), 0.0, values))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return FileRuns(path, names, header, rows, values)


def _values(
    header: Header, rows: list[Row], names: Sequence[str], inputs: int, options: Options
) -> NDArray[np.float64]:
    def locate(index: int) -> str:
        row, column = divmod(index, len(names))
        return f"line {rows[row].line}, column {names[column]!r}"

    columns = header.columns
    cells = [row.cells[column] for row in rows for column in columns]
    parsed = parse_cells(
        cells,
        header.separator,
        options.decimal,
        locate,
        lambda index: index % len(names) >= inputs,
        options.may_lack,
    )
    values = np.reshape(parsed, (len(rows), -1))
    for row, column in np.argwhere(np.isinf(values[:, :inputs]))[:1]:
        raise ValueError(
            f"{locate(row * len(names) + column)}: an input is infinite; "
            "give a finite value or delete the row"
        )
    return values
