"""A Gaussian process with a linear trend and a Matern 5/2 kernel, on a warped output."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from .._geometry.arrays import Floats
from . import warps
from .warps import Warp

_LOG_SCALE_RANGE = (np.log(0.2), np.log(100.0))
_LOG_NUGGET_RANGE = (np.log(1e-10), 0.0)
# A weak normal prior on the log of each scale steadies the fit on few points.
_PRIOR_DEVIATION = 1.5
_RIDGE = 1e-9
_ITERATIONS = 20


@dataclass(frozen=True)
class Kernel:
    """Correlation lengths in Gaussian space, and the share of noise."""

    scales: Floats
    nugget: float

    def distances(self, first: Floats, second: Floats) -> Floats:
        """sqrt(5) times the scaled distances between two sets of rows."""
        first, second = (rows * (np.sqrt(5.0) / self.scales) for rows in (first, second))
        squares = first @ (-2.0 * second.T)
        squares += (first * first).sum(axis=1)[:, None]
        squares += (second * second).sum(axis=1)
        return np.sqrt(np.maximum(squares, 0.0, out=squares), out=squares)


def _matern(distances: Floats) -> tuple[Floats, Floats]:
    """The correlation, and minus twice its derivative in the squared distance."""
    decay = np.exp(-distances)
    slope = (distances + 1.0) * decay
    decay *= distances
    decay *= distances
    decay *= 1.0 / 3.0
    decay += slope
    return decay, slope / 3.0


def _trend(points: Floats) -> Floats:
    return np.column_stack([np.ones(len(points)), points])


class _Factors:
    """The algebra of generalised least squares on given points, whatever their values."""

    def __init__(self, points: Floats, kernel: Kernel) -> None:
        matrix, self.slope = _matern(kernel.distances(points, points))
        np.fill_diagonal(matrix, 1.0 + kernel.nugget)
        root = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        self.whiten = linalg.lapack.dtrtri(root, lower=True)[0]
        basis = self.whiten @ _trend(points)
        gram = basis.T @ basis
        trend_root = np.linalg.cholesky(gram + _RIDGE * np.diag(np.diag(gram) + 1e-6))
        self.whiten_trend = np.linalg.inv(trend_root)
        self.basis = basis @ self.whiten_trend.T
        self.log_determinant = 2.0 * (np.log(np.diag(root)).sum() + np.log(np.diag(trend_root)).sum())
        self.freedom = max(len(points) - points.shape[1] - 1, 1)

    def residuals(self, values: Floats) -> Floats:
        """Whitened residuals from the trend, of each column of values."""
        white = self.whiten @ values
        return white - self.basis @ (self.basis.T @ white)

    def best_warp(self, values: Floats) -> Warp:
        def best(options: list[Warp]) -> Warp:
            # Over the geometric mean of its slope, a warp's likelihood is its sum of squares.
            columns = np.array([w(values) * np.exp(-w.log_slope(values).mean()) for w in options])
            return options[int((self.residuals(columns.T) ** 2).sum(axis=0).argmin())]

        return best(warps.neighbours(best(warps.candidates(values)), values))


def fit_kernel(points: Floats, values: Floats) -> Kernel:
    """The kernel of greatest restricted likelihood, alternating with the choice of the warp."""
    dimension = points.shape[1]
    prior = np.log(2.0 * np.sqrt(dimension))

    def unpack(logs: Floats) -> Kernel:
        return Kernel(np.exp(logs[:-1]), float(np.exp(logs[-1])))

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

    logs = np.append(np.full(dimension, prior), np.log(1e-7))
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

    def mean_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        correlation, slope = _matern(self._kernel.distances(points, self._points))
        slope *= self._weights
        pull = slope @ self._points - slope.sum(axis=1)[:, None] * points
        gradient = self._trend[1:] + 5.0 * pull / self._kernel.scales**2
        return self._mean(points, correlation), gradient

    def mean_and_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        factors = self._factors
        correlation = _matern(self._kernel.distances(points, self._points))[0]
        white = correlation @ factors.whiten.T
        trend = _trend(points) @ factors.whiten_trend.T - white @ factors.basis
        share = 1.0 + self._kernel.nugget - np.einsum("ij,ij->i", white, white)
        share = np.maximum(share, 0.0) + np.einsum("ij,ij->i", trend, trend)
        return self._mean(points, correlation), np.sqrt(self._variance * share + self._floor**2)

    def _mean(self, points: Floats, correlation: Floats) -> Floats:
        return correlation @ self._weights + self._trend[0] + points @ self._trend[1:]
