"""The checker's verdict in a report, and the lines with which a reviewer repeats the check.

Whatever the user has named enters those lines through `repr`, and so only as a string.
"""

import os
import pprint
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._checker.verdict import NOT_CHECKED, CheckResult, Finding
from .._model.events import OPERATORS, Comparison, System
from .._problem.curves import CurveProblem
from .._problem.problem import EventProblem, Problem
from .._report.contents import Recipe, Verdict
from .defaults import default
from .run_data import JournalDigest, RunData

# With more inputs than this, the checker's sample shrinks so that it takes about the same time.
_FULLY_SAMPLED_INPUTS = 10
# A printed page has room for this many characters of a line of Python.
_LINE = 88


def verdict(problem: Problem, found: RunData, check: Callable[[int], CheckResult]) -> Verdict:
    try:
        test = check(_size(problem))
    # A fault of the checker, or formulas that have changed, must not cost the user the report.
    except Exception as error:
        return Verdict(None, "The checker could not run.", f"It raised {error!r}.")
    unchecked = sum(finding.method == NOT_CHECKED for finding in test.findings)
    checked, wrong = len(test.findings) - unchecked, sum(not x.agrees for x in test.findings)
    text = f"The independent checker agrees with all {checked} statements that it checked"
    if wrong:
        text = f"The independent checker disagrees with {wrong} of {checked} statements"
    elif found.claims_nothing:
        text = f"The result claims nothing, and the checker finds no fault in {checked} statements"
    detail = (
        "The checker is a second implementation, which shares no code with the rest of otmrm and "
        f"makes no model call. This is its verdict at the time of writing. {test.getTestType()}."
    )
    table = [("statement", "the checker found", "how", "verdict"), *map(_row, test.findings)]
    return Verdict(
        not wrong, f"{text}, and names {unchecked} that it did not check.", detail, table
    )


def repeating_the_check(problem: Problem, found: RunData) -> Iterator[Recipe]:
    if not found.journal:
        yield Recipe(
            "There is no journal to check. To repeat the check, ask the author for the result "
            "itself, and run this. It makes no model call.",
            f"print(result.checkBounds({_size(problem)}))",
        )
        return
    own, lines = _stand_in(problem)
    text = (
        f"To repeat the check, first write {own} yourself, from your own sources and with the "
        "inputs in the order of their table. Then run this in the folder of the journal. The slow "
        "model is never called, so a stand-in takes its place."
    )
    stated = np.array(found.journal["bounds"], dtype=float)
    if not np.array_equal(stated, found.refuted or found.rows):
        text += (
            " The journal does not end by stating this result's figures, so compare what the "
            "checker finds with this report yourself."
        )
    given = "condition=condition, " if problem.given else ""
    last = f"print(otmrm.CheckJournal(journal, event, {given}size={_size(problem)}))"
    yield Recipe(text, "\n".join([*_opening(found.journal), *lines, last]))


def _row(finding: Finding) -> tuple[str, ...]:
    word = "" if finding.method == NOT_CHECKED else "agrees" if finding.agrees else "DISAGREES"
    return finding.statement, finding.found, finding.method, word


def _size(problem: Problem) -> int:
    size = default("MonotonicAlgorithm-ReportCheckSize")
    return max(min(size, size * _FULLY_SAMPLED_INPUTS // len(problem.names)), 1)


def _opening(journal: JournalDigest) -> list[str]:
    return [
        "import hashlib, pathlib",
        "import openturns as ot, otmrm",
        f"journal = pathlib.Path({os.path.basename(journal['path'])!r})",
        f"digest = {journal['sha256']!r}",
        "assert hashlib.sha256(journal.read_bytes()).hexdigest() == digest, 'another file'",
    ]


def _stand_in(problem: Problem) -> tuple[str, list[str]]:
    """The variables that the reviewer is to define, and the lines that make `event` from them."""
    own, lines = "the variable distribution", [_idle("model", len(problem.names), 1)]
    if split := problem.split:
        if len(split.afters) > 1 or split.afters[0].outputs or split.others:
            own = "variables event and condition" if problem.given else "variable event"
            return f"the {own}, on a GreyBoxFunction with any code of the same names,", []
        formulas = ["after", "before"] if split.before else ["after"]
        own = f"the variables {' and '.join([', '.join(formulas), 'distribution'])}"
        ways = dict(zip(split.output_names, split.directions.astype(int).tolist(), strict=True))
        lines = [
            _idle("code", len(split.code_names), len(ways)),
            _assignment("names", [*split.code_names, *ways]),
            "code.setDescription(names)",
            _assignment("directions", ways),
            f"model = otmrm.GreyBoxFunction(code, directions, {', '.join(formulas)})",
        ]
    output = "ot.CompositeRandomVector(model, ot.RandomVector(distribution))"
    if not isinstance(problem, EventProblem):
        return own, [*lines, f"event = {output}"]
    event = _event(problem.condition)
    if isinstance(problem, CurveProblem) and len(problem.states) > 1:
        event = (
            "[" + "".join(f"\n    {_event(each)}," for each in problem.states.conditions) + "\n]"
        )
    lines += [f"output = {output}", f"event = {event}"]
    if problem.given:
        parts = tuple(margin.event for margin in problem.given.margins)
        observed = parts[0] if len(parts) == 1 else System("intersection", parts)
        lines.append(f"condition = {_event(observed)}")
    return own, lines


def _idle(variable: str, inputs: int, outputs: int) -> str:
    return f"{variable} = ot.PythonFunction({inputs}, {outputs}, lambda x: {[0.0] * outputs})"


def _assignment(variable: str, value: Any) -> str:
    text = pprint.pformat(value, width=_LINE - len(variable) - 3, compact=True, sort_dicts=False)
    return f"{variable} = " + text.replace("\n", "\n" + " " * (len(variable) + 3))


def _event(condition: Comparison | System) -> str:
    if isinstance(condition, System):
        parts = "".join(f"\n    {_event(part)}," for part in condition.parts)
        return f"ot.{condition.kind.capitalize()}Event([{parts}\n])"
    (operator,) = (name for name, sign in OPERATORS.items() if sign == condition.operator)
    return f"ot.ThresholdEvent(output, ot.{operator}(), {condition.threshold!r})"
