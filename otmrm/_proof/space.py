"""What the loop needs to know of the physical inputs."""

from collections.abc import Sequence
from typing import Protocol

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import Measure


class Space(Protocol):
    """A map from the unit cube to the inputs, along which oriented values increase."""

    # One for each input. In a piece, oriented values increase with ``signs * x``.
    signs: Floats
    # The input behind each axis of the cube. Constant inputs have none. A selector comes after.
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

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Bottoms and tops: inputs are at least these above a bottom, at most below a top."""

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        """A fast approximation of ``corners(physical(points))``."""


class Piece(Space, Protocol):
    """A space without a selector."""

    # Whether the value of a call tells that the call is failed or safe.
    has_sides: bool

    @property
    def moving(self) -> list[int]:
        """The inputs that have several values here."""

    def oriented(self, inputs: Floats) -> Floats:
        """Coordinates free of rounding, with which the oriented values increase."""

    def compared(self, values: Floats) -> Floats:
        """Of the values of calls, the one for each call that increases here."""
