"""A surrogate of the critical values of a design question, around any surrogate of the model."""

from collections.abc import Callable

import numpy as np

from .._measure.arrays import Floats, Indices
from .._proof.orthants import Bounds
from .._proof.parameter_grid import ParameterGrid
from .surrogate import Surrogate

# All are in scores of the parameter. A root is sought up to this far beyond the window, and to this
# accuracy in at most so many steps. The last is the step of a finite difference.
_BEYOND, _ACCURACY, _STEPS, _DIFFERENCE = 0.05, 1e-4, 12, 0.02
# The model is taken to fall along the parameter by at least this share of its steepness.
_LEAST_RATE = 0.01

# From rows of some points, and latent values of the parameter, to how far on the safe side the
# points are predicted there.
Gaps = Callable[[Indices, Floats | float], Floats]


class CriticalSurrogate(Surrogate):
    """Its values are levels of the parameter, and its latent values are the scores of those.

    It predicts where the `margin` crosses the latent value `limit` along the parameter. Beyond the
    window it only extrapolates, which is enough to lead a search back.
    """

    def __init__(
        self, margin: Surrogate, limit: float, grid: ParameterGrid, window: Bounds, typical: Floats
    ) -> None:
        """The slope along the parameter is read at the `typical` scores."""
        self._margin, self._limit, self.span = margin, limit, grid.span
        self._axis, self._levels, self._scores = grid.axis, grid.levels, grid.scores
        around = self.latent(np.clip(window, *self.span)) + np.array([-_BEYOND, _BEYOND])
        self._low, self._high = low, high = np.clip(around, *self._scores[[0, -1]]).tolist()
        gaps, rows = self._gaps(typical), np.arange(len(typical))
        falls = gaps(rows, low) - gaps(rows, high)
        self._rate = max(float(np.median(falls)) / (high - low), _LEAST_RATE * margin.steepness)
        # A call is made at a value of the grid, so no prediction may seem sharper than its steps.
        self._least_deviation = 3.0 * float(self._scores[1] - self._scores[0])
        self.steepness = margin.steepness / self._rate

    def latent(self, values: Floats | float) -> Floats:
        return _extended(values, self._levels, self._scores)

    def value(self, latents: Floats | float) -> Floats:
        return _extended(latents, self._scores, self._levels)

    def shifted(self, latent: float, change: float) -> float:
        """The `change` is one of the model's values, such as its tolerance."""
        return latent + (self._margin.shifted(self._limit, change) - self._limit) / self._rate

    def mean(self, scores: Floats) -> Floats:
        return self._latents(self._gaps(scores), np.arange(len(scores)))

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        latents, placed, rates = self._crossings(scores)
        return latents, np.hypot(self._margin.predict(placed)[1] / rates, self._least_deviation)

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        latents, placed, rates = self._crossings(scores)
        gradient = self._margin.slope(placed)[1] / rates[:, None]
        gradient[:, self._axis] = 0.0
        return latents, gradient

    def variance_of_mean(self, scores: Floats) -> float:
        _, placed, rates = self._crossings(scores)
        return self._margin.variance_of_mean(placed) / float(rates.mean()) ** 2

    def squared_bias(self, latent: float) -> float:
        return self._margin.squared_bias(self._limit) / self._rate**2

    def _gaps(self, scores: Floats) -> Gaps:
        mean = self._margin.along(scores, self._axis)
        return lambda rows, at: mean(rows, -np.broadcast_to(at, len(rows))) - self._limit

    def _latents(self, gaps: Gaps, rows: Indices) -> Floats:
        latents = self._high + (over := gaps(rows, self._high)) / self._rate
        if len(rows := rows[over <= 0.0]):
            latents[rows] = self._low + (under := gaps(rows, self._low)) / self._rate
            rows, under = rows[under > 0.0], under[under > 0.0]
            latents[rows] = self._roots(gaps, rows, under, over[rows])
        return latents

    def _roots(self, gaps: Gaps, points: Indices, under: Floats, over: Floats) -> Floats:
        """The Illinois form of false position, from the gaps at the two ends."""
        older, newer = np.full(len(points), self._low), np.full(len(points), self._high)
        roots, rows = newer.copy(), np.arange(len(points))
        for step in range(_STEPS):
            roots[rows] = tried = newer - over * (newer - older) / (over - under)
            moving = (np.abs(tried - newer) > _ACCURACY) | (step == 0)
            rows, tried, older, newer, under, over = (
                each[moving] for each in (rows, tried, older, newer, under, over)
            )
            if not len(rows):
                break
            found = gaps(points[rows], tried)
            crossed = (found > 0.0) != (over > 0.0)
            older, under = np.where(crossed, newer, older), np.where(crossed, over, 0.5 * under)
            newer, over = tried, found
        return roots

    def _crossings(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """The latents, the points with the parameter there, and how fast the model falls there."""
        gaps, rates = self._gaps(scores), np.full(len(scores), self._rate)
        latents = self._latents(gaps, np.arange(len(scores)))
        nearest = latents.clip(self._low, self._high)
        if len(rows := np.flatnonzero(nearest == latents)):
            middle = 0.5 * (self._low + self._high)
            steps = np.where(latents[rows] > middle, -_DIFFERENCE, _DIFFERENCE)
            found = -gaps(rows, latents[rows] + steps) / steps
            rates[rows] = np.maximum(found, _LEAST_RATE * self._margin.steepness)
        own = np.arange(scores.shape[1]) == self._axis
        return latents, np.where(own, -nearest[:, None], scores), rates


def _extended(at: Floats | float, knots: Floats, heights: Floats) -> Floats:
    """Linear interpolation, which goes on beyond each end with the slope there."""
    under, over = np.minimum(at - knots[0], 0.0), np.maximum(at - knots[-1], 0.0)
    first, last = np.diff(heights[[0, 1, -2, -1]])[::2] / np.diff(knots[[0, 1, -2, -1]])[::2]
    return np.asarray(np.interp(at, knots, heights) + first * under + last * over)
