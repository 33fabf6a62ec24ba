"""Propose the directions of a model from a few calls, or refute its monotonicity."""

import math
from concurrent.futures import Executor

import numpy as np
import openturns as ot

from .._algorithms.controls import checked_executor
from .._algorithms.defaults import default
from .._algorithms.display import Rows
from .._algorithms.storage import Versioned
from .._evaluation.caller import Caller
from .._evaluation.errors import ModelEvaluationError
from .._evaluation.model import Model, Outcome, sample
from .._geometry.arrays import Floats, to_cube
from .._loop.blocks import Point
from .._problem.arguments import count, non_negative, proper_probability
from .._problem.inputs import as_distribution, as_function, input_namings
from .._problem.introspection import marginals
from .._problem.marginals import ContinuousAxis, DiscreteAxis, make_axis
from .result import MonotonicityScreeningResult

_SHOULDER = 0.1


class MonotonicityScreening(Versioned):
    """Move each input alone, to propose its direction or find a counter-example.

    From the median, each input goes to two shoulders and two tails of its law. From a low and a
    high corner, it goes to the other side. That is at most ``6 d + 3`` calls for d inputs. What
    it finds is evidence, and no proof.

    Parameters
    ----------
    function : openturns.Function
        A function with one output.
    distribution : openturns.Distribution
        The law of the inputs. Only its marginals are used.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood()
    >>> screening = otmrm.MonotonicityScreening(flood.function, flood.distribution)
    >>> screening.getMaximumCallsNumber()
    27
    >>> screening.run()
    >>> print(screening.getResult().getDirections())
    [-1,1,1,-1]
    """

    def __init__(self, function: ot.Function, distribution: ot.Distribution) -> None:
        function = as_function(function)
        self._law = as_distribution(distribution, function.getInputDimension())
        names = input_namings(function, self._law)[0]
        self._model = Model(function, names, list(function.getOutputDescription()))
        self._tail: float = default("MonotonicityScreening-DefaultTailProbability")
        self._tolerance: float = default("MonotonicAlgorithm-DefaultMonotonicityTolerance")
        self._block_size: int = default("MonotonicAlgorithm-DefaultBlockSize")
        self._executor: Executor | None = None
        self._outcomes: list[Outcome] = []

    def setTailProbability(self, probability: float) -> None:
        """Set how far into each tail an input goes. Make it about the probability sought."""
        self._tail = proper_probability(probability, "the tail probability")

    def setMonotonicityTolerance(self, tolerance: float) -> None:
        """Set the change of the output that is put down to noise."""
        self._tolerance = non_negative(tolerance, "tolerance")

    def setBlockSize(self, blockSize: int) -> None:
        """Set how many points go into one call of the function, if there is no executor."""
        self._block_size = count(blockSize, "blockSize", least=1)

    def setExecutor(self, executor: Executor | None) -> None:
        """Set an executor, to which all the points are submitted at once. It is not pickled."""
        self._executor = checked_executor(executor)

    def getMaximumCallsNumber(self) -> int:
        """Return the number of points that `run` evaluates."""
        return len(self._points())

    def run(self) -> None:
        """Evaluate the points that have no value yet.

        Raises
        ------
        ModelEvaluationError
            If the model gave no value somewhere. The other points are evaluated first, and
            `getResult` uses them.
        """
        known = {outcome.point for outcome in self._outcomes if outcome.outputs}
        points = [point for point in self._points() if point not in known]
        first, size = len(self._outcomes), len(points) if self._executor else self._block_size
        for start in range(0, len(points), max(size, 1)):
            Caller(self._model).evaluate(
                points[start : start + size], self._executor, self._outcomes.extend
            )
        if failures := [outcome for outcome in self._outcomes[first:] if not outcome.outputs]:
            raise ModelEvaluationError(
                f"the model gave no value at {len(failures)} points, such as "
                f"{list(failures[0].point)}: {failures[0].error}. getResult() uses the others",
                sample([failure.point for failure in failures], self._model.input_names),
            )

    def getResult(self) -> MonotonicityScreeningResult:
        """Return the result so far."""
        if not self._outcomes:
            raise RuntimeError("there is no result yet: call run()")
        pairs = sorted((o.point, o.outputs[0]) for o in self._outcomes if o.outputs)
        names = [*self._model.input_names, *self._model.output_names]
        table = np.array([(*point, value) for point, value in pairs]).reshape(-1, len(names))
        return MonotonicityScreeningResult(names, table, len(self._outcomes), self._tolerance)

    def _points(self) -> list[Point]:
        dimension = self._law.getDimension()
        corner = float(to_cube(np.array(-min(2.0, 4.0 / math.sqrt(dimension)))))
        levels = np.array(
            [0.5, corner, 1 - corner, self._tail, _SHOULDER, 1 - _SHOULDER, 1 - self._tail]
        )
        axes = (make_axis(law, 1.0) for law in marginals(self._law))
        values = np.array([_spread(axis, levels) for axis in axes]).T
        rows = []
        for origin, moves in ((0, (3, 4, 5, 6)), (1, (2,)), (2, (1,))):
            rows.append(values[origin])
            for move in moves:
                rows.extend(np.where(np.eye(dimension), values[move], values[origin]))
        return list(dict.fromkeys(tuple(row.tolist()) for row in rows))

    def _summary(self) -> tuple[Rows, list[str]]:
        inputs = ", ".join(self._model.input_names)
        return [("inputs", inputs), ("model calls", f"at most {self.getMaximumCallsNumber()}")], []


def _spread(axis: ContinuousAxis | DiscreteAxis, levels: Floats) -> Floats:
    """The input at these levels. The tails go further out if one atom would hold them all."""
    values = axis.physical(levels)
    if np.ptp(values) == 0.0:
        ladder = np.unique(axis.physical(to_cube(np.arange(-37.0, 9.0))))
        here = int(np.searchsorted(ladder, values[0]))
        values[[levels.argmin(), levels.argmax()]] = ladder.take([here - 1, here + 1], mode="clip")
    return values
