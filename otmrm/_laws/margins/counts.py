"""Laws on the integers, listed as far as floats can follow them, or too large to list."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._measure.arrays import Floats
from .large_counts import large_geometric, large_polya, wide_count
from .law import MAX_ATOMS, Law, caveats_of, discrete, scaled
from .numerics import TINY

# Convolutions drop the masses under this one, and allow for them.
_FAINT = 1e-80
_MAX_OPERATIONS = 2e10
_MAX_UNLISTED = 1e-9
# A list that is longer than this stops at that depth, and allows for the rest.
_LONG_LIST, _LONG_DEPTH = 100_000, 1e-45
# With a smaller chance of success, a list of trials is too long, and is not even begun.
_RAREST_LISTED = 5e-6


def _from_ratios(ratio: Callable[[Any], Any], mode: float, low: float, high: float) -> Law | None:
    """The law with P(k + 1) / P(k) = ratio(k), which must not level off above its last value.

    Products outward from the mode stay accurate where formulas with log-gamma cancel.
    None stands for a law with too many likely values to list.
    """
    mode = min(max(np.floor(mode), low), high)
    sides, unlisted = [], 0.0
    for way, room in ((-1, mode - low), (1, high - mode)):
        masses, size = np.ones(1, np.longdouble), 256
        while len(masses) <= room and masses[-1] > TINY:
            if len(masses) > (_LONG_LIST if masses[-1] < _LONG_DEPTH else MAX_ATOMS // 2):
                unlisted += float(2.0 * masses[-1] / (1.0 - min(masses[-1] / masses[-2], 1.0)))
                break
            steps = np.arange(len(masses), min(len(masses) + size, room + 1), dtype=np.longdouble)
            factors = ratio(mode + steps - 1) if way > 0 else 1.0 / ratio(mode - steps)
            masses, size = np.append(masses, masses[-1] * np.cumprod(factors)), 2 * size
            size = min(size, _LONG_LIST)
        sides.append(masses[masses > TINY].astype(float))
    listed = np.append(sides[0][:0:-1], sides[1])
    if not unlisted <= _MAX_UNLISTED * listed.sum():
        return None
    values = np.arange(1 - len(sides[0]), len(sides[1]), dtype=float) + mode
    # Only a long list on a machine without extended precision exceeds the margin for rounding.
    drift = len(listed) * float(np.finfo(np.longdouble).eps)
    law = discrete(values, listed, drift if drift > 5e-13 else 0.0, unlisted / listed.sum())
    return replace(law, endless=bool(np.isinf(high)) and len(values) > 1)


def _bell(ratio: Callable[[Any], Any], mode: float, low: float, high: float) -> Law:
    """A count that is close to a Normal law when it is large."""
    return _from_ratios(ratio, mode, low, high) or wide_count(ratio, mode)


def poisson(rate: float) -> Law:
    return _bell(lambda k: rate / (k + 1), rate, 0, np.inf)


def binomial(trials: float, p: float) -> Law:
    if p in (0.0, 1.0):
        return discrete(np.array([trials * p]), np.ones(1))
    odds = p / (1 - np.longdouble(p))
    return _bell(lambda k: (trials - k) / (k + 1) * odds, (trials + 1) * p, 0, trials)


def polya(r: float, p: float) -> Law:
    listed = _from_ratios(lambda k: (k + r) / (k + 1) * p, (r - 1) * p / (1 - p), 0, np.inf)
    return listed or large_polya(r, p)


def geometric(p: float) -> Law:
    listed = p > _RAREST_LISTED and _from_ratios(lambda k: np.ones_like(k) - p, 1, 1, np.inf)
    return listed or large_geometric(p)


def hypergeometric(size: float, marked: float, drawn: float) -> Law:
    return _bell(
        lambda k: (marked - k) * (drawn - k) / ((k + 1) * (size - marked - drawn + k + 1)),
        (drawn + 1) * (marked + 1) / (size + 2),
        max(0, marked + drawn - size),
        min(marked, drawn),
    )


def zipf_mandelbrot(size: float, shift: float, power: float) -> Law:
    values = np.arange(1.0, size + 1.0)
    return discrete(values, ((values + shift) / (1.0 + shift)) ** -power)


def skellam(first_rate: float, second_rate: float) -> Law | None:
    return convolved(poisson(first_rate), scaled(poisson(second_rate), -1.0))


def convolved(law: Law, other: Law) -> Law | None:
    """The atoms of the sum of two counts; None for other laws, or if it would take too long."""
    if any(
        each.diffuse or (each.values % 1.0).any() or np.ptp(each.values) > 4 * MAX_ATOMS
        for each in (law, other)
    ):
        return None
    (start, first), (shift, second) = _spread(law), _spread(other)
    if len(first) * len(second) > _MAX_OPERATIONS:
        return None
    masses = np.convolve(first, second)
    values = np.arange(len(masses), dtype=float) + (start + shift)
    return discrete(values, masses, lost=_FAINT * MAX_ATOMS)


def random_sum(term: Law, count: Law) -> Law | None:
    """The sum of a random number of independent terms, all natural; None if it is too long."""
    (step, terms), (least, counts) = _spread(term), _spread(count)
    terms, counts = np.pad(terms, (step, 0)), np.pad(counts, (least, 0))
    masses, work = counts[-1:], 0
    # Horner's rule on the generating functions.
    for weight in counts[-2::-1]:
        if (work := work + len(masses) * len(terms)) > _MAX_OPERATIONS:
            return None
        masses = np.convolve(masses, terms)
        masses[0] += weight
        masses = masses[: np.flatnonzero(masses > _FAINT**2).max(initial=0) + 1]
    slack = count.slack + len(counts) * term.slack
    lost = count.lost + len(counts) * (term.lost + _FAINT * MAX_ATOMS)
    law = discrete(np.arange(float(len(masses))), masses, slack, lost)
    return replace(law, caveats=caveats_of([term, count]))


def _spread(law: Law) -> tuple[int, Floats]:
    """The first integer that is not too faint, and the masses of all from there."""
    kept = law.masses > _FAINT
    places = law.values[kept].astype(int)
    return places[0], np.bincount(places - places[0], law.masses[kept]).astype(float)
