"""The first calls: bracket the limit state, move the inputs alone, and probe the far side."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from .._measure.arrays import Floats, cell_scores, to_cube, to_gaussian
from .._proof.blocks import Point
from .._proof.design import Design
from .._proof.envelope import TIE
from .._proof.volume import FEW_INPUTS, Volume
from .reused import ReusedProbes

# Gaussian scores between which the walk stays: volumes of 1e-17 and 1 - 1e-9 with one input.
_WALK_RANGE = (-8.5, 6.0)
# A near probe moves its input by this many deviations: far enough to show through some noise.
PROBE_STEP = 1.5
# A discrete input may need several steps, either way, to reach another atom.
_PROBE_MULTIPLES = [sign * size for size in range(1, 25) for sign in (1, -1)]
# The far probes go this much further from the median than the limit state, within a range.
_OVERSHOOT = 0.5
REACH_RANGE = (2.0, 6.0)
# A reused call lies on the diagonal if its scores differ by less than this, as rounded ones do.
_OFF_DIAGONAL = 0.01


def moved(point: Sequence[float], index: int, value: float) -> Point:
    return (*point[:index], value, *point[index + 1 :])


def walk_diagonal(
    read: Callable[[float], Point | float], dimension: int, doubling: bool = False
) -> list[Point]:
    """The next call of a walk from the median to the limit state; none once it is over.

    At a score, `read` gives the call that is needed, or a value on the right side of 0, or NaN.
    """
    # One deviation in each input, less with many inputs since the diagonal is then long.
    score, direction, step = 0.0, 0.0, min(1.0, 2.0 / math.sqrt(dimension))
    while _WALK_RANGE[0] <= score <= _WALK_RANGE[1]:
        if isinstance(found := read(score), tuple):
            return [found]
        if not math.isnan(found):
            heading = 1.0 if found <= 0.0 else -1.0
            if heading == -direction:
                break
            direction = heading
        elif direction:
            # The model gave no value out here, and is less likely to further on.
            break
        else:
            # Until a call gives a value, try each side in turn. Solvers mostly diverge at failures,
            # so the safe side comes first.
            score = -score if score > 0.0 else 2.0 * step - score
            continue
        score += step * direction
        step = min(2.0 * step, 1.0) if doubling else step
    return []


class Start(ABC):
    """The start in one piece of the model, read from the first evaluations there."""

    def __init__(self, design: Design, volume: Volume) -> None:
        self.design, self.volume = design, volume
        self.reused = ReusedProbes(design)

    @abstractmethod
    def walk(self) -> list[Point]:
        """The next points of the diagonal to evaluate; none once the walk is over."""

    def gives_the_answer(self) -> bool:
        """Whether the walk has left nothing for a search to find."""
        return False

    @abstractmethod
    def _best_origin(self, values: Floats) -> int:
        """The position of the value from whose point each input is moved."""

    @abstractmethod
    def _moves_up(self, origin: int) -> bool:
        """Whether the near probes go toward safety."""

    @abstractmethod
    def _distance(self, slopes: Floats) -> float:
        """How far under the median the limit state lies, in Gaussian space."""

    def probes(self) -> dict[int, Point]:
        """For each input, a point that differs from an evaluated one in that input alone."""
        row = self._probe_origin()
        if row is None:
            return {}
        centre = cell_scores(self.design.bottoms[row], self.design.tops[row])
        step = self._probe_step * (1.0 if self._moves_up(row) else -1.0)
        origin, points = self.design.inputs[row].tolist(), dict[int, Point]()
        for multiple in _PROBE_MULTIPLES:
            ends = self.design.locate(to_cube(centre + multiple * step))
            for index in self.design.space.axes.tolist():
                if ends[index] != origin[index]:
                    points.setdefault(index, moved(origin, index, ends[index]))
            if len(points) == len(self.design.space.pieces[0].moving):
                break
        return points

    def far_probes(self, near: dict[int, Point]) -> dict[int | None, Point]:
        """The `far_points` that follow from the walk and from the values of the `near` probes."""
        row = self._probe_origin()
        if row is None:
            return {}
        origin, centre = self.design.inputs[row], self.median()
        reach = self.reach(self._changes(near, row))
        points = self.far_points(reach)
        for index in [index for index in near if index in points]:
            # With few atoms, the near probe has made the same move already.
            if {centre[index], points[index][index]} == {origin[index], near[index][index]}:
                del points[index]
        if list(points) == [None]:
            return {}
        held = self.reused.far(reach)
        return {
            key: point
            for key, point in points.items()
            if key not in held and not self.passed(centre, point)
        }

    def reach(self, slopes: Floats) -> float:
        """The score to which the far probes go. The `slopes` may be in any unit and order."""
        distance = self._distance(slopes)
        return math.copysign(float(np.clip(abs(distance) + _OVERSHOOT, *REACH_RANGE)), distance)

    def far_points(self, reach: float) -> dict[int | None, Point]:
        """Points where no search goes, since the directions give them the sign of the median.

        A model that is not monotone hides a failure mode there. One lies along each input, and one,
        under None, on the diagonal.
        """
        dimension, centre = len(self.design.space.axes), self.median()
        ends = self.design.locate(to_cube(np.full(dimension, reach)))
        points: dict[int | None, Point] = {
            index: moved(centre, index, ends[index])
            for index in self.design.space.axes.tolist()
            if centre[index] != ends[index]
        }
        if points and dimension > 1:
            diagonal = np.full(dimension, reach / math.sqrt(dimension))
            points[None] = self.design.locate(to_cube(diagonal))
        return points

    def median(self) -> Point:
        """The point with which the far probes are compared."""
        return self.design.locate(np.full(len(self.design.space.axes), 0.5))

    def passed(self, centre: Point, point: Point) -> bool:
        """Whether another evaluation makes the same move from the centre, and goes as far."""
        heading = np.sign(np.subtract(point, centre))
        gaps = self.design.inputs - point
        beyond = np.where(heading == 0.0, gaps == 0.0, gaps * heading >= 0.0).all(axis=1)
        return point not in self.design.seen and bool(beyond.any())

    @property
    def _probe_step(self) -> float:
        return min(PROBE_STEP, len(self.design.space.axes) / 2)

    def _changes(self, near: dict[int, Point], origin: int) -> Floats:
        """By how much each near probe, or a reused move in its place, changes the value."""
        design, values, moves = self.design, self.design.values, self.reused.moves
        with np.errstate(invalid="ignore"):
            reused = self._probe_step * (values[moves.highs] - values[moves.lows]) / moves.lengths
            # Of several moves of an input, the nearest to the limit state comes last and is kept.
            order = np.argsort(-np.abs(values[moves.lows]), kind="stable")
            changes = dict(zip(design.space.axes[moves.axes[order]], reused[order], strict=True))
            for index, point in near.items():
                if point in design.seen:
                    changes[index] = design.seen[point] - values[origin]
        return np.array(list(changes.values()))

    def _probe_origin(self) -> int | None:
        stages = self.design.stages
        rows = [row for row, stage in enumerate(stages) if stage == "walk"]
        rows = rows or [row for row, stage in enumerate(stages) if stage == "initial"]
        return rows[self._best_origin(self.design.values[rows])] if rows else None


class ProbabilityStart(Start):
    """Walks along the diagonal until the sign changes."""

    def walk(self) -> list[Point]:
        dimension = len(self.design.space.axes)

        def read(score: float) -> Point | float:
            point = self.design.locate(to_cube(np.full(dimension, score)))
            value = self.design.known(point, (0.0, 0.0))
            return point if value is None else value

        # If only a few of many inputs matter, the diagonal is no longer than theirs.
        return walk_diagonal(read, dimension, doubling=dimension > FEW_INPUTS)

    def _best_origin(self, values: Floats) -> int:
        if (values > 0.0).all() or (values <= 0.0).all():
            # No limit state was met: stay where the model is the most likely to behave.
            return 0
        return len(values) - 1 - int(np.abs(values)[::-1].argmin())

    def _moves_up(self, origin: int) -> bool:
        # Moving toward the limit state gives points of unknown sign, which serve the bounds too.
        return bool(self.design.values[origin] <= 0.0)

    def _distance(self, slopes: Floats) -> float:
        return self._crossing() * self._diagonal_cosine(np.abs(slopes))

    def _crossing(self) -> float:
        """How far down the diagonal the limit state lies, in Gaussian space."""
        stages, dimension = np.array(self.design.stages), len(self.design.space.axes)
        rows = (stages == "walk") | (stages == "initial")
        # The walk of an earlier run is read alone, so that the far probes go where its own went.
        spread = to_gaussian(self.design.bottoms.max(1)) - to_gaussian(self.design.tops.min(1))
        walked = rows & ((stages == "walk") | (spread < _OFF_DIAGONAL))
        if len(np.unique(self.design.values[walked] <= 0.0)) == 2:
            rows = walked
        values, bottoms, tops = (
            self.design.values[rows],
            self.design.bottoms[rows],
            self.design.tops[rows],
        )
        failed = values <= 0.0
        if failed.all() or not failed.any():
            return -math.inf if failed.all() else math.inf
        # The last point of the diagonal that is proved failed, and the first that is proved safe.
        last, first = tops[failed].min(axis=1), bottoms[~failed].max(axis=1)
        low, high = to_gaussian(np.array([last.max(), first.min()])).clip(*_WALK_RANGE).tolist()
        under, over = float(values[failed][last.argmax()]), float(values[~failed][first.argmin()])
        share = under / (under - over) if math.isfinite(under - over) else 0.5
        return -(low + share * (high - low)) * math.sqrt(dimension)

    def _diagonal_cosine(self, slopes: Floats) -> float:
        """The cosine between the diagonal and the slope, by which the limit state is nearer."""
        slopes = slopes[np.isfinite(slopes) & (slopes > 0.0)]
        if not len(slopes):
            return 1.0
        slopes /= slopes.max()
        return float(slopes.sum() / np.linalg.norm(slopes)) / math.sqrt(len(self.design.space.axes))


class QuantileStart(Start):
    """Calls the two points of the diagonal that each bound the quantile alone."""

    def walk(self) -> list[Point]:
        ends = dict.fromkeys(self._bounding_point(self.volume.scale, up) for up in (True, False))
        return [point for point in ends if self.design.known(point, self.volume.window) is None]

    def gives_the_answer(self) -> bool:
        # With one input, the two points of the walk give the quantile exactly.
        alone = self.volume.undecided.measure.plain and len(self.design.space.axes) == 1
        return alone and not self.walk() and bool(np.isfinite(self.volume.window).all())

    def _best_origin(self, values: Floats) -> int:
        return int(values.argmax())

    def _moves_up(self, origin: int) -> bool:
        return False

    def _distance(self, slopes: Floats) -> float:
        return -float(to_gaussian(np.array(self.volume.scale)))

    def _bounding_point(self, tail: float, upper: bool) -> Point:
        """The diagonal point whose value alone bounds the quantile (Moutoussamy 2015, 5.7, 5.8).

        It moves outward until the volume of the point as it will be evaluated is enough.
        """
        if not self.design.space.measure.plain:
            return self.design.locate(self.design.space.measure.bounding_point(tail, upper))
        dimension = len(self.design.space.axes)
        for nudge in 10 * TIE * 2.0 ** np.arange(40):
            if upper:
                coordinate = (tail * (1.0 + nudge)) ** (1.0 / dimension)
            else:
                coordinate = -math.expm1(math.log1p(-tail * (1.0 - nudge)) / dimension)
            point = self.design.locate(np.full(dimension, coordinate))
            bottom, top = self.design.space.corners(np.array([point]))
            if (top.prod() - tail if upper else tail - _outside(bottom[0])) > 2 * TIE * tail:
                break
        return point


def _outside(bottom: Floats) -> float:
    """The volume that is not above a point."""
    return -math.expm1(np.log1p(-np.minimum(bottom, 1.0 - 2.0**-53)).sum())
