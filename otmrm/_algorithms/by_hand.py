"""Results that the user gives, or takes back."""

from collections import Counter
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
    evaluations = list(zip(map(tuple, evidence.inputs.tolist()), evidence.outputs, strict=True))
    known = dict(evaluations)
    recorded: Counter[tuple[Point, Point | None]] = Counter(evaluations)
    recorded.update((call.inputs, None) for call in ledger.unvalued)

    # A file of results is often told again as it grows, and its old rows answer nothing. But
    # rounding may have made a new point equal to an old one: the file then has that row once
    # more, or has nothing new at all.
    waited, unseen, numbers = set(asked), Counter(recorded), []
    for number, row in enumerate(rows):
        unseen[row.point, row.outputs] -= 1
        if unseen[row.point, row.outputs] < 0 or row.point in waited:
            numbers.append(number)
    # A run that was made again has two rows, of which the one with a value is the answer.
    valued = {row.point for row in rows if row.outputs}
    numbers = [n for n in numbers if rows[n].outputs or rows[n].point not in valued]
    matcher, table = Matcher(problem), np.array(asked).reshape(-1, inputs.shape[1])
    pairs = {numbers[row]: at for row, at in matcher.pairs(inputs[numbers], table).items()}
    if not pairs:
        pairs = matcher.pairs(inputs, table, strictly=len(rows) > len(asked))
    repeats = [n for n in numbers if (rows[n].point, rows[n].outputs) in recorded]
    if repeats and asked and not pairs:
        warn(
            f"no asked point was answered, and X repeats earlier inputs in {listed_rows(repeats)}. "
            "If those were asked for, write the inputs with more digits",
            UserWarning,
        )

    answers, others = [], {}
    for number in [*sorted(pairs), *(number for number in numbers if number not in pairs)]:
        row = rows[number]
        repeated = (row.point, row.outputs) in recorded
        if row.outputs and not repeated and row.point in known:
            _check_agreement(problem, ledger, number, row, known[row.point])
        if number in pairs:
            point = asked[pairs[number]]
            moved = None if point == row.point else row.point
            answers.append(replace(row, point=point, moved=moved, told=True))
        elif not repeated:
            others[number] = row
        if row.outputs:
            known[row.point] = row.outputs
            recorded[row.point, row.outputs] += 1
    return answers, others


def _check_agreement(
    problem: Problem, ledger: Ledger[Any], number: int, row: Outcome, earlier: Point
) -> None:
    """A noisy model may give two values at one point, within the tolerance."""
    assert row.outputs
    new, old = ledger.values([row.outputs, earlier])
    if not (ledger.tolerance and np.abs(np.subtract(new, old)).max() <= ledger.tolerance):
        raise ValueError(
            f"row {number} (from 0) gives {list(row.outputs)} at "
            f"{problem.model.describe(row.point)}, which already has the value {list(earlier)}. "
            "Nothing was recorded. If the earlier value is the wrong one, withdraw it with "
            "retract(X) first. If two points were rounded to one, write them with more digits"
        )


def add_others(problem: Problem, study: Study[Any], others: dict[int, Outcome]) -> None:
    """Record the rows that were not asked for as existing runs."""
    if not others:
        return
    supported = problem.supports(np.array([row.point for row in others.values()]))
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


def retractable(
    problem: Problem, study: Study[Any], inputs: Floats
) -> tuple[list[Point], list[Point]]:
    """The inputs, as recorded, of the calls that the rows stand for: with a value, and without."""
    ledger = study.ledger
    evaluated = dict.fromkeys(map(tuple, ledger.evidence().inputs.tolist()))
    held = [*evaluated, *(call.inputs for call in ledger.unvalued + ledger.streak.withdrawn)]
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
                "evaluations, nor the calls without a value. Nothing was withdrawn"
            )
    found = list(dict.fromkeys(found))
    return [x for x in found if x in evaluated], [x for x in found if x not in evaluated]
