"""Disjoint boxes in flat arrays, from which orthants are carved."""

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import CEILING, Cells, Measure, pick

# The constants were tuned. With this many boxes, a cut takes some tens of milliseconds.
DEFAULT_CAP = 150_000

# Past the cap, a box is split only if the cut removes enough volume for each box that it adds. At
# the cap, that is this share of the reference volume, divided by the cap. The requirement grows
# tenfold each time the number of boxes grows by twice the cap.
_PRICE_AT_CAP = 1e-2
_DECADES_PER_CAP = 0.5
# Rejection sampling proposes at most this many points at once.
_BATCH = 100_000


class Boxes:
    """Disjoint boxes of the unit cube, each with a tag. They start as the domain.

    Slots are reused: an empty one has no volume, and corners that no orthant reaches.
    """

    def __init__(self, measure: Measure, cap: int, tag: float = 0.0) -> None:
        self.measure = measure
        self.dimension = measure.dimension
        # The cap as it was given, and the number of boxes that it allows under this measure, whose
        # boxes may cost more to weigh than those of the uniform cube.
        self.cap, self.limit = cap, measure.affordable(cap)
        self.exact = True
        # An upper bound on the volume that the latest `carve` left uncut because of the cap.
        self.skipped = 0.0
        self._vacant: Indices = np.empty(0, dtype=np.intp)
        self._low, self._high, self._volumes, self._notes = measure.first_boxes()
        self.count = self._used = len(self._volumes)
        self._tags = np.full(self.count, tag)

    @property
    def cells(self) -> Cells:
        """A view of every slot."""
        parts = self._low, self._high, self._volumes, self._notes
        return Cells(*(part[..., : self._used] for part in parts))

    @property
    def volumes(self) -> Floats:
        return self._volumes[: self._used]

    @property
    def tags(self) -> Floats:
        return self._tags[: self._used]

    def meeting(self, corner: Floats, below: bool) -> Indices:
        """Slots of the boxes that share volume with ``[0, corner]``, or with ``[corner, 1]``."""
        ends, reaches = (self._low, np.less) if below else (self._high, np.greater)
        met = reaches(ends[:, : self._used], corner[:, None])
        return np.flatnonzero(np.logical_and.reduce(met, axis=0))

    def carve(
        self,
        slots: Indices,
        corner: Floats,
        below: bool,
        reference_volume: float,
        tag: float | None = None,
    ) -> Cells:
        """Take the orthant out of the boxes in `slots`, and return what was taken.

        If a `tag` is given, what was taken is put back as boxes with that tag. Past the cap, a box
        is left whole if it would lose little volume compared with `reference_volume`.
        """
        self.skipped = 0.0
        if not len(slots):
            return self._at(slots)
        low, high = self._low[:, slots], self._high[:, slots]
        edge = corner[:, None]
        inner = (low, np.minimum(high, edge)) if below else (np.maximum(low, edge), high)
        sides = inner[1] - inner[0]
        taken = self.measure.weigh(*inner)
        crossed = high > edge if below else low < edge
        # Splitting first where the least is taken leaves the fewest boxes for later cuts.
        shares = np.where(crossed, sides / (high - low), 2.0)

        kept = self._affordable(taken, crossed.sum(axis=0) - (tag is None), reference_volume)
        if kept is not None:
            slots, taken = slots[kept], taken.take(kept)
            low, high = low[:, kept], high[:, kept]
            shares, crossed = shares[:, kept], crossed[:, kept]

        axis, box = np.nonzero(crossed)
        turn = shares.argsort(axis=0, kind="stable").argsort(axis=0)
        already_split = turn[:, box] < turn[axis, box]
        piece_low, piece_high = low[:, box], high[:, box]
        near, far = (piece_low, piece_high) if below else (piece_high, piece_low)
        np.copyto(far, edge, where=already_split)
        near[axis, np.arange(len(box))] = corner[axis]

        self._replace(slots, self.measure.weigh(piece_low, piece_high), self._tags[slots[box]])
        if tag is not None:
            self._replace(slots[:0], taken, np.full(len(slots), tag))
        return taken

    def draw(self, count: int, rng: np.random.Generator, among: Flags | None = None) -> Floats:
        """Draw points from the inputs' law on the boxes, or on those `among` them.

        The points are stratified over the boxes, so they are not independent.
        """
        weights = self._ceilings if among is None else self._ceilings * among
        cumulative = np.cumsum(weights)
        total = cumulative[-1]
        marks = (np.arange(count) + rng.random(count)) * (total / max(count, 1))
        slots = np.searchsorted(cumulative, np.minimum(marks, total * (1 - 2e-16)), "right")
        points, kept = self._propose(slots, rng)
        # Each rejected point is replaced by an independent one, so the sample stays unbiased.
        missing, tries, found = np.flatnonzero(~kept), count, int(kept.sum())
        while len(missing):
            size = min(int(1.1 * len(missing) * (tries + 1) / (found + 1)) + 4, _BATCH)
            others, kept = self._propose(pick(weights, rng.random(size)), rng)
            others = others[kept][: len(missing)]
            points[missing[: len(others)]] = others
            missing, tries, found = missing[len(others) :], tries + size, found + int(kept.sum())
        return points

    def scatter(self, intensity: float, rng: np.random.Generator) -> Floats:
        """Draw a Poisson process on the boxes.

        Points are proposed according to an upper bound on the density in each box, and then
        thinned.
        """
        counts = rng.poisson(intensity * self._ceilings)
        points, kept = self._propose(np.repeat(np.arange(len(counts)), counts), rng)
        return points if kept.all() else points[kept]

    @property
    def _ceilings(self) -> Floats:
        return self._notes[CEILING, : self._used] if self.measure.blocks else self.volumes

    def _at(self, slots: Indices) -> Cells:
        return Cells(self._low, self._high, self._volumes, self._notes).take(slots)

    def _propose(self, slots: Indices, rng: np.random.Generator) -> tuple[Floats, Flags]:
        if not self.measure.blocks or len(slots) <= _BATCH:
            return self.measure.propose(self._at(slots), rng)
        batches = np.split(slots, range(_BATCH, len(slots), _BATCH))
        points, kept = zip(*(self._propose(batch, rng) for batch in batches), strict=True)
        return np.concatenate(points), np.concatenate(kept)

    def _affordable(self, cuts: Cells, added: Indices, reference_volume: float) -> Indices | None:
        """The positions of the cuts that are worth the boxes they add, or None if all fit."""
        if self.count + added.sum() <= self.limit:
            return None
        taken = cuts.volumes
        worth = np.where(added > 0, taken / np.maximum(added, 1), np.inf)
        order = np.argsort(-worth, kind="stable")
        excess = (self.count + np.cumsum(added[order])) / self.limit - 1.0
        price = _PRICE_AT_CAP * 10.0 ** np.minimum(_DECADES_PER_CAP * excess, 100.0) / self.limit
        kept = order[(excess <= 0.0) | (worth[order] >= price * (reference_volume + taken.sum()))]
        self.exact &= len(kept) == len(taken)
        self.skipped = float(np.delete(taken + self.measure.errors(cuts), kept).sum())
        return kept

    def _replace(self, old: Indices, new: Cells, tags: Floats) -> None:
        needed = len(tags)
        if len(old) > needed:
            emptied = old[needed:]
            self._low[:, emptied], self._high[:, emptied] = 2.0, -1.0
            self._volumes[emptied], self._notes[:, emptied] = 0.0, 0.0
        slots = np.concatenate([old, self._vacant, self._extend(needed - len(old))])
        slots, self._vacant = slots[:needed], slots[needed:]
        self._low[:, slots], self._high[:, slots] = new.low, new.high
        self._volumes[slots], self._notes[:, slots] = new.volumes, new.notes
        self._tags[slots] = tags
        self.count += needed - len(old)

    def _extend(self, needed: int) -> Indices:
        """New slots, for as many of the `needed` as the vacant ones cannot hold."""
        first = self._used
        self._used += max(needed - len(self._vacant), 0)
        if self._used > len(self._volumes):
            extra = self._used * 3 // 2 + 256 - len(self._volumes)
            self._low, self._high, self._notes = (
                np.concatenate([rows, np.empty((len(rows), extra))], axis=1)
                for rows in (self._low, self._high, self._notes)
            )
            self._volumes = np.concatenate([self._volumes, np.empty(extra)])
            self._tags = np.concatenate([self._tags, np.empty(extra)])
        return np.arange(first, self._used)
