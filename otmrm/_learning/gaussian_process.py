"""A Gaussian process with an additive trend and a Matern 5/2 kernel, on a warped output."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from .._measure.arrays import Floats
from . import warps
from .trend import Crease, Trend, fit_crease
from .warps import Warp

_LOG_SCALE_RANGE = (np.log(0.2), np.log(100.0))
_LOG_NUGGET_RANGE = (np.log(1e-10), 0.0)
# A weak normal prior on the log of each scale steadies the fit on few points.
_PRIOR_DEVIATION = 1.5
_RIDGE = 1e-9
# Correlations further than this are nil, and would only slow the arithmetic by underflowing.
_FAR = 40.0
_ITERATIONS = 20
_CREASE_PRICE = 2.0


@dataclass(frozen=True)
class Kernel:
    """Correlation lengths in Gaussian space, and the share of noise, and the trend's crease."""

    scales: Floats
    nugget: float
    crease: Crease | None = None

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


class _Factors:
    """The algebra of generalised least squares on given points, whatever their values."""

    def __init__(self, points: Floats, kernel: Kernel) -> None:
        matrix, self.slope = matern(kernel.distances(points, points))
        np.fill_diagonal(matrix, 1.0 + kernel.nugget)
        root = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        self.whiten = linalg.lapack.dtrtri(root, lower=True)[0]
        self.trend = Trend.suiting(points, kernel.crease)
        basis = self.whiten @ self.trend.basis(points)
        gram = basis.T @ basis
        trend_root = np.linalg.cholesky(gram + _RIDGE * np.diag(np.diag(gram) + 1e-6))
        self.whiten_trend = np.linalg.inv(trend_root)
        self.basis = basis @ self.whiten_trend.T
        self.log_determinant = 2.0 * (
            np.log(np.diag(root)).sum() + np.log(np.diag(trend_root)).sum()
        )
        self.freedom = max(len(points) - basis.shape[1], 1)

    def residuals(self, values: Floats) -> Floats:
        """Whitened residuals from the trend, of each column of values."""
        white = self.whiten @ values
        return white - self.basis @ (self.basis.T @ white)

    def best_warp(self, values: Floats) -> Warp:
        def best(options: list[Warp]) -> Warp:
            return options[int(self._squares(values, options).argmin())]

        return best(warps.neighbours(best(warps.candidates(values)), values))

    def deviance(self, values: Floats) -> float:
        """Minus twice the log-likelihood under the best warp, up to a constant."""
        squares = self._squares(values, [self.best_warp(values)])[0]
        return float(
            len(values) * np.log(squares + 1e-24) - 2.0 * np.log(np.diag(self.whiten)).sum()
        )

    def _squares(self, values: Floats, options: list[Warp]) -> Floats:
        # Over the geometric mean of its slope, a warp's likelihood is its sum of squares.
        columns = np.array([w(values) * np.exp(-w.log_slope(values).mean()) for w in options])
        return (self.residuals(columns.T) ** 2).sum(axis=0)


def fit_kernel(points: Floats, values: Floats) -> Kernel:
    """The likeliest kernel, with a crease if that is worth its coefficients."""
    kernel = _optimize(points, values, Kernel.default(points.shape[1]))
    crease = fit_crease(points, values)
    if crease is None:
        return kernel
    creased = replace(Kernel.default(points.shape[1]), crease=crease)
    plain, rival = (_Factors(points, k).deviance(values) for k in (kernel, creased))
    return (
        _optimize(points, values, creased)
        if rival + _CREASE_PRICE * crease.planes.size < plain
        else kernel
    )


def _optimize(points: Floats, values: Floats, start: Kernel) -> Kernel:
    """Maximise the restricted likelihood, alternating with the choice of the warp."""
    dimension = points.shape[1]
    prior = np.log(start.scales)

    def unpack(logs: Floats) -> Kernel:
        return Kernel(np.exp(logs[:-1]), float(np.exp(logs[-1])), start.crease)

    def cost(logs: Floats, warped: Floats) -> tuple[float, Floats]:
        kernel = unpack(logs)
        factors = _Factors(points, kernel)
        residuals = factors.residuals(warped)
        squares = residuals @ residuals + 1e-24
        weights = factors.whiten.T @ residuals
        trend = factors.whiten.T @ factors.basis
        # The derivative of the cost along a change of the matrix is half its product with this.
        core = factors.whiten.T @ factors.whiten - trend @ trend.T
        core -= np.outer(weights, weights * (factors.freedom / squares))
        mixed = core * factors.slope
        spread = mixed.sum(axis=1) @ points**2 - (points * (mixed @ points)).sum(axis=0)
        shrink = (logs[:-1] - prior) / _PRIOR_DEVIATION
        gradient = 5.0 * spread / kernel.scales**2 + shrink / _PRIOR_DEVIATION
        value = factors.freedom * np.log(squares) + factors.log_determinant + shrink @ shrink
        return 0.5 * value, np.append(gradient, 0.5 * kernel.nugget * np.trace(core))

    logs = np.append(prior, np.log(start.nugget))
    limits = [_LOG_SCALE_RANGE] * dimension + [_LOG_NUGGET_RANGE]
    for _ in range(2):
        warped = _Factors(points, unpack(logs)).best_warp(values)(values)
        options = {"maxfun": _ITERATIONS, "ftol": 1e-4}
        arguments = (warped / np.abs(warped).max(),)
        logs = optimize.minimize(
            cost, logs, arguments, "L-BFGS-B", jac=True, bounds=limits, options=options
        ).x
    return unpack(logs)


class GaussianProcess:
    """Predicts ``warp(value)`` at points of Gaussian space."""

    def __init__(self, points: Floats, values: Floats, kernel: Kernel) -> None:
        self._points, self._kernel = points, kernel
        factors = self._factors = _Factors(points, kernel)
        self.warp = factors.best_warp(values)
        warped = self.warp(values)
        residuals = factors.residuals(warped)
        self._weights = factors.whiten.T @ residuals
        self._trend = factors.whiten_trend.T @ (factors.basis.T @ (factors.whiten @ warped))
        self._variance = residuals @ residuals / factors.freedom
        self._floor = 1e-7 * np.abs(warped).max()

    def mean(self, points: Floats) -> Floats:
        return self._mean(points, matern(self._kernel.distances(points, self._points))[0])

    def variance_of_mean(self, points: Floats) -> float:
        """The predictive variance of the average over the points."""
        factors, kernel = self._factors, self._kernel
        white = factors.whiten @ matern(kernel.distances(points, self._points))[0].mean(axis=0)
        trend = factors.whiten_trend @ factors.trend.basis(points).mean(axis=0)
        trend -= white @ factors.basis
        prior = matern(kernel.distances(points, points))[0].mean()
        return float(self._variance * (max(prior - white @ white, 0.0) + trend @ trend))

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        correlation, slope = matern(self._kernel.distances(points, self._points))
        slope *= self._weights
        pull = slope @ self._points - slope.sum(axis=1)[:, None] * points
        gradient = self._factors.trend.gradient(points, self._trend)
        gradient += 5.0 * pull / self._kernel.scales**2
        return self._mean(points, correlation), gradient

    def mean_and_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        factors = self._factors
        correlation = matern(self._kernel.distances(points, self._points))[0]
        white = correlation @ factors.whiten.T
        trend = factors.trend.basis(points) @ factors.whiten_trend.T - white @ factors.basis
        share = 1.0 + self._kernel.nugget - np.einsum("ij,ij->i", white, white)
        share = np.maximum(share, 0.0) + np.einsum("ij,ij->i", trend, trend)
        return self._mean(points, correlation), np.sqrt(self._variance * share + self._floor**2)

    def _mean(self, points: Floats, correlation: Floats) -> Floats:
        return correlation @ self._weights + self._factors.trend.basis(points) @ self._trend
