"""Array types, and the map between the unit cube and Gaussian space."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def to_gaussian(points: Floats) -> Floats:
    """Standard normal scores of cube coordinates, finite on the faces of the cube too."""
    return special.ndtri(np.clip(points, 1e-300, 1.0 - 2.0**-53))


def to_cube(scores: Floats) -> Floats:
    """Cube coordinates of standard normal scores."""
    return special.ndtr(scores)
