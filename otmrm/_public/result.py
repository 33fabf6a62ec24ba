"""What every result offers: bounds, an estimate, and the calls behind them."""

import math
from typing import Any, NoReturn

import openturns as ot

from .._evaluation.model import sample
from .._problem.problem import Problem
from .display import Rows, interval_text
from .findings import Account
from .storage import Stored


class Result(Stored, ot.SimulationResult):
    _problem: Problem

    def _fill(self, problem: Problem, found: Account) -> None:
        """Set the attributes, once the OpenTURNS base is constructed."""
        self._problem, self._account = problem, found
        base = ot.SimulationResult
        base.setBlockSize(self, found.block_size)
        base.setOuterSampling(self, math.ceil(found.calls / found.block_size))
        base.setTimeDuration(self, found.duration)

    def getLowerBound(self) -> float:
        """Return the lower bound, which is certain if the model is monotone."""
        return self._account.bounds[0]

    def getUpperBound(self) -> float:
        """Return the upper bound, which is certain if the model is monotone."""
        return self._account.bounds[1]

    def getBounds(self) -> ot.Interval:
        """Return both certain bounds."""
        return interval(*self._account.bounds)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of every evaluation that gave a value, the initial sample's too."""
        return sample(self._account.inputs, self._problem.names)

    def getOutputSample(self) -> ot.Sample:
        """Return the model's outputs at the points of `getInputSample`."""
        return sample(self._account.outputs, self._problem.model.output_names)

    def getCallsNumber(self) -> int:
        """Return the number of model calls: with those that failed, without the initial sample."""
        return self._account.calls

    def getFailedEvaluationsNumber(self) -> int:
        """Return the number of calls at which the model raised or returned NaN."""
        return len(self._account.failures)

    def getFailedEvaluationsSample(self) -> ot.Sample:
        """Return the inputs of the calls at which the model raised or returned NaN."""
        return sample(self._account.failures, self._problem.names)

    def getStopReason(self) -> str:
        """Return why the run ended.

        One of "budget", "coefficientOfVariation", "standardDeviation", "time", "boundsWidth",
        "target", "callback", "exhausted" (no call can narrow the bounds), "interrupted" and
        "error". It is empty while the run has not ended, as between `ask` and `tell`.
        """
        return self._account.reason

    def _read_only(self, value: Any) -> NoReturn:
        """Not available: a result is read-only."""
        raise NotImplementedError("a result is read-only: its figures must agree with its bounds")

    setBlockSize = setOuterSampling = setTimeDuration = _read_only

    def _rows(self, estimate_rows: Rows) -> Rows:
        found = self._account
        calls = str(found.calls)
        if found.failures:
            calls += f", of which {len(found.failures)} gave no value"
        return [
            ("question", self._problem.question),
            ("certain bounds", interval_text(*found.bounds)),
            *estimate_rows,
            ("model calls", calls),
            ("stop reason", found.reason or "not ended"),
        ]


def interval(lower: float, upper: float) -> ot.Interval:
    return ot.Interval([lower], [upper], [math.isfinite(lower)], [math.isfinite(upper)])
