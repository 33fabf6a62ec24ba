"""The crease where failure modes meet: the least, the greatest or another of several planes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._measure.arrays import Flags, Floats, Indices

# These were tuned.
_MAX_PLANES, _POINTS_A_COEFFICIENT, _STARTS, _SWEEPS = 4, 2.5, 6, 10


@dataclass(frozen=True)
class Crease:
    """At each point, the plane that comes at a given rank from the lowest.

    The first rank is a series system, the last a parallel one, and the others are k out of n.
    """

    planes: Floats
    rank: int
    # How many coefficients were fitted.
    size: int

    def __call__(self, points: Floats) -> Floats:
        return np.sort(_affine(points) @ self.planes.T, axis=1)[:, self.rank]

    def gradient(self, points: Floats) -> Floats:
        return self.planes[self.active(_affine(points)), 1:]

    def active(self, rows: Floats) -> Indices:
        return np.argsort(rows @ self.planes.T, axis=1, kind="stable")[:, self.rank]

    def through(self, columns: Floats) -> "Crease":
        """The same crease as a function of the points that gave its own, ``points @ columns``."""
        planes = np.column_stack([self.planes[:, 0], self.planes[:, 1:] @ columns.T])
        return replace(self, planes=planes)


def fit_crease(points: Floats, values: Floats) -> Crease | None:
    """The crease that fits best by BIC; None if the data are too few for one."""
    rows, best, least = _affine(points), None, np.inf
    for crease in (*_whole_planes(rows, values), *_own_planes(rows, values)):
        score = len(rows) * np.log(_squares(rows, values, crease) + 1e-20)
        score += crease.size * np.log(len(rows))
        if score < least:
            best, least = crease, score
    return best


def _whole_planes(rows: Floats, values: Floats) -> Iterator[Crease]:
    """Minima and maxima of planes in all the inputs, which are added one at a time."""
    rng = np.random.default_rng(0)
    size, width = rows.shape
    for way in (1.0, -1.0):
        crease = Crease(_fit_planes(rows, way * values, np.ones((1, size), dtype=bool)), 0, width)
        while len(crease.planes) < min(_MAX_PLANES, size // (_POINTS_A_COEFFICIENT * width)):
            trials = [_add_plane(rows, way * values, crease, rng) for _ in range(_STARTS)]
            crease = min(trials, key=partial(_squares, rows, way * values))
            # A maximum of modes is the least of their opposites.
            yield Crease(way * crease.planes, 0 if way > 0 else -1, crease.size)


def _own_planes(rows: Floats, values: Floats) -> Iterator[Crease]:
    """Systems of components that each have an input of their own, and may then share others."""
    size, width = rows.shape
    count = width - 1
    if not 1 < count <= size / (2 * _POINTS_A_COEFFICIENT):
        return
    own = np.eye(count, width, 1)
    starts = [Crease(own, rank, 2 * count) for rank in range(count)]
    columns = (own + np.eye(1, width)) > 0.0
    trials = [_settled(rows, values, each.active(rows), each, columns) for each in starts]
    yield (crease := min(trials, key=partial(_squares, rows, values)))
    if size >= _POINTS_A_COEFFICIENT * own.size:
        yield _settled(rows, values, crease.active(rows), replace(crease, size=own.size))


def _add_plane(rows: Floats, values: Floats, crease: Crease, rng: np.random.Generator) -> Crease:
    """Give a new plane of a minimum the points at one end of a direction."""
    active, count = crease.active(rows), len(crease.planes)
    overshoot = np.maximum(crease(rows[:, 1:]) - values, 0.0) ** 2 + 1e-300
    seed = rng.choice(len(rows), p=overshoot / overshoot.sum())
    reach = rows @ (rows[seed] - rows.mean(axis=0))
    active[np.argsort(-reach)[: len(rows) // (count + 2)]] = count
    planes = np.pad(crease.planes, [(0, 1), (0, 0)])
    return _settled(rows, values, active, Crease(planes, 0, planes.size))


def _settled(
    rows: Floats, values: Floats, active: Indices, crease: Crease, columns: Flags | None = None
) -> Crease:
    """Refit each plane, on its `columns`, to the points where it is active, until those stay."""
    numbers = np.arange(len(crease.planes))[:, None]
    for _ in range(_SWEEPS):
        crease = replace(crease, planes=_fit_planes(rows, values, active == numbers, columns))
        earlier, active = active, crease.active(rows)
        if (active == earlier).all():
            break
    return crease


def _squares(rows: Floats, values: Floats, crease: Crease) -> float:
    return float(((crease(rows[:, 1:]) - values) ** 2).sum())


def _fit_planes(
    rows: Floats, values: Floats, members: Flags, columns: Flags | None = None
) -> Floats:
    # (planes, coefficients, points)
    weighted = members[:, None, :] * rows.T
    if columns is not None:
        weighted *= columns[:, :, None]
    grams = weighted @ weighted.transpose(0, 2, 1) + 1e-9 * np.eye(rows.shape[1])
    return np.asarray(np.linalg.solve(grams, (weighted @ values)[:, :, None])[:, :, 0], float)


def _affine(points: Floats) -> Floats:
    return np.hstack([np.ones((len(points), 1)), points])
