"""The result of `MonotonicExpectationAlgorithm`."""

import math
from dataclasses import replace

import openturns as ot

from .._algorithms.checking import REFUTED, confirmed_bounds
from .._algorithms.display import outward_texts
from .._algorithms.result import Result
from .._algorithms.run_assumptions import assumptions, qualifiers
from .._algorithms.run_data import ExpectationData
from .._algorithms.statement import OUTDATED, bounds_rows, capitalised, certainty
from .._problem.outputs import ExpectationProblem
from .._report.contents import Statement
from .procedure import share_bounds

_CONTRADICTED = "The evaluations contradict the directions or the range: nothing is known."


class MonotonicExpectationResult(Result, ot.SimulationResult):
    """Certain bounds and an estimate of an expectation.

    Obtained from `MonotonicExpectationAlgorithm.getResult`.
    """

    _native = ot.SimulationResult
    _problem: ExpectationProblem
    _problem_class = ExpectationProblem
    _found: ExpectationData
    _found_class = ExpectationData

    def getExpectationEstimate(self) -> float:
        """Return the estimate. It is unbiased except for "Trapezoid", and so is not clipped."""
        return self._found.estimate

    def getWorstCaseError(self) -> float:
        """Return a bound on the root mean square error, for any monotone function in the range."""
        return self._found.error

    def computeBounds(self, distribution: ot.Distribution | None = None) -> ot.Interval:
        """Return certain bounds under another law of the inputs, with no model call.

        The function must be monotone, and keep to its range, over the support of both laws.
        """
        found, problem = self._found, self._problem.under(distribution)
        # A sample that refuted one law says nothing against another.
        if math.isnan(found.estimate) and not found.refuted:
            return self.getBounds()
        values = problem.orient(self._outputs)
        lower, upper = share_bounds(problem, found.inputs, values, found.tolerance)
        row = problem.low + problem.span * lower, problem.low + problem.span * upper
        found = replace(found, rows=[row])
        return self._interval_of(confirmed_bounds(problem, found).rows)

    def _statement(self) -> Statement:
        problem, found = self._problem, self._found
        assumed, output = assumptions(problem, found), problem.outputs[0]
        qualified = qualifiers(assumed)
        said = Statement(
            problem.title,
            f"What is the expectation of {output}?",
            guaranteed=bounds_rows(problem, found, qualified),
            estimates=[
                ("estimate", f"{found.estimate:.6g}"),
                ("worst-case error", f"{found.error:.3g} (root mean square)"),
            ],
            assumptions=assumed,
            run=[("method", found.method), *self._call_rows()],
        )
        if math.isnan(found.estimate):
            return replace(said, refusal=REFUTED if found.refuted else _CONTRADICTED)
        if found.outdated:
            return replace(said, refusal=OUTDATED)
        notes = []
        if not found.bounds[0] <= found.estimate <= found.bounds[1]:
            notes.append("The estimate lies outside the bounds: the nearer bound is more accurate.")
        if found.skipped:
            notes.append(
                f"{found.skipped} points were skipped because the model gave no value there. The "
                "estimate may be biased, which the worst-case error allows for."
            )
        lower, upper = outward_texts(*found.bounds)
        sentence = (
            f"{capitalised(certainty(problem))}, the expectation of {output} is at least {lower} "
            f"and at most {upper}{qualified}."
        )
        return replace(said, sentences=[sentence], notes=notes)
