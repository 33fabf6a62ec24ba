"""What the proof needs to know of a model g(x) = after(x, code(before(x)))."""

from typing import Protocol

from ..._measure.arrays import Floats
from ..space import Space


class CodeSpace(Space, Protocol):
    """The code's inputs. Its cube has no law, and only serves to measure and to learn in."""

    # (outputs, inputs): each output increases with its row times the inputs.
    directions: Floats
    # Whether the domain holds all that is below one of its points in the model's cube, and all
    # that is above one. Only then does a point of the model prove anything of its orthant.
    orthants: tuple[bool, bool]

    @property
    def moving(self) -> list[int]:
        """The inputs that have several values."""

    def scores(self, inputs: Floats) -> Floats:
        """Smooth increasing coordinates, which are roughly standard normal."""

    def near(self, scores: Floats) -> Floats:
        """Inputs of the domain with about these scores, each a value that `before` gives."""

    def stepped(self, inputs: Floats, steps: Floats) -> Floats:
        """The inputs with the continuous ones moved by these scores, within their range."""


class Formulas(Protocol):
    """The cheap parts of the model. They give NaN where they have no value."""

    @property
    def space(self) -> Space:
        """That of the model's inputs."""

    @property
    def code(self) -> CodeSpace: ...

    def before(self, inputs: Floats) -> Floats:
        """From the model's inputs to the code's."""

    def after(self, inputs: Floats, outputs: Floats) -> Floats:
        """From the model's inputs and the code's outputs to oriented values."""

    def ways(self, outputs: Floats) -> Floats:
        """+1 for each output with which `after` increases, else -1, given the outputs seen."""
