"""The estimates of a curve, each made as that of an audited probability."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from .._estimators.best import reconciled
from .._estimators.volume import Estimate, audit_estimate, is_settled
from .._measure.arrays import Floats
from .._proof.curve import Curve
from .base import View
from .fitting import unless_it_breaks_down
from .reach import blind_variance
from .sections import CurveGuide
from .surrogate_estimate import surrogate_estimate


def section_estimates(
    view: View, allowed: Floats, rng: np.random.Generator
) -> list[Estimate | None]:
    """One for each row of the `allowed` band; None where there is no surrogate and no sample."""
    # Each section counts on as many points as a run with its share of the calls would.
    guide = CurveGuide(replace(view, turn=view.turn // len(allowed)), rng)
    return [_estimate(guide, index, row) for index, row in enumerate(allowed)]


def _estimate(guide: CurveGuide, index: int, allowed: Floats) -> Estimate | None:
    view, best, settled = guide.view, None, False
    if view.audit.rounds:
        audit = cast(Curve, view.quantity).audit_of(view.audit, index)
        failed, safe = audit.ranges[1] <= 0.0, audit.ranges[0] > 0.0
        best, settled = audit_estimate(audit), is_settled(failed[failed | safe])
    if guide.informed and not guide.certain.closed[index]:
        with unless_it_breaks_down():
            counted = surrogate_estimate(guide[index])
            if math.isfinite(counted.value):
                best = reconciled(counted, best, (allowed[0], allowed[1]))
            if best and view.blind_region:
                best = replace(best, variance=best.variance + blind_variance(guide[index]))
    return best and replace(best, settled=settled)
