"""The values that the parameter of a design question may take in a call."""

from typing import Any

import numpy as np

from .._measure.arrays import Floats, Indices, to_gaussian
from .formulas import Formulas
from .orthants import Bounds, Orthants


class ParameterGrid:
    """Very many values of the parameter, from the safest to the most dangerous.

    A *level* is a value times `sign`, so that a higher level is more dangerous. The *critical
    value* of a point is the highest level of the range up to which it is safe. It is minus infinity
    if the point fails in the whole range, and plus infinity if it is safe in the whole range.
    """

    def __init__(self, axis: int, sign: float, values: Floats, places: Floats) -> None:
        """`places` holds the coordinate of each value on that `axis` of the cube. They decrease."""
        self.axis, self.sign, self.places = axis, sign, places
        self.levels = sign * values
        # They increase with the levels, and are the scale on which a surrogate sees the parameter.
        self.scores = -to_gaussian(places)

    def __deepcopy__(self, memo: dict[int, Any]) -> "ParameterGrid":
        return self

    @property
    def span(self) -> Bounds:
        return float(self.levels[0]), float(self.levels[-1])

    def positions(self, thresholds: Floats | float, sides: Floats | float) -> Indices:
        """Where a point must be safe (side +1) for its critical value to be over the threshold.

        For the side -1, where it must fail for that value to be at most the threshold.
        """
        following = np.searchsorted(self.levels, thresholds, "right")
        return np.clip(following - (np.asarray(sides) < 0.0), 0, len(self.levels) - 1)

    def placed(self, formulas: Formulas, inputs: Floats, positions: Indices) -> Floats:
        """Inputs of the model, each with the parameter at one position."""
        return formulas.with_input(inputs, self.axis, self.places[positions])

    def bound(self, positions: Indices, side: int) -> Floats:
        """The least critical value of points that are safe there (side +1), or else the most.

        A position just outside the grid, at which nothing is proved, gives an infinite bound too.
        """
        last = len(self.levels) - 1
        under, over = (
            (positions < 0, positions >= last) if side > 0 else (positions <= 0, positions > last)
        )
        return np.where(
            under, -np.inf, np.where(over, np.inf, self.levels[positions.clip(0, last)])
        )

    def ranges(self, calls: Orthants) -> tuple[Floats, Floats]:
        """The bounds on the critical value in each orthant, from those on the model's value."""
        rising, size = self.places[::-1], len(self.places)
        safe = size - 1 - np.searchsorted(rising, calls.bottoms[:, self.axis], "left")
        failed = size - np.searchsorted(rising, calls.tops[:, self.axis], "right")
        return (
            np.where(calls.least > 0.0, self.bound(safe, 1), -np.inf),
            np.where(calls.most <= 0.0, self.bound(failed, -1), np.inf),
        )

    def pins(self, window: Bounds) -> bool:
        """Whether no value of the grid is left to try inside this window."""
        return window[0] == window[1] or bool(
            np.isfinite(window).all()
            and self.positions(window[0], 1) >= self.positions(window[1], -1)
        )
