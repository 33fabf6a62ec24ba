"""From cells to numbers, under one decimal mark for the whole table."""

import math
import re
from collections.abc import Callable, Sequence

_OTHER = {".": ",", ",": "."}
_PLAIN_SIGNS = {
    **str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '"),
    # Full-width forms only: Unicode normalisation would also turn ten squared into 102.
    **{code + 0xFEE0: code for code in b"0123456789+-.eE"},
}
_NOT_FINITE = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)
# What a script, a spreadsheet or Fortran writes for the output of a run that gave none.
_NO_VALUE = re.compile(
    r"|[+-]?nan|#?n/?a|null|none|\*+|#[\w/]+[!?]|error|fail(ed|ure)?|crash(ed)?|diverged|timeout",
    re.IGNORECASE,
)
_GRAMMARS = {
    mark: re.compile(
        rf"""(?P<sign>[+-]?)(?:
            (?P<digits>\d+(?:[{mark}]\d+)? | [{mark}]\d+ | \d+[{mark}](?=[edq]){bare})
            # Fortran drops the letter to make room for a third digit.
            (?:[edq](?P<power>[+-]?\d+) | (?P<long_power>[+-][1-9]\d\d))?
          | (?P<grouped>[1-9]\d{{0,2}}(?P<gap>[{_OTHER[mark]}\ '])\d{{3}}(?:(?P=gap)\d{{3}})*
            (?:[{mark}]\d+)?)
        )""",
        re.IGNORECASE | re.ASCII | re.VERBOSE,
    )
    # "1." is a number, but "1," is a cell cut at the wrong separator.
    for mark, bare in ((".", r"| \d+\."), (",", ""))
}


def is_number(cell: str) -> bool:
    """Whether a cell is a number, NaN included, under either decimal mark."""
    return any(_parse(cell, mark) is not None for mark in _OTHER)


def loose_value(cell: str) -> float:
    """The value under the first mark that fits, for comparing cells. NaN if it is no number."""
    values = (_parse(cell, mark) for mark in _OTHER)
    return next((value for value in values if value is not None), math.nan)


def parse_cells(
    cells: Sequence[str],
    separator: str,
    decimal: str | None,
    locate: Callable[[int], str],
    is_output: Callable[[int], bool],
    may_lack: bool,
) -> list[float]:
    """The values of the cells, with NaN for the outputs that lack one, if they `may_lack`.

    `locate` words the place of a cell, given its index.
    """
    mark = decimal or _infer_mark(cells, separator, locate)
    values = []
    for index, cell in enumerate(cells):
        value = _parse(cell, mark)
        if may_lack and is_output(index) and _NO_VALUE.fullmatch(cell):
            value = math.nan
        elif value is None or math.isnan(value):
            raise ValueError(f"{locate(index)}: {_explain(cell, mark, is_output(index))}")
        values.append(value)
    return values


def _parse(cell: str, mark: str) -> float | None:
    if not cell.isascii():
        cell = cell.translate(_PLAIN_SIGNS).replace("\u221e", "inf")
    parts = _GRAMMARS[mark].fullmatch(cell)
    if not parts:
        return float(cell) if _NOT_FINITE.fullmatch(cell) else None
    digits = parts["digits"] or parts["grouped"].replace(parts["gap"], "")
    if parts["long_power"] and mark not in digits:
        return None
    power = parts["power"] or parts["long_power"] or "0"
    return float(f"{parts['sign']}{digits.replace(mark, '.')}e{power}")


def _infer_mark(cells: Sequence[str], separator: str, locate: Callable[[int], str]) -> str:
    proof: dict[str, int] = {}  # by mark, a cell that reads with no other
    doubt: dict[str, int] = {}  # by sign, a cell such as 1,234 that reads both ways
    grouping = False
    for index, cell in enumerate(cells):
        signs = [sign for sign in _OTHER if sign in cell]
        marks = [mark for mark in _OTHER if signs and _parse(cell, mark) is not None]
        if len(marks) == 1:
            proof.setdefault(marks[0], index)
            grouping |= _OTHER[marks[0]] in signs
        elif marks:
            doubt.setdefault(signs[0], index)
    if len(proof) == 2:
        first, second = sorted(proof.values())
        raise ValueError(
            f"{locate(second)}: {cells[second]!r} and {cells[first]!r} ({locate(first)}) have "
            "different decimal marks; use one mark throughout"
        )
    if proof:
        (mark,) = proof
        unsettled = None if grouping else doubt.get(_OTHER[mark])
    else:
        # Spreadsheets that write a thousand as 1.000 separate with semicolons or tabs.
        mark = "."
        unsettled = doubt.get(",", doubt.get(".") if separator in ";\t" else None)
    if unsettled is not None:
        raise ValueError(
            f"{locate(unsettled)}: {cells[unsettled]!r} is ambiguous, as its mark may separate "
            "thousands or decimals; give decimalMark='.' or decimalMark=','"
        )
    return mark


def _explain(cell: str, mark: str, output: bool) -> str:
    if _NO_VALUE.fullmatch(cell):
        option = ". If the run gave none, give allowMissingOutputs=True" * output
        return f"the value is missing ({cell!r}); fill it in or delete the row{option}"
    if is_number(cell):
        return f"{cell!r} is not a number with the decimal mark {mark!r}; check decimalMark="
    return (
        f"{cell[:40]!r} is not a number; write a plain number or, if the row is no run "
        "(units, totals, a note), delete it or start it with '#'"
    ) + ". If the run gave no value, empty the cell and give allowMissingOutputs=True" * output
