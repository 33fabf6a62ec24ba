"""Confidence bounds from the audit. doc/theory.rst derives them.

For a Poisson process of intensity nu, the product of 1 + h / nu over its points has the mean
exp(integral of h). A bet multiplies such products so that its mean is at most 1 when the volume
that it tests is the true one, and Ville's inequality bounds the chance that it ever grows large.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from .._measure.arrays import Flags, Floats
from .audit import LEAST_DENSITY, LOWER, UPPER, Labelled, Round

# The wealth is split among several bettors. Each stakes a share `_BOLDNESS` of the greatest stake
# allowed, and starts with a share `_PRIOR` of the wealth. A bold bettor wins most if the surrogate
# makes no error, and a cautious one survives many errors. The values were tuned.
_BOLDNESS = np.array([0.99, 0.85, 0.5, 0.15])
_PRIOR = np.array([0.75, 0.12, 0.08, 0.05])
# After each round, this share of the wealth is split among the bettors afresh, because the
# surrogate improves and a bolder stake may then pay. It was tuned.
_REDEALT = 0.4
# log(1 - u) >= -u - _CURVATURE u^2 for u up to 1 / LEAST_DENSITY.
_CURVATURE = 0.5 / (1.0 - 1.0 / LEAST_DENSITY)
# A bound on a probability is found to 15^-6 of the certain bounds' width, and errs outward.
_GRID, _REFINEMENTS = 16, 6
# The thresholds tested between two levels of a quantile.
_CELLS = 3


def bettors() -> dict[str, Any]:
    """The constants of these bets, for a journal's statement."""
    shares = {"stakes": _BOLDNESS.tolist(), "shares": _PRIOR.tolist()}
    return shares | {"redealt": _REDEALT, "density": LEAST_DENSITY}


def audit_probability_bound(
    rounds: Sequence[Labelled], level: float, bounds: tuple[float, float], side: int, risk: float
) -> float:
    """The `UPPER` or `LOWER` confidence bound on the volume up to a level, inside the `bounds`."""
    bet = _Bet(rounds, side, np.array([level]))
    rejected, kept = bounds[::-1] if side == UPPER else bounds
    # The wealth falls as the volume tested moves inward: close in on the last rejection.
    for _ in range(_REFINEMENTS):
        volumes = np.linspace(rejected, kept, _GRID)
        count = _leading(bet.rejects(volumes, risk))
        rejected, kept = volumes[max(count - 1, 0)], volumes[min(count, _GRID - 1)]
    return float(rejected)


def audit_quantile_bound(
    rounds: Sequence[Labelled], tail: float, bounds: tuple[float, float], side: int, risk: float
) -> float:
    """The `UPPER` or `LOWER` confidence bound on the quantile, inside the certain `bounds`.

    A threshold is under the quantile if the volume up to it is less than the `tail`, and over it
    if the volume strictly under it is more. Thresholds are tested from the certain bound inward.
    No level lies between two of them, so each test holds for all those passed since the last.
    """
    lower, upper = bounds
    knots = np.unique(np.concatenate([each.round.levels for each in rounds]))
    fine = np.linspace(knots[:-1], knots[1:], _CELLS, endpoint=False).ravel()
    inside = np.union1d(fine, knots)
    inside = inside[(lower < inside) & (inside < upper)]
    if side == LOWER:
        # A test at t stands for the quantiles from the threshold before it up to t.
        start, thresholds = lower, np.concatenate([[lower], inside])
        bet = _Bet(rounds, UPPER, thresholds)
    else:
        # A test at t stands for those strictly over t, up to the threshold before it.
        start, thresholds = upper, np.concatenate([inside[::-1], [lower]])
        bet = _Bet(rounds, LOWER, thresholds)
    count = _leading(bet.rejects(np.array([tail]), risk))
    return float(thresholds[count - 1]) if count else start


def greatest_log_wealth(
    rounds: Sequence[Labelled], level: float, side: int, volume: float
) -> float:
    """The most that a bet against this volume has held so far. Only the strategies ask for it."""
    return float(_Bet(rounds, side, np.array([level])).greatest(np.array([volume])).max(initial=0))


def _leading(flags: Flags) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


class _Bet:
    """One side's bet at each threshold. A point without a label takes the less favourable one."""

    def __init__(self, rounds: Sequence[Labelled], side: int, thresholds: Floats) -> None:
        self._rounds = []
        for each, least, most in rounds:
            failed = (least if side == UPPER else most)[:, None] <= thresholds
            self._rounds.append(_log_gains(each, side, thresholds, failed))

    def rejects(self, volumes: Floats, risk: float) -> Flags:
        """Whether the wealth ever reaches 1 / risk against each volume, or at each threshold."""
        return self.greatest(volumes) >= -np.log(risk)

    def greatest(self, volumes: Floats) -> Floats:
        """The greatest log wealth so far against each volume, or at each threshold."""
        shares = np.log(_PRIOR)[:, None]
        best = np.array(-np.inf)
        for gains in self._rounds:
            wealth = shares + gains(volumes)
            totals = special.logsumexp(wealth, axis=1)
            best = np.maximum(best, totals.max(axis=0))
            shares = _carried(wealth)
        return best


def _carried(wealth: Floats) -> Floats:
    """The bettors' log wealth at the start of the next round.

    `wealth` is their log wealth during this round, with the axes (slots, bettors, cases).
    """
    # Only the wealth at the end of the round is carried over. The slot at which the labels run out
    # is not a stopping time, so carrying the wealth from there would not be valid.
    last = wealth[-1]
    redealt = np.log(_REDEALT * _PRIOR)[:, None] + special.logsumexp(last, axis=0)
    return np.logaddexp(np.log1p(-_REDEALT) + last, redealt)


def _log_gains(
    each: Round, side: int, thresholds: Floats, failed: Flags
) -> Callable[[Floats], Floats]:
    """From the volumes m that are tested to log E_t(m), of "A round" in doc/theory.rst.

    Its axes are (slots, bettors, cases). A case is a threshold or a volume, since either there is
    one volume or there is one threshold.
    """
    # (bettors, 1): -c for the upper bet and +c for the lower, so that one formula serves both.
    stakes = (each.stakes[side] * _BOLDNESS * (-1.0 if side == UPPER else 1.0))[:, None]
    # The upper bet's guess errs toward failure, and the lower bet's away from it.
    if side == UPPER:
        level = np.minimum(np.searchsorted(each.levels, thresholds, "left"), len(each.levels) - 1)
    else:
        level = np.maximum(np.searchsorted(each.levels, thresholds, "right") - 1, 0)

    # The product over the count, bounded by a polynomial of degree 2.
    counts, squares = (table[side][:, None, level] for table in (each.counts, each.squares))
    gains = stakes * counts - (_CURVATURE if side == UPPER else 0.5) * stakes**2 * squares

    # The product over the sample, to which only the points with I != s add anything.
    errors = failed - (each.entries[side][:, :, None] <= level).mean(axis=0)
    points, cases = np.nonzero(errors)
    factors = _log_factors(stakes * (errors[points, cases] / each.intensities[points]))
    np.add.at(gains.transpose(0, 2, 1), (each.slots[points], cases), factors.T)

    gains = gains.cumsum(axis=0)
    times = np.arange(1, len(gains) + 1)[:, None, None] / len(gains)
    # `known` holds for the middle level. It bounds the failed volume from above only at lower
    # thresholds, and from below only at higher ones, so the bet stakes nothing at the others.
    playing = thresholds <= each.centre if side == UPPER else thresholds >= each.centre
    return lambda volumes: playing * (gains + times * stakes * (each.known[side] - volumes))


def _log_factors(moves: Floats) -> Floats:
    """Return log(1 + moves), after checking that no point loses the whole wealth.

    The check is needed because a round that was read from a journal was not drawn by this code.
    """
    if (moves <= -1.0).any():
        raise ValueError("a round of the audit stakes more than its sample's intensity allows")
    return np.log1p(moves)
