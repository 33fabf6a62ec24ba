"""Confidence intervals that hold at any sample size and under any stop rule.

To test that the terms have mean m, bet on each of them exceeding m, with a stake fixed before
it is drawn. If the mean is m or less the wealth is a non-negative supermartingale, and reaches
1 / risk with probability at most risk (Ville's inequality). The construction is due to
Waudby-Smith and Ramdas.
"""

from typing import Any

import numpy as np
from scipy import special

from .._measure.arrays import Flags, Floats
from .audit import UPPER
from .draws import Draws

# The wealth is split among bettors whose stakes suit these numbers of draws.
_HORIZONS = np.array([12.0, 60.0, 300.0, 1500.0])
# Share of its wealth that a bettor may lose on one term.
_BOLDNESS = 0.95
# The sizes of the grids on which a bound is sought, at each pass. The bound is rounded outward.
_GRID, _QUANTILE_GRID = 64, 256


def bettors() -> dict[str, Any]:
    """The constants of these bets, for a journal's statement."""
    return {"horizons": _HORIZONS.tolist(), "boldness": _BOLDNESS}


def probability_bound(draws: Draws, bounds: tuple[float, float], side: int, risk: float) -> float:
    """The `UPPER` or `LOWER` end of the probabilities between the bounds that are not rejected."""
    bets = _Bets(draws if side == UPPER else draws[~draws.overturned], risk)
    least, most = bets.term_ranges(np.zeros(1), np.zeros(1))
    terms, sign = (most, -1.0) if side == UPPER else (least, 1.0)
    start, end = bounds[::-1] if side == UPPER else bounds
    # Wealth falls as the mean moves from `start` to `end`: close in on the last rejection.
    for _ in range(4):
        means = np.linspace(start, end, _GRID)
        rejected = int(bets.rejects(terms, means, sign).sum())
        start, end = means[max(rejected - 1, 0)], means[min(rejected, _GRID - 1)]
    return float(start)


def quantile_bound(
    draws: Draws, tail: float, bounds: tuple[float, float], side: int, risk: float
) -> float:
    """The last (`UPPER`) or first (`LOWER`) cell between finite bounds that may hold the quantile.

    At the quantile the distribution function is at least `tail`, and just before it at most.
    Each cell is tested with the terms at their least favourable over the whole cell.
    """
    # The bet for the lower bound ends at the first overturned term: see doc/theory.rst.
    left_out = draws.overturned if side == UPPER else np.logical_or.accumulate(draws.overturned)
    bets = _Bets(draws[~left_out], risk)
    mean = np.array([tail])
    start, end = lower, upper = bounds
    for _ in range(2):
        edges = np.linspace(start, end, _QUANTILE_GRID + 1)
        least, most = bets.term_ranges(np.nextafter(edges[:-1], -np.inf), edges[1:])
        # The terms estimate nothing before the lower bound, nor at the upper one.
        if side == UPPER:
            rejected = bets.rejects(least, mean, 1.0)
            rejected[0] &= start > lower
        else:
            rejected = bets.rejects(most, mean, -1.0)
            rejected[-1] &= end < upper
        cells = np.flatnonzero(~rejected)
        if not len(cells):
            return start if side == UPPER else end
        cell = cells[-1 if side == UPPER else 0]
        start, end = float(edges[cell]), float(edges[cell + 1])
    return end if side == UPPER else start


class _Bets:
    def __init__(self, draws: Draws, risk: float) -> None:
        self._draws = draws[draws.high > draws.low]
        self._goal = -np.log(risk)
        self._stakes = self._plan_stakes()

    def term_ranges(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each term can be for thresholds from `starts` to `ends`.

        A call that gave no value counts as whichever sign is the least favourable.
        """
        draws = self._draws
        values, scale = draws.values[:, None], draws.scale[:, None]
        (first, first_guess), (last, last_guess) = draws.parts(starts), draws.parts(ends)
        least = first + scale * ((values <= starts) - last_guess)
        most = last + scale * (~(values > ends) - first_guess)
        return np.maximum(least, draws.low[:, None]), np.minimum(most, draws.high[:, None])

    def rejects(self, terms: Floats, means: Floats, side: float) -> Flags:
        """Whether the terms show their mean to be above (`side` 1) or below (-1) `means`."""
        worst = (self._draws.low if side > 0 else self._draws.high)[:, None]
        means = self._draws.extreme_means(means, side)
        exposure = np.maximum(side * (means - worst), 1e-300)
        gains = side * (terms - means)
        wealth = [
            np.log1p(np.minimum(stakes[:, None], _BOLDNESS / exposure) * gains).sum(axis=0)
            for stakes in self._stakes
        ]
        return special.logsumexp(wealth, axis=0) - np.log(len(_HORIZONS)) >= self._goal

    def _plan_stakes(self) -> Floats:
        """Stakes for each bettor (rows), from the scatter of the earlier terms only."""
        draws = self._draws
        spans = draws.high - draws.low
        # Each term is read at its own middle knot, which was known before it was drawn.
        middle = draws.knots.shape[1] // 2
        # A call without a value is read as failed, so no later verdict on it can change a stake.
        signs = ~(draws.values > draws.knots[:, middle])
        surprises = draws.scale * (signs - draws.guess[:, middle]) / spans
        counts = np.arange(1.0, len(draws) + 1.0)
        mean = (np.cumsum(surprises) - surprises) / counts
        squares = (surprises - mean) ** 2
        scatter = (0.25 + np.cumsum(squares) - squares) / counts
        return np.sqrt(2.0 * self._goal / (_HORIZONS[:, None] * scatter)) / spans
