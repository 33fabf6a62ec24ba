"""What the probability and quantile results share."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from .._evaluation.monotonicity import Check, Evidence
from .._geometry.arrays import Floats
from .._graphs import curves
from .._graphs.design import draw_design
from .._loop.goals import Bounds, Quantity
from .._problem.arguments import proper_probability
from .._problem.cube import Cube
from .display import Rows, interval_text
from .findings import Findings
from .result import Result, interval

# Intervals are drawn at this many steps at most.
_DRAWN_STEPS = 60
_USELESS_RATIO = 100.0


class SequentialResult(Result):
    _found: Findings
    _found_class = Findings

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
        found = self._found
        return interval(*self._interval(len(found.steps) - 1, proper_probability(level, "level")))

    def getLowerBoundPerStep(self) -> ot.Point:
        """Return the lower bound after each block."""
        return ot.Point([step.lower for step in self._found.steps])

    def getUpperBoundPerStep(self) -> ot.Point:
        """Return the upper bound after each block."""
        return ot.Point([step.upper for step in self._found.steps])

    def getCallsNumberPerStep(self) -> ot.Point:
        """Return the number of model calls made after each block."""
        return ot.Point([step.calls for step in self._found.steps])

    def areBoundsExact(self) -> bool:
        """Return False if the cap on boxes made the bounds looser than the evaluations allow."""
        return self._found.exact

    def drawDesign(self) -> ot.Graph:
        """Draw the evaluations: with the regions that they decide for two inputs, else in pairs."""
        found, problem = self._found, self._problem
        window = (0.0, 0.0)
        labels = ("failed", "safe", "undecided")
        if problem.quantity.level is not None:
            window = problem.quantity.mirror(found.bounds)
            sides = ("under the quantile", "over the quantile")
            labels = (*(sides[::-1] if problem.quantity.mirrored else sides), "undecided")
        return draw_design(problem, found.inputs, self._outputs, window, labels)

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
        _, lower, upper, draws, estimator = found.steps[index]
        return self._problem.quantity.estimate(found.draws[:draws], estimator, (lower, upper)).value

    def _interval(self, index: int, level: float) -> Bounds:
        step = self._found.steps[index]
        draws = self._found.draws[: step.draws]
        lower, upper = self._problem.quantity.interval(draws, (step.lower, step.upper), level)
        # A wider interval is as valid, and one that left out the estimate would puzzle.
        estimate = self._estimate(index)
        return min(lower, estimate), max(upper, estimate)

    def _drawn_steps(self) -> list[int]:
        last = len(self._found.steps) - 1
        return np.unique(np.linspace(0, last, _DRAWN_STEPS).round()).astype(int).tolist()

    def _draw_convergence(self, level: float, title: str, others: dict[str, Any]) -> ot.Graph:
        steps, drawn = self._found.steps, self._drawn_steps()
        level = proper_probability(level, "level")
        estimates = [self._estimate(i) if steps[i].draws else np.nan for i in drawn]
        return curves.convergence(
            self._problem.question,
            title,
            np.array([step[:3] for step in steps]),
            np.array([(steps[i].calls, *self._interval(i, level)) for i in drawn]),
            f"{100 * level:g}% interval",
            {"estimate": estimates, **others},
        )

    def _bounds_under(self, cube: Cube, quantity: Quantity, values: Floats) -> ot.Interval:
        goal = quantity.goal(cube.measure, self._found.cap)
        if len(values) and self._found.check != "failed":
            goal.add(*cube.corners(self._found.inputs), values)
        return interval(*goal.bounds)

    def _require_monotone_function(self) -> None:
        """Bounds at other thresholds need more than a monotone event."""
        if self._found.check in ("off", "failed"):
            values = self._problem.orient(self._outputs)
            evidence = Evidence(self._found.inputs, values, self._found.outputs)
            if found := Check().find(evidence, self._problem.cube.signs, 0.0):
                raise found.error(self._problem.model)

    def _summary(self) -> tuple[Rows, list[str]]:
        found = self._found
        rows = [
            ("95% interval", interval_text(*self._interval(len(found.steps) - 1, 0.95))),
            ("estimate", f"{found.estimate.value:.5g}"),
            ("coefficient of variation", f"{100 * self.getCoefficientOfVariation():.3g}%"),
            *self._other_estimates(),
        ]
        if found.target is not None:
            rows.append(("target", _verdict(found.target, *found.bounds)))
        return self._rows([*rows, ("strategy", found.strategy)]), self._notes()

    def _other_estimates(self) -> Rows:
        return []

    def _notes(self) -> list[str]:
        found = self._found
        lower, upper = found.bounds
        if found.check == "failed":
            return ["The evaluations contradict the directions, so nothing is known."]
        notes = []
        if not len(found.draws.answered) and lower < upper:
            notes.append("No random draw was made: the estimate is a guess between the bounds.")
        elif lower >= 0.0 and upper > _USELESS_RATIO * lower and found.estimate.value > 0.0:
            notes.append(
                "The bounds are uninformative: certain, but more than a factor of 100 apart, as is "
                "usual from about eight inputs. The estimate can still be good, but only its "
                "coefficient of variation says so, and that is no guarantee."
            )
        if found.skipped:
            notes.append(
                f"{found.skipped} points were skipped because the model gave no value there. The "
                "bounds and the interval hold, but the estimate may be biased."
            )
        if not found.exact:
            notes.append(
                "The cap on boxes was reached: the bounds are certain, and somewhat looser than "
                "the evaluations allow."
            )
        if found.unmoved:
            notes.append(f"The direction check has not moved {', '.join(found.unmoved)}.")
        return [*notes, found.inaccuracy] if found.inaccuracy else notes


def _verdict(target: float, lower: float, upper: float) -> str:
    if lower <= target < upper:
        return f"{target:g} is between the bounds: not decided"
    return f"proved {'<=' if upper <= target else '>'} {target:g}"
