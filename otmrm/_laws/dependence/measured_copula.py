"""A copula of two inputs that only OpenTURNS knows, and how far it can be trusted."""

import math
from functools import partial

import numpy as np
import openturns as ot
from scipy import special

from ..._base.versions import has_density
from ..._measure import copulas
from ..._measure.arrays import Floats, to_cube
from ..._measure.given import Tabulated
from ..._measure.pair import Doubt, Pair
from ..._measure.panels import integrate

# Beyond these scores, a coordinate near 1 is too coarse to verify anything.
_CHECKED_SCORES = np.linspace(-8.0, 8.0, 33)
_ROUNDING = 1e-15


def measured_pair(copula: ot.Distribution, axes: list[int], signs: tuple[float, float]) -> Pair:
    """The pair, whose doubt is the gap between the conditional law and the density's integral."""
    try:
        usable = has_density(copula) and copula.computePDF([0.3, 0.4]) >= 0.0
        copula.computeConditionalCDF(0.4, [0.3])
    except (RuntimeError, TypeError):
        usable = False
    if not usable:
        raise ValueError("OpenTURNS gives it no density, or no conditional distribution")
    gaps = np.array([_gap(copula, signs[0] * score) for score in _CHECKED_SCORES])
    exact = partial(copulas.oriented, partial(_conditional, copula), signs)
    return Pair(axes, Tabulated(exact), Doubt.between(_CHECKED_SCORES, gaps))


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


def _gap(copula: ot.Distribution, score: float) -> float:
    """The largest error found in the conditional law, given that score of the first input."""

    def density(second: Floats) -> Floats:
        points = _inside(np.column_stack([np.full(len(second), score), second]))
        try:
            return np.array(copula.computePDF(points))[:, 0]
        except (RuntimeError, TypeError):
            return np.full(len(second), np.nan)

    # The rounding of a coordinate near 1 is a noise that no halving removes.
    panels = integrate(density, lambda second: _ROUNDING / to_cube(-np.abs(second)).clip(1e-17))
    ends = panels.starts + panels.widths
    stated = to_cube(_conditional(copula, np.full(len(ends), score), ends))
    return float(np.abs(stated - panels.series.sum(axis=0)).max())
