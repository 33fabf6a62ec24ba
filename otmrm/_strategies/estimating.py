"""Estimating steps: a random pick that corrects the surrogate's volume without bias."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats, to_gaussian
from .._proof.draws import Draw
from .base import Proposal, View
from .pool import Centres, Pool, draw_pool

_POOL = 4000
# The share of picks that ignore the surrogate. It bounds each term, whatever the model.
_DEFENSIVE = 0.3
# Picks go where the sign is in doubt, under a deviation this much wider than the surrogate's.
_CAUTION = 1.5
# That deviation is at least this distance in Gaussian space, and has a heavy tail of this size.
_LEAST_DOUBT = 0.003
_TAIL = 0.05
# The predicted quantile moves from pool to pool, so picks for it are spread more widely.
_LEAST_QUANTILE_DOUBT = 0.01
# A quantile's terms are kept at its bounds, and at these distances from its predicted value.
_KNOTS = np.array([0.003, 0.006, 0.01, 0.015, 0.022, 0.035, 0.06, 0.12, 0.25, 0.5])


@dataclass(frozen=True)
class Forecast:
    """A pool, with the surrogate's heights. They are infinite where the sign is known."""

    pool: Pool
    mean: Floats
    deviation: Floats

    @classmethod
    def make(
        cls, view: View, surrogate: Surrogate, centres: Centres | None, rng: np.random.Generator
    ) -> "Forecast":
        size = _POOL if centres is None else _POOL // 2
        return cls.of(view, surrogate, draw_pool(view, size, centres, rng))

    @classmethod
    def of(cls, view: View, surrogate: Surrogate, pool: Pool, doubts: bool = True) -> "Forecast":
        """Without `doubts`, the deviations are not computed."""
        under, over = view.foregone(pool.points)
        failed = pool.failed | under
        mean, deviation = np.where(failed, -np.inf, np.inf), np.ones(len(failed))
        unknown = ~(failed | pool.safe | over)
        bottoms, tops = view.cells(pool.points[unknown])
        scores = to_gaussian(0.5 * (bottoms + tops))
        with np.errstate(all="ignore"):
            if doubts:
                mean[unknown], deviation[unknown] = surrogate.predict(scores)
            else:
                mean[unknown] = surrogate.mean(scores)
        # To discard a pool for one of its points would bias the terms.
        mean[np.isnan(mean)], deviation[~(deviation > 0.0)] = np.inf, 1.0
        return cls(pool, mean, deviation)

    @classmethod
    def joined(cls, parts: list["Forecast"]) -> "Forecast":
        """The average of independent forecasts, as one."""
        columns = [
            (f.pool.points, f.pool.weights, f.pool.failed, f.pool.safe, f.mean, f.deviation)
            for f in parts
        ]
        points, weights, failed, safe, mean, deviation = map(
            np.concatenate, zip(*columns, strict=True)
        )
        return cls(Pool(points, weights / len(parts), 0, failed, safe), mean, deviation)

    def failure(self, heights: Floats) -> Floats:
        """The predicted probability of each point (columns) being under each height (rows)."""
        return special.ndtr((heights[:, None] - self.mean) / self.deviation)

    def height_at(self, volume: float, limits: Floats) -> float:
        """The height, within the limits, under which the pool is predicted to have that volume."""
        order = np.argsort(self.mean)
        cumulative = np.cumsum(self.pool.weights[order]) - 0.5 * self.pool.weights[order]
        return float(np.interp(volume, cumulative, np.clip(self.mean[order], *limits)))


def estimating_step(
    view: View,
    surrogate: Surrogate,
    forecast: Forecast,
    height: float,
    weight: float,
    rng: np.random.Generator,
) -> Proposal:
    """Pick a point of the pool, most likely near the predicted limit state at `height`.

    With predictions s and pick probabilities q, the term of the pick J is
    ``lower + sum(W s) + W_J ([J failed] - s_J) / q_J``. Its mean is the failed volume whatever
    s is, and its variance is small if s is right.
    """
    pool, lower, volume = forecast.pool, view.undecided.lower, view.undecided.volume
    knots, heights = _knots(view, surrogate, height)
    guesses = forecast.failure(heights)
    # Keeping the predicted volume within the undecided one fixes the term's range in advance.
    guesses *= volume / max(float(guesses[-1] @ pool.weights), volume)

    chances = _DEFENSIVE * pool.weights / volume
    chances[: pool.uniform] = 0.0
    least = _LEAST_DOUBT if view.order is None else _LEAST_QUANTILE_DOUBT
    spread = np.maximum(_CAUTION * forecast.deviation, least * surrogate.steepness)
    gap = np.abs(forecast.mean - height) / spread
    doubt = pool.weights * (np.sqrt(special.ndtr(-gap)) + _TAIL / (1.0 + gap**4))
    doubt = doubt if doubt.any() else pool.weights
    chances += (1.0 - _DEFENSIVE - chances.sum()) * doubt / doubt.sum()

    # One share of the picks is uniform on the boxes, and so serves the likelihood too.
    uniform = rng.random() < _DEFENSIVE
    pick = (
        rng.integers(pool.uniform)
        if uniform
        else rng.choice(len(chances), p=chances / chances.sum())
    )
    chance = chances[pick] + (_DEFENSIVE / pool.uniform if pick < pool.uniform else 0.0)
    draw = Draw(
        predicted=(lower + guesses @ pool.weights).tolist(),
        scale=float(pool.weights[pick] / chance),
        low=lower - volume / _DEFENSIVE,
        high=lower + volume + volume / _DEFENSIVE,
        weight=weight,
        guess=guesses[:, pick].tolist(),
        knots=knots.tolist(),
        frame=(lower, lower + volume) if uniform and view.order is None else None,
    )
    return Proposal(pool.points[pick], draw)


def _knots(view: View, surrogate: Surrogate, height: float) -> tuple[Floats, Floats]:
    """The thresholds at which a term is kept, and their heights."""
    if view.order is None:
        return np.zeros(1), np.array([height])
    low, high = window_heights(view, surrogate)
    offsets = np.concatenate([[-np.inf], -_KNOTS[::-1], [0.0], _KNOTS, [np.inf]])
    heights = np.clip(height + offsets * surrogate.steepness, low, high)
    return np.maximum.accumulate(surrogate.value(heights)), heights


def window_heights(view: View, surrogate: Surrogate) -> Floats:
    """The heights of the quantile's bounds, or of the extreme finite values if those are nearer."""
    finite = view.values[np.isfinite(view.values)]
    return surrogate.height(np.clip(view.window, finite.min(), finite.max()))
