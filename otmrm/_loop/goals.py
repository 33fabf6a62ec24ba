"""The two quantities that the loop can bound: a probability and a quantile."""

from abc import ABC, abstractmethod
from dataclasses import replace
from decimal import Decimal

import numpy as np

from .._estimators.best import best_probability, best_quantile
from .._estimators.volume import Estimate
from .._measure.arrays import Floats
from .._measure.measure import Measure
from .._proof.audit import LOWER, UPPER
from .._proof.confidence import Trials
from .._proof.draws import Draws, Estimator
from .._proof.enclosure import Enclosure
from .._proof.envelope import Envelope
from .._proof.undecided import UndecidedSet

Bounds = tuple[float, float]

# Under this volume, calls would go ever deeper into the tails of a model that never fails.
_NEGLIGIBLE_VOLUME = 1e-30
_MANY_INPUTS = 8
_SAMPLED_READINGS = 16


class Goal(ABC):
    """Certain bounds on a quantity, kept up to date with the set that can still move them."""

    # The order of the quantile in oriented values; None for a probability.
    order: float | None = None
    # Values up to the first threshold are failed; other values from the second on are safe.
    window: Bounds = (0.0, 0.0)
    # For a quantile, the greatest lower bound that the evaluations set on the model.
    floor: Envelope | None = None

    def __init__(self, measure: Measure, cap: int) -> None:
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
        return self.undecided.boxes.exact

    @property
    def scale(self) -> float:
        """The size of the volumes that matter."""
        return self.order or self.undecided.upper

    def exhausted(self, resolution: float) -> bool:
        """Whether no call can usefully narrow the bounds."""
        floor = max(_NEGLIGIBLE_VOLUME, 4 * resolution)
        return self.undecided.negligible or self.undecided.volume <= floor


class ProbabilityGoal(Goal):
    """The volume where the values are at most 0."""

    def add(self, new: Enclosure) -> None:
        self.undecided.remove(new, self.window)

    @property
    def bounds(self) -> Bounds:
        return self.undecided.bounds


class QuantileGoal(Goal):
    """The quantile of the model at a level.

    Above 1/2 the values are those of minus the model, so that the rare side lies toward 0. The
    mirror image of "the least t with F(t) >= level" has a strict inequality.
    """

    order: float
    floor: Envelope

    def __init__(self, measure: Measure, cap: int, quantity: "Quantity") -> None:
        dimension = measure.dimension
        # Three sets of boxes are kept, and with many inputs more boxes would not help the bounds.
        cap = max(int(cap * min(1.0, (_MANY_INPUTS / dimension) ** 2)), 1)
        super().__init__(measure, cap)
        self._quantity = quantity
        self.order = self._quantity.order
        self.window = (-np.inf, np.inf)
        self.floor = Envelope(measure, cap, upper=False)
        self._ceiling = Envelope(measure, cap, upper=True)
        # Evaluations between the bounds, which cut the undecided set once a bound passes them.
        corners = np.empty((0, dimension))
        self._waiting = Enclosure.of(corners, corners, np.empty(0))

    def add(self, new: Enclosure) -> None:
        ranking = np.argsort(new.least, kind="stable")
        rising, falling = new[ranking], new[ranking[::-1]]
        upper = self._press(self._ceiling, rising.tops, rising.most, self.window[1])
        lower = self._press(self.floor, falling.bottoms, falling.least, self.window[0])
        # They cross only by rounding in the model, or by a contradiction that ends the run.
        self.window = min(lower, upper), max(lower, upper)

        rows = self._waiting.joined(new)
        self.undecided.remove(rows, (lower, upper))
        self._waiting = rows[~np.logical_or(*rows.decisive((lower, upper)))]

    def _press(self, envelope: Envelope, corners: Floats, values: Floats, bound: float) -> float:
        """The bound once the envelope has taken the rows, of which the tightest come first."""
        # Beyond a bound all values are alike, and taking the tightest first splits fewer boxes.
        clipped = np.clip(values, *self.window)
        way, strict = (1.0 if envelope is self._ceiling else -1.0), self._quantity.mirrored
        # Sampled masses are slow to read.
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
        return self._quantity.mirror(self.window)

    @property
    def exact(self) -> bool:
        return self.floor.boxes.exact and self._ceiling.boxes.exact

    def exhausted(self, resolution: float) -> bool:
        return self.window[0] == self.window[1] or super().exhausted(resolution)


class Quantity:
    """A probability (`level` None) or a quantile: what a run estimates, and how."""

    def __init__(
        self, level: float | None = None, atoms: bool = False, measure: Measure | None = None
    ) -> None:
        # The draws say nothing of the mass outside the domain.
        self.level, self.outside = level, measure.outside if measure else 0.0
        self._sampled = bool(measure and measure.sampled)
        self.mirrored = level is not None and level > 0.5
        self.order = 0.0 if level is None else min(level, 1.0 - level)
        if atoms and self.mirrored:
            # The level 0.9999 is to tie with an atom of 1e-4, which 1 - 0.9999 misses by rounding.
            self.order = float(1 - Decimal(repr(level)))

    def goal(self, measure: Measure, cap: int) -> Goal:
        if self.level is None:
            return ProbabilityGoal(measure, cap)
        return QuantileGoal(measure, cap, self)

    def mirror(self, bounds: Bounds) -> Bounds:
        """From the user's orientation to that of the values, or back."""
        return (-bounds[1], -bounds[0]) if self.mirrored else bounds

    def estimate(self, draws: Draws, estimator: Estimator, bounds: Bounds) -> Estimate:
        if self.level is None:
            return best_probability(draws, estimator, *self.inside(bounds))
        return self.turn(best_quantile(draws, estimator, self.order, *self.mirror(bounds)))

    def inside(self, bounds: Bounds) -> Bounds:
        """From bounds on a probability to those on its part in the domain."""
        return bounds[0], max(bounds[1] - self.outside, bounds[0])

    def turn(self, estimate: Estimate) -> Estimate:
        """As `mirror`, for an estimate."""
        return replace(estimate, value=-estimate.value) if self.mirrored else estimate

    def interval(self, trials: Trials, bounds: Bounds, risk: float) -> Bounds:
        """The lower and the upper confidence bound, each at that risk."""
        if self._sampled:
            # Format 2 did not record how well a draw knew its masses.
            trials = replace(trials, draws=trials.draws[~np.isnan(trials.draws.masses[:, 0])])
        order, oriented = None if self.level is None else self.order, self.mirror(bounds)
        ends = [trials.bound(order, oriented, side, risk, self.outside) for side in (LOWER, UPPER)]
        return self.mirror((ends[0], ends[1]))
