"""The start of a run: the walk to the limit state, and the probes of the direction check."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from .._proof.blocks import Block, Point, Stage
from .._proof.design import Design
from .._proof.state import Proof
from .checks import StrongestInputs, probing_for
from .start import ProbabilityStart, QuantileStart


class Opening(ABC):
    def __init__(self, proof: Proof) -> None:
        self._proof = proof

    @abstractmethod
    def walk(self) -> list[Point]:
        """The next calls of the walk; none once it is over."""

    @abstractmethod
    def probes(self, finishing: bool) -> list[Point]:
        """The probes that are due and have no answer yet. See `Probing.far` for `finishing`."""

    @abstractmethod
    def is_far(self, block: Block) -> bool:
        """Whether the block holds far probes, which serve the direction check alone."""

    @abstractmethod
    def unmoved(self) -> list[int]:
        """The inputs of a call that the direction check has not moved alone."""

    def exhausted(self, resolution: float) -> bool:
        """Whether no call can usefully narrow the bounds of any event."""
        return all(volume.exhausted(resolution) for volume in self._proof.volumes)

    @property
    def spread(self) -> bool:
        """Whether the check goes on beside the search."""
        return False

    @property
    def learning(self) -> bool:
        """Whether more calls of the search are needed before the check can finish."""
        return False

    def open(self, block: Block) -> None:
        """Take note of a block whose calls are under way."""
        return None

    def add(
        self, asked: Sequence[Point], points: Sequence[Point], values: Sequence[float], stage: Stage
    ) -> None:
        """Take note of calls, which were made at the `points` nearest to those `asked`."""
        return None


class PlainOpening(Opening):
    """The start of a plain model.

    Each piece that has a start keeps its own design of the first evaluations, in its own cube, from
    which its walk and its probes are chosen.
    """

    def __init__(self, proof: Proof) -> None:
        super().__init__(proof)
        start = ProbabilityStart if proof.question.signed else QuantileStart
        space = proof.design.space
        started = space.measure.selector.started if space.measure.selector else [0]
        self._designs = [Design(space.pieces[index], proof.design.tolerance) for index in started]
        self._starts = [start(design, proof.volumes[0]) for design in self._designs]
        self._checks = [probing_for(start) for start in self._starts]

    def exhausted(self, resolution: float) -> bool:
        return self._starts[0].gives_the_answer() or super().exhausted(resolution)

    def add(
        self, asked: Sequence[Point], points: Sequence[Point], values: Sequence[float], stage: Stage
    ) -> None:
        for check in self._checks if len(points) else ():
            if stage != "search" or isinstance(check, StrongestInputs):
                rows = np.flatnonzero(check.design.space.holds(np.array(points))).tolist()
                check.design.add([points[i] for i in rows], [values[i] for i in rows], stage)
        # The points that were asked count as called in every piece, even if the call was made at
        # rounded inputs or lies in another piece.
        for design in self._designs:
            design.seen.update(zip(asked, values, strict=False))

    def open(self, block: Block) -> None:
        for check in self._checks if block.stage == "probe" else ():
            check.opened([p for p in block.calls if check.design.space.holds(np.array([p]))[0]])

    @property
    def spread(self) -> bool:
        return any(isinstance(check, StrongestInputs) for check in self._checks)

    @property
    def learning(self) -> bool:
        return any(check.learning for check in self._checks)

    def walk(self) -> list[Point]:
        return [point for start in self._starts for point in start.walk()]

    def probes(self, finishing: bool) -> list[Point]:
        far = (point for check in self._checks for point in check.far(finishing))
        near = (
            point
            for check in self._checks
            for index, point in check.near().items()
            if index not in check.reused.moved()
        )
        return self._unseen(near) or self._unseen(far)

    def is_far(self, block: Block) -> bool:
        near = (point for check in self._checks for point in check.near().values())
        return block.stage == "probe" and set(near).isdisjoint(block.calls)

    def unmoved(self) -> list[int]:
        return sorted({index for check in self._checks for index in check.unmoved()})

    def _unseen(self, points: Iterable[Point]) -> list[Point]:
        designs = self._designs
        return [p for p in dict.fromkeys(points) if not any(p in each.seen for each in designs)]
