"""Find ordered points whose values are reversed, without listing the ordered pairs."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from .._measure.arrays import Flags, Floats, Indices, to_gaussian
from .._proof.dominance import above_any, order_matrix

_AT_ONCE = 1024
_GRADES = 1000
# Rows that are compared directly with all the others.
_DIRECT_ROWS = 128


@dataclass(frozen=True)
class Reversals:
    """Values that should increase with the points.

    A pair (low, high) of ordered rows is reversed if the value of low exceeds the limit of high.
    """

    points: Floats
    values: Floats
    limits: Floats

    def exist(self, first: int = 0) -> bool:
        """Whether a reversal involves a row from `first` on."""
        points, values, limits = self.points, self.values, self.limits
        if len(values) - first > _DIRECT_ROWS:
            return bool(self._undercutting(enough=1).any())
        over = order_matrix(points, points[first:]) & (values > limits[first:, None])
        under = order_matrix(-points, -points[first:]) & (limits < values[first:, None])
        return bool(over.any() or under.any())

    def pairs(self, most: int) -> Indices:
        """Rows (low, high) of reversed pairs: all of them if they are few, or else a selection.

        The selection has `most` high rows, each with the `most` low ones that exceed it most.
        """
        rows = np.flatnonzero(self._undercutting(enough=len(self.values)))
        rows = np.unique(rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)])
        found = [np.empty((0, 2), dtype=np.intp)]
        for high in rows:
            lows = np.flatnonzero(self.values > self.limits[high])
            lows = lows[order_matrix(self.points[lows], self.points[high, None])[0]]
            lows = lows[np.argsort(-self.values[lows], kind="stable")[:most]]
            found.append(np.column_stack([lows, np.full(len(lows), high)]))
        return np.concatenate(found)

    def count(self, rows: Indices, signs: Floats) -> int:
        """The reversed pairs among some rows, once the points are multiplied by the signs."""
        points = self.points[rows] * signs
        exceeding = self.values[rows] > self.limits[rows, None]
        return int(np.count_nonzero(order_matrix(points, points) & exceeding))

    def _undercutting(self, enough: int) -> Flags:
        """The high rows of the reversed pairs. The search may stop at `enough` of them."""
        # With minus the value as one more coordinate, a reversal is a matter of dominance.
        ranking = np.argsort(self.values, kind="stable")
        starts = np.searchsorted(self.values[ranking], self.limits[ranking], side="right")
        lows = np.column_stack([self.points[ranking], -np.arange(len(ranking))])
        highs = np.column_stack([self.points[ranking], -starts])
        found = np.zeros(len(ranking), dtype=bool)
        scores = _trend(self.points[ranking])
        for first in range(0, len(ranking), _AT_ONCE):
            end = first + _AT_ONCE
            rows = np.flatnonzero((starts < end) & (scores >= scores[first:end].min()) & ~found)
            found[rows] = above_any(highs[rows], lows[first:end])
            if np.count_nonzero(found) >= enough:
                break
        return found[np.argsort(ranking)]


def _trend(points: Floats) -> Indices:
    """A score that never decreases with a coordinate, and follows the order of the rows if it can.

    A point lies above none of a higher score. Whole numbers keep that free of rounding.
    """
    grades = np.rint(_GRADES * to_gaussian(np.arange(0.5, len(points)) / len(points)))
    scores = np.sort(grades)[rankdata(points, "min", axis=0).astype(np.intp) - 1]
    weights = np.linalg.lstsq(scores - scores.mean(axis=0), grades, rcond=None)[0].clip(0.0, 1.0)
    return scores.astype(np.intp) @ np.rint(_GRADES * weights).astype(np.intp)
