"""Driving a run: by itself, or by ask and tell."""

import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Generic

from .._evaluation import records
from .._evaluation.errors import JournalError
from .._evaluation.interrupts import interruptible, is_interruption, reclaim_interrupt
from .._evaluation.journal import read_journal
from .._evaluation.ledger import L, Ledger
from .._evaluation.model import outcomes
from .._evaluation.monotonicity import Check
from .._evaluation.study import Study
from .._geometry.arrays import Floats
from .._loop.blocks import Point
from .controls import Hooks
from .defaults import draw_seed
from .display import progress_bar
from .question import Question


class Driver(Generic[L]):
    """Makes the calls that a question asks for, within the limits, and keeps their study."""

    def __init__(self, question: Question[L]) -> None:
        self.question = question
        self.settings = question.settings
        self.hooks = Hooks()
        self._forget()

    def _forget(self) -> None:
        self._study: Study[L] | None = None
        self._reason = ""
        self._duration = 0.0
        self._clock: float | None = None
        self._busy = False
        # How many calls the callbacks know of.
        self._reported = 0

    @property
    def ledger(self) -> Ledger[L]:
        assert self._study is not None
        return self._study.ledger

    def run(self) -> None:
        earlier = self._study, self._reason, self._duration
        self._forget()
        try:
            self.resume()
        finally:
            # A run that could not even begin must not cost the calls of the one before.
            if self._reason == "error" and self._study and len(self._study.records) == 1:
                self._study, self._reason, self._duration = earlier

    def resume(self) -> None:
        self._clock, settings = None, self.settings
        with (
            self._session() as study,
            progress_bar(settings.budget, "call", settings.show_progress) as show,
        ):
            self._reported = study.ledger.calls
            while points := self._next_points(study):
                study.evaluate(points, self.hooks.executor, settings.skipping)
                show(study.ledger.calls, self.question.bounds(study.ledger))

    def ask(self) -> list[Point]:
        with self._session() as study:
            self._reported = 0
            return self._next_points(study)

    def tell(self, outputs: Floats) -> None:
        with self._session() as study:
            points = study.ledger.outstanding(retry=not self.settings.skipping)
            if not points:
                raise ValueError("no point is waiting for its output: call ask() before tell(Y)")
            asked = points[: self._room()] or points
            if len(outputs) not in (len(asked), len(points)):
                raise ValueError(f"Y has {len(outputs)} rows, but {len(asked)} points were asked")
            study.tell(outcomes(points[: len(outputs)], outputs), self.settings.skipping)
            self._next_points(study, propose=False)

    def refresh(self) -> None:
        """Take in what other processes have added to the journal. Raises if there is no run."""
        path = self.settings.journal
        if path and not self._busy and os.path.exists(path):
            try:
                self._read(path)
            except JournalError:
                # The calls in memory must stay within reach, whatever is in the file.
                if self._study is None or len(self._study.records) == 1:
                    raise
        if self._study is None:
            raise RuntimeError("there is no result yet: call run(), or ask() and tell()")

    def account(self) -> dict[str, Any]:
        """What every result says of the calls."""
        ledger = self.ledger
        evidence = ledger.evidence()
        return {
            "inputs": evidence.inputs,
            "outputs": list(evidence.outputs),
            "failures": [failure.point for failure in ledger.failures],
            "skipped": ledger.skipped,
            "calls": ledger.calls,
            "reason": self._reason,
            "duration": self._duration,
            "block_size": self.settings.block_size,
            "tolerance": self.settings.check.tolerance,
        }

    def state(self) -> dict[str, Any]:
        return {
            "settings": asdict(self.settings),
            "records": self._study.records if self._study else None,
            "reason": self._reason,
            "duration": self._duration,
            **self.question.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        vars(self.settings).update(state["settings"], check=Check(**state["settings"]["check"]))
        self.question.restore(state)
        self.hooks = Hooks(**state.get("callbacks", {}))
        self._study = state["records"] and self._study_of(state["records"])
        self._reason, self._duration = state["reason"], state["duration"]

    def _read(self, path: str) -> None:
        if written := read_journal(path):
            self._study = self._study or self._new_study(written[0]["seed"])
            self._study.catch_up(written, path)
            self._reason = self._reason or ("" if self._room() else "budget")

    def _new_study(self, seed: int) -> Study[L]:
        return self._study_of([records.header(self.question.identity(), seed)])

    def _study_of(self, history: list[records.Record]) -> Study[L]:
        problem = self.question.problem
        return Study(problem.model, problem.orient, self.question.learner, history)

    @contextlib.contextmanager
    def _session(self) -> Iterator[Study[L]]:
        if self._busy:
            raise RuntimeError("the algorithm is already running")
        study = self._study = self._study or self._new_study(draw_seed())
        began = time.monotonic()
        self._clock = self._clock or began
        self._reason, self._busy = "", True
        try:
            with interruptible(), study.journaled(self.settings.journal):
                self.question.prepare(study)
                yield study
        except BaseException as error:
            interrupted = is_interruption(error)
            self._reason = "interrupted" if interrupted else "error"
            if interrupted and not isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        finally:
            self._busy = False
            self._duration += time.monotonic() - began

    def _room(self) -> int:
        return max(self.settings.budget - self.ledger.calls, 0)

    def _next_points(self, study: Study[L], propose: bool = True) -> list[Point]:
        """The calls to make now. If there are none because the run is over, note why."""
        while True:
            points = study.outstanding(self.settings.skipping)
            self._reason = self.question.stop_reason(study.ledger, self._limit()) or ""
            if self._reason:
                return []
            if points or not propose:
                return points[: self._room()]
            # Blocks end on multiples of the block size, so that no budget cuts one in two.
            size = self.settings.block_size - study.ledger.calls % self.settings.block_size
            reclaim_interrupt()
            study.open_block(self.question.next_block(study.ledger, size))

    def _limit(self) -> str | None:
        calls, hooks = self.ledger.calls, self.hooks
        stopped = False
        if calls != self._reported:
            self._reported = calls
            if hooks.progress:
                hooks.progress(100.0 * min(calls / max(self.settings.budget, 1), 1.0))
            stopped = bool(hooks.stop and hooks.stop())
        if not self._room():
            return "budget"
        if 0.0 < self.settings.time_limit <= time.monotonic() - (self._clock or 0.0):
            return "time"
        return "callback" if stopped else None
