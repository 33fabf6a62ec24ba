"""What the result of a design value states, for its summary and its report."""

import math
from collections.abc import Callable, Iterator

from .._algorithms.display import interval_text, number_text, outward_texts
from .._algorithms.run_assumptions import assumptions, qualifiers
from .._algorithms.run_data import SequentialData
from .._algorithms.statement import (
    Assurance,
    bounds_rows,
    capitalised,
    claims_to_sign,
    condition_rows,
    failure_words,
    index_ends,
    outside_rows,
    run_notes,
    shape_notes,
    withdrawn_statement,
)
from .._problem.design import DesignProblem
from .._proof.orthants import Bounds
from .._report.contents import Statement


def design_statement(
    problem: DesignProblem, found: SequentialData, interval: Callable[[float], Bounds]
) -> Statement:
    """`interval` gives both bounds, each at a risk."""
    assumed, asked = assumptions(problem, found), _asked(problem)
    qualified = qualifiers(assumed)
    if found.check == "contradicted":
        return withdrawn_statement(problem, found, asked, bounds_rows(problem, found, qualified))
    two_sided, one_sided = interval(0.025), interval(0.05)
    side = problem.question.dangerous_end
    claims = claims_to_sign(problem, found.bounds, one_sided)
    claims = [claim for claim in claims if math.isfinite(claim.ends[side])]
    signed = ", and ".join(
        f"{problem.variable} {'>=' if side else '<='} {_value(problem, claim)} {claim.how}"
        for claim in claims
    )
    admissible = f"p <= {number_text(problem.probability)}, that is, beta >= {_index(problem)}"
    rows = [
        ("to sign", (signed or "nothing yet") + qualified),
        *([("at such values", f"{admissible}, within the range")] if claims else []),
        *bounds_rows(problem, found, qualified),
        ("95% interval", interval_text(*two_sided) + qualified),
        *outside_rows(problem),
        *condition_rows(problem, found),
        range_row(problem),
    ]
    notes = [*_notes(problem, found, one_sided), *shape_notes(problem, found)]
    return Statement(
        problem.title,
        asked,
        [f"{_sentence(problem, claim, qualified)}." for claim in claims],
        "",
        rows,
        assumptions=assumed,
        notes=notes + run_notes(problem, found, two_sided),
    )


def range_row(problem: DesignProblem) -> tuple[str, str]:
    return "range", "from {} to {}".format(*map(number_text, problem.values))


def _asked(problem: DesignProblem) -> str:
    low, high = map(number_text, problem.values)
    extreme = "greatest" if problem.rising else "least"
    return (
        f"What is the {extreme} value of {problem.variable}, from {low} to {high}, at which "
        f"{_requirement(problem)}?"
    )


def _requirement(problem: DesignProblem) -> str:
    event = failure_words(problem)
    return f"there is a probability of at most {number_text(problem.probability)} that {event}"


def _value(problem: DesignProblem, claim: Assurance) -> str:
    """It is rounded toward the safe side, but not out of the range."""
    side = problem.question.dangerous_end
    text = outward_texts(*claim.ends)[side]
    low, high = problem.values.tolist()
    return text if low <= float(text) <= high else repr(high if side else low)


def _index(problem: DesignProblem) -> str:
    return outward_texts(*index_ends(0.0, problem.probability))[0]


def _sentence(problem: DesignProblem, claim: Assurance, qualified: str) -> str:
    # Beyond the range, the model may not be monotone.
    ends = list(map(number_text, problem.values))
    ends[problem.rising] = _value(problem, claim)
    return (
        f"{capitalised(claim.how)}, if {problem.variable} is from {ends[0]} to {ends[1]}, "
        f"{_requirement(problem)}. That is a reliability index of at least "
        f"{_index(problem)}{qualified}"
    )


def _notes(problem: DesignProblem, found: SequentialData, one_sided: Bounds) -> Iterator[str]:
    side, name = problem.question.dangerous_end, problem.variable
    safest, boldest = problem.values.tolist()[:: 1 if problem.rising else -1]
    if one_sided[side] == boldest:
        yield (
            f"The whole range is admissible. Extend it beyond {name} = {number_text(boldest)} to "
            "find the design value, with these calls as the initial sample."
        )
    elif one_sided[1 - side] == safest:
        yield (
            "With 95% confidence, the design value is not inside the range. Extend it beyond "
            f"{name} = {number_text(safest)}, with these calls as the initial sample."
        )
    elif not math.isfinite(one_sided[side]):
        yield (
            "No value of the range is proved admissible yet. More calls may prove one, and so may "
            f"a range that goes on beyond {name} = {number_text(safest)}."
        )
    if not found.estimate.blind:
        yield "The estimate carries no guarantee, and may lie on the unsafe side."
