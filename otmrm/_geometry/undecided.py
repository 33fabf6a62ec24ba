"""The set of points that are not yet known to be failed or safe."""

import numpy as np

from .arrays import Floats
from .boxes import DEFAULT_CAP, Boxes

# Relative outward margin of the bounds. It covers the rounding of the volumes and of the laws.
ROUNDING = 1e-12


class UndecidedSet:
    """What remains of the unit cube once the orthants of known sign are removed.

    Failure lies toward 0. Both bounds are sums of positive terms, so their relative accuracy
    does not depend on how small they are. Past `cap` boxes, some decided points stay among the
    boxes: the bounds are looser, and still certain.
    """

    def __init__(self, dimension: int, cap: int = DEFAULT_CAP) -> None:
        self.boxes = Boxes(dimension, cap)
        self.lower = 0.0
        self.volume = 1.0

    @property
    def upper(self) -> float:
        return self.lower + self.volume

    @property
    def bounds(self) -> tuple[float, float]:
        """Bounds on the failed volume, moved outward against rounding."""
        margin = ROUNDING if self.boxes.count else 0.0
        return min(self.lower * (1 - margin), 1.0), min(self.upper * (1 + margin), 1.0)

    def cut(self, corner: Floats, failed: bool) -> None:
        """Remove ``[0, corner]`` as failed, or ``[corner, 1]`` as safe."""
        # Where the undecided volume dwarfs the lower bound, a failed cut matters at the scale
        # of the latter.
        stake = min(self.lower, self.volume) if failed else self.volume
        taken = self.boxes.carve(self.boxes.meeting(corner, failed), corner, failed, stake)
        if failed:
            self.lower += taken
        self.volume = float(self.boxes.volumes.sum())

    def cut_all(self, corners: Floats, failed: bool) -> None:
        """Cut at each corner, the largest orthants first since they hide many of the others."""
        sizes = (corners if failed else 1.0 - corners).prod(axis=1)
        for corner in corners[np.argsort(-sizes, kind="stable")]:
            self.cut(corner, failed)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` points, each uniform on the set; shape (count, dimension)."""
        return self.boxes.draw(count, rng)
