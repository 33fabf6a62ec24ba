"""A pie of shares, with a key beside it."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._measure.arrays import Floats
from .curves import PALETTE, add_polygon, add_text, plain

# The largest shares each have a colour. The last colour is that of all the others together.
_COLORS = (*PALETTE[:-1], "#bcbd22", "#17becf", "#393b79", "#ffbb78", "#98df8a", "#c7c7c7")
# A share under this is in the key only. OpenTURNS would warn of a slice half as wide, and drop it.
_THINNEST = 2e-4
# The pie has the radius 1. These are the height of a line of the key, and the outline of its patch.
_LINE = 0.18
_PATCH = np.array([[1.08, -0.04], [1.16, -0.04], [1.16, 0.04], [1.08, 0.04]])
# A figure has room for this many characters beside the pie. Longer lines are written smaller.
_ROOM, _TEXT_SIZES = 17.0, (0.6, 1.0)


def draw_pie(title: str, names: Sequence[str], shares: Floats) -> ot.Graph:
    """The names go in a key, largest share first: around the rim, those of thin slices collide."""
    order = np.argsort(-shares, kind="stable")
    key = [(names[index], shares[index]) for index in order]
    if len(rest := order[len(_COLORS) - 1 :]) > 1:
        key[-len(rest) :] = [(f"the other {len(rest)}", shares[rest].sum())]

    slices = {_COLORS[row]: share for row, (_, share) in enumerate(key) if share >= _THINNEST}
    pie = ot.Pie(list(slices.values()))
    pie.setLabels([""] * len(slices))
    pie.setPalette(list(slices))
    graph = ot.Graph(plain(title), "", "", False, "")
    graph.setGrid(False)
    graph.add(pie)
    heights = _LINE * (0.5 * (len(key) - 1) - np.arange(len(key)))
    for height, color in zip(heights, _COLORS, strict=False):
        add_polygon(graph, _PATCH + np.array([0.0, height]), color)
    lines = [f" {100 * share:.1f}% {name}" for name, share in key]
    size = float(np.clip(_ROOM / max(map(len, lines)), *_TEXT_SIZES))
    add_text(graph, [(_PATCH[1, 0], height) for height in heights], lines, "right", size)
    return graph
