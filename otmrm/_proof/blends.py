"""What a claim of convexity adds to the orthants of the calls. doc/theory.rst derives it.

A *blend* of calls takes a weighted power mean of each named input. The claim is that the value at a
point which lies above a blend is at least that of the blend's worst ingredient. A solver proposes
the weights, and this module verifies them, with every rounding toward doubt.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .dominance import order_matrix
from .orthants import Orthants
from .read_only import read_only

# The relative error that is allowed for in a power, in a logarithm, and in a weighted sum.
_ROUNDING = 1e-12
# Values that differ by this share of their size may do so by rounding in the model. It exceeds what
# the test of the claim lets pass.
_MODEL_ROUNDING = 1e-11
# Weights must add up to 1 within this.
_SUM_ROUNDING = 1e-13
# The solver sees coordinates up to this many times their spread among the calls.
_REACH = 1e3
# To bound a point from above, blends are sought under this many of the worse calls.
_WORSE_CALLS = 3
# The time of a program grows with the number of its ingredients, so there are at most this many.
_MOST_CALLS = 600
# The programs that are handed to the solver at once, which bounds the memory.
_CHUNK = 2000
# The quick solver is tried first on at least this many points.
_MANY = 200


class Weights(NamedTuple):
    """What a solver proposes for each target (rows). None of it is trusted."""

    # The weight of each ingredient, and last that of the target's extra one.
    shares: Floats
    # If the blend does not lie under the target: the normal of a plane that has the target on one
    # side, and all its usable ingredients on the other.
    normals: Floats
    # The most by which a coordinate of the blend exceeds that of the target.
    excess: Floats

    @classmethod
    def none(cls, targets: Floats, ingredients: Floats) -> "Weights":
        shares, normals = np.zeros((len(targets), len(ingredients) + 1)), np.zeros(targets.shape)
        return cls(shares, normals, np.full(len(targets), np.inf))


class BlendSolver(Protocol):
    def __call__(
        self,
        ingredients: Floats,
        targets: Floats,
        usable: Flags,
        extras: Floats | None = None,
    ) -> Weights:
        """Seek a blend under each target, from its row of `usable` ingredients and its extra."""


class Claim(NamedTuple):
    """A claim of convexity: a power for each input of a call, or NaN if it is left out."""

    powers: Floats
    solver: BlendSolver
    # It takes no extra ingredients, may miss blends that exist, and gives each many ingredients.
    quick_solver: Callable[[Floats, Floats, Flags], Weights]


class Programs(NamedTuple):
    """The linear programs of some points."""

    # What a solver is given, in the coordinates that it sees.
    ingredients: Floats
    targets: Floats
    usable: Flags
    # For each point and input, whether every ingredient must be at or under the point.
    ordered: Flags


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
        """The inputs of the blend of these calls."""
        calls, shares = self.calls[rows[shares > 0.0]], shares[shares > 0.0] / shares.sum()
        return power_means(calls, shares, self.claim.powers, self.signs)

    def least(self, inputs: Floats, needs: Floats) -> Floats:
        """Lower bounds on the output, each sought only if it is at least the point's need."""
        least, left = np.full(len(needs), np.nan), np.arange(len(needs))
        solvers = [self.claim.quick_solver] * (len(left) >= _MANY) + [self.claim.solver]
        for solver in solvers:
            for rows in _in_chunks(left):
                usable = self.proved.least >= needs[rows, None]
                used = self._verified(solver, inputs[rows], usable).shares[:, :-1] > 0.0
                least[rows] = np.where(used.any(axis=1), self._worst(used), np.nan)
            left = left[np.isnan(least[left])]
        return least

    def most(self, inputs: Floats, needs: Floats) -> Floats:
        """Upper bounds on the output, each sought only if it is at most the point's need.

        If a blend of the point and of better calls lies under a call, then the point must be its
        worst ingredient, and so is no better than that call.
        """
        most = np.full(len(needs), np.nan)
        for rows in _in_chunks(np.arange(len(needs))):
            most[rows] = self._most(inputs[rows], needs[rows])
        return most

    def under_calls(self, needs: Floats, rows: Indices) -> Weights:
        """For each of these calls, a verified blend of other calls under it, or shares of 0.

        The ingredients prove at least the call's need.
        """
        every = np.arange(len(self.calls))
        usable = (self.proved.least >= needs[:, None]) & (every != rows[:, None])
        return self._verified(self.claim.solver, self.calls[rows], usable)

    def scaled(self, coordinates: Floats) -> Floats:
        """The named coordinates as the solver sees them."""
        centre, spread = self._frame
        return ((coordinates[:, self.named] - centre) / spread).clip(-_REACH, _REACH)

    @cached_property
    def _frame(self) -> tuple[Floats, Floats]:
        """The centre and the spread of the named coordinates of the calls."""
        table = self.proved.tops[self._blendable][:, self.named]
        table = table if len(table) else np.zeros((1, int(self.named.sum())))
        low, centre, high = np.quantile(table, [0.1, 0.5, 0.9], axis=0)
        spread = np.where(high > low, high - low, np.ptp(table, axis=0))
        return centre, np.where(spread > 0.0, spread, np.abs(centre) + (centre == 0.0))

    def programs(self, inputs: Floats, usable: Flags) -> Programs:
        """The programs that seek a blend of `usable` calls (columns) under each point (rows)."""
        return self._programs(inputs, self.coordinates(inputs), usable)

    def _programs(self, inputs: Floats, coordinates: Floats, usable: Flags) -> Programs:
        calls, points = self.calls * self.signs, inputs * self.signs
        usable, ordered = usable & self._blendable, np.tile(~self.named, (len(points), 1))
        if not self.named.all():
            usable &= order_matrix(calls[:, ~self.named], points[:, ~self.named])
        # Where no ingredient is under a point, as for a constant input, only equal ones can serve.
        # The solver, which needs a clearance, is then relieved of that coordinate.
        for index in np.flatnonzero(self.named & self._repeated):
            own, ingredients = points[:, index, None], calls[:, index]
            rows = np.flatnonzero(np.isin(own, ingredients))
            rows = rows[~(usable[rows] & (ingredients < own[rows])).any(axis=1)]
            usable[rows] &= ingredients == own[rows]
            ordered[rows, index] = True
        targets = self.scaled(coordinates) + _REACH * ordered[:, self.named]
        return Programs(self._ingredients, targets, usable, ordered)

    @cached_property
    def _raised(self) -> Floats:
        """The coordinates of the calls, rounded up; 0 for a call that cannot be blended."""
        return _rounded(np.where(self._blendable[:, None], self.proved.tops, 0.0), 1.0)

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
        """For each call (rows), the calls that prove more than its value, beyond any rounding.

        A call that is better by rounding alone, as on a plateau, could bound any point from above.
        """
        sizes = np.where(np.isfinite(self.values), np.abs(self.values), 0.0)
        usual = np.median(sizes[sizes > 0.0]) if sizes.any() else 0.0
        floors = self.values + _MODEL_ROUNDING * (sizes + usual)
        return np.asarray(self.proved.least > floors[:, None])

    @cached_property
    def _under_calls(self) -> Weights:
        return self._verified(self.claim.solver, self.calls, self._better)

    def _worst(self, used: Flags) -> Floats:
        """The least that any of the calls of each row proves."""
        rising = np.argsort(self.proved.least, kind="stable")
        return np.asarray(self.proved.least[rising[used[:, rising].argmax(axis=1)]])

    def _most(self, inputs: Floats, needs: Floats) -> Floats:
        promises = self._promises(self.coordinates(inputs), needs)
        likeliest = np.argsort(-promises, axis=1)[:, :_WORSE_CALLS]
        rows, columns = np.nonzero(np.take_along_axis(promises, likeliest, axis=1) > 0.0)
        worse = likeliest[rows, columns]
        found = self._verified(
            self.claim.solver, self.calls[worse], self._better[worse], inputs[rows]
        )
        # A blend that does without the point says nothing of it, and refutes the claim.
        proves, most = found.shares[:, -1] > 0.0, np.full(len(needs), np.nan)
        np.fmin.at(most, rows[proves], self.proved.most[worse[proves]])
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
        solver: Callable[..., Weights],
        inputs: Floats,
        usable: Flags,
        extras: Floats | None = None,
    ) -> Weights:
        """Blends under these points. The shares are 0 where none was found and verified.

        Each blend is made of the point's row of `usable` calls, and of its row of `extras`.
        """
        coordinates = self.coordinates(inputs)
        programs = self._programs(inputs, coordinates, usable)
        ordered = programs.ordered
        own = () if extras is None else (self.scaled(self.coordinates(extras)),)
        found = solver(*read_only(programs[:3]), *own)
        shares = np.array(found.shares, dtype=float)
        with np.errstate(all="ignore"):
            shares /= shares.sum(axis=1, keepdims=True)
            of_calls, of_extra = shares[:, :-1], shares[:, -1:]
            valid = (shares.min(axis=1) >= 0.0) & (np.abs(shares.sum(axis=1) - 1.0) < _SUM_ROUNDING)
            valid &= ~((of_calls > 0.0) & ~programs.usable).any(axis=1)
            means = of_calls @ self._raised
            if extras is None:
                valid &= of_extra[:, 0] == 0.0
            else:
                raised = _rounded(self.coordinates(extras), 1.0)
                means += np.where(of_extra > 0.0, of_extra * raised, 0.0)
                ordered &= (of_extra == 0.0) | (extras * self.signs <= inputs * self.signs)
                valid &= np.isfinite(means).all(axis=1)
            # In each input, the point is above the mean, or else above every ingredient.
            valid &= (ordered | (self.named & (means <= _rounded(coordinates, -1.0)))).all(axis=1)
        shares[~valid] = 0.0
        return found._replace(shares=shares)


def power_means(ingredients: Floats, weights: Floats, powers: Floats, signs: Floats) -> Floats:
    """The inputs of a blend. One whose power is NaN takes its most favourable value."""
    inputs = (ingredients * signs).max(axis=0) * signs
    for index in np.flatnonzero(~np.isnan(powers)):
        column, power = ingredients[:, index], powers[index]
        mean = weights @ (column**power if power else np.log(column))
        inputs[index] = mean ** (1.0 / power) if power else np.exp(mean)
    return np.asarray(inputs)


def _rounded(coordinates: Floats, way: float) -> Floats:
    """Move coordinates up (`way` 1) or down by more than their error, even if they underflowed."""
    return coordinates * (1.0 + way * _ROUNDING * np.sign(coordinates)) + way * 1e-290


def _in_chunks(rows: Indices) -> list[Indices]:
    return [rows[first : first + _CHUNK] for first in range(0, len(rows), _CHUNK)]
