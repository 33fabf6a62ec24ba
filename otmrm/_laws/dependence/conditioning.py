"""An input whose law has parameters that depend on another input."""

from collections.abc import Sequence

import numpy as np
import openturns as ot
from scipy import interpolate, special, stats

from ..._measure.arrays import Flags, Floats, to_cube, to_gaussian
from ..._measure.copulas import score_of
from ..._measure.given import Ends, Given
from ..._measure.pair import Doubt, Pair
from ..._measure.panels import FINEST, nodes
from ..._measure.scan import Grid, Scan, regimes, with_turns
from ..axes import Axis, make_axis
from ..margins import measured
from .family import Family

# Scores of the first input over which the marginal law is summed, and those that it is read at.
_SUMMED_SCORES = np.linspace(-10.0, 10.0, 161)
_KNOT_SCORES = np.linspace(-10.0, 8.0, 73)
_TABLE_SIZE = 4000
# Scores of the first input at which it is verified, and those at which the second one's law is.
_CHECKED_SCORES = np.linspace(-10.0, 10.0, 41)
_CHECKED_LAWS = np.linspace(-10.0, 10.0, 21)
# Where the first input is found this well, the error that it causes is within the relative one.
_WELL_PLACED, _RELATIVE_ERROR = 1e-11, 1e-8
# Some tenths of a second for a symbolic link, and some seconds for a link in Python.
_GRID = Grid(by_probability=150_000, by_score=50_000, reach=10.0)
# A table serves if, between these marginal scores, it is off by no more than this.
_SERVED, _LARGEST_DRIFT = (-8.0, 6.0), 0.5
# A turn of the link counts in the table as a stretch of this width. Only speed depends on it.
_TURN_WIDTH = 1e-3
# Over this, invalid parameters would have the pair refused in any case, and with a vaguer reason.
_MOST_INVALID = 1e-5


class ConditionedAxis(Axis, Given):
    """The axis of the second input of a ``JointByConditioningDistribution``.

    Its coordinate is a tabulated increasing map, close to the marginal law. It need be no closer,
    since `ConditionedPair` gives the law of that very coordinate.
    """

    constant = False
    has_atoms = False
    error = 0.0

    def __init__(self, distribution: ot.Distribution, signs: Sequence[float]) -> None:
        Given.__init__(self, self._conditional)
        self.family, self._sign = Family(distribution, signs[0]), signs[1]
        misplaced = self.family.misplacement(_CHECKED_SCORES)
        self._misplaced = misplaced * (misplaced > _WELL_PLACED)
        noise = Doubt.between(_CHECKED_SCORES, self._misplaced)
        grid = _GRID._replace(suspects=self.family.landmarks())
        scan = Scan(self.family.parameters, grid, noise.at)
        # The scores of the first input between which the laws change smoothly and in one way.
        self.breaks, self._reach = with_turns(self.family.outline, scan.breaks), scan.reach
        self.family.keep(nodes(self.breaks[:-1], np.diff(self.breaks)).ravel())
        # Scores, and the values that they stand for, times the sign.
        self._scores, self._values, self.retabulated = self._coordinate(
            np.setdiff1d(self.breaks, scan.breaks)
        )
        # OpenTURNS takes its range from a few values of the first input.
        ends = *measured.ends(distribution.getRange(), 1), *self._sign * self._values[[0, -1]]
        self._range = min(ends), max(ends)

    def physical(self, coordinates: Floats) -> Floats:
        return self._value(to_gaussian(coordinates))

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        table = self._sign * values, self._values, self._scores
        return to_cube(np.interp(*table, right=np.inf)), to_cube(np.interp(*table, left=-np.inf))

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        return coordinates, coordinates

    def supports(self, values: Floats) -> Flags:
        return (self._range[0] <= values) & (values <= self._range[1])

    def doubt(self) -> Doubt:
        """The error of the conditional, from laws spread over the tails and the regimes."""
        checked = np.union1d(_CHECKED_LAWS, regimes(self.breaks, self._reach))
        gaps = np.array(list(map(self._gap, checked, self.family.laws(checked))))
        # Each checked score answers for the laws up to the next ones.
        worst = np.interp(_CHECKED_SCORES, _CHECKED_LAWS, gaps[np.isin(checked, _CHECKED_LAWS)])
        np.maximum.at(worst, np.searchsorted(_CHECKED_SCORES[:-1], checked), gaps)
        worst[np.abs(_CHECKED_SCORES) > self._reach] = 1.0
        doubt = Doubt.between(_CHECKED_SCORES, worst + self._misplaced)
        return doubt._replace(relative=_RELATIVE_ERROR)

    def second(self, first: Floats, targets: Floats, ends: Ends, values: Ends) -> Floats:
        found = np.nan_to_num(self.family.values(first, self._sign * targets))
        return np.interp(self._sign * found, self._values, self._scores)

    def _value(self, scores: Floats) -> Floats:
        return self._sign * np.interp(scores, self._scores, self._values)

    def _conditional(self, first: Floats, second: Floats) -> Floats:
        return self._sign * self.family.scores(first, self._value(second))

    def _gap(self, first: float, law: ot.Distribution | None) -> float:
        """How far the conditional is from the verified axis of the law at that score."""
        # Where there is no law, the integral itself counts the whole mass as an error.
        if law is None or self.family.trusted:
            return 0.0
        try:
            axis = make_axis(law, self._sign)
        except (ValueError, RuntimeError):
            return 1.0
        values = axis.physical(to_cube(_CHECKED_LAWS))
        scores = self._sign * self.family.scores(np.full(len(values), first), values)
        return float(np.abs(np.array(axis.corners(values)) - to_cube(scores)).max())

    def _valid(self, first: Floats) -> Flags:
        return np.isfinite(self.family.values(first, np.zeros(len(first))))

    def _coordinate(self, turns: Floats) -> tuple[Floats, Floats, bool]:
        """The table, and whether it differs from that of format 2, which is kept if it serves."""
        given, weights = _stretches(np.union1d(self.breaks, _SUMMED_SCORES))
        if not (valid := self._valid(given)).any():
            raise ValueError("its link function gives no valid parameters")
        if (lost := weights[~valid].sum()) > _MOST_INVALID:
            where = self.family.inputs(given[~valid][[weights[~valid].argmax()]])[0]
            raise ValueError(
                f"its link function gives no valid parameters with a probability of about "
                f"{lost:.0e}, as where the first input is {where:.6g}. Mend the link, or truncate "
                "the law of that input"
            )
        even = _SUMMED_SCORES[self._valid(_SUMMED_SCORES)]
        plain = self._tabulate(even, special.softmax(-0.5 * even**2))
        if np.diff(self.breaks).min() == 1.0:
            return *plain, False
        # The most extreme laws lie at the turns, so the table must reach them.
        turns = turns[self._valid(turns) & (np.abs(turns) < self._reach)]
        shares = _TURN_WIDTH * stats.norm.pdf(turns)
        scores, values = self._tabulate(
            np.append(given[valid], turns), np.append(weights[valid], shares)
        )
        drift = np.abs(np.interp(values, plain[1], plain[0]) - scores)
        if (drift[(_SERVED[0] < scores) & (scores < _SERVED[1])] <= _LARGEST_DRIFT).all():
            return *plain, False
        return scores, values, True

    def _tabulate(self, given: Floats, weights: Floats) -> tuple[Floats, Floats]:
        knots = self._knots(given, weights)
        grid = np.repeat(given, len(knots)), np.tile(self._sign * knots, len(given))
        scores = self._sign * self.family.scores(*grid).reshape(len(given), -1)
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
        values = self._sign * self.family.values(*grid)
        masses = np.outer(weights, special.softmax(-0.5 * scores**2)).ravel()
        order = np.flatnonzero(np.isfinite(values))
        order = order[values[order].argsort()]
        rows = np.searchsorted(np.cumsum(masses[order]), to_cube(_KNOT_SCORES))
        return np.unique(values[order[np.minimum(rows, len(order) - 1)]])


class ConditionedPair(Pair):
    """The joint law of the first input's coordinate and of a `ConditionedAxis`."""

    uniform = False

    def __init__(self, axes: list[int], axis: ConditionedAxis) -> None:
        super().__init__(axes, axis, axis.doubt(), axis.breaks, (_GRID.caveat("a link function"),))
        self._retabulated = axis.retabulated

    @property
    def revised(self) -> bool:
        return self._retabulated or super().revised


def _stretches(breaks: Floats) -> tuple[Floats, Floats]:
    """The middle and the probability of each stretch between the breaks, but those of jumps."""
    widths = np.diff(breaks)
    middles = breaks[:-1] + 0.5 * widths
    wide = (widths > FINEST) & (np.abs(middles) < _GRID.reach)
    return middles[wide], (widths * stats.norm.pdf(middles))[wide]


def _rising(scores: Floats, values: Floats, gap: float) -> tuple[Floats, Floats]:
    """The entries at which both pass all the earlier ones, the scores by more than `gap`."""
    scores, values = scores[np.isfinite(scores)], values[np.isfinite(scores)]
    kept = np.ones(len(scores), dtype=bool)
    for column, least in ((scores, gap), (values, 0.0)):
        kept[1:] &= column[1:] > np.maximum.accumulate(column)[:-1] + least
    return scores[kept], values[kept]
