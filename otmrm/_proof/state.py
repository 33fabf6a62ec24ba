"""What a run has proved: the calls, the boxes, the draws, and the labels of the audit."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._measure.arrays import Flags, Floats, cell_scores
from .audit import Audit, Round
from .blocks import Block, Entry, Point, Stage
from .bounds import Bounds
from .curve import CurveBounds
from .design import Design
from .draws import Draw, Draws
from .enclosure import Enclosure
from .frontier import feed
from .quantity import Quantity
from .rounding import is_negligible
from .space import Space
from .undecided import UndecidedSet


class Proof:
    """`open` a block, `tell` its values, and read the `bounds` and the `interval`.

    Several blocks may be open, and be told in any order. The state follows from what was opened
    and told, whoever proposed it.
    """

    def __init__(self, space: Space, quantity: Quantity, cap: int, tolerance: float) -> None:
        self.space, self.design = space, Design(space, tolerance)
        self.quantity, self.measure = quantity, space.measure
        self.certain = quantity.certain_bounds(cap)
        self.audit = Audit()
        # How many entries the strategies have proposed.
        self.turn = 0
        # The draws whose inputs were rounded too coarsely to bet on, and the largest such moves.
        self.blurred: list[int] = []
        self.blur = np.zeros(space.measure.dimension)
        # The points that were asked, and whose calls were made at rounded inputs.
        self._rounded: set[Point] = set()
        # The draws that took an earlier call's value, which a noisy model need not give again.
        self.repeated: list[int] = []
        # The rows of the design, and of its crashes, that are worth showing to a strategy.
        self.shown: list[int] = []
        self.shown_crashes: list[int] = []
        self.drawn: list[Draw] = []
        self._drawn_values: list[float] = []
        # The open blocks, each with the position of its first draw.
        self._open: list[tuple[Block, int]] = []
        self._latest_set: tuple[object, UndecidedSet] | None = None

    @property
    def bounds(self) -> Bounds:
        return self.certain.bounds

    @property
    def cut_inputs(self) -> list[Point]:
        """The points that have cut the boxes without being calls."""
        return []

    def interval(self, risk: float) -> Bounds:
        """Both confidence bounds, each at that risk."""
        draws = self.draws.unanswering(self.blurred + self.repeated)
        return self.quantity.interval(draws, self.audit, self.bounds, risk)

    @property
    def open_blocks(self) -> list[Block]:
        return [block for block, _ in self._open]

    @property
    def settled(self) -> int:
        """How many draws come before the first open one. Slow calls must not be left out."""
        return self._open[0][1] if self._open else len(self.drawn)

    @property
    def draws(self) -> Draws:
        return Draws.gather(self.drawn[: self.settled], self._drawn_values[: self.settled])

    def foregone(self, points: Floats) -> tuple[Flags, Flags]:
        """As `Quantity.foregone`. With a tolerance, any one point may lie on the other side."""
        under, over = self.quantity.foregone(points)
        return under & (not self.design.tolerance), over & (not self.design.tolerance)

    def beyond_boxes(self, index: int, points: Floats) -> tuple[Floats, Floats]:
        """A range for the value at points in one of the `round_sets`, if the boxes know less."""
        return np.full(len(points), -np.inf), np.full(len(points), np.inf)

    def entry(self, point: Floats) -> Entry:
        """The bare entry of a point of the cube."""
        under, over = self.foregone(point[None])
        if under[0] or over[0]:
            return Entry(None, value=-np.inf if under[0] else np.inf)
        inputs = self.design.locate(point)
        return Entry(inputs, value=self.design.implied(inputs, self.certain.window))

    def undecided_at(self, threshold: float) -> UndecidedSet:
        """The set in which the calls do not tell whether values are at most the threshold."""
        if self.certain.window == (threshold, threshold):
            return self.certain.undecided
        state, cap = (threshold, len(self.shown)), self.certain.undecided.boxes.cap
        if self._latest_set is None or self._latest_set[0] != state:
            calls = self.design.enclosure[np.array(self.shown, dtype=np.intp)]
            self._latest_set = state, UndecidedSet.after(calls, threshold, cap, self.measure)
        return self._latest_set[1]

    def round_sets(self, levels: Sequence[Floats]) -> list[UndecidedSet]:
        """The sets on which to draw rounds with these levels: one, or one for each section."""
        if isinstance(self.certain, CurveBounds):
            sets = self.certain.round_sets()
            if [each.tolist() for each in levels] != [[0.0]] * len(sets):
                raise ValueError("a curve needs a plan for each section, with the level 0 alone")
            return sets
        (own,) = levels
        return [self.undecided_at(float(own[len(own) // 2]))]

    def audit_with(self, entries: Sequence[Entry]) -> Audit:
        """The audit once it has the rounds and the attempts of these entries."""
        audit = self.audit
        for entry in entries:
            if entry.opens:
                audit = self.opening(audit, entry.opens)
            if entry.audited:
                audit = audit.attempting(entry.audited)
        return audit

    def opening(self, audit: Audit, new: Round) -> Audit:
        """The audit with one more round, and what the calls say of its points."""
        # Only the values between the bounds of a quantile can say more of undecided points.
        calls, window = self.design.enclosure, self.certain.window
        return audit.opened(new).after(calls[(window[0] < calls.most) & (calls.least < window[1])])

    def open(self, block: Block) -> None:
        """Take note of a block whose calls are under way."""
        self._open.append((block, len(self.drawn)))
        draws = [entry.draw for entry in block.entries if entry.draw]
        self.drawn += draws
        self._drawn_values += [np.nan] * len(draws)
        self.audit = self.audit_with(block.entries)
        self.turn += len(block.entries) * (block.stage == "search")

    def tell(
        self, block: Block, values: Mapping[Point, float], moved: Mapping[Point, Point], shown: bool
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
            if entry.point and exact and not coarse:
                self._label(entry, value)
            if entry.draw:
                self._drawn_values[draw] = value
                self.repeated += [draw] * (not exact)
                self.blurred += [draw] * coarse
                draw += 1
        moves = [self._move(asked, told) for asked, told in moved.items()]
        self.blur = np.max([self.blur, *moves], axis=0)

    def absorb(
        self, points: Sequence[Point], values: Sequence[float], stage: Stage, shown: bool = True
    ) -> None:
        """Take evaluations into the bounds and the labels."""
        design, crashes = self.design, len(self.design.crashes)
        added = design.add(points, values, stage)
        rows = added.start + np.flatnonzero(design.space.holds(design.inputs[added]))
        new = design.enclosure[rows]
        used = feed(self.certain, new)
        if shown:
            self.shown += rows[used].tolist()
            self.shown_crashes += range(crashes, len(design.crashes))
        self.audit = self.audit.after(new)

    def _value(self, entry: Entry, values: Mapping[Point, float]) -> float:
        if entry.point and entry.value is None:
            return values[entry.point]
        assert entry.value is not None
        # Journals of formats 1 to 3 may give a point the value of the call that was rounded off it.
        stale = entry.point in self._rounded and np.isfinite(entry.value)
        return np.nan if stale else entry.value

    def _is_coarse(self, entry: Entry, moved: Mapping[Point, Point]) -> bool:
        """Whether the entry's call was rounded too much to stand for its random point."""
        drawn = entry.draw or (entry.audited and entry.audited.direct)
        if not drawn or entry.point is None or entry.point not in moved:
            return False
        asked, random = entry.at or entry.point, self.quantity.random
        return not is_negligible(self.space, random, self._call_at, asked, moved[entry.point])

    def _call_at(self, inputs: Floats) -> Floats:
        """The inputs of the calls that give the model's values at these rows of its inputs."""
        return inputs

    def _label(self, entry: Entry, value: float) -> None:
        """Take what an entry says beyond its call: an implied sign, or an audited point's value."""
        if np.isnan(value) or (entry.value is None and not entry.audited):
            return
        bottoms, tops = self.design.space.corners(np.array([entry.point]))
        if entry.value is not None:
            implied = Enclosure.of(bottoms, tops, np.array([value]))
            self.certain.add(implied)
            self.audit = self.audit.after(implied)
        if entry.audited:
            self.audit = self.audit.answered(entry.audited, bottoms[0], tops[0], value)

    def _move(self, asked: Point, evaluated: Point) -> Floats:
        """How far rounding has moved a call along each axis, in Gaussian space."""
        scores = cell_scores(*self.design.space.corners(np.array([asked, evaluated])))
        return np.abs(scores[1] - scores[0])
