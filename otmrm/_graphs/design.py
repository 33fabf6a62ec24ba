"""The picture of the evaluated points."""

from collections.abc import Sequence

import numpy as np
import openturns as ot
from scipy import stats

from .._base.versions import legend_position
from .._measure.arrays import Flags, Floats, Indices, rank_regression
from .._problem.problem import Problem
from .._proof.dominance import below_any
from .._proof.orthants import Bounds, Orthants
from .curves import BLUE, GREY, PALE_BLUE, RED, add_polygon, new_graph, plain_legend
from .pairs import add_panels, frame

_COLORS = (RED, BLUE, GREY)
# A pair plot can be read with this many inputs and points, which are drawn in so many layers.
_MOST_INPUTS, _MOST_POINTS, _LAYERS, _OPACITY = 6, 2000, 6, 0.6
_POINTS_AN_INPUT = 2
_PALE_RED, _PALE_YELLOW = "#fcc5c0", "#fff7bc"
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


def draw_calls(
    problem: Problem, inputs: Floats, outputs: Floats, window: Bounds, tolerance: float | None
) -> ot.Graph:
    """The `window` holds the limit state. With no `tolerance`, the calls decide no region."""
    if not len(inputs):
        raise ValueError("there is no evaluation to draw")
    if problem.by_outputs:
        return _draw_code_calls(problem, inputs, outputs)
    labels = *problem.question.sides, "undecided"
    values = problem.orient(outputs)
    kinds = np.where(values <= window[0], 0, np.where(values >= window[1], 1, 2))
    axes = problem.cube.axes
    names = [problem.names[axis] for axis in axes]
    points = inputs[:, axes]
    if len(axes) == 1:
        graph = new_graph(problem.title, names[0], problem.model.output_names[0])
        finite = np.isfinite(outputs[:, 0])
        points, kinds = np.column_stack([points, outputs[:, 0]])[finite], kinds[finite]
    elif len(axes) == 2:
        graph = new_graph(problem.title, *names)
        # Where the model turns, the staircases of a monotone one would be false.
        if tolerance is not None and all(
            direction in (-1.0, 1.0) for direction in problem.directions
        ):
            decided = _decided(problem, inputs, values, window, tolerance)
            _add_regions(graph, points, np.where(decided, kinds, 2), problem, labels)
    else:
        return _draw_pairs(problem.title, points, names, values, kinds, labels)
    for kind, (color, label) in enumerate(zip(_COLORS, labels, strict=True)):
        if (kinds == kind).any():
            graph.add(ot.Cloud(points[kinds == kind], color, "bullet", label))
    return graph


def _draw_code_calls(problem: Problem, inputs: Floats, outputs: Floats) -> ot.Graph:
    """The calls of a grey box's code. They have no side, so thirds of an output take its place."""
    names, output, values = problem.model.input_names, problem.model.output_names[0], outputs[:, 0]
    low, high = np.sort(values)[[len(values) // 3, 2 * len(values) // 3]]
    kinds = np.where(values >= high, 0, np.where(values < low, 1, 2))
    shown = plain_legend(output)
    labels = f"{shown} from {high:.3g}", f"{shown} under {low:.3g}", "between"
    if len(names) > 2:
        return _draw_pairs("Calls of the code", inputs, names, values, kinds, labels)
    graph = new_graph("Calls of the code", *[*names, output][:2])
    points = np.column_stack([inputs, values])[:, :2]
    for kind, (color, label) in enumerate(zip(_COLORS, labels, strict=True)):
        if (rows := (kinds == kind) & np.isfinite(points).all(axis=1)).any():
            graph.add(ot.Cloud(points[rows], color, "bullet", label))
    return graph


def _decided(
    problem: Problem, inputs: Floats, values: Floats, window: tuple[float, float], tolerance: float
) -> Flags:
    """The evaluations that decide a region. None does if two of those regions would overlap."""
    calls = Orthants.of(*problem.cube.corners(inputs), values, tolerance)
    failed, safe = calls.decisive(window)
    # The orthant is empty for a point outside the domain, or on the wrong side of a constant input.
    failed &= (calls.tops > 0.0).any(axis=1)
    safe &= (calls.bottoms < 1.0).any(axis=1)
    oriented = (inputs * problem.cube.signs)[:, problem.cube.axes]
    return (failed | safe) & ~below_any(oriented[safe], oriented[failed]).any()


def _add_regions(
    graph: ot.Graph, points: Floats, kinds: np.ndarray, problem: Problem, labels: Sequence[str]
) -> None:
    axes = problem.cube.axes
    (low, high), signs = frame(points), problem.cube.signs[axes]
    graph.setBoundingBox(ot.Interval(low, high))
    if problem.domain:
        low, high = np.clip([low, high], *(end[axes] for end in problem.domain))
    add_polygon(graph, low + (high - low) * _SQUARE, _PALE_YELLOW, f"{labels[2]} region")
    for kind, color, toward in ((0, _PALE_RED, signs), (1, PALE_BLUE, -signs)):
        if (kinds == kind).any():
            origin = np.minimum(low * toward, high * toward)
            stairs = _staircase(points[kinds == kind] * toward, origin)
            add_polygon(graph, stairs * toward, color, f"{labels[kind]} region")
    # The safest corner is the emptiest.
    corner = f"{'upper' if signs[1] > 0 else 'lower'} {'right' if signs[0] > 0 else 'left'}"
    graph.setLegendPosition(legend_position(corner))


def _staircase(points: Floats, origin: Floats) -> Floats:
    """The outline of what lies below the points and above the origin."""
    points = points[np.argsort(-points[:, 0])]
    heights = np.concatenate([[origin[1]], np.maximum.accumulate(points[:, 1])])
    across = np.concatenate([[origin[0]], np.repeat(points[:, 0], 2), [origin[0]]])
    return np.column_stack([across, np.repeat(heights, 2)])


def _draw_pairs(
    title: str,
    points: Floats,
    names: Sequence[str],
    values: Floats,
    kinds: Indices,
    labels: Sequence[str],
) -> ot.Graph:
    if len(names) > _MOST_INPUTS:
        title += f"\nthe {_MOST_INPUTS} inputs of {len(names)} that weigh most"
        ranks, slopes = rank_regression(points, values)
        # A regression on few more points than inputs is noise, so each input is then taken alone.
        if len(points) < _POINTS_AN_INPUT * len(names):
            slopes = stats.rankdata(values) @ ranks
        axes = np.sort(np.argsort(-np.abs(slopes), kind="stable")[:_MOST_INPUTS])
        points, names = points[:, axes], [names[axis] for axis in axes]
    if len(points) > _MOST_POINTS:
        # Each kind is thinned apart, so that a rare one stays in sight.
        groups = (np.flatnonzero(kinds == kind) for kind in range(len(labels)))
        rows = np.concatenate([group[:: 2 * len(group) // _MOST_POINTS + 1] for group in groups])
        title += f"\n{len(rows)} of the {len(points)} evaluations"
        points, kinds = points[rows], kinds[rows]
    graph = new_graph(title, "", "")
    placed = add_panels(graph, points, names).reshape(-1, len(points), 2)
    # The kinds meet at the limit state. Layers that take turns let none of them cover the others.
    for layer in range(_LAYERS):
        for kind, label in enumerate(labels):
            if len(rows := np.flatnonzero(kinds == kind)[layer::_LAYERS]):
                shown = placed[:, rows].reshape(-1, 2)
                cloud = ot.Cloud(shown, _COLORS[kind], "bullet", "" if layer else label)
                if hasattr(cloud, "setAlpha"):
                    cloud.setAlpha(_OPACITY)
                graph.add(cloud)
    return graph
