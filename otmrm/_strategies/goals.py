"""Against which levels of a round the bets still need to place each point of the audit."""

from typing import NamedTuple

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._proof.audit import LOWER, UPPER, Audit
from .._proof.question import Question
from .auditor import latest_levels

Pair = tuple[Floats, Floats]


class Needs(NamedTuple):
    """A row for each of some points of the audit."""

    levels: Floats
    # It is enough to prove a point over the first of these, or at most the second. Each is NaN if
    # the bets need nothing of that side.
    over: Floats
    under: Floats

    @classmethod
    def of(cls, audit: Audit, question: Question) -> "Needs":
        if question.labels_by_value:
            levels = latest_levels(audit)
            return cls(levels, *_outer_levels(levels))
        # Each round of a design value serves one bet, which stakes nothing beyond its centre.
        levels = audit.gather(lambda each: np.tile(each.levels, (len(each.points), 1)))
        bets = audit.gather(lambda each: np.full(len(each.points), each.stakes.argmax()))
        centres, ends = levels[:, levels.shape[1] // 2], np.full((2, len(levels)), np.nan)
        for bet, nearer in (UPPER, np.minimum), (LOWER, np.maximum):
            if (rows := bets == bet).any():
                ends[bet, rows] = nearer(centres[rows], _outer_levels(levels[rows])[bet][-1])
        return cls(levels, *ends)

    def among(self, rows: Indices) -> "Needs":
        return Needs(*(column[rows] for column in self))

    def lacking(self, ranges: Pair) -> Flags:
        """The points whose ranges are still wide enough to matter."""
        (least, most), (low, high) = ranges, (self._rank(ends) for ends in ranges)
        return (low < high) & ((least <= self.over) | (most > self.under))

    def unmet(self, ranges: Pair, provable: Pair, count: int) -> tuple[Indices, Indices, Floats]:
        """The first `count` goals that calls should still meet.

        The points are proved to lie in the `ranges`, and calls are predicted to narrow those to the
        `provable` ones at best. Each goal has the row of its point, a column, and a threshold. In
        column 0 the point is to be proved over the threshold, and in column 1 at most that.
        """
        (least, most), rows, size = ranges, np.arange(len(self.levels)), self.levels.shape[1]
        first, last = (self._rank(ends.clip(least, most)) for ends in provable)
        low = np.minimum(self.levels[rows, first - 1], self.over)
        high = np.maximum(self.levels[rows, last % size], self.under)
        unmet = np.column_stack([(first > 0) & (least <= low), (last < size) & (most > high)])
        rows, columns = (each[:count] for each in np.nonzero(unmet))
        return rows, columns, np.column_stack([low, high])[rows, columns]

    def _rank(self, values: Floats) -> Indices:
        """How many of its row of levels lie under each value."""
        return np.asarray((self.levels < values[:, None]).sum(axis=1))


def _outer_levels(levels: Floats) -> Pair:
    """The innermost levels that matter. A quantile's bets are decided away from its estimate."""
    outer = 3 * levels.shape[1] // 8
    return levels[:, outer], levels[:, -1 - outer]
