"""Points of the predicted limit state, around which a pool or a round is made denser."""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats, to_gaussian
from .._measure.measure import Measure
from .view import View

# Centres are used once the undecided volume is this many times the proved failed volume, since
# uniform points then seldom fail.
_UNDECIDED_TO_FAILED = 8.0
# The number of starting points of each kind (from the view, and from the undecided set), and the
# number of steps from each. Both were tuned.
_STARTS, _DESCENTS = 12, 8
# The step of a finite difference, in the standard space.
_DIFFERENCE = 1e-3
# Of `walked_centres`: the number of walkers, the share that each level keeps, the most levels, the
# lengths of the steps on a level, and the number of groups.
_WALKERS, _KEPT_SHARE, _MOST_LEVELS, _WALKING_STEPS, _GROUPS = (
    480,
    0.12,
    16,
    (0.6, 0.4, 0.3, 0.2),
    4,
)

# Takes points, their latent values and their gradients. Returns, for each point, the multiple of
# its gradient at which the design point is predicted to lie.
Reach = Callable[[Floats, Floats, Floats], Floats]


def failure_centres(
    view: View, surrogate: Surrogate, reach: Reach, rng: np.random.Generator
) -> Floats | None:
    """Likely points of the limit state in the standard space, or None if none are needed.

    They are design points, sought from several starts so that each failure mode has some.
    """
    if view.undecided.volume < _UNDECIDED_TO_FAILED * view.undecided.lower:
        return None
    starts = [view.starting_points(_STARTS, rng), view.undecided.draw(_STARTS, rng)]
    scores = view.measure.to_standard(np.concatenate(starts))
    for _ in range(_DESCENTS):
        # The step of Hasofer, Lind, Rackwitz and Fiessler, shortened where it is long.
        mean, gradient = _standard_slope(view.measure, surrogate, scores)
        if not gradient.any():
            # Every start lies in a piece that has no surrogate yet.
            return None
        goals = np.minimum(reach(scores, mean, gradient), 0.0)[:, None] * gradient
        step = (goals - scores) * view.measure.movable
        scores = scores + step * (2.0 / np.maximum(np.linalg.norm(step, axis=1), 2.5))[:, None]
    # Repeating a centre gives it more points: more to the likelier modes, yet some to the others.
    chances = special.softmax(0.5 * special.log_ndtr(-np.linalg.norm(scores, axis=1)))
    marks = (np.arange(len(scores)) + 0.5) / len(scores)
    return scores[np.searchsorted(np.cumsum(chances), marks)]


def walked_centres(
    view: View, surrogate: Surrogate, latent: float, rng: np.random.Generator
) -> Floats | None:
    """The same for an event that is not monotone, and so may have no design point.

    Subset simulation on the surrogate takes walkers into the event. The centres
    are the means of a few groups of them. None if the event is common, or was not found. The walk
    ends at the `latent` value, or at the tail of an event whose level is unknown.
    """
    measure = view.measure

    def means(scores: Floats) -> Floats:
        return surrogate.mean(view.scores(measure.from_standard(scores)))

    walkers = rng.standard_normal((_WALKERS, measure.dimension))
    heights = means(walkers)
    if np.mean(heights <= latent) * _UNDECIDED_TO_FAILED > view.undecided.volume:
        return None
    for depth in range(1, _MOST_LEVELS + 1):
        level = max(float(np.quantile(heights, _KEPT_SHARE)), latent)
        rows = np.resize(np.flatnonzero(heights <= level), _WALKERS)
        walkers, heights = walkers[rows], heights[rows]
        for step in _WALKING_STEPS:
            tried = np.sqrt(1.0 - step**2) * walkers + step * rng.standard_normal(walkers.shape)
            taken = (found := means(tried)) <= level
            walkers[taken], heights[taken] = tried[taken], found[taken]
        if level == latent or (view.event.tail and _KEPT_SHARE**depth <= view.volume.scale):
            return _group_means(walkers * measure.movable)[:: _WALKERS // (2 * _STARTS)]
    return None


def _group_means(points: Floats) -> Floats:
    """For each point the mean of its group, after a few steps of Lloyd's algorithm; by groups."""
    means = points[:_GROUPS]
    for _ in range(_DESCENTS):
        groups = np.unique(cdist(points, means).argmin(axis=1), return_inverse=True)[1]
        means = np.array([points[groups == k].mean(axis=0) for k in range(groups.max() + 1)])
    return np.asarray(means[np.sort(groups)])


def _standard_slope(
    measure: Measure, surrogate: Surrogate, scores: Floats
) -> tuple[Floats, Floats]:
    """The predicted latent value at points of the standard space, and its gradient there."""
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
