"""Find evaluations that contradict the directions, and say which input is to blame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._geometry.arrays import Floats, Indices
from .._geometry.dominance import order_matrix
from .._loop.blocks import Point
from .errors import MonotonicityError
from .model import Model, sample

_ROUNDING = 1e-12
_ROWS_AT_ONCE = 256


def rounding(values: Floats) -> float:
    """The difference between two of the values that is put down to rounding in the model."""
    sizes = np.abs(values[np.isfinite(values)])
    return _ROUNDING * float(np.median(sizes)) if len(sizes) else 0.0


@dataclass(frozen=True)
class Evidence:
    """Evaluations: physical inputs, oriented values, and the outputs behind them."""

    inputs: Floats
    values: Floats
    outputs: Sequence[Point]
    # For the rows that come from the initial sample, their number there.
    initial_rows: Mapping[int, int] = field(default_factory=dict)
    # The rows whose value was given by hand, through `tell`.
    told: frozenset[int] = frozenset()

    def extended(
        self,
        points: Sequence[Point],
        values: Sequence[float],
        outputs: Sequence[Point],
        initial_rows: Sequence[int] = (),
    ) -> "Evidence":
        return Evidence(
            np.concatenate([self.inputs, points]),
            np.concatenate([self.values, values]),
            [*self.outputs, *outputs],
            {**self.initial_rows, **dict(enumerate(initial_rows, len(self.values)))},
            self.told,
        )


@dataclass(frozen=True)
class Contradiction:
    """A pair of evaluations that the directions forbid, and the inputs that may be at fault."""

    evidence: Evidence
    rows: list[int]
    suspects: list[int]
    # The pair differs in a single input, or in none.
    conclusive: bool

    def error(self, model: Model) -> MonotonicityError:
        inputs = self.evidence.inputs[self.rows]
        outputs = [self.evidence.outputs[row] for row in self.rows]
        numbers = self.evidence.initial_rows
        rows = sorted(numbers[row] for row in self.rows if row in numbers)
        names = [model.input_names[axis] for axis in self.suspects]

        blame = "the model is not deterministic"
        if names:
            blame = f"the direction of input {' or '.join(map(repr, names))} is contradicted"
        first, second = (
            f"{list(y) if len(y) > 1 else y[0]} at {x.tolist()}"
            for x, y in zip(inputs, outputs, strict=True)
        )
        where = ""
        if rows:
            listed = f"row{'s' * (len(rows) > 1)} {' and '.join(map(str, rows))}"
            where = f" ({listed} of the initial sample, from 0)"
        return MonotonicityError(
            f"{blame}: the model gives {first} and {second}{where}. Correct the directions, or "
            "allow for numerical noise with setMonotonicityTolerance",
            sample(inputs, model.input_names),
            sample(outputs, model.output_names),
            names,
            rows,
        )


@dataclass
class Check:
    """How strictly ordered points are compared."""

    # If false, only signs are compared: the event may be monotone while its function is not.
    values: bool = True
    tolerance: float = 0.0

    def find(
        self, evidence: Evidence, signs: Floats, threshold: float, first: int = 0
    ) -> Contradiction | None:
        """The clearest contradiction, if the rows from `first` on bring one.

        Values should increase with ``signs * inputs``; those up to `threshold` are failed.
        """
        points, values = evidence.inputs * signs, evidence.values
        if not len(self._reversed_pairs(points, values, threshold, first)):
            return None
        pairs = self._reversed_pairs(points, values, threshold, 0)
        moved = points[pairs[:, 0]] != points[pairs[:, 1]]
        clearest = int(moved.sum(axis=1).argmin())
        differing = np.flatnonzero(moved[clearest]).tolist()
        # An input is the likely culprit if reversing it alone explains every evaluation.
        flips = 1.0 - 2.0 * np.eye(len(signs))
        culprits = [
            axis
            for axis in differing
            if not len(self._reversed_pairs(points * flips[axis], values, threshold, 0))
        ]
        rows = pairs[clearest].tolist()
        return Contradiction(evidence, rows, culprits or differing, len(differing) <= 1)

    def _reversed_pairs(
        self, points: Floats, values: Floats, threshold: float, first: int
    ) -> Indices:
        """Rows (low, high) of ordered points, one from `first` on, whose values are reversed."""
        found = [np.empty((0, 2), dtype=np.intp)]
        for start in range(first, len(values), _ROWS_AT_ONCE):
            end = start + _ROWS_AT_ONCE
            new, old = np.nonzero(order_matrix(points[:end], points[start:end]))
            found.append(np.column_stack([old, new + start]))
            new, old = np.nonzero(order_matrix(-points[:start], -points[start:end]))
            found.append(np.column_stack([new + start, old]))
        pairs = np.concatenate(found)
        pairs = pairs[values[pairs[:, 0]] > values[pairs[:, 1]]]
        if not len(pairs):
            return pairs
        low, high = values[pairs.T]
        wrong = low > high + self.tolerance + rounding(values)
        if not self.values:
            wrong &= (low > threshold) & (high <= threshold)
        return pairs[wrong]
