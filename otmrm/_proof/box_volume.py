"""Measure an enclosure exactly, by cutting the orthant of each call out of boxes.

This suits a plain model, whose calls are themselves points of the cube.
"""

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import Measure
from .enclosure import Enclosure
from .envelope import Envelope
from .event import Event
from .frontier import feed
from .orthants import Orthants
from .sweep import sweep_bounds
from .volume import FEW_INPUTS, Staircases, Volume

# These constants were tuned. The events of a curve may together keep this many times the number of
# boxes that is allowed to a single event.
_CAPS = 2
# The most calls that are worth taking in at once. The smaller batch is for a quantile or a curve,
# where each call cuts several sets of boxes.
_BATCH, _SMALL_BATCH = 3000, 800
# For a quantile, the cap on the number of boxes is lowered beyond this many inputs.
_FEW_FOR_A_QUANTILE = 8
# Sampled masses are slow to read, so a batch of calls reads them this many times at most.
_SAMPLED_READINGS = 16


class BoxVolume(Volume):
    def __init__(self, measure: Measure, event: Event, cap: int, count: int = 1) -> None:
        """`count` is the number of events that are measured together, and share the `cap`."""
        few = FEW_INPUTS if event.tail is None else _FEW_FOR_A_QUANTILE
        super().__init__(measure, event, max(min(cap, _CAPS * cap // count), 1), few)
        self.boxes_fill_the_gap, self._cap, self._noisy = event.tail is None, cap, False
        # An unknown level lies between the quantiles of a lower and of an upper envelope.
        sides = () if event.tail is None else (False, True)
        self._envelopes = [Envelope(measure, self.undecided.boxes.cap, upper) for upper in sides]
        self.batch = _SMALL_BATCH if sides or count > 1 else _BATCH
        # The calls whose values lie inside the window, so that their side of the quantile is not
        # yet known. They cut the boxes once the window has narrowed enough to leave them out.
        self._waiting = self.cuts

    def update(self, enclosure: Enclosure, first: int) -> Indices:
        self._noisy = bool(enclosure.tolerance)
        return first + feed(self, self.batch, self.event.orthants(enclosure.orthants[0][first:]))

    def cut(self, new: Orthants) -> None:
        if not (tail := self.event.tail):
            return super().cut(new)
        ranking = np.argsort(new.least, kind="stable")
        rising, falling = new[ranking], new[ranking[::-1]]
        upper = self._narrowed(1, rising.tops, rising.most, tail)
        lower = self._narrowed(0, falling.bottoms, falling.least, tail)
        # The two ends cross only through rounding in the model, or through a contradiction of
        # monotonicity, which ends the run.
        self.window = min(lower, upper), max(lower, upper)

        self.cuts, rows = self.cuts.joined(new), self._waiting.joined(new)
        self.undecided.remove(rows, (lower, upper))
        self._waiting = rows[~np.logical_or(*rows.decisive((lower, upper)))]

    def known_sides(self, points: Floats) -> tuple[Flags, Flags]:
        """Some points lie on one side of a quantile whatever the model, unless it is noisy.

        These are the sets W- and W+ of Moutoussamy (2015), Proposition 5.4.
        """
        if self.event.tail is None or self._noisy or self.event.grid:
            return np.zeros(len(points), dtype=bool), np.zeros(len(points), dtype=bool)
        return self.undecided.measure.known_sides(points, self.event.tail)

    def staircases(self, enclosure: Enclosure) -> Staircases:
        return sweep_bounds(enclosure.orthants[0], self._cap, self.undecided.measure)

    @property
    def exact(self) -> bool:
        envelopes = self._envelopes
        return all(each.boxes.exact for each in envelopes) if envelopes else self.undecided.exact

    def draw_under(self, value: float, size: int, rng: np.random.Generator) -> tuple[Floats, float]:
        return self._envelopes[0].draw_under(value, size, rng)

    def _narrowed(self, end: int, corners: Floats, values: Floats, tail: float) -> float:
        """Add these rows to an envelope, and return the new lower (`end` 0) or upper (1) bound.

        The rows must be sorted so that those which bound the quantile most tightly come first.
        """
        envelope, bound, way = self._envelopes[end], self.window[end], 1.0 if end else -1.0
        # Values beyond an end of the window all prove the same thing, so they are clipped to it.
        # Adding the tightest values first splits fewer boxes.
        clipped = np.clip(values, *self.window)
        stride = 1 + len(values) // _SAMPLED_READINGS * self.undecided.measure.sampled
        for first in range(0, len(values), stride):
            rows = first + np.flatnonzero(way * values[first : first + stride] < way * bound)
            if not len(rows):
                break
            for row in rows:
                envelope.add(corners[row], clipped[row], tail)
            bound = way * min(way * bound, way * envelope.quantile(tail, self.event.strict))
        return bound
