"""Whether a call whose inputs were rounded may stand for the random point that was asked."""

import numpy as np

from .._measure.arrays import Flags, cell_scores, to_cube
from .blocks import Point
from .formulas import Formulas

# The interval neglects a move of a random input by this many standard deviations.
NEGLIGIBLE_MOVE = 1e-3


def is_negligible(formulas: Formulas, random: Flags, asked: Point, evaluated: Point) -> bool:
    """Whether each evaluated input is one that a negligible move of a random input could give.

    `asked` holds the model's inputs, and `evaluated` those of the call. Only the axes that are
    `random` are moved. A constant, an atom and the parameter of a curve must therefore come back
    exactly, since any change of theirs may change the probability by any amount.
    """
    space, inputs = formulas.space, np.array([asked])
    steps = NEGLIGIBLE_MOVE * np.eye(len(random))[random]
    scores = cell_scores(*space.corners(inputs)) + np.vstack([steps, -steps])
    nearby = formulas.before(np.vstack([inputs, space.physical(to_cube(scores))]))
    return bool(((np.nanmin(nearby, 0) <= evaluated) & (evaluated <= np.nanmax(nearby, 0))).all())
