"""The result of `MonotonicFragilityAlgorithm` and of `MonotonicExceedanceAlgorithm`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from .._algorithms.result import interval
from .._algorithms.sequential_result import SequentialResult
from .._base.arguments import finite, proper_probability
from .._base.notices import warn
from .._graphs.band import draw_band
from .._laws.margins.law import Law
from .._laws.margins.numerics import quiet
from .._measure.arrays import Floats
from .._probability.limit_state import LimitState
from .._probability.reporting import CONVERGENCE, IMPORTANCE, ResultWithIndices, importance_exhibit
from .._problem.curves import CurveProblem, ExceedanceProblem, FragilityProblem
from .._proof import curve_reading
from .._proof.question import leading
from .._report.contents import Exhibit, Figure, Statement
from .smooth import SmoothCurve, read_hazard
from .statement import beyond_the_values, curve_statement, intervals_column


def _problem_of(*arguments: Any) -> CurveProblem:
    return (FragilityProblem if isinstance(arguments[2], str) else ExceedanceProblem)(*arguments)


class MonotonicCurveResult(ResultWithIndices, ot.SimulationResult):
    """Certain bounds, a confidence band and estimates for a curve of probabilities.

    Obtained from `MonotonicFragilityAlgorithm.getResult` or
    `MonotonicExceedanceAlgorithm.getResult`. Points and intervals have one component for each of
    `getValues`. The estimates, the bounds and the ends of the band are all monotone along them.

    The *band* is what `getConfidenceInterval` returns. It is also called `getConfidenceBand`, and
    `getProbabilityEstimates` and `getStandardDeviations` are other names for those in the singular.
    """

    _native = ot.SimulationResult
    _problem: CurveProblem
    _problem_class = staticmethod(_problem_of)

    def getEvent(self) -> ot.RandomVector:
        """Return the event, as it was given."""
        return self._problem.event

    def getValues(self) -> ot.Point:
        """Return the values of the parameter, or the thresholds: distinct, and increasing."""
        return ot.Point(self._problem.values)

    def getProbabilityEstimate(self) -> ot.Point:
        """Return the estimates. They lie inside the band, and carry no guarantee."""
        return ot.Point(self._final)

    def getProbabilityEstimatePerStep(self) -> ot.Sample:
        """Return the estimates after each block."""
        return self._per_step(self._estimates)

    getProbabilityEstimates = getProbabilityEstimate
    getStandardDeviations = SequentialResult.getStandardDeviation
    getConfidenceBand = SequentialResult.getConfidenceInterval

    def computeValueInterval(self, probability: float, level: float = 0.95) -> ot.Interval:
        """Return an interval that holds the value at which the curve crosses the probability.

        It holds whenever the band does, for all probabilities at once. Its ends are among the
        values, and one that would lie beyond them is flagged as not finite.
        """
        probability, problem = proper_probability(probability, "probability"), self._problem
        band = self._band(level)
        return interval(*curve_reading.crossing(problem.values, band, problem.rising, probability))

    def computeValueEstimate(self, probability: float) -> float:
        """Return the value at which the estimated curve crosses the probability. No guarantee.

        Raises
        ------
        ValueError
            If it does not cross it between the first value and the last.
        """
        value = self._smooth.crossing(proper_probability(probability, "probability"))
        if value is None:
            raise ValueError(
                f"the estimates lie between {self._final.min():.3g} and "
                f"{self._final.max():.3g}, and do not cross {probability:g}: run again on "
                "other values, with this run's calls as the initial sample"
            )
        return value

    def computeTotalProbabilityInterval(
        self, law: ot.Distribution, level: float = 0.95
    ) -> ot.Interval:
        """Return an interval for the probability of the event when the value is random.

        It holds whenever the band does, for all distributions at once. Between two values it takes
        the band at the less favourable one, and beyond them 0 or 1. So it is narrow only if the
        values are close together, and span the range that matters. It warns if most of an end
        comes from beyond the values.

        Parameters
        ----------
        law : openturns.Distribution
            The hazard: a distribution of the parameter, or of the threshold, that is independent
            of the other inputs. For a table, give a `HazardCurve`.
        level : float
            That of the band.
        """
        band, hazard = self._band(level), read_hazard(law)
        if self._found.check != "contradicted" and (doubt := self._beyond(band, hazard)):
            warn(doubt, UserWarning)
        return interval(*self._total(band, hazard))

    def computeTotalProbabilityEstimate(self, law: ot.Distribution) -> float:
        """Return the estimate that goes with `computeTotalProbabilityInterval`. No guarantee.

        Beyond the values, the curve is prolonged as a straight line on normal paper.
        """
        hazard = read_hazard(law)
        lower, upper = self._total(np.column_stack([self._final] * 2), hazard)
        return min(max(self._smooth.mean(hazard), lower), upper)

    def drawConvergence(self, level: float = 0.95, value: float | None = None) -> ot.Graph:
        """Draw the bounds, the band and the estimate at one value against the model calls.

        By default it is the value with the least probability that is proved not to be 0.
        """
        index, title = self._event_at(value)
        return self._draw_convergence(level, (title, "probability"), {}, index)

    def getMeanPointInEventDomain(self, value: float | None = None) -> ot.PointWithDescription:
        """Return the mean of the inputs given failure, at the value as in `drawConvergence`."""
        return self._limit_state(value).mean_point()

    def getImportanceFactors(self, value: float | None = None) -> ot.PointWithDescription:
        """Return those of `MonotonicReliabilityResult` at one value. A parameter's factor is 0."""
        return self._limit_state(value).importance_factors()

    def drawImportanceFactors(self, value: float | None = None) -> ot.Graph:
        """Draw `getImportanceFactors`, as a pie."""
        return self._limit_state(value).draw_importance_factors(self._event_at(value)[1])

    def getDesignPoint(self, value: float | None = None) -> ot.PointWithDescription:
        """Return the likeliest failure point at one value, on the surrogate. No guarantee."""
        return self._limit_state(value).design_point()

    def drawCurve(self, level: float = 0.95) -> ot.Graph:
        """Draw the estimate, the band and the certain bounds.

        Between two values the band and the bounds are staircases, which hold the whole curve. For a
        fragility with a tolerance, the band is no narrower there than the certain bounds.
        """
        problem, band, bounds = self._problem, self._band(level), self._band_at(0.0)
        titles = problem.title, problem.variable, f"{100 * level:g}% band"
        nested = problem.question.is_nested(self._found.tolerance)
        band_steps, bound_steps = (
            curve_reading.staircase(rows, problem.rising)[1:-1]
            for rows in (band if nested else bounds, bounds)
        )
        return draw_band(
            titles, problem.values, self._smooth, (band, band_steps), (bounds, bound_steps)
        )

    def _event_at(self, value: float | None) -> tuple[int, str]:
        """The place in the question of the event at that value, and its title."""
        problem, index = self._problem, leading(self._found.rows)
        values = problem.values[problem.row_order]
        if value is not None:
            index = int(np.abs(values - finite(value, "value")).argmin())
            if not np.isclose(values[index], value, 1e-6, 0.0):
                raise ValueError(f"value must be one of {problem.values.tolist()}, got {value!r}")
        return index, f"{problem.title}, at {values[index]:g}"

    def _limit_state(self, value: float | None) -> LimitState:
        if (index := self._event_at(value)[0]) not in self._limit_states:
            self._limit_states[index] = LimitState(self._problem, self._found, self._outputs, index)
        return self._limit_states[index]

    @cached_property
    def _limit_states(self) -> dict[int, LimitState]:
        return {}

    def _shaped(self, figures: Sequence[float]) -> ot.Point:
        return ot.Point(list(figures)[self._problem.row_order])

    def _per_step(self, table: Floats) -> ot.Sample:
        return ot.Sample(table[:, self._problem.row_order].tolist())

    @cached_property
    def _final(self) -> Floats:
        """The estimates, by increasing value."""
        return np.array([each.value for each in self._found.estimates])[self._problem.row_order]

    @cached_property
    def _smooth(self) -> SmoothCurve:
        return SmoothCurve(self._problem.values, self._final)

    @cached_property
    def _bands(self) -> dict[float, Floats]:
        return {}

    def _band(self, level: float) -> Floats:
        return self._band_at(0.5 * (1.0 - proper_probability(level, "level")))

    def _band_at(self, risk: float) -> Floats:
        """By increasing value, with that risk on each side. With none, the certain bounds."""
        if risk not in self._bands:
            self._bands[risk] = self._rows(risk)[self._problem.row_order]
        return self._bands[risk]

    @quiet
    def _total(self, band: Floats, hazard: Law) -> tuple[float, float]:
        values, rising, claimed = self._problem.values, self._problem.rising, self._problem.claimed
        return curve_reading.total_bounds(values, band, rising, hazard.enclose, claimed)

    @quiet
    def _beyond(self, band: Floats, hazard: Law) -> str | None:
        values, rising, claimed = self._problem.values, self._problem.rising, self._problem.claimed
        parts = curve_reading.total_parts(values, band, rising, hazard.enclose, claimed)
        return beyond_the_values(self._problem, parts)

    def _statement(self) -> Statement:
        problem, found = self._problem, self._found
        said = curve_statement(problem, found, self._band_at)
        columns = list(said.columns)
        for title, rows, _ in self._other_bounds:
            columns.append(intervals_column(title, rows[problem.row_order]))
        return replace(said, columns=columns, run=self._call_rows())

    def _answer_figures(self) -> list[Figure]:
        return [
            Figure("The curve. The table of the statement has its figures.", self.drawCurve),
            Figure(CONVERGENCE, self.drawConvergence),
            Figure(IMPORTANCE, self.drawImportanceFactors),
        ]

    def _explanations(self) -> list[Exhibit]:
        value = self._problem.values[self._problem.row_order][leading(self._found.rows)]
        return [importance_exhibit(lambda: self._limit_state(None), f" at {value:g}")]
