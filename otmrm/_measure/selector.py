"""Two more axes, which keep apart the pieces of a model that is monotone in each."""

import numpy as np

from .arrays import Floats, Indices, to_cube, to_gaussian
from .block import DependentBlock

# Up to this number, each piece has its own start, direction check and surrogate. Those of more
# pieces would take the whole budget, so only the likeliest few have a start and a check.
FEW_PIECES, _STARTED_PIECES = 16, 3


class Selector(DependentBlock):
    """Piece j lies in the j-th cell of one axis, and in the j-th from the end of the other.

    No point of a piece is then below or above a point of another. So an orthant reaches only
    across its own piece, and the geometry needs to know nothing more of pieces.
    """

    uniform = False

    def __init__(self, axes: list[int], weights: Floats, errors: Floats, count: int) -> None:
        """The first `count` weights are those of pieces. One more is the mass outside them all."""
        super().__init__(axes)
        self.count = count
        self._weights, self._errors = weights, errors
        self._edges = np.linspace(0.0, 1.0, len(weights) + 1)
        self._starts = np.concatenate([[0.0], np.cumsum(weights)[:-1]])

    @property
    def started(self) -> list[int]:
        """The pieces in which a run walks to the limit state, and checks the directions."""
        if self.count <= FEW_PIECES:
            return list(range(self.count))
        # Weights that differ by rounding alone must be ranked alike on every machine.
        weights = np.round(self._weights[: self.count] / self._weights.max(), 6)
        return sorted(np.argsort(-weights, kind="stable")[:_STARTED_PIECES].tolist())

    def pieces(self, points: Floats) -> Indices:
        """The piece of each point of the whole cube."""
        return np.searchsorted(self._edges[1:-1], points[:, self.axes[0]], "right")

    def cells(self, pieces: Indices) -> tuple[Floats, Floats]:
        """The bottom and the top of each piece's square."""
        cells = np.column_stack([pieces, len(self._weights) - 1 - pieces])
        return self._edges[cells], self._edges[cells + 1]

    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        shares = self._shares(low, high)
        return self._weights @ shares, self._errors @ shares

    def propose(
        self, low: Floats, high: Floats, notes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        # Boxes start as whole squares, and no cut divides a square.
        return (low + (high - low) * rng.uniform(0.0, 1.0, low.shape)).T, np.ones(low.shape[1])

    def from_standard(self, scores: Floats) -> Floats:
        levels = to_cube(scores)
        pieces = np.searchsorted(self._starts[1:], levels[:, 0], "right")
        levels[:, 0] = (levels[:, 0] - self._starts[pieces]) / self._weights[pieces]
        bottoms, tops = self.cells(pieces)
        return bottoms + (tops - bottoms) * levels.clip(1e-9, 1.0 - 1e-9)

    def to_standard(self, points: Floats) -> Floats:
        pieces = np.searchsorted(self._edges[1:-1], points[:, 0], "right")
        bottoms, tops = self.cells(pieces)
        levels = (points - bottoms) / (tops - bottoms)
        levels[:, 0] = self._starts[pieces] + levels[:, 0] * self._weights[pieces]
        return to_gaussian(levels)

    def _shares(self, low: Floats, high: Floats) -> Floats:
        """The share of each square (rows) that lies in each box (columns)."""
        bottoms, tops = (ends[:, :, None] for ends in self.cells(np.arange(len(self._weights))))
        sides = np.minimum(high, tops) - np.maximum(low, bottoms)
        return (np.maximum(sides, 0.0) / (tops - bottoms)).prod(axis=1)
