"""Exact draws of a Normal or Student vector in a box, by minimax tilting (Botev 2017).

The vector is ``factor @ x``, divided for Student's law by an independent radius. Each x is drawn
in turn from a shifted normal law, cut to the interval that keeps the vector in the box. The log
of the resulting weight is concave in x and the radius, so its tangent plane at any point bounds
it. The shifts make that plane flat: a search that stops short costs efficiency, never truth.
"""

import math

import numpy as np
from scipy import special

from .arrays import Floats

_NEWTON_STEPS = 40
_RESIDUAL = 1e-3
_RADIUS_STEPS = 12
_RADIUS_TOLERANCE = 0.03
# Added to the log of a ceiling, against rounding.
_SAFETY = 1e-6
_FAR = -30.0
_LOG_ROOT = 0.5 * math.log(2.0 * math.pi)


class Tilting:
    """Boxes are columns. The notes on one are its limits, its shifts, a rate and a ceiling."""

    def __init__(self, correlation: Floats, nu: float | None) -> None:
        factor = np.linalg.cholesky(correlation)
        self._size, self._nu = len(factor), nu
        self._scales = np.diag(factor)[:, None]
        self._factor = factor / self._scales
        self._coupling = self._factor @ self._factor.T - np.eye(self._size)
        self.note_size = 3 * self._size + 2

    def prepare(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A ceiling on the mass between the limits, and the notes."""
        scales = self._scales * math.sqrt(self._nu or 1.0)
        low, high = low / scales, high / scales
        with np.errstate(all="ignore"):
            if self._nu is None:
                means = self._solve(low, high, np.zeros(low.shape))[1]
                shifts, bound, _ = self._flatten(low, high, means)
                rate, plain_rate, plain = np.zeros(len(bound)), 0.0, _moments(low[0], high[0])[0]
            else:
                shifts, bound, rate = self._tilt_radius(low, high, self._nu)
                plain_rate = math.sqrt(self._nu)
                plain = _radius_constant(self._nu, np.array(plain_rate)) + 0.5 * self._nu
            # Where the search went astray, no tilt at all does better.
            tilted = bound <= plain
            bound = np.where(tilted, bound, plain) + _SAFETY
        shifts, rate = np.where(tilted, shifts, 0.0), np.where(tilted, rate, plain_rate)
        return np.exp(bound), np.vstack([low, high, shifts, rate, bound])

    def propose(self, notes: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A vector in each box (columns), and the chance with which to keep it."""
        (low, high, shifts), (rate, bound) = np.split(notes[:-2], 3), notes[-2:]
        logs, stretch = -bound, np.ones(len(bound))
        draws = np.empty(low.shape)
        with np.errstate(all="ignore"):
            if self._nu is not None:
                radius = np.maximum(rng.standard_gamma(self._nu, len(rate)) / rate, 1e-300)
                logs = logs + _radius_constant(self._nu, rate) + radius * (rate - 0.5 * radius)
                low, high, stretch = low * radius, high * radius, math.sqrt(self._nu) / radius
            for axis, shift in enumerate(shifts):
                centre = self._factor[axis, :axis] @ draws[:axis] + shift
                log_mass, drawn = _cut_normal(low[axis] - centre, high[axis] - centre, rng)
                draws[axis] = shift + drawn
                logs = logs + log_mass + shift * (0.5 * shift - draws[axis])
            chances = np.nan_to_num(np.exp(np.minimum(logs, 0.0)))
            return self._scales * (self._factor @ draws) * stretch, chances

    def _solve(self, low: Floats, high: Floats, centres: Floats) -> tuple[Floats, Floats, Floats]:
        """The saddle point, where ``centres = coupling @ means``; also the variances there."""
        centres = centres.copy()
        _, means, variances = _moments(low - centres, high - centres)
        residuals = self._coupling @ means - centres
        lengths = np.ones(centres.shape[1])
        for _ in range(_NEWTON_STEPS):
            sizes = np.linalg.norm(residuals, axis=0)
            active = np.flatnonzero((sizes > _RESIDUAL) & (sizes < np.inf))
            if not len(active):
                break
            slopes = np.eye(self._size) + self._coupling * (1.0 - variances.T[active, None, :])
            steps = np.linalg.solve(slopes, residuals.T[active, :, None])[:, :, 0].T
            trial = centres[:, active] + lengths[active] * steps
            _, mean, variance = _moments(low[:, active] - trial, high[:, active] - trial)
            residual = self._coupling @ mean - trial
            better = np.linalg.norm(residual, axis=0) < sizes[active]
            lengths[active] = np.minimum(lengths[active] * np.where(better, 2.0, 0.3), 1.0)
            for kept, new in zip(
                (centres, means, variances, residuals),
                (trial, mean, variance, residual),
                strict=True,
            ):
                kept[:, active[better]] = new[:, better]
        return centres, means, variances

    def _flatten(self, low: Floats, high: Floats, means: Floats) -> tuple[Floats, Floats, Floats]:
        """The shifts under which the weight peaks at the point that the means give.

        Also the log of that peak, and its derivative in the log of the radius.
        """
        point = self._factor.T @ means
        shifts, means = np.zeros(low.shape), np.zeros(low.shape)
        bound, growth = np.zeros(low.shape[1]), np.zeros(low.shape[1])
        for axis in reversed(range(self._size)):
            shift = shifts[axis] = self._factor[axis + 1 :, axis] @ means[axis + 1 :]
            centre = self._factor[axis, :axis] @ point[:axis] + shift
            log_mass, means[axis], variance = _moments(low[axis] - centre, high[axis] - centre)
            bound += log_mass + shift * (0.5 * shift - point[axis])
            growth += 1.0 - variance - means[axis] * (means[axis] + centre)
        return shifts, bound, growth

    def _tilt_radius(self, low: Floats, high: Floats, nu: float) -> tuple[Floats, Floats, Floats]:
        """The shifts, the log ceiling, and the rate of the gamma law that proposes the radius."""
        distances = np.abs(np.clip(0.0, low, high) * self._scales).max(axis=0)
        radius = np.sqrt(nu / (1.0 + distances**2))
        centres, means = np.zeros(low.shape), np.zeros(low.shape)
        active = np.arange(len(radius))
        for remaining in reversed(range(_RADIUS_STEPS)):
            tried = radius[active]
            limits = low[:, active] * tried, high[:, active] * tried
            centre, mean, variance = self._solve(*limits, centres[:, active])
            centres[:, active], means[:, active] = centre, mean
            # At the saddle point, the square of the radius exceeds nu by the growth.
            growth = (1.0 - variance - mean * (mean + centre)).sum(axis=0)
            cushion = np.maximum(growth, 0.0) + 0.5 * self._size
            ratio = np.sqrt((nu + cushion) / (tried**2 - growth + cushion))
            moving = np.abs(np.log(ratio)) * math.sqrt(nu + self._size) > _RADIUS_TOLERANCE
            active = active[moving]
            if not len(active) or not remaining:
                break
            radius[active] *= ratio[moving]
            centres[:, active] *= ratio[moving]
        shifts, bound, growth = self._flatten(low * radius, high * radius, means)
        rate = np.maximum(radius - growth / radius, 0.1 * nu / radius)
        # Unless the rate was held up, the peak is at the radius itself.
        peak = np.where(rate > 0.1 * nu / radius, radius, rate + growth / radius)
        return shifts, bound + _radius_constant(nu, rate) + 0.5 * peak**2 - growth, rate


def _radius_constant(nu: float, rate: Floats) -> Floats:
    """The constant in the log of the chi density over that of the gamma law of this rate."""
    chi = math.lgamma(0.5 * nu) + (0.5 * nu - 1.0) * math.log(2.0)
    return math.lgamma(nu) - chi - nu * np.log(rate)


def _reflected(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The intervals turned toward the lower tail, where the normal law is accurate."""
    return np.minimum(low, -high), np.minimum(high, -low), np.where(low > -high, -1.0, 1.0)


def _cut_normal(low: Floats, high: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The log mass of a standard normal between the limits, and a draw of it there."""
    start, end, side = _reflected(low, high)
    under, shares = special.ndtr(start), 1.0 - rng.random(len(start))
    mass = special.ndtr(end) - under
    log_mass, drawn = np.log(mass), special.ndtri(under + mass * shares)
    # A strong correlation takes a large shift, under which the mass underflows.
    if (far := end < _FAR).any():
        log_end = special.log_ndtr(end[far])
        kept = -np.expm1(special.log_ndtr(start[far]) - log_end)
        log_mass[far] = log_end + np.log(kept)
        drawn[far] = special.ndtri_exp(log_end + np.log1p(-kept * (1.0 - shares[far])))
    return log_mass, side * np.minimum(np.nan_to_num(drawn), -_FAR).clip(start, end)


def _moments(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The log mass, the mean and the variance of a standard normal between the limits."""
    start, end, side = _reflected(low, high)
    start, end = np.maximum(start, -1e100), np.minimum(end, 1e100)
    log_end = special.log_ndtr(end)
    log_mass = log_end + np.log(-np.expm1(special.log_ndtr(start) - log_end))
    first, last = (np.exp(-0.5 * limit**2 - _LOG_ROOT - log_mass) for limit in (start, end))
    mean = first - last
    variance = 1.0 + start * first - end * last - mean**2
    # These differences cancel on a thin interval, where a series takes over.
    thin = (end - start) * (1.0 - start) < 1e-2
    if thin.any():
        width, middle = (end - start)[thin], 0.5 * (start + end)[thin]
        spread = variance[thin] = width**2 / 12.0
        mean[thin] = middle * (1.0 - spread)
        log_density = -0.5 * middle**2 - _LOG_ROOT + 0.5 * spread * (middle**2 - 1.0)
        log_mass[thin] = np.log(np.maximum(width, 1e-300)) + log_density
    return log_mass, side * mean, np.clip(variance, 0.0, 1.0)
