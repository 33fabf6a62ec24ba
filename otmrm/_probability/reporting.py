"""The figures that a report gives beside the answer, shared by the results that have them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from .._algorithms.result import interval
from .._algorithms.sequential_result import SequentialResult
from .limit_state import LimitState


class ResultWithLimitState(SequentialResult):
    """The result of a question with one event. A quantile's is the tail beyond its estimate."""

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


def _indices(probabilities: Sequence[float]) -> list[float]:
    return list((-special.ndtri(np.array(probabilities))).tolist())


def _image(probabilities: ot.Interval) -> ot.Interval:
    return interval(
        _indices(probabilities.getUpperBound()), _indices(probabilities.getLowerBound())
    )
