"""How formats 1 and 2 describe the input laws: by their values at seven points."""

import math

import numpy as np
import openturns as ot

from .._measure.arrays import Floats, to_cube, to_gaussian
from .._problem.cube import Cube
from .rosenblatt_v1 import Link, links_v1

_LEVELS = np.array([0.000731, 0.0517, 0.2371, 0.4903, 0.7613, 0.9487, 0.999269])
# Other machines may round the numbers otherwise.
_TOLERANCE = 1e-7


def matches(
    distribution: ot.Distribution,
    cube: Cube,
    recorded: list[list[float]],
    tolerance: float = _TOLERANCE,
) -> bool:
    present = _described(distribution, cube)
    return len(recorded) == len(present) and all(
        math.isclose(a, b, rel_tol=1e-13, abs_tol=tolerance * (max(row) - min(row)))
        for row, other in zip(recorded, present, strict=True)
        for a, b in zip(row, other, strict=True)
    )


def _described(distribution: ot.Distribution, cube: Cube) -> list[list[float]]:
    positions = np.arange(len(_LEVELS))[:, None] + 3 * np.arange(len(cube.axes))
    levels = _LEVELS[positions % len(_LEVELS)]
    signs = np.where(np.isin(range(len(cube.signs)), cube.axes), cube.signs, 0.0)
    linked = (cube.axes[axis] for block in cube.measure.blocks for axis in block.axes)
    if not any(cube.marginals[index].has_atoms for index in linked):
        links = links_v1(distribution, list(range(len(signs))), signs)
        if links is not None:
            return _described_v1(cube, levels, links)
    points = cube.measure.from_standard(to_gaussian(levels))
    inputs = cube.physical(points)
    # A tabulated coordinate is no property of the law.
    lawful = [index not in cube.own_axes for index in cube.axes.tolist()]
    tops = cube.marginal_corners(inputs)[1]
    return np.concatenate([inputs.T, tops.T[lawful], points.T[lawful]]).tolist()


def _described_v1(cube: Cube, points: Floats, links: list[Link]) -> list[list[float]]:
    groups = [np.searchsorted(cube.axes, link.inputs) for link in links]
    for link, axes in zip(links, groups, strict=True):
        points[:, axes] = to_cube(link.correlate(to_gaussian(points[:, axes])))
    inputs = cube.physical(points)
    # Quantiles of a discrete law barely depend on its masses, while its corners do.
    tops = cube.marginal_corners(inputs)[1]
    for link, axes in zip(links, groups, strict=True):
        tops[:, axes] = to_cube(link.decorrelate(to_gaussian(tops[:, axes] * (1.0 - 2.0**-52))))
    return np.concatenate([inputs.T, tops.T]).tolist()
