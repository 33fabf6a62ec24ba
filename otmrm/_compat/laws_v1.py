"""Recognise input laws in a journal of format 1, whose coordinates came from OpenTURNS as it is."""

import numpy as np
import openturns as ot

from .._base.introspection import marginals
from .._problem.cube import Cube

# Format 1 allowed for lost tails, which moved a coordinate by up to this much.
_TOLERANCE = 2e-5


def recognises(distribution: ot.Distribution, cube: Cube, recorded: list[list[float]]) -> bool:
    """Whether each recorded value has the coordinate that format 1 would have given it."""
    laws = marginals(distribution)
    if cube.measure.blocks or len(recorded) != len(laws) + len(cube.axes):
        return False
    return all(
        np.allclose(_tops(laws[i], cube.signs[i], recorded[i]), tops, rtol=0.0, atol=_TOLERANCE)
        for i, tops in zip(cube.axes, recorded[len(laws) :], strict=True)
    )


def _tops(law: ot.Distribution, sign: float, values: list[float]) -> list[float]:
    if not law.isDiscrete():
        return [law.computeCDF(x) if sign > 0 else law.computeComplementaryCDF(x) for x in values]
    support = law.getSupport()
    atoms, masses = sign * np.array(support)[:, 0], np.array(law.computePDF(support))[:, 0]
    last = atoms[masses > 0.0].max()
    return [1.0 if sign * x >= last else float(masses[atoms <= sign * x].sum()) for x in values]
