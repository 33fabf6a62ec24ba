"""From lines to cells. A space as the separator stands for any run of spaces and tabs."""

import csv
import re
from collections.abc import Sequence

SEPARATORS = ("\t", ";", ",", "|", " ")

# A spreadsheet's #N/A, #DIV/0! or row of ### is a faulty run, not a comment.
_COMMENT = re.compile(r'\s*("?)(?!#(?:N/A\b|NV\b|[A-Z/0]+[!?]|##+[\t;,]#))(?:#+|%+|!+|//) *')


def uncomment(line: str) -> str | None:
    """What follows the comment sign, or None if the line is no comment."""
    sign = _COMMENT.match(line)
    return sign[1] + line[sign.end() :] if sign else None


def split_record(lines: Sequence[str], start: int, separator: str) -> tuple[list[str], int]:
    """The cells that begin at a line, and the number of lines that their quotes span."""
    if '"' not in lines[start]:
        return _split_plainly(lines[start], separator), 1
    trimmed = (_trim(lines[index], separator) for index in range(start, len(lines)))
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return [_clean(cell) for cell in next(reader)], reader.line_num
    except csv.Error as error:
        raise ValueError(
            f"line {start + 1}: a quote is misplaced or never closed ({error}); "
            "close it at the end of its cell or remove it"
        ) from None


def split_line(line: str, separator: str) -> list[str]:
    """The cells of a line that may be free text, where a lone quote is no error."""
    try:
        return split_record([line], 0, separator)[0]
    except ValueError:
        return _split_plainly(line, separator)


def _split_plainly(line: str, separator: str) -> list[str]:
    cells = re.split("[ \t]+", line.strip()) if separator == " " else line.split(separator)
    return [_clean(cell) for cell in cells]


def _trim(line: str, separator: str) -> str:
    """The csv module allows no padding after a closing quote."""
    if separator == " ":
        return line.replace("\t", " ").strip() + "\n"
    return re.sub(f'" +(?={re.escape(separator)}|$)', '"', line) + "\n"


def _clean(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell
