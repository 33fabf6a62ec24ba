"""The steps of a curve on a grey box, where one call meets demands from all the sections."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..._measure.arrays import Floats, Indices
from ..._proof.audit import LOWER, UPPER
from ..._proof.curve import owners_of
from ..._proof.grey.bounds import SurveyedBounds
from ..._proof.proposals import Proposals
from ..curve_plan import bounding_weights, plan_rounds
from ..guides import ProbabilityGuide
from ..reach import blind_inputs
from ..sections import CurveGuide
from .demands import Demands, demands_of
from .search import DEMANDING, LATE_WORTH, WINDOW, CodeSearch

# The points that stand for what is open, in all the sections together. It was tuned.
_POOL = 2000


class CurveCodeSearch(CodeSearch):
    """Each point is to be proved on one side of the level of its own section."""

    def __init__(self, curve: CurveGuide, proposals: Proposals) -> None:
        self._curve, self._weights = curve, bounding_weights(curve)
        self._levels = np.array([section.level for section in curve.sections])
        super().__init__(ProbabilityGuide(curve.view, curve.surrogate, curve.rng), proposals)

    def _open_round(self) -> None:
        self._proposals.open_round(*plan_rounds(self._curve))

    def _priced(self, demands: Demands) -> Floats:
        bets, sections = np.where(demands.sides > 0.0, UPPER, LOWER), demands.owners
        stakes = self._proposals.audit.rounds[-1].stakes[bets, sections]
        return stakes * demands.worth / self._weights[sections]

    def _waiting(self) -> Demands:
        audit, space = self._proposals.audit, self._formulas.space
        rows = owners = np.empty(0, dtype=np.intp)
        points = np.empty((0, space.measure.dimension))
        if audit.rounds:
            points, owners, (least, most) = audit.points, owners_of(audit), audit.ranges
            unlabelled = (least <= self._levels[owners]) & (most > self._levels[owners])
            unlabelled[list(audit.spent)] = False
            rows = np.flatnonzero(unlabelled)
        inputs = space.physical(points[rows])
        kept = self._still_open(inputs, owners[rows])[:WINDOW]
        worth = np.linspace(1.0, LATE_WORTH, len(kept))
        found = self._demands(inputs[kept], owners[rows[kept]], worth)
        return replace(found, owners=rows[kept][found.owners])

    def _open(self) -> Demands:
        """The owner of each demand is its section."""
        inputs, volumes, sections = cast(Any, self._pool)
        kept = self._still_open(inputs, sections)
        worth = volumes[kept] * self._weights[sections[kept]]
        found = self._demands(inputs[kept], sections[kept], worth)
        return replace(found, owners=sections[kept][found.owners])

    def _draw_pool(self, rng: np.random.Generator) -> Any:
        """Inputs from the samples that the sections lend, their volumes, and their sections."""
        parts = [(np.empty((0, len(self._formulas.space.signs))), np.empty(0), np.empty(0, int))]
        live = np.flatnonzero(self._weights)
        for index in live.tolist():
            if lent := cast(SurveyedBounds, self._curve.certain.parts[index]).lent:
                inputs = rng.permutation(lent.inputs)[: _POOL // len(live)]
                volume = len(lent.inputs) / max(len(inputs), 1) / lent.intensity
                parts.append((inputs, np.full(len(inputs), volume), np.full(len(inputs), index)))
        inputs, volumes, sections = map(np.concatenate, zip(*parts, strict=True))
        rows = rng.permutation(self._still_open(inputs, sections))
        kept = rows[:DEMANDING]
        return inputs[kept], volumes[kept] * len(rows) / max(len(kept), 1), sections[kept]

    def _still_open(self, inputs: Floats, sections: Indices) -> Indices:
        """The rows that a call could decide, and that those under way will not."""
        (least, most), levels = self._expected.at(inputs), self._levels[sections]
        rows = np.flatnonzero((least <= levels) & (most > levels))
        return rows[~blind_inputs(self._view, inputs[rows])]

    def _demands(self, inputs: Floats, sections: Indices, worth: Floats) -> Demands:
        levels = self._levels[sections]
        sides = np.where(self._surrogate.at(inputs) > levels, 1.0, -1.0)
        return demands_of(self._expected, self._surrogate, inputs, sides, levels, worth)
