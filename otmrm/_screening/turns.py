"""Propose where a function turns, from moves of one input."""

import math

import numpy as np

from .._measure.arrays import Floats, Indices
from .._problem.turning import Peak, Valley

# A proposal has this many digits at the scale of the range in which the turn lies.
_DIGITS = 3


def propose_turn(
    inputs: Floats, outputs: Floats, index: int, rises: Indices, falls: Indices
) -> tuple[Peak | Valley, float, float] | None:
    """A single turn that explains the moves of an input, and the range in which it can lie.

    `rises` and `falls` have rows (from, to). The turn must show along one line of points: rises
    here and falls there are an interaction with other inputs.
    """
    x = inputs[:, index]
    for kind, first, then in ((Peak, rises, falls), (Valley, falls, rises)):
        turns = np.intersect1d(first[:, 1], then[:, 0])
        if not len(turns):
            continue
        low, high = float(x[first[:, 0]].max()), float(x[then[:, 1]].min())
        if low < high:
            heights, others = kind.before * outputs, np.delete(inputs, index, axis=1)
            line = np.flatnonzero((others == others[turns[0]]).all(axis=1))
            line = line[np.argsort(x[line])]
            summit = _summit(x[line], heights[line])
            summit = summit if low < summit < high else 0.5 * (low + high)
            digits = _DIGITS - math.ceil(math.log10(high - low))
            return kind(round(summit, digits) + 0.0), low, high
    return None


def _summit(x: Floats, heights: Floats) -> float:
    """The top of a parabola or of a roof through the three highest points, whichever fits all."""
    top = 1 + int(heights[1:-1].argmax())
    (left, middle, right), (before, height, after) = (
        x[top - 1 : top + 2],
        heights[top - 1 : top + 2],
    )
    with np.errstate(all="ignore"):
        up, down = (height - before) / (middle - left), (height - after) / (right - middle)
        bend = (up + down) / (right - left)
        vertex = 0.5 * (left + middle + up / bend)
        slope = max(up, down)
        ridge = 0.5 * (left + right + (after - before) / slope)
        # What is left of the heights once the shape is taken out is constant if it fits.
        misfits = np.ptp([heights + bend * (x - vertex) ** 2, heights + slope * abs(x - ridge)], 1)
    return float(ridge if misfits[1] < misfits[0] else vertex)
