"""The estimates of a curve between its values, their mean under a hazard, and their fit."""

from typing import Any

import numpy as np
import openturns as ot
from scipy import interpolate, optimize, special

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
# A lognormal curve starts from the value 0. It is fitted only if the estimates have made less than
# this share of their rise or fall by then.
_NEGLIGIBLE = 0.01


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
        self._values, self.estimates = values, estimates
        self._knots = self._scaled(values)
        self._slopes = (np.diff(scores) / np.diff(self._knots))[[0, -1]]
        self._inside = interpolate.PchipInterpolator(self._knots, scores)

    def __call__(self, values: Floats) -> Floats:
        places = self._scaled(values)
        nearest = places.clip(*self._knots[[0, -1]])
        beyond = (places - nearest) * np.where(places < nearest, *self._slopes)
        found = to_cube(self._inside(nearest) + beyond)
        # Only where an estimate is 0 or 1 does this change anything.
        rising = self.estimates[0] <= self.estimates[-1]
        steps = staircase(np.column_stack([self.estimates] * 2), rising)
        rows = (np.searchsorted(self._values, values, side) for side in ("left", "right"))
        first, second = (steps[each] for each in rows)
        return found.clip(np.maximum(first, second)[:, 0], np.minimum(first, second)[:, 1])

    def crossing(self, probability: float) -> float:
        least, most = self.estimates.min(), self.estimates.max()
        if not least <= probability <= most:
            raise ValueError(
                f"the estimates lie between {least:.3g} and {most:.3g}, and do not cross "
                f"{probability:g}: run again on other values, with this run's calls as the initial "
                "sample"
            )
        first, last = self._values[[0, -1]]

        def gap(value: float) -> float:
            return float(self(np.array([value]))[0]) - probability

        return float(optimize.brentq(gap, first, last, xtol=1e-12 * (last - first), maxiter=500))

    def mean(self, hazard: Law) -> float:
        values = make_axis(hazard, 1.0).physical(to_cube(0.5 * (_SCORES[:-1] + _SCORES[1:])))
        return float(np.diff(to_cube(_SCORES)) @ self(values))

    def lognormal_parameters(self) -> tuple[float, float]:
        """The mean and the deviation of the logarithm, for the lognormal curve that fits best.

        It is a straight line on lognormal paper. Each estimate has the weight that it would have as
        a share of equally many trials, so the line is close to that of greatest likelihood.
        """
        rising = self.estimates[0] <= self.estimates[-1]
        shares, positive = self.estimates if rising else 1.0 - self.estimates, self._values > 0.0
        if (begun := ~positive & (shares > _NEGLIGIBLE * shares.max())).any():
            raise ValueError(
                f"no lognormal curve fits: it would be {int(not rising)} up to the value 0, and "
                f"the estimate at {self._values[begun][-1]:g} is {self.estimates[begun][-1]:.3g}"
            )
        used = positive & (self.estimates > 0.0) & (self.estimates < 1.0)
        estimates, logs = self.estimates[used], np.log(self._values[used])
        if len(np.unique(estimates)) < 2:
            raise ValueError(
                "no lognormal curve fits: it takes two distinct estimates strictly between 0 and "
                f"1, at positive values, and the estimates are {_listed(self.estimates)}. Run "
                "again with more values where the curve changes"
            )
        scores = special.ndtri(estimates) * (1.0 if rising else -1.0)
        weights = special.softmax(-(scores**2) - np.log(estimates) - np.log1p(-estimates))
        centre, score = weights @ logs, weights @ scores
        deviation = (
            weights @ (logs - centre) ** 2 / (weights @ ((logs - centre) * (scores - score)))
        )
        return float(centre - score * deviation), float(deviation)

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if self._geometric else values


def _listed(estimates: Floats) -> str:
    return ", ".join(dict.fromkeys(f"{each:.3g}" for each in estimates))
