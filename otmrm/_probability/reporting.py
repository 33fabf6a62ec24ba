"""The figures that a report gives beside the answer, shared by the results that have them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from .._algorithms.result import interval
from .._algorithms.sequential_result import SequentialResult
from .._report.contents import Exhibit, Figure
from .limit_state import LimitState

# The captions of graphs in a report.
CONVERGENCE = "How the certain bounds, the interval and the estimate closed in, call by call."
IMPORTANCE = "The importance factors."
_AGAINST_THRESHOLD = "What the same calls say of the probability at other thresholds."
# A report lists the inputs that have the largest factors, up to this number.
_LISTED_FACTORS = 15
# With more inputs, the bounds at other thresholds are wide, and may take a minute to draw.
_SWEPT_INPUTS = 5


class ResultWithLimitState(SequentialResult):
    """The result of a question with one event. A quantile's is the tail beyond its estimate."""

    drawConvergence: Callable[..., ot.Graph]
    drawBoundsAgainstThreshold: Callable[..., ot.Graph]

    def getMeanPointInEventDomain(self) -> ot.PointWithDescription:
        """Return the mean of the inputs given failure. It rests on the surrogate: no guarantee.

        For a quantile, failure is the rarer side of its estimate, here and for the design point.
        """
        return self._limit_state.mean_point()

    def getImportanceFactors(self) -> ot.PointWithDescription:
        """Return the squared direction cosines of the mean point, in the standard space.

        For independent inputs, that is how OpenTURNS defines them for a simulation. Dependent ones
        are decorrelated symmetrically, so that their order plays no part (:ref:`importance`).
        They rest on the surrogate, and are not guaranteed. An input that fails on both sides of a
        turning point may get a factor near 0.
        """
        return self._limit_state.importance_factors()

    def drawImportanceFactors(self) -> ot.Graph:
        """Draw `getImportanceFactors`, as a pie."""
        return self._limit_state.draw_importance_factors(self._problem.title)

    def getDesignPoint(self) -> ot.PointWithDescription:
        """Return the likeliest failure point on the surrogate, in physical units. No guarantee.

        As for FORM, it is the nearest to the origin of the standard space. Where that space would
        depend on the order of the inputs, :ref:`importance` says what replaces it. The evaluations
        never prove the point safe. If there are several, the summary says so and this is one.
        """
        return self._limit_state.design_point()

    def _answer_figures(self) -> list[Figure]:
        swept = self._problem.question.dimension <= _SWEPT_INPUTS and not self._problem.given
        thresholds = Figure(_AGAINST_THRESHOLD, self.drawBoundsAgainstThreshold)
        return [
            Figure(CONVERGENCE, self.drawConvergence),
            *([thresholds] if swept else []),
            Figure(IMPORTANCE, self.drawImportanceFactors),
        ]

    def _explanations(self) -> list[Exhibit]:
        return [importance_exhibit(lambda: self._limit_state, "")]

    @cached_property
    def _limit_state(self) -> LimitState:
        return LimitState(self._problem, self._found, self._outputs, level=self._level())

    def _level(self) -> float | None:
        """The oriented value at the limit state, if the question does not give it."""
        return None


class ResultWithIndices(SequentialResult):
    """The result of a question whose answers are probabilities."""

    def getReliabilityIndex(self) -> Any:
        """Return the generalised reliability index of the estimate, ``-Phi^-1(p)``."""
        return self._shaped(_indices([each.value for each in self._found.estimates]))

    def getReliabilityIndexBounds(self) -> ot.Interval:
        """Return the certain bounds on the generalised reliability index."""
        return _image(self.getBounds())

    def getReliabilityIndexConfidenceInterval(self, level: float = 0.95) -> ot.Interval:
        """Return the image of `getConfidenceInterval`, with the same guarantee."""
        return _image(self.getConfidenceInterval(level))


def importance_exhibit(limit_state: Callable[[], LimitState], where: str) -> Exhibit:
    """The factors and the design point, for a report. `where` is as " at 56", or is empty."""
    try:
        factors, point = limit_state().importance_factors(), limit_state().design_point()
    except ValueError as error:
        return Exhibit(f"There are no importance factors{where}: {error}.", [])
    names, shares = list(factors.getDescription()), np.array(factors)
    order = np.argsort(-shares, kind="stable").tolist()
    rows = [(names[i], f"{shares[i]:.1%}", f"{point[i]:.4g}") for i in order[:_LISTED_FACTORS]]
    if rest := order[_LISTED_FACTORS:]:
        rows.append((f"the other {len(rest)}", f"{shares[rest].sum():.1%}", ""))
    caption = f"The importance factors{where}, and the likeliest point of failure, on a surrogate."
    return Exhibit(caption, [("input", "importance factor", "design point"), *rows])


def _indices(probabilities: Sequence[float]) -> list[float]:
    return list((-special.ndtri(np.array(probabilities))).tolist())


def _image(probabilities: ot.Interval) -> ot.Interval:
    return interval(
        _indices(probabilities.getUpperBound()), _indices(probabilities.getLowerBound())
    )
