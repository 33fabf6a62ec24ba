"""A Gaussian process with an additive trend and a Matern 5/2 kernel, on a warped output."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._measure.arrays import Floats
from . import warps
from .crease import Crease
from .trend import SparseTrend, Trend
from .warps import Warp

# It keeps the trend defined when two of its columns are alike.
_RIDGE = 1e-9
# Correlations further than this are nil, and would only slow the arithmetic by underflowing.
_FAR = 40.0
# An inverse sine may make the fit this many times less precise than another warp. It was tuned.
_LESS_PRECISE = 2.0


@dataclass(frozen=True, eq=False)
class Kernel:
    """Correlation lengths in Gaussian space, and the share of noise, and the trend's crease."""

    scales: Floats
    nugget: float
    crease: Crease | None = None
    # With many inputs, the whole trend.
    sparse: SparseTrend | None = None

    @classmethod
    def default(cls, dimension: int) -> "Kernel":
        return cls(np.full(dimension, 2.0 * np.sqrt(dimension)), 1e-7)

    def distances(self, first: Floats, second: Floats) -> Floats:
        """sqrt(5) times the scaled distances between two sets of rows."""
        first, second = (rows * (np.sqrt(5.0) / self.scales) for rows in (first, second))
        squares = first @ (-2.0 * second.T)
        squares += (first * first).sum(axis=1)[:, None]
        squares += (second * second).sum(axis=1)
        return np.sqrt(np.clip(squares, 0.0, _FAR**2, out=squares), out=squares)


def matern(distances: Floats) -> tuple[Floats, Floats]:
    """The correlation, and minus twice its derivative in the squared distance."""
    decay = np.exp(-distances)
    slope = (distances + 1.0) * decay
    decay *= distances
    decay *= distances
    decay *= 1.0 / 3.0
    decay += slope
    return decay, slope / 3.0


class Factors:
    """The algebra of generalised least squares on given points, whatever their values.

    The prior of a coefficient is one more observation, of value 0, after those of the points.
    """

    def __init__(self, points: Floats, kernel: Kernel) -> None:
        self.points, self.kernel = points, kernel
        matrix, self.slope = matern(kernel.distances(points, points))
        np.fill_diagonal(matrix, 1.0 + kernel.nugget)
        root = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        self.whiten = linalg.lapack.dtrtri(root, lower=True)[0]
        self.trend = kernel.sparse or Trend.suiting(points, kernel.crease)
        basis, precisions = self.whiten @ self.trend.basis(points), self.trend.precisions
        free = basis.shape[1] - len(precisions)
        gram = basis.T @ basis
        ridge = _RIDGE * (np.diag(gram) + 1e-6)
        ridge[free:] = np.maximum(precisions, 1e-3 * ridge[free:])
        trend_root = np.linalg.cholesky(gram + np.diag(ridge))
        self.whiten_trend = linalg.lapack.dtrtri(trend_root, lower=True)[0]
        self.basis = basis @ self.whiten_trend.T
        self.prior_basis = np.sqrt(ridge[free:, None]) * self.whiten_trend.T[free:]
        self.log_determinant = 2.0 * (
            np.log(np.diag(root)).sum() + np.log(np.diag(trend_root)).sum()
        )
        self.log_determinant -= np.log(ridge[free:]).sum()
        self.freedom = max(len(points) - free, 1)

    def correlations(self, points: Floats) -> tuple[Floats, Floats]:
        """As `matern`, between other points and its own."""
        return matern(self.kernel.distances(points, self.points))

    def residuals(self, values: Floats) -> Floats:
        """Whitened residuals from the trend, of each column of values."""
        white = self.whiten @ values
        coefficients = self.basis.T @ white
        return np.concatenate([white - self.basis @ coefficients, -self.prior_basis @ coefficients])

    def weights(self, residuals: Floats) -> Floats:
        """What multiplies the correlation with each point, in a prediction."""
        return self.whiten.T @ residuals[: len(self.whiten)]

    def coefficients(self, values: Floats) -> Floats:
        """Those of the trend."""
        return self.whiten_trend.T @ (self.basis.T @ (self.whiten @ values))

    def gradient(self, points: Floats, slope: Floats, weights: Floats, trend: Floats) -> Floats:
        """That of a prediction, from `matern`'s slope, the weights and the trend's coefficients."""
        slope = slope * weights
        pull = slope @ self.points - slope.sum(axis=1)[:, None] * points
        return self.trend.gradient(points, trend) + 5.0 * pull / self.kernel.scales**2

    def best_warp(self, values: Floats) -> Warp:
        def best(options: list[Warp]) -> Warp:
            return options[int(self._squares(values, options).argmin())]

        others, sines = warps.candidates(values)
        other = best(others)
        chosen = best([other, *sines])
        # Calls that crowd on the limit state make a narrow inverse sine likely, by its slope there
        # alone. It then magnifies their tiny values into noise.
        if chosen is not other:
            own, rival = (self._imprecision(each(values)) for each in (chosen, other))
            chosen = other if own > _LESS_PRECISE * rival else chosen
        return best(warps.neighbours(chosen, values))

    def deviance(self, values: Floats) -> float:
        """Minus twice the log-likelihood under the best warp, up to a constant."""
        squares = self._squares(values, [self.best_warp(values)])[0]
        plain = -2.0 * np.log(np.diag(self.whiten)).sum()
        volume = self.log_determinant if len(self.prior_basis) else plain
        return float(len(values) * np.log(squares + 1e-24) + volume)

    def _imprecision(self, warped: Floats) -> float:
        """The size of the residuals over the usual gradient: a length in the inputs' space."""
        residuals = self.residuals(warped)
        fit = self.weights(residuals), self.coefficients(warped)
        steepness = np.median(np.linalg.norm(self.gradient(self.points, self.slope, *fit), axis=1))
        return float(np.linalg.norm(residuals) / (steepness + 1e-100))

    def _squares(self, values: Floats, options: list[Warp]) -> Floats:
        # Over the geometric mean of its slope, a warp's likelihood is its sum of squares.
        columns = np.array([w(values) * np.exp(-w.log_slope(values).mean()) for w in options])
        return (self.residuals(columns.T) ** 2).sum(axis=0)


class GaussianProcess:
    """Predicts ``warp(value)`` at points of Gaussian space."""

    def __init__(self, points: Floats, values: Floats, kernel: Kernel) -> None:
        factors = self._factors = Factors(points, kernel)
        self.warp = factors.best_warp(values)
        warped = self._heights = self.warp(values)
        residuals = factors.residuals(warped)
        self._weights = factors.weights(residuals)
        self._trend = factors.coefficients(warped)
        self._variance = residuals @ residuals / factors.freedom
        self._floor = 1e-7 * np.abs(warped).max()

    def mean(self, points: Floats) -> Floats:
        return self._mean(points, self._factors.correlations(points)[0])

    def variance_of_mean(self, points: Floats) -> float:
        """The predictive variance of the average over the points."""
        factors, kernel = self._factors, self._factors.kernel
        white = factors.whiten @ factors.correlations(points)[0].mean(axis=0)
        trend = factors.whiten_trend @ factors.trend.basis(points).mean(axis=0)
        trend -= white @ factors.basis
        prior = matern(kernel.distances(points, points))[0].mean()
        return float(self._variance * (max(prior - white @ white, 0.0) + trend @ trend))

    def misses(self) -> tuple[Floats, Floats]:
        """The height at each point, and its leave-one-out error (Dubrule, 1983)."""
        factors = self._factors
        trend = factors.whiten.T @ factors.basis
        precisions = (factors.whiten**2).sum(axis=0) - (trend**2).sum(axis=1)
        return self._heights, self._weights / np.maximum(precisions, 1e-9)

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        correlation, slope = self._factors.correlations(points)
        gradient = self._factors.gradient(points, slope, self._weights, self._trend)
        return self._mean(points, correlation), gradient

    def mean_and_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        factors = self._factors
        correlation = factors.correlations(points)[0]
        white = correlation @ factors.whiten.T
        basis = factors.trend.basis(points)
        trend = basis @ factors.whiten_trend.T - white @ factors.basis
        share = 1.0 + factors.kernel.nugget - np.einsum("ij,ij->i", white, white)
        share = np.maximum(share, 0.0) + np.einsum("ij,ij->i", trend, trend)
        mean = correlation @ self._weights + basis @ self._trend
        return mean, np.sqrt(self._variance * share + self._floor**2)

    def _mean(self, points: Floats, correlation: Floats) -> Floats:
        return correlation @ self._weights + self._factors.trend.basis(points) @ self._trend
