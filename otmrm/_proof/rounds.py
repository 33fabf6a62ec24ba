"""Draw a round of the audit, with intensities that meet the inequalities of doc/theory.rst."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .audit import LEAST_DENSITY, LOWER, UPPER, Round
from .pool import Mixture
from .undecided import UndecidedSet

# A guess takes the values 0, 1 / GRADES, ..., 1.
GRADES = 4
# Time is read on this grid. A bet loses half a slot of its last round, on average.
_SLOTS = 32
# Both processes are marked out of one, of which the sample takes at most this share.
_SAMPLED_SHARE = 0.25
# That one is this many times denser than the upper stake, which leaves enough for the count.
DENSER = LEAST_DENSITY / (1.0 - _SAMPLED_SHARE)
# Points drawn at once, which bounds the memory.
_CHUNK = 50_000


class RoundPlan(NamedTuple):
    """What a strategy asks of a round. Any plan gives a valid bet, and a good plan a sharp one."""

    # As in `Round`.
    levels: Floats
    stakes: Floats
    # From points to their `Round.entries`.
    guess: Callable[[Floats], Indices]
    # The whole process: its uniform intensity, and its mean number of points around centres.
    uniform: float = 0.0
    centres: Floats | None = None
    around: float = 0.0

    def checked(self) -> "RoundPlan":
        """A copy that is dense enough for its stakes. Raises before anything is drawn."""
        levels, stakes = np.array(self.levels, dtype=float), np.array(self.stakes, dtype=float)
        uniform, around = float(self.uniform), float(self.around) * (self.centres is not None)
        if levels.ndim != 1 or not len(levels) or not (levels[:-1] <= levels[1:]).all():
            raise ValueError(f"a round needs increasing levels, got {levels}")
        if stakes.shape != (2,) or not (stakes > 0.0).all() or around < 0.0:
            raise ValueError(f"a round needs two positive stakes, got {stakes}")
        if not np.isfinite([*levels, *stakes, uniform, around]).all():
            raise FloatingPointError("a round needs finite levels, stakes and intensities")
        uniform = max(uniform, DENSER * stakes[UPPER])
        return self._replace(levels=levels, stakes=stakes, uniform=uniform, around=around)

    def blank_entries(self, points: Floats) -> Indices:
        """The guess 0, at every level."""
        return np.full((2, GRADES, len(points)), len(self.levels))

    def checked_entries(self, points: Floats) -> Indices:
        entries = np.array(self.guess(points), dtype=np.intp)
        if entries.shape != (2, GRADES, len(points)):
            raise ValueError(f"guesses need the shape (2, {GRADES}, points), got {entries.shape}")
        return entries.clip(0, len(self.levels))


def draw_round(
    plan: RoundPlan,
    undecided: UndecidedSet,
    foregone: Callable[[Floats], tuple[Flags, Flags]],
    turn: int,
    rng: np.random.Generator,
) -> Round:
    """The plan is a checked one, and the set is that of its middle level."""
    size = len(plan.levels)
    mixture = None if plan.centres is None else Mixture.around(plan.centres, undecided.measure)
    # (sides, slots, first level entered): what the counted points add from that level on.
    counts, squares = np.zeros((2, 2, _SLOTS, size + 1))
    parts = []
    chunks = 1 + int((plan.uniform * undecided.volume + plan.around) / _CHUNK)
    for chunk in range(chunks):
        points, density = _scatter(plan, undecided, mixture, 1.0 / chunks, rng)
        arrivals = rng.permutation(len(points))
        points, density = points[arrivals], density[arrivals]
        times = (chunk + np.sort(rng.random(len(points)))) / chunks
        slots = np.minimum(times * _SLOTS, _SLOTS - 1).astype(np.intp)
        # A guess sees no point of a later slot and no mark, so it cannot know what is to come.
        arrived = np.split(points, np.flatnonzero(np.diff(slots)) + 1)
        entries = np.concatenate([plan.guess(some) for some in arrived], axis=2)
        intensities = _intensities(plan, entries, density)
        sampled = rng.random(len(points)) * density < intensities
        parts.append([column[sampled] for column in (points, slots, intensities, entries.T)])
        inverse = 1.0 / (density - intensities)[~sampled]
        for side in (UPPER, LOWER):
            cells = (slots[~sampled] * (size + 1) + entries[side][:, ~sampled]).ravel()
            for table, terms in ((counts, inverse), (squares, inverse**2)):
                terms = np.tile(terms / GRADES, GRADES)
                table[side] += np.bincount(cells, terms, table[side].size).reshape(_SLOTS, -1)

    points, slots, intensities, entries = map(np.concatenate, zip(*parts, strict=True))
    under, over = foregone(points)
    least, most = undecided.proved
    return Round(
        turn=turn,
        known=np.array([most + undecided.measure.outside, least]),
        stakes=plan.stakes,
        levels=plan.levels,
        points=points,
        slots=slots,
        intensities=intensities,
        entries=entries.T,
        foregone=over.astype(np.intp) - under,
        counts=counts.cumsum(axis=2)[:, :, :size],
        squares=squares.cumsum(axis=2)[:, :, :size],
    )


def _scatter(
    plan: RoundPlan,
    undecided: UndecidedSet,
    mixture: Mixture | None,
    share: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """A share of the process on the points of unknown sign, and its whole intensity there."""
    points = undecided.scatter(share * plan.uniform, rng)
    if mixture:
        points = np.concatenate([points, mixture.draw(rng.poisson(share * plan.around), rng)])
    if mixture or not undecided.exact:
        points = points[~np.logical_or(*undecided.dominated(points))]
    density = np.full(len(points), plan.uniform)
    return points, density + plan.around * mixture.density(points) if mixture else density


def _intensities(plan: RoundPlan, entries: Indices, density: Floats) -> Floats:
    """The sample's intensity: enough that no label can ruin a bet, and a middling one in doubt.

    Where the process is too thin for the lower stake, the lower guess in `entries` is set to 0.
    """
    size, most = len(plan.levels), _SAMPLED_SHARE * density
    entries[LOWER][:, most < plan.stakes[LOWER]] = size
    # (sides, points): the most that 1 - s+, and s-, can be at any level.
    exposures = np.array([entries[UPPER] > 0, entries[LOWER] < size]).mean(axis=1)
    needed = (plan.stakes[:, None] * exposures).max(axis=0)
    middling = np.minimum(math.sqrt(plan.stakes[UPPER]) * math.sqrt(plan.stakes[LOWER]), most)
    intensities = np.where(exposures.max(axis=0) < 1.0, np.maximum(needed, middling), needed)
    assert (intensities >= plan.stakes[:, None] * exposures).all()
    assert (density - intensities >= LEAST_DENSITY * plan.stakes[UPPER] * (1.0 - 1e-12)).all()
    return intensities
