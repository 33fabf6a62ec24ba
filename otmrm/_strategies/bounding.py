"""Bounding steps: call just beside the predicted limit state, where most volume is decided."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats, cell_scores, to_cube, to_gaussian
from .view import View

# The sizes of the search, which were tuned like the other constants here.
_FIRST_CANDIDATES, _LATER_CANDIDATES, _ROUNDS, _PARENTS, _NEWTON_STEPS = 64, 40, 4, 4, 3
# Candidates keep this many predictive deviations from the limit state.
_MARGINS = (0.8, 2.5)
# They go no further into a tail than a share of the undecided volume makes worthwhile.
_TAIL_SHARE = 1e-3


@dataclass
class Aim:
    """Weighted points that calls should decide, for the limit state at one latent value."""

    latent: float
    points: Floats
    weights: Floats
    # +1 to seek safe points, -1 failed ones, 0 either.
    side: int
    # The volume at stake.
    volume: float

    def remove(self, point: Floats, failed: bool) -> None:
        """Drop what a call that is already chosen is expected to decide."""
        decided = (self.points <= point if failed else self.points >= point).all(axis=1)
        if not decided.all():
            self.points, self.weights = self.points[~decided], self.weights[~decided]


def bounding_step(view: View, surrogate: Surrogate, aim: Aim, rng: np.random.Generator) -> Floats:
    """The point of greatest expected volume that a short evolutionary search finds."""
    if not aim.weights.sum() > 0.0:
        return view.undecided.draw(1, rng)[0]
    search = _Search(view, surrogate, aim)
    starts = aim.points[
        rng.choice(len(aim.points), _FIRST_CANDIDATES, p=aim.weights / aim.weights.sum())
    ]
    scores = to_gaussian(starts)
    # Past calls, randomly moved, are candidates too. They show how far out it pays to push the
    # inputs that matter little.
    past = to_gaussian(view.points[rng.integers(len(view.values), size=_FIRST_CANDIDATES // 2)])
    scores = np.concatenate([scores, _mutate(past, view, rng)])
    margins = rng.uniform(*_MARGINS, len(scores)) * (aim.side or rng.choice([-1, 1], len(scores)))
    scores, gains = search.rate(scores, margins)
    for _ in range(_ROUNDS):
        parents = np.argsort(-gains)[:_PARENTS]
        chosen = np.resize(parents, _LATER_CANDIDATES)
        shifted = np.sign(margins[chosen]) * rng.uniform(*_MARGINS, len(chosen))
        children, merits = search.rate(_mutate(scores[chosen], view, rng), shifted)
        scores = np.concatenate([scores[parents], children])
        margins = np.concatenate([margins[parents], shifted])
        gains = np.concatenate([gains[parents], merits])
    best = int(gains.argmax())
    if gains[best] <= 0.0:
        return view.undecided.draw(1, rng)[0]
    point = to_cube(scores[best])
    bottoms, tops = view.cells(point[None])
    aim.remove(tops[0] if margins[best] < 0.0 else bottoms[0], margins[best] < 0.0)
    return point


def _mutate(scores: Floats, view: View, rng: np.random.Generator) -> Floats:
    sizes = np.exp(rng.uniform(np.log(0.05), np.log(1.5), (len(scores), 1)))
    return scores + sizes * rng.standard_normal(scores.shape) * view.measure.movable


class _Search:
    def __init__(self, view: View, surrogate: Surrogate, aim: Aim) -> None:
        self._view, self._surrogate, self._aim = view, surrogate, aim
        # Dependent inputs can crowd nearer to 1 than single precision tells apart.
        self._precision = np.float64 if view.measure.blocks else np.float32
        self._pool = np.asfortranarray(aim.points, dtype=self._precision)
        self._weights = (aim.weights / aim.weights.max()).astype(np.float32)
        tails = _TAIL_SHARE * np.array([aim.volume, view.undecided.volume / view.undecided.upper])
        least, most = to_gaussian(tails) * [1.0, -1.0]
        if view.measure.blocks:
            # Dependence can hold the whole undecided set far out on an input's safe side.
            most = np.maximum(most, to_gaussian(self._pool.max(axis=0)))
        if not view.measure.whole:
            interior = to_gaussian(np.array(view.measure.interior))
            least, most = np.clip(least, *interior), np.clip(most, *interior)
        self._limits = (
            np.where(view.measure.movable, least, -np.inf),
            np.where(view.measure.movable, most, np.inf),
        )

    def rate(self, scores: Floats, margins: Floats) -> tuple[Floats, Floats]:
        """Slide the candidates to their margins, and give the volume that each may decide."""
        view, surrogate, aim = self._view, self._surrogate, self._aim
        scores = np.clip(scores, *self._limits)
        # A call decides other points only if its value is past the tolerance.
        low, high = (surrogate.shifted(aim.latent, way * view.tolerance) for way in (-1.0, 1.0))
        latents, offsets = np.where(margins < 0.0, low, high), np.zeros(len(scores))
        for step in range(_NEWTON_STEPS):
            if step == _NEWTON_STEPS - 1:
                offsets = margins * surrogate.predict(scores)[1]
            mean, gradient = surrogate.slope(scores)
            rise = np.maximum(gradient.sum(axis=1), 0.1 * np.abs(gradient).sum(axis=1) + 1e-300)
            shift = np.clip(latents + offsets - mean, -2.0 * rise, 2.0 * rise) / rise
            scores = np.clip(scores + shift[:, None] * view.measure.movable, *self._limits)

        points = to_cube(scores)
        bottoms, tops = view.cells(points)
        mean, deviation = surrogate.predict(cell_scores(bottoms, tops))
        failure = special.ndtr((latents - mean) / deviation)
        gains = np.zeros(len(scores))
        down = margins < 0.0
        gains[down] = failure[down] * self._volumes(tops[down], below=True)
        gains[~down] = (1.0 - failure[~down]) * self._volumes(bottoms[~down], below=False)
        known = np.any(
            [*view.volume.known_sides(points), *view.undecided.dominated(points)], axis=0
        )
        return scores, gains * (view.far_from_crashes(points) & ~known)

    def _volumes(self, corners: Floats, below: bool) -> Floats:
        corners = corners.astype(self._precision)
        compare = np.less_equal if below else np.greater_equal
        inside = np.ones((len(corners), len(self._pool)), dtype=bool)
        for axis, column in enumerate(self._pool.T):
            inside &= compare(column, corners[:, axis, None])
        return inside @ self._weights
