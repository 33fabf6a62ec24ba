"""The stop rules that depend on what a run has found."""

import math
from dataclasses import dataclass

from .loop import Loop


@dataclass
class Accuracy:
    """What the user asks of a run. A rule that is 0, or None, is off."""

    coefficient_of_variation: float = 0.0
    standard_deviation: float = 0.0
    relative_width: float = 0.0
    absolute_width: float = 0.0
    target: float | None = None

    def reached(self, loop: Loop) -> str | None:
        """The name of a rule that is met."""
        lower, upper = loop.goal.bounds
        if self.target is not None and not lower <= self.target < upper:
            return "target"
        # Between bounds of opposite signs, no relative accuracy is certain.
        allowed = max(self.relative_width * max(lower, -upper), self.absolute_width)
        if allowed > 0.0 and upper - lower <= allowed:
            return "boundsWidth"
        if self.coefficient_of_variation <= 0.0 and self.standard_deviation <= 0.0:
            return None
        estimate = loop.estimate()
        deviation = math.sqrt(estimate.variance) if estimate.settled else math.inf
        if deviation <= self.coefficient_of_variation * abs(estimate.value):
            return "coefficientOfVariation"
        return "standardDeviation" if deviation <= self.standard_deviation else None
