"""One confidence bound from all the evidence of a run: its draws, and its audit."""

from dataclasses import dataclass

import numpy as np

from .audit import LOWER, UPPER, Audit
from .audit_bets import audit_probability_bound, audit_quantile_bound
from .draws import Draws
from .term_bets import probability_bound, quantile_bound


@dataclass(frozen=True)
class Trials:
    """What was drawn at random in a run."""

    draws: Draws
    audit: Audit

    def bound(
        self,
        order: float | None,
        bounds: tuple[float, float],
        side: int,
        risk: float,
        outside: float,
    ) -> float:
        """The `UPPER` or `LOWER` bound on the probability, or on the quantile of that `order`.

        A strategy bets either on its draws or on an audit. A run that has both shares the risk.
        The draws are made in the domain, and the mass `outside` it takes the less favourable side.
        """
        lower, upper = bounds
        found = [upper if side == UPPER else lower]
        if not lower < upper:
            return found[0]
        betted, audited = (self.draws.high > self.draws.low).any(), bool(self.audit.rounds)
        risk /= 1 + (betted and audited)
        if betted and order is None:
            inside = probability_bound(self.draws, (lower, max(upper - outside, lower)), side, risk)
            found.append(inside + outside * (side == UPPER))
        elif betted and order is not None and np.isfinite(upper - lower):
            found.append(
                quantile_bound(self.draws, order - outside * (side == LOWER), bounds, side, risk)
            )
        if audited and order is None:
            found.append(audit_probability_bound(self.audit, bounds, side, risk))
        elif audited and order is not None:
            found.append(audit_quantile_bound(self.audit, order, bounds, side, risk))
        return max(found) if side == LOWER else min(found)
