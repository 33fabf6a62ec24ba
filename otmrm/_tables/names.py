"""Column names, matched whatever their case, spacing or Unicode form."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence


def fold(text: str) -> str:
    """The form that all the spellings of a name share."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def match_names(cells: Sequence[str], names: Sequence[str]) -> list[list[int]]:
    """For each name, the cells that may stand for it.

    The exact spelling comes first, since E and e are often two variables.
    """
    spellings = defaultdict(list)
    for column, cell in enumerate(cells):
        spellings[fold(cell)].append((column, unicodedata.normalize("NFC", cell)))
    names = [unicodedata.normalize("NFC", name) for name in names]
    matches = []
    for name in names:
        alike = spellings[fold(name)]
        exact = [column for column, cell in alike if cell == name]
        matches.append(exact or [column for column, cell in alike if cell not in names])
    return matches
