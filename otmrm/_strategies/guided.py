"""The default strategy, in which a surrogate chooses the points."""

import numpy as np

from .._estimators.best import Estimator
from .._geometry.arrays import Floats
from .._geometry.dominance import above_any, below_any
from .._learning.surrogate import Setup, Surrogate
from .base import Proposal, Strategy, View
from .bounding import Aim, bounding_step
from .estimating import Forecast, estimating_step, window_heights
from .pool import draw_pool, failure_centres
from .uniform import draw_uniformly

_AIM_POOL = 8000
_AMBITION = 0.75
_SHARE = 0.3
_POWER = 2.0
_MANY_INPUTS = 8


class GuidedStrategy(Strategy):
    supports_quantile = True

    def propose(self, view: View, count: int, rng: np.random.Generator) -> list[Proposal]:
        weights = [_weight(view, view.turn + index) for index in range(count)]
        if _values_inform(view):
            try:
                with np.errstate(over="raise", invalid="raise", divide="raise"):
                    return _Planner(view, self._surrogate(view), rng).plan(weights)
            except (ArithmeticError, ValueError):
                import os
                if os.environ.get("DBG"): raise
        return [draw_uniformly(view, weight, rng) for weight in weights]

    def estimator(self, view: View) -> Estimator:
        return "weighted" if _values_inform(view) else "likelihood"

    def _surrogate(self, view: View) -> Surrogate:
        points, values = view.points, view.values
        centre = 0.0 if view.order is None else None
        setup = view.periodically("setup", lambda n: Setup.fit(points[:n], values[:n], centre))
        return Surrogate(points, values, setup)


def _values_inform(view: View) -> bool:
    values = view.values[np.isfinite(view.values)]
    return len(values) >= view.dimension + 4 and len(np.unique(values)) > 3


def _weight(view: View, turn: int) -> float:
    """The weight of the proposal in the unbiased estimate: 0 for a bounding step."""
    share = _SHARE if view.dimension < _MANY_INPUTS else 0.7
    if view.target is not None:
        share = 0.1
    return float(turn + 1) ** _POWER * (int((turn + 1) * share) > int(turn * share))


class _Planner:
    def __init__(self, view: View, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self._view, self._surrogate, self._rng = view, surrogate, rng
        self._aims: dict[int, Aim] = {}
        self._forecast: Forecast | None = None
        if view.order is None:
            self._height = float(surrogate.height(0.0))
            self._centres = failure_centres(view, surrogate, self._height, rng)
        else:
            self._limits = window_heights(view, surrogate)
            self._height = float(self._limits.mean())
            for _ in range(1):
                self._centres = failure_centres(view, surrogate, self._height, rng)
                self._forecast = self._new_forecast()
                self._height = self._height_at(view.order)

    def plan(self, weights: list[float]) -> list[Proposal]:
        view, surrogate, rng = self._view, self._surrogate, self._rng
        proposals = []
        for turn, weight in enumerate(weights, view.turn):
            if weight:
                forecast = self._new_forecast()
                proposals.append(estimating_step(view, surrogate, forecast, self._height, weight, rng))
            else:
                proposals.append(Proposal(bounding_step(view, surrogate, self._aim(turn), rng)))
        return proposals

    def _new_forecast(self) -> Forecast:
        return Forecast.make(self._view, self._surrogate, self._centres, self._rng)

    def _height_at(self, volume: float) -> float:
        assert self._forecast
        return self._forecast.height_at(volume - self._view.undecided.lower, self._limits)

    def _volume_at(self, height: float) -> float:
        forecast = self._forecast = self._forecast or self._new_forecast()
        return self._view.undecided.lower + float(forecast.failure(np.array([height]))[0] @ forecast.pool.weights)

    def _aim(self, turn: int) -> Aim:
        view = self._view
        if view.order is None:
            side = 0
            if view.target is not None:
                side = 1 if self._volume_at(self._height) <= view.target else -1
            if side not in self._aims:
                pool = draw_pool(view, _AIM_POOL, self._centres if side < 0 else None, self._rng)
                unknown = ~pool.failed & ~pool.safe
                self._aims[side] = Aim(self._height, pool.points[unknown], pool.weights[unknown], side)
            return self._aims[side]
        side = 1 if self._rng.random() < 0.5 else -1
        if side not in self._aims:
            bound = self._limits[0 if side > 0 else 1]
            height = self._height + _AMBITION * (bound - self._height)
            value = self._surrogate.value(height)
            pool = draw_pool(view, _AIM_POOL // 2, self._centres if side < 0 else None, self._rng)
            known = below_any(pool.points, view.tops[view.values <= value]) | above_any(
                pool.points, view.bottoms[view.values >= value]
            )
            self._aims[side] = Aim(height, pool.points[~known], pool.weights[~known], side)
        return self._aims[side]
