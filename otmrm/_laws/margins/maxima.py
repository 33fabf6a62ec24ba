"""The law of the largest of independent draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._measure.arrays import Floats, Indices
from .law import Law, caveats_of, doubted, with_atoms
from .measures import BIASES, Panelled
from .numerics import EPSILON, TINY

# Each law, with the number of draws from it.
Draws = Sequence[tuple[Law, int]]


def maximum(draws: Draws) -> Law:
    lost = sum(count * law.lost for law, count in draws)
    draws = [(replace(law, lost=0.0, grid=None), count) for law, count in draws]
    values = np.unique(np.concatenate([law.values for law, _ in draws]))
    floor = max(_low(law) for law, _ in draws)
    dense = any(law.diffuse and law.diffuse.high > floor for law, _ in draws)
    diffuse = _BetweenAtoms(draws, values, floor) if dense else None
    endless, caveats = any(law.endless for law, _ in draws), caveats_of([law for law, _ in draws])
    result = Law(diffuse, lost=lost, endless=endless, caveats=caveats)
    if not len(values):
        return result
    jumps = [_masses_at(law, values) for law, _ in draws]
    # Like their parts, finite laws are exact up to rounding, which lets their bounds meet.
    exact = not any(law.diffuse or law.slack for law, _ in draws)
    biases = np.outer(0.0 * BIASES if exact else BIASES, np.ones(len(values)))
    masses = np.array([_rise(draws, values, True, jumps, bias) for bias in biases])
    return doubted(with_atoms(result, values, masses[1]), masses)


def _low(law: Law) -> float:
    return min([*law.values[:1], law.diffuse.low if law.diffuse else np.inf])


def _masses_at(law: Law, values: Floats) -> Floats:
    masses = np.zeros(len(values))
    masses[np.searchsorted(values, law.values)] = law.masses
    return masses


def _rise(draws: Draws, x: Floats, closed: bool, masses: Sequence[Floats], bias: Floats) -> Floats:
    """The mass of the maximum in intervals that end at x, where the laws have these masses.

    It is P(no draw is above) * P(some draw is inside, given that), in which nothing cancels.
    """
    none_above, none_inside = np.zeros(len(x)), np.zeros(len(x))
    for (law, count), mass in zip(draws, masses, strict=True):
        left, tails = law.tails(np.append(x, x), closed, np.append(bias, -bias))
        logs = np.where(left, np.log(tails), np.log1p(-tails))[: len(x)]
        levels = np.where(left, tails, 1.0 - tails)[len(x) :]
        shares = mass * (1.0 + bias * law.slack) / np.maximum(levels, TINY)
        none_above += count * logs
        none_inside += count * np.log1p(-np.clip(shares, 0.0, 1.0))
    rounding = 1.0 + 4.0 * EPSILON * bias * (2.0 + np.minimum(-none_above, 750.0))
    return np.exp(none_above) * -np.expm1(none_inside) * rounding


class _BetweenAtoms(Panelled):
    """The diffuse part of a maximum."""

    def __init__(self, draws: Draws, atoms: Floats, low: float) -> None:
        self._draws = draws
        high = max(law.diffuse.high for law, _ in draws if law.diffuse)
        super().__init__(np.concatenate([[low], atoms[(low < atoms) & (atoms < high)], [high]]))

    def _within(self, panels: Indices, a: Floats, b: Floats, bias: Floats) -> Floats:
        masses = [
            law.diffuse.mass(a, b, bias) if law.diffuse else np.zeros(len(a))
            for law, _ in self._draws
        ]
        return _rise(self._draws, b, False, masses, bias)

    def nodes(self) -> Floats:
        thinning = 1 + len(self._draws) // 8
        levels = np.append(0.5 ** np.arange(1, 40), 1e-12 ** np.arange(1, 25))
        nodes = [law.nodes[::thinning] for law, _ in self._draws]
        nodes += [self.locate(levels, False), self.locate(levels, True)]
        return np.concatenate(nodes)

    def locate(self, masses: Floats, upper: bool) -> Floats:
        law, count = self._draws[0]
        if len(self._draws) > 1 or len(law.values) or not law.diffuse:
            return super().locate(masses, upper)
        logs = (np.log1p(-masses) if upper else np.log(masses)) / count
        lower = law.diffuse.locate(np.exp(logs), False)
        return np.where(logs < -0.7, lower, law.diffuse.locate(-np.expm1(logs), True))
