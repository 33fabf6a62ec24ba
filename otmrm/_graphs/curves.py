"""Curves and bands, as OpenTURNS graphs."""

from collections.abc import Mapping, Sequence

import numpy as np
import openturns as ot

from .._geometry.arrays import Floats

BLUE, ORANGE, GREEN, RED, GREY = "#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#7f7f7f"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#9467bd", "#8c564b", "#e377c2", GREY)
PALE_BLUE = "#c6dbef"
# Values that span more than this factor are drawn on a log scale.
_LOG_RATIO = 20.0
# On a log scale, a lower bound this far under the estimate is left out of the picture.
_DEPTH = 1e-4


def new_graph(title: str, x_title: str, y_title: str, legend: str = "upper right") -> ot.Graph:
    return ot.Graph(title, x_title, y_title, True, legend)


def use_log_scale(graph: ot.Graph) -> None:
    graph.setLogScale(ot.GraphImplementation.LOGY)


def add_curve(
    graph: ot.Graph, x: Floats, y: Floats, color: str, legend: str = "", style: str = "solid"
) -> None:
    """Add the part of a curve that the graph's scale can show."""
    points = np.column_stack([x, y])[_visible(graph, np.asarray(y))]
    if len(points) == 1:
        graph.add(ot.Cloud(points, color, "fcircle", legend))
    elif len(points):
        graph.add(ot.Curve(points, color, style, 1.8, legend))


def add_polygon(graph: ot.Graph, corners: Floats, color: str, legend: str = "") -> None:
    if len(corners) > 2:
        graph.add(ot.Polygon(corners, color, color, legend))


def mark(graph: ot.Graph, x: float, y: float, legend: str) -> None:
    if np.isfinite(x):
        add_curve(graph, np.array([x]), np.array([y]), RED, legend)


def convergence(
    title: str,
    y_title: str,
    bounds: Floats,
    intervals: Floats,
    interval_name: str,
    estimates: Mapping[str, Sequence[float]],
) -> ot.Graph:
    """`bounds` and `intervals` have rows (calls, lower, upper); estimates go with the latter."""
    graph = new_graph(title, "model calls", y_title)
    ends = bounds[:, 1:][np.isfinite(bounds[:, 1:])]
    positive = ends[ends > 0.0]
    floor = -np.inf
    if len(positive) and ends.min() >= 0.0 and positive.max() > _LOG_RATIO * positive.min():
        use_log_scale(graph)
        graph.setLegendPosition("lower right")
        last = np.nan_to_num(estimates["estimate"][-1]) or bounds[-1, 2]
        floor = max(positive.min(), _DEPTH * last) if bounds[-1, 1] > 0.0 else _DEPTH * last

    def shown(values: Floats) -> Floats:
        return np.where(values >= floor, values, np.nan)

    # Intervals come at fewer steps than bounds: between two, the band follows the bounds.
    band = bounds[np.isfinite(bounds).all(axis=1)]
    known = intervals[np.isfinite(intervals).all(axis=1)]
    for side in (1, 2) if len(known) else ():
        band[:, side] = np.interp(band[:, 0], known[:, 0], known[:, side]).clip(
            band[:, 1], band[:, 2]
        )
    outline = np.concatenate([band[:, [0, 2]], band[::-1, [0, 1]]])
    outline[:, 1] = np.maximum(outline[:, 1], floor)
    add_polygon(graph, outline, PALE_BLUE, interval_name)
    add_curve(graph, bounds[:, 0], bounds[:, 2], "black", "certain bounds")
    add_curve(graph, bounds[:, 0], shown(bounds[:, 1]), "black")
    styles = zip((BLUE, ORANGE, GREEN), ("solid", "dashed", "dotted"), strict=True)
    for (name, values), (color, style) in zip(estimates.items(), styles, strict=False):
        add_curve(graph, intervals[:, 0], shown(np.array(values)), color, name, style)
    return graph


def envelope(curves: tuple[Floats, Floats, Floats], sign: float, y_title: str) -> ot.Graph:
    """Draw what `sweep_bounds` gives for values that are `sign` times the outputs."""
    values, lower, upper = curves
    legend = "lower right" if sign > 0 else "lower left"
    graph = new_graph("Certain bounds at each threshold", "threshold t", y_title, legend)
    use_log_scale(graph)
    thresholds = sign * np.repeat(values, 2)
    finite = np.isfinite(thresholds)
    lower = np.where(lower >= _DEPTH * upper[0], lower, 0.0)
    for heights, color, name in ((upper, BLUE, "upper bound"), (lower, ORANGE, "lower bound")):
        add_curve(graph, thresholds[finite], np.repeat(heights, 2)[1:-1][finite], color, name)
    return graph


def _visible(graph: ot.Graph, y: Floats) -> np.ndarray:
    logarithmic = graph.getLogScale() == ot.GraphImplementation.LOGY
    return np.isfinite(y) & (y > (0.0 if logarithmic else -np.inf))
