"""Find the inputs that matter with fewer calls than inputs, by halving groups of them."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._proof.blocks import Point
from .design import Moves

# This share of the budget cuts the inputs into equal groups, whatever they show: in a large
# group, opposite effects could hide each other.
_BLIND_SHARE = 0.25


class Group(NamedTuple):
    """Inputs that were raised together, and the change of the output; NaN if it is not known."""

    inputs: list[int]
    change: float


class Staircase:
    """Points at which the first k inputs are raised, for each k.

    Two of them differ by a group of inputs, and one call between them cuts that group in two.
    This is sequential bifurcation, with no sign known beforehand.
    """

    def __init__(self, moves: Moves) -> None:
        self._inputs = np.flatnonzero(moves.origin != moves.ends).tolist()
        self._points = [moves.together(self._inputs[:k]) for k in range(len(self._inputs) + 1)]

    @property
    def ends(self) -> list[Point]:
        return [self._points[0], self._points[-1]]

    def groups(self, values: Mapping[Point, float]) -> list[Group]:
        """The groups that these evaluations tell apart, the strongest first."""
        heights = [values.get(point, math.nan) for point in self._points]
        steps = {0, len(self._inputs), *np.flatnonzero(~np.isnan(heights)).tolist()}
        found = [
            Group(self._inputs[a:b], heights[b] - heights[a]) for a, b in pairwise(sorted(steps))
        ]
        return sorted(found, key=lambda group: -np.nan_to_num(abs(group.change), nan=math.inf))

    def cuts(
        self, values: Mapping[Point, float], tried: Collection[Point], budget: int, least: float
    ) -> list[Point]:
        """The calls that would halve a group, the most useful first.

        A small group is left whole if its effect is `least` or less.
        """
        size = max(1.0, len(self._inputs) / (_BLIND_SHARE * budget))
        groups = self.groups(values)
        large = [group for group in groups if len(group.inputs) > size]
        cuts = []
        for inputs, _ in large or [group for group in groups if not abs(group.change) <= least]:
            first = self._inputs.index(inputs[0])
            inner = sorted(range(1, len(inputs)), key=lambda k: abs(2 * k - len(inputs)))
            cuts += [point for k in inner if (point := self._points[first + k]) not in tried][:1]
        return cuts
