"""What a strategy sees, and what it is asked."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeVar, cast

import numpy as np
from scipy.spatial.distance import cdist

from .._estimators.volume import Estimate
from .._learning.shapes import Shapes
from .._learning.surrogate import checkpoint
from .._measure.arrays import Flags, Floats, cell_middles, cell_scores, to_gaussian
from .._measure.measure import Measure
from .._proof.audit import Audit
from .._proof.blocks import Block, Entry
from .._proof.bounds import FEW_INPUTS, CertainBounds
from .._proof.draws import Draw, Estimator
from .._proof.enclosure import Enclosure
from .._proof.grey.enclosure import CodeEnclosure
from .._proof.grey.state import GreyProof
from .._proof.proposals import Proposals
from .._proof.quantity import Quantity
from .._proof.read_only import read_only
from .._proof.state import Proof
from .._proof.undecided import UndecidedSet
from .blind_region import BlindRegion

T = TypeVar("T")


class Priorities(NamedTuple):
    """What the stop rules ask of the calls."""

    # A probability or quantile to be proved on one side of.
    target: float | None = None
    # A rule waits for the certain bounds.
    certain: bool = False


@dataclass(frozen=True)
class View:
    """The state of a run, in the oriented cube: values increase with every coordinate.

    A strategy must be a function of this view and of the random generator alone. That is what
    lets a run go on from its journal as if it had never stopped.
    """

    quantity: Quantity
    certain: CertainBounds
    undecided: UndecidedSet
    # The undecided set of the values up to any threshold.
    undecided_at: Callable[[float], UndecidedSet]
    # One row for each evaluation. A failed one certifies what lies below its top, and a safe
    # one what lies above its bottom; the two differ by the atoms of discrete inputs.
    bottoms: Floats
    tops: Floats
    values: Floats
    # By how much the values of ordered points may be reversed.
    tolerance: float
    # Points at which the model gave no value.
    crashes: Floats
    # The bottoms and tops that any points would have.
    cells: Callable[[Floats], tuple[Floats, Floats]]
    # The inputs as functions of their scores, for a surrogate of many inputs.
    shapes: Callable[[], Shapes | None]
    # Which points are under the limit state, and which over it, whatever the model.
    foregone: Callable[[Floats], tuple[Flags, Flags]]
    # An oriented probability or quantile to be proved on one side of, if any.
    target: float | None
    # Whether the run bets on rounds of the audit, and not on terms.
    audits: bool
    audit: Audit
    # The bottoms and tops of the calls that are proposed and have no value yet.
    awaited: tuple[Floats, Floats]
    # Whether some of them belong to the start or to the direction check.
    starting: bool
    # For each axis, the most that rounding has moved a call, in Gaussian space.
    blur: Floats
    # How many proposals were made before, and the latest draw among them.
    turn: int
    last_draw: Draw | None
    _cache: dict[str, tuple[int, Any]]
    # For a grey box, what its calls prove, and the code's inputs at those that are awaited. The
    # evaluations, the crashes and `blur` then lie in the code's cube, and the values have columns.
    grey: CodeEnclosure | None
    awaited_calls: Floats

    @classmethod
    def of(
        cls,
        proof: Proof,
        pending: Sequence[Entry] = (),
        target: float | None = None,
        audits: bool = False,
        cache: dict[str, tuple[int, Any]] | None = None,
    ) -> "View":
        """The view of a run whose next block already has the `pending` entries."""
        design, rows = proof.design, np.array(proof.shown, dtype=np.intp)
        blocks = [*proof.open_blocks, Block("search", tuple(pending))]
        awaited = np.array([point for block in blocks for point in block.calls])
        drawn = proof.drawn[-1:] + [entry.draw for entry in pending if entry.draw]
        return cls(
            quantity=proof.quantity,
            certain=read_only(proof.certain),
            undecided=read_only(proof.certain.undecided),
            undecided_at=lambda threshold: read_only(proof.undecided_at(threshold)),
            bottoms=design.bottoms[rows],
            tops=design.tops[rows],
            values=design.values[rows],
            tolerance=design.tolerance,
            crashes=design.crashes[proof.shown_crashes],
            cells=proof.space.cells,
            shapes=partial(Shapes.of, proof.space),
            foregone=proof.foregone,
            target=-target if target is not None and proof.quantity.mirrored else target,
            audits=audits,
            audit=proof.audit_with(pending),
            awaited=design.space.corners(awaited) if len(awaited) else (design.tops[:0],) * 2,
            starting=any(block.stage != "search" for block in blocks),
            blur=proof.blur.copy(),
            turn=proof.turn + len(pending),
            last_draw=drawn[-1] if drawn else None,
            _cache={} if cache is None else cache,
            grey=proof.enclosure if isinstance(proof, GreyProof) else None,
            awaited_calls=awaited,
        )

    @property
    def dimension(self) -> int:
        """The number of axes, without those of the selector."""
        return int(self.measure.movable.sum())

    @property
    def many_inputs(self) -> bool:
        return self.dimension > FEW_INPUTS

    @property
    def measure(self) -> Measure:
        return self.undecided.measure

    @property
    def points(self) -> Floats:
        return cell_middles(self.bottoms, self.tops)

    @property
    def failed(self) -> Flags:
        return self.values <= self.certain.window[0]

    @property
    def enclosure(self) -> Enclosure:
        if self.grey is not None:
            return cast(Any, self.certain).cuts
        return Enclosure.of(self.bottoms, self.tops, self.values, self.tolerance)

    def as_called(self, points: Floats) -> Floats:
        """Where points of the cube lie beside the evaluations."""
        if self.grey is None:
            return points
        formulas = self.grey.formulas
        return formulas.code.corners(formulas.before(formulas.space.physical(points)))[0]

    def scores(self, points: Floats) -> Floats:
        """Where a surrogate is to predict for points of the cube."""
        return cell_scores(*self.cells(points))

    def at(self, threshold: float) -> "View":
        """The view whose undecided set is that of the values up to a threshold."""
        return replace(self, undecided=self.undecided_at(threshold))

    def among(self, rows: Flags, columns: Flags, name: str) -> "View":
        """Some of the evaluations on some of the axes, to fit a surrogate to."""
        cache = self._cache.setdefault(name, (0, {}))[1]
        bottoms, tops = (ends[np.ix_(rows, columns)] for ends in (self.bottoms, self.tops))
        own = replace(self, bottoms=bottoms, tops=tops, values=self.values[rows], _cache=cache)
        return replace(own, shapes=lambda: None)

    @property
    def blind_region(self) -> BlindRegion | None:
        """Where calls are expected to give no value, once that shows."""
        if not len(self.crashes):
            return None
        size = len(self.values) + len(self.crashes)
        if self._cache.get("blind", (None,))[0] != size:
            region = BlindRegion.learn(to_gaussian(self.points), to_gaussian(self.crashes))
            self._cache["blind"] = size, region
        return self._cache["blind"][1]

    def far_from_crashes(self, points: Floats) -> Flags:
        """Which points are outside the blind region, or else nearest to a call with a value."""
        return self.far_from_crashed_calls(self.as_called(points) if len(self.crashes) else points)

    def far_from_crashed_calls(self, points: Floats) -> Flags:
        """The same, for points that are `as_called`."""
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
        # A quantile of many inputs bets on the surrogate while each call still changes its slopes.
        size = checkpoint(len(self.values), eager=self.many_inputs and not self.quantity.signed)
        return self.while_same(name, size, lambda: compute(size))

    def while_same(self, name: str, state: Any, compute: Callable[[], T]) -> T:
        """``compute()``, which must depend on nothing but the `state`."""
        if self._cache.get(name, (None,))[0] != state:
            self._cache[name] = state, compute()
        return self._cache[name][1]


class Strategy(ABC):
    """Base class of the strategies, which choose the points once the start is over."""

    supports_quantile: ClassVar[bool] = False
    supports_grey_box: ClassVar[bool] = False

    @property
    def audits(self) -> bool:
        """Whether the interval is to come from rounds of the audit, and not from terms."""
        return False

    @abstractmethod
    def propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        """Fill the room in `proposals` with points to be evaluated together."""

    def estimator(self, view: View) -> Estimator:
        """Name the estimator that makes the most of this strategy's draws."""
        return "likelihood"

    def conclude(self, view: View, estimate: Estimate, rng: np.random.Generator) -> Estimate:
        """Return the estimate to report, given the one that the draws yield."""
        return estimate

    def getClassName(self) -> str:
        """Return the name of the class."""
        return type(self).__name__

    def __repr__(self) -> str:
        settings = (f"{key.lstrip('_')}={value!r}" for key, value in vars(self).items())
        return f"{self.getClassName()}({', '.join(settings)})"
