"""What is asked of a run: a probability or a quantile, and how each is bounded."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

import numpy as np

from .._measure.arrays import Flags, Floats
from .._measure.measure import ROUNDING, Measure
from .audit import LOWER, UPPER, Audit, Round
from .audit_bets import audit_probability_bound, audit_quantile_bound
from .bounds import Bounds, CertainBounds, ProbabilityBounds, QuantileBounds
from .draws import Draws
from .term_bets import probability_bound, quantile_bound


@dataclass(frozen=True)
class Quantity(ABC):
    """Its bounds are in the user's orientation, and its thresholds in that of the values."""

    measure: Measure

    symbol: ClassVar[str]
    # What is known before any call.
    widest: ClassVar[Bounds]
    # Whether a call shows by itself on which side of the limit state it lies.
    signed: ClassVar[bool]

    @abstractmethod
    def certain_bounds(self, cap: int) -> CertainBounds:
        """Bounds that have yet to take in any evaluation, and keep about `cap` boxes."""

    @abstractmethod
    def window(self, bounds: Bounds) -> Bounds:
        """The values between which these bounds put the limit state."""

    @abstractmethod
    def significant_mass(self, ends: Bounds) -> float:
        """The mass outside the domain from which it is what keeps these ends apart."""

    @property
    def random(self) -> Flags:
        """Which axes of the cube stand for random inputs."""
        return self.measure.movable

    @property
    def dimension(self) -> int:
        """The number of random inputs."""
        return int(self.random.sum())

    def thresholds(self, window: Bounds) -> Floats:
        """The values across which the model must be monotone, even if its function is not."""
        return np.array(window[:1])

    def joined(self, rounds: Sequence[Round]) -> Round:
        """The round to record, from those that were drawn together."""
        return rounds[0]

    @property
    def mirrored(self) -> bool:
        """Whether it is the opposite of the same quantity of the oriented values."""
        return False

    @property
    def dangerous_end(self) -> int:
        """The position, in a pair of bounds, of the one that a safety case needs."""
        return 1

    @property
    def sides(self) -> tuple[str, str]:
        """The words for the low oriented values, and for the high ones."""
        return "failed", "safe"

    def mirror(self, bounds: Bounds) -> Bounds:
        """From the user's orientation to that of the values, or back."""
        return (-bounds[1], -bounds[0]) if self.mirrored else bounds

    def foregone(self, points: Floats) -> tuple[Flags, Flags]:
        """Which points are under the limit state, and which over it, whatever the model."""
        return np.zeros(len(points), dtype=bool), np.zeros(len(points), dtype=bool)

    def interval(self, draws: Draws, audit: Audit, bounds: Bounds, risk: float) -> Bounds:
        """The lower and the upper confidence bound, each at that risk.

        A strategy bets either on its draws or on an audit. A run that has both shares the risk.
        """
        if not bounds[0] < bounds[1]:
            return bounds
        if self.measure.sampled:
            # Format 2 did not record how well a draw knew its masses.
            draws = draws[~np.isnan(draws.masses[:, 0])]
        betted, audited = (draws.high > draws.low).any(), bool(audit.rounds)
        risk /= 1 + (betted and audited)
        oriented = self.mirror(bounds)
        found = {LOWER: [oriented[0]], UPPER: [oriented[1]]}
        for side, ends in found.items():
            if betted:
                ends.append(self._bound_by_terms(draws, oriented, side, risk))
            if audited:
                ends.append(self._bound_by_audit(audit, oriented, side, risk))
        return self.mirror((max(found[LOWER]), min(found[UPPER])))

    @abstractmethod
    def _bound_by_terms(self, draws: Draws, bounds: Bounds, side: int, risk: float) -> float:
        """The draws are made in the domain, so the mass outside takes the less favourable side."""

    @abstractmethod
    def _bound_by_audit(self, audit: Audit, bounds: Bounds, side: int, risk: float) -> float: ...


@dataclass(frozen=True)
class Probability(Quantity):
    """The volume where the oriented values are at most 0."""

    symbol, widest, signed = "p", (0.0, 1.0), True

    def certain_bounds(self, cap: int) -> CertainBounds:
        return ProbabilityBounds(self.measure, cap)

    def window(self, bounds: Bounds) -> Bounds:
        return 0.0, 0.0

    def significant_mass(self, ends: Bounds) -> float:
        return max(0.5 * (ends[1] - ends[0]), ROUNDING * ends[1])

    def inside(self, bounds: Bounds) -> Bounds:
        """From bounds on the probability to those on its part in the domain."""
        return bounds[0], max(bounds[1] - self.measure.outside, bounds[0])

    def _bound_by_terms(self, draws: Draws, bounds: Bounds, side: int, risk: float) -> float:
        inside = probability_bound(draws, self.inside(bounds), side, risk)
        return inside + self.measure.outside * (side == UPPER)

    def _bound_by_audit(self, audit: Audit, bounds: Bounds, side: int, risk: float) -> float:
        return audit_probability_bound(audit, bounds, side, risk)


def is_mirrored(level: float) -> bool:
    """Above 1/2, the values are those of minus the model, so that the rare side lies toward 0."""
    return level > 0.5


@dataclass(frozen=True)
class Quantile(Quantity):
    level: float
    # Whether some input has atoms.
    atoms: bool = False

    symbol, widest, signed = "q", (-np.inf, np.inf), False

    @property
    def mirrored(self) -> bool:
        return is_mirrored(self.level)

    @property
    def order(self) -> float:
        """The level in oriented values."""
        if self.atoms and self.mirrored:
            # The level 0.9999 is to tie with an atom of 1e-4, which 1 - 0.9999 misses by rounding.
            return float(1 - Decimal(repr(self.level)))
        return min(self.level, 1.0 - self.level)

    @property
    def dangerous_end(self) -> int:
        return int(self.level >= 0.5)

    @property
    def sides(self) -> tuple[str, str]:
        under, over = "under the quantile", "over the quantile"
        return (over, under) if self.mirrored else (under, over)

    def certain_bounds(self, cap: int) -> CertainBounds:
        return QuantileBounds(self.measure, cap, self.order, self.mirrored)

    def window(self, bounds: Bounds) -> Bounds:
        return self.mirror(bounds)

    def significant_mass(self, ends: Bounds) -> float:
        return 0.25 * self.order

    def foregone(self, points: Floats) -> tuple[Flags, Flags]:
        """The sets W- and W+ of Moutoussamy (2015), Proposition 5.4."""
        return self.measure.foregone(points, self.order)

    def _bound_by_terms(self, draws: Draws, bounds: Bounds, side: int, risk: float) -> float:
        if not np.isfinite(bounds).all():
            return bounds[side == UPPER]
        order = self.order - self.measure.outside * (side == LOWER)
        return quantile_bound(draws, order, bounds, side, risk)

    def _bound_by_audit(self, audit: Audit, bounds: Bounds, side: int, risk: float) -> float:
        return audit_quantile_bound(audit, self.order, bounds, side, risk)
