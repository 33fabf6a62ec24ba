"""The evaluations of an expectation, which follow a rule instead of a strategy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._estimators import quadrature
from .._estimators.quadrature import Rule
from .._measure.arrays import Flags, Floats
from .._proof.blocks import Block, Entry, Point
from .._proof.design import Design
from .._proof.space import Space

# A probe moves its input from the median to this level: far enough to show through some noise.
_PROBE_LEVEL = 0.05
# Two points this close in the cube are the same one: quantiles differ a little between libraries.
_SAME_POINT = 1e-7


class Plan:
    """Integrates values that lie in [-1, 0], and gives results for their opposites.

    A lead of points comes before those of the rule: the grid of the two-stage method, or the
    moves of the direction check when there are several inputs.

    A resumed run draws its rule again from the seed, and the stated error holds only if the
    recorded points are those of that rule. So each of them is compared with the rule's. Where they
    differ, `estimate` states a larger error. The bounds hold at any points.
    """

    def __init__(self, space: Space, method: str, size: int, probe: bool, seed: int) -> None:
        self.design = Design(space)
        self.method, self._size, self._seed = method, size, seed
        # The points opened so far, in the rule's order, and the values of the plan's own calls.
        self._points: list[Point] = []
        self._values: dict[Point, float] = {}
        # For each candidate rule, which of the points opened after the lead are its own.
        candidates = len(quadrature.random_streams(method, seed))
        self._agreement: Flags = np.empty((candidates, 0), dtype=bool)
        dimension = self._dimension = len(space.axes)
        self._lead = np.empty((0, dimension))
        if method == "TwoStage":
            self._lead = quadrature.first_stage(size)
        elif probe and dimension > 1 and size >= 2 * (dimension + 1):
            self._lead = np.where(np.eye(dimension + 1, dimension, -1), _PROBE_LEVEL, 0.5)

    @property
    def finished(self) -> bool:
        return len(self._points) >= self._size and self._answered(self._points)

    def propose(self, size: int) -> Block:
        """The next points, of which at most `size` need a call; none while the plan must wait."""
        entries, calls = [], set[Point]()
        for point in map(self.design.locate, self._ahead()):
            if point not in self._values:
                calls.add(point)
            if len(calls) > size:
                break
            entries.append(Entry(point, value=self._values.get(point)))
        return Block("search", tuple(entries))

    def open(self, block: Block) -> None:
        # Points of the second stage can come before the end of the first only if they were drawn
        # from a value that was later retracted. They take no place in the rule, and their calls
        # serve the bounds only.
        for entry in block.entries:
            if len(ahead := self._ahead()):
                self._points.append(entry.point or self.design.locate(ahead[0]))
        self._compare_new_points()

    def is_far(self, block: Block) -> bool:
        return False

    def tell(
        self, block: Block, values: Mapping[Point, float], calls: int, moved: Mapping[Point, Point]
    ) -> None:
        self._values.update(values)
        points = [moved.get(point, point) for point in block.calls]
        self.absorb(points, [values[point] for point in block.calls], calls)

    def absorb(self, points: Sequence[Point], values: Sequence[float], calls: int) -> None:
        self.design.add(points, values, "search")

    def estimate(self, lower: float, upper: float, tolerance: float) -> tuple[float, float]:
        """The estimate and its worst-case error, given the bounds."""
        integrand = self._integrand()
        middle, lead = (0.5 * (lower + upper), 0.5 * (upper - lower)), len(self._lead)
        if not self._size or (self.method == "TwoStage" and np.isnan(integrand[:lead]).any()):
            return middle
        rule, off_rule = self._rule, self._off_rule()
        if off_rule.any() and self.design.space.measure.blocks:
            # Version 0.1.0 moved the rule onto dependent inputs by another map. Its points follow
            # the law too, and two points of a Latin hypercube of n have a correlation of at most
            # 1 / (n - 1) under any maps, so the variance is at most doubled.
            rule = replace(rule, error=math.sqrt(2.0) * rule.error)
        else:
            integrand[lead : len(self._points)][off_rule] = np.nan
        # A missing value is taken in the middle of what it can be.
        least, most = np.nan_to_num(integrand, nan=0.0), np.nan_to_num(integrand, nan=1.0)
        if self._dimension == 1:
            order = np.concatenate([self._lead, rule.points])[:, 0].argsort()
            least[order[::-1]] = np.maximum.accumulate(least[order[::-1]])
            most[order] = np.minimum.accumulate(most[order])
        missing = np.isnan(integrand)
        doubt = float(rule.weights @ (0.5 * np.abs(most - least) * missing)[lead:])
        if doubt and rule.error + doubt > middle[1]:
            return middle
        integrand = np.where(missing, 0.5 * (least + most), integrand)
        # The model is within half the tolerance of a monotone one. That difference can shift the
        # integral, the values drawn, and the values at both ends of a cell, whose drop decides how
        # the strata are shared out.
        error = rule.error + doubt + 2.0 * tolerance
        return rule.offset + float(rule.weights @ integrand[lead:]), error

    def _integrand(self) -> Floats:
        integrand = np.full(self._size, np.nan)
        integrand[: len(self._points)] = [
            -self._values.get(point, np.nan) for point in self._points
        ]
        return integrand

    def _answered(self, points: Sequence[Point]) -> bool:
        return all(point in self._values for point in reversed(points))

    def _ahead(self) -> Floats:
        """The points of the cube that can be opened next."""
        done, lead = len(self._points), len(self._lead)
        if done < lead:
            return self._lead[done:]
        if done == lead and self.method == "TwoStage" and not self._answered(self._points):
            return self._lead[:0]
        return self._rule.points[done - lead :]

    @property
    def _rule(self) -> Rule:
        """The candidate that has the most of the recorded points, or the first of those tied."""
        return self._candidates[int(self._agreement.sum(axis=1).argmax())]

    def _off_rule(self) -> Flags:
        """Which of the points after the lead the stated error does not cover."""
        agreement = self._agreement
        # With several inputs the stated error is that of independent points, so it also holds for
        # parts of two independent Latin hypercubes.
        if self._dimension > 1:
            return np.asarray(~agreement.any(axis=0))
        return np.asarray(~agreement[agreement.sum(axis=1).argmax()])

    def _compare_new_points(self) -> None:
        space, done = self.design.space, self._agreement.shape[1]
        if points := self._points[len(self._lead) + done :]:
            planned = self._planned_corners[:, done : done + len(points)]
            gaps = np.abs(planned - space.corners(np.array(points))[0]).max(axis=2)
            self._agreement = np.hstack([self._agreement, gaps <= _SAME_POINT + space.resolution])

    @cached_property
    def _planned_corners(self) -> Floats:
        """The candidates' points as their inputs show them, since an atom hides the exact place."""
        space = self.design.space
        return np.array([space.corners(space.physical(r.points))[0] for r in self._candidates])

    @cached_property
    def _candidates(self) -> list[Rule]:
        """The rules that this run may have begun with, one for each stream of random numbers."""
        streams, lead = quadrature.random_streams(self.method, self._seed), len(self._lead)
        if self.method == "TwoStage":
            grid = np.clip(np.nan_to_num(self._integrand()[:lead], nan=1.0), 0.0, 1.0)
            return [quadrature.second_stage(grid, self._size, rng) for rng in streams]
        size, measure = self._size - lead, self.design.space.measure
        return [
            quadrature.single_stage(self.method, size, self._dimension, rng).under(measure)
            for rng in streams
        ]
