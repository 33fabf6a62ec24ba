"""The certain bounds on a probability, and on a quantile."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from .._measure.arrays import Floats
from .._measure.measure import Measure
from .enclosure import Enclosure
from .envelope import Envelope
from .undecided import UndecidedSet

Bounds = tuple[float, float]

# Under this volume, calls would go ever deeper into the tails of a model that never fails.
_NEGLIGIBLE_VOLUME = 1e-30
# Beyond this many inputs, each costs too much to be treated by itself, and boxes decide little.
FEW_INPUTS = 12
# The same for the boxes of a quantile. Both were tuned.
_FEW_FOR_A_QUANTILE = 8
# Sampled masses are slow to read, so a batch of evaluations reads them this many times at most.
_SAMPLED_READINGS = 16


class CertainBounds(ABC):
    """Certain bounds on a quantity, kept up to date with the set that can still move them."""

    # Values up to the first threshold are failed; other values from the second on are safe.
    window: Bounds = (0.0, 0.0)
    # The most evaluations worth taking in at once. It was tuned.
    batch: ClassVar[int]
    readable: ClassVar[tuple[str, ...]] = ("window",)

    # Beyond this many inputs the cap on boxes falls.
    few_inputs: ClassVar[int] = FEW_INPUTS

    def __init__(self, measure: Measure, cap: int) -> None:
        size = measure.dimension
        # One cut may make a box for each input.
        cap = min(cap, max(int(cap * (self.few_inputs / size) ** 2), 4 * size))
        self.undecided = UndecidedSet(measure, cap)

    @abstractmethod
    def add(self, new: Enclosure) -> None:
        """Take in evaluations. An infinite value may stand for a sign."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """The bounds, in the user's orientation."""

    @property
    def exact(self) -> bool:
        """Whether the bounds are the best that the evaluations allow."""
        return self.undecided.exact

    @property
    def scale(self) -> float:
        """The size of the volumes that matter."""
        return self.undecided.upper

    def exhausted(self, resolution: float) -> bool:
        """Whether no call can usefully narrow the bounds."""
        floor = max(_NEGLIGIBLE_VOLUME, 4 * resolution)
        return self.undecided.negligible or self.undecided.volume <= floor


class ProbabilityBounds(CertainBounds):
    """The volume where the values are at most 0."""

    batch = 3000

    def add(self, new: Enclosure) -> None:
        self.undecided.remove(new, self.window)

    @property
    def bounds(self) -> Bounds:
        return self.undecided.bounds


class QuantileBounds(CertainBounds):
    """The quantile of the model at a level.

    The mirror image of "the least t with F(t) >= level" has a strict inequality.
    """

    # Its evaluations cut three sets of boxes, two of which never shrink.
    batch = 800
    readable = ("window", "order", "draw_under")
    few_inputs = _FEW_FOR_A_QUANTILE

    def __init__(self, measure: Measure, cap: int, order: float, mirrored: bool) -> None:
        super().__init__(measure, cap)
        dimension, cap = measure.dimension, self.undecided.boxes.cap
        self.order, self._mirrored = order, mirrored
        self.window = (-np.inf, np.inf)
        self._floor = Envelope(measure, cap, upper=False)
        self._ceiling = Envelope(measure, cap, upper=True)
        # Evaluations between the bounds, which cut the undecided set once a bound passes them.
        corners = np.empty((0, dimension))
        self._waiting = Enclosure.of(corners, corners, np.empty(0))

    def add(self, new: Enclosure) -> None:
        ranking = np.argsort(new.least, kind="stable")
        rising, falling = new[ranking], new[ranking[::-1]]
        upper = self._press(self._ceiling, rising.tops, rising.most, self.window[1])
        lower = self._press(self._floor, falling.bottoms, falling.least, self.window[0])
        # They cross only by rounding in the model, or by a contradiction that ends the run.
        self.window = min(lower, upper), max(lower, upper)

        rows = self._waiting.joined(new)
        self.undecided.remove(rows, (lower, upper))
        self._waiting = rows[~np.logical_or(*rows.decisive((lower, upper)))]

    def _press(self, envelope: Envelope, corners: Floats, values: Floats, bound: float) -> float:
        """The bound once the envelope has taken the rows, of which the tightest come first."""
        # Beyond a bound all values are alike, and taking the tightest first splits fewer boxes.
        clipped = np.clip(values, *self.window)
        way, strict = (1.0 if envelope is self._ceiling else -1.0), self._mirrored
        stride = 1 + len(values) // _SAMPLED_READINGS * self.undecided.measure.sampled
        for first in range(0, len(values), stride):
            rows = first + np.flatnonzero(way * values[first : first + stride] < way * bound)
            if not len(rows):
                break
            for row in rows:
                envelope.add(corners[row], clipped[row], self.order)
            bound = way * min(way * bound, way * envelope.quantile(self.order, strict))
        return bound

    @property
    def bounds(self) -> Bounds:
        return (-self.window[1], -self.window[0]) if self._mirrored else self.window

    @property
    def scale(self) -> float:
        return self.order

    def draw_under(self, value: float, size: int, rng: np.random.Generator) -> tuple[Floats, float]:
        """Points at which the model may be under the value, and the volume of all such points."""
        return self._floor.draw_under(value, size, rng)

    @property
    def exact(self) -> bool:
        return self._floor.boxes.exact and self._ceiling.boxes.exact

    def exhausted(self, resolution: float) -> bool:
        return self.window[0] == self.window[1] or super().exhausted(resolution)
