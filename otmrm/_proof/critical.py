"""Bound the critical values of points, by reading an enclosure of the model along the parameter.

Each bound is a level at which the enclosure has proved the point's side. So it is true even where
the enclosure is not monotone along the parameter, and a bisection may miss the sharpest one.
"""

from typing import TYPE_CHECKING

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .orthants import Window
from .parameter_grid import ParameterGrid

if TYPE_CHECKING:
    from .enclosure import Enclosure

# A window that is common to all the points is that of a volume, which has very many of them. Their
# bounds are then only as sharp as this many parts of the window. Labels have windows of their own.
_PARTS = 64


def critical_ranges(
    margin: "Enclosure",
    grid: ParameterGrid,
    inputs: Floats,
    window: Window,
    sides: tuple[int, ...] = (1, -1),
    known: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """As `Enclosure.at`, for the critical values. `margin` encloses the model's values.

    It is faster if it need only improve on ranges that are `known`.
    """
    common, (low, high) = not np.ndim(window[0]), (np.broadcast_to(x, len(inputs)) for x in window)
    ends = {side: np.full(len(inputs), -side * np.inf) for side in (1, -1)}
    if known:
        ends = {1: known[0].copy(), -1: known[1].copy()}
    for side in sides:
        beyond = (ends[1] > high) | (ends[1] == np.inf) | ((ends[-1] <= low) & (ends[-1] < np.inf))
        if not len(rows := np.flatnonzero(~beyond & (low <= high))):
            continue
        near, far = (grid.positions(end[rows], side) for end in (low, high)[::side])
        step = max(abs(far[0] - near[0]) // _PARTS, 1) if common else 1
        own = ends[side][rows]
        further = np.where(np.isinf(own), near, grid.positions(own, -1) + side * step)
        near = further.clip(*np.sort([near, far], axis=0))
        search = _Bisection(margin, grid, inputs[rows], side)
        found = search.furthest(near, far, step, hopeful=common and not known)
        ends[side][rows] = side * np.maximum(side * own, side * found)
    return ends[1], ends[-1]


class _Bisection:
    def __init__(self, margin: "Enclosure", grid: ParameterGrid, inputs: Floats, side: int) -> None:
        self._margin, self._grid, self._inputs, self._side = margin, grid, inputs, side

    def furthest(self, near: Indices, far: Indices, step: int, hopeful: bool) -> Floats:
        """The bound from the furthest position, from `near` to `far`, that proves the side.

        If it is `hopeful`, most points are expected to be proved at `far`, and else not at `near`.
        """
        first, second = (far, near) if hopeful else (near, far)
        at_first = self._proves(np.arange(len(near)), first)
        at_second, rows = at_first.copy(), np.flatnonzero((at_first != hopeful) & (near != far))
        at_second[rows] = self._proves(rows, second[rows])
        proved = at_first | at_second
        reached, missed = np.where(at_first if hopeful else at_second, far, near), far.copy()
        while len(rows := np.flatnonzero(proved & (np.abs(missed - reached) > step))):
            middle = (reached[rows] + missed[rows]) // 2
            found = self._proves(rows, middle)
            reached[rows[found]], missed[rows[~found]] = middle[found], middle[~found]
        return np.where(proved, self._grid.bound(reached, self._side), -self._side * np.inf)

    def _proves(self, rows: Indices, positions: Indices) -> Flags:
        if not len(rows):
            return np.zeros(0, dtype=bool)
        placed = self._grid.placed(self._margin.formulas, self._inputs[rows], positions)
        least, most = self._margin.at(placed, (0.0, 0.0), (self._side,))
        return least > 0.0 if self._side > 0 else most <= 0.0
