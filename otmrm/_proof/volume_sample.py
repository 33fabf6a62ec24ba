"""A dense Poisson sample of the boxes, which measures what the calls prove inside them."""

import bisect
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._measure.arrays import Floats
from .._measure.measure import SAMPLING_RISK
from .enclosure import Enclosure
from .orthants import Bounds, decisive
from .undecided import UndecidedSet

# A run draws at most this many samples for an event. Each can mislead in three ways: by too many
# failed points, by too few, and by too many safe ones. All these chances together get half of the
# stated risk.
MOST_SAMPLES = 100
_RISK = SAMPLING_RISK / (6 * MOST_SAMPLES)
# Coordinates drawn at once, which bounds the memory.
_CHUNK = 400_000


@dataclass(frozen=True)
class VolumeSample:
    """A Poisson sample of the undecided set, with what the calls prove of its points.

    The number of its points that truly fail is fixed once they are drawn. It lies between the
    number proved failed and the number not proved safe, whatever the calls. So the sample can be
    read again after each call at no further risk.
    """

    intensity: float
    # A lower and an upper bound on the failed volume outside the set on which it was drawn.
    known: Bounds
    # An upper bound on the failed volume that holds even if the whole of that set fails.
    ceiling: float
    # How many of its points are proved failed, and how many safe.
    failed: int
    safe: int
    # The model's inputs at the undecided points, and the least and the most that the value can be
    # at each.
    inputs: Floats
    least: Floats
    most: Floats

    @classmethod
    def draw(
        cls,
        undecided: UndecidedSet,
        intensity: float,
        enclosure: Enclosure,
        window: Bounds,
        rng: np.random.Generator,
    ) -> "VolumeSample":
        low, high = undecided.proved
        fixed, parts = (intensity, (low, high + undecided.measure.outside), undecided.bounds[1]), []
        chunks = 1 + int(intensity * undecided.volume * undecided.measure.dimension / _CHUNK)
        for _ in range(chunks):
            points = undecided.scatter(intensity / chunks, rng)
            if not undecided.exact:
                points = points[~np.logical_or(*undecided.dominated(points))]
            inputs = enclosure.inputs_at(points)
            parts.append(
                cls(*fixed, 0, 0, inputs, *enclosure.at(inputs, window=window)).within(window)
            )
        columns = zip(*((part.inputs, part.least, part.most) for part in parts), strict=True)
        failed, safe = sum(part.failed for part in parts), sum(part.safe for part in parts)
        return cls(*fixed, failed, safe, *map(np.concatenate, columns))

    def after(self, enclosure: Enclosure, window: Bounds) -> "VolumeSample":
        least, most = enclosure.refined(self.inputs, window, (self.least, self.most))
        return replace(self, least=least, most=most)

    def within(self, window: Bounds) -> "VolumeSample":
        """The same, without the points that are now decided."""
        failed, safe = decisive(self.least, self.most, window)
        rows = ~failed & ~safe
        counts = self.failed + int(failed.sum()), self.safe + int(safe.sum())
        left = self.inputs[rows], self.least[rows], self.most[rows]
        return VolumeSample(self.intensity, self.known, self.ceiling, *counts, *left)

    def counts(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """For each threshold in the window, how many points are proved at most it, and may be."""
        fewest, most = (
            self.failed + np.searchsorted(np.sort(ends), thresholds, "right")
            for ends in (self.most, self.least)
        )
        return fewest.astype(float), most.astype(float)

    def volumes(self, thresholds: Floats, count: int = 1) -> tuple[Floats, Floats]:
        """Bounds on the volume up to each threshold: the exact ones of a Poisson mean.

        The risk is divided among `count` events.
        """
        fewest, most = self.counts(thresholds)
        over = self.failed + self.safe + len(self.inputs) - most
        failed, safe = (
            special.gammaincinv(np.maximum(number, 1.0), _RISK / count) * (number > 0)
            for number in (fewest, over)
        )
        upper = self.known[1] + special.gammainccinv(most + 1.0, _RISK / count) / self.intensity
        # Where most of the set fails, the few points that are proved safe give the sharper bound.
        upper = np.minimum(upper, self.ceiling - safe / self.intensity)
        return self.known[0] + failed / self.intensity, upper

    def quantiles(self, tails: Bounds, window: Bounds) -> Bounds:
        """Bounds on the quantile whose tail lies between the `tails`, inside a known window."""
        ranks = range(len(self.inputs) + 1)
        pairs = zip(tails[::-1], self.known, strict=True)
        under, over = (max(tail - mass, 0.0) * self.intensity for tail, mass in pairs)

        def too_many(rank: int) -> bool:
            """Whether `rank` + 1 more failed points would show that the volume exceeds the tail."""
            return bool(special.pdtrc(self.failed + rank, under) < _RISK)

        def not_too_few(rank: int) -> bool:
            return bool(special.pdtr(self.failed + rank, over) >= _RISK)

        first, last = (bisect.bisect_left(ranks, True, key=key) for key in (not_too_few, too_many))
        lower = np.concatenate([[-np.inf], np.sort(self.least), [np.inf]])[first]
        upper = np.concatenate([np.sort(self.most), [np.inf, np.inf]])[last]
        lower, upper = np.clip([lower, upper], *window).tolist()
        return min(lower, upper), max(lower, upper)
