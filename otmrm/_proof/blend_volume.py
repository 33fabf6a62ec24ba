"""Measure an enclosure that has a claim of convexity."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._measure.arrays import Indices
from .._measure.measure import Measure
from .blends import Bevel
from .box_volume import BoxVolume
from .enclosure import Enclosure
from .event import Event
from .orthants import Bounds
from .read_only import read_only
from .sampled_volume import CAP_SHARE, CutSearch, SampledVolume
from .volume import Volume

# Proposes bevels, each with the position of its output. It is only a search: the
# vertices of each bevel are proved again.
BevelSearch = Callable[[Volume, Enclosure, np.random.Generator], Iterable[tuple[int, Bevel]]]

# These constants were tuned. Bevels are sought for samples of at least this many coordinates.
_WORTH_BEVELS = 400_000


class BlendVolume(SampledVolume):
    """A sampled volume that keeps bevels, which spare most of its points a linear program."""

    # Each undecided point of the sample takes a few linear programs after each call.
    _undecided_a_box, _fewest = 0.005, 1000

    def __init__(
        self,
        measure: Measure,
        event: Event,
        cap: int,
        count: int,
        search: CutSearch,
        bevel_search: BevelSearch,
    ) -> None:
        super().__init__(measure, event, cap, count, search)
        self._bevel_search, self._beveled = bevel_search, 0

    def update(self, enclosure: Enclosure, first: int) -> Indices:
        bevels = self.enclosure.bevels if self.enclosure else ()
        return super().update(replace(enclosure, bevels=bevels), first)

    def _ready_for(self, intensity: float, rng: np.random.Generator) -> Enclosure:
        enclosure, boxes = super()._ready_for(intensity, rng), self.undecided
        if intensity * boxes.volume * boxes.measure.dimension < _WORTH_BEVELS:
            return enclosure
        if self._beveled < len(enclosure):
            # The search gets a stream of its own, from which it cannot foresee a sample.
            own = np.random.default_rng(rng.integers(2**63, size=2))
            proposed = self._bevel_search(read_only(self), read_only(enclosure), own)
            found = [(k, enclosure.blends[k].bevel(*each)) for k, each in proposed]
            enclosure = replace(enclosure, bevels=tuple((k, each) for k, each in found if each))
            self.enclosure, self._beveled = enclosure, len(enclosure)
        return enclosure


class PlainBlendVolume(BlendVolume):
    """The same for a plain model, whose calls also decide their own orthants exactly.

    With few inputs, those give narrower bounds than any sample.
    """

    def __init__(
        self, measure: Measure, event: Event, cap: int, count: int, **searches: Any
    ) -> None:
        super().__init__(measure, event, cap, count, **searches)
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
