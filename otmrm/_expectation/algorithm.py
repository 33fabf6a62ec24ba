"""The expectation of a bounded monotone function."""

from typing import Any, NoReturn, cast

import openturns as ot

from .._algorithms.algorithm import Algorithm
from .._algorithms.controls import Settings
from .._estimators.quadrature import METHODS, MULTIVARIATE_METHODS
from .._problem.inputs import Directions
from .._problem.outputs import ExpectationProblem
from .procedure import ExpectationProcedure
from .result import MonotonicExpectationResult


class MonotonicExpectationAlgorithm(Algorithm, ot.SimulationAlgorithm):
    """Bound and estimate the expectation of a bounded monotone function.

    The budget fixes the points, so `resume` can finish a run but not extend it. The points do
    not depend on the version of NumPy or SciPy, so a run may be finished on another machine.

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
        self._procedure.method = method

    def getMethod(self) -> str:
        """Return the rule of integration."""
        return self._procedure.method

    def _no_stop_rule(self, value: float) -> NoReturn:
        """Not available: the budget fixes the points and the worst-case error."""
        raise NotImplementedError(
            "an expectation has no such stop rule: the budget fixes its worst-case error"
        )

    setMaximumCoefficientOfVariation = setMaximumStandardDeviation = _no_stop_rule

    def setConvexityPowers(self, powers: Any) -> NoReturn:
        """Not available: the rules of integration make no use of blends."""
        raise NotImplementedError(
            "an expectation does not take a claim of convexity: its worst-case error rests on the "
            "directions alone. The claim serves a probability, a quantile or a curve"
        )

    def getConvexityPowers(self) -> None:
        """Return None, since an expectation takes no claim of convexity."""

    def _build(self, problem: Any) -> None:
        ot.SimulationAlgorithm.__init__(self)
        self._drive(ExpectationProcedure(problem, Settings()))

    @property
    def _procedure(self) -> ExpectationProcedure:
        return cast(ExpectationProcedure, self._driver.procedure)

    def _result(self, found: Any) -> MonotonicExpectationResult:
        return MonotonicExpectationResult(self._problem, found)
