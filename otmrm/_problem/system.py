"""The functions of several events as one, in which a shared model is called once."""

import warnings
from collections.abc import Sequence

import numpy as np
import openturns as ot

from .introspection import class_name, content

# An operation on the result of an earlier one (-1 for the inputs): a function, or some columns.
Operation = tuple[int, ot.Evaluation | list[int]]


class SharedFunctions:
    """Evaluates scalar functions side by side, and their common parts a single time."""

    def __init__(self, functions: Sequence[ot.Function]) -> None:
        self._operations: list[Operation] = []
        self._positions: dict[tuple[int, object], int] = {}
        distinct = {function.getEvaluation().getId(): function for function in functions}
        ends = {key: self._plan(f.getEvaluation(), -1) for key, f in distinct.items()}
        self._ends = [ends[function.getEvaluation().getId()] for function in functions]
        # The keys hold whole models as text, which workers need not receive.
        self._positions.clear()

    def __call__(self, inputs: ot.Sample) -> ot.Sample:
        results = {-1: inputs}
        for position, (source, step) in enumerate(self._operations):
            given = results[source]
            results[position] = given.getMarginal(step) if isinstance(step, list) else step(given)
        return ot.Sample(np.hstack([results[end] for end in self._ends]))

    def _plan(self, evaluation: ot.Evaluation, source: int) -> int:
        kind, inner = class_name(evaluation), evaluation.getImplementation()
        if kind == "ComposedEvaluation":
            source = self._plan(inner.getRightEvaluation(), source)
            return self._plan(inner.getLeftEvaluation(), source)
        if kind == "MarginalEvaluation":
            source = self._plan(ot.Function(inner.getEvaluation().get()).getEvaluation(), source)
            self._operations.append((source, list(inner.getIndices())))
            return len(self._operations) - 1
        text = content(evaluation)
        if text is None:
            warnings.warn(
                "a model of this system cannot be pickled, so its copies cannot be recognised: "
                "if several events read different outputs of it, it is called once for each",
                RuntimeWarning,
                stacklevel=2,
            )
        key = source, text or evaluation.getId()
        if key not in self._positions:
            self._positions[key] = len(self._operations)
            self._operations.append((source, evaluation))
        return self._positions[key]
