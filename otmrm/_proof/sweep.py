"""Bounds on the distribution function of an increasing function, from its evaluations."""

import numpy as np

from .._measure.arrays import Floats
from .._measure.measure import Measure
from .enclosure import Enclosure
from .undecided import UndecidedSet


def sweep_bounds(enclosure: Enclosure, cap: int, measure: Measure) -> tuple[Floats, Floats, Floats]:
    """Sorted steps, and bounds on the volume where the function is at most a threshold.

    There is one more pair of bounds than steps: pair i holds from ``steps[i - 1]`` up to, but not
    at, ``steps[i]``.
    """
    order = np.argsort(enclosure.least, kind="stable")
    rising, falling = UndecidedSet(measure, cap), UndecidedSet(measure, cap)
    lower, upper = [0.0], [1.0]
    for low, high in zip(order, order[::-1], strict=True):
        rising.cut(enclosure.tops[low], failed=True)
        falling.cut(enclosure.bottoms[high], failed=False)
        lower.append(rising.bounds[0])
        upper.append(falling.bounds[1])
    steps = np.union1d(enclosure.least, enclosure.most)
    failed, unsafe = (
        np.append(0, np.searchsorted(np.sort(ends), steps, "right"))
        for ends in (enclosure.most, enclosure.least)
    )
    return steps, np.array(lower)[failed], np.array(upper[::-1])[unsafe]
