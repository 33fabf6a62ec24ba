"""The map between the physical inputs and the oriented unit cube."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

from .._base.introspection import marginals
from .._laws.axes import Axis, ContinuousAxis, make_axis
from .._laws.dependence.blocks import Dependence
from .._laws.parameter import ParameterAxis
from .._measure.arrays import Flags, Floats
from .._measure.measure import Measure

# The error of a dependent input's coordinate, as a share of its smaller tail and of itself.
_TAIL_ROUNDING, _ROUNDING = 1e-12, 1e-13


def _axis(law: ot.Distribution, sign: float, name: str) -> Axis:
    try:
        return make_axis(law, sign)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"the law of input {name!r} is not supported: {error}") from None


Limits = tuple[Floats, Floats]


class Stretch(NamedTuple):
    """The values of an input over which the model is monotone in it, as an axis of their own."""

    axis: Axis
    sign: float
    low: float
    high: float
    # If given, the model is monotone in the distance to this value.
    centre: float | None = None


class Cube:
    """One increasing coordinate for each input, with failure toward 0, and their joint law."""

    has_sides, reversible = True, False

    def __init__(
        self,
        distribution: ot.Distribution,
        signs: Floats,
        names: Sequence[str],
        parameters: Mapping[int, Floats] | None = None,
    ) -> None:
        """`parameters` gives the values of the inputs whose distribution plays no part."""
        self.signs = signs
        self.names = names
        self._limits = np.full(len(signs), -np.inf), np.full(len(signs), np.inf)
        self._centres: dict[int, float] = {}
        dependence = Dependence(distribution, signs, names)
        self.own_axes = dependence.own_axes
        self._parameters = {i: ParameterAxis(x, signs[i]) for i, x in (parameters or {}).items()}
        self.marginals: list[Any] = [
            self._parameters.get(index)
            or self.own_axes.get(index)
            or _axis(law, float(signs[index]), names[index])
            for index, law in enumerate(marginals(distribution))
        ]
        varying = np.array([not marginal.constant for marginal in self.marginals])
        if varying.sum() <= len(self._parameters):
            raise ValueError("every input of the distribution is constant: there is nothing random")
        self.axes = np.flatnonzero(varying)
        self.has_atoms = any(self.marginals[i].has_atoms for i in self.axes)
        self._constants = np.flatnonzero(~varying)
        self.measure = Measure(len(self.axes), dependence.blocks(self.axes.tolist()))
        self._linked = [axis for block in self.measure.blocks for axis in block.axes]
        self.caveats = [
            f"The law of {name!r} {caveat}"
            for name, marginal in zip(names, self.marginals, strict=True)
            for caveat in marginal.caveats
        ]
        self._errors = {
            f"tail of the law of {name!r}": marginal.error
            for name, marginal in zip(names, self.marginals, strict=True)
        }
        for block in self.measure.blocks:
            listed = " and ".join(repr(names[self.axes[axis]]) for axis in block.axes)
            self._errors[f"joint law of {listed}"] = block.resolution
            if block.caveats:
                self.caveats.append(f"The joint law of {listed} " + ". It ".join(block.caveats))
        self.resolution = 2.0 * sum(self._errors.values())

    @property
    def pieces(self) -> list["Cube"]:
        return [self]

    @property
    def moving(self) -> list[int]:
        """The inputs that have several values here."""
        return [index for index in self.axes.tolist() if not self.marginals[index].constant]

    def compared(self, values: Floats) -> Floats:
        return values

    def is_dependent(self, index: int) -> bool:
        return index in self.axes[self._linked]

    def require_independent(self, index: int, what: str) -> None:
        if self.is_dependent(index):
            raise ValueError(
                f"input {self.names[index]!r} has {what} and depends on other inputs, which is "
                "not supported. Give it +1 or -1, with setMonotonicityDomain for the range in "
                "which that holds (not for an expectation), or write the model in terms of an "
                "independent input"
            )

    def within(self, limits: Limits, stretches: Mapping[int, Stretch]) -> "Cube":
        """The cube of a domain, in which some inputs keep to a stretch of their values."""
        cube = copy.copy(self)
        cube.signs, cube.marginals = self.signs.copy(), list(self.marginals)
        cube._limits = lows, highs = limits[0].copy(), limits[1].copy()
        cube._centres = {i: s.centre for i, s in stretches.items() if s.centre is not None}
        cube._errors = dict(self._errors)
        for index, stretch in stretches.items():
            cube.marginals[index], cube.signs[index], lows[index], highs[index] = stretch[:4]
            cube._errors[f"tail of the law of {self.names[index]!r}"] = stretch.axis.error
        cube.resolution = 2.0 * sum(cube._errors.values())
        box = np.array([np.zeros(len(lows)), np.ones(len(lows))])
        limited = set(np.flatnonzero(np.isfinite(limits).any(axis=0)).tolist())
        for index in limited - set(stretches) - set(self._parameters):
            box[:, index] = self._span(index, lows[index], highs[index])
        cube.measure = self.measure.within(*box[:, self.axes])
        return cube

    def holds(self, inputs: Floats) -> Flags:
        """Which rows lie in the domain."""
        return np.asarray(((self._limits[0] <= inputs) & (inputs <= self._limits[1])).all(axis=1))

    def oriented(self, inputs: Floats) -> Floats:
        """Coordinates free of rounding, with which the oriented values increase."""
        inputs = inputs.copy()
        for index, centre in self._centres.items():
            inputs[:, index] = np.abs(inputs[:, index] - centre)
        return inputs * self.signs

    def physical(self, points: Floats) -> Floats:
        columns = np.full((len(self.signs), len(points)), 0.5)
        columns[self.axes] = self.measure.confine(points).T
        pairs = zip(self.marginals, columns, strict=True)
        inputs = np.array([marginal.physical(column) for marginal, column in pairs]).T
        return inputs.clip(*self._limits)

    def parameter_at(self, axis: int, coordinates: Floats) -> Floats:
        return self._parameters[self.axes[axis]].physical(coordinates)

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        bottoms, tops = self.marginal_corners(inputs)
        if self._linked:
            # Under dependence, a small error of a coordinate need not be small beside a mass.
            for corner, way in ((bottoms, 1.0), (tops, -1.0)):
                exact = corner[:, self._linked]
                slack = _TAIL_ROUNDING * np.minimum(exact, 1.0 - exact) + _ROUNDING * exact
                corner[:, self._linked] = np.minimum(exact + way * slack, 1.0)
        # An evaluation outside the domain proves nothing.
        outside = ~self.holds(inputs)
        bottoms[outside], tops[outside] = 1.0, 0.0
        return bottoms, tops

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        points = self.measure.confine(points)
        bottoms, tops = points.copy(), points.copy()
        for axis, index in enumerate(self.axes):
            marginal = self.marginals[index]
            if marginal.has_atoms or not isinstance(marginal, ContinuousAxis):
                bottoms[:, axis], tops[:, axis] = marginal.cells(points[:, axis])
        return bottoms, tops

    def supports(self, inputs: Floats) -> Flags:
        """For each row and each input, whether its law can take that value."""
        pairs = zip(self.marginals, inputs.T, strict=True)
        return np.array([marginal.supports(column) for marginal, column in pairs]).T

    def inaccuracy(self, volume: float) -> str | None:
        """A warning, if the input laws are too inaccurate for probabilities of this size."""
        if self.resolution <= 1e-3 * volume:
            return None
        name = max(self._errors, key=self._errors.__getitem__)
        return (
            f"The {name} is accurate to about {self._errors[name]:.0e} only, "
            f"which limits the bounds at probabilities of {volume:.0e}. They allow for it."
        )

    def _span(self, index: int, low: float, high: float) -> tuple[float, float]:
        """The coordinates between which an input is within its limits, rounded inward."""
        axis, ends = self.marginals[index], np.array([low, high])[:: int(self.signs[index])]
        limited = np.isfinite(ends)
        ends = np.where(limited, ends, axis.physical(np.full(1, 0.5)))
        (first, _), (_, last) = axis.corners(ends)
        if index in self.axes[self._linked]:
            first, last = (
                first * (1.0 + _TAIL_ROUNDING),
                last * (1.0 - _ROUNDING) if last < 1.0 else last,
            )
        # A tail under 1e-16 is lost in the rounding of a coordinate near 1.
        beyond = np.nextafter(ends[1:], self.signs[index] * np.inf)
        if last < 1.0 or axis.supports(beyond)[0]:
            last -= 2.0**-52 * (not axis.has_atoms or last == 1.0)
        first, last = first if limited[0] else 0.0, last if limited[1] else 1.0
        if not first < last:
            raise ValueError(f"the domain of input {self.names[index]!r} holds none of its values")
        return float(first), float(last)

    def marginal_corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        # They come from the inputs as evaluated, so an inexact quantile cannot falsify a bound.
        pairs = zip(self.marginals, inputs.T, strict=True)
        ends = np.array([marginal.corners(column) for marginal, column in pairs])
        bottoms, tops = ends[:, 0].T, ends[:, 1].T
        if len(self._constants):
            # A point on the wrong side of a constant says nothing.
            bottoms[(bottoms[:, self._constants] > 0.0).any(axis=1)] = 1.0
            tops[(tops[:, self._constants] < 1.0).any(axis=1)] = 0.0
        return bottoms[:, self.axes], tops[:, self.axes]
