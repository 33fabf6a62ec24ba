"""Titles and lines of units, told from lines of names by how they are written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .numbers import is_number
from .splitting import split_line, uncomment

_TITLE_WORDS = re.compile(
    r"the|of|for|and|from|with|by|on|in|at|to|vs|versus|against|my|our|some|this|table|data|results"
    r"|runs|tests?|samples|cases|values|inputs?|outputs?|units|study|design|report|analysis|model"
    r"|simulations?|experiments?|export|campaign|monte"
    r"|des|du|les|pour|essais|résultats|der|und|von|für|ergebnisse",
    re.IGNORECASE,
)
_PLAIN_WORD = re.compile(r"[^\W\d_]{3,}")
# A phrase, a setting, a word before punctuation, a date or a lone sign.
_NO_NAME = re.compile(r".*(?:[\s=].*|[:.,;!?])|[\d\W]+")
_UNIT = re.compile(
    r"[\[(].*[\])]|[-=_]+|[%1]|°\w?|deg[CF]?|rad|rpm|bar|psi|ksi|lbf?|ft|in|min|mol"
    r"|[pnuµμm]?s|[hKCFt]"
    r"|[pnuµμmckMG]?(?:m|g|N|Pa|J|W|V|A|Hz|Nm|Ohm|ohm)(?:\^?-?[234]|[²³])?(?:[/.*·].+)?"
)


@dataclass(frozen=True)
class TextLine:
    """A line above the runs, which may hold names, units or a title."""

    index: int
    text: str  # without its comment sign
    commented: bool
    cells: list[str]

    @classmethod
    def read(cls, lines: Sequence[str], index: int, separator: str) -> "TextLine":
        comment = uncomment(lines[index])
        text = lines[index] if comment is None else comment
        return cls(index, text, comment is not None, split_line(text, separator))


def is_caption(line: TextLine, header: TextLine) -> bool:
    """Whether a line next to the header is written as a title or as units, and not as names.

    A trait that the header shares says nothing, since the names of one table are written alike.
    """
    every = [cell for cell in line.cells + header.cells if cell]
    return (
        line.commented != header.commented
        or len(set(every)) < len(every)
        # A spreadsheet pads a title with empty cells.
        or "" in line.cells[1:-1]
        or any(map(is_number, line.cells))
        or is_units(line.cells)
        or (all(map(_is_capitalised, line.cells)) and not any(map(_is_capitalised, header.cells)))
        or any(trait(line) and not trait(header) for trait in _TRAITS_OF_TITLES)
    )


def is_words(line: TextLine) -> bool:
    """Whether a line has plain words only, which may be a title as well as names."""
    return all(map(_PLAIN_WORD.fullmatch, line.cells))


def is_units(cells: Sequence[str]) -> bool:
    """Whether the cells are units of measurement, or dashes that underline the names."""
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    # A single letter is as often the name of a variable.
    telling = [unit for unit in units if len(unit) > 1 or not unit.isalpha()]
    return 2 * len(units) > len(cells) if telling else len(units) == len(cells) > 1


def _has_title_words(line: TextLine) -> bool:
    has_identifier = any(re.search(r"\w[\d_(]", cell) for cell in line.cells)
    return not has_identifier and any(map(_TITLE_WORDS.fullmatch, line.cells))


def _has_no_name(line: TextLine) -> bool:
    return any(map(_NO_NAME.fullmatch, line.cells))


def _is_capitalised(cell: str) -> bool:
    return cell.istitle() and bool(_PLAIN_WORD.fullmatch(cell))


def _is_sentence(line: TextLine) -> bool:
    first, *others = line.cells
    return _is_capitalised(first) and all(w.islower() and _PLAIN_WORD.fullmatch(w) for w in others)


def _is_unaligned(line: TextLine) -> bool:
    return " " in line.text.strip() and not re.search(r"\S(?:  +|\s*\t\s*)\S", line.text)


_TRAITS_OF_TITLES = (_has_title_words, _has_no_name, _is_sentence, _is_unaligned)
