"""The trends of the Gaussian process: additive, with a crease where failure modes meet."""

from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Floats, Indices
from .crease import Crease
from .shapes import Shapes
from .slopes import Slopes

# These were tuned. The trend curves once there are this many points for each input, over this
# squared distance.
_POINTS_TO_CURVE, _BEND = 4, 4.0
# Among many inputs, so many of the strongest have a curvature of their own, of about this share of
# their slope.
_CURVED_INPUTS, _CURVATURE = 12, 0.3


@dataclass(frozen=True)
class Trend:
    """A constant, each input, perhaps a parabola in each, and perhaps a crease."""

    curved: bool
    crease: Crease | None

    @classmethod
    def suiting(cls, points: Floats, crease: Crease | None) -> "Trend":
        return cls(len(points) >= _POINTS_TO_CURVE * (points.shape[1] + 2), crease)

    @property
    def precisions(self) -> Floats:
        """The prior precisions of the last coefficients, over that of the process."""
        return np.empty(0)

    def basis(self, points: Floats) -> Floats:
        columns = [np.ones((len(points), 1)), points]
        if self.curved:
            columns.append(_parabola(points))
        if self.crease:
            columns.append(self.crease(points)[:, None])
        return np.hstack(columns)

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        dimension = points.shape[1]
        gradient = np.tile(coefficients[1 : dimension + 1], (len(points), 1))
        if self.curved:
            gradient += coefficients[dimension + 1 : 2 * dimension + 1] * points / _parabola(points)
        if self.crease:
            gradient += coefficients[-1] * self.crease.gradient(points)
        return gradient


@dataclass(frozen=True)
class SparseTrend:
    """The trend of many inputs, whose coefficients the calls alone could not tell.

    Its columns are a constant, the index of all inputs by their prior slopes, and perhaps a crease.
    Then come those that have a prior: a few parabolas, their own index, and each input.
    """

    slopes: Slopes
    # The inputs enter through these, or else by their scores.
    shapes: Shapes | None
    # The variance that the slopes explain, over that of the process.
    dominance: float
    crease: Crease | None = None

    @property
    def strongest(self) -> Indices:
        return np.argsort(-self.slopes.sizes, kind="stable")

    @property
    def precisions(self) -> Floats:
        sizes = self.slopes.sizes
        curvatures = _CURVATURE * np.append(sizes[self.strongest[:_CURVED_INPUTS]], 1.0)
        variances = np.append(curvatures**2, self.slopes.prior_variance)
        return (sizes @ sizes) / (self.dominance * variances)

    def inputs(self, points: Floats) -> Floats:
        return self.shapes(points) if self.shapes else points

    def basis(self, points: Floats) -> Floats:
        inputs, parabolas = self.inputs(points), _parabola(points) - np.sqrt(_BEND)
        return np.column_stack(
            [
                np.ones(len(points)),
                inputs @ self.slopes.prior_mean,
                *([self.crease(inputs)] if self.crease else []),
                parabolas[:, self.strongest[:_CURVED_INPUTS]],
                parabolas @ self.slopes.sizes,
                inputs,
            ]
        )

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        dimension, curved = points.shape[1], self.strongest[:_CURVED_INPUTS]
        slopes = coefficients[-dimension:] + coefficients[1] * self.slopes.prior_mean
        if self.crease:
            slopes = slopes + coefficients[2] * self.crease.gradient(self.inputs(points))
        curvatures = coefficients[-dimension - 1] * self.slopes.sizes
        curvatures[curved] += coefficients[-dimension - 1 - len(curved) : -dimension - 1]
        stretch = self.shapes.slope(points) if self.shapes else 1.0
        return slopes * stretch + curvatures * points / _parabola(points)


def _parabola(points: Floats) -> Floats:
    """Unlike a true parabola, this one straightens in the tails, where data are few."""
    return np.sqrt(_BEND + points**2)
