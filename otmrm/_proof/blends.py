"""What a claim of convexity adds to the orthants of the calls. doc/theory.rst derives it.

A *blend* of calls takes a weighted power mean of each named input. The claim is that the value at a
point which lies above a blend is at least that of the blend's worst ingredient. A solver proposes
the weights, and this module verifies them, with every rounding toward doubt.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .dominance import order_matrix
from .orthants import Orthants

# The relative error that is allowed for in a power, in a logarithm, and in a weighted sum.
_ROUNDING = 1e-12
# The solver sees coordinates up to this many times their spread among the calls.
_REACH = 1e3
# To bound a point from above, blends are sought under this many of the worse calls.
_WORSE_CALLS = 3
# The time of a program grows with the number of its ingredients, so there are at most this many.
_MOST_CALLS = 600
# The programs that are handed to the solver at once, which bounds the memory.
_CHUNK = 4000


class Weights(NamedTuple):
    """What a solver proposes for each target (rows). None of it is trusted."""

    # The positions of the ingredients of a blend, and their weights. The position that follows the
    # last ingredient stands for the target's extra one.
    rows: Indices
    shares: Floats
    # If the blend does not lie under the target: the normal of a plane that has the target on one
    # side, and all its usable ingredients on the other.
    normals: Floats
    # The most by which a coordinate of the blend exceeds that of the target.
    excess: Floats


class BlendSolver(Protocol):
    def __call__(
        self,
        ingredients: Floats,
        targets: Floats,
        usable: Flags,
        extras: Floats | None = None,
        units: Floats | None = None,
    ) -> Weights:
        """Seek a blend under each target, from its row of `usable` ingredients and its extra."""


class Claim(NamedTuple):
    """A claim of convexity: a power for each input of a call, or NaN if it is left out."""

    powers: Floats
    solver: BlendSolver


class Bevel(NamedTuple):
    """An orthant whose corner is cut off by a plane, and in which the value is at least `least`.

    Its vertices lie under the `base`, each by one of the `lengths` along one named input. A point
    above a blend of the vertices is found without a linear program, and so far faster.
    """

    # A row of `Blends.coordinates`.
    base: Floats
    lengths: Floats
    least: float


@dataclass(frozen=True, eq=False)
class Blends:
    """Bounds on one output, which increases with `signs * inputs`, and whose low values are worse.

    Inputs are in physical units. The methods return NaN where they prove nothing.
    """

    claim: Claim
    signs: Floats
    calls: Floats
    values: Floats
    tolerance: float = 0.0

    @classmethod
    def of(
        cls, claim: Claim, signs: Floats, calls: Floats, values: Floats, tolerance: float
    ) -> "Blends":
        """Of very many calls, only the latest ones and the worst of the others are blended."""
        latest = np.arange(len(values))[-_MOST_CALLS // 2 :]
        worst = np.argsort(values[: len(values) - len(latest)], kind="stable")[: _MOST_CALLS // 2]
        rows = np.union1d(worst, latest)
        return cls(claim, signs, calls[rows], values[rows], tolerance)

    @cached_property
    def named(self) -> Flags:
        return ~np.isnan(self.claim.powers)

    @cached_property
    def proved(self) -> Orthants:
        """The coordinates of the calls, with the least and the most that each call proves."""
        coordinates = self.coordinates(self.calls)
        return Orthants.of(coordinates, coordinates, self.values, self.tolerance)

    def coordinates(self, inputs: Floats) -> Floats:
        """Coordinates with which the output increases, and in which a blend is a weighted mean.

        A power other than 1 speaks of positive values only, and the others lie beyond all of those.
        """
        coordinates = np.array(inputs, dtype=float, order="F")
        with np.errstate(all="ignore"):
            for index in np.flatnonzero(self.named & (self.claim.powers != 1.0)):
                column, power = coordinates[:, index], self.claim.powers[index]
                warped = column**power / power if power else np.log(column)
                coordinates[:, index] = np.where(column > 0.0, warped, -np.inf)
        return coordinates * self.signs

    def blend(self, rows: Indices, shares: Floats) -> Floats:
        """The inputs of the blend of these calls. One that is left out is the best of theirs."""
        calls, shares = self.calls[rows[shares > 0.0]], shares[shares > 0.0] / shares.sum()
        inputs = (calls * self.signs).max(axis=0) * self.signs
        for index in np.flatnonzero(self.named):
            column, power = calls[:, index], self.claim.powers[index]
            mean = shares @ (column**power if power else np.log(column))
            inputs[index] = mean ** (1.0 / power) if power else np.exp(mean)
        return np.asarray(inputs)

    def least(self, inputs: Floats, needs: Floats) -> Floats:
        """Lower bounds on the output, each sought only if it is at least the point's need."""
        return self._least(self.coordinates(inputs), inputs * self.signs, needs)

    def most(self, inputs: Floats, needs: Floats) -> Floats:
        """Upper bounds on the output, each sought only if it is at most the point's need.

        If a blend of the point and of better calls lies under a call, then the point must be its
        worst ingredient, and so is no better than that call.
        """
        most = np.full(len(needs), np.nan)
        for first in range(0, len(needs), _CHUNK):
            own = slice(first, first + _CHUNK)
            most[own] = self._most(inputs[own], needs[own])
        return most

    def under_calls(self, needs: Floats | None = None, rows: Indices | None = None) -> Weights:
        """For each call, a verified blend of other calls that lies under it, or shares of 0.

        The ingredients prove at least the call's need. By default they prove more than the call's
        own value, so that any such blend refutes the claim. With `rows`, the needs and the answer
        are for those calls only.
        """
        if needs is None:
            return self._under_calls
        every = np.arange(len(self.calls))
        rows = every if rows is None else rows
        usable = (self.proved.least >= needs[:, None]) & (every != rows[:, None])
        return self._verified(self.proved.tops[rows], self.calls[rows] * self.signs, usable)[0]

    def bevel(self, base: Floats, lengths: Floats, need: float) -> Bevel | None:
        """The bevel with this base and these lengths, if blends prove `need` at its vertices."""
        base, lengths = np.array(base, dtype=float), np.array(lengths, dtype=float)
        if not (np.isfinite(base).all() and np.isfinite(lengths).all() and (lengths > 0.0).all()):
            return None
        # The vertices are lowered by more than the rounding of a later test against the bevel.
        vertices = np.tile(base, (len(lengths), 1))
        vertices[:, self.named] -= np.diag(lengths) + _ROUNDING * _size(base[self.named], lengths)
        oriented = np.where(self.named, -np.inf, vertices)
        least = float(self._least(vertices, oriented, np.full(len(lengths), need)).min())
        return None if np.isnan(least) else Bevel(base, lengths, least)

    def inside(self, coordinates: Floats, bevel: Bevel) -> Flags:
        """Which points lie in the bevel."""
        named = self.named
        depths = np.maximum(bevel.base - coordinates, 0.0)
        rates = np.ones(len(named))
        rates[named] = 1.0 / bevel.lengths
        inside = depths @ rates <= 1.0
        return inside if named.all() else inside & ~depths[:, ~named].any(axis=1)

    def scaled(self, coordinates: Floats) -> Floats:
        """The named coordinates as the solver sees them."""
        centre, spread = self.frame
        return ((coordinates[:, self.named] - centre) / spread).clip(-_REACH, _REACH)

    @cached_property
    def frame(self) -> tuple[Floats, Floats]:
        """The centre and the spread of the named coordinates of the calls."""
        table = self.proved.tops[self._blendable][:, self.named]
        table = table if len(table) else np.zeros((1, int(self.named.sum())))
        low, centre, high = np.quantile(table, [0.1, 0.5, 0.9], axis=0)
        spread = np.where(high > low, high - low, np.ptp(table, axis=0))
        return centre, np.where(spread > 0.0, spread, np.abs(centre) + (centre == 0.0))

    def programs(self, coordinates: Floats, usable: Flags) -> tuple[Floats, Floats, Flags]:
        """The ingredients, targets and usable ingredients to give the solver for these points."""
        calls, targets = self.proved.tops, self.scaled(coordinates)
        usable = usable & self._blendable
        if not self.named.all():
            usable &= order_matrix(calls[:, ~self.named], coordinates[:, ~self.named])
        # Where no ingredient is under a point, as for a constant input, only equal ones can serve.
        # The solver, which needs a clearance, is relieved of that coordinate.
        for index in np.flatnonzero(self.named & self._repeated):
            own, ingredients = coordinates[:, index], calls[:, index]
            if len(rows := np.flatnonzero(np.isin(own, ingredients))):
                rows = rows[~(usable[rows] & (ingredients < own[rows, None])).any(axis=1)]
                usable[rows] &= ingredients == own[rows, None]
                targets[rows, self.named[:index].sum()] += _REACH
        return self._ingredients, targets, usable

    @cached_property
    def _ingredients(self) -> Floats:
        return self.scaled(self.proved.tops)

    @cached_property
    def _blendable(self) -> Flags:
        return np.asarray(np.isfinite(self.proved.tops).all(axis=1))

    @cached_property
    def _repeated(self) -> Flags:
        """The inputs that take few values among the calls, as a discrete one does."""
        repeats = (np.diff(np.sort(self.calls, axis=0), axis=0) == 0.0).sum(axis=0)
        return np.asarray(2 * repeats >= len(self.calls) - 1)

    @cached_property
    def _better(self) -> Flags:
        """For each call (rows), the calls that prove more than its value."""
        return np.asarray(self.proved.least > self.values[:, None])

    @cached_property
    def _under_calls(self) -> Weights:
        return self._verified(self.proved.tops, self.calls * self.signs, self._better)[0]

    def _least(self, coordinates: Floats, oriented: Floats, needs: Floats) -> Floats:
        least = np.empty(len(needs))
        for first in range(0, len(needs), _CHUNK):
            own = slice(first, first + _CHUNK)
            usable = self.proved.least >= needs[own, None]
            least[own] = self._verified(coordinates[own], oriented[own], usable)[1]
        return least

    def _most(self, inputs: Floats, needs: Floats) -> Floats:
        calls, coordinates = self.proved, self.coordinates(inputs)
        promises = self._promises(coordinates, needs)
        likeliest = np.argsort(-promises, axis=1)[:, :_WORSE_CALLS]
        rows, columns = np.nonzero(np.take_along_axis(promises, likeliest, axis=1) > 0.0)
        worse, extras = likeliest[rows, columns], (coordinates[rows], inputs[rows] * self.signs)
        targets = calls.tops[worse], self.calls[worse] * self.signs
        found = self._verified(*targets, self._better[worse], extras)[0]
        # A blend that does without the point says nothing of it, and refutes the claim.
        proves = ((found.rows == len(calls)) & (found.shares > 0.0)).any(axis=1)
        most = np.full(len(needs), np.nan)
        np.fmin.at(most, rows[proves], calls.most[worse[proves]])
        return most

    def _promises(self, coordinates: Floats, needs: Floats) -> Floats:
        """How likely each call (columns) is to bound each point from above. It cannot if negative.

        The better calls lie above a plane through the call, so the point must lie under that plane.
        This only chooses the programs to try.
        """
        calls, normals = self._ingredients, self._under_calls.normals
        points = self.scaled(coordinates)
        depths = (normals * calls).sum(axis=1) - points @ normals.T
        squares = (points**2).sum(axis=1)[:, None] + (calls**2).sum(axis=1) - 2.0 * points @ calls.T
        # A call without a value may be only presumed failed, and bounds its own orthant alone.
        able = (self.proved.most <= needs[:, None]) & self._blendable & np.isfinite(self.values)
        able &= np.isfinite(coordinates).all(axis=1, keepdims=True)
        if not self.named.all():
            able &= order_matrix(-self.proved.tops[:, ~self.named], -coordinates[:, ~self.named])
        return np.where(able, depths / np.sqrt(squares.clip(1e-12)), -1.0)

    def _verified(
        self,
        coordinates: Floats,
        oriented: Floats,
        usable: Flags,
        extras: tuple[Floats, Floats] | None = None,
    ) -> tuple[Weights, Floats]:
        """Blends under these points, and the least that their calls prove.

        The shares are 0, and the least is NaN, where no blend was found and verified. Points and
        extra ingredients come as their `coordinates`, and as inputs times signs.
        """
        given = self.programs(coordinates, usable)
        found = self.claim.solver(*given, extras and self.scaled(extras[0]))
        shares, least = np.zeros(found.shares.shape), np.full(len(coordinates), np.nan)
        if not len(tried := np.flatnonzero(found.excess <= 0.0)):
            return found._replace(shares=shares), least
        count, rows = len(self.calls), np.array(found.rows, dtype=np.intp)
        weights, own = np.array(found.shares[tried], dtype=float), rows[tried]
        used, extra = weights > 0.0, own == count
        calls = own.clip(0, count - 1)
        allowed = np.take_along_axis(usable[tried] & self._blendable, calls, axis=1) & (
            own == calls
        )
        allowed |= extra & (extras is not None)
        valid: Flags = np.asarray(
            ((weights == 0.0) | (used & allowed)).all(axis=1) & used.any(axis=1)
        )

        # (points, ingredients, inputs)
        parts, inputs = self.proved.tops[calls], (self.calls * self.signs)[calls]
        if extras:
            where = np.nonzero(extra)
            parts[where], inputs[where] = (each[tried[where[0]]] for each in extras)
        parts[~used], inputs[~used] = 0.0, -np.inf
        with np.errstate(all="ignore"):
            weights = weights / weights.sum(axis=1, keepdims=True)
            valid &= np.abs(weights.sum(axis=1) - 1.0) < 0.1 * _ROUNDING
            means = np.einsum("pk,pki->pi", weights, parts + _ROUNDING * _size(parts))
            targets = coordinates[tried]
            above = np.where(np.isinf(targets), targets, targets - _ROUNDING * _size(targets))
        # In each input, the point is above the mean, or else above every ingredient.
        above = (self.named & (means <= above)) | (inputs.max(axis=1) <= oriented[tried])
        valid &= above.all(axis=1) & np.isfinite(parts).all(axis=(1, 2))
        shares[tried[valid]] = weights[valid]
        proved = np.where(used & ~extra, self.proved.least[calls], np.inf).min(axis=1)
        least[tried[valid]] = proved[valid]
        return found._replace(rows=rows, shares=shares), least


def _size(numbers: Floats, others: Floats | float = 0.0) -> Floats:
    """A size to which the rounding of these numbers is relative, even if they have underflowed."""
    return np.abs(numbers) + np.abs(others) + 1e-290
