"""The inputs of a grey box's code, which have values and a domain, but no law of their own."""

import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._measure.arrays import Flags, Floats, Indices, to_cube
from .._measure.measure import Measure
from .._model.grey_box import Split
from .._proof.space import Space
from .cube import Limits

# The pairs of points on which the formulas are read. They go out to this many deviations.
_TRIALS, _REACH = 8192, 6.5
# The widest of their spreads, and the largest move within a pair, in deviations.
_SPREAD, _MOVE = 2.5, 3.0
# Scores stay where the cube can tell them apart.
_HIGHEST_SCORE = 7.5
# An input that takes a value twice in this share of the trials has atoms.
_REPEATED = 0.2


class Trials(NamedTuple):
    """Pairs of the model's inputs. The high one is the low one with one input made safer."""

    lows: Floats
    highs: Floats
    moved: Indices

    @classmethod
    def of(cls, space: Space) -> "Trials":
        rng, measure, rows = np.random.default_rng(0), space.measure, np.arange(_TRIALS)
        noise, axes = rng.standard_normal((_TRIALS, measure.dimension)), rows % len(space.axes)
        scores = (noise * rng.uniform(1.0, _SPREAD, (_TRIALS, 1))).clip(-_REACH, _REACH)
        points = np.where(measure.movable, to_cube(scores), measure.from_standard(noise))
        lows, moved = space.physical(points), space.axes[axes]
        raised = scores[rows, axes] + _MOVE * rng.random(_TRIALS) ** 2
        start = measure.confine(points).copy()
        points[rows, axes] = to_cube(raised.clip(max=_REACH))
        # A point that leaves the domain is brought back, perhaps to just under where it started.
        points = np.maximum(measure.confine(points), start)
        highs = lows.copy()
        highs[rows, moved] = space.physical(points)[rows, moved]
        return cls(lows, highs, moved)


def far_points(space: Space, size: int, tail: float) -> Floats:
    """Inputs of the model, of which some or all have only this probability beyond them.

    They show what a formula does in an accident that is too rare for the `Trials`.
    """
    rng, measure = np.random.default_rng(3), space.measure
    points = measure.from_standard(rng.standard_normal((size, measure.dimension)))
    far = measure.movable & (rng.random(points.shape) < rng.uniform(0.0, 1.2, (size, 1)))
    # Most go to the side of failure, which is the low end of the cube.
    ends = np.where(rng.random(points.shape) < rng.uniform(0.5, 1.5, (size, 1)), tail, 1.0 - tail)
    return space.physical(np.where(far, ends, points))


class Order(NamedTuple):
    """The code's inputs as one output orders them: what the direction check asks of a piece."""

    space: "CodeInputs"
    signs: Floats
    output: int
    # Whether the output may have all the opposite directions instead.
    reversible: bool = False
    has_sides: bool = False

    def compared(self, values: Floats) -> Floats:
        return values[:, self.output]

    def holds(self, inputs: Floats) -> Flags:
        return self.space.holds(inputs)

    def oriented(self, inputs: Floats) -> Floats:
        return inputs * self.signs


class CodeInputs:
    """The proof's `CodeSpace`, read from what `before` makes of trial points."""

    def __init__(self, split: Split, space: Space, domain: Limits, own: Limits) -> None:
        """`domain` limits the model's inputs, and `own` the code's."""
        self.directions, self.resolution = split.directions, space.resolution
        size, self.trials = len(split.sources), Trials.of(space)
        self.signs, self.axes, self.measure = np.ones(size), np.arange(size), Measure(size)
        self._reversible = split.reversible
        # An input of the model that goes straight into the code takes its limits along.
        passed = [
            np.append(domain[end], np.full(size, way * np.inf)) for end, way in enumerate((-1, 1))
        ]
        sources = [each.sources for each in split.margins]
        self.limits = (
            np.maximum(own[0], passed[0][sources].max(axis=0)),
            np.minimum(own[1], passed[1][sources].min(axis=0)),
        )
        # For each margin, its `Formulas.whole_orthants`.
        limited = np.isfinite(self.limits if split.others else own).any()
        self.orthants = [
            self._orthants(each, space) if limited else (True, True) for each in split.margins
        ]

        typical = np.random.default_rng(1).standard_normal((_TRIALS // 4, space.measure.dimension))
        usual = split.loads(space.physical(space.measure.from_standard(typical)))
        tried = [each.loads(self.trials.lows) for each in split.margins]
        tried = [loads[self.holds(loads)] for loads in (np.vstack([usual, tried[0]]), *tried[1:])]
        if not len(tried[0]):
            raise ValueError(
                f"before gives the code no inputs {split.code_names} that are finite and lie in "
                f"its domain{split.cause(self.trials.lows[0])}"
            )
        loads = np.vstack(tried)
        usual = usual[self.holds(usual)] if self.holds(usual).any() else loads
        self.values = [np.unique(column) for column in loads.T]
        repeated = (
            [len(np.unique(column)) < (1.0 - _REPEATED) * len(own) for column in own.T]
            for own in tried
            if len(own)
        )
        self.atomic = np.all(list(repeated), axis=0)
        self.range = loads.min(axis=0), loads.max(axis=0)
        low, self.medians, high = np.quantile(usual, special.ndtr([-1.0, 0.0, 1.0]), axis=0)
        self.spreads = high - low
        # A skewed positive input is read on its logarithm.
        self._logged = (self.range[0] > 0.0) & (high - self.medians > 1.05 * (self.medians - low))
        self._centre = self._warped(self.medians)
        reach = np.abs(self._warped(np.array(self.range)) - self._centre).max(axis=0)
        unit = np.maximum(0.5 * (self._warped(high) - self._warped(low)), reach / _HIGHEST_SCORE)
        self._unit = np.where(unit > 0.0, unit, 1.0)

    @property
    def pieces(self) -> list[Any]:
        rows = enumerate(self.directions)
        return [Order(self, signs, k, k in self._reversible) for k, signs in rows]

    def turned(self, signs: Floats) -> "CodeInputs":
        """The same, with the directions of each output multiplied by its sign."""
        other = copy.copy(self)
        other.directions = self.directions * signs[:, None]
        return other

    @property
    def moving(self) -> list[int]:
        return [index for index, values in enumerate(self.values) if len(values) > 1]

    def holds(self, inputs: Floats) -> Flags:
        inside = (self.limits[0] <= inputs) & (inputs <= self.limits[1]) & np.isfinite(inputs)
        return np.asarray(inside.all(axis=1))

    def scores(self, inputs: Floats) -> Floats:
        return np.nan_to_num((self._warped(inputs) - self._centre) / self._unit).clip(-30.0, 30.0)

    def near(self, scores: Floats) -> Floats:
        columns = []
        for values, wanted in zip(self.values, self._unwarped(scores).T, strict=True):
            columns.append(values[np.searchsorted(0.5 * (values[1:] + values[:-1]), wanted)])
        return np.column_stack(columns)

    def stepped(self, inputs: Floats, steps: Floats) -> Floats:
        moved = self._unwarped(self.scores(inputs) + steps)
        moved = moved.clip(np.minimum(self.range[0], inputs), np.maximum(self.range[1], inputs))
        return np.where(self.atomic, inputs, moved)

    def physical(self, points: Floats) -> Floats:
        return self.near(special.ndtri(points))

    def parameter_at(self, axis: int, coordinates: Floats) -> Floats:
        raise ValueError("a parameter is an input of the model, and not of its code")

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        points = to_cube(self.scores(inputs))
        return points, points

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        return points, points

    def _warped(self, inputs: Floats) -> Floats:
        return np.where(self._logged, np.log(np.maximum(inputs, 1e-300)), inputs)

    def _unwarped(self, scores: Floats) -> Floats:
        warped = self._centre + self._unit * scores
        return np.where(self._logged, np.exp(np.minimum(warped, 700.0)), warped)

    def _orthants(self, split: Split, space: Space) -> tuple[bool, bool]:
        """Whether no trial leaves the code's domain by going down the cube, and none going up."""
        lows, highs, _ = self.trials
        rng, measure = np.random.default_rng(2), space.measure
        points = measure.from_standard(rng.standard_normal((_TRIALS // 8, measure.dimension)))
        # Some axes, or all, go to their very ends.
        far = measure.movable & (rng.random(points.shape) < rng.uniform(0.0, 1.5, (len(points), 1)))
        bottoms, middles, tops = (
            space.physical(np.where(far, end, points)) for end in (0.0, points, 1.0)
        )
        low, high = (
            self.holds(split.loads(np.vstack(rows)).clip(-1e300, 1e300))
            for rows in ((lows, bottoms, middles), (highs, middles, tops))
        )
        return not (high & ~low).any(), not (low & ~high).any()
