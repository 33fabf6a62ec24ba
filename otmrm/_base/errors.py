"""The errors that carry points."""

from collections.abc import Sequence
from typing import Any

import openturns as ot


class _ErrorWithPoints(Exception):
    points: ot.Sample

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.points), self.__dict__


class MonotonicityError(_ErrorWithPoints, ValueError):
    """Two evaluations contradict the stated directions, or several refute a claim of convexity.

    Attributes
    ----------
    points : openturns.Sample
        The two input points. By the directions, the first should be the nearer to failure, or
        to the tail sought. For a claim of convexity: the ingredients of a blend, and last the call
        that lies above the blend and is worse than all of them.
    outputs : openturns.Sample
        The model's outputs there.
    inputs : list of str
        Names of the inputs whose direction is in doubt.
    rows : list of int
        Rows of the initial sample, from 0, for those of the points that come from it.
    weights : list of float or None
        For a claim of convexity, the weight of each ingredient. None for a contradicted direction.
    powers : list or None
        Weaker powers that all the calls allow, to give to ``setConvexityPowers``. None if none
        were found.
    """

    weights: list[float] | None = None
    powers: list[float | None] | None = None

    def __init__(
        self,
        message: str,
        points: ot.Sample,
        outputs: ot.Sample | None = None,
        inputs: Sequence[str] = (),
        rows: Sequence[int] = (),
    ) -> None:
        super().__init__(message)
        self.points, self.outputs = points, outputs
        self.inputs, self.rows = list(inputs), list(rows)


class ModelEvaluationError(_ErrorWithPoints, RuntimeError):
    """A call raised, hung, killed its worker, or returned NaN or a value that it cannot take.

    Attributes
    ----------
    points : openturns.Sample
        The input points concerned: the whole block if one call on a sample raised.
    point : openturns.Point
        The first of them.
    """

    def __init__(self, message: str, points: ot.Sample) -> None:
        super().__init__(message)
        self.points = points
        self.point = ot.Point(points[0])


class OutputRangeError(ModelEvaluationError, ValueError):
    """The model returned a value outside its stated range."""


class JournalError(ValueError):
    """A journal is damaged, in use, of another problem or of a newer format. It is left as is."""
