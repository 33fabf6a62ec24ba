"""Certain bounds and an estimate of a quantile."""

from typing import Any, overload

import openturns as ot

from .._algorithms.sequential import SequentialAlgorithm
from .._base.arguments import finite, two_forms
from .._problem.inputs import Directions
from .._problem.outputs import QuantileProblem
from .result import MonotonicQuantileResult


class MonotonicQuantileAlgorithm(SequentialAlgorithm, ot.SimulationAlgorithm):
    """Bound and estimate a quantile of the output of a monotone model.

    Call it as ``(function, distribution, directions, level)`` or as
    ``(outputVector, directions, level)``. The quantile is the least t with P(Y <= t) >= level.

    Parameters
    ----------
    function : openturns.Function
        A function with one output.
    distribution : openturns.Distribution
        The law of the inputs.
    outputVector : openturns.CompositeRandomVector
        The two together.
    directions : sequence of int, or dict from input name to int
        +1 if the function never decreases with that input, -1 if it never increases. `Peak` or
        `Valley` if it turns once, and 0 for a discrete input whose values have no order.
    level : float
        Strictly between 0 and 1.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> g = ot.SymbolicFunction(["a", "b"], ["0.6 * a + 0.8 * b"])
    >>> algo = otmrm.MonotonicQuantileAlgorithm(g, ot.Normal(2), [1, 1], 0.999)
    >>> algo.setMaximumCallsNumber(60)
    >>> algo.run()
    >>> result = algo.getResult()
    >>> result.getLowerBound() < 3.0902 < result.getUpperBound()
    True
    """

    _native = ot.SimulationAlgorithm
    _problem: QuantileProblem
    _problem_class = QuantileProblem

    @overload
    def __init__(
        self, outputVector: ot.RandomVector, directions: Directions, level: float
    ) -> None: ...

    @overload
    def __init__(
        self,
        function: ot.Function,
        distribution: ot.Distribution,
        directions: Directions,
        level: float,
    ) -> None: ...

    @two_forms("outputVector", "directions", "level")
    def __init__(self, *arguments: Any, **named: Any) -> None:
        self._build(QuantileProblem(*arguments))

    def getLevel(self) -> float:
        """Return the level of the quantile."""
        return self._problem.level

    def setTargetQuantile(self, value: float | None, confidence: float | None = None) -> None:
        """Stop once the quantile is proved to be at most this value, or above it.

        `GuidedStrategy` then spends its calls on the side that decides.

        Parameters
        ----------
        value : float or None
            None for no target.
        confidence : float, optional
            If given, the one-sided confidence bounds decide, in far fewer calls than the certain
            ones. The verdict is then wrong with probability at most ``1 - confidence``.
        """
        self._set_target(
            None if value is None else finite(value, "the target quantile"), confidence
        )

    def getTargetQuantile(self) -> float | None:
        """Return the target quantile, or None."""
        return self._procedure.accuracy.target

    def _result(self, found: Any) -> MonotonicQuantileResult:
        return MonotonicQuantileResult(self._problem, found)
