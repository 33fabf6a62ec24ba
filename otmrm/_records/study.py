"""A run's records, kept in step with its journal."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Generic, Protocol

import numpy as np

from .._base.errors import JournalError, ModelEvaluationError
from .._base.notices import warn
from .._directions.convexity import Convexity, Powers
from .._measure.arrays import Floats
from .._model.calls import Model, Outcome, sample
from .._proof.blocks import Block, Point
from . import records as formats
from .journal import Journal, open_journal
from .ledger import L, Ledger
from .lines import Contents
from .presumption import declared_after, presumption_records
from .records import Record
from .retraction import is_too_trusting, valid_records

_POLICIES = (
    'Choose with setFailedEvaluationPolicy, then resume(). "stop", the present policy, is right if '
    'the cause can be mended: the call is made again. {divergence}. "skip" is right if the cause '
    "says nothing of the structure: the point stays undecided"
)


class Assumptions(Protocol):
    """What the claims in a record rest on, beyond the evaluations."""

    # The record of the present domain.
    domain: Record
    # The present claim of convexity, if there is one.
    convexity: Convexity | None
    # The threshold of the `Presumption`; None unless calls without a value count as failures.
    failing: float | None
    # A sentence on what to do about a solver that diverges.
    divergence_advice: str

    def fingerprint(self) -> Record:
        """That of the present laws, and of the model's files."""

    def difference(self, records: Sequence[Record]) -> str | None:
        """How the laws or the files differ from those of the records, if they do."""

    def void(self, records: Sequence[Record], ledger: Ledger) -> int:
        """How many older records claim nothing. The ledger is a new one, to spend."""


class Study(Generic[L]):
    """Every change to a run is a record: first kept, then written, and only then applied."""

    def __init__(
        self,
        model: Model,
        orient: Callable[[Floats], Floats],
        make_learner: Callable[[Record], L],
        records: Sequence[Record],
        assumptions: Assumptions,
    ) -> None:
        # The present assumptions, and whether its domain is the latest of those recorded.
        self._assumptions, self._domain, self._confined = assumptions, assumptions.domain, False
        self.model = model
        self.records = [formats.upgraded(records[0]), *records[1:]]
        # What the journal held when it was last read or written.
        self.contents = Contents()
        self._orient = orient
        self._make_learner = make_learner
        self._journal: Journal | None = None
        self._ledger: Ledger[L] | None = None
        self._applied = 0
        # For records of formats 1 and 2: what their fingerprint is to say, once it is written.
        self._verdict: list[Record] = []

    @property
    def ledger(self) -> Ledger[L]:
        """The state, with every record applied."""
        # Should Ctrl-C land in the middle of an update, the state is rebuilt on the next use.
        ledger, self._ledger = self._ledger, None
        new = self.records[self._applied :]
        revised = any(record.get("type") in ("retract", "domain", "fingerprint") for record in new)
        implied = cache(self._implies)
        revised |= bool(ledger and any(is_too_trusting(r, ledger.tolerance, implied) for r in new))
        if ledger is None or revised or (new and not self._confined) or _overturns(ledger, new):
            ledger, self._verdict = self._new_ledger(self._assumptions.failing), []
            if formats.is_older(self.records):
                void = self._assumptions.void(self.records, self._new_ledger(None))
                self._verdict = [{"type": "fingerprint", "void": void}]
            self._confined = formats.latest_domain(self.records) == self._domain
            ledger.retracted = formats.read_retracted(self.records)
            records = self.records[1:] + self._verdict
            assumed = self._domain, ledger.tolerance, ledger.presumption, implied
            new = valid_records(records, *assumed)
        for record in new:
            ledger.apply(record)
        self._ledger, self._applied = ledger, len(self.records)
        return ledger

    @contextlib.contextmanager
    def journaled(self, path: str | None) -> Iterator[None]:
        """Hold the journal, having brought it and this study to the longer of the two."""
        if path is None:
            yield
            return
        with open_journal(path, self.contents) as journal:
            self.catch_up(journal.contents, path)
            # It takes time, so a run that has no journal has none.
            if not formats.is_older(self.records) and not formats.latest_fingerprint(self.records):
                self.records[0] = self.records[0] | {"fingerprint": self._assumptions.fingerprint()}
            self._check_own_assumptions(path)
            self._journal = journal
            try:
                self._commit()
                yield
                self._commit()
            finally:
                self._journal, self.contents = None, journal.contents

    def catch_up(self, contents: Contents, path: str) -> None:
        """Take the records of a journal that this study lacks."""
        if not (written := contents.records):
            return
        formats.check_same_problem(written[0]["problem"], self.records[0]["problem"], path)
        # An older run in memory is known to have the present laws, however it describes them.
        if written[0] != self.records[0] or not formats.is_older(written):
            self._check_assumptions(written, path)
        if written[0] == self.records[0] | {"fingerprint": written[0].get("fingerprint")}:
            self.records[0] = written[0]
        shared = min(len(written), len(self.records))
        if written[:shared] != self.records[:shared]:
            if len(self.records) > 1:
                raise JournalError(
                    f"the journal {path} holds another run than the one in memory. Call run() to "
                    "go on from the journal, or choose another file"
                )
            self._ledger = None
        if len(written) >= len(self.records):
            earlier, self.records = self.records, list(written)
            try:
                _ = self.ledger
            except (JournalError, KeyError) as error:
                self.records = earlier
                raise JournalError(f"the journal {path} is damaged: {error}") from error
        self.contents = contents

    def all_records(self) -> list[Record]:
        """The records, with the verdict on an older journal that its next block would record."""
        return self.records + self._verdict

    @property
    def takes_statement(self) -> bool:
        """A journal of an earlier version is left as it is until the run adds a record to it."""
        return bool(self._journal and not self._journal.is_older)

    def state(self, statement: Record) -> None:
        """Write what the run states as it ends."""
        assert self._journal
        void = {"void": self._verdict[0]["void"]} if self._verdict else {}
        notes = {"records": len(self.records), **void}
        self._journal.save(self.records, formats.plain(statement | notes))

    def add_initial(
        self, points: Sequence[Point], outputs: Sequence[Point], rows: list[int]
    ) -> None:
        self._commit(formats.initial_record(points, outputs, rows))

    def confine(self) -> list[Point]:
        """Record the domain if it is a new one, and return the awaited calls that it leaves out."""
        awaited = self.ledger.outstanding(retry=True)
        if self._confined:
            return []
        self._commit(self._domain)
        return [point for point in awaited if not formats.in_domain(point, self._domain)]

    def add_existing(self, points: Sequence[Point], outputs: Sequence[Point]) -> None:
        """Record runs that were told and not asked for."""
        self._commit({**formats.initial_record(points, outputs, []), "told": True})

    def open_block(self, block: Block, joins: bool = False) -> None:
        """A block that `joins` the open ones ends together with them."""
        ledger = self.ledger
        notes = {"beside": len(ledger.open_blocks), "tolerance": ledger.tolerance, "joins": joins}
        claim = {"powers": list(ledger.convexity.powers)} if ledger.convexity else {}
        if self._journal:
            self._check_own_assumptions(self._journal.path)
        self._commit(
            *(verdict | self._assumptions.fingerprint() for verdict in self._verdict),
            *presumption_records(self.ledger.declared, set(self.ledger.presumed.values())),
            formats.block_record(block) | {key: x for key, x in notes.items() if x} | claim,
        )

    def has_withdrawn_claim(self) -> bool:
        """Whether some block rests on a claim of convexity that the present one does not imply."""
        implied = cache(self._implies)
        return any(is_too_trusting(record, 0.0, implied) for record in self.records)

    def reconsider(self) -> None:
        """Apply the records afresh, to a learner that is made under the present settings."""
        self._ledger = None

    def record(self, outcomes: Sequence[Outcome]) -> None:
        self._commit(*map(formats.outcome_record, outcomes))

    def suspect(self, point: Point) -> None:
        self._commit({"type": "crash", "x": list(point)})

    def retract(self, points: Sequence[Point], **notes: bool | str) -> None:
        if points:
            self._commit({"type": "retract", "x": [list(point) for point in points], **notes})

    def outstanding(self, skip: bool) -> list[Point]:
        """The calls that the open blocks still need. With `skip`, they go on without some."""
        ledger = self.ledger
        if skip and ledger.waits_for_errors():
            self._commit({"type": "skip"})
        elif far := [list(point) for point in ledger.errors() if point in ledger.skippable]:
            self._commit({"type": "skip", "x": far})
        return self.ledger.outstanding(retry=not skip)

    def report(self, outcomes: Sequence[Outcome], skip: bool) -> None:
        """Raise if some calls gave no value, unless they are to be skipped."""
        spared = self.ledger.skippable
        unvalued = [o for o in outcomes if o.outputs is None and o.point not in spared]
        if not unvalued:
            return
        first = unvalued[0]
        where, advice = f"at {self.model.describe(first.point)}", ""
        if first.collective:
            where = f"on a block of {len(unvalued)} points, and OpenTURNS loses a block whole"
            advice = (
                ". They are called again one point at a time. To lose none, let the model return "
                "NaN where it has no value, or use setExecutor"
            )
        message = f"the model gave no value {where}: {first.error.rstrip('.')}{advice}"
        if not skip:
            points = sample([call.point for call in unvalued], self.model.input_names)
            remedies = _POLICIES.format(divergence=self._assumptions.divergence_advice)
            raise ModelEvaluationError(f"{message}. {remedies}", points)
        if first.collective:
            warn(message)

    def _new_ledger(self, failing: float | None) -> Ledger[L]:
        learner = self._make_learner(self.records[0])
        return Ledger(learner, self._orient, failing, self._assumptions.convexity)

    def _implies(self, powers: Powers) -> bool:
        """Whether the present claim of convexity implies the one with these powers."""
        if (claim := self._assumptions.convexity) is None or claim.powers == powers:
            return claim is not None
        # Which way is worse for the output of a code is read from the values that still stand.
        pairs = formats.read_evaluations(valid_records(self.records[1:], None, 0.0))
        calls = np.reshape([point for point, _ in pairs], (-1, len(self.model.input_names)))
        outputs = np.reshape([row for _, row in pairs], (-1, len(self.model.output_names)))
        return claim.implies(powers, calls, self._orient(outputs))

    def _check_assumptions(self, records: Sequence[Record], path: str) -> None:
        if detail := self._assumptions.difference(records):
            raise formats.another_problem(path, detail)

    def _check_own_assumptions(self, path: str) -> None:
        """A file of the model may be edited at any time, and a law while it is in a pickle."""
        if not formats.is_older(self.records):
            self._check_assumptions(self.records, path)

    def _commit(self, *records: Record) -> None:
        self.records += records
        if self._journal:
            self._journal.save(self.records)


def _overturns(ledger: Ledger[Any], new: Sequence[Record]) -> bool:
    """Give new records to the presumption, and say whether earlier ones must be read afresh."""
    overturned, declared = ledger.presumption.take(new), ledger.declared
    for record in new:
        declared = declared_after(record, declared)
        overturned |= record.get("type") == "block" and not declared <= ledger.presumption.points
    return overturned
