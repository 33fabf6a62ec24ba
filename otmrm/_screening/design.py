"""Where a screening calls the model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import openturns as ot

from .._base.introspection import marginals
from .._base.random_state import kept_random_state
from .._laws.axes import Axis, make_axis
from .._measure.arrays import Flags, Floats, to_cube
from .._proof.blocks import Point

_SHOULDER = 0.1
# The levels at which the values of an input are sought.
_LADDER = to_cube(np.concatenate([np.arange(-37.0, -8.0), np.linspace(-8.0, 8.0, 321)]))
# From a drawn point an input moves over one of this many equal parts of its mass. A longer move
# would average a reversed slope away, and a shorter one would be lost in noise.
_PARTS, _RUNGS_IN_PART = 10, 10
# Dependent inputs are drawn in batches, until enough of them lie in the domain.
_BATCH, _BATCHES = 64, 300
# The design is always the same, so that its calls can be counted first and are never repeated.
_SEED = 0


class Moves(NamedTuple):
    """A point, and the value to which each input goes from there."""

    origin: Floats
    ends: Floats

    def together(self, inputs: Sequence[int]) -> Point:
        """The point at which these inputs have moved."""
        point = self.origin.copy()
        point[list(inputs)] = self.ends[list(inputs)]
        return tuple(point.tolist())

    def alone(self, inputs: Sequence[int]) -> list[Point]:
        """The origin, then a point for each of these inputs, at which no other has moved."""
        return [self.together([]), *(self.together([index]) for index in inputs)]


class ScreeningDesign:
    """The moves of the inputs, inside a domain."""

    def __init__(
        self, law: ot.Distribution, names: Sequence[str], lows: Floats, highs: Floats
    ) -> None:
        self._law, self._lows, self._highs = law, lows, highs
        self._inputs = list(map(_Input, marginals(law), names, lows, highs))

    @property
    def _corner(self) -> float:
        """The normal score of each input at a corner, which lies 4 deviations away at most."""
        return min(2.0, 4.0 / math.sqrt(len(self._inputs)))

    def fixed(self, tail: float) -> tuple[list[Moves], list[Moves]]:
        """From the median to the tails; then from the two corners, and to the shoulders."""
        # A move to the mirror image of a corner would hide every even effect, such as |a b|.
        scores = self._corner * np.array([0.0, -1.0, 1.0, -0.5, 0.5])
        levels = np.array([*to_cube(scores), tail, 1 - tail, _SHOULDER, 1 - _SHOULDER])
        values = np.transpose([each.spread(levels) for each in self._inputs])
        median, low, high, past_low, past_high, *ends = values
        spokes = [Moves(median, end) for end in ends]
        return spokes[:2], [Moves(low, past_high), Moves(high, past_low), *spokes[2:]]

    def across(self) -> Moves:
        """Upward across the median, by unequal lengths so that equal effects do not cancel."""
        lengths = np.random.default_rng(_SEED).uniform(1.0, 2.0, len(self._inputs))
        levels = to_cube(np.outer(lengths, [-self._corner, self._corner]))
        return Moves(*np.transpose(list(map(_Input.apart, self._inputs, levels))))

    def drawn(self, size: int) -> list[Moves]:
        """Short ones from independent draws of the law. More draws extend fewer."""
        levels, sides = np.random.default_rng(_SEED).random((size, len(self._inputs), 2)).T
        origins = np.transpose(
            [each.inside(u) for each, u in zip(self._inputs, levels, strict=True)]
        )
        if not self._law.hasIndependentCopula():
            # In a domain that the draws hardly reach, the inputs stay independent.
            drawn = self._dependent_draws(size)
            origins[: len(drawn)] = drawn
        columns = zip(self._inputs, origins.T, sides < 0.5, strict=True)
        ends = np.transpose([each.moved(values, upward) for each, values, upward in columns])
        return list(map(Moves, origins, ends))

    def _dependent_draws(self, size: int) -> Floats:
        drawn = np.empty((0, len(self._inputs)))
        with kept_random_state():
            ot.RandomGenerator.SetSeed(_SEED)
            for _ in range(_BATCHES):
                if len(drawn) < size:
                    batch = np.array(self._law.getSample(_BATCH))
                    inside = ((self._lows <= batch) & (batch <= self._highs)).all(axis=1)
                    drawn = np.concatenate([drawn, batch[inside]])
        return drawn[:size]


class _Input:
    """The values of one input between the limits of the domain."""

    def __init__(self, law: ot.Distribution, name: str, low: float, high: float) -> None:
        self._axis = axis = _any_axis(law)
        self._limits, self._ladder = (low, high), axis.physical(_LADDER)
        limits = np.array([end for end in (low, high) if math.isfinite(end)])
        values = np.concatenate([self._ladder, limits[axis.supports(limits)]])
        self._values = np.unique(values[(low <= values) & (values <= high)])
        if not len(self._values):
            raise ValueError(
                f"the domain of input {name!r}, [{low}, {high}], holds none of its values"
            )

    def spread(self, levels: Floats) -> Floats:
        """The input at the levels of the fixed moves. A move goes on if it stays on one atom."""
        values = self._axis.physical(levels)
        if np.ptp(values) == 0.0:
            ladder = np.unique(self._ladder)
            here = int(np.searchsorted(ladder, values[0]))
            neighbours = ladder.take([here - 1, here + 1], mode="clip")
            values[[levels.argmin(), levels.argmax()]] = neighbours
        for start, end, opposite in ((1, 4, 2), (2, 3, 1)):
            if values[end] == values[start]:
                values[end] = values[opposite]
        return self._confined(values)

    def inside(self, levels: Floats) -> Floats:
        """The input at these levels of the part of its law that lies in the domain."""
        first = _LADDER[self._ladder < self._limits[0]].max(initial=_LADDER[0])
        last = _LADDER[self._ladder > self._limits[1]].min(initial=_LADDER[-1])
        return self._confined(self._axis.physical(first + (last - first) * levels))

    def apart(self, levels: Floats) -> Floats:
        """The input at two levels, which give one value only if it has no other."""
        values = self.inside(levels)
        if values[0] == values[1]:
            values[1:] = self.moved(values[:1], np.array([True]))
        return np.sort(values)

    def moved(self, values: Floats, upward: Flags) -> Floats:
        """A nearby value for each, on the other side where there is no room on the one asked."""
        size = _PARTS * _RUNGS_IN_PART
        rungs = self.inside(np.arange(0.5, size) / size)
        here = np.searchsorted(rungs, values)
        upward = (upward | (here < _RUNGS_IN_PART)) & (here < size - _RUNGS_IN_PART)
        ends = rungs[here + np.where(upward, _RUNGS_IN_PART, -_RUNGS_IN_PART)]
        # An atom may hold the whole move, which then goes to the next value.
        at = np.searchsorted(self._values, values)
        upward = (upward | (at == 0)) & (at < len(self._values) - 1)
        neighbours = self._values.take(at + np.where(upward, 1, -1), mode="clip")
        return np.where(ends == values, neighbours, ends)

    def _confined(self, values: Floats) -> Floats:
        low, high = self._limits
        return np.where(
            values < low, self._values[0], np.where(values > high, self._values[-1], values)
        )


class _RoughAxis:
    """A law as OpenTURNS has it. No bound rests on a screening, so its tails need not be right."""

    def __init__(self, law: ot.Distribution) -> None:
        self._law = law

    def physical(self, levels: Floats) -> Floats:
        values = np.ravel(self._law.computeQuantile(levels.clip(1e-9, 1.0 - 1e-9).tolist()))
        if not np.isfinite(values).all():
            raise ValueError(f"OpenTURNS gives no quantile for the law {self._law}")
        return values

    def supports(self, values: Floats) -> Flags:
        return np.array(
            [self._law.computePDF(value) > 0.0 for value in values.tolist()], dtype=bool
        )


def _any_axis(law: ot.Distribution) -> Axis | _RoughAxis:
    try:
        return make_axis(law, 1.0)
    except ValueError:
        return _RoughAxis(law)
