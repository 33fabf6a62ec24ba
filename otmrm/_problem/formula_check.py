"""Check the formulas of a grey box densely, at no call."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.errors import MonotonicityError
from .._base.notices import warn
from .._measure.arrays import Floats, Indices, cell_scores
from .._model.calls import Model, sample
from .._proof.enclosure import Enclosure
from .._proof.event import Event
from .._proof.state import Proof
from .formulas import LADDER, GreyFormulas, exceeds
from .problem import Problem

# The trial points that are read with each output of the ladder.
_BLIND_TRIALS = 1024
# A formula has no value for an infinite output if it has none at this share of those points.
_MOSTLY = 0.5
_DOMAIN = "If the model is not meant for such inputs, exclude them with setMonotonicityDomain"


@dataclass(frozen=True)
class FormulaFault:
    """It stops a run as a `Contradiction` does."""

    raised: ValueError
    conclusive: bool = True

    def error(self, model: Model) -> ValueError:
        return self.raised


class FormulaCheck:
    """Runs the checks of a grey box, each only when its answer may have changed."""

    def __init__(self) -> None:
        self._problem: Problem | None = None
        self._latest: tuple[object, FormulaFault | None] = None, None

    def before_calls(self, problem: Problem) -> None:
        """Raise if otmrm does not read the user's formulas, or if they cannot serve."""
        problem.confirm_formulas()
        if problem is not self._problem and (grey := problem.grey):
            for margin in grey.margins:
                _check_before_calls(margin)
        self._problem = problem

    def fault(self, proof: Proof) -> FormulaFault | None:
        enclosure, formulas = proof.enclosure, proof.enclosure.formulas
        if not isinstance(formulas, GreyFormulas) or not len(enclosure):
            return None
        ends = [*enclosure.outputs.min(axis=0), *enclosure.outputs.max(axis=0)]
        state = enclosure.formulas, len(enclosure).bit_length(), ends
        if self._latest[0] != state:
            faults = (_find_fault(enclosure, *each) for each in enumerate(formulas.margins))
            self._latest = state, next(filter(None, faults), None)
        return self._latest[1]


def _check_before_calls(formulas: GreyFormulas) -> None:
    """Raise what can be seen without knowing the outputs of the code."""
    split, (lows, highs, moved) = formulas.split, formulas.code.trials
    loads = formulas.before(lows)
    if len(rows := np.flatnonzero(np.isnan(loads).any(axis=1))):
        where = _named(split.names, lows[rows[0]]) + split.cause(lows[rows[0]])
        raise ValueError(f"before gives NaN at {where}. {_DOMAIN}")
    lows, highs, moved = lows[:_BLIND_TRIALS], highs[:_BLIND_TRIALS], moved[:_BLIND_TRIALS]
    still = (loads[:_BLIND_TRIALS] == formulas.before(highs)).all(axis=1)
    valued, excused, falls = np.zeros((3, len(lows)), dtype=bool)
    for output in LADDER:
        outputs = np.full((len(lows), len(split.output_names)), output)
        low, high = formulas.after(lows, outputs), formulas.after(highs, outputs)
        valued |= ~np.isnan(low)
        excused |= low <= high
        falls |= exceeds(low, high)
    if not valued.all() and len(split.output_names) == 1:
        row = lows[valued.argmin()]
        where = f"{_named(split.names, row)}, whatever the code's output{split.cause(row, [1.0])}"
        raise ValueError(f"after gives NaN at {where}. {_DOMAIN}")
    rows = np.flatnonzero(still & falls & ~excused & formulas.increasing)
    if len(rows) and len(split.output_names) == 1:
        raise _wrong_direction(formulas, _likeliest(formulas, rows), "whatever the code's output")


def _find_fault(enclosure: Enclosure, margin: int, formulas: GreyFormulas) -> FormulaFault | None:
    """Try the formulas over the range of the outputs that the code has given."""
    finite = np.isfinite(enclosure.outputs).all(axis=1)
    seen = enclosure.outputs[finite]
    found = _at_infinity(formulas, enclosure, enclosure.outputs[~finite])
    rng, size = np.random.default_rng(0), len(formulas.code.trials.moved)

    def drawn() -> Floats:
        shares = rng.uniform(-0.05, 1.05, (seen.shape[1], size)).clip(0.0, 1.0)
        pairs = zip(seen.T, shares, strict=True)
        return np.column_stack([np.quantile(column, at) for column, at in pairs])

    if len(seen) and not found:
        outputs = drawn()
        found = _in_outputs(formulas, enclosure.readers[margin].ways, outputs, drawn())
        if formulas.increasing and not found:
            found = _in_inputs(formulas, enclosure.of_event(Event(margin=margin)), outputs)
    return FormulaFault(found) if found else None


def _at_infinity(
    formulas: GreyFormulas, enclosure: Enclosure, infinite: Floats
) -> ValueError | None:
    """Calls with an `infinite` output prove nothing where the formula has no value for them.

    That is an error if infinite outputs pull it both ways, as in a difference. Otherwise it merely
    widens the bounds.
    """
    inputs, reader = formulas.code.trials.lows[:_BLIND_TRIALS], formulas.reader(enclosure.outputs)
    pulls, rows = np.unique(reader.pulls(infinite), axis=0, return_index=True)
    for pull, outputs in zip(pulls, infinite[rows], strict=True):
        values = reader.span(inputs, np.tile(outputs, (len(inputs), 1)))[0]
        if np.isnan(values).mean() > _MOSTLY:
            message = (
                f"after has no value, and no limit that otmrm can find, for the infinite outputs "
                f"in {_named(formulas.split.output_names, outputs)}"
            )
            if pull.min() < 0.0 < pull.max():
                return ValueError(
                    f"{message}, which pull it in opposite ways. Let the code itself return their "
                    "difference or their ratio, as one output that is infinite where it diverges"
                )
            warn(
                f"{message}, so those calls prove nothing. Let the code return a large finite "
                "output where it diverges, or write after so that it does not overflow"
            )
    return None


def _in_outputs(
    formulas: GreyFormulas, ways: Floats, outputs: Floats, others: Floats
) -> ValueError | None:
    split, inputs = formulas.split, formulas.code.trials.lows
    names, values = split.names + split.output_names, formulas.after(inputs, outputs)
    if len(rows := np.flatnonzero(np.isnan(values))):
        where = _named(names, np.append(inputs[rows[0]], outputs[rows[0]]))
        where += split.cause(inputs[rows[0]], outputs[rows[0]].tolist())
        return ValueError(
            f"after gives NaN at {where}. It must have a value for any inputs, with any outputs "
            f"in the range that the code gives. {_DOMAIN}"
        )
    for column, (name, way) in enumerate(zip(split.output_names, ways, strict=True)):
        moved = outputs.copy()
        moved[:, column] = others[:, column]
        after, up = formulas.after(inputs, moved), way * (moved - outputs)[:, column] > 0.0
        backward = np.where(up, exceeds(values, after), exceeds(after, values))
        if len(rows := np.flatnonzero(backward)):
            row = _likeliest(formulas, rows)
            table = np.array([np.append(inputs[row], each[row]) for each in (outputs, moved)])
            results = split.results(table[:, : len(split.names)], table[:, len(split.names) :])
            return MonotonicityError(
                f"after is not monotone in the code's output {name!r}: at "
                f"{_named(split.names, inputs[row])} it gives {_listed(results[0])} for "
                f"{outputs[row, column]:.6g} and {_listed(results[1])} for "
                f"{moved[row, column]:.6g}, and elsewhere it goes the other way. Move that part "
                f"into the code. {_DOMAIN}",
                sample(table, names),
                inputs=[name],
            )
    return None


def _in_inputs(formulas: GreyFormulas, enclosure: Enclosure, outputs: Floats) -> ValueError | None:
    """`enclosure` is that of the margin of these formulas."""
    (lows, highs, moved), (helps, hurts) = (
        formulas.code.trials,
        formulas.pulls(enclosure.outputs, outputs),
    )
    # Where they disagree only the code can tell which prevails, and its calls have the last word.
    mixed = np.isin(moved, moved[helps & hurts])
    if len(rows := np.flatnonzero(hurts & ~mixed)):
        why = "given codeDirections and unless after is not monotone in the code's outputs"
        return _wrong_direction(formulas, _likeliest(formulas, rows), why)
    if len(rows := np.flatnonzero(mixed)):
        rows = rows[exceeds(enclosure.at(lows[rows])[0], enclosure.at(highs[rows])[1])]
    if len(rows):
        return _wrong_direction(formulas, _likeliest(formulas, rows), "given the calls of the code")
    return None


def _wrong_direction(formulas: GreyFormulas, row: int, why: str) -> MonotonicityError:
    names, (lows, highs, moved) = formulas.split.names, formulas.code.trials
    index = moved[row]
    return MonotonicityError(
        f"the direction of input {names[index]!r} is contradicted by the formulas, {why}: the "
        f"model goes the wrong way when that input moves to {highs[row, index]:.6g} from "
        f"{_named(names, lows[row])}. Correct the directions. {_DOMAIN}",
        sample(np.array([lows[row], highs[row]]), names),
        inputs=[names[index]],
    )


def _likeliest(formulas: GreyFormulas, rows: Indices) -> int:
    """The trial that is the nearest to the median, and so the most telling."""
    rows = rows[:_BLIND_TRIALS]
    scores = cell_scores(*formulas.space.corners(formulas.code.trials.lows[rows]))
    return int(rows[(scores**2).sum(axis=1).argmin()])


def _named(names: Sequence[str], values: Floats) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, values, strict=True))


def _listed(values: Floats) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
