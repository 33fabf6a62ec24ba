"""Bounds on the distribution function of an increasing function, from its evaluations."""

import numpy as np

from .arrays import Floats
from .measure import Measure
from .undecided import UndecidedSet


def sweep_bounds(
    bottoms: Floats, tops: Floats, values: Floats, cap: int, measure: Measure
) -> tuple[Floats, Floats, Floats]:
    """The sorted values, and bounds on the volume where the function is at most a threshold.

    There is one more pair of bounds than values: pair i holds from ``values[i - 1]`` up to,
    but not at, ``values[i]``.
    """
    order = np.argsort(values, kind="stable")
    rising, falling = UndecidedSet(measure, cap), UndecidedSet(measure, cap)
    lower, upper = [0.0], [1.0]
    for low, high in zip(order, order[::-1], strict=True):
        rising.cut(tops[low], failed=True)
        falling.cut(bottoms[high], failed=False)
        lower.append(rising.bounds[0])
        upper.append(falling.bounds[1])
    return values[order], np.array(lower), np.array(upper[::-1])
