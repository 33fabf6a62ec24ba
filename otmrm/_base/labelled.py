"""Tables and rows of any library, as numbers in the model's order. No such library is imported."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .names import column_order, fold

Namings = Sequence[Sequence[str]]


def named_row(row: Any) -> tuple[list[str], list[Any]] | None:
    """The names and the values of a dict, a pandas Series, a named tuple or a record."""
    if hasattr(row, "items"):
        pairs = list(row.items())
        return [_text(key) for key, _ in pairs], [value for _, value in pairs]
    if _is_table(row):
        return None
    names = row.keys() if hasattr(row, "keys") else getattr(row, "_fields", None)
    names = names or _own_names(row)
    return (list(map(_text, names)), list(row)) if names else None


def column_names(table: Any) -> list[str] | None:
    """The names that a table gives to its columns, or else its first row to its values."""
    if isinstance(table, list | tuple) and table and not named_row(table):
        table = table[0]
    return _own_names(table) or (row[0] if (row := named_row(table)) else None)


def row_labels(table: Any) -> list[Any] | None:
    """The index of a pandas table or Series, or the first among the columns of a dict."""
    if isinstance(table, Mapping):
        return next(filter(None, map(_index, table.values())), None)
    return _index(table)


def paired(
    values: NDArray[Any],
    labels: tuple[list[Any] | None, list[Any] | None],
    names: tuple[str, str],
    is_monotone: Callable[[NDArray[Any]], bool],
) -> NDArray[Any]:
    """The values in the order of the points. `labels` and `names` are the points', then theirs."""
    order = _label_order(*labels, " and ".join(names))
    if order is None or np.array_equal(values[order], values, equal_nan=True):
        return values
    if not any(only_counts(each or []) for each in labels):
        return values[order]
    # One table may have been sorted after both were made, or the other made from the sorted one.
    # The labels pair them in the first case, and the positions in the second.
    possible = list(filter(is_monotone, [values[order], values]))
    if len(possible) != 1:
        points, name = names
        raise ValueError(
            f"{points} and {name} have their indices in different orders, and one of them may only "
            f"count its rows. Give {name}.loc[{points}.index] to pair the rows by label, or "
            f"{name}.to_numpy() to pair them by position"
        )
    return possible[0]


def _label_order(wanted: list[Any] | None, given: list[Any] | None, what: str) -> list[int] | None:
    """Where each wanted row stands among the given ones; None if they pair by position."""
    if wanted is None or given is None or wanted == given or len(wanted) != len(given):
        return None
    places = {label: place for place, label in enumerate(given)}
    if len(places) == len(given) and places.keys() == set(wanted):
        return [places[label] for label in wanted]
    moved = [a for a, b in zip(wanted, given, strict=True) if a != b and a in places]
    if moved and not only_counts(wanted) and not only_counts(given):
        raise ValueError(
            f"the indices of {what} differ, and have the label {moved[0]!r} in different rows. "
            "Give them one index, or use to_numpy() to pair the rows by position"
        )
    return None


def only_counts(labels: list[Any]) -> bool:
    """Whether an index is that of a new table, which may say nothing of its rows."""
    return any(labels == list(range(first, first + len(labels))) for first in (0, 1))


def is_one_row(table: Any, namings: Namings) -> bool:
    """Whether a Series or a named tuple holds a value of each variable, and is no column."""
    if isinstance(table, Mapping) or _is_table(table):
        return False
    if not (row := named_row(table)) or not row[1] or np.ndim(row[1][0]):
        return False
    known = {fold(name) for names in namings for name in names}
    return len(namings[0]) > 1 or not known.isdisjoint(map(fold, row[0]))


def by_name(table: Any, namings: Namings, what: str) -> Any:
    """The table with the columns of these variables, in their order, for NumPy to convert.

    One that has no names comes back as it is.
    """

    @cache
    def order(labels: tuple[str, ...], ordered: bool) -> list[int]:
        if list(labels) == list(namings[0]) and len(namings) == 1:
            return list(range(len(labels)))
        places = column_order(labels, namings, what)
        if places is None and not ordered and len(labels) > 1:
            raise ValueError(
                f"{what} has the keys {list(labels)}, but the model's names are {list(namings[0])}"
            )
        return list(range(len(labels))) if places is None else places

    def picked(row: Any) -> Any:
        if not (named := named_row(row)):
            return row
        # The order of a dict's keys is an accident of how it was filled.
        return [named[1][at] for at in order(tuple(named[0]), not isinstance(row, Mapping))]

    if is_one_row(table, namings):
        return [picked(table)]
    if isinstance(table, Mapping) or hasattr(table, "_fields"):
        return _side_by_side(picked(table), row_labels(table), what)
    if isinstance(table, list | tuple | Iterator):
        return [picked(row) for row in table]
    if not (labels := _own_names(table)):
        return _unmasked(table)
    places, cells = order(tuple(labels), True), np.asanyarray(table)
    if cells.dtype.names:
        return _side_by_side([cells[cells.dtype.names[place]] for place in places], None, what)
    return _gaps_as_nan(cells[:, places]) if cells.ndim == 2 else cells


def _is_table(item: Any) -> bool:
    """Whether this is an array, a data frame or an OpenTURNS sample."""
    return isinstance(item, np.ndarray) or hasattr(item, "columns") or hasattr(item, "stack")


def _own_names(table: Any) -> list[str] | None:
    if hasattr(table, "getDescription"):
        names = table.getDescription()
    else:
        # The `columns` of an Arrow table are its values.
        names = getattr(table, "column_names", getattr(table, "columns", None))
    if names is None:
        names = getattr(getattr(table, "dtype", None), "names", None)
    return None if names is None else list(map(_text, names))


def _index(column: Any) -> list[Any] | None:
    index = column if isinstance(column, Mapping) else getattr(column, "index", None)
    return None if index is None or callable(index) else list(index)


def _text(label: Any) -> str:
    """The label as a name. One of several levels is named by the last that is not blank."""
    levels = label if isinstance(label, tuple) else (label,)
    return next((str(level) for level in reversed(levels) if level != ""), "")


def _side_by_side(columns: list[Any], index: list[Any] | None, what: str) -> NDArray[Any]:
    arrays = []
    for column in columns:
        values = np.ravel(
            list(column.values()) if isinstance(column, Mapping) else _unmasked(column)
        )
        rows = _label_order(index, _index(column), f"the columns of {what}")
        arrays.append(values.astype(object) if rows is None else values[rows].astype(object))
    if len(lengths := {len(values) for values in arrays}) > 1:
        raise ValueError(f"the columns of {what} have different lengths, {sorted(lengths)}")
    return _gaps_as_nan(np.array(arrays, dtype=object).T)


def _gaps_as_nan(cells: NDArray[Any]) -> NDArray[Any]:
    """NumPy cannot convert the missing value of pandas' nullable columns."""
    if cells.dtype != object:
        return cells
    return np.frompyfunc(lambda cell: np.nan if type(cell).__name__ == "NAType" else cell, 1, 1)(
        cells
    )


def _unmasked(cells: Any) -> Any:
    """NumPy's conversions would take the numbers that lie under a mask."""
    return np.ma.filled(cells.astype(float), np.nan) if np.ma.isMaskedArray(cells) else cells
