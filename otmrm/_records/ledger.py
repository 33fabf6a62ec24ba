"""The state of a run, as the sum of its records."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from .._base.errors import JournalError
from .._directions.convexity import Convexity
from .._directions.monotonicity import Check, Contradiction, Evidence
from .._directions.refutation import Refutation, find_refutation
from .._measure.arrays import Floats
from .._model.calls import Outcome
from .._proof.blocks import Block, Point
from .._proof.design import Design
from .presumption import Presumption, declared_after
from .records import Record, in_domain, read_block, read_evaluations, read_outcome, read_point
from .streak import Streak


class Learner(Protocol):
    """What takes in the values: the loop, or a fixed plan."""

    design: Design

    def open(self, block: Block) -> None: ...

    def is_far(self, block: Block) -> bool: ...

    def tell(
        self, block: Block, values: Mapping[Point, float], calls: int, moved: Mapping[Point, Point]
    ) -> None: ...

    def absorb(self, points: Sequence[Point], values: Sequence[float], calls: int) -> None: ...


L = TypeVar("L", bound=Learner)


@dataclass(frozen=True)
class _Borrower(Block):
    """A block that takes some values from the calls of earlier open blocks."""

    borrowed: frozenset[Point] = frozenset()

    @cached_property
    def calls(self) -> list[Point]:
        return [point for point in super().calls if point not in self.borrowed]


class Ledger(Generic[L]):
    """Applies records to a learner, and counts the calls.

    A block reaches the learner whole and in its own order, so the order in which its calls
    finish has no effect. No strategy is run here: records of any origin give the same state.
    """

    def __init__(
        self,
        learner: L,
        orient: Callable[[Floats], Floats],
        threshold: float | None = None,
        convexity: Convexity | None = None,
    ) -> None:
        """`threshold` is that of the `Presumption`, and `convexity` the learner's claim."""
        self.learner, self.convexity = learner, convexity
        self.calls = 0
        self.skipped = 0
        self.unvalued: list[Outcome] = []
        self.streak = Streak()
        self.presumption = Presumption(learner.design, orient, threshold, convexity)
        # The calls that the learner took for failures, by their rows in its design, and those that
        # the records declare the next block to presume.
        self.presumed: dict[int, Point] = {}
        self.declared: set[Point] = set()
        # The far probes that gave no value. A model may well be undefined out there.
        self.skippable: set[Point] = set()
        # The calls that were under way when a worker died, and have not come back since.
        self.suspects: set[Point] = set()
        # The points at which evaluations were withdrawn.
        self.retracted: set[Point] = set()
        # The outputs of each evaluation, and the row of the initial sample that it is.
        self.outputs: list[Point] = []
        self.initial_rows: dict[int, int] = {}
        self._told_rows = frozenset[int]()
        self._orient = orient
        # Each open block with the points that it waits for, and what is known of those.
        self._open: list[tuple[Block, list[Point]]] = []
        self._answers: dict[Point, Outcome] = {}
        self._given_up: set[Point] = set()
        # The awaited points that a later domain excludes.
        self._left_out: set[Point] = set()
        # How many evaluations were found consistent, and by which check.
        self._checked = 0, Check()

    @property
    def open_blocks(self) -> list[Block]:
        return [block for block, _ in self._open]

    @property
    def has_answers(self) -> bool:
        """Whether some calls of the open blocks have come back."""
        return bool(self._answers)

    @property
    def tolerance(self) -> float:
        """The one that the learner allows for in what it claims of a block."""
        return self.learner.design.tolerance

    def apply(self, record: Record) -> None:
        """Take in a record. Those before a retraction must have gone through `valid_records`."""
        kind = record["type"]
        if kind == "initial":
            self._absorb(record)
        elif kind == "block" and (
            self.retracted or record.get("beside", 0) in (None, len(self._open))
        ):
            self._begin(read_block(record), record.get("joins", False))
        elif kind in ("evaluation", "error", "lost"):
            self._answer(read_outcome(record))
        elif kind == "skip":
            self._given_up.update(map(read_point, record.get("x") or self.errors()))
        elif kind == "domain":
            self._left_out.update(p for p in self.outstanding(True) if not in_domain(p, record))
        elif kind == "crash":
            self.suspects.add(read_point(record["x"]))
        elif kind == "presume":
            self.declared = declared_after(record, self.declared)
        elif kind == "retract":
            self.streak.note_retraction(record)
        else:
            raise JournalError(f"a record of type {kind!r} is out of place")
        for block, points in list(self._open):
            if not any(self._is_missing(point, retry=True) for point in reversed(points)):
                self._settle(block, points)

    def outstanding(self, retry: bool) -> list[Point]:
        """The calls of the open blocks that have no answer. With `retry`, an error is no answer."""
        return [point for point in self._awaited() if self._is_missing(point, retry)]

    def errors(self) -> list[Point]:
        """The outstanding calls that have had an error of their own."""
        return [p for p in self.outstanding(retry=True) if not self._is_missing(p, retry=False)]

    def waits_for_errors(self) -> bool:
        """Whether some block lacks only the values of calls that had an error."""
        return any(
            not any(self._is_missing(point, retry=False) for point in points)
            for _, points in self._open
        )

    def together(self, points: list[Point]) -> list[Point]:
        """Those to give the model as one sample. A far probe must not lose the others with it."""
        far = {p for block in self.open_blocks if self.learner.is_far(block) for p in block.calls}
        return [point for point in points if point in far] or points

    def risks_a_block(self, points: Sequence[Point]) -> bool:
        """Whether these points were lost together, or a point that lost a block gave none again."""
        lost = {call.point for call in self.unvalued if call.collective}
        alone = {call.point for call in self.unvalued if not call.collective}
        return not lost.isdisjoint([*points, *(alone - self.skippable)])

    def early(self) -> tuple[list[Point], list[Point]]:
        """The inputs of the open blocks' calls that already have outputs, and those outputs."""
        answers = self._early()
        return [a.inputs for a in answers], [a.outputs for a in answers if a.outputs]

    def evidence(self) -> Evidence:
        """Every evaluation, those of the open blocks too."""
        design, (points, outputs) = self.learner.design, self.early()
        told = self._with_told(self._early())
        inputs, values = design.inputs, design.values
        if rows := list(self.presumed):
            inputs, values = np.delete(inputs, rows, axis=0), np.delete(values, rows)
        settled = Evidence(inputs, values, self.outputs, self.initial_rows, told)
        return settled.extended(points, self.values(outputs), outputs) if points else settled

    def contradiction(
        self, check: Check, threshold: float | Floats, evidence: Evidence | None = None
    ) -> Contradiction | Refutation | None:
        """A contradiction among the evaluations, or among other `evidence` that extends them."""
        first = self._checked[0] if self._checked[1] == check else 0
        evidence = evidence or self.evidence()
        if first == len(evidence.values):
            return None
        if found := check.find_in(evidence, self.learner.design.space, threshold, first):
            return found
        # The claim is about values, so they are compared even if the directions are not checked.
        claim = self.convexity
        if claim and (refutation := find_refutation(claim, evidence, check.tolerance, first)):
            return refutation
        self.mark_checked(check)
        return None

    def mark_checked(self, check: Check | None) -> None:
        """Note that the evaluations so far pass this check; with None, that they may not."""
        self._checked = (len(self.outputs), replace(check)) if check else (0, Check())

    def values(self, outputs: Sequence[Point]) -> list[float]:
        return self._orient(np.array(outputs)).tolist() if outputs else []

    def _awaited(self) -> dict[Point, None]:
        return dict.fromkeys(point for _, points in self._open for point in points)

    def _is_missing(self, point: Point, retry: bool) -> bool:
        if point in self._left_out:
            return False
        if (answer := self._answers.get(point)) is None:
            return True
        return not answer.outputs and point not in self._given_up and (retry or answer.collective)

    def _early(self) -> list[Outcome]:
        return self._valued(point for block in self.open_blocks for point in block.calls)

    def _valued(self, points: Iterable[Point]) -> list[Outcome]:
        return [answer for answer in map(self._answers.get, points) if answer and answer.outputs]

    def _presumed_among(self, points: Iterable[Point]) -> list[Outcome]:
        answers = (self._answers.get(point) for point in points if point not in self.skippable)
        return [a for a in answers if a and not a.outputs and a.inputs in self.presumption.points]

    def _with_told(self, answers: Sequence[Outcome]) -> frozenset[int]:
        """The rows that were told, if these answers come next."""
        rows = [row for row, answer in enumerate(answers, len(self.outputs)) if answer.told]
        return self._told_rows.union(rows) if rows else self._told_rows

    def _absorb(self, record: Record) -> None:
        points, outputs = zip(*read_evaluations([record]), strict=True)
        first = len(self.outputs)
        self.initial_rows.update(enumerate(record["rows"], first))
        self.outputs += outputs
        if record.get("told"):
            self._told_rows |= frozenset(range(first, len(self.outputs)))
        self.learner.absorb(points, self.values(outputs), self.calls)

    def _begin(self, block: Block, joins: bool) -> None:
        points = block.calls
        if borrowed := frozenset(self._awaited().keys() & points):
            members = {field.name: getattr(block, field.name) for field in fields(block)}
            block = _Borrower(**members, borrowed=borrowed)
        self._open.append((block, points))
        if joins:
            self._open = [(each, list(self._awaited())) for each in self.open_blocks]
        self.learner.open(block)

    def _answer(self, outcome: Outcome) -> None:
        if not (blocks := [block for block, points in self._open if outcome.point in points]):
            raise JournalError(f"no block asks for the call at {list(outcome.point)}")
        blocks = [block for block in blocks if outcome.point in block.calls] or blocks
        self.calls += 1
        self._answers[outcome.point] = outcome
        self.suspects.discard(outcome.point)
        self.streak.add(outcome, blocks[0].stage, outcome.point in self.retracted)
        if outcome.outputs is None:
            self.unvalued.append(outcome)
            if all(map(self.learner.is_far, blocks)):
                self.skippable.add(outcome.point)

    def _settle(self, block: Block, points: list[Point]) -> None:
        answers, own = self._valued(points), self._valued(block.calls)
        values = dict.fromkeys(points, np.nan)
        oriented = self.values([answer.outputs for answer in answers if answer.outputs])
        values.update(zip((answer.point for answer in answers), oriented, strict=True))
        presumed = self._presumed_among(points)
        values.update(dict.fromkeys((answer.point for answer in presumed), -np.inf))
        entered = [self._answers[x] for x in block.calls if not np.isnan(values[x]).any()]
        for row, answer in enumerate(entered, len(self.learner.design)):
            if not answer.outputs:
                self.presumed[row] = answer.inputs
        self._told_rows = self._with_told(own)
        self.outputs += [answer.outputs for answer in own if answer.outputs]
        self.skipped += len(set(block.calls) - self._left_out) - len(entered)
        moved = {answer.point: answer.moved for answer in answers + presumed if answer.moved}
        self.learner.tell(block, values, self.calls, moved)
        self._open = [pair for pair in self._open if pair[0] is not block]
        for point in points - self._awaited().keys():
            self._answers.pop(point, None)
            self._left_out.discard(point)
            self._given_up.discard(point)
