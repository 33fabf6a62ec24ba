"""Disjoint boxes in flat arrays, from which orthants are carved."""

import numpy as np

from .arrays import Flags, Floats, Indices

DEFAULT_CAP = 150_000

# Past the cap, a cut must earn each box that it adds: at the cap, this share of the volume at
# stake divided by the cap, and ten times more for every further two caps of boxes.
_PRICE_AT_CAP = 1e-2
_DECADES_PER_CAP = 0.5


class Boxes:
    """Disjoint boxes of the unit cube, each with a label. They start as the whole cube.

    Slots are reused: an empty one has no volume, and corners that no orthant reaches.
    """

    def __init__(self, dimension: int, cap: int, label: float = 0.0) -> None:
        self.dimension = dimension
        self.cap = cap
        self.count = 1
        self.exact = True
        # The volume that the cap made the latest `carve` leave in place.
        self.skipped = 0.0
        self._used = 1
        self._vacant: Indices = np.empty(0, dtype=np.intp)
        self._low = np.zeros((dimension, 1))
        self._high = np.ones((dimension, 1))
        self._volumes = np.ones(1)
        self._labels = np.full(1, label)

    @property
    def volumes(self) -> Floats:
        return self._volumes[: self._used]

    @property
    def labels(self) -> Floats:
        return self._labels[: self._used]

    def meeting(self, corner: Floats, below: bool) -> Indices:
        """Slots of the boxes that share volume with ``[0, corner]``, or with ``[corner, 1]``."""
        ends, reaches = (self._low, np.less) if below else (self._high, np.greater)
        met = reaches(ends[:, : self._used], corner[:, None])
        return np.flatnonzero(np.logical_and.reduce(met, axis=0))

    def carve(
        self, slots: Indices, corner: Floats, below: bool, stake: float, label: float | None = None
    ) -> float:
        """Take the orthant out of the boxes in `slots`, and return the volume taken.

        With a `label`, what was taken is put back under that label. Past the cap, the boxes
        that would lose little beside the volume at `stake` are left whole.
        """
        self.skipped = 0.0
        if not len(slots):
            return 0.0
        low, high = self._low[:, slots], self._high[:, slots]
        edge = corner[:, None]
        inner = (low, np.minimum(high, edge)) if below else (np.maximum(low, edge), high)
        sides = inner[1] - inner[0]
        taken = sides.prod(axis=0)
        crossed = high > edge if below else low < edge
        # Splitting first where the least is taken leaves the fewest boxes for later cuts.
        shares = np.where(crossed, sides / (high - low), 2.0)

        kept = self._affordable(taken, crossed.sum(axis=0) - (label is None), stake)
        if kept is not None:
            slots, taken = slots[kept], taken[kept]
            low, high = low[:, kept], high[:, kept]
            shares, crossed = shares[:, kept], crossed[:, kept]
            inner = (inner[0][:, kept], inner[1][:, kept])

        axis, box = np.nonzero(crossed)
        turn = shares.argsort(axis=0, kind="stable").argsort(axis=0)
        already_split = turn[:, box] < turn[axis, box]
        piece_low, piece_high = low[:, box], high[:, box]
        near, far = (piece_low, piece_high) if below else (piece_high, piece_low)
        np.copyto(far, edge, where=already_split)
        near[axis, np.arange(len(box))] = corner[axis]

        self._replace(slots, piece_low, piece_high, self._labels[slots[box]])
        if label is not None:
            self._replace(slots[:0], inner[0], inner[1], np.full(len(slots), label))
        return float(taken.sum())

    def draw(self, count: int, rng: np.random.Generator, among: Flags | None = None) -> Floats:
        """Points that are each uniform on the boxes, or on some, and stratified as a whole."""
        cumulative = np.cumsum(self.volumes if among is None else self.volumes * among)
        total = cumulative[-1]
        marks = (np.arange(count) + rng.random(count)) * (total / max(count, 1))
        slots = np.searchsorted(cumulative, np.minimum(marks, total * (1 - 2e-16)), "right")
        return self._inside(slots, rng)

    def scatter(self, intensity: float, rng: np.random.Generator) -> Floats:
        """A Poisson process on the boxes."""
        counts = rng.poisson(intensity * self.volumes)
        return self._inside(np.repeat(np.arange(len(counts)), counts), rng)

    def _inside(self, slots: Indices, rng: np.random.Generator) -> Floats:
        low, high = self._low.take(slots, axis=1), self._high.take(slots, axis=1)
        return (low + (high - low) * rng.random(low.shape)).T

    def _affordable(self, taken: Floats, added: Indices, stake: float) -> Indices | None:
        """The cuts worth their new boxes, or None for all of them."""
        if self.count + added.sum() <= self.cap:
            return None
        worth = np.where(added > 0, taken / np.maximum(added, 1), np.inf)
        order = np.argsort(-worth, kind="stable")
        excess = (self.count + np.cumsum(added[order])) / self.cap - 1.0
        price = _PRICE_AT_CAP * 10.0 ** np.minimum(_DECADES_PER_CAP * excess, 100.0) / self.cap
        kept = order[(excess <= 0.0) | (worth[order] >= price * (stake + taken.sum()))]
        self.exact &= len(kept) == len(taken)
        self.skipped = float(np.delete(taken, kept).sum())
        return kept

    def _replace(self, old: Indices, low: Floats, high: Floats, labels: Floats) -> None:
        needed = len(labels)
        if len(old) > needed:
            emptied = old[needed:]
            self._low[:, emptied], self._high[:, emptied] = 2.0, -1.0
            self._volumes[emptied] = 0.0
        slots = np.concatenate([old, self._vacant, self._extend(needed - len(old))])
        slots, self._vacant = slots[:needed], slots[needed:]
        self._low[:, slots], self._high[:, slots] = low, high
        self._volumes[slots] = (high - low).prod(axis=0)
        self._labels[slots] = labels
        self.count += needed - len(old)

    def _extend(self, needed: int) -> Indices:
        """New slots, for as many of the `needed` as the vacant ones cannot hold."""
        first = self._used
        self._used += max(needed - len(self._vacant), 0)
        if self._used > len(self._volumes):
            extra = self._used * 3 // 2 + 256 - len(self._volumes)
            self._low, self._high = (
                np.concatenate([ends, np.empty((self.dimension, extra))], axis=1)
                for ends in (self._low, self._high)
            )
            self._volumes = np.concatenate([self._volumes, np.empty(extra)])
            self._labels = np.concatenate([self._labels, np.empty(extra)])
        return np.arange(first, self._used)
