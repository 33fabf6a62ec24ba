"""Choose the calls of a plain model, each of which decides one orthant of its cube."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._measure.arrays import Flags, Floats, Indices, cell_scores, to_cube, to_gaussian
from ..._proof.audit import LOWER, UPPER, Audit, Round
from ..._proof.orthants import Orthants
from ..._proof.proposals import Proposals
from ..._proof.rounding import NEGLIGIBLE_MOVE
from ..._proof.rounds import DENSER
from ..auditor import LARGE_CUT, LATE_WORTH, Search, latest_levels
from ..bounding import bounding_step
from ..early_rounds import is_early
from ..event_guides import Guides
from ..event_shares import wide_event
from ..fitting import unless_it_breaks_down
from ..guide import Guide
from ..round_plan import COUNTING, EVEN_STEP, UNIFORM_SHARE, Density, Pilot
from ..schedule import is_warm, term_weight
from ..targets import events_to_bound
from .cover import MARGIN, Cover, clearance

# These constants were tuned. A call is sought for the earliest `_WINDOW` waiting points. They are
# taken from the earliest `_WITH_COPIES`, once the needless copies of a point are left out.
_WINDOW, _WITH_COPIES = 250, 1000
# A point far from the limit state will be labelled by some call anyway. So a point's worth falls as
# this power of its rank in distance, which is scaled to [0, 1] and offset by `_LEAST_EASE`.
_HARDNESS_POWER, _LEAST_EASE = 0.7, 0.05
# The points on which the volume that an audit step decides is counted.
_POOL = 4000
# A run with an audit makes few draws. The draw of this turn is uniform, so that every estimator has
# at least one that it can use.
_UNIFORM_TURN = 2
# The points that a round may count for each call that it aims at.
_COUNTED_A_CALL = 1000


class PlainSearch(Search[Indices]):
    def __init__(self, guides: Guides, proposals: Proposals) -> None:
        super().__init__(guides, proposals)
        # The cells of the calls under way.
        self._bottoms, self._tops = self.view.awaited

    def draw_term(self) -> bool:
        view, turn, guide = self.view, self.proposals.turn, self.guides[0]
        weight = term_weight(view, turn, view.audits)
        if view.audits and turn == _UNIFORM_TURN and view.question.signed and not view.many_inputs:
            self.proposals.draw_uniformly(weight)
            return True
        if weight:
            self.proposals.draw_with_advice(guide.pool_size, guide.centres, guide.advise, weight)
        return bool(weight)

    def is_auditing(self) -> bool:
        view, turn, guide = self.view, self.proposals.turn, self.guides[0]
        turns = guide.bounding_turns[:1] if guide.lacks_upper_stake() else guide.bounding_turns
        # Steps that only keep the workers busy during the start know too little for a round.
        bounding = not view.many_inputs and (view.starting or turn % 10 in turns)
        return is_warm(view, turn) and not bounding

    def bounding_call(self) -> Floats:
        guide, target = self._bounding_guide(), self.view.target
        side = (
            guide.bounding_side() if target is None else guide.deciding_side(guide.forecast, target)
        )
        aim = guide.aim(side, guide.bounding_latent(side), self.view.tuning.bounding_pools[0])
        guide = guide.aiming(aim.latent, side)
        return guide.view.event.place(bounding_step(guide.view, guide.surrogate, aim, guide.rng))

    def instead_of_a_round(self) -> tuple[Floats | None, bool]:
        guide = self._bounding_guide()
        aim = guide.aim(1, guide.large_cut_latent, _POOL)
        if not len(aim.points):
            return None, False
        trial, guide = replace(aim), guide.aiming(aim.latent, 1)
        point = bounding_step(guide.view, guide.surrogate, trial, guide.rng)
        if trial.weights.sum() > (1.0 - LARGE_CUT) * aim.weights.sum():
            return None, False
        aim.points, aim.weights = trial.points, trial.weights
        return guide.view.event.place(point), True

    def make(self, call: Floats | None) -> None:
        if call is None:
            call = self._bounding_guide().view.any_call(self.guides.rng)
        self.proposals.call(self._expect(call))

    def density(self, pilot: Pilot, stakes: Floats, calls: float) -> Density:
        sampled = stakes * pilot.volumes
        counted = min(COUNTING * sampled[LOWER] * sampled.sum(), _COUNTED_A_CALL * calls)
        counted = max(counted, DENSER * sampled.sum())
        share = 1.0 if pilot.guide.centres is None else UNIFORM_SHARE
        uniform = counted * share / pilot.guide.view.undecided.volume
        return Density(stakes, max(uniform, DENSER * stakes[UPPER]), counted)

    def unlabelled(self, audit: Audit) -> Flags:
        (least, most), levels = audit.ranges, latest_levels(audit).T
        # A quantile's bets are decided well away from its estimate, so a point need only be placed
        # against the levels halfway from the centre to each end. The upper bet stakes nothing on a
        # point beyond the centre of its own round.
        centres = audit.gather(lambda each: np.full(len(each.points), each.centre))
        labelled = least > np.minimum(centres, levels[len(levels) // 4])
        labelled |= (most <= levels[3 * len(levels) // 4]) & audit.gather(_failure_is_enough)
        if len(self._tops):
            labelled[~labelled] = self._will_be_labelled(np.flatnonzero(~labelled))
        return np.where(audit.gather(_needs_its_value), least < most, ~labelled)

    def waiting(self, rows: Indices) -> Indices:
        """Leaves out the copies of a point that another copy will label.

        A point that is safe in one event is safe in those inside it. So the only copies that matter
        are the outermost that are predicted safe, and the innermost that are predicted failed.
        """
        rows, audit, question = rows[:_WITH_COPIES], self.proposals.audit, self.view.question
        if len(rows) < 2:
            return rows
        one, other = _copies(question.events[0].place(audit.points[rows]))
        if len(one):
            safe, events = self._gaps(rows) > 0.0, audit.events[rows]
            inner, outer = events[np.where(safe[one], [one, other], [other, one])]
            needless = (safe[one] == safe[other]) & question.implies[inner, outer]
            rows = np.delete(rows, one[needless])
        return rows[:_WINDOW]

    def label(self, waiting: Indices) -> None:
        audit, first, point = self.proposals.audit, int(waiting[0]), None
        rounded = self.view.rounding.max() > NEGLIGIBLE_MOVE
        # If a point waits in two events, one call at the point gives its side in both, where calls
        # beside it would take two.
        paired = np.isin(np.arange(len(waiting)), _copies(audit.points[waiting])[0])
        paired &= not rounded and not self.view.blind_region
        if paired[0]:
            return self._call_at(first)
        # If a call beside the point has already failed to label it, the surrogate is wrong about
        # that point, so no second one is sought.
        if first not in audit.tried:
            with unless_it_breaks_down():
                point = self._cover(waiting, ~paired)
        guide = self.guides[audit.events[first]]
        if point is None:
            stand_in = stand_ins(guide, audit.points[[first]])[0][0]
            point = stand_in if (stand_in != audit.points[first]).any() else None
        if point is None and rounded:
            # The point itself cannot be called, so the call is made just beyond it.
            way = -1.0 if self._gaps(waiting[:1])[0] > 0.0 else 1.0
            beside = to_cube(to_gaussian(audit.points[first]) + way * clearance(guide.view))
            point = guide.view.event.place(beside)
        if point is None:
            return self._call_at(first)
        return self.proposals.call(self._expect(point), aimed_at=first)

    def _bounding_guide(self) -> Guide:
        return self.guides[wide_event(self.view, self.guides.rng, self._events_to_bound)]

    @cached_property
    def _events_to_bound(self) -> Flags:
        return events_to_bound(self.guides)

    def _call_at(self, row: int) -> None:
        self._expect(self.proposals.audit.points[row])
        self.proposals.call_at(row)

    def _expect(self, point: Floats) -> Floats:
        """Count a point among the calls under way, and return it."""
        bottoms, tops = self.view.cells(point[None])
        self._bottoms, self._tops = (
            np.vstack([self._bottoms, bottoms]),
            np.vstack([self._tops, tops]),
        )
        return point

    def _latents(self, side: int = 0) -> Floats:
        """For each event, the latent value that a call must pass to label points on that side."""
        rounds = enumerate(self.proposals.audit.rounds[-1])
        return np.array([self.guides[k].audit_latent(each.levels, side) for k, each in rounds])

    def _gaps(self, rows: Indices) -> Floats:
        """How far on the safe side of its event's limit state each of these points is predicted."""
        audit = self.proposals.audit
        mean = self.guides.surrogate.mean(self.view.scores(audit.points[rows]))
        return mean - self._latents()[audit.events[rows]]

    def _will_be_labelled(self, rows: Indices) -> Flags:
        """Which of the points the calls under way should label."""
        audit, surrogate, latents = self.proposals.audit, self.guides.surrogate, self._latents()
        predicted = surrogate.mean(cell_scores(self._bottoms, self._tops))
        least, most = Orthants.of(self._bottoms, self._tops, predicted).enclose(audit.points[rows])
        low, high = (
            np.array([surrogate.shifted(each, way * self.view.tolerance) for each in latents])
            for way in (-1.0, 1.0)
        )
        return (least > high[audit.events[rows]]) | (most <= low[audit.events[rows]])

    def _cover(self, waiting: Indices, alike: Flags) -> Floats | None:
        """A call that should label the first point, and many of those that are `alike`."""
        audit, gaps = self.proposals.audit, self._gaps(waiting)
        safe, pieces = gaps > 0.0, self.view.measure.pieces(audit.points[waiting])
        alike &= (
            (safe == safe[0]) & (pieces == pieces[0]) & ~audit.gather(_needs_its_value)[waiting]
        )
        alike &= safe | audit.gather(_failure_is_enough)[waiting]
        if not alike[0]:
            return None
        side = 1 if safe[0] else -1
        index = self._hardest_event(waiting[alike], side)
        guide, alike = self.guides[index], alike & self._easier(side)[audit.events[waiting], index]

        worth = np.linspace(1.0, LATE_WORTH, len(waiting))[alike] * hardness(gaps[alike])
        scores = to_gaussian(audit.points[waiting[alike]])
        aim = guide.aim(side, self._latents(side)[index], _POOL)
        # In an early round the surrogate is too unsure to seek volume beyond the sample's points.
        price = audit.rounds[-1][index].stakes[UPPER if side > 0 else LOWER]
        price = 0.0 if is_early(self.view, audit.rounds[:-1]) else float(price)
        point = Cover(guide.view, guide.surrogate, aim, scores, worth, price).find(guide.rng)
        if point is None:
            return None
        aim.remove(guide.view.cells(point[None])[side < 0][0], failed=side < 0)
        return guide.view.event.place(point)

    def _easier(self, side: int) -> Flags:
        """In which events (rows) a point is on that side whenever it is so in which (columns)."""
        implies = self.view.question.implies
        return implies if side > 0 else implies.T

    def _hardest_event(self, rows: Indices, side: int) -> int:
        """The event in which to cover the first point, by a greedy trial across the events."""
        audit, latents, easier = self.proposals.audit, self._latents(), self._easier(side)
        points, events = side * audit.points[rows], audit.events[rows]
        corner, hardest, left = points[0], events[0], np.arange(1, len(rows))
        while not easier[events[left], hardest].all():
            # For each point, the easiest event that serves both its own and the hardest so far.
            serving = easier[events[left]] & easier[hardest]
            trials = np.where(serving, easier.sum(axis=0), np.inf).argmin(axis=1)
            corners = np.minimum(corner, points[left])
            mean, deviation = self.guides.surrogate.predict(self.view.scores(side * corners))
            room = side * (mean - latents[trials]) - MARGIN * deviation
            room[~serving.any(axis=1)] = -np.inf
            best = int(room.argmax())
            if not room[best] > 0.0:
                break
            corner, hardest = corners[best], trials[best]
            left = left[(room > 0.0) & (np.arange(len(left)) != best)]
        return int(hardest)


def _copies(points: Floats) -> tuple[Indices, Indices]:
    """Every pair of positions that hold the same point, in both orders."""
    labels = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    one, other = np.nonzero((labels[:, None] == labels) & ~np.eye(len(points), dtype=bool))
    return one, other


def hardness(gaps: Floats) -> Floats:
    """Weights of mean 1, which are greater for the points that are nearer to the limit state."""
    ease = (np.abs(gaps).argsort().argsort() + 0.5) / len(gaps)
    weights = (ease + _LEAST_EASE) ** -_HARDNESS_POWER
    return np.asarray(weights / weights.mean())


def stand_ins(guide: Guide, points: Floats) -> tuple[Floats, Flags]:
    """For each point of the cube, a call that should give a value and label it, if there is one.

    That is the point itself outside the blind region. Inside, it is a point beyond the region's
    edge that lies nearer to the limit state, and on the same side of it.
    """
    view, region, found = guide.view, guide.view.blind_region, np.ones(len(points), dtype=bool)
    if region is None:
        return points, found
    calls = view.event.place(points).copy()
    if not (inside := region.holds(scores := to_gaussian(calls))).any():
        return calls, found

    def is_safe(some: Floats) -> Flags:
        return guide.surrogate.mean(view.scores(some)) > guide.latent

    safe = is_safe(calls[inside])
    ways = np.where(safe, -1.0, 1.0)[:, None] * view.measure.movable
    exits, outside = region.exits(scores[inside], ways)
    calls[inside] = np.where(view.measure.movable, to_cube(exits), calls[inside])
    outside[outside] = is_safe(calls[inside][outside]) == safe[outside] if outside.any() else False
    found[inside] = outside
    return calls, found


def _needs_its_value(drawn: Round) -> Flags:
    """The points predicted between a round's levels, of which a bound would not say enough."""
    first = drawn.entries[UPPER, EVEN_STEP]
    return (first > 0) & (first < len(drawn.levels))


def _failure_is_enough(drawn: Round) -> Flags:
    """The points of which the bets need to know no more than that they fail.

    If a quantile's round guessed that a point is safe, its upper bet loses at every threshold that
    the point may be under. Only the value of the point limits that loss.
    """
    return (drawn.entries[UPPER, EVEN_STEP] == 0) | (len(drawn.levels) == 1)
