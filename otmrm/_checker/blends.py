"""What blends of calls prove of one value. See "A claim of convexity" in doc/theory.rst."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .programs import ABOVE, APART, UNKNOWN, Effort, SumPrograms
from .question import SAFE, Floats

# The run gets the benefit of this share of the calls' range, in each blended coordinate.
_DOUBT = 1e-6
# With more calls than this no program is solved. So many pairs of a point and a call fit in memory.
_MOST_CALLS, _PAIRS = 2000, 4_000_000


class BlendedCalls:
    """The `values` of the calls increase with each of their `inputs`, times its sign."""

    def __init__(
        self,
        inputs: Floats,
        signs: Floats,
        values: Floats,
        powers: Sequence[float | None],
        tolerance: float,
        effort: Effort,
    ) -> None:
        self._signs, self._tolerance, self._effort = signs, tolerance, effort
        self._powers = np.array(powers, dtype=float)
        self._named = ~np.isnan(self._powers)
        # A power other than 1 speaks of positive values only.
        self._curved = self._named & (self._powers != 1.0)
        kept = (inputs[:, self._curved] > 0.0).all(axis=1)
        inputs, self._values = inputs[kept], values[kept]
        self._units = np.median(inputs, axis=0) if len(inputs) else np.ones(len(signs))
        own = self._turned(inputs)
        self._origin = own.min(axis=0, initial=np.inf)
        self._range = own.max(axis=0, initial=-np.inf) - self._origin
        # To blend an input that all the calls share is the same as to leave it out.
        self._named &= self._range > 0.0
        self._blended, self._others = self._coordinates(inputs)
        self._from_below = SumPrograms(self._blended, True, effort)
        self._from_above: dict[int, SumPrograms] = {}

    def refutations(self, rounding: float) -> int:
        """How many calls lie above a blend of calls that are all better."""
        too_many = len(self._values) > _MOST_CALLS
        if too_many or not self._named.any():
            self._effort.doubts += len(self._values) * too_many
            return 0
        usable = self._values > self._values[:, None] + self._tolerance + rounding
        usable &= _at_most(self._others, self._others)
        # The latest come first, in case there is no time for all.
        found = self._from_below.answers(self._blended[::-1] - _DOUBT, usable[::-1])
        self._effort.doubts += int((found == UNKNOWN).sum())
        return int((found == ABOVE).sum())

    def prove(
        self, points: Floats, side: int, floor: Floats, ceiling: Floats, best: bool
    ) -> Floats:
        """A lower bound on `side` times the value at each point, or else minus infinity.

        Only bounds between `floor` and `ceiling` are tried: for the `best` one, or else for any.
        A point gets the benefit of the doubt unless a plane parts it from the blends.
        """
        found = np.full(len(points), -np.inf)
        if len(self._values) > _MOST_CALLS:
            self._effort.doubts += int((floor <= ceiling).sum())
            return np.minimum(ceiling, (side * self._values).max() - self._tolerance)
        if self._named.any():
            parts = 1 + len(points) * len(self._values) // _PAIRS
            for rows in np.array_split(np.arange(len(points)), parts):
                found[rows] = self._scan(points[rows], side, floor[rows], ceiling[rows], best)
        return found

    def _scan(
        self, points: Floats, side: int, floor: Floats, ceiling: Floats, best: bool
    ) -> Floats:
        found, doubted = np.full(len(points), -np.inf), np.zeros(len(points), dtype=bool)
        blended, others = self._coordinates(points)
        targets = (side * blended + _DOUBT).clip(-1e3, 1e9)
        beside = _at_most(side * self._others, side * others)
        bounds, left = side * self._values - self._tolerance, np.ones(len(points), dtype=bool)
        # Each call is tried as the worst ingredient, or as the call that lies above the blend.
        for call in np.argsort(-bounds if best else bounds):
            tried = left & (floor <= bounds[call]) & (bounds[call] <= ceiling) & beside[:, call]
            if not len(rows := np.flatnonzero(tried)):
                continue
            if side == SAFE:
                usable = beside[rows] & (self._values >= self._values[call])
                answers = self._from_below.answers(targets[rows], usable)
            else:
                answers = self._under(call, targets[rows])
            found[rows[answers != APART]], doubted[rows[answers == UNKNOWN]] = bounds[call], True
            # From below, a higher bound has fewer ingredients, and so fails where this one has.
            left[rows] = (answers == APART) & (best or side != SAFE)
        self._effort.doubts += int(doubted.sum())
        return found

    def _under(self, call: int, targets: Floats) -> np.ndarray:
        """Whether the call f lies above a blend of x and of better calls. A target is minus x.

        Divided by the weight of x, that is f - x >= a sum of (better call - f), with any weights.
        """
        better = self._values > self._values[call] + self._tolerance
        better &= (self._others <= self._others[call]).all(axis=1)
        if call not in self._from_above:
            rows = self._blended[better] - self._blended[call]
            self._from_above[call] = SumPrograms(rows, False, self._effort)
        usable = np.ones((len(targets), better.sum()), dtype=bool)
        return self._from_above[call].answers(self._blended[call] + targets, usable)

    def _turned(self, inputs: Floats) -> Floats:
        """Box and Cox's transform differs from x^k / k by a constant, which no blend sees."""
        curved = np.where(inputs > 0.0, special.boxcox(inputs / self._units, self._powers), -1e300)
        return self._signs * np.where(self._curved, curved.clip(-1e300, 1e300), inputs)

    def _coordinates(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The blended ones, in which the calls span [0, 1], and those of the other inputs."""
        blended = (self._turned(inputs) - self._origin) / self._range
        return blended[:, self._named], (self._signs * inputs)[:, ~self._named]


def _at_most(calls: Floats, points: Floats) -> np.ndarray:
    """For each point and call, whether the call is at most the point in every column."""
    below = np.ones((len(points), len(calls)), dtype=bool)
    for own, column in zip(calls.T, points.T, strict=True):
        below &= own <= column[:, None]
    return below
