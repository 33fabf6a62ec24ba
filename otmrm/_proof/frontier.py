"""Give a volume the evaluations that matter, when there are too many to cut at each."""

import bisect
import math

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, to_gaussian
from .._measure.measure import Measure
from .dominance import above_any, below_any, order_matrix
from .orthants import Bounds, Orthants
from .volume import Volume

# Up to this many rows, all are cut, since choosing among them would cost more than it saves.
_FEW = 2000
# Rows compared with each other at once, which bounds the memory.
_AT_ONCE = 512
# The size and the standard deviation of the Gaussian sample from which `_guess_edges` estimates
# where a quantile's bounds will fall. Both were tuned.
_TRIAL_POINTS, _TRIAL_SPREAD = 2**15, 1.3


def feed(volume: Volume, size: int, new: Orthants) -> Indices:
    """Do the work of ``volume.cut`` on any number of rows, in batches. Return the rows it took.

    While they are exact, the bounds are those that all the rows give. Once the cap on boxes is
    reached, a row costs much and adds little: those furthest from the limit state are left out.
    """
    if len(new) <= max(size, _FEW):
        volume.cut(new)
        return np.arange(len(new))

    # A call at another value of a curve's parameter bounds the event on one side only.
    least = np.where(new.least > -np.inf, new.least, new.most)
    ranking = np.argsort(least, kind="stable")
    new, window = new[ranking], volume.window
    most = np.where(new.most < np.inf, new.most, new.least)
    edges = [int((ends <= window[0]).sum()) for ends in (most, least)]
    if tail := volume.event.tail:
        edges = _guess_edges(volume.undecided.measure, new.bottoms, new.tops, tail, size // 4)
        lower = np.append(-np.inf, new.least)[edges[0]]
        upper = np.append(new.most, np.inf)[edges[1]]
        window = max(lower, window[0]), min(upper, window[1])
    expected = np.isfinite(window)
    distances = np.abs(np.arange(len(new))[:, None] + 0.5 - edges).min(axis=1)
    taken = np.zeros(len(new), dtype=bool)
    while len(rows := np.flatnonzero(_useful(new, window) & ~taken)):
        rows = rows[np.argsort(distances[rows], kind="stable")[:size]]
        volume.cut(new[rows])
        taken[rows], window = True, volume.window
        if not volume.exact and np.isfinite(window)[expected].all():
            break
    return np.sort(ranking[taken])


def _useful(new: Orthants, window: Bounds) -> Flags:
    """Which rows can still narrow the bounds.

    They are the rows whose values lie inside a quantile's window, and the failed or safe rows whose
    orthants are not contained in that of another row.
    """
    failed, safe = map(np.flatnonzero, new.decisive(window))
    inside = np.flatnonzero((new.most > window[0]) & (new.least < window[1]))
    useful = np.zeros(len(new), dtype=bool)
    if window[0] < window[1]:
        table = np.column_stack([new.bottoms, new.tops, new.least])[inside]
        useful[inside[np.unique(table, axis=0, return_index=True)[1]]] = True
    useful[failed[_maximal(new.tops[failed])]] = True
    useful[safe[_maximal(-new.bottoms[safe])]] = True
    return useful


def _maximal(points: Floats) -> Indices:
    """The rows that lie below no other."""
    left = np.argsort(-points.sum(axis=1), kind="stable")
    found = [left[:0]]
    while len(left):
        head, left = left[:_AT_ONCE], left[_AT_ONCE:]
        head = head[~np.triu(order_matrix(points[head], points[head]), 1).any(axis=0)]
        left = left[~below_any(points[left], points[head])]
        found.append(head)
    return np.concatenate(found)


def _guess_edges(
    measure: Measure, bottoms: Floats, tops: Floats, tail: float, band: int
) -> list[int]:
    """Where the bounds of a quantile will fall among rows sorted by value, from `band` rows each.

    The volumes are rough ones, by importance sampling. They choose rows, and make no bound.
    """
    count, dimension = tops.shape
    noise = np.random.default_rng(0).normal(size=(_TRIAL_POINTS, dimension))
    scores = _TRIAL_SPREAD * noise + to_gaussian(np.array(tail)) / math.sqrt(dimension)
    ratios = np.exp(0.5 * (noise**2 - scores**2).sum(axis=1)) * _TRIAL_SPREAD**dimension
    points, weights = measure.from_standard(scores), ratios / _TRIAL_POINTS

    def too_high_for_lower(edge: int) -> bool:
        return bool(weights @ ~above_any(points, bottoms[edge : edge + band]) >= tail)

    def high_enough_for_upper(edge: int) -> bool:
        return bool(weights @ below_any(points, tops[max(edge - band, 0) : edge]) >= tail)

    tests = too_high_for_lower, high_enough_for_upper
    return sorted(bisect.bisect_left(range(count), True, key=test) for test in tests)
