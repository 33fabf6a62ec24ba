"""The interval, recomputed from the labels. See "How the risks add up" in doc/theory.rst."""

import itertools
from collections.abc import Callable

import numpy as np

from .bets import LOWER, UPPER, USUAL_BETTORS, Terms, audit_wealth, read_rounds
from .journal import StandingRun
from .labels import Labels
from .question import Asked, Flags, Floats

# A search for an end makes so many passes, each on a grid of this size.
_PASSES, _GRID = 8, 33


class Intervals:
    """Rows have a lower and an upper end for each event. Those of a quantile are margins."""

    def __init__(
        self, run: StandingRun, asked: Asked, labels: Labels, certain: Floats, whole: Floats
    ) -> None:
        """A quantile's tail is a share of a probability that lies between the ends of `whole`."""
        self._asked, self._certain, self._whole = asked, certain, whole
        self._nested = asked.parameter is None or not run.tolerance
        self._outside = run.statement.get("outside", float(bool(run.domain.get("limits"))))
        self.bettors = run.statement.get("bettors", USUAL_BETTORS)
        self.rounds = read_rounds(run.entries, labels, len(asked.events))
        first = sum(len(each.slots) for own in self.rounds for each in own)
        least, most = labels.least[first:], labels.most[first:]
        terms = (entry for entry in run.entries if "draw" in entry)
        # A curve bets on no term. Nor does any run on a term whose range is a single value, or
        # that lacks the bounds on its masses although they were sampled.
        self._terms = [
            (entry["draw"], entry["overturned"], low if low == high else np.nan)
            for entry, low, high in zip(terms, least, most, strict=False)
            if entry["draw"]["low"] < entry["draw"]["high"]
            and len(asked.events) == 1
            and ("masses" in entry["draw"] or not run.statement.get("sampled"))
        ]

    def rows(self, risk: float, stated: Floats | None, searching: bool) -> Floats:
        """Each side has that risk. Unless it is `searching`, it only tries the `stated` ends."""
        risks = self._asked.risks(risk / (2 if self._terms and self.rounds[0] else 1))
        tried = np.empty(0) if stated is None else stated.ravel()
        if not self._asked.is_probability:
            return np.array([[self._quantile_end(end, risks[0], tried) for end in (0, 1)]])
        ends = itertools.product(self._asked.events, (0, 1))
        rows = np.reshape(
            [self._probability_end(*e, risks[e[0]], tried, searching) for e in ends], (-1, 2)
        )
        if not self._nested:
            return rows
        # A lower end holds for the events around its own, and an upper end for those inside.
        for inner, outer in itertools.permutations(self._asked.events, 2):
            if self._asked.lies_inside(inner, outer):
                rows[outer, 0] = max(rows[outer, 0], rows[inner, 0])
                rows[inner, 1] = min(rows[inner, 1], rows[outer, 1])
        return rows

    def _probability_end(
        self, event: int, end: int, risk: float, tried: Floats, searching: bool
    ) -> float:
        bet, tests = UPPER if end else LOWER, list[Callable[[Floats], Flags]]()
        if self.rounds[event]:
            wealth = audit_wealth(self.rounds[event], bet, self.bettors)
            tests.append(lambda m: wealth(m) >= -np.log(risk))
        if self._terms:
            terms, level = self._bets_on_terms(bet, risk), np.zeros(1)
            tests.append(lambda m: terms.rejects(m - self._outside * end, level, level))
        # The further from the inside of the interval, the more the bet wins. A stated end may lie
        # on the very edge, so it is tried a little further out.
        found, other = self._certain[event, end], self._certain[event, 1 - end]
        tried = tried + np.sign(found - other) * 1e-9 * tried
        for _ in range(_PASSES if searching else 1):
            grid = np.append(np.linspace(found, other, _GRID if searching else 2), tried)
            grid = grid[(min(found, other) <= grid) & (grid <= max(found, other))]
            grid = np.sort(grid)[:: -1 if end else 1]
            count = _leading(np.any([np.zeros(len(grid)), *(test(grid) for test in tests)], axis=0))
            found, other = grid[max(count - 1, 0)], grid[min(count, len(grid) - 1)]
        return float(found)

    def _quantile_end(self, end: int, risk: float, tried: Floats) -> float:
        """The upper bet shows that too little lies under a threshold, and gives the lower end."""
        bet, window, rounds = LOWER if end else UPPER, self._certain[0], self.rounds[0]
        ends = [window[end]]
        if rounds:
            # With no level between two thresholds, a test at one holds for all since the last.
            inside = np.unique(np.concatenate([*(each.levels for each in rounds), tried]))
            inside = inside[(window[0] < inside) & (inside < window[1])]
            thresholds = np.append(window[0], inside)[:: -1 if end else 1]
            wealth = audit_wealth(rounds, bet, self.bettors, thresholds)(
                np.array(self._asked.tail * self._whole[end])
            )
            ends += list(thresholds[: _leading(wealth >= -np.log(risk) - 1e-9)])
        if self._terms and np.isfinite(window).all():
            tail = self._asked.tail - self._outside * (1 - end)
            ends.append(self._bets_on_terms(bet, risk).quantile_end(tail, window))
        return float(min(ends) if end else max(ends))

    def _bets_on_terms(self, bet: int, risk: float) -> Terms:
        draws, overturned, values = zip(*self._terms, strict=True)
        # See "Presumed failures" in doc/theory.rst.
        left_out = np.array(overturned) & (bet == LOWER)
        if bet == UPPER and not self._asked.is_probability:
            left_out = np.logical_or.accumulate(overturned)
        rows = np.flatnonzero(~left_out)
        return Terms([draws[i] for i in rows], np.array(values)[rows], bet, self.bettors, risk)


def _leading(flags: Flags) -> int:
    """How many of the flags are true before the first that is false."""
    return int(np.argmin(np.append(flags, False)))
