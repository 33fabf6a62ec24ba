"""Driving a run: by itself, or by ask and tell."""

import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Generic

import numpy as np

from .._base.errors import JournalError, ModelEvaluationError, MonotonicityError
from .._base.interrupts import interruptible, is_interruption, reclaim_interrupt
from .._directions.monotonicity import Check
from .._loop.loop import AbandonedBlock
from .._measure.arrays import Floats
from .._model.calls import Outcome, commonest_reason
from .._problem.problem import Problem
from .._proof.blocks import Point
from .._records import records
from .._records.journal import read_journal
from .._records.ledger import L, Ledger
from .._records.study import Study
from .._running.dispatcher import Dispatcher
from . import by_hand, checking, outage
from .assumptions import ProblemAssumptions
from .controls import Hooks
from .defaults import draw_seed
from .display import progress_bar
from .limits import Limits
from .procedure import Procedure
from .provenance import journal_digest, present_versions
from .run_data import RunData


class Driver(Generic[L]):
    """Makes the calls that a procedure asks for, within the limits, and keeps their study."""

    def __init__(self, procedure: Procedure[L]) -> None:
        self.procedure = procedure
        self.settings = procedure.settings
        self.hooks = Hooks()
        self._dispatcher = Dispatcher()
        self._forget()

    def _forget(self) -> None:
        self._study: Study[L] | None = None
        self._reason = ""
        self._duration = 0.0
        self._busy = False
        self._limits: Limits | None = None
        # The state that was last checked, with the outcome; and the run's time up to that check.
        self._checked: tuple[object, tuple[int, records.Record | None]] | None = None
        self._checked_duration = 0.0

    @property
    def ledger(self) -> Ledger[L]:
        assert self._study is not None
        return self._study.ledger

    def run(self) -> None:
        earlier, problem = (self._study, self._reason, self._duration), self.procedure.problem
        self._forget()
        try:
            self.resume()
        finally:
            # A run that could not even begin must not cost the calls of the one before.
            if self._reason == "error" and self._study and len(self._study.records) == 1:
                self._study, self._reason, self._duration = earlier
                self.procedure.problem = problem

    def resume(self) -> None:
        self._require_executor("setAsynchronous(True)", self.settings.asynchronous)
        self._require_executor("setEvaluationTimeout", self.settings.timeout)
        settings = self.settings
        with (
            self._session(timed_afresh=True) as (study, limits),
            progress_bar(settings.budget, "call", settings.show_progress) as show,
            self._dispatcher.working(
                study, settings.journal, self.hooks.executor, settings.workers
            ),
        ):
            self._prepare(study)
            limits.reported = study.ledger.calls
            try:
                while self._step(study, limits):
                    show(study.ledger.calls, self.procedure.bounds(study.ledger))
            except BaseException as error:
                self._abort(study, limits, is_interruption(error) or isinstance(error, SystemExit))
                raise
            self._dispatcher.leave(interrupted=False)

    def ask(self) -> list[Point]:
        self._require_executor("setEvaluationTimeout", self.settings.timeout)
        with self._session() as (study, limits):
            self._prepare(study)
            limits.reported = 0
            while self._advance(study, limits):
                pass
            return [] if self._reason else self._due(study)

    def tell(self, inputs: Floats | None, outputs: Floats) -> None:
        problem, skip = self.procedure.problem, self.settings.skipping
        with self._session() as (study, limits):
            self.procedure.prepare(study)
            others: dict[int, Outcome] = {}
            if inputs is None:
                answers = by_hand.in_order(study.ledger, outputs, skip, self._due(study))
            else:
                answers, others = by_hand.sort_rows(problem, study.ledger, inputs, outputs)
            study.record(answers)
            self._dispatcher.drop(answer.point for answer in answers)
            by_hand.add_others(problem, study, others)
            study.report(answers, skip)
            self._stop_if_down(study, limits)
            self._judge(study, limits)

    def retract(self, inputs: Floats) -> None:
        # Nothing is prepared or judged here: the study may well hold a contradiction.
        with self._session() as (study, _):
            evaluated, unvalued = by_hand.retractable(self.procedure.problem, study, inputs)
            study.retract(evaluated)
            study.retract(unvalued, unvalued=True)

    def replace_problem(self, problem: Problem) -> None:
        """Take the same problem with another domain or claim. The calls that were made are kept."""
        if self._busy:
            raise RuntimeError(
                "the domain and the claim of convexity cannot change while the algorithm is running"
            )
        self.procedure.problem = problem
        self._study = self._study and self._study_of(self._study.records)

    def ask_instead(self, problem: Problem) -> None:
        """Take another question on the same model. The calls so far become existing runs."""
        if self._busy:
            raise RuntimeError("the condition cannot change while the algorithm is running")
        if self.settings.policy == "failure":
            problem.require_side_of_failure()
        if self._study:
            self.refresh()
        if flying := len(self._dispatcher.flying):
            raise RuntimeError(
                f"the condition cannot change while {flying} calls are under way, since they would "
                "be lost. Set it once they have ended"
            )
        self.procedure.ask_instead(problem, self._study)
        self._forget()

    def set_policy(self, policy: str) -> None:
        """Take another policy. It also says what the calls already made without a value mean."""
        rereading = (policy == "failure") != (self.settings.policy == "failure")
        if policy == "failure":
            self.procedure.problem.require_side_of_failure()
        if rereading and self._busy:
            raise RuntimeError('the policy "failure" cannot be set or left during a run')
        self.settings.policy = policy
        if rereading:
            self.replace_problem(self.procedure.problem)

    def tolerate(self, tolerance: float) -> None:
        """Take another tolerance. The calls that were made are kept."""
        if self._study and tolerance != self.settings.check.tolerance:
            self._study.reconsider()
        self.settings.check.tolerance = tolerance

    def refresh(self) -> None:
        """Take in the calls that ended elsewhere. Raises if there is no run."""
        path, study = self.settings.journal, self._study
        if not self._busy:
            try:
                if path and os.path.exists(path):
                    self._read(path)
                if study and self._dispatcher.has_landings():
                    with study.journaled(path):
                        self._dispatcher.harvest(study)
            except (JournalError, OSError):
                # The calls in memory must stay within reach, whatever is in the file.
                if self._study is None or len(self._study.records) == 1:
                    raise
        if self._study is None:
            raise RuntimeError("there is no result yet: call run(), or ask() and tell()")

    def run_data(self) -> RunData:
        """What the run found, unless the quick form of the independent check disagrees with it."""
        problem, found = self.procedure.problem, self._found()
        state = problem, self.ledger, len(found.records), found.rows, bool(found.reason)
        if self._checked is None or self._checked[0] != state:
            # A result that is read on the way gets the least check, and saves the time for the end.
            duration = (self._duration - self._checked_duration) * bool(found.reason)
            self._checked = state, checking.objection(problem, found, duration)
            self._checked_duration += duration
        return checking.confirmed(problem, found, *self._checked[1])

    def _found(self) -> RunData:
        return self.procedure.run_data(self.ledger, self._account())

    def _account(self) -> dict[str, Any]:
        """What every result says of the calls."""
        assert self._study is not None
        ledger = self.ledger
        evidence, presumed = ledger.evidence(), list(ledger.presumed.values())
        unvalued = ledger.unvalued + ledger.streak.withdrawn
        return {
            "inputs": np.vstack([evidence.inputs, *presumed]),
            "outputs": [
                *evidence.outputs,
                *(self.procedure.problem.failing_outputs() for _ in presumed),
            ],
            "presumed": len(presumed),
            "unvalued": [call.point for call in unvalued],
            "cause": commonest_reason(unvalued) if unvalued else None,
            "policy": self.settings.policy,
            "skipped": ledger.skipped,
            "calls": ledger.calls + len(ledger.streak.withdrawn),
            "reason": self._reason,
            "duration": self._duration,
            "block_size": self.settings.block_size,
            "tolerance": self.settings.check.tolerance,
            "withdrawn_claim": self._study.has_withdrawn_claim(),
            "direction_check": self.settings.check.values,
            "asynchronous": self.settings.asynchronous,
            "seed": self._study.records[0]["seed"],
            "versions": present_versions(),
            "journal": journal_digest(self.settings.journal, self._study),
            "records": self._study.all_records(),
        }

    def state(self) -> dict[str, Any]:
        return {
            "settings": asdict(self.settings),
            "records": self._study.records if self._study else None,
            "reason": self._reason,
            "duration": self._duration,
            **self.procedure.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        vars(self.settings).update(state["settings"], check=Check(**state["settings"]["check"]))
        self.procedure.restore(state)
        self.hooks = Hooks(**state.get("callbacks", {}))
        self._study = state["records"] and self._study_of(state["records"])
        self._reason, self._duration = state["reason"], state["duration"]

    def _require_executor(self, setter: str, value: object) -> None:
        if value and self.hooks.executor is None and not self.settings.workers:
            raise ValueError(
                f"{setter} needs an executor or workers: call setWorkersNumber or setExecutor, or "
                "undo that setting"
            )

    def _read(self, path: str) -> None:
        contents = read_journal(path, self._study.contents if self._study else None)
        if contents.records:
            self._study = self._study or self._new_study(contents.records[0]["seed"])
            self._study.catch_up(contents, path)
            self._reason = self._reason or ("" if self._room() else "budget")

    def _new_study(self, seed: int) -> Study[L]:
        self.procedure.problem = self.procedure.problem.read_again()
        header = records.header(self.procedure.identity(), seed)
        return self._study_of([header | self.procedure.problem.given_parameters()])

    def _study_of(self, history: list[records.Record]) -> Study[L]:
        problem = self.procedure.problem
        assumptions = ProblemAssumptions(problem, presumes=self.settings.policy == "failure")
        return Study(
            problem.model, problem.call_values, self.procedure.learner, history, assumptions
        )

    @contextlib.contextmanager
    def _session(self, timed_afresh: bool = False) -> Iterator[tuple[Study[L], Limits]]:
        if self._busy:
            raise RuntimeError("the algorithm is already running")
        study = self._study = self._study or self._new_study(draw_seed())
        began = time.monotonic()
        if timed_afresh or self._limits is None:
            self._limits = Limits(self.settings, self.hooks)
        self._limits.rearm()
        self._reason, self._busy = "", True
        try:
            with interruptible(), study.journaled(self.settings.journal):
                yield study, self._limits
                if self._reason and study.takes_statement:
                    study.state(checking.statement_record(self.procedure.problem, self._found()))
        except BaseException as error:
            interrupted = is_interruption(error)
            self._reason = "interrupted" if interrupted else "error"
            if interrupted and not isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            if isinstance(error, ModelEvaluationError | MonotonicityError):
                self.procedure.advise(error, study.ledger)
            raise
        finally:
            self._busy = False
            self._duration += time.monotonic() - began

    def _room(self) -> int:
        return max(self.settings.budget - self.ledger.calls, 0)

    def _prepare(self, study: Study[L]) -> None:
        self.procedure.prepare(study)
        self._dispatcher.recover(study, self.settings.journal)
        self._dispatcher.drop(study.confine())
        # The start before may have ended without seeing that its model was down.
        outage.withdraw(study, outage.find(self.procedure, study.ledger))

    def _due(self, study: Study[L]) -> list[Point]:
        """The awaited calls that the budget allows, with those in flight first."""
        points, flying = (
            study.ledger.outstanding(not self.settings.skipping),
            self._dispatcher.flying,
        )
        return sorted(points, key=lambda point: point not in flying)[: self._room()]

    def _judge(self, study: Study[L], limits: Limits) -> list[Point]:
        """Note whether the run is over, and why. Return the awaited calls."""
        awaited = study.outstanding(self.settings.skipping)
        self._reason = (
            self.procedure.stop_reason(study.ledger, limits.met(study.ledger.calls)) or ""
        )
        if self._reason == "exhausted":
            self._stop_if_down(study, limits)
        return awaited

    def _advance(self, study: Study[L], limits: Limits) -> bool:
        """Open blocks, unless the run is over or must wait. Say whether any was opened."""
        awaited, opened = self._judge(study, limits), False
        while not self._reason and (size := self._vacancies(study.ledger, len(awaited))) > 0:
            reclaim_interrupt()
            joins = bool(awaited) and not self.settings.asynchronous
            try:
                block = self.procedure.next_block(study.ledger, size)
            except AbandonedBlock as abandoned:
                if abandoned.block.entries:
                    study.open_block(abandoned.block, joins)
                raise abandoned.error from None
            if awaited and not block.entries:
                break
            study.open_block(block, joins)
            awaited, opened = study.outstanding(self.settings.skipping), True
            if self.settings.asynchronous or block.stage == "search" or not block.calls:
                break
        return opened

    def _vacancies(self, ledger: Ledger[L], awaited: int) -> int:
        """How many more calls may be asked for now."""
        settings, room = self.settings, self._room()
        if settings.asynchronous:
            return int(awaited < room and len(ledger.open_blocks) < settings.block_size)
        # The start may leave a part of the block size to the search.
        if awaited and (ledger.open_blocks[-1].stage == "search" or ledger.has_answers):
            return 0
        # Blocks end on multiples of the block size, so that few budgets cut one in two.
        return min(settings.block_size - ledger.calls % settings.block_size, room) - awaited

    def _step(self, study: Study[L], limits: Limits) -> bool:
        """Make some progress, and say whether the run goes on."""
        dispatcher, settings, executor = self._dispatcher, self.settings, self._dispatcher.executor
        if dispatcher.stops.take_news():
            limits.hear()
        opened = self._advance(study, limits)
        if self._reason and (limits.halted or not dispatcher.flying or executor is None):
            return False
        points = [] if self._reason else self._due(study)
        if executor is None:
            if points:
                dispatcher.evaluate(study, study.ledger.together(points), settings.skipping)
                self._stop_if_down(study, limits)
            return True
        dispatcher.launch(study, points, settings.timeout)
        if opened and settings.asynchronous:
            dispatcher.collect(study, settings.timeout)
        else:
            # The calls in flight are paid for, so a run that has its answer waits for them too.
            self._wait(study, limits, for_all=bool(self._reason) or not settings.asynchronous)
        if dispatcher.troubled(settings.skipping):
            self._wait(study, limits, for_all=True)
        dispatcher.report(study, settings.skipping)
        self._stop_if_down(study, limits)
        return True

    def _stop_if_down(self, study: Study[L], limits: Limits) -> None:
        if calls := outage.find(self.procedure, study.ledger, self._reason == "exhausted"):
            known = len(study.ledger.unvalued)
            self._wait(study, limits, for_all=True)
            calls += study.ledger.unvalued[known:]
            outage.withdraw(study, calls)
            raise outage.error(study, calls)

    def _wait(self, study: Study[L], limits: Limits, for_all: bool) -> None:
        """Wait for one call in flight, or for all. The time limit and the callback cut it short."""
        while self._dispatcher.flying:
            self._dispatcher.wait()
            ended = self._dispatcher.collect(study, self.settings.timeout)
            if (ended and not for_all) or limits.poll():
                return

    def _abort(self, study: Study[L], limits: Limits, interrupted: bool) -> None:
        """Save what can be saved of the calls in flight, behind an error that is on its way up."""
        try:
            with contextlib.suppress(Exception):
                self._dispatcher.leave(interrupted)
                if not interrupted:
                    self._wait(study, limits, for_all=True)
                self._dispatcher.harvest(study)
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            self._dispatcher.leave(interrupted)
