"""The linear programs that tell whether a point lies above a blend. HiGHS solves them."""

import math
import time
from collections import deque

import numpy as np
from scipy import optimize, sparse

from .question import Flags, Floats

# A normal and a height; and some rows, with the map from a target to their weights.
_Plane = tuple[Floats, float]
_Basis = tuple[np.ndarray, Floats]

ABOVE, UNKNOWN, APART = 1, 0, -1
# So many planes, and so many sets of ingredients, are tried on a point before it gets a program.
_PLANES, _BASES = 256, 32
# Programs are solved together: a few at first, and then up to this many coefficients at a time.
_FEW, _COEFFICIENTS = 8, 60_000


class Effort:
    """How many more programs may be solved, and until when. It counts the points left in doubt."""

    def __init__(self) -> None:
        self.allow(0)

    def allow(self, programs: int, seconds: float = math.inf) -> None:
        self.programs, self._deadline, self.doubts = programs, time.perf_counter() + seconds, 0

    @property
    def spent(self) -> bool:
        return self.programs <= 0 or time.perf_counter() > self._deadline


class SumPrograms:
    """Is a target at least a sum of some `rows`, with weights that are not negative?

    If the sum is `convex`, the weights add up to 1. The solver is not trusted: an answer is the
    weights, or a plane that parts the target from every such sum, and either is verified.
    """

    def __init__(self, rows: Floats, convex: bool, effort: Effort) -> None:
        self._rows, self._convex, self._effort = rows, convex, effort
        self._planes = deque[_Plane](maxlen=_PLANES)
        self._bases = deque[_Basis](maxlen=_BASES)

    def answers(self, targets: Floats, usable: Flags) -> np.ndarray:
        """`usable` has a row for each target, which says which of the `rows` it may use."""
        found = np.where(usable.any(axis=1) | (not self._convex), UNKNOWN, APART)
        left, size = np.flatnonzero(found == UNKNOWN), _FEW
        planes, bases = list(self._planes), list(self._bases)
        while len(left):
            if planes:
                apart = self._parted(planes, targets[left], usable[left])
                found[left[apart]], left = APART, left[~apart]
            for used, inverse in bases:
                if len(left):
                    weights = targets[left] @ inverse[:, :-1].T + inverse[:, -1]
                    above = self._reached(
                        weights * usable[left[:, None], used], used, targets[left]
                    )
                    found[left[above]], left = ABOVE, left[~above]
            if not len(left) or self._effort.spent:
                break
            size = min(size, _COEFFICIENTS // (self._rows.size + 1) + 1)
            batch, left, size = left[:size], left[size:], 2 * size
            found[batch], planes, bases = self._solve(targets[batch], usable[batch])
            self._planes.extendleft(planes)
            self._bases.extendleft(bases)
        return found

    def _parted(self, planes: list[_Plane], targets: Floats, usable: Flags) -> Flags:
        """The targets that lie under a plane, under which none of their rows does."""
        normals, heights = map(np.array, zip(*planes, strict=True))
        under = targets @ normals.T < heights
        if self._convex:
            lower = self._rows @ normals.T < heights
            under &= usable.astype(np.float32) @ lower.astype(np.float32) == 0.0
        return np.asarray(under.any(axis=1))

    def _reached(self, weights: Floats, used: np.ndarray, targets: Floats) -> Flags:
        weights = weights.clip(0.0)
        totals = weights.sum(axis=-1, keepdims=True) if self._convex else 1.0
        return np.asarray(((weights @ self._rows[used] <= totals * targets) & (totals > 0)).all(-1))

    def _solve(
        self, targets: Floats, usable: Flags
    ) -> tuple[np.ndarray, list[_Plane], list[_Basis]]:
        """Find how little must be added to each target, in every column, to reach a sum."""
        (count, width), found = targets.shape, np.full(len(targets), UNKNOWN)
        self._effort.programs -= count + _FEW
        # The unknowns of a program are its weights, and last that addition.
        blocks = [np.column_stack([self._rows[own].T, -np.ones(width)]) for own in usable]
        weight = [np.append(np.ones(own.sum()), 0.0) for own in usable]
        last = 1.0 - np.concatenate(weight)
        solved = optimize.linprog(
            last,
            sparse.block_diag(blocks),
            targets.ravel(),
            sparse.block_diag([each[None] for each in weight]) if self._convex else None,
            np.ones(count) if self._convex else None,
            np.column_stack([-last, np.full(len(last), np.inf)]),
            method="highs-ds",
            options={"presolve": False},
        )
        planes, bases = list[_Plane](), list[_Basis]()
        if not solved.success:
            return found, [], []
        normals = (-solved.ineqlin.marginals).reshape(count, width).clip(0.0)
        unknowns = np.split(solved.x, np.flatnonzero(last) + 1)
        for index, (target, own, normal) in enumerate(zip(targets, usable, normals, strict=True)):
            weights = unknowns[index][:-1]
            used = np.flatnonzero(own)[weights > 0.0]
            lowest = (self._rows[own] @ normal).min(initial=np.inf)
            height = lowest if self._convex else 0.0
            if lowest >= height - 1e-12 and target @ normal < height:
                found[index] = APART
                planes.append((normal, height - 1e-12))
            elif self._reached(weights[weights > 0.0], used, target):
                found[index] = ABOVE
                if len(bases) < _FEW:
                    bases.append((used, self._inverse(used, normal > 0.0)))
        return found, planes, bases

    def _inverse(self, used: np.ndarray, tight: Flags) -> Floats:
        """From a target, followed by 1, to the weights that suit it if the same columns bind."""
        matrix = np.column_stack([self._rows[used].T, -np.ones(len(tight))]) * tight[:, None]
        total = np.append(np.full(len(used), float(self._convex)), 0.0)
        return np.linalg.pinv(np.vstack([matrix, total]))[:-1]
