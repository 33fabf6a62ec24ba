"""What a run has proved: the calls, the volumes, the draws, and the labels of the audit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._measure.arrays import Floats, cell_scores
from .audit import Audit, Round
from .blends import Claim
from .blocks import Block, Entry, Point, Stage
from .design import Design
from .draws import Draw, Draws
from .enclosure import Enclosure
from .formulas import Formulas
from .guarantee import Grounds
from .orthants import Bounds, Orthants
from .question import Question, leading
from .rounding import is_negligible
from .volume import Volume


class Proof:
    """`open` a block, `tell` its values, and give the `grounds` to `guaranteed_bounds`.

    Several blocks may be open, and be told in any order. The state follows from what was opened
    and told, whoever proposed it. The calls lie in the space of the code. The volumes, the draws
    and the audit lie in the cube of the model.
    """

    def __init__(
        self,
        formulas: Formulas,
        question: Question,
        volumes: Sequence[Volume],
        tolerance: float,
        claim: Claim | None = None,
    ) -> None:
        """There is one volume for each event of the question."""
        self.formulas, self.question, self.volumes = formulas, question, volumes
        self.design = Design(formulas.code, tolerance, formulas.value_shape)
        self.enclosure = Enclosure.empty(formulas, tolerance, claim)
        self.audit = Audit()
        # How many entries the strategies have proposed.
        self.turn = 0
        # For each axis of a call, the most that rounding has moved one, in standard deviations.
        self.rounding = np.zeros(formulas.code.measure.dimension)
        # The positions of the draws that cannot be bet on. The inputs of the `coarse` ones were
        # rounded too much. The `repeated` ones took the value of an earlier call, which a noisy
        # model need not give again.
        self.coarse: list[int] = []
        self.repeated: list[int] = []
        # The rows of the design, and of its crashes, that are worth showing to a strategy.
        self.shown: list[int] = []
        self.shown_crashes: list[int] = []
        self.drawn: list[Draw] = []
        self._drawn_values: list[float] = []
        # The points that were asked, and whose calls were made at rounded inputs.
        self._rounded: set[Point] = set()
        # The open blocks, each with the position of its first draw.
        self._open: list[tuple[Block, int]] = []

    @property
    def event_rows(self) -> Floats:
        """The certain bounds for each event."""
        return self.question.rows(self.volumes)

    @property
    def rows(self) -> Floats:
        """The certain bounds on each answer."""
        return self.question.answers(self.event_rows)

    @property
    def bounds(self) -> Bounds:
        """The bounds of the `leading` event, for displays that have room for only one row."""
        lower, upper = (rows := self.rows)[leading(rows)].tolist()
        return lower, upper

    @property
    def window(self) -> Bounds:
        """The values between which the limit states of all the events lie."""
        return self.question.window(self.bounds)

    @property
    def grounds(self) -> Grounds:
        draws = self.draws.without_values(self.coarse + self.repeated)
        return Grounds(self.event_rows, draws, self.audit, self.design.tolerance)

    @property
    def free_inputs(self) -> list[Point]:
        """The model's inputs at the points that have cut the boxes without being calls."""
        tables = (table for volume in self.volumes for table in volume.free_inputs)
        return [tuple(row) for table in tables for row in table.tolist()]

    @property
    def open_blocks(self) -> list[Block]:
        return [block for block, _ in self._open]

    @property
    def settled(self) -> int:
        """The number of draws that come before the first one whose block is still open.

        Only those may be used. Skipping a slow call would bias the draws, since the time that a
        call takes may depend on its value.
        """
        return self._open[0][1] if self._open else len(self.drawn)

    @property
    def draws(self) -> Draws:
        return Draws.gather(self.drawn[: self.settled], self._drawn_values[: self.settled])

    def entry(self, point: Floats) -> Entry:
        """The entry that asks for the model's value at a point of the cube, unless it is known."""
        own = [each for each in self.volumes if (each.event.place(point) == point).all()]
        # The sides of a design value's volume are not those of a call.
        own = [each for each in own if not each.event.grid]
        sides = np.array([each.known_sides(point[None]) for each in own]).reshape(-1, 2)
        if own and (sides[:, 0].all() or sides[:, 1].all()):
            return Entry(None, value=-np.inf if sides[0, 0] else np.inf)
        inputs = self.formulas.space.physical(point[None])
        if not self.design.space.holds(loads := self.formulas.before(inputs))[0]:
            return Entry(None, value=np.nan)
        call, at = tuple(loads[0].tolist()), tuple(inputs[0].tolist())
        return Entry(call, value=self._implied(call, at), at=None if loads is inputs else at)

    def code_entry(self, call: Floats) -> Entry:
        """The entry that calls the code at these inputs.

        It asks for no call if the inputs were already called, or lie outside the code's domain.
        """
        point = tuple(call.tolist())
        if point in self.design.seen or not self.design.space.holds(call[None])[0]:
            return Entry(None, value=np.nan)
        return Entry(point)

    def audit_with(self, entries: Sequence[Entry]) -> Audit:
        """The audit once it has the rounds and the attempts of these entries."""
        audit = self.audit
        for entry in entries:
            if entry.opens:
                audit = self.opening(audit, entry.opens)
            if entry.audited:
                audit = audit.attempting(entry.audited)
        return audit

    def opening(self, audit: Audit, rounds: tuple[Round, ...]) -> Audit:
        """The audit with these rounds too, and with what the calls so far say of their points."""
        return audit.opened(rounds).after(self._of_each(self.enclosure), int(audit.starts[-1]))

    def open(self, block: Block) -> None:
        """Take note of a block whose calls are under way."""
        self._open.append((block, len(self.drawn)))
        draws = [entry.draw for entry in block.entries if entry.draw]
        self.drawn += draws
        self._drawn_values += [np.nan] * len(draws)
        self.audit = self.audit_with(block.entries)
        self.turn += len(block.entries) * (block.stage == "search")

    def tell(
        self, block: Block, values: Mapping[Point, Any], moved: Mapping[Point, Point], shown: bool
    ) -> None:
        """Take the values of an open block's calls, NaN for none.

        `moved` gives the inputs as evaluated, for the calls whose inputs were rounded.
        """
        position = next(i for i, (other, _) in enumerate(self._open) if other is block)
        _, draw = self._open.pop(position)
        points = [moved.get(point, point) for point in block.calls]
        self.absorb(points, [values[point] for point in block.calls], block.stage, shown)
        # The value of a rounded call is not that of the point asked, which is not asked again.
        for point in block.calls:
            self.design.seen.setdefault(point, np.nan)
        self._rounded.update(moved)
        unused = set(block.calls)
        for entry in block.entries:
            value = self._value(entry, values)
            own = entry.value is None and entry.point in unused
            unused -= {entry.point}
            exact = own or not self.design.tolerance or np.isinf(value)
            coarse = self._is_coarse(entry, moved)
            if entry.point and exact and not coarse and not np.isnan(value):
                self._label(entry, value)
            if entry.draw:
                self._drawn_values[draw] = value
                self.repeated += [draw] * (not exact)
                self.coarse += [draw] * coarse
                draw += 1
        for asked, evaluated in moved.items():
            scores = cell_scores(*self.design.space.corners(np.array([asked, evaluated])))
            self.rounding = np.maximum(self.rounding, np.abs(scores[1] - scores[0]))

    def absorb(
        self,
        points: Sequence[Point],
        values: Sequence[Any],
        stage: Stage,
        shown: bool = True,
        measured: bool = True,
    ) -> None:
        """Take evaluations into the enclosure, the labels, and if `measured` the volumes."""
        design, first, crashes = self.design, len(self.enclosure), len(self.design.crashes)
        added = design.add(points, values, stage)
        rows = added.start + np.flatnonzero(design.space.holds(design.inputs[added]))
        if len(rows):
            self.enclosure = self.enclosure.extended(design.inputs[rows], design.values[rows])
            self.audit = self.audit.after(self._of_each(self.enclosure.since(first)))
        if len(rows) and measured:
            used = [volume.update(self.enclosure, first) for volume in self.volumes]
            rows = rows[np.unique(np.concatenate(used)) - first]
        if shown:
            self.shown += rows.tolist()
            self.shown_crashes += range(crashes, len(design.crashes))

    def _of_each(self, enclosure: Enclosure) -> list[Enclosure]:
        return [enclosure.of_event(event) for event in self.question.events]

    def _implied(self, call: Point, at: Point) -> float | None:
        """What a call would tell of the model at these inputs, if that is known: see `Entry`."""
        value = None
        if call in self.design.seen:
            value = self.enclosure.value(at, self.design.seen[call])
            # A noisy model need not give the same value twice, so a proved side is preferred.
            if not np.isnan(value) and not self.design.tolerance:
                return value
        side = self.formulas.implied(self.design, call, self.window)
        return value if side is None else side

    def _value(self, entry: Entry, values: Mapping[Point, Any]) -> float:
        """The model's value at the entry's point, which only a draw and an audited point need."""
        if entry.value is not None:
            # In records of formats 1 to 3, an entry may hold the value of a call that was made at
            # rounded inputs, and not at the entry's own point. That value is not used.
            stale = entry.point in self._rounded and np.isfinite(entry.value)
            return np.nan if stale else entry.value
        if entry.point is None or not entry.is_random:
            return np.nan
        return self.enclosure.value(entry.at or entry.point, values[entry.point])

    def _is_coarse(self, entry: Entry, moved: Mapping[Point, Point]) -> bool:
        """Whether the entry's call was rounded too much to stand for its random point."""
        if not entry.is_random or entry.point is None or entry.point not in moved:
            return False
        asked, evaluated = entry.at or entry.point, moved[entry.point]
        return not is_negligible(self.formulas, self.question.random, asked, evaluated)

    def _label(self, entry: Entry, value: float) -> None:
        """Take what an entry says beyond its call: an implied side, or an audited point's value."""
        bottoms, tops = self.formulas.space.corners(np.array([entry.at or entry.point]))
        if entry.value is not None and not entry.at:
            implied = Orthants.of(bottoms, tops, np.array([value]))
            cuts = [volume.event.orthants(implied) for volume in self.volumes]
            for volume, own in zip(self.volumes, cuts, strict=True):
                volume.cut(own)
            self.audit = self.audit.after(cuts)
        # The value is that of the first margin, which is not the label of events that read others.
        if entry.audited and self.question.labels_by_value and len(self.formulas.margins) == 1:
            self.audit = self.audit.answered(entry.audited, bottoms[0], tops[0], value)
