"""Choose the calls of a grey box's code. The constants were tuned.

One call can prove some points safe and others failed, in any event. So each point is turned into
requirements on the code's outputs, and the call that meets the most of them is made.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._measure.arrays import Flags, Floats, Indices
from ..._proof.audit import LOWER, UPPER, Audit
from ..._proof.proposals import Proposals
from ..auditor import LARGE_CUT, LATE_WORTH, Search
from ..event_guides import Guides
from ..event_shares import bounding_weights
from ..goals import Needs
from ..guide import Guide
from ..round_plan import Density, Pilot
from ..targets import events_to_bound, undecided_events
from .density import affordable_density
from .requirements import CallFinder, CodeCover, Requirements, RequiringView

# The audit waits for this many turns, and this many more for each input of the code.
_WARM_UP, _WARM_UP_AN_INPUT = 4, 1
# One turn in so many is an estimating step: without an audit, and with one.
_ESTIMATING, _ESTIMATING_IN_AUDIT = 4, 14
# A round takes seconds to draw, so the next one waits until the number of turns has grown by the
# factor `_PAUSE`, or by `_IDLE_PAUSE` if no call is of use meanwhile.
_PAUSE, _IDLE_PAUSE = 1.3, 2.0
# A call is sought among this many of the earliest points.
_WINDOW = 300
# Undecided points are looked for among `_LOOKED_AT` points of the search samples, and `_KEPT` of
# them are kept. If fewer than `_ENOUGH` are found, the pools of the `Tuning` are tried too.
_LOOKED_AT, _KEPT, _ENOUGH = 3000, 400, 30
# When a call is chosen to label points of a round, each unit of undecided volume that it also
# decides is worth this many times the stake.
_VOLUME_WORTH = 1.5
# A call that is to label a point by its orthant lies at least this far beyond it, in scores.
_CLEARANCE = 1e-4


class OpenPoints(NamedTuple):
    """Weighted inputs of the model, which stand for what keeps the certain bounds apart."""

    inputs: Floats
    volumes: Floats
    events: Indices
    # (points, 2): the value that each point is to be proved over, and the value that it is to be
    # proved under; NaN if that side is not wanted, or was proved already.
    goals: Floats

    @classmethod
    def none(cls, no_inputs: Floats) -> "OpenPoints":
        return cls(no_inputs, np.empty(0), np.empty(0, dtype=np.intp), np.empty((0, 2)))


class CodeSearch(Search[Requirements]):
    view: RequiringView
    _window, _late_worth, _volume_worth = _WINDOW, LATE_WORTH, _VOLUME_WORTH
    _idle_pause = _IDLE_PAUSE

    def __init__(self, view: RequiringView, guides: Guides, proposals: Proposals) -> None:
        super().__init__(guides, proposals)
        # The events that read the same margins share a view, through which their points are read.
        views = {view.event.margins: view}
        for index, event in enumerate(view.question.events):
            views.setdefault(event.margins, view.of_event(index))
        self._views = [views[event.margins] for event in view.question.events]
        # What the calls will prove, if those under way go as predicted.
        self._expected = view.goals.enclosure
        self._expect(view.awaited_calls)
        # The open points depend on the calls alone, so that they stay the same while none is made.
        seed = len(view.enclosure) + len(view.crashes) + len(view.awaited_calls)
        counts = seed, len(view.enclosure), view.target, undecided_events(view).tobytes()
        state = *counts, len(view.audit.rounds)
        self._open_at = len(self._expected)
        self._weights, self._open = view.cached("open", state, lambda: self._open_points(seed))

    def draw_term(self) -> bool:
        # A term's error is mostly that of its pool, so its weight hardly grows.
        guide, weight = self.guides[0], float(self.proposals.turn + 1)
        period = _ESTIMATING_IN_AUDIT if self.view.audits else _ESTIMATING
        if due := not weight % period and len(self._open.inputs) > 0:
            self.proposals.draw_with_advice(guide.pool_size, guide.centres, guide.advise, weight)
        return due

    def is_auditing(self) -> bool:
        return self.proposals.turn >= _WARM_UP + _WARM_UP_AN_INPUT * self.view.call_dimension

    def bounding_call(self) -> Floats | None:
        return self._best_bounding_call()[0]

    def instead_of_a_round(self) -> tuple[Floats | None, bool]:
        (call, share), rounds = self._best_bounding_call(), self.proposals.audit.rounds
        pause = self._idle_pause if call is None else _PAUSE
        too_soon = bool(rounds) and self.proposals.turn <= pause * rounds[-1][0].turn
        return call, self._is_large(share) or too_soon

    def make(self, call: Floats | None, aimed_at: int | None = None) -> None:
        if call is None:
            # The sampling of the formulas is now all that limits the result.
            return self.proposals.pass_turn()
        self._expect(call[None])
        return self.proposals.call_code(call, aimed_at)

    def density(self, pilot: Pilot, stakes: Floats, calls: float) -> Density:
        """A call labels so many points that the computing time limits the stakes."""
        return affordable_density(pilot, stakes, calls)

    def unlabelled(self, audit: Audit) -> Flags:
        return Needs.of(audit, self.view.question).lacking(audit.ranges)

    def waiting(self, rows: Indices) -> Requirements:
        """The requirements of these points. Their `owners` are positions in the audit."""
        audit = self.proposals.audit
        if not len(rows):
            return Requirements.none()
        inputs = self._expected.inputs_at(audit.points[rows])
        wanted = Needs.of(audit, self.view.question).among(rows)
        ranges, provable = np.empty((2, 2, len(rows)))
        for view, own in self._by_view(audit.events[rows]):
            window = wanted.levels[own, 0], wanted.levels[own, -1]
            ranges[:, own] = self._expected.of_event(view.volume.event).at(inputs[own], window)
            provable[:, own] = view.goals.provable(inputs[own])
        chosen, columns, thresholds = wanted.unmet(
            (ranges[0], ranges[1]), (provable[0], provable[1]), self._window
        )
        worth = np.linspace(1.0, self._late_worth, len(chosen))
        owners = rows[chosen]
        needs = self._requirements(inputs[chosen], audit.events[owners], columns, thresholds, worth)
        return replace(needs, owners=owners[needs.owners])

    def label(self, waiting: Requirements) -> None:
        audit, first = self.proposals.audit, int(waiting.owners[0])
        own = np.flatnonzero(waiting.owners == first)
        # A point that must be bounded on both sides is best called itself.
        if first not in audit.tried and not np.ptp(waiting.sides[own]):
            others, stakes = self._open_requirements(), [each.stakes for each in audit.rounds[-1]]
            prices = np.array(stakes)[others.owners, np.where(others.sides > 0.0, UPPER, LOWER)]
            worth = self._volume_worth * (prices * others.worth / self._weights[others.owners])
            cover = self._finder(waiting.joined(replace(others, worth=worth)))
            call = cover.best(self.guides.rng, anchor=0)[0]
            if call is not None and not (self._expected.calls == call).all(axis=1).any():
                return self.make(call, first if cover.meets(call, own) else None)
        if self._views[audit.events[first]] is not self.view:
            # Each margin may need the code at other inputs. Only the last of those calls is a try.
            loads = waiting.loads[own]
            last = (loads == loads[0]).all() or (self._expected.calls == loads[0]).all(axis=1).any()
            call = loads[0] if len(own) > 1 else self._just_beyond(waiting)
            return self.make(call, first if last else None)
        if not self.view.question.labels_by_value:
            return self.make(self._just_beyond(waiting), first)
        self._expect(waiting.loads[:1])
        return self.proposals.call_at(first)

    def _just_beyond(self, waiting: Requirements) -> Floats:
        """A call that meets the first requirement if any can, even once its inputs are rounded."""
        output, way, loads = int(waiting.outputs[0]), waiting.ways[0], waiting.loads[:1]
        model, order = (
            self.view.output_surrogate(output),
            way * self._expected.formulas.signs[output],
        )
        moved = model.calls(model.scores(loads) - way * self.view.clearance(_CLEARANCE).max())
        return np.asarray(order * np.minimum(order * loads[0], order * moved[0]))

    def _is_large(self, share: float) -> bool:
        """Whether a round is to wait for a call that decides this share of what is open."""
        return share >= LARGE_CUT

    def _finder(self, requirements: Requirements) -> CallFinder:
        return CodeCover(self.view, requirements)

    def _expect(self, calls: Floats) -> None:
        if len(calls):
            self._expected = self._expected.extended(calls, self.view.predicted_outputs(calls))

    def _best_bounding_call(self) -> tuple[Floats | None, float]:
        """The call that should decide the most of what is open, and that share of it."""
        if not len(self._open.inputs) or not len(wanted := self._open_requirements()):
            return None, 0.0
        call, merit = self._finder(wanted).best(self.guides.rng)
        share = merit / float(wanted.worth.sum()) * (len(wanted) >= _ENOUGH)
        return wanted.loads[0] if call is None else call, share

    def _open_requirements(self) -> Requirements:
        """The requirements of the open points. Their `owners` are the indices of their events."""
        inputs, volumes, events, goals = self._open
        unproved = ~np.isnan(goals)
        for view, own in self._by_view(events) if len(self._expected) > self._open_at else ():
            unproved[own] = self._unproved(view, inputs[own], goals[own])
        rows, columns = np.nonzero(unproved)
        worth = volumes[rows] * self._weights[events[rows]]
        found = self._requirements(inputs[rows], events[rows], columns, goals[rows, columns], worth)
        return replace(found, owners=events[rows][found.owners])

    def _requirements(
        self, inputs: Floats, events: Indices, columns: Indices, thresholds: Floats, worth: Floats
    ) -> Requirements:
        """To prove each point over its threshold (column 0), or at most that (column 1)."""
        sides, parts = 1.0 - 2.0 * columns, []
        for view, own in self._by_view(events):
            wanted = inputs[own], sides[own], thresholds[own], worth[own]
            found = view.goals.requirements(self._expected, *wanted)
            parts.append(replace(found, owners=own[found.owners]))
        return Requirements.merged(parts, worth)

    def _by_view(self, events: Indices) -> Iterator[tuple[RequiringView, Indices]]:
        """Each view, with the positions of the events that it serves. The first is always given."""
        for view in {id(view): view for view in self._views}.values():
            own = np.flatnonzero(np.array([each is view for each in self._views])[events])
            if len(own) or view is self._views[0]:
                yield view, own

    def _unproved(self, view: RequiringView, inputs: Floats, goals: Floats) -> Flags:
        """For each point and each of its goals, whether it is predicted and is not proved yet."""
        values, (over, under) = view.goals.predicted(inputs), goals.T
        unproved = np.column_stack([values > over, values <= under])
        expected = self._expected.of_event(view.volume.event)
        for column, wanted in enumerate(unproved.T):
            goal = np.broadcast_to(goals[..., column], len(inputs))[wanted]
            least, most = expected.at(inputs[wanted], (goal, goal), (1 - 2 * column,))
            wanted[wanted] = most > goal if column else least <= goal
        return unproved

    def _open_points(self, seed: int) -> tuple[Floats, OpenPoints]:
        """The `bounding_weights` of the events, and the open points of those that have any."""
        guides = Guides(self.view, self.view.surrogate, np.random.default_rng(seed))
        weights = bounding_weights(self.view, events_to_bound(guides))
        events = np.flatnonzero(weights).tolist()
        parts = [self._open_in(guides[index], index, len(events)) for index in events]
        return weights, OpenPoints(*map(np.concatenate, zip(*parts, strict=True)))

    def _open_in(self, guide: Guide, index: int, count: int) -> OpenPoints:
        """The open points of one event. `count` events share the number of points that are kept."""
        view = self._views[index]
        goals = np.array([view.goals.value_of(guide.open_latent(side)) for side in (1, -1)])
        if (target := guide.view.target) is not None:
            goals[int(guide.deciding_side(guide.forecast, target) > 0)] = np.nan
        best = OpenPoints.none(self._expected.inputs_at(np.empty((0, self.view.measure.dimension))))
        for inputs, weights, enough in self._samples(guide, view, count, goals):
            unproved = self._unproved(view, inputs, goals)
            rows = guide.rng.permutation(np.flatnonzero(unproved.any(axis=1)))
            rows = rows[~view.cannot_call(inputs[rows])]
            if len(kept := rows[: _KEPT // count]) > len(best.inputs):
                volumes, events = weights[kept] * len(rows) / len(kept), np.full(len(kept), index)
                best = OpenPoints(
                    inputs[kept], volumes, events, np.where(unproved[kept], goals, np.nan)
                )
            if len(best.inputs) >= enough:
                break
        return best

    def _samples(
        self, guide: Guide, view: RequiringView, count: int, goals: Floats
    ) -> Iterator[tuple[Floats, Floats, int]]:
        """Samples in which to look for open points, the cheapest first.

        Each comes as inputs, their weights, and the number of open points after which no further
        sample is needed.
        """
        if sample := guide.view.volume.search_sample:
            inputs = guide.rng.permutation(sample.inputs)[: _LOOKED_AT // count]
            weight = len(sample.inputs) / max(len(inputs), 1) / sample.intensity
            yield inputs, np.full(len(inputs), weight), _ENOUGH
        for size in self.view.tuning.bounding_pools:
            forecast = guide.forecast_on(size, doubts=False)
            pool, rows = forecast.pool, np.isfinite(forecast.mean)
            inputs = self._expected.inputs_at(guide.view.event.place(pool.points[rows]))
            yield inputs, pool.weights[rows], 1
