"""A curve of probabilities, with its band and its bounds."""

from collections.abc import Callable

import numpy as np
import openturns as ot

from .._laws.parameter import is_geometric
from .._measure.arrays import Floats
from .curves import BLUE, GREY, LOG_RATIO, PALE_BLUE, add_curve, add_polygon, new_graph

# Between the values the band is a staircase, in a paler shade.
_PALER_BLUE = "#e8f0f9"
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
    band: Floats,
    steps: Floats,
    bounds: Floats,
) -> ot.Graph:
    """`titles` name the graph, the values and the band. `steps` hold between the values."""
    estimates = estimate(values)
    rising = (estimates[0], *bounds[0]) <= (estimates[-1], *bounds[-1])
    shown = estimates[bounds[:, 0] > 0.0] if bounds[:, 0].any() else bounds[:, 1]
    least, most = max(shown.min(), 1e-300), shown.max()
    log_y = most > LOG_RATIO * least and (most < _LIKELY or least < _UNLIKELY)
    log_x = is_geometric(values) and values[-1] > 4.0 * values[0]
    corner = ("lower right", "lower left") if log_y else ("upper left", "upper right")
    graph = new_graph(titles[0], titles[1], "probability", corner[not rising])
    graph.setLogScale(int(log_x) + 2 * int(log_y))

    floor = least / _DEPTH if log_y else 0.0
    top = max(min(bounds[:, 1].max(), (_DEPTH if log_y else 2.0) * most), band[:, 1].max())

    def outline(x: Floats, rows: Floats) -> Floats:
        heights = np.append(rows[:, 1], rows[::-1, 0]).clip(0.5 * floor)
        return np.column_stack([np.append(x, x[::-1]), heights])

    stairs = outline(values.repeat(2)[1:-1], steps.repeat(2, axis=0))
    add_polygon(graph, stairs, _PALER_BLUE, f"{titles[2]}, between the values")
    add_polygon(graph, outline(values, band), PALE_BLUE, f"{titles[2]}, at the values")
    for side, legend in (1, "certain bounds"), (0, ""):
        add_curve(graph, values, bounds[:, side].clip(0.5 * floor), GREY, legend, "dashed")
    space = np.geomspace if log_x else np.linspace
    fine = np.union1d(space(values[0], values[-1], _POINTS), values)
    add_curve(graph, fine, estimate(fine).clip(0.5 * floor), BLUE, "estimate")
    if (dots := estimates >= floor).any():
        graph.add(ot.Cloud(np.column_stack([values, estimates])[dots], BLUE, "fcircle", ""))
    ends = (floor, 1.3 * top) if log_y else (0.0, 1.02 * top or 1.0)
    # A step of this grid beyond each end leaves room for the dots there.
    first, second, *_, last_but_one, last = space(values[0], values[-1], 60)
    left, right = 2.0 * first - second, 2.0 * last - last_but_one
    if log_x:
        left, right = first**2 / second, last**2 / last_but_one
    graph.setBoundingBox(ot.Interval([left, ends[0]], [right, ends[1]]))
    return graph
