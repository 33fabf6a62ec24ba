"""A model that is monotone on either side of a turning point, or in each of its scenarios."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import openturns as ot

from .._base.introspection import marginals
from .._laws.axes import folded_axis, make_axis
from .._laws.margins.law import Law, conditioned, discrete
from .._laws.margins.numerics import quiet
from .._laws.margins.reading import read_law
from .._measure.arrays import Flags, Floats
from .._measure.measure import ROUNDING, Measure
from .._measure.selector import Selector
from .cube import Cube, Limits, Stretch
from .inputs import Direction
from .turning import TurningPoint

# A call proves nothing of another piece, so each piece needs a few calls of its own.
MAXIMUM_PIECES = 200


class _Part(NamedTuple):
    """Where one input is monotone, with the least, the best and the greatest value of its mass."""

    stretch: Stretch
    mass: Floats


def whole_cube(
    distribution: ot.Distribution,
    directions: Sequence[Direction],
    sign: float,
    names: Sequence[str],
    parameters: Mapping[int, Floats] | None = None,
) -> Cube:
    """The cube of the whole support. `sign` turns the user's directions into oriented ones."""
    signs = [sign * each if isinstance(each, float) and each else 1.0 for each in directions]
    return Cube(distribution, np.array(signs), names, parameters)


def make_space(
    whole: Cube,
    distribution: ot.Distribution,
    directions: Sequence[Direction],
    sign: float,
    limits: Limits,
) -> "Cube | Pieces":
    """The domain, as one cube if the model is monotone there and as several if it is not."""
    special = [i for i, each in enumerate(directions) if not isinstance(each, float) or not each]
    names = whole.names
    parts = {}
    for index in special:
        law, ends = read_law(marginals(distribution)[index]), (limits[0][index], limits[1][index])
        parts[index] = _parts(law, directions[index], sign, ends, names[index])
        whole.require_independent(index, f"the direction {directions[index]!r}".removesuffix(".0"))
    if (count := math.prod(len(some) for some, _ in parts.values())) > MAXIMUM_PIECES:
        listed = " times ".join(f"{len(parts[i][0])} for {names[i]!r}" for i in special)
        raise ValueError(
            f"the model has {count} pieces ({listed}), and the limit is {MAXIMUM_PIECES}. Order "
            "the values of a scenario if the physics allows, declare a turning point symmetric if "
            "it is, or bound groups of scenarios in separate runs"
        )
    choices = list(itertools.product(*(some for some, _ in parts.values())))
    cubes = [
        whole.within(limits, {i: part.stretch for i, part in zip(special, choice, strict=True)})
        for choice in choices
    ]
    outside = -math.expm1(sum(math.log1p(-min(mass, 1 - 1e-16)) for _, mass in parts.values()))
    if count == 1 and not outside:
        return cubes[0]
    masses = np.array([np.prod([part.mass for part in choice], axis=0) for choice in choices])
    return Pieces(cubes, masses, outside)


@quiet
def _parts(
    law: Law, direction: Direction, sign: float, ends: tuple[float, float], name: str
) -> tuple[list[_Part], float]:
    """The parts of an input inside the domain, and at least the mass outside it."""
    low, high = ends
    beyond = [(-np.inf, low, (True, False))] * bool(low > -np.inf)
    beyond += [(high, np.inf, (False, True))] * bool(high < np.inf)
    outside = float(sum(law.enclose(*each)[2] for each in beyond))
    if not isinstance(direction, TurningPoint):
        parts = _scenarios(law, low, high, name)
    elif direction.symmetric:
        parts = _folded(law, direction, sign, low, high)
    else:
        parts = _sides(law, direction, sign, low, high)
    if not parts:
        raise ValueError(f"the domain of input {name!r} holds none of its values")
    # A side or an atom that is too light for floats has no part.
    return parts, outside + law.lost


def _scenarios(law: Law, low: float, high: float, name: str) -> list[_Part]:
    if law.diffuse:
        raise ValueError(
            f"the direction of input {name!r} is 0, which is for a discrete input whose values "
            "have no order. For a continuous one no bound exists: the model could fail between any "
            "two values that were tried. Give +1 or -1, with setMonotonicityDomain if that holds "
            "in a range only (not for an expectation); or otmrm.Peak(x0) or otmrm.Valley(x0) if "
            "the model turns once; or a discrete law of a few scenarios"
        )
    values = law.values[law.inside(low, high, (True, True))].tolist()
    if len(values) > MAXIMUM_PIECES:
        raise ValueError(
            f"input {name!r} has the direction 0 and {'over ' * law.endless}{len(values)} values, "
            f"each of which is a piece, and the limit is {MAXIMUM_PIECES}. Give it a direction, or "
            "keep to its likely values with a truncated law, or make a run for each group of them"
        )
    axes = (make_axis(discrete(np.array([value]), np.ones(1)), 1.0) for value in values)
    return [
        _Part(Stretch(axis, 1.0, value, value), law.enclose(value, value, (True, True)))
        for axis, value in zip(axes, values, strict=True)
    ]


def _folded(law: Law, turn: TurningPoint, sign: float, low: float, high: float) -> list[_Part]:
    whole = low == -np.inf and high == np.inf
    if (inside := law if whole else conditioned(law, low, high, (True, True))) is None:
        return []
    # The distance to the turning point grows as the function moves away from its extreme.
    way = -sign * turn.before
    axis = folded_axis(inside, way, turn.x0, (low, high))
    return [_Part(Stretch(axis, way, low, high, turn.x0), law.enclose(low, high, (True, True)))]


def _sides(law: Law, turn: TurningPoint, sign: float, low: float, high: float) -> list[_Part]:
    parts = []
    for way, start, end in (
        (sign * turn.before, low, min(turn.x0, high)),
        (-sign * turn.before, max(math.nextafter(turn.x0, math.inf), low), high),
    ):
        # Two sides that meet at the turning point leave no mass between them.
        edge, closed = (start, True) if start == low else (turn.x0, False)
        if start <= end and (side := conditioned(law, edge, end, (closed, True))) is not None:
            stretch = Stretch(make_axis(side, way), way, start, end)
            parts.append(_Part(stretch, law.enclose(edge, end, (closed, True))))
    return parts


class Pieces:
    """Cubes side by side, as one space with two more axes: see `Selector`."""

    def __init__(self, cubes: Sequence[Cube], masses: Floats, outside: float) -> None:
        """`masses` has the least, the best and the greatest mass of each piece, in rows."""
        self.pieces = list(cubes)
        first = cubes[0]
        self.signs, self.axes = first.signs, first.axes
        size, weights = len(first.axes), masses[:, 1]
        errors = np.abs(masses - weights[:, None]).max(axis=1)
        if outside:
            weights, errors = np.append(weights, outside), np.append(errors, ROUNDING * outside)
        self._selector = Selector([size, size + 1], weights, errors, len(cubes))
        bottoms, tops = self._selector.cells(np.arange(len(cubes)))
        low, high = first.measure.domain
        domain = np.append(low, bottoms.min(axis=0)), np.append(high, tops.max(axis=0))
        self.measure = Measure(size + 2, [*first.measure.blocks, self._selector], domain)
        self.resolution = float(masses[:, 1] @ [cube.resolution for cube in cubes])

    def physical(self, points: Floats) -> Floats:
        inputs = np.empty((len(points), len(self.signs)))
        for cube, rows in self._by_piece(points):
            inputs[rows] = cube.physical(points[rows, :-2])
        return inputs

    def parameter_at(self, axis: int, coordinates: Floats) -> Floats:
        return self.pieces[0].parameter_at(axis, coordinates)

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        bottoms = np.ones((len(inputs), self.measure.dimension))
        tops = np.zeros_like(bottoms)
        for piece, cube in enumerate(self.pieces):
            if len(rows := np.flatnonzero(cube.holds(inputs))):
                bottoms[rows, :-2], tops[rows, :-2] = cube.corners(inputs[rows])
                bottoms[rows, -2:], tops[rows, -2:] = self._selector.cells(np.array([piece]))
        return bottoms, tops

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        bottoms, tops = np.empty((2, *points.shape))
        for cube, rows in self._by_piece(points):
            bottoms[rows, :-2], tops[rows, :-2] = cube.cells(points[rows, :-2])
        bottoms[:, -2:], tops[:, -2:] = self._selector.cells(self.measure.pieces(points))
        return bottoms, tops

    def holds(self, inputs: Floats) -> Flags:
        return np.logical_or.reduce([cube.holds(inputs) for cube in self.pieces])

    def inaccuracy(self, volume: float) -> str | None:
        worst = max(self.pieces, key=lambda cube: cube.resolution)
        return worst.inaccuracy(volume) if self.resolution > 1e-3 * volume else None

    def _by_piece(self, points: Floats) -> Iterator[tuple[Cube, Flags]]:
        pieces = self.measure.pieces(points)
        return ((self.pieces[piece], pieces == piece) for piece in np.unique(pieces))
