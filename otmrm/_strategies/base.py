"""What a strategy sees, and what it hands back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from .._estimators.volume import Estimate
from .._measure.arrays import Flags, Floats, to_gaussian
from .._measure.measure import Measure
from .._proof.audit import Attempt, Audit, Round
from .._proof.draws import Draw, Estimator
from .._proof.enclosure import Enclosure
from .._proof.envelope import Envelope
from .._proof.undecided import UndecidedSet

T = TypeVar("T")


@dataclass(frozen=True)
class Proposal:
    """A point of the cube to evaluate, with its record if it is a random draw."""

    point: Floats
    draw: Draw | None = None
    # A round of the audit that begins here, and the point of the audit that this is to label.
    opens: Round | None = None
    audited: Attempt | None = None


class Wish(NamedTuple):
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

    undecided: UndecidedSet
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
    # Values up to the first threshold are failed; other values from the second on are safe.
    window: tuple[float, float]
    # The order of the quantile sought, at most 1/2; None for a probability.
    order: float | None
    # For a quantile, the greatest lower bound that the evaluations set on the model.
    floor: Envelope | None
    # A probability or quantile to be proved on one side of, if any.
    target: float | None
    # Whether a stop rule waits for the certain bounds.
    certain: bool
    audit: Audit
    # The bottoms and tops of the calls that are proposed and have no value yet.
    awaited: tuple[Floats, Floats]
    # For each axis, the most that rounding has moved a call, in Gaussian space.
    blur: Floats
    # How many proposals were made before, and the latest draw among them.
    turn: int
    last_draw: Draw | None
    _cache: dict[str, tuple[int, Any]] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        """The number of axes, without those of the labels."""
        return int(self.measure.movable.sum())

    @property
    def measure(self) -> Measure:
        return self.undecided.measure

    @property
    def points(self) -> Floats:
        return 0.5 * (self.bottoms + self.tops)

    @property
    def failed(self) -> Flags:
        return self.values <= self.window[0]

    @property
    def enclosure(self) -> Enclosure:
        return Enclosure.of(self.bottoms, self.tops, self.values, self.tolerance)

    def foregone(self, points: Floats) -> tuple[Flags, Flags]:
        """Which points are under the quantile, and which over it, whatever the model.

        These are the sets W- and W+ of Moutoussamy (2015), Proposition 5.4. With a tolerance
        there are none, since any one point may then lie on the other side.
        """
        if self.order is None or self.tolerance:
            return np.zeros(len(points), dtype=bool), np.zeros(len(points), dtype=bool)
        return self.measure.foregone(points, self.order)

    def at(self, threshold: float) -> "View":
        """The view whose undecided set is that of the values up to a threshold."""
        cap = self.undecided.boxes.cap
        undecided = UndecidedSet.after(self.enclosure, threshold, cap, self.measure)
        return replace(self, undecided=undecided)

    def among(self, rows: Flags, columns: Flags, name: str) -> "View":
        """Some of the evaluations on some of the axes, to fit a surrogate to."""
        cache = self._cache.setdefault(name, (0, {}))[1]
        bottoms, tops = (ends[np.ix_(rows, columns)] for ends in (self.bottoms, self.tops))
        return replace(self, bottoms=bottoms, tops=tops, values=self.values[rows], _cache=cache)

    def far_from_crashes(self, points: Floats) -> Flags:
        """Which points are nearer to an evaluation that gave a value than to any that did not."""
        if not len(self.crashes) or not len(self.values):
            return np.ones(len(points), dtype=bool)
        scores = to_gaussian(points)
        good, bad = (cdist(scores, to_gaussian(p)).min(axis=1) for p in (self.points, self.crashes))
        return good < bad

    def periodically(self, name: str, compute: Callable[[int], T]) -> T:
        """``compute(size)`` for the latest checkpoint `size` in the number of evaluations.

        For work too slow to do at every call. It must read the first `size` evaluations only.
        """
        size = 0
        while (following := size + max(1, min(size // 3, max(10, size // 5)))) <= len(self.values):
            size = following
        if self._cache.get(name, (None,))[0] != size:
            self._cache[name] = size, compute(size)
        return self._cache[name][1]


class Strategy(ABC):
    """Base class of the strategies, which choose the points once the start is over."""

    supports_quantile: ClassVar[bool] = False

    @abstractmethod
    def propose(self, view: View, count: int, rng: np.random.Generator) -> Sequence[Proposal]:
        """Return `count` proposals, to be evaluated together."""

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
