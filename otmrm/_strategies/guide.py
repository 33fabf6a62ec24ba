"""What a surrogate makes of a run: where the limit state lies, and what is left to decide."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from .._estimators.volume import Estimate
from .._learning.surrogate import Surrogate
from .._measure.arrays import Flags, Floats, cell_scores
from .._proof.pool import Pool, draw_pool
from .._proof.terms import Advice
from .bounding import Aim
from .centres import failure_centres, walked_centres
from .forecast import Forecast
from .view import View

# The constants of the guides were tuned. This is the size of a term's pool.
_POOL = 4000
# A term's point is most likely picked where its side is in doubt. The doubt is computed with
# `_CAUTION` times the surrogate's deviation, plus a heavy tail of weight `_TAIL`.
_CAUTION, _TAIL = 1.5, 0.05
# The estimate of a quantile will move, so a large cut aims this share of the way from the estimate
# to the upper bound.
_LARGE_CUT_ASIDE = 0.15


class Guide(ABC):
    """Uses a surrogate to guide the steps of one block, for one event.

    What one step is expected to decide is taken out of what the next steps aim at. A guide works in
    the surrogate's *latent values*, which are an increasing function of the model's values.
    """

    # The turns, in each ten, that stay bounding steps during an audit.
    bounding_turns: ClassVar[tuple[int, ...]]
    # The side of a point is always taken to be in doubt within this distance of the predicted limit
    # state, in Gaussian space.
    least_doubt: ClassVar[float]

    def __init__(self, view: View, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self.view, self.surrogate, self.rng = view, surrogate, rng
        self._aims: dict[tuple[int, float], Aim] = {}
        self._forecast: Forecast | None = None

    @cached_property
    def limits(self) -> Floats:
        """The latent values between which the limit state lies."""
        return self._limits()

    @property
    @abstractmethod
    def latent(self) -> float:
        """The predicted latent value of the limit state."""

    @abstractmethod
    def latent_by(self, forecast: Forecast) -> float:
        """The same, from a forecast that may be finer."""

    @abstractmethod
    def level_at(self, latent: float) -> float:
        """The threshold on the model's values, if the limit state is at that latent value."""

    @abstractmethod
    def focused(self, size: int) -> tuple["Guide", float]:
        """A guide on the set that is undecided at the predicted limit state.

        Also returns the latent value that was predicted for that limit state.
        """

    @abstractmethod
    def levels(self, pilot: Forecast, latent: float, stakes: Floats) -> tuple[Floats, Floats]:
        """The levels of a round that is centred on that latent value, and their latent values."""

    @abstractmethod
    def audit_latent(self, levels: Floats, side: int) -> float:
        """The latent value that a call must pass, on one side, to label points of a round."""

    @abstractmethod
    def deciding_side(self, forecast: Forecast, target: float) -> int:
        """+1 if safe points should decide the target, -1 if failed ones should."""

    @abstractmethod
    def bounding_side(self) -> int:
        """Without a target, +1 to seek a safe point, -1 a failed one, 0 whichever decides more."""

    @abstractmethod
    def bounding_latent(self, side: int) -> float:
        """The latent value that a bounding step aims at."""

    @abstractmethod
    def estimate(self, latent: float, volume: float, variance: float, sweep: float) -> Estimate:
        """The estimate of the probability or of the quantile.

        `volume` is the undecided volume under the limit state, and `variance` its variance. `sweep`
        is the rate at which that volume changes with the latent value.
        """

    @cached_property
    def centres(self) -> Floats | None:
        if self.view.event.given:
            centres = walked_centres(self.view, self.surrogate, float(self.limits[0]), self.rng)
        else:
            centres = failure_centres(self.view, self.surrogate, self._reach, self.rng)
        return None if centres is None else self.view.event.place(centres, 0.0)

    def out_of_reach(self, points: Floats) -> Flags:
        """Which points of the cube no call is expected to label."""
        return self.view.out_of_reach(self, points)

    @property
    def blur(self) -> float:
        """The distance from a level, in latent values, within which no call can label a point."""
        return 0.0

    @property
    def large_cut_latent(self) -> float:
        """The latent value at which the calls that precede a round seek safe points."""
        return self.latent + _LARGE_CUT_ASIDE * (self.limits[1] - self.latent)

    def open_latent(self, side: int) -> float:
        """As `bounding_latent`, for calls that decide points at many latent values at once."""
        return self.bounding_latent(side)

    def stakes(self, usual: Floats, whole: Floats) -> Floats:
        """A round's stakes, given the usual ones, and what each would be with all the calls."""
        return usual

    def aiming(self, latent: float, side: int) -> "Guide":
        """The guide whose event places a call so that it proves that side of a latent value."""
        return self

    def lacks_upper_stake(self, stake: float = 0.0) -> bool:
        """Whether the upper bet has staked too little to reject anything, even with this stake."""
        return False

    @property
    def pool_size(self) -> int:
        return _POOL if self.centres is None else _POOL // 2

    @property
    def forecast(self) -> Forecast:
        self._forecast = self._forecast or self.forecast_on(self.pool_size)
        return self._forecast

    def forecast_on(self, size: int, doubts: bool = True) -> Forecast:
        size = min(size, self.view.tuning.pool_coordinates // self.view.measure.dimension)
        pool = draw_pool(self.view.undecided, size, self.centres, self.rng)
        return Forecast.of(self.view, self.surrogate, pool, doubts)

    def advise(self, pool: Pool) -> Advice:
        """Guesses for a term, and doubts that are greatest near the predicted limit state."""
        forecast = Forecast.of(self.view, self.surrogate, pool)
        self._forecast = self._forecast or forecast
        knots, latents = self._knots()
        least = self.least_doubt * self.surrogate.steepness
        gap = np.abs(forecast.mean - self.latent) / np.maximum(_CAUTION * forecast.deviation, least)
        doubts = pool.weights * (np.sqrt(special.ndtr(-gap)) + _TAIL / (1.0 + gap**4))
        if self.view.audits and self.view.blind_region:
            doubts *= self.view.far_from_crashes(pool.points)
        return Advice(knots, forecast.failure(latents), doubts)

    def aim(self, side: int, latent: float, size: int) -> Aim:
        """What is left to decide at a latent value, if the calls under way go as predicted."""
        if (side, latent) not in self._aims:
            aim = self._aims[side, latent] = self._new_aim(side, latent, size)
            for bottom, top in zip(*self.view.awaited, strict=True):
                failed = self.surrogate.mean(cell_scores(bottom, top)[None])[0] <= latent
                aim.remove(top if failed else bottom, failed)
        return self._aims[side, latent]

    @abstractmethod
    def _limits(self) -> Floats: ...

    @abstractmethod
    def _new_aim(self, side: int, latent: float, size: int) -> Aim: ...

    @abstractmethod
    def _knots(self) -> tuple[Floats, Floats]:
        """The thresholds at which a term is recorded, and their latent values."""

    def _reach(self, scores: Floats, mean: Floats, gradient: Floats) -> Floats:
        rise = (gradient * scores).sum(axis=1) - mean + self.limits.mean()
        return np.asarray(rise / (gradient**2).sum(axis=1))
