"""The set of points that are not yet known to be failed or safe."""

import numpy as np

from .._measure.arrays import Flags, Floats
from .._measure.measure import ROUNDING, Cells, Mass, Measure
from .boxes import DEFAULT_CAP, Boxes
from .dominance import above_any, below_any
from .orthants import Orthants

# Past the cap, the boxes are rebuilt each time the number of cuts has grown by this factor.
_REBUILD_GROWTH = 1.4
# Under this share of the lower bound, the undecided volume is near the rounding of the bounds.
_NEGLIGIBLE_SHARE = 1e-10
# Once the failed boxes are too many to keep, their mass is sampled one last time, with a sample
# this many times larger, and they are dropped.
_LAST_SAMPLE = 10


class UndecidedSet:
    """What remains of the domain once the orthants of known sign are removed.

    Failure lies toward 0. Both bounds are sums of positive terms, so their relative accuracy
    does not depend on how small they are. Past `cap` boxes, some decided points stay among the
    boxes: the bounds are looser, and still certain.
    """

    readable = ("measure", "lower", "volume", "upper", "masses", "exact", "draw", "dominated")

    def __init__(self, measure: Measure | int, cap: int = DEFAULT_CAP) -> None:
        """A number stands for the uniform cube of that dimension."""
        self.measure = measure if isinstance(measure, Measure) else Measure(measure)
        self.boxes = Boxes(self.measure, cap)
        dimension = self.measure.dimension
        # The failed mass outside the boxes, and their own mass.
        self._failed = Mass()
        self._boxes_mass = self.measure.total(self.boxes.cells)
        # Sampled masses are drawn afresh after each cut, so that their noise is not carried from
        # one draw's term to the next. `_kept` holds the failed boxes that are kept for that
        # purpose, and `_dropped_mass` the mass of the other failed boxes.
        self._kept: list[Cells] = []
        self._dropped_mass = Mass()
        # An upper bound on the failed volume that was left among the boxes because of the cap.
        self._failed_in_boxes = 0.0
        self._corners = {True: np.empty((0, dimension)), False: np.empty((0, dimension))}
        self._next_rebuild = 0.0
        self._best = (0.0, self._boxes_mass.high)

    @classmethod
    def after(cls, calls: Orthants, threshold: float, cap: int, measure: Measure) -> "UndecidedSet":
        """The set in which the calls do not tell whether values are at most the threshold."""
        undecided = cls(measure, cap)
        undecided.remove(calls, (threshold, threshold))
        return undecided

    @property
    def lower(self) -> float:
        """The best value of the failed volume outside the boxes."""
        return self._failed.value

    @property
    def volume(self) -> float:
        """The best value of the volume of the boxes."""
        return self._boxes_mass.value

    @property
    def upper(self) -> float:
        return self.lower + self.volume

    @property
    def exact(self) -> bool:
        """Whether the boxes hold no point of known sign."""
        return self.boxes.exact

    @property
    def masses(self) -> tuple[Mass, Mass]:
        """`lower` and `volume`, each with its bounds."""
        return self._failed, self._boxes_mass

    @property
    def proved(self) -> tuple[float, float]:
        """Bounds on the volume of the points that `dominated` calls failed."""
        return self._rounded_down(self._failed.low), (self._failed.high + self._failed_in_boxes) * (
            1 + ROUNDING
        )

    @property
    def negligible(self) -> bool:
        """Whether the set is so small beside the lower bound that no cut is worth making."""
        doubt = self._failed.high - self._failed.value
        return self.volume <= max(_NEGLIGIBLE_SHARE * self.lower, 0.1 * doubt)

    @property
    def bounds(self) -> tuple[float, float]:
        """Bounds on the failed volume, moved outward. What is outside the domain may fail."""
        if not self.boxes.count and self.measure.plain:
            exact = self.lower if len(self._corners[False]) else 1.0
            return exact, exact
        upper = self._best[1] * (1 + ROUNDING) + self.measure.outside
        return self._rounded_down(self._best[0]), min(upper, 1.0)

    def remove(self, calls: Orthants, window: tuple[float, float]) -> None:
        """Cut out what the calls prove: see `Orthants.decisive`."""
        failed, safe = calls.decisive(window)
        self.cut_all(calls.bottoms[safe], failed=False)
        self.cut_all(calls.tops[failed], failed=True)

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
        """Which points the cuts prove failed, and which safe. The others are in the boxes.

        Points outside the domain are called safe.
        """
        failed = below_any(points, self._corners[True])
        safe = above_any(points, self._corners[False])
        if self.measure.whole:
            return failed, safe
        inside = self.measure.contains(points)
        return failed & inside, safe | ~inside

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` points, each following the law on the set; shape (count, dimension)."""
        return self.boxes.draw(count, rng)

    def scatter(self, intensity: float, rng: np.random.Generator) -> Floats:
        """A Poisson process on the set, with that mean number of points for a unit of volume."""
        return self.boxes.scatter(intensity, rng)

    @property
    def _cuts(self) -> int:
        return sum(map(len, self._corners.values()))

    def _rounded_down(self, mass: float) -> float:
        # The rounding of a block's masses is relative to all that lies below the boxes.
        below = self.measure.outside if self.measure.blocks else 0.0
        return max(mass * (1 - ROUNDING) - below * ROUNDING, 0.0)

    def _carve(self, corners: Floats, failed: bool) -> None:
        if len(corners) > 1:
            # The largest orthants hide many of the others, and leave several times fewer boxes.
            sizes = (corners if failed else 1.0 - corners).prod(axis=1)
            corners = corners[np.argsort(-sizes, kind="stable")]
        lower, volume, cuts = self.lower, self.volume, self._cuts
        for corner in corners:
            slots = self.boxes.meeting(corner, failed)
            if not len(slots):
                continue
            self._corners[failed] = np.concatenate([self._corners[failed], corner[None]])
            # Where the undecided volume is far larger than the lower bound, a failed cut is judged
            # against the lower bound, which it may still raise a great deal.
            taken = self.boxes.carve(
                slots, corner, failed, min(lower, volume) if failed else volume
            )
            if failed:
                lower += float(taken.volumes.sum())
                self._failed_in_boxes += self.boxes.skipped
                self._count_failed(taken)
            volume = float(self.boxes.volumes.sum())
        if self._cuts > cuts:
            self._failed = self._dropped_mass.plus(self._kept_mass(self.measure))
            self._boxes_mass = self.measure.total(self.boxes.cells)
            self._tighten(self._failed.low, self._failed.high + self._boxes_mass.high)

    def _count_failed(self, taken: Cells) -> None:
        if not self.measure.sampled:
            self._dropped_mass = self._dropped_mass.plus(self.measure.total(taken))
            return
        self._kept.append(taken)
        if sum(len(cells.volumes) for cells in self._kept) > self.boxes.limit:
            sharper = self.measure.with_sample_size(_LAST_SAMPLE * self.measure.sample_size)
            self._dropped_mass, self._kept = self._dropped_mass.plus(self._kept_mass(sharper)), []

    def _kept_mass(self, measure: Measure) -> Mass:
        if not self._kept:
            return Mass()
        if len(self._kept) > 1:
            parts = zip(*self._kept, strict=True)
            self._kept = [Cells(*(np.concatenate(part, axis=-1) for part in parts))]
        return measure.total(self._kept[0], salt=self._cuts)

    def _tighten(self, lower: float, upper: float) -> None:
        self._best = max(self._best[0], lower), min(self._best[1], upper)

    def _rebuild(self) -> None:
        """Make the same cuts again in a better order, which recovers many that were skipped."""
        fresh = UndecidedSet(self.measure, self.boxes.cap)
        for failed in (False, True):
            fresh._carve(self._corners[failed], failed)
        if fresh.volume <= self.volume:
            self.boxes, self._boxes_mass = fresh.boxes, fresh._boxes_mass
            self._failed, self._failed_in_boxes = fresh._failed, fresh._failed_in_boxes
            self._kept, self._dropped_mass = fresh._kept, fresh._dropped_mass
        self._tighten(*fresh._best)
        self._next_rebuild = _REBUILD_GROWTH * self._cuts
