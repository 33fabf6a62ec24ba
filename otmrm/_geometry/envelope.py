"""The step functions that enclose a monotone function between its evaluations."""

import numpy as np

from .arrays import Floats
from .boxes import Boxes

# A volume this close to the level, in relative terms, is equal to it: atoms of 0.1 reach 0.3.
TIE = 1e-13


class Envelope:
    """The least upper, or greatest lower, bound that evaluations set on an increasing function.

    It is constant on each box, so a quantile of it is a sum of box volumes, and bounds the
    same quantile of the function.
    """

    def __init__(self, dimension: int, cap: int, upper: bool) -> None:
        self._upper = upper
        # A box's label is the position of its value in this list.
        self._values = [np.inf if upper else -np.inf]
        self.boxes = Boxes(dimension, cap)

    def add(self, corner: Floats, value: float, stake: float) -> None:
        """Record that the function is at most `value` below `corner` (at least, above it)."""
        slots = self.boxes.meeting(corner, below=self._upper)
        known = np.array(self._values)[self.boxes.labels[slots].astype(np.intp)]
        looser = known > value if self._upper else known < value
        self.boxes.carve(slots[looser], corner, self._upper, stake, label=len(self._values))
        self._values.append(value)

    def quantile(self, level: float, strict: bool) -> float:
        """The least value at or under which the volume reaches `level` (exceeds it if `strict`)."""
        values = np.array(self._values)
        volumes = np.bincount(self.boxes.labels.astype(np.intp), self.boxes.volumes, len(values))
        order = np.argsort(values, kind="stable")
        needed = level * (1 + TIE if strict else 1 - TIE)
        return float(values[order[np.searchsorted(np.cumsum(volumes[order]), needed)]])

    def draw_under(
        self, value: float, count: int, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Uniform points of the set where the envelope is under the value, and its volume."""
        under = (np.array(self._values) < value)[self.boxes.labels.astype(np.intp)]
        volume = float(self.boxes.volumes @ under)
        return self.boxes.draw(count if volume else 0, rng, under), volume
