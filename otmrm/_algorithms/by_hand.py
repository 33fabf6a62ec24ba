"""Results that the user gives, or takes back."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arguments import listed_rows
from .._base.notices import warn
from .._measure.arrays import Floats
from .._model.calls import Outcome, outcomes
from .._problem.problem import Problem
from .._proof.blocks import Point
from .._records.ledger import Ledger
from .._records.records import read_outcome
from .._records.study import Study
from .matching import Matcher


def in_order(ledger: Ledger[Any], outputs: Floats, skip: bool, asked: list[Point]) -> list[Outcome]:
    """The outcomes that outputs without their inputs stand for."""
    points = ledger.outstanding(retry=not skip)
    if not points:
        raise ValueError("no point is waiting for its output: call ask() before tell(Y)")
    asked = asked or points
    if len(outputs) not in (len(asked), len(points)):
        raise ValueError(
            f"Y has {len(outputs)} rows, but {len(asked)} points were asked. To give some of "
            "them only, call tell(X, Y)"
        )
    answered = asked if len(outputs) == len(asked) else points
    return [replace(outcome, told=True) for outcome in outcomes(answered, outputs)]


def sort_rows(
    problem: Problem, ledger: Ledger[Any], inputs: Floats, outputs: Floats
) -> tuple[list[Outcome], dict[int, Outcome]]:
    """The answers to asked points, and the other rows that are new, by their numbers."""
    rows = outcomes(list(map(tuple, inputs.tolist())), outputs)
    asked, evidence = ledger.outstanding(retry=True), ledger.evidence()
    known = dict(zip(map(tuple, evidence.inputs.tolist()), evidence.outputs, strict=True))
    failed = {failure.inputs for failure in ledger.failures}

    def is_repeat(row: Outcome) -> bool:
        repeated = known.get(row.point) == row.outputs if row.outputs else row.point in failed
        return repeated and row.point not in asked

    # A file of results is often told again as it grows. Its old rows answer nothing, unless
    # they come alone: rounding may have made a new point equal to an old one.
    numbers = [number for number, row in enumerate(rows) if not is_repeat(row)]
    if not numbers and len(rows) <= len(asked):
        numbers = list(range(len(rows)))
    table = np.array(asked).reshape(-1, inputs.shape[1])
    pairs = {numbers[row]: at for row, at in Matcher(problem).pairs(inputs[numbers], table).items()}

    answers, others = [], {}
    for number in sorted(numbers, key=lambda number: number not in pairs):
        row = rows[number]
        if row.outputs and known.get(row.point, row.outputs) != row.outputs:
            where = problem.model.describe(row.point)
            raise ValueError(
                f"row {number} (from 0) gives {list(row.outputs)} at {where}, which already has "
                f"the value {list(known[row.point])}. Nothing was recorded. If the earlier value "
                "is the wrong one, withdraw it with retract(X) first"
            )
        if number in pairs:
            point = asked[pairs[number]]
            moved = None if point == row.point else row.point
            answers.append(replace(row, point=point, moved=moved, told=True))
        elif not is_repeat(row):
            others[number] = row
        if row.outputs:
            known[row.point] = row.outputs
    return answers, others


def add_others(problem: Problem, study: Study[Any], others: dict[int, Outcome]) -> None:
    """Record the rows that were not asked for as existing runs."""
    if not others:
        return
    supported = problem.whole.supports(np.array([row.point for row in others.values()]))
    usable = {
        number: (row.point, row.outputs)
        for (number, row), inside in zip(others.items(), supported, strict=True)
        if inside.all() and row.outputs
    }
    notes = []
    if usable:
        study.add_existing(*map(list, zip(*usable.values(), strict=True)))
        notes.append(
            f"{listed_rows(list(usable))} of X matched no asked point, and will count as "
            "existing runs, outside the budget. If they were asked for, write the inputs with "
            "more digits"
        )
    if unusable := sorted(others.keys() - usable.keys()):
        notes.append(
            f"{listed_rows(unusable)} of X matched no asked point, and will be left out: no "
            "value, or outside the support of the inputs"
        )
    warn(". Also, ".join(notes), UserWarning)


def retractable(problem: Problem, study: Study[Any], inputs: Floats) -> list[Point]:
    """The inputs, as recorded, of the evaluations that the rows stand for."""
    ledger = study.ledger
    held = [*map(tuple, ledger.evidence().inputs.tolist())]
    held += [failure.inputs for failure in ledger.failures if failure.told]
    recorded = {point: point for point in held}
    for outcome in (read_outcome(record) for record in study.records if "asked" in record):
        if outcome.inputs in recorded:
            recorded.setdefault(outcome.point, outcome.inputs)
    rows = list(map(tuple, inputs.tolist()))
    found, matcher, table = [], Matcher(problem), np.array(held).reshape(-1, inputs.shape[1])
    for number, row in enumerate(rows):
        if row in recorded:
            found.append(recorded[row])
        elif pair := matcher.pairs(inputs[[number]], table):
            found.append(held[pair[0]])
        else:
            raise ValueError(
                f"row {number} (from 0) of X, {problem.model.describe(row)}, is not among the "
                "evaluations. Nothing was withdrawn"
            )
    return list(dict.fromkeys(found))
