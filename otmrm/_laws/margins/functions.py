"""The law of a user's function of a variable, cut where the function turns or is flat."""

import itertools
from dataclasses import replace

import numpy as np
import openturns as ot

from ..._measure.arrays import Floats
from .law import Law, UnsupportedLaw, doubted, mixture, with_atoms
from .maps import Image, Map
from .measures import BIASES, Measure, Restricted, landmarks
from .numerics import EPSILON, TINY, bracket, nudge

_GRID_SIZE = 6000
_MAX_BRANCHES = 200
# A lighter plateau may come from rounding alone, and is an atom only between clear steps.
_LIGHTEST_PLATEAU = 1e-7
# A lighter branch is left out, and allowed for: that of 1 / X where X is all but never negative.
_LIGHTEST_BRANCH = 1e-20
_MAX_UNDEFINED = 1e-9
_WAY_OUT = "Give its argument as the input, and apply the function inside the model"


def transformed(law: Law, function: ot.Function) -> Law:
    values = _evaluate(function, law.values)
    defined = np.isfinite(values)
    lost = _undefined(float(law.masses[~defined].sum()))
    atoms = with_atoms(Law(endless=law.endless), values[defined], law.masses[defined])
    parts = [atoms, *(_diffuse_parts(law.diffuse, function) if law.diffuse else [])]
    whole = mixture(parts, [1.0] * len(parts))
    return replace(whole, slack=whole.slack + law.slack, lost=whole.lost + law.lost + lost)


def _evaluate(function: ot.Function, points: Floats) -> Floats:
    """The function at the points, and NaN where it has no value."""
    values = np.full(len(points), np.nan)
    if len(rows := np.flatnonzero(np.isfinite(points))):
        try:
            values[rows] = np.asarray(function(ot.Sample(points[rows, None])))[:, 0]
        # Deep in a tail, a function may leave its domain, and a Python one may raise anything.
        except Exception:
            if len(rows) > 1:
                halves = np.array_split(points, 2 if len(points) > 16 else len(points))
                return np.concatenate([_evaluate(function, half) for half in halves])
    return values


def _undefined(mass: float) -> float:
    if mass > _MAX_UNDEFINED:
        raise UnsupportedLaw(
            f"its function has no finite value with probability {mass:.2g}. Truncate the law of "
            "its argument to where the function is defined"
        )
    return mass


def _diffuse_parts(source: Measure, function: ot.Function) -> list[Law]:
    points, values = _scan(source, function)
    lost = _undefined(source.enclose(b=points[0])[1] + source.enclose(a=points[-1])[1])
    starts, stops, heights = _plateaus(source, function, points, values)
    masses = np.array([source.mass(starts, stops, np.full(len(starts), b)) for b in BIASES])
    parts = [doubted(with_atoms(Law(), heights, masses[1]), masses)]
    turns = _turning_points(function, points, values)
    cuts = np.unique(np.concatenate([points[[0, -1]], starts, stops, turns]))
    for start, stop in itertools.pairwise(cuts.tolist()):
        if ((starts <= start) & (stop <= stops)).any():
            continue
        _, best, upper = source.enclose(start, stop)
        if best < _LIGHTEST_BRANCH or np.nextafter(start, np.inf) == stop:
            lost += upper
            continue
        grid = np.concatenate([[start], points[(start < points) & (points < stop)], [stop]])
        parts.append(Law(Image(Restricted(source, start, stop), _Branch(function, grid))))
        _check_branches(len(parts))
    return [*parts, Law(lost=lost if lost > 100.0 * TINY else 0.0)]


def _check_branches(count: int) -> None:
    if count > _MAX_BRANCHES:
        raise UnsupportedLaw(f"its function turns more than {_MAX_BRANCHES} times. {_WAY_OUT}")


def _scan(source: Measure, function: ot.Function) -> tuple[Floats, Floats]:
    """A fine grid of the support, as far as the function has values, and these values."""
    nodes = landmarks(source)
    masses = source.mass(nodes[:-1], nodes[1:], np.zeros(len(nodes) - 1))
    # Half of the points follow the mass, and half the nodes, which reach into the tails.
    shares = np.append(0.0, np.cumsum(masses / masses.sum() + 1.0 / len(masses)))
    points = np.union1d(nodes, np.interp(np.linspace(0.0, 2.0, _GRID_SIZE), shares, nodes))
    middle = np.searchsorted(points, nodes[np.argmax(np.cumsum(masses) >= 0.5 * masses.sum())])
    values = np.full(len(points), np.nan)
    # Going outward, the scan ends soon after the function's domain does.
    for side in (np.arange(middle, len(points)), np.arange(middle - 1, -1, -1)):
        for rows in np.array_split(side, 1 + len(side) // 200):
            values[rows] = _evaluate(function, points[rows])
            if not np.isfinite(values[rows][-2:]).any():
                break
    defined = np.flatnonzero(np.abs(values) < 1e307)
    if len(defined) < 2:
        _undefined(1.0)
    # A pole leaves a hole of one point, with no mass. A wider hole is outside the domain.
    holes = np.flatnonzero(np.diff(defined) > 2)
    sides = points[defined[holes]], points[defined[holes + 1]]
    _undefined(float(source.mass(*sides, np.zeros(len(holes))).sum()))
    run = np.searchsorted(defined[holes], middle)
    defined = np.split(defined, holes + 1)[run]
    return points[defined], values[defined]


def _plateaus(
    source: Measure, function: ot.Function, points: Floats, values: Floats
) -> tuple[Floats, Floats, Floats]:
    """The first and last points of each stretch where the function is constant, and its value."""
    changes = np.diff(np.concatenate([[0], values[1:] == values[:-1], [0]]))
    first, last = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
    masses = source.mass(points[first], points[last], np.zeros(len(first)))
    rises = np.abs(values.take([first - 1, last + 1], mode="clip") - values[first]).min(axis=0)
    stairs = rises > 1e-3 * np.ptp(np.percentile(values, [25, 75]))
    heavy = masses > np.where(stairs, _LIGHTEST_BRANCH, _LIGHTEST_PLATEAU)
    first, last = first[heavy], last[heavy]
    inner, heights = points[np.append(first, last)], np.tile(values[first], 2)
    outer = points[np.clip(np.append(first - 1, last + 1), 0, len(points) - 1)]
    while ((middle := 0.5 * inner + 0.5 * outer) != inner)[middle != outer].any():
        flat = _evaluate(function, middle) == heights
        inner, outer = np.where(flat, middle, inner), np.where(flat, outer, middle)
    return inner[: len(first)], inner[len(first) :], values[first]


def _turning_points(function: ot.Function, points: Floats, values: Floats) -> Floats:
    rises = np.diff(values)
    moves = np.flatnonzero(np.abs(rises) > 8.0 * EPSILON * np.abs(values[1:]))
    ways = np.sign(rises[moves])
    turns = np.flatnonzero(ways[1:] != ways[:-1])
    _check_branches(len(turns))
    low, high = points[moves[turns]], points[moves[turns + 1] + 1]
    best, rows = points[moves[turns] + 1], np.arange(len(turns))
    for _ in range(30 if len(turns) else 0):
        grid = np.hstack([np.linspace(low, best, 9)[:-1].T, np.linspace(best, high, 9).T])
        heights = ways[turns, None] * _evaluate(function, grid.ravel()).reshape(grid.shape)
        top = 1 + np.argmax(np.where(np.isfinite(heights), heights, -np.inf)[:, 1:-1], axis=1)
        low, best, high = grid[rows, top - 1], grid[rows, top], grid[rows, top + 1]
    return best


class _Branch(Map):
    """A function where it is monotone. It is inverted to a few floats, whatever its units."""

    def __init__(self, function: ot.Function, points: Floats) -> None:
        self._function, self._points = function, points
        values = _evaluate(function, points)
        self.increasing = bool(values[-1] >= values[0])
        self._sign = 1.0 if self.increasing else -1.0
        self._heights = np.fmax.accumulate(self._sign * values)

    def forward(self, points: Floats) -> Floats:
        return _evaluate(self._function, np.clip(points, self._points[0], self._points[-1]))

    def inverse(self, values: Floats, way: Floats) -> Floats:
        # The function itself is rounded, by a few floats.
        targets = nudge(self._sign * values, way, 4.0)
        tolerances = 8.0 * EPSILON * np.abs(targets)
        low, high = bracket(self._height, targets, self._points, self._heights, tolerances)
        return np.where(way < 0.0, low, high)

    def _height(self, points: Floats) -> Floats:
        return self._sign * _evaluate(self._function, points)
