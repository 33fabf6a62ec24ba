"""The value of a parameter at which an event has a given probability."""

from typing import Any, overload

import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.sequential import SequentialAlgorithm
from .._base.arguments import two_forms
from .._problem.design import DesignProblem
from .._problem.inputs import Directions
from .result import MonotonicDesignResult
from .statement import range_row


class MonotonicDesignAlgorithm(SequentialAlgorithm, ot.SimulationAlgorithm):
    """Find the value of one input at which an event has a given probability.

    That is a least dimension, a remaining life, or a median or a 1% capacity. Call it as
    ``(event, directions, parameter, valueRange, probability)``, or with ``function, distribution``
    in place of the event ``function(X) <= 0``. Most calls go to the side that gives the value to
    sign. The stop rules on widths speak of the parameter. See :doc:`/design_values`.

    Parameters
    ----------
    event : openturns.RandomVector or persalys.LimitState
        As for `MonotonicReliabilityAlgorithm`. It may be a union or an intersection.
    directions : sequence of int, or dict from input name to int
        As for `MonotonicReliabilityAlgorithm`. That of the parameter is +1 or -1.
    parameter : str
        The name of an input that is independent of the others. Its own distribution plays no part.
    valueRange : openturns.Interval
        The values among which to search. The model is called at no other.
    probability : float
        The greatest probability of the event that is admissible, strictly between 0 and 1.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> g = ot.SymbolicFunction(["R", "S", "age"], ["R - S - 0.02 * age"])
    >>> inputs = ot.Normal([6.0, 2.0, 0.0], [0.6, 0.8, 1.0])
    >>> ages = ot.Interval(0.0, 100.0)
    >>> algo = otmrm.MonotonicDesignAlgorithm(g, inputs, [1, -1, -1], "age", ages, 0.00135)
    >>> algo.setMaximumCallsNumber(60)
    >>> algo.run()
    >>> algo.getResult().getBounds().contains([50.0])
    True
    """

    _native = ot.SimulationAlgorithm
    _problem: DesignProblem
    _problem_class = DesignProblem

    @overload
    def __init__(
        self,
        event: ot.RandomVector,
        directions: Directions,
        parameter: str,
        valueRange: ot.Interval,
        probability: float,
    ) -> None: ...

    @overload
    def __init__(
        self,
        function: ot.Function,
        distribution: ot.Distribution,
        directions: Directions,
        parameter: str,
        valueRange: ot.Interval,
        probability: float,
    ) -> None: ...

    @two_forms("event", "directions", "parameter", "valueRange", "probability")
    def __init__(self, *arguments: Any, **named: Any) -> None:
        self._build(DesignProblem(*arguments))

    def getEvent(self) -> ot.RandomVector:
        """Return the event, as it was given."""
        return self._problem.event

    def getParameter(self) -> str:
        """Return the name of the parameter."""
        return self._problem.variable

    def getValueRange(self) -> ot.Interval:
        """Return the values among which to search."""
        return self._problem.value_range

    def getProbability(self) -> float:
        """Return the greatest probability of the event that is admissible."""
        return self._problem.probability

    def _result(self, found: Any) -> MonotonicDesignResult:
        return MonotonicDesignResult(self._problem, found)

    def _summary(self) -> tuple[Rows, list[str]]:
        (question, *rows), notes = super()._summary()
        return [question, range_row(self._problem), *rows], notes
