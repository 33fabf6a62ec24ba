"""Curves and bands, as OpenTURNS graphs."""

from collections.abc import Mapping, Sequence

import numpy as np
import openturns as ot

from .._base.versions import legend_position
from .._measure.arrays import Floats

BLUE, ORANGE, GREEN, RED, GREY = "#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#7f7f7f"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#9467bd", "#8c564b", "#e377c2", GREY)
PALE_BLUE = "#c6dbef"
# Values that span more than this factor are drawn on a log scale.
LOG_RATIO = 20.0
# On a log scale, a lower bound this far under the estimate is left out of the picture.
_DEPTH = 1e-4
# A convergence graph is framed on the calls from this share on. It reaches at most so many widths
# of the last interval beyond that interval.
EARLY_SHARE, _WIDTHS = 0.3, 6.0
# Its frame is this many times as wide as the calls, so that the legend hides no curve.
WITH_LEGEND = 1.72
_THINNEST = 0.015


def plain(text: str) -> str:
    """Text that Matplotlib shows as it is. It reads what is between two dollars as a formula."""
    return text.replace("$", r"\$")


def _legend(text: str) -> str:
    # A legend that starts with an underscore would be left out.
    return " " * text.startswith("_") + plain(text)


def new_graph(title: str, x_title: str, y_title: str, legend: str = "upper right") -> ot.Graph:
    return ot.Graph(plain(title), plain(x_title), plain(y_title), True, legend_position(legend))


def use_log_scale(graph: ot.Graph) -> None:
    graph.setLogScale(ot.GraphImplementation.LOGY)


def add_curve(
    graph: ot.Graph, x: Floats, y: Floats, color: str, legend: str = "", style: str = "solid"
) -> None:
    """Add the part of a curve that the graph's scale can show."""
    points = np.column_stack([x, y])[_visible(graph, np.asarray(y))]
    if len(points) == 1:
        graph.add(ot.Cloud(points, color, "fcircle", _legend(legend)))
    elif len(points):
        graph.add(ot.Curve(points, color, style, 1.8, _legend(legend)))


def add_polygon(graph: ot.Graph, corners: Floats, color: str, legend: str = "") -> None:
    if len(corners) > 2:
        graph.add(ot.Polygon(corners, color, color, _legend(legend)))


def add_text(
    graph: ot.Graph,
    places: Sequence[tuple[float, float]],
    texts: Sequence[str],
    side: str,
    size: float = 1.0,
    rotation: float = 0.0,
) -> None:
    """Write each text on that side of its place."""
    drawn = ot.Text(np.array(places, dtype=float), [plain(text) for text in texts], side)
    drawn.setColor("black")
    drawn.setTextSize(size)
    if rotation and hasattr(drawn, "setRotation"):
        drawn.setRotation(rotation)
    graph.add(drawn)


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
    graph = new_graph(title, "model calls", y_title, "lower right")
    span = _span(bounds, intervals, np.array(estimates["estimate"]))
    floor = -np.inf
    if span and span[1] > LOG_RATIO * span[0] > 0.0:
        use_log_scale(graph)
        # Values that the scale cannot show are drawn out of the frame.
        floor = span[0] * (span[0] / span[1]) ** 0.5

    def shown(values: Floats) -> Floats:
        return np.maximum(values, floor)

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
    if span:
        _set_frame(graph, span, bounds[-1])
    return graph


def _span(bounds: Floats, intervals: Floats, estimates: Floats) -> tuple[float, float] | None:
    """The values to show: the later bounds, as far as they leave the interval readable."""
    start = EARLY_SHARE * bounds[-1, 0]
    later = np.append(bounds[bounds[:, 0] >= start, 1:], estimates[intervals[:, 0] >= start])
    later = later[np.isfinite(later)]
    if not len(later) or not np.ptp(later):
        return None
    low, high = later.min(), later.max()
    lower, upper = intervals[-1, 1:]
    if low >= 0.0 and high > LOG_RATIO * low and (last := np.nan_to_num(estimates[-1]) or upper):
        low, lower = max(low, _DEPTH * min(last, high)), max(lower, _DEPTH * min(last, high))
    if 0.0 < 2.0 * lower < upper:
        reach = min(upper / lower, 1e3) ** (0.5 * _WIDTHS)
        low, high = max(low, lower / reach), min(high, upper * reach)
    elif lower < upper:
        reach = _WIDTHS * (upper - lower)
        low, high = max(low, lower - reach), min(high, upper + reach)
        # An interval within a factor of two reads best on a linear scale.
        low = 0.0 if high > LOG_RATIO * low > 0.0 else low
    return (float(low), float(high)) if low < high else None


def _set_frame(graph: ot.Graph, span: tuple[float, float], last: Floats) -> None:
    """Frame the values with a margin, and name the last bounds if they are out of sight."""
    calls, lower, upper = last
    logarithmic = graph.getLogScale() == ot.GraphImplementation.LOGY
    low, high = np.log(span) if logarithmic else span
    heights = low + (high - low) * np.array([-0.06, 1.0, 1.04])
    bottom, over, top = np.exp(heights) if logarithmic else heights
    right = WITH_LEGEND * max(calls, 1.0)
    graph.setBoundingBox(ot.Interval([0.0, bottom], [right, top]))
    if lower < bottom or upper > top:
        note = f"last certain bounds: about {lower:.3g} and {upper:.3g} "
        add_text(graph, [(right, over)], [note], "left", 0.9)


def pie(title: str, names: Sequence[str], shares: Floats) -> ot.Graph:
    """The slices that are too thin to bear a name share one."""
    order = np.argsort(-shares, kind="stable")
    named = order[shares[order] >= _THINNEST]
    slices = [(plain(names[index]), shares[index]) for index in named]
    if (rest := float(shares[order[len(named) :]].sum())) > 0.0:
        alone = len(order) == len(named) + 1
        slices.append((plain(names[order[-1]]) if alone else "others", rest))
    drawn = ot.Pie([share for _, share in slices])
    drawn.setLabels([f"{name}: {100 * share:.1f}%" for name, share in slices])
    drawn.setPalette([PALETTE[index % len(PALETTE)] for index in range(len(slices))])
    graph = ot.Graph(plain(title), "", "", False, "")
    graph.setGrid(False)
    graph.add(drawn)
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
