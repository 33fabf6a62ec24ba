"""Read the rows of inputs and of outputs that users give."""

import operator
import warnings
from functools import partial
from typing import Any

import numpy as np

from .._base.arguments import listed_rows
from .._base.labelled import Namings, by_name, is_one_row, only_counts, paired, row_labels
from .._directions.monotonicity import Check, Evidence
from .._measure.arrays import Floats
from .code_tables import check_is_the_codes
from .problem import Problem

# The direction check takes a time that grows as the square of the rows.
MAXIMUM_INITIAL_ROWS = 200_000


def read_inputs(problem: Problem, X: Any) -> Floats:
    """A table of finite points."""
    return _finite(_as_table(X, problem.call_namings, "X"))


def read_told(problem: Problem, X: Any, Y: Any) -> tuple[Floats | None, Floats]:
    """The arguments of `tell`, in which X may be None."""
    if X is not None:
        inputs, outputs = _paired(problem, X, Y)
        return _finite(inputs), outputs
    check_is_the_codes(problem, None, Y)
    namings = [problem.model.output_names]
    labels = _labels(Y, namings) or []
    if set(labels) == set(range(len(labels))) and not only_counts(labels):
        raise ValueError(
            "the index of Y shows that its rows were reordered. Call tell(X, Y), or "
            "tell(Y.sort_index()) if the index numbers the asked points"
        )
    return None, _as_table(Y, namings, "Y")


def read_design(problem: Problem, X: Any, Y: Any) -> tuple[Floats, Floats, list[int]]:
    """The usable rows of an existing design, and their numbers."""
    _check_initial_size(operator.length_hint(X))
    inputs, outputs = _paired(problem, X, Y)
    # The length of a dict is that of its keys.
    _check_initial_size(len(inputs))
    broken = np.flatnonzero(~np.isfinite(inputs).all(axis=1) | np.isnan(outputs).any(axis=1))
    if len(broken):
        raise ValueError(
            f"the initial sample has NaN, or an infinite input, in "
            f"{listed_rows(broken.tolist())}: remove them"
        )
    supported = problem.supports(inputs) if len(inputs) else np.ones(inputs.shape, bool)
    kept = supported.all(axis=1)
    if not kept.all():
        names = np.array(problem.model.input_names)[~supported.all(axis=0)].tolist()
        warnings.warn(
            f"{listed_rows(np.flatnonzero(~kept).tolist())} of the initial sample lie outside "
            f"the support of {', '.join(map(repr, names))}, and are left out",
            stacklevel=3,
        )
    return inputs[kept], outputs[kept], np.flatnonzero(kept).tolist()


def _check_initial_size(rows: int) -> None:
    if rows > MAXIMUM_INITIAL_ROWS:
        raise ValueError(
            f"the initial sample has {rows:,} rows, and the limit is {MAXIMUM_INITIAL_ROWS:,}. "
            "Keep those whose outputs are nearest to the threshold, or to the quantile: they "
            "make the bounds"
        )


def _as_table(rows: Any, namings: Namings, name: str) -> Floats:
    """A sample as an array, with its columns in the model's order. One column may be flat."""
    columns, rows = len(namings[0]), by_name(rows, namings, name)
    try:
        table = np.array(rows, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a sample of numbers: {error}") from None
    if table.size == 0 or (table.ndim == 1 and columns == 1):
        return table.reshape(-1, columns)
    if table.ndim != 2 or table.shape[1] != columns:
        raise ValueError(
            f"{name} has shape {table.shape}, but needs rows of dimension {columns}, for "
            f"{list(namings[0])}"
        )
    return table


def _finite(inputs: Floats) -> Floats:
    if broken := np.flatnonzero(~np.isfinite(inputs).all(axis=1)).tolist():
        raise ValueError(f"X has NaN or an infinite value in {listed_rows(broken)}")
    return inputs


def _labels(rows: Any, namings: Namings) -> list[Any] | None:
    return None if is_one_row(rows, namings) else row_labels(rows)


def _paired(problem: Problem, X: Any, Y: Any) -> tuple[Floats, Floats]:
    """The inputs, and the outputs of each of their rows."""
    check_is_the_codes(problem, X, Y)
    of_inputs, of_outputs = problem.call_namings, [problem.model.output_names]
    inputs, outputs = _as_table(X, of_inputs, "X"), _as_table(Y, of_outputs, "Y")
    if len(inputs) != len(outputs):
        raise ValueError(f"X has {len(inputs)} rows, but Y has {len(outputs)}")
    labels = _labels(X, of_inputs), _labels(Y, of_outputs)
    return inputs, paired(outputs, labels, ("X", "Y"), partial(_is_monotone, problem, inputs))


def _is_monotone(problem: Problem, inputs: Floats, outputs: Floats) -> bool:
    usable = np.isfinite(inputs).all(axis=1) & ~np.isnan(outputs).any(axis=1)
    evidence = Evidence(inputs[usable], problem.call_values(outputs[usable]), [])
    return Check().find_in(evidence, problem.call_space, 0.0) is None
