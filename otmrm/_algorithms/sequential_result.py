"""What the probability and quantile results share."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from .._base.arguments import proper_probability
from .._directions.monotonicity import Check, Evidence
from .._estimators.best import best_estimate, within_bounds
from .._estimators.volume import audit_estimate
from .._graphs import curves
from .._graphs.design import draw_code_calls, draw_design
from .._loop.stop import widened
from .._measure.arrays import Floats
from .._problem.problem import Problem
from .._proof.bounds import Bounds
from .._proof.enclosure import Enclosure
from .._proof.frontier import feed
from .._proof.grey.state import GreyProof
from .._proof.grey.sweep import surveyed_sweep
from .._proof.sweep import sweep_bounds
from . import second_opinion
from .display import Rows, interval_text
from .grey_calls import grey_proof
from .result import Result, interval
from .run_data import SequentialData
from .statement import statement

# Intervals are drawn at this many steps at most.
_DRAWN_STEPS = 60


class SequentialResult(Result):
    _found: SequentialData
    _found_class = SequentialData

    def getVarianceEstimate(self) -> float:
        """Return the variance of the estimate. It is asymptotic, and no guarantee."""
        return self._found.estimate.variance

    def getStandardDeviation(self) -> float:
        """Return the standard deviation of the estimate. It is asymptotic, and no guarantee."""
        return math.sqrt(self.getVarianceEstimate())

    def getCoefficientOfVariation(self) -> float:
        """Return the standard deviation over the size of the estimate; infinite if that is 0."""
        size, deviation = abs(self._found.estimate.value), self.getStandardDeviation()
        if deviation == 0.0:
            return 0.0
        return deviation / size if 0.0 < size < math.inf else math.inf

    def getConfidenceInterval(self, level: float = 0.95) -> ot.Interval:
        """Return an interval, inside the bounds, that holds the true value at that level.

        Its coverage holds at any sample size, under any stop rule, for any monotone model.
        """
        return interval(*self._interval(0.5 * (1.0 - proper_probability(level, "level"))))

    def getConfidenceUpperBound(self, level: float = 0.95) -> float:
        """Return a one-sided bound that the true value is at most, guaranteed as the interval."""
        return self._interval(1.0 - proper_probability(level, "level"))[1]

    def getConfidenceLowerBound(self, level: float = 0.95) -> float:
        """Return a one-sided bound that the true value is at least, guaranteed as the interval."""
        return self._interval(1.0 - proper_probability(level, "level"))[0]

    def getLowerBoundPerStep(self) -> ot.Point:
        """Return the lower bound after each block."""
        return ot.Point([step.lower for step in self._found.steps])

    def getUpperBoundPerStep(self) -> ot.Point:
        """Return the upper bound after each block."""
        return ot.Point([step.upper for step in self._found.steps])

    def getCallsNumberPerStep(self) -> ot.Point:
        """Return the number of model calls made after each block."""
        return ot.Point([step.calls for step in self._found.steps])

    def getOutsideProbability(self) -> float:
        """Return the mass outside the monotonicity domain, rounded up; 0 if there is none.

        The upper bounds on a probability count it as failed. The lower ones, and the estimates,
        count it as safe.
        """
        return self._problem.cube.measure.outside

    def areBoundsExact(self) -> bool:
        """Return False if the cap on boxes made the bounds looser than the evaluations allow."""
        return self._found.exact

    def drawDesign(self) -> ot.Graph:
        """Draw the evaluations: with the regions that they decide for two inputs, else in pairs.

        For a grey box it draws the code's inputs, coloured by its first output.
        """
        found, problem = self._found, self._problem
        if problem.split:
            return draw_code_calls(problem, found.inputs, self._outputs)
        window, labels = (
            problem.quantity.window(found.bounds),
            (*problem.quantity.sides, "undecided"),
        )
        return draw_design(problem, found.inputs, self._outputs, window, found.tolerance, labels)

    @cached_property
    def _outputs(self) -> Floats:
        return np.array(self._found.outputs).reshape(-1, len(self._problem.model.output_names))

    @cached_property
    def _estimates(self) -> list[float]:
        return [self._estimate(index) for index in range(len(self._found.steps))]

    def _estimate(self, index: int) -> float:
        found = self._found
        if index == len(found.steps) - 1:
            return found.estimate.value
        step = found.steps[index]
        draws, bounds = found.draws[: step.draws], (step.lower, step.upper)
        audit = found.audit.until(step.rounds, step.labels)
        if self._problem.quantity.signed and (sampled := audit_estimate(audit)):
            return within_bounds(sampled, *bounds).value
        return best_estimate(self._problem.quantity, draws, step.estimator, bounds).value

    def _interval(self, risk: float, index: int = -1) -> Bounds:
        """Both confidence bounds at a step, each at that risk."""
        found = self._found
        step = found.steps[index]
        ends = found.interval(self._problem.quantity, risk, index)
        return widened(ends, found.estimate.value) if step is found.steps[-1] else ends

    def _drawn_steps(self) -> list[int]:
        last = len(self._found.steps) - 1
        return np.unique(np.linspace(0, last, _DRAWN_STEPS).round()).astype(int).tolist()

    def _draw_convergence(self, level: float, title: str, others: dict[str, Any]) -> ot.Graph:
        steps, drawn = self._found.steps, self._drawn_steps()
        level = proper_probability(level, "level")
        estimates = [
            self._estimate(i) if steps[i].draws or steps[i].rounds else np.nan for i in drawn
        ]
        return curves.convergence(
            self._problem.question,
            title,
            np.array([step[:3] for step in steps]),
            np.array([(steps[i].calls, *self._interval(0.5 * (1.0 - level), i)) for i in drawn]),
            f"{100 * level:g}% interval",
            {"estimate": estimates, **others},
        )

    def _enclosure(self, problem: Problem, values: Floats) -> Enclosure:
        """That of as many first rows as there are values."""
        inputs = self._found.inputs[: len(values)]
        return Enclosure.of(*problem.cube.corners(inputs), values, self._found.tolerance)

    def _grey_proof(self, problem: Problem, bounded: bool = True) -> GreyProof:
        found = self._found
        return grey_proof(problem, found.inputs, self._outputs, found.cap, found.tolerance, bounded)

    def _sweep(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The bounds at every threshold, at most of which a presumed failure says nothing.

        For a grey box the thresholds are oriented values, whatever these `values`.
        """
        self._require_monotone_function()
        if self._problem.split:
            return surveyed_sweep(self._grey_proof(self._problem))
        calls = self._enclosure(self._problem, values[self._found.valued])
        return sweep_bounds(calls, self._found.cap, self._problem.cube.measure)

    def _bounds_under(self, problem: Problem, values: Floats) -> ot.Interval:
        """The bounds for the same calls in another problem, which gives them these values."""
        certain, found = problem.quantity.certain_bounds(self._found.cap), self._found
        if not np.array_equal(values, self._problem.call_values(self._outputs)):
            # A failure is presumed of the run's own event, and not at another threshold.
            values = values[found.valued]
        # A sample that refuted one law says nothing against another.
        if len(values) and (found.check != "contradicted" or found.refuted):
            if problem.split:
                proof = self._grey_proof(problem)
                certain, found = proof.certain, replace(found, cuts=proof.cut_inputs)
            else:
                feed(certain, self._enclosure(problem, values))
        sample = second_opinion.short_sample(problem)
        found = second_opinion.confirmed(problem, replace(found, bounds=certain.bounds), sample)
        return interval(*found.bounds)

    def _require_monotone_function(self) -> None:
        """Bounds at other thresholds need more than a monotone event."""
        if self._found.check in ("off", "contradicted"):
            rows, values = self._found.valued, self._problem.call_values(self._outputs)
            evidence = Evidence(self._found.inputs[rows], values[rows], self._found.outputs[rows])
            if found := Check(tolerance=self._found.tolerance).find_in(
                evidence, self._problem.call_space, 0.0
            ):
                raise found.error(self._problem.model)

    def _summary(self) -> tuple[Rows, list[str]]:
        found = self._found
        signed, notes = statement(self._problem, found, self._interval)
        return [
            ("question", self._problem.question),
            *signed,
            *self._unpresumed_rows(),
            *([("tolerance", self._tolerance_cost())] if self._widened else []),
            *self._estimate_rows(),
            *self._other_estimates(),
            ("strategy", found.strategy),
            *self._call_rows(),
        ], notes

    def _estimate_rows(self) -> Rows:
        found, value = self._found, f"{self._found.estimate.value:.5g}"
        drawn = len(found.draws.answered) or found.audit.rounds
        if found.bounds[0] < found.bounds[1] and (found.estimate.blind or not drawn):
            return [
                ("estimate", f"none: the getters give {value}, which is only inside the bounds")
            ]
        variation = f"{100 * self.getCoefficientOfVariation():.3g}%"
        return [("estimate", value), ("coefficient of variation", variation)]

    def _unpresumed_rows(self) -> Rows:
        """What is certain even if no call without a value was a failure."""
        found, problem = self._found, self._problem
        if not found.presumed or found.check == "contradicted":
            return []
        certain = problem.quantity.certain_bounds(found.cap)
        feed(certain, self._enclosure(problem, problem.orient(self._outputs)[found.valued]))
        return [("bounds from values alone", interval_text(*certain.bounds))]

    @property
    def _widened(self) -> bool:
        """Whether the figures allow for a tolerance."""
        found = self._found
        return (
            bool(found.tolerance)
            and not found.outdated
            and found.check != "contradicted"
            and not self._problem.split
        )

    def _tolerance_cost(self) -> str:
        raise NotImplementedError

    def _other_estimates(self) -> Rows:
        return []
