"""The functions of several events as one, in which a shared model is called once."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import openturns as ot

from .._base.introspection import content, evaluation_kind
from .._base.pickling import storable
from .sameness import same_model


@dataclass(frozen=True)
class _Columns:
    """Takes columns from a sample, to whose right stand some constants."""

    indices: list[int]
    constants: list[float] = field(default_factory=list)

    def __call__(self, given: ot.Sample) -> ot.Sample:
        table = np.hstack([given, np.tile(self.constants, (len(given), 1))])
        return ot.Sample(np.ascontiguousarray(table[:, self.indices]))


class SharedFunctions:
    """Evaluates scalar functions side by side, and their common parts a single time."""

    def __init__(self, functions: Sequence[ot.Function]) -> None:
        # Each step works on the result of an earlier one, or on the inputs (-1).
        self._steps: list[tuple[int, ot.Evaluation | _Columns]] = []
        distinct = {function.getEvaluation().getId(): function for function in functions}
        ends = {key: self._plan(f.getEvaluation(), -1) for key, f in distinct.items()}
        self._ends = [ends[function.getEvaluation().getId()] for function in functions]
        if self._has_lookalikes():
            warnings.warn(
                "two models of this system may be copies of one, but that cannot be established, "
                "because their pickles are missing or leave something out. Each is called at every "
                "point. If they are one model, wrap a plain Python function in ot.PythonFunction",
                RuntimeWarning,
                stacklevel=2,
            )

    def __call__(self, inputs: ot.Sample) -> ot.Sample:
        results = {-1: inputs}
        for position, (source, step) in enumerate(self._steps):
            results[position] = step(results[source])
        return ot.Sample(np.hstack([results[end] for end in self._ends]))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_steps": list(map(storable, self._steps))}

    def _plan(self, evaluation: ot.Evaluation, source: int) -> int:
        kind = evaluation_kind(evaluation)
        # OpenTURNS 1.20 prints a complaint when it is asked for the inside of a Python function.
        inner: Any = None if kind == "PythonEvaluation" else evaluation.getImplementation()
        if kind == "ComposedEvaluation":
            source = self._plan(inner.getRightEvaluation(), source)
            return self._plan(inner.getLeftEvaluation(), source)
        if kind == "MarginalEvaluation":
            source = self._plan(ot.Function(inner.getEvaluation().get()).getEvaluation(), source)
            return self._position(_Columns(list(inner.getIndices())), source)
        if kind == "ParametricEvaluation":
            places = np.argsort([*inner.getInputPositions(), *inner.getParametersPositions()])
            source = self._position(_Columns(places.tolist(), list(inner.getParameter())), source)
            return self._plan(inner.getFunction().getEvaluation(), source)
        return self._position(evaluation, source)

    def _position(self, step: ot.Evaluation | _Columns, source: int) -> int:
        """Where the step stands, once it is added if no other is known to do the same."""
        for position, (other_source, other) in enumerate(self._steps):
            if other_source == source and same_model(step, other):
                return position
        self._steps.append((source, step))
        return len(self._steps) - 1

    def _has_lookalikes(self) -> bool:
        """Whether two steps that are kept apart have the same stored form, or none."""
        forms = [
            (source, content(step)) for source, step in self._steps if type(step) is not _Columns
        ]
        return len(set(forms)) < len(forms)
