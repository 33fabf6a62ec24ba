"""Bounds on the distribution function of an increasing function, from its evaluations."""

import numpy as np

from .._measure.measure import Measure
from .orthants import Bounds, Orthants
from .undecided import UndecidedSet
from .volume import Staircases


def sweep_bounds(calls: Orthants, cap: int, measure: Measure) -> Staircases:
    """Bounds on the volume where the function is at most each threshold."""
    order = np.argsort(calls.least, kind="stable")
    rising, falling = UndecidedSet(measure, cap), UndecidedSet(measure, cap)
    lower, upper = [0.0], [1.0]
    for low, high in zip(order, order[::-1], strict=True):
        rising.cut(calls.tops[low], failed=True)
        falling.cut(calls.bottoms[high], failed=False)
        lower.append(rising.bounds[0])
        upper.append(falling.bounds[1])
    steps = np.union1d(calls.least, calls.most)
    failed, unsafe = (
        np.append(0, np.searchsorted(np.sort(ends), steps, "right"))
        for ends in (calls.most, calls.least)
    )
    return steps, np.array(lower)[failed], np.array(upper[::-1])[unsafe]


def mean_bounds(calls: Orthants, cap: int, measure: Measure) -> Bounds:
    """Bounds on the mean of minus a function whose values lie in [-1, 0]."""
    steps, lower, upper = sweep_bounds(calls, cap, measure)
    widths = np.diff(np.clip([-1.0, *steps, 0.0], -1.0, 0.0))
    return float(widths @ lower), min(float(widths @ upper), 1.0)
