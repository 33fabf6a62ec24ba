"""Keep runs of a whole grey box from being read as calls of its code, which they are not."""

import re
from collections.abc import Iterable
from typing import Any

from .._base.labelled import column_names
from .._base.names import fold
from .._base.notices import warn
from .inputs import is_default
from .problem import Problem


def check_is_the_codes(problem: Problem, X: Any, Y: Any) -> None:
    """Raise if the names of the columns show the whole model's runs; warn if they only suggest it.

    Tables without names cannot be told apart, and are taken to be the code's.
    """
    if not (split := problem.split):
        return
    given_inputs, given_outputs = _names(X), _names(Y)
    wanted = (
        f"A call of a GreyBoxFunction is a call of its code: X must hold {split.code_names}, and Y "
        f"{split.output_names}"
    )
    # X has all of the model's inputs, and one of them at least is no input of the code.
    whole_inputs = any(
        _folded(names) <= given_inputs and not _folded(names) <= _folded(split.code_names)
        for names in (problem.names, split.names)
        if not is_default(names) or len(names) > len(split.code_names)
    )
    # The columns that may be outputs of `before`, since they are not inputs of the model.
    made = _folded(set(column_names(X) or []).difference(split.names))
    missing = [name for name in split.made_names if fold(name) not in made]
    if whole_inputs and missing:
        raise ValueError(
            f"X has the inputs of the whole model, and the code takes {missing} from before. "
            f"{wanted}. Apply before to those inputs first"
        )

    results = [name for part in split.afters for name in part.function.getOutputDescription()]
    telling = _folded(split.output_names) - _folded(results)
    if _folded(split.output_names) <= given_outputs and telling:
        return
    found = [name for name in results if fold(name) in given_outputs - _folded(split.output_names)]
    # Any function may give the names y0, y1 and so on to its outputs, the code's own script too.
    if found and (whole_inputs or not all(re.fullmatch(r"y\d+", name) for name in found)):
        raise ValueError(
            f"Y is named {found}, like the output of the whole model. {wanted}. If Y does hold the "
            "code's outputs, give it their names"
        )
    if whole_inputs:
        warn(
            f"X has the inputs of the whole model, and Y is taken to hold the code's outputs. "
            f"{wanted}. The bounds are false if Y holds the outputs of the whole model",
            UserWarning,
        )


def _names(table: Any) -> set[str]:
    """The names of the columns. A pandas Series is one column, and bears its name."""
    name = getattr(table, "name", None)
    return _folded([*(column_names(table) or []), *([name] if isinstance(name, str) else [])])


def _folded(names: Iterable[str]) -> set[str]:
    return set(map(fold, names))
