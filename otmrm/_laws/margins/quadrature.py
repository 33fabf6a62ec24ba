"""A measure from its density alone, as a polynomial on each of many panels."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..._measure.arrays import Floats, Indices
from .law import Law, conditioned
from .measures import Panelled, Sum
from .numerics import EPSILON, TINY

Density = Callable[[Floats], Floats]

_DEGREE = 15
_NEWTON_STEPS = 8
_POINTS = chebyshev.chebpts1(_DEGREE + 1)
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE)).T


class Quadrature(Panelled):
    """Panels are halved until the density is resolved on each, relative to its size there."""

    def __init__(
        self, density: Density, edges: Floats, noise: float = 2e-14, budget: int = 50_000
    ) -> None:
        starts, stops, found = edges[:-1], edges[1:], []
        # The tolerance doubles with each halving, so that noise and jumps are given up on.
        for tolerance in noise * 2.0 ** np.arange(60):
            half = 0.5 * (stops - starts)
            points = starts[:, None] + half[:, None] * (1.0 + _POINTS)
            heights = density(points.ravel()).reshape(points.shape)
            series = half[:, None] * heights @ _FIT
            errors = 2.0 * np.abs(series[:, -3:]).sum(axis=1)
            rough = errors > tolerance * series[:, 0] * (1.0 - np.log(series[:, 0]).clip(max=0.0))
            # The points themselves are rounded, which no halving mends.
            rough &= errors > 4.0 * np.spacing(np.abs(starts)) * np.ptp(heights, axis=1)
            rough &= (errors > TINY) & (half > 64.0 * np.spacing(np.abs(starts)))
            budget -= len(starts)
            rough &= budget > 0
            found.append((starts[~rough], series[~rough], errors[~rough]))
            if not rough.any():
                break
            middles = (starts + half)[rough]
            starts, stops = np.append(starts[rough], middles), np.append(middles, stops[rough])
        starts, series, errors = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(starts)
        self._primitives = chebyshev.chebint(series[order], lbnd=-1.0, axis=1)
        self._series = np.pad(series[order], ((0, 0), (0, 1)))
        self._doubts = errors[order] + 32.0 * EPSILON * np.abs(series[order]).sum(axis=1)
        super().__init__(np.append(starts[order], edges[-1]))

    def _within(self, panels: Indices, a: Floats, b: Floats, bias: Floats) -> Floats:
        start, stop = self._edges[panels], self._edges[panels + 1]
        # With x = cos(angle), the differences of the Chebyshev terms are products of sines.
        left, right = (2.0 * np.arctan2(np.sqrt(stop - x), np.sqrt(x - start)) for x in (a, b))
        orders = 0.5 * np.arange(_DEGREE + 2)
        terms = np.sin(np.outer(left + right, orders)) * np.sin(np.outer(left - right, orders))
        masses = 2.0 * np.einsum("ij,ij->i", terms, self._primitives[panels])
        return np.maximum(masses + bias * self._doubts[panels], 0.0)

    def nodes(self) -> Floats:
        return self._edges

    def locate(self, masses: Floats, upper: bool) -> Floats:
        if upper:
            panels = np.searchsorted(-self._sums.after[1:-1], -masses)
            rests = self._sums.after[panels] - masses
        else:
            panels = np.searchsorted(self._sums.before[1:-1], masses)
            rests = masses - self._sums.before[panels]
        primitives, series = self._primitives[panels], self._series[panels]
        points = 2.0 * rests / primitives.sum(axis=1) - 1.0
        for _ in range(_NEWTON_STEPS):
            points = np.minimum(np.maximum(points, -1.0), 1.0)
            terms = np.cos(np.arccos(points)[:, None] * np.arange(_DEGREE + 2))
            points -= ((terms * primitives).sum(axis=1) - rests) / (terms * series).sum(axis=1)
        start, stop = self._edges[panels], self._edges[panels + 1]
        return start + 0.5 * (stop - start) * (1.0 + points)


def ladder(
    density: Density, centre: float, scale: float, ends: tuple[float, float], depth: float = TINY
) -> Floats:
    """First edges for a density: they spread from its centre, until it is down to `depth`."""
    edges = [np.array([centre])]
    for way, end in zip((-1.0, 1.0), ends, strict=True):
        for steps in np.arange(1.0, 1601.0).reshape(-1, 16):
            points = centre + way * scale * np.sinh(0.25 * steps)
            points = points[way * points < way * end]
            if len(points):
                alive = np.flatnonzero(density(points) * np.abs(points - centre) > depth)
                edges.append(points[: alive.max(initial=-1) + 2])
            if len(points) < len(steps) or len(edges[-1]) < len(steps):
                break
        if np.isfinite(end):
            # The density may vanish or blow up there, like a power of the distance.
            shares = 0.5 ** np.arange(1.0, -np.log2(depth) - 30.0)
            edges.append(np.append(end + (centre - end) * shares, end))
    return np.unique(np.concatenate(edges))


def integrated(density: Density, edges: Floats) -> Law:
    """The law with this density, of any scale, whose mass lies within the edges."""
    measure = Quadrature(density, edges)
    rough = Law(Sum([measure], [0.5 / measure.enclose()[1]]))
    law = conditioned(rough, -np.inf, np.inf, (True, True))
    assert law is not None
    return law
