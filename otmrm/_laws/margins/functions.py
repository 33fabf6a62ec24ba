"""The law of a user's function of a variable, cut where the function turns or is flat."""

from dataclasses import replace

import numpy as np
import openturns as ot

from ..._measure.arrays import Floats
from .law import Law, caveats_of, doubted, mixture, with_atoms
from .maps import Image, Map
from .measures import BIASES, Diffuse, Restricted, approach
from .numerics import EPSILON, TINY, bracket, nudge
from .scans import HALVINGS, LIGHTEST_STRETCH, evaluate, scan, undefined

# More branches than this are inverted all at once, which is then the faster way.
_FEW_BRANCHES = 8
# The points of the scan that a branch keeps, to start its inversions from.
_KEPT_POINTS = 6000
_PAIRS_AT_ONCE = 500_000


def transformed(law: Law, function: ot.Function) -> Law:
    values = evaluate(function, law.values)
    defined = np.isfinite(values)
    lost = undefined(float(law.masses[~defined].sum()))
    atoms = with_atoms(Law(endless=law.endless), values[defined], law.masses[defined])
    parts = [atoms, *(_diffuse_parts(law.diffuse, function) if law.diffuse else [])]
    whole = mixture(parts, [1.0] * len(parts))
    slack, lost = whole.slack + law.slack, whole.lost + law.lost + lost
    return replace(whole, slack=slack, lost=lost, caveats=caveats_of([law, whole]))


def _diffuse_parts(source: Diffuse, function: ot.Function) -> list[Law]:
    points, (starts, stops, heights), cuts, _, caveat = scan(source, function)
    lost = undefined(source.enclose(b=points[0])[1] + source.enclose(a=points[-1])[1])
    masses = _enclosures(source, starts, stops)
    parts = [doubted(with_atoms(Law(), heights, masses[1]), masses)]
    sloping = np.append(-np.inf, stops)[np.searchsorted(starts, cuts[:-1], "right")] < cuts[1:]
    starts, stops = cuts[:-1][sloping], cuts[1:][sloping]
    _, best, upper = _enclosures(source, starts, stops)
    light = (best < LIGHTEST_STRETCH) | (np.nextafter(starts, np.inf) == stops)
    starts, stops, lost = starts[~light], stops[~light], lost + float(upper[light].sum())
    if len(starts) > _FEW_BRANCHES:
        parts.append(Law(_Branches(source, function, starts, stops)))
    else:
        points = points[:: 1 + len(points) // _KEPT_POINTS]
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
            grid = np.concatenate([[start], points[(start < points) & (points < stop)], [stop]])
            parts.append(Law(Image(Restricted(source, start, stop), _Branch(function, grid))))
    return [*parts, Law(lost=lost if lost > 100.0 * TINY else 0.0, caveats=(caveat,))]


def _enclosures(source: Diffuse, starts: Floats, stops: Floats) -> Floats:
    return np.array([source.mass(starts, stops, np.full(len(starts), bias)) for bias in BIASES])


class _Branch(Map):
    """A function where it is monotone. It is inverted to a few floats, whatever its units."""

    def __init__(self, function: ot.Function, points: Floats) -> None:
        self._function, self._points = function, points
        values = evaluate(function, points)
        self.increasing = bool(values[-1] >= values[0])
        self._sign = 1.0 if self.increasing else -1.0
        self._heights = np.fmax.accumulate(self._sign * values)

    def forward(self, points: Floats) -> Floats:
        return evaluate(self._function, np.clip(points, self._points[0], self._points[-1]))

    def inverse(self, values: Floats, way: Floats) -> Floats:
        # The function itself is rounded, by a few floats.
        targets = nudge(self._sign * values, way, 4.0)
        tolerances = 8.0 * EPSILON * np.abs(targets)
        low, high = bracket(self._height, targets, self._points, self._heights, tolerances)
        return np.where(way < 0.0, low, high)

    def _height(self, points: Floats) -> Floats:
        return self._sign * evaluate(self._function, points)


class _Branches(Diffuse):
    """The measure carried by a function that is monotone between each start and its stop."""

    def __init__(
        self, source: Diffuse, function: ot.Function, starts: Floats, stops: Floats
    ) -> None:
        self._source, self._function = source, function
        ends = np.array([starts, stops])
        values = evaluate(function, ends.ravel()).reshape(ends.shape)
        # The first row is the end at which each branch is lowest.
        self._rising = values[0] <= values[1]
        self._ends, self._values = np.where(self._rising, ends, ends[::-1]), np.sort(values, axis=0)
        self.low, self.high = float(values.min()), float(values.max())

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        masses, count = np.empty(len(a)), len(self._rising)
        for rows in np.array_split(np.arange(len(a)), 1 + len(a) * count // _PAIRS_AT_ONCE):
            first, last = self._inverse(a[rows], -bias[rows]), self._inverse(b[rows], bias[rows])
            starts, stops = np.where(self._rising, [first, last], [last, first]).reshape(2, -1)
            terms = self._source.mass(starts, stops, np.repeat(bias[rows], count))
            masses[rows] = np.where(starts < stops, terms, 0.0).reshape(-1, count).sum(axis=1)
        return masses

    def _inverse(self, values: Floats, way: Floats) -> Floats:
        """Where each branch passes each value, rounded toward higher values if `way` is 1."""
        targets = nudge(values, way, 4.0)[:, None]
        points = np.where(targets < self._values[1], self._ends[0], self._ends[1])
        rows, branches = np.nonzero((self._values[0] <= targets) & (targets < self._values[1]))
        under, over = self._ends[:, branches]
        for _ in range(HALVINGS if len(rows) else 0):
            middles = 0.5 * under + 0.5 * over
            passed = evaluate(self._function, middles) > targets[rows, 0]
            under, over = np.where(passed, under, middles), np.where(passed, middles, over)
        points[rows, branches] = np.where(way[rows] < 0.0, under, over)
        return points

    def nodes(self) -> Floats:
        levels = np.quantile(self._values, np.linspace(0.0, 1.0, 65))
        middle = levels[32] if self.low < levels[32] < self.high else levels.mean()
        closing = [approach(end, middle)[:30] for end in (self.low, self.high)]
        return np.concatenate([levels, *closing])
