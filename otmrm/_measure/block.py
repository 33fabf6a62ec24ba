"""What the measure asks of a group of dependent axes."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .arrays import Floats, to_cube

# Scores between which orthants are tabulated, and the knots on an axis for each size of block.
_TABLE_RANGE = (-8.5, 5.0)
_TABLE_KNOTS = {2: 72, 3: 28}


class DependentBlock(ABC):
    """The joint law of some axes of the cube, which are independent of all the others.

    Boxes are columns of `low` and `high`, and points are rows.
    """

    # Whether `masses` gives only the ceilings of `prepare`, which sampling must correct.
    sampled = False
    # Whether each axis, taken alone, is uniform.
    uniform = True
    # The mass that the law is too inaccurate to decide.
    resolution = 0.0
    # The time to weigh a box, over the time to cut one.
    cost = 0.0
    # How many numbers `prepare` gives for each box, after its ceiling.
    note_size = 0
    # What its masses rest on, short of a proof. Each completes "The joint law of 'a' and 'b' ...".
    caveats: tuple[str, ...] = ()

    def __init__(self, axes: list[int]) -> None:
        self.axes = axes

    @property
    def revised(self) -> bool:
        """Whether journals of format 2 were written with other masses or coordinates than these."""
        return False

    @abstractmethod
    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The mass of each box, and a bound on its error."""

    def prepare(self, low: Floats, high: Floats) -> tuple[Floats, Floats] | None:
        """A ceiling on each mass and notes for `propose`; None if it never rejects a point."""
        return None

    @abstractmethod
    def propose(
        self, low: Floats, high: Floats, notes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A point in each box, and the chance with which to keep it.

        Kept points follow the law in their box, and the mean chance is its mass over its ceiling.
        """

    def chances(self, notes: Floats, rng: np.random.Generator) -> Floats:
        """The chances of `propose`, without the points. Only sampled blocks need it."""
        raise NotImplementedError

    @abstractmethod
    def from_standard(self, scores: Floats) -> Floats:
        """Points that follow the law, if the scores are independent standard normals."""

    @abstractmethod
    def to_standard(self, points: Floats) -> Floats:
        """The inverse of `from_standard`."""

    def orthants(self, points: Floats) -> tuple[Floats, Floats]:
        """Cheap bounds: at least the mass below each point, and at most that not above it."""
        below, beside = np.zeros(len(points)), np.ones(len(points))
        if self.uniform:
            # Those of Fréchet, which hold under any dependence.
            below = np.maximum(1.0 - (1.0 - points).sum(axis=1), 0.0)
            beside = np.minimum(points.sum(axis=1), 1.0)
        if not self.sampled and len(self.axes) in _TABLE_KNOTS:
            knots, least, most = self._orthant_table
            below = np.maximum(below, least[tuple(np.searchsorted(knots, points.T, "right") - 1)])
            beside = np.minimum(beside, most[tuple(np.searchsorted(knots, points.T))])
        return below, beside

    @cached_property
    def _orthant_table(self) -> tuple[Floats, Floats, Floats]:
        """The knots of a grid, and the bounds of `orthants` at its nodes."""
        size = len(self.axes)
        knots = np.array([0.0, *to_cube(np.linspace(*_TABLE_RANGE, _TABLE_KNOTS[size])), 1.0])
        shape = (len(knots) - 1,) * size
        cells = np.indices(shape).reshape(size, -1)
        mass, error = (part.reshape(shape) for part in self.masses(knots[cells], knots[cells + 1]))
        least, most = np.pad(mass - error, (1, 0)), np.zeros((len(knots),) * size)
        # What is not above a node is counted at the first axis on which it is under it.
        rest = np.pad(mass + error, (0, 1))
        for axis in range(size):
            least = least.cumsum(axis)
            slabs = rest.sum(axis=tuple(range(axis + 1, size)), keepdims=True)
            most += np.roll(slabs, 1, axis).cumsum(axis)
            rest = np.flip(np.flip(rest, axis).cumsum(axis), axis)
        return knots, least, most
