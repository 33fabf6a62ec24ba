"""A claim of convexity, as the calls of a run test it and as its records rest on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._loop.assembly import make_claim
from .._measure.arrays import Flags, Floats, Indices
from .._proof.blends import Blends
from .._proof.dominance import order_matrix
from .._proof.formulas import Formulas
from .monotonicity import rounding

# So many pairs of calls are compared at once, which bounds the memory.
_PAIRS_AT_ONCE = 4_000_000

# One power for each input of a call, or None for an input that is not blended.
Powers = tuple[float | None, ...]


class Counterexample(NamedTuple):
    """A call that lies above a blend of better calls. Rows are those of the table of calls."""

    row: int
    ingredients: Indices
    weights: Floats
    # The position of the output, and by how much it is worse than at the worst ingredient.
    output: int
    gap: float


@dataclass(frozen=True)
class Convexity:
    """The claim that a point above a blend of calls is no worse than the worst of them.

    Its methods take the calls in physical units, with the values that the proof takes of them.
    Calls outside the domain play no part.
    """

    formulas: Formulas
    powers: Powers

    def helps(self, calls: Floats, values: Floats) -> Floats:
        """For each output (rows), +1 for the inputs that make it better, and -1 for the others."""
        ways, signs = self._orientation(calls, values)
        return np.asarray(ways[:, None] * signs)

    def implies(self, other: Sequence[float | None], calls: Floats, values: Floats) -> bool:
        """Whether every model that meets this claim meets the claim with the `other` powers.

        A power mean grows with its power, so that a blend gets more favourable, and the claim
        weaker, as the power of a helpful input rises. Only the power 1 speaks of values that are
        not positive, so no other power implies it. Nor does another imply a claim that leaves out
        an input which has such values, since that claim blends the other inputs there too.
        """
        code = self.formulas.code
        lowest = code.physical(np.outer([0.0, 1.0], np.ones(code.measure.dimension))).min(axis=0)
        columns = zip(self.powers, other, self.helps(calls, values).T, lowest, strict=True)
        return all(
            theirs == own
            or (theirs is None and (own == 1.0 or low > 0.0))
            or (
                own is not None
                and theirs is not None
                and theirs != 1.0
                and ((theirs - own) * signs > 0.0).all()
            )
            for own, theirs, signs, low in columns
        )

    def may_refute(self, calls: Floats, values: Floats, first: int) -> Flags:
        """Which calls may be counterexamples, given that those before the row `first` had none."""
        oriented = values.reshape(len(calls), -1) * self._orientation(calls, values)[0]
        suspects = np.asarray((oriented < oriented[first:].max(axis=0)).any(axis=1))
        suspects[first:] = True
        return suspects

    def counterexamples(
        self, calls: Floats, values: Floats, tolerance: float, suspects: Flags
    ) -> list[Counterexample]:
        """Those of the `suspects` that are worse than a blend by more than the tolerance."""
        found = []
        for output, (inside, blends) in enumerate(self._blends(calls, values, tolerance)):
            own = blends.values
            floors = own + rounding(own)
            for row, used, weights in _better_blends(blends, floors, suspects[inside]):
                gap = float(own[used].min() - own[row])
                found.append(Counterexample(int(inside[row]), inside[used], weights, output, gap))
        return found

    def proves_over(
        self, calls: Floats, values: Floats, tolerance: float, points: Floats, threshold: float
    ) -> Flags:
        """At which points the blends prove that the value of a plain model exceeds a threshold."""
        over = np.zeros(len(points), dtype=bool)
        needs = np.full(len(points), np.nextafter(threshold, np.inf))
        for _, blends in self._blends(calls, values, tolerance):
            over |= ~np.isnan(blends.least(points, needs))
        return over & self.formulas.code.holds(points)

    def tests(self, calls: Floats, values: Floats, tolerance: float) -> Flags:
        """Which calls could have refuted the claim, by a value that the directions allow.

        Such a call lies above a blend of other calls, all of which are better than any single call
        that lies under it.
        """
        tested = np.zeros(len(calls), dtype=bool)
        for inside, blends in self._blends(calls, values, tolerance):
            oriented, floors = blends.calls * blends.signs, np.empty(len(inside))
            for rows in _in_parts(np.arange(len(inside)), len(inside)):
                under = order_matrix(oriented, oriented[rows])
                under[np.arange(len(rows)), rows] = False
                floors[rows] = np.where(under, blends.proved.least, -np.inf).max(axis=1)
            for row, _, _ in _better_blends(blends, floors, ~tested[inside]):
                tested[inside[row]] = True
        return tested

    def _orientation(self, calls: Floats, values: Floats) -> tuple[Floats, Floats]:
        """For each output, +1 if its low values are the worse and else -1; then its directions."""
        inside = self.formulas.code.holds(calls)
        outputs = values.reshape(len(calls), len(self.formulas.signs))[inside]
        formulas = self.formulas.seeing(calls[inside], outputs, 0.0) or self.formulas
        return formulas.reader(outputs).ways, formulas.signs

    def _blends(
        self, calls: Floats, values: Floats, tolerance: float
    ) -> Iterator[tuple[Indices, Blends]]:
        """For each output, the rows of the calls in the domain, and their blends."""
        claim = make_claim(np.array(self.powers, dtype=float))
        if not claim or not len(inside := np.flatnonzero(self.formulas.code.holds(calls))):
            return
        outputs = values.reshape(len(calls), -1)[inside]
        columns = zip(*self._orientation(calls, values), outputs.T, strict=True)
        for way, signs, own in columns:
            yield inside, Blends(claim, way * signs, calls[inside], way * own, tolerance)


def _better_blends(
    blends: Blends, floors: Floats, among: Flags
) -> Iterator[tuple[int, Indices, Floats]]:
    """The calls above a blend that proves more than their floor, with its rows and its weights."""
    for rows in _in_parts(np.flatnonzero(among & (floors < np.inf)), len(floors)):
        found = blends.under_calls(np.nextafter(floors[rows], np.inf), rows)
        for at in np.flatnonzero(found.shares.any(axis=1)):
            used = np.flatnonzero(found.shares[at])
            yield int(rows[at]), used, found.shares[at, used]


def _in_parts(rows: Indices, calls: int) -> Iterator[Indices]:
    size = max(_PAIRS_AT_ONCE // calls, 1)
    return (rows[first : first + size] for first in range(0, len(rows), size))
