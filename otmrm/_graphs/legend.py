"""Room for the legend of a graph."""

import numpy as np
import openturns as ot

from .._base.versions import legend_position
from .._measure.arrays import Floats

# The shares of the frame that a legend takes, in a figure of the default size. They are its width,
# the height of its border with room for an entry that the user adds, and the height of each entry.
_WIDTH, _BORDER, _ENTRY = 0.48, 0.1, 0.062
# Where its texts are known, its width is that of the key and that of each character.
_KEY, _CHARACTER = 0.13, 0.016
# The amounts by which the frame may grow, in units of its height.
_GROWTHS = np.arange(0.0, 4.0, 0.02)
# Room at the bottom is second best, since a probability has no use for a negative axis.
_BOTTOM_HANDICAP = 0.4


def place_legend(graph: ot.Graph) -> None:
    """Put the legend in a corner on the right, and stretch the frame until it hides nothing there.

    OpenTURNS 1.20 cannot put a legend outside the frame.
    """
    logarithmic = graph.getLogScale() == ot.GraphImplementation.LOGY
    box = graph.getBoundingBox()
    (left, bottom), (right, top) = box.getLowerBound(), box.getUpperBound()
    spans = np.vstack([[bottom, top], *_spans_beyond(graph, right - _WIDTH * (right - left))])
    if logarithmic:
        spans = np.log(spans.clip(min=np.finfo(float).tiny))
    bottom, top = spans[0]
    # From here on, the frame runs from 0 to 1.
    spans = (spans[1:] - bottom) / (top - bottom)
    share = _BORDER + _ENTRY * sum(map(bool, graph.getLegends()))
    over, under = _growth(spans, share), _growth(1.0 - spans[:, ::-1], share)
    side = "upper" if over <= under + _BOTTOM_HANDICAP else "lower"
    shares = np.nan_to_num([0.0, over] if side == "upper" else [-under, 0.0], posinf=0.0)
    ends = np.array([bottom, top]) + (top - bottom) * shares
    bottom, top = np.exp(ends) if logarithmic else ends
    graph.setBoundingBox(ot.Interval([left, bottom], [right, top]))
    graph.setLegendPosition(legend_position(f"{side} right"))


def use_emptiest_corner(graph: ot.Graph, points: Floats) -> None:
    """Put the legend in the corner where it hides the fewest of these points."""
    box, legends = graph.getBoundingBox(), [each for each in graph.getLegends() if each]
    table = np.vstack([box.getLowerBound(), box.getUpperBound(), points])
    logarithmic = [bool(graph.getLogScale() & axis) for axis in (1, 2)]
    table = np.where(logarithmic, np.log(table.clip(min=np.finfo(float).tiny)), table)
    x, y = ((table[2:] - table[0]) / (table[1] - table[0])).T
    width, height = _KEY + _CHARACTER * max(map(len, legends)), _ENTRY * (len(legends) + 1)
    rows = {"upper": (1.0 - height < y) & (y <= 1.0), "lower": (y >= 0.0) & (y < height)}
    columns = {"left": x < width, "right": x > 1.0 - width}
    hidden = {f"{a} {b}": (rows[a] & columns[b]).sum() for a in rows for b in columns}
    graph.setLegendPosition(legend_position(min(hidden, key=hidden.__getitem__)))


def _spans_beyond(graph: ot.Graph, start: float) -> list[Floats]:
    """The least and the greatest height of each drawable, to the right of `start`."""
    spans = []
    for drawable in graph.getDrawables():
        x, y = np.array(drawable.getData()).T
        # A line that crosses `start` counts with both of its ends.
        beyond = np.convolve(x >= start, [1, 1, 1])[1:-1] > 0
        if beyond.any():
            spans.append(np.array([y[beyond].min(), y[beyond].max()]))
    return spans


def _growth(spans: Floats, share: float) -> float:
    """The least growth of the frame after which no span enters that share of it, at its top.

    It is infinite if no growth will do.
    """
    tops = 1.0 + _GROWTHS[:, None]
    hidden = ((spans[:, 0] < tops) & (spans[:, 1] > (1.0 - share) * tops)).any(axis=1)
    return float(_GROWTHS[~hidden].min(initial=np.inf))
