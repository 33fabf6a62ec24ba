"""The default strategy, in which a surrogate chooses the points."""

import contextlib
from functools import cached_property

import numpy as np

from .._estimators.best import Estimator
from .._geometry.arrays import Floats
from .._geometry.dominance import below_any
from .._learning.surrogate import Setup, Surrogate, saturated
from .base import Proposal, Strategy, View
from .bounding import Aim, bounding_step
from .estimating import Forecast, estimating_step, window_heights
from .pool import Centres, draw_pool, failure_centres
from .uniform import draw_uniformly

# Estimating steps in ten calls. The schedule and the weights must never depend on the outputs.
_ESTIMATING = 4
# Each bound of a quantile needs its own points; many inputs barely move the bounds; and a target
# needs only a proof.
_ESTIMATING_QUANTILE, _ESTIMATING_MANY_INPUTS, _ESTIMATING_WITH_TARGET = 3, 7, 1
_MANY_INPUTS = 8
_WEIGHT_POWER = 2.5
# The first terms can be off by orders of magnitude, the longer the more inputs there are.
_TURNS_TO_MATURE = 8
_YOUTH_POWER = 4
_AIM_POOL = 8000
# A quantile's bound is pushed toward the level set this far from the estimate to the bound.
_AMBITION = 0.65


class GuidedStrategy(Strategy):
    """Let a Gaussian process choose the points. This is the default strategy.

    *Bounding* steps call the model just beside the predicted limit state, where most volume is
    decided. *Estimating* steps pick a point at random, and correct the predicted volume by what
    they find. The bounds, the unbiasedness and the confidence interval hold however wrong the
    surrogate is; the coefficient of variation can miss a failure mode that no call has hit.

    While the outputs carry no information, as with a pass/fail code, and whenever the surrogate
    fails numerically, the draws are uniform.
    """

    supports_quantile = True

    def propose(self, view: View, count: int, rng: np.random.Generator) -> list[Proposal]:
        weights = [_weight(view, view.turn + index) for index in range(count)]
        if _values_inform(view):
            strict = np.errstate(over="raise", invalid="raise", divide="raise")
            with contextlib.suppress(ArithmeticError, IndexError, ValueError), strict:
                planner = _Planner(view, self._surrogate(view), rng)
                return [planner.step(weight) for weight in weights]
        return [draw_uniformly(view, weight, rng) for weight in weights]

    def estimator(self, view: View) -> Estimator:
        return "weighted" if _values_inform(view) else "likelihood"

    def _surrogate(self, view: View) -> Surrogate:
        points, values = view.points, view.values
        centre = 0.0 if view.order is None else None
        setup = view.periodically("setup", lambda n: Setup.fit(points[:n], values[:n], centre))
        return Surrogate(points, values, setup)


def _values_inform(view: View) -> bool:
    values = view.values[~saturated(view.values)]
    return len(values) >= view.dimension + 3 and len(np.unique(values)) > 2


def _weight(view: View, turn: int) -> float:
    """The weight of a proposal in the unbiased estimate: 0 for a bounding step."""
    tenths = _ESTIMATING if view.order is None else _ESTIMATING_QUANTILE
    if view.dimension >= _MANY_INPUTS:
        tenths = _ESTIMATING_MANY_INPUTS
    if view.target is not None:
        tenths = _ESTIMATING_WITH_TARGET
    estimating = (turn + 1) * tenths // 10 > turn * tenths // 10
    maturity = min((turn + 1) / (_TURNS_TO_MATURE * (view.dimension + 1)), 1.0)
    return float(turn + 1) ** _WEIGHT_POWER * maturity**_YOUTH_POWER * estimating


def _limit_value(view: View) -> float:
    """0, or the middle of the step across it if the outputs are rounded."""
    failed, safe = view.values[view.failed], view.values[~view.failed]
    if len(failed) and len(safe):
        below, above = failed.max(), safe.min()
        if np.isfinite(above - below) and min((failed == below).sum(), (safe == above).sum()) > 1:
            return float(0.5 * (below + above))
    return 0.0


class _Planner:
    """Makes the steps of one block. Each bounding step leaves less for the next to aim at."""

    def __init__(self, view: View, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self._view, self._surrogate, self._rng = view, surrogate, rng
        self._aims: dict[int, Aim] = {}
        self._forecast_is_spent = False

    def step(self, weight: float) -> Proposal:
        view, surrogate, rng = self._view, self._surrogate, self._rng
        if weight:
            # Terms that shared a pool would share its error.
            forecast = self._new_forecast() if self._forecast_is_spent else self._forecast
            self._forecast_is_spent = True
            return estimating_step(view, surrogate, forecast, self._height, weight, rng)
        side = self._side()
        if side not in self._aims:
            aim = self._probability_aim if view.order is None else self._quantile_aim
            self._aims[side] = aim(side)
        return Proposal(bounding_step(view, surrogate, self._aims[side], rng))

    @cached_property
    def _limits(self) -> Floats:
        """The heights between which the limit state lies."""
        if self._view.order is None:
            return np.full(2, self._surrogate.height(_limit_value(self._view)))
        return window_heights(self._view, self._surrogate)

    @cached_property
    def _height(self) -> float:
        """The predicted height of the limit state."""
        view = self._view
        if view.order is None:
            return float(self._limits[0])
        return self._forecast.height_at(view.order - view.undecided.lower, self._limits)

    @cached_property
    def _centres(self) -> Centres | None:
        return failure_centres(self._view, self._surrogate, self._limits.mean(), self._rng)

    @cached_property
    def _forecast(self) -> Forecast:
        return self._new_forecast()

    def _new_forecast(self) -> Forecast:
        return Forecast.make(self._view, self._surrogate, self._centres, self._rng)

    def _side(self) -> int:
        """+1 to seek a safe point, -1 a failed one, 0 whichever decides more."""
        view = self._view
        if view.order is None:
            if view.target is None:
                return 0
            failure = self._forecast.failure(self._limits[:1])[0] @ self._forecast.pool.weights
            return 1 if view.undecided.lower + failure <= view.target else -1
        if view.target is None:
            return int(self._rng.choice([-1, 1]))
        return 1 if self._height > self._surrogate.height(view.target) else -1

    def _probability_aim(self, side: int) -> Aim:
        view = self._view
        pool = draw_pool(view, _AIM_POOL, self._centres if side < 0 else None, self._rng)
        unknown = ~pool.failed & ~pool.safe
        points, weights = pool.points[unknown], pool.weights[unknown]
        return Aim(self._height, points, weights, side, view.undecided.volume)

    def _quantile_aim(self, side: int) -> Aim:
        """Points over a level set raise the lower bound to it; points under it lower the upper."""
        view, surrogate = self._view, self._surrogate
        assert view.floor
        assert view.order
        bound = self._limits[0 if side > 0 else 1]
        height = self._height + _AMBITION * (bound - self._height)
        if view.target is not None:
            height = np.clip(surrogate.height(view.target), *self._limits)
        value = float(surrogate.value(height))
        if side > 0:
            points, volume = view.floor.draw_under(value, _AIM_POOL, self._rng)
            return Aim(height, points, np.ones(len(points)), side, volume)
        pool = draw_pool(view, _AIM_POOL // 2, self._centres, self._rng)
        unknown = ~below_any(pool.points, view.tops[view.values <= value])
        return Aim(height, pool.points[unknown], pool.weights[unknown], side, view.order)
