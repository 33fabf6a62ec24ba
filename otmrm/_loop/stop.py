"""The stop rules that depend on what a run has found. Every event must meet a rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._estimators.volume import Estimate
from .._measure.arrays import Floats
from .._proof.guarantee import guaranteed_bounds, sides_of_target
from .._strategies.base import Priorities, Strategy
from .assembly import tuning_of
from .loop import Loop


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
        certain = widths or (self.target is not None and self.confidence is None)
        return Priorities(self.target, certain, 1.0 - (self.confidence or 1.0))

    def reached(self, loop: Loop, strategy: Strategy) -> str | None:
        """The name of a rule that the result would meet."""
        proof, rows = loop.proof, loop.proof.rows

        def meets(rule: Callable[[Floats], bool], risk: float) -> bool:
            # The interval that is reported holds the estimates, which are slow to compute.
            question, grounds = proof.question, proof.grounds
            if not rule(guaranteed_bounds(question, grounds, risk)):
                return False
            estimates = [each.value for each in loop.conclude(strategy)]
            return rule(guaranteed_bounds(question, grounds, risk, estimates))

        if self._decides(rows):
            return "target"
        if _are_narrow(rows, self.relative_width, self.absolute_width):
            return "boundsWidth"
        if self.confidence is not None and meets(self._decides, 1.0 - self.confidence):
            return "target"
        width, risk = self.interval_width, 0.5 * (1.0 - self.interval_level)
        if width > 0.0 and meets(lambda ends: _are_narrow(ends, width), risk):
            return "intervalWidth"
        if self.coefficient_of_variation <= 0.0 and self.standard_deviation <= 0.0:
            return None
        # The estimates are slow to compute. So that is done at intervals, or when a cheaper
        # estimate suggests that they may be accurate enough.
        period = max(loop.steps // tuning_of(proof).readings, 1)
        due = proof.audit.rounds and not loop.steps % period
        best_case = [Estimate(max(-a, b), 0.25 * (b - a) ** 2, True) for a, b in rows.tolist()]
        if due or any(map(self._accurate, (loop.latest_conclusion, loop.estimates(), best_case))):
            return self._accurate(loop.conclude(strategy))
        return None

    def _decides(self, rows: Floats) -> bool:
        return self.target is not None and all(np.logical_or(*sides_of_target(rows, self.target)))

    def _accurate(self, estimates: list[Estimate]) -> str | None:
        names = list(map(self._rule_met_by, estimates))
        return max(names) if names and all(names) else None

    def _rule_met_by(self, estimate: Estimate) -> str:
        deviation = math.sqrt(estimate.variance) if estimate.settled else math.inf
        if not math.isfinite(deviation):
            return ""
        if deviation <= self.coefficient_of_variation * abs(estimate.value):
            return "coefficientOfVariation"
        return "standardDeviation" if deviation <= self.standard_deviation else ""


def _are_narrow(rows: Floats, relative: float, absolute: float = 0.0) -> bool:
    # Between ends of opposite signs, no relative accuracy is certain.
    return bool(relative or absolute) and all(
        upper - lower <= max(absolute, relative * max(lower, -upper))
        for lower, upper in rows.tolist()
    )
