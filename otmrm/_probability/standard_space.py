"""Directions and distances for dependent inputs that do not depend on the order of the inputs.

The Rosenblatt transform of `Measure.to_standard` gives all that two inputs share to the first one.
That suits drawing points, but not a report. doc/dependence.rst defines what is used instead.
"""

import numpy as np
from scipy import stats

from .._measure.arrays import Floats, to_cube, to_gaussian
from .._measure.block import DependentBlock
from .._measure.elliptical import Elliptical
from .._measure.measure import Measure
from .._measure.student import student_score, student_value

# The points on which the correlation of a pair's scores is measured, to about 1e-3.
_CORRELATION_POINTS = 4096
# The step of a finite difference, in Gaussian space.
_DIFFERENCE = 1e-3


def decorrelating_shifts(measure: Measure, points: Floats) -> Floats:
    """What to add to the scores of the points to make them uncorrelated. It is 0 on a free axis."""
    shifts = np.zeros((len(points), measure.dimension))
    for block in measure.blocks:
        scores, root = to_gaussian(points[:, block.axes]), _inverse_root(_correlation(block))
        if isinstance(block, Elliptical) and block.nu is not None:
            uncorrelated = student_score(block.nu, student_value(block.nu, scores) @ root)
        else:
            uncorrelated = scores @ root
        shifts[:, block.axes] = uncorrelated - scores
    return shifts


def squared_distances(measure: Measure, standard: Floats) -> Floats:
    """How unlikely each point is, given as by `Measure.to_standard`. Independent blocks add up.

    For independent inputs and under a Normal copula, it is the squared distance to the origin.
    """
    squares = standard**2
    for block in measure.blocks:
        if not isinstance(block, Elliptical):
            # With this term, the sum is minus twice the log density of the pair's own scores.
            stretch = _stretch(block, block.from_standard(standard[:, block.axes]))
            squares[:, block.axes[1]] -= 2.0 * np.log(stretch)
        elif block.nu is not None:
            # FORM measures the radius in the space where the law is a spherical Student one.
            scores = to_gaussian(block.from_standard(standard[:, block.axes]))
            spherical = student_value(block.nu, scores) @ _inverse_root(block.correlation)
            radii = np.linalg.norm(spherical, axis=1)
            squares[:, block.axes] = student_score(block.nu, radii)[:, None] ** 2 / len(block.axes)
    return np.asarray(squares.sum(axis=1))


def _correlation(block: DependentBlock) -> Floats:
    if isinstance(block, Elliptical):
        return block.correlation
    levels = stats.qmc.Sobol(2, scramble=False).random(_CORRELATION_POINTS)
    points = block.from_standard(to_gaussian(levels + 0.5 / _CORRELATION_POINTS))
    return np.asarray(np.corrcoef(to_gaussian(points).T))


def _inverse_root(correlation: Floats) -> Floats:
    """The symmetric square root of the inverse, which unlike Cholesky's treats all inputs alike."""
    variances, axes = np.linalg.eigh(correlation)
    return np.asarray(axes / np.sqrt(np.maximum(variances, 1e-16)) @ axes.T)


def _stretch(pair: DependentBlock, points: Floats) -> Floats:
    """The slope of the second input's conditional score against its own score."""
    scores, step = to_gaussian(points), np.array([0.0, _DIFFERENCE])
    below, above = (pair.to_standard(to_cube(scores + way * step))[:, 1] for way in (-1.0, 1.0))
    return np.maximum((above - below) / (2.0 * _DIFFERENCE), 1e-100)
