"""The state of a run, as the sum of its records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from .._geometry.arrays import Floats
from .._loop.blocks import Block, Point
from .._loop.design import Design
from .errors import JournalError
from .model import Outcome
from .monotonicity import Check, Contradiction, Evidence
from .records import Record, read_block, read_evaluations, read_outcome


class Learner(Protocol):
    """What takes in the values: the loop, or a fixed plan."""

    design: Design

    def open(self, block: Block) -> None: ...

    def tell(self, block: Block, values: Mapping[Point, float], calls: int) -> None: ...

    def absorb(self, points: Sequence[Point], values: Sequence[float], calls: int) -> None: ...


L = TypeVar("L", bound=Learner)


class Ledger(Generic[L]):
    """Applies records to a learner, and counts the calls.

    A block reaches the learner whole and in its own order, so the order in which its calls
    finish has no effect. No strategy is run here: records of any origin give the same state.
    """

    def __init__(self, learner: L, orient: Callable[[Floats], Floats]) -> None:
        self.learner = learner
        self.calls = 0
        self.skipped = 0
        self.pending: Block | None = None
        self.failures: list[Outcome] = []
        # The outputs of each row of the design, and the row of the initial sample that it is.
        self.outputs: list[Point] = []
        self.initial_rows: dict[int, int] = {}
        self._orient = orient
        self._answers: dict[Point, Outcome] = {}
        # How many evaluations were found consistent, and by which check.
        self._checked = 0, Check()

    def apply(self, record: Record) -> None:
        kind = record["type"]
        if kind == "initial":
            points, outputs = zip(*read_evaluations([record]), strict=True)
            self.initial_rows.update(enumerate(record["rows"], len(self.outputs)))
            self.outputs += outputs
            self.learner.absorb(points, self.values(outputs), self.calls)
        elif kind == "block" and self.pending is None:
            self.pending = read_block(record)
            self.learner.open(self.pending)
        elif kind == "skip" and self.pending:
            self._settle(self.pending)
        elif kind in ("evaluation", "error", "lost") and self.pending:
            outcome = read_outcome(record)
            self.calls += 1
            self._answers[outcome.point] = outcome
            if outcome.outputs is None:
                self.failures.append(outcome)
        else:
            raise JournalError(f"a record of type {kind!r} is out of place")
        block = self.pending
        if block and len(self._answers) >= len(block.calls) and not self.outstanding(retry=True):
            self._settle(block)

    def outstanding(self, retry: bool) -> list[Point]:
        """The pending calls that have no answer. With `retry`, an error is no answer."""

        def is_open(outcome: Outcome | None) -> bool:
            return not outcome or (not outcome.outputs and (retry or outcome.collective))

        calls = self.pending.calls if self.pending else []
        return [point for point in calls if is_open(self._answers.get(point))]

    def risks_a_block(self, points: Sequence[Point]) -> bool:
        """Whether these points were lost together, or a point that lost a block failed again."""
        lost = {failure.point for failure in self.failures if failure.collective}
        alone = (failure.point for failure in self.failures if not failure.collective)
        return not lost.isdisjoint([*points, *alone])

    def early(self) -> tuple[list[Point], list[Point]]:
        """The points of the pending block that already have outputs, and those outputs."""
        answers = (self._answers.get(point) for point in self.pending.calls) if self.pending else ()
        pairs = [(answer.point, answer.outputs) for answer in answers if answer and answer.outputs]
        return [point for point, _ in pairs], [outputs for _, outputs in pairs]

    def evidence(self) -> Evidence:
        """Every evaluation, those of an unfinished block too."""
        design = self.learner.design
        settled = Evidence(design.inputs, design.values, self.outputs, self.initial_rows)
        points, outputs = self.early()
        return settled.extended(points, self.values(outputs), outputs) if points else settled

    def contradiction(
        self, check: Check, threshold: float, evidence: Evidence | None = None
    ) -> Contradiction | None:
        """A contradiction among the evaluations, or among other `evidence` that extends them."""
        first = self._checked[0] if self._checked[1] == check else 0
        signs = self.learner.design.space.signs
        found = check.find(evidence or self.evidence(), signs, threshold, first)
        if found is None:
            self._checked = len(self.outputs), replace(check)
        return found

    def values(self, outputs: Sequence[Point]) -> list[float]:
        return self._orient(np.array(outputs)).tolist() if outputs else []

    def _settle(self, block: Block) -> None:
        points, outputs = self.early()
        values = dict.fromkeys(block.calls, np.nan)
        values.update(zip(points, self.values(outputs), strict=True))
        self.outputs += outputs
        self.skipped += len(values) - len(points)
        self.learner.tell(block, values, self.calls)
        self.pending, self._answers = None, {}
