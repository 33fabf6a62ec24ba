"""Floating-point tools that the laws share: directed rounding, running sums, root brackets."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from ..._measure.arrays import Floats, Indices

EPSILON = float(np.finfo(float).eps)
# Laws are followed down to this mass. Anything under it counts as none.
TINY = 1e-300

# Where `bracket` looks on each side of its interpolation, as shares of the present bracket.
_SPREADS = np.array([3e-2, 1e-3, 1e-5, 1e-8])
_MAX_ROUNDS = 200

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Silence NumPy: the ends of a law are infinite, and its tails underflow, by design."""

    @functools.wraps(function)
    def wrapped(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapped


def nudge(values: Floats, way: Floats | float, steps: float) -> Floats:
    """The values moved up (`way` 1) or down (-1) by about that many floats."""
    return values * (1.0 + (steps * EPSILON) * way * np.sign(values))


class RunningSums:
    """Sums of consecutive masses, each taken from the end where it cancels least."""

    def __init__(self, masses: Floats) -> None:
        wide = masses.astype(np.longdouble)
        self.before = np.append(0.0, np.cumsum(wide).astype(float))
        self.after = np.append(np.cumsum(wide[::-1]).astype(float)[::-1], 0.0)

    def between(self, start: Indices, stop: Indices, bias: Floats | float = 0.0) -> Floats:
        before, after = self.before[stop], self.after[start]
        sums = np.where(before <= after, before - self.before[start], after - self.after[stop])
        return np.where(stop > start, sums + bias * EPSILON * np.minimum(before, after), 0.0)


def bracket(
    function: Callable[[Floats], Floats],
    targets: Floats,
    nodes: Floats,
    values: Floats,
    tolerances: Floats,
) -> tuple[Floats, Floats]:
    """Points between which an increasing function, known at the nodes, reaches each target.

    The function is under the target at the first point and not at the second. They are adjacent
    floats, or their values are within the tolerance. Beyond the nodes, both are the last node.
    Several points are tried at once, since a call costs far more than a point.
    """
    places = np.searchsorted(values, targets)
    ends = np.clip(np.stack([places - 1, places], axis=1), 0, len(nodes) - 1)
    points, heights = nodes[ends], values[ends]
    for _ in range(_MAX_ROUNDS):
        close = heights[:, 1] - heights[:, 0] <= tolerances
        rows = np.flatnonzero(~close & (np.nextafter(points[:, 0], np.inf) < points[:, 1]))
        if not len(rows):
            break
        low, high, target = points[rows, :1], points[rows, 1:], targets[rows, None]
        under, over = heights[rows, :1], heights[rows, 1:]
        tried = _candidates(low, high, (target - under) / (over - under))
        found = np.hstack([under, function(tried.ravel()).reshape(tried.shape), over])
        first = np.argmax(found >= target, axis=1)[:, None]
        kept = np.arange(len(rows))[:, None], np.hstack([first - 1, first])
        points[rows], heights[rows] = np.hstack([low, tried, high])[kept], found[kept]
    return points[:, 0], points[:, 1]


def _candidates(low: Floats, high: Floats, share: Floats) -> Floats:
    width = high - low
    guess = low + width * np.where(np.isfinite(share), share, 0.5)
    steps = np.maximum(width * _SPREADS, np.spacing(np.abs(guess)) * [8.0, 3.0, 1.0, 0.5])
    # The two middles ensure progress, in length and in orders of magnitude.
    size = np.sqrt(np.maximum(np.abs(low), TINY)) * np.sqrt(np.maximum(np.abs(high), TINY))
    geometric = np.where((low < 0.0) & (high > 0.0), 0.0, np.copysign(size, low + high))
    tried = np.hstack([guess - steps, guess + steps, 0.5 * low + 0.5 * high, geometric])
    return np.sort(np.fmin(np.fmax(tried, low), high), axis=1)
