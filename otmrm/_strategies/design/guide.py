"""The guide of a design value, which is a quantile of the critical values."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from ..._measure.arrays import Flags, Floats, to_gaussian
from ..bounding import Aim
from ..forecast import Forecast
from ..guide import Guide
from ..guides import QuantileGuide

if TYPE_CHECKING:
    from ..code.requirements import RequiringView

# The share of the bounding steps that go to the side which is signed. It was tuned.
_SAFE_SHARE = 0.7
# A point counts as decided for an aim if it is so at a level this many deviations away.
_SLACK = 0.02


class DesignGuide(QuantileGuide):
    """Its surrogate is a `CriticalSurrogate`."""

    @property
    def blur(self) -> float:
        return self.surrogate.shifted(0.0, self.view.tolerance_in_values)

    @cached_property
    def _tail(self) -> float:
        """Under a condition, it is a share of the probability that is predicted for that."""
        view, condition = self.view, self.view.volume.condition
        if not condition or not (sample := condition.search_sample):
            return view.volume.scale
        own = cast("RequiringView", replace(view, event=condition.event))
        inside = sample.failed + np.count_nonzero(own.predicted(sample.inputs) <= 0.0)
        share = inside / max(sample.failed + sample.safe + len(sample.inputs), 1)
        volume = sample.known[0] + share * (sample.ceiling - sample.known[1])
        lower, upper = condition.mass
        return view.volume.scale * float(np.clip(volume, max(lower, 1e-3 * upper), upper)) / upper

    @cached_property
    def latent(self) -> float:
        return self.latent_by(self.forecast_on(self.pool_size, doubts=False))

    def aiming(self, latent: float, side: int) -> Guide:
        other = copy.copy(self)
        other.view = replace(self.view, event=self.view.event.proving(self.level_at(latent), side))
        return other

    def out_of_reach(self, points: Floats) -> Flags:
        guide = self.aiming(self.latent, 1) if self.view.blind_region else self
        return guide.view.out_of_reach(guide, points)

    def levels(self, pilot: Forecast, latent: float, stakes: Floats) -> tuple[Floats, Floats]:
        levels, latents = super().levels(pilot, latent, stakes)
        if not self.blur:
            return levels, latents
        sides = np.sign(np.arange(len(latents)) - len(latents) // 2)
        latents = np.clip(latents + sides * self.blur, *self.limits)
        return np.maximum.accumulate(self.surrogate.value(latents)), latents

    def bounding_side(self) -> int:
        return self._side_beyond_the_range or (1 if self.rng.random() < _SAFE_SHARE else -1)

    def bounding_latent(self, side: int) -> float:
        return self.latent if side == self._side_beyond_the_range else super().bounding_latent(side)

    @property
    def _side_beyond_the_range(self) -> int:
        """+1 if the whole range is predicted to be admissible, -1 if none of it is, else 0."""
        first, last = self.surrogate.latent(np.array(self.surrogate.span))
        return int(self.latent >= last) - int(self.latent <= first)

    def _new_aim(self, side: int, latent: float, size: int) -> Aim:
        # A call proves nothing beyond its own level. Without some slack, the least move of the aim
        # would undo all that the earlier calls did for it.
        easier = np.clip(latent - side * _SLACK * self.surrogate.steepness, *self.limits)
        return replace(super()._new_aim(side, float(easier), size), latent=latent)

    def _reach(self, scores: Floats, mean: Floats, gradient: Floats) -> Floats:
        # The range may be very wide, so the tail says best how far out the limit state lies.
        return to_gaussian(np.array(self._tail)) / np.maximum(
            np.linalg.norm(gradient, axis=1), 1e-100
        )
