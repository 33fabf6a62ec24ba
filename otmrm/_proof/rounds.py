"""Draw a round of the audit, with intensities that meet the inequalities of doc/theory.rst."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .audit import LEAST_DENSITY, LOWER, UPPER, Round
from .pool import Mixture
from .volume import Volume

# A guess takes the values 0, 1 / GUESS_STEPS, ..., 1.
GUESS_STEPS = 4
# The time of a round is divided into this many slots, and the wealth is read at the end of each. On
# average, a bet therefore gains nothing from half a slot of its last round.
_SLOTS = 32
# One Poisson process is drawn, and random marks split it into the sample and the count. The sample
# takes at most this share of it.
_SAMPLED_SHARE = 0.25
# Where the intensity of that whole process is at least this many times the upper stake, the count
# has the intensity that it needs. Elsewhere the round is *thin*, and both guesses are 0.
DENSER = LEAST_DENSITY / (1.0 - _SAMPLED_SHARE)
# Points, and coordinates, that are drawn at once, which bounds the memory.
_CHUNK, _CHUNK_COORDINATES = 50_000, 1_000_000
_NO_ENTRIES = np.empty((2, GUESS_STEPS, 0), dtype=np.intp)
# What a point is to the round of one event, at all of its levels. A point that is proved safe, or
# that lies outside the round's set, is ignored.
_IGNORED, _DOUBTFUL, _FAILED = np.arange(3, dtype=np.int8)


class RoundPlan(NamedTuple):
    """What a strategy asks of a round. Any plan gives a valid bet, and a good plan a sharp one."""

    # As in `Round`.
    levels: Floats
    stakes: Floats
    # From points to their `Round.entries`.
    guess: Callable[[Floats], Indices]
    # The process from which the sample and the count are taken. It has a `uniform` intensity, plus
    # a mean number `around` of points that are drawn around the `centres`. The guess is used only
    # where the two together reach `DENSER` times the upper stake.
    uniform: float = 0.0
    centres: Floats | None = None
    around: float = 0.0
    # As in `Round`.
    limited: bool = False

    def checked(self) -> "RoundPlan":
        """A copy that is dense enough for a guess of 0. Raises before anything is drawn."""
        levels, stakes = np.array(self.levels, dtype=float), np.array(self.stakes, dtype=float)
        uniform, around = float(self.uniform), float(self.around) * (self.centres is not None)
        if levels.ndim != 1 or not len(levels) or not (levels[:-1] <= levels[1:]).all():
            raise ValueError(f"a round needs increasing levels, got {levels}")
        if stakes.shape != (2,) or not (stakes > 0.0).all() or around < 0.0:
            raise ValueError(f"a round needs two positive stakes, got {stakes}")
        if not np.isfinite([*levels, *stakes, uniform, around]).all():
            raise FloatingPointError("a round needs finite levels, stakes and intensities")
        uniform = max(uniform, float(stakes[UPPER]))
        centres = None if self.centres is None else np.array(self.centres, dtype=float)
        return RoundPlan(levels, stakes, self.guess, uniform, centres, around, bool(self.limited))

    def blank_entries(self, points: Floats) -> Indices:
        """The guess 0, at every level."""
        return np.full((2, GUESS_STEPS, len(points)), len(self.levels))

    def checked_entries(self, points: Floats) -> Indices:
        entries = np.array(self.guess(points), dtype=np.intp)
        if entries.shape != (2, GUESS_STEPS, len(points)):
            raise ValueError(
                f"guesses need the shape (2, {GUESS_STEPS}, points), got {entries.shape}"
            )
        return entries.clip(0, len(self.levels))


def draw_rounds(
    plans: Sequence[RoundPlan], volumes: Sequence[Volume], turn: int, rng: np.random.Generator
) -> tuple[Round, ...]:
    """Draw a round for each event from its checked plan, on the set of the plan's middle level.

    The plans' processes are superposed, and each round takes the points that lie in its set. A
    point has one time and one mark for all the rounds, so that their samples overlap.

    A volume may know the side of some points of its boxes at every level. That side is then their
    guess, and they need no place in the sample. `Round.known` remains that of the boxes, so the
    failed points among those stay in the count. Where the round is thin there is no count, and they
    go to the sample like any other point.
    """
    drafts = [_Draft(plan, volume) for plan, volume in zip(plans, volumes, strict=True)]
    expected = sum(each.plan.uniform * each.undecided.volume + each.plan.around for each in drafts)
    dimension = volumes[0].undecided.measure.dimension
    chunks = 1 + int(expected / min(_CHUNK, _CHUNK_COORDINATES / dimension))
    for chunk in range(chunks):
        points, states, density = _superposed(drafts, 1.0 / chunks, rng)
        asked = (states == _DOUBTFUL) & np.array([draft.counts_at(density) for draft in drafts])
        times = (chunk + np.sort(rng.random(len(points)))) / chunks
        slots = np.minimum(times * _SLOTS, _SLOTS - 1).astype(np.intp)
        # The strategy's guess is asked one slot at a time, and before the marks are drawn. So it
        # cannot depend on later points, nor on which points will be in the sample.
        guesses = [
            [
                plan.guess(points[rows[own[rows]]]) if own[rows].any() else _NO_ENTRIES
                for plan, own in zip(plans, asked, strict=True)
            ]
            for rows in np.split(np.arange(len(points)), np.flatnonzero(np.diff(slots)) + 1)
        ]
        marks = rng.random(len(points)) * density
        for index, (draft, own) in enumerate(zip(drafts, states != _IGNORED, strict=True)):
            guessed = np.concatenate([each[index] for each in guesses], 2)
            draft.take(
                points[own], slots[own], density[own], marks[own], asked[index, own], guessed
            )
    return _interleaved([draft.finished(turn) for draft in drafts], volumes)


def _interleaved(rounds: Sequence[Round], volumes: Sequence[Volume]) -> tuple[Round, ...]:
    """Put the points of all the rounds in one order, and each at its event's value of a parameter.

    The order is that of the slots, in which the copies of a point follow each other. Any order
    inside a slot is the same to the bets.
    """
    keys = np.hstack([[each.points[:, 0], each.slots] for each in rounds])
    positions = np.argsort(np.lexsort(keys)) if len(rounds) > 1 else rounds[0].positions
    parts = np.split(positions, np.cumsum([len(each.points) for each in rounds])[:-1])
    return tuple(
        replace(each, points=volume.event.place(each.points), positions=own)
        for each, volume, own in zip(rounds, volumes, parts, strict=True)
    )


class _Draft:
    """A round whose points are arriving."""

    def __init__(self, plan: RoundPlan, volume: Volume) -> None:
        self.plan, self._volume, centres = plan, volume, plan.centres
        undecided = self.undecided = volume.undecided_at(float(plan.levels[len(plan.levels) // 2]))
        self._mixture = None if centres is None else Mixture.around(centres, undecided.measure)
        # (sides, slots, first level entered): what the counted points add from that level on.
        self._counts, self._squares = np.zeros((2, 2, _SLOTS, len(plan.levels) + 1))
        self._sample: list[list[np.ndarray]] = []
        self._proved = np.zeros(2)

    def scatter(self, share: float, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
        """Draw a share of the plan's process. Return the points that matter, and their states."""
        # Nearly all the uniform points may be proved safe, so nothing else is asked of those.
        points = self.undecided.scatter(share * self.plan.uniform, rng)
        states = self._enclosed(points)
        if not self.undecided.exact:
            rows = np.flatnonzero(states != _IGNORED)
            states[rows[~self._holds(points[rows])]] = _IGNORED
        parts = [(points, states)]
        if self._mixture:
            around = self._mixture.draw(rng.poisson(share * self.plan.around), rng)
            parts.append((around, self.states(around)))
        kept = [
            (points[states != _IGNORED], states[states != _IGNORED]) for points, states in parts
        ]
        points, states = map(np.concatenate, zip(*kept, strict=True))
        return points, states

    def states(self, points: Floats) -> np.ndarray:
        """What each point of the cube is to this round."""
        states, held = np.full(len(points), _IGNORED), self._holds(points)
        states[held] = self._enclosed(points[held])
        return states

    def _holds(self, points: Floats) -> Flags:
        return np.asarray(~np.logical_or(*self.undecided.dominated(points)))

    def _enclosed(self, points: Floats) -> np.ndarray:
        """The states of points of the boxes."""
        levels = self.plan.levels
        least, most = self._volume.enclose(points, (levels[0], levels[-1]))
        states = np.where(most > levels[0], _DOUBTFUL, _FAILED)
        return np.where(least <= levels[-1], states, _IGNORED)

    def counts_at(self, density: Floats) -> Flags:
        """Where a whole process of this intensity leaves enough points for a count."""
        return np.asarray(density >= DENSER * self.plan.stakes[UPPER])

    def density(self, points: Floats) -> Floats:
        """The intensity of the plan's whole process, at points that are not ignored."""
        density, mixture = np.full(len(points), self.plan.uniform), self._mixture
        return density + self.plan.around * mixture.density(points) if mixture else density

    def take(
        self,
        points: Floats,
        slots: Indices,
        density: Floats,
        marks: Floats,
        asked: Flags,
        guessed: Indices,
    ) -> None:
        """Sort points into the sample and the count, by marks that are uniform up to `density`.

        `guessed` holds the `Round.entries` of the points at which the guess was `asked`. Each other
        point either lies where the round is thin, or is proved failed and goes to the count.
        """
        size, dense = len(self.plan.levels), self.counts_at(density)
        intensities = np.where(dense, 0.0, self.plan.stakes[UPPER])
        intensities[asked] = _intensities(self.plan, guessed, density[asked])
        entries = np.tile(np.where(dense, 0, size), (2, GUESS_STEPS, 1))
        entries[:, :, asked] = guessed
        self._proved += (density[dense & ~asked] ** [[-1.0], [-2.0]]).sum(axis=1)
        sampled = marks < intensities
        self._sample.append([each[sampled] for each in (points, slots, intensities, entries.T)])
        counted = dense & ~sampled
        inverse = 1.0 / (density - intensities)[counted]
        for side in (UPPER, LOWER):
            cells = (slots[counted] * (size + 1) + entries[side][:, counted]).ravel()
            for table, terms in ((self._counts, inverse), (self._squares, inverse**2)):
                terms = np.tile(terms / GUESS_STEPS, GUESS_STEPS)
                table[side] += np.bincount(cells, terms, table[side].size).reshape(_SLOTS, -1)

    def finished(self, turn: int) -> Round:
        points, slots, intensities, entries = map(np.concatenate, zip(*self._sample, strict=True))
        under, over = self._volume.known_sides(points)
        least, most = self.undecided.proved
        return Round(
            turn=turn,
            known=np.array([most + self.undecided.measure.outside, least]),
            stakes=self.plan.stakes,
            levels=self.plan.levels,
            points=points,
            slots=slots,
            intensities=intensities,
            entries=entries.T,
            sides=over.astype(np.intp) - under,
            positions=np.arange(len(points)),
            counts=self._counts.cumsum(axis=2)[:, :, :-1],
            squares=self._squares.cumsum(axis=2)[:, :, :-1],
            proved=self._proved if self._proved.any() else None,
            limited=self.plan.limited,
        )


def _superposed(
    drafts: Sequence[_Draft], share: float, rng: np.random.Generator
) -> tuple[Floats, np.ndarray, Floats]:
    """Draw a share of each draft's process, and merge the points in a random order.

    Returns the points, the state in each draft (rows) of each point (columns), and the total
    intensity at each point. A draft's process has no intensity at the points that it ignores.
    """
    parts, found = zip(*(draft.scatter(share, rng) for draft in drafts), strict=True)
    arrivals = rng.permutation(sum(map(len, parts)))
    points = np.concatenate(parts)[arrivals]
    owners = np.arange(len(drafts)).repeat(list(map(len, parts)))[arrivals]
    states, density = (
        np.tile(np.concatenate(found)[arrivals], (len(drafts), 1)),
        np.zeros(len(points)),
    )
    for index, (draft, own) in enumerate(zip(drafts, states, strict=True)):
        if (others := owners != index).any():
            own[others] = draft.states(points[others])
        density[own != _IGNORED] += draft.density(points[own != _IGNORED])
    return points, states, density


def _intensities(plan: RoundPlan, entries: Indices, density: Floats) -> Floats:
    """The intensity of the sample at points where the round is not thin.

    It is high enough that no label can lose a bet's whole wealth. Where the guess is in doubt, it
    is also raised toward the geometric mean of the two stakes. Where the process is too thin for
    the lower stake, the lower guess in `entries` is set to 0.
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
