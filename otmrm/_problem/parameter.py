"""Questions in which one input is a parameter, whose value each call is given."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import openturns as ot

from .._measure.arrays import Floats
from .._model.grey_box import Split
from .code_inputs import Trials, far_points
from .cube import Cube
from .pieces import whole_cube
from .problem import EventProblem

# Beside the usual trials, a condition is read at so many points with this tail beyond them,
# and at this many values of the parameter at most.
_FAR, _TAIL, _VALUES = 512, 1e-15, 64

P = TypeVar("P", bound="ParameterProblem")


class ParameterProblem(EventProblem):
    """The parameter's own distribution plays no part."""

    # Its name, and increasing values of it, from the least that a call may take to the greatest.
    variable: str
    values: Floats

    @property
    def parameter_index(self) -> int:
        return self._index

    @property
    def rising(self) -> bool:
        """Whether the probability increases with the value."""
        return bool(self.whole.signs[self._index] < 0.0)

    @property
    def claimed(self) -> tuple[float, float]:
        """The values between which the model is claimed to be monotone."""
        lows, highs = self.domain or np.outer([-np.inf, np.inf], np.ones(len(self.names)))
        return float(lows[self._index]), float(highs[self._index])

    def confined(self: P, domain: Any) -> P:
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

    @property
    def _callable_values(self) -> Floats:
        """All the values that a call may take."""
        return self.values

    def _marginals(self) -> list[ot.Distribution]:
        laws = super()._marginals()
        laws[self._index] = ot.Uniform(self.values[0], self.values[-1])
        return laws

    def _is_fixed(self, condition: Sequence[Split]) -> bool:
        """Only the formulas of a grey box can show that the condition ignores the parameter."""
        inputs = np.vstack([Trials.of(self.whole).lows, far_points(self.whole, _FAR, _TAIL)])
        own = np.arange(len(self.names)) == self._index
        outputs = _outputs_of_any_size(len(inputs), len(self.model.output_names))
        values = self._callable_values[:: len(self._callable_values) // _VALUES + 1]
        values = np.append(values, self.values[-1])
        first, *others = (
            np.hstack(
                [split.readings(np.where(own, value, inputs), outputs) for split in condition]
            )
            for value in values
        )
        return bool(self.split) and all(np.array_equal(first, x, equal_nan=True) for x in others)

    def _moves_across_the_codes_domain(self) -> bool:
        if not self.split or not self.code_domain:
            return False
        inputs, limited = self._code.trials.lows, np.isfinite(self.code_domain).any(axis=0)
        own = np.arange(len(self.names)) == self._index
        margins, placed = self.split.margins, [np.where(own, x, inputs) for x in self.values]
        loads = np.array([np.vstack([each.loads(at) for each in margins]) for at in placed])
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
                "+1 or -1: make one run for each range of values in which it has one"
            )
        cube = whole_cube(
            distribution, self.directions, self._sign, self.names, {index: self._callable_values}
        )
        if cube.is_dependent(index):
            raise ValueError(
                f"the parameter {name!r} depends on other inputs, whose distribution would change "
                "with its value. Make it independent, or write the model in terms of inputs that "
                "do not depend on it"
            )
        return cube


def parameter_name(given: Any) -> str:
    if not isinstance(given, str):
        raise TypeError(f"parameter must be the name of an input, got {given!r}")
    return given


def _outputs_of_any_size(size: int, count: int) -> Floats:
    """Rows of outputs with no gap, since a formula may vary in a narrow range of them alone."""
    rng = np.random.default_rng(0)
    # The outputs of one row are often of like sizes, as those of a real code are.
    spreads = 6.0 * rng.random((size, 1)) ** 3 * rng.standard_normal((size, count))
    signs = np.where(rng.random((size, count)) < 0.7, 1.0, -1.0)
    return signs * 10.0 ** (rng.uniform(-8.0, 11.0, (size, 1)) + spreads)
