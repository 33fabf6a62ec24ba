"""The guided steps of a curve. Each is a step of a probability, in one of its sections."""

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, cell_scores
from .._proof.curve import owners_of
from .._proof.enclosure import Enclosure
from .._proof.proposals import Proposals
from .._proof.rounding import NEGLIGIBLE_MOVE
from .auditing import Auditor
from .base import Strategy, View
from .bounding import bounding_step
from .curve_plan import plan_rounds, wide_section
from .fitting import unless_it_breaks_down
from .grey.curve_search import CurveCodeSearch
from .reach import out_of_reach
from .sections import CurveGuide, SectionGuide

# These constants were tuned. With few inputs, the audit waits this many turns for the surrogate.
_WARM_UP = 10
# The points on which a bounding step counts the volume that it decides.
_AIM_POOL = 4000
# The waiting points that are looked at, with their copies.
_WINDOW = 1000
# A trial cover stays this many predictive deviations from the limit state.
_MARGIN = 1.5


class CurveStrategy(Strategy):
    """What `GuidedStrategy` does for a curve. It makes no estimating steps."""

    def __init__(self, audits: bool) -> None:
        self._audits = audits

    @property
    def audits(self) -> bool:
        return self._audits

    def propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        guide = CurveGuide(view, rng)
        if guide.informed:
            with unless_it_breaks_down():
                if view.grey is not None:
                    CurveCodeSearch(guide, proposals).fill()
                auditor = CurveAuditor(guide, proposals)
                while proposals.room:
                    if view.audits and (proposals.turn >= _WARM_UP or view.many_inputs):
                        auditor.step()
                    else:
                        proposals.call(_bounding_point(guide[wide_section(guide)]))
        while proposals.room:
            index = wide_section(guide)
            point = guide.certain.sets[index].draw(1, rng)[0]
            proposals.call(guide.sections[index].place(point), fallback=guide.informed)


def _bounding_point(guide: SectionGuide) -> Floats:
    view = guide.view
    side = 0 if view.target is None else guide.deciding_side(guide.forecast, view.target)
    aim = guide.aim(side, guide.height, _AIM_POOL)
    return view.section.place(bounding_step(view, guide.surrogate, aim, guide.rng))


class CurveAuditor(Auditor):
    """Each step turns to the section of the earliest waiting point, and labels others too.

    A point that is safe in a section is safe in the earlier ones, so of its copies only two
    matter: the last that is predicted safe, and the first that is predicted failed.
    """

    _guide: SectionGuide

    def __init__(self, curve: CurveGuide, proposals: Proposals) -> None:
        super().__init__(curve[0], proposals)
        self._curve, self._index = curve, 0
        self._bottoms, self._tops = curve.view.awaited

    def _turn_to(self, index: int) -> None:
        self._index, self._guide = index, self._curve[index]
        self._view = self._guide.view

    def _call_at(self, point: int) -> None:
        self._turn_to(int(owners_of(self._proposals.audit)[point]))
        super()._call_at(point)

    def _open_round(self) -> None:
        self._proposals.open_round(*plan_rounds(self._curve))

    def _price(self, bet: int) -> float:
        return float(self._proposals.audit.rounds[-1].stakes[bet, self._index])

    def _windfall(self) -> Floats | None:
        self._turn_to(wide_section(self._curve))
        return super()._windfall()

    def _expect(self, point: Floats) -> Floats:
        point = self._guide.view.section.place(point)
        bottoms, tops = self._curve.view.cells(point[None])
        self._bottoms, self._tops = (
            np.vstack([self._bottoms, bottoms]),
            np.vstack([self._tops, tops]),
        )
        return point

    def _label(self, waiting: Indices) -> None:
        audit = self._proposals.audit
        owners, safe = owners_of(audit)[waiting], self._predicted_safe(waiting)
        # One call gives a point's side of every threshold, where covers would take two.
        paired = (audit.points[waiting[1:]] == audit.points[waiting[:-1]]).all(axis=1)
        paired &= self._view.blur.max() <= NEGLIGIBLE_MOVE and not self._view.blind_region
        if paired[:1].any():
            self._call_at(int(waiting[1]))
            return
        alike = (safe == safe[0]) & ~np.append(paired, False) & ~np.append(False, paired)
        waiting, owners, side = waiting[alike], owners[alike], 1 if safe[0] else -1
        first_try = waiting[0] not in audit.tried
        self._turn_to(self._hardest(waiting, owners, side) if first_try else int(owners[0]))
        super()._label(waiting[side * owners <= side * self._index])

    def _hardest(self, waiting: Indices, owners: Indices, side: int) -> int:
        """The section for a cover of the first point, by a greedy trial across the sections."""
        curve, points = self._curve, side * self._proposals.audit.points[waiting]
        pieces = curve.view.measure.pieces(side * points)
        corner, hardest, left = points[0], side * owners[0], np.flatnonzero(pieces == pieces[0])[1:]
        while len(left):
            corners, sections = (
                np.minimum(corner, points[left]),
                np.maximum(hardest, side * owners[left]),
            )
            mean, deviation = curve.surrogate.predict(curve.view.scores(side * corners))
            room = side * (mean - curve.heights[side * sections]) - _MARGIN * deviation
            best = int(room.argmax())
            if not room[best] > 0.0:
                break
            corner, hardest = corners[best], sections[best]
            left = left[(room > 0.0) & (np.arange(len(left)) != best)]
        return int(side * hardest)

    def _waiting(self) -> Indices:
        audit, curve = self._proposals.audit, self._curve
        if not audit.rounds:
            return np.empty(0, dtype=np.intp)
        (least, most), owners = audit.ranges, owners_of(audit)
        levels = audit.rounds[-1].levels[owners]
        unlabelled = (least <= levels) & (most > levels)
        unlabelled[list(audit.spent)] = False
        rows = np.flatnonzero(unlabelled)
        if len(self._tops):
            rows = rows[~self._awaited(rows, owners[rows])]
        for index in np.unique(owners[rows]).tolist() if curve.view.blind_region else ():
            own = np.flatnonzero(owners[rows] == index)
            rows = np.delete(rows, own[out_of_reach(curve[index], audit.points[rows[own]])])
        rows = rows[:_WINDOW]
        if len(rows) < 2:
            return rows
        safe, points = self._predicted_safe(rows), curve.sections[0].place(audit.points[rows])
        alike = (points[1:] == points[:-1]).all(axis=1) & (safe[1:] == safe[:-1])
        return rows[~np.where(safe, np.append(alike, False), np.append(False, alike))]

    def _awaited(self, rows: Indices, owners: Indices) -> Flags:
        """Which of the points the calls under way should label."""
        surrogate, tolerance = self._curve.surrogate, self._view.tolerance
        predicted = surrogate.mean(cell_scores(self._bottoms, self._tops))
        expected = Enclosure.of(self._bottoms, self._tops, predicted)
        least, most = expected.enclose(self._proposals.audit.points[rows])
        low, high = (
            np.array([surrogate.shifted(each, way * tolerance) for each in self._curve.heights])
            for way in (-1.0, 1.0)
        )
        return (least > high[owners]) | (most <= low[owners])

    def _predicted_safe(self, rows: Indices) -> Flags:
        audit, curve = self._proposals.audit, self._curve
        mean = curve.surrogate.mean(curve.view.scores(audit.points[rows]))
        return mean > curve.heights[owners_of(audit)[rows]]
