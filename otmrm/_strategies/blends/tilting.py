"""A quick search for blends under points that lie well inside the set that the calls prove.

Nearly all the points of a large sample are such. It starts from equal weights, and tilts them
exponentially against the coordinates in which the blend is still too high. A few products of
matrices settle over nine points in ten, several times faster than the simplex method does.
This is only a search: the kernel verifies the weights. The constants were tuned.
"""

import numpy as np

from ..._measure.arrays import Flags, Floats
from ..._proof.blends import Weights

# Each step aims this many deviations of the ingredients under the point.
_AIM = 0.15
# This share of each variance is added to the covariance of the ingredients, to steady the steps.
_RIDGE = 0.3
# The search ends after `_STEPS` steps. From `_PATIENCE` steps on, it also ends once a step leaves
# more than the share `_STALLED` of its points unsettled.
_STEPS, _PATIENCE, _STALLED = 10, 3, 0.85
# The search works in single precision, so a blend must lie this far under its point.
_CLEARANCE = 1e-4


def tilted_weights(ingredients: Floats, targets: Floats, usable: Flags) -> Weights:
    """The `Claim.quick_solver`. It gives no normals, and an excess only as 0 or infinity."""
    found = Weights.none(targets, ingredients)
    if not len(columns := np.flatnonzero(usable.any(axis=0))):
        return found
    table, allowed = ingredients[columns].astype(np.float32), usable[:, columns]
    centred = table - table.mean(axis=0)
    covariance = centred.T @ centred / len(table)
    variances = np.diag(covariance) + 1e-6
    slopes = np.linalg.solve(covariance + _RIDGE * np.diag(variances), centred.T)
    aim, all_usable = _AIM * np.sqrt(variances), allowed.all()
    rows, points = np.arange(len(targets)), targets.astype(np.float32)
    tilts, excess = np.zeros_like(points), table.mean(axis=0) - points
    shares = np.zeros((len(targets), len(table)), dtype=np.float32)
    with np.errstate(all="ignore"):
        for step in range(1, _STEPS + 1):
            tilts += np.maximum(excess + aim, 0.0)
            weights = np.exp((-tilts @ slopes).clip(-40.0, 40.0))
            weights = weights if all_usable else weights * allowed[rows]
            excess = weights @ table / weights.sum(axis=1, keepdims=True) - points
            left = ~(excess < -_CLEARANCE).all(axis=1)
            shares[rows[~left]], found.excess[rows[~left]] = weights[~left], 0.0
            if not left.any() or (step >= _PATIENCE and left.mean() > _STALLED):
                break
            rows, points, tilts, excess = rows[left], points[left], tilts[left], excess[left]
    found.shares[:, columns] = shares
    return found
