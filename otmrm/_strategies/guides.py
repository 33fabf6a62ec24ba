"""The guides of a probability and of a quantile. Their constants were tuned."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._estimators.volume import Estimate
from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats, to_gaussian
from .._proof.audit import UPPER
from .._proof.pool import draw_pool
from .bounding import Aim
from .forecast import Forecast
from .guide import Guide
from .view import View

# A quantile's terms are recorded at its bounds, and at these distances from its predicted value.
_KNOTS = np.array([0.003, 0.006, 0.01, 0.015, 0.022, 0.035, 0.06, 0.12, 0.25, 0.5])
# The levels of a quantile's round span `_BAND` points of the sample on each side of the estimate. A
# round wins no more log wealth than that at any threshold, and a bound needs log(1 / risk).
_BAND, _LEVELS = 7.0, 17
# The estimate of the quantile will move. So a call that labels several points aims this many levels
# beyond it, in order that its labels still serve afterwards.
_LEVELS_ASIDE = 2
# One end of a quantile's interval may stay at the certain bound until the sum of the upper bet's
# stakes, times the probability of the tail, reaches this number.
_LEAST_STAKED = 8.0
# A bounding step tries to move a certain bound of the quantile to a value that lies this share of
# the way from the estimate to that bound.
_SHARE_TOWARD_BOUND = 0.65


class ProbabilityGuide(Guide):
    bounding_turns, least_doubt = (), 0.003

    @property
    def latent(self) -> float:
        return float(self.limits[0])

    def latent_by(self, forecast: Forecast) -> float:
        return self.latent

    def level_at(self, latent: float) -> float:
        return self.view.level

    def focused(self, size: int) -> tuple[Guide, float]:
        return self, self.latent

    def levels(self, pilot: Forecast, latent: float, stakes: Floats) -> tuple[Floats, Floats]:
        return self._knots()

    def audit_latent(self, levels: Floats, side: int) -> float:
        return self.latent

    def deciding_side(self, forecast: Forecast, target: float) -> int:
        failure = forecast.failure(self.limits[:1])[0] @ forecast.pool.weights
        return 1 if self.view.undecided.lower + failure <= target else -1

    def bounding_side(self) -> int:
        return 0

    def bounding_latent(self, side: int) -> float:
        return self.latent

    def estimate(self, latent: float, volume: float, variance: float, sweep: float) -> Estimate:
        return Estimate(self.view.undecided.lower + volume, variance)

    def _limits(self) -> Floats:
        return np.full(2, self.surrogate.latent(self.view.limit_value))

    def _new_aim(self, side: int, latent: float, size: int) -> Aim:
        undecided = self.view.undecided
        pool = draw_pool(undecided, size, self.centres if side < 0 else None, self.rng)
        unknown = ~pool.failed & ~pool.safe
        return Aim(latent, pool.points[unknown], pool.weights[unknown], side, undecided.volume)

    def _knots(self) -> tuple[Floats, Floats]:
        return np.array([self.view.level]), self.limits[:1]


class QuantileGuide(Guide):
    # Each certain bound needs calls of its own, since the audit's calls lie at the estimate. That
    # estimate moves from pool to pool, so the terms' points are spread more widely.
    bounding_turns: ClassVar[tuple[int, ...]] = (0, 4, 7)
    least_doubt = 0.01

    @property
    def _tail(self) -> float:
        return self.view.volume.scale

    def lacks_upper_stake(self, stake: float = 0.0) -> bool:
        stake += sum(each.stakes[UPPER] for (each,) in self.view.audit.rounds)
        return bool(stake * self._tail < _LEAST_STAKED)

    @cached_property
    def latent(self) -> float:
        return self.latent_by(self.forecast)

    def latent_by(self, forecast: Forecast) -> float:
        return float(forecast.latents_at(self._tail - self.view.undecided.lower, self.limits))

    def level_at(self, latent: float) -> float:
        return float(self.surrogate.value(latent))

    def focused(self, size: int) -> tuple[Guide, float]:
        # The set that is undecided at the estimate is far smaller than that of the bounds.
        latent = self.latent_by(self.forecast_on(size, doubts=False))
        view = self.view.at(self.level_at(latent))
        return type(self)(view, self.surrogate, self.rng), latent

    def levels(self, pilot: Forecast, latent: float, stakes: Floats) -> tuple[Floats, Floats]:
        reach = self._band(stakes) / stakes * [-1.0, 1.0]
        under = float(pilot.pool.weights @ (pilot.mean <= latent))
        # They are evenly spaced in volume, on each side.
        ends = [max(under + reach[0], 0.0), under, under + reach[1]]
        volumes = np.interp(np.linspace(-1.0, 1.0, _LEVELS), [-1.0, 0.0, 1.0], ends)
        latents, middle = pilot.latents_at(volumes, self.limits), _LEVELS // 2
        latents[:middle], latents[middle:] = (
            latents[:middle].clip(max=latent),
            latents[middle:].clip(latent),
        )
        latents[middle] = latent
        levels = np.maximum.accumulate(self.surrogate.value(latents))
        centre = float(self.surrogate.value(latent))
        below, above = levels[:middle].clip(max=centre), levels[middle + 1 :].clip(centre)
        return np.concatenate([below, [centre], above]), latents

    def audit_latent(self, levels: Floats, side: int) -> float:
        return float(self.surrogate.latent(levels[len(levels) // 2 + _LEVELS_ASIDE * side]))

    def deciding_side(self, forecast: Forecast, target: float) -> int:
        return 1 if self.latent > self.surrogate.latent(target) else -1

    def bounding_side(self) -> int:
        return int(self.rng.choice([-1, 1]))

    def bounding_latent(self, side: int) -> float:
        if self.view.target is not None:
            return float(np.clip(self.surrogate.latent(self.view.target), *self.limits))
        # No bound comes nearer to the quantile than the tolerance.
        nearest = self.surrogate.shifted(self.latent, -side * self.view.tolerance)
        return nearest + _SHARE_TOWARD_BOUND * (self.limits[0 if side > 0 else 1] - nearest)

    def estimate(self, latent: float, volume: float, variance: float, sweep: float) -> Estimate:
        shift = math.sqrt(variance) / sweep
        below, value, above = self.surrogate.value(latent + shift * np.array([-1.0, 0.0, 1.0]))
        return Estimate(float(value), float(0.5 * (above - below)) ** 2)

    def _band(self, stakes: Floats) -> Floats:
        """The points of the sample that the levels span, under the estimate and over it."""
        return np.full(2, _BAND)

    def _limits(self) -> Floats:
        """The latent values of the bounds, or of the extreme finite values if those are nearer."""
        return self.surrogate.latent(np.clip(self.view.volume.window, *self.surrogate.span))

    def _new_aim(self, side: int, latent: float, size: int) -> Aim:
        """Points over a level set raise the lower bound to it; points under it lower the upper."""
        view, value = self.view, float(self.surrogate.value(latent))
        if side > 0:
            points, volume = view.volume.draw_under(value, size, self.rng)
            return Aim(latent, points, np.full(len(points), volume / size), side, volume)
        pool = draw_pool(view.undecided, size // 2, self.centres, self.rng)
        unknown = ~view.volume.cuts.proves(pool.points, (value, value))[0]
        return Aim(latent, pool.points[unknown], pool.weights[unknown], side, self._tail)

    def _knots(self) -> tuple[Floats, Floats]:
        offsets = np.concatenate([[-np.inf], -_KNOTS[::-1], [0.0], _KNOTS, [np.inf]])
        latents = np.clip(self.latent + offsets * self.surrogate.steepness, *self.limits)
        return self.surrogate.value(latents), latents

    def _reach(self, scores: Floats, mean: Floats, gradient: Floats) -> Floats:
        if not self.view.measure.blocks or self.view.measure.selector:
            return super()._reach(scores, mean, gradient)
        # With dependent inputs, the bounds can stay far apart for long, and so give a poor latent
        # value. The probability of the tail says better how far out the limit state lies.
        return to_gaussian(np.array(self._tail)) / np.linalg.norm(gradient, axis=1)


def guide_for(view: View, surrogate: Surrogate, rng: np.random.Generator) -> Guide:
    return (QuantileGuide if view.question.seeks_level else ProbabilityGuide)(view, surrogate, rng)
