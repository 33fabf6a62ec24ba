"""The start of a run on a grey box: a walk in the model's inputs, then probes in the code's."""

import math
from typing import cast

import numpy as np

from .._learning.composite import CodeFormulas
from .._measure.arrays import Floats, to_gaussian
from .._proof.blocks import Block, Point
from .._proof.state import Proof
from .opening import Opening
from .reused import ReusedProbes
from .start import PROBE_STEP, walk_diagonal

# A far probe goes to this score, on the side of the median where the walk did not.
_FAR_SCORE = 3.5


class CodeOpening(Opening):
    """The start of a grey box. The code has a single piece, so this reads the proof's design."""

    def __init__(self, proof: Proof) -> None:
        super().__init__(proof)
        self._code = cast(CodeFormulas, proof.formulas).code
        self._reused = ReusedProbes(proof.design)

    def walk(self) -> list[Point]:
        question = self._proof.question
        size = int(question.measure.movable.sum())
        if not question.signed and (tail := question.events[0].tail):
            # The median, and points on either side of where the quantile may lie.
            score = float(to_gaussian(np.array(tail))) / math.sqrt(size)
            calls = self._on_diagonal(np.array([0.0, score, 2.0 * score - 0.5]))[1]
            return self._new(calls[self._code.holds(calls)]) or self._at_least_one()
        return walk_diagonal(self._read, size) or self._at_least_one()

    def _read(self, score: float) -> Point | float:
        """What `walk_diagonal` needs at a score: a call, or a value with the point's sign.

        If the sign is unknown and no call can be made, the middle of the enclosure gives it.
        """
        inputs, calls = self._on_diagonal(np.array([score]))
        least, most = (float(ends[0]) for ends in self._proof.enclosure.at(inputs))
        if least <= 0.0 < most and (point := self._proof.code_entry(calls[0]).point):
            return point
        if not (math.isfinite(least) or math.isfinite(most)):
            return math.nan
        return -1.0 if most <= 0.0 or least + most <= 0.0 else 1.0

    def probes(self, finishing: bool) -> list[Point]:
        near, far = self._probes()
        if not len(near):
            return []
        first, last = self._code.scores(self._origins())
        # Where the walk has not moved an input, either side of its median may be the far one.
        held = {i for i in self._reused.far(_FAR_SCORE) if i is not None and last[i] <= first[i]}
        held |= {i for i in self._reused.far(-_FAR_SCORE) if i is not None and last[i] >= first[i]}
        near = near[~np.isin(self._code.moving, list(self._reused.moved()))]
        return self._new(near) or self._new(far[~np.isin(self._code.moving, list(held))])

    def is_far(self, block: Block) -> bool:
        return block.stage == "probe" and set(_points(self._probes()[0])).isdisjoint(block.calls)

    def unmoved(self) -> list[int]:
        design = self._proof.design
        rows = design.inputs[np.isin(design.stages, ["walk", "probe"])]
        rows = np.vstack([rows, self._origins()])
        differing = rows[:, None] != rows
        moved = differing[differing.sum(axis=2) == 1].nonzero()[1]
        return sorted(set(self._code.moving) - set(moved.tolist()) - self._reused.moved())

    def _on_diagonal(self, scores: Floats) -> tuple[Floats, Floats]:
        """The model's inputs there, and the code's."""
        space = self._proof.formulas.space
        inputs = space.physical(
            space.measure.from_standard(scores[:, None] * space.measure.movable)
        )
        return inputs, self._proof.formulas.before(inputs)

    def _at_least_one(self) -> list[Point]:
        """A call at the centre of the code's domain, if the walk has made no call inside it."""
        centre = self._code.near(np.zeros((1, len(self._code.axes))))
        return [] if len(self._proof.enclosure) else self._new(centre)

    def _origins(self) -> Floats:
        """The first and the last call of the walk, or else the most central existing run twice."""
        design = self._proof.design
        stages, inside = np.array(design.stages, dtype=str), self._code.holds(design.inputs)
        if len(walked := design.inputs[inside & (stages == "walk")]):
            return walked[[0, -1]]
        given = design.inputs[inside & (stages == "initial")]
        return given[np.argsort((self._code.scores(given) ** 2).sum(axis=1))[:1].repeat(2)]

    def _probes(self) -> tuple[Floats, Floats]:
        """Calls that move one input each: from the end of the walk, and far from its start."""
        code, origins = self._code, self._origins()
        if not len(origins):
            return origins, origins
        first, last = code.scores(origins)
        back = np.where(last > first, -1.0, 1.0)
        # A discrete input may need a longer step, or one the other way, to reach another value.
        steps = PROBE_STEP * np.array([1.0, 2.0, 10.0, -1.0, -10.0])[:, None] * back
        options = code.near(last + steps)
        near = options[(options != origins[1]).argmax(axis=0), np.arange(len(last))]
        far = code.near(_FAR_SCORE * back[None])[0]
        alone = np.eye(len(last), dtype=bool)[code.moving]
        return np.where(alone, near, origins[1]), np.where(alone, far, origins[0])

    def _new(self, calls: Floats) -> list[Point]:
        return [point for point in _points(calls) if point not in self._proof.design.seen]


def _points(calls: Floats) -> list[Point]:
    return list(dict.fromkeys(map(tuple, calls.tolist())))
