"""Certain bounds and estimates of a failure probability."""

from typing import Any, NoReturn, overload

import openturns as ot

from .._algorithms.controls import Settings
from .._algorithms.sequential import SequentialAlgorithm
from .._algorithms.sequential_procedure import SequentialProcedure
from .._base.arguments import proper_probability, two_forms
from .._problem.inputs import Directions
from .._problem.problem import EventProblem
from .result import MonotonicReliabilityResult


class MonotonicReliabilityAlgorithm(SequentialAlgorithm, ot.EventSimulation):
    """Bound and estimate the probability of an event of a monotone model.

    Call it as ``(event, directions)``, or as ``(function, distribution, directions)`` for the
    event ``function(X) <= 0``.

    Parameters
    ----------
    event : openturns.RandomVector or persalys.LimitState
        A threshold event with ``<``, ``<=``, ``>`` or ``>=``, or a union or intersection of
        such events on one input vector. For a limit state, see :doc:`/persalys`.
    function : openturns.Function
        A function with one output.
    distribution : openturns.Distribution
        The law of the inputs.
    directions : sequence of int, or dict from input name to int
        +1 if the function never decreases with that input, -1 if it never increases, whatever
        the operator. For a union or intersection, +1 if raising the input never causes failure.
        `Peak` or `Valley` if it turns once, and 0 for a discrete input whose values have no order.

    Notes
    -----
    The bounds are certain only if the directions are right. The inherited stop rules on the
    coefficient of variation, the standard deviation and the time are honoured, and off by default.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> g = ot.SymbolicFunction(["R", "S"], ["R - S"])
    >>> law = ot.Normal([5.0, 2.0], [0.6, 0.8])
    >>> algo = otmrm.MonotonicReliabilityAlgorithm(g, law, {"R": +1, "S": -1})
    >>> algo.setMaximumCallsNumber(60)
    >>> algo.run()
    >>> result = algo.getResult()
    >>> result.getLowerBound() < ot.Normal().computeCDF(-3.0) < result.getUpperBound()
    True
    """

    _native = ot.EventSimulation
    _problem: EventProblem
    _problem_class = EventProblem

    @overload
    def __init__(self, event: ot.RandomVector, directions: Directions) -> None: ...

    @overload
    def __init__(
        self, function: ot.Function, distribution: ot.Distribution, directions: Directions
    ) -> None: ...

    @two_forms("event", "directions")
    def __init__(self, *arguments: Any, **named: Any) -> None:
        self._build(EventProblem(*arguments))

    def setTargetProbability(
        self, probability: float | None, confidence: float | None = None
    ) -> None:
        """Stop once p is proved to be at most this probability, or above it.

        `GuidedStrategy` then spends its calls on the side that decides.

        Parameters
        ----------
        probability : float or None
            None for no target.
        confidence : float, optional
            If given, the one-sided confidence bounds decide, in far fewer calls than the certain
            ones. The verdict is then wrong with probability at most ``1 - confidence``.
        """
        if probability is not None:
            probability = proper_probability(probability, "the target probability")
        self._set_target(probability, confidence)

    def getTargetProbability(self) -> float | None:
        """Return the target probability, or None."""
        return self._procedure.accuracy.target

    def drawProbabilityConvergence(self, level: float = 0.95) -> ot.Graph:
        """Draw `MonotonicReliabilityResult.drawConvergence` for the result so far."""
        return self.getResult().drawConvergence(level)

    def getInputSample(self) -> ot.Sample:
        """Return `MonotonicReliabilityResult.getInputSample` for the result so far."""
        return self.getResult().getInputSample()

    def setKeepSample(self, keepSample: bool) -> None:
        """Accept True only: every evaluation is always kept."""
        if not keepSample:
            raise NotImplementedError("the bounds need every evaluation, so they are always kept")

    def setEvent(self, event: ot.RandomVector) -> NoReturn:
        """Not available: the directions and the evaluations belong to one event."""
        raise NotImplementedError("build another algorithm for another event")

    def _build(self, problem: Any) -> None:
        ot.EventSimulation.__init__(self, problem.event)
        self._drive(SequentialProcedure(problem, Settings()))

    def _result(self, found: Any) -> MonotonicReliabilityResult:
        return MonotonicReliabilityResult(self._problem, found)
