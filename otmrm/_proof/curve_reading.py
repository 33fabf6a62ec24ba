"""What the rows of a monotone curve prove between its values. doc/theory.rst derives it.

The rows come from `guaranteed_bounds`, by increasing value. `rising` says whether the probability
increases with the value. Whatever is read here holds whenever the rows do.
"""

from collections.abc import Callable

import numpy as np

from .._measure.arrays import Floats
from .._measure.measure import ROUNDING
from .orthants import Bounds

# The law of the curve's variable. It takes the two ends of an interval, and whether each is
# included. It returns a lower bound on the interval's mass, its best value, and an upper bound.
Hazard = Callable[[float, float, tuple[bool, bool]], Floats]


def staircase(band: Floats, rising: bool) -> Floats:
    """The bounds that hold before the first value, between each two, and after the last."""
    ordered = band if rising else band[::-1]
    steps = np.column_stack([np.append(0.0, ordered[:, 0]), np.append(ordered[:, 1], 1.0)])
    return steps if rising else steps[::-1]


def crossing(values: Floats, band: Floats, rising: bool, probability: float) -> Bounds:
    """Bounds on the value at which the curve crosses the `probability`.

    They are the nearest values at which the band lies wholly on one side of that probability, and
    wholly on the other.
    """
    under, over = values[band[:, 1] < probability], values[band[:, 0] > probability]
    before, after = (under, over) if rising else (over, under)
    return float(before.max(initial=-np.inf)), float(after.min(initial=np.inf))


def total_bounds(
    values: Floats, band: Floats, rising: bool, hazard: Hazard, claimed: Bounds
) -> Bounds:
    """Bounds on the integral of the curve under the law `hazard`.

    They are the integrals of the lower and of the upper staircase. Outside the `claimed` range of
    values the curve need not be monotone, and is only known to lie in [0, 1].
    """
    lower, upper = total_parts(values, band, rising, hazard, claimed).sum(axis=0).tolist()
    return lower * (1.0 - ROUNDING), min(upper * (1.0 + ROUNDING), 1.0)


def total_parts(
    values: Floats, band: Floats, rising: bool, hazard: Hazard, claimed: Bounds
) -> Floats:
    """What each end of `total_bounds` takes from under the values, among them, and over them."""
    edges = [claimed[0], *values.tolist(), claimed[1]]
    # (low, high, whether each is included), then the bounds there.
    parts = [(value, value, (True, True)) for value in edges[1:-1]]
    rows = list(band)
    for index, row in enumerate(staircase(band, rising)):
        if edges[index] < edges[index + 1]:
            parts.append((edges[index], edges[index + 1], (index == 0, index == len(values))))
            rows.append(row)
    for low, high in (-np.inf, claimed[0]), (claimed[1], np.inf):
        if low < high:
            parts.append((low, high, (False, False)))
            rows.append(np.array([0.0, 1.0]))
    terms = np.array([hazard(*part) for part in parts])[:, [0, 2]] * rows
    lows, highs = np.array([part[:2] for part in parts]).T
    under, over = lows < values[0], highs > values[-1]
    return np.array([terms[own].sum(axis=0) for own in (under, ~under & ~over, over)])
