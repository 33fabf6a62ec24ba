"""Against which levels of a round the bets still need to place each point of the audit."""

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._proof.audit import Audit
from .auditor import latest_levels

Pair = tuple[Floats, Floats]


def lacking_labels(audit: Audit) -> Flags:
    """The points whose range is still wide enough to matter."""
    levels = latest_levels(audit)
    low, high = (_rank(levels, ends) for ends in audit.ranges)
    outer, size = _outer_levels(levels), levels.shape[1]
    return (low < high) & ((low < outer) | (high > size - outer))


def unmet_goals(
    levels: Floats, ranges: Pair, provable: Pair, count: int | None = None
) -> tuple[Indices, Indices, Floats]:
    """The first `count` things to prove of some points, each of which has a row of `levels`.

    The points are proved to lie in the `ranges`, and calls are predicted to narrow those to the
    `provable` ones at best. Each goal has the row of its point, a column, and a threshold. In
    column 0 the point is to be proved over the threshold, and in column 1 at most that.
    """
    outer, (low, high) = _outer_levels(levels), (_rank(levels, ends) for ends in ranges)
    least, most = (_rank(levels, ends.clip(*ranges)) for ends in provable)
    goals = np.column_stack([np.minimum(least, outer) - 1, most.clip(levels.shape[1] - outer)])
    unmet = np.column_stack([low <= goals[:, 0], high > goals[:, 1]])
    rows, columns = (each[:count] for each in np.nonzero(unmet))
    return rows, columns, levels[rows, goals[rows, columns]]


def _rank(levels: Floats, values: Floats) -> Indices:
    """How many of its row of levels lie under each value."""
    return np.asarray((levels < values[:, None]).sum(axis=1))


def _outer_levels(levels: Floats) -> int:
    """How many levels at each end matter. A quantile's bets are decided away from its estimate."""
    return 3 * levels.shape[1] // 8 + 1
