"""One input law as one axis of the cube, read from the tail on which failure lies."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import openturns as ot

from .._measure.arrays import Flags, Floats
from .margins.law import Law, folded, restricted, scaled
from .margins.numerics import EPSILON, TINY, bracket, nudge, quiet
from .margins.reading import read_law

# `physical` reaches its coordinate to within this share of it, as far as floats allow.
_TOLERANCE = 2e-12
# A value this close to an atom, relative to its size, stands for it in `supports`.
_SAME_ATOM = 1e-13
_MAX_KNOWN = 256
_LINE = (-np.inf, np.inf)


def _read(law: ot.Distribution | Law) -> Law:
    return law if isinstance(law, Law) else read_law(law)


@quiet
def make_axis(
    law: ot.Distribution | Law, sign: float
) -> "ContinuousAxis | DiscreteAxis | CountAxis":
    """The axis on which ``sign * value`` increases. Raises ValueError for a law that is refused."""
    law = _read(law)
    if not law.diffuse:
        return DiscreteAxis(law, sign)
    return CountAxis(law, sign) if law.grid else ContinuousAxis(law, sign)


@quiet
def folded_axis(
    law: ot.Distribution | Law, sign: float, centre: float, allowed: tuple[float, float] = _LINE
) -> "FoldedAxis":
    """The axis on which ``sign * |value - centre|`` increases."""
    return FoldedAxis(_read(law), sign, centre, allowed)


def atoms(law: ot.Distribution | Law) -> tuple[Floats, Floats] | None:
    """The values, in order, and the masses of a finite discrete law; None for any other."""
    law = _read(law)
    if law.diffuse or law.lost or law.endless:
        return None
    return law.values.copy(), law.masses.copy()


class Axis(ABC):
    """The coordinate of a value is the probability of being further toward failure."""

    # Whether the law is one value, and whether any value holds an interval of the axis.
    constant: bool
    has_atoms: bool
    # Coordinates under this cannot be told apart. `corners` already allows for it.
    error: float
    # What `corners` rests on, short of a proof. Each completes "The law of 'x' ...".
    caveats: tuple[str, ...] = ()

    @abstractmethod
    def physical(self, coordinates: Floats) -> Floats:
        """The values at these coordinates, which are always finite."""

    @abstractmethod
    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        """Where the cell of each value starts, rounded up, and where it ends, rounded down."""

    @abstractmethod
    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """About ``corners(physical(coordinates))``, but fast."""

    @abstractmethod
    def supports(self, values: Floats) -> Flags:
        """Whether each value is an atom, or within the range of the density."""


class _LawAxis(Axis):
    def __init__(self, law: Law, sign: float) -> None:
        # From here on, values increase toward safety.
        self._law, self._sign = scaled(law, sign), sign
        self.caveats = law.caveats
        self.has_atoms = len(law.values) > 0
        self.constant = len(law.values) == 1 and not law.diffuse

    @property
    def law(self) -> Law:
        """That of the values times the sign."""
        return self._law

    @quiet
    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        oriented, size = self._sign * values, len(values)
        closed = np.arange(2 * size) >= size
        levels = self._law.levels(np.append(oriented, oriented), closed, 1.0 - 2.0 * closed)
        return levels[:size], levels[size:]

    def _are_atoms(self, values: Floats) -> Flags:
        listed, oriented = self._law.values, self._sign * values
        if not len(listed):
            return np.zeros(len(values), bool)
        places = np.searchsorted(listed, oriented)
        before, after = listed.take([places - 1, places], mode="clip")
        distances = np.minimum(np.abs(oriented - before), np.abs(after - oriented))
        return distances <= _SAME_ATOM * np.maximum(np.abs(oriented), after - before)


class DiscreteAxis(_LawAxis):
    """An input with atoms only. Each atom is an interval of the axis, and is decided whole."""

    def __init__(self, law: Law, sign: float) -> None:
        super().__init__(law, sign)
        self.error = law.lost
        self._edges = np.append(0.0, self._law.levels(self._law.values, True))

    def physical(self, coordinates: Floats) -> Floats:
        places = np.searchsorted(self._edges[1:-1], np.minimum(coordinates, 1.0 - 0.5 * EPSILON))
        # Adding zero turns -0.0 into 0.0.
        return self._sign * self._law.values[places] + 0.0

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        places = np.searchsorted(self._edges[1:-1], coordinates)
        return self._edges[places], self._edges[places + 1]

    def supports(self, values: Floats) -> Flags:
        return self._are_atoms(values)


class ContinuousAxis(_LawAxis):
    """An input with a density. If it has atoms too, each is an interval that is decided whole."""

    def __init__(self, law: Law, sign: float) -> None:
        super().__init__(law, sign)
        assert self._law.diffuse
        self._diffuse, values = self._law.diffuse, self._law.values
        # The cells of the atoms, and one past the end of the axis.
        self._starts, self._stops = (
            np.append(self._law.levels(values, closed), np.inf) for closed in (False, True)
        )
        self._fences = np.concatenate([[-np.inf], values, [np.inf]])
        self.error = self._floor()
        self._known: dict[float, float] = {}

    def _floor(self) -> float:
        nodes = self._law.nodes
        nodes = np.append(nodes[nodes <= self._law.middle], np.nextafter(nodes[0], np.inf))
        lower, upper = (self._law.levels(nodes, True, bias) for bias in (-1.0, 1.0))
        error = 0.5 * np.max(upper - lower, where=lower <= 0.9 * upper, initial=0.0)
        # At an end of the support, the first float may already hold some mass.
        step = 0.0 if self._starts[0] == 0.0 else min(upper[-1], EPSILON)
        return float(floor) if (floor := max(error, step)) > 1e-250 else 0.0

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Nodes, with the float under each atom, and the logarithms of their levels."""
        nodes = np.union1d(self._law.nodes, np.nextafter(self._law.values, -np.inf))
        return nodes, np.maximum.accumulate(self._log_levels(nodes))

    def _log_levels(self, values: Floats) -> Floats:
        return np.log(self._law.levels(values, True))

    def physical(self, coordinates: Floats) -> Floats:
        if len(coordinates) != 1:
            return self._physical(coordinates)
        # A run asks for its starting points again at every step.
        if (key := float(coordinates[0])) not in self._known:
            if len(self._known) == _MAX_KNOWN:
                self._known.clear()
            self._known[key] = float(self._physical(coordinates)[0])
        return np.array([self._known[key]])

    @quiet
    def _physical(self, coordinates: Floats) -> Floats:
        levels = np.minimum(np.maximum(coordinates, TINY), 1.0 - EPSILON)
        if not self.has_atoms:
            return self._sign * self._invert(levels, 0.0) + 0.0
        places = np.searchsorted(self._stops, levels)
        values = self._fences[places + 1]
        if (free := levels < self._starts[places]).any():
            places = places[free]
            found = self._invert(levels[free], self._law.sums.before[places])
            # Off the cell of an atom, the value must not round to it.
            found = np.maximum(found, np.nextafter(self._fences[places], np.inf))
            values[free] = np.minimum(found, np.nextafter(self._fences[places + 1], -np.inf))
        return self._sign * values + 0.0

    def _invert(self, levels: Floats, passed: Floats | float) -> Floats:
        """The values at levels outside the atoms, of which this mass has been passed."""
        values, upper = np.empty(len(levels)), (levels > 0.5) & (not self.has_atoms)
        for side, masses in ((False, levels - passed), (True, 1.0 - levels)):
            # Positions are read several times faster than a mask that has no pattern.
            if len(rows := np.flatnonzero(upper == side)):
                values[rows] = self._diffuse.locate(masses[rows], side)
        values = np.minimum(np.maximum(values, self._law.nodes[0]), self._law.nodes[-1])
        missed = np.isnan(values)
        if self._diffuse.explicit and not self.has_atoms and not missed.any():
            return values
        slack = _TOLERANCE * np.where(upper, 1.0 - levels + 1e-4, levels) + self.error
        if not missed.all():
            around = nudge(np.append(values, values), np.repeat([-1.0, 1.0], len(values)), 2.0)
            under, over = self._law.levels(around, True).reshape(2, -1)
            missed |= ~((under - slack <= levels) & (levels <= over + slack))
        if missed.any():
            # An allowance says how well the law is known, not how well it can be inverted.
            tolerances = np.minimum(slack / levels, 1e-7)[missed]
            targets = np.log(levels[missed])
            values[missed] = bracket(self._log_levels, targets, *self._table, tolerances)[1]
        return values

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        places = np.searchsorted(self._stops, coordinates)
        inside = coordinates >= self._starts[places]
        return (
            np.where(inside, self._starts[places], coordinates),
            np.where(inside, self._stops[places], coordinates),
        )

    def supports(self, values: Floats) -> Flags:
        ends = np.array([self._diffuse.low, self._diffuse.high])
        low, high = nudge(ends, np.array([-1.0, 1.0]), 4.0)
        oriented = self._sign * values
        return ((low <= oriented) & (oriented <= high)) | self._are_atoms(values)


class CountAxis(_LawAxis):
    """A count with too many values to list. Each is an interval of the axis, decided whole."""

    def __init__(self, law: Law, sign: float) -> None:
        super().__init__(law, sign)
        assert self._law.diffuse
        assert law.grid
        self._diffuse = self._law.diffuse
        # The ends of a truncated count lie midway between two values, and must round inward.
        self._ends = self._law.nodes[[0, -1]] + abs(law.grid.scale) * np.array([0.25, -0.25])
        self.has_atoms, self.error = True, law.lost

    @quiet
    def physical(self, coordinates: Floats) -> Floats:
        levels = np.minimum(np.maximum(coordinates, TINY), 1.0 - EPSILON)
        values = self._diffuse.locate(levels, False)
        if (upper := levels > 0.5).any():
            values[upper] = self._diffuse.locate(1.0 - levels[upper], True)
        if (missed := ~np.isfinite(values)).any():
            nodes, rest = self._law.nodes, levels[missed]
            heights = np.maximum.accumulate(self._levels(nodes))
            values[missed] = bracket(self._levels, rest, nodes, heights, 0.0 * rest)[1]
        return self._sign * self._law.on_grid(np.clip(values, *self._ends)) + 0.0

    def _levels(self, values: Floats) -> Floats:
        return self._law.levels(values, True)

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        return self.corners(self.physical(coordinates))

    @quiet
    def supports(self, values: Floats) -> Flags:
        oriented = self._sign * values
        inside = (self._diffuse.low <= oriented) & (oriented <= self._diffuse.high)
        distances = np.abs(self._law.on_grid(oriented) - oriented)
        return np.asarray(inside & (distances <= _SAME_ATOM * np.abs(oriented)))


class FoldedAxis(Axis):
    """The distance of an input to a centre. It takes and gives values of the input itself."""

    def __init__(self, law: Law, sign: float, centre: float, allowed: tuple[float, float]) -> None:
        self._centre, self._allowed = centre, allowed
        self._sign, self._atoms = sign, law.values
        self._whole = make_axis(law, 1.0)
        self._distance = make_axis(folded(law, centre), sign)
        self._sides = [
            restricted(law, centre, np.inf, (True, True)),
            restricted(law, -np.inf, centre, (True, False)),
        ]
        self.constant, self.has_atoms = self._distance.constant, self._distance.has_atoms
        self.error, self.caveats = self._distance.error, law.caveats

    @quiet
    def physical(self, coordinates: Floats) -> Floats:
        distances = self._distance.physical(coordinates)
        (right, right_rank), (left, left_rank) = (
            self._on_side(side, way, distances)
            for side, way in zip(self._sides, (1.0, -1.0), strict=True)
        )
        return np.where(right_rank >= left_rank, right, left)

    def _on_side(self, side: Law, way: float, distances: Floats) -> tuple[Floats, Floats]:
        """The values at these distances on one side, and how well each of them would serve."""
        values, ranks = self._centre + way * distances, np.zeros(len(distances))
        if side.diffuse:
            inside = np.clip(values, side.diffuse.low, side.diffuse.high)
            reach = 8.0 * EPSILON * (abs(self._centre) + distances) + TINY
            near = side.diffuse.mass(values - reach, values + reach, np.zeros(len(values))) > 0.0
            # Where masses are too small to tell, the range of the density decides.
            ranks = np.where(near, 2.0, 1.0 * (np.abs(inside - values) <= reach))
            values = np.where(ranks > 0.0, inside, values)
        if len(side.values):
            listed = side.values[:: int(way)]
            own = np.abs(listed - self._centre)
            places = np.minimum(np.searchsorted(own, distances), len(own) - 1)
            hit = own[places] == distances
            values, ranks = np.where(hit, listed[places], values), np.where(hit, 3.0, ranks)
        allowed = (self._allowed[0] <= values) & (values <= self._allowed[1])
        return values, ranks + 4.0 * (allowed & (ranks >= 2.0)) + 0.5 * allowed

    def corners(self, values: Floats) -> tuple[Floats, Floats]:
        differences = values - self._centre
        # A rounded distance is rounded outward, but that of an atom is the one that it was given.
        exact = (differences + self._centre == values) & (values - differences == self._centre)
        ways = np.where(exact | np.isin(values, self._atoms), 0.0, self._sign)
        distances = np.abs(differences)
        both = np.append(nudge(distances, ways, 1.0), nudge(distances, -ways, 1.0))
        bottoms, tops = self._distance.corners(both)
        return bottoms[: len(values)], tops[len(values) :]

    def cells(self, coordinates: Floats) -> tuple[Floats, Floats]:
        return self._distance.cells(coordinates)

    def supports(self, values: Floats) -> Flags:
        return self._whole.supports(values)
