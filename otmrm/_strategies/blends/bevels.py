"""Find a few bevels that together hold nearly all of the boxes. The constants were tuned.

This is only a search: the kernel proves the vertices of each bevel again.
"""

from collections.abc import Iterator

import numpy as np

from ..._measure.arrays import Floats
from ..._proof.blends import Bevel, Blends
from ..._proof.enclosure import Enclosure
from ..._proof.narrowing import Narrowing
from ..._proof.volume import Volume
from .simplex import find_weights

# The points on which bevels are judged, and those of them on which one search compares its bases.
_POOL, _COMPARED = 20_000, 1500
# No more bevels are sought once this many points are left, or once one takes less than this share
# of those that are left.
_MOST_BEVELS, _FEW_LEFT, _LEAST_SHARE = 12, 40, 0.15
# The sizes of the search for one base.
_CHILDREN, _GENERATIONS = 5, 4
# A bevel proves what this share of the points need.
_SERVED = 0.9
# A vertex is sought along a ray that leans this much off its axis, and stops this much short.
_LEAN, _SHORT = 1e-4, 1e-5


def find_bevels(
    volume: Volume, enclosure: Enclosure, rng: np.random.Generator
) -> Iterator[tuple[int, Bevel]]:
    """The `BevelSearch`."""
    points = rng.permutation(volume.undecided.draw(_POOL, rng))
    pool = Narrowing(enclosure, enclosure.inputs_at(points), 0.0, volume.window)
    rows = pool.open_rows
    for output, blends in enumerate(enclosure.blends if len(rows) else ()):
        goals, needs = blends.coordinates(pool.calls[rows]), pool.needs(rows, output)
        able = np.isfinite(goals).all(axis=1) & ~np.isnan(needs)
        goals, needs = goals[able], needs[able]
        for _ in range(_MOST_BEVELS):
            if len(goals) < _FEW_LEFT:
                break
            need = float(np.sort(needs)[int(_SERVED * len(needs))])
            bevel = _best_bevel(blends, goals[:_COMPARED], need, rng)
            if bevel is None:
                break
            left = ~blends.inside(goals, bevel) | (needs > need)
            yield output, bevel
            if left.mean() > 1.0 - _LEAST_SHARE:
                break
            goals, needs = goals[left], needs[left]


def _best_bevel(
    blends: Blends, goals: Floats, need: float, rng: np.random.Generator
) -> Bevel | None:
    """An evolutionary search. A base is given by its rank among the goals in each coordinate."""
    ranked, named = np.sort(goals, axis=0), blends.named
    ranks = np.linspace(0.1, 0.7, _CHILDREN)[:, None] * np.where(named, 1.0, 0.1)
    best, most, parent = None, 0, np.zeros(len(named))
    for _ in range(_GENERATIONS):
        bases = np.take_along_axis(ranked, (ranks * (len(goals) - 1)).astype(int), axis=0)
        for rank, base, lengths in zip(ranks, bases, _lengths(blends, bases, need), strict=True):
            if (lengths > 0.0).all():
                bevel = Bevel(base, lengths, need)
                if (held := int(blends.inside(goals, bevel).sum())) > most:
                    best, most, parent = bevel, held, rank
        noise = rng.normal(size=ranks.shape) + rng.normal(size=(_CHILDREN, 1))
        ranks = (parent + 0.08 * noise * np.where(named, 1.0, 0.3)).clip(0.0, 0.95)
    return best


def _lengths(blends: Blends, bases: Floats, need: float) -> Floats:
    """How far each base (rows) can be lowered along each named input (columns), and stay proved."""
    spread = blends.frame[1]
    usable = np.tile(blends.proved.least >= need, (len(bases), 1))
    ingredients, targets, usable = blends.programs(bases, usable)
    units = np.tile(np.eye(len(spread)) + _LEAN, (len(bases), 1))
    rows = np.arange(len(bases)).repeat(len(spread))
    excess = find_weights(ingredients, targets[rows] - _SHORT, usable[rows], units=units).excess
    return np.asarray(-excess.reshape(len(bases), -1) * spread)
