"""Certain bounds, a guaranteed band and estimates for a curve of probabilities."""

from collections.abc import Sequence
from functools import partial
from typing import Any, overload

import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.sequential import SequentialAlgorithm
from .._base.arguments import proper_probability, two_forms
from .._problem.curves import CurveProblem, ExceedanceProblem, FragilityProblem
from .._problem.inputs import Directions
from .result import MonotonicCurveResult


class CurveAlgorithm(SequentialAlgorithm):
    _native = ot.SimulationAlgorithm
    _problem: CurveProblem

    def getEvent(self) -> Any:
        """Return the event, or the list of events, as it was given."""
        return self._problem.shown_events

    def getValues(self) -> ot.Point:
        """Return the values of the parameter, or the thresholds: distinct, and increasing."""
        return ot.Point(self._problem.values)

    def setTargetProbability(
        self, probability: float | None, confidence: float | None = None
    ) -> None:
        """Stop once p is proved, at each value, to be at most this probability or above it.

        The design value then lies between two neighbouring values, or beyond them all. The calls
        go first to the values that meet the target, and the rest of the band stays wide.

        Parameters
        ----------
        probability : float or None
            None for no target.
        confidence : float, optional
            If given, the band decides, in far fewer calls than the certain bounds. The chance that
            some value is wrongly found under the target is then at most ``1 - confidence``, and so
            is the chance that some value is wrongly found over it.
        """
        if probability is not None:
            probability = proper_probability(probability, "the target probability")
        self._set_target(probability, confidence)

    def getTargetProbability(self) -> float | None:
        """Return the target probability, or None."""
        return self._procedure.accuracy.target

    def _result(self, found: Any) -> MonotonicCurveResult:
        return MonotonicCurveResult(self._problem, found)

    def _summary(self) -> tuple[Rows, list[str]]:
        (question, *rows), notes = super()._summary()
        values = self._problem.values
        span = f"{len(values)}, from {values[0]:g} to {values[-1]:g}"
        return [question, ("values", span), *rows], notes


class MonotonicFragilityAlgorithm(CurveAlgorithm, ot.SimulationAlgorithm):
    """Bound and estimate the probability of an event at several values of one input.

    Call it as ``(event, directions, parameter, values)``, or with ``function, distribution`` in
    place of the event ``function(X) <= 0``. One budget serves the whole curve, and a stop rule must
    be met at every value. See :doc:`/curves`.

    Parameters
    ----------
    event : openturns.RandomVector or persalys.LimitState, or a list of them
        As for `MonotonicReliabilityAlgorithm`. It may be a union or an intersection. A list gives
        several damage states, in any order: thresholds on one output, all on the same side of it,
        or events on several outputs. They share the budget and the band, and
        `MonotonicCurveResult.getMarginal` gives each curve.
    directions : sequence of int, or dict from input name to int
        As for `MonotonicReliabilityAlgorithm`. That of the parameter is +1 or -1.
    parameter : str
        The name of an input that is independent of the others. Its own distribution plays no part.
    values : sequence of float
        From 2 to 50 distinct values, in any order. The model is called at no other. The number of
        events times that of the values is at most 200.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> g = ot.SymbolicFunction(["R", "S", "age"], ["R - S - 0.02 * age"])
    >>> inputs = ot.Normal([5.0, 2.0, 0.0], [0.6, 0.8, 1.0])
    >>> algo = otmrm.MonotonicFragilityAlgorithm(g, inputs, [1, -1, -1], "age", [0, 25, 50])
    >>> algo.setMaximumCallsNumber(60)
    >>> algo.run()
    >>> algo.getResult().getBounds().contains([0.00135, 0.00621, 0.02275])
    True
    """

    _problem_class = staticmethod(partial(FragilityProblem, stored=True))

    @overload
    def __init__(
        self,
        event: ot.RandomVector | Sequence[ot.RandomVector],
        directions: Directions,
        parameter: str,
        values: Sequence[float],
    ) -> None: ...

    @overload
    def __init__(
        self,
        function: ot.Function,
        distribution: ot.Distribution,
        directions: Directions,
        parameter: str,
        values: Sequence[float],
    ) -> None: ...

    @two_forms("event", "directions", "parameter", "values")
    def __init__(self, *arguments: Any, **named: Any) -> None:
        self._build(FragilityProblem(*arguments))

    def getParameter(self) -> str:
        """Return the name of the parameter."""
        return self._problem.variable


class MonotonicExceedanceAlgorithm(CurveAlgorithm, ot.SimulationAlgorithm):
    """Bound and estimate the probability of an event at several thresholds.

    Call it as ``(event, directions, thresholds)``, or with ``function, distribution`` in place of
    the event ``function(X) <= threshold``. One budget serves the whole curve, and a stop rule must
    be met at every threshold. See :doc:`/curves`.

    Parameters
    ----------
    event : openturns.RandomVector or persalys.LimitState
        A threshold event with ``<``, ``<=``, ``>`` or ``>=``. Its own threshold plays no part.
    directions : sequence of int, or dict from input name to int
        As for `MonotonicReliabilityAlgorithm`.
    thresholds : sequence of float
        From 2 to 50 distinct values, in any order.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> g = ot.SymbolicFunction(["R", "S"], ["R - S"])
    >>> inputs = ot.Normal([5.0, 2.0], [0.6, 0.8])
    >>> algo = otmrm.MonotonicExceedanceAlgorithm(g, inputs, [1, -1], [0.0, 0.5, 1.0])
    >>> algo.setMaximumCallsNumber(60)
    >>> algo.run()
    >>> algo.getResult().getBounds().contains([0.00135, 0.00621, 0.02275])
    True
    """

    _problem_class = ExceedanceProblem

    @overload
    def __init__(
        self, event: ot.RandomVector, directions: Directions, thresholds: Sequence[float]
    ) -> None: ...

    @overload
    def __init__(
        self,
        function: ot.Function,
        distribution: ot.Distribution,
        directions: Directions,
        thresholds: Sequence[float],
    ) -> None: ...

    @two_forms("event", "directions", "thresholds")
    def __init__(self, *arguments: Any, **named: Any) -> None:
        self._build(ExceedanceProblem(*arguments))
