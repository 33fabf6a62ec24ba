"""The law of a second score given a first, read in both directions to place points."""

from functools import cached_property

import numpy as np
from scipy import interpolate, ndimage

from .arrays import Flags, Floats
from .copulas import Conditional
from .panels import REACH
from .roots import solve

Ends = tuple[Floats, Floats]

SCORE_LIMIT = 37.0
# A point is placed to within this share of the mass of its box.
PLACEMENT = 1e-9

_FIRSTS = np.linspace(-7.0, 7.0, 85)
_TARGETS = np.linspace(-6.0, 6.0, 73)
# A table serves where it misplaces a point by less than this, as a conditional score.
_TABLE_ERROR = 1e-5


class Given:
    """A conditional, and its inverse by root finding."""

    def __init__(self, conditional: Conditional) -> None:
        self.conditional = conditional

    def score(self, first: Floats, second: Floats) -> Floats:
        """The conditional score, always finite."""
        scores, inner = np.copysign(SCORE_LIMIT, second), np.abs(second) < REACH
        with np.errstate(all="ignore"):
            scores[inner] = self._inner_score(first[inner], second[inner])
        return np.clip(np.where(np.isnan(scores), second, scores), -SCORE_LIMIT, SCORE_LIMIT)

    def second(self, first: Floats, targets: Floats, ends: Ends, values: Ends) -> Floats:
        """The second scores that have these conditional ones, from the `values` at two `ends`."""
        tolerances = PLACEMENT * np.minimum(values[1] - values[0], 1.0)
        return solve(lambda rows, x: self.score(first[rows], x), targets, ends, values, tolerances)

    def anywhere(self, first: Floats, targets: Floats) -> Floats:
        """`second`, over the whole range."""
        reach, limit = np.full(len(first), REACH), np.full(len(first), SCORE_LIMIT)
        return self.second(first, targets, (-reach, reach), (-limit, limit))

    def _inner_score(self, first: Floats, second: Floats) -> Floats:
        return self.conditional(first, second)


class Tabulated(Given):
    """For a slow conditional: a spline of its inverse, in the cells where that was found right."""

    def __init__(self, conditional: Conditional, breaks: Floats) -> None:
        super().__init__(conditional)
        # The checks of the table could step over a regime that a scan put on narrow panels.
        narrow = np.diff(breaks) < _FIRSTS[1] - _FIRSTS[0]
        self._rough = np.searchsorted(_FIRSTS, [breaks[:-1][narrow], breaks[1:][narrow]]).ravel()

    def second(self, first: Floats, targets: Floats, ends: Ends, values: Ends) -> Floats:
        seconds, rest = self._table[0].ev(first, targets), ~self._served(first, targets)
        seconds[rest] = Given(self.conditional).second(
            first[rest],
            targets[rest],
            (ends[0][rest], ends[1][rest]),
            (values[0][rest], values[1][rest]),
        )
        return seconds

    def _inner_score(self, first: Floats, second: Floats) -> Floats:
        spline = self._table[0]
        ends = np.full(len(first), _TARGETS[0]), np.full(len(first), _TARGETS[-1])
        values = spline.ev(first, ends[0]), spline.ev(first, ends[1])
        tolerances = PLACEMENT * (values[1] - values[0])
        scores = solve(lambda rows, x: spline.ev(first[rows], x), second, ends, values, tolerances)
        rest = ~self._served(first, scores)
        scores[rest] = self.conditional(first[rest], second[rest])
        return scores

    def _served(self, first: Floats, targets: Floats) -> Flags:
        return self._table[1][np.searchsorted(_FIRSTS, first), np.searchsorted(_TARGETS, targets)]

    @cached_property
    def _table(self) -> tuple[interpolate.RectBivariateSpline, Flags]:
        exact = Given(self.conditional)
        first, targets = np.meshgrid(_FIRSTS, _TARGETS, indexing="ij")
        seconds = exact.anywhere(first.ravel(), targets.ravel()).reshape(first.shape)
        spline = interpolate.RectBivariateSpline(_FIRSTS, _TARGETS, seconds, kx=5, ky=5)
        first, targets = (0.5 * (grid[1:, 1:] + grid[:-1, :-1]) for grid in (first, targets))
        found = exact.score(first.ravel(), spline.ev(first, targets).ravel())
        right = np.abs(found.reshape(first.shape) - targets) <= _TABLE_ERROR
        # A kink can cross a cell and leave its middle right, so the neighbours must agree.
        served = np.pad(ndimage.binary_erosion(right), 1)
        served[self._rough] = False
        return spline, served
