"""A copula of two inputs that only OpenTURNS knows, and how far it can be trusted."""

import math
from functools import partial

import numpy as np
import openturns as ot
from scipy import special

from ..._base.introspection import family_of
from ..._base.versions import has_density
from ..._measure import copulas
from ..._measure.arrays import Floats, to_cube, to_gaussian
from ..._measure.given import Tabulated
from ..._measure.pair import Doubt, Pair
from ..._measure.panels import FINEST, WHOLE_SCORES, integrate
from ..._measure.scan import Grid, Scan, regimes

# Beyond these scores, a coordinate near 1 is too coarse to verify anything.
_CHECKED_SCORES = np.linspace(-8.0, 8.0, 33)
_ROUNDING = 1e-15
# A larger gap may be the fault of the density's integral, which is then taken with more care.
_SMALL_GAP = 1e-9
# A density that loses more than this on the thinnest panels has more than jumps there.
_MOST_ON_JUMPS = 1e-4
# The conditional law is scanned along the first input, at these scores of the second.
_SCANNED_LEVELS = np.array([-3.1, -1.3, 0.1, 1.2, 2.9])
# A point costs microseconds, or a hundred times more where OpenTURNS inverts the marginal laws
# or integrates a density written in Python.
_GRID, _SLOW_GRID = Grid(10_000, 2000, 8.0), Grid(1000, 300, 8.0)
# The scores, in its own law, at which a component of a mixture is given breaks.
_COMPONENT_SCORES = np.array([-8.0, -4.0, 0.0, 4.0, 8.0])
_UNEVEN_BINS = (
    "its bins hold unequal numbers of points, so its marginals are not uniform. It is a true "
    "copula as EmpiricalBernsteinCopula((sample.rank() + 0.5) / size, bins, True), for a size "
    "that is a multiple of bins, and no ties"
)


def measured_pair(law: ot.Distribution, axes: list[int], signs: tuple[float, float]) -> Pair:
    """The pair, whose doubt is the gap between the conditional law and the density's integral."""
    copula = law if law.isCopula() else law.getCopula()
    try:
        usable = has_density(copula) and copula.computePDF([0.3, 0.4]) >= 0.0
        copula.computeConditionalCDF(0.4, [0.3])
    except (RuntimeError, TypeError):
        usable = False
    if not usable:
        raise ValueError("OpenTURNS gives it no density, or no conditional distribution")
    stated = _stated(copula)
    exact = partial(copulas.oriented, stated, signs)

    def curves(first: Floats) -> Floats:
        grid = first.repeat(len(_SCANNED_LEVELS)), np.tile(_SCANNED_LEVELS, len(first))
        return to_cube(exact(*grid)).reshape(len(first), -1)

    def gaps(first: Floats) -> Floats:
        return np.array([_gap(copula, stated, signs[0] * score) for score in first])

    usual = gaps(_CHECKED_SCORES)
    grid = _GRID if law.isCopula() and family_of(law) != "PythonDistribution" else _SLOW_GRID
    seams = signs[0] * to_gaussian(_seams(law))
    noise = Doubt.between(_CHECKED_SCORES, usual).at
    scan = Scan(curves, grid, noise, seams[np.abs(seams) < grid.reach], size=1.0)
    added = np.setdiff1d(regimes(scan.breaks, grid.reach), _CHECKED_SCORES)
    scores, found = np.append(_CHECKED_SCORES, added), np.append(usual, gaps(added))
    found[np.abs(scores) > scan.reach] = 1.0
    doubt = Doubt.between(np.sort(scores), found[scores.argsort()])
    caveat = grid.caveat("a conditional distribution") + (
        f", or one that leaves it unchanged at {len(_SCANNED_LEVELS)} values of the second input"
    )
    return Pair(axes, Tabulated(exact, scan.breaks), doubt, scan.breaks, (caveat,))


def _seams(law: ot.Distribution) -> Floats:
    """Levels of the first input around the parts of which the law is made, however small."""
    family, inner = family_of(law), law.getImplementation()
    if family == "OrdinalSumCopula":
        return np.array(inner.getBounds())
    if family != "Mixture":
        return np.empty(0)
    parts = list(inner.getDistributionCollection())
    if law.isCopula():
        return np.concatenate([_seams(part) for part in parts])
    first, levels = law.getMarginal(0), to_cube(_COMPONENT_SCORES)
    found: list[float] = []
    for part in parts:
        own = part.getMarginal(0)
        values = map(own.computeScalarQuantile, np.append(levels, _seams(part)).tolist())
        found += map(first.computeCDF, values)
    return np.array(found)


def _stated(copula: ot.Distribution) -> copulas.Conditional:
    """The conditional law. That of OpenTURNS is passed over where it is wrong or very slow."""
    family, inner = family_of(copula), copula.getImplementation()
    if family == "EmpiricalBernsteinCopula":
        bins = inner.getBinNumber()
        ranks = np.ceil(bins * np.array(inner.getCopulaSample()))
        if np.ptp([np.bincount(rank.astype(int), minlength=bins + 1)[1:] for rank in ranks.T]):
            raise ValueError(_UNEVEN_BINS)
        return partial(copulas.bernstein, ranks, bins)
    if family == "OrdinalSumCopula":
        ends = np.array([0.0, *inner.getBounds(), 1.0])
        return partial(copulas.ordinal_sum, list(map(_stated, inner.getCopulaCollection())), ends)
    if family == "Mixture":
        parts = list(map(_stated, inner.getDistributionCollection()))
        return partial(copulas.mixture, parts, np.array(inner.getWeights()))
    return partial(_conditional, copula)


def _conditional(copula: ot.Distribution, first: Floats, second: Floats) -> Floats:
    # For a sample, OpenTURNS takes a generic path that is up to a thousand times slower.
    pairs = zip(_inside(first).tolist(), _inside(second).tolist(), strict=True)
    return special.ndtri(np.clip([_probability(copula, u, v) for u, v in pairs], 0.0, 1.0))


def _probability(copula: ot.Distribution, u: float, v: float) -> float:
    try:
        return copula.computeConditionalCDF(v, ot.Point(1, u))
    except (RuntimeError, TypeError):
        return math.nan


def _inside(scores: Floats) -> Floats:
    return np.minimum(to_cube(scores), 1.0 - 2.0**-53)


def _gap(copula: ot.Distribution, stated: copulas.Conditional, score: float) -> float:
    """The largest error found in the conditional law, given that score of the first input."""

    def density(second: Floats) -> Floats:
        points = _inside(np.column_stack([np.full(len(second), score), second]))
        try:
            return np.array(copula.computePDF(points))[:, 0]
        except (RuntimeError, TypeError):
            return np.full(len(second), np.nan)

    def under(second: Floats) -> Floats:
        return to_cube(stated(np.full(len(second), score), second))

    def rounding(second: Floats) -> Floats:
        # That of a coordinate near 1 is a noise that no halving removes.
        return _ROUNDING / to_cube(-np.abs(second)).clip(1e-17)

    def gap(breaks: Floats) -> float:
        panels = integrate(density, rounding, breaks)
        gaps = np.abs(under(panels.starts + panels.widths) - panels.series.sum(axis=0))
        # What the integral loses on a jump of the density is no fault of the conditional.
        jumps = (panels.errors_after - panels.errors_before)[panels.widths <= FINEST].sum()
        return float(np.maximum(gaps.max() - min(jumps, _MOST_ON_JUMPS), 0.0))

    if (found := gap(WHOLE_SCORES)) <= _SMALL_GAP:
        return found
    # A ridge of the density can pass between nodes, but not the step that it makes in the law.
    steps = integrate(under, lambda second: np.maximum(rounding(second), _SMALL_GAP))
    return float(np.fmin(found, gap(np.union1d(steps.starts, WHOLE_SCORES))))
