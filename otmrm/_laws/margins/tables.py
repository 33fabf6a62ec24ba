"""The two tail functions of a measure, as a polynomial on each of many panels.

Tails are tabulated, and not a density: a spike between two points shows as a step.
"""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from ..._measure.arrays import Flags, Floats, Indices
from .measures import BIASES, Diffuse, landmarks
from .numerics import EPSILON, TINY

# From points, and whether to look above each or under it, to the masses there and their errors.
TailFunction = Callable[[Floats, Flags], tuple[Floats, Floats]]

DEGREE = 16
# The points of a panel, ends included, as shares of its width; and from values there to a series.
SHARES = 0.5 + 0.5 * chebyshev.chebpts2(DEGREE + 1)
FIT = np.linalg.inv(chebyshev.chebvander(2.0 * SHARES - 1.0, DEGREE)).T
# A panel is split until its error is under this share of its tail, or under that mass.
_TOLERANCE, DEPTH = 1e-11, 1e-24
# The last four terms of a series, times this, cover its error even across a step or a corner.
_SAFETY = 16.0
# The errors of the function itself are seen at the points, and may be larger between them.
_BETWEEN = 1.5
_MAX_PANELS = 4000
_MAX_ROUNDS = 200
_NEWTON_STEPS = 8
# A caveat states the error of the tails down to this mass.
_STATED_DEPTH = 1e-6


def truncation_error(series: Floats) -> Floats:
    """How far each polynomial, given along the last axis, may be from what it interpolates."""
    return np.asarray(_SAFETY * np.abs(series[..., -4:]).sum(axis=-1))


class Table(Diffuse):
    """Panels under the median hold the mass below a point, and the others the mass above.

    Panel i ends at edge i. The first and the last one reach to infinity, and hold zero.
    """

    def __init__(
        self,
        tails: TailFunction,
        marks: Floats,
        ends: tuple[float, float],
        budget: int = _MAX_PANELS,
        rounds: int = _MAX_ROUNDS,
    ) -> None:
        self.low, self.high = ends
        edges, middle, beyond = _first_edges(tails, marks, ends)
        starts, values, errors = _resolve(tails, edges, middle, np.unique(marks), budget, rounds)
        self.edges = np.append(starts, edges[-1])
        series, relative, absolute = _fit(values, errors)
        self._series = np.pad(series, ((1, 1), (0, 0))).T.copy()
        self.upper = np.concatenate([[False], starts >= middle, [True]])
        # Each of the two bounds the error of the tail in a panel.
        self.relative = np.pad(relative, 1, constant_values=1.0 / TINY)
        self.absolute = np.concatenate([beyond[:1], absolute, beyond[1:]])
        halves, doubts = tails(np.full(2, middle), np.array([False, True]))
        self.total, self.total_error = float(halves.sum()), float(doubts.sum())

    def mirrored(self) -> "Table":
        """The table of the opposite variable."""
        other = copy.copy(self)
        other.low, other.high, other.edges = -self.high, -self.low, -self.edges[::-1]
        other._series = self._series[:, ::-1] * (-1.0) ** np.arange(DEGREE + 1)[:, None]
        other.upper = ~self.upper[::-1]
        other.relative, other.absolute = self.relative[::-1], self.absolute[::-1]
        return other

    def accuracy(self) -> float:
        """The largest relative error of the tails, down to the depth that a caveat states."""
        nodes = self.edges[:-1] + 0.5 * np.diff(self.edges)
        _, tails, errors = self._read(nodes)
        stated = tails > _STATED_DEPTH * self.total
        return float(np.max(errors / tails, where=stated, initial=EPSILON))

    def tail(self, panels: Indices, x: Floats) -> Floats:
        """The polynomials of these panels, each at a point or at a column of points."""
        start, stop = self._ends(panels)
        twice = np.clip(4.0 * ((x - start) / (stop - start)) - 2.0, -2.0, 2.0)
        # Clenshaw's recurrence, in place: this is where a convolution spends its time.
        last, before, product = np.zeros(x.shape), np.zeros(x.shape), np.empty(x.shape)
        for terms in self._series[:0:-1]:
            np.subtract(np.multiply(twice, last, out=product), before, out=before)
            before += terms[panels]
            last, before = before, last
        return np.asarray(self._series[0, panels] + 0.5 * twice * last - before)

    def _ends(self, panels: Indices) -> tuple[Floats, Floats]:
        inner = np.clip(panels, 1, len(self.edges) - 1)
        return self.edges[inner - 1], self.edges[inner]

    def _read(self, x: Floats) -> tuple[Flags, Floats, Floats]:
        panels = np.searchsorted(self.edges, x)
        tails = np.maximum(self.tail(panels, x), 0.0)
        errors = np.minimum(self.absolute[panels], self.relative[panels] * (tails + TINY))
        return self.upper[panels], tails, errors * np.isfinite(x)

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        upper, tails, errors = (each.reshape(2, -1) for each in self._read(np.append(a, b)))
        across = ~upper[0] & upper[1]
        best = np.where(upper[0], tails[0] - tails[1], tails[1] - tails[0])
        best = np.where(across, self.total - tails[0] - tails[1], best)
        error = errors[0] + errors[1] + across * (self.total_error + EPSILON * self.total)
        return np.where(a < b, np.maximum(best + bias * error, 0.0), 0.0)

    def nodes(self) -> Floats:
        return self.edges

    def locate(self, masses: Floats, upper: bool) -> Floats:
        if upper:
            return -self.mirrored().locate(masses, False)
        # The value of a series at the end of its panel is the sum of its terms.
        stops = self._series.sum(axis=0)
        stops = np.maximum.accumulate(np.where(self.upper, self.total - stops, stops))
        panels = np.clip(np.searchsorted(stops, masses), 1, len(self.edges) - 1)
        targets = np.where(self.upper[panels], self.total - masses, masses)
        series = self._series[:, panels]
        slopes, orders = chebyshev.chebder(series), np.arange(DEGREE + 1)[:, None]
        points = 2.0 * (masses - stops[panels - 1]) / (stops[panels] - stops[panels - 1]) - 1.0
        for _ in range(_NEWTON_STEPS):
            points = np.minimum(np.maximum(points, -1.0), 1.0)
            terms = np.cos(np.arccos(points) * orders)
            points -= ((terms * series).sum(axis=0) - targets) / (terms[:-1] * slopes).sum(axis=0)
        start, stop = self._ends(panels)
        return start + 0.5 * (stop - start) * (1.0 + points)


def tails_of(measure: Diffuse, x: Floats, upper: Flags) -> tuple[Floats, Floats]:
    a, b = np.tile(np.where(upper, x, -np.inf), 3), np.tile(np.where(upper, np.inf, x), 3)
    least, best, most = measure.mass(a, b, np.repeat(BIASES, len(x))).reshape(3, -1)
    return best, np.maximum(most - best, best - least)


def tabulate(measure: Diffuse, budget: int = _MAX_PANELS) -> Table:
    if isinstance(measure, Table):
        return measure
    ends = measure.low, measure.high
    return Table(partial(tails_of, measure), landmarks(measure), ends, budget)


def integration_caveat(error: float) -> str:
    # Small errors are rounded up alike, so that nested laws do not repeat themselves.
    return (
        "was integrated numerically, with an estimated relative error of up to "
        f"{max(error, 1e-8):.0e} in tails over {_STATED_DEPTH:.0e} that the bounds allow for"
    )


def _first_edges(
    tails: TailFunction, marks: Floats, ends: tuple[float, float]
) -> tuple[Floats, float, Floats]:
    """Edges between which a tail falls by a modest factor, their median, and the mass outside."""
    marks = np.unique(marks[np.abs(marks) < 1e300])
    # The ends are rounded, so that the mass is only known to stop a little past them.
    margins = (np.ptp(marks) + np.abs(marks).max()) * np.array([1e-14, 1e-11, 1e-8])
    finite = [end for end in ends if abs(end) < 1e300]
    marks = np.concatenate([marks[:: 1 + len(marks) // 400], marks[-1:], finite])
    marks = np.unique(np.concatenate([marks, marks.min() - margins, marks.max() + margins]))
    flags = np.repeat([False, True], len(marks))
    masses, errors = (each.reshape(2, -1) for each in tails(np.tile(marks, 2), flags))
    middle = _median(tails, marks, masses[0] >= masses[1])
    edges, beyond = [np.array([middle])], []
    for side, way in enumerate((-1, 1)):
        outward = np.flatnonzero(way * marks > way * middle)[::way]
        most = (masses + errors)[side, outward]
        last = int(np.argmax(most <= DEPTH + 2.0 * most.min()))
        kept = outward[: last + 1]
        steps = np.floor(np.log(masses[side, kept] / masses[0, -1] + DEPTH) / 3.0)
        chosen = (np.diff(steps, prepend=-1.0) < 0.0) | np.isin(marks[kept], finite)
        edges += [marks[kept[chosen]], marks[kept[-1:]]]
        beyond.append(most[last])
    return np.unique(np.concatenate(edges)), middle, np.array(beyond)


def _median(tails: TailFunction, marks: Floats, past: Flags) -> float:
    """A point with a fair share of the mass on each side."""
    place = int(np.clip(np.argmax(past), 2, len(marks) - 2))
    low, high = marks[place - 1], marks[place]
    middle = high
    for _ in range(_MAX_ROUNDS):
        (under, over), _errors = tails(np.full(2, middle), np.array([False, True]))
        if min(under, over) >= 0.25 * max(under, over):
            break
        low, high = (low, middle) if under > over else (middle, high)
        middle = 0.5 * low + 0.5 * high
    return float(middle)


def _resolve(
    tails: TailFunction, edges: Floats, middle: float, marks: Floats, budget: int, rounds: int
) -> tuple[Floats, Floats, Floats]:
    """The starts of the final panels, in order, and the tails and their errors at their points."""
    starts, stops, found = edges[:-1], edges[1:], []
    for rounds_left in range(rounds, -1, -1):
        points = starts[:, None] + (stops - starts)[:, None] * SHARES
        points[:, -1] = stops
        upper = np.repeat(starts >= middle, len(SHARES))
        values, errors = (each.reshape(points.shape) for each in tails(points.ravel(), upper))
        errors = errors + _rounding(points, values)
        # The table is continuous, and starts and ends at zero.
        outer = (points == edges[0]) | (points == edges[-1])
        values, errors = np.where(outer, 0.0, values), errors + outer * values
        allowed = _TOLERANCE * values.min(axis=1) + DEPTH + 4.0 * errors.min(axis=1)
        excess = np.minimum(_misfit(values), np.ptp(values, axis=1)) / allowed
        cuts = _cuts(starts, stops, marks)
        rough = (excess > 1.0) & (starts < cuts) & (cuts < stops) & (rounds_left > 0)
        budget -= len(starts)
        # As the budget runs out, it goes to the worst panels.
        rough[np.argsort(-excess * rough)[max(budget, 0) // 6 :]] = False
        found.append((starts[~rough], values[~rough], errors[~rough]))
        if not rough.any():
            break
        starts, stops = np.append(starts[rough], cuts[rough]), np.append(cuts[rough], stops[rough])
    starts, values, errors = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(starts)
    return starts[order], values[order], errors[order]


def _rounding(points: Floats, values: Floats) -> Floats:
    """The mass of a few floats at each point, which covers the rounding of any argument."""
    reach = 4.0 * np.spacing(np.maximum(np.abs(points[:, 1:]), np.abs(points[:, :-1])))
    masses = np.abs(np.diff(values)) * np.minimum(reach / np.diff(points), 1.0)
    masses = np.pad(masses, ((0, 0), (1, 1)))
    return np.maximum(masses[:, 1:], masses[:, :-1])


def _misfit(values: Floats) -> Floats:
    series = (values - values[:, :1]) @ FIT
    return np.asarray(truncation_error(series) + 32.0 * EPSILON * values.max(axis=1))


def _cuts(starts: Floats, stops: Floats, marks: Floats) -> Floats:
    """Where to split panels: at a mark near the middle, since a corner may be there."""
    middles, ratios = 0.5 * starts + 0.5 * stops, stops / starts
    places = np.searchsorted(marks, middles)
    before, after = marks.take([places - 1, places], mode="clip")
    nearest = np.where(middles - before < after - middles, before, after)
    cuts = np.where(np.abs(nearest - middles) < 0.3 * (stops - starts), nearest, middles)
    geometric = np.copysign(np.sqrt(np.abs(starts)) * np.sqrt(np.abs(stops)), middles)
    spread = np.abs(np.log(ratios))
    return np.where((spread > 2.0) & np.isfinite(spread), geometric, cuts)


def _fit(values: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """The series of each panel, with a relative and an absolute bound on its error."""
    misfit, rise = _misfit(values), np.ptp(values, axis=1)
    # A tail is monotone, so that it never leaves a chord by more than its rise.
    chords = values[:, :1] + (values[:, -1:] - values[:, :1]) * SHARES
    fitted = np.where((misfit > rise)[:, None], chords, values)
    misfit = np.minimum(misfit, rise + 32.0 * EPSILON * values.max(axis=1))
    least = values.min(axis=1) - misfit
    relative = _BETWEEN * (errors / values).max(axis=1)
    relative = np.where(least > 0.0, relative + (1.0 + relative) * misfit / least, np.inf)
    series = (fitted - fitted[:, :1]) @ FIT
    series[:, 0] += fitted[:, 0]
    return series, np.minimum(relative, 1.0 / TINY), _BETWEEN * errors.max(axis=1) + misfit
