"""The problem in which to fit a surrogate that is to be read under another law."""

import copy

import numpy as np
import openturns as ot

from .._base.introspection import independent, marginals
from .._measure.arrays import Floats, to_cube
from .problem import EventProblem


def spanning(problem: EventProblem, other: EventProblem, calls: Floats) -> EventProblem:
    """The `other` event in the run's coordinates, made to reach as far as the other law does."""
    if problem.by_outputs:
        # The code's coordinates have no end, and its surrogate serves any law and any threshold.
        return other
    levels = to_cube(np.linspace(-4.0, 4.0, 200))[:, None].repeat(len(other.whole.axes), axis=1)
    supported = problem.whole.supports(other.whole.physical(levels))
    laws = marginals(problem.distribution)
    for index in np.flatnonzero(~supported.all(axis=0)).tolist():
        tried = calls[:, index]
        if not len(tried) or not np.ptp(tried) or problem.directions[index] == 0.0:
            raise ValueError(
                f"this law gives input {problem.names[index]!r} values that the run never tried, "
                "so the surrogate has no support there: use computeBounds"
            )
        laws[index] = ot.Normal(float(tried.mean()), float(tried.std()))
    problem = copy.copy(problem)
    problem.condition = other.condition
    if supported.all():
        return problem
    wider = independent(laws)
    wider.setDescription(problem.names)
    return problem.under(wider)
