"""What a user can sign of a curve, in the words of a summary."""

from collections.abc import Callable

import numpy as np

from .._algorithms.display import Rows, outward_texts
from .._algorithms.run_data import SequentialData
from .._algorithms.second_opinion import REFUTED
from .._algorithms.statement import CONTRADICTED, QUALIFIED, code_rows, run_notes
from .._measure.arrays import Floats
from .._problem.curves import CurveProblem
from .._proof.guarantee import sides_of_target
from .._proof.question import leading


def curve_statement(
    problem: CurveProblem, found: SequentialData, band: Callable[[float], Floats]
) -> tuple[Rows, list[str]]:
    """Rows and notes. `band` is by increasing value, and has a given risk on each side."""
    if found.check == "contradicted":
        return [("to sign", "nothing")], [REFUTED if found.refuted else CONTRADICTED]
    claim = "the certain bounds"
    if found.audit.rounds:
        claim = "the band, at all values at once with 95% confidence, and the certain bounds"
    if found.presumed:
        claim += ", whose lower ends assume that calls without a value are failures"
    rows = [("to sign", claim + QUALIFIED * bool(problem.caveats))]
    if problem.domain:
        outside = outward_texts(0.0, problem.cube.measure.outside)[1]
        rows.append(("outside the domain", f"{outside}, counted as less favourable"))
    rows += code_rows(problem)
    bounds = np.array(found.rows)[problem.row_order]
    if found.target is not None:
        rows.append(("target", _verdict(problem, found, found.target, bounds, band)))

    notes = ["The estimates carry no guarantee."]
    if not found.audit.rounds:
        notes[0] = f"The run drew no random sample, so the band is the bounds. {notes[0]}"
    sides = (bounds[:, 0] <= 0.0, "failed", "lower"), (bounds[:, 1] >= 1.0, "safe", "upper")
    for unseen, what, end in sides:
        if (unseen := unseen & (bounds[:, 0] < bounds[:, 1])).any():
            said = "No call proves any point" if found.exact else "Too little is proved"
            moved = "" if found.exact else f" to move the {end} bound"
            notes.append(f"{said} {what} {_where(problem, unseen)}{moved}.")
    if not problem.question.is_nested(found.tolerance):
        notes.append(
            "Between the values, and so for a design value or a total probability, the band "
            "assumes that the noise leaves the probability itself monotone."
        )
    ends = band(0.025)[problem.row_order][leading(found.rows)]
    return rows, [*notes, *run_notes(problem, found, tuple(ends.tolist()))]


def _verdict(
    problem: CurveProblem,
    found: SequentialData,
    target: float,
    bounds: Floats,
    band: Callable[[float], Floats],
) -> str:
    if found.checking and found.calls and found.reason != "target":
        return f"{target:g} is not decided before the directions are checked"
    ends, how = bounds, ""
    if found.confidence is not None:
        ends, how = (
            band(1.0 - found.confidence),
            f", with {100 * found.confidence:.12g}% confidence",
        )
    under, over = sides_of_target(ends, target)
    parts = (f"proved <= {target:g}", under), (f"proved > {target:g}", over)
    said = [f"{text} {_where(problem, rows)}" for text, rows in parts if rows.any()]
    if (rest := ~under & ~over).any():
        said.append(f"not decided {_where(problem, rest)}")
    return "; ".join(said) + how


def _where(problem: CurveProblem, rows: np.ndarray) -> str:
    """Some neighbouring values."""
    first, last = problem.values[rows][[0, -1]]
    return f"at {first:g}" if first == last else f"from {first:g} to {last:g}"
