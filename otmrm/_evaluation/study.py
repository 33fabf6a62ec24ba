"""A run's records, kept in step with its journal, and the calls that add to them."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Generic

from .._geometry.arrays import Floats
from .._loop.blocks import Block, Point
from . import records as formats
from .caller import Caller
from .errors import JournalError, ModelEvaluationError
from .journal import Journal, open_journal
from .ledger import L, Ledger
from .model import Model, Outcome, sample
from .records import Record


class Study(Generic[L]):
    """Every change to a run is a record: first kept, then written, and only then applied."""

    def __init__(
        self,
        model: Model,
        orient: Callable[[Floats], Floats],
        make_learner: Callable[[Record], L],
        records: Sequence[Record],
    ) -> None:
        self.model = model
        self.records = list(records)
        self._caller = Caller(model)
        self._orient = orient
        self._make_learner = make_learner
        self._journal: Journal | None = None
        self._ledger: Ledger[L] | None = None
        self._applied = 0

    @property
    def ledger(self) -> Ledger[L]:
        """The state, with every record applied."""
        # Should Ctrl-C land in the middle of an update, the state is rebuilt on the next use.
        ledger, self._ledger = self._ledger, None
        if ledger is None:
            ledger = Ledger(self._make_learner(self.records[0]), self._orient)
            self._applied = 1
        for record in self.records[self._applied :]:
            ledger.apply(record)
        self._ledger, self._applied = ledger, len(self.records)
        return ledger

    @contextlib.contextmanager
    def journaled(self, path: str | None) -> Iterator[None]:
        """Hold the journal, having brought it and this study to the longer of the two."""
        if path is None:
            yield
            return
        with open_journal(path) as journal:
            self.catch_up(journal.records, path)
            self._journal = journal
            try:
                self._commit()
                yield
            finally:
                self._journal = None

    def catch_up(self, written: Sequence[Record], path: str) -> None:
        """Take the records of a journal that this study lacks."""
        if not written:
            return
        formats.check_same_problem(written[0]["problem"], self.records[0]["problem"], path)
        shared = min(len(written), len(self.records))
        if len(self.records) > 1 and list(written[:shared]) != self.records[:shared]:
            raise JournalError(
                f"the journal {path} holds another run than the one in memory. Call run() to go "
                "on from the journal, or choose another file"
            )
        if len(written) >= len(self.records) and list(written) != self.records:
            trial = Study(self.model, self._orient, self._make_learner, written)
            try:
                self._ledger = trial.ledger
            except (JournalError, KeyError) as error:
                raise JournalError(f"the journal {path} is damaged: {error}") from error
            self.records, self._applied = trial.records, len(written)

    def add_initial(
        self, points: Sequence[Point], outputs: Sequence[Point], rows: list[int]
    ) -> None:
        self._commit(formats.initial_record(points, outputs, rows))

    def open_block(self, block: Block) -> None:
        self._commit(formats.block_record(block))

    def outstanding(self, skip: bool) -> list[Point]:
        """The calls that the pending block still needs. With `skip`, it goes on without some."""
        points = self.ledger.outstanding(retry=not skip)
        if not points and self.ledger.pending:
            self._commit({"type": "skip"})
        return points

    def evaluate(self, points: Sequence[Point], executor: Executor | None, skip: bool) -> None:
        """Call the model on outstanding points: on the first alone if a whole block is at risk."""
        if executor is None and self.ledger.risks_a_block(points):
            points = points[:1]
        received: list[Outcome] = []

        def record(outcomes: list[Outcome]) -> None:
            received.extend(outcomes)
            self._commit(*map(formats.outcome_record, outcomes))

        self._caller.evaluate(points, executor, record)
        self._report(sorted(received, key=lambda outcome: outcome.point), skip)

    def tell(self, outcomes: Sequence[Outcome], skip: bool) -> None:
        self._commit(*map(formats.outcome_record, outcomes))
        self._report(outcomes, skip)

    def _commit(self, *records: Record) -> None:
        self.records += records
        if self._journal:
            self._journal.append(self.records[len(self._journal.records) :])

    def _report(self, outcomes: Sequence[Outcome], skip: bool) -> None:
        failures = [outcome for outcome in outcomes if outcome.outputs is None]
        if not failures:
            return
        first = failures[0]
        where = f"at {dict(zip(self.model.input_names, first.point, strict=True))}"
        advice = "resume() calls it there again"
        if first.collective:
            where = f"on a block of {len(failures)} points, and OpenTURNS loses a block whole"
            advice = (
                "They are called again one point at a time. To lose none, let the model return "
                "NaN where it fails, or use setExecutor"
            )
        message = f"the model gave no value {where}: {first.error}. {advice}"
        if not skip:
            points = sample([failure.point for failure in failures], self.model.input_names)
            raise ModelEvaluationError(message, points)
        if first.collective:
            warnings.warn(message, RuntimeWarning, stacklevel=2)
