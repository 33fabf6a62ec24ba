"""The expectation of a bounded monotone function."""

import math
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import openturns as ot

from .._algorithms.algorithm import Algorithm
from .._algorithms.defaults import default
from .._algorithms.display import Rows
from .._algorithms.findings import Integral
from .._estimators.quadrature import METHODS, MULTIVARIATE_METHODS
from .._evaluation.errors import OutputRangeError
from .._evaluation.model import sample
from .._evaluation.monotonicity import Check
from .._evaluation.records import Record
from .._loop.blocks import Block
from .._loop.plan import Plan
from .._problem.inputs import Directions
from .._problem.problem import ExpectationProblem
from .result import MonotonicExpectationResult

_ROUNDING = 1e-12


class MonotonicExpectationAlgorithm(Algorithm, ot.SimulationAlgorithm):
    """Bound and estimate the expectation of a bounded monotone function.

    The budget fixes the points, so `resume` can finish a run but not extend it.

    Parameters
    ----------
    function : openturns.Function
        A function with one output, such as a dose-response or fragility curve.
    distribution : openturns.Distribution
        The law of the inputs.
    directions : sequence of int, or dict from input name to int
        +1 if the function never decreases with that input, -1 if it never increases.
    outputRange : openturns.Interval
        Bounds on the function. A value outside them is an error.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> response = ot.SymbolicFunction(["dose"], ["1 - exp(-dose)"])
    >>> algo = otmrm.MonotonicExpectationAlgorithm(
    ...     response, ot.Exponential(), [1], ot.Interval(0.0, 1.0)
    ... )
    >>> algo.run()
    >>> round(algo.getResult().getExpectationEstimate(), 2)
    0.5
    """

    _native = ot.SimulationAlgorithm
    _problem: ExpectationProblem
    _problem_class = ExpectationProblem

    def __init__(
        self,
        function: ot.Function,
        distribution: ot.Distribution,
        directions: Directions,
        outputRange: ot.Interval,
    ) -> None:
        self._build(ExpectationProblem(function, distribution, directions, outputRange))

    def setMethod(self, method: str) -> None:
        """Set the rule of integration.

        "TwoStage" (the default with one input), "ControlVariate" and "Trapezoid" need one input.
        "Stratified" (a Latin hypercube, the default with several) and "MonteCarlo" take any.
        """
        if method not in METHODS:
            raise ValueError(f"method must be one of {METHODS}, got {method!r}")
        if len(self._problem.cube.axes) > 1 and method not in MULTIVARIATE_METHODS:
            raise ValueError(
                f"method {method!r} needs a single input: with several, use one of "
                f"{MULTIVARIATE_METHODS}"
            )
        self._method = method

    def getMethod(self) -> str:
        """Return the rule of integration."""
        return self._method

    def _no_stop_rule(self, value: float) -> NoReturn:
        """Not available: the budget fixes the points and the worst-case error."""
        raise NotImplementedError(
            "an expectation has no such stop rule: the budget fixes its worst-case error"
        )

    setMaximumCoefficientOfVariation = setMaximumStandardDeviation = _no_stop_rule

    def _build(self, problem: Any) -> None:
        ot.SimulationAlgorithm.__init__(self)
        super()._build(problem)
        self._method = "TwoStage" if len(problem.cube.axes) == 1 else "Stratified"

    @property
    def _plan(self) -> Plan:
        return self._active.ledger.learner

    def _rule(self) -> list[Any]:
        probe = self.getDirectionCheck() and len(self._problem.cube.axes) > 1
        return [self._method, self._budget, probe]

    def _identity(self) -> Record:
        return {**super()._identity(), "plan": self._rule()}

    def _make_learner(self, header: Record) -> Plan:
        method, size, probe = header["problem"]["plan"]
        return Plan(self._problem.cube, method, size, probe, header["seed"])

    def _prepare(self) -> None:
        if self._active.records[0]["problem"]["plan"] != self._rule():
            raise ValueError(
                "the method, the budget and the direction check fix the points of an expectation, "
                "and one of them changed since it began: restore it, or call run()"
            )

    def _check(self) -> Check:
        # An expectation has no sign to fall back on.
        check, problem = self._settings.check, self._problem
        tolerance = check.tolerance / (problem.high - problem.low) if check.values else math.inf
        return replace(check, tolerance=tolerance)

    def _fault(self) -> Exception | None:
        evidence, problem = self._active.ledger.evidence(), self._problem
        slack = _ROUNDING + self._settings.check.tolerance / (problem.high - problem.low)
        for row in np.flatnonzero(np.abs(evidence.values + 0.5) > 0.5 + slack)[:1]:
            return OutputRangeError(
                f"the model gives {evidence.outputs[row][0]} at {evidence.inputs[row].tolist()}, "
                f"outside outputRange = [{problem.low}, {problem.high}]: widen the range",
                sample(evidence.inputs[[row]], problem.names),
            )
        found = self._contradiction(0.0)
        return found.error(problem.model) if found else None

    def _stop_reason(self, limit: str | None) -> str | None:
        if fault := self._fault():
            raise fault
        return limit or ("exhausted" if self._plan.finished else None)

    def _next_block(self, size: int) -> Block:
        return self._plan.propose(size)

    def _scaled_bounds(self) -> tuple[float, float]:
        evidence = self._active.ledger.evidence()
        cap = default("MonotonicAlgorithm-MaximumBoxesNumber")
        return self._plan.bounds(evidence.inputs, evidence.values, cap)

    def _make_result(self) -> MonotonicExpectationResult:
        low, span = self._problem.low, self._problem.high - self._problem.low
        lower, upper, estimate, error = -math.inf, math.inf, math.nan, math.inf
        if not self._fault():
            lower, upper = self._scaled_bounds()
            estimate, error = self._plan.estimate(lower, upper)
        found = Integral(
            **self._account(),
            bounds=(low + span * lower, low + span * upper),
            method=self._active.records[0]["problem"]["plan"][0],
            estimate=low + span * estimate,
            error=span * error,
        )
        return MonotonicExpectationResult(self._problem, found)

    def _summary(self) -> tuple[Rows, list[str]]:
        rows, notes = super()._summary()
        return [*rows, ("method", self._method)], notes

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "method": self._method}

    def _restore(self, problem: Any, state: dict[str, Any]) -> None:
        super()._restore(problem, state)
        self._method = state["method"]
