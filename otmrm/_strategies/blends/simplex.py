"""Seek the weights of blends, by the simplex method on many small linear programs at once.

Each program asks for the weights, adding up to 1, under which the blend of the ingredients exceeds
a target by as little as possible in its worst coordinate. That is a matrix game. Once a constant
has made all its payoffs A positive, it is the program: maximise sum(m) subject to A m <= 1, m >= 0.
The weights are then m / sum(m), and the dual variables are the normal of a separating plane.

This is only a search: the kernel verifies the weights. SciPy's HiGHS takes far longer for
programs of this size, as doc/benchmarks.rst reports.
"""

import numpy as np

from ..._measure.arrays import Flags, Floats, Indices
from ..._proof.blends import Weights

# A blend that lies this far under its target is good enough, since rounding cannot then lose it.
_CLEARANCE = 1e-7
# Smaller gains and pivots than this are taken for rounding errors.
_NEGLIGIBLE = 1e-11
# The tableaux of one batch hold about this many numbers, which keeps them in the processor's cache.
_BATCH_NUMBERS = 200_000
# A program is given up after this many pivots for each coordinate. Few need more than two.
_PIVOTS = 6
# The finished programs are dropped from a batch once they exceed this share of it by `_FEW`.
_FINISHED_SHARE, _FEW = 0.2, 30


def find_weights(
    ingredients: Floats, targets: Floats, usable: Flags, extras: Floats | None = None
) -> Weights:
    """The `BlendSolver`. Coordinates must be of the order of 1.

    The search stops as soon as it knows whether a blend lies under the target.
    """
    found, columns = (
        Weights.none(targets, ingredients),
        np.flatnonzero(usable.any(axis=0)),
    )
    step = max(_BATCH_NUMBERS // (targets.shape[1] + 1) ** 2, 64)
    for first in range(0, len(targets) if len(columns) else 0, step):
        own = slice(first, first + step)
        batch = _Batch(
            ingredients[columns],
            targets[own],
            usable[own][:, columns],
            None if extras is None else extras[own],
        )
        batch.solve(
            Weights._make(part[own] for part in found), np.append(columns, len(ingredients))
        )
    return found


class Shortfalls:
    """By how much the best blends exceed some targets, and how much one more call would help."""

    def __init__(self, ingredients: Floats, targets: Floats, usable: Flags) -> None:
        batch, size = _Batch(ingredients, targets, usable, None), targets.shape[1] + 1
        self._targets, self._constants = targets, batch.constants
        self._tableaux = np.empty((len(targets), size, size))
        self.found = Weights.none(targets, ingredients)
        batch.solve(self.found, np.arange(len(ingredients) + 1), self._tableaux)

    def left_by(self, calls: Floats) -> Floats:
        """The excess over each target (rows) with each call (columns) as one more ingredient.

        It is that after a single pivot, and so errs on the high side.
        """
        size, constants = self._targets.shape[1], self._constants[:, None]
        inverses, basic = self._tableaux[:, :, :size], self._tableaux[:, :, size:]
        columns = inverses @ calls.T + inverses @ (constants - self._targets)[:, :, None]
        with np.errstate(all="ignore"):
            ratios = np.where(columns[:, :size] > 0.0, basic[:, :size] / columns[:, :size], np.inf)
            gains = 1.0 - columns[:, size]
            totals = basic[:, size] + np.where(gains > 0.0, gains * ratios.min(axis=1), 0.0)
            return np.asarray(1.0 / totals - constants)


class _Batch:
    """The revised simplex method. The last axis of each array runs over the programs."""

    def __init__(
        self,
        ingredients: Floats,
        targets: Floats,
        usable: Flags,
        extras: Floats | None,
    ) -> None:
        count, size = targets.shape
        self._ingredients = np.ascontiguousarray(ingredients.T)
        self._barred = np.where(usable, 0.0, np.inf)
        self._targets = np.ascontiguousarray(targets.T)
        self._extras = None if extras is None else np.ascontiguousarray(extras.T)
        lowest = ingredients.min(axis=0)[:, None]
        lowest = lowest if self._extras is None else np.minimum(lowest, self._extras)
        self._constants = 1.0 + (self._targets - lowest).max(axis=0).clip(0.0)
        # The inverse of the basis. A last column holds the basic variables, and a last row the dual
        # variables, with sum(m) in the corner.
        self._tableau = np.zeros((size + 1, size + 1, count))
        self._tableau[np.arange(size), np.arange(size)] = self._tableau[:size, size] = 1.0
        # The ingredient of each basic variable, or -1 for a slack variable.
        self._basis = np.full((size, count), -1)
        self._positions = np.arange(count)

    @property
    def constants(self) -> Floats:
        """What was added to the payoffs of each program."""
        return np.asarray(self._constants)

    def solve(self, found: Weights, columns: Indices, tableaux: Floats | None = None) -> None:
        """Write the result of each program into `found`, where the ingredients have these columns.

        If `tableaux` are given, each program goes on to its optimum and leaves its tableau there.
        """
        finished = np.zeros(len(self._positions), dtype=bool)
        with np.errstate(all="ignore"):
            for left in reversed(range(_PIVOTS * len(self._basis) + 10)):
                entering, column, ends = self._entering(to_the_end=tableaux is not None)
                finished |= ends | (left == 0)
                count = np.count_nonzero(finished)
                if count == len(finished) or count > _FINISHED_SHARE * len(finished) + _FEW:
                    self._write(finished, found, columns, tableaux)
                    if not len(kept := np.flatnonzero(~finished)):
                        return
                    entering, column, finished = entering[kept], column[:, kept], finished[kept]
                    self._keep(kept)
                self._pivot(entering, column, finished)

    def _entering(self, to_the_end: bool) -> tuple[Indices, Floats, Flags]:
        """The variable to enter, its column in the tableau, and which programs are finished."""
        tableau, (size, count) = self._tableau, self._basis.shape
        duals, each = tableau[size, :size], np.arange(count)
        heights = duals.T @ self._ingredients + self._barred
        entering = heights.argmin(axis=1)
        lowest, chosen = heights[each, entering], self._ingredients[:, entering]
        if self._extras is not None:
            own = (duals * self._extras).sum(axis=0)
            better = own <= lowest
            entering[better], lowest = self._ingredients.shape[1], np.minimum(own, lowest)
            chosen = np.where(better, self._extras, chosen)
        beyond = lowest - (duals * self._targets).sum(axis=0)
        gains = 1.0 - beyond - self._constants * duals.sum(axis=0)

        slack = duals.argmin(axis=0)
        loosens = -duals[slack, each] * self._constants > np.maximum(gains, _NEGLIGIBLE)
        payoffs = chosen - self._targets + self._constants
        payoffs[:, loosens], entering[loosens] = 0.0, -1
        payoffs[slack[loosens], each[loosens]] = 1.0
        column = np.einsum("ijp,jp->ip", tableau[:, :size], payoffs)
        column[size] -= ~loosens

        ends = ~loosens & ~(gains > _NEGLIGIBLE)
        if not to_the_end:
            ends |= (beyond > 0.0) & (duals[slack, each] >= 0.0)
            ends |= tableau[size, size] * (self._constants - _CLEARANCE) >= 1.0
        return entering, column, ends

    def _pivot(self, entering: Indices, column: Floats, finished: Flags) -> None:
        tableau, (size, count) = self._tableau, self._basis.shape
        ratios = np.where(column[:size] > _NEGLIGIBLE, tableau[:size, size] / column[:size], np.inf)
        leaving, each = ratios.argmin(axis=0), np.arange(count)
        row = np.ascontiguousarray(tableau[leaving, :, each].T) / column[leaving, each]
        column[leaving, each] -= 1.0
        tableau -= np.where(finished, 0.0, column)[:, None] * np.where(finished, 0.0, row)
        self._basis[leaving, each] = np.where(finished, self._basis[leaving, each], entering)

    def _write(
        self, done: Flags, found: Weights, columns: Indices, tableaux: Floats | None
    ) -> None:
        size, positions = len(self._basis), self._positions[done]
        tableau, basis = self._tableau[..., done], self._basis[:, done]
        total, (rows, programs) = tableau[size, size], np.nonzero(basis >= 0)
        shares = tableau[rows, size, programs].clip(0.0) / total[programs]
        found.shares[positions[programs], columns[basis[rows, programs]]] = np.nan_to_num(shares)
        found.normals[positions] = np.nan_to_num(tableau[size, :size].clip(0.0) / total).T
        found.excess[positions] = np.fmin(1.0 / total - self._constants[done], np.inf)
        if tableaux is not None:
            tableaux[positions] = tableau.transpose(2, 0, 1)

    def _keep(self, kept: Indices) -> None:
        self._barred = self._barred[kept]
        for name in ("targets", "extras", "constants", "tableau", "basis", "positions"):
            if (array := getattr(self, f"_{name}")) is not None:
                setattr(self, f"_{name}", array.take(kept, axis=-1))
