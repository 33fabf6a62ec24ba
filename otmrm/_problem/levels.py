"""Several thresholds on one output, as levels of one oriented value."""

from collections.abc import Sequence

import numpy as np

from .._measure.arrays import Floats
from .._model.events import Comparison


class Levels:
    """The oriented value is the margin to the middle threshold.

    It is at most `levels[k]` exactly where comparison k holds, whatever the rounding. The
    comparisons must all be on the same side of their thresholds, and no two may be the same event.
    """

    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self._sign, edges = comparisons[0].sign, np.array([each.edge for each in comparisons])
        order = np.argsort(edges)
        signed = self._sign * np.array([each.threshold for each in comparisons])[order]
        self._origin = min(signed[(len(signed) - 1) // 2 : len(signed) // 2 + 1], key=abs)
        self._edges, self._sorted = edges[order], signed - self._origin
        for index in range(1, len(signed)):
            above = np.nextafter(self._sorted[index - 1], np.inf)
            self._sorted[index] = max(self._sorted[index], above)
        self.levels: Floats = self._sorted[np.argsort(order)]

    def orient(self, outputs: Floats) -> Floats:
        signed = self._sign * outputs[:, 0]
        # Rounding must not carry an output across a threshold.
        first = np.searchsorted(self._edges, signed)
        least = np.append(-np.inf, np.nextafter(self._sorted, np.inf))[first]
        return np.clip(signed - self._origin, least, np.append(self._sorted, np.inf)[first])
