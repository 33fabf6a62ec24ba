"""What the results for a probability, a quantile and a curve share.

Where the first two give a number, a curve gives a point with one component for each of its values.
"""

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
from .._graphs.design import draw_calls
from .._measure.arrays import Floats
from .._problem.problem import Problem
from .._proof.guarantee import guaranteed_bounds
from .._proof.orthants import Bounds
from .._proof.state import Proof
from .._proof.volume import Staircases
from .._report.contents import Figure, Rows, Statement
from .checking import confirmed_bounds
from .display import interval_text
from .proofs import proof_of
from .result import Result
from .run_data import SequentialData
from .statement import bounds_qualifiers, statement, tolerance_is_in_outputs

# Intervals are drawn at this many steps at most.
_DRAWN_STEPS = 60


class SequentialResult(Result):
    _found: SequentialData
    _found_class = SequentialData

    def getVarianceEstimate(self) -> Any:
        """Return the variance of the estimate. It is asymptotic, and no guarantee."""
        return self._shaped([each.variance for each in self._found.estimates])

    def getStandardDeviation(self) -> Any:
        """Return the standard deviation of the estimate. It is asymptotic, and no guarantee."""
        return self._shaped([math.sqrt(each.variance) for each in self._found.estimates])

    def getCoefficientOfVariation(self) -> Any:
        """Return the standard deviation over the size of the estimate; infinite if that is 0."""
        return self._shaped([each.coefficient_of_variation for each in self._found.estimates])

    def getConfidenceInterval(self, level: float = 0.95) -> ot.Interval:
        """Return an interval, inside the bounds, that holds the true value at that level.

        Its coverage holds at any sample size, under any stop rule, for any monotone model. Each of
        its two sides takes half of the risk. For a curve it holds at all the values at once.
        """
        return self._interval_of(self._rows(0.5 * (1.0 - proper_probability(level, "level"))))

    def getConfidenceUpperBound(self, level: float = 0.95) -> Any:
        """Return a one-sided bound that the true value is at most, guaranteed as the interval."""
        return self._shaped(self._rows(1.0 - proper_probability(level, "level"))[:, 1].tolist())

    def getConfidenceLowerBound(self, level: float = 0.95) -> Any:
        """Return a one-sided bound that the true value is at least, guaranteed as the interval."""
        return self._shaped(self._rows(1.0 - proper_probability(level, "level"))[:, 0].tolist())

    def getLowerBoundPerStep(self) -> Any:
        """Return the lower bound after each block: a point, or for a curve a sample."""
        return self._per_step(self._bounds_per_step[:, :, 0])

    def getUpperBoundPerStep(self) -> Any:
        """Return the upper bound after each block: a point, or for a curve a sample."""
        return self._per_step(self._bounds_per_step[:, :, 1])

    def getCallsNumberPerStep(self) -> ot.Point:
        """Return the number of model calls made after each block."""
        return ot.Point([step.calls for step in self._found.steps])

    def areBoundsExact(self) -> bool:
        """Return False if the cap on boxes made the bounds looser than the evaluations allow."""
        return self._found.exact

    def getConvexityPowers(self) -> list[float | None] | None:
        """Return the claim of convexity on which the figures rest; None if there is none."""
        return list(self._problem.powers) if self._problem.powers else None

    def getCondition(self) -> ot.RandomVector | None:
        """Return the event on which the figures are conditional; None if there is none."""
        return self._problem.given.event if self._problem.given else None

    def computeBounds(self, distribution: ot.Distribution | None = None) -> ot.Interval:
        """Return certain bounds under another law of the inputs, with no model call.

        The directions, and any claim of convexity, must hold over the support of both laws.
        """
        return self._bounds_under(self._problem.under(distribution))

    def drawDesign(self) -> ot.Graph:
        """Draw the evaluations: with the regions that they decide for two inputs, else in pairs.

        For a grey box it draws the code's inputs, coloured by its first output.
        """
        found = self._found
        window = self._problem.question.window(found.bounds)
        # Evaluations that contradict each other decide nothing.
        tolerance = None if found.check == "contradicted" else found.tolerance
        return draw_calls(self._problem, found.inputs, self._outputs, window, tolerance)

    def _per_step(self, table: Floats) -> Any:
        """What a getter returns, from a row for each step and a column for each event."""
        return ot.Point(table[:, 0].tolist())

    @cached_property
    def _bounds_per_step(self) -> Floats:
        """Its axes are the steps, the answers and the two ends."""
        answers = self._problem.question.answers
        return np.array([answers(np.array(step.rows)) for step in self._found.steps])

    @cached_property
    def _estimates(self) -> Floats:
        """A row for each step, and a column for each event."""
        steps, events = range(len(self._found.steps)), range(len(self._found.rows))
        return np.array([[self._estimate(step, event) for event in events] for step in steps])

    def _estimate(self, index: int, event: int = 0) -> float:
        found, question = self._found, self._problem.question
        if index == len(found.steps) - 1:
            return found.estimates[event].value
        value = self._event_estimate(index, event)
        if not question.denominators:
            return value
        whole = max(self._event_estimate(index, question.denominators[event]), math.ulp(0.0))
        return float(np.clip(value / whole, *self._bounds_per_step[index, event]))

    def _event_estimate(self, index: int, event: int) -> float:
        found, question, step = self._found, self._problem.question, self._found.steps[index]
        rounds, row = found.audit.until(step.rounds, step.labels).of_event(event), step.rows[event]
        if not question.seeks_level and (sampled := audit_estimate(rounds)):
            return within_bounds(sampled, *row).value
        return best_estimate(question, found.draws[: step.draws], step.estimator, row).value

    def _rows(self, risk: float, index: int = -1) -> Floats:
        """Both confidence bounds for each event after a step, each side at that risk."""
        found = self._found
        last = found.steps[index] is found.steps[-1]
        estimates = [each.value for each in found.estimates] if last else []
        return guaranteed_bounds(self._problem.question, found.grounds(index), risk, estimates)

    def _interval(self, risk: float) -> Bounds:
        lower, upper = self._rows(risk)[0].tolist()
        return lower, upper

    def _drawn_steps(self) -> list[int]:
        last = len(self._found.steps) - 1
        return np.unique(np.linspace(0, last, _DRAWN_STEPS).round()).astype(int).tolist()

    def _draw_convergence(
        self, level: float, titles: tuple[str, str], others: dict[str, Any], event: int = 0
    ) -> ot.Graph:
        """The `titles` are those of the graph and of its vertical axis."""
        steps, drawn = self._found.steps, self._drawn_steps()
        risk = 0.5 * (1.0 - proper_probability(level, "level"))
        estimates = [
            self._estimate(i, event) if steps[i].draws or steps[i].rounds else np.nan for i in drawn
        ]
        return curves.convergence(
            *titles,
            np.column_stack([[step.calls for step in steps], self._bounds_per_step[:, event]]),
            np.array([(steps[i].calls, *self._rows(risk, i)[event]) for i in drawn]),
            f"{100 * level:g}% interval",
            {"estimate": estimates, **others},
        )

    def _proof(self, problem: Problem, presuming: bool = True, measured: bool = True) -> Proof:
        """What the calls prove in a problem, with or without those that are presumed failures."""
        found, rows = self._found, slice(None) if presuming else self._found.valued
        calls = found.inputs[rows], self._outputs[rows]
        return proof_of(problem, *calls, found.cap, found.tolerance, measured)

    def _staircases(self) -> Staircases:
        """The bounds at every oriented value, at most of which a presumed failure says nothing."""
        if self._problem.given:
            raise ValueError(
                "the bounds against the threshold are not drawn under a condition: use "
                "MonotonicExceedanceAlgorithm, with this run's calls as the initial sample"
            )
        self._require_monotone_function()
        if self._found.check == "contradicted":
            raise ValueError("the run has withdrawn its claims, so it has no bounds to draw")
        proof = self._proof(self._problem, presuming=False)
        return proof.volumes[0].staircases(proof.enclosure)

    def _bounds_under(self, problem: Problem, presuming: bool = True) -> ot.Interval:
        """The bounds that the same calls give in another problem."""
        found = self._found
        # A sample that refuted one law says nothing against another.
        if found.check == "contradicted" and not found.refuted:
            return self.getBounds()
        proof = self._proof(problem, presuming)
        rows, events = (list(map(tuple, each.tolist())) for each in (proof.rows, proof.event_rows))
        steps = [found.steps[-1]._replace(rows=events)]
        found = replace(found, rows=rows, steps=steps, cuts=proof.free_inputs)
        if not presuming:
            kept = found.valued
            found = replace(
                found, inputs=found.inputs[kept], outputs=found.outputs[kept], presumed=0
            )
        return self._interval_of(confirmed_bounds(problem, found).rows)

    def _require_monotone_function(self) -> None:
        """Bounds at other thresholds need more than a monotone event."""
        if self._found.check in ("off", "contradicted"):
            rows, values = self._found.valued, self._problem.call_values(self._outputs)
            evidence = Evidence(self._found.inputs[rows], values[rows], self._found.outputs[rows])
            if found := Check(tolerance=self._found.tolerance).find_in(
                evidence, self._problem.call_space, 0.0
            ):
                raise found.error(self._problem.model)

    def _core_statement(self) -> Statement:
        return statement(self._problem, self._found, self._interval)

    def _statement(self) -> Statement:
        said = self._core_statement()
        others = [(title, interval_text(*rows[0]) + how) for title, rows, how in self._other_bounds]
        return replace(
            said,
            guaranteed=[*said.guaranteed, *others],
            estimates=[
                *([("tolerance", self._tolerance_cost())] if self._widened else []),
                *self._estimate_rows(),
                *self._other_estimates(),
            ],
            run=[("strategy", self._found.strategy), *self._call_rows()],
        )

    def _figures(self) -> list[Figure]:
        design = Figure("The points at which the model was called.", self.drawDesign)
        return [design] if self._statement().refusal else [*self._answer_figures(), design]

    def _answer_figures(self) -> list[Figure]:
        """The graphs that show the figures of a run, unless it has withdrawn them."""
        raise NotImplementedError

    def _estimate_rows(self) -> Rows:
        found, value = self._found, f"{self._found.estimate.value:.5g}"
        drawn = found.has_random_draws
        if found.bounds[0] < found.bounds[1] and (found.estimate.blind or not drawn):
            return [
                ("estimate", f"none: the getters give {value}, which is only inside the bounds")
            ]
        variation = f"{100 * self.getCoefficientOfVariation():.3g}%"
        return [("estimate", value), ("coefficient of variation", variation)]

    @cached_property
    def _other_bounds(self) -> list[tuple[str, Floats, str]]:
        """The certain bounds that each do without one assumption.

        They come with a title, and with the words that must follow them.
        """
        found, problem, others = self._found, self._problem, {}
        if found.check == "contradicted":
            return []
        if found.presumed:
            others["bounds from values alone"] = problem, False
        if problem.powers:
            others["bounds from directions alone"] = problem.claiming(None), True
        return [
            (title, self._proof(own, presuming).rows, bounds_qualifiers(own, found))
            for title, (own, presuming) in others.items()
        ]

    @property
    def _widened(self) -> bool:
        """Whether the figures allow for a tolerance."""
        found = self._found
        sound = not found.outdated and found.check != "contradicted"
        return sound and tolerance_is_in_outputs(self._problem, found)

    def _tolerance_cost(self) -> str:
        raise NotImplementedError

    def _other_estimates(self) -> Rows:
        return []
