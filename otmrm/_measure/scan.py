"""Where a function of a Gaussian score jumps, bends or turns, so that no integral steps over it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .arrays import Flags, Floats
from .panels import FINEST, LAST, TO_SERIES, WHOLE_SCORES, nodes

# From scores to a row of numbers for each.
Curves = Callable[[Floats], Floats]

# A polynomial follows a curve if it comes this close, as a share of the curve's size.
_TOLERANCE = 1e-10
# Where a curve passes near 0, its size is held above this share of its usual one.
_LEAST_SIZE = 1e-2
# Each edge of a box is integrated over all the panels, so their number sets time and memory.
_MOST_PANELS = 3000
# Tried in turn until the panels are few enough: the score beyond which the curves are given up,
# and the share of their size up to which a roughness is left to the integral's own estimate.
_ATTEMPTS = ((np.inf, 1e-5), (8.0, 1e-5), (7.0, 1e-4), (6.0, 1e-3), (5.0, 1e-2))
# Tuned: a roughness that halving leaves at this share is noise, if the nodes show this share of it.
_PERSISTENT, _SHOWN = 0.6, 0.03
# Halving that ends under this width has closed in on a jump or a kink.
_POINTED = 1e-4
# A jump is held this far from the next panels, which is more than the noise on its position.
_CLEARANCE = 1e-10
# A smaller change, as a share of a curve's size, may be the noise of a quantile function.
_LEAST_CHANGE = 1e-9
# Each narrows a turn fourfold, which takes it from the gap between two nodes to under 1e-7.
_ZOOMS = 11
# To verify a law takes up to a tenth of a second.
_MOST_REGIMES = 24


class Grid(NamedTuple):
    """Scores to scan: some evenly spread in probability, and others in score, for the tails."""

    by_probability: int
    by_score: int
    reach: float
    # Further scores, at which a regime is suspected.
    suspects: Floats = np.empty(0)

    def scores(self) -> Floats:
        middles = (np.arange(self.by_probability) + 0.5) / self.by_probability
        tails = np.linspace(-self.reach, self.reach, self.by_score)
        suspects = self.suspects[np.abs(self.suspects) < self.reach]
        return np.sort(np.concatenate([special.ndtri(middles), tails, suspects]))

    def caveat(self, subject: str) -> str:
        return (
            f"has {subject} that was scanned at {self.by_probability + self.by_score:,} points, so "
            f"that a regime of probability under {1.0 / self.by_probability:.0e} could be missed"
        )


class Scan:
    """Panels on which polynomials follow the curves, at their nodes and at every scanned score.

    `breaks` are their ends. Each jump has a panel of its own, too thin to matter. Beyond the score
    `reach` nothing is known. `noise` gives the share of their size by which the curves may be off,
    and `known` are breaks that a scan need not find. Without a `size`, each curve has its own.
    """

    def __init__(
        self,
        curves: Curves,
        grid: Grid,
        noise: Callable[[Floats], Floats],
        known: Floats = WHOLE_SCORES,
        size: float | None = None,
    ) -> None:
        self._curves, self._noise, self._scores = curves, noise, grid.scores()
        self._values = self._read(self._scores)
        self._least = size or _LEAST_SIZE * np.median(np.abs(self._values), axis=0)
        known = np.union1d(known, WHOLE_SCORES)
        for reach, self._roughness in _ATTEMPTS:
            self.reach = min(reach, grid.reach)
            # Halving leaves a cascade of panels around a jump, which a second pass does without.
            if (breaks := self._halve(known, 0.25 * FINEST)) is None:
                continue
            breaks = self._halve(np.union1d(known, _spots(breaks)), FINEST)
            if breaks is not None and len(breaks) <= _MOST_PANELS:
                self.breaks = breaks
                return
        raise ValueError(
            f"it changes too often to be followed on {_MOST_PANELS:,} stretches of the first input"
        )

    def _read(self, scores: Floats) -> Floats:
        """The curves, and one more that tells where they have no value."""
        values = self._curves(scores)
        missing = ~np.isfinite(values).all(axis=1, keepdims=True)
        return np.hstack([np.where(missing, 0.0, values), missing])

    def _halve(self, breaks: Floats, finest: float) -> Floats | None:
        found, inside = [breaks], breaks[np.abs(breaks) <= self.reach]
        starts, widths = inside[:-1], np.diff(inside)
        before = np.full((len(starts), self._values.shape[1]), np.inf)
        while len(starts):
            if len(starts) > _MOST_PANELS:
                return None
            rough, errors = self._judge(starts, widths, before)
            rough &= widths > finest
            halves = 0.5 * widths[rough]
            found.append(starts[rough] + halves)
            starts = np.column_stack([starts[rough], found[-1]]).ravel()
            widths, before = halves.repeat(2), errors[rough].repeat(2, axis=0)
        return np.unique(np.concatenate(found))

    def _judge(self, starts: Floats, widths: Floats, before: Floats) -> tuple[Flags, Floats]:
        """Which panels to halve, and each curve's error on them, given that `before` a halving."""
        values = self._read(nodes(starts, widths).ravel())
        values = values.reshape(len(starts), -1, values.shape[1])
        series = TO_SERIES.T @ values
        shown = np.abs(series[:, -LAST:]).max(axis=1)
        errors = shown.copy()
        firsts, lasts = np.searchsorted(self._scores, [starts, starts + widths])
        for panel in np.flatnonzero(firsts < lasts):
            rows = slice(firsts[panel], lasts[panel])
            local = 2.0 * (self._scores[rows] - starts[panel]) / widths[panel] - 1.0
            fitted = chebyshev.chebvander(local, series.shape[1] - 1) @ series[panel]
            errors[panel] = np.maximum(
                shown[panel], np.abs(fitted - self._values[rows]).max(axis=0)
            )
        sizes = np.maximum(np.abs(values).max(axis=1), self._least)
        followed = errors <= sizes * (_TOLERANCE + self._noise(starts + 0.5 * widths))[:, None]
        noisy = (errors >= _PERSISTENT * before) & (shown >= _SHOWN * errors)
        return ~(followed | (noisy & (errors <= self._roughness * sizes))).all(axis=1), errors


def _spots(breaks: Floats) -> Floats:
    """The ends of each run of narrowest panels at the bottom of a cascade."""
    widths = np.pad(np.diff(breaks), 1, constant_values=np.inf)
    # Widths differ by factors of two, or else by rounding.
    narrowest = widths[1:-1] < np.minimum(1.5 * np.minimum(widths[:-2], widths[2:]), _POINTED)
    steps = np.diff(np.pad(narrowest.astype(int), 1))
    return (breaks - _CLEARANCE * steps)[steps != 0]


def regimes(breaks: Floats, reach: float) -> Floats:
    """A score in each panel that a scan added, or in some of them if they are many."""
    widths = np.diff(breaks)
    middles = breaks[:-1] + 0.5 * widths
    added = middles[(widths > FINEST) & (widths < 1.0) & (np.abs(middles) < reach)]
    return added[:: len(added) // _MOST_REGIMES + 1]


def with_turns(curves: Curves, breaks: Floats) -> Floats:
    """The breaks, and the scores at which a curve turns back.

    A narrow law that moves along a smooth curve passes a value near a turn only briefly.
    """
    scores = np.unique(nodes(breaks[:-1], np.diff(breaks))[:, :-1])
    brackets = []
    for column, values in enumerate(curves(scores).T):
        changes = np.diff(values)
        moves = np.flatnonzero(np.abs(changes) > _LEAST_CHANGE * np.abs(values[1:]))
        ways = np.sign(changes[moves])
        # A top that is level over several nodes cannot be missed.
        for turn in np.flatnonzero((ways[:-1] != ways[1:]) & (np.diff(moves) <= 2)):
            brackets.append((scores[moves[turn]], scores[moves[turn + 1] + 1], ways[turn], column))
    if not brackets:
        return breaks
    lows, highs, ways, columns = np.array(brackets).T
    rows = np.arange(len(lows))
    for _ in range(_ZOOMS):
        trials = np.linspace(lows, highs, 9, axis=1)
        values = curves(trials.ravel()).reshape(*trials.shape, -1)[rows, :, columns.astype(int)]
        # This also stops at a NaN, where a parameter has left its range.
        best = (ways[:, None] * values).argmax(axis=1)
        lows, highs = (trials[rows, np.clip(best + step, 0, 8)] for step in (-1, 1))
    turns = np.unique(trials[rows, best])
    places = np.searchsorted(breaks, turns).clip(1)
    earlier = np.maximum(breaks[places - 1], np.append(-np.inf, turns[:-1]))
    return np.union1d(breaks, turns[np.minimum(turns - earlier, breaks[places] - turns) > 1e-7])
