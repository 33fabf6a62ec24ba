"""The control call, which tells a model that is down from one that diverges at failures."""

import math

import numpy as np

from .._measure.arrays import cell_scores, to_cube
from .._proof.blocks import Point
from .._proof.design import Design

# In standard deviations: the step beyond a call that gave a value, and the distance from the median
# if no call did.
_STEP, _DISTANCE = 0.05, 8.0


def control_point(design: Design, withdrawn: int) -> Point:
    """A point on the safe side, at which a model that works should give a value.

    It moves a little with the number of calls that were `withdrawn`, so that a run which has
    stopped at one control does not stop at the same one again.
    """
    movable = design.space.measure.movable
    rows = np.flatnonzero((design.values > -np.inf) & design.space.holds(design.inputs))
    if len(rows):
        # The greatest values come from the far probes, beyond which a model may be undefined.
        row = rows[np.argsort(design.values[rows], kind="stable")[3 * len(rows) // 4]]
        scores = cell_scores(design.bottoms[row], design.tops[row])
    else:
        scores = np.where(movable, min(_DISTANCE / math.sqrt(movable.sum()), 4.0), 0.0)
    return design.locate(to_cube(scores + movable * _STEP * (1.0 + math.log1p(withdrawn))))
