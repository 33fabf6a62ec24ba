"""The trend of the Gaussian process: additive, with a crease where failure modes meet."""

from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Floats

# The trend curves once there are this many points for each input, over this squared distance.
_POINTS_TO_CURVE = 4
_BEND = 4.0
_MAX_PLANES = 4
_POINTS_A_COEFFICIENT = 2.5
_STARTS = 6
_SWEEPS = 10


@dataclass(frozen=True)
class Crease:
    """The least of several planes. A maximum of modes is the least of their opposites."""

    planes: Floats

    def __call__(self, points: Floats) -> Floats:
        return (_affine(points) @ self.planes.T).min(axis=1)

    def gradient(self, points: Floats) -> Floats:
        return self.planes[(_affine(points) @ self.planes.T).argmin(axis=1), 1:]


@dataclass(frozen=True)
class Trend:
    """A constant, each input, perhaps a parabola in each, and perhaps a crease."""

    curved: bool
    crease: Crease | None

    @classmethod
    def suiting(cls, points: Floats, crease: Crease | None) -> "Trend":
        return cls(len(points) >= _POINTS_TO_CURVE * (points.shape[1] + 2), crease)

    def basis(self, points: Floats) -> Floats:
        columns = [_affine(points)]
        if self.curved:
            # Unlike a true parabola, this one straightens in the tails, where data are few.
            columns.append(np.sqrt(_BEND + points**2))
        if self.crease:
            columns.append(self.crease(points)[:, None])
        return np.hstack(columns)

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        dimension = points.shape[1]
        gradient = np.tile(coefficients[1 : dimension + 1], (len(points), 1))
        if self.curved:
            curvatures = coefficients[dimension + 1 : 2 * dimension + 1]
            gradient += curvatures * points / np.sqrt(_BEND + points**2)
        if self.crease:
            gradient += coefficients[-1] * self.crease.gradient(points)
        return gradient


def fit_crease(points: Floats, values: Floats) -> Crease | None:
    """The minimum or maximum of planes that fits best by BIC; None if data are too few for two.

    Planes are added one at a time, then refitted to the points where each is active.
    """
    rng = np.random.default_rng(0)
    rows = _affine(points)
    size, width = rows.shape
    best, least = None, np.inf
    for target in (values, -values):
        planes = _fit_planes(rows, target, np.ones((1, size), dtype=bool))
        while len(planes) < min(_MAX_PLANES, size // (_POINTS_A_COEFFICIENT * width)):
            trials = [_add_plane(rows, target, planes, rng) for _ in range(_STARTS)]
            planes, squares = min(trials, key=lambda trial: trial[1])
            score = size * np.log(squares + 1e-20) + planes.size * np.log(size)
            if score < least:
                best, least = Crease(planes), score
    return best


def _add_plane(
    rows: Floats, values: Floats, planes: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Give a new plane the points at one end of a direction, and let the planes settle."""
    active = (rows @ planes.T).argmin(axis=1)
    overshoot = np.maximum((rows @ planes.T).min(axis=1) - values, 0.0) ** 2 + 1e-300
    seed = rng.choice(len(rows), p=overshoot / overshoot.sum())
    reach = rows @ (rows[seed] - rows.mean(axis=0))
    active[np.argsort(-reach)[: len(rows) // (len(planes) + 2)]] = len(planes)
    numbers = np.arange(len(planes) + 1)[:, None]
    for _ in range(_SWEEPS):
        planes = _fit_planes(rows, values, active == numbers)
        earlier, active = active, (rows @ planes.T).argmin(axis=1)
        if (active == earlier).all():
            break
    return planes, float((((rows @ planes.T).min(axis=1) - values) ** 2).sum())


def _fit_planes(rows: Floats, values: Floats, members: np.ndarray) -> Floats:
    weighted = members[:, None, :] * rows.T
    grams = weighted @ rows + 1e-9 * np.eye(rows.shape[1])
    return np.linalg.solve(grams, (weighted @ values)[:, :, None])[:, :, 0]


def _affine(points: Floats) -> Floats:
    return np.hstack([np.ones((len(points), 1)), points])
