"""The axis of an input that has no distribution: it is set to each of some values in turn."""

import numpy as np

from .._measure.arrays import Flags, Floats, to_cube
from .axes import Axis

# The first and the last value have these scores, so that they span about what a random input does.
_REACH = 1.5
# Scores are at least this far apart, however close the values.
_LEAST_GAP = 1e-9


def is_geometric(values: Floats) -> bool:
    """Whether increasing values are more evenly spaced on a logarithmic scale."""
    if values[0] <= 0.0 or len(values) < 3:
        return False
    linear, logarithmic = (np.diff(each) for each in (values, np.log(values)))
    return bool(np.ptp(logarithmic) / logarithmic.sum() < np.ptp(linear) / linear.sum())


class ParameterAxis(Axis):
    """Coordinates keep the order of the values exactly, and are no probabilities.

    They are smooth in the values, for the surrogate. Only the given values are ever proposed.
    """

    constant, has_atoms, error = False, False, 0.0

    def __init__(self, values: Floats, sign: float) -> None:
        """The values increase, and ``sign * value`` increases along the axis."""
        self._sign, self._geometric = sign, is_geometric(values)
        self._values = values[:: int(sign)]
        self._ends = self._scaled(self._values[[0, -1]])
        scores = np.maximum.accumulate(self._scores(self._values))
        scores += _LEAST_GAP * np.arange(len(values))
        self._places = to_cube(scores)
        self._edges = to_cube(0.5 * (scores[:-1] + scores[1:]))

    def physical(self, coordinates: Floats) -> Floats:
        return self._values[np.searchsorted(self._edges, coordinates)]

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        places = self._places[np.searchsorted(self._edges, coordinates)]
        return places, places

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        before, after = (
            np.searchsorted(self._sign * self._values, self._sign * values, side)
            for side in ("left", "right")
        )
        fences = np.concatenate([[0.0], self._places, [1.0]])
        between = to_cube(self._scores(values)).clip(
            np.nextafter(fences[before], 1.0), np.nextafter(fences[before + 1], 0.0)
        )
        places = np.where(before < after, fences[after], between)
        return places, places.copy()

    def supports(self, values: Floats) -> Flags:
        return np.isfinite(values)

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if self._geometric else values

    def _scores(self, values: Floats) -> Floats:
        first, last = self._ends
        return _REACH * (2.0 * (self._scaled(values) - first) / (last - first) - 1.0)
