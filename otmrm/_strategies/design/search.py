"""Label the audit of a plain model's design value. The constants were tuned.

A call shows one side at one value of the parameter. So each point of the audit is placed at the
value where its side is needed, and calls are then sought in the whole cube, as for a probability.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._measure.arrays import Flags, Floats, Indices, cell_scores, to_cube, to_gaussian
from ..._proof.audit import LOWER, UPPER, Audit
from ..._proof.orthants import Orthants
from ..._proof.parameter_grid import ParameterGrid
from ..auditor import LATE_WORTH
from ..fitting import unless_it_breaks_down
from ..goals import Needs
from ..plain.cover import Cover, clearance
from ..plain.search import PlainSearch, hardness, stand_ins
from ..round_plan import Density, Pilot

# A call is sought for so many of the earliest goals.
_WINDOW = 250
# The levels of later rounds will differ. So a point is placed at a harder level than it needs, if
# it is predicted to pass that by `_SPARE` predictive deviations and `_LEAST_ROOM` of the inputs'.
_SPARE, _LEAST_ROOM = 2.5, 0.03
# The points on which the volume that a call decides is counted.
_POOL = 4000


@dataclass(frozen=True)
class PlacedPoints:
    """Points of the audit, each with the parameter at the value where its side is needed."""

    rows: Indices
    sides: Floats
    points: Floats

    def __len__(self) -> int:
        return len(self.rows)


class PlainDesignSearch(PlainSearch):
    def density(self, pilot: Pilot, stakes: Floats, calls: float) -> Density:
        # The count must be as sharp for an upper bet alone as for a lower one of the same stake.
        both = np.array([stakes[UPPER], stakes.max()])
        return super().density(pilot, both, calls)._replace(stakes=stakes)

    def unlabelled(self, audit: Audit) -> Flags:
        return Needs.of(audit, self.view.question).lacking(audit.ranges)

    def waiting(self, rows: Indices) -> PlacedPoints:  # type: ignore[override]
        audit, guide = self.proposals.audit, self.guides[0]
        if not len(rows):
            return PlacedPoints(rows, np.empty(0), np.empty(0))
        needs, ranges = Needs.of(audit, self.view.question).among(rows), self._expected_ranges(rows)
        surrogate, points = guide.surrogate, audit.points[rows]
        mean = surrogate.mean(guide.view.scores(points))
        provable = surrogate.value(mean - guide.blur), surrogate.value(mean + guide.blur)
        chosen, columns, needed = needs.unmet(ranges, provable, _WINDOW)
        if not len(chosen):
            return PlacedPoints(chosen, np.empty(0), np.empty(0))

        sides = 1.0 - 2.0 * columns
        deviations = surrogate.predict(guide.view.scores(points[chosen]))[1]
        aims = np.where(sides > 0.0, self._latents(1)[0], self._latents(-1)[0])
        room = sides * (mean[chosen] - aims) - guide.blur - _SPARE * deviations
        tried = np.isin(rows[chosen], list(audit.tried))
        harder = (room > _LEAST_ROOM * surrogate.steepness) & ~tried
        thresholds = np.where(harder, surrogate.value(aims), needed)
        points = self._placed(audit.points[rows[chosen]], thresholds, sides)
        return PlacedPoints(rows[chosen], sides, points)

    def label(self, waiting: PlacedPoints) -> None:  # type: ignore[override]
        first, side, point = int(waiting.rows[0]), int(waiting.sides[0]), None
        if first not in self.proposals.audit.tried:
            with unless_it_breaks_down():
                point = self._covering(waiting, side)
        if point is None:
            # Only the orthant of a call labels a point, so the call lies just beyond the point.
            point = to_cube(to_gaussian(waiting.points[0]) - side * clearance(self.view))
            guide, grid = self.guides[0], self._grid
            guide = guide.aiming(float(-to_gaussian(point[grid.axis])), side)
            if self.view.blind_region and self.view.blind_region.holds(to_gaussian(point[None]))[0]:
                point = stand_ins(guide, point[None])[0][0]
        self.proposals.call(self._expect(point), aimed_at=first)

    @property
    def _grid(self) -> ParameterGrid:
        grid = self.view.volume.event.grid
        assert grid
        return grid

    def _placed(self, points: Floats, thresholds: Floats | float, sides: Floats | float) -> Floats:
        points, grid = points.copy(), self._grid
        points[:, grid.axis] = grid.places[grid.positions(thresholds, sides)]
        return points

    def _limit(self) -> float:
        return float(self.guides.surrogate.latent(self.view.limit_value))

    def _expected_ranges(self, rows: Indices) -> tuple[Floats, Floats]:
        """The ranges of the critical values, if the calls under way go as predicted."""
        audit = self.proposals.audit
        least, most = (ends[rows] for ends in audit.ranges)
        if len(self._tops):
            gaps = (
                self.guides.surrogate.mean(cell_scores(self._bottoms, self._tops)) - self._limit()
            )
            calls = self.view.volume.event.orthants(Orthants.of(self._bottoms, self._tops, gaps))
            low, high = calls.enclose(audit.points[rows])
            least, most = np.maximum(least, low), np.minimum(most, high)
        return least, most

    def _covering(self, waiting: PlacedPoints, side: int) -> Floats | None:
        """A call that should prove the side of the first point, and of many others."""
        guide, margin, limit = self.guides[0], self.guides.surrogate, self._limit()
        pieces, audit = self.view.measure.pieces(waiting.points), self.proposals.audit
        alike = (waiting.sides == side) & (pieces == pieces[0])
        gaps = margin.mean(self.view.scores(waiting.points[alike])) - limit
        worth = np.linspace(1.0, LATE_WORTH, len(waiting))[alike] * hardness(gaps)
        aim = guide.aim(side, self._latents(side)[0], _POOL)
        placed = self._placed(aim.points, guide.level_at(aim.latent), side)
        price = float(audit.rounds[-1][0].stakes[UPPER if side > 0 else LOWER])
        whole, scores = (
            replace(aim, latent=limit, points=placed),
            to_gaussian(waiting.points[alike]),
        )
        point = Cover(self.view, margin, whole, scores, worth, price).find(guide.rng)
        if point is not None:
            aim.remove(guide.view.cells(point[None])[side < 0][0], failed=side < 0)
        return point
