"""Weighted points that stand for the undecided set."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._learning.surrogate import Surrogate
from .._measure.arrays import Flags, Floats, to_gaussian
from .._measure.measure import Measure
from .base import View

# Above this ratio of undecided to failed volume, uniform points seldom fail.
_DWARFED = 8.0
_STARTS = 12
_DESCENTS = 8
_DIFFERENCE = 1e-3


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
class Centres:
    """An equal mixture of unit Gaussians, around points of the standard space of the measure."""

    scores: Floats
    measure: Measure

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent points of the cube."""
        means = self.scores[rng.integers(len(self.scores), size=count)]
        return self.measure.from_standard(means + rng.standard_normal(means.shape))

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """As `draw`, but stratified along the way to each centre, across the limit state."""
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
        extra = centres.spread(size, rng)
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
    scores = view.measure.to_standard(
        np.concatenate([evaluated, view.undecided.draw(_STARTS, rng)])
    )
    for _ in range(_DESCENTS):
        # The step of Hasofer, Lind, Rackwitz and Fiessler, shortened where it is long.
        mean, gradient = _standard_slope(view.measure, surrogate, scores)
        reach = ((gradient * scores).sum(axis=1) - mean + height) / (gradient**2).sum(axis=1)
        if view.order is not None and view.measure.blocks and not view.measure.labels:
            # Under dependence the bounds, which give the height, can long be far apart. The
            # order says how far out the limit state lies.
            reach = to_gaussian(np.array(view.order)) / np.linalg.norm(gradient, axis=1)
        step = (np.minimum(reach, 0.0)[:, None] * gradient - scores) * view.measure.movable
        scores = scores + step * (2.0 / np.maximum(np.linalg.norm(step, axis=1), 2.5))[:, None]
    # Repeating a centre gives it more points: more to the likelier modes, yet some to the others.
    chances = special.softmax(0.5 * special.log_ndtr(-np.linalg.norm(scores, axis=1)))
    marks = (np.arange(len(scores)) + 0.5) / len(scores)
    return Centres(scores[np.searchsorted(np.cumsum(chances), marks)], view.measure)


def _standard_slope(
    measure: Measure, surrogate: Surrogate, scores: Floats
) -> tuple[Floats, Floats]:
    """The predicted height at points of the standard space, and its gradient there."""
    marginal, steps = scores, None
    if measure.blocks:
        size = measure.dimension
        moved = scores[:, None] - _DIFFERENCE * np.eye(size + 1, size, -1) * measure.movable
        images = to_gaussian(measure.from_standard(moved.reshape(-1, size))).reshape(moved.shape)
        marginal, steps = images[:, 0], (images[:, :1] - images[:, 1:]) / _DIFFERENCE
    mean, gradient = surrogate.slope(marginal)
    gradient = np.maximum(gradient, 1e-6 * np.abs(gradient).max())
    if steps is None:
        return mean, gradient
    # Where a coordinate is too near 1 to move, a slight slope still leads back.
    return mean, np.einsum("nij,nj->ni", steps, gradient) + 1e-6 * gradient
