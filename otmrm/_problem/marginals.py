"""One input law as one axis of the cube, read from the tail on which failure lies."""

import math

import numpy as np
import openturns as ot

from .._geometry.arrays import Flags, Floats

_EPSILON = float(np.finfo(float).eps)
_DEEP_TAIL = 1e-20
_MAX_ATOMS = 1_000_000


def make_axis(
    law: ot.Distribution, sign: float, lost_mass: float = 0.0
) -> "ContinuousAxis | DiscreteAxis":
    support = law.getRange()
    low, high = support.getLowerBound()[0], support.getUpperBound()[0]
    if law.isDiscrete():
        return DiscreteAxis(law, sign)
    return (
        DiscreteAxis(ot.Dirac(low), sign) if low == high else ContinuousAxis(law, sign, lost_mass)
    )


def _tail(law: ot.Distribution, sign: float, value: float) -> float:
    """The probability beyond the value on the failure side, never computed as ``1 - u``."""
    return law.computeCDF(value) if sign > 0 else law.computeComplementaryCDF(value)


class ContinuousAxis:
    """An input whose coordinate is its tail probability. Any atoms are bounded loosely."""

    constant = False
    has_atoms = False

    def __init__(self, law: ot.Distribution, sign: float, lost_mass: float) -> None:
        self._law, self._sign = law, sign
        support = law.getRange()
        self._range = (
            support.getLowerBound()[0] if support.getFiniteLowerBound()[0] else -np.inf,
            support.getUpperBound()[0] if support.getFiniteUpperBound()[0] else np.inf,
        )
        # The absolute error of the tail function. It is found with no allowance for itself.
        self.error = 0.0
        self.error = lost_mass or self._measure_error()

    def physical(self, coordinates: Floats) -> Floats:
        return np.array([self._quantile(u) for u in coordinates.tolist()])

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        tails = np.array([_tail(self._law, self._sign, value) for value in values.tolist()])
        return np.minimum(tails + self.error, 1.0), np.maximum(tails - self.error, 0.0)

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        return coordinates, coordinates

    def supports(self, values: Floats) -> Flags:
        return (self._range[0] <= values) & (values <= self._range[1])

    def _quantile(self, coordinate: float) -> float:
        coordinate = min(max(coordinate, 1e-300), 1.0 - _EPSILON)
        value = self._law.computeQuantile(coordinate, self._sign < 0)[0]
        miss = _tail(self._law, self._sign, value) - coordinate
        if abs(miss) <= 1e-6 * coordinate + 4 * self.error:
            return value
        return self._bisect(coordinate, value, miss)

    def _bisect(self, coordinate: float, start: float, miss: float) -> float:
        """Invert the tail function itself, where the law's quantile function is inexact."""

        def passed(value: float) -> bool:
            return (_tail(self._law, self._sign, value) - coordinate) * miss <= 0.0

        if not np.isfinite(start):
            start = self._law.computeQuantile(0.5)[0]
            miss = 0.5 - coordinate
        spread = self._law.computeQuantile(0.75)[0] - self._law.computeQuantile(0.25)[0]
        step = -self._sign * np.sign(miss) * 1e-3 * (spread or 1.0)
        near = far = start
        for _ in range(200):
            near, far, step = far, float(np.clip(far + step, *self._range)), 2 * step
            if passed(far) or near == far:
                break
        for _ in range(200):
            middle = 0.5 * (near + far)
            if middle in (near, far):
                break
            near, far = (near, middle) if passed(middle) else (middle, far)
        return far

    def _measure_error(self) -> float:
        """0 if the tail function reaches tiny values, else the size of its last step to 0."""
        end = self._quantile(_DEEP_TAIL)
        if abs(_tail(self._law, self._sign, end) / _DEEP_TAIL - 1.0) < 1e-3:
            return 0.0
        # At a true end of the support, the last step is an atom or the spacing of the floats.
        edge = self._range[0 if self._sign > 0 else 1]
        closed = (
            math.isclose(end, edge, rel_tol=1e-12) and _tail(self._law, self._sign, edge) == 0.0
        )
        if closed or not self._law.isContinuous():
            return _EPSILON
        around = (math.nextafter(end, way) for way in (-math.inf, math.inf))
        return max(_EPSILON, *(2.0 * _tail(self._law, self._sign, value) for value in around))


class DiscreteAxis:
    """An input with atoms only. Each atom is an interval of the axis, and is decided whole."""

    error = 0.0
    has_atoms = True

    def __init__(self, law: ot.Distribution, sign: float) -> None:
        self._law, self._sign = law, sign
        # Values and tail functions are read toward safety: `sign * value` increases.
        atoms = np.sort(sign * np.array(law.getSupport())[:, 0])
        beyond = 0.0
        if law.isIntegral():
            # The listed support of a counting law ends where 1e-14 of its mass remains.
            while len(atoms) < _MAX_ATOMS and self._masses(atoms[:1] - 1.0)[0] > 1e-40:
                atoms = np.concatenate([atoms[0] - np.arange(len(atoms), 0, -1), atoms])
            if self._masses(atoms[:1] - 1.0)[0] > 0.0:
                beyond = _tail(law, sign, sign * (atoms[0] - 0.5))
        masses = self._masses(atoms)
        self._atoms = atoms[masses > 0.0]
        self._edges = np.minimum(np.cumsum([beyond, *masses[masses > 0.0]]), 1.0)
        self._edges[-1] = 1.0
        self.constant = len(self._atoms) == 1

    def physical(self, coordinates: Floats) -> Floats:
        # Adding zero turns -0.0 into 0.0.
        return self._sign * self._atoms[np.searchsorted(self._edges[1:-1], coordinates)] + 0.0

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        oriented = self._sign * values
        # A point beyond the first atom certifies none of the unlisted mass that lies there.
        reached = np.searchsorted(self._atoms, oriented, side="right")
        tops = np.where(reached > 0, self._edges[reached], 0.0)
        return self._edges[np.searchsorted(self._atoms, oriented, side="left")], tops

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        return self.corners(self.physical(coordinates))

    def supports(self, values: Floats) -> Flags:
        return self._masses(self._sign * values) > 0.0

    def _masses(self, atoms: Floats) -> Floats:
        return np.array(self._law.computePDF(ot.Sample(self._sign * atoms[:, None])))[:, 0]
