"""The formulas of a grey box, as the proof reads them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.introspection import formulas
from .._measure.arrays import Flags, Floats
from .._model.grey_box import Split
from .._proof.blocks import Point
from .._proof.design import Design
from .._proof.extremes import ExtremeReader
from .._proof.orthants import Bounds
from .._proof.space import Space
from .._records.records import Record
from .code_inputs import CodeInputs, far_points

# To see which way the formula goes, an output is moved by these multiples of its size in turn.
_MOVES = np.array([1e-3, 0.1, 1.0, 10.0, 1e3, 1e6, 1e12])
# Before any call the size of an output is unknown, so the formula is tried at each of these.
LADDER = np.outer([1.0, -1.0], 10.0 ** np.arange(-6.0, 10.0, 1.5) * 1.37).ravel()
# So many trial points show the ways. If an output matters at none, as many are tried in each tail.
_READ, _TAILS = 512, (1e-6, 1e-12, 1e-30, 0.0)
# What another machine, or another version of OpenTURNS, may change in a formula's value.
_ROUNDING = 1e-7
# Two values that differ by less than this share of their size, or of the usual one, are equal.
_EQUAL = 1e-9

# From the outputs of the formula `after` to a margin.
Orient = Callable[[Floats], Floats]


class GreyFormulas:
    """The `CodeFormulas` of a grey box. Inputs and loads are in physical units."""

    readable = (
        *("space", "code", "directions", "signs", "whole_orthants", "in_units", "cells"),
        *("inputs_at", "before", "after", "in_domain", "corners", "reader", "with_input"),
        *("margins", "increasing", "seeing"),
    )
    increasing = True

    def __init__(
        self, split: Split, space: Space, code: CodeInputs, orient: Orient, position: int = 0
    ) -> None:
        """`position` is that of these formulas among the margins of the code."""
        self.split, self.space, self.code, self._orient = split, space, code, orient
        self.directions, self.whole_orthants = code.directions, code.orthants[position]
        self.signs, self.value_shape = code.directions, (len(code.directions),)
        self._effects: dict[bytes, Floats] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> "GreyFormulas":
        return self

    @property
    def margins(self) -> Sequence["GreyFormulas"]:
        return (self,)

    def seeing(self, calls: Floats, outputs: Floats, tolerance: float) -> "GreyFormulas | None":
        """The user has given all the directions."""
        return None

    def inputs_at(self, points: Floats) -> Floats:
        return self.space.physical(points)

    def with_input(self, inputs: Floats, axis: int, coordinates: Floats) -> Floats:
        inputs = inputs.copy()
        inputs[:, self.space.axes[axis]] = self.space.parameter_at(axis, coordinates)
        return inputs

    def in_units(self, rows: Floats) -> Floats:
        return rows

    def cells(self, inputs: Floats) -> tuple[Floats, Floats]:
        return self.space.corners(inputs)

    def in_domain(self, loads: Floats) -> Flags:
        return self.code.holds(loads)

    def corners(self, calls: Floats) -> tuple[Floats, Floats]:
        return calls, calls

    def implied(self, design: Design, call: Point, window: Bounds) -> None:
        """A call of the code has no side."""

    def before(self, inputs: Floats) -> Floats:
        return self.split.loads(inputs)

    def after(self, inputs: Floats, outputs: Floats) -> Floats:
        return self._orient(self.split.results(inputs, outputs))

    def reader(self, seen: Floats) -> ExtremeReader:
        """Its ways are read beside the first finite outputs, and checked over all that follow."""
        return ExtremeReader(self.after, np.where(self.effects(seen) < 0.0, -1.0, 1.0), seen)

    def effects(self, outputs: Floats) -> Floats:
        """+1 or -1 as `after` rises or falls with each output; 0 if it was never seen to move."""
        first = np.vstack(
            [outputs[np.isfinite(outputs).all(axis=1)][:1], [1.0] * outputs.shape[1]]
        )[0]
        if (key := first.tobytes()) not in self._effects:
            self._effects[key] = np.array([self._effect(first, at) for at in range(len(first))])
        return self._effects[key]

    def pulls(self, seen: Floats, outputs: Floats) -> tuple[Flags, Flags]:
        """In which of the trials something raises the margin, and in which something lowers it.

        An input acts through `after`, which is read at these `outputs`, and through each input of
        the code. All may not agree.
        """
        lows, highs, _ = self.code.trials
        low, high = (self.after(inputs, outputs) for inputs in (lows, highs))
        first, second = self.before(lows), self.before(highs)
        moves = exceeds(second, first).astype(float) - exceeds(first, second)
        effects = moves[:, None] * (self.effects(seen)[:, None] * self.directions)
        helps = exceeds(high, low) | (effects > 0.0).any(axis=(1, 2))
        return helps, exceeds(low, high) | (effects < 0.0).any(axis=(1, 2))

    def identity(self) -> Record:
        """What a journal must agree with exactly."""
        split = self.split
        return {
            "codeDirections": split.directions.tolist(),
            "modelInputs": split.names,
            "modelFormulas": [formulas(part.marginal) for part in split.formulas],
            "modelParameters": [
                list(map(repr, part.copy.getParameter())) for part in split.formulas
            ],
        }

    def fingerprint(self, at: Any = None) -> Record:
        """Values of the formulas, which may be in Python, with the inputs that give them."""
        inputs = self.code.trials.lows[: len(LADDER) * 4] if at is None else np.array(at)
        outputs = ladder_outputs(len(inputs), len(self.split.output_names))
        values = np.hstack([each.readings(inputs, outputs) for each in self.split.margins])
        return {"at": inputs.tolist(), "values": np.nan_to_num(values).clip(-1e300, 1e300).tolist()}

    def agrees(self, recorded: Record) -> bool:
        values, old = self.fingerprint(recorded["at"])["values"], recorded["values"]
        return np.shape(values) == np.shape(old) and np.allclose(values, old, _ROUNDING, 0.0)

    def _effect(self, outputs: Floats, column: int) -> float:
        effect = self._effect_at(self.code.trials.lows[:_READ], outputs, column)
        for tail in _TAILS:
            effect = effect or self._effect_at(far_points(self.space, _READ, tail), outputs, column)
        return effect

    def _effect_at(self, inputs: Floats, outputs: Floats, column: int) -> float:
        table, own = np.tile(outputs, (len(inputs), 1)), outputs[column]
        base, size = self.after(inputs, table), abs(own) or 1.0
        # The output keeps its sign for as long as it can, since a formula may turn at 0.
        others = [own * (1.0 + move) ** way for move in _MOVES for way in (1, -1)]
        for other in [*others, *(own + way * size * move for move in _MOVES for way in (1, -1))]:
            table[:, column] = other
            values = self.after(inputs, table)
            if votes := int(np.sum(values > base)) - int(np.sum(values < base)):
                return float(np.sign(votes) * np.sign(other - own))
        return 0.0


def exceeds(first: Floats, second: Floats) -> Flags:
    """By more than rounding."""
    first, second = first.clip(-1e300, 1e300), second.clip(-1e300, 1e300)
    usual = np.median(np.nan_to_num(np.abs(first)), axis=0)
    return first - second > _EQUAL * (np.abs(first) + np.abs(second) + usual)


def ladder_outputs(size: int, count: int) -> Floats:
    """So many rows of `count` outputs, which go through the `LADDER` out of step."""
    return np.resize(LADDER, count * size + count).reshape(count, -1)[:, :-1].T
