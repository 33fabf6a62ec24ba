"""The random points of a run, each with what the calls prove of it."""

from typing import NamedTuple

import numpy as np

from .calls import Calls, table, threshold_of
from .inputs import Inputs
from .journal import Call, Record, StandingRun, point
from .masses import orthants
from .question import FAILED, SAFE, Asked, Flags, Floats

# A point's inputs come from a quantile function, which may be off by this much, relatively.
_SLACK = 1e-9
# A call stands for the point that was asked if no input has moved by more than this share of its
# spread, which is several times what otmrm allows.
_NEGLIGIBLE = 3e-3


class Labels(NamedTuple):
    """A range for the margin at each point of the rounds, end to end, and then of the terms.

    For a probability only the side is kept, as a range that ends at infinity.
    """

    least: Floats
    most: Floats
    # How many labels the run states that the calls do not prove, and that could not be checked.
    wrong: int
    trusted: int


def recompute_labels(
    run: StandingRun, asked: Asked, inputs: Inputs, calls: Calls, window: Floats
) -> Labels:
    """Those that the run states, as far as the calls prove them. `window` holds a quantile."""
    rounds = [entry["round"] for entry in run.entries if "round" in entry]
    terms = [entry for entry in run.entries if "draw" in entry]
    stated = run.statement.get("labels")
    terms = terms[: len(stated["terms"])] if stated else terms
    events = np.concatenate([*map(owners, rounds), np.zeros(len(terms), dtype=int)])
    size = len(events) - len(terms)
    drawn = table(stated["inputs"], inputs.dimension) if stated else _mapped(rounds, asked, inputs)
    if len(drawn) != size or (stated and len(stated["terms"]) != len(terms)):
        # The run has bet on other draws than those that stand in its records.
        nothing = np.full(len(events), np.inf)
        return Labels(-nothing, nothing, max(len(drawn), 1), 0)
    if asked.kind == "design" and stated:
        return _critical_labels(stated, calls, drawn, window)
    nowhere = [np.nan] * inputs.dimension
    points = np.vstack([drawn, *(each.get("at") or each["x"] or nowhere for each in terms)])
    least, most = _proved(run, asked, inputs, calls, points, events, _own_calls(run, size))
    low, high = _said(stated, rounds, terms, asked, np.array([least, most]))

    if asked.is_probability:
        too_high = (low > 0.0) & (least < threshold_of(SAFE))
        too_low = (high < 0.0) & (-most < threshold_of(FAILED))
    else:
        # Only the thresholds between the certain bounds are bet on.
        off = _SLACK * np.abs(window[np.isfinite(window)]).max(initial=0.0)
        too_high = np.minimum(low, window[1]) > np.maximum(least, window[0]) + off
        too_low = np.maximum(high, window[0]) < np.minimum(most, window[1]) - off
    # A term that a presumed failure decided serves only the upper bet, which a failure disfavours.
    too_low[size:] &= ~np.array([each["overturned"] for each in terms], dtype=bool)
    for event in np.unique(events).tolist() if run.powers else ():
        for side, unproved, end in (SAFE, too_high, low), (FAILED, too_low, high):
            rows = unproved & (events == event)
            enough = np.full(rows.sum(), threshold_of(side))
            if not asked.is_probability:
                enough = np.minimum(side * end[rows], (side * window).max()) - off
            unproved[rows] = ~calls.blends_prove(points[rows], event, side, _SLACK, enough)
    # A term without a point was decided by the boxes.
    trusted = (too_high | too_low) & np.isnan(points[:, 0])
    for side, unproved, end in (SAFE, too_high, low), (FAILED, too_low, high):
        unproved &= ~trusted
        if not asked.is_probability and (rows := unproved & np.isinf(end)).any():
            known = _known_whatever_the_model(asked, inputs, points[rows], side)
            trusted[rows] |= known is None
            unproved[rows] = False if known is None else ~known
    low, high = np.where(too_high, -np.inf, low), np.where(too_low, np.inf, high)
    return Labels(low, high, int((too_high | too_low).sum()), int(trusted.sum()))


def _critical_labels(stated: Record, calls: Calls, points: Floats, window: Floats) -> Labels:
    """Each end of a design value's label is a level at which the point's side must be proved.

    Only the thresholds between the certain bounds are bet on, so no more need be proved than that.
    """
    ends, wrong = [], np.zeros(len(points), dtype=bool)
    for side, name in (SAFE, "least"), (FAILED, "most"):
        said = side * np.array(stated[name], dtype=float)
        useless, enough = np.sort(side * window)
        rows = np.flatnonzero(said > useless)
        levels = [side * np.minimum(said[rows], enough), side * said[rows]]
        unproved = rows[~calls.prove_critical(points[rows], side, _SLACK, levels)]
        said[unproved], wrong[unproved] = -np.inf, True
        ends.append(side * said)
    return Labels(ends[0], ends[1], int(wrong.sum()), 0)


def _said(
    stated: Record | None, rounds: list[Record], terms: list[Record], asked: Asked, proved: Floats
) -> Floats:
    """Both ends of the labels that the run states. If it states none, those that are `proved`."""
    size, levels = proved.shape[1] - len(terms), np.zeros(proved.shape[1])
    if stated:
        said = np.array(
            [[*stated[end], *stated["terms"]] for end in ("least", "most")], dtype=float
        )
        if asked.is_probability:
            levels[:size] = [each["levels"][event] for each in rounds for event in owners(each)]
    else:
        implied = np.array([np.nan] * size + [each.get("value", np.nan) for each in terms], float)
        said = np.where(np.isnan(implied), proved, implied)
    # A term whose range is a single value is not bet on.
    said[:, size:][:, [each["draw"]["low"] == each["draw"]["high"] for each in terms]] = np.nan
    said = np.where(np.isnan(said), [[-np.inf], [np.inf]], said)
    return np.where(said > levels, np.inf, -np.inf) if asked.is_probability else said


def owners(round_: Record) -> np.ndarray:
    """The event of each point of a round."""
    return np.array(round_.get("owners", [0] * len(round_["slots"])), dtype=int)


def _mapped(rounds: list[Record], asked: Asked, inputs: Inputs) -> Floats:
    """The inputs at the rounds' points, for a journal that has only their places in the cube.

    They are NaN unless the cube is simply that of the inputs' distribution functions.
    """
    size = sum(len(each["slots"]) for each in rounds)
    simple = all(direction in (-1, 1) for direction in asked.directions)
    if not (size and simple and inputs.independent and rounds[0]["dimension"] == inputs.dimension):
        return np.full((size, inputs.dimension), np.nan)
    cube = np.vstack([table(each["points"], inputs.dimension) for each in rounds])
    return inputs.at_levels(np.where(asked.sign * np.array(asked.directions) > 0, cube, 1.0 - cube))


def _own_calls(run: StandingRun, first_term: int) -> dict[int, Record]:
    """For the points that had a call of their own, by their rows, the entry that asked for it."""
    found, rounds, start, term = dict[int, Record](), {}, 0, first_term
    for entry in run.entries:
        if "round" in entry:
            rounds[entry["round"]["turn"]] = start, entry["round"]["points"]
            start += len(entry["round"]["points"])
        turn, position, direct = entry.get("audit", (None, 0, False))
        if direct and turn in rounds:
            # A point is listed once for each event that it serves.
            offset, cube = rounds[turn]
            found |= {offset + row: entry for row, x in enumerate(cube) if x == cube[position]}
        if "draw" in entry:
            found[term], term = entry, term + 1
    return {row: entry for row, entry in found.items() if entry["x"] and "value" not in entry}


def _proved(
    run: StandingRun,
    asked: Asked,
    inputs: Inputs,
    calls: Calls,
    points: Floats,
    events: np.ndarray,
    own: dict[int, Record],
) -> tuple[Floats, Floats]:
    """The least and the most that the margin can be at each point. Unknown points are filled in."""
    answers = {row: run.answers.get(point(e["x"])) for row, e in own.items() if row < len(points)}
    valued = {row: x for row, x in answers.items() if x and (x.outputs or x.inputs in run.presumed)}
    for row in valued:
        if np.isnan(points[row, 0]):
            points[row] = own[row].get("at") or own[row]["x"]
    least, most = np.full(len(points), -np.inf), np.full(len(points), np.inf)
    for event in np.unique(events).tolist():
        rows = events == event
        least[rows] = calls.prove(points[rows], event, SAFE, _SLACK)
        most[rows] = -calls.prove(points[rows], event, FAILED, _SLACK)
        # A call at the point itself gives its margin, whatever the tolerance.
        if direct := [row for row in valued if events[row] == event]:
            made = [valued[row] for row in direct]
            margins = _own_margins(run, asked, inputs, calls, points[direct], made, event)
            least[direct] = np.fmax(least[direct], margins)
            most[direct] = np.fmin(most[direct], margins)
    return least, most


def _own_margins(
    run: StandingRun,
    asked: Asked,
    inputs: Inputs,
    calls: Calls,
    points: Floats,
    made: list[Call],
    event: int,
) -> Floats:
    """The margin at points that each had a call; NaN if that call was made too far from it."""
    blank = [np.nan] * len(run.problem["outputs"])
    margins = calls.margins_at(points, np.array([call.outputs or blank for call in made]), event)
    margins = np.where([call.outputs is None for call in made], -np.inf, margins)
    points, evaluated = asked.placed(points, event), np.array([call.inputs for call in made])
    loads = calls.loads(points)
    allowed = _SLACK * np.abs(loads)
    if not (np.abs(evaluated - loads) <= allowed).all():
        # The inputs were rounded. A discrete input and the parameter of a curve may not be.
        spreads = np.ptp(inputs.first, axis=0) + np.abs(points - inputs.first[0])
        for index, law in enumerate(inputs.marginals):
            step = _NEGLIGIBLE * spreads * (np.arange(inputs.dimension) == index)
            if index != asked.parameter and not law.isDiscrete():
                moves = [np.abs(calls.loads(points + way * step) - loads) for way in (-1, 1)]
                allowed += np.nan_to_num(np.fmax(*moves))
    return np.where((np.abs(evaluated - loads) <= allowed).all(axis=1), margins, np.nan)


def _known_whatever_the_model(
    asked: Asked, inputs: Inputs, points: Floats, side: int
) -> Flags | None:
    """Which points are on that side of a quantile, because so much lies on their other side."""
    if (boxes := orthants(asked, inputs, points, -side)) is None:
        return None
    needed = asked.tail if side == SAFE else 1.0 - asked.tail
    masses = (boxes[1] - boxes[0]).prod(axis=1).reshape(-1, len(points)).sum(axis=0)
    return masses + inputs.error >= needed * (1.0 - _SLACK)
