"""Curves and bands, as OpenTURNS graphs."""

from collections.abc import Mapping, Sequence

import numpy as np
import openturns as ot

from .._base.versions import legend_position
from .._measure.arrays import Flags, Floats
from .legend import place_legend

BLUE, ORANGE, GREEN, RED, GREY = "#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#7f7f7f"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#9467bd", "#8c564b", "#e377c2", GREY)
PALE_BLUE, _BAR_BLUE = "#c6dbef", "#6baed6"
# Values that span more than this factor are drawn on a log scale.
LOG_RATIO = 20.0
# On a log scale, a lower bound this far under the estimate is left out of the picture.
_DEPTH = 1e-4
# A convergence graph is framed on the calls from this share on. It reaches at most so many widths
# of the last interval beyond that interval.
EARLY_SHARE, _WIDTHS = 0.3, 6.0
# The frame is this many times as wide as the calls, so that the last interval is seen whole.
WITH_MARGIN = 1.02


def plain(text: str) -> str:
    """Text that Matplotlib shows as it is. It reads what is between two dollars as a formula."""
    return text.replace("$", r"\$")


def plain_legend(text: str) -> str:
    # A legend that starts with an underscore would be left out.
    return " " * text.startswith("_") + plain(text)


def new_graph(title: str, x_title: str, y_title: str, legend: str = "upper right") -> ot.Graph:
    return ot.Graph(plain(title), plain(x_title), plain(y_title), True, legend_position(legend))


def use_log_scale(graph: ot.Graph) -> None:
    graph.setLogScale(ot.GraphImplementation.LOGY)


def add_curve(
    graph: ot.Graph, x: Floats, y: Floats, color: str, legend: str = "", style: str = "solid"
) -> None:
    """Add the part of a curve that the graph can show.

    On a log scale, a curve that falls to 0 leaves through the bottom of the frame. If no frame has
    been set yet, those points are left out.
    """
    shown = np.isfinite(y)
    if graph.getLogScale() & ot.GraphImplementation.LOGY and graph.getAutomaticBoundingBox():
        shown &= y > 0.0
    points = np.column_stack([x, y])[shown]
    if len(points) == 1:
        graph.add(ot.Cloud(points, color, "fcircle", plain_legend(legend)))
    elif len(points):
        graph.add(ot.Curve(points, color, style, 1.8, plain_legend(legend)))


def add_polygon(graph: ot.Graph, corners: Floats, color: str, legend: str = "") -> None:
    if len(corners) > 2:
        graph.add(ot.Polygon(corners, color, color, plain_legend(legend)))


def add_band(graph: ot.Graph, x: Floats, ends: Floats, color: str, legend: str) -> None:
    """Fill what lies between the lower and the upper end in each row, where both are finite."""
    rows = np.column_stack([x, ends])[np.isfinite(ends).all(axis=1)]
    add_polygon(graph, np.concatenate([rows[:, [0, 2]], rows[::-1, [0, 1]]]), color, legend)


def add_bar(
    graph: ot.Graph,
    x: float,
    ends: Floats,
    legend: str = "",
    color: str = _BAR_BLUE,
    width: float = 4.0,
) -> None:
    """Show an interval that holds at one place, where a band has no width to show it."""
    if np.isfinite(ends).all():
        graph.add(ot.Curve([[x, end] for end in ends], color, "solid", width, plain_legend(legend)))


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
    """`bounds` and `intervals` have rows (calls, lower, upper); estimates go with the latter.

    Both are drawn as staircases, since a sloping line would show a bound before it was proved.
    """
    graph = new_graph(title, "model calls", y_title, "lower right")
    if span := _span(bounds, intervals, np.array(estimates["estimate"])):
        if span[1] > LOG_RATIO * span[0] > 0.0:
            use_log_scale(graph)
        _set_frame(graph, span, bounds[-1, 0])
    calls, ends = bounds[:, 0], bounds[:, 1:]
    # Intervals come at fewer steps than bounds. Each stays true until the next one.
    latest = np.searchsorted(intervals[:, 0], calls, "right") - 1
    band = intervals[latest, 1:].clip(ends[:, :1], ends[:, 1:])
    if span:
        band = np.where(np.isinf(band), _beyond_the_frame(graph, band > 0.0), band)
    corners = calls.repeat(2)[1:]
    band, stairs = (rows.repeat(2, axis=0)[:-1] for rows in (band, ends))
    add_band(graph, corners, band, PALE_BLUE, interval_name)
    add_bar(graph, calls[-1], band[-1])
    named = int(np.isfinite(stairs[:, 1]).any())
    add_curve(graph, corners, stairs[:, named], "black", "certain bounds")
    add_curve(graph, corners, stairs[:, 1 - named], "black")
    styles = zip((BLUE, ORANGE, GREEN), ("solid", "dashed", "dotted"), strict=True)
    for (name, values), (color, style) in zip(estimates.items(), styles, strict=False):
        heights = _at_every_step(intervals[:, 0], np.array(values), bounds)
        add_curve(graph, calls, heights, color, name, style)
    if span:
        place_legend(graph)
        _name_unseen_bounds(graph, *ends[-1])
    return graph


def _at_every_step(places: Floats, estimates: Floats, bounds: Floats) -> Floats:
    """Interpolate estimates, which were computed at some numbers of calls, along the bounds.

    The line leaves the bounds only as far as the estimates do, which the unbiased one may.
    """
    calls, lower, upper = bounds.T
    steps = np.searchsorted(calls, places)
    estimates = np.where(np.isfinite(estimates), estimates, np.nan)
    inside = estimates.clip(lower[steps], upper[steps])
    excess = np.interp(calls, places, estimates - inside)
    return np.interp(calls, places, inside).clip(lower, upper) + excess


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


def _set_frame(graph: ot.Graph, span: tuple[float, float], calls: float) -> None:
    """Frame the values with a margin."""
    logarithmic = graph.getLogScale() == ot.GraphImplementation.LOGY
    low, high = np.log(span) if logarithmic else span
    heights = low + (high - low) * np.array([-0.06, 1.04])
    bottom, top = np.exp(heights) if logarithmic else heights
    graph.setBoundingBox(ot.Interval([0.0, bottom], [WITH_MARGIN * max(calls, 1.0), top]))


def _beyond_the_frame(graph: ot.Graph, over: Flags) -> Floats:
    """Heights that stand for infinite ones. They stay out of the frame if a legend stretches it."""
    box, logarithmic = graph.getBoundingBox(), graph.getLogScale() == ot.GraphImplementation.LOGY
    frame = np.array([box.getLowerBound()[1], box.getUpperBound()[1]])
    bottom, top = np.log(frame) if logarithmic else frame
    heights = np.where(over, top, bottom) + np.where(over, 5.0, -5.0) * (top - bottom)
    return np.exp(heights.clip(-700.0, 700.0)) if logarithmic else heights


def _name_unseen_bounds(graph: ot.Graph, lower: float, upper: float) -> None:
    """If one of the last bounds is out of the frame, write both under it, where no curve runs."""
    box = graph.getBoundingBox()
    if lower < box.getLowerBound()[1] or upper > box.getUpperBound()[1]:
        note = f"last certain bounds: about {lower:.3g} and {upper:.3g}"
        graph.setXTitle(f"{graph.getXTitle()} ({note})")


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
