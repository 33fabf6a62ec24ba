"""The first calls: bracket the limit state, move each input alone, then probe the far side."""

import math

import numpy as np

from .._measure.arrays import Floats, to_cube, to_gaussian
from .._proof.blocks import Point
from .._proof.design import Design
from .._proof.envelope import TIE
from .goals import Goal

# Gaussian scores between which the walk stays: volumes of 1e-17 and 1 - 1e-9 with one input.
_WALK_RANGE = (-8.5, 6.0)
_PROBE_STEP = 1.5
# A discrete input may need several steps, either way, to reach another atom.
_PROBE_MULTIPLES = [sign * size for size in range(1, 25) for sign in (1, -1)]
# The far probes go this much further from the median than the limit state, within a range.
_OVERSHOOT = 0.5
_REACH_RANGE = (2.0, 6.0)


def walk(design: Design, goal: Goal) -> list[Point]:
    """The next points of the diagonal to evaluate; none once the walk is over."""
    if goal.order is None:
        return _toward_sign_change(design)
    points = dict.fromkeys(_bounding_point(design, goal.order, upper) for upper in (True, False))
    return [point for point in points if design.implied(point, goal.window) is None]


def probes(design: Design, goal: Goal) -> dict[int, Point]:
    """For each input, a point that differs from an evaluated one in that input alone."""
    row = _probe_origin(design, goal)
    if row is None:
        return {}
    dimension = len(design.space.axes)
    centre = to_gaussian(0.5 * (design.bottoms[row] + design.tops[row]))
    # Moving toward the limit state gives points of unknown sign, which serve the bounds too.
    inward = goal.order is None and design.values[row] <= 0.0
    step = min(_PROBE_STEP, dimension / 2) * (1.0 if inward else -1.0)
    origin, points = design.inputs[row].tolist(), dict[int, Point]()
    for multiple in _PROBE_MULTIPLES:
        moved = design.locate(to_cube(centre + multiple * step))
        for index in design.space.axes.tolist():
            if moved[index] != origin[index]:
                points.setdefault(index, (*origin[:index], moved[index], *origin[index + 1 :]))
        if len(points) == len(design.space.pieces[0].moving):
            break
    return points


def far_probes(design: Design, goal: Goal, near: dict[int, Point]) -> dict[int | None, Point]:
    """Points where no search goes, since the directions give them the sign of the median.

    A model that is not monotone hides a failure mode there. One lies along each input, and one,
    under None, on the diagonal. They follow from the walk and the `near` probes, once evaluated.
    """
    row = _probe_origin(design, goal)
    if row is None:
        return {}
    dimension, reach = len(design.space.axes), _reach(design, goal, row, near)
    centre = median(design)
    ends = design.locate(to_cube(np.full(dimension, reach)))
    points = dict[int | None, Point]()
    for index in design.space.axes.tolist():
        # With few atoms, the near probe has made the same move already.
        tried = design.inputs[row, index], near.get(index, design.inputs[row])[index]
        if centre[index] != ends[index] and {centre[index], ends[index]} != set(tried):
            points[index] = (*centre[:index], ends[index], *centre[index + 1 :])
    if points and dimension > 1:
        points[None] = design.locate(to_cube(np.full(dimension, reach / math.sqrt(dimension))))
    return {key: point for key, point in points.items() if not _passed(design, centre, point)}


def median(design: Design) -> Point:
    """The point with which the far probes are compared."""
    return design.locate(np.full(len(design.space.axes), 0.5))


def _passed(design: Design, centre: Point, point: Point) -> bool:
    """Whether another evaluation makes the same move from the centre, and goes as far."""
    heading = np.sign(np.subtract(point, centre))
    gaps = design.inputs - point
    beyond = np.where(heading == 0.0, gaps == 0.0, gaps * heading >= 0.0).all(axis=1)
    return point not in design.seen and bool(beyond.any())


def _reach(design: Design, goal: Goal, origin: int, near: dict[int, Point]) -> float:
    """The score of the far probes. It is negative if the median fails."""
    if goal.order is not None:
        index = -float(to_gaussian(np.array(goal.order)))
    else:
        index = _crossing(design) * _obliquity(design, origin, near)
    return math.copysign(float(np.clip(abs(index) + _OVERSHOOT, *_REACH_RANGE)), index)


def _crossing(design: Design) -> float:
    """How far down the diagonal the limit state lies, in Gaussian space."""
    stages, dimension = np.array(design.stages), len(design.space.axes)
    rows = (stages == "walk") | (stages == "initial")
    values, bottoms, tops = design.values[rows], design.bottoms[rows], design.tops[rows]
    failed = values <= 0.0
    if failed.all() or not failed.any():
        return -math.inf if failed.all() else math.inf
    # The last point of the diagonal that is proved failed, and the first that is proved safe.
    last, first = tops[failed].min(axis=1), bottoms[~failed].max(axis=1)
    low, high = to_gaussian(np.array([last.max(), first.min()])).clip(*_WALK_RANGE).tolist()
    under, over = float(values[failed][last.argmax()]), float(values[~failed][first.argmin()])
    share = under / (under - over) if math.isfinite(under - over) else 0.5
    return -(low + share * (high - low)) * math.sqrt(dimension)


def _obliquity(design: Design, origin: int, near: dict[int, Point]) -> float:
    """The cosine between the diagonal and the model's slope, by which the limit state is nearer."""
    base = float(design.values[origin])
    slopes = np.abs([design.seen.get(point, math.nan) - base for point in near.values()])
    slopes = slopes[np.isfinite(slopes) & (slopes > 0.0)]
    if not len(slopes):
        return 1.0
    slopes /= slopes.max()
    return float(slopes.sum() / np.linalg.norm(slopes)) / math.sqrt(len(design.space.axes))


def _toward_sign_change(design: Design) -> list[Point]:
    dimension = len(design.space.axes)
    # One deviation in each input, less with many inputs since the diagonal is then long.
    step = min(1.0, 2.0 / math.sqrt(dimension))
    score, direction = 0.0, 0.0
    while _WALK_RANGE[0] <= score <= _WALK_RANGE[1]:
        point = design.locate(to_cube(np.full(dimension, score)))
        value = design.implied(point, (0.0, 0.0))
        if value is None:
            return [point]
        if not math.isnan(value):
            heading = 1.0 if value <= 0.0 else -1.0
            if heading == -direction:
                break
            direction = heading
        elif direction:
            # The model gave no value out here, and is less likely to further on.
            break
        score += step * (direction or -1.0)
    return []


def _bounding_point(design: Design, order: float, upper: bool) -> Point:
    """The diagonal point whose value alone bounds the quantile (Moutoussamy 2015, 5.7, 5.8).

    It moves outward until the volume of the point as it will be evaluated is enough.
    """
    if not design.space.measure.plain:
        return design.locate(design.space.measure.bounding_point(order, upper))
    dimension = len(design.space.axes)
    for nudge in 10 * TIE * 2.0 ** np.arange(40):
        if upper:
            coordinate = (order * (1.0 + nudge)) ** (1.0 / dimension)
        else:
            coordinate = -math.expm1(math.log1p(-order * (1.0 - nudge)) / dimension)
        point = design.locate(np.full(dimension, coordinate))
        bottom, top = design.space.corners(np.array([point]))
        if (top.prod() - order if upper else order - _outside(bottom[0])) > 2 * TIE * order:
            break
    return point


def _outside(bottom: Floats) -> float:
    """The volume that is not above a point."""
    return -math.expm1(np.log1p(-np.minimum(bottom, 1.0 - 2.0**-53)).sum())


def _probe_origin(design: Design, goal: Goal) -> int | None:
    rows = [row for row, stage in enumerate(design.stages) if stage == "walk"]
    rows = rows or [row for row, stage in enumerate(design.stages) if stage == "initial"]
    if not rows:
        return None
    values = design.values[rows]
    if goal.order is not None:
        return rows[int(values.argmax())]
    if (values > 0.0).all() or (values <= 0.0).all():
        # No limit state was met: stay where the model is the most likely to behave.
        return rows[0]
    distances = np.abs(values)[::-1]
    return rows[::-1][int(distances.argmin())]
