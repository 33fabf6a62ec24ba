"""Find points of the model that the calls decide, and whose orthants take much from the boxes.

Each is an evaluation at no cost. This is only a search: the kernel encloses each point again.
"""

import numpy as np

from ..._measure.arrays import Flags, Floats, Indices, to_cube, to_gaussian
from ..._proof.dominance import order_matrix
from ..._proof.enclosure import Enclosure
from ..._proof.volume import Volume

# All were tuned. The sizes of the search, and the most cuts that it gives.
_POOL, _CHILDREN, _GENERATIONS, _HALVINGS, _CUTS = 1500, 96, 5, 7, 10
# No search is made unless the calls decide the share `_WORTH_A_SEARCH` of the boxes. No cut is kept
# that removes less than the share `_WORTH_A_CUT` of them.
_WORTH_A_SEARCH, _WORTH_A_CUT = 0.4, 0.01
# A corner slides this far at most along the diagonal, and keeps within this many deviations.
_SLIDE, _REACH = 3.0, 8.0


def free_cuts(
    volume: Volume, enclosure: Enclosure, failed: bool, rng: np.random.Generator
) -> Floats:
    """Points of the cube that are proved `failed`, or safe, and that cut much from the boxes.

    The search starts from the earlier cuts.
    """
    undecided, window = volume.undecided, volume.window
    earlier = volume.cuts.tops[volume.cuts.decisive(window)[not failed]]
    # Scores are turned so that a corner lies below what it decides.
    side, movable = -1.0 if failed else 1.0, undecided.measure.movable

    def proved(scores: Floats) -> Flags:
        return enclosure.proves(to_cube(side * scores), window)[not failed]

    def slid(scores: Floats) -> Floats:
        best, found = scores.copy(), np.zeros(len(scores), dtype=bool)
        shifts = np.zeros((len(scores), 1))
        for halving in range(1, _HALVINGS + 1):
            moved = np.where(movable, (scores + shifts).clip(-_REACH, _REACH), scores)
            good = proved(moved)
            best[good], found[good] = moved[good], True
            shifts += np.where(good, -_SLIDE, _SLIDE)[:, None] / 2**halving
        return best[found]

    pool = undecided.draw(_POOL, rng)
    goals = side * to_gaussian(pool[~np.logical_or(*undecided.dominated(pool))])
    goals = rng.permutation(goals[proved(goals)])
    if len(goals) < _WORTH_A_SEARCH * _POOL:
        return pool[:0]
    corners = goals[:0]
    parents = np.concatenate([side * to_gaussian(earlier[-_CHILDREN // 2 :]), goals])[:_CHILDREN]
    for _ in range(_GENERATIONS):
        children = np.resize(parents, (_CHILDREN, len(movable)))
        sizes = np.exp(rng.uniform(np.log(0.1), np.log(2.0), (_CHILDREN, 1)))
        children = children + sizes * rng.standard_normal(children.shape) * movable
        corners = np.concatenate([corners, slid(children)])
        cells = volume.event.spanning(*enclosure.formulas.space.cells(to_cube(side * corners)))
        ends = side * to_gaussian(cells[failed])
        corners = corners[_best_together(order_matrix(-goals, -ends))]
        parents = corners if len(corners) else parents
    return to_cube(side * corners)


def _best_together(decides: Flags) -> Indices:
    """Choose rows (corners) greedily: each decides the most columns (points) that are left."""
    chosen: list[int] = []
    while len(decides) and len(chosen) < _CUTS:
        gains = np.count_nonzero(decides, axis=1)
        if gains.max() < _WORTH_A_CUT * _POOL:
            break
        chosen.append(int(gains.argmax()))
        decides = decides[:, ~decides[chosen[-1]]]
    return np.array(chosen, dtype=np.intp)
