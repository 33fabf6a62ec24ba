"""The one function from which results, stop rules and graphs take their guaranteed numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Flags, Floats
from .audit import LOWER, UPPER, Audit
from .draws import Draws
from .orthants import Bounds
from .question import Question, carried_over


class Grounds(NamedTuple):
    """All that the guaranteed numbers of a run rest on, at one moment."""

    # The certain bounds: one row for each event.
    certain: Floats
    # The draws and their terms. A draw that may not be bet on counts as having given no value.
    draws: Draws
    audit: Audit
    tolerance: float


def guaranteed_bounds(
    question: Question, grounds: Grounds, risk: float = 0.0, estimates: Sequence[float] = ()
) -> Floats:
    """Return a lower and an upper end for each answer. With no risk they are the certain bounds.

    The chance that any of the lower ends is ever false is at most the `risk`, and so is that for
    the upper ends. The rows are widened to hold the `estimates`, which keeps them valid.
    """
    rows = question.answers(event_bounds(question, grounds, risk))
    return _in_order(np.column_stack([rows, estimates])) if risk and len(estimates) else rows


def event_bounds(question: Question, grounds: Grounds, risk: float) -> Floats:
    """The same for each event, of which the answers are made."""
    if not risk:
        return grounds.certain
    question, risks = (
        question.knowing(grounds.certain),
        enumerate((risk * question.risk_shares).tolist()),
    )
    rows = np.array([_row(question, grounds, index, own) for index, own in risks])
    if question.is_nested(grounds.tolerance):
        rows = carried_over(rows, question.implies)
    else:
        # The events are not nested, so the bounds of one may not narrow those of another. The ends
        # are made monotone by widening them instead.
        rows = -carried_over(-rows, question.implies.T)
    # The two ends of a row cross only if one of them is false. They are then put in order.
    return _in_order(rows)


def _in_order(table: Floats) -> Floats:
    return np.column_stack([np.fmin.reduce(table, axis=1), np.fmax.reduce(table, axis=1)])


def sides_of_target(rows: Floats, target: float) -> tuple[Flags, Flags]:
    """Which rows prove that the answer is at most the target, and which that it is above."""
    return rows[:, 1] <= target, rows[:, 0] > target


def _row(question: Question, grounds: Grounds, index: int, risk: float) -> Bounds:
    """The confidence bounds of one event, each at the given risk.

    A strategy bets either on terms or on rounds of the audit. If a run has both, each gets half of
    the risk.
    """
    lower, upper = grounds.certain[index].tolist()
    if not lower < upper:
        return lower, upper
    draws, rounds = grounds.draws, grounds.audit.of_event(index)
    # A term estimates a single event, so a curve uses none. Curves that were saved in format 3 may
    # hold terms, which were never bet on.
    usable = (draws.high > draws.low) & (len(question.events) == 1)
    if question.measure.sampled:
        # Draws that were saved in format 2 lack the bounds on their masses, and cannot be used.
        usable &= ~np.isnan(draws.masses[:, 0])
    risk /= 1 + bool(usable.any() and rounds)
    event, row = question.events[index], question.mirror((lower, upper))
    found = {LOWER: [row[0]], UPPER: [row[1]]}
    for side, ends in found.items():
        if usable.any():
            ends.append(question.bound_by_terms(draws[usable], row, side, risk))
        if rounds:
            ends.append(question.bound_by_rounds(event, rounds, row, side, risk))
    return question.mirror((max(found[LOWER]), min(found[UPPER])))
