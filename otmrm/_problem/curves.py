"""The probability of an event against a parameter of its model, or against its threshold."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from .._measure.arrays import Floats
from .._proof.event import Event
from .._proof.question import Probabilities
from .._records.records import Record
from .cube import Cube
from .pieces import whole_cube
from .problem import EventProblem, Problem

# Each value has its own boxes, and its own share of the risk and of the calls.
MAXIMUM_VALUES = 50


class CurveProblem(EventProblem):
    """The `values` increase. The events have their order if the curve rises, else the reverse."""

    values: Floats
    # What the values are values of.
    variable: str

    @property
    @abstractmethod
    def rising(self) -> bool:
        """Whether the probability increases with the value."""

    @property
    def row_order(self) -> slice:
        return slice(None, None, 1 if self.rising else -1)

    @property
    def claimed(self) -> tuple[float, float]:
        """The values between which the curve is monotone."""
        return -np.inf, np.inf

    def each_event(self) -> list[tuple[Problem, Callable[[Floats], Floats]]]:
        values = self.values[self.row_order].tolist()
        return [(self.event_at(value), partial(self.at_value, value)) for value in values]

    def event_at(self, value: float) -> EventProblem:
        """A problem whose condition is that at one value."""
        return self

    def at_value(self, value: float, inputs: Floats) -> Floats:
        """A sample of the distribution, as the event at one value sees it."""
        return inputs


class FragilityProblem(CurveProblem):
    def __init__(self, *arguments: Any) -> None:
        if len(arguments) not in (4, 5):
            raise TypeError(
                "give (event, directions, parameter, values) or "
                "(function, distribution, directions, parameter, values)"
            )
        self.variable, self.values = arguments[-2], _as_values(arguments[-1], "values")
        if not isinstance(self.variable, str):
            raise TypeError(f"parameter must be the name of an input, got {self.variable!r}")
        super().__init__(*arguments[:-2])
        self.arguments += (self.variable, self.values.tolist())
        self.title += f" against {self.variable}"

    @property
    def parameter_index(self) -> int:
        return self._index

    @property
    def rising(self) -> bool:
        return bool(self.whole.signs[self._index] < 0.0)

    @property
    def claimed(self) -> tuple[float, float]:
        lows, highs = self.domain or np.outer([-np.inf, np.inf], np.ones(len(self.names)))
        return float(lows[self._index]), float(highs[self._index])

    @property
    def question(self) -> Probabilities:
        axis = self.whole.axes.tolist().index(self._index)
        places = self.whole.marginals[self._index].corners(self.values[self.row_order])[0]
        return Probabilities(self.cube.measure, [Event(0.0, axis, x) for x in places.tolist()])

    def at_value(self, value: float, inputs: Floats) -> Floats:
        return np.where(np.arange(len(self.names)) == self._index, value, inputs)

    def identity(self) -> Record:
        curve = {"question": "fragility", "parameter": self._index, "values": self.values.tolist()}
        return super().identity() | curve

    def confined(self, domain: Any) -> "FragilityProblem":
        other = super().confined(domain)
        low, high = other.claimed
        if outside := self.values[(self.values < low) | (self.values > high)].tolist():
            raise ValueError(
                f"the domain of the parameter {self.variable!r} leaves out its values {outside}"
            )
        if other._moves_across_the_codes_domain():
            # The model could then enter that domain as the parameter grows, and leave its order.
            raise ValueError(
                f"the domain limits an input of the code that varies with the parameter "
                f"{self.variable!r}, so the curve need not be monotone: limit the model's inputs"
            )
        return other

    def _marginals(self) -> list[ot.Distribution]:
        laws = super()._marginals()
        laws[self._index] = ot.Uniform(self.values[0], self.values[-1])
        return laws

    def _moves_across_the_codes_domain(self) -> bool:
        if not self.split or not self.code_domain:
            return False
        inputs, limited = self._code.trials.lows, np.isfinite(self.code_domain).any(axis=0)
        loads = np.array([self.split.loads(self.at_value(x, inputs)) for x in self.values])
        return bool((loads != loads[0])[:, :, limited].any())

    def _whole_cube(self, distribution: ot.Distribution) -> Cube:
        name = self.variable
        found = {names.index(name) for names in self._namings if names.count(name) == 1}
        if len(found) != 1:
            raise ValueError(
                f"the parameter {name!r} must name one of the inputs, which are {self.names}. A "
                "fixed number of the model must first be made an input with a distribution, any one"
            )
        index = self._index = found.pop()
        if self.directions[index] not in (-1.0, 1.0):
            raise ValueError(
                f"the parameter {name!r} has the direction {self.directions[index]!r}, and needs "
                "+1 or -1: make one curve for each range of values in which it has one"
            )
        cube = whole_cube(
            distribution, self.directions, self._sign, self.names, {index: self.values}
        )
        if cube.is_dependent(index):
            raise ValueError(
                f"the parameter {name!r} depends on other inputs, whose distribution would change "
                "with its value. Make it independent, or write the model in terms of inputs that "
                "do not depend on it"
            )
        return cube


class ExceedanceProblem(CurveProblem):
    """Oriented values are margins to the middle threshold."""

    variable = "threshold"

    def __init__(self, *arguments: Any) -> None:
        if len(arguments) not in (3, 4):
            raise TypeError(
                "give (event, directions, thresholds) or "
                "(function, distribution, directions, thresholds)"
            )
        self.values = _as_values(arguments[-1], "thresholds")
        super().__init__(*arguments[:-1])
        self.arguments += (self.values.tolist(),)
        own = self.comparison()
        self.title = f"P({self.outputs[0]} {own.operator} threshold)"
        signed = own.sign * self.values[self.row_order]
        # The last signed output at which each event occurs, and the same among oriented values.
        self._edges = signed if own.operator.endswith("=") else np.nextafter(signed, -np.inf)
        self._origin = min(signed[(len(signed) - 1) // 2 : len(signed) // 2 + 1], key=abs)
        self._levels = signed - self._origin
        for index in range(1, len(signed)):
            self._levels[index] = max(
                self._levels[index], np.nextafter(self._levels[index - 1], np.inf)
            )

    @property
    def rising(self) -> bool:
        return self.comparison().sign > 0.0

    @property
    def question(self) -> Probabilities:
        return Probabilities(self.cube.measure, list(map(Event, self._levels.tolist())))

    def orient(self, outputs: Floats) -> Floats:
        signed = self.comparison().sign * outputs[:, 0]
        # Rounding must not carry an output across a threshold.
        first = np.searchsorted(self._edges, signed)
        least = np.append(-np.inf, np.nextafter(self._levels, np.inf))[first]
        return np.clip(signed - self._origin, least, np.append(self._levels, np.inf)[first])

    def event_at(self, value: float) -> EventProblem:
        return self.at(value)

    def identity(self) -> Record:
        curve = {"question": "exceedance", "event": self.comparison().operator}
        return super().identity() | curve | {"thresholds": self.values.tolist()}


def _as_values(given: Any, name: str) -> Floats:
    """Distinct and in order."""
    try:
        values = np.array(list(given), dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers, got {given!r}") from None
    if isinstance(given, str | dict) or values.shape[1:] not in ((), (1,)):
        raise TypeError(f"{name} must be a sequence of numbers, got {given!r}")
    if not (np.abs(values) < 1e300).all():
        raise ValueError(f"{name} must be finite, got {values.ravel().tolist()}")
    values = np.unique(values) + 0.0
    if len(values) < 2:
        raise ValueError(
            f"a curve needs two distinct {name} at least, got {values.tolist()}: for a single "
            "probability, use MonotonicReliabilityAlgorithm"
        )
    if len(values) > MAXIMUM_VALUES:
        raise ValueError(
            f"there are {len(values)} {name}, and the limit is {MAXIMUM_VALUES}. To look closer, "
            "run again on a narrower range, with this run's calls as the initial sample"
        )
    return values
