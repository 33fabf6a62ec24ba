"""The step functions that enclose a monotone function between its evaluations."""

import numpy as np

from .._measure.arrays import Floats, Indices
from .._measure.measure import Measure
from .boxes import Boxes

# A volume this close to the level, in relative terms, counts as equal to it. Otherwise rounding
# would decide whether three atoms of 0.1 reach the level 0.3.
TIE = 1e-13
# Where masses are sampled, the boxes are taken in groups by increasing value. The total mass taken
# grows by this factor with each group.
_STRETCH = 2.0


class Envelope:
    """The least upper, or greatest lower, bound that evaluations set on an increasing function.

    It is constant on each box, so a quantile of it is a sum of box volumes, and bounds the
    same quantile of the function. Outside the domain it is infinite.
    """

    def __init__(self, measure: Measure, cap: int, upper: bool) -> None:
        self._upper = upper
        # A box's tag is the position of its value in this list.
        self._values = [np.inf if upper else -np.inf]
        self._corners: list[Floats] = []
        self.boxes = Boxes(measure, cap)

    def add(self, corner: Floats, value: float, reference_volume: float) -> None:
        """Record that the function is at most `value` below `corner` (at least, above it)."""
        slots = self.boxes.meeting(corner, below=self._upper)
        known = np.array(self._values)[self.boxes.tags[slots].astype(np.intp)]
        looser = known > value if self._upper else known < value
        self.boxes.carve(
            slots[looser], corner, self._upper, reference_volume, tag=len(self._values)
        )
        self._values.append(value)
        self._corners.append(corner)

    def table(self, level: float = 1.0) -> tuple[Floats, Floats]:
        """The sorted values, and for each a mass whose running sum errs on the safe side.

        For an upper envelope that sum is at most the mass where the function is at or under the
        value, and for a lower one at least. Sampled masses are sharp only up to `level`.
        """
        values, measure, cells = np.array(self._values), self.boxes.measure, self.boxes.cells
        order, tags = np.argsort(values, kind="stable"), self.boxes.tags.astype(np.intp)
        if measure.sampled:
            masses = np.diff(self._sampled(order.argsort()[tags], level), prepend=0.0)
        else:
            volumes = cells.volumes
            if measure.blocks:
                volumes = volumes + (-1.0 if self._upper else 1.0) * measure.errors(cells)
            masses = np.maximum(np.bincount(tags, volumes, len(values))[order], 0.0)
        if self._upper:
            # The last value is infinite, and so takes the rest.
            masses[-1] += 0.0 if measure.plain else max(1.0 - masses.sum(), 0.0)
        else:
            masses[0] += measure.outside
        return values[order], masses

    def quantile(self, level: float, strict: bool) -> float:
        """The least value at or under which the volume reaches `level` (exceeds it if `strict`)."""
        values, masses = self.table(level)
        needed = level * (1 + TIE if strict else 1 - TIE)
        found = float(values[np.searchsorted(np.cumsum(masses), needed)])
        if self.boxes.exact or not self._corners:
            return found
        # The cap on boxes may have skipped the cut of a call that bounds the quantile by itself.
        # Its orthant must hold more than is needed, so that no tie is left to rounding.
        tail = level * (1 + 2 * TIE if self._upper else 1 - 2 * TIE)
        alone = self.boxes.measure.known_sides(np.array(self._corners), tail)[self._upper]
        bounds = np.array(self._values[1:])[alone]
        return float(bounds.min(initial=found) if self._upper else bounds.max(initial=found))

    def draw_under(
        self, value: float, count: int, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Points of the law where the envelope is under the value, and its volume."""
        under = (np.array(self._values) < value)[self.boxes.tags.astype(np.intp)]
        volume = float(self.boxes.volumes @ under)
        return self.boxes.draw(count if volume else 0, rng, under), volume

    def _sampled(self, ranks: Indices, level: float) -> Floats:
        """A bound on the mass of the boxes up to each rank."""
        cells, measure, count = self.boxes.cells, self.boxes.measure, len(self._values)
        order = np.argsort(ranks, kind="stable")
        ceilings = np.cumsum(cells.volumes[order])
        sums, start, reach = np.zeros((3, count)), 0, level
        while start < len(order) and sums[1, -1] <= level:
            reach *= _STRETCH
            end = int(np.searchsorted(ceilings, reach, "right"))
            if end > start:
                stretch = order[start:end]
                sums += measure.running(cells.take(stretch), ranks[stretch], count, salt=count)
            start = end
        if self._upper:
            return np.maximum.accumulate(sums[1])
        rest = (cells.volumes + measure.errors(cells))[order[start:]]
        most = sums[2] + np.bincount(ranks[order[start:]], rest, count).cumsum()
        return np.minimum.accumulate(most[::-1])[::-1]
