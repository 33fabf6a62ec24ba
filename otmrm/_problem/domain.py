"""The box of inputs inside which the directions are claimed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import openturns as ot

from .._base.labelled import named_row
from .._base.notices import warn
from .._laws.margins.measured import ends
from .._measure.arrays import Floats
from .._model.grey_box import Split
from .inputs import named_inputs

Domain = ot.Interval | Mapping[str, tuple[float | None, float | None]] | None


def as_domain(domain: Any, namings: list[list[str]]) -> tuple[Floats, Floats]:
    """The lowest and the highest value of each input, both allowed; infinite for no limit."""
    names = namings[0]
    if isinstance(domain, ot.Interval):
        limits = _interval_limits(domain, names)
    elif row := named_row(domain):
        limits = dict(zip(named_inputs(row[0], namings, "the domain"), row[1], strict=True))
    elif domain is None:
        limits = {}
    else:
        raise TypeError(
            "the domain must be an ot.Interval, or a dict from input name to (low, high), "
            f"got {domain!r}"
        )
    pairs = [_pair(limits.get(index, (None, None)), name) for index, name in enumerate(names)]
    lows, highs = np.array(pairs).T
    return lows, highs


def split_domain(
    domain: Any, namings: list[list[str]], split: Split
) -> tuple[Any, tuple[Floats, Floats] | None]:
    """The part of a grey box's domain that names the model's inputs, and the limits of the code's.

    A name that an input of the model shares with an output of `before` limits both.
    """
    if isinstance(domain, ot.Interval) or not (row := named_row(domain)):
        return domain, None
    pairs, code_names = list(zip(*row, strict=True)), split.code_names
    own = set(code_names).difference(*namings)
    coded = {key: pair for key, pair in pairs if key in own or key in split.made_names}
    limits = as_domain(coded or None, [code_names])
    rest = {key: pair for key, pair in pairs if key not in own}
    for name in (name for name in coded if name in rest):
        warn(
            f"{name!r} names both an input of the model and an output of before, so the domain "
            "limits both. To limit only one of them, give them different names",
            UserWarning,
        )
    if strangers := set(rest).difference(*namings):
        raise ValueError(
            f"the domain has the keys {sorted(strangers)}, but the model's inputs are named "
            f"{namings[0]}, and the code's {code_names}"
        )
    return rest or None, limits if np.isfinite(limits).any() else None


def as_interval(lows: Floats, highs: Floats) -> ot.Interval:
    """The domain as its getters give it."""
    return ot.Interval(lows, highs, np.isfinite(lows).tolist(), np.isfinite(highs).tolist())


def _interval_limits(domain: ot.Interval, names: list[str]) -> dict[int, Any]:
    if domain.getDimension() != len(names):
        raise ValueError(
            f"the domain has dimension {domain.getDimension()}, but there are {len(names)} "
            f"inputs: {names}"
        )
    return {index: ends(domain, index) for index in range(len(names))}


def _pair(limits: Any, name: str) -> tuple[float, float]:
    wrong = f"the domain of input {name!r} is {limits!r}"
    try:
        low, high = limits
    except (TypeError, ValueError):
        raise TypeError(f"{wrong}: give (low, high), with None for no limit") from None
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if any(isinstance(x, bool) or not isinstance(x, int | float | np.number) for x in (low, high)):
        raise TypeError(f"{wrong}: each limit must be a number, or None for no limit")
    if not low <= high or low == math.inf or high == -math.inf:
        raise ValueError(f"{wrong}, which holds no value: give (low, high) with low <= high")
    return float(low), float(high)
