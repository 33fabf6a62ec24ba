"""Read the powers of a claim of convexity, as a user gives them."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from .._base.arguments import finite
from .._base.labelled import named_row
from .._base.names import column_order
from .._directions.convexity import Powers
from .._proof.space import Space
from .inputs import named_inputs


def as_powers(given: Any, namings: list[list[str]], owner: str) -> Powers | None:
    """One power for each input of a call, or None if nothing is claimed.

    `owner` says whose inputs these are, for the messages: the model's, or the code's.
    """
    if given is None:
        return None
    names, powers = namings[0], _in_order(given, namings, owner)
    if len(powers) != len(names):
        raise ValueError(
            f"powers has {len(powers)} values, but {owner} has {len(names)} inputs: {names}. Give "
            "None for an input that is left out, or give a dict by name"
        )
    checked = tuple(
        None if power is None else finite(power, f"the power of input {name!r}, unless it is None,")
        for name, power in zip(names, powers, strict=True)
    )
    return checked if any(power is not None for power in checked) else None


def require_positive_values(powers: Powers, space: Space, names: list[str]) -> None:
    """Raise if some power would keep every call out of the blends."""
    ends = space.physical(np.outer([0.0, 1.0], np.ones(space.measure.dimension)))
    for name, power, highest in zip(names, powers, ends.max(axis=0).tolist(), strict=True):
        if power not in (None, 1.0) and highest <= 0.0:
            raise ValueError(
                f"input {name!r} is never positive, and its power {power:g} blends positive values "
                "only. Give it the power 1, leave it out, or write the model in terms of a "
                "positive input"
            )


def _in_order(given: Any, namings: list[list[str]], owner: str) -> list[Any]:
    refusal = TypeError(
        "powers must be a dict from input name to power, or a sequence with a power or None for "
        f"each input, got {given!r}"
    )
    if isinstance(given, str | bytes | Set):
        raise refusal
    if row := named_row(given):
        keys, values = row
        if isinstance(given, Mapping) or any(set(keys) <= set(names) for names in namings):
            indices = named_inputs(keys, namings, "powers", f"the inputs of {owner}")
            by_index = dict(zip(indices, values, strict=True))
            return [by_index.get(index) for index in range(len(namings[0]))]
        if order := column_order(keys, namings, "powers"):
            return [values[position] for position in order]
    try:
        return list(given)
    except TypeError:
        raise refusal from None
