"""The roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Indices

_STEPS = 80


def solve(
    function: Callable[[Indices, Floats], Floats],
    targets: Floats,
    ends: tuple[Floats, Floats],
    values: tuple[Floats, Floats],
    tolerances: Floats,
) -> Floats:
    """Where ``function(rows, x)`` meets the targets, given its `values` at the `ends`.

    This is the method of Chandrupatla, which SciPy offers for arrays from 1.15 only.
    """
    roots = np.where(values[1] <= targets, ends[1], ends[0])
    rows = np.flatnonzero((values[0] < targets) & (targets < values[1]))
    near, far = ends[0][rows], ends[1][rows]
    at_near, at_far = (value[rows] - targets[rows] for value in values)
    share = np.clip(at_near / (at_near - at_far), 0.01, 0.99)
    for _ in range(_STEPS):
        if not len(rows):
            break
        trial = roots[rows] = near + share * (far - near)
        at_trial = function(rows, trial) - targets[rows]
        same = (at_trial < 0.0) == (at_near < 0.0)
        old, at_old = np.where(same, near, far), np.where(same, at_near, at_far)
        far, at_far = np.where(same, far, near), np.where(same, at_far, at_near)
        near, at_near = trial, at_trial
        with np.errstate(all="ignore"):
            across, rise = (near - far) / (old - far), (at_near - at_far) / (at_old - at_far)
            share = at_near / (at_far - at_near) * at_old / (at_far - at_old)
            share += (
                (old - near)
                / (far - near)
                * at_near
                / (at_old - at_near)
                * at_far
                / (at_old - at_far)
            )
            smooth = (rise**2 < across) & ((1.0 - rise) ** 2 < 1.0 - across)
        share = np.where(smooth, np.clip(share, 1e-12, 1.0 - 1e-12), 0.5)
        going = (np.abs(at_near) > tolerances[rows]) & (np.abs(far - near) > 1e-14)
        rows = rows[going]
        near, far, at_near, at_far, share = np.array([near, far, at_near, at_far, share])[:, going]
    return roots
