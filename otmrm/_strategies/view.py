"""What a strategy sees of a run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from .._learning.critical import CriticalSurrogate
from .._learning.surrogate import Surrogate, checkpoint
from .._measure.arrays import Flags, Floats, cell_middles, cell_scores, to_gaussian
from .._measure.measure import Measure
from .._proof.audit import Audit
from .._proof.blocks import Block, Entry
from .._proof.draws import Draw
from .._proof.enclosure import Enclosure
from .._proof.event import Event
from .._proof.proposals import Proposals
from .._proof.question import Question
from .._proof.read_only import read_only
from .._proof.state import Proof
from .._proof.undecided import UndecidedSet
from .._proof.volume import FEW_INPUTS, Volume
from .blind_region import BlindRegion
from .tuning import Tuning

if TYPE_CHECKING:
    from .auditor import Search
    from .event_guides import Guides
    from .guide import Guide

# The points of the undecided set on which a typical slope or width is read.
TYPICAL_POINTS = 40

T = TypeVar("T")
V = TypeVar("V", bound="View")


@dataclass(frozen=True)
class View(ABC):
    """The state of a run, in the oriented cube: values increase with every coordinate.

    A strategy must be a function of this view and of the random generator alone. That is what
    lets a run go on from its journal as if it had never stopped. Nothing in it can be changed.

    A subclass says how calls relate to the model: how to learn from them, and how to choose one.
    """

    question: Question
    tuning: Tuning
    enclosure: Enclosure
    # One volume for each event. `volume` and `undecided` are those of the event that this view is
    # about, which is the first one until `of_event` chooses another.
    volumes: Sequence[Volume]
    volume: Volume
    undecided: UndecidedSet
    # The points of the cube are read at this event's value of a parameter, and under this measure.
    event: Event
    measure: Measure
    # The calls whose values are at most this one are failed.
    level: float
    # One row for each evaluation, in the cube of the calls. A failed one proves what lies below
    # its top, and a safe one what lies above its bottom. The two differ by discrete inputs' atoms.
    bottoms: Floats
    tops: Floats
    values: Floats
    # The points of that cube at which a call gave no value.
    crashes: Floats
    # An oriented probability or quantile to be proved on one side of, if any.
    target: float | None
    # The risk at which that is to be proved; 0 for certainty.
    target_risk: float
    # Whether the run bets on rounds of the audit, and not on terms.
    audits: bool
    audit: Audit
    # The inputs of the calls that are proposed and have no value yet.
    awaited_calls: Floats
    # Whether some of them belong to the start or to the direction check.
    starting: bool
    # For each axis of a call, the most that rounding has moved one, in standard deviations.
    rounding: Floats
    # How many proposals were made before, and the latest draw among them.
    turn: int
    last_draw: Draw | None
    _cache: dict[str, tuple[Any, Any]]

    @classmethod
    def of(
        cls: type[V],
        proof: Proof,
        tuning: Tuning,
        pending: Sequence[Entry] = (),
        target: float | None = None,
        audits: bool = False,
        cache: dict[str, tuple[Any, Any]] | None = None,
        target_risk: float = 0.0,
    ) -> V:
        """The view of a run whose next block already has the `pending` entries."""
        design, rows, question = proof.design, np.array(proof.shown, np.intp), proof.question
        blocks = [*proof.open_blocks, Block("search", tuple(pending))]
        awaited = np.array([point for block in blocks for point in block.calls])
        drawn = proof.drawn[-1:] + [entry.draw for entry in pending if entry.draw]
        volumes, own = read_only(list(proof.volumes)), vars(proof.enclosure)
        return cls(
            question=read_only(question),
            tuning=tuning,
            enclosure=Enclosure(**{name: read_only(part) for name, part in own.items()}),
            volumes=volumes,
            volume=volumes[0],
            undecided=volumes[0].undecided,
            event=Event(),
            measure=read_only(question.measure),
            level=volumes[0].level,
            bottoms=design.bottoms[rows],
            tops=design.tops[rows],
            values=design.values[rows],
            crashes=design.crashes[proof.shown_crashes],
            target=-target if target is not None and question.mirrored else target,
            target_risk=target_risk,
            audits=audits,
            audit=proof.audit_with(pending),
            awaited_calls=awaited.reshape(-1, design.inputs.shape[1]),
            starting=any(block.stage != "search" for block in blocks),
            rounding=proof.rounding.copy(),
            turn=proof.turn + len(pending),
            last_draw=drawn[-1] if drawn else None,
            _cache={} if cache is None else cache,
        )

    @property
    @abstractmethod
    def has_values_to_fit(self) -> bool:
        """Whether the outputs are enough for a surrogate, and say more than their signs."""

    @property
    def has_signs_to_fit(self) -> bool:
        """Whether a surrogate can be fitted to the sides of the calls alone."""
        return False

    @property
    @abstractmethod
    def surrogate(self) -> Surrogate:
        """The surrogate of the whole model, fitted to all the evaluations."""

    @property
    @abstractmethod
    def limit_value(self) -> float:
        """The value at which a surrogate is to look for the limit state of a probability."""

    @abstractmethod
    def as_called(self, points: Floats) -> Floats:
        """Where points of the model's cube lie in the cube of the calls."""

    @abstractmethod
    def starting_points(self, count: int, rng: np.random.Generator) -> Floats:
        """Points of the model's cube from which to look for design points."""

    @abstractmethod
    def out_of_reach(self, guide: "Guide", points: Floats) -> Flags:
        """Which points of the cube no call is expected to label."""

    @abstractmethod
    def search(self, guides: "Guides", proposals: Proposals) -> "Search[Any]":
        """What chooses the calls of one block."""

    @property
    def dimension(self) -> int:
        """The number of axes along which a search may move."""
        return int(self.measure.movable.sum())

    @property
    def many_inputs(self) -> bool:
        return self.dimension > FEW_INPUTS

    @property
    def tolerance(self) -> float:
        """By how much the values of ordered points may be reversed."""
        return self.enclosure.tolerance

    @property
    def tolerance_in_values(self) -> float:
        """By about how much a call must pass a level, in the model's values, to prove a side."""
        return self.tolerance

    @property
    def points(self) -> Floats:
        return cell_middles(self.bottoms, self.tops)

    @property
    def failed(self) -> Flags:
        return self.values <= self.level

    @property
    def awaited(self) -> tuple[Floats, Floats]:
        """The bottoms and tops, in the model's cube, of the awaited calls that are points of it."""
        none = np.empty((0, self.measure.dimension))
        return none, none

    def known_sides(self, points: Floats) -> tuple[Flags, Flags]:
        """Points of the boxes that are known to be failed, and safe, as far as is quick to tell."""
        return self.volume.known_sides(points)

    def reading(self, surrogate: Surrogate) -> Surrogate:
        """What a surrogate of the whole model says of the margins that this view's event reads."""
        return surrogate

    def unproved_safe_volume(self, latent: float) -> float:
        """The volume predicted over a latent value and not proved so, where pools would miss it."""
        return 0.0

    def clearance(self, least: float) -> Floats:
        """How far a call must lie beyond a point for its inputs to be rounded without losing it."""
        return np.maximum(1.5 * self.rounding, least)

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        """The bottoms and tops that calls at points of the model's cube would have."""
        return self.event.spanning(*self.enclosure.formulas.space.cells(points))

    def scores(self, points: Floats) -> Floats:
        """Where a surrogate is to predict for points of the cube."""
        return cell_scores(*self.cells(points))

    def any_call(self, rng: np.random.Generator) -> Floats:
        """A uniform point of the event's undecided set, with a value of the parameter if any."""
        point, event = self.undecided.draw(1, rng)[0], self.event
        if grid := event.grid:
            # Each end of the window is drawn as often as a tenth of it.
            first, last = grid.positions(np.array(self.volume.window), np.array([1.0, -1.0]))
            position = round(first + (last - first) * np.clip(rng.uniform(-0.1, 1.1), 0.0, 1.0))
            return event.place(point, float(grid.places[position]))
        return event.place(point)

    def critical(self, margin: Surrogate) -> CriticalSurrogate:
        """The surrogate of the critical values of a design question, around that of the model."""
        grid, limit = self.volume.event.grid, float(margin.latent(self.limit_value))
        assert grid
        typical = self.scores(self.volume.undecided.draw(TYPICAL_POINTS, np.random.default_rng(0)))
        return CriticalSurrogate(margin, limit, grid, self.volume.window, typical)

    def of_event(self: V, index: int) -> V:
        """The view of one event of the question."""
        volume = self.volumes[index]
        own = replace(self, volume=volume, undecided=volume.undecided, event=volume.event)
        target = self._target_of(index)
        return replace(own, measure=volume.undecided.measure, level=volume.level, target=target)

    def _target_of(self, index: int) -> float | None:
        """Under a condition, a numerator has that share of its denominator, which has none."""
        if not (denominators := self.question.denominators) or self.target is None:
            return self.target
        if index >= len(denominators):
            return None
        return self.target * float(np.mean(self.volumes[denominators[index]].mass))

    def at(self: V, threshold: float) -> V:
        """The view whose undecided set is that of the values up to a threshold."""
        return replace(self, undecided=self.volume.undecided_at(threshold))

    def among(self: V, rows: Flags, columns: Flags, name: str) -> V:
        """Some of the evaluations on some of the axes, to fit a surrogate to."""
        cache = self._cache.setdefault(name, (0, {}))[1]
        bottoms, tops = (ends[np.ix_(rows, columns)] for ends in (self.bottoms, self.tops))
        return replace(self, bottoms=bottoms, tops=tops, values=self.values[rows], _cache=cache)

    @property
    def blind_region(self) -> BlindRegion | None:
        """Where, in the cube of the calls, they are expected to give no value, once that shows."""
        if not len(self.crashes):
            return None
        valued, unvalued = to_gaussian(self.points), to_gaussian(self.crashes)
        size = len(valued) + len(unvalued)
        return self.cached("blind", size, lambda: BlindRegion.learn(valued, unvalued))

    def far_from_crashes(self, points: Floats) -> Flags:
        """Which points are outside the blind region, or else nearest to a call with a value."""
        calls = self.as_called(self.event.place(points)) if len(self.crashes) else points
        return self.far_from_crashed_calls(calls)

    def far_from_crashed_calls(self, points: Floats) -> Flags:
        """The same, for points in the cube of the calls."""
        if not len(self.crashes) or not len(self.values):
            return np.ones(len(points), dtype=bool)
        scores = to_gaussian(points)
        if region := self.blind_region:
            return ~region.holds(scores)
        good, bad = (cdist(scores, to_gaussian(p)).min(axis=1) for p in (self.points, self.crashes))
        return good < bad

    def periodically(self, name: str, compute: Callable[[int], T]) -> T:
        """``compute(size)`` for the latest checkpoint `size` in the number of evaluations.

        For work too slow to do at every call. It must read the first `size` evaluations only.
        """
        # For a quantile with many inputs, the audit relies on the surrogate while each call still
        # changes its slopes, so the checkpoints are closer together.
        size = checkpoint(len(self.values), eager=self.many_inputs and self.question.seeks_level)
        return self.cached(name, size, lambda: compute(size))

    def cached(self, name: str, state: Any, compute: Callable[[], T]) -> T:
        """``compute()``, which must depend on nothing but the `state`."""
        if self._cache.get(name, (None,))[0] != state:
            self._cache[name] = state, compute()
        return self._cache[name][1]
