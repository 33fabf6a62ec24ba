"""The guide of a design value, which is a quantile of the critical values."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from ..._measure.arrays import Flags, Floats, to_gaussian
from ..._proof.audit import LOWER, UPPER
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
# The estimate will move, so the calls that precede a round aim this many deviations beyond it.
_ASIDE = 0.06
# One call in so many has regard to each certain bound.
_PERIOD = 4
# A round for the lower bet has so many failed points, at least and for each turn so far. The next
# one waits until the number of turns has grown by the factor `_LOWER_GROWTH`.
_LEAST_LOWER, _LOWER_A_TURN, _LOWER_GROWTH = 3.0, 0.05, 4.0
# The bet that a round does not serve has this share of the other one's stake.
_IDLE = 1e-6
# The levels of a round span so many points of its sample, each of which may take a call.
_BAND = 6.0


class DesignGuide(QuantileGuide):
    """Its surrogate is a `CriticalSurrogate`."""

    bounding_turns = (0,)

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

    def stakes(self, usual: Floats, whole: Floats) -> Floats:
        """Each round serves one bet. A point between its levels would else take a call for each."""
        rounds = [each for (each,) in self.view.audit.rounds]
        last = max((x.turn for x in rounds if x.stakes.argmax() == LOWER), default=0)
        due = bool(rounds) and self.view.turn > _LOWER_GROWTH * last
        if (beyond := self._side_beyond_the_range) < 0 or (due and not beyond):
            points = max(_LEAST_LOWER, _LOWER_A_TURN * self.view.turn)
            stake = min(whole[LOWER], points / min(self._tail, 1.0 - self._tail))
            return stake * np.array([_IDLE, 1.0])
        return whole[UPPER] * np.array([1.0, _IDLE])

    def audit_latent(self, levels: Floats, side: int) -> float:
        centre = self.surrogate.latent(levels[len(levels) // 2])
        return float(np.clip(centre + _SLACK * self.surrogate.steepness, *self.limits))

    def levels(self, pilot: Forecast, latent: float, stakes: Floats) -> tuple[Floats, Floats]:
        levels, latents = super().levels(pilot, latent, stakes)
        if not self.blur:
            return levels, latents
        sides = np.sign(np.arange(len(latents)) - len(latents) // 2)
        sides = sides * (sides == (1 if stakes.argmax() == LOWER else -1))
        latents = np.clip(latents + sides * self.blur, *self.limits)
        return np.maximum.accumulate(self.surrogate.value(latents)), latents

    def bounding_side(self) -> int:
        return self._side_beyond_the_range or (1 if self.rng.random() < _SAFE_SHARE else -1)

    def bounding_latent(self, side: int) -> float:
        if side == self._side_beyond_the_range:
            return self.latent
        view, latent = self.view, self._toward_bound(side)
        first_bound = np.isinf(view.volume.window[0]) and latent > self.limits[0]
        if side > 0 and view.audits and not view.audit.rounds and not first_bound:
            # The audit is yet to begin, and a call at an easier level would be of no use to it.
            return self.large_cut_latent
        return latent

    def open_latent(self, side: int) -> float:
        if self.view.audit.rounds and "latent" not in vars(self):
            # This is asked at every call, and a fresh estimate would take a fifth of the time.
            self.latent = float(self.surrogate.latent(self.view.audit.rounds[-1][0].centre))
        if side == self._side_beyond_the_range:
            return self.latent
        if side < 0 or not self.view.audits:
            return self._toward_bound(side)
        # The audit gains most from safe points at the estimate, which would outweigh all others. So
        # some calls leave them aside, for the certain bound on one side or on the other.
        phase = len(self.view.enclosure) % _PERIOD
        if not phase and np.isinf(self.view.volume.window[1]) and not self._side_beyond_the_range:
            return np.nan
        return self._toward_bound(side) if phase == _PERIOD // 2 else self.latent

    def _toward_bound(self, side: int) -> float:
        latent, view = super().bounding_latent(side), self.view
        if np.isfinite(view.volume.window[side < 0]):
            return latent
        # The first finite bound is sought where one call at a point of the diagonal would give it.
        point = view.measure.bounding_point(min(self._tail, 0.5), side < 0)
        alone = self.surrogate.mean(view.scores(point[None]))[0] - side * self.blur
        return float(np.clip(side * min(side * latent, side * alone), *self.limits))

    @property
    def large_cut_latent(self) -> float:
        return min(self.latent + _ASIDE * self.surrogate.steepness, float(self.limits[1]))

    @property
    def _side_beyond_the_range(self) -> int:
        """+1 if the whole range is predicted to be admissible, -1 if none of it is, else 0."""
        first, last = self.surrogate.latent(np.array(self.surrogate.span))
        return int(self.latent >= last) - int(self.latent <= first)

    def _band(self, stakes: Floats) -> Floats:
        return np.where(stakes == stakes.max(), _BAND, 0.0)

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
