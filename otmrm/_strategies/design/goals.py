"""Turn goals on the critical values into requirements, for the searches that work with those."""

from typing import TYPE_CHECKING

import numpy as np

from ..._measure.arrays import Floats, cell_scores
from ..._proof.enclosure import Enclosure
from ..._proof.parameter_grid import ParameterGrid

if TYPE_CHECKING:
    from ..code.requirements import Requirements, RequiringView


class CriticalGoals:
    """The `Goals` of a design value. A point is over a level if it is safe at that level."""

    def __init__(self, view: "RequiringView", grid: ParameterGrid) -> None:
        self._view, self._grid, self._event = view, grid, view.question.events[0]
        self._surrogate = view.critical(view.reading(view.surrogate))
        self.enclosure = view.enclosure.of_event(self._event)

    def predicted(self, inputs: Floats) -> Floats:
        return self._surrogate.value(self._latents(inputs))

    def provable(self, inputs: Floats) -> tuple[Floats, Floats]:
        latents, tolerance = self._latents(inputs), self._view.tolerance_in_values
        blur = self._surrogate.shifted(0.0, tolerance)
        return self._surrogate.value(latents - blur), self._surrogate.value(latents + blur)

    def value_of(self, latent: float) -> float:
        return float(self._surrogate.value(latent))

    def requirements(
        self, expected: Enclosure, inputs: Floats, sides: Floats, thresholds: Floats, worth: Floats
    ) -> "Requirements":
        grid, margin = self._grid, expected.of_event(self._event.failure)
        placed = grid.placed(expected.formulas, inputs, grid.positions(thresholds, sides))
        return self._view.requirements(margin, placed, sides, np.zeros(len(sides)), worth)

    def _latents(self, inputs: Floats) -> Floats:
        if not len(inputs):
            return np.empty(0)
        return self._surrogate.mean(cell_scores(*self.enclosure.formulas.cells(inputs)))
