"""How calls relate to a model g(x) = after(x, code(before(x))), of which only the code is slow.

A plain model is the case in which both formulas are the identity, and the code is the whole model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._measure.arrays import Flags, Floats
from .blocks import Point
from .design import Design
from .orthants import Bounds
from .space import Space


class Reader(Protocol):
    """Reads `after` at outputs of the code, which may be infinite."""

    @property
    def ways(self) -> Floats:
        """+1 for each output with which `after` increases, and -1 for the others."""

    def bound(self, inputs: Floats, outputs: Floats, side: float) -> Floats:
        """The least (`side` 1) or the most (-1) that the value can be; NaN if that is in doubt."""

    def span(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest reading of the value at exactly these outputs."""


class Formulas(Protocol):
    """The cheap parts of a model. They give NaN where they have no value.

    *Inputs* are the model's, in the coordinates that `inputs_at` gives. *Loads* are the code's
    inputs, in the coordinates that `before` makes of those.
    """

    @property
    def space(self) -> Space:
        """The space of the model's inputs."""

    @property
    def code(self) -> Space:
        """The space in which calls are made."""

    @property
    def directions(self) -> Floats:
        """One row for each output of the code, which increases with that row times the loads."""

    @property
    def signs(self) -> Floats:
        """The same for the inputs of a call, in physical units."""

    @property
    def value_shape(self) -> tuple[int, ...]:
        """The shape of what one call gives."""

    @property
    def whole_orthants(self) -> tuple[bool, bool]:
        """Whether the code's domain holds the whole orthant below, and above, each point in it.

        The orthants are those of the model's cube. A point may cut the boxes only on such a side.
        """

    @property
    def margins(self) -> Sequence["Formulas"]:
        """These formulas, then any others that make another margin out of the same code."""

    @property
    def increasing(self) -> bool:
        """Whether this margin increases along the cube. That of a condition may not."""

    def seeing(self, calls: Floats, outputs: Floats, tolerance: float) -> "Formulas | None":
        """The formulas, with what these calls show of their directions; None if nothing is new."""

    def inputs_at(self, points: Floats) -> Floats:
        """The inputs at points of the cube."""

    def with_input(self, inputs: Floats, axis: int, coordinates: Floats) -> Floats:
        """The inputs with a parameter moved to these coordinates on its axis."""

    def before(self, inputs: Floats) -> Floats:
        """The loads at these inputs."""

    def in_units(self, rows: Floats) -> Floats:
        """Inputs, or loads, in physical units."""

    def cells(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The bottoms and the tops of these inputs, in the model's cube."""

    def in_domain(self, loads: Floats) -> Flags:
        """Which loads the calls can prove anything of."""

    def corners(self, calls: Floats) -> tuple[Floats, Floats]:
        """The bottoms and the tops of calls that are given in physical units.

        A call bounds an output from below at the loads above its bottom, and from above at the
        loads below its top.
        """

    def reader(self, seen: Floats) -> Reader:
        """The `Reader` of `after`, given all the outputs that the calls have shown."""

    def implied(self, design: Design, call: Point, window: Bounds) -> float | None:
        """Minus or plus infinity if earlier calls prove this call failed or safe, else None."""


@dataclass(frozen=True)
class IdentityFormulas:
    """The formulas of a plain model, whose code is the whole model.

    Its inputs and loads are coordinates of the cube, so that enclosing the value at a point does
    not need the quantile functions of the input laws.
    """

    space: Space
    value_shape = ()
    whole_orthants = True, True
    increasing = True

    @property
    def margins(self) -> Sequence[Formulas]:
        return (self,)

    def seeing(self, calls: Floats, outputs: Floats, tolerance: float) -> None:
        """The user has given all the directions."""

    @property
    def code(self) -> Space:
        return self.space

    @property
    def directions(self) -> Floats:
        return np.ones((1, self.space.measure.dimension))

    @property
    def signs(self) -> Floats:
        return self.space.signs[None]

    def inputs_at(self, points: Floats) -> Floats:
        return points

    def with_input(self, inputs: Floats, axis: int, coordinates: Floats) -> Floats:
        return np.where(np.arange(inputs.shape[1]) == axis, coordinates[:, None], inputs)

    def in_units(self, rows: Floats) -> Floats:
        return self.space.physical(rows)

    def cells(self, inputs: Floats) -> tuple[Floats, Floats]:
        return inputs, inputs

    def before(self, inputs: Floats) -> Floats:
        return inputs

    def in_domain(self, loads: Floats) -> Flags:
        return np.ones(len(loads), dtype=bool)

    def corners(self, calls: Floats) -> tuple[Floats, Floats]:
        return self.space.corners(calls)

    def reader(self, seen: Floats) -> Reader:
        return _OutputReader()

    def implied(self, design: Design, call: Point, window: Bounds) -> float | None:
        return design.side(call, window)


class _OutputReader:
    @property
    def ways(self) -> Floats:
        return np.ones(1)

    def bound(self, inputs: Floats, outputs: Floats, side: float) -> Floats:
        return outputs[:, 0]

    def span(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        return outputs[:, 0], outputs[:, 0]
