"""The stop rules that depend on what a run has found."""

import math
from dataclasses import dataclass

from .._estimators.volume import Estimate
from .._proof.bounds import Bounds
from .._strategies.base import Priorities, Strategy
from .loop import Loop

# An estimate that is slow to compute is read this many times while the run doubles.
_READINGS = 20


@dataclass
class Accuracy:
    """What the user asks of a run. A rule that is 0, or None, is off."""

    coefficient_of_variation: float = 0.0
    standard_deviation: float = 0.0
    relative_width: float = 0.0
    absolute_width: float = 0.0
    target: float | None = None
    # The confidence with which to decide the target; None for certainty.
    confidence: float | None = None
    interval_width: float = 0.0
    interval_level: float = 0.95

    @property
    def priorities(self) -> Priorities:
        widths = self.relative_width > 0.0 or self.absolute_width > 0.0
        return Priorities(
            self.target, widths or (self.target is not None and self.confidence is None)
        )

    def reached(self, loop: Loop, strategy: Strategy) -> str | None:
        """The name of a rule that the result would meet."""
        bounds = loop.proof.bounds
        if self.target is not None and self._decides(bounds):
            return "target"
        if is_narrow(bounds, self.relative_width, self.absolute_width):
            return "boundsWidth"
        if self.target is not None and self.confidence is not None:
            ends = loop.proof.interval(1.0 - self.confidence)
            if self._decides(ends) and self._decides(widened(ends, loop.conclude(strategy).value)):
                return "target"
        if (width := self.interval_width) > 0.0:
            ends = loop.proof.interval(0.5 * (1.0 - self.interval_level))
            if is_narrow(ends, width) and is_narrow(
                widened(ends, loop.conclude(strategy).value), width
            ):
                return "intervalWidth"
        if self.coefficient_of_variation <= 0.0 and self.standard_deviation <= 0.0:
            return None
        # The reported estimate is slow to compute, so it waits for a sign that it may do.
        best_case = Estimate(max(map(abs, bounds)), 0.25 * (bounds[1] - bounds[0]) ** 2, True)
        due = loop.proof.audit.rounds and not loop.steps % max(loop.steps // _READINGS, 1)
        signs = loop.latest_conclusion, loop.estimate(), best_case
        if due or any(self._accurate(sign) for sign in signs if sign):
            return self._accurate(loop.conclude(strategy))
        return None

    def _decides(self, ends: Bounds) -> bool:
        assert self.target is not None
        return not ends[0] <= self.target < ends[1]

    def _accurate(self, estimate: Estimate) -> str | None:
        deviation = math.sqrt(estimate.variance) if estimate.settled else math.inf
        if not math.isfinite(deviation):
            return None
        if deviation <= self.coefficient_of_variation * abs(estimate.value):
            return "coefficientOfVariation"
        return "standardDeviation" if deviation <= self.standard_deviation else None


def widened(ends: Bounds, estimate: float) -> Bounds:
    """A wider interval is as valid, and one that left out the estimate would puzzle."""
    return min(ends[0], estimate), max(ends[1], estimate)


def is_narrow(ends: Bounds, relative: float, absolute: float = 0.0) -> bool:
    # Between ends of opposite signs, no relative accuracy is certain.
    allowed = max(relative * max(ends[0], -ends[1]), absolute)
    return allowed > 0.0 and ends[1] - ends[0] <= allowed
