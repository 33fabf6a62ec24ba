"""The Normal scores of a measure, in which an integral against it has a smooth weight."""

import numpy as np
from scipy import special

from ..._measure.arrays import Floats
from .maps import Map
from .measures import Diffuse, landmarks
from .numerics import TINY, bracket

# Scores are inverted to within this, which is a little over their rounding.
_TOLERANCE = 1e-13


class Scores(Map):
    """From a standard Normal variable to one that follows the measure."""

    def __init__(self, measure: Diffuse) -> None:
        self._measure, self._nodes = measure, landmarks(measure)
        self.total = float(measure.enclose()[1])
        self._heights = np.maximum.accumulate(self.of(self._nodes))

    def of(self, values: Floats) -> Floats:
        return self.inverse(values, np.zeros(len(values)))

    def forward(self, points: Floats) -> Floats:
        tolerances = np.full(len(points), _TOLERANCE)
        return bracket(self.of, points, self._nodes, self._heights, tolerances)[1]

    def inverse(self, values: Floats, way: Floats) -> Floats:
        far = np.full(len(values), np.inf)
        tails = self._measure.mass(
            np.append(-far, values), np.append(values, far), np.append(way, -way)
        )
        under, over = special.ndtri(np.clip(tails / self.total, TINY, 1.0)).reshape(2, -1)
        return np.where(under <= over, under, -over) + way * _TOLERANCE
