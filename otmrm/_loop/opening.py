"""The start of a run, which is made in each piece of the model."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._proof.blocks import Block, Point, Stage
from .._proof.bounds import CertainBounds
from .._proof.design import Design
from .._proof.space import Space
from .checks import StrongestInputs, probing_for
from .start import STARTS


class Opening:
    """Keeps the first evaluations of each piece in its own cube, and reads the start there."""

    def __init__(self, space: Space, certain: CertainBounds, tolerance: float) -> None:
        self._designs = [Design(piece, tolerance) for piece in space.pieces]
        self._starts = [STARTS[type(certain)](design, certain) for design in self._designs]
        self._checks = [probing_for(start) for start in self._starts]

    def exhausted(self, resolution: float) -> bool:
        return self._starts[0].exhausted(resolution)

    def add(self, points: Sequence[Point], values: Sequence[float], stage: Stage) -> None:
        for check in self._checks if len(points) else ():
            if stage != "search" or isinstance(check, StrongestInputs):
                rows = np.flatnonzero(check.design.space.holds(np.array(points))).tolist()
                check.design.add([points[i] for i in rows], [values[i] for i in rows], stage)

    def open(self, block: Block) -> None:
        for check in self._checks if block.stage == "probe" else ():
            check.opened([p for p in block.calls if check.design.space.holds(np.array([p]))[0]])

    @property
    def spread(self) -> bool:
        """Whether the check goes on beside the search."""
        return any(isinstance(check, StrongestInputs) for check in self._checks)

    @property
    def learning(self) -> bool:
        """As `Probing.learning`."""
        return any(check.learning for check in self._checks)

    def note(self, values: dict[Point, float]) -> None:
        """Count points as called, although they were rounded or gave no value."""
        for design in self._designs:
            design.seen.update(values)

    def walk(self) -> list[Point]:
        return [point for start in self._starts for point in start.walk()]

    def probes(self, finishing: bool) -> list[Point]:
        """The probes that are due and have no answer yet."""
        far = (point for check in self._checks for point in check.far(finishing))
        near = (
            point
            for check in self._checks
            for index, point in check.near().items()
            if index not in check.reused.moved()
        )
        return self._unseen(near) or self._unseen(far)

    def is_far(self, block: Block) -> bool:
        """Whether the block holds far probes, which serve the direction check alone."""
        near = (point for check in self._checks for point in check.near().values())
        return block.stage == "probe" and set(near).isdisjoint(block.calls)

    def unmoved(self) -> list[int]:
        """The inputs for which, in some piece, a probe of the direction check has no value."""
        return sorted({index for check in self._checks for index in check.unmoved()})

    def _unseen(self, points: Iterable[Point]) -> list[Point]:
        designs = self._designs
        return [p for p in dict.fromkeys(points) if not any(p in each.seen for each in designs)]
