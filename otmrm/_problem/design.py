"""The value of a parameter at which an event has a given probability."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from .._base.arguments import proper_probability
from .._measure.arrays import Floats
from .._proof.event import Event
from .._proof.parameter_grid import ParameterGrid
from .._proof.question import DesignValue, Probabilities, Question
from .._records.records import Record
from .cube import Cube
from .parameter import ParameterProblem, parameter_name

# Calls take the parameter from this many equal steps of its range. The steps are equal on a
# logarithmic scale if the range is positive, and its ends are further apart than this factor.
STEPS, _WIDE_RATIO = 100_000, 10.0
# A step is at least this share of the size of the values, or else there are fewer steps.
_FINEST = 1e-13


class DesignProblem(ParameterProblem):
    """Its `values` are the two ends of the range."""

    # The value of the parameter, if this copy asks for the probability there instead.
    _fixed: float | None = None

    def __init__(self, *arguments: Any) -> None:
        if len(arguments) not in (5, 6):
            raise TypeError(
                "give (event, directions, parameter, valueRange, probability) or "
                "(function, distribution, directions, parameter, valueRange, probability)"
            )
        self.variable, self.values = parameter_name(arguments[-3]), _as_range(arguments[-2])
        self.probability = proper_probability(arguments[-1], "probability")
        super().__init__(*arguments[:-3])
        self.arguments += (self.variable, self.value_range, self.probability)

    @property
    def _subject(self) -> str:
        return f"{self.variable} at which {super()._subject} = {self.probability:.6g}"

    @property
    def value_range(self) -> ot.Interval:
        return ot.Interval(*self.values.tolist())

    @property
    def question(self) -> Question:
        if self._fixed is None:
            return DesignValue(self.cube.measure, self._grid, self.probability, self._given)
        return super().question

    @property
    def _unconditional(self) -> Probabilities:
        grid = self._grid
        assert self._fixed is not None
        place = grid.places[grid.positions(grid.sign * self._fixed, -1)]
        return Probabilities(self.cube.measure, [Event(0.0, grid.axis, float(place))])

    def conditioned(self, event: Any, stored: bool = False) -> "DesignProblem":
        other = super().conditioned(event, stored)
        if not other.has_fixed_condition:
            unknown = (
                "Only the formulas of a GreyBoxFunction can show that it does not: write the "
                f"condition as one whose before gives the code a fixed {self.variable}. Otherwise"
            )
            raise ValueError(
                f"a design value needs a condition that does not depend on {self.variable}, since "
                f"the probability may not be monotone. {'Instead,' if self.split else unknown} "
                "use MonotonicFragilityAlgorithm, whose band holds at each of its values"
            )
        return other

    def _lay_out(self, distribution: ot.Distribution, whole: Cube | None = None) -> None:
        # Under another law the parameter may have another axis.
        vars(self).pop("_grid", None)
        super()._lay_out(distribution, whole)

    def at_value(self, value: float) -> "DesignProblem":
        """The problem of the probability at one value of the range."""
        other = copy.copy(self)
        other._fixed = value
        return other

    def identity(self) -> Record:
        asked = {"question": "design", "parameter": self._index, "range": self.values.tolist()}
        return super().identity() | asked | {"probability": self.probability}

    @cached_property
    def _callable_values(self) -> Floats:
        low, high = self.values.tolist()
        steps = min(STEPS, (high - low) / (_FINEST * max(-low, high)))
        spaced = np.geomspace if 0.0 < _WIDE_RATIO * low < high else np.linspace
        return spaced(low, high, int(steps) + 1)

    @cached_property
    def _grid(self) -> ParameterGrid:
        sign = 1 if self.rising else -1
        values = self._callable_values[::sign].copy()
        places = self.whole.marginals[self._index].corners(values)[0]
        return ParameterGrid(self.whole.axes.tolist().index(self._index), sign, values, places)


def _as_range(given: Any) -> Floats:
    if not isinstance(given, ot.Interval) or given.getDimension() != 1:
        raise TypeError(f"valueRange must be an ot.Interval of dimension 1, got {given!r}")
    low, high = given.getLowerBound()[0], given.getUpperBound()[0]
    bounded = given.getFiniteLowerBound()[0] and given.getFiniteUpperBound()[0]
    if not (
        bounded and low > -1e100 and high < 1e100 and high - low > 1e-9 * max(-low, high, 1e-91)
    ):
        raise ValueError(
            f"valueRange must be bounded and of positive length, got {given}: give the least and "
            "the greatest value at which the model may be called"
        )
    return np.array([low, high]) + 0.0
