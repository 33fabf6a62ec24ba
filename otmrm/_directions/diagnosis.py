"""The likeliest cause of reversed values: noise, a value told wrongly, or a direction."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, rank_regression
from .reversals import Reversals

Cause = Literal["direction", "weak input", "noise", "told"]

_SUSPECTS = 3
# The diagnosis of a large sample looks at a part of its reversals, and at this many other rows.
_PAIRS, _ROWS = 100, 1000
# A reversal under this share of the spread of the values is small enough to be noise.
_NOISE_SHARE = 0.01
# An input has moved far if it has by this share of its standard deviation over the evaluations.
# Unless the input is weak, the value then changes by more than such noise.
_FAR_SHARE = 0.25
# A tolerance widens the bounds, but one that proves too small restarts the audit once more, and the
# first reversal seen is often a small part of the noise. So the large multiple of it is proposed,
# cut to this share of the spread but never under the small multiple.
_MULTIPLES, _TOLERANCE_SHARE = (3.0, 10.0), 0.02


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause
    # The clearest reversed pair, and whether it differs in one input at most.
    pair: list[int]
    isolated: bool
    # The inputs, and the rows told by hand, that may be at fault; the likeliest first.
    suspects: list[int]
    told: list[int]
    # The largest reversal, the spread of the values, and a tolerance that allows for such noise.
    gap: float
    spread: float
    tolerance: float


def diagnose(reversals: Reversals, told: frozenset[int]) -> Diagnosis:
    points, values = reversals.points, reversals.values
    pairs = reversals.pairs(_PAIRS)
    gaps = values[pairs[:, 0]] - values[pairs[:, 1]]
    gap, spread = float(gaps.max()), value_spread(values, points.shape[1])
    tolerance, tiny = tolerance_for(gap, spread), is_noise(gaps, spread)
    noise = bool(tiny.all())
    if noise and len(np.unique(pairs[:, 1])) == _PAIRS:
        # These are a selection, and a large reversal may hide among the many small ones.
        limits = np.maximum(reversals.limits, values + tolerance)
        if (rest := Reversals(points, values, limits)).exist():
            return diagnose(rest, told)
    if not noise:
        pairs, gaps = pairs[~tiny], gaps[~tiny]

    culprits = _told_suspects(pairs, told)
    moved = (points[pairs[:, 0]] != points[pairs[:, 1]]).sum(axis=1)
    clearest = np.lexsort((-gaps, moved))[0]
    suspects, explained = _suspects(reversals, pairs, pairs[clearest])
    isolated = bool(moved[clearest] <= 1)
    cause: Cause = "noise" if noise else "direction"
    if noise and (weak := _weak_inputs(points, pairs)):
        cause = "weak input"
        suspects = [axis for axis in suspects if axis in weak] or weak[:_SUSPECTS]
    # Where every value is told, a wrong direction too can be mended by withdrawing one of them.
    if culprits and not noise and not (isolated and explained):
        cause = "told"
        theirs = np.flatnonzero((pairs == culprits[0]).any(axis=1))
        clearest = theirs[gaps[theirs].argmax()]
    pair = pairs[clearest].tolist()
    return Diagnosis(cause, pair, isolated, suspects, culprits, gap, spread, tolerance)


def is_noise(gaps: Floats | float, spread: float) -> Flags:
    """Whether reversals of these sizes are small enough to be noise."""
    return np.asarray(gaps <= _NOISE_SHARE * spread)


def tolerance_for(gap: float, spread: float) -> float:
    """The tolerance to propose for noise whose largest reversal so far is `gap`."""
    return max(_MULTIPLES[0] * gap, min(_MULTIPLES[1] * gap, _TOLERANCE_SHARE * spread))


def value_spread(values: Floats, dimension: int) -> float:
    """The range of the values, without the few extreme ones that far probes and slips give."""
    ordered = np.sort(values[np.isfinite(values)])
    if not len(ordered):
        return 0.0
    left_out = min(dimension + 1, len(ordered) // 4)
    return float(ordered[-1 - left_out] - ordered[min(left_out, 1)])


def _weak_inputs(points: Floats, pairs: Indices) -> list[int]:
    """The inputs, among several, that every reversed pair moves far or alone.

    Noise has no such preference: it reverses near points, whichever inputs part them.
    """
    moves = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]])
    alone = np.count_nonzero(moves, axis=1)[:, None] == 1
    marked = (moves > 0.0) & (alone | (moves >= _FAR_SHARE * points.std(axis=0)))
    return np.flatnonzero(marked.all(axis=0)).tolist() if points.shape[1] > 1 else []


def _told_suspects(pairs: Indices, told: frozenset[int]) -> list[int]:
    """A few told rows whose withdrawal would leave no reversal, if there are such rows."""
    suspects: list[int] = []
    while len(pairs):
        rows, counts = np.unique(pairs, return_counts=True)
        ranked = sorted(
            (n, row) for n, row in zip(counts, rows.tolist(), strict=True) if row in told
        )
        if not ranked or len(suspects) >= max(_SUSPECTS, len(told) // 4):
            return []
        if not suspects and ranked[-1][0] == len(pairs):
            # Either row of a lone pair may be the wrong one, and the later is the likelier.
            return [row for count, row in ranked[::-1] if count == len(pairs)]
        suspects.append(ranked[-1][1])
        pairs = pairs[(pairs != suspects[-1]).all(axis=1)]
    return suspects[:_SUSPECTS]


def _suspects(reversals: Reversals, pairs: Indices, pair: Indices) -> tuple[list[int], bool]:
    """The inputs most at fault in a pair, and whether reversing one would mend every pair."""
    points, values = reversals.points, reversals.values
    others = np.linspace(0, len(values) - 1, min(_ROWS, len(values))).astype(int)
    rows = np.union1d(others, [*pair, *pairs[:: len(pairs) // _ROWS + 1].ravel()])
    axes = np.flatnonzero(points[pair[0]] != points[pair[1]])
    flips = 1.0 - 2.0 * np.eye(points.shape[1])
    left = np.array([reversals.count(rows, flips[axis]) for axis in axes])
    # With many inputs, reversing any of them leaves few ordered pairs. A fit on ranks then says
    # which has done the most to lower the value.
    ranks, slopes = rank_regression(points[rows], values[rows])
    low, high = ranks[np.searchsorted(rows, pair)]
    order = np.lexsort(((slopes * (high - low))[axes], left))
    explained = bool((left == 0).any())
    order = order[left[order] == 0] if explained else order
    return axes[order][:_SUSPECTS].tolist(), explained
