"""The start of a run, which is made in each piece of the model."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._proof.blocks import Block, Point, Stage
from .._proof.bounds import CertainBounds
from .._proof.design import Design
from .._proof.space import Space
from .start import STARTS, Start


class Opening:
    """Keeps the first evaluations of each piece in its own cube, and reads the start there."""

    def __init__(self, space: Space, certain: CertainBounds, tolerance: float) -> None:
        self._designs = [Design(piece, tolerance) for piece in space.pieces]
        self._starts = [STARTS[type(certain)](design, certain) for design in self._designs]

    def exhausted(self, resolution: float) -> bool:
        return self._starts[0].exhausted(resolution)

    def add(self, points: Sequence[Point], values: Sequence[float], stage: Stage) -> None:
        for design in self._designs if len(points) and stage != "search" else ():
            rows = np.flatnonzero(design.space.holds(np.array(points))).tolist()
            design.add([points[row] for row in rows], [values[row] for row in rows], stage)

    def note(self, values: dict[Point, float]) -> None:
        """Count points as called, although they were rounded or gave no value."""
        for design in self._designs:
            design.seen.update(values)

    def walk(self) -> list[Point]:
        return [point for start in self._starts for point in start.walk()]

    def probes(self, awaited: Collection[Point]) -> list[Point] | None:
        """The probes to call now, which may have to wait for others; None once all are called."""
        near = self._unseen(self._near())
        if not near:
            far = self._unseen(point for start in self._starts for point in _far(start))
            return [point for point in far if point not in awaited] or None
        return [point for point in near if point not in awaited]

    def is_far(self, block: Block) -> bool:
        """Whether the block holds far probes, which serve the direction check alone."""
        return block.stage == "probe" and set(self._near()).isdisjoint(block.calls)

    def unmoved(self) -> list[int]:
        """The inputs for which, in some piece, a probe of the direction check has no value."""
        return sorted({index for start in self._starts for index in _unmoved(start)})

    def _near(self) -> list[Point]:
        return [point for start in self._starts for point in start.probes().values()]

    def _unseen(self, points: Iterable[Point]) -> list[Point]:
        designs = self._designs
        return [p for p in dict.fromkeys(points) if not any(p in each.seen for each in designs)]


def _far(start: Start) -> list[Point]:
    far = list(start.far_probes(start.probes()).values())
    # With one input, every evaluation can be compared with a far probe.
    return [start.median(), *far] if far and len(start.design.space.axes) > 1 else far


def _unmoved(start: Start) -> set[int]:
    design = start.design
    probes, seen = start.probes(), design.seen
    moved = {index for index, point in probes.items() if not np.isnan(seen.get(point, np.nan))}
    # Probes that were made under another domain count too.
    rows = design.inputs[np.isin(design.stages, ["walk", "probe"])]
    differing = rows[:, None] != rows
    moved.update(differing[differing.sum(axis=2) == 1].nonzero()[1].tolist())
    for index, point in start.far_probes(probes).items():
        if index is not None and np.isnan(seen.get(point, 0.0)):
            moved.discard(index)
    return set(design.space.pieces[0].moving) - moved
