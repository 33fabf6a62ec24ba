"""The result of `MonotonicFragilityAlgorithm` and of `MonotonicExceedanceAlgorithm`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import openturns as ot

from .._algorithms.display import Rows, interval_text
from .._algorithms.result import Result, interval
from .._algorithms.run_data import CurveData
from .._base.arguments import proper_probability
from .._graphs.band import draw_band
from .._loop.curve import holding
from .._measure.arrays import Floats
from .._problem.curves import CurveProblem, ExceedanceProblem, FragilityProblem
from .._proof.curve import Curve
from . import reading
from .statement import curve_statement


def _problem_of(*arguments: Any) -> CurveProblem:
    return (FragilityProblem if isinstance(arguments[2], str) else ExceedanceProblem)(*arguments)


class MonotonicCurveResult(Result, ot.SimulationResult):
    """Certain bounds, a confidence band and estimates for a curve of probabilities.

    Obtained from `MonotonicFragilityAlgorithm.getResult` or
    `MonotonicExceedanceAlgorithm.getResult`. Points and intervals have one component for each of
    `getValues`. The estimates, the bounds and the ends of the band are all monotone along them.
    """

    _native = ot.SimulationResult
    _problem: CurveProblem
    _problem_class = staticmethod(_problem_of)
    _found: CurveData
    _found_class = CurveData

    def getValues(self) -> ot.Point:
        """Return the values of the parameter, or the thresholds: distinct, and increasing."""
        return ot.Point(self._problem.values)

    def getProbabilityEstimates(self) -> ot.Point:
        """Return the estimates. They lie inside the band, and carry no guarantee."""
        return ot.Point(self._estimates)

    def getStandardDeviations(self) -> ot.Point:
        """Return the standard deviations of the estimates. They are asymptotic: no guarantee."""
        estimates = self._found.estimates[self._problem.order]
        return ot.Point([math.sqrt(each.variance) for each in estimates])

    def getLowerBound(self) -> ot.Point:
        """Return the lower bounds, which are certain if the model is monotone."""
        return ot.Point(self._bounds[:, 0].tolist())

    def getUpperBound(self) -> ot.Point:
        """Return the upper bounds, which are certain if the model is monotone."""
        return ot.Point(self._bounds[:, 1].tolist())

    def getBounds(self) -> ot.Interval:
        """Return both certain bounds."""
        return ot.Interval(*self._bounds.T.tolist())

    def getConfidenceBand(self, level: float = 0.95) -> ot.Interval:
        """Return a band, inside the bounds, that holds the whole curve at once at that level.

        Its coverage holds at any sample size, under any stop rule, for any monotone model. Each of
        its two sides takes half of the risk.
        """
        return ot.Interval(*self._band(level).T.tolist())

    def computeValueInterval(self, probability: float, level: float = 0.95) -> ot.Interval:
        """Return an interval that holds the value at which the curve crosses the probability.

        It holds whenever the band does, for all probabilities at once. Its ends are among the
        values, and one that would lie beyond them is flagged as not finite.
        """
        probability, problem = proper_probability(probability, "probability"), self._problem
        band = self._band(level)
        return interval(*reading.crossing(problem.values, band, problem.rising, probability))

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
                f"the estimates lie between {self._estimates.min():.3g} and "
                f"{self._estimates.max():.3g}, and do not cross {probability:g}: run again on "
                "other values, with this run's calls as the initial sample"
            )
        return value

    def computeTotalProbabilityInterval(
        self, law: ot.Distribution, level: float = 0.95
    ) -> ot.Interval:
        """Return an interval for the probability of the event when the value is random.

        It holds whenever the band does, for all distributions at once. Between two values it takes
        the band at the less favourable one, and beyond them 0 or 1. So it is narrow only if the
        values are close together, and span the range that matters.

        Parameters
        ----------
        law : openturns.Distribution
            The hazard: a distribution of the parameter, or of the threshold, that is independent
            of the other inputs.
        level : float
            That of the band.
        """
        return interval(*self._total(self._band(level), reading.read_hazard(law)))

    def computeTotalProbabilityEstimate(self, law: ot.Distribution) -> float:
        """Return the estimate that goes with `computeTotalProbabilityInterval`. No guarantee.

        Beyond the values, the curve is prolonged as a straight line on normal paper.
        """
        hazard = reading.read_hazard(law)
        lower, upper = self._total(np.column_stack([self._estimates] * 2), hazard)
        return min(max(self._smooth.mean(hazard), lower), upper)

    def getOutsideProbability(self) -> float:
        """Return the mass outside the monotonicity domain, which the upper ends count as failed."""
        return self._problem.cube.measure.outside

    def areBoundsExact(self) -> bool:
        """Return False if the cap on boxes made the bounds looser than the evaluations allow."""
        return self._found.exact

    def drawCurve(self, level: float = 0.95) -> ot.Graph:
        """Draw the estimate, the band and the certain bounds.

        Between two values the band and the bounds are staircases, which hold the whole curve. For a
        fragility with a tolerance, the band is no narrower there than the certain bounds.
        """
        problem, band, bounds = self._problem, self._band(level), self._bounds
        titles = problem.question, problem.variable, f"{100 * level:g}% band"
        nested = cast(Curve, problem.quantity).is_nested(self._found.tolerance)
        band_steps, bound_steps = (
            reading.staircase(rows, problem.rising)[1:-1]
            for rows in (band if nested else bounds, bounds)
        )
        return draw_band(
            titles, problem.values, self._smooth, (band, band_steps), (bounds, bound_steps)
        )

    @cached_property
    def _bounds(self) -> Floats:
        return np.array(self._found.rows)[self._problem.order]

    @cached_property
    def _estimates(self) -> Floats:
        return np.array([each.value for each in self._found.estimates[self._problem.order]])

    @cached_property
    def _smooth(self) -> reading.SmoothCurve:
        return reading.SmoothCurve(self._problem.values, self._estimates)

    @cached_property
    def _bands(self) -> dict[float, Floats]:
        return {}

    def _band(self, level: float) -> Floats:
        return self._band_at(0.5 * (1.0 - proper_probability(level, "level")))

    def _band_at(self, risk: float) -> Floats:
        """By increasing value, with that risk on each side."""
        if risk not in self._bands:
            found, curve = self._found, cast(Curve, self._problem.quantity)
            band = curve.band(found.audit, np.array(found.rows), risk, found.tolerance)
            self._bands[risk] = holding(band, found.estimates)[self._problem.order]
        return self._bands[risk]

    def _total(self, band: Floats, hazard: Any) -> tuple[float, float]:
        problem = self._problem
        return reading.total_bounds(problem.values, band, problem.rising, hazard, problem.claimed)

    def _summary(self) -> tuple[Rows, list[str]]:
        problem, found = self._problem, self._found
        signed, notes = curve_statement(problem, found, self._band_at)
        return [("question", problem.question), *signed, *self._call_rows()], notes

    def _grid(self) -> Sequence[Sequence[str]]:
        if self._found.check == "contradicted":
            return []
        values = self._problem.values
        digits = next(n for n in range(6, 18) if len({f"{x:.{n}g}" for x in values}) == len(values))
        columns = zip(values, self._estimates, self._band(0.95), self._bounds, strict=True)
        return [
            [self._problem.variable, "estimate", "95% band", "certain bounds"],
            *(
                [f"{value:.{digits}g}", f"{p:.4g}", interval_text(*band), interval_text(*bounds)]
                for value, p, band, bounds in columns
            ),
        ]
