"""Array types, the map between the unit cube and Gaussian space, and ranks."""

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def to_gaussian(points: Floats) -> Floats:
    """Standard normal scores of cube coordinates, finite on the faces of the cube too."""
    return special.ndtri(np.clip(points, 1e-300, 1.0 - 2.0**-53))


def cell_middles(bottoms: Floats, tops: Floats) -> Floats:
    """The points that stand for cells, which the atoms of discrete inputs make."""
    return 0.5 * (bottoms + tops)


def cell_scores(bottoms: Floats, tops: Floats) -> Floats:
    return to_gaussian(cell_middles(bottoms, tops))


def to_cube(scores: Floats) -> Floats:
    """Cube coordinates of standard normal scores."""
    return special.ndtr(scores)


def rank_regression(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The centred ranks of the points on each axis, and the slopes of the values' ranks on them."""
    ranks = stats.rankdata(points, axis=0) - 0.5 * (len(points) + 1)
    return ranks, np.linalg.lstsq(ranks, stats.rankdata(values), rcond=None)[0]
