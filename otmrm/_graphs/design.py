"""The picture of the evaluated points."""

import itertools
from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._geometry.arrays import Floats
from .._problem.problem import Problem
from .curves import BLUE, GREY, PALE_BLUE, RED, add_polygon, new_graph

_COLORS = (RED, BLUE, GREY)
_PALE_RED, _PALE_YELLOW = "#fcc5c0", "#fff7bc"
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


def draw_design(
    problem: Problem,
    inputs: Floats,
    outputs: Floats,
    window: tuple[float, float],
    labels: Sequence[str],
) -> ot.Graph:
    """`labels` name the values up to the window, those from its end on, and those inside it."""
    if not len(inputs):
        raise ValueError("there is no evaluation to draw")
    values = problem.orient(outputs)
    kinds = np.where(values <= window[0], 0, np.where(values >= window[1], 1, 2))
    axes = problem.cube.axes
    names = [problem.names[axis] for axis in axes]
    points = inputs[:, axes]
    if len(axes) == 1:
        graph = new_graph(problem.question, names[0], problem.model.output_names[0])
        finite = np.isfinite(outputs[:, 0])
        points, kinds = np.column_stack([points, outputs[:, 0]])[finite], kinds[finite]
    elif len(axes) == 2:
        graph = new_graph(problem.question, *names)
        _add_regions(graph, points, kinds, problem.cube.signs[axes], labels)
    else:
        graph = new_graph(problem.question, "", "")
        points = _add_panels(graph, points, names)
        kinds = np.tile(kinds, len(points) // len(kinds))
    for kind, (color, label) in enumerate(zip(_COLORS, labels, strict=True)):
        if (kinds == kind).any():
            graph.add(ot.Cloud(points[kinds == kind], color, "bullet", label))
    return graph


def _frame(points: Floats) -> tuple[Floats, Floats]:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.05 * np.where(high > low, high - low, 1.0)
    return low - margin, high + margin


def _add_regions(
    graph: ot.Graph, points: Floats, kinds: np.ndarray, signs: Floats, labels: Sequence[str]
) -> None:
    low, high = _frame(points)
    add_polygon(graph, low + (high - low) * _SQUARE, _PALE_YELLOW, f"{labels[2]} region")
    for kind, color, toward in ((0, _PALE_RED, signs), (1, PALE_BLUE, -signs)):
        if (kinds == kind).any():
            origin = np.minimum(low * toward, high * toward)
            stairs = _staircase(points[kinds == kind] * toward, origin)
            add_polygon(graph, stairs * toward, color, f"{labels[kind]} region")
    graph.setBoundingBox(ot.Interval(low, high))
    # The safest corner is the emptiest.
    graph.setLegendPosition(
        f"{'upper' if signs[1] > 0 else 'lower'} {'right' if signs[0] > 0 else 'left'}"
    )


def _staircase(points: Floats, origin: Floats) -> Floats:
    """The outline of what lies below the points and above the origin."""
    points = points[np.argsort(-points[:, 0])]
    heights = np.concatenate([[origin[1]], np.maximum.accumulate(points[:, 1])])
    across = np.concatenate([[origin[0]], np.repeat(points[:, 0], 2), [origin[0]]])
    return np.column_stack([across, np.repeat(heights, 2)])


def _add_panels(graph: ot.Graph, points: Floats, names: Sequence[str]) -> Floats:
    """Lay out a triangle of unit panels, and return the points of each, one after the other."""
    low, high = _frame(points)
    scaled = 0.94 * (points - low) / (high - low)
    placed = []
    for column, row in itertools.combinations(range(len(names)), 2):
        corner = np.array([column, -row])
        add_polygon(graph, corner + 0.94 * _SQUARE, "#f2f2f2")
        placed.append(corner + scaled[:, [column, row]])
    ranges = zip(names, points.min(axis=0), points.max(axis=0), strict=True)
    texts = [f"{name}\n{first:.4g} to {last:.4g}" for name, first, last in ranges]
    text = ot.Text([[axis + 0.47, 0.3 - axis] for axis in range(len(names))], texts, "top")
    text.setColor("black")
    graph.add(text)
    graph.setAxes(False)
    graph.setGrid(False)
    graph.setBoundingBox(ot.Interval([0.0, 1.0 - len(names)], [len(names), 1.0]))
    return np.concatenate(placed)
