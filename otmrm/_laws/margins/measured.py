"""Any other law: OpenTURNS' own functions are held against each other, and the gap allowed for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import openturns as ot

from ..._measure.arrays import Flags, Floats
from .law import MAX_ATOMS, Law, UnsupportedLaw, discrete, with_atoms
from .measures import Diffuse
from .numerics import EPSILON, RunningSums, bracket, nudge
from .quadrature import Quadrature, ladder
from .tables import tabulate

# OpenTURNS ends its numerical range, and often its formulas, where 1e-14 of the mass remains.
RANGE_LOSS = 3e-14
_MAX_MISMATCH = 1e-2
# Past this mismatch, the quadrature may have missed a spike, and is done again with more care.
_SUSPECT_MISMATCH = 1e-4
_SPIKE_PANELS = 600
# A gap seen at some points may be larger between them.
_SAFETY = 3.0
_DEPTH = 1e-40
_FADED = 1e-25
_LIGHTEST_JUMP = 1e-6
_POLE_MARGIN = 1e-6
_WAY_OUT = (
    "Give a trusted law instead (see 'Distributions' in the manual), or a Normal input that the "
    "model turns into this one"
)


def measure(law: ot.Distribution) -> Law:
    return _measure_atoms(law) if law.isDiscrete() else _measure_tails(law)


def ends(interval: ot.Interval, index: int = 0) -> tuple[float, float]:
    """The ends of one side of an interval, infinite where it says so."""
    return (
        interval.getLowerBound()[index] if interval.getFiniteLowerBound()[index] else -np.inf,
        interval.getUpperBound()[index] if interval.getFiniteUpperBound()[index] else np.inf,
    )


def _call(method: Callable[[ot.Sample], ot.Sample], points: Floats) -> Floats:
    return np.array(method(ot.Sample(points[:, None])))[:, 0] if len(points) else np.empty(0)


def _require(mismatch: float, what: str) -> None:
    if np.isnan(mismatch):
        raise UnsupportedLaw(f"OpenTURNS gives NaN for its {what}. {_WAY_OUT}")
    if mismatch > _MAX_MISMATCH:
        raise UnsupportedLaw(f"its {what} are off by {mismatch:.1g} in OpenTURNS. {_WAY_OUT}")


def _measure_atoms(law: ot.Distribution) -> Law:
    values = np.unique(np.array(law.getSupport()))
    _require(0.0 if len(values) else 1.0, "listed values and their masses")
    masses = _call(law.computePDF, values)
    _require(abs(masses.sum() - 1.0), "listed values and their masses")
    lost = 0.0
    counting = law.isIntegral() or (len(values) > 1 and (np.diff(values) == 1.0).all())
    for way, end in zip((-1, 1), ends(law.getRange()), strict=True):
        values, masses = values[::way], masses[::way]
        # The list of a counting law stops early, even where its range is said to be finite.
        while counting and masses[-1] > _DEPTH and len(values) < MAX_ATOMS // 8:
            more = values[-1] + way * np.arange(1.0, len(values) + 1.0)
            found = _call(law.computePDF, more)
            values, masses = np.append(values, more), np.append(masses, found)
        last = masses[masses > 0.0][-1]
        if masses[-1] > _DEPTH and counting:
            lost += max(RANGE_LOSS, abs(1.0 - masses.sum()))
        elif last > _DEPTH and (last < RANGE_LOSS or (way > 0 and np.isinf(end))):
            lost += RANGE_LOSS
        values, masses = values[::way], masses[::way]
    _require(np.max(-masses, initial=0.0), "masses")
    # Between the atoms, no tolerance of OpenTURNS on their places matters.
    checked = np.arange(len(values) - 1)[:: 1 + len(values) // 2000]
    levels = _call(law.computeCDF, 0.5 * (values[checked] + values[checked + 1]))
    gaps = np.abs(np.append(np.cumsum(masses)[checked] - levels, masses.sum() - 1.0))
    _require(gaps.max(), "masses and distribution function")
    lost += _SAFETY * gaps.max() if gaps.max() > 1e-13 else 0.0
    caveats = _caveats(len(checked) + 1, "its masses", gaps.max())
    return replace(discrete(values, np.maximum(masses, 0.0), lost=lost), caveats=caveats)


def _caveats(points: int, reference: str, mismatch: float) -> tuple[str, ...]:
    return (
        f"was measured at {points:,} points against {reference}, with a mismatch of "
        f"{max(mismatch, EPSILON):.0e} that the bounds allow for",
    )


def _support(law: ot.Distribution) -> tuple[float, float]:
    """The range, with the ends that it calls infinite although the law stops dead there."""
    numerical = law.getRange()
    edges = numerical.getLowerBound()[0], numerical.getUpperBound()[0]
    middle, support = law.computeQuantile(0.5)[0], list(ends(numerical))
    for side, tail in enumerate((law.computeCDF, law.computeComplementaryCDF)):
        edge = edges[side]
        if np.isinf(support[side]) and tail(edge) == 0.0:
            support[side] = edge if tail(edge + 1e-3 * (middle - edge)) > 1e-7 else support[side]
    return support[0], support[1]


def _measure_tails(law: ot.Distribution) -> Law:
    tails = _Tails(law)
    nodes = tails.nodes()
    below, above = _call(law.computeCDF, nodes), _call(law.computeComplementaryCDF, nodes)
    # Rows: errors of the lower tail function, and of the upper.
    errors = np.array(
        [np.maximum.accumulate(below) - below, above - np.minimum.accumulate(above)]
    ) + np.maximum(-np.array([below, above]), 0.0)
    disagreement = np.abs(below + above - 1.0)
    errors += np.where(disagreement > 1e-14, disagreement, 0.0)
    _require(errors.max(), "two tail functions")
    if law.isContinuous() and _has_density(law, nodes, below):
        finer, gaps = _against_density(law, nodes, errors)
        if not gaps.max() <= _SUSPECT_MISMATCH:
            # A spike is a step of the tail functions, on which the edges of their table close in.
            edges = np.union1d(nodes, tabulate(tails, _SPIKE_PANELS).edges.clip(*nodes[[0, -1]]))
            known = np.array([np.interp(edges, nodes, row) for row in errors])
            finer, gaps = _against_density(law, edges, known)
        _require(gaps.max(), "density and distribution function")
        caveats = _caveats(len(finer), "its density", gaps.max())
        return Law(tails.allowing(finer, gaps), caveats=caveats)
    # With nothing else to go by, the distribution function is the law, less its jumps.
    values, masses = _jumps(law, nodes, below)
    tails.remove(values, masses)
    steps = [[_last_step(law, nodes, below, 1.0)], [_last_step(law, nodes, above, -1.0)]]
    errors += np.maximum(steps, EPSILON if len(values) else 0.0)
    caveats = _caveats(len(nodes), "its own tail functions", errors.max())
    return with_atoms(Law(tails.allowing(nodes, errors), caveats=caveats), values, masses)


def _last_step(law: ot.Distribution, nodes: Floats, tails: Floats, way: float) -> float:
    """0 if a tail function fades out, else the mass that it may lose where it drops to 0."""
    order = slice(None, None, int(way))
    end = _support(law)[int(way < 0)]

    def tail(points: Floats) -> Floats:
        return _call(law.computeCDF if way > 0 else law.computeComplementaryCDF, way * points)

    faint, heights = np.array([_FADED]), np.maximum.accumulate(tails[order])
    (step,) = tail(bracket(tail, faint, way * nodes[order], heights, faint)[1])
    if step <= 2.0 * _FADED:
        return 0.0
    # A heavier step is an atom, and a law may well stop at a finite end.
    stops = step > _LIGHTEST_JUMP or np.isfinite(end)
    return EPSILON if stops else max(float(step), EPSILON)


def _has_density(law: ot.Distribution, nodes: Floats, levels: Floats) -> bool:
    """Whether its density is more than OpenTURNS' finite difference of the distribution."""
    points = nodes[(levels > 1e-9) & (levels < 1.0 - 1e-9)]
    points = points[:: 1 + len(points) // 30]
    step = ot.ResourceMap.GetAsScalar("Distribution-DefaultCDFEpsilon") ** (1.0 / 3.0)
    rises = _call(law.computeCDF, points + step) - _call(law.computeCDF, points - step)
    return not np.allclose(_call(law.computePDF, points), rises / (2.0 * step), 1e-13, 0.0)


def _against_density(law: ot.Distribution, edges: Floats, known: Floats) -> tuple[Floats, Floats]:
    """Finer nodes, and the errors there with the gap to a quadrature of the density added."""

    def density(points: Floats) -> Floats:
        heights = _call(law.computePDF, points)
        _require(np.nan if np.isnan(heights).any() else 0.0, "density")
        return np.where(np.isinf(heights), 0.0, heights)

    # No quadrature reaches a pole of the density, so that the last sliver is taken on trust.
    inner, slivers = edges, np.zeros((2, 1))
    for side, end in enumerate(_support(law)):
        clear = inner[np.abs(inner - end) > _POLE_MARGIN * abs(end)][:: 1 - 2 * side]
        if np.isfinite(end) and len(clear) > 8 and np.divide(*density(clear[[0, 4]])) > 1.01:
            inner = np.sort(clear)
            slivers[side] = (law.computeComplementaryCDF if side else law.computeCDF)(clear[0])
    quadrature = Quadrature(density, inner, noise=1e-12, budget=1500)
    nodes = quadrature.nodes()
    nodes = np.union1d(nodes, nodes[:-1] + 0.382 * np.diff(nodes))
    far, none = np.full(len(nodes), np.inf), np.zeros(len(nodes))
    sums = np.array([quadrature.mass(-far, nodes, none), quadrature.mass(nodes, far, none)])
    sums += slivers
    tails = np.array([_call(law.computeCDF, nodes), _call(law.computeComplementaryCDF, nodes)])
    # Each tail function is used on its own side only.
    gaps = np.where(tails <= 0.75, np.abs(tails - sums), 0.0 * tails)
    # Mass that neither tail accounts for may lie anywhere.
    missing = abs(sums[0, -1] + slivers[1, 0] - 1.0)
    if not missing <= max(_SUSPECT_MISMATCH, 2.0 * gaps.max()):
        gaps += missing
    for side, end in enumerate(_support(law)):
        # A tail that stops short while the law goes on has been cut, and its density with it.
        if np.isinf(end) and sums[side][sums[side] > 0.0].min(initial=1.0) > 1e-30:
            gaps[side] += RANGE_LOSS / _SAFETY
    merged = np.union1d(nodes, edges)
    errors = [np.interp(merged, nodes, row) for row in gaps]
    return merged, np.add(errors, [np.interp(merged, edges, row) for row in known])


def _jumps(law: ot.Distribution, nodes: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The atoms that hold any of some hundred levels, with their masses."""
    targets = np.concatenate([np.linspace(0.005, 0.995, 100), np.geomspace(1e-6, 5e-3, 12)])
    targets = np.append(targets, 1.0 - targets[100:])
    nodes = np.append(np.nextafter(nodes[0], -np.inf), nodes)
    levels, tolerances = np.maximum.accumulate(np.append(0.0, levels)), 0.0 * targets
    _, points = bracket(
        lambda x: _call(law.computeCDF, x), targets, nodes, levels, tolerances + _LIGHTEST_JUMP
    )
    points = np.unique(points)
    masses = _call(law.computeCDF, points) - _call(law.computeCDF, np.nextafter(points, -np.inf))
    return points[masses > _LIGHTEST_JUMP], masses[masses > _LIGHTEST_JUMP]


class _Tails(Diffuse):
    """The tail functions of OpenTURNS, each with the largest error seen from its end inward."""

    def __init__(self, law: ot.Distribution) -> None:
        self._law = law
        self.low, self.high = _support(law)
        quantiles = np.array([law.computeQuantile(k / 16)[0] for k in range(1, 16)])
        _require(0.0 if np.isfinite(quantiles).all() else np.nan, "quantiles")
        self._middle = float(quantiles[7])
        scale = 0.5 * np.ptp(quantiles) or 1e-3 * (abs(self._middle) or 1.0)

        def reach(points: Floats) -> Floats:
            """Like a density, it is positive while either of them sees any mass."""
            seen = self._beyond(points, points <= self._middle)
            # A tail computed as 1 - F may keep its last rounding error for ever.
            seen = np.where(seen > 1e-13, seen, 0.0)
            return np.fmax(seen / np.abs(points - self._middle), _call(law.computePDF, points))

        steps = ladder(reach, self._middle, scale, (self.low, self.high), _DEPTH)
        self._nodes = np.union1d(steps, quantiles)
        self._errors = np.zeros((2, len(self._nodes)))
        self.remove(np.empty(0), np.empty(0))

    def remove(self, values: Floats, masses: Floats) -> None:
        self._atoms, self._sums = values, RunningSums(masses)

    def allowing(self, nodes: Floats, errors: Floats) -> "_Tails":
        lower, upper = np.maximum.accumulate([errors[0], errors[1][::-1]], axis=1)
        self._nodes, self._errors = nodes, _SAFETY * np.array([lower, upper[::-1]])
        return self

    def nodes(self) -> Floats:
        return self._nodes

    def _beyond(self, x: Floats, left: Flags) -> Floats:
        tails, finite = np.zeros(len(x)), np.isfinite(x)
        tails[left & finite] = _call(self._law.computeCDF, x[left & finite])
        tails[~left & finite] = _call(self._law.computeComplementaryCDF, x[~left & finite])
        return tails

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        # An atom too light to have been found counts in the upper bound only.
        x = nudge(np.concatenate([a, np.maximum(a, b)]), np.concatenate([-bias, bias]), 1.0)
        left = x <= self._middle
        # Past the nodes, the functions are not verified, and their last errors cover the rest.
        verified = (self._nodes[0] <= x) & (x <= self._nodes[-1])
        tails = self._beyond(np.where(verified, x, np.inf), left)
        reached = np.searchsorted(self._atoms, x, side="right")
        tails -= np.where(left, self._sums.before[reached], self._sums.after[reached])
        inward = np.searchsorted(self._nodes, x) + np.where(left, 1, -2)
        errors = self._errors[1 - left, np.clip(inward, 0, len(self._nodes) - 1)] + 1e-13 * tails
        errors = np.where(np.isnan(tails), 1.0, errors + _DEPTH) * (np.isfinite(x))
        (start, stop), across = (
            np.nan_to_num(tails).reshape(2, -1),
            left[: len(a)] & ~left[len(a) :],
        )
        total = 1.0 - self._sums.before[-1]
        best = np.where(left[: len(a)], stop - start, start - stop)
        best = np.where(across, total - start - stop, best)
        return np.maximum(best + bias * errors.reshape(2, -1).sum(axis=0), 0.0) * (a < b)
