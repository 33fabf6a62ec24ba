"""The procedure of a probability, a quantile or a curve: its stop rules, and what it reports."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._base.errors import ModelEvaluationError, MonotonicityError
from .._base.notices import warn
from .._directions.monotonicity import Contradiction, Evidence
from .._directions.refutation import Refutation
from .._loop.control import control_point
from .._loop.loop import Loop
from .._loop.stop import Accuracy
from .._problem.advice import condition_advice, domain_advice
from .._problem.formula_check import FormulaCheck, FormulaFault
from .._problem.problem import Problem
from .._proof.blocks import Block, Entry, Point, Stage
from .._proof.question import leading
from .._records.ledger import Ledger
from .._records.records import Record, read_evaluations
from .._records.study import Study
from .._strategies.base import Strategy
from .._strategies.guided import GuidedStrategy
from .controls import Settings
from .defaults import default
from .display import Rows
from .outage import due_control
from .procedure import Procedure
from .proofs import empty_proof
from .run_assumptions import powers_text
from .run_data import SequentialData
from .statement import (
    domain_limit,
    impossible_condition,
    many_fallbacks,
    rounded_parameter,
    small_budget,
    strategy_refusal,
)


class SequentialProcedure(Procedure[Loop]):
    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self.strategy: Strategy = GuidedStrategy()
        self.accuracy = Accuracy()
        # Inputs, outputs, and the row of the user's table.
        self.initial: list[tuple[Point, Point, int]] = []
        # The evaluations that were made under another condition.
        self._carried: list[tuple[Point, Point]] = []
        self.cap: int = default("MonotonicAlgorithm-MaximumBoxesNumber")
        # The initial sample that was last entered, and in which study.
        self._entered: tuple[object, object] = None, None
        self._formula_check = FormulaCheck()

    def ask_instead(self, problem: Problem, study: Study[Loop] | None) -> None:
        if refusal := strategy_refusal(problem, self.strategy):
            raise ValueError(refusal)
        made = study.ledger.evidence() if study else None
        pairs = (
            list(zip(map(tuple, made.inputs.tolist()), made.outputs, strict=True)) if made else []
        )
        if self.initial or self._carried or pairs:
            problem.require_same_calls(self.problem)
        # A row that the study has taken is among its evaluations, unless it was retracted.
        taken = set(read_evaluations(study.records)) if study else set()
        self.initial = [row for row in self.initial if row[:2] not in taken]
        self._carried = [pair for pair in self._carried if pair not in taken] + pairs
        self.problem = problem

    def learner(self, header: Record) -> Loop:
        proof = empty_proof(self.problem, self.cap, self.settings.check.tolerance)
        return Loop(proof, header["seed"])

    def prepare(self, study: Study[Loop]) -> None:
        self.problem.confirm_parameters(study.records[0]["problem"])
        self._formula_check.before_calls(self.problem)
        if not self.settings.check.values and not self.problem.question.signed:
            # Only signs are compared, and they have changed with the bounds.
            study.ledger.mark_checked(None)
        if self._entered[0] is not self.initial or self._entered[1] is not study:
            self._enter_initial(study)
            self._entered = self.initial, study

    def stop_reason(self, ledger: Ledger[Loop], limit: str | None) -> str | None:
        loop = ledger.learner
        found = self._contradiction(ledger)
        reached = None if found else self.accuracy.reached(loop, self.strategy)
        # The direction check ends before anything is declared proved. It also finds which input
        # is to blame when two points that differ in several contradict each other.
        unchecked = self._start_remains(ledger, walking=not found and not reached)
        if found and (found.conclusive or limit or not unchecked):
            raise found.error(self.problem.model)
        if unchecked and not limit:
            return None
        if doubt := impossible_condition(self.problem, loop.proof):
            raise ValueError(doubt)
        # With no budget for a check, an initial sample says what it can.
        if unchecked and (limit != "budget" or ledger.calls):
            reason = limit
        else:
            reason = reached or ("exhausted" if loop.exhausted else limit)
        if reason and (doubt := self._inaccuracy(loop)):
            warn(doubt)
        if reason and ledger.calls and (doubt := domain_limit(self.problem, loop.proof.bounds)):
            warn(doubt)
        if reason and (doubt := many_fallbacks(loop.fallbacks, loop.proof.turn)):
            warn(doubt)
        return reason

    def next_block(self, ledger: Ledger[Loop], size: int) -> Block:
        loop = ledger.learner
        if not ledger.calls and not ledger.open_blocks:
            self._before_first_call(loop)
        if doubt := rounded_parameter(self.problem, loop.proof.rounding):
            warn(doubt)
        if control := due_control(self, ledger):
            awaited = control in ledger.outstanding(retry=True)
            stage: Stage = "search" if ledger.streak.model_worked else "walk"
            return Block(stage, () if awaited else (Entry(control),))
        # With no call of the start left, a contradiction or an answer would have stopped the run.
        starting = any(self._start_remains(ledger, walking) for walking in (True, False))
        walking = not starting or not (
            self._contradiction(ledger) or self.accuracy.reached(loop, self.strategy)
        )
        if start := loop.begin(size, walking, self.settings.check.values):
            return start
        if loop.exhausted or not (walking or self._check_is_learning(loop)):
            # Nothing is missing but the end of the direction check.
            return Block("probe", ())
        if not (size := loop.spare(size)):
            return Block("walk", ())
        return loop.propose(size, self.strategy, self.accuracy.priorities)

    def control_point(self, ledger: Ledger[Loop]) -> Point | None:
        if self.settings.policy != "failure":
            return None
        return control_point(ledger.learner.design, len(ledger.retracted))

    def advise(self, error: ModelEvaluationError | MonotonicityError, ledger: Ledger[Loop]) -> None:
        if isinstance(error, MonotonicityError) and (advice := condition_advice(self.problem)):
            error.args = (f"{str(error).rstrip('.')}. {advice}",)
        suspects = error.inputs if isinstance(error, MonotonicityError) else self.problem.names
        points, good = np.array(error.points), ledger.evidence().inputs
        # A model that is down gives no value anywhere, so no domain would mend it.
        if ledger.streak.withdrawn and not ledger.streak.model_worked:
            return
        if suspects and (advice := domain_advice(self.problem, points, suspects, good)):
            error.args = (f"{str(error).rstrip('.')}. {advice}",)

    def bounds(self, ledger: Ledger[Loop]) -> tuple[float, float]:
        return ledger.learner.proof.bounds

    def run_data(self, ledger: Ledger[Loop], account: dict[str, Any]) -> SequentialData:
        loop, checked = ledger.learner, self.settings.check.values
        if drift := self.problem.drift():
            warn(f"this result has the calls and no bounds, because {drift}")
        contradiction = None if drift else self._contradiction(ledger)
        fault = str(contradiction.error(self.problem.model)) if contradiction else drift or ""
        contradicted = bool(fault)
        points, outputs = ledger.early()
        if points:
            loop = loop.copy()
            loop.absorb(points, ledger.values(outputs), ledger.calls)
        unmoved = loop.opening.unmoved() if checked else []
        proof, stages = loop.proof, loop.design.stages
        rows = sorted(range(len(stages)), key=lambda row: row in ledger.presumed)
        found = SequentialData(
            **account,
            rows=list(map(tuple, proof.rows.tolist())),
            steps=loop.history(ledger.calls),
            draws=proof.draws,
            estimates=loop.estimates() if contradicted else loop.conclude(self.strategy),
            stages=[stages[row] for row in rows],
            strategy=self.strategy.getClassName(),
            target=self.accuracy.target,
            exact=all(volume.exact for volume in proof.volumes),
            inaccuracy=self._inaccuracy(loop),
            check="passed" if checked else "off",
            unmoved=[self.problem.model.input_names[index] for index in unmoved],
            cap=self.cap,
            audit=proof.audit,
            coarse=list(proof.coarse),
            repeated=list(proof.repeated),
            fallbacks=loop.fallbacks,
            checking=checked and self._start_remains(ledger, walking=False),
            confidence=self.accuracy.confidence,
            cuts=proof.free_inputs,
            fault=fault,
            convexity_refuted=isinstance(contradiction, Refutation),
        )
        return found.voided(proof.question) if contradicted else found

    def rows(self) -> Rows:
        claim = [("convexity powers", powers_text(self.problem))] if self.problem.powers else []
        return [*claim, ("strategy", repr(self.strategy))]

    def state(self) -> dict[str, Any]:
        return {
            "strategy": self.strategy,
            "accuracy": asdict(self.accuracy),
            "initial": self.initial,
            "carried": self._carried,
            "cap": self.cap,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.strategy, self.initial, self.cap = state["strategy"], state["initial"], state["cap"]
        self.accuracy, self._carried = Accuracy(**state["accuracy"]), state.get("carried", [])

    def _before_first_call(self, loop: Loop) -> None:
        key, inputs = "MonotonicAlgorithm-MaximumInputsNumber", self.problem.question.dimension
        if inputs > default(key):
            raise ValueError(
                f"the model has {inputs} random inputs, and the time and memory that otmrm needs "
                f"grow too large past {default(key)}. Group the weak ones, or raise {key!r} in "
                "ot.ResourceMap"
            )
        doubt = small_budget(self.problem, self.settings.budget, self.settings.check.values)
        if doubt and not len(loop.design):
            warn(doubt)

    def _inaccuracy(self, loop: Loop) -> str | None:
        return self.problem.cube.inaccuracy(loop.proof.volumes[leading(loop.proof.rows)].scale)

    def _contradiction(
        self, ledger: Ledger[Loop], evidence: Evidence | None = None
    ) -> Contradiction | Refutation | FormulaFault | None:
        proof = ledger.learner.proof
        thresholds = proof.question.thresholds(proof.window)
        found = ledger.contradiction(self.settings.check, thresholds, evidence)
        return found or self._formula_check.fault(proof)

    def _enter_initial(self, study: Study[Loop]) -> None:
        """Record the rows that the study has never held: a retracted row does not come back."""
        ledger = study.ledger
        own = {row[:2] for row in self.initial}
        carried = enumerate((pair for pair in self._carried if pair not in own), len(self.initial))
        given = [*self.initial, *((*pair, row) for row, pair in carried)]
        known = set(read_evaluations(study.records)) if given else set()
        if new := [row for row in given if row[:2] not in known]:
            points, outputs, rows = zip(*new, strict=True)
            evidence = ledger.evidence().extended(points, ledger.values(outputs), outputs, rows)
            # Checked first, so that a faulty table never enters the journal.
            if found := self._contradiction(ledger, evidence):
                raise found.error(self.problem.model)
            threshold = ledger.learner.proof.window[0]
            study.add_initial(points, outputs, list(rows))
            if self.settings.check.values or study.ledger.learner.proof.window[0] == threshold:
                study.ledger.mark_checked(self.settings.check)

    def _start_remains(self, ledger: Ledger[Loop], walking: bool) -> bool:
        if any(block.stage != "search" for block in ledger.open_blocks):
            return True
        if not walking and self._check_is_learning(ledger.learner):
            return True
        return ledger.learner.begin(1, walking, self.settings.check.values) is not None

    def _check_is_learning(self, loop: Loop) -> bool:
        return self.settings.check.values and loop.opening.learning and not loop.exhausted
