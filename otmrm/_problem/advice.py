"""What to propose when a model misbehaves far in a tail, or when its solver diverges."""

from collections.abc import Sequence

import numpy as np

from .._measure.arrays import Floats, cell_scores, to_cube, to_gaussian
from .._model.events import System
from .problem import EventProblem, Problem

_FAR = 2e-3
# The limit comes back by at least this share of the point's score, and by at most that.
_LEAST_STEP, _MOST_STEP = 0.03, 0.15


def divergence_advice(problem: Problem) -> str:
    """A sentence on what this problem allows for a solver that diverges. It names no other way."""
    start = "If the solver diverges because the structure fails,"
    if problem.by_outputs:
        return f"{start} let the code return an infinite output there"
    try:
        problem.failing_outputs()
    except ValueError:
        return f"{start} let the model return the output that a collapse stands for"
    return f'{start} the policy "failure" counts those calls as failures'


def condition_advice(problem: Problem) -> str:
    """A sentence if directions may have been contradicted by an observation in the event."""
    event = problem.condition if isinstance(problem, EventProblem) else None
    if not isinstance(event, System) or event.kind != "intersection":
        return ""
    return (
        "The parts of an intersection must all grow likelier in the same directions. If one of "
        "them opposes the others, as a survived proof load opposes a failure, the directions may "
        "be right: leave that part out of the event, and give it to setCondition"
    )


def domain_advice(problem: Problem, points: Floats, suspects: Sequence[str], good: Floats) -> str:
    """A sentence if one of the points is far out on a suspect input.

    `good` are the inputs at which the model gave values.
    """
    # The calls of a grey box are those of its code, whose inputs have no law.
    if problem.split:
        return ""
    cube = problem.whole
    bottoms, tops = cube.corners(points)
    tails = np.stack([tops, 1.0 - bottoms])
    tails[:, :, [problem.names[index] not in suspects for index in cube.axes]] = 1.0
    side, row, axis = np.unravel_index(tails.argmin(), tails.shape)
    if not (tail := float(tails[side, row, axis])) < _FAR:
        return ""
    index, way, score = cube.axes[axis], 1.0 - 2.0 * side, float(to_gaussian(np.array(tail)))
    fine = way * cell_scores(*cube.corners(np.vstack([good, points[row]])))[:, axis]
    reached = min((each for each in fine if each > (1.0 - _LEAST_STEP) * score), default=0.0)
    inside = min(reached, (1.0 - _MOST_STEP) * score)
    value = points[row, index]
    limit = cube.physical(np.full((1, len(cube.axes)), to_cube(np.array(way * inside))))[0, index]
    if limit == value:
        return ""
    # As few digits as leave the point well outside.
    roundings = (float(f"{limit:.{digits}g}") for digits in range(2, 18))
    limit = next(each for each in roundings if abs(each - limit) <= 0.1 * abs(value - limit))
    domain = problem.domain_by_name()
    name = problem.names[index]
    low, high = domain.get(name, (None, None))
    domain[name] = (limit, high) if limit > value else (low, limit)
    return (
        f"There, {name!r} is {value:.6g}, far in a tail (probability {tail:.1g}). If the model is "
        f"not meant for such values, call setMonotonicityDomain({domain}), or better with the "
        f"physical limit, then resume(). That adds about {float(to_cube(np.array(inside))):.1g} to "
        "the upper bound"
    )
