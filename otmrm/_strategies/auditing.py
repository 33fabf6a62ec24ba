"""Audit steps: calls that label the points of the audit's sample, the earliest first."""

from dataclasses import replace

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, cell_scores, to_cube, to_gaussian
from .._proof.audit import LOWER, UPPER, Audit
from .._proof.enclosure import Enclosure
from .._proof.proposals import Proposals
from .._proof.rounding import NEGLIGIBLE_MOVE
from .base import View
from .bounding import bounding_step
from .cover import Cover, clearance
from .early_rounds import is_early, plan_early_round
from .fitting import unless_it_breaks_down
from .guide import Guide
from .reach import out_of_reach, stand_ins
from .round_plan import EVEN_GRADE, crude_plan, plan_round

# These constants were tuned. A cover is sought among this many of the earliest points.
_WINDOW = 250
# The run may end before the last waiting point matters: it is worth this share of the first.
_LATE_WORTH = 0.4
# A point far from the limit state will be labelled by some call anyway. So its worth falls as this
# power of its rank in distance, between this offset and 1.
_HARDNESS_POWER, _LEAST_EASE = 0.7, 0.05
# The points on which the volume that a call decides is counted.
_POOL = 4000
# No round opens while one call can decide this share of the undecided set.
_WINDFALL = 0.15
# The next estimate of a quantile will differ, so such a call goes this far toward the bound.
_WINDFALL_ASIDE = 0.15


class Auditor:
    """Makes the audit steps of one block. Each leaves fewer points for the next to label."""

    def __init__(self, guide: Guide, proposals: Proposals) -> None:
        self._guide, self._view, self._proposals = guide, guide.view, proposals
        self._bottoms, self._tops = guide.view.awaited

    def step(self) -> None:
        proposals, waiting = self._proposals, self._waiting()
        if not len(waiting) and (windfall := self._windfall()) is not None:
            proposals.call(self._expect(windfall))
            return
        if not len(waiting):
            self._open_round()
            waiting = self._waiting()
        if len(waiting):
            self._label(waiting[:_WINDOW])
        else:
            proposals.call(self._view.undecided.draw(1, self._guide.rng)[0])

    def _open_round(self) -> None:
        early = is_early(self._view, self._proposals.audit.rounds)
        self._proposals.open_round((plan_early_round if early else plan_round)(self._guide))

    def _price(self, bet: int) -> float:
        """The stake of a bet in the latest round."""
        return float(self._proposals.audit.rounds[-1].stakes[bet])

    def _label(self, waiting: Indices) -> None:
        audit, first, point = self._proposals.audit, int(waiting[0]), None
        # A point that one cover has missed is not what the surrogate takes it for.
        if first not in audit.tried:
            with unless_it_breaks_down():
                point = self._cover(waiting)
        if point is None:
            stand_in = stand_ins(self._guide, audit.points[[first]])[0][0]
            point = stand_in if (stand_in != audit.points[first]).any() else None
        if point is None and self._view.blur.max() > NEGLIGIBLE_MOVE:
            # The point itself cannot be called: try beside it, and on its other side if need be.
            point = self._beside(audit.points[first])
        if point is None:
            self._call_at(first)
        else:
            self._proposals.call(self._expect(point), aimed_at=first)

    def _call_at(self, point: int) -> None:
        self._expect(self._proposals.audit.points[point])
        self._proposals.call_at(point)

    def _beside(self, point: Floats) -> Floats:
        scores = to_gaussian(point)
        safe = self._guide.surrogate.mean(scores[None])[0] > self._height()
        return to_cube(scores + clearance(self._view) * (-1.0 if safe else 1.0))

    def _expect(self, point: Floats) -> Floats:
        """Count a point among the calls under way, and return it."""
        bottoms, tops = self._view.cells(point[None])
        self._bottoms = np.vstack([self._bottoms, bottoms])
        self._tops = np.vstack([self._tops, tops])
        return point

    def _height(self, side: int = 0) -> float:
        return self._guide.audit_height(self._proposals.audit.rounds[-1].levels, side)

    def _waiting(self) -> Indices:
        """The points that still need a call, if those under way go as predicted."""
        audit = self._proposals.audit
        if not audit.rounds:
            return np.empty(0, dtype=np.intp)
        (least, most), levels = audit.ranges, audit.rounds[-1].levels
        # A quantile's bets are decided well away from its estimate, so half the way there will do.
        # Nor does a point need a label past the centre of its own round, where the upper bet ends.
        centres = np.repeat([each.centre for each in audit.rounds], np.diff(audit.starts))
        labelled = least > np.minimum(centres, levels[len(levels) // 4])
        labelled |= (most <= levels[3 * len(levels) // 4]) & _failure_is_enough(audit)
        if len(self._tops):
            surrogate, tolerance = self._guide.surrogate, self._view.tolerance
            low, high = (surrogate.shifted(self._height(), way * tolerance) for way in (-1.0, 1.0))
            predicted = surrogate.mean(cell_scores(self._bottoms, self._tops))
            expected = Enclosure.of(self._bottoms, self._tops, predicted)
            labelled |= np.logical_or(*expected.proves(audit.points, (low, high)))
        waiting = np.where(_needs_its_value(audit), least < most, ~labelled)
        waiting[list(audit.spent)] = False
        rows = np.flatnonzero(waiting)
        return rows[~out_of_reach(self._guide, audit.points[rows])]

    def _windfall(self) -> Floats | None:
        guide = self._guide
        height = guide.height + _WINDFALL_ASIDE * (guide.limits[1] - guide.height)
        aim = guide.aim(1, height, _POOL)
        if not len(aim.points):
            return None
        trial = replace(aim)
        point = bounding_step(self._view, guide.surrogate, trial, guide.rng)
        if trial.weights.sum() > (1.0 - _WINDFALL) * aim.weights.sum():
            return None
        aim.points, aim.weights = trial.points, trial.weights
        return point

    def _cover(self, waiting: Indices) -> Floats | None:
        audit, guide = self._proposals.audit, self._guide
        gaps = guide.surrogate.mean(self._view.scores(audit.points[waiting])) - self._height()
        safe = gaps > 0.0
        coverable = ~_needs_its_value(audit)[waiting] & (safe | _failure_is_enough(audit)[waiting])
        if not coverable[0]:
            return None
        pieces = self._view.measure.pieces(audit.points[waiting])
        side, alike = 1 if safe[0] else -1, coverable & (safe == safe[0]) & (pieces == pieces[0])
        worth = np.linspace(1.0, _LATE_WORTH, len(waiting))[alike]
        ease = (np.abs(gaps[alike]).argsort().argsort() + 0.5) / alike.sum()
        hardness = (ease + _LEAST_EASE) ** -_HARDNESS_POWER
        worth *= hardness / hardness.mean()
        scores = to_gaussian(audit.points[waiting[alike]])
        aim = guide.aim(side, self._height(side), _POOL)
        # In an early round the surrogate is too unsure to seek volume beyond the sample's points.
        early = is_early(self._view, audit.rounds[:-1])
        price = 0.0 if early else self._price(UPPER if side > 0 else LOWER)
        cover = Cover(self._view, guide.surrogate, aim, scores, worth, price)
        point = cover.find(scores[0], guide.rng)
        if point is not None:
            aim.remove(self._view.cells(point[None])[side < 0][0], failed=side < 0)
        return point


def crude_step(view: View, proposals: Proposals, rng: np.random.Generator) -> None:
    """Without a surrogate, call the next point of a round that guesses 0: crude Monte Carlo."""
    if not len(_untried(proposals.audit)):
        proposals.open_round(crude_plan(view))
    if len(waiting := _untried(proposals.audit)):
        proposals.call_at(int(waiting[0]))
    else:
        proposals.call(view.undecided.draw(1, rng)[0])


def _untried(audit: Audit) -> Indices:
    least, most = audit.ranges
    return np.setdiff1d(np.flatnonzero((least <= 0.0) & (most > 0.0)), list(audit.tried))


def _needs_its_value(audit: Audit) -> Flags:
    """The points predicted between a round's levels, of which a bound would not say enough."""
    if audit.rounds[0].owners is not None:
        # In a curve's rounds, each point has a single level.
        return np.zeros(len(audit.points), dtype=bool)
    entries = ((each.entries[UPPER, EVEN_GRADE], len(each.levels)) for each in audit.rounds)
    return np.concatenate([(first > 0) & (first < levels) for first, levels in entries])


def _failure_is_enough(audit: Audit) -> Flags:
    """The points of which the bets need to know no more than that they fail.

    If a quantile's round guessed that a point is safe, its upper bet loses at every threshold that
    the point may be under. Only the value of the point limits that loss.
    """
    first = audit.rounds[0]
    if first.owners is not None or len(first.levels) == 1:
        return np.ones(len(audit.points), dtype=bool)
    return np.concatenate([each.entries[UPPER, EVEN_GRADE] == 0 for each in audit.rounds])
