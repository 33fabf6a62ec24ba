"""Read the rows of inputs and of outputs that users give."""

import operator
import warnings
from typing import Any

import numpy as np
import openturns as ot

from .._base.arguments import listed_rows
from .._measure.arrays import Floats
from .inputs import positions
from .problem import Problem

# The direction check takes a time that grows as the square of the rows.
MAXIMUM_INITIAL_ROWS = 200_000


def as_table(rows: Any, columns: int, name: str) -> Floats:
    """A sample as an array. With one column, a flat list will do."""
    try:
        table = np.array(rows, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a sample of numbers: {error}") from None
    if table.size == 0 or (table.ndim == 1 and columns == 1):
        return table.reshape(-1, columns)
    if table.ndim != 2 or table.shape[1] != columns:
        raise ValueError(f"{name} has shape {table.shape}, but needs rows of dimension {columns}")
    return table


def read_inputs(problem: Problem, X: Any) -> Floats:
    """A table of points. Columns that bear the inputs' names may be in any order."""
    inputs = as_table(X, len(problem.names), "X")
    if broken := np.flatnonzero(~np.isfinite(inputs).all(axis=1)).tolist():
        raise ValueError(f"X has NaN or an infinite value in {listed_rows(broken)}")
    names = list(X.getDescription()) if isinstance(X, ot.Sample) else getattr(X, "columns", [])
    order = positions(list(map(str, names)), problem._namings, "the columns of X")
    return inputs[:, order] if order else inputs


def check_initial_size(X: Any) -> None:
    """Refuse an initial sample that is too large, before anything is done with it."""
    if (rows := operator.length_hint(X)) > MAXIMUM_INITIAL_ROWS:
        raise ValueError(
            f"the initial sample has {rows:,} rows, and the limit is {MAXIMUM_INITIAL_ROWS:,}. "
            "Keep those whose outputs are nearest to the threshold, or to the quantile: they "
            "make the bounds"
        )


def read_design(problem: Problem, X: Any, Y: Any) -> tuple[Floats, Floats, list[int]]:
    """The usable rows of an existing design, and their numbers."""
    check_initial_size(X)
    inputs = as_table(X, len(problem.names), "X")
    outputs = as_table(Y, len(problem.model.output_names), "Y")
    if len(inputs) != len(outputs):
        raise ValueError(f"X has {len(inputs)} rows, but Y has {len(outputs)}")
    if isinstance(X, ot.Sample):
        order = positions(list(X.getDescription()), problem._namings, "the columns of X")
        inputs = inputs[:, order] if order else inputs
    broken = np.flatnonzero(~np.isfinite(inputs).all(axis=1) | np.isnan(outputs).any(axis=1))
    if len(broken):
        raise ValueError(
            f"the initial sample has NaN, or an infinite input, in "
            f"{listed_rows(broken.tolist())}: remove them"
        )
    supported = problem.whole.supports(inputs) if len(inputs) else np.ones(inputs.shape, bool)
    kept = supported.all(axis=1)
    if not kept.all():
        names = [problem.names[index] for index in np.flatnonzero(~supported.all(axis=0))]
        warnings.warn(
            f"{listed_rows(np.flatnonzero(~kept).tolist())} of the initial sample lie outside "
            f"the support of {', '.join(map(repr, names))}, and are left out",
            stacklevel=3,
        )
    return inputs[kept], outputs[kept], np.flatnonzero(kept).tolist()
