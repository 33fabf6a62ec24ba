"""What the loop needs to know of the physical inputs."""

from typing import Protocol

from .._geometry.arrays import Floats, Indices
from .._geometry.measure import Measure


class Space(Protocol):
    """A map from the unit cube to the inputs, along which oriented values increase."""

    # Oriented values increase with ``signs * x``.
    signs: Floats
    # The input behind each axis of the cube. Constant inputs have none.
    axes: Indices
    # The law of the inputs, on the cube.
    measure: Measure
    # The volume that the input laws are too inaccurate to decide.
    resolution: float

    def physical(self, points: Floats) -> Floats:
        """The inputs at points of the cube."""

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Bottoms and tops: inputs are at least these above a bottom, at most below a top."""

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        """A fast approximation of ``corners(physical(points))``."""
