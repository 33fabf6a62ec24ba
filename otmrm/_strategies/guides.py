"""The guide of each quantity. Their constants were tuned."""

import math
from functools import cached_property
from typing import cast

import numpy as np

from .._estimators.volume import Estimate
from .._learning.composite import CompositeSurrogate
from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats, to_gaussian
from .._proof.audit import UPPER
from .._proof.bounds import QuantileBounds
from .._proof.pool import draw_pool
from .._proof.quantity import Probability, Quantile, Quantity
from .base import View
from .bounding import Aim
from .fitting import limit_value
from .forecast import Forecast
from .guide import Guide

# A quantile's terms are kept at its bounds, and at these distances from its predicted value.
_KNOTS = np.array([0.003, 0.006, 0.01, 0.015, 0.022, 0.035, 0.06, 0.12, 0.25, 0.5])
# Its levels span this many points of the sample, on each side of its estimate. A round wins no
# more log wealth than that at any threshold, and log(1 / risk) is needed.
_BAND, _LEVELS = 7.0, 17
# Its next estimate will differ, and a cover must be this many levels beyond it to be of use then.
_LEVELS_ASIDE = 2
# Until its upper bet has staked this much over the order, one end may stay at the certain bound.
_LEAST_STAKED = 8.0
# Its bound is pushed toward the level set this far from the estimate to the bound.
_AMBITION = 0.65


class ProbabilityGuide(Guide):
    estimating_steps, bounding_turns, pilot_size, least_doubt = 4, (), 8000, 0.003

    @property
    def height(self) -> float:
        return float(self.limits[0])

    def height_by(self, forecast: Forecast) -> float:
        return self.height

    def focused(self, size: int) -> tuple[Guide, float]:
        return self, self.height

    def levels(self, pilot: Forecast, height: float, stakes: Floats) -> tuple[Floats, Floats]:
        return self._knots()

    def audit_height(self, levels: Floats, side: int) -> float:
        return self.height

    def deciding_side(self, forecast: Forecast, target: float) -> int:
        failure = forecast.failure(self.limits[:1])[0] @ forecast.pool.weights
        return 1 if self.view.undecided.lower + failure <= target else -1

    def bounding_side(self) -> int:
        return 0

    def bounding_height(self, side: int) -> float:
        return self.height

    def estimate(self, height: float, volume: float, variance: float, sweep: float) -> Estimate:
        return Estimate(self.view.undecided.lower + volume, variance)

    def _limits(self) -> Floats:
        return np.full(2, self.surrogate.height(limit_value(self.view)))

    def _new_aim(self, side: int, height: float, size: int) -> Aim:
        undecided = self.view.undecided
        pool = draw_pool(undecided, size, self.centres if side < 0 else None, self.rng)
        unknown = ~pool.failed & ~pool.safe
        return Aim(height, pool.points[unknown], pool.weights[unknown], side, undecided.volume)

    def _knots(self) -> tuple[Floats, Floats]:
        return np.zeros(1), self.limits[:1]


class QuantileGuide(Guide):
    # Each bound needs its own points, while the audit's calls lie at the estimate. That estimate
    # moves from pool to pool, so picks are spread more widely.
    estimating_steps, bounding_turns, pilot_size, least_doubt = 3, (0, 4, 7), 24_000, 0.01

    @property
    def _certain(self) -> QuantileBounds:
        return cast(QuantileBounds, self.view.certain)

    def is_starved(self, stake: float = 0.0) -> bool:
        stake += sum(each.stakes[UPPER] for each in self.view.audit.rounds)
        return bool(stake * self._certain.order < _LEAST_STAKED)

    @cached_property
    def height(self) -> float:
        return self.height_by(self.forecast)

    def height_by(self, forecast: Forecast) -> float:
        return float(
            forecast.heights_at(self._certain.order - self.view.undecided.lower, self.limits)
        )

    def focused(self, size: int) -> tuple[Guide, float]:
        # The set that is undecided at the estimate is far smaller than that of the bounds.
        height = self.height_by(self.forecast_on(size, doubts=False))
        view = self.view.at(float(self.surrogate.value(height)))
        return QuantileGuide(view, self.surrogate, self.rng), height

    def levels(self, pilot: Forecast, height: float, stakes: Floats) -> tuple[Floats, Floats]:
        reach = _BAND / stakes * [-1.0, 1.0]
        under = float(pilot.pool.weights @ (pilot.mean <= height))
        # They are evenly spaced in volume, on each side.
        ends = [max(under + reach[0], 0.0), under, under + reach[1]]
        volumes = np.interp(np.linspace(-1.0, 1.0, _LEVELS), [-1.0, 0.0, 1.0], ends)
        heights, middle = pilot.heights_at(volumes, self.limits), _LEVELS // 2
        heights[:middle], heights[middle:] = (
            heights[:middle].clip(max=height),
            heights[middle:].clip(height),
        )
        heights[middle] = height
        levels = np.maximum.accumulate(self.surrogate.value(heights))
        centre = float(self.surrogate.value(height))
        below, above = levels[:middle].clip(max=centre), levels[middle + 1 :].clip(centre)
        return np.concatenate([below, [centre], above]), heights

    def audit_height(self, levels: Floats, side: int) -> float:
        return float(self.surrogate.height(levels[len(levels) // 2 + _LEVELS_ASIDE * side]))

    def deciding_side(self, forecast: Forecast, target: float) -> int:
        return 1 if self.height > self.surrogate.height(target) else -1

    def bounding_side(self) -> int:
        return int(self.rng.choice([-1, 1]))

    def bounding_height(self, side: int) -> float:
        if self.view.target is not None:
            return float(np.clip(self.surrogate.height(self.view.target), *self.limits))
        # No bound comes nearer to the quantile than the tolerance.
        nearest = self.surrogate.shifted(self.height, -side * self.view.tolerance)
        return nearest + _AMBITION * (self.limits[0 if side > 0 else 1] - nearest)

    def estimate(self, height: float, volume: float, variance: float, sweep: float) -> Estimate:
        shift = math.sqrt(variance) / sweep
        below, value, above = self.surrogate.value(height + shift * np.array([-1.0, 0.0, 1.0]))
        return Estimate(float(value), float(0.5 * (above - below)) ** 2)

    def _limits(self) -> Floats:
        """The heights of the bounds, or of the extreme finite values if those are nearer."""
        surrogate, values = self.surrogate, self.view.values
        values = surrogate.span if isinstance(surrogate, CompositeSurrogate) else values
        finite = values[np.isfinite(values)]
        return self.surrogate.height(np.clip(self._certain.window, finite.min(), finite.max()))

    def _new_aim(self, side: int, height: float, size: int) -> Aim:
        """Points over a level set raise the lower bound to it; points under it lower the upper."""
        view, value = self.view, float(self.surrogate.value(height))
        if side > 0:
            points, volume = self._certain.draw_under(value, size, self.rng)
            return Aim(height, points, np.full(len(points), volume / size), side, volume)
        pool = draw_pool(view.undecided, size // 2, self.centres, self.rng)
        unknown = ~view.enclosure.proves(pool.points, (value, value))[0]
        return Aim(height, pool.points[unknown], pool.weights[unknown], side, self._certain.order)

    def _knots(self) -> tuple[Floats, Floats]:
        offsets = np.concatenate([[-np.inf], -_KNOTS[::-1], [0.0], _KNOTS, [np.inf]])
        heights = np.clip(self.height + offsets * self.surrogate.steepness, *self.limits)
        return self.surrogate.value(heights), heights

    def _reach(self, scores: Floats, mean: Floats, gradient: Floats) -> Floats:
        if not self.view.measure.blocks or self.view.measure.selector:
            return super()._reach(scores, mean, gradient)
        # Under dependence the bounds, which give the height, can long be far apart. The order says
        # how far out the limit state lies.
        return to_gaussian(np.array(self._certain.order)) / np.linalg.norm(gradient, axis=1)


GUIDES: dict[type[Quantity], type[Guide]] = {Probability: ProbabilityGuide, Quantile: QuantileGuide}


def guide_for(view: View, surrogate: Surrogate, rng: np.random.Generator) -> Guide:
    return GUIDES[type(view.quantity)](view, surrogate, rng)
