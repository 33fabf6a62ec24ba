"""Fit a surrogate to a run, and do without it when its arithmetic breaks down."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._learning.composite import CompositeSurrogate
from .._learning.piecewise import PieceFit, PiecewiseSurrogate
from .._learning.shapes import Shapes
from .._learning.surrogate import Setup, SignSurrogate, Surrogate, enough_values
from .._measure.arrays import Flags, to_cube, to_gaussian
from .base import View

# With many inputs, fewer signs would guess worse than no guess at all. It was tuned.
_SIGNS_FOR_MANY = 20


@contextmanager
def unless_it_breaks_down() -> Iterator[None]:
    """Abandon work on a surrogate at a numerical error. Any other error is a bug, and goes on."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        logging.getLogger("otmrm").info("the surrogate broke down", exc_info=True)


def values_inform(view: View) -> bool:
    """Whether the outputs say more than their signs."""
    if view.grey is not None:
        return all(map(values_inform, _each_output(view)))
    return enough_values(view.values, min(view.dimension, view.tops.shape[1]))


def signs_inform(view: View) -> bool:
    if view.many_inputs and len(view.values) < _SIGNS_FOR_MANY:
        return False
    return view.grey is None and view.quantity.signed and 0 < view.failed.sum() < len(view.values)


def fit_surrogate(view: View) -> Surrogate:
    if (grey := view.grey) is not None:
        parts = [_fit_values(each, None, lambda: None) for each in _each_output(view)]
        return CompositeSurrogate(grey.formulas, grey.ways, parts)
    if view.measure.selector is None:
        return _fit(view)
    numbers = view.measure.pieces(view.points)
    pieces = [
        _fit_piece(view, numbers == j, f"piece {j}") for j in range(view.measure.selector.count)
    ]
    centre = limit_value(view) if view.quantity.signed else float(np.median(view.values))
    scores = to_gaussian(view.points)
    return PiecewiseSurrogate(pieces, view.measure.pieces, centre, view.values, scores)


def _each_output(view: View) -> Iterator[View]:
    """The calls of a grey box's code, as those of a plain model for each of its outputs."""
    assert view.grey is not None
    code, rows = view.grey.formulas.code, np.ones(len(view.values), dtype=bool)
    moving = np.isin(code.axes, code.moving)
    for position, directions in enumerate(code.directions):
        points = to_cube(to_gaussian(view.points) * directions)
        own = replace(view, bottoms=points, tops=points, values=view.values[:, position], grey=None)
        yield own.among(rows, moving, f"output {position}")


def _fit_piece(view: View, rows: Flags, name: str) -> PieceFit:
    columns = view.measure.movable & (view.tops - view.bottoms < 1.0)[rows].any(axis=0)
    own, surrogate = view.among(rows, columns, name), None
    if columns.any() and (values_inform(own) or signs_inform(own)):
        with unless_it_breaks_down():
            surrogate = _fit(own)
    typical = float(own.values[np.abs(own.values).argmin()]) if rows.any() else np.inf
    return PieceFit(columns, surrogate, typical, values_inform(own))


def _fit(view: View) -> Surrogate:
    if not values_inform(view):
        points, failed = view.points, view.failed
        bend = view.periodically("bend", lambda n: SignSurrogate.best_bend(points[:n], failed[:n]))
        return SignSurrogate(points, failed, bend)
    shapes = view.shapes if view.many_inputs else lambda: None
    return _fit_values(view, 0.0 if view.quantity.signed else None, shapes)


def _fit_values(view: View, centre: float | None, shapes: Callable[[], Shapes | None]) -> Surrogate:
    points, values = view.points, view.values
    setup = view.periodically(
        "setup", lambda n: Setup.fit(points[:n], values[:n], centre, shapes())
    )
    return Surrogate(points, values, setup)


def limit_value(view: View) -> float:
    """0, or the middle of the step across it if the outputs are rounded."""
    if view.grey is not None:
        return 0.0
    failed, safe = view.values[view.failed], view.values[~view.failed]
    if len(failed) and len(safe):
        below, above = failed.max(), safe.min()
        if np.isfinite(above - below) and min((failed == below).sum(), (safe == above).sum()) > 1:
            return float(0.5 * (below + above))
    return 0.0
