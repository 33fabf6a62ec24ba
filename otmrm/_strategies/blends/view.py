"""The views of a plain model and of a grey box, under a claim of convexity."""

from functools import cached_property

import numpy as np

from ..._learning.composite import OutputSurrogate
from ..._measure.arrays import Flags, Floats, cell_scores, to_cube
from ..._proof.enclosure import Enclosure
from ..._proof.proposals import Proposals
from ..code.requirements import Requirements, RequiringView
from ..code.view import CodeView
from ..event_guides import Guides
from ..guide import Guide
from ..plain.view import PlainView
from .search import BlendSearch


class BlendView(RequiringView):
    def search(self, guides: Guides, proposals: Proposals) -> BlendSearch:
        return BlendSearch(self, guides, proposals)

    def unproved_safe_volume(self, latent: float) -> float:
        """The blends leave a thin layer unproved, all over the limit state."""
        if (sample := self.volume.search_sample) is None:
            return 0.0
        level = self.goals.value_of(latent)
        inputs = sample.inputs[self.goals.predicted(sample.inputs) > level]
        least = self.enclosure.of_event(self.volume.event).at(inputs, (level, level), (1,))[0]
        return np.count_nonzero(least <= level) / sample.intensity


class CodeBlendView(BlendView, CodeView):
    pass


class PlainBlendView(BlendView, PlainView):
    """It learns as a plain model does, and chooses its calls as a grey box does."""

    @property
    def call_dimension(self) -> int:
        return self.dimension

    def known_sides(self, points: Floats) -> tuple[Flags, Flags]:
        """A prediction takes less time than the linear programs would."""
        return np.zeros(len(points), dtype=bool), np.zeros(len(points), dtype=bool)

    def out_of_reach(self, guide: Guide, points: Floats) -> Flags:
        return self.cannot_call(self.event.place(points))

    def cannot_call(self, inputs: Floats) -> Flags:
        if region := self.blind_region:
            return region.holds(self._scores(inputs))
        return np.zeros(len(inputs), dtype=bool)

    def predicted(self, inputs: Floats) -> Floats:
        return self._values(self.surrogate.mean(self._scores(inputs)))

    def predicted_outputs(self, calls: Floats) -> Floats:
        return self._values(self.surrogate.mean(self.output_surrogate(0).scores(calls)))

    def value_of(self, latent: float) -> float:
        if self.question.signed:
            return float(
                self._levels[np.abs(self.surrogate.latent(self._levels) - latent).argmin()]
            )
        return float(self.surrogate.value(latent))

    def output_surrogate(self, position: int) -> OutputSurrogate:
        space = self.enclosure.formulas.space
        return OutputSurrogate(
            self.surrogate,
            lambda calls: cell_scores(*space.corners(calls)),
            lambda scores: space.physical(to_cube(scores)),
            space.axes,
        )

    def requirements(
        self, expected: Enclosure, inputs: Floats, sides: Floats, thresholds: Floats, worth: Floats
    ) -> Requirements:
        rows, loads = np.arange(len(inputs)), expected.formulas.in_units(inputs)
        return Requirements(rows, sides, loads, np.zeros_like(rows), sides, thresholds, worth)

    @cached_property
    def _levels(self) -> Floats:
        return np.array([event.level for event in self.question.events])

    def _scores(self, points: Floats) -> Floats:
        return cell_scores(*self.enclosure.formulas.space.cells(points))

    def _values(self, latents: Floats) -> Floats:
        if self.has_values_to_fit:
            return np.nan_to_num(self.surrogate.value(latents))
        # A pass/fail code gives the values that it has given so far.
        failed = self._training.failed
        values = self._training.values
        return np.where(latents > 0.0, values[~failed].min(), values[failed].max())
