"""Find evaluations that contradict the directions, and say what is to blame."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._base.errors import MonotonicityError
from .._measure.arrays import Flags, Floats
from .._model.calls import Model, sample
from .._proof.blocks import Point
from .._proof.space import Space
from .diagnosis import Diagnosis, diagnose
from .reversals import Reversals

_ROUNDING, _LISTED = 1e-12, 100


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
    """Evaluations that the directions forbid."""

    evidence: Evidence
    reversals: Reversals

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self.reversals, self.evidence.told)

    @property
    def size(self) -> int:
        """The number of reversed pairs, as far as they are quick to list."""
        return len(self.reversals.pairs(_LISTED))

    @property
    def conclusive(self) -> bool:
        """Whether further probes could not say more of the cause."""
        return self.diagnosis.isolated

    def error(self, model: Model) -> MonotonicityError:
        found, evidence = self.diagnosis, self.evidence
        inputs = evidence.inputs[found.pair]
        outputs = [evidence.outputs[row] for row in found.pair]
        numbers = evidence.initial_rows
        rows = sorted(numbers[row] for row in found.pair if row in numbers)
        names = [model.input_names[axis] for axis in found.suspects]

        seen = "the model gives " + " and ".join(map(self._evaluation, found.pair))
        if rows:
            listed = f"row{'s' * (len(rows) > 1)} {' and '.join(map(str, rows))}"
            seen += f" ({listed} of the initial sample, from 0)"
        return MonotonicityError(
            self._message(seen, names),
            sample(inputs, model.input_names),
            sample(outputs, model.output_names),
            [] if found.cause == "told" else names,
            rows,
        )

    def _message(self, seen: str, names: Sequence[str]) -> str:
        found = self.diagnosis
        blame = "the model is not deterministic"
        if names:
            blame = f"the direction of input {' or '.join(map(repr, names))} is contradicted"
        told = " or ".join(map(self._evaluation, found.told))
        retraction = f"retract({self.evidence.inputs[found.told[:1]].tolist()})"
        if found.cause == "told":
            return (
                f"a value given to tell() contradicts the other evaluations. The suspect is "
                f"{told}: {seen}, which the directions forbid. If it was mistyped, or belongs to "
                f"another point, withdraw it with {retraction} and tell it again"
            )
        message = (
            f"{blame}: {seen}. Correct the directions, or allow for numerical noise with "
            "setMonotonicityTolerance"
        )
        if found.cause == "noise":
            message = (
                f"this looks like numerical noise: {seen}, and {self._size()}. Call "
                f"{self._remedy()}. If the model has no such noise, {blame}"
            )
        if found.cause == "weak input":
            message = (
                f"{blame}: {seen}. Every reversal moves that input, whose effect is weak there: "
                f"{self._size()}. Correct its direction, or look for a change of slope with "
                "MonotonicityScreening. Only if the model has numerical noise of that size, call "
                f"{self._remedy()}"
            )
        if told:
            message += f". If {told} was told wrongly, withdraw it with {retraction}"
        return message

    def _size(self) -> str:
        found, unit = self.diagnosis, self._unit()
        return (
            f"no reversal exceeds {unit * found.gap:.2g}, where the outputs spread over "
            f"{unit * found.spread:.2g}"
        )

    def _remedy(self) -> str:
        tolerance = round_up(self._unit() * self.diagnosis.tolerance)
        return (
            f"setMonotonicityTolerance({tolerance}), then resume(). That widens the bounds, since "
            f"a call within {tolerance} of the threshold then proves nothing of other points, and "
            "the audit behind the confidence interval starts again"
        )

    def _evaluation(self, row: int) -> str:
        outputs = self.evidence.outputs[row]
        shown = list(outputs) if len(outputs) > 1 else outputs[0]
        return f"{shown} at {self.evidence.inputs[row].tolist()}"

    def _unit(self) -> float:
        """The change of the output for a unit of oriented value."""
        rows = self.diagnosis.pair
        first, second = (self.evidence.outputs[row] for row in rows)
        if len(first) > 1:
            return 1.0
        return float(f"{abs(first[0] - second[0]) / np.ptp(self.evidence.values[rows]):.3g}")


def round_up(value: float) -> str:
    """The value, rounded up to one digit."""
    scale = 10.0 ** math.floor(math.log10(value))
    return f"{math.ceil(value / scale) * scale:.1g}"


@dataclass
class Check:
    """How strictly ordered points are compared."""

    # If false, only signs are compared: the event may be monotone while its function is not.
    values: bool = True
    tolerance: float = 0.0

    def find(
        self, evidence: Evidence, signs: Floats, threshold: float | Floats, first: int = 0
    ) -> Contradiction | None:
        """A contradiction, if the rows from `first` on bring one.

        Values should increase with ``signs * inputs``; those up to `threshold` are failed. A curve
        may have several thresholds, in order.
        """
        everywhere = np.ones(len(evidence.values), dtype=bool)
        return self._among(evidence, evidence.inputs * signs, everywhere, threshold, first)

    def find_in(
        self, evidence: Evidence, space: Space, threshold: float | Floats, first: int = 0
    ) -> Contradiction | None:
        """The same, in each piece of the domain. Rows outside it contradict nothing."""
        for piece in space.pieces:
            # Values that are neither failed nor safe have no sign to fall back on.
            check = self if piece.has_sides else replace(self, values=True)
            own = replace(evidence, values=piece.compared(evidence.values))
            rows, points = piece.holds(evidence.inputs), piece.oriented(evidence.inputs)
            if not rows[first:].any():
                continue
            found = check._among(own, points, rows, threshold, 0 if piece.reversible else first)
            if found and piece.reversible:
                # The opposite directions must fail too. Those that fail less were likely meant.
                opposite = check._among(own, -points, rows, threshold, 0)
                found = opposite and min(found, opposite, key=lambda each: each.size)
            if found:
                return found
        return None

    def _among(
        self, evidence: Evidence, points: Floats, rows: Flags, threshold: float | Floats, first: int
    ) -> Contradiction | None:
        values = evidence.values
        if first >= len(values) or self.tolerance == math.inf:
            return None
        limits = values + (self.tolerance + rounding(values[rows]))
        if not self.values:
            thresholds = np.append(threshold, np.inf)
            limits = np.maximum(limits, thresholds[np.searchsorted(thresholds[:-1], values)])
        # The other rows exceed no limit, and have none.
        reversals = Reversals(
            points, np.where(rows, values, -np.inf), np.where(rows, limits, np.inf)
        )
        return Contradiction(evidence, reversals) if reversals.exist(first) else None
