"""What a run has proved, when its calls are those of the code alone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._measure.arrays import Flags, Floats
from ..audit import Audit, Round
from ..blocks import Entry, Point, Stage
from ..curve import Curve
from ..design import Design
from ..quantity import Probability, Quantile, Quantity
from ..state import Proof
from ..undecided import UndecidedSet
from .bounds import SurveyedBounds, SurveyedProbability, SurveyedQuantile
from .curve import SurveyedCurve, in_section
from .enclosure import CodeEnclosure
from .formulas import Formulas

_SURVEYED: dict[type[Quantity], Any] = {
    Probability: SurveyedProbability,
    Quantile: SurveyedQuantile,
    Curve: SurveyedCurve,
}


class GreyProof(Proof):
    """Its design lies in the code's space, and has a row of outputs for each call.

    Its draws and its audit lie in the model's cube, as ever.
    """

    certain: SurveyedBounds

    def __init__(self, formulas: Formulas, quantity: Quantity, cap: int, tolerance: float) -> None:
        super().__init__(formulas.space, quantity, cap, tolerance)
        code, self.formulas = formulas.code, formulas
        self.design = Design(code, tolerance)
        self.design.values = np.empty((0, len(code.directions)))
        self.blur = np.zeros(code.measure.dimension)
        self.certain = _SURVEYED[type(quantity)](quantity, cap)
        self.enclosure = self._enclosure()

    @property
    def cut_inputs(self) -> list[Point]:
        return [tuple(row) for rows in self.certain.cut_inputs for row in rows.tolist()]

    def foregone(self, points: Floats) -> tuple[Flags, Flags]:
        """The boxes hold many points that the calls decide. A draw there needs no call."""
        return self.enclosure.proves(points, self.certain.window)

    def beyond_boxes(self, index: int, points: Floats) -> tuple[Floats, Floats]:
        if isinstance(self.quantity, Curve):
            return in_section(self.enclosure, self.quantity.sections[index]).enclose(points)
        return self.enclosure.enclose(points)

    def entry(self, point: Floats) -> Entry:
        under, over = self.foregone(point[None])
        if under[0] or over[0]:
            return Entry(None, value=-np.inf if under[0] else np.inf)
        inputs = self.space.physical(point[None])
        call, at = self.formulas.before(inputs)[0], tuple(inputs[0].tolist())
        entry = self.code_entry(call)
        if entry.point is None and (known := tuple(call.tolist())) in self.design.seen:
            return Entry(known, value=self._at(at, self.design.seen[known]), at=at)
        return Entry(entry.point, value=entry.value, at=at)

    def code_entry(self, call: Floats) -> Entry:
        """An entry for the code at these inputs, which is blank if no call can or need be made."""
        point = tuple(call.tolist())
        if point in self.design.seen or not self.formulas.code.holds(call[None])[0]:
            return Entry(None, value=np.nan)
        return Entry(point)

    def undecided_at(self, threshold: float) -> UndecidedSet:
        (lower, upper), undecided = self.certain.window, self.certain.undecided
        if lower <= threshold < upper or lower == threshold == upper:
            return undecided
        return UndecidedSet.after(self.certain.cuts, threshold, undecided.boxes.cap, self.measure)

    def opening(self, audit: Audit, new: Round) -> Audit:
        return audit.opened(new).after(self.enclosure)

    def absorb(
        self, points: Sequence[Point], values: Sequence[Any], stage: Stage, shown: bool = True
    ) -> None:
        if self.take(points, values, stage, shown):
            self.certain.update(self.enclosure)
            self.audit = self.audit.after(self.enclosure)

    def take(
        self, points: Sequence[Point], values: Sequence[Any], stage: Stage, shown: bool = True
    ) -> bool:
        """The cheap part of `absorb`, which leaves the bounds. Tells if the enclosure has grown."""
        design, crashes = self.design, len(self.design.crashes)
        rows = [np.broadcast_to(row, design.values.shape[1:]).tolist() for row in values]
        added = design.add(points, rows, stage)
        new = added.start + np.flatnonzero(design.space.holds(design.inputs[added]))
        if shown:
            self.shown += new.tolist()
            self.shown_crashes += range(crashes, len(design.crashes))
        if len(new):
            self.enclosure = self._enclosure()
        return bool(len(new))

    def _enclosure(self) -> CodeEnclosure:
        design = self.design
        rows = design.space.holds(design.inputs)
        calls, outputs = design.inputs[rows], design.values[rows]
        return CodeEnclosure(self.formulas, calls, outputs, design.tolerance)

    def _value(self, entry: Entry, values: Mapping[Point, Any]) -> float:
        if entry.value is not None or entry.point is None:
            return super()._value(entry, values)
        return self._at(entry.at, values[entry.point]) if entry.at else np.nan

    def _at(self, inputs: Point, outputs: Any) -> float:
        if np.isnan(outputs).any():
            return np.nan
        return float(self.enclosure.value(np.array([inputs]), np.array([outputs]))[0])

    def _call_at(self, inputs: Floats) -> Floats:
        return self.formulas.before(inputs)

    def _label(self, entry: Entry, value: float) -> None:
        if entry.audited and entry.at:
            bottoms, tops = self.space.corners(np.array([entry.at]))
            self.audit = self.audit.answered(entry.audited, bottoms[0], tops[0], value)
