"""The evaluations of an expectation, which follow a rule instead of a strategy."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from .._estimators import quadrature
from .._estimators.quadrature import Rule
from .._geometry.arrays import Floats
from .._geometry.sweep import sweep_bounds
from .blocks import Block, Entry, Point
from .design import Design
from .space import Space

_PROBE_LEVEL = 0.05


class Plan:
    """Integrates values that lie in [-1, 0], and gives results for their opposites.

    A lead of points comes before those of the rule: the grid of the two-stage method, or the
    moves of the direction check when there are several inputs.
    """

    def __init__(self, space: Space, method: str, size: int, probe: bool, seed: int) -> None:
        self.design = Design(space)
        self.method, self._size, self._seed = method, size, seed
        self._heights: list[float] = []
        dimension = self._dimension = len(space.axes)
        self._lead = np.empty((0, dimension))
        if method == "TwoStage":
            self._lead = quadrature.first_stage(size)
        elif probe and dimension > 1 and size >= 2 * (dimension + 1):
            self._lead = np.where(np.eye(dimension + 1, dimension, -1), _PROBE_LEVEL, 0.5)

    @property
    def finished(self) -> bool:
        return len(self._heights) >= self._size

    def propose(self, size: int) -> Block:
        """The next points, of which at most `size` need a call."""
        done, lead = len(self._heights), len(self._lead)
        points = self._lead[done:] if done < lead else self._rule.points[done - lead :]
        entries, calls = [], set[Point]()
        for point in map(self.design.locate, points):
            if point not in self.design.seen:
                calls.add(point)
            if len(calls) > size:
                break
            entries.append(Entry(point, value=self.design.seen.get(point)))
        return Block("search", tuple(entries))

    def open(self, block: Block) -> None:
        """A plan has one block at a time, and needs no notice of it."""

    def tell(self, block: Block, values: Mapping[Point, float], calls: int) -> None:
        self.absorb(block.calls, [values[point] for point in block.calls], calls)
        self._heights += [-self.design.seen[entry.point] for entry in block.entries if entry.point]

    def absorb(self, points: Sequence[Point], values: Sequence[float], calls: int) -> None:
        self.design.add(points, values, "search")

    def bounds(self, inputs: Floats, values: Floats, cap: int) -> tuple[float, float]:
        """The bounds on P(value <= t) that evaluations give, integrated over t."""
        if not len(values):
            return 0.0, 1.0
        space = self.design.space
        steps, lower, upper = sweep_bounds(*space.corners(inputs), values, cap, space.measure)
        widths = np.diff(np.clip([-1.0, *steps, 0.0], -1.0, 0.0))
        return float(widths @ lower), min(float(widths @ upper), 1.0)

    def estimate(self, lower: float, upper: float) -> tuple[float, float]:
        """The estimate and its worst-case error, given the bounds."""
        heights = np.full(self._size, np.nan)
        heights[: len(self._heights)] = self._heights
        middle, lead = (0.5 * (lower + upper), 0.5 * (upper - lower)), len(self._lead)
        if not self._size or (self.method == "TwoStage" and np.isnan(heights[:lead]).any()):
            return middle
        rule = self._rule
        # A missing value is taken in the middle of what it can be.
        least, most = np.nan_to_num(heights, nan=0.0), np.nan_to_num(heights, nan=1.0)
        if self._dimension == 1:
            order = np.concatenate([self._lead, rule.points])[:, 0].argsort()
            least[order[::-1]] = np.maximum.accumulate(least[order[::-1]])
            most[order] = np.minimum.accumulate(most[order])
        missing = np.isnan(heights)
        doubt = float(rule.weights @ (0.5 * np.abs(most - least) * missing)[lead:])
        if doubt and rule.error + doubt > middle[1]:
            return middle
        heights = np.where(missing, 0.5 * (least + most), heights)
        return rule.offset + float(rule.weights @ heights[lead:]), rule.error + doubt

    @cached_property
    def _rule(self) -> Rule:
        rng, lead = np.random.default_rng(self._seed), len(self._lead)
        if self.method != "TwoStage":
            rule = quadrature.single_stage(self.method, self._size - lead, self._dimension, rng)
            return rule.under(self.design.space.measure)
        grid = np.clip(np.nan_to_num(self._heights[:lead], nan=1.0), 0.0, 1.0)
        return quadrature.second_stage(grid, self._size, rng)
