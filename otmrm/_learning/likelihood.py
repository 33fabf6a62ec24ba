"""Choose the kernel of a Gaussian process by its likelihood. The constants were tuned."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from .._measure.arrays import Floats
from .crease import Crease, fit_crease
from .gaussian_process import Factors, Kernel
from .shapes import Shapes
from .slopes import Slopes, fit_slopes
from .trend import SparseTrend

_LOG_SCALE_RANGE = (np.log(0.2), np.log(100.0))
_LOG_NUGGET_RANGE = (np.log(1e-10), 0.0)
# A weak normal prior on the log of each scale steadies the fit on few points.
_PRIOR_DEVIATION = 1.5
_ITERATIONS = 20
# What a coefficient of a crease must gain in deviance.
_CREASE_PRICE = 2.0
# With many inputs: the usual `SparseTrend.dominance`, its range and the deviation of its log.
_DOMINANCE, _LOG_DOMINANCE_RANGE, _DOMINANCE_DEVIATION = 30.0, (-3.0, np.log(1e6)), 3.0
# The scale of an input that has all the variance. Those of the others grow as their slopes shrink.
_STRONG_SCALE, _SPARSE_NUGGET = 4.0, 1e-3
# A crease takes one input by itself for so many points, and pools the others.
_POINTS_A_CREASED_INPUT = 7


def fit_kernel(points: Floats, values: Floats) -> Kernel:
    """The likeliest kernel, with a crease if that is worth its coefficients."""
    kernel = _optimize(points, values, Kernel.default(points.shape[1]))
    start = Kernel.default(points.shape[1])
    # Failure modes may be planes in the output, or only once it is warped.
    targets = values, Factors(points, kernel).best_warp(values)(values)
    creases = [crease for target in targets if (crease := fit_crease(points, target))]
    return _best(points, values, kernel, {replace(start, crease=each): each for each in creases})


def fit_sparse_kernel(points: Floats, values: Floats, shapes: Shapes | None) -> Kernel:
    """The same for many inputs, which enter by their scores or else through their shapes."""
    even = np.full(points.shape[1], 1.0 / np.sqrt(points.shape[1]))
    blank = Slopes(even, even**2, 0.0 * even, even, even**2)
    kernels = []
    for each in [shapes, None] if shapes else [None]:
        first = _sparse_kernel(SparseTrend(blank, each, _DOMINANCE))
        kernels.append(_with_slopes(points, values, first))
    kernel = min(kernels, key=lambda each: Factors(points, each).deviance(values))
    kernel = _optimize(points, values, _with_slopes(points, values, kernel))
    kernel = _optimize(points, values, _with_slopes(points, values, kernel))
    assert kernel.sparse
    if not (crease := _pooled_crease(points, values, kernel.sparse)):
        return kernel
    creased = replace(kernel, sparse=replace(kernel.sparse, crease=crease))
    return _best(points, values, kernel, {creased: crease})


def _best(points: Floats, values: Floats, plain: Kernel, rivals: dict[Kernel, Crease]) -> Kernel:
    """The plain kernel, unless a rival's crease is worth its coefficients."""
    prices = {plain: 0.0} | {each: _CREASE_PRICE * crease.size for each, crease in rivals.items()}
    best = min(prices, key=lambda each: Factors(points, each).deviance(values) + prices[each])
    return plain if best is plain else _optimize(points, values, best)


def _sparse_kernel(trend: SparseTrend, nugget: float = _SPARSE_NUGGET) -> Kernel:
    """An input bends the model about as much as it tilts it."""
    sizes = trend.slopes.sizes
    return Kernel(_STRONG_SCALE * np.linalg.norm(sizes) / sizes, nugget, sparse=trend)


def _with_slopes(points: Floats, values: Floats, kernel: Kernel) -> Kernel:
    """Fit the slopes afresh, with all that the kernel says beside them as their noise."""
    assert kernel.sparse
    factors, dimension = Factors(points, kernel), points.shape[1]
    warped = factors.best_warp(values)(values)
    warped /= np.abs(warped).max()
    residuals = factors.residuals(warped)
    noise = np.sqrt(residuals @ residuals / factors.freedom + 1e-12)

    basis = factors.whiten @ kernel.sparse.basis(points)
    rest = np.delete(basis[:, :-dimension], 1, axis=1)
    priors = np.diag(np.sqrt(np.append(0.0, kernel.sparse.precisions[:-dimension])))
    span = np.linalg.qr(np.vstack([rest, priors]))[0]
    table = np.column_stack([basis[:, -dimension:], factors.whiten @ warped]) / noise
    table = np.pad(table, [(0, len(priors)), (0, 0)])
    table -= span @ (span.T @ table)
    slopes = fit_slopes(table[:, :-1], table[:, -1])
    dominance = np.log(slopes.sizes @ slopes.sizes / noise**2).clip(*_LOG_DOMINANCE_RANGE)
    trend = SparseTrend(slopes, kernel.sparse.shapes, float(np.exp(dominance)))
    return _sparse_kernel(trend, kernel.nugget)


def _pooled_crease(points: Floats, values: Floats, trend: SparseTrend) -> Crease | None:
    strong = trend.strongest[: min(len(points) // _POINTS_A_CREASED_INPUT, points.shape[1] - 1)]
    alone = np.eye(points.shape[1])[:, strong]
    pooled = trend.slopes.sizes * (1.0 - alone.sum(axis=1))
    columns = np.column_stack([alone, pooled / np.linalg.norm(pooled)])
    crease = fit_crease(trend.inputs(points) @ columns, values)
    return crease and crease.through(columns)


def _optimize(points: Floats, values: Floats, start: Kernel) -> Kernel:
    """Maximise the restricted likelihood, alternating with the choice of the warp.

    The unknowns are the logs of the scales, of the nugget, and of a sparse trend's dominance.
    """
    dimension, sparse = points.shape[1], start.sparse
    prior = np.log(start.scales)

    def unpack(logs: Floats) -> Kernel:
        scales, nugget = np.exp(logs[:dimension]), float(np.exp(logs[dimension]))
        trend = sparse and replace(sparse, dominance=float(np.exp(logs[-1])))
        return Kernel(scales, nugget, start.crease, trend)

    def cost(logs: Floats, warped: Floats) -> tuple[float, Floats]:
        kernel = unpack(logs)
        factors = Factors(points, kernel)
        residuals = factors.residuals(warped)
        squares = residuals @ residuals + 1e-24
        weights = factors.weights(residuals)
        trend = factors.whiten.T @ factors.basis
        # The derivative of the cost along a change of the matrix is half its product with this.
        core = factors.whiten.T @ factors.whiten - trend @ trend.T
        core -= np.outer(weights, weights * (factors.freedom / squares))
        mixed = core * factors.slope
        spread = mixed.sum(axis=1) @ points**2 - (points * (mixed @ points)).sum(axis=0)
        shrink = (logs[:dimension] - prior) / _PRIOR_DEVIATION
        gradient = 5.0 * spread / kernel.scales**2 + shrink / _PRIOR_DEVIATION
        gradient = np.append(gradient, 0.5 * kernel.nugget * np.trace(core))
        value = factors.freedom * np.log(squares) + factors.log_determinant + shrink @ shrink
        if sparse:
            strain = residuals[len(points) :] @ residuals[len(points) :] * factors.freedom / squares
            learnt = len(factors.prior_basis) - (factors.prior_basis**2).sum()
            excess = (logs[-1] - np.log(_DOMINANCE)) / _DOMINANCE_DEVIATION
            gradient = np.append(gradient, 0.5 * (learnt - strain) + excess / _DOMINANCE_DEVIATION)
            value += excess**2
        return 0.5 * value, gradient

    logs = np.log([*start.scales, start.nugget, *([sparse.dominance] if sparse else [])])
    longest = _LOG_SCALE_RANGE[1] + (prior - prior.min())
    limits = [(_LOG_SCALE_RANGE[0], each) for each in longest]
    limits += [_LOG_NUGGET_RANGE, _LOG_DOMINANCE_RANGE][: len(logs) - dimension]
    for _ in range(1 if sparse else 2):
        warped = Factors(points, unpack(logs)).best_warp(values)(values)
        options = {"maxfun": _ITERATIONS, "ftol": 1e-4}
        arguments = (warped / np.abs(warped).max(),)
        logs = optimize.minimize(
            cost, logs, arguments, "L-BFGS-B", jac=True, bounds=limits, options=options
        ).x
    return unpack(logs)
