"""The bets of doc/theory.rst, from which the interval follows. Wealths are kept as logarithms.

The upper bet rejects probabilities that are too high, and the lower bet those that are too low.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .journal import Record
from .labels import Labels, owners
from .question import Flags, Floats

# Their positions in the pairs of a round.
UPPER, LOWER = 0, 1
# The bettors of a journal that does not record its own.
USUAL_BETTORS = {
    "stakes": [0.99, 0.85, 0.5, 0.15],
    "shares": [0.75, 0.12, 0.08, 0.05],
    "redealt": 0.4,
    "density": 6.0,
    "horizons": [12.0, 60.0, 300.0, 1500.0],
    "boldness": 0.95,
}
# The cells in which the terms test a quantile, at each of two passes.
_CELLS = 256


def are_fair(bettors: Record) -> bool:
    """Whether the theory holds for these bettors: they begin with 1, and none can lose it all."""
    parts = np.array(
        [*bettors["stakes"], *bettors["shares"], bettors["redealt"], bettors["boldness"]]
    )
    return bool(((parts >= 0.0) & (parts <= 1.0)).all() and sum(bettors["shares"]) <= 1.0 + 1e-12)


class AuditRound(NamedTuple):
    """A round of one event. The members are those of its record, with the labels of its points."""

    known: Floats
    stakes: Floats
    levels: Floats
    slots: np.ndarray
    intensities: Floats
    entries: np.ndarray
    counts: Floats
    squares: Floats
    proved: Floats | None
    least: Floats
    most: Floats

    def gains(self, bet: int, level: np.ndarray, failed: Flags, bettors: Record) -> Floats:
        """log E_t at m = `known`, by slot, bettor and case. A case has a `level` and its labels."""
        stakes = self.stakes[bet] * np.array(bettors["stakes"]) * (-1.0 if bet == UPPER else 1.0)
        curvature = 0.5 / (1.0 - 1.0 / bettors["density"]) if bet == UPPER else 0.5
        counts, squares = (sums[bet][:, None, level] for sums in (self.counts, self.squares))
        gains = stakes[:, None] * counts - curvature * stakes[:, None] ** 2 * squares
        errors = failed - (self.entries[bet][:, :, None] <= level).mean(axis=0)
        rows = np.flatnonzero(errors.any(axis=1))
        moves = stakes[:, None] * (errors[rows] / self.intensities[rows, None])[:, None]
        # A point that would lose more than the whole wealth loses all of it.
        factors = np.log(np.maximum(1.0 + moves, 1e-300))
        arrived = self.slots[rows] <= np.arange(len(gains))[:, None]
        return gains.cumsum(axis=0) + np.tensordot(arrived, factors, axes=1)


def read_rounds(entries: Sequence[Record], labels: Labels, count: int) -> list[list[AuditRound]]:
    """For each of `count` events, its rounds in order."""
    found: list[list[AuditRound]] = [[] for _ in range(count)]
    start = 0
    for entry in (each for each in entries if "round" in each):
        record, events = entry["round"], owners(entry["round"])
        known, stakes = (np.reshape(record[name], (2, count)) for name in ("known", "stakes"))
        stakes = stakes * [[1.0], [not entry["overturned"]]]
        levels, counts, squares = (
            np.split(np.array(record[name]), count, axis=-1)
            for name in ("levels", "counts", "squares")
        )
        names = "slots", "intensities", "entries"
        slots, intensities, steps = (np.array(record[name]) for name in names)
        for k in range(count):
            rows = np.flatnonzero(events == k)
            points = slots[rows], intensities[rows], steps[..., rows]
            ranges = labels.least[start + rows], labels.most[start + rows]
            sums = counts[k], squares[k], record.get("proved")
            found[k].append(
                AuditRound(known[:, k], stakes[:, k], levels[k], *points, *sums, *ranges)
            )
        start += len(events)
    return found


def audit_wealth(
    rounds: Sequence[AuditRound], bet: int, bettors: Record, thresholds: Floats | None = None
) -> Callable[[Floats], Floats]:
    """From probabilities m to the greatest wealth that the bet against each has ever had.

    For a quantile there is one m, and a wealth for each of the `thresholds`.
    """
    parts = []
    for each in rounds:
        tested = each.levels if thresholds is None else thresholds
        # The upper bet takes the guess of the next level up, and the lower one of the next down.
        level = np.searchsorted(each.levels, tested, "left" if bet == UPPER else "right") - bet
        failed = (each.least if bet == UPPER else each.most)[:, None] <= tested
        gains = each.gains(bet, level.clip(0, len(each.levels) - 1), failed, bettors)
        times = np.arange(1, len(gains) + 1) / len(gains)
        slopes = np.outer(times, each.stakes[bet] * np.array(bettors["stakes"]))[:, :, None]
        way = 1.0 if bet == UPPER else -1.0
        staking = way * tested <= way * each.levels[len(each.levels) // 2]
        parts.append((staking * gains, staking * way * slopes, each.known[bet]))
    return lambda m: _greatest([gains + slope * (m - a) for gains, slope, a in parts], bettors)


def sums_wealth(rounds: Sequence[AuditRound], bet: int, bettors: Record, enclosed: bool) -> float:
    """The wealth of a bet that the count's sums and the sample disagree, in the unsafe direction.

    Both estimate the integral of the guess. If no point failed and nothing failed elsewhere, the
    usual bet against m = 0 would be fair. So it is that bet, with every label set to safe.
    A run is `enclosed` if its calls may prove points failed inside a round's undecided set.
    """
    parts = []
    for each in rounds:
        level = np.array([len(each.levels) // 2])
        gains = each.gains(bet, level, np.zeros((len(each.slots), 1), dtype=bool), bettors)[-1:]
        if each.proved is not None:
            # The count also covers what a code's calls had proved failed, and the sample does not.
            stakes = each.stakes[bet] * np.array(bettors["stakes"])[:, None]
            gains = gains + stakes * each.proved[0] * (1.0 if bet == UPPER else -1.0)
        if each.proved is not None or not enclosed or bet == UPPER:
            parts.append(gains)
    return float(_greatest(parts, bettors).max())


def _greatest(rounds: Sequence[Floats], bettors: Record) -> Floats:
    """The greatest total wealth at any slot, given each round's gains by slot, bettor and case."""
    first = np.log(bettors["shares"])[:, None]
    carried, greatest = first, np.zeros(1)
    for gains in rounds:
        wealth = carried + gains
        totals = np.logaddexp.reduce(wealth, axis=1)
        greatest = np.maximum(greatest, totals.max(axis=0))
        # Only a whole round is carried over, and a part of the total is dealt out again.
        kept, redealt = np.log(1.0 - bettors["redealt"]), np.log(bettors["redealt"])
        carried = np.logaddexp(kept + wealth[-1], redealt + first + totals[-1])
    return greatest


class Terms:
    """The bets of one side on the terms: see "The interval without an audit"."""

    def __init__(
        self, draws: Sequence[Record], values: Floats, bet: int, bettors: Record, risk: float
    ) -> None:
        """`values` are the margins at the draws, or NaN where there is none."""
        self._draws, self._values, self._bet = draws, values[:, None], bet
        self._boldness, self._goal = bettors["boldness"], -np.log(risk)
        self._scale, self._low, self._high = (
            np.array([draw[name] for draw in draws])[:, None] for name in ("scale", "low", "high")
        )
        masses = [draw.get("masses", [np.nan] * 6) for draw in draws]
        self._masses = np.reshape(masses, (-1, 6)).T[:, :, None]
        # The stakes follow from the scatter of the earlier terms, each read at its middle knot.
        middles = [
            (d["knots"][len(d["knots"]) // 2], d["guess"][len(d["knots"]) // 2]) for d in draws
        ]
        knots, guesses = np.reshape(middles, (-1, 2)).T
        spans, counts = (self._high - self._low)[:, 0], np.arange(1, len(draws) + 1)
        errors = self._scale[:, 0] * (~(values > knots) - guesses) / spans
        squares = (errors - (errors.cumsum() - errors) / counts) ** 2
        scatter = (0.25 + squares.cumsum() - squares) / counts
        horizons = np.array(bettors["horizons"])[:, None]
        self._stakes = (np.sqrt(2.0 * self._goal / (horizons * scatter)) / spans)[:, :, None]

    def rejects(self, m: Floats, starts: Floats, ends: Floats) -> Flags:
        """Whether the bet rejects each m, or one m in each cell of thresholds, at its worst."""
        upper = self._bet == UPPER
        at, other = (ends, starts) if upper else (starts, ends)
        failed = ~(self._values > at) if upper else self._values <= at
        terms = self._along("predicted", at) + self._scale * (failed - self._along("guess", other))
        terms = np.minimum(terms, self._high) if upper else np.maximum(terms, self._low)
        # Where the masses are not exact, m gives way to the least favourable mean that it allows.
        used, least, most, size, smallest, largest = self._masses
        known, true_size = (most, largest) if upper else (least, smallest)
        means = used + size / np.maximum(true_size, 1e-300) * np.maximum(m - known, 0.0)
        means = np.where(np.isnan(used), m, np.minimum(means, self._high))
        gains, worst = (
            (means - terms, self._high - means) if upper else (terms - means, means - self._low)
        )
        stakes = np.minimum(self._stakes, self._boldness / np.maximum(worst, 1e-300))
        wealth = np.logaddexp.reduce(np.log1p(stakes * gains).sum(axis=1), axis=0)
        return wealth - np.log(len(stakes)) >= self._goal

    def quantile_end(self, tail: float, window: Floats) -> float:
        """The end of the cells of thresholds that the bet leaves: the lower for the upper bet."""
        (start, end), edge = window, 0 if self._bet == UPPER else -1
        for _ in range(2):
            edges = np.linspace(start, end, _CELLS + 1)
            rejected = self.rejects(np.array([tail]), np.nextafter(edges[:-1], -np.inf), edges[1:])
            # The terms estimate nothing before the lower bound, nor at the upper one.
            rejected[-1 - edge] &= edges[-1 - edge] != window[-1 - edge]
            if rejected.all():
                return float(edges[-1 - edge])
            cell = np.flatnonzero(~rejected)[edge]
            start, end = edges[cell : cell + 2]
        return float((start, end)[edge])

    def _along(self, name: str, thresholds: Floats) -> Floats:
        if len(thresholds) == 1 and all(len(draw["knots"]) == 1 for draw in self._draws):
            return np.reshape([draw[name] for draw in self._draws], (-1, 1))
        rows = [np.interp(thresholds, draw["knots"], draw[name]) for draw in self._draws]
        return np.reshape(rows, (-1, len(thresholds)))
