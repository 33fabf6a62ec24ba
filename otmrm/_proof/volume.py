"""Measure what an enclosure proves of one event."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import ROUNDING, Measure
from .enclosure import Enclosure
from .event import Event
from .orthants import Bounds, Orthants
from .undecided import UndecidedSet
from .volume_sample import VolumeSample

# Under this volume, calls would go ever deeper into the tails of a model that never fails.
_NEGLIGIBLE_VOLUME = 1e-30
# Beyond this many inputs, it costs too many calls to treat each input by itself, and boxes decide
# little of the volume.
FEW_INPUTS = 12

# Sorted thresholds, and a lower and an upper bound on the volume under each. There is one more
# pair of bounds than thresholds: pair i holds from threshold i - 1 up to, but not at, threshold i.
Staircases = tuple[Floats, Floats, Floats]


def shares_of(share: float, whole: Bounds | None) -> Bounds:
    """Bounds on that share of a volume. None stands for the whole cube."""
    if whole is None:
        return share, share
    return share * whole[0] * (1.0 - ROUNDING), share * whole[1] * (1.0 + ROUNDING)


class Volume(ABC):
    """Certain bounds on the volume of an event, or on its level if that is what is unknown.

    Every volume keeps boxes, from which the orthants that are proved failed or safe are cut. Random
    points are drawn in those boxes, so they hold at least all that is undecided.
    """

    readable: ClassVar[tuple[str, ...]] = (
        *("event", "window", "level", "mass", "scale", "undecided", "undecided_at", "cuts"),
        *("known_sides", "enclose", "exhausted", "draw_under", "search_sample", "condition"),
    )
    # Whether the mass of the boxes is exactly the gap between the bounds.
    boxes_fill_the_gap = False
    # The volume of the condition, if the event has one and its tail is a share of that.
    condition: "Volume | None" = None

    def __init__(self, measure: Measure, event: Event, cap: int, few: int = FEW_INPUTS) -> None:
        """Beyond `few` inputs, the `cap` on the number of boxes is lowered."""
        size = measure.dimension
        # One cut may make a box for each input.
        cap = min(cap, max(int(cap * (few / size) ** 2), 4 * size))
        self.event, self.undecided = event, UndecidedSet(event.measure(measure), cap)
        # The values between which the level of the event is proved to lie.
        self.window = event.window
        # The orthants that were given to the boxes, and the model's inputs at the free cuts, which
        # are the cuts that were not made at a call.
        self.cuts, self.free_inputs = Orthants.none(size), list[Floats]()
        # A sample of the undecided points for strategies to aim at, if the volume keeps one.
        self.search_sample: VolumeSample | None = None
        self._latest_set: tuple[object, UndecidedSet] | None = None

    @abstractmethod
    def update(self, enclosure: Enclosure, first: int) -> Indices:
        """Take in the calls of the enclosure from row `first` on. Return the rows that it used."""

    @abstractmethod
    def known_sides(self, points: Floats) -> tuple[Flags, Flags]:
        """Which points of the boxes are known to be failed, and which safe, without a call."""

    @abstractmethod
    def staircases(self, enclosure: Enclosure) -> Staircases:
        """Bounds on the volume under any threshold, and not only under the event's level."""

    @property
    @abstractmethod
    def exact(self) -> bool:
        """Whether the bounds are the best that the calls allow."""

    def cut(self, new: Orthants) -> None:
        """Take in what is proved at some points. An infinite value may stand for a side."""
        self.cuts = self.cuts.joined(new)
        self.undecided.remove(new, self.window)

    def enclose(self, points: Floats, window: Bounds) -> tuple[Floats, Floats]:
        """The least and the most that the value can be at points of the boxes.

        The window is that of an `Enclosure`. By default nothing is known there. A volume whose
        boxes hold decided points overrides this.
        """
        return np.full(len(points), -np.inf), np.full(len(points), np.inf)

    def draw_under(self, value: float, size: int, rng: np.random.Generator) -> tuple[Floats, float]:
        """Points at which the model may be under the value, and the volume of all such points."""
        undecided = self.undecided_at(value)
        return undecided.draw(size, rng), undecided.volume

    @property
    def level(self) -> float:
        """The calls whose values are at most this one are known to be failed."""
        return self.event.level if self.event.grid else self.window[0]

    @property
    def mass(self) -> Bounds:
        """Bounds on the volume of the event."""
        return self.undecided.bounds

    @property
    def tails(self) -> Bounds:
        """Bounds on the volume that the event has at its unknown level."""
        return shares_of(self.event.tail or 0.0, self.condition.mass if self.condition else None)

    @property
    def scale(self) -> float:
        """The size of the volumes that matter: a quantile's tail, or else the upper bound."""
        return self.tails[1] or self.mass[1]

    @property
    def seems_empty(self) -> bool:
        """Whether the calls prove every point that was looked at to lie outside the event."""
        return self.mass[1] <= _NEGLIGIBLE_VOLUME

    def exhausted(self, resolution: float) -> bool:
        """Whether no call can usefully narrow the bounds, given the accuracy of the input laws."""
        found = self.event.tail is not None and self.window[0] == self.window[1]
        found = self.event.grid.pins(self.window) if self.event.grid else found
        floor = max(_NEGLIGIBLE_VOLUME, 4 * resolution)
        return found or self.undecided.negligible or self.undecided.volume <= floor

    def undecided_at(self, threshold: float) -> UndecidedSet:
        """The set in which the cuts do not tell whether values are at most the threshold."""
        cuts, own = self.cuts, self.undecided
        if np.array_equal(cuts.decisive(self.window), cuts.decisive((threshold, threshold))):
            return own
        if self._latest_set is None or self._latest_set[0] != (threshold, len(cuts)):
            other = UndecidedSet.after(cuts, threshold, own.boxes.cap, own.measure)
            self._latest_set = (threshold, len(cuts)), other
        return self._latest_set[1]
