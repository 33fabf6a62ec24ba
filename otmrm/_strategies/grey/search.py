"""The steps of the guided strategy on a grey box. The constants were tuned."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ..._learning.composite import CompositeSurrogate
from ..._measure.arrays import Flags, Floats, Indices
from ..._proof.audit import LOWER, UPPER
from ..._proof.grey.bounds import SurveyedBounds
from ..._proof.proposals import Proposals
from ..guide import Guide
from ..guides import guide_for
from ..reach import blind_inputs, out_of_reach
from .demands import CodeCover, Demands, demands_of
from .rounds import plan_round

# The audit waits for this many turns, and this many more for each input of the code.
_WARM_UP, _WARM_UP_AN_INPUT = 4, 1
# One turn in so many is an estimating step: without an audit, and with one.
_ESTIMATING, _ESTIMATING_IN_AUDIT = 4, 14
# A round costs seconds, so the next waits until the turns have grown by this factor, or by that
# one if no call is of use meanwhile.
_PAUSE, _IDLE_PAUSE = 1.3, 2.0
# No round opens while one call can decide this share of what is open.
_WINDFALL = 0.15
# A call is sought among this many of the earliest points, of which the last is worth this share.
WINDOW, LATE_WORTH = 300, 0.4
# The pools that stand for what is undecided, of which the second serves if the first shows none,
# and the most of their points that make demands.
_POOLS, DEMANDING = (3000, 30_000), 400
# They serve only if the sample that the proof lends has fewer open points than this.
_ENOUGH = 30
# Beside a round's points, the undecided volume is worth this share of the stake.
_VOLUME_WORTH = 1.5


class CodeSearch:
    """Makes the audit steps and the bounding steps of one block."""

    def __init__(self, guide: Guide, proposals: Proposals) -> None:
        view, surrogate = guide.view, guide.surrogate
        assert view.grey is not None
        assert isinstance(surrogate, CompositeSurrogate)
        self._guide, self._view, self._surrogate = guide, view, surrogate
        self._proposals = proposals
        # What the calls will prove, if those under way go as predicted.
        self._expected, self._formulas = view.grey, view.grey.formulas
        self._expect(view.awaited_calls)
        # The pool depends on the calls alone, so that it stays empty while none is made.
        seed = len(view.grey) + len(view.crashes) + len(view.awaited_calls)
        self._pool = view.while_same(
            "open points",
            (seed, len(view.grey), view.target),
            lambda: self._draw_pool(np.random.default_rng(seed)),
        )

    def fill(self) -> None:
        """Make the block's proposals."""
        guide, proposals = self._guide, self._proposals
        period = _ESTIMATING_IN_AUDIT if self._view.audits else _ESTIMATING
        while proposals.room:
            # A term's error is mostly that of its pool, so its weight hardly grows.
            weight = float(proposals.turn + 1)
            if not weight % period and len(self._pool[0]):
                proposals.draw_with_advice(guide.pool_size, guide.centres, guide.advise, weight)
            else:
                self._step()

    def _step(self) -> None:
        proposals, waiting = self._proposals, self._waiting()
        call, share = (None, 0.0) if len(waiting) else self._bounding_call()
        pause = _IDLE_PAUSE if call is None else _PAUSE
        if not len(waiting) and share < _WINDFALL and self._is_due(pause):
            self._open_round()
            waiting = self._waiting()
        if len(waiting):
            self._label(waiting)
        elif call is not None:
            self._call(call)
        else:
            # The sampling of the formulas is now all that limits the result.
            proposals.pass_turn()

    def _open_round(self) -> None:
        self._proposals.open_round(plan_round(self._guide))

    def _priced(self, demands: Demands) -> Floats:
        """How many points of the latest round those open volumes are worth."""
        stakes = self._proposals.audit.rounds[-1].stakes
        return stakes[np.where(demands.sides > 0.0, UPPER, LOWER)] * demands.worth

    def _bounding_call(self) -> tuple[Floats | None, float]:
        """The call that should decide the most of what is open, and that share of it."""
        if not len(demands := self._open()):
            return None, 0.0
        call, merit = CodeCover(self._view, self._surrogate, demands).best(self._guide.rng)
        share = merit / float(demands.worth.sum()) * (len(demands) >= _ENOUGH)
        return demands.loads[0] if call is None else call, share

    def _is_due(self, pause: float) -> bool:
        rounds, turn = self._proposals.audit.rounds, self._proposals.turn
        warm = turn >= _WARM_UP + _WARM_UP_AN_INPUT * len(self._formulas.code.moving)
        return self._view.audits and warm and (not rounds or turn > pause * rounds[-1].turn)

    def _label(self, waiting: Demands) -> None:
        audit, first = self._proposals.audit, int(waiting.owners[0])
        own = np.flatnonzero(waiting.owners == first)
        # A point that must be bounded on both sides is best called itself.
        coverable = first not in audit.tried and not np.ptp(waiting.sides[own])
        if coverable:
            others = self._open()
            others = replace(others, worth=_VOLUME_WORTH * self._priced(others))
            cover = CodeCover(self._view, self._surrogate, waiting.joined(others))
            call = cover.best(self._guide.rng, anchor=0)[0]
            if call is not None and not (self._expected.calls == call).all(axis=1).any():
                self._call(call, first if cover.meets(call, own) else None)
                return
        self._expect(waiting.loads[:1])
        self._proposals.call_at(first)

    def _call(self, call: Floats, aimed_at: int | None = None) -> None:
        self._expect(call[None])
        self._proposals.call_code(call, aimed_at)

    def _expect(self, calls: Floats) -> None:
        if len(calls):
            known, outputs = self._expected, self._surrogate.outputs(calls)
            calls, outputs = np.vstack([known.calls, calls]), np.vstack([known.outputs, outputs])
            self._expected = replace(known, calls=calls, outputs=outputs)

    def _waiting(self) -> Demands:
        """The demands of the audit's earliest points whose ranges hold a level that matters."""
        audit, rows = self._proposals.audit, np.empty(0, dtype=np.intp)
        points, levels = np.empty((0, self._view.measure.dimension)), np.zeros(1)
        if audit.rounds:
            points, levels = audit.points, audit.rounds[-1].levels
        # A quantile's bets are decided away from its estimate, so the middle levels do not matter.
        outer = 3 * len(levels) // 8 + 1
        if audit.rounds:
            low, high = (np.searchsorted(levels, ends) for ends in audit.ranges)
            unlabelled = (low < high) & ((low < outer) | (high > len(levels) - outer))
            unlabelled[list(audit.spent)] = False
            rows = np.flatnonzero(unlabelled)
            rows = rows[~out_of_reach(self._guide, points[rows])]
        inputs = self._formulas.space.physical(points[rows])
        ranges = self._expected.at(inputs)
        low, high = (np.searchsorted(levels, ends) for ends in ranges)
        own = np.searchsorted(levels, self._surrogate.at(inputs).clip(*ranges))
        # The position of the level that each point is to be proved over, and of that under.
        goals = np.column_stack([np.minimum(own, outer) - 1, np.maximum(own, len(levels) - outer)])
        unproved = np.column_stack([low <= goals[:, 0], high > goals[:, 1]])
        chosen, columns = (each[:WINDOW] for each in np.nonzero(unproved))
        sides, thresholds = np.where(columns, -1.0, 1.0), levels[goals[chosen, columns]]
        worth = np.linspace(1.0, LATE_WORTH, len(chosen))
        found = demands_of(
            self._expected, self._surrogate, inputs[chosen], sides, thresholds, worth
        )
        return replace(found, owners=rows[chosen][found.owners])

    def _open(self) -> Demands:
        """The demands of weighted points that stand for what keeps the certain bounds apart."""
        inputs, weights, heights, wanted = self._pool
        rows, sides = self._unproved(inputs, heights, wanted)
        return demands_of(
            self._expected,
            self._surrogate,
            inputs[rows],
            1.0 - 2.0 * sides,
            heights[sides],
            weights[rows],
        )

    def _draw_pool(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Flags]:
        """Inputs and weights, the heights to prove them over and under, and which sides count."""
        guide = guide_for(self._view, self._surrogate, rng)
        heights = np.array([guide.bounding_height(1), guide.bounding_height(-1)])
        wanted, target = np.ones(2, dtype=bool), self._view.target
        if target is not None:
            wanted = np.array([1, -1]) == guide.deciding_side(guide.forecast, target)
        best = np.empty((0, len(self._formulas.space.signs))), np.empty(0)
        for inputs, weights, enough in self._samples(guide):
            rows = guide.rng.permutation(np.unique(self._unproved(inputs, heights, wanted)[0]))
            rows = rows[~blind_inputs(self._view, inputs[rows])]
            if len(kept := rows[:DEMANDING]) > len(best[1]):
                best = inputs[kept], weights[kept] * len(rows) / len(kept)
            if len(best[1]) >= enough:
                break
        return *best, heights, wanted

    def _samples(self, guide: Guide) -> Iterator[tuple[Floats, Floats, int]]:
        """Weighted inputs, the cheapest first, each with the open points that make it enough."""
        if lent := cast(SurveyedBounds, self._view.certain).lent:
            inputs = guide.rng.permutation(lent.inputs)[: _POOLS[0]]
            weight = len(lent.inputs) / max(len(inputs), 1) / lent.intensity
            yield inputs, np.full(len(inputs), weight), _ENOUGH
        for size in _POOLS:
            forecast = guide.forecast_on(size, doubts=False)
            pool, rows = forecast.pool, np.isfinite(forecast.mean)
            yield self._formulas.space.physical(pool.points[rows]), pool.weights[rows], 1

    def _unproved(self, inputs: Floats, heights: Floats, wanted: Flags) -> tuple[Indices, Indices]:
        """The rows predicted over the first height (side 0) or under the second, and not proved."""
        (least, most), values = self._expected.at(inputs), self._surrogate.at(inputs)
        safe, failed = (
            (least <= heights[0]) & (values > heights[0]),
            (most > heights[1]) & (values <= heights[1]),
        )
        rows, sides = np.nonzero(np.column_stack([safe, failed]) & wanted)
        return rows, sides
