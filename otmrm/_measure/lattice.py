"""A Normal copula as a finite mixture of independent laws, with a proved error.

The scores are ``loadings @ factors`` plus independent noise. Let the factors take only the nodes
of a lattice: by Poisson's summation formula, the density at any point is then multiplied by
``prod(1 + 2 sum(exp(-2 (pi n s / h)^2) cos(...)))``, where h is the step of a factor and s its
deviation given the scores. So the relative error is the same for every box, however far out.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from .arrays import Floats

# Nodes further out than this are left out. They weigh about 1e-30.
_RADIUS = 12.0
# Relative errors to try in turn, each with the most nodes that it is worth.
_GRADES = ((1e-11, 1500), (1e-8, 1500), (1e-5, 2500), (1e-3, 6000))
_NUMBERS_AT_ONCE = 30_000
_CACHED_NUMBERS = 6_000_000
_ROOT = math.sqrt(2.0 * math.pi)


class Lattice:
    """The masses of boxes under the mixture."""

    def __init__(self, noise: Floats, means: Floats, weights: Floats, errors: tuple[float, float]):
        self._noise, self._means, self._weights = noise, means, weights
        self._relative, self._absolute = errors
        # For an axis and a coordinate, the mass under it in each component.
        self._rows: dict[tuple[int, float], Floats] = {}

    @classmethod
    def of(cls, correlation: Floats) -> "Lattice | None":
        """The lattice of a correlation matrix, or None if it would take too many nodes."""
        # The noise is in proportion to each score's variance given the others, and as large as
        # it can be, which leaves at least one factor without a loading.
        noise = 1.0 / np.sqrt(np.diag(np.linalg.inv(correlation)))
        variances, vectors = np.linalg.eigh(correlation / np.outer(noise, noise))
        noise, variances = noise * math.sqrt(variances[0]), variances / variances[0]
        real = variances > 1.0 + 1e-12
        loadings = vectors[:, real] * np.sqrt(variances[real] - 1.0)
        rank = int(real.sum())
        # The density's error, out to the radius, from the rounding of that decomposition.
        rounding = _RADIUS**2 * (np.sum(variances[~real] - 1.0) + 1e-15 * variances.sum())
        for error, most in _GRADES:
            sharpness = math.log(2.5 * max(rank, 1) / error)
            steps = math.pi * np.sqrt(2.0 / sharpness / variances[real])
            if (nodes := _nodes(steps, most)) is not None:
                weights = np.exp(-0.5 * (nodes**2).sum(axis=1)) * np.prod(steps / _ROOT)
                lost = _weight_beyond(steps)
                return cls(noise, loadings @ nodes.T, weights, (error + rounding, lost))
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_rows": {}}

    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The mass of each box, and a bound on its error.

        Differences of rounded tails are exact masses of boxes whose sides moved by a rounding.
        """
        tables = [self._table(axis, ends) for axis, ends in enumerate(np.stack([low, high], 1))]
        mass = np.empty(low.shape[1])
        size = max(_NUMBERS_AT_ONCE // len(self._weights), 1)
        for first in range(0, len(mass), size):
            some, product = slice(first, first + size), self._weights
            for rows, (bottoms, tops) in tables:
                sides = rows.take(tops[some], axis=0)
                sides -= rows.take(bottoms[some], axis=0)
                sides *= product
                product = sides
            mass[some] = product.sum(axis=1)
        mass = np.maximum(mass, 0.0)
        return mass, self._relative * mass + np.minimum((high - low).min(axis=0), self._absolute)

    def _table(self, axis: int, ends: Floats) -> tuple[Floats, Any]:
        """The rows of the distinct coordinates, and the position of each end among them."""
        coordinates, positions = np.unique(ends, return_inverse=True)
        if len(self._rows) * len(self._weights) > _CACHED_NUMBERS:
            self._rows = {}
        rows = []
        for coordinate in coordinates.tolist():
            if (row := self._rows.get((axis, coordinate))) is None:
                row = special.ndtr(
                    special.ndtri(coordinate) / self._noise[axis] - self._means[axis]
                )
                self._rows[axis, coordinate] = row
            rows.append(row)
        return np.array(rows), positions.reshape(ends.shape)


def _nodes(steps: Floats, most: int) -> Floats | None:
    """The nodes of the lattice that lie within the radius, if there are at most `most`."""
    nodes = np.zeros((1, 0))
    for step in steps:
        reach = int(_RADIUS / step)
        if (2 * reach + 1) * len(nodes) > 4 * most:
            return None
        line = step * np.arange(-reach, reach + 1)
        nodes = np.column_stack([np.repeat(nodes, len(line), axis=0), np.tile(line, len(nodes))])
        nodes = nodes[(nodes**2).sum(axis=1) <= _RADIUS**2]
    return nodes if len(nodes) <= most else None


def _weight_beyond(steps: Floats) -> float:
    """At least the weight of the nodes beyond the radius, by Chernoff's bound."""
    # With variance v in place of 1, the weights on a line add up to at most sqrt(v) + h / root.
    variance = _RADIUS**2 / max(len(steps), 1)
    total = float(np.prod(math.sqrt(variance) + steps / _ROOT))
    return total * math.exp(-0.5 * _RADIUS**2 * (1.0 - 1.0 / variance))
