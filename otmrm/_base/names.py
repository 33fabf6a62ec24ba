"""Column names, matched whatever their case, spacing or Unicode form."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher

# Two names this alike are taken for one that was mistyped: one wrong letter in four.
_TYPO_LIKENESS = 0.75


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


def column_order(
    labels: Sequence[str], namings: Sequence[Sequence[str]], what: str
) -> list[int] | None:
    """Where each variable stands among the labels; None if they are to be read by position.

    `namings` has the names that the variables go by, the most telling first. Selector that are
    partly those names, and in other places, are refused.
    """
    labels = list(labels)
    distinct = [list(names) for names in namings if len(set(names)) == len(names)]
    stock = _first_number(labels) == 0
    if stock:
        # Libraries number the columns of any table, and the inputs of any law, in this way.
        distinct = [
            names for names in distinct if len(names) == len(labels) or _first_number(names) != 0
        ]
    for spelling in (str,) if stock else (str, fold, _letters):
        found = [(names, _places(labels, names, spelling)) for names in distinct]
        complete = [(names, places) for names, places in found if places is not None]
        if complete and complete[0][1] != complete[-1][1]:
            raise ValueError(
                f"{what} cannot be matched by name: the distribution and the function name the "
                f"inputs in different orders, {complete[0][0]} and {complete[-1][0]}"
            )
        if complete:
            return complete[0][1]
    if _first_number(labels) is None and not _repeat_a_default(labels):
        for names in distinct:
            if names == distinct[0] or _first_number(names) != 0:
                _refuse_misplaced(labels, names, what)
    return None


def _places(
    labels: list[str], names: list[str], spelling: Callable[[str], str]
) -> list[int] | None:
    """The one label that stands for each name, if each has one of its own."""
    spelled = list(map(spelling, labels))
    places = []
    for name in names:
        pool, key = (labels, name) if name in labels else (spelled, spelling(name))
        if not key or pool.count(key) != 1:
            return None
        places.append(pool.index(key))
    return places if len(set(places)) == len(places) else None


def _refuse_misplaced(labels: list[str], names: list[str], what: str) -> None:
    for place, label in enumerate(labels):
        scores = [_likeness(label, name) for name in names]
        own = scores[place] if len(labels) == len(names) else 0.0
        if max(scores) >= _TYPO_LIKENESS and max(scores) > own:
            unmatched = [name for name in names if labels.count(name) != 1]
            raise ValueError(
                f"the names in {what} are {labels}, and the model's are {names}. {label!r} seems "
                f"to stand for {names[scores.index(max(scores))]!r}, but no single name stands for "
                f"{' or '.join(map(repr, unmatched))}. Give the model's names in any order, or "
                "plain numbers in its order"
            )


def _likeness(label: str, name: str) -> float:
    """From 0 for names with nothing in common. The same spelling beats every other."""
    if not _letters(label) or not _letters(name):
        return 0.0
    if label == name:
        return 2.0
    ratio = SequenceMatcher(None, _letters(label), _letters(name)).ratio()
    shorter, longer = sorted((set(_words(label)), set(_words(name))), key=len)
    # As in "load" and "load_kN".
    return max(ratio, _TYPO_LIKENESS) if shorter <= longer else ratio


def _words(name: str) -> list[str]:
    """The words of a name, without a unit in brackets at its end."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=.)(\[.*\]|\(.*\))$", "", fold(name)))


def _letters(name: str) -> str:
    return "".join(_words(name))


def _first_number(names: Sequence[str]) -> int | None:
    """0 or 1 if the names only count from there, as X0, X1 or V1, V2 do."""
    for first in (0, 1):
        prefix = names[0].removesuffix(str(first)) if names else ""
        counted = [f"{prefix}{first + index}" for index in range(len(names))]
        if list(names) == counted and re.fullmatch(r"[xyvf]?|data_|column_", prefix, re.IGNORECASE):
            return first
    return None


def _repeat_a_default(names: Sequence[str]) -> bool:
    """As the names do of samples that were put side by side."""
    defaults = all(re.fullmatch(r"[XYxyv]\d+|", name) for name in names)
    return defaults and len(set(names)) < len(names)
