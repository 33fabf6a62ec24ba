"""The result of `MonotonicDesignAlgorithm`."""

import math
from functools import cached_property

import numpy as np
import openturns as ot

from .._base.arguments import proper_probability
from .._probability.limit_state import LimitState
from .._probability.reporting import CONVERGENCE, IMPORTANCE, ResultWithLimitState
from .._problem.design import DesignProblem
from .._report.contents import Figure, Rows, Statement
from .statement import design_statement


class MonotonicDesignResult(ResultWithLimitState, ot.SimulationResult):
    """The value to sign, with certain bounds, a confidence interval and an estimate.

    Obtained from `MonotonicDesignAlgorithm.getResult`. The design value is the last value of the
    parameter, from its safe side, at which the event has at most the given probability. An end that
    may lie beyond the range is infinite. The design point and the importance factors are those of
    the event at the estimate.
    """

    _native = ot.SimulationResult
    _problem: DesignProblem
    _problem_class = DesignProblem

    def getAdmissibleValue(self, level: float = 0.95) -> float:
        """Return the value to sign, with that one-sided confidence.

        At this value, and on its safer side within the range, the event has at most the given
        probability. It is infinite, on the safe side, while no value of the range is proved
        admissible.
        """
        ends = self._interval(1.0 - proper_probability(level, "level"))
        return ends[self._problem.question.dangerous_end]

    def getValueEstimate(self) -> float:
        """Return the estimate, which lies inside the bounds and the range. It is no guarantee."""
        return self._found.estimate.value

    def getValueEstimatePerStep(self) -> ot.Point:
        """Return the estimate after each block, which is renewed at each round of the audit."""
        return self._per_step(self._estimates)

    def getEvent(self) -> ot.RandomVector:
        """Return the event, as it was given."""
        return self._problem.event

    def getParameter(self) -> str:
        """Return the name of the parameter."""
        return self._problem.variable

    def getValueRange(self) -> ot.Interval:
        """Return the values among which the run searched."""
        return self._problem.value_range

    def getProbability(self) -> float:
        """Return the greatest probability of the event that is admissible."""
        return self._problem.probability

    def drawConvergence(self, level: float = 0.95) -> ot.Graph:
        """Draw the bounds, the confidence interval and the estimate against the model calls."""
        return self._draw_convergence(level, (self._problem.title, self._problem.variable), {})

    def _event_estimate(self, index: int, event: int) -> float:
        step, question = self._found.steps[index], self._problem.question
        if not step.rounds:
            return super()._event_estimate(index, event)
        # A round is centred on the estimate of the time when it was drawn.
        centre = self._found.audit.rounds[step.rounds - 1][event].centre
        return float(np.clip(-centre if question.mirrored else centre, *step.rows[event]))

    def _core_statement(self) -> Statement:
        return design_statement(self._problem, self._found, self._interval)

    def _answer_figures(self) -> list[Figure]:
        return [
            Figure(CONVERGENCE, self.drawConvergence),
            Figure(IMPORTANCE, self.drawImportanceFactors),
        ]

    def _estimate_rows(self) -> Rows:
        found, name = self._found, self._problem.variable
        if found.estimate.blind or not math.isfinite(found.estimate.value):
            return [("estimate", "none yet")]
        if found.estimate.value in self._problem.values:
            return [
                (
                    "estimate",
                    f"{name} = {found.estimate.value:.5g}, or beyond that end of the range",
                )
            ]
        deviation = f"{self.getStandardDeviation():.2g}"
        return [
            ("estimate", f"{name} = {found.estimate.value:.5g}"),
            ("standard deviation", deviation),
        ]

    @cached_property
    def _limit_state(self) -> LimitState:
        if not math.isfinite(estimate := self.getValueEstimate()):
            raise ValueError("the run has no estimate of the design value, and so no limit state")
        return LimitState(self._problem.at_value(estimate), self._found, self._outputs)

    def _tolerance_cost(self) -> str:
        return f"{self._found.tolerance:g}: a call proves a side only by a larger margin"
