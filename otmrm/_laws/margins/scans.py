"""A dense scan of a user's function of one variable: where it jumps, turns or is flat."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy import ndimage

from ..._base.introspection import written_numbers
from ..._measure.arrays import Floats
from .law import UnsupportedLaw
from .measures import Diffuse, landmarks
from .numerics import EPSILON

Curve = Callable[[Floats], Floats]

# Each takes about a tenth of a second. The last is for a function whose noise shows on the others.
_FORMULA_POINTS, _PYTHON_POINTS, _COARSE_POINTS = 200_000, 40_000, 6000
# With fewer points for each turn, the scan cannot be said to follow the function.
_POINTS_PER_TURN = 30
# A lighter plateau may come from rounding alone, and is an atom only between clear steps.
_LIGHTEST_PLATEAU = 1e-7
# A lighter stretch is left out, and allowed for: that of 1 / X where X is all but never negative.
LIGHTEST_STRETCH = 1e-20
_MAX_UNDEFINED = 1e-9
# A smaller step, relative to the values, may come from rounding.
_SMALLEST_JUMP = 1e-9
# So many halvings leave adjacent floats, or 5e-20 of the width.
HALVINGS = 64


class Outline(NamedTuple):
    points: Floats
    # The first and the last point of each stretch where the function is constant, and its value.
    plateaus: tuple[Floats, Floats, Floats]
    # Between two of these, the function is monotone. They include the ends of the scan.
    cuts: Floats
    # The last point before each jump.
    jumps: Floats
    caveat: str


def evaluate(function: ot.Function, points: Floats) -> Floats:
    """The function at the points, or at rows of points, and NaN where it has no value."""
    values, sample = np.full(len(points), np.nan), points if points.ndim > 1 else points[:, None]
    if len(rows := np.flatnonzero(np.isfinite(sample).all(axis=1))):
        try:
            values[rows] = np.asarray(function(ot.Sample(sample[rows])))[:, 0]
        # Deep in a tail, a function may leave its domain, and a Python one may raise anything.
        except Exception:
            if len(rows) > 1:
                halves = np.array_split(points, 2 if len(points) > 16 else len(points))
                return np.concatenate([evaluate(function, half) for half in halves])
    return values


def undefined(mass: float) -> float:
    """The mass on which a function has no value, if it is small enough to be allowed for."""
    if mass > _MAX_UNDEFINED:
        raise UnsupportedLaw(
            f"its function has no finite value with probability {mass:.2g}. Truncate the law of "
            "its argument to where the function is defined"
        )
    return mass


def scan(source: Diffuse, function: ot.Function) -> Outline:
    curve = partial(evaluate, function)
    dense = _PYTHON_POINTS if "PythonEvaluation" in repr(function) else _FORMULA_POINTS
    for size in (dense, _COARSE_POINTS):
        grid, middle = _grid(source, size)
        # A regime is usually written with its ends or its middle, and is then found however narrow.
        grid = np.union1d(grid, np.clip(written_numbers(function), grid[0], grid[-1]))
        points, values = _defined(source, curve, grid, middle)
        sides = jumps(curve, points, values)
        points, kept = np.unique(np.append(points, sides), return_index=True)
        values = np.append(values, curve(sides.ravel()))[kept]
        turns = _turning_points(curve, points, values, size // _POINTS_PER_TURN)
        if turns is None:
            continue
        plateaus = _plateaus(source, curve, points, values)
        cuts = np.unique(np.concatenate([points[[0, -1]], *plateaus[:2], turns]))
        widest = source.mass(points[:-1], points[1:], np.zeros(len(points) - 1)).max()
        # Points are spread evenly between nodes, so that their masses are only about equal.
        unit = 4.0 / size
        caveat = (
            f"has a function that was scanned at {size:,} points, so that a regime of probability "
            f"under {unit * np.ceil(widest / unit):.1e} could be missed"
        )
        return Outline(points, plateaus, cuts, sides[0], caveat)
    raise UnsupportedLaw(
        f"its function turns more than {dense // _POINTS_PER_TURN:,} times. Give its argument as "
        "the input, and apply the function inside the model"
    )


def _grid(source: Diffuse, size: int) -> tuple[Floats, float]:
    """About that many points of the support, and its median."""
    nodes = landmarks(source)
    masses = source.mass(nodes[:-1], nodes[1:], np.zeros(len(nodes) - 1))
    # Half of the points follow the mass, and half the nodes, which reach into the tails.
    shares = np.append(0.0, np.cumsum(masses / masses.sum() + 1.0 / len(masses)))
    points = np.union1d(nodes, np.interp(np.linspace(0.0, 2.0, size), shares, nodes))
    return points, nodes[np.argmax(np.cumsum(masses) >= 0.5 * masses.sum())]


def _defined(source: Diffuse, curve: Curve, points: Floats, median: float) -> tuple[Floats, Floats]:
    """The points, as far as the function has values, and these values."""
    middle, values = np.searchsorted(points, median), np.full(len(points), np.nan)
    # Going outward, the scan ends soon after the function's domain does.
    for side in (np.arange(middle, len(points)), np.arange(middle - 1, -1, -1)):
        for rows in np.array_split(side, 1 + len(side) // 500):
            values[rows] = curve(points[rows])
            if not np.isfinite(values[rows][-2:]).any():
                break
    defined = np.flatnonzero(np.abs(values) < 1e307)
    if len(defined) < 2:
        undefined(1.0)
    # A pole leaves a hole of one point, with no mass. A wider hole is outside the domain.
    holes = np.flatnonzero(np.diff(defined) > 2)
    sides = points[defined[holes]], points[defined[holes + 1]]
    undefined(float(source.mass(*sides, np.zeros(len(holes))).sum()))
    run = np.searchsorted(defined[holes], middle)
    defined = np.split(defined, holes + 1)[run]
    return points[defined], values[defined]


def jumps(curve: Curve, points: Floats, values: Floats) -> Floats:
    """The points just before the jumps of a function, and in a second row those just after.

    A jump is a rise that the slopes nearby do not explain, and that halving does not shrink.
    """
    slopes = ndimage.median_filter(np.diff(values) / np.diff(points), 5, mode="mirror")
    steps = np.abs(np.diff(values) - slopes * np.diff(points))
    sizes = np.abs(values[1:]) + np.median(np.abs(values))
    cells = np.flatnonzero(steps > _SMALLEST_JUMP * sizes)
    ends, heights = (np.array([each[cells], each[cells + 1]]) for each in (points, values))
    for _ in range(HALVINGS):
        if not len(cells):
            break
        middles = 0.5 * ends[0] + 0.5 * ends[1]
        found = curve(middles)
        left, right = np.abs(found - heights - slopes[cells] * (middles - ends))
        moved = (left >= right).astype(int), np.arange(len(cells))
        ends[moved], heights[moved] = middles, found
        kept = (np.maximum(left, right) > 0.25 * steps[cells]) & np.isfinite(found)
        cells, ends, heights = cells[kept], ends[:, kept], heights[:, kept]
    return ends


def _plateaus(
    source: Diffuse, curve: Curve, points: Floats, values: Floats
) -> tuple[Floats, Floats, Floats]:
    changes = np.diff(np.concatenate([[0], values[1:] == values[:-1], [0]]))
    first, last = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
    masses = source.mass(points[first], points[last], np.zeros(len(first)))
    rises = np.abs(values.take([first - 1, last + 1], mode="clip") - values[first]).min(axis=0)
    stairs = rises > 1e-3 * np.ptp(np.percentile(values, [25, 75]))
    heavy = masses > np.where(stairs, LIGHTEST_STRETCH, _LIGHTEST_PLATEAU)
    first, last = first[heavy], last[heavy]
    inner, heights = points[np.append(first, last)], np.tile(values[first], 2)
    outer = points[np.clip(np.append(first - 1, last + 1), 0, len(points) - 1)]
    rows = np.arange(len(inner))
    while len(rows):
        middles = 0.5 * inner[rows] + 0.5 * outer[rows]
        between = (middles != inner[rows]) & (middles != outer[rows])
        rows, middles = rows[between], middles[between]
        flat = curve(middles) == heights[rows]
        inner[rows[flat]], outer[rows[~flat]] = middles[flat], middles[~flat]
    return inner[: len(first)], inner[len(first) :], values[first]


def _turning_points(curve: Curve, points: Floats, values: Floats, most: int) -> Floats | None:
    """None if there are more than `most`."""
    rises = np.diff(values)
    moves = np.flatnonzero(np.abs(rises) > 8.0 * EPSILON * np.abs(values[1:]))
    ways = np.sign(rises[moves])
    turns = np.flatnonzero(ways[1:] != ways[:-1])
    if len(turns) > most:
        return None
    low, high = points[moves[turns]], points[moves[turns + 1] + 1]
    best, rows = points[moves[turns] + 1], np.arange(len(turns))
    for _ in range(30 if len(turns) else 0):
        grid = np.hstack([np.linspace(low, best, 9)[:-1].T, np.linspace(best, high, 9).T])
        heights = ways[turns, None] * curve(grid.ravel()).reshape(grid.shape)
        top = 1 + np.argmax(np.where(np.isfinite(heights), heights, -np.inf)[:, 1:-1], axis=1)
        low, best, high = grid[rows, top - 1], grid[rows, top], grid[rows, top + 1]
    return best
