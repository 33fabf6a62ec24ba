"""Graphs as pictures that go inside the page."""

import base64
import io
import warnings

import openturns as ot

_INCHES, _DOTS_AN_INCH = (6.8, 4.1), 180


def data_address(graph: ot.Graph) -> str:
    """The graph as a PNG in a "data:" address. No text of a bitmap can be read as markup."""
    # Matplotlib takes a second to import, and most runs draw nothing.
    from matplotlib import figure, style
    from openturns import viewer

    picture = io.BytesIO()
    # The user's own style could hand the names to LaTeX.
    with style.context("default"), warnings.catch_warnings():
        # The tables of the report have each name in full, whatever this font lacks or cuts off.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not|constrained_layout")
        # A figure that pyplot does not know opens no window, and shows in no notebook.
        canvas = figure.Figure(figsize=_INCHES, layout="constrained")
        viewer.View(graph, figure=canvas)
        canvas.savefig(picture, format="png", dpi=_DOTS_AN_INCH)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
