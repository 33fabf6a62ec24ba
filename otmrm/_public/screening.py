"""Propose the directions of a model from a few calls, or refute its monotonicity."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._evaluation.caller import Caller
from .._evaluation.errors import ModelEvaluationError
from .._evaluation.model import Model, Outcome, sample
from .._evaluation.monotonicity import rounding
from .._geometry.arrays import Floats, Indices, to_cube
from .._loop.blocks import Point
from .._problem.arguments import count, non_negative, proper_probability
from .._problem.inputs import as_distribution, as_function, input_namings
from .._problem.introspection import marginals
from .._problem.marginals import ContinuousAxis, DiscreteAxis, make_axis
from .controls import checked_executor
from .defaults import default
from .display import Rows
from .storage import Versioned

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

    def getResult(self) -> "MonotonicityScreeningResult":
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


@dataclass(frozen=True, repr=False, eq=False)
class MonotonicityScreeningResult(Versioned):
    """What `MonotonicityScreening` saw of each input."""

    _names: list[str]
    _table: Floats
    _calls: int
    _tolerance: float

    def getDirections(self) -> ot.Point:
        """Return +1 or -1 for each input, or 0, which the algorithms refuse, if it is not monotone.

        An input that had no effect is given +1: check that by other means.
        """
        moves = (self._moves(index) for index in range(len(self._names) - 1))
        return ot.Point(
            [1.0 if not len(fall) else 0.0 if len(rise) else -1.0 for rise, fall in moves]
        )

    def isMonotone(self) -> bool:
        """Return whether no counter-example was found."""
        return all(self.getDirections())

    def getEvidence(self, index: int | str) -> ot.Sample:
        """Return inputs and output of the evaluations that differ from another in this input alone.

        The input is given by its index or its name.
        """
        return sample(self._table[np.unique(self._pairs(self._index(index)))], self._names)

    def getCounterExample(self, index: int | str) -> ot.Sample:
        """Return two pairs of rows of inputs and output, or no row if there is no counter-example.

        As this input alone grows, the output rises in the first pair and falls in the second.
        """
        rise, fall = self._moves(self._index(index))
        rows = [*rise[0], *fall[0]] if len(rise) and len(fall) else []
        return sample(self._table[rows], self._names)

    def getInputSample(self) -> ot.Sample:
        """Return the evaluated points, for ``setInitialSample``."""
        return sample(self._table[:, :-1], self._names[:-1])

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs at those points."""
        return sample(self._table[:, -1], self._names[-1:])

    def getCallsNumber(self) -> int:
        """Return the number of model calls."""
        return self._calls

    def _index(self, index: int | str) -> int:
        names = self._names[:-1]
        if index not in names and index not in range(len(names)):
            raise ValueError(f"index must be a position in {names} or one of them, got {index!r}")
        return names.index(index) if isinstance(index, str) else index

    def _pairs(self, index: int) -> Indices:
        """Rows (from, to) between which this input grows and no other moves."""
        steps = self._table[None, :, :-1] - self._table[:, None, :-1]
        return np.argwhere((steps[:, :, index] > 0.0) & (np.count_nonzero(steps, axis=2) == 1))

    def _moves(self, index: int) -> tuple[Indices, Indices]:
        """The pairs in which the output rises, and those in which it falls."""
        pairs, outputs = self._pairs(index), self._table[:, -1]
        slack = self._tolerance + rounding(outputs)
        before, after = outputs[pairs.T]
        return pairs[after > before + slack], pairs[after < before - slack]

    def _summary(self) -> tuple[Rows, list[str]]:
        rows = []
        for index, name in enumerate(self._names[:-1]):
            rises, falls = map(len, self._moves(index))
            verdict = "NOT MONOTONE" if rises and falls else "+1" if rises else "-1"
            if not rises and not falls:
                verdict = "no effect seen, +1 assumed"
            total = len(self._pairs(index))
            rows.append((name, f"{verdict}: {rises} rises and {falls} falls in {total} moves"))
        return [*rows, ("model calls", str(self._calls))], ["This is evidence, and no proof."]
