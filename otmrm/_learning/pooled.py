"""One Gaussian process for many pieces, of which each has too few calls for a surrogate of its own.

The warped output is a part that all the pieces share, plus a random part for each piece. A piece
that has had no call is then predicted by the others, with the scatter that they show.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from .._measure.arrays import Floats, Indices
from . import warps
from .gaussian_process import Kernel, matern
from .surrogate import Surrogate, finite_span

# The logarithms of the variances in `Covariance.parameters` and of the correlation length, before
# any call. The variances are relative to that of a piece's severity.
_PRIOR = np.log([1.0, 0.03, 0.01, 0.01, 4.0])
# The prior deviations of those logarithms, and of the slopes of the severity's effect.
_PRIOR_DEVIATION, _EFFECT_DEVIATION = 2.5, 0.5
# The variance of each coefficient of the shared plane, and that of the noise.
_PLANE, _NUGGET = 100.0, 1e-6
_ITERATIONS, _DIFFERENCE, _CHUNK = 8, 1e-4, 256


class Located(NamedTuple):
    """Points of Gaussian space, on the axes that vary inside a piece, and the piece of each."""

    points: Floats
    pieces: Indices


@dataclass(frozen=True, eq=False)
class Covariance:
    """The pieces share a plane and a smooth function.

    Each piece adds its *severity*, a random number whose effect is linear in the inputs, as that of
    a ground motion grows with its scale. It also adds a small plane and a smooth function.
    """

    # The logarithms of four variances: of the shared smooth function, and of a piece's own
    # intercept, slopes and smooth function. Then that of the correlation length, and then the
    # slopes of the severity's effect.
    parameters: Floats

    def between(self, one: Located, other: Located) -> Floats:
        shared, intercept, slopes, own, length = np.exp(self.parameters[: len(_PRIOR)])
        first, second = one.points, other.points
        smooth = matern(Kernel(np.full(first.shape[1], length), 0.0).distances(first, second))[0]
        products = first @ second.T
        matrix = _PLANE * (1.0 + products) + shared * smooth
        same = rows, columns = np.nonzero(one.pieces[:, None] == other.pieces)
        effects = self._effect(first)[rows] * self._effect(second)[columns]
        matrix[same] += effects + intercept + slopes * products[same] + own * smooth[same]
        return matrix

    def variances(self, points: Floats) -> Floats:
        shared, intercept, slopes, own, _ = np.exp(self.parameters[: len(_PRIOR)])
        constant = _PLANE + shared + intercept + own + _NUGGET
        return constant + (_PLANE + slopes) * (points**2).sum(axis=1) + self._effect(points) ** 2

    def root(self, calls: Located) -> Floats:
        matrix = self.between(calls, calls) + _NUGGET * np.eye(len(calls.pieces))
        return linalg.cholesky(matrix, lower=True, check_finite=False)

    def _effect(self, points: Floats) -> Floats:
        return 1.0 + points @ self.parameters[len(_PRIOR) :]

    @classmethod
    def fit(cls, calls: Located, values: Floats) -> "Covariance":
        """The most probable one, given the values."""
        size = calls.points.shape[1]
        start = np.append(_PRIOR, np.zeros(size))
        deviations = np.repeat([_PRIOR_DEVIATION, _EFFECT_DEVIATION], [len(_PRIOR), size])
        scaled = _scaled(values)[0]

        def deviance(moves: Floats) -> float:
            root = cls(start + deviations * moves).root(calls)
            squares = _best_warp(root, scaled)[1]
            return float(
                len(values) * np.log(squares) + 2.0 * np.log(np.diag(root)).sum() + moves @ moves
            )

        options = {"maxiter": _ITERATIONS, "eps": _DIFFERENCE}
        bounds = [(-4.0, 4.0)] * len(start)
        best = optimize.minimize(
            deviance, np.zeros(len(start)), method="L-BFGS-B", bounds=bounds, options=options
        )
        return cls(start + deviations * best.x)


class PooledSurrogate(Surrogate):
    """It takes scores on all the axes of the cube, and reads the piece from them."""

    def __init__(
        self,
        scores: Floats,
        values: Floats,
        locate: Callable[[Floats], Located],
        covariance: Covariance,
    ) -> None:
        self._locate, self._calls, self._covariance = locate, locate(scores), covariance
        scaled, self._centre, self._unit = _scaled(values)
        root = covariance.root(self._calls)
        self._warp, self.span = _best_warp(root, scaled)[0], finite_span(values)
        self._whiten = linalg.lapack.dtrtri(root, lower=True)[0]
        white = self._whiten @ self._warp(scaled)
        self._weights, self._variance = self._whiten.T @ white, white @ white / len(white)
        self.steepness = self._steepness(scores)

    def mean(self, scores: Floats) -> Floats:
        return self._mean(self._locate(scores))

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        located, means, explained = self._locate(scores), [], []
        for cross in self._with_calls(located):
            means.append(cross @ self._weights)
            explained.append(((cross @ self._whiten.T) ** 2).sum(axis=1))
        left = self._covariance.variances(located.points) - np.concatenate(explained)
        return np.concatenate(means), np.sqrt(self._variance * np.maximum(left, _NUGGET))

    def variance_of_mean(self, scores: Floats) -> float:
        located = self._locate(scores)
        white = self._whiten @ self._covariance.between(located, self._calls).mean(axis=0)
        prior = self._covariance.between(located, located).mean()
        return float(self._variance * max(prior - white @ white, 0.0))

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        size = scores.shape[1]
        moved = (scores[:, None] + _DIFFERENCE * np.eye(size + 1, size, -1)).reshape(-1, size)
        # A step must not lead into another piece.
        pieces = self._locate(scores).pieces.repeat(size + 1)
        means = self._mean(Located(self._locate(moved).points, pieces)).reshape(len(scores), -1)
        return means[:, 0], (means[:, 1:] - means[:, :1]) / _DIFFERENCE

    def _mean(self, located: Located) -> Floats:
        return np.concatenate([cross @ self._weights for cross in self._with_calls(located)])

    def _with_calls(self, located: Located) -> Iterator[Floats]:
        """The covariances of the points with the calls, in chunks that stay in the cache."""
        for start in range(0, max(len(located.pieces), 1), _CHUNK):
            rows = slice(start, start + _CHUNK)
            chunk = Located(located.points[rows], located.pieces[rows])
            yield self._covariance.between(chunk, self._calls)


def _scaled(values: Floats) -> tuple[Floats, float, float]:
    """The values between -1 and 1, where infinite ones take the extremes; the centre; the unit."""
    values = values.clip(*finite_span(values))
    centre = float(np.median(values))
    unit = float(np.abs(values - centre).max())
    return (values - centre) / unit, centre, unit


def _best_warp(root: Floats, values: Floats) -> tuple[warps.Warp, float]:
    """The likeliest warp under a covariance with this root, and its sum of squares."""
    options = warps.candidates(values)[0]
    # Over the geometric mean of its slope, a warp's likelihood is its sum of squares.
    columns = np.array([w(values) * np.exp(-w.log_slope(values).mean()) for w in options])
    squares = (linalg.solve_triangular(root, columns.T, lower=True) ** 2).sum(axis=0)
    return options[int(squares.argmin())], float(squares.min())
