"""The loop of a curve, and its stop rules, each of which every section must meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from .._estimators.best import within_bounds
from .._estimators.volume import Estimate
from .._measure.arrays import Floats
from .._proof.blocks import Block
from .._proof.bounds import Bounds
from .._proof.curve import Curve, CurveBounds
from .._strategies.base import Priorities, Strategy
from .._strategies.curve_estimate import section_estimates
from .._strategies.curve_steps import CurveStrategy
from .loop import BELYING_RISK, Loop
from .stop import Accuracy, is_narrow

_STRATEGIES = {audits: CurveStrategy(audits) for audits in (True, False)}
# The estimates are slow to compute, and are read this many times while the run doubles.
_READINGS = 4


class CurveLoop(Loop):
    """Its rows, and its estimates, are in the order of the sections."""

    _estimates: tuple[object, list[Estimate]] | None = None

    @property
    def curve(self) -> Curve:
        return cast(Curve, self.proof.quantity)

    @property
    def rows(self) -> Floats:
        """The certain bounds."""
        return cast(CurveBounds, self.proof.certain).rows

    def band(self, risk: float) -> Floats:
        return self.curve.band(self.proof.audit, self.rows, risk, self.design.tolerance)

    def propose(self, size: int, strategy: Strategy, priorities: Priorities) -> Block:
        return super().propose(size, _STRATEGIES[strategy.audits], priorities)

    def conclude(self, strategy: Strategy) -> Estimate:
        return self.estimates()[cast(CurveBounds, self.proof.certain).leading]

    def estimates(self) -> list[Estimate]:
        """They lie inside the bounds, and never decrease."""
        proof, rows = self.proof, self.rows
        state = len(self.design.seen), len(self.design), proof.turn, len(proof.open_blocks)
        if self._estimates is None or self._estimates[0] != state:
            found = section_estimates(self.view(), self.band(BELYING_RISK), self._generators(1)[1])
            inside = [
                (row[0], max(row[1] - proof.measure.outside, row[0])) for row in rows.tolist()
            ]
            own = [within_bounds(each, *ends) for each, ends in zip(found, inside, strict=True)]
            # Sorting brings estimates no further from an increasing curve, and keeps the bounds.
            self._estimates = state, sorted(own, key=lambda each: each.value)
        return self._estimates[1]


def holding(band: Floats, estimates: list[Estimate]) -> Floats:
    """The band, widened to hold the estimates."""
    values = [each.value for each in estimates]
    return np.column_stack([np.minimum(band[:, 0], values), np.maximum(band[:, 1], values)])


@dataclass
class CurveAccuracy(Accuracy):
    def reached(self, loop: Loop, strategy: Strategy) -> str | None:
        loop = cast(CurveLoop, loop)
        rows = loop.rows.tolist()
        if self.target is not None and all(map(self._decides, rows)):
            return "target"
        widths = self.relative_width, self.absolute_width
        if any(widths) and all(_is_narrow(row, *widths) for row in rows):
            return "boundsWidth"
        confidence, width = self.confidence, self.interval_width
        if confidence is not None and _band_meets(loop, 1.0 - confidence, self._decides):
            return "target"
        risk = 0.5 * (1.0 - self.interval_level)
        if width > 0.0 and _band_meets(loop, risk, partial(_is_narrow, relative=width)):
            return "intervalWidth"
        asked = self.coefficient_of_variation > 0.0 or self.standard_deviation > 0.0
        if asked and loop.proof.audit.rounds and _is_due(loop.steps):
            names = list(map(self._accurate, loop.estimates()))
            return max(cast(list[str], names)) if all(names) else None
        return None


def _is_narrow(row: Bounds, relative: float, absolute: float = 0.0) -> bool:
    return row[0] == row[1] or is_narrow(row, relative, absolute)


def _band_meets(loop: CurveLoop, risk: float, rule: Callable[[Bounds], bool]) -> bool:
    band = loop.band(risk)
    return all(map(rule, band.tolist())) and all(
        map(rule, holding(band, loop.estimates()).tolist())
    )


def _is_due(steps: int) -> bool:
    return not steps % max(2 ** (steps.bit_length() - 1) // _READINGS, 1)
