"""Fit a surrogate to the evaluations of a view, and do without it if its arithmetic breaks down."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .._learning.shapes import Shapes
from .._learning.surrogate import Setup, Surrogate, enough_values
from .view import View


@contextmanager
def unless_it_breaks_down() -> Iterator[None]:
    """Abandon work on a surrogate at a numerical error. Any other error is a bug, and goes on."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        logging.getLogger("otmrm").info("the surrogate broke down", exc_info=True)


def can_fit_values(view: View) -> bool:
    """Whether a view with one value for each call has enough of them."""
    return enough_values(view.values, min(view.dimension, view.tops.shape[1]))


def fit_values(
    view: View, centre: float | None, shapes: Callable[[], Shapes | None] = lambda: None
) -> Surrogate:
    """`centre` and `shapes` are as in `Setup.fit`."""
    points, values = view.points, view.values
    setup = view.periodically(
        "setup", lambda n: Setup.fit(points[:n], values[:n], centre, shapes())
    )
    return Surrogate(points, values, setup)
