"""Questions on the law of the output: a quantile, or an expectation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._base.arguments import proper_probability
from .._base.introspection import unfold
from .._measure.arrays import Floats
from .._model.grey_box import Split
from .._proof.question import Quantile, is_mirrored
from .._records.records import Record
from .inputs import (
    as_distribution,
    as_function,
    as_vector,
)
from .pieces import Pieces
from .problem import Problem


class OutputProblem(Problem):
    """A question on the law of the output. Oriented values are the outputs times `sign`."""

    def __init__(self, arguments: Sequence[Any], sign: float) -> None:
        if len(arguments) == 2:
            vector = as_vector(arguments[0], "outputVector")
            if vector.isEvent() or not vector.isComposite():
                raise ValueError(
                    "outputVector must be an ot.CompositeRandomVector(function, inputVector)"
                )
            arguments = (*unfold(vector), arguments[1])
        function = as_function(arguments[0])
        distribution = as_distribution(arguments[1], function.getInputDimension())
        super().__init__([function], distribution, arguments[2], sign)
        self.sign = sign
        self.arguments = function, distribution, self.directions

    def orient(self, outputs: Floats) -> Floats:
        return self.sign * outputs[:, 0]


def _no_side_of_failure(kind: str) -> ValueError:
    return ValueError(
        f'the policy "failure" has no meaning for {kind}, which has no side of failure: '
        'use "skip", or let the model return the output that a collapse stands for'
    )


class ExpectationProblem(OutputProblem):
    """Oriented values run from -1, at the top of the output's range, to 0 at its bottom."""

    def __init__(self, function: Any, distribution: Any, directions: Any, span: Any) -> None:
        super().__init__((function, distribution, directions), -1.0)
        if not isinstance(span, ot.Interval) or span.getDimension() != 1:
            raise TypeError(f"outputRange must be an ot.Interval of dimension 1, got {span!r}")
        self.low, self.high = span.getLowerBound()[0], span.getUpperBound()[0]
        bounded = span.getFiniteLowerBound()[0] and span.getFiniteUpperBound()[0]
        if not bounded or not 0.0 < self.high - self.low < np.inf:
            raise ValueError(f"outputRange must be bounded and of positive length, got {span}")
        if isinstance(self.cube, Pieces):
            raise ValueError(
                "an expectation needs the directions +1 or -1, or a symmetric turning point: "
                "compute that of each piece in its own run, under the law of that piece"
            )
        self.arguments += (span,)

    @property
    def _subject(self) -> str:
        return f"expectation of {self.model.output_names[0]}"

    def _take_grey_box(self, split: Split) -> None:
        raise ValueError(
            "an expectation gains nothing from a GreyBoxFunction, and does not take one: give the "
            "whole model as ot.PythonFunction(n, 1, func_sample=model)"
        )

    @property
    def span(self) -> float:
        return float(self.high - self.low)

    def orient(self, outputs: Floats) -> Floats:
        return (self.low - outputs[:, 0]) / self.span

    def failing_outputs(self) -> tuple[float, ...]:
        raise _no_side_of_failure("an expectation")

    def identity(self) -> Record:
        return {"question": "expectation", "range": [self.low, self.high], **super().identity()}


class QuantileProblem(OutputProblem):
    def __init__(self, *arguments: Any) -> None:
        if len(arguments) not in (3, 4):
            raise TypeError(
                "give (function, distribution, directions, level) or "
                "(outputVector, directions, level)"
            )
        self.level = proper_probability(arguments[-1], "level")
        super().__init__(arguments[:-1], -1.0 if is_mirrored(self.level) else 1.0)
        self.arguments += (self.level,)

    @property
    def _subject(self) -> str:
        return f"quantile of {self.outputs[0]} at level {self.level:.12g}"

    @property
    def question(self) -> Quantile:
        return Quantile(self.cube.measure, self.level, self.whole.has_atoms)

    def failing_outputs(self) -> tuple[float, ...]:
        if self.level == 0.5:
            raise _no_side_of_failure("a median")
        return (-self.sign * np.inf,)

    def identity(self) -> Record:
        return {"question": "quantile", "level": self.level, **super().identity()}
