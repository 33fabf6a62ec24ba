"""The set of points that are not yet known to be failed or safe."""

import numpy as np

from .arrays import Flags, Floats
from .boxes import DEFAULT_CAP, Boxes
from .dominance import above_any, below_any

# Relative outward margin of the bounds. It covers the rounding of the volumes and of the laws.
ROUNDING = 1e-12
# Past the cap, the boxes are rebuilt each time the number of cuts has grown by this factor.
_REBUILD_GROWTH = 1.4
_NEGLIGIBLE_SHARE = 1e-10


class UndecidedSet:
    """What remains of the unit cube once the orthants of known sign are removed.

    Failure lies toward 0. Both bounds are sums of positive terms, so their relative accuracy
    does not depend on how small they are. Past `cap` boxes, some decided points stay among the
    boxes: the bounds are looser, and still certain.
    """

    def __init__(self, dimension: int, cap: int = DEFAULT_CAP) -> None:
        self.boxes = Boxes(dimension, cap)
        # The failed volume outside the boxes, and their own volume.
        self.lower = 0.0
        self.volume = 1.0
        # At least the failed volume that the cap left among the boxes.
        self._hidden = 0.0
        self._corners = {True: np.empty((0, dimension)), False: np.empty((0, dimension))}
        self._next_rebuild = 0.0
        self._best = (0.0, 1.0)

    @classmethod
    def after(cls, corners: Floats, failed: Flags, cap: int) -> "UndecidedSet":
        """The set that remains after cuts at the corners."""
        undecided = cls(corners.shape[1], cap)
        undecided.cut_all(corners[~failed], failed=False)
        undecided.cut_all(corners[failed], failed=True)
        return undecided

    @property
    def upper(self) -> float:
        return self.lower + self.volume

    @property
    def proved(self) -> tuple[float, float]:
        """Bounds on the volume of the points that `dominated` calls failed."""
        return self.lower * (1 - ROUNDING), (self.lower + self._hidden) * (1 + ROUNDING)

    @property
    def negligible(self) -> bool:
        """Whether the set is so small beside the lower bound that no cut is worth making."""
        return self.volume <= _NEGLIGIBLE_SHARE * self.lower

    @property
    def bounds(self) -> tuple[float, float]:
        """Bounds on the failed volume, moved outward against rounding."""
        if not self.boxes.count:
            exact = self.lower if len(self._corners[False]) else 1.0
            return exact, exact
        return self._best[0] * (1 - ROUNDING), min(self._best[1] * (1 + ROUNDING), 1.0)

    def cut(self, corner: Floats, failed: bool) -> None:
        """Remove ``[0, corner]`` as failed, or ``[corner, 1]`` as safe."""
        self.cut_all(corner[None], failed)

    def cut_all(self, corners: Floats, failed: bool) -> None:
        """Cut at each corner."""
        if not len(corners):
            return
        self._carve(corners, failed)
        if not self.boxes.exact and self._cuts >= self._next_rebuild:
            self._rebuild()

    def dominated(self, points: Floats) -> tuple[Flags, Flags]:
        """Which points the cuts prove failed, and which safe. The others are in the boxes."""
        return below_any(points, self._corners[True]), above_any(points, self._corners[False])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` points, each uniform on the set; shape (count, dimension)."""
        return self.boxes.draw(count, rng)

    def scatter(self, intensity: float, rng: np.random.Generator) -> Floats:
        """A Poisson process on the set, with that mean number of points for a unit of volume."""
        return self.boxes.scatter(intensity, rng)

    @property
    def _cuts(self) -> int:
        return sum(map(len, self._corners.values()))

    def _carve(self, corners: Floats, failed: bool) -> None:
        if len(corners) > 1:
            # The largest orthants hide many of the others, and leave several times fewer boxes.
            sizes = (corners if failed else 1.0 - corners).prod(axis=1)
            corners = corners[np.argsort(-sizes, kind="stable")]
        for corner in corners:
            slots = self.boxes.meeting(corner, failed)
            if not len(slots):
                continue
            self._corners[failed] = np.concatenate([self._corners[failed], corner[None]])
            # Where the undecided volume dwarfs the lower bound, a failed cut matters at the scale
            # of the latter.
            stake = min(self.lower, self.volume) if failed else self.volume
            taken = self.boxes.carve(slots, corner, failed, stake)
            if failed:
                self.lower += taken
                self._hidden += self.boxes.skipped
            self.volume = float(self.boxes.volumes.sum())
        self._best = max(self._best[0], self.lower), min(self._best[1], self.upper)

    def _rebuild(self) -> None:
        """Make the same cuts again in a better order, which recovers many that were skipped."""
        fresh = UndecidedSet(self.boxes.dimension, self.boxes.cap)
        for failed in (False, True):
            fresh._carve(self._corners[failed], failed)
        if fresh.volume <= self.volume:
            self.boxes, self.lower, self.volume = fresh.boxes, fresh.lower, fresh.volume
            self._hidden = fresh._hidden
        self._best = max(self._best[0], fresh.lower), min(self._best[1], fresh.upper)
        self._next_rebuild = _REBUILD_GROWTH * self._cuts
