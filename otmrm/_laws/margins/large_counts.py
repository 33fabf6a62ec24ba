"""Counts with too many values to list, each as a continuous variable that is rounded up."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from ..._measure.arrays import Floats
from .law import Law, UnsupportedLaw, mixture, restricted, scaled
from .maps import Affine
from .measures import Diffuse, landmarks
from .numerics import EPSILON
from .quadrature import integrated
from .shapes import Exponential, Gamma, Polygon

# Past this, floats hold no point between two integers.
_LARGEST = 2.0**51
# A bell is followed for this many standard deviations, which leaves out under that mass.
_REACH, _BEYOND = 15.0, 1e-45
# The first masses of a Polya law are listed, because its asymptotic form is poor there.
_HEAD = 100_000


class _RoundedUp(Diffuse):
    """Its atoms are not listed: one at an end of an interval counts in the upper bound only."""

    def __init__(self, source: Diffuse) -> None:
        self._source = source
        self.low, self.high = float(np.floor(source.low)) + 1.0, float(np.ceil(source.high))

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        starts = np.where(bias > 0.0, np.ceil(a) - 1.0, np.floor(a))
        stops = np.where(bias < 0.0, np.ceil(b) - 1.0, np.floor(b))
        return np.where(starts < stops, self._source.mass(starts, stops, bias), 0.0)

    def nodes(self) -> Floats:
        nodes = np.ceil(landmarks(self._source))
        return nodes[:: 1 + len(nodes) // 2000]

    def locate(self, masses: Floats, upper: bool) -> Floats:
        return np.ceil(self._source.locate(masses, upper))


def _rounded_up(law: Law, slack: float = 0.0, lost: float = 0.0) -> Law:
    assert law.diffuse
    # Without a grid, the count is still enclosed, to within one of its values.
    grid = None if law.diffuse.enclose(_LARGEST)[1] > _BEYOND else Affine(1.0)
    counts = replace(law, diffuse=_RoundedUp(law.diffuse), grid=grid)
    return replace(counts, slack=law.slack + slack, lost=law.lost + lost)


def large_geometric(p: float) -> Law:
    return _rounded_up(scaled(Law(Exponential()), -1.0 / np.log1p(-p)))


def large_polya(r: float, p: float) -> Law:
    """Far from 0, the mass at k is a Gamma density at k + r / 2."""
    rate = -np.log(p)
    if r > 1e4:
        raise UnsupportedLaw(
            "it has too many likely values. Give a continuous law instead, and round the input "
            "inside the model"
        )
    start = max(_HEAD, np.floor(special.gammaincinv(r, _BEYOND) / rate - r))
    far = scaled(Law(Gamma(r)), 1.0 / rate, -0.5 * r - 0.5)
    parts, weights = [restricted(far, start, np.inf, (True, True))], [1.0]
    if start == _HEAD:
        steps = np.arange(_HEAD, dtype=np.longdouble)
        factors: Floats = np.append((1 - np.longdouble(p)) ** r, (steps + r) / (steps + 1) * p)
        masses = np.cumprod(factors)
        heights = (masses / masses.sum()).astype(float)
        parts.append(Law(Polygon(np.arange(-1.0, _HEAD + 1.0), heights, heights)))
        weights.append(float(masses.sum()))
    # The next terms of the expansions of the Gamma functions and of the midpoint rule, with room.
    slack = (r + 2.0) ** 3 / (6.0 * start**2) + (r + 1.0) * rate**2 + _HEAD * EPSILON
    return _rounded_up(mixture(parts, weights), slack, 2.0 * _BEYOND * (start > _HEAD))


def wide_count(ratio: Callable[[Any], Any], mode: float) -> Law:
    """The bell with P(k + 1) / P(k) = ratio(k), whose logarithm is all but a parabola."""
    centre = np.longdouble(np.floor(mode))

    def slope(offsets: Floats) -> Floats:
        return np.log(ratio(centre + offsets.astype(np.longdouble) - 0.5)).astype(float)

    step = np.sqrt(mode)
    deviation = float(np.sqrt(2.0 * step / -np.diff(slope(np.array([-step, step])))[0]))
    reach = _REACH * deviation
    logarithm = Chebyshev.interpolate(slope, 8, domain=[-reach, reach]).integ(lbnd=0.0)
    spread = integrated(lambda x: np.exp(logarithm(x)), np.linspace(-reach, reach, 61))
    # The midpoint rule is off by z^2 / 24 variances, and the ratios are rounded.
    slack = (_REACH / deviation) ** 2 / 6.0 + 8.0 * reach * float(np.finfo(np.longdouble).eps)
    return _rounded_up(scaled(spread, 1.0, float(centre) - 0.5), slack, _BEYOND)
