"""The steps from a file to an array, in order."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .decoding import read_lines
from .header import find_header
from .layout import read_rows
from .numbers import parse_cells
from .totals import refuse_final_sum, refuse_labelled_summaries


def read_columns(
    path: str,
    names: Sequence[str],
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    inputs: int,
    may_lack: bool,
) -> tuple[NDArray[np.float64], list[int]]:
    """The named columns, of shape (runs, names), and the line of each run.

    The first columns are the `inputs`. The others have NaN for no value, if they `may_lack` one.
    """
    lines = read_lines(path, names, encoding)
    header = find_header(lines, names, separator)
    rows = read_rows(lines, header, names)
    refuse_labelled_summaries(rows)

    def locate(index: int) -> str:
        row, column = divmod(index, len(names))
        return f"line {rows[row].line}, column {names[column]!r}"

    columns = header.columns
    cells = [row.cells[column] for row in rows for column in columns]
    parsed = parse_cells(
        cells,
        header.separator,
        decimal,
        locate,
        lambda index: index % len(names) >= inputs,
        may_lack,
    )
    values = np.reshape(parsed, (len(rows), -1))
    # A sheet's totals pass over the cells that have no value.
    refuse_final_sum(rows, np.where(np.isnan(values), 0.0, values))
    return values, [row.line for row in rows]
