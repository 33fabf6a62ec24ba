"""The estimates of a curve between its values, and their mean under a hazard. No guarantee."""

from typing import Any

import numpy as np
import openturns as ot
from scipy import interpolate, optimize

from .._laws.axes import make_axis
from .._laws.margins.law import Law
from .._laws.margins.reading import read_law
from .._laws.parameter import is_geometric
from .._measure.arrays import Floats, to_cube, to_gaussian
from .._problem.inputs import as_distribution
from .._proof.curve_reading import staircase

# A probability of 0 or 1 is given a score this far beyond those of the other values.
_BEYOND = 6.0
# The hazard is integrated on a grid of scores, which leaves out a mass of 1e-15.
_SCORES = np.linspace(-8.0, 8.0, 8001)


def read_hazard(distribution: Any) -> Law:
    if isinstance(distribution, np.ndarray | list | tuple | dict | ot.Sample):
        raise TypeError(
            "the hazard must be an ot.Distribution: give a table of intensities and their rates of "
            "exceedance to otmrm.HazardCurve"
        )
    if hasattr(distribution, "getDimension") and distribution.getDimension() != 1:
        raise ValueError(
            f"the distribution must have dimension 1, got {distribution.getDimension()}"
        )
    return read_law(as_distribution(distribution, 1))


class SmoothCurve:
    """A monotone curve through the estimates, drawn on normal paper and straight beyond them."""

    def __init__(self, values: Floats, estimates: Floats) -> None:
        self._geometric, proper = is_geometric(values), (estimates > 0.0) & (estimates < 1.0)
        scores = to_gaussian(estimates)
        least, most = scores[proper].min(initial=-2.0), scores[proper].max(initial=2.0)
        scores = scores.clip(least - _BEYOND, most + _BEYOND)
        self._values, self._estimates = values, estimates
        self._knots = self._scaled(values)
        self._slopes = (np.diff(scores) / np.diff(self._knots))[[0, -1]]
        self._inside = interpolate.PchipInterpolator(self._knots, scores)

    def __call__(self, values: Floats) -> Floats:
        places = self._scaled(values)
        nearest = places.clip(*self._knots[[0, -1]])
        beyond = (places - nearest) * np.where(places < nearest, *self._slopes)
        found = to_cube(self._inside(nearest) + beyond)
        # Only where an estimate is 0 or 1 does this change anything.
        rising = self._estimates[0] <= self._estimates[-1]
        steps = staircase(np.column_stack([self._estimates] * 2), rising)
        rows = (np.searchsorted(self._values, values, side) for side in ("left", "right"))
        first, second = (steps[each] for each in rows)
        return found.clip(np.maximum(first, second)[:, 0], np.minimum(first, second)[:, 1])

    def crossing(self, probability: float) -> float | None:
        """None if the estimates all lie on one side of the probability."""
        if not self._estimates.min() <= probability <= self._estimates.max():
            return None
        first, last = self._values[[0, -1]]

        def gap(value: float) -> float:
            return float(self(np.array([value]))[0]) - probability

        return float(optimize.brentq(gap, first, last, xtol=1e-12 * (last - first), maxiter=500))

    def mean(self, hazard: Law) -> float:
        values = make_axis(hazard, 1.0).physical(to_cube(0.5 * (_SCORES[:-1] + _SCORES[1:])))
        return float(np.diff(to_cube(_SCORES)) @ self(values))

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if self._geometric else values
