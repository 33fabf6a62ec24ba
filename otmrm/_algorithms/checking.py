"""Hand what a run states to the independent checker, and withdraw it if the checker disagrees."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from .._base.notices import warn
from .._checker.calls import GivenFormulas
from .._checker.check import check
from .._checker.verdict import CheckResult
from .._model.grey_box import Split
from .._problem.problem import Problem
from .._proof import audit_bets, term_bets
from .._proof.guarantee import event_bounds, guaranteed_bounds
from .._records.records import Record, initial_record
from .run_data import A, RunData, SequentialData

REFUTED = (
    "The independent checker disagrees with what this run found, so every claim is withdrawn. The "
    "calls remain good, and checkBounds() lists what disagrees. If the summary or a warning names "
    "a law that was scanned or measured, write that law from trusted parts, or move its function "
    "into the model, and give the calls to setInitialSample. Otherwise please report this as a "
    "fault of otmrm, with the journal."
)
# The risk of each end: in the 95% interval, and in the one-sided statement at 95%.
_RISKS = 0.025, 0.05
# The check that ends a run takes this share of the run's time, and at most so many seconds.
_QUICK_SHARE, _QUICK_SECONDS = 0.03, 2.0
# It draws at most so many points. A law that was scanned or measured is always given time for them.
_QUICK_SIZE = 100_000


def statement_record(problem: Problem, found: RunData, risks: Sequence[float] = _RISKS) -> Record:
    """The figures of a run, and what a checker needs beside its records: see doc/journal.rst."""
    record: Record = {
        "type": "statement",
        "versions": found.versions,
        "tolerance": found.tolerance,
        "domain": problem.domain_record(),
        "presumed": found.inputs[len(found.inputs) - found.presumed :],
        "bounds": np.array(found.rows),
    }
    if not isinstance(found, SequentialData):
        return record
    record |= {"monotoneValues": found.check != "off"}
    record |= problem.ways_record(found.inputs, found.outputs, found.tolerance)
    record |= {"eventBounds": np.array(found.steps[-1].rows)} if problem.given else {}
    record |= {"cuts": np.array(found.cuts)} if found.cuts else {}
    record |= _convexity_record(problem, found)
    if found.claims_nothing or not found.records:
        return record
    question, grounds, audit = problem.question, found.grounds(), found.audit
    estimates = [each.value for each in found.estimates]
    points = audit.points if audit.rounds else np.empty(0)
    return record | {
        "intervals": [
            {"risk": risk, "ends": guaranteed_bounds(question, grounds, risk, estimates)}
            | (
                {"eventEnds": event_bounds(question, grounds, risk)}
                if question.denominators
                else {}
            )
            for risk in risks
        ],
        "labels": {
            "inputs": problem.cube.physical(points) if len(points) else [],
            "least": audit.ranges[0],
            "most": audit.ranges[1],
            "terms": grounds.draws.values,
        },
        "bettors": audit_bets.bettors() | term_bets.bettors(),
        "outside": question.measure.outside,
        "sampled": question.measure.sampled,
    }


def full_check(problem: Problem, found: RunData, size: int) -> CheckResult:
    """The verdict on what a result states, or on what it stated before the checker disagreed."""
    if found.refuted or not found.claims_nothing:
        problem.require_same_formulas()
    stated = replace(found, rows=found.refuted or found.rows)
    return _verdict(problem, found, found.withdrawn or statement_record(problem, stated), size)


def objection(problem: Problem, found: RunData, duration: float) -> tuple[int, Record | None]:
    """The size of the quick check's sample, and the run's statement if the check disagrees.

    `duration` is the time that the run has taken since it was last checked.
    """
    if found.claims_nothing:
        return 0, None
    seconds = _QUICK_SECONDS if problem.caveats else min(_QUICK_SHARE * duration, _QUICK_SECONDS)
    try:
        statement = statement_record(problem, found, _RISKS[1:])
        verdict = _verdict(problem, found, statement, _QUICK_SIZE, seconds)
    # A fault of the checker must not keep the user from the result and its calls.
    except Exception as error:
        warn(f"the independent checker could not run, so this result is unchecked: {error!r}")
        return 0, None
    size = int(verdict.getStatistic()) * bool(problem.caveats)
    return size, None if verdict.getBinaryQualityMeasure() else statement


def confirmed(problem: Problem, found: A, checked: int, refuted: Record | None) -> A:
    """The findings, given the `objection` to them. If there is one, they are withdrawn."""
    found = replace(found, checked=checked)
    if refuted is None:
        return found
    warn(REFUTED)
    voided = found.voided(problem.question)
    return replace(voided, refuted=found.rows, withdrawn=refuted, reason="error")


def confirmed_bounds(problem: Problem, found: A) -> A:
    """As `confirmed`, for certain bounds that a result has computed in another problem."""
    found = replace(found, records=[], withdrawn=None)
    if isinstance(found, SequentialData):
        found = replace(found, check="off")
    return confirmed(problem, found, *objection(problem, found, math.inf if found.refuted else 0.0))


def given_formulas(split: Split | None, parameters: Any = None) -> GivenFormulas | None:
    """The user's own formulas of a grey box, set back to a run's `parameters` if need be."""
    if split is None:
        return None
    parts = split.formulas
    for index, then in enumerate(parameters or ()):
        if list(map(float, then)) != list(parts[index].function.getParameter()):
            parts[index] = replace(parts[index], function=ot.Function(parts[index].function))
            parts[index].function.setParameter(list(map(float, then)))
    first, *others = (
        GivenFormulas(
            each.before.function if each.before else None,
            [(part.function, part.outputs or [0]) for part in each.afters],
        )
        for each in split.with_formulas(iter(parts)).margins
    )
    return first._replace(others=others)


def _convexity_record(problem: Problem, found: RunData) -> Record:
    """The claim of convexity, and those of the blocks that it implies."""
    if not (claim := problem.convexity):
        return {}
    outputs = np.reshape(found.outputs[found.valued], (-1, len(problem.model.output_names)))
    calls = found.inputs[found.valued], problem.call_values(outputs)
    earlier = dict.fromkeys(tuple(each["powers"]) for each in found.records if "powers" in each)
    implied = [list(x) for x in earlier if x != claim.powers and claim.implies(x, *calls)]
    return {"powers": list(claim.powers), "impliedPowers": implied}


def _verdict(
    problem: Problem, found: RunData, statement: Record, size: int, seconds: float = math.inf
) -> CheckResult:
    # A result that an earlier release stored has its calls, and no records.
    records = found.records or [
        {"problem": problem.identity()},
        initial_record(found.inputs[found.valued].tolist(), found.outputs[found.valued], []),
        *({"type": "error", "x": x} for x in statement["presumed"]),
    ]
    parameters = records[0].get("givenParameters") or records[0]["problem"].get("modelParameters")
    formulas = given_formulas(problem.split, parameters)
    return check([*records, statement], problem.distribution, formulas, size, seconds)
