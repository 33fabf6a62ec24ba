"""The few closed forms from which the trusted continuous laws are made."""

from abc import abstractmethod

import numpy as np
from scipy import special

from ..._base.versions import betainc
from ..._measure.arrays import Floats, Indices
from .measures import Diffuse, Panelled, approach
from .numerics import EPSILON, TINY

# The masses beyond the nodes, on each side.
_LEVELS = special.ndtr(-np.concatenate([np.arange(0.0, 4.0, 0.125), np.arange(4.0, 37.5, 0.5)]))
# A difference of tails under this share of them is replaced by a quadrature of the density.
_CANCELLING = 1e-2
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def tail_nodes(measure: Diffuse) -> Floats:
    """Nodes down to the deepest tails, for a measure that can `locate` them."""
    return np.append(measure.locate(_LEVELS, False), measure.locate(_LEVELS, True))


class ClosedForm(Diffuse):
    """A law with accurate tail functions and a smooth density."""

    low, high = -np.inf, np.inf
    # Each tail function is used on its own side of this point.
    _middle = 0.0
    # The relative error of a tail T is under (_fixed + _growing * |log T|) * EPSILON.
    _fixed, _growing = 8.0, 4.0
    # The size of the terms that cancel in the logarithm of the density.
    _terms = 0.0

    @abstractmethod
    def _tail(self, x: Floats) -> Floats:
        """The mass beyond x, away from the middle."""

    @abstractmethod
    def _log_density(self, x: Floats) -> Floats: ...

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        b = np.maximum(a, b)
        tails = self._tail(np.concatenate([a, b])).reshape(2, -1)
        errors = tails * (self._fixed - self._growing * np.log(tails + TINY))
        across = (a <= self._middle) & (b > self._middle)
        best = np.where(across, 1.0 - tails[0] - tails[1], np.abs(tails[1] - tails[0]))
        error = EPSILON * (errors[0] + errors[1] + across)
        if (short := best < _CANCELLING * tails[0]).any():
            best[short], error[short] = self._refine(a[short], b[short], best[short], error[short])
        return np.maximum(best + bias * error, 0.0)

    def _refine(self, a: Floats, b: Floats, best: Floats, error: Floats) -> tuple[Floats, Floats]:
        half = 0.5 * (b - a)
        logs = self._log_density(a[:, None] + half[:, None] * (1.0 + _POINTS))
        sums = half * (np.exp(logs) @ _WEIGHTS)
        room = np.minimum(a - self.low, self.high - b)
        # Near an end, the density also feels the rounding of the points.
        rounding = (1.0 + self._terms) * (1.0 + np.abs(a) / room) + np.abs(logs[:, 0])
        doubts = 16.0 * EPSILON * rounding * sums
        better = (np.ptp(logs, axis=1) < 0.1) & (half < 0.03 * room) & (doubts <= error)
        return np.where(better, sums, best), np.where(better, doubts, error)

    def nodes(self) -> Floats:
        return tail_nodes(self)


class Normal(ClosedForm):
    explicit = True

    def _tail(self, x: Floats) -> Floats:
        return special.ndtr(-np.abs(x))

    def _log_density(self, x: Floats) -> Floats:
        return -0.5 * (x * x + np.log(2.0 * np.pi))

    def locate(self, masses: Floats, upper: bool) -> Floats:
        return special.ndtri(masses) * (-1.0 if upper else 1.0)


class Exponential(Diffuse):
    explicit = True
    low, high = 0.0, np.inf

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        a = np.maximum(a, 0.0)
        return np.where(a < b, -np.expm1(a - b) * np.exp(-a) * (1.0 + 4.0 * EPSILON * bias), 0.0)

    def locate(self, masses: Floats, upper: bool) -> Floats:
        return -np.log(masses) if upper else -np.log1p(-masses)

    nodes = ClosedForm.nodes


class Gamma(ClosedForm):
    low = 0.0

    def __init__(self, shape: float) -> None:
        self._shape = shape
        self._middle = float(special.gammaincinv(shape, 0.5))
        self._terms = shape * (1.0 + abs(np.log(shape)))
        self._fixed, self._growing = 200.0 + 4.0 * self._terms, 16.0

    def _tail(self, x: Floats) -> Floats:
        tails, left = np.empty(len(x)), x <= self._middle
        tails[left] = special.gammainc(self._shape, np.maximum(x[left], 0.0))
        tails[~left] = special.gammaincc(self._shape, x[~left])
        return tails

    def _log_density(self, x: Floats) -> Floats:
        return special.xlogy(self._shape - 1.0, x) - x - special.gammaln(self._shape)

    def locate(self, masses: Floats, upper: bool) -> Floats:
        return (special.gammainccinv if upper else special.gammaincinv)(self._shape, masses)


class Beta(ClosedForm):
    """It keeps its own ends, so that the distance to either one is exact."""

    def __init__(self, alpha: float, beta: float, low: float, high: float) -> None:
        self._shapes, self._width = (alpha, beta), high - low
        self.low, self.high = low, high
        self._middle = low + self._width * alpha / (alpha + beta)
        self._terms = (alpha + beta) * (1.0 + abs(np.log(alpha + beta)))
        self._fixed, self._growing = 200.0 + 4.0 * (alpha + beta), 16.0

    def _tail(self, x: Floats) -> Floats:
        left = x <= self._middle
        distances = np.maximum(np.where(left, x - self.low, self.high - x), 0.0) / self._width
        shapes = np.where(left, *self._shapes), np.where(left, *self._shapes[::-1])
        return betainc(*shapes, distances)

    def _log_density(self, x: Floats) -> Floats:
        alpha, beta = self._shapes
        logs = special.xlogy(alpha - 1.0, (x - self.low) / self._width)
        logs += special.xlogy(beta - 1.0, (self.high - x) / self._width)
        return logs - special.betaln(alpha, beta) - np.log(self._width)

    def locate(self, masses: Floats, upper: bool) -> Floats:
        if upper:
            return self.high - self._width * special.betaincinv(*self._shapes[::-1], masses)
        return self.low + self._width * special.betaincinv(*self._shapes, masses)


class BetaPrime(ClosedForm):
    """The odds of a Beta variable."""

    low = 0.0

    def __init__(self, alpha: float, beta: float) -> None:
        self._shapes, self._middle = (alpha, beta), alpha / beta
        self._terms = (alpha + beta) * (1.0 + abs(np.log(alpha + beta)))
        self._fixed, self._growing = 200.0 + 4.0 * (alpha + beta), 16.0

    def _tail(self, x: Floats) -> Floats:
        left, x = x <= self._middle, np.maximum(x, 0.0)
        shapes = np.where(left, *self._shapes), np.where(left, *self._shapes[::-1])
        return betainc(*shapes, np.where(left, x, 1.0) / (1.0 + x))

    def _log_density(self, x: Floats) -> Floats:
        logs = special.xlogy(self._shapes[0] - 1.0, x) - sum(self._shapes) * np.log1p(x)
        return logs - special.betaln(*self._shapes)

    def locate(self, masses: Floats, upper: bool) -> Floats:
        shares = special.betaincinv(*self._shapes[:: -1 if upper else 1], masses)
        return (1.0 - shares) / shares if upper else shares / (1.0 - shares)


class Student(ClosedForm):
    # Past this, the square of a point would overflow.
    REACH = 1e150

    def __init__(self, freedom: float) -> None:
        self._freedom = freedom
        self._terms = freedom * (1.0 + abs(np.log(freedom)))
        self._fixed, self._growing = 200.0 + 4.0 * freedom, 16.0

    def _tail(self, x: Floats) -> Floats:
        squares, half = x * x, 0.5 * self._freedom
        inner = betainc(0.5, half, squares / (self._freedom + squares))
        outer = betainc(half, 0.5, self._freedom / (self._freedom + squares))
        return 0.5 * np.where(inner < 0.5, 1.0 - inner, outer)

    def _log_density(self, x: Floats) -> Floats:
        scale = special.betaln(0.5, 0.5 * self._freedom) + 0.5 * np.log(self._freedom)
        return -0.5 * (self._freedom + 1.0) * np.log1p(x * x / self._freedom) - scale

    def locate(self, masses: Floats, upper: bool) -> Floats:
        sizes = np.minimum(np.abs(special.stdtrit(self._freedom, masses)), self.REACH)
        return np.where((masses < 0.5) == upper, sizes, -sizes)


class Polygon(Panelled):
    """A law whose density is linear in each panel, between heights of any scale."""

    explicit = True

    def __init__(self, edges: Floats, lefts: Floats, rights: Floats) -> None:
        kept = np.diff(edges) > 0.0
        edges, heights = np.append(edges[0], edges[1:][kept]), np.array([lefts, rights])[:, kept]
        self._heights = heights / (np.diff(edges) @ heights.mean(axis=0))
        super().__init__(edges)

    def _within(self, panels: Indices, a: Floats, b: Floats, bias: Floats) -> Floats:
        start, stop = self._edges[panels], self._edges[panels + 1]
        left, right = self._heights[:, panels]
        heights = left * ((stop - a) + (stop - b)) + right * ((a - start) + (b - start))
        return 0.5 * (b - a) / (stop - start) * heights * (1.0 + 8.0 * EPSILON * bias)

    def nodes(self) -> Floats:
        edges = self._edges
        even = np.linspace(self.low, self.high, 65)
        return np.concatenate([edges, even, approach(*edges[:2]), approach(*edges[:-3:-1])])

    def locate(self, masses: Floats, upper: bool) -> Floats:
        way = -1 if upper else 1
        edges, (near, far) = self._edges[::way], self._heights[::way, ::way]
        sums = self._sums.after[::-1] if upper else self._sums.before
        panels = np.searchsorted(sums[1:-1], masses)
        width = np.abs(edges[panels + 1] - edges[panels])
        near, far, rest = near[panels] * width, far[panels] * width, masses - sums[panels]
        shares = 2.0 * rest / (near + np.sqrt(near * near + 2.0 * (far - near) * rest))
        return edges[panels] + way * width * shares
