"""What every result offers: bounds, an estimate, and the calls behind them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NoReturn

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from .._base.arguments import count
from .._base.versions import set_if_known
from .._compat.results import upgraded_findings
from .._measure.arrays import Floats
from .._model.calls import sample
from .._problem.problem import Problem
from .._proof.orthants import Bounds
from .._report.contents import Exhibit, Figure, Report, Rows, Statement, Table
from .checking import full_check
from .input_tables import brief_inputs, input_exhibits, run_calls
from .provenance import brief_record, full_record, repeating_the_run
from .reported import Reported
from .run_data import RunData
from .storage import Stored
from .verdict import repeating_the_check, verdict

_UNFINISHED = (
    "The run had not reached its end when this result was taken. The guarantees hold at any moment "
    "of a run, and more calls would narrow the figures."
)


class Result(Stored, Reported):
    _problem: Problem
    _found: RunData
    _found_class: ClassVar[type[RunData]]

    def __init__(self, problem: Problem, found: RunData) -> None:
        self._problem, self._found = problem, found
        self._construct_base()
        base = self._native
        base.setBlockSize(self, found.block_size)
        base.setOuterSampling(self, math.ceil(found.calls / found.block_size))
        set_if_known(base, self, "TimeDuration", found.duration)

    def _construct_base(self) -> None:
        self._native.__init__(self)

    def getLowerBound(self) -> Any:
        """Return the lower bound, which is certain if the model is monotone."""
        return self._shaped([lower for lower, _ in self._found.rows])

    def getUpperBound(self) -> Any:
        """Return the upper bound, which is certain if the model is monotone."""
        return self._shaped([upper for _, upper in self._found.rows])

    def getBounds(self) -> ot.Interval:
        """Return both certain bounds."""
        return self._interval_of(self._found.rows)

    def getOutsideProbability(self) -> float:
        """Return the mass outside the monotonicity domain, rounded up; 0 if there is none.

        The upper bounds on a probability count it as failed. The lower ones, and the estimates,
        count it as safe.
        """
        return self._problem.cube.measure.outside

    def checkBounds(self, size: int = 1_000_000) -> ot.TestResult:
        """Check the statements of this result with the independent checker, and no model call.

        It recomputes that the calls agree with the directions, each label of the audit, and the
        interval. It tests the certain bounds, at a risk of 1e-9, on `size` points that OpenTURNS
        draws from the input distribution, and on an importance sample where they are too rare for
        that. It is the check of `CheckJournal`, on the result's own records: see :doc:`/checking`.

        Returns
        -------
        openturns.TestResult
            Its binary quality measure is True if nothing disagrees. Printed, it lists each
            statement, what the checker found, and how. Its attribute ``findings`` holds the same.
        """
        return full_check(self._problem, self._found, count(size, "size", least=1))

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of every evaluation that gave a value, the initial sample's too."""
        return sample(self._found.inputs[self._found.valued], self._problem.model.input_names)

    def getOutputSample(self) -> ot.Sample:
        """Return the model's outputs at the points of `getInputSample`."""
        return sample(self._found.outputs[self._found.valued], self._problem.model.output_names)

    def getCallsNumber(self) -> int:
        """Return the number of model calls: even without a value, but not the initial sample."""
        return self._found.calls

    def getFailedEvaluationsNumber(self) -> int:
        """Return the number of calls that gave no value, whatever the policy."""
        return len(self._found.unvalued)

    def getFailedEvaluationsSample(self) -> ot.Sample:
        """Return the inputs of the calls that gave no value, whatever the policy."""
        return sample(self._found.unvalued, self._problem.model.input_names)

    def getTimeDuration(self) -> float:
        """Return the time that the run took, in seconds."""
        return self._found.duration

    def getStopReason(self) -> str:
        """Return why the run ended.

        One of "budget", "coefficientOfVariation", "standardDeviation", "time", "boundsWidth",
        "intervalWidth", "target", "callback", "exhausted" (no call can narrow the bounds),
        "interrupted" and "error". It is empty while the run has not ended, as between `ask` and
        `tell`.
        """
        return self._found.reason

    def _read_only(self, value: Any) -> NoReturn:
        """Not available: a result is read-only."""
        raise NotImplementedError("a result is read-only: its figures must agree with its bounds")

    setBlockSize = setOuterSampling = setTimeDuration = _read_only

    def _shaped(self, figures: Sequence[float]) -> Any:
        """What a getter returns, from one figure for each event of the question."""
        return float(figures[0])

    def _interval_of(self, rows: Floats | Sequence[Bounds]) -> ot.Interval:
        return interval(*np.array(rows)[self._problem.row_order].T)

    @cached_property
    def _outputs(self) -> Floats:
        return np.array(self._found.outputs).reshape(-1, len(self._problem.model.output_names))

    def _statement(self) -> Statement:
        raise NotImplementedError

    def _figures(self) -> list[Figure]:
        """The graphs of the report."""
        return []

    def _explanations(self) -> list[Exhibit]:
        """The tables of the report that carry no guarantee."""
        return []

    def _layout(self) -> tuple[Rows, Table, list[str]]:
        said = self._statement()
        rows = [("question", said.question), *said.guaranteed, *said.estimates, *said.run]
        rows += [*brief_inputs(self._problem), *brief_record(self._found)]
        assumed = (note for each in said.assumptions for note in each.notes)
        notes = [*said.notes, *said.advice, *assumed]
        table = said.table(lambda column: column.in_summary)
        return rows, table, [said.refusal] if said.refusal else notes

    def _report(self) -> Report:
        problem, found, said = self._problem, self._found, self._statement()
        if said.refusal:
            new = found.fault not in said.refusal
            notes = [f"The run reported: {found.fault}."] if new else []
            said = replace(said, estimates=[], notes=notes)
        elif found.reason in ("", "interrupted", "error"):
            said = replace(said, notes=[_UNFINISHED, *said.notes])
        return Report(
            said,
            inputs=input_exhibits(problem, found),
            figures=self._figures(),
            explanations=[] if said.refusal else self._explanations(),
            verdict=verdict(problem, found, self.checkBounds),
            record=full_record(found),
            recipes=[*repeating_the_check(problem, found), *repeating_the_run(found)],
            calls=run_calls(problem, found),
        )

    def _call_rows(self) -> Rows:
        found = self._found
        calls = str(found.calls)
        if found.unvalued:
            calls += f", of which {len(found.unvalued)} gave no value"
        causes = []
        if found.cause:
            causes = [("commonest reason", "{} ({} of them)".format(*found.cause))]
        return [("model calls", calls), *causes, ("stop reason", found.reason or "not ended")]

    def _state(self) -> dict[str, Any]:
        return {"name": self.getName(), "findings": self._found.to_state()}

    def _restore(self, problem: Problem, state: dict[str, Any]) -> None:
        found = self._found_class.from_state(upgraded_findings(state["findings"]))
        Result.__init__(self, problem, found)
        self.setName(state["name"])


def interval(lower: ArrayLike, upper: ArrayLike) -> ot.Interval:
    """From two numbers, or two sequences of them. An infinite end is flagged as not finite."""
    ends = np.reshape([lower, upper], (2, -1))
    return ot.Interval(*ends.tolist(), *np.isfinite(ends).tolist())
