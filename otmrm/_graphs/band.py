"""A curve of probabilities, with its band and its bounds."""

from collections.abc import Callable

import numpy as np
import openturns as ot

from .._laws.parameter import is_geometric
from .._measure.arrays import Floats
from .curves import BLUE, GREY, LOG_RATIO, PALE_BLUE, add_band, add_bar, add_curve, new_graph

# A curve that passes this probability has the shape of an S, which a linear scale shows, unless it
# also goes under the second.
_LIKELY, _UNLIKELY = 0.5, 3e-3
# On a log scale, the frame reaches this far under the lowest estimate that has a lower bound.
_DEPTH = 30.0
_POINTS = 300


def draw_band(
    titles: tuple[str, str, str],
    values: Floats,
    estimate: Callable[[Floats], Floats],
    band: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
) -> ot.Graph:
    """`titles` name the graph, the values and the band.

    The band and the bounds each come as two tables of lower and upper ends: those that hold at the
    values, and those that hold between each two. No sloping line joins them, since the true curve
    could cross it.
    """
    graph = _framed(titles, values, estimate(values), band[0], bounds[0])
    corners = values.repeat(3)[1:-1]
    add_band(graph, corners, _stairs(*band), PALE_BLUE, titles[2])
    for index, value in enumerate(values):
        add_bar(graph, value, band[0][index], "" if index else f"{titles[2]}, at a value")
    lower, upper = _stairs(*bounds).T
    add_curve(graph, corners, upper, GREY, "certain bounds", "dashed")
    add_curve(graph, corners, lower, GREY, "", "dashed")
    fine = np.union1d(_spaced(values, _POINTS), values)
    add_curve(graph, fine, estimate(fine), BLUE, "estimate")
    graph.add(ot.Cloud(np.column_stack([values, estimate(values)]), BLUE, "fcircle", ""))
    return graph


def _stairs(at_values: Floats, between: Floats) -> Floats:
    """The corners of a staircase: at a value, just after it, and just before the next one."""
    rows = np.stack([at_values[:-1], between, between], axis=1).reshape(-1, 2)
    return np.vstack([rows, at_values[-1]])


def _has_log_scale(values: Floats) -> bool:
    return is_geometric(values) and bool(values[-1] > 4.0 * values[0])


def _spaced(values: Floats, count: int) -> Floats:
    """Points from the first value to the last, which are evenly spaced in the picture."""
    return (np.geomspace if _has_log_scale(values) else np.linspace)(values[0], values[-1], count)


def _framed(
    titles: tuple[str, str, str], values: Floats, estimates: Floats, band: Floats, bounds: Floats
) -> ot.Graph:
    """An empty graph, with the scales, the frame and the legend's corner that suit the curve."""
    rising = (estimates[0], *bounds[0]) <= (estimates[-1], *bounds[-1])
    shown = estimates[bounds[:, 0] > 0.0] if bounds[:, 0].any() else bounds[:, 1]
    least, most = max(shown.min(), 1e-300), shown.max()
    log_y = most > LOG_RATIO * least and (most < _LIKELY or least < _UNLIKELY)
    log_x = _has_log_scale(values)
    corner = ("lower right", "lower left") if log_y else ("upper left", "upper right")
    graph = new_graph(titles[0], titles[1], "probability", corner[not rising])
    graph.setLogScale(int(log_x) + 2 * int(log_y))

    floor = least / _DEPTH if log_y else 0.0
    top = max(min(bounds[:, 1].max(), (_DEPTH if log_y else 2.0) * most), band[:, 1].max())
    ends = (floor, 1.3 * top) if log_y else (0.0, 1.02 * top or 1.0)
    # A step of this grid beyond each end leaves room for the dots there.
    first, second, *_, last_but_one, last = _spaced(values, 60)
    left, right = 2.0 * first - second, 2.0 * last - last_but_one
    if log_x:
        left, right = first**2 / second, last**2 / last_but_one
    graph.setBoundingBox(ot.Interval([left, ends[0]], [right, ends[1]]))
    return graph
