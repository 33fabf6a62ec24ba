"""What the loop needs to know of the physical inputs."""

from collections.abc import Sequence
from typing import Protocol

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import Measure


class Space(Protocol):
    """A map from the unit cube to the inputs, along which oriented values increase."""

    # One for each input. In a piece, oriented values increase with ``signs * x``.
    signs: Floats
    # The index of the input behind each axis of the cube. Constant inputs have no axis. If the
    # domain has several pieces, the axis that selects the piece comes after these.
    axes: Indices
    # The law of the inputs, on the cube.
    measure: Measure
    # The volume that the input laws are too inaccurate to decide.
    resolution: float

    @property
    def pieces(self) -> Sequence["Piece"]:
        """The parts of the domain in each of which the model is monotone: most have one."""

    def holds(self, inputs: Floats) -> Flags:
        """Which rows lie in the domain."""

    def physical(self, points: Floats) -> Floats:
        """The inputs at points of the cube. They always lie in the domain."""

    def parameter_at(self, axis: int, coordinates: Floats) -> Floats:
        """As `physical`, for the input of a parameter's axis alone."""

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The bottoms and the tops, in the cube, of these inputs.

        Every point above a bottom has oriented inputs at least as high as these. Every point below
        a top has oriented inputs at most as high.
        """

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        """A fast approximation of ``corners(physical(points))``."""


class Piece(Space, Protocol):
    """A part of the domain in which the model is monotone. It has no axis to select a piece."""

    # Whether the value of a call tells that the call is failed or safe.
    has_sides: bool
    # Whether the values may decrease with all the oriented inputs instead.
    reversible: bool

    @property
    def moving(self) -> list[int]:
        """The inputs that have several values here."""

    def oriented(self, inputs: Floats) -> Floats:
        """Coordinates free of rounding, with which the oriented values increase."""

    def compared(self, values: Floats) -> Floats:
        """Of the values of calls, the one for each call that increases here."""
