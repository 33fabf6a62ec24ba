"""Curves of probabilities, or of reliability indices, with their bands and their bounds."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy import special

from .._laws.parameter import is_geometric
from .._measure.arrays import Floats
from .curves import (
    GREY,
    LOG_RATIO,
    PALE_BLUE,
    PALETTE,
    add_band,
    add_bar,
    add_curve,
    new_graph,
)
from .legend import use_emptiest_corner

# A curve that passes this probability has the shape of an S, which a linear scale shows, unless it
# also goes under the second.
_LIKELY, _UNLIKELY = 0.5, 3e-3
# On a log scale, the frame reaches this far under the lowest estimate that has a lower bound.
_DEPTH = 30.0
# The frame of an index reaches this far beyond the estimates. An infinite one is drawn at the next.
_INDEX_MARGIN, _FAR_INDEX = 1.0, 40.0
_POINTS = 300
# The opacities, in hexadecimal, of the bands of several curves and of their bars.
_BAND_OPACITY, _BAR_OPACITY = "1c", "90"
# The widths of the bars of the first of those curves, and of the last.
_BAR_WIDTHS = 8.0, 2.5

# The titles of the graph and of its values, and the name of the band.
Titles = tuple[str, str, str]


class DrawnCurve(NamedTuple):
    """The band and the bounds each come as two tables of lower and upper ends.

    The first holds at the values, and the second between each two. No sloping line joins them,
    since the true curve could cross it. The second is None if the curve need not be monotone.
    """

    label: str
    estimate: Callable[[Floats], Floats]
    band: tuple[Floats, Floats | None]
    bounds: tuple[Floats, Floats | None]


def draw_probabilities(titles: Titles, values: Floats, curves: Sequence[DrawnCurve]) -> ot.Graph:
    estimates, band, bounds = _at_values(values, curves)
    shown = estimates[bounds[:, 0] > 0.0] if bounds[:, 0].any() else bounds[:, 1]
    least, most = max(shown.min(), 1e-300), shown.max()
    log_y = most > LOG_RATIO * least and (most < _LIKELY or least < _UNLIKELY)
    # Several curves that reach 1 would be squeezed together at the top of a log scale.
    log_y &= len(curves) == 1 or most < _LIKELY
    top = max(min(bounds[:, 1].max(), (_DEPTH if log_y else 2.0) * most), band[:, 1].max())
    ends = (least / _DEPTH, 1.3 * top) if log_y else (0.0, 1.02 * top or 1.0)
    corners = ("lower right", "lower left") if log_y else ("upper left", "upper right")
    graph = new_graph(*titles[:2], "probability", corners[not _is_rising(values, curves)])
    _set_frame(graph, values, ends, log_y)
    _add_curves(graph, titles[2], values, curves, lambda probabilities: probabilities)
    return graph


def draw_indices(titles: Titles, values: Floats, curves: Sequence[DrawnCurve]) -> ot.Graph:
    estimates, band, bounds = _at_values(values, curves)
    # Far from the calls an estimate may be 1e-30, and would leave no room for the others.
    proper = (bounds[:, 0] > 0.0) & (bounds[:, 1] < 1.0)
    indices = _index(np.append(estimates[proper], band[~proper]))
    indices = indices[np.abs(indices) < _FAR_INDEX]
    least, most = (indices.min(), indices.max()) if len(indices) else (0.0, 0.0)
    corner = "upper right" if _is_rising(values, curves) else "upper left"
    graph = new_graph(*titles[:2], "reliability index", corner)
    _set_frame(graph, values, (least - _INDEX_MARGIN, most + _INDEX_MARGIN), False)
    _add_curves(graph, titles[2], values, curves, _index)
    return graph


def _index(probabilities: Floats) -> Floats:
    return np.clip(-special.ndtri(probabilities), -_FAR_INDEX, _FAR_INDEX)


def _at_values(values: Floats, curves: Sequence[DrawnCurve]) -> tuple[Floats, Floats, Floats]:
    """The estimates, the bands and the bounds of all the curves, end to end."""
    parts = ((each.estimate(values), each.band[0], each.bounds[0]) for each in curves)
    estimates, band, bounds = map(np.concatenate, zip(*parts, strict=True))
    return estimates, band, bounds


def _is_rising(values: Floats, curves: Sequence[DrawnCurve]) -> bool:
    rows = np.sum([np.column_stack([x.estimate(values), x.bounds[0]]) for x in curves], axis=0)
    return tuple(rows[0]) <= tuple(rows[-1])


def _add_curves(
    graph: ot.Graph,
    band_name: str,
    values: Floats,
    curves: Sequence[DrawnCurve],
    height: Callable[[Floats], Floats],
) -> None:
    """`height` turns probabilities into what the vertical axis shows."""
    corners, fine = values.repeat(3)[1:-1], np.union1d(_spaced(values, _POINTS), values)
    colored = list(zip(curves, itertools.cycle(PALETTE)))

    def add_steps(curve: DrawnCurve, color: str, legend: str) -> None:
        if (between := curve.band[1]) is not None:
            add_band(graph, corners, height(_stairs(curve.band[0], between)), color, legend)

    if alone := len(curves) == 1:
        add_steps(curves[0], PALE_BLUE, band_name)
        for index, ends in enumerate(height(curves[0].band[0])):
            add_bar(graph, values[index], ends, "" if index else f"{band_name}, at a value")
        if (between := curves[0].bounds[1]) is not None:
            lower, upper = height(_stairs(curves[0].bounds[0], between)).T
            add_curve(graph, corners, upper, GREY, "certain bounds", "dashed")
            add_curve(graph, corners, lower, GREY, "", "dashed")
    else:
        # The legend is kept for the curves, so that it hides little of them.
        graph.setYTitle(f"{graph.getYTitle()}, with the {band_name}")
        for curve, color in colored:
            add_steps(curve, color + _BAND_OPACITY, "")
        # Each bar is narrower than those behind it, so that all their ends can be seen.
        for (curve, color), width in zip(
            colored, np.linspace(*_BAR_WIDTHS, len(curves)), strict=True
        ):
            for value, ends in zip(values, height(curve.band[0]), strict=True):
                add_bar(graph, value, ends, "", color + _BAR_OPACITY, width)
    lines = [np.column_stack([fine, height(curve.estimate(fine))]) for curve in curves]
    for (curve, color), line in zip(colored, lines, strict=True):
        add_curve(graph, fine, line[:, 1], color, "estimate" if alone else curve.label)
        graph.add(ot.Cloud(line[np.isin(fine, values)], color, "fcircle", ""))
    if not alone:
        use_emptiest_corner(graph, np.vstack(lines))


def _stairs(at_values: Floats, between: Floats) -> Floats:
    """The corners of a staircase: at a value, just after it, and just before the next one."""
    rows = np.stack([at_values[:-1], between, between], axis=1).reshape(-1, 2)
    return np.vstack([rows, at_values[-1]])


def _has_log_scale(values: Floats) -> bool:
    return is_geometric(values) and bool(values[-1] > 4.0 * values[0])


def _spaced(values: Floats, count: int) -> Floats:
    """Points from the first value to the last, which are evenly spaced in the picture."""
    return (np.geomspace if _has_log_scale(values) else np.linspace)(values[0], values[-1], count)


def _set_frame(graph: ot.Graph, values: Floats, ends: tuple[float, float], log_y: bool) -> None:
    log_x = _has_log_scale(values)
    graph.setLogScale(int(log_x) + 2 * int(log_y))
    # A step of this grid beyond each end leaves room for the dots there.
    first, second, *_, last_but_one, last = _spaced(values, 60)
    left, right = 2.0 * first - second, 2.0 * last - last_but_one
    if log_x:
        left, right = first**2 / second, last**2 / last_but_one
    graph.setBoundingBox(ot.Interval([left, ends[0]], [right, ends[1]]))
