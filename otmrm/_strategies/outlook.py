"""What a surrogate makes of a run: where the limit state lies, and what is left to decide."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np

from .._learning.piecewise import Piece, PiecewiseSurrogate
from .._learning.surrogate import Setup, SignSurrogate, Surrogate, saturated
from .._measure.arrays import Flags, Floats, to_gaussian
from .._proof.dominance import below_any
from .base import View
from .bounding import Aim
from .estimating import Forecast, window_heights
from .pool import Centres, draw_pool, failure_centres


@contextmanager
def unless_it_fails() -> Iterator[None]:
    """Abandon work on a surrogate that fails numerically: no guarantee rests on it."""
    strict = np.errstate(over="raise", invalid="raise", divide="raise")
    with suppress(ArithmeticError, IndexError, ValueError), strict:
        yield


def values_inform(view: View) -> bool:
    """Whether the outputs say more than their signs."""
    values = view.values[~saturated(view.values)]
    return len(values) >= min(view.dimension, view.tops.shape[1]) + 3 and len(np.unique(values)) > 2


def signs_inform(view: View) -> bool:
    return view.order is None and 0 < view.failed.sum() < len(view.values)


def fit_surrogate(view: View) -> Surrogate:
    if view.measure.labels is None:
        return _fit(view)
    labels = view.measure.pieces(view.points)
    pieces = [_fit_piece(view, labels == j, f"piece {j}") for j in range(view.measure.labels.count)]
    centre = _limit_value(view) if view.order is None else float(np.median(view.values))
    scores = to_gaussian(view.points)
    return PiecewiseSurrogate(pieces, view.measure.pieces, centre, view.values, scores)


def _fit_piece(view: View, rows: Flags, name: str) -> Piece:
    columns = view.measure.movable & (view.tops - view.bottoms < 1.0)[rows].any(axis=0)
    own, surrogate = view.among(rows, columns, name), None
    if columns.any() and (values_inform(own) or signs_inform(own)):
        with unless_it_fails():
            surrogate = _fit(own)
    typical = float(own.values[np.abs(own.values).argmin()]) if rows.any() else np.inf
    return Piece(columns, surrogate, typical, values_inform(own))


def _fit(view: View) -> Surrogate:
    points, values = view.points, view.values
    if not values_inform(view):
        failed = view.failed
        bend = view.periodically("bend", lambda n: SignSurrogate.best_bend(points[:n], failed[:n]))
        return SignSurrogate(points, failed, bend)
    centre = 0.0 if view.order is None else None
    setup = view.periodically("setup", lambda n: Setup.fit(points[:n], values[:n], centre))
    return Surrogate(points, values, setup)


class Outlook:
    """Serves the steps of one block, each of which leaves less for the next to aim at."""

    def __init__(self, view: View, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self.view, self.surrogate, self.rng = view, surrogate, rng
        self._aims: dict[tuple[int, float], Aim] = {}

    @cached_property
    def limits(self) -> Floats:
        """The heights between which the limit state lies."""
        if self.view.order is None:
            return np.full(2, limit_height(self.view, self.surrogate))
        return window_heights(self.view, self.surrogate)

    @cached_property
    def height(self) -> float:
        """The predicted height of the limit state."""
        return float(self.limits[0]) if self.view.order is None else self.height_by(self.forecast)

    def height_by(self, forecast: Forecast) -> float:
        """The same, from a forecast that may be finer."""
        if self.view.order is None:
            return self.height
        return forecast.height_at(self.view.order - self.view.undecided.lower, self.limits)

    @cached_property
    def centres(self) -> Centres | None:
        return failure_centres(self.view, self.surrogate, self.limits.mean(), self.rng)

    @cached_property
    def forecast(self) -> Forecast:
        return self.new_forecast()

    def new_forecast(self) -> Forecast:
        return Forecast.make(self.view, self.surrogate, self.centres, self.rng)

    def forecast_on(self, size: int, doubts: bool = True) -> Forecast:
        pool = draw_pool(self.view, size, self.centres, self.rng)
        return Forecast.of(self.view, self.surrogate, pool, doubts)

    def deciding_side(self, forecast: Forecast) -> int:
        """+1 if safe points should decide the target, -1 if failed ones should."""
        view = self.view
        assert view.target is not None
        if view.order is not None:
            return 1 if self.height > self.surrogate.height(view.target) else -1
        failure = forecast.failure(self.limits[:1])[0] @ forecast.pool.weights
        return 1 if view.undecided.lower + failure <= view.target else -1

    def aim(self, side: int, height: float, size: int) -> Aim:
        """What is left to decide at a height, once the calls under way have done their part."""
        if (side, height) not in self._aims:
            make = self._probability_aim if self.view.order is None else self._quantile_aim
            aim = self._aims[side, height] = make(side, height, size)
            for bottom, top in zip(*self.view.awaited, strict=True):
                failed = self.surrogate.mean(to_gaussian(0.5 * (bottom + top))[None])[0] <= height
                aim.remove(top if failed else bottom, failed)
        return self._aims[side, height]

    def _probability_aim(self, side: int, height: float, size: int) -> Aim:
        pool = draw_pool(self.view, size, self.centres if side < 0 else None, self.rng)
        unknown = ~pool.failed & ~pool.safe
        volume = self.view.undecided.volume
        return Aim(height, pool.points[unknown], pool.weights[unknown], side, volume)

    def _quantile_aim(self, side: int, height: float, size: int) -> Aim:
        """Points over a level set raise the lower bound to it; points under it lower the upper."""
        view = self.view
        assert view.floor
        assert view.order
        value = float(self.surrogate.value(height))
        if side > 0:
            points, volume = view.floor.draw_under(value, size, self.rng)
            return Aim(height, points, np.full(len(points), volume / size), side, volume)
        pool = draw_pool(view, size // 2, self.centres, self.rng)
        unknown = ~below_any(pool.points, view.tops[view.enclosure.most <= value])
        return Aim(height, pool.points[unknown], pool.weights[unknown], side, view.order)


def limit_height(view: View, surrogate: Surrogate) -> float:
    """The height of the limit state of a probability."""
    return float(surrogate.height(_limit_value(view)))


def _limit_value(view: View) -> float:
    """0, or the middle of the step across it if the outputs are rounded."""
    failed, safe = view.values[view.failed], view.values[~view.failed]
    if len(failed) and len(safe):
        below, above = failed.max(), safe.min()
        if np.isfinite(above - below) and min((failed == below).sum(), (safe == above).sum()) > 1:
            return float(0.5 * (below + above))
    return 0.0
