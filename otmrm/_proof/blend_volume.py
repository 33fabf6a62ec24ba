"""Measure an enclosure that has a claim of convexity."""

from .._measure.arrays import Indices
from .._measure.measure import Measure
from .box_volume import BoxVolume
from .enclosure import Enclosure
from .event import Event
from .orthants import Bounds
from .sampled_volume import CAP_SHARE, CutSearch, SampledVolume


class BlendVolume(SampledVolume):
    """Each undecided point takes a few linear programs after each call, so fewer are kept."""

    _undecided_a_box, _fewest, _renewal = 0.004, 1000, 3.0

    def _is_due(self, calls: int) -> bool:
        """A sample without an undecided point is no reason to hurry, since that state can last."""
        return calls >= self._next_cuts


class PlainBlendVolume(BlendVolume):
    """The same for a plain model, whose calls also decide their own orthants exactly.

    With few inputs, those give narrower bounds than any sample.
    """

    def __init__(
        self, measure: Measure, event: Event, cap: int, count: int, search: CutSearch
    ) -> None:
        super().__init__(measure, event, cap, count, search)
        self._orthants = BoxVolume(measure, event, max(int(CAP_SHARE * cap), 1), count)

    def update(self, enclosure: Enclosure, first: int) -> Indices:
        rows = self._orthants.update(enclosure, first)
        self.window = _shared(self.window, self._orthants.window)
        self.cut(self.event.orthants(enclosure.orthants[0][rows]))
        super().update(enclosure, first)
        return rows

    @property
    def mass(self) -> Bounds:
        return _shared(super().mass, self._orthants.mass)


def _shared(first: Bounds, second: Bounds) -> Bounds:
    """What two intervals have in common. They are disjoint only if an assumption is false."""
    lower, upper = max(first[0], second[0]), min(first[1], second[1])
    return min(lower, upper), max(lower, upper)
