"""A pair plot in a single graph, which unlike a grid of graphs can go into the user's own grid."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._measure.arrays import Floats
from .curves import add_text

# Panels are one unit apart. These are their side, and the length of a tick.
_SIDE, _TICK = 0.92, 0.03
# An input that spans this factor has a log scale, if half its points crowd in this share of it.
_DECADES, _CROWDED = 100.0, 0.1
_OUTLINE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]])


def frame(points: Floats) -> tuple[Floats, Floats]:
    """The corners of a box that holds the points, with a margin."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.05 * np.where(high > low, high - low, 1.0)
    return low - margin, high + margin


def add_panels(graph: ot.Graph, points: Floats, names: Sequence[str]) -> Floats:
    """Draw a triangle of panels with their axes, and return the points of each in turn."""
    least, middle, most = np.quantile(points, [0.0, 0.5, 1.0], axis=0)
    logged = (
        (least > 0.0) & (most > _DECADES * least) & (middle - least < _CROWDED * (most - least))
    )
    points = np.where(logged, np.log10(np.where(logged, points, 1.0)), points)
    low, high = frame(points)
    scaled, last = _SIDE * (points - low) / (high - low), len(names) - 1
    ticks = [_ticks(*ends) for ends in zip(low, high, strict=True)]
    places = [_SIDE * (t - a) / (b - a) for t, a, b in zip(ticks, low, high, strict=True)]
    placed = []
    for column, row in itertools.combinations(range(len(names)), 2):
        corner = np.array([column, -row])
        for x in places[column]:
            _line(graph, corner + np.array([[x, -_TICK], [x, _SIDE]]), "#d9d9d9")
        for y in places[row]:
            _line(graph, corner + np.array([[-_TICK, y], [_SIDE, y]]), "#d9d9d9")
        _line(graph, corner + _SIDE * _OUTLINE, "black")
        placed.append(corner + scaled[:, [column, row]])

    size, room = (0.85 if last < 4 else 0.7), 0.04 * last
    for axis, name in enumerate(names):
        labels, unit = _labels(ticks[axis])
        if logged[axis]:
            labels, unit = [f"{10.0**tick:.3g}" for tick in ticks[axis]], ""
        if axis < last:
            below = [(axis + x, -last - _TICK) for x in places[axis]]
            add_text(graph, below, labels, "bottom", size)
            title = [(axis + 0.5 * _SIDE, -last - 1.5 * room)]
            add_text(graph, title, [name + unit], "bottom", size + 0.15)
        if axis > 0:
            add_text(graph, [(-_TICK, y - axis) for y in places[axis]], labels, "left", size)
            title = [(-2.2 * room, 0.5 * _SIDE - axis)]
            add_text(graph, title, [name + unit], "top", size + 0.15, rotation=90.0)
    graph.setAxes(False)
    graph.setGrid(False)
    graph.setBoundingBox(ot.Interval([-room, -last - room], [last, 0.0]))
    return np.concatenate(placed)


def _line(graph: ot.Graph, points: Floats, color: str) -> None:
    graph.add(ot.Curve(points, color, "solid", 0.6, ""))


def _ticks(low: float, high: float) -> Floats:
    """The roundest values in a range, of which there are at least two."""
    scale = 10.0 ** math.floor(math.log10((high - low) / 3.0))
    for step in scale * np.array([10.0, 5.0, 4.0, 3.0, 2.0, 1.0]):
        if len(ticks := np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step) > 1:
            break
    return ticks


def _labels(ticks: Floats) -> tuple[list[str], str]:
    """Short labels, and the power of ten that goes with the name if they need one."""
    power = math.floor(math.log10(np.abs(ticks).max()))
    power = 0 if -3 < power < 4 else power
    labels = [f"{tick / 10.0**power:.10g}" for tick in ticks]
    return labels, f" (1e{power})" if power else ""
