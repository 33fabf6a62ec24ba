"""Audit steps: calls that label the points of the audit's sample, the earliest first."""

from dataclasses import replace

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, to_cube, to_gaussian
from .._proof.audit import LOWER, NEGLIGIBLE_MOVE, UPPER, Audit
from .._proof.dominance import above_any, below_any
from .base import Proposal
from .bounding import bounding_step
from .cover import Cover, clearance
from .outlook import Outlook, unless_it_fails
from .rounds import EVEN_GRADE, open_round

# A cover is sought among this many of the earliest points.
_WINDOW = 250
# The run may end before the last waiting point matters: it is worth this share of the first.
_LATE_WORTH = 0.4
# Volume is worth this share of the points that the present round would put in it.
_PRICE = 1.0
_POOL = 4000
# No round opens while one call can decide this share of the undecided set.
_WINDFALL = 0.15
# The next estimate of a quantile will differ, and a call must be beyond it to be of use then:
# a cover by this many levels, and a windfall by this share of the way to the bound.
_LEVELS_ASIDE, _WINDFALL_ASIDE = 2, 0.15


class Auditor:
    """Makes the audit steps of one block. Each leaves fewer points for the next to label."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook, self._view = outlook, outlook.view
        self._audit = outlook.view.audit
        self._bottoms, self._tops = outlook.view.awaited

    def step(self, turn: int) -> Proposal:
        opened, waiting = None, self._waiting()
        if not len(waiting):
            if (windfall := self._windfall()) is not None:
                return self._expect(Proposal(windfall))
            opened = open_round(self._outlook, turn)
            self._audit = self._audit.opened(opened)
        # A round that is drawn must be recorded: to discard it for its points would bias the bets.
        with unless_it_fails():
            waiting = self._waiting() if opened else waiting
            if len(waiting):
                return replace(self._label(waiting[:_WINDOW]), opens=opened)
        return Proposal(self._view.undecided.draw(1, self._outlook.rng)[0], opens=opened)

    def _label(self, waiting: Indices) -> Proposal:
        first, point = int(waiting[0]), None
        fresh = first not in self._audit.tried
        # A point that one cover has failed to label is not what the surrogate takes it for.
        if fresh:
            with unless_it_fails():
                point = self._cover(waiting)
        direct = point is None
        if direct and self._view.blur.max() > NEGLIGIBLE_MOVE:
            # The point itself cannot be called: try beside it, and on its other side if need be.
            point, direct = self._beside(self._audit.points[first]), not fresh
        attempt = self._audit.attempt_at(first, direct)
        self._audit = self._audit.attempting(attempt)
        point = self._audit.points[first] if point is None else point
        return self._expect(Proposal(point, audited=attempt))

    def _beside(self, point: Floats) -> Floats:
        scores = to_gaussian(point)
        safe = self._outlook.surrogate.mean(scores[None])[0] > self._height()
        return to_cube(scores + clearance(self._view) * (-1.0 if safe else 1.0))

    def _expect(self, proposal: Proposal) -> Proposal:
        bottoms, tops = self._view.cells(proposal.point[None])
        self._bottoms, self._tops = (
            np.vstack([self._bottoms, bottoms]),
            np.vstack([self._tops, tops]),
        )
        return proposal

    def _height(self, side: int = 0) -> float:
        """The limit state, or for a quantile a level just to one side of its estimate."""
        if self._view.order is None:
            return self._outlook.height
        levels = self._audit.rounds[-1].levels
        return float(
            self._outlook.surrogate.height(levels[len(levels) // 2 + _LEVELS_ASIDE * side])
        )

    def _waiting(self) -> Indices:
        """The points that still need a call, if those under way go as predicted."""
        audit = self._audit
        if not audit.rounds:
            return np.empty(0, dtype=np.intp)
        (least, most), levels = audit.ranges, audit.rounds[-1].levels
        # A quantile's bets are decided well away from its estimate, so half the way there will do.
        labelled = (least > levels[len(levels) // 4]) | (most <= levels[3 * len(levels) // 4])
        if len(self._tops):
            middles = to_gaussian(0.5 * (self._bottoms + self._tops))
            surrogate, tolerance = self._outlook.surrogate, self._view.tolerance
            low, high = (surrogate.shifted(self._height(), way * tolerance) for way in (-1.0, 1.0))
            predicted = surrogate.mean(middles)
            labelled |= above_any(audit.points, self._bottoms[predicted > high])
            labelled |= below_any(audit.points, self._tops[predicted <= low])
        waiting = np.where(_needs_its_value(audit), least < most, ~labelled)
        waiting[list(audit.called)] = False
        return np.flatnonzero(waiting)

    def _windfall(self) -> Floats | None:
        outlook = self._outlook
        height = outlook.height + _WINDFALL_ASIDE * (outlook.limits[1] - outlook.height)
        aim = outlook.aim(1, height, _POOL)
        if not len(aim.points):
            return None
        trial = replace(aim)
        point = bounding_step(self._view, outlook.surrogate, trial, outlook.rng)
        if trial.weights.sum() > (1.0 - _WINDFALL) * aim.weights.sum():
            return None
        aim.points, aim.weights = trial.points, trial.weights
        return point

    def _cover(self, waiting: Indices) -> Floats | None:
        audit, outlook = self._audit, self._outlook
        coverable = ~_needs_its_value(audit)[waiting]
        if not coverable[0]:
            return None
        bottoms, tops = self._view.cells(audit.points[waiting])
        safe = outlook.surrogate.mean(to_gaussian(0.5 * (bottoms + tops))) > self._height()
        pieces = self._view.measure.pieces(audit.points[waiting])
        side, alike = 1 if safe[0] else -1, coverable & (safe == safe[0]) & (pieces == pieces[0])
        worth = np.linspace(1.0, _LATE_WORTH, len(waiting))[alike]
        scores = to_gaussian(audit.points[waiting[alike]])
        aim = outlook.aim(side, self._height(side), _POOL)
        price = _PRICE * audit.rounds[-1].stakes[UPPER if side > 0 else LOWER]
        cover = Cover(self._view, outlook.surrogate, aim, scores, worth, price)
        point = cover.find(scores[0], outlook.rng)
        if point is not None:
            aim.remove(self._view.cells(point[None])[side < 0][0], failed=side < 0)
        return point


def _needs_its_value(audit: Audit) -> Flags:
    """The points predicted between a round's levels, of which a bound would not say enough."""
    entries = ((each.entries[UPPER, EVEN_GRADE], len(each.levels)) for each in audit.rounds)
    return np.concatenate([(first > 0) & (first < levels) for first, levels in entries])
