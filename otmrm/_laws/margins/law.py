"""A law as atoms and a diffuse part, and the laws that are made from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._measure.arrays import Flags, Floats
from .maps import Affine, image
from .measures import BIASES, Diffuse, Restricted, Sum, landmarks
from .numerics import TINY, RunningSums

MAX_ATOMS = 8_000_000
# An error on a mass beyond this share of it is carried as an absolute one.
_MAX_SLACK = 1e-8


class UnsupportedLaw(ValueError):
    """No certain bound can rest on this law. The message gives the reason and a way out."""


@dataclass(frozen=True, eq=False)
class Law:
    """The mass of any interval is right to a relative `slack`, plus an absolute `lost`.

    These come on top of the errors that the diffuse part bounds by itself.
    """

    diffuse: Diffuse | None = None
    values: Floats = field(default_factory=lambda: np.empty(0))
    masses: Floats = field(default_factory=lambda: np.empty(0))
    slack: float = 0.0
    lost: float = 0.0
    # Whether there are infinitely many atoms, beyond those that floats can weigh.
    endless: bool = False
    # What the allowances rest on, short of a proof. Each completes "The law of 'x' ...".
    caveats: tuple[str, ...] = ()
    # For a count too large to list, which `diffuse` holds: the map from integers to its values.
    grid: Affine | None = None

    @cached_property
    def sums(self) -> RunningSums:
        return RunningSums(self.masses)

    @cached_property
    def nodes(self) -> Floats:
        return np.union1d(self.values, landmarks(self.diffuse)) if self.diffuse else self.values

    @cached_property
    def middle(self) -> float:
        """The first node that has half of the mass at or under it."""
        ones = np.ones(len(self.nodes), bool)
        return float(self.nodes[np.argmax(self._tails(self.nodes, ones, ones, 0.0 * ones) >= 0.5)])

    def levels(self, x: Floats, closed: Flags | bool, bias: Floats | float = 0.0) -> Floats:
        """P(X <= x) where closed, else P(X < x)."""
        left, tails = self.tails(x, closed, bias)
        return np.where(left, tails, 1.0 - tails)

    def tails(self, x: Floats, closed: Flags | bool, bias: Floats | float) -> tuple[Flags, Floats]:
        """Where a level is under about 1/2; and the level there, or its complement elsewhere."""
        x = self.off_grid(x, closed)
        left = np.where(closed, x < self.middle, x <= self.middle)
        return left, self._tails(x, left, closed, np.where(left, bias, -bias))

    def off_grid(self, x: Floats, after: Flags | bool) -> Floats:
        """Points that split a large count like x, but midway between two of its values.

        A point that is one of these values goes after it, or before.
        """
        if self.grid is None:
            return x
        nearest = self.on_grid(x)
        ways = np.where(np.where(after, x >= nearest, x > nearest), 0.5, -0.5)
        return nearest + ways * abs(self.grid.scale)

    def on_grid(self, x: Floats) -> Floats:
        """The nearest values of a large count."""
        assert self.grid
        return self.grid.forward(np.round(self.grid.inverse(x, np.zeros(len(x)))))

    def _tails(self, x: Floats, left: Flags, closed: Flags | bool, bias: Floats) -> Floats:
        tails = np.zeros(len(x))
        if self.diffuse:
            tails = self.diffuse.mass(np.where(left, -np.inf, x), np.where(left, x, np.inf), bias)
        if len(self.values):
            reached = np.searchsorted(self.values, np.where(closed, np.nextafter(x, np.inf), x))
            tails = tails + np.where(left, self.sums.before[reached], self.sums.after[reached])
        return self._widen(tails, bias)

    def _widen(self, masses: Floats, bias: Floats) -> Floats:
        if self.slack or self.lost:
            masses = masses * (1.0 + bias * self.slack) + bias * self.lost
        return np.minimum(np.maximum(masses, 0.0), 1.0)

    def inside(self, low: float, high: float, closed: tuple[bool, bool]) -> slice:
        """The atoms of an interval."""
        return slice(
            np.searchsorted(self.values, low, side="left" if closed[0] else "right"),
            np.searchsorted(self.values, high, side="right" if closed[1] else "left"),
        )

    def enclose(self, low: float, high: float, closed: tuple[bool, bool]) -> Floats:
        """The mass of an interval: a lower bound, the best value and an upper bound."""
        masses = np.full(3, self.masses[self.inside(low, high, closed)].sum())
        low, high = _clear_ends(self, low, high, closed)
        if self.diffuse and low < high:
            masses += self.diffuse.enclose(low, high)
        return self._widen(masses, BIASES)


def _clear_ends(law: Law, low: float, high: float, closed: tuple[bool, bool]) -> list[float]:
    """The ends of an interval, moved off the values of a large count."""
    return list(law.off_grid(np.array([low, high]), np.array([not closed[0], closed[1]])).tolist())


def caveats_of(laws: Sequence[Law]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(caveat for law in laws for caveat in law.caveats))


def with_atoms(law: Law, values: Floats, masses: Floats) -> Law:
    """The law with these atoms instead of its own. They may repeat, in any order."""
    kept = masses > 0.0
    values, masses = values[kept] + 0.0, masses[kept]
    if (np.diff(values) <= 0.0).any():
        order = np.argsort(values, kind="stable")
        values, starts = np.unique(values[order], return_index=True)
        masses = np.add.reduceat(masses[order], starts)
    return replace(law, values=values, masses=masses)


def discrete(values: Floats, masses: Floats, slack: float = 0.0, lost: float = 0.0) -> Law:
    """The law of these atoms, whose masses may have any scale."""
    return with_atoms(Law(slack=slack, lost=lost), values, masses / masses.sum())


def doubted(law: Law, enclosures: Floats) -> Law:
    """The law, with allowance for masses that are only known between bounds (rows 0 and 2)."""
    lower, best, upper = enclosures
    errors = np.maximum(upper - best, best - lower)
    relative = errors <= _MAX_SLACK * best
    slack = float(np.max(errors / np.maximum(best, TINY), where=relative, initial=0.0))
    return replace(law, slack=law.slack + slack, lost=law.lost + float(errors[~relative].sum()))


def scaled(law: Law, scale: float, shift: float = 0.0) -> Law:
    if scale == 0.0:
        return discrete(np.array([shift]), np.ones(1))
    change, way = Affine(scale, shift), 1 if scale > 0.0 else -1
    grid = law.grid and Affine(scale * law.grid.scale, scale * law.grid.shift + shift)
    moved = replace(law, diffuse=law.diffuse and image(law.diffuse, change), grid=grid)
    return with_atoms(moved, change.forward(law.values)[::way], law.masses[::way])


def mixture(laws: Sequence[Law], weights: Sequence[float]) -> Law:
    """The weighted sum of laws, or of parts of a law."""
    terms = [(law, weight) for law, weight in zip(laws, weights, strict=True) if weight > 0.0]
    parts = [law.diffuse for law, _ in terms if law.diffuse]
    diffuse = Sum(parts, [weight for law, weight in terms if law.diffuse]) if parts else None
    slack = max(law.slack for law, _ in terms)
    lost = sum(weight * law.lost for law, weight in terms)
    endless, caveats = any(law.endless for law, _ in terms), caveats_of([law for law, _ in terms])
    grid = terms[0][0].grid if len(terms) == 1 else None
    return with_atoms(
        Law(diffuse, slack=slack, lost=lost, endless=endless, caveats=caveats, grid=grid),
        np.concatenate([law.values for law, _ in terms]),
        np.concatenate([weight * law.masses for law, weight in terms]),
    )


def restricted(law: Law, low: float, high: float, closed: tuple[bool, bool]) -> Law:
    """The part of a law in an interval, with the mass that it has there."""
    diffuse, atoms = None, law.inside(low, high, closed)
    start, stop = _clear_ends(law, low, high, closed)
    if law.diffuse and max(start, law.diffuse.low) < min(stop, law.diffuse.high):
        _, best, upper = law.diffuse.enclose(start, stop)
        if best > 0.0:
            diffuse = Restricted(law.diffuse, start, stop)
        else:
            law = replace(law, lost=law.lost + upper)
    values, masses = law.values[atoms], law.masses[atoms]
    # The list of an endless law stops on the side where its masses fade out.
    endless = (
        law.endless
        and len(masses) > 0
        and bool(
            (np.isinf(low) and law.masses[0] < 1e-60) or (np.isinf(high) and law.masses[-1] < 1e-60)
        )
    )
    return replace(law, diffuse=diffuse, values=values, masses=masses, endless=endless)


def conditioned(law: Law, low: float, high: float, closed: tuple[bool, bool]) -> Law | None:
    """The law given that it falls in an interval; None if that has no mass."""
    part = restricted(law, low, high, closed)
    lower, best, upper = part.enclose(low, high, closed).tolist()
    if best < TINY:
        return None
    if low == high:
        return replace(discrete(np.array([low]), np.ones(1)), caveats=law.caveats)
    whole = mixture([part], [1.0 / best])
    if lower <= 0.0:
        return replace(whole, lost=1.0)
    # Masses that are listed to the depth of TINY may have left out about as much.
    lost = (part.lost + (TINY if best < 1e-250 else 0.0)) / lower
    doubt = max(best / lower - 1.0, 1.0 - best / upper)
    return replace(whole, slack=part.slack + doubt * (1.0 + part.slack), lost=lost)


def folded(law: Law, centre: float) -> Law:
    """The law of the distance to a point."""
    under = restricted(law, -np.inf, centre, (True, False))
    over = restricted(law, centre, np.inf, (True, True))
    return mixture([scaled(under, -1.0, centre), scaled(over, 1.0, -centre)], [1.0, 1.0])
