"""The componentwise order: which points lie below or above which."""

import numpy as np

from .._measure.arrays import Flags, Floats, Indices

# These were tuned for speed. A pass over one axis costs as much as comparing this many pairs.
_FEW_PAIRS = 30
_DIRECT_PAIRS = 20_000
_CORNERS_AT_ONCE, _AXES_AT_ONCE = 1024, 12


def order_matrix(points: Floats, corners: Floats) -> Flags:
    """``result[i, j]`` is true when ``points[j] <= corners[i]`` in every coordinate."""
    if len(points) * len(corners) <= _FEW_PAIRS * points.shape[1]:
        return np.asarray((points <= corners[:, None]).all(axis=2))
    below = np.ones((len(corners), len(points)), dtype=bool)
    for axis, column in enumerate(np.ascontiguousarray(points.T)):
        below &= column <= corners[:, axis, None]
    return below


def below_any(points: Floats, corners: Floats) -> Flags:
    """For each point, whether some corner is at least as high in every coordinate."""
    if len(points) * len(corners) <= _DIRECT_PAIRS:
        return np.asarray(order_matrix(points, corners).any(axis=0))
    found = np.zeros(len(points), dtype=bool)
    for first in range(0, len(corners), _CORNERS_AT_ONCE):
        found |= _reaching(points, corners[first : first + _CORNERS_AT_ONCE]).any(axis=1)
    return found


def above_any(points: Floats, corners: Floats) -> Flags:
    """For each point, whether some corner is at least as low in every coordinate."""
    return below_any(-points, -corners)


def first_above(points: Floats, corners: Floats) -> Indices:
    """For each point, the first corner that is at least as high everywhere, or their number."""
    found, left = np.full(len(points), len(corners)), np.arange(len(points))
    for first in range(0, len(corners), _CORNERS_AT_ONCE):
        words = _reaching(points[left], corners[first : first + _CORNERS_AT_ONCE])
        position = (words != 0).argmax(axis=1)
        word = words[np.arange(len(left)), position]
        # A word and its two's complement have only their lowest set bit in common. The exponent of
        # that bit is the position, in the word, of the first corner that reaches the point.
        rank = np.frexp((word & (~word + np.uint64(1))).astype(float))[1] - 1
        found[left[word != 0]] = (first + 64 * position + rank)[word != 0]
        left = left[word == 0]
    return found


def _reaching(points: Floats, corners: Floats) -> np.ndarray:
    """For each point, the set of the corners that are at least as high, as bits of words."""
    # On one axis, the corners that reach a coordinate are a prefix of their descending order.
    # Each prefix is kept as a bit set, so that one AND compares a point with 64 corners.
    count = len(corners)
    words = (count + 63) // 64
    reached, rows = np.full((len(points), words), ~np.uint64(0)), np.arange(len(points))
    # The axes on which the corners are lowest rule out the most points.
    for turn, axis in enumerate(np.argsort(np.sort(corners, axis=0)[count // 2])):
        if turn and not turn % _AXES_AT_ONCE:
            alive = reached.any(axis=1)
            reached, rows = reached[alive], rows[alive]
        order = np.argsort(-corners[:, axis])
        prefixes = np.zeros((count + 1, words), dtype=np.uint64)
        prefixes[np.arange(1, count + 1), order // 64] = np.uint64(1) << (order % 64).astype("u8")
        np.bitwise_or.accumulate(prefixes, axis=0, out=prefixes)
        lengths = np.searchsorted(-corners[order, axis], -points[rows, axis], side="right")
        reached &= prefixes.take(lengths, axis=0)
    if len(rows) == len(points):
        return reached
    found = np.zeros((len(points), words), dtype=np.uint64)
    found[rows] = reached
    return found
