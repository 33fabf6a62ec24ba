"""A Gaussian process that learns from signs alone, by expectation propagation.

See Rasmussen and Williams, "Gaussian Processes for Machine Learning", section 3.6.
"""

import numpy as np
from scipy import linalg, special

from .._measure.arrays import Flags, Floats
from .gaussian_process import Kernel, matern

# The prior is a plane that rises by about 1 for a deviation of the inputs, and a smooth bend of
# one of these variances.
_OFFSET_VARIANCE = 16.0
BENDS = (1.0, 0.1)
_NOISE = 1e-5
_SWEEPS = 24
_DAMPING = 0.6


class SignProcess:
    """Predicts a height that is at most 0 at the failed points, and over 0 at the safe ones."""

    def __init__(self, points: Floats, failed: Flags, kernel: Kernel, bend: float) -> None:
        self._points, self._kernel, self._bend = points, kernel, bend
        self._slope = 1.0 / np.sqrt(points.shape[1])
        prior, covariance = self._prior_mean(points), self._covariance(points, points)
        signs = np.where(failed, -1.0, 1.0)
        # Each sign is replaced by a Gaussian observation, of this precision and shift.
        precision, shift = np.full(len(points), 1e-6), np.zeros(len(points))
        for _ in range(_SWEEPS):
            self._condition(covariance, precision, shift)
            # What the other points say of each.
            inverse = np.einsum("ij,ij->j", self._whiten, self._whiten)
            variance = np.maximum(1.0 / inverse - 1.0 / precision, 1e-12)
            mean = shift / precision - self._weights / inverse

            spread = np.sqrt(variance + _NOISE)
            score = signs * (mean + prior) / spread
            hazard = np.sqrt(2.0 / np.pi) / special.erfcx(-np.minimum(score, 8.0) / np.sqrt(2.0))
            pull = signs * hazard / spread
            stiffness = np.clip(hazard * (score + hazard), 0.0, 1.0) / spread**2
            kept = np.maximum(1.0 - variance * stiffness, 1e-9)
            precision += _DAMPING * (np.maximum(stiffness / kept, 1e-6) - precision)
            shift += _DAMPING * ((pull + mean * stiffness) / kept - shift)
        self._condition(covariance, precision, shift)
        # The log of the chance that it gives each sign when that one is left out.
        self.merit = float(special.log_ndtr(score).sum())

    def mean(self, points: Floats) -> Floats:
        return self._prior_mean(points) + self._covariance(points, self._points) @ self._weights

    def mean_and_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        covariance = self._covariance(points, self._points)
        white = covariance @ self._whiten.T
        variance = _OFFSET_VARIANCE + self._bend + self._slope**2 * (points**2).sum(axis=1)
        variance = np.maximum(variance - np.einsum("ij,ij->i", white, white), 0.0) + _NOISE
        return self._prior_mean(points) + covariance @ self._weights, np.sqrt(variance)

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        slope = matern(self._kernel.distances(points, self._points))[1] * self._weights
        pull = slope @ self._points - slope.sum(axis=1)[:, None] * points
        plane = self._slope + self._slope**2 * self._weights @ self._points
        return self.mean(points), plane + 5.0 * self._bend * pull / self._kernel.scales**2

    def variance_of_mean(self, points: Floats) -> float:
        white = self._whiten @ self._covariance(points, self._points).mean(axis=0)
        return max(float(self._covariance(points, points).mean() - white @ white), 0.0)

    def _condition(self, covariance: Floats, precision: Floats, shift: Floats) -> None:
        root = linalg.cholesky(covariance + np.diag(1.0 / precision), lower=True)
        self._whiten = linalg.lapack.dtrtri(root, lower=True)[0]
        self._weights = self._whiten.T @ (self._whiten @ (shift / precision))

    def _prior_mean(self, points: Floats) -> Floats:
        return self._slope * points.sum(axis=1)

    def _covariance(self, first: Floats, second: Floats) -> Floats:
        bend = matern(self._kernel.distances(first, second))[0]
        return _OFFSET_VARIANCE + self._slope**2 * first @ second.T + self._bend * bend
