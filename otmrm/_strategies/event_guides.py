"""One surrogate for a whole question, and through it a guide for each of its events."""

import numpy as np

from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats, to_gaussian
from .._proof.event import Event
from .design.guide import DesignGuide
from .guide import Guide
from .guides import guide_for
from .view import View

# If a pass/fail code has never crossed a threshold, the limit state of that threshold is taken to
# lie this many standard deviations of the inputs away.
_NEVER_CROSSED = 50.0


class EventSurrogate(Surrogate):
    """The surrogate of the `whole` model, read at one event's value of a parameter."""

    def __init__(self, whole: Surrogate, event: Event, offset: float) -> None:
        """The `offset` is added to the latent value of every threshold."""
        self._whole, self._event, self._offset = whole, event, offset
        self._score = float(to_gaussian(np.array(event.coordinate)))
        self.steepness, self.span = whole.steepness, whole.span

    def latent(self, values: Floats | float) -> Floats:
        return self._whole.latent(values) + self._offset

    def value(self, latents: Floats | float) -> Floats:
        return self._whole.value(latents)

    def shifted(self, latent: float, change: float) -> float:
        return self._whole.shifted(latent, change)

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        return self._whole.predict(self._event.place(scores, self._score))

    def mean(self, scores: Floats) -> Floats:
        return self._whole.mean(self._event.place(scores, self._score))

    def variance_of_mean(self, scores: Floats) -> float:
        return self._whole.variance_of_mean(self._event.place(scores, self._score))

    def squared_bias(self, latent: float) -> float:
        return self._whole.squared_bias(latent)

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        mean, gradient = self._whole.slope(self._event.place(scores, self._score))
        return mean, self._event.place(gradient, 0.0)


class Guides:
    """The guides of all the events for one block. `guides[k]` is the guide of event k."""

    def __init__(self, view: View, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self.view, self.surrogate, self.rng = view, surrogate, rng
        self._guides: dict[int, Guide] = {}

    def __len__(self) -> int:
        return len(self.view.volumes)

    def __getitem__(self, index: int) -> Guide:
        if index not in self._guides:
            self._guides[index] = self._new_guide(self.view.of_event(index))
        return self._guides[index]

    def _new_guide(self, view: View) -> Guide:
        if view.event.grid:
            return DesignGuide(view, view.critical(view.reading(self.surrogate)), self.rng)
        way = 0.0
        if not self.view.has_values_to_fit:
            way = float(view.failed.all()) - float(not view.failed.any())
        offset = way * _NEVER_CROSSED * self.surrogate.steepness
        return guide_for(
            view, EventSurrogate(view.reading(self.surrogate), view.event, offset), self.rng
        )
