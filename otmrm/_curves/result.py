"""The result of `MonotonicFragilityAlgorithm` and of `MonotonicExceedanceAlgorithm`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import openturns as ot

from .._algorithms.result import interval
from .._algorithms.sequential_result import SequentialResult
from .._base.arguments import count, finite, proper_probability
from .._base.notices import warn
from .._graphs.band import DrawnCurve, draw_indices, draw_probabilities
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
from .statement import (
    REMARK,
    beyond_the_values,
    curve_statement,
    for_event,
    intervals_column,
    joint_statement,
)

T = TypeVar("T")


def _problem_of(*arguments: Any) -> CurveProblem:
    if isinstance(arguments[2], str):
        return FragilityProblem(*arguments, stored=True)
    return ExceedanceProblem(*arguments)


class MonotonicCurveResult(ResultWithIndices, ot.SimulationResult):
    """Certain bounds, a confidence band and estimates for a curve of probabilities.

    Obtained from `MonotonicFragilityAlgorithm.getResult` or
    `MonotonicExceedanceAlgorithm.getResult`. Points and intervals have one component for each of
    `getValues`. The estimates, the bounds and the ends of the band are all monotone along them.

    The *band* is what `getConfidenceInterval` returns. It is also called `getConfidenceBand`, and
    `getProbabilityEstimates` and `getStandardDeviations` are other names for those in the singular.

    If the algorithm was given a list of events, `getMarginal` gives the curve of each. Points and
    intervals of the whole result hold those curves end to end, in the order of the list. What is
    read from a curve, such as a design value or a total probability, has one component for each
    event.
    """

    _native = ot.SimulationResult
    _problem: CurveProblem
    _problem_class = staticmethod(_problem_of)

    def getEvent(self) -> Any:
        """Return the event, or the list of events, as it was given."""
        return self._problem.shown_events

    def getEventsNumber(self) -> int:
        """Return the number of curves that this result holds."""
        return len(self._problem.shown)

    def getMarginal(self, index: int) -> "MonotonicCurveResult":
        """Return the curve of one event of the list, by its position from 0.

        Its band is part of the joint one, so the bands of all the events hold together at the level
        that is asked. It shares the run's calls, and `checkBounds` checks the whole run.
        """
        shown = self._problem.shown
        if count(index, "index", least=0) >= len(shown):
            raise ValueError(f"index must be under {len(shown)}, the number of events, got {index}")
        marginal = MonotonicCurveResult(self._problem.marginal(shown[int(index)]), self._found)
        marginal._bands, marginal._limit_states = self._bands, self._limit_states
        return marginal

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
        self._require_monotone_curve()
        rows = [
            curve_reading.crossing(problem.values, band, problem.rising, probability)
            for band in self._by_curve(self._band(level))
        ]
        return interval(*np.transpose(rows))

    def computeValueEstimate(self, probability: float) -> Any:
        """Return the value at which the estimated curve crosses the probability. No guarantee.

        Raises
        ------
        ValueError
            If it does not cross it between the first value and the last.
        """
        probability = proper_probability(probability, "probability")
        return self._figure_of_each(lambda curve: curve.crossing(probability))

    def computeLogNormalFit(self) -> Any:
        """Return the ``ot.LogNormal`` whose distribution function fits the estimates. No guarantee.

        Its median is ``exp(getMuLog())``, and its dispersion ``getSigmaLog()``. If the curve falls,
        it is the complementary distribution function that fits. The fit follows the middle of the
        curve more closely than its tails. For a list of events, this returns a list.

        Raises
        ------
        ValueError
            If no lognormal curve can fit: fewer than two distinct estimates lie strictly between 0
            and 1, or the curve has already begun at a value that is not positive.
        """
        fits = self._of_each(lambda curve: ot.LogNormal(*curve.lognormal_parameters()))
        return fits if self._problem.listed else fits[0]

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
        self._require_monotone_curve()
        bands, hazard = self._by_curve(self._band(level)), read_hazard(law)
        for state, band in zip(self._problem.shown, bands, strict=True):
            if self._found.check != "contradicted" and (doubt := self._beyond(band, hazard)):
                warn(for_event(state, doubt) if self._problem.listed else doubt, UserWarning)
        return interval(*np.transpose([self._total(band, hazard) for band in bands]))

    def computeTotalProbabilityEstimate(self, law: ot.Distribution) -> Any:
        """Return the estimate that goes with `computeTotalProbabilityInterval`. No guarantee.

        Beyond the values, the curve is prolonged as a straight line on normal paper.
        """
        hazard = read_hazard(law)

        def total(curve: SmoothCurve) -> float:
            lower, upper = self._total(np.column_stack([curve.estimates] * 2), hazard)
            return min(max(curve.mean(hazard), lower), upper)

        return self._figure_of_each(total)

    def drawConvergence(self, level: float = 0.95, value: float | None = None) -> ot.Graph:
        """Draw the bounds, the band and the estimate at one value against the model calls.

        By default it is the value with the least probability that is proved not to be 0. For a list
        of events it draws only one, which is chosen in the same way and is named in the title.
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
        fragility with a tolerance, the band is no narrower there than the certain bounds. Several
        events are drawn together without their certain bounds, which `getMarginal` can draw. Under
        a condition that depends on the parameter, nothing holds between the values.
        """
        return draw_probabilities(*self._drawn(level))

    def drawReliabilityIndex(self, level: float = 0.95) -> ot.Graph:
        """Draw the same as `drawCurve`, as the generalised reliability index ``-Phi^-1(p)``."""
        return draw_indices(*self._drawn(level))

    def _drawn(self, level: float) -> tuple[tuple[str, str, str], Floats, list[DrawnCurve]]:
        problem, curves = self._problem, []
        nested = problem.question.is_nested(self._found.tolerance)
        tables = self._by_curve(self._band(level)), self._by_curve(self._band_at(0.0))
        for state, smooth, band, bounds in zip(problem.shown, self._smooth, *tables, strict=True):
            band_steps, bound_steps = (
                curve_reading.staircase(rows, problem.rising)[1:-1]
                if problem.has_fixed_condition
                else None
                for rows in (band if nested else bounds, bounds)
            )
            label = problem.state_names(state)[0]
            curves.append(DrawnCurve(label, smooth, (band, band_steps), (bounds, bound_steps)))
        return (problem.title, problem.variable, f"{100 * level:g}% band"), problem.values, curves

    def _require_monotone_curve(self) -> None:
        if not self._problem.has_fixed_condition:
            raise ValueError(
                f"the condition may depend on {self._problem.variable}, so the curve need not be "
                "monotone, and nothing can be read between its values. If it does not depend on "
                "it, write the model as a GreyBoxFunction, whose formulas show that"
            )

    def _event_at(self, value: float | None) -> tuple[int, str]:
        """The place in the question of the event at that value, and its title."""
        problem = self._problem
        events = places = self._by_curve(problem.row_order)
        if value is not None:
            column = int(np.abs(problem.values - finite(value, "value")).argmin())
            if not np.isclose(problem.values[column], value, 1e-6, 0.0):
                raise ValueError(f"value must be one of {problem.values.tolist()}, got {value!r}")
            events = events[:, column]
        events = np.sort(events, axis=None)
        index = int(events[leading(np.array(self._found.rows)[events])])
        ((row, column),) = np.argwhere(places == index)
        title = problem.marginal(problem.shown[row]).title
        return index, f"{title}, at {problem.values[column]:g}"

    def _limit_state(self, value: float | None) -> LimitState:
        if (curves := len(self._problem.shown)) > 1:
            raise ValueError(
                f"this result has {curves} events, each of which fails in its own way: choose one "
                "with getMarginal(index)"
            )
        if (index := self._event_at(value)[0]) not in self._limit_states:
            self._limit_states[index] = LimitState(self._problem, self._found, self._outputs, index)
        return self._limit_states[index]

    @cached_property
    def _limit_states(self) -> dict[int, LimitState]:
        return {}

    def _shaped(self, figures: Sequence[float]) -> ot.Point:
        return ot.Point(np.array(figures)[self._problem.row_order])

    def _per_step(self, table: Floats) -> ot.Sample:
        return ot.Sample(table[:, self._problem.row_order].tolist())

    def _by_curve(self, rows: np.ndarray) -> np.ndarray:
        """Rows that hold the curves end to end, as one table for each curve."""
        return rows.reshape(len(self._problem.shown), -1, *rows.shape[1:])

    def _of_each(self, read: Callable[[SmoothCurve], T]) -> list[T]:
        """Read each estimated curve. For a list of events, an error says which is at fault."""
        self._require_monotone_curve()
        found = []
        for state, curve in zip(self._problem.shown, self._smooth, strict=True):
            try:
                found.append(read(curve))
            except ValueError as error:
                if not self._problem.listed:
                    raise
                advice = "The other events can be read with getMarginal"
                raise ValueError(f"for event {state}, {error}. {advice}") from None
        return found

    def _figure_of_each(self, read: Callable[[SmoothCurve], float]) -> Any:
        figures = self._of_each(read)
        return ot.Point(figures) if self._problem.listed else figures[0]

    @cached_property
    def _final(self) -> Floats:
        """The estimates of each curve in turn, by increasing value."""
        return np.array([each.value for each in self._found.estimates])[self._problem.row_order]

    @cached_property
    def _smooth(self) -> list[SmoothCurve]:
        return [SmoothCurve(self._problem.values, own) for own in self._by_curve(self._final)]

    @cached_property
    def _bands(self) -> dict[float, Floats]:
        return {}

    def _band(self, level: float) -> Floats:
        return self._band_at(0.5 * (1.0 - proper_probability(level, "level")))

    def _band_at(self, risk: float) -> Floats:
        """In the order of `_final`, with that risk on each side. With none, the certain bounds."""
        return self._all_rows(risk)[self._problem.row_order]

    def _all_rows(self, risk: float) -> Floats:
        """The same for every event of the question, shown or not."""
        if risk not in self._bands:
            self._bands[risk] = self._rows(risk)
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
        problem = self._problem
        if problem.listed:
            curves = map(self.getMarginal, range(len(problem.shown)))
            said = joint_statement(problem, [each._curve_statement() for each in curves])
        else:
            said = self._curve_statement()
        columns = list(said.columns)
        for title, rows, _ in self._other_bounds:
            columns.append(intervals_column(title, rows[problem.row_order]))
        columns.sort(key=lambda column: column.title == REMARK)
        return replace(said, columns=columns, run=self._call_rows())

    def _curve_statement(self) -> Statement:
        lower, upper = self._all_rows(0.025)[leading(self._found.rows)].tolist()
        return curve_statement(self._problem, self._found, self._band_at, (lower, upper))

    def _answer_figures(self) -> list[Figure]:
        figures = [
            Figure("The curve. The table of the statement has its figures.", self.drawCurve),
            Figure("The same, as a reliability index.", self.drawReliabilityIndex),
            Figure(CONVERGENCE, self.drawConvergence),
        ]
        if len(self._problem.shown) == 1:
            return [*figures, Figure(IMPORTANCE, self.drawImportanceFactors)]
        return figures + [
            Figure(f"Event {k} alone, with its certain bounds.", self.getMarginal(k).drawCurve)
            for k in range(len(self._problem.shown))
        ]

    def _explanations(self) -> list[Exhibit]:
        exhibits = []
        for curve in map(self.getMarginal, range(len(self._problem.shown))):
            (state,), order = curve._problem.shown, curve._problem.row_order
            (value,) = self._problem.values[order == curve._event_at(None)[0]]
            where = f" of event {state}" * self._problem.listed + f" at {value:g}"
            exhibits.append(importance_exhibit(partial(curve._limit_state, None), where))
        return exhibits

    def _state(self) -> dict[str, Any]:
        problem = self._problem
        return super()._state() | ({} if problem.listed else {"marginal": problem.shown[0]})

    def _restore(self, problem: Any, state: dict[str, Any]) -> None:
        shown = problem.marginal(state["marginal"]) if "marginal" in state else problem
        super()._restore(shown, state)
