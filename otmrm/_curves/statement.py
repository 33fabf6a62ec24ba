"""What a user can sign of a curve. The summary and the report both show these words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._algorithms.display import interval_text, number_text
from .._algorithms.run_assumptions import assumptions, qualifiers
from .._algorithms.run_data import SequentialData
from .._algorithms.statement import (
    USELESS_RATIO,
    capitalised,
    certainty,
    code_rows,
    condition_rows,
    event_words,
    given_words,
    index_ends,
    operator_words,
    outside_rows,
    run_notes,
    target_sentence,
    ways_out,
    withdrawn_statement,
)
from .._measure.arrays import Flags, Floats
from .._problem.curves import CurveProblem, ExceedanceProblem
from .._proof.guarantee import sides_of_target
from .._proof.orthants import Bounds
from .._report.contents import Column, Statement

T = TypeVar("T")

# A share of a total probability, or of its interval's width, is worth a word from this size.
_NOTABLE = 0.1

# The title of the last column of a table, which flags its uninformative rows.
REMARK = "remark"


def curve_statement(
    problem: CurveProblem, found: SequentialData, band: Callable[[float], Floats], ends: Bounds
) -> Statement:
    """That of one curve. `band` is by increasing value, and has a given risk on each side.

    `ends` is the 95% interval of the `leading` event of the run.
    """
    assumed, asked = assumptions(problem, found), _asked(problem)
    if found.check == "contradicted":
        return withdrawn_statement(problem, found, asked, [])
    qualified = qualifiers(assumed)
    if found.presumed:
        qualified = f", whose lower ends assume that calls without a value are failures{qualified}"
    claim = "the certain bounds"
    if found.audit.rounds:
        claim = (
            f"the band, at all values{_all_events(problem)} at once with 95% confidence, and the "
            "certain bounds"
        )
    rows = [("to sign", claim + qualified), *outside_rows(problem), *code_rows(problem)]
    rows += condition_rows(problem, found)
    sentences = [f"{text}{qualified}." for text in _sentences(problem, found)]
    if found.target is not None:
        verdict, met = _verdict(problem, found, found.target, band)
        rows.append(("target", verdict + qualifiers(assumed)))
        rows.append(("target met", met + qualifiers(assumed)))
        sentences.append(target_sentence("probability", verdict, qualifiers(assumed)))
    return Statement(
        problem.title,
        asked,
        sentences,
        guaranteed=rows,
        columns=_columns(problem, found, band),
        assumptions=assumed,
        notes=[*_notes(problem, found, band), *run_notes(problem, found, ends)],
        advice=ways_out(problem, found, ends),
    )


def joint_statement(problem: CurveProblem, curves: Sequence[Statement]) -> Statement:
    """The statements of the events of a list, as one. What they all say is said once."""
    listed = [(f"event {k}", ": ".join(problem.state_names(k))) for k in problem.shown]
    rows = _merged([each.guaranteed for each in curves], lambda k, x: (f"{x[0]}, event {k}", x[1]))
    size = len(problem.values)
    columns = [Column("event", [str(k) for k in problem.shown for _ in range(size)])]
    tables = [{column.title: column for column in each.columns} for each in curves]
    for title, column in {k: v for table in tables for k, v in table.items()}.items():
        parts = (table[title].cells if title in table else [""] * size for table in tables)
        columns.append(column._replace(cells=[cell for part in parts for cell in part]))
    return replace(
        curves[0],
        question=problem.title,
        asked=_asked(problem),
        sentences=_merged([each.sentences for each in curves], for_event),
        guaranteed=[*listed, *rows],
        columns=columns if len(columns) > 1 else [],
        headings=2,
        notes=_merged([each.notes for each in curves], for_event),
        advice=_merged([each.advice for each in curves], for_event),
    )


def for_event(index: int, sentence: str) -> str:
    return f"Event {index}: {sentence}"


def _merged(parts: Sequence[Sequence[T]], marked: Callable[[int, T], T]) -> list[T]:
    """The items that all the parts have, and then each other one `marked` with its part."""
    common = [item for item in parts[0] if all(item in part for part in parts)]
    return common + [marked(k, x) for k, part in enumerate(parts) for x in part if x not in common]


def beyond_the_values(problem: CurveProblem, parts: Floats) -> str | None:
    """A warning, if most of an end of a total probability comes from beyond the curve's values.

    `parts` are the `total_parts`. Nothing is said if the curve is known well enough out there.
    """
    widths, totals = parts[:, 1] - parts[:, 0], parts.sum(axis=0)
    if widths[0] + widths[2] <= _NOTABLE * widths.sum():
        return None
    places = {0: f"under {problem.values[0]:g}", 2: f"over {problem.values[-1]:g}"}
    said = []
    for end, own, total in zip(("lower", "upper"), parts.T, totals, strict=True):
        if own[0] + own[2] > 0.5 * total:
            shares = ((own[row] / total, place) for row, place in places.items())
            listed = [f"{share:.0%} from {place}" for share, place in shares if share > _NOTABLE]
            said.append(f"the {end} end takes {' and '.join(listed)}")
    if not said:
        return None
    return (
        "Much of this total probability comes from beyond the curve's values of "
        f"{problem.variable}: {', and '.join(said)}. The interval holds, but takes the worst case "
        "there. To narrow it, run again with values on that side too, and with this run's calls as "
        "the initial sample; or give the hazard to MonotonicReliabilityAlgorithm as an input."
    )


def intervals_column(title: str, rows: Floats, in_summary: bool = True) -> Column:
    return Column(title, [interval_text(*row) for row in rows], in_summary=in_summary)


def _asked(problem: CurveProblem) -> str:
    if isinstance(problem, ExceedanceProblem):
        words = operator_words(problem.comparison().operator)
        return (
            f"For each of {len(problem.values)} thresholds, what is the probability that "
            f"{problem.outputs[0]} {words} that threshold{given_words(problem)}?"
        )
    events = (
        event_words(problem.states.conditions[k], problem.state_outputs(k))
        + f" (event {k})" * problem.listed
        for k in problem.shown
    )
    return (
        f"At each of {len(problem.values)} values of {problem.variable}, what is the probability "
        f"that {', and that '.join(events)}{given_words(problem)}?"
    )


def _all_events(problem: CurveProblem) -> str:
    """Words that say how far a band holds at once, if the run has other curves too."""
    return f" and for all {len(problem.states)} events" if len(problem.states) > 1 else ""


def _sentences(problem: CurveProblem, found: SequentialData) -> Iterator[str]:
    if found.audit.rounds:
        yield (
            f"With 95% confidence, at all the values of the table below{_all_events(problem)} at "
            "once, the probability and the reliability index lie in their bands"
        )
    yield (
        f"{capitalised(certainty(problem))}, at every value of the table below, the probability "
        "and the reliability index lie within their certain bounds"
    )


def _columns(
    problem: CurveProblem, found: SequentialData, band: Callable[[float], Floats]
) -> list[Column]:
    estimates = np.array([each.value for each in found.estimates])[problem.row_order]
    ends = {"95% band": band(0.025), "certain bounds": band(0.0)}
    indices = {
        f"{title} of the index": np.array([index_ends(*row) for row in rows])
        for title, rows in ends.items()
    }
    estimated = [f"{index_ends(p, p)[0]:.3f}" for p in estimates]
    remarks = np.where(_uninformative(problem, found, band), "uninformative", "").tolist()
    return [
        Column(problem.variable, _values(problem)),
        Column("estimate", [f"{p:.4g}" for p in estimates], guaranteed=False),
        Column("its reliability index", estimated, guaranteed=False, in_summary=False),
        *(intervals_column(title, rows) for title, rows in ends.items()),
        *(intervals_column(title, rows, in_summary=False) for title, rows in indices.items()),
        *([Column(REMARK, remarks)] if any(remarks) else []),
    ]


def _values(problem: CurveProblem) -> list[str]:
    """With as many digits as tell them apart."""
    values = problem.values
    digits = next(n for n in range(6, 18) if len({f"{x:.{n}g}" for x in values}) == len(values))
    return [f"{value:.{digits}g}" for value in values]


def _uninformative(
    problem: CurveProblem, found: SequentialData, band: Callable[[float], Floats]
) -> Flags:
    """The values whose band says little of a probability that seems to be positive.

    A value at which the target is decided has the answer that was asked for.
    """
    estimates = np.array([each.value for each in found.estimates])[problem.row_order]
    lower, upper = band(0.025).T
    wide = (upper > USELESS_RATIO * lower) & (estimates > 0.0)
    if found.target is not None:
        wide &= ~np.logical_or(*sides_of_target(band(_target_risk(found)), found.target))
    return np.asarray(wide)


def _target_risk(found: SequentialData) -> float:
    return 0.0 if found.confidence is None else 1.0 - found.confidence


def _notes(
    problem: CurveProblem, found: SequentialData, band: Callable[[float], Floats]
) -> list[str]:
    notes, bounds = ["The estimates carry no guarantee."], band(0.0)
    if not found.audit.rounds:
        notes[0] = f"The run drew no random sample, so the band is the bounds. {notes[0]}"
    if not problem.has_fixed_condition:
        notes.append(
            f"The condition may depend on {problem.variable}, so the curve need not be monotone, "
            "and the figures hold at the listed values alone."
        )
    sides = (bounds[:, 0] <= 0.0, "failed", "lower"), (bounds[:, 1] >= 1.0, "safe", "upper")
    for unseen, what, end in sides:
        if (unseen := unseen & (bounds[:, 0] < bounds[:, 1])).any():
            said = "No call proves any point" if found.exact else "Too little is proved"
            moved = "" if found.exact else f" to move the certain {end} bound"
            notes.append(f"{said} {what} {_where(problem, unseen)}{moved}.")
    if (wide := _uninformative(problem, found, band)).any():
        remedy = "run again with fewer values"
        if found.target is not None:
            remedy = "run again without the target, which draws nearly all the calls to one value"
        notes.append(
            f"The band is uninformative {_where(problem, wide)}: its ends are more than a factor "
            f"of {USELESS_RATIO:g} apart. They hold, but say little of the size of the "
            f"probability. Resume with more calls, or {remedy}. A new run can take this run's "
            "calls as its initial sample."
        )
    return notes


def _verdict(
    problem: CurveProblem, found: SequentialData, target: float, band: Callable[[float], Floats]
) -> tuple[str, str]:
    """What is proved of each value against the target, and a list of those that meet it."""
    shown, nowhere = number_text(target), "not proved at any value"
    if found.checking and found.calls and found.reason != "target":
        return f"{shown} is not decided before the directions are checked", nowhere
    how = "" if found.confidence is None else f", with {100 * found.confidence:.12g}% confidence"
    under, over = sides_of_target(band(_target_risk(found)), target)
    parts = (f"proved <= {shown}", under), (f"proved > {shown}", over)
    said = [f"{text} {_where(problem, rows)}" for text, rows in parts if rows.any()]
    if (rest := ~under & ~over).any():
        said.append(f"not decided {_where(problem, rest)}")
    listed = ", ".join(np.array(_values(problem))[under])
    met = f"at {problem.variable} = {listed}{how}" if listed else nowhere
    return "; ".join(said) + how, met


def _where(problem: CurveProblem, rows: np.ndarray) -> str:
    """Some values. They are neighbours, unless the curve is not monotone."""
    if np.ptp(np.flatnonzero(rows)) >= rows.sum():
        return "at " + ", ".join(f"{value:g}" for value in problem.values[rows])
    first, last = problem.values[rows][[0, -1]]
    return f"at {first:g}" if first == last else f"from {first:g} to {last:g}"
