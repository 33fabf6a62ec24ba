"""Two dependent axes, from the law of the second given the first."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Indices, to_cube, to_gaussian
from .block import DependentBlock
from .given import PLACEMENT, Given
from .panels import REACH, WHOLE_SCORES, Panels, integrate
from .roots import solve

# The relative error of a running sum.
_SUMMATION = 4e-15
# An error found at some points is taken this many times over between them.
_CAUTION = 10.0
_BEYOND = 4.0 * float(special.ndtr(-REACH))
# At 200 bytes each.
_CACHED_PANELS = 500_000
# The edges on which the error of a law is taken.
_CHECKED_EDGES = (1e-10, 1e-4, 0.1, 0.5, 0.9, 1.0 - 1e-4)


class Doubt(NamedTuple):
    """The error of a conditional probability: absolute by stretches of the first score."""

    # There is one more error than cuts.
    cuts: Floats = np.empty(0)
    errors: Floats = np.zeros(1)
    # By default, that of a closed form.
    relative: float = 1e-11

    @classmethod
    def between(cls, scores: Floats, gaps: Floats) -> "Doubt":
        """From the errors found at some scores. Beyond those, nothing is known."""
        errors = _CAUTION * np.maximum(gaps[1:], gaps[:-1]) + _SUMMATION
        return cls(scores, np.pad(np.fmin(errors, 1.0), 1, constant_values=1.0))

    def at(self, scores: Floats) -> Floats:
        return self.errors[np.searchsorted(self.cuts, scores)]

    def under(self, coordinates: Floats) -> Floats:
        """Its integral up to each coordinate."""
        knots = np.array([0.0, *to_cube(self.cuts), 1.0])
        return np.interp(
            coordinates, knots, np.append(0.0, np.cumsum(self.errors * np.diff(knots)))
        )


class Pair(DependentBlock):
    """The first axis is uniform. The second is too, unless `uniform` is false.

    For each edge v of the boxes, P(V <= v | U = u) is integrated once over u. That is a sum of
    positive terms, so a box errs in proportion to the mass below its top corner, which the upper
    bound holds. A conditional that comes from a user needs the `breaks` of a scan, and its caveat.
    """

    cost = 1.0

    def __init__(
        self,
        axes: list[int],
        given: Given,
        doubt: Doubt | None = None,
        breaks: Floats = WHOLE_SCORES,
        caveats: tuple[str, ...] = (),
    ) -> None:
        super().__init__(axes)
        self.given, self._breaks = given, breaks
        self.doubt = doubt or Doubt()
        self.resolution = float(self.doubt.under(np.ones(1))[0])
        self._edges: dict[float, tuple[Panels, float]] = {}
        # The largest error of the mass under an edge.
        errors = [
            panels.errors_after[-1] + miss for panels, miss in map(self._edge, _CHECKED_EDGES)
        ]
        self.error = float(np.max(errors)) + self.resolution + self.doubt.relative
        self.caveats = (
            *caveats,
            f"was integrated numerically, with an estimated error of {self.error:.0e} that the "
            "bounds allow for",
        )

    @property
    def revised(self) -> bool:
        # Format 2 had no scan.
        if len(self._breaks) == len(WHOLE_SCORES):
            return False
        for edge in _CHECKED_EDGES:
            both = self._edge(edge)[0], integrate(partial(self._under, edge), self.doubt.at)
            new, old = (panels.series[:, -1].sum() for panels in both)
            allowed = sum(panels.errors_after[-1] for panels in both) + self.resolution
            if abs(new - old) > allowed + self.doubt.relative * new:
                return True
        return False

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_edges": {}}

    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        strips = self._strips(low[1], high[1])
        (start, before, _), (end, _, after) = (strips.read(_scores(u)) for u in (low[0], high[0]))
        inside = end - start
        errors = after - before + strips.mismatches + self.doubt.relative * np.abs(inside)
        errors += _SUMMATION * np.abs(end) + self.doubt.under(high[0]) - self.doubt.under(low[0])
        # Under the edge 0 there is nothing, exactly.
        error = errors[1] + errors[0] * (low[1] > 0.0) + _BEYOND
        return np.maximum(inside[1] - inside[0], 0.0), error

    def propose(
        self, low: Floats, high: Floats, notes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        strips, everyone = self._strips(low[1], high[1]), np.arange(low.shape[1])
        ends = _scores(low[0]), _scores(high[0])
        start, end = (strips.between(everyone, scores) for scores in ends)
        targets = start + (end - start) * rng.random(len(start))
        tolerances = np.maximum(PLACEMENT * (end - start), _SUMMATION * end)
        first = solve(strips.between, targets, ends, (start, end), tolerances)

        ends = _scores(low[1]), _scores(high[1])
        start, end = (self.given.score(first, scores) for scores in ends)
        side = np.where(start > -end, -1.0, 1.0)
        tails, shares = to_cube(side * np.array([start, end])), rng.random(len(start))
        targets = side * to_gaussian(tails[0] * shares + tails[1] * (1.0 - shares))
        second = self.given.second(first, targets, ends, (start, end))
        return to_cube(np.column_stack([first, second])), np.ones(len(first))

    def from_standard(self, scores: Floats) -> Floats:
        return to_cube(np.column_stack([scores[:, 0], self.given.anywhere(*scores.T)]))

    def to_standard(self, points: Floats) -> Floats:
        first, second = np.clip(to_gaussian(points).T, -REACH, REACH)
        return np.column_stack([first, self.given.score(first, second)])

    def _strips(self, bottoms: Floats, tops: Floats) -> "_Strips":
        edges, positions = np.unique([bottoms, tops], return_inverse=True)
        return _Strips([self._edge(edge) for edge in edges.tolist()], positions.reshape(2, -1))

    def _edge(self, edge: float) -> tuple[Panels, float]:
        """The mass under the edge as a function of the first score, and an added error.

        That is by how much the whole misses the second axis's own law, beyond its stated error.
        """
        if found := self._edges.get(edge):
            return found
        panels = integrate(partial(self._under, edge), self.doubt.at, self._breaks)
        miss = 0.0
        if self.uniform:
            stated = (
                panels.errors_after[-1] + self.doubt.relative * edge + self.resolution + _BEYOND
            )
            miss = max(abs(panels.series[:, -1].sum() - edge) - stated, 0.0)
        if len(self._edges) * len(panels.starts) >= _CACHED_PANELS:
            self._edges = {}
        found = self._edges[edge] = panels, 2.0 * miss
        return found

    def _under(self, edge: float, first: Floats) -> Floats:
        if edge in (0.0, 1.0):
            return np.full(len(first), edge)
        with np.errstate(all="ignore"):
            return to_cube(self.given.conditional(first, np.full(len(first), special.ndtri(edge))))


class _Strips:
    """The integrals under the bottom edge (first row) and the top edge of each box."""

    def __init__(self, edges: list[tuple[Panels, float]], positions: Indices) -> None:
        several, mismatches = zip(*edges, strict=True)
        self._panels, self._positions = Panels.join(several), positions
        self.mismatches = np.array(mismatches)[positions]
        # Panels are found by one search, among the starts of all the edges, ranked together.
        self._starts, ranks = np.unique(self._panels.starts, return_inverse=True)
        owners = np.repeat(np.arange(len(several)), [len(panels.starts) for panels in several])
        self._keys = owners * len(self._starts) + ranks

    def read(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """The integrals up to the scores, and their errors up to either end of the panels."""
        panels = self._find(self._positions, scores)
        errors = self._panels.errors_before[panels], self._panels.errors_after[panels]
        return self._panels.at(panels, scores), *errors

    def between(self, boxes: Indices, scores: Floats) -> Floats:
        """The mass between the edges of some boxes, up to the scores."""
        bottom, top = self._panels.at(self._find(self._positions[:, boxes], scores), scores)
        return top - bottom

    def _find(self, edges: Indices, scores: Floats) -> Indices:
        keys = edges * len(self._starts) + np.searchsorted(self._starts, scores, "right") - 1
        return np.searchsorted(self._keys, keys, "right") - 1


def _scores(coordinates: Floats) -> Floats:
    return np.clip(special.ndtri(coordinates), -REACH, REACH)
