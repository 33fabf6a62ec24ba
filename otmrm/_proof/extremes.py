"""Read `after` at outputs that lie beyond the finite ones that the code has given.

The formula is checked over the range of those finite outputs only. An infinite output may make it
overflow, and a tolerance may carry an output past a pole or a turning point. So each such reading
is tested at its own point, and is NaN, which proves nothing, unless it can be trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Flags, Floats

# Two finite stand-ins for infinity. Their fourth powers do not overflow, and their square and
# cube roots are exact.
_NEAR, FAR = 2.0**168, 2.0**240
# A formula that is larger than this at both of them is taken to diverge.
_DIVERGING = 1e15
# If the formula has no value at an infinite output for this many points, it is not tried at the
# other points.
_TRIED = 32
# Two values that differ by less than this share of their size are equal.
_ROUNDING = 1e-9
# The shares of the way from the edge of the checked range at which the formula is read. The last
# step is short, to show the slope at the end.
_STEPS = (0.0, 0.25, 0.5, 0.75, 0.999, 1.0)


@dataclass(frozen=True)
class ExtremeReader:
    """Evaluates `after` at any outputs of the code, even infinite ones.

    `seen` holds the outputs that the calls have given. `ways` is +1 for each output with which
    `after` increases, and -1 for the others.
    """

    after: Callable[[Floats, Floats], Floats]
    ways: Floats
    seen: Floats

    def bound(self, inputs: Floats, outputs: Floats, side: float) -> Floats:
        """A lower (`side` 1) or upper (-1) bound on `after`, from such bounds on the outputs.

        It is NaN if the formula turns back between the range of the outputs seen and these outputs.
        """
        values = self._end(inputs, outputs, side)
        for column, edge in enumerate(self._nearest_seen(outputs).T):
            wanted = outputs[:, column]
            if len(rows := np.flatnonzero(np.isfinite(wanted) & (wanted != edge))):
                table, path = outputs[rows], []
                for share in _STEPS:
                    table[:, column] = (1.0 - share) * edge[rows] + share * wanted[rows]
                    path.append(side * self._end(inputs[rows], table, side))
                steady = _at_least(np.array(path[:-1]), np.array(path[1:])).all(axis=0)
                values[rows[~steady]] = np.nan
        return values

    def span(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest reading. They differ only where an output is infinite."""
        values, infinite = np.empty((2, len(inputs))), np.isinf(outputs).any(axis=1)
        values[:, ~infinite] = self.after(inputs[~infinite], outputs[~infinite])
        if infinite.any():
            readings = self._at_infinity(inputs[infinite], outputs[infinite])
            values[:, infinite] = np.fmin(*readings), np.fmax(*readings)
        return values[0], values[1]

    def pulls(self, outputs: Floats) -> Floats:
        """+1 for an infinite output that raises `after`, -1 for one that lowers it, else 0."""
        return np.where(np.isinf(outputs), np.sign(outputs) * self.ways, 0.0)

    def _end(self, inputs: Floats, outputs: Floats, side: float) -> Floats:
        return self.span(inputs, outputs)[int(side < 0.0)]

    def _nearest_seen(self, outputs: Floats) -> Floats:
        """Clip each output to the range of the finite values seen for it, or to 1 if none was."""
        columns = [column[np.isfinite(column)] for column in self.seen.T]
        ends = [(column.min(), column.max()) if len(column) else (1.0, 1.0) for column in columns]
        return outputs.clip(*np.transpose(ends))

    def _at_infinity(self, inputs: Floats, outputs: Floats) -> Floats:
        """Two readings: the formula's own value at infinity, and its limit at large outputs.

        The first is NaN for ``u / (1 + u)``, and the second for ``log(u)``, which grows too slowly.
        """
        pulls, signs = self.pulls(outputs), np.sign(outputs)
        # Nothing says which of two infinite outputs is the larger. So the formula is read twice:
        # with the outputs that lower it as the larger ones, then with those that raise it.
        low, high = (
            self.after(inputs, np.where(pulls, signs * np.where(pulls == way, FAR, _NEAR), outputs))
            for way in (-1.0, 1.0)
        )
        limit = np.where(_at_least(low, high) & _at_least(high, low), low, np.nan)
        limit[np.minimum(low, high) > _DIVERGING] = np.inf
        limit[np.maximum(low, high) < -_DIVERGING] = -np.inf
        own, trend = self._own_value(inputs, outputs), pulls.max(axis=1) + pulls.min(axis=1)
        # If neither reading exists and the formula is still moving one way, its limit lies
        # somewhere between its last value and infinity.
        moving = np.isnan(own) & np.isnan(limit) & (trend != 0.0) & (low < high)
        moving &= np.isfinite(low) & np.isfinite(high)
        own[moving] = trend[moving] * np.inf
        limit[moving] = np.where(trend > 0.0, high, low)[moving]
        readings = np.array([own, limit])
        # A reading is dropped if it lies on the wrong side of the value at a finite output, since
        # that shows that the formula has overflowed.
        for way in (-1.0, 1.0):
            rows = (pulls == way).any(axis=1)
            finite = np.where(pulls == way, self._nearest_seen(outputs), outputs)
            start, kept = way * self._own_value(inputs[rows], finite[rows]), readings[:, rows]
            readings[:, rows] = np.where(
                _at_least(way * kept, start) | np.isnan(start), kept, np.nan
            )
        return readings

    def _own_value(self, inputs: Floats, outputs: Floats) -> Floats:
        """Evaluate `after` at these outputs, or give up if the first rows all have no value.

        Some formulas raise an error at every infinite output. Finding that out for each row would
        take one evaluation per row.
        """
        many = len(inputs) > _TRIED and np.isinf(outputs).any(axis=1).all()
        if many and np.isnan(self.after(inputs[:_TRIED], outputs[:_TRIED])).all():
            return np.full(len(inputs), np.nan)
        return self.after(inputs, outputs)


def _at_least(first: Floats, second: Floats) -> Flags:
    """Up to rounding, and False for NaN."""
    return np.asarray((first >= second) | np.isclose(first, second, _ROUNDING, 0.0))
