"""Weighted points that stand for the undecided set."""

from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Flags, Floats, to_gaussian
from .._measure.measure import Measure
from .undecided import UndecidedSet

# The scores of the centres are clipped to this range. Further out, the cube's coordinates are too
# coarse for the density to be right.
_CENTRES_RANGE = (-30.0, 5.0)


@dataclass(frozen=True)
class Pool:
    """Summed over the points, ``weights * f`` is unbiased for the integral of f on the boxes.

    The first `uniform` points each follow the law on the boxes. No weight exceeds theirs.
    """

    points: Floats
    weights: Floats
    uniform: int
    # Which points are known to be failed, and which safe.
    failed: Flags
    safe: Flags


@dataclass(frozen=True)
class Mixture:
    """An equal mixture of unit Gaussians, around points of the standard space of the measure."""

    scores: Floats
    measure: Measure

    @classmethod
    def around(cls, centres: Floats, measure: Measure) -> "Mixture":
        scores = np.array(centres, dtype=float)
        if scores.shape[1:] != (measure.dimension,) or not len(scores):
            raise ValueError(f"centres must be rows of {measure.dimension} scores")
        return cls(np.nan_to_num(scores).clip(*_CENTRES_RANGE), measure)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent points of the cube."""
        means = self.scores[rng.integers(len(self.scores), size=count)]
        return self.measure.from_standard(means + rng.standard_normal(means.shape))

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """As `draw`, but stratified in the direction of each centre, across the limit state."""
        means = self.scores[rng.integers(len(self.scores), size=count)]
        noise = rng.standard_normal(means.shape)
        ways = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-100)
        along = to_gaussian((np.arange(count) + rng.random(count)) / count)
        noise += (along - (noise * ways).sum(axis=1))[:, None] * ways
        return self.measure.from_standard(means + noise)

    def density(self, points: Floats) -> Floats:
        """The density of the mixture, over that of the inputs' law."""
        offsets = 0.5 * (self.scores**2).sum(axis=1)
        return np.exp(self.measure.to_standard(points) @ self.scores.T - offsets).mean(axis=1)


def draw_pool(
    undecided: UndecidedSet, size: int, centres: Floats | None, rng: np.random.Generator
) -> Pool:
    """`size` uniform points, and as many from unit Gaussians around the `centres` if any."""
    volume = undecided.volume
    points = undecided.draw(size, rng)
    weights = np.full(size, volume / size)
    failed, safe = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    if not undecided.exact:
        failed, safe = undecided.dominated(points)
    if centres is not None:
        # The boxes hold every point of unknown side, and past the cap some points of known side
        # too. It is slow to tell whether a known point is in the boxes, so Gaussian points are kept
        # only if their side is unknown.
        mixture = Mixture.around(centres, undecided.measure)
        extra = mixture.spread(size, rng)
        unknown = ~np.logical_or(*undecided.dominated(extra))
        points = np.concatenate([points, extra[unknown]])
        failed, safe = (np.pad(flags, (0, int(unknown.sum()))) for flags in (failed, safe))
        weights = 1.0 / (size / volume + size * mixture.density(points) * ~(failed | safe))
    return Pool(points, weights, size, failed, safe)
