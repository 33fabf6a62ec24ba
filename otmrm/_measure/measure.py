"""The law of the inputs on the cube: the mass of a box, and points inside it."""

import copy
import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .arrays import Flags, Floats, Indices, to_cube, to_gaussian
from .block import DependentBlock
from .selector import Selector

# Relative outward margin of the bounds. It covers the rounding of the volumes and of the laws.
ROUNDING = 1e-12
# The chance that sampling makes any bound of a run false. Half of it is left to the volume
# samples of a grey box. The other half is shared among this many sums of masses, which is a hundred
# times what the longest runs take.
SAMPLING_RISK = 1e-12
_SUMS = 5e9
_LOG_ODDS = math.log(8.0 * _SUMS / SAMPLING_RISK)
# Fewer points are sampled where they would hold more numbers than this.
_SAMPLE_SIZE, _SAMPLE_NUMBERS = 20_000, 160_000
# A sampled block does not tell tails apart that are this far out.
_LEAST_MASS = 1e-42
# A bounding point aims at this multiple of its mass, to leave room for the error of that mass.
_BOUNDING_MARGIN = 1.15
# Calls keep this share of the mass outside the domain between themselves and its edge.
_EDGE = 1e-3

# The first rows of the notes on a box. Those of each block follow.
ERROR, CEILING = 0, 1


class Mass(NamedTuple):
    """The best value of a mass, and bounds on it."""

    value: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def plus(self, other: "Mass") -> "Mass":
        return Mass(self.value + other.value, self.low + other.low, self.high + other.high)


class Cells(NamedTuple):
    """Boxes, one in each column, with what `Measure.weigh` found of them."""

    low: Floats
    high: Floats
    volumes: Floats
    notes: Floats

    def take(self, columns: Indices) -> "Cells":
        return Cells(*(part.take(columns, axis=-1) for part in self))


class Measure:
    """A product of independent blocks and uniform axes, and the box in which to work.

    A *volume* is a mass under this law. With a sampled block, the volume of a single box is only
    a ceiling on its mass, and `running` gives the mass of a set of them.
    """

    def __init__(
        self,
        dimension: int,
        blocks: Sequence[DependentBlock] = (),
        domain: tuple[Floats, Floats] | None = None,
    ) -> None:
        self.dimension = dimension
        self.blocks = tuple(blocks)
        low, high = domain or (np.zeros(dimension), np.ones(dimension))
        self.domain = np.array(low, dtype=float), np.array(high, dtype=float)
        self.whole = bool((self.domain[0] <= 0.0).all() and (self.domain[1] >= 1.0).all())
        self.sampled = any(block.sampled for block in blocks)
        self.selector = next((block for block in blocks if isinstance(block, Selector)), None)
        self.risk = SAMPLING_RISK if self.sampled else 0.0
        sampled = sum(len(block.axes) for block in blocks if block.sampled)
        self.sample_size = min(_SAMPLE_SIZE, _SAMPLE_NUMBERS // max(sampled, 1))
        self._free = np.setdiff1d(range(dimension), [a for block in blocks for a in block.axes])
        ends = np.cumsum([CEILING + 1, *(block.note_size for block in blocks)]).tolist()
        self._rows = list(map(slice, ends, ends[1:]))
        self._note_size = ends[-1] if blocks else 0

    def __deepcopy__(self, memo: dict[int, Any]) -> "Measure":
        return self

    def within(self, low: Floats, high: Floats) -> "Measure":
        """The same law, with that domain."""
        return Measure(self.dimension, self.blocks, (low, high))

    def with_sample_size(self, size: int) -> "Measure":
        """The same law, with sampled masses that are faster or sharper."""
        other = copy.copy(self)
        other.sample_size = size
        return other

    def holding(self, axis: int) -> "Measure":
        """The same law, for searches that are not to move along that axis."""
        other = copy.copy(self)
        other.movable = self.movable & (np.arange(self.dimension) != axis)
        return other

    @property
    def plain(self) -> bool:
        """Whether it is the uniform law on the whole cube."""
        return self.whole and not self.blocks

    def affordable(self, cap: int) -> int:
        """The number of boxes that costs about what `cap` boxes of the uniform cube do."""
        cost = 1.0 + sum(block.cost for block in self.blocks)
        return max(int(cap / cost), 1)

    def contains(self, points: Floats) -> Flags:
        """Which points lie in the domain."""
        return np.asarray(((self.domain[0] <= points) & (points <= self.domain[1])).all(axis=1))

    def confine(self, points: Floats) -> Floats:
        """The points, with those that are not strictly inside the domain brought into it."""
        if self.whole:
            return points
        (low, high), (first, last) = self.domain, self.interior
        points = np.where((points <= low) & (low > 0.0), first, points)
        return np.where((points >= high) & (high < 1.0), last, points)

    @cached_property
    def interior(self) -> tuple[Floats, Floats]:
        """A box just inside the domain, on whose very edge a model is often undefined."""
        low, high = self.domain
        steps = _EDGE * np.minimum([low, np.maximum(1.0 - high, 1e-12) * (high < 1.0)], high - low)
        return low + steps[0], high - steps[1]

    def pieces(self, points: Floats) -> Indices:
        """The piece of the model in which each point lies, or the nearest."""
        if self.selector is None:
            return np.zeros(len(points), dtype=np.intp)
        return np.minimum(self.selector.pieces(points), self.selector.count - 1)

    @cached_property
    def movable(self) -> Flags:
        """The axes along which a search may move a point: all but those of the selector."""
        return ~np.isin(range(self.dimension), self.selector.axes if self.selector else [])

    def first_boxes(self) -> Cells:
        """The domain, as one box for each piece."""
        low, high = (end[:, None].copy() for end in self.domain)
        if self.selector:
            low, high = (end.repeat(self.selector.count, axis=1) for end in (low, high))
            squares = self.selector.cells(np.arange(self.selector.count))
            low[self.selector.axes], high[self.selector.axes] = (end.T for end in squares)
        return self.weigh(low, high)

    @cached_property
    def outside(self) -> float:
        """At least the mass outside the domain."""
        if self.whole:
            return 0.0
        tails = self.domain[0] + (1.0 - self.domain[1])
        shares = [*tails[self._free], *(self._outside_block(block) for block in self.blocks)]
        with np.errstate(divide="ignore"):
            inside = np.log1p(-np.minimum(shares, 1.0)).sum()
        return min(-math.expm1(inside) * (1 + ROUNDING), 1.0)

    def weigh(self, low: Floats, high: Floats) -> Cells:
        """The boxes with their volumes."""
        notes = np.zeros((self._note_size, low.shape[1]))
        if not self.blocks or not low.size:
            return Cells(low, high, (high - low).prod(axis=0), notes)
        volumes = notes[CEILING] = (high - low)[self._free].prod(axis=0)
        for block, rows in zip(self.blocks, self._rows, strict=True):
            # Boxes that differ on other axes only are weighed once.
            ends, position = _distinct(np.concatenate([low[block.axes], high[block.axes]]))
            bottom, top = np.split(ends, 2)
            prepared = block.prepare(bottom, top)
            if prepared and block.sampled:
                mass, error = prepared[0], ROUNDING * prepared[0] + _LEAST_MASS
            else:
                mass, error = block.masses(bottom, top)
            if prepared:
                notes[rows] = prepared[1][:, position]
            notes[CEILING] *= (prepared[0] if prepared else mass)[position]
            notes[ERROR] = notes[ERROR] * (mass + error)[position] + volumes * error[position]
            volumes = volumes * mass[position]
        return Cells(low, high, volumes, notes)

    def errors(self, cells: Cells) -> Floats:
        """A bound on the error of each volume."""
        return cells.notes[ERROR] if self.blocks else np.zeros(len(cells.volumes))

    def total(self, cells: Cells, salt: int = 0) -> Mass:
        """The mass of disjoint boxes. If it is sampled, each `salt` gives another sample."""
        if self.sampled:
            groups = np.zeros(len(cells.volumes), dtype=np.intp)
            return Mass(*self.running(cells, groups, 1, salt)[:, 0].tolist())
        value = float(cells.volumes.sum())
        error = float(cells.notes[ERROR].sum()) if self.blocks else 0.0
        return Mass(value, max(value - error, 0.0), value + error)

    def running(self, cells: Cells, groups: Indices, count: int, salt: int = 0) -> Floats:
        """In three rows, the `Mass` of the first group of boxes, of the first two, and so on."""
        value, error = (
            np.bincount(groups, part, count).cumsum()
            for part in (cells.volumes, self.errors(cells))
        )
        ceiling = value + error
        if self.sampled and value[-1] > 0.0:
            excess, doubt = value[-1] * self._excess(cells, groups, count, salt)
            value, error = np.maximum(value - excess, 0.0), error + doubt
        return np.array([value, np.maximum(value - error, 0.0), np.minimum(value + error, ceiling)])

    def propose(self, cells: Cells, rng: np.random.Generator) -> tuple[Floats, Flags]:
        """A point in each box, and which of them to keep: see `DependentBlock.propose`."""
        low, high = cells.low, cells.high
        points = (low + (high - low) * rng.random(low.shape)).T
        if not self.blocks or not len(points):
            return points, np.ones(len(points), dtype=bool)
        chances = np.ones(len(points))
        for block, rows in zip(self.blocks, self._rows, strict=True):
            bottom, top = low[block.axes], high[block.axes]
            placed, chance = block.propose(bottom, top, cells.notes[rows], rng)
            points[:, block.axes] = np.clip(placed, bottom.T, top.T)
            chances *= chance
        return points, rng.random(len(points)) < chances

    def from_standard(self, scores: Floats) -> Floats:
        """Points that follow the law, if the scores are independent standard normals."""
        points = to_cube(scores)
        for block in self.blocks:
            points[:, block.axes] = block.from_standard(scores[:, block.axes])
        return points

    def to_standard(self, points: Floats) -> Floats:
        """The inverse of `from_standard`: a Rosenblatt transform."""
        scores = to_gaussian(points)
        for block in self.blocks:
            scores[:, block.axes] = block.to_standard(points[:, block.axes])
        return scores

    def known_sides(self, points: Floats, order: float) -> tuple[Flags, Flags]:
        """Points known to be under the quantile of that order, and over it, whatever the model."""
        below = beside = points
        if self.blocks:
            parts = [block.orthants(points[:, block.axes]) for block in self.blocks]
            below, beside = (
                np.column_stack([points[:, self._free], *part]) for part in zip(*parts, strict=True)
            )
        with np.errstate(divide="ignore"):
            under = np.log1p(-beside).sum(axis=1) > np.log1p(self.outside - order)
        over = below.prod(axis=1) > order + self.outside
        if self.whole:
            return under, over
        inside = self.contains(points)
        return under & inside, over & inside

    def bounding_point(self, order: float, upper: bool) -> Floats:
        """A point of the diagonal, held in the domain, whose value alone bounds the quantile.

        If the domain leaves out too much for there to be one, it is merely on the right side.
        """
        scores = np.arange(-12.0, 8.0, 0.01)[:: 1 if upper else -1]
        points = np.clip(to_cube(scores)[:, None], *self.domain)
        aim = order * _BOUNDING_MARGIN if upper else order / _BOUNDING_MARGIN
        found = self.known_sides(points, aim)[int(upper)]
        if found.any():
            return points[found.argmax()]
        return np.clip(0.5 + 0.5 * order if upper else order / self.dimension, *self.domain)

    def _excess(self, cells: Cells, groups: Indices, count: int, salt: int) -> Floats:
        """By what share of their total the running ceilings exceed the masses, and its error.

        The error is that of the empirical Bernstein inequality (Maurer and Pontil).
        """
        # Each set of boxes has its own sample, so that no choice of a set can depend on its luck,
        # and a run that is resumed finds the same masses.
        digest = hashlib.blake2b(cells.volumes.tobytes(), digest_size=16).digest()
        rng, size = np.random.default_rng([salt, *digest]), self.sample_size
        columns = pick(cells.volumes, np.sort(rng.random(size)))
        chances = np.ones(size)
        for block, rows in zip(self.blocks, self._rows, strict=True):
            if block.sampled:
                chances *= block.chances(cells.notes[rows].take(columns, axis=1), rng)
        mean, square = (
            np.bincount(groups[columns], (1.0 - chances) ** power, count).cumsum() / size
            for power in (1, 2)
        )
        rate = _LOG_ODDS / (size - 1)
        return np.array([mean, np.sqrt(2.0 * rate * np.abs(square - mean**2)) + 7.0 / 3.0 * rate])

    def _outside_block(self, block: DependentBlock) -> float:
        low, high = (end[block.axes] for end in self.domain)
        size = len(low)
        # Two slabs for each axis: inside the domain on the earlier axes, and outside on that one.
        earlier, own = np.triu(np.ones((size, size), dtype=bool), 1), np.eye(size, dtype=bool)
        bottom, top = np.where(earlier, low[:, None], 0.0), np.where(earlier, high[:, None], 1.0)
        bottom = np.hstack([bottom, np.where(own, high[:, None], bottom)])
        top = np.hstack([np.where(own, low[:, None], top), top])
        real = (bottom < top).all(axis=0)
        alone = copy.copy(block)
        alone.axes = list(range(size))
        measure = Measure(size, [alone])
        mass = measure.total(measure.weigh(bottom[:, real], top[:, real])).high
        # Masses are differences, whose rounding is absolute at the top of an axis.
        mass += 1e-15 * np.count_nonzero(high < 1.0)
        return min(mass, float((low + (1.0 - high)).sum())) if block.uniform else mass


def sampling_variance(mass: Mass) -> float:
    """About the variance of the best value of a sampled mass, from its bounds."""
    return (0.5 * (mass.high - mass.low)) ** 2 / (2.0 * _LOG_ODDS)


def pick(weights: Floats, shares: Floats) -> Indices:
    """The positions at which the running sum of the weights passes each share of their total."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, np.minimum(shares, 1 - 2e-16) * cumulative[-1], "right")


def _distinct(columns: Floats) -> tuple[Floats, Indices]:
    """The distinct columns, and the position of each column among them."""
    order = np.lexsort(columns)
    ranked = columns[:, order]
    fresh = np.concatenate([[True], (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)])
    position = np.empty(len(order), dtype=np.intp)
    position[order] = np.cumsum(fresh) - 1
    return ranked[:, fresh], position
