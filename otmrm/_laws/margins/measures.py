"""Measures without atoms, and the ways to combine them that only add positive terms."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..._measure.arrays import Floats, Indices
from .numerics import EPSILON, RunningSums

BIASES = np.array([-1.0, 0.0, 1.0])

# Shares of a length by which nodes close in on an end, where the mass falls like a power.
_APPROACH = np.concatenate([2.0 ** -np.arange(1, 60, 2), 2.0 ** -np.arange(60, 1000, 20)])
_MAX_TERMS = 1_000_000


class Diffuse(ABC):
    """A finite measure on the line, with no atom. Its total need not be 1."""

    # The ends of its support.
    low: float
    high: float
    # Whether `locate` is an elementary formula, as accurate as floats allow.
    explicit = False

    @abstractmethod
    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        """The mass between a and b, or 0 if b is under a. The arrays have one shape.

        It is the best value where the bias is 0, a lower bound at -1 and an upper bound at 1.
        """

    @abstractmethod
    def nodes(self) -> Floats:
        """Points, in any order, that mark out the support down to its deepest tails."""

    def locate(self, masses: Floats, upper: bool) -> Floats:
        """A guess at the points with these masses under them, or above; NaN for none."""
        return np.full(len(masses), np.nan)

    def enclose(self, a: float = -np.inf, b: float = np.inf) -> Floats:
        """The mass of one interval: a lower bound, the best value and an upper bound."""
        return self.mass(np.full(3, a), np.full(3, b), BIASES)


def landmarks(measure: Diffuse) -> Floats:
    """The finite nodes of a measure and its ends, in order."""
    nodes = np.clip(measure.nodes(), measure.low, measure.high)
    nodes = np.append(nodes, [measure.low, measure.high])
    return np.unique(nodes[np.abs(nodes) < 1e307])


def approach(end: float, start: float) -> Floats:
    return end + (start - end) * _APPROACH


class Sum(Diffuse):
    def __init__(self, parts: Sequence[Diffuse], weights: Sequence[float]) -> None:
        self._terms = list(zip(parts, weights, strict=True))
        self.low, self.high = min(p.low for p in parts), max(p.high for p in parts)
        self.explicit = len(parts) == 1 and parts[0].explicit

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        return np.add.reduce([weight * part.mass(a, b, bias) for part, weight in self._terms])

    def nodes(self) -> Floats:
        thinning = 1 + len(self._terms) // 8
        ends = [end for part, _ in self._terms for end in (part.low, part.high)]
        return np.concatenate([ends, *(landmarks(part)[::thinning] for part, _ in self._terms)])

    def locate(self, masses: Floats, upper: bool) -> Floats:
        if len(self._terms) > 1:
            return super().locate(masses, upper)
        part, weight = self._terms[0]
        return part.locate(masses / weight, upper)


class Restricted(Diffuse):
    """The part of a measure between two points."""

    def __init__(self, whole: Diffuse, low: float, high: float) -> None:
        self._whole = whole
        self.low, self.high = max(low, whole.low), min(high, whole.high)
        # The ends of the whole are rounded, so they must not cut it.
        self._cuts = low, high
        starts, stops = np.array([[-np.inf, low, high, -np.inf], [low, np.inf, np.inf, high]])
        self._tails = whole.mass(starts, stops, np.zeros(4)).reshape(2, 2)

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        a, b = np.maximum(a, self._cuts[0]), np.minimum(b, self._cuts[1])
        return np.where(a < b, self._whole.mass(a, b, bias), 0.0)

    def nodes(self) -> Floats:
        nodes = np.unique(np.clip(landmarks(self._whole), self.low, self.high))
        if len(nodes) < 2:
            return nodes
        even = np.linspace(nodes[0], nodes[-1], 17)
        return np.concatenate([nodes, even, approach(*nodes[:2]), approach(*nodes[:-3:-1])])

    def locate(self, masses: Floats, upper: bool) -> Floats:
        behind, ahead = self._tails[int(upper)]
        if behind <= ahead:
            return self._whole.locate(behind + masses, upper)
        return self._whole.locate(ahead - masses, not upper)


class Translates(Diffuse):
    """Weighted copies of one measure, each moved by its own shift."""

    def __init__(self, kernel: Diffuse, shifts: Floats, weights: Floats) -> None:
        self._kernel, self._shifts, self._weights = kernel, shifts, weights
        self.low, self.high = kernel.low + shifts.min(), kernel.high + shifts.max()

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        masses = np.empty(len(a))
        size = max(_MAX_TERMS // len(self._shifts), 1)
        for rows in (slice(start, start + size) for start in range(0, len(a), size)):
            ways = np.repeat(bias[rows], len(self._shifts))
            starts, stops = ((end[rows, None] - self._shifts).ravel() for end in (a, b))
            starts *= 1.0 - EPSILON * ways * np.sign(starts)
            stops *= 1.0 + EPSILON * ways * np.sign(stops)
            terms = self._kernel.mass(starts, stops, ways).reshape(-1, len(self._shifts))
            masses[rows] = terms @ self._weights
        return masses

    def nodes(self) -> Floats:
        nodes, shifts = landmarks(self._kernel), np.sort(self._shifts)
        inner = shifts[:: 1 + len(shifts) // 100, None] + nodes[[0, len(nodes) // 2, -1]]
        return np.concatenate([nodes + shifts[0], inner.ravel(), nodes + shifts[-1]])


class Panelled(Diffuse):
    """A measure that has one formula in each panel between consecutive edges."""

    def __init__(self, edges: Floats) -> None:
        self._edges = edges
        self.low, self.high = float(edges[0]), float(edges[-1])
        panels = np.arange(len(edges) - 1)
        lower, best, upper = (
            self._within(panels, edges[:-1], edges[1:], np.full(len(panels), bias))
            for bias in BIASES
        )
        self._sums = RunningSums(best)
        self._errors = RunningSums(np.maximum(upper - best, best - lower))

    @abstractmethod
    def _within(self, panels: Indices, a: Floats, b: Floats, bias: Floats) -> Floats:
        """The masses between points that lie in these panels."""

    def mass(self, a: Floats, b: Floats, bias: Floats) -> Floats:
        a = np.minimum(np.maximum(a, self.low), self.high)
        b = np.minimum(np.maximum(b, a), self.high)
        first = np.searchsorted(self._edges[1:-1], a, side="right")
        if len(self._edges) == 2:
            return np.where(a < b, self._within(first, a, b, bias), 0.0)
        last = np.maximum(np.searchsorted(self._edges[1:-1], b, side="left"), first)
        starts = np.concatenate([a, np.where(last > first, self._edges[last], b)])
        stops = np.concatenate([np.minimum(b, self._edges[first + 1]), b])
        parts = self._within(np.append(first, last), starts, stops, np.append(bias, bias))
        parts = np.where(starts < stops, parts, 0.0)
        whole = self._sums.between(first + 1, last, bias)
        whole += bias * self._errors.between(first + 1, last, 1.0)
        return np.maximum(parts[: len(a)] + parts[len(a) :] + whole, 0.0)
