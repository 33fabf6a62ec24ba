"""Running an algorithm: by itself, or by ask and tell."""

import contextlib
import os
import pickle
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import openturns as ot

from .._evaluation import records
from .._evaluation.errors import JournalError
from .._evaluation.interrupts import interruptible, is_interruption, reclaim_interrupt
from .._evaluation.journal import read_journal
from .._evaluation.model import outcomes, sample
from .._evaluation.monotonicity import Check, Contradiction, Evidence
from .._evaluation.study import Study
from .._loop.blocks import Block, Point
from .._problem.inputs import as_table
from .._problem.problem import Problem
from .controls import INHERITED, Controls, Hooks, Settings
from .defaults import draw_seed
from .display import Rows, progress_bar


class Algorithm(Controls):
    """Drives a study. Subclasses say what to call next, when to stop, and what comes of it."""

    _problem: Problem
    _study: Study[Any] | None
    _reason: str
    _duration: float
    _clock: float | None

    def _build(self, problem: Problem) -> None:
        """Construct the OpenTURNS base, then every attribute."""
        self._problem = problem
        self._reset_controls()
        self._forget()

    def _make_learner(self, header: records.Record) -> Any:
        raise NotImplementedError

    def _stop_reason(self, limit: str | None) -> str | None:
        """Why to stop now, given the `limit` met, if any. Raises on a contradiction."""
        raise NotImplementedError

    def _next_block(self, size: int) -> Block:
        raise NotImplementedError

    def _make_result(self) -> Any:
        raise NotImplementedError

    def _current_bounds(self) -> tuple[float, float] | None:
        """The bounds for the progress bar, if they are at hand."""
        return None

    def _prepare(self) -> None:
        """Add to the study what the settings bring, before any call."""

    def _check(self) -> Check:
        """The check, with its tolerance in oriented values."""
        return self._settings.check

    def _identity(self) -> records.Record:
        return self._problem.identity()

    def run(self) -> None:
        """Start afresh, from the journal and the initial sample if any, and run to a limit.

        Raises
        ------
        MonotonicityError
            If two evaluations contradict the directions.
        ModelEvaluationError
            If the model gives no value, under the "stop" policy.
        JournalError
            If the journal cannot be used.
        """
        earlier = self._study, self._reason, self._duration
        self._forget()
        try:
            self.resume()
        finally:
            # A run that could not even begin must not cost the calls of the one before.
            if self._reason == "error" and self._study and len(self._study.records) == 1:
                self._study, self._reason, self._duration = earlier

    def resume(self) -> None:
        """Go on from where the run ended, up to the present limits.

        The time limit counts from this call.
        """
        self._clock = None
        with (
            self._session() as study,
            progress_bar(self._budget, "call", self.getShowProgress()) as show,
        ):
            self._reported = study.ledger.calls
            while points := self._next_points():
                study.evaluate(points, self._hooks.executor, self._skipping)
                show(study.ledger.calls, self._current_bounds())

    def ask(self) -> ot.Sample:
        """Return the points to evaluate next; none once a limit is met.

        Asking again before `tell` gives the same points.
        """
        with self._session():
            self._reported = 0
            return sample(self._next_points(), self._problem.names)

    def tell(self, Y: Any) -> None:
        """Give the outputs at the points of the last `ask`, in their order.

        With a journal, `ask` may have been called by another process.

        Parameters
        ----------
        Y : 2-d sequence of float
            One row for each point, NaN where the model failed.
        """
        outputs = as_table(Y, len(self._problem.model.output_names), "Y")
        with self._session() as study:
            points = study.ledger.outstanding(retry=not self._skipping)
            if not points:
                raise ValueError("no point is waiting for its output: call ask() before tell(Y)")
            asked = points[: self._room()] or points
            if len(outputs) not in (len(asked), len(points)):
                raise ValueError(f"Y has {len(outputs)} rows, but {len(asked)} points were asked")
            study.tell(outcomes(points[: len(outputs)], outputs), self._skipping)
            self._next_points(propose=False)

    def getResult(self) -> Any:
        """Return the result so far, also after an error or Ctrl-C."""
        path = self._settings.journal
        if path and not self._busy and os.path.exists(path):
            try:
                self._read(path)
            except JournalError:
                # The calls in memory must stay within reach, whatever is in the file.
                if self._study is None or len(self._study.records) == 1:
                    raise
        if self._study is None:
            raise RuntimeError("there is no result yet: call run(), or ask() and tell()")
        return self._make_result()

    def _read(self, path: str) -> None:
        """Take in what other processes have added to the journal."""
        if written := read_journal(path):
            self._study = self._study or self._new_study(written[0]["seed"])
            self._study.catch_up(written, path)
            self._reason = self._reason or ("" if self._room() else "budget")

    def _forget(self) -> None:
        self._study = None
        self._reason = ""
        self._duration = 0.0
        self._clock = None
        self._busy = False
        # How many evaluations were found consistent, and how many calls the callbacks know of.
        self._checked = 0
        self._reported = 0

    def _new_study(self, seed: int) -> Study[Any]:
        return self._study_of([records.header(self._identity(), seed)])

    def _study_of(self, history: list[records.Record]) -> Study[Any]:
        return Study(self._problem.model, self._problem.orient, self._make_learner, history)

    @property
    def _active(self) -> Study[Any]:
        assert self._study is not None
        return self._study

    @property
    def _skipping(self) -> bool:
        return self._settings.policy == "skip"

    @contextlib.contextmanager
    def _session(self) -> Iterator[Study[Any]]:
        if self._busy:
            raise RuntimeError("the algorithm is already running")
        study = self._study = self._study or self._new_study(draw_seed())
        began = time.monotonic()
        self._clock = self._clock or began
        self._reason, self._checked, self._busy = "", 0, True
        try:
            with interruptible(), study.journaled(self._settings.journal):
                self._prepare()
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
        return max(self._budget - self._active.ledger.calls, 0)

    def _next_points(self, propose: bool = True) -> list[Point]:
        """The calls to make now. If there are none because the run is over, note why."""
        study = self._active
        while True:
            points = study.outstanding(self._skipping)
            self._reason = self._stop_reason(self._limit()) or ""
            if self._reason:
                return []
            if points or not propose:
                return points[: self._room()]
            # Blocks end on multiples of the block size, so that no budget cuts one in two.
            size = self.getBlockSize() - study.ledger.calls % self.getBlockSize()
            reclaim_interrupt()
            study.open_block(self._next_block(size))

    def _limit(self) -> str | None:
        calls, hooks = self._active.ledger.calls, self._hooks
        stopped = False
        if calls != self._reported:
            self._reported = calls
            if hooks.progress:
                hooks.progress(100.0 * min(calls / max(self._budget, 1), 1.0))
            stopped = bool(hooks.stop and hooks.stop())
        if not self._room():
            return "budget"
        if 0.0 < self.getMaximumTimeDuration() <= time.monotonic() - (self._clock or 0.0):
            return "time"
        return "callback" if stopped else None

    def _contradiction(
        self, threshold: float, evidence: Evidence | None = None
    ) -> Contradiction | None:
        """A contradiction among the evaluations, or among other `evidence` that extends them."""
        ledger = self._active.ledger
        evidence = evidence or ledger.evidence()
        signs = self._problem.cube.signs
        found = self._check().find(evidence, signs, threshold, self._checked)
        if found is None:
            self._checked = len(ledger.outputs)
        return found

    def _account(self) -> dict[str, Any]:
        """What every result says of the calls."""
        ledger = self._active.ledger
        evidence = ledger.evidence()
        return {
            "inputs": evidence.inputs,
            "outputs": list(evidence.outputs),
            "failures": [failure.point for failure in ledger.failures],
            "skipped": ledger.skipped,
            "calls": ledger.calls,
            "reason": self._reason,
            "duration": self._duration,
            "block_size": self.getBlockSize(),
        }

    def _summary(self) -> tuple[Rows, list[str]]:
        pairs = zip(self._problem.names, self._problem.directions, strict=True)
        rows = [
            ("question", self._problem.question),
            ("directions", ", ".join(f"{name} {sign:+.0f}" for name, sign in pairs)),
            ("budget", f"{self._budget} calls, in blocks of {self.getBlockSize()}"),
        ]
        if self._settings.journal:
            rows.append(("journal", self._settings.journal))
        return rows, []

    def _state(self) -> dict[str, Any]:
        return {
            "inherited": {name: getattr(self, "get" + name)() for name in INHERITED},
            "settings": asdict(self._settings),
            "records": self._study.records if self._study else None,
            "reason": self._reason,
            "duration": self._duration,
        }

    def _restore(self, problem: Problem, state: dict[str, Any]) -> None:
        self._build(problem)
        for name, value in state["inherited"].items():
            getattr(self._native, "set" + name)(self, value)
        settings = state["settings"]
        self._settings = Settings(**{**settings, "check": Check(**settings["check"])})
        self._hooks = Hooks(**state.get("callbacks", {}))
        self._study = state["records"] and self._study_of(state["records"])
        self._reason, self._duration = state["reason"], state["duration"]

    def __getstate__(self) -> dict[str, Any]:
        callbacks = {"stop": self._hooks.stop, "progress": self._hooks.progress}
        for name, callback in list(callbacks.items()):
            try:
                pickle.dumps(callback)
            except Exception:
                del callbacks[name]
                warnings.warn(
                    f"the {name} callback cannot be pickled, and is left out", stacklevel=2
                )
        return {**super().__getstate__(), "callbacks": callbacks}

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = super().__deepcopy__(memo)
        twin._hooks = replace(self._hooks)
        return twin
