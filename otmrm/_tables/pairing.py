"""Which row of a file of outputs belongs to each row of a file of inputs."""

import itertools
import math
import re
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from .._base.names import fold, match_names
from .numbers import loose_value
from .reading import FileRuns

_RUN_NUMBER = re.compile(
    r"[%#]|[%#]?(?:(?:run|eval(?:uation)?|case|sample|job|sim(?:ulation)?|trial|exp(?:eriment)?|row"
    r"|point|design|test|iter(?:ation)?|realization|essai|calcul)[ _.-]?)?"
    r"(?:id|no\.?|nr\.?|n°|num(?:ber|éro)?|name|index|idx|#)?"
)
# A program is taken to write at least so many significant digits, and no more are compared.
_FEWEST_DIGITS, _MOST_DIGITS = 3, 7


class _Key(NamedTuple):
    """A column that may identify the runs. Its name is empty if the header gives it none."""

    name: str
    labels: list[str]

    @property
    def is_run_number(self) -> bool:
        """Whether it is named as one, or has no name. A fraction shows that "id" is a variable."""
        named = _RUN_NUMBER.fullmatch(self.name)
        return bool(named) and not any(loose_value(label) % 1.0 > 0.0 for label in self.labels)


def paired_rows(inputs: FileRuns, outputs: FileRuns) -> list[int]:
    """For each run of `inputs`, its rank in `outputs`. Raises if the files do not correspond."""
    try:
        order = _order(inputs, outputs)
        _check_repeated_inputs(inputs, outputs, order)
    except ValueError as error:
        raise ValueError(f"{inputs.path} and {outputs.path} cannot be paired: {error}") from None
    return order


def _order(inputs: FileRuns, outputs: FileRuns) -> list[int]:
    left, right = _keys(inputs), _keys(outputs)
    shared = [(a, b) for a, b in itertools.product(left, right) if _is_shared_key(a, b)]
    if shared:
        left = [key for key in left if key.name and all(key is not a for a, _ in shared)]
        right = [key for key in right if key.name and all(key is not b for _, b in shared)]
    left, right = _run_numbers(left), _run_numbers(right)
    if pairs := [*shared, *itertools.product(left, right)]:
        orders = [_order_by(*pair, inputs, outputs) for pair in pairs]
        for (a, b), order in zip(pairs, orders, strict=True):
            if order != orders[0]:
                raise ValueError(
                    f"the columns {pairs[0][0].name!r} and {pairs[0][1].name!r} pair the runs "
                    f"otherwise than {a.name!r} and {b.name!r}; keep those that identify the runs"
                )
        return orders[0]
    if len(inputs.rows) != len(outputs.rows):
        raise ValueError(
            f"they have {len(inputs.rows)} and {len(outputs.rows)} runs; give each run a row in "
            "both, with NaN for an output that has no value"
        )
    for table, keys in (inputs, left), (outputs, right):
        for key in keys:
            _check_counts_rows(table, key)
    return list(range(len(inputs.rows)))


def _keys(table: FileRuns) -> list[_Key]:
    """The row names, and the columns that were not asked for."""
    columns = [("", [row.name for row in table.rows])]
    for column, name in enumerate(table.header.cells):
        if column not in table.header.columns and column < len(table.rows[0].cells):
            columns.append((fold(name), [row.cells[column] for row in table.rows]))
    return [_Key(name, list(map(_label, cells))) for name, cells in columns if any(cells)]


def _label(cell: str) -> str:
    """The form that 7, 007 and 7.0e+00 share."""
    if cell.isascii() and cell.isdecimal():
        return cell.lstrip("0") or "0"
    value = loose_value(cell)
    return repr(value).removesuffix(".0") if math.isfinite(value) else cell


def _is_shared_key(left: _Key, right: _Key) -> bool:
    """Whether both files have this column, as a run number or with mostly the same labels."""
    if not left.name or left.name != right.name:
        return False
    distinct = len(set(left.labels)) == len(left.labels)
    common = len(set(left.labels) & set(right.labels))
    return left.is_run_number or (distinct and 2 * common >= len(left.labels))


def _run_numbers(keys: list[_Key]) -> list[_Key]:
    """Those named as run numbers, or else the row names, which a library may have added later."""
    numbers = [key for key in keys if key.is_run_number]
    return [key for key in numbers if key.name] or numbers[:1]


def _order_by(left: _Key, right: _Key, inputs: FileRuns, outputs: FileRuns) -> list[int]:
    if left.labels == right.labels:
        return list(range(len(left.labels)))
    for table, key, other in (inputs, left, right), (outputs, right, left):
        own, others = Counter(key.labels), set(other.labels)
        for row, label in zip(table.rows, key.labels, strict=True):
            if own[label] > 1 or label not in others:
                fault = "comes twice" if own[label] > 1 else "is not in the other file"
                raise ValueError(
                    f"run {label!r} (line {row.line} of {table.path}) {fault}; give each run one "
                    "row and the same number in both, with NaN for an output that has no value"
                )
    ranks = {label: rank for rank, label in enumerate(right.labels)}
    return [ranks[label] for label in left.labels]


def _check_counts_rows(table: FileRuns, key: _Key) -> None:
    """If only one file numbers its runs, a gap or a disorder there leaves the pairing unknown."""
    endings = [re.search(r"(\d{1,18})\D*$", label) for label in key.labels]
    numbers = [int(ending[1]) for ending in endings if ending]
    if len(numbers) < len(endings) or len(set(numbers)) == 1:
        return
    for row, (before, number) in zip(table.rows[1:], itertools.pairwise(numbers), strict=True):
        if number != before + 1:
            raise ValueError(
                f"run {number} follows run {before} (line {row.line} of {table.path}), and the "
                "other file has no run numbers; add them there, or remove them here if the rows "
                "of both files are in the same order"
            )


def _check_repeated_inputs(inputs: FileRuns, outputs: FileRuns, order: list[int]) -> None:
    """An input that the file of outputs repeats must agree, to the digits that the files show."""
    matches = match_names(outputs.header.cells, [*inputs.names, *outputs.names])
    for name, match, given in zip(inputs.names, matches, inputs.values.T.tolist(), strict=False):
        if not match:
            continue
        rows = [outputs.rows[rank] for rank in order]
        repeated = [loose_value(row.cells[match[0]]) for row in rows]
        roundings = map(max, _roundings(given), _roundings(repeated))
        for own, row, a, b, rounding in zip(
            inputs.rows, rows, given, repeated, roundings, strict=True
        ):
            if abs(a - b) > rounding:
                raise ValueError(
                    f"{name!r} is {a!r} on line {own.line} of the first and {b!r} on line "
                    f"{row.line} of the second; put the same runs in the same order"
                )


def _roundings(column: list[float]) -> list[float]:
    """How far each value may have been rounded, to a number of decimals or of digits."""
    numbers = [Decimal(repr(x if math.isfinite(x) else 0.0)).normalize() for x in column]
    last_place = min(0, *(int(number.as_tuple().exponent) for number in numbers))
    digits = max(_FEWEST_DIGITS, *(len(number.as_tuple().digits) for number in numbers))
    digits = min(digits, _MOST_DIGITS)
    # Half a unit in the last place, and a little more for binary fractions.
    return [0.6 * 10.0 ** max(last_place, n.adjusted() + 1 - digits) for n in numbers]
