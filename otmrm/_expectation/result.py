"""The result of `MonotonicExpectationAlgorithm`."""

import math
from dataclasses import replace

import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.result import Result
from .._algorithms.run_data import ExpectationData
from .._algorithms.second_opinion import REFUTED, confirmed, short_sample
from .._algorithms.statement import assumption_notes, bounds_rows
from .._problem.outputs import ExpectationProblem
from .procedure import share_bounds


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
        found = confirmed(problem, replace(found, rows=[row]), short_sample(problem))
        return self._interval_of(found.rows)

    def _summary(self) -> tuple[Rows, list[str]]:
        found = self._found
        rows = [
            ("question", self._problem.title),
            *bounds_rows(self._problem, found),
            ("estimate", f"{found.estimate:.6g}"),
            ("worst-case error", f"{found.error:.3g} (root mean square)"),
            ("method", found.method),
        ]
        notes = []
        if found.refuted:
            return [*rows, *self._call_rows()], [REFUTED]
        if math.isnan(found.estimate):
            notes.append(
                "The evaluations contradict the directions or the range: nothing is known."
            )
        elif not found.bounds[0] <= found.estimate <= found.bounds[1]:
            notes.append("The estimate lies outside the bounds: the nearer bound is more accurate.")
        if found.skipped:
            notes.append(
                f"{found.skipped} points were skipped because the model gave no value there. The "
                "estimate may be biased, which the worst-case error allows for."
            )
        return [*rows, *self._call_rows()], [*notes, *assumption_notes(self._problem, found)]
