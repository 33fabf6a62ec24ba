"""The view of a grey box, whose calls lie in the cube of the code and give a row of outputs."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ..._learning.composite import (
    CodeFormulas,
    CompositeSurrogate,
    IntersectionSurrogate,
    OutputSurrogate,
)
from ..._learning.surrogate import Surrogate
from ..._measure.arrays import Flags, Floats, to_cube, to_gaussian
from ..._proof.enclosure import Enclosure
from ..._proof.proposals import Proposals
from ..event_guides import Guides
from ..fitting import can_fit_values, fit_values
from ..guide import Guide
from ..view import TYPICAL_POINTS, View
from .requirements import Requirements, RequiringView, requirements_of
from .search import CodeSearch

# Design points are sought from random points that spread this many times as far as the inputs.
_SPREAD = 2.0


class CodeView(RequiringView):
    @property
    def formulas(self) -> CodeFormulas:
        return cast(CodeFormulas, self.enclosure.formulas)

    @property
    def has_values_to_fit(self) -> bool:
        return all(map(can_fit_values, self._each_output))

    @cached_property
    def surrogate(self) -> CompositeSurrogate:
        def fit() -> CompositeSurrogate:
            parts = [fit_values(each, None) for each in self._each_output]
            return CompositeSurrogate(self.formulas, self.enclosure.reader.ways, parts)

        # Many turns may pass without a call.
        return self.cached("surrogate", (len(self.values), len(self.enclosure)), fit)

    @property
    def limit_value(self) -> float:
        return self.level

    @cached_property
    def tolerance_in_values(self) -> float:
        """The tolerance is that of the code's outputs, so it goes through the formulas."""
        if not self.tolerance:
            return 0.0
        points = self.volume.undecided.draw(TYPICAL_POINTS, np.random.default_rng(0))
        inputs = self.formulas.inputs_at(points)
        outputs = self.surrogate.outputs(self.formulas.before(inputs))
        moves = self.tolerance * self.enclosure.reader.ways
        low, high = (self.formulas.after(inputs, outputs + way * moves) for way in (-1.0, 1.0))
        widths = np.nan_to_num(0.5 * np.abs(high - low), posinf=0.0)
        return float(np.median(widths))

    def as_called(self, points: Floats) -> Floats:
        return self.formulas.code.corners(self.formulas.before(self.formulas.inputs_at(points)))[0]

    def starting_points(self, count: int, rng: np.random.Generator) -> Floats:
        return self.measure.from_standard(rng.normal(0.0, _SPREAD, (count, self.measure.dimension)))

    def out_of_reach(self, guide: Guide, points: Floats) -> Flags:
        return self.cannot_call(self.formulas.inputs_at(self.event.place(points)))

    def reading(self, surrogate: Surrogate) -> CompositeSurrogate:
        return self._intersection if self.event.given else self._margins[self.event.margins[0]]

    def cannot_call(self, inputs: Floats) -> Flags:
        """Which inputs of the model take the code out of its domain, or into its blind region."""
        code, region, found = self.formulas.code, self.blind_region, np.zeros(len(inputs), bool)
        for margin in self.event.margins:
            loads = self.formulas.margins[margin].before(inputs)
            found |= ~code.holds(loads) | (region.holds(code.scores(loads)) if region else False)
        return found

    @property
    def call_dimension(self) -> int:
        return len(self.formulas.code.moving)

    def predicted(self, inputs: Floats) -> Floats:
        margins, own = self._margins, self.event.margin
        values = np.full(len(inputs), -np.inf) if own is None else margins[own].at(inputs)
        for margin in self.event.given:
            values[margins[margin].at(inputs) > 0.0] = np.inf
        return values

    def predicted_outputs(self, calls: Floats) -> Floats:
        return self.surrogate.outputs(calls)

    def value_of(self, latent: float) -> float:
        return latent

    def output_surrogate(self, position: int) -> OutputSurrogate:
        return self.surrogate.of_output(position)

    def requirements(
        self, expected: Enclosure, inputs: Floats, sides: Floats, thresholds: Floats, worth: Floats
    ) -> Requirements:
        # A point is in the event once all its margins are proved low. To prove it outside, the one
        # that is predicted the highest is enough.
        margins, parts = self.event.margins, []
        goals = np.array([np.where(k == self.event.margin, thresholds, 0.0) for k in margins])
        needed = np.ones(goals.shape, dtype=bool)
        if len(margins) > 1:
            highest = self._intersection.gaps(inputs, goals).argmax(axis=0)
            needed = (sides < 0.0) | (highest == np.arange(len(margins))[:, None])
        for margin, own, rows in zip(margins, goals, map(np.flatnonzero, needed), strict=True):
            wanted = inputs[rows], sides[rows], own[rows], worth[rows]
            found = requirements_of(expected, margin, self._margins[margin], *wanted)
            parts.append(replace(found, owners=rows[found.owners]))
        return Requirements.merged(parts, worth)

    def search(self, guides: Guides, proposals: Proposals) -> CodeSearch:
        return CodeSearch(self, guides, proposals)

    @property
    def _margins(self) -> list[CompositeSurrogate]:
        """The surrogate of each margin of the model."""

        def read() -> list[CompositeSurrogate]:
            whole, pairs = (
                self.surrogate,
                zip(self.formulas.margins, self.enclosure.readers, strict=True),
            )
            others = [(cast(CodeFormulas, own), reader.ways) for own, reader in pairs][1:]
            return [whole, *(whole.through(*each) for each in others)]

        return self.cached("margins", (len(self.values), len(self.enclosure)), read)

    @cached_property
    def _intersection(self) -> IntersectionSurrogate:
        event = self.event
        offsets = [event.level * (margin == event.margin) for margin in event.margins]
        return IntersectionSurrogate([self._margins[k] for k in event.margins], offsets)

    @cached_property
    def _each_output(self) -> list[View]:
        """The calls as those of an increasing function, once for each output of the code."""
        code, rows, views = self.formulas.code, np.ones(len(self.values), dtype=bool), list[View]()
        moving = np.isin(code.axes, code.moving)
        for position, directions in enumerate(code.directions):
            points = to_cube(to_gaussian(self.points) * directions)
            own = replace(self, bottoms=points, tops=points, values=self.values[:, position])
            views.append(own.among(rows, moving, f"output {position}"))
        return views
