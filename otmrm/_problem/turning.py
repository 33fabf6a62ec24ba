"""The directions of an input in which the function turns once."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arguments import finite, flag


@dataclass(frozen=True, repr=False)
class TurningPoint:
    x0: float
    symmetric: bool = False
    # The direction of the function up to x0. Beyond, it is the opposite.
    before: ClassVar[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "x0", finite(self.x0, "x0"))
        object.__setattr__(self, "symmetric", flag(self.symmetric, "symmetric"))

    def getLocation(self) -> float:
        """Return x0, the value of the input at which the function turns."""
        return self.x0

    def isSymmetric(self) -> bool:
        """Return whether the function depends on the distance to x0 only."""
        return self.symmetric

    def getClassName(self) -> str:
        """Return the name of the class."""
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self.getClassName()}({self.x0!r}{', symmetric=True' * self.symmetric})"


class Peak(TurningPoint):
    """The direction of an input with which the function rises up to `x0`, and then falls.

    Parameters
    ----------
    x0 : float
        Where the function turns, whatever the values of the other inputs.
    symmetric : bool, optional
        Whether the function depends on this input through its distance to `x0` only.

    Examples
    --------
    >>> import otmrm
    >>> otmrm.Peak(0, symmetric=True)
    Peak(0.0, symmetric=True)
    """

    before = 1.0


class Valley(TurningPoint):
    """The direction of an input with which the function falls down to `x0`, and then rises.

    Parameters
    ----------
    x0 : float
        Where the function turns, whatever the values of the other inputs.
    symmetric : bool, optional
        Whether the function depends on this input through its distance to `x0` only.

    Examples
    --------
    >>> import otmrm
    >>> otmrm.Valley(45.0).getLocation()
    45.0
    """

    before = -1.0
