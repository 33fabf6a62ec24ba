"""Summary rows, which would pass for runs that the model never made."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .layout import Row

_LABEL = re.compile(
    r"(?:grand |sub-?|sous-)?(?:totals?|totaux|totale|sum|somme|summe|suma|gesamt|mean|average|avg"
    r"|moyenne|mittelwert|m[eé]diane?|min(?:imum)?|max(?:imum)?|std(?:ev)?|count)"
    r"(?: général| \(.*\))? ?[:.]?",
    re.IGNORECASE,
)


def refuse_labelled_summaries(rows: Sequence[Row]) -> None:
    """Refuse a row labelled as a summary, unless every row is: the words are then data."""
    for column in range(len(rows[0].cells)):
        labelled = [row for row in rows if _LABEL.fullmatch(row.cells[column])]
        if 0 < len(labelled) < len(rows):
            line, cells, _ = labelled[0]
            raise ValueError(
                f"line {line}: {cells[column]!r} marks a row of totals or statistics; "
                "delete it, or change the label if it is a run"
            )


def refuse_final_sum(rows: Sequence[Row], values: NDArray[np.float64]) -> None:
    """Refuse a last row that adds up the others, to the four digits that a sheet may show."""
    above, last = values[:-1], values[-1]
    unlabelled = len(rows) > 2 and all(row.cells[0] for row in rows[:-1]) and not rows[-1].cells[0]
    # Two terms add up by chance, as on the grid 1, 2, 3.
    if not (unlabelled or np.count_nonzero(above, axis=0).max() > 2):
        return
    with np.errstate(all="ignore"):
        if np.allclose(above.sum(axis=0), last, rtol=5e-4, atol=0.0):
            raise ValueError(
                f"line {rows[-1].line}: the last row holds the totals of the others; "
                "delete it, or move it up if it is a run"
            )
