"""The procedure of an expectation, which follows a plan."""

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._algorithms.controls import Settings
from .._algorithms.defaults import default
from .._algorithms.display import Rows
from .._algorithms.procedure import Procedure
from .._algorithms.run_data import ExpectationData
from .._base.errors import JournalError, OutputRangeError
from .._loop.plan import Plan
from .._measure.arrays import Floats
from .._model.calls import sample
from .._problem.outputs import ExpectationProblem
from .._proof.blocks import Block
from .._proof.orthants import Bounds, Orthants
from .._proof.sweep import mean_bounds
from .._records.journal import read_journal
from .._records.ledger import Ledger
from .._records.records import Record
from .._records.study import Study

_ROUNDING = 1e-12


def share_bounds(
    problem: ExpectationProblem, inputs: Floats, values: Floats, tolerance: float
) -> Bounds:
    """Bounds on the expectation, as a share of the output's range. The `values` are oriented."""
    if not len(values):
        return 0.0, 1.0
    calls = Orthants.of(*problem.cube.corners(inputs), values, tolerance / problem.span)
    return mean_bounds(
        calls, default("MonotonicAlgorithm-MaximumBoxesNumber"), problem.cube.measure
    )


class ExpectationProcedure(Procedure[Plan]):
    problem: ExpectationProblem

    def __init__(self, problem: ExpectationProblem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self.method = "TwoStage" if len(problem.cube.axes) == 1 else "Stratified"

    @property
    def patience(self) -> tuple[int, int]:
        # With one input the points come in order, so a region without values is crossed at once.
        (at_first, later), size = super().patience, self.settings.budget
        ordered = len(self.problem.cube.axes) == 1
        return max(at_first, ordered * size // 10), max(later, ordered * size // 4)

    def identity(self) -> Record:
        self._keep_an_older_budget()
        probe = self.settings.check.values and len(self.problem.cube.axes) > 1
        return {**super().identity(), "plan": [self.method, self.settings.budget, probe]}

    def learner(self, header: Record) -> Plan:
        method, size, probe = header["problem"]["plan"]
        return Plan(self.problem.cube, method, size, probe, header["seed"])

    def prepare(self, study: Study[Plan]) -> None:
        self.problem.confirm_parameters(study.records[0]["problem"])
        if study.records[0]["problem"]["plan"] != self.identity()["plan"]:
            raise ValueError(
                "the method, the budget and the direction check fix the points of an expectation, "
                "and one of them changed since it began: restore it, or call run()"
            )

    def stop_reason(self, ledger: Ledger[Plan], limit: str | None) -> str | None:
        if fault := self._fault(ledger):
            raise fault
        return limit or ("exhausted" if ledger.learner.finished else None)

    def next_block(self, ledger: Ledger[Plan], size: int) -> Block:
        return ledger.learner.propose(size)

    def run_data(self, ledger: Ledger[Plan], account: dict[str, Any]) -> ExpectationData:
        low, span = self.problem.low, self.problem.span
        lower, upper, estimate, error = -math.inf, math.inf, math.nan, math.inf
        plan, evidence = ledger.learner, ledger.evidence()
        if not (fault := self._fault(ledger)):
            tolerance = self.settings.check.tolerance
            lower, upper = share_bounds(self.problem, evidence.inputs, evidence.values, tolerance)
            estimate, error = plan.estimate(lower, upper, self._tolerance)
        return ExpectationData(
            **account,
            rows=[(low + span * lower, low + span * upper)],
            method=plan.method,
            estimate=low + span * estimate,
            error=span * error,
            fault=str(fault or ""),
        )

    def rows(self) -> Rows:
        return [("method", self.method)]

    def state(self) -> dict[str, Any]:
        return {"method": self.method}

    def restore(self, state: dict[str, Any]) -> None:
        self.method = state["method"]

    def _keep_an_older_budget(self) -> None:
        """Version 0.3.0 gave each worker the default budget, and its journals must still open."""
        settings = self.settings
        if settings.workers and settings.default_blocks and settings.journal:
            older = settings.default_blocks * settings.workers
            with contextlib.suppress(OSError, JournalError, LookupError):
                if read_journal(settings.journal).records[0]["problem"]["plan"][1] == older:
                    settings.calls = older

    @property
    def _tolerance(self) -> float:
        """The tolerance in oriented values."""
        return self.settings.check.tolerance / self.problem.span

    def _fault(self, ledger: Ledger[Plan]) -> Exception | None:
        evidence, problem, check = ledger.evidence(), self.problem, self.settings.check
        tolerance = self._tolerance
        for row in np.flatnonzero(np.abs(evidence.values + 0.5) > 0.5 + _ROUNDING + tolerance)[:1]:
            return OutputRangeError(
                f"the model gives {evidence.outputs[row][0]} at {evidence.inputs[row].tolist()}, "
                f"outside outputRange = [{problem.low}, {problem.high}]: widen the range",
                sample(evidence.inputs[[row]], problem.names),
            )
        # An expectation has no sign to fall back on.
        scaled = replace(check, tolerance=tolerance if check.values else math.inf)
        found = ledger.contradiction(scaled, 0.0)
        return found.error(problem.model) if found else None
