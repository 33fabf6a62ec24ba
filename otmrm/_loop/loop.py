"""The loop that serves both the probability and the quantile."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._estimators.best import within_bounds
from .._estimators.volume import Estimate
from .._measure.arrays import Floats, to_gaussian
from .._proof.audit import NEGLIGIBLE_MOVE, Audit
from .._proof.blocks import Block, Entry, Point, Stage
from .._proof.confidence import Trials
from .._proof.design import Design
from .._proof.draws import Draw, Draws, Estimator
from .._proof.enclosure import Enclosure
from .._proof.space import Space
from .._strategies.base import Proposal, Strategy, View, Wish
from .._strategies.census import audited_estimate
from .frontier import feed
from .goals import Bounds, Quantity
from .opening import Opening

# Rounds of proposals spent on filling a block whose points turn out to be of known sign.
_FILLING_ROUNDS = 4
# After this many blocks in a row without a call, nothing is left that a call could decide.
_IDLE_BLOCKS = 300
# The surrogate's estimate is given up when the audit rejects it at this risk.
_FALLBACK_RISK = 0.1


class Step(NamedTuple):
    """The state after a block."""

    calls: int
    lower: float
    upper: float
    draws: int
    estimator: Estimator
    # How many rounds and labels the audit had.
    rounds: int = 0
    labels: int = 0


class Loop:
    """`propose` a block, `open` it, `tell` its values, and read the bounds from `goal`.

    Several blocks may be open, and be told in any order. The state follows from what was opened
    and told, whoever proposed it. The next block follows from that state and the seed.
    """

    def __init__(
        self, space: Space, quantity: Quantity, seed: int, cap: int, tolerance: float
    ) -> None:
        self.design = Design(space, tolerance)
        self.quantity = quantity
        self.goal = quantity.goal(space.measure, cap)
        self.stage: Stage = "initial"
        self.audit = Audit()
        self._opening = Opening(space, tolerance)
        # The draws whose inputs were rounded too coarsely to bet on, and the largest such moves.
        self.blurred: list[int] = []
        self._blur = np.zeros(space.measure.dimension)
        # The draws that took an earlier call's value, which a noisy model need not give again.
        self.repeated: list[int] = []
        self._seed = seed
        self._steps: dict[int, Step] = {}
        self._draws: list[Draw] = []
        self._draw_values: list[float] = []
        # The open blocks, each with the position of its first draw.
        self._open: list[tuple[Block, int]] = []
        self._estimator: Estimator = "likelihood"
        self._turn = 0
        self._idle = 0
        self._cache: dict[str, tuple[int, Any]] = {}
        self._cached_for: Strategy | None = None
        self._conclusion: tuple[object, Estimate] | None = None
        # The rows of the design, and its crashes, that the strategies see.
        self._shown: list[int] = []
        self._shown_crashes: list[int] = []

    def begin(self, size: int, walk: bool, probe: bool) -> Block | None:
        """The next block of the start, of at most `size` calls; None once the start is over.

        It is empty if the start must wait for an open block.
        """
        if any(block.stage == "walk" for block, _ in self._open):
            return Block("walk", ())
        if walk and self.stage in ("initial", "walk"):
            points = [] if self.exhausted else self._opening.walk(self.goal)
            if points:
                return Block("walk", tuple(map(Entry, points[:size])))
        if not probe or self.stage == "search":
            return None
        probes = self._opening.probes(self.goal, set(self._awaited()))
        return None if probes is None else Block("probe", tuple(map(Entry, probes[:size])))

    def is_far(self, block: Block) -> bool:
        return self._opening.is_far(block, self.goal)

    def propose(self, size: int, strategy: Strategy, wish: Wish) -> Block:
        """The strategy's next block, of at most `size` calls."""
        if strategy is not self._cached_for:
            self._cache, self._cached_for = {}, strategy
        rng = np.random.default_rng([self._seed, self._turn])
        block = Block("search", (), strategy.estimator(self.view(wish)))
        for _ in range(_FILLING_ROUNDS if size > 1 else 1):
            view = self.view(wish, block.entries)
            proposals = strategy.propose(view, size - len(block.calls), rng)
            entries = [self._entry(view, proposal) for proposal in proposals]
            block = Block(block.stage, (*block.entries, *entries), block.estimator)
            if len(block.calls) >= size:
                break
        return block

    def open(self, block: Block) -> None:
        """Take note of a block whose calls are under way."""
        self._open.append((block, len(self._draws)))
        draws = [entry.draw for entry in block.entries if entry.draw]
        self._draws += draws
        self._draw_values += [np.nan] * len(draws)
        self.audit = self._audit_with(block.entries)
        self.stage = block.stage
        self._turn += len(block.entries) * (block.stage == "search")

    def tell(
        self,
        block: Block,
        values: Mapping[Point, float],
        calls: int,
        moved: Mapping[Point, Point] | None = None,
    ) -> None:
        """Take the values of an open block's calls, NaN for none. `calls` counts all calls so far.

        `moved` gives the inputs as evaluated, for the calls whose inputs were rounded.
        """
        position = next(i for i, (other, _) in enumerate(self._open) if other is block)
        _, draw = self._open.pop(position)
        moved = moved or {}
        moves = {asked: self._move(asked, told) for asked, told in moved.items()}
        points = [moved.get(point, point) for point in block.calls]
        # Far from the limit state, values would only bend the surrogate's fit.
        shown = not self.is_far(block)
        self._evaluated(points, [values[point] for point in block.calls], block.stage, shown)
        asked = {point: values[point] for point in block.calls}
        self.design.seen.update(asked)
        self._opening.note(asked)
        unused = set(block.calls)
        for entry in block.entries:
            value = values[entry.point] if entry.point and entry.value is None else entry.value
            assert value is not None
            own = entry.value is None and entry.point in unused
            unused -= {entry.point}
            exact = own or not self.design.tolerance or np.isinf(value)
            if entry.point and exact:
                self._label(entry, moved.get(entry.point, entry.point), value)
            if entry.draw:
                self._draw_values[draw] = value
                if not exact:
                    self.repeated.append(draw)
                if (
                    entry.point
                    and entry.point in moves
                    and moves[entry.point].max() > NEGLIGIBLE_MOVE
                ):
                    self.blurred.append(draw)
                draw += 1
        self._blur = np.max([self._blur, *moves.values()], axis=0)
        self._estimator = block.estimator
        self._idle = 0 if block.calls else self._idle + 1
        self._steps[calls] = self._step(calls)

    def absorb(self, points: Sequence[Point], values: Sequence[float], calls: int) -> None:
        """Take evaluations that serve the bounds and the surrogate, and are not random draws."""
        self._evaluated(points, values, "initial")
        self._steps[calls] = self._step(calls)

    @property
    def exhausted(self) -> bool:
        design, goal = self.design, self.goal
        # With one input, the two points of the walk give a quantile exactly.
        if (
            goal.order
            and goal.undecided.measure.plain
            and len(design.space.axes) == 1
            and not self._opening.walk(goal)
        ):
            return bool(np.isfinite(goal.window).all()) or self._idle >= _IDLE_BLOCKS
        return self._idle >= _IDLE_BLOCKS or goal.exhausted(design.space.resolution)

    def unmoved(self) -> list[int]:
        """The inputs for which a probe of the direction check has no value."""
        return self._opening.unmoved(self.goal)

    @property
    def draws(self) -> Draws:
        return Draws.gather(self._draws[: self._settled], self._draw_values[: self._settled])

    def history(self, calls: int) -> list[Step]:
        """The state after each block, and now that `calls` calls have been made."""
        return list({**self._steps, calls: self._step(calls)}.values())

    def estimate(self) -> Estimate:
        return self.quantity.estimate(self.draws, self._estimator, self.goal.bounds)

    def interval(self, risk: float) -> Bounds:
        """Both confidence bounds, each at that risk."""
        trials = Trials(self.draws.unanswering(self.blurred + self.repeated), self.audit)
        return self.quantity.interval(trials, self.goal.bounds, risk)

    @property
    def steps(self) -> int:
        return len(self._steps)

    @property
    def latest_conclusion(self) -> Estimate | None:
        """What `conclude` last gave, which calls that have ended since will hardly have changed."""
        return self._conclusion[1] if self._conclusion else None

    def conclude(self, strategy: Strategy) -> Estimate:
        """The estimate to report, after the audit and the strategy have had their say."""
        if self.stage != "search" or self.exhausted:
            return self.estimate()
        state = len(self.design.seen), len(self.design), self._turn, len(self._open), strategy
        if self._conclusion is None or self._conclusion[0] != state:
            rng = np.random.default_rng([self._seed, self._turn, 1])
            view, estimate = self.view(), self.estimate()
            if self.audit.rounds:
                turn, allowed = self.quantity.turn, self.interval(_FALLBACK_RISK)
                oriented = turn(estimate), self.quantity.mirror(allowed)
                estimate = turn(audited_estimate(view, *oriented, rng))
            estimate = strategy.conclude(view, estimate, rng)
            self._conclusion = state, within_bounds(estimate, *self.goal.bounds)
        return self._conclusion[1]

    def view(self, wish: Wish | None = None, pending: Sequence[Entry] = ()) -> View:
        design, (target, certain) = self.design, wish or Wish()
        awaited = self._awaited() + Block("search", tuple(pending)).calls
        corners = design.space.corners(np.array(awaited)) if awaited else (design.tops[:0],) * 2
        rows = np.array(self._shown, dtype=np.intp)
        drawn = self._draws[-1:] + [entry.draw for entry in pending if entry.draw]
        return View(
            self.goal.undecided,
            design.bottoms[rows],
            design.tops[rows],
            design.values[rows],
            design.tolerance,
            design.crashes[self._shown_crashes],
            design.space.cells,
            self.goal.window,
            self.goal.order,
            self.goal.floor,
            -target if target is not None and self.quantity.mirrored else target,
            certain,
            self._audit_with(pending),
            corners,
            self._blur,
            self._turn + len(pending),
            drawn[-1] if drawn else None,
            self._cache,
        )

    def copy(self) -> "Loop":
        # The space is immutable, and may hold objects that are slow to copy.
        spaces = {id(space): space for space in (self.design.space, *self.design.space.pieces)}
        return copy.deepcopy(self, {**spaces, id(self._cache): {}})

    @property
    def _settled(self) -> int:
        """How many draws come before the first open one. Slow calls must not be left out."""
        return self._open[0][1] if self._open else len(self._draws)

    def _awaited(self) -> list[Point]:
        return [point for block, _ in self._open for point in block.calls]

    def _entry(self, view: View, proposal: Proposal) -> Entry:
        draw = proposal.draw
        if draw and view.measure.blocks:
            failed, rest = view.undecided.masses
            draw = replace(draw, masses=(*failed, *rest))
        under, over = view.foregone(proposal.point[None])
        if under[0] or over[0]:
            sign = -np.inf if under[0] else np.inf
            return Entry(None, draw, sign, proposal.opens, proposal.audited)
        point = self.design.locate(proposal.point)
        value = self.design.implied(point, self.goal.window)
        return Entry(point, draw, value, proposal.opens, proposal.audited)

    def _label(self, entry: Entry, evaluated: Point, value: float) -> None:
        """Take what an entry says beyond its call: an implied sign, or an audited point's value."""
        if np.isnan(value) or (entry.value is None and not entry.audited):
            return
        bottoms, tops = self.design.space.corners(np.array([evaluated]))
        if entry.value is not None:
            implied = Enclosure.of(bottoms, tops, np.array([value]))
            self.goal.add(implied)
            self.audit = self.audit.after(implied)
        if entry.audited:
            self.audit = self.audit.answered(entry.audited, bottoms[0], tops[0], value)

    def _move(self, asked: Point, evaluated: Point) -> Floats:
        """How far rounding has moved a call along each axis, in Gaussian space."""
        middles = 0.5 * np.add(*self.design.space.corners(np.array([asked, evaluated])))
        return np.abs(np.subtract(*to_gaussian(middles)))

    def _audit_with(self, entries: Sequence[Entry]) -> Audit:
        audit, design = self.audit, self.design
        for entry in entries:
            if entry.opens:
                # Only the values between the bounds of a quantile can say more of undecided points.
                calls = design.enclosure
                rows = (self.goal.window[0] < calls.most) & (calls.least < self.goal.window[1])
                audit = audit.opened(entry.opens).after(calls[rows])
            if entry.audited:
                audit = audit.attempting(entry.audited)
        return audit

    def _evaluated(
        self, points: Sequence[Point], values: Sequence[float], stage: Stage, shown: bool = True
    ) -> None:
        design, crashes = self.design, len(self.design.crashes)
        added = design.add(points, values, stage)
        self._opening.add(points, values, stage)
        rows = added.start + np.flatnonzero(design.space.holds(design.inputs[added]))
        new = design.enclosure[rows]
        used = feed(self.goal, new)
        if shown:
            self._shown += rows[used].tolist()
            self._shown_crashes += range(crashes, len(design.crashes))
        self.audit = self.audit.after(new)

    def _step(self, calls: int) -> Step:
        audit = len(self.audit.rounds), len(self.audit.labels)
        return Step(calls, *self.goal.bounds, self._settled, self._estimator, *audit)
