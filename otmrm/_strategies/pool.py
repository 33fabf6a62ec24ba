"""Weighted points that stand for the undecided set."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._geometry.arrays import Flags, Floats, to_cube, to_gaussian
from .._learning.surrogate import Surrogate
from .base import View

# Above this ratio of undecided to failed volume, uniform points seldom fail.
_DWARFED = 8.0
_STARTS = 12
_DESCENTS = 8


@dataclass(frozen=True)
class Pool:
    """Summed over the points, ``weights * f`` is unbiased for the integral of f on the boxes.

    The first `uniform` points are each uniform on the boxes. No weight exceeds theirs.
    """

    points: Floats
    weights: Floats
    uniform: int
    # Which points are known to be failed, and which safe.
    failed: Flags
    safe: Flags


@dataclass(frozen=True)
class Centres:
    """An equal mixture of unit Gaussians, around points of Gaussian space."""

    scores: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent points of the cube."""
        means = self.scores[rng.integers(len(self.scores), size=count)]
        return to_cube(means + rng.standard_normal(means.shape))

    def density(self, points: Floats) -> Floats:
        """The density of the mixture, over that of the inputs' law."""
        offsets = 0.5 * (self.scores**2).sum(axis=1)
        return np.exp(to_gaussian(points) @ self.scores.T - offsets).mean(axis=1)


def draw_pool(view: View, size: int, centres: Centres | None, rng: np.random.Generator) -> Pool:
    """`size` uniform points, and as many from unit Gaussians around the `centres` if any."""
    volume = view.undecided.volume
    points = view.undecided.draw(size, rng)
    weights = np.full(size, volume / size)
    failed, safe = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    if not view.undecided.boxes.exact:
        failed, safe = view.undecided.dominated(points)
    if centres is not None:
        # The boxes hold every point of unknown sign, but which known ones they hold is not cheap
        # to tell. So the Gaussian points serve the former only.
        extra = centres.draw(size, rng)
        unknown = ~np.logical_or(*view.undecided.dominated(extra))
        points = np.concatenate([points, extra[unknown]])
        failed, safe = (np.pad(flags, (0, int(unknown.sum()))) for flags in (failed, safe))
        weights = 1.0 / (size / volume + size * centres.density(points) * ~(failed | safe))
    return Pool(points, weights, size, failed, safe)


def failure_centres(
    view: View, surrogate: Surrogate, height: float, rng: np.random.Generator
) -> Centres | None:
    """Likely points of the predicted limit state, if the uniform points need their help.

    They are design points, sought from several starts so that each failure mode has some.
    """
    if view.undecided.volume < _DWARFED * view.undecided.lower:
        return None
    evaluated = view.points[rng.integers(len(view.values), size=_STARTS)]
    scores = to_gaussian(np.concatenate([evaluated, view.undecided.draw(_STARTS, rng)]))
    for _ in range(_DESCENTS):
        # The step of Hasofer, Lind, Rackwitz and Fiessler, shortened where it is long.
        mean, gradient = surrogate.slope(scores)
        gradient = np.maximum(gradient, 1e-6 * np.abs(gradient).max())
        reach = ((gradient * scores).sum(axis=1) - mean + height) / (gradient**2).sum(axis=1)
        step = np.minimum(reach, 0.0)[:, None] * gradient - scores
        scores = scores + step * (2.0 / np.maximum(np.linalg.norm(step, axis=1), 2.5))[:, None]
    # Repeating a centre gives it more points: more to the likelier modes, yet some to the others.
    chances = special.softmax(0.5 * special.log_ndtr(-np.linalg.norm(scores, axis=1)))
    marks = (np.arange(len(scores)) + 0.5) / len(scores)
    return Centres(scores[np.searchsorted(np.cumsum(chances), marks)])
