"""An input whose law has parameters that depend on another input."""

from collections.abc import Sequence

import numpy as np
import openturns as ot
from scipy import interpolate, special

from ..._measure.arrays import Flags, Floats, to_cube, to_gaussian
from ..._measure.given import Ends, Given
from ..._measure.pair import Doubt, Pair
from ..axes import Axis, make_axis
from ..margins import measured
from .family import Family, score_of

# Scores of the first input over which the marginal law is summed, and those that it is read at.
_SUMMED_SCORES = np.linspace(-10.0, 10.0, 161)
_KNOT_SCORES = np.linspace(-10.0, 8.0, 73)
_TABLE_SIZE = 4000
# Scores of the first input at which it is verified, and those at which the second one's law is.
_CHECKED_SCORES = np.linspace(-10.0, 10.0, 41)
_CHECKED_LAWS = np.linspace(-10.0, 10.0, 21)
# Where the first input is found this well, the error that it causes is within the relative one.
_WELL_PLACED, _RELATIVE_ERROR = 1e-11, 1e-8


class ConditionedAxis(Axis, Given):
    """The axis of the second input of a ``JointByConditioningDistribution``.

    Its coordinate is a tabulated increasing map, close to the marginal law. It need be no closer,
    since `pair` gives the law of that very coordinate.
    """

    constant = False
    has_atoms = False
    error = 0.0

    def __init__(self, distribution: ot.Distribution, signs: Sequence[float]) -> None:
        Given.__init__(self, self._conditional)
        self._family, self._sign = Family(distribution, signs[0]), signs[1]
        self._range = measured.ends(distribution.getRange(), 1)
        # Scores, and the values that they stand for, times the sign.
        self._scores, self._values = self._tabulate()

    def physical(self, coordinates: Floats) -> Floats:
        return self._value(to_gaussian(coordinates))

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        table = self._sign * values, self._values, self._scores
        return to_cube(np.interp(*table, right=np.inf)), to_cube(np.interp(*table, left=-np.inf))

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        return coordinates, coordinates

    def supports(self, values: Floats) -> Flags:
        return (self._range[0] <= values) & (values <= self._range[1])

    def pair(self, axes: list[int]) -> Pair:
        """The joint law of the first input's coordinate and of this one."""
        laws = self._family.laws(_CHECKED_LAWS)
        gaps = np.interp(_CHECKED_SCORES, _CHECKED_LAWS, list(map(self._gap, _CHECKED_LAWS, laws)))
        misplaced = self._family.misplacement(_CHECKED_SCORES)
        doubt = Doubt.between(_CHECKED_SCORES, gaps + misplaced * (misplaced > _WELL_PLACED))
        return Pair(axes, self, doubt._replace(relative=_RELATIVE_ERROR), uniform=False)

    def second(self, first: Floats, targets: Floats, ends: Ends, values: Ends) -> Floats:
        found = np.nan_to_num(self._family.values(first, self._sign * targets))
        return np.interp(self._sign * found, self._values, self._scores)

    def _value(self, scores: Floats) -> Floats:
        return self._sign * np.interp(scores, self._scores, self._values)

    def _conditional(self, first: Floats, second: Floats) -> Floats:
        return self._sign * self._family.scores(first, self._value(second))

    def _gap(self, first: float, law: ot.Distribution | None) -> float:
        """How far the conditional is from the verified axis of the law at that score."""
        if law is None:
            return 1.0
        if self._family.trusted:
            return 0.0
        try:
            axis = make_axis(law, self._sign)
        except (ValueError, RuntimeError):
            return 1.0
        values = axis.physical(to_cube(_CHECKED_LAWS))
        scores = self._sign * self._family.scores(np.full(len(values), first), values)
        return float(np.abs(np.array(axis.corners(values)) - to_cube(scores)).max())

    def _tabulate(self) -> tuple[Floats, Floats]:
        given = _SUMMED_SCORES[[law is not None for law in self._family.laws(_SUMMED_SCORES)]]
        if not len(given):
            raise ValueError("its link function gives no valid parameters")
        weights = special.softmax(-0.5 * given**2)
        knots = self._knots(given, weights)
        grid = np.repeat(given, len(knots)), np.tile(self._sign * knots, len(given))
        scores = self._sign * self._family.scores(*grid).reshape(len(given), -1)
        scores = score_of(weights @ to_cube(scores), weights @ to_cube(-scores))
        scores, knots = _rising(scores, knots, gap=1e-3)
        if len(scores) < 2:
            raise ValueError("the conditioned input is constant")
        fine = np.linspace(scores[0], scores[-1], _TABLE_SIZE)
        return _rising(fine, interpolate.PchipInterpolator(scores, knots)(fine), gap=0.0)

    def _knots(self, given: Floats, weights: Floats) -> Floats:
        """Increasing values, times the sign, whose marginal scores are roughly evenly spread."""
        scores = _SUMMED_SCORES[::4]
        grid = np.repeat(given, len(scores)), np.tile(scores, len(given))
        values = self._sign * self._family.values(*grid)
        masses = np.outer(weights, special.softmax(-0.5 * scores**2)).ravel()
        order = np.flatnonzero(np.isfinite(values))
        order = order[values[order].argsort()]
        rows = np.searchsorted(np.cumsum(masses[order]), to_cube(_KNOT_SCORES))
        return np.unique(values[order[np.minimum(rows, len(order) - 1)]])


def _rising(scores: Floats, values: Floats, gap: float) -> tuple[Floats, Floats]:
    """The entries at which both pass all the earlier ones, the scores by more than `gap`."""
    scores, values = scores[np.isfinite(scores)], values[np.isfinite(scores)]
    kept = np.ones(len(scores), dtype=bool)
    for column, least in ((scores, gap), (values, 0.0)):
        kept[1:] &= column[1:] > np.maximum.accumulate(column)[:-1] + least
    return scores[kept], values[kept]
