"""The start of a run, which is made in each piece of the model."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._proof.blocks import Block, Point, Stage
from .._proof.design import Design
from .._proof.space import Space
from . import start
from .goals import Goal


class Opening:
    """Keeps the first evaluations of each piece in its own cube, and reads the start there."""

    def __init__(self, space: Space, tolerance: float) -> None:
        self._designs = [Design(piece, tolerance) for piece in space.pieces]

    def add(self, points: Sequence[Point], values: Sequence[float], stage: Stage) -> None:
        for design in self._designs if len(points) and stage != "search" else ():
            rows = np.flatnonzero(design.space.holds(np.array(points))).tolist()
            design.add([points[row] for row in rows], [values[row] for row in rows], stage)

    def note(self, values: dict[Point, float]) -> None:
        """Count points as called, although they were rounded or gave no value."""
        for design in self._designs:
            design.seen.update(values)

    def walk(self, goal: Goal) -> list[Point]:
        return [point for design in self._designs for point in start.walk(design, goal)]

    def probes(self, goal: Goal, awaited: Collection[Point]) -> list[Point] | None:
        """The probes to call now, which may have to wait for others; None once all are called."""
        near = self._unseen(self._near(goal))
        if not near:
            far = self._unseen(point for each in self._designs for point in _far(each, goal))
            return [point for point in far if point not in awaited] or None
        return [point for point in near if point not in awaited]

    def is_far(self, block: Block, goal: Goal) -> bool:
        """Whether the block holds far probes, which serve the direction check alone."""
        return block.stage == "probe" and set(self._near(goal)).isdisjoint(block.calls)

    def unmoved(self, goal: Goal) -> list[int]:
        """The inputs for which, in some piece, a probe of the direction check has no value."""
        return sorted({index for design in self._designs for index in _unmoved(design, goal)})

    def _near(self, goal: Goal) -> list[Point]:
        return [point for each in self._designs for point in start.probes(each, goal).values()]

    def _unseen(self, points: Iterable[Point]) -> list[Point]:
        designs = self._designs
        return [p for p in dict.fromkeys(points) if not any(p in each.seen for each in designs)]


def _far(design: Design, goal: Goal) -> list[Point]:
    far = list(start.far_probes(design, goal, start.probes(design, goal)).values())
    # With one input, every evaluation can be compared with a far probe.
    return [start.median(design), *far] if far and len(design.space.axes) > 1 else far


def _unmoved(design: Design, goal: Goal) -> set[int]:
    probes, seen = start.probes(design, goal), design.seen
    moved = {index for index, point in probes.items() if not np.isnan(seen.get(point, np.nan))}
    # Probes that were made under another domain count too.
    rows = design.inputs[np.isin(design.stages, ["walk", "probe"])]
    differing = rows[:, None] != rows
    moved.update(differing[differing.sum(axis=2) == 1].nonzero()[1].tolist())
    for index, point in start.far_probes(design, goal, probes).items():
        if index is not None and np.isnan(seen.get(point, 0.0)):
            moved.discard(index)
    return set(design.space.pieces[0].moving) - moved
