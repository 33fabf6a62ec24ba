"""The probes of the direction check that an initial sample already holds."""

import math
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Floats, Indices, cell_scores, to_cube
from .._proof.design import Design

# These lengths are in standard deviations. A shorter move, such as a finite difference, could be
# lost in the noise of the model, and does not count as a probe.
_LEAST_MOVE = 0.25
# A far probe starts from a point whose inputs are all this near to their medians.
_CENTRAL = 0.5
# An earlier run placed its far probes from other calls, so a probe is accepted even if it falls
# short of the wanted score by this much.
_SHORTFALL = 0.5


class SingleMoves(NamedTuple):
    """Pairs of rows of a design that differ along one axis only, with one entry for each pair."""

    axes: Indices
    lows: Indices
    highs: Indices
    # In standard deviations.
    lengths: Floats


class ReusedProbes:
    """Finds the inputs that the initial rows of a design move alone. The design may still grow."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._found: tuple[int, Indices, SingleMoves] | None = None

    @property
    def moves(self) -> SingleMoves:
        return self._read()[1]

    def moved(self) -> set[int]:
        """The inputs that are moved alone, anywhere."""
        return set(self._design.space.axes[self.moves.axes].tolist())

    def far(self, reach: float) -> set[int | None]:
        """The inputs that are moved alone from the centre to about that score.

        The set also holds None if a row goes as far along the diagonal.
        """
        design, axes, (rows, moves) = self._design, self._design.space.axes, self._read()
        goal = abs(reach) - _SHORTFALL
        # The mass that each row leaves on the side of the reach.
        ends, tails = (
            (moves.highs, 1.0 - design.tops) if reach > 0 else (moves.lows, design.bottoms)
        )
        central = design.bottoms[ends] <= to_cube(np.array(_CENTRAL))
        central &= design.tops[ends] >= to_cube(np.array(-_CENTRAL))
        central[np.arange(len(ends)), moves.axes] = True
        held = central.all(axis=1) & (tails[ends, moves.axes] <= to_cube(np.array(-goal)))
        found = set[int | None](axes[moves.axes[held]].tolist())
        if (tails[rows] <= to_cube(np.array(-goal / math.sqrt(len(axes))))).all(axis=1).any():
            found.add(None)
        return found

    def _read(self) -> tuple[Indices, SingleMoves]:
        """The initial rows that lie in the domain, and their moves."""
        design, count = self._design, self._design.stages.count("initial")
        if self._found is None or self._found[0] != count:
            rows = np.flatnonzero(np.array(design.stages, dtype=str) == "initial")
            rows = rows[design.space.holds(design.inputs[rows])]
            self._found = count, rows, _single_moves(design, rows)
        return self._found[1:]


def _single_moves(design: Design, rows: Indices) -> SingleMoves:
    """The two ends of each line along an axis on which several of the rows lie."""
    inputs, scores = design.inputs[rows], cell_scores(design.bottoms[rows], design.tops[rows])
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in inputs.T])
    # Rows are grouped by a checksum of their other inputs, since they may be too many to compare.
    terms = codes * np.random.default_rng(0).integers(2**62, size=inputs.shape[1])
    totals, parts = terms.sum(axis=1), []
    for axis, index in enumerate(design.space.axes):
        keys = totals - terms[:, index]
        order = np.lexsort((scores[:, axis], keys))
        _, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
        lows, highs = order[first], order[first + counts - 1]
        long = scores[highs, axis] - scores[lows, axis] >= _LEAST_MOVE
        lows, highs = lows[long], highs[long]
        alone = (inputs[lows] != inputs[highs]).sum(axis=1) == 1
        lows, highs = lows[alone], highs[alone]
        lengths = scores[highs, axis] - scores[lows, axis]
        parts.append((np.full(len(lows), axis), rows[lows], rows[highs], lengths))
    return SingleMoves(*map(np.concatenate, zip(*parts, strict=True)))
