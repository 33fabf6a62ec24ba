"""One surrogate for a whole curve, and through it the guide of a probability for each section."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from .._learning.surrogate import Surrogate
from .._measure.arrays import Flags, Floats, to_gaussian
from .._proof.curve import Curve, CurveBounds, Section
from .._proof.quantity import Probability
from .base import View
from .blind_region import BlindRegion
from .fitting import fit_surrogate, signs_inform, values_inform
from .guides import ProbabilityGuide

# Beyond this score a coordinate keeps few digits, so that such a value of a parameter is misplaced.
_FURTHEST_SCORE = 6.0
# A threshold that a pass/fail code has never crossed lies so many deviations of the inputs away.
_OUT_OF_REACH = 50.0


class SectionSurrogate(Surrogate):
    """The model's value in a section, less its level. Heights are those of the `whole`."""

    def __init__(self, whole: Surrogate, section: Section, offset: float) -> None:
        self._whole, self._level, self._offset = whole, section.level, offset
        self._scored = _in_scores(section)
        self.steepness = whole.steepness

    def height(self, values: Floats | float) -> Floats:
        return self._whole.height(np.asarray(values) + self._level) + self._offset

    def value(self, heights: Floats | float) -> Floats:
        return self._whole.value(heights) - self._level

    def shifted(self, height: float, change: float) -> float:
        return self._whole.shifted(height, change)

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        return self._whole.predict(self._scored.place(scores))

    def mean(self, scores: Floats) -> Floats:
        return self._whole.mean(self._scored.place(scores))

    def variance_of_mean(self, scores: Floats) -> float:
        return self._whole.variance_of_mean(self._scored.place(scores))

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        mean, gradient = self._whole.slope(self._scored.place(scores))
        return mean, _flat(self._scored, gradient, 0.0)


@dataclass(frozen=True)
class SectionRegion(BlindRegion):
    scored: Section

    def odds(self, scores: Floats) -> Floats:
        return super().odds(self.scored.place(scores))

    def exits(self, scores: Floats, ways: Floats) -> tuple[Floats, Flags]:
        return super().exits(self.scored.place(scores), ways)


@dataclass(frozen=True)
class SectionView(View):
    """The view of a probability. Every cell spans the whole axis of a parameter."""

    section: Section = field(kw_only=True)

    @classmethod
    def within(cls, whole: View, index: int) -> "SectionView":
        section = cast(Curve, whole.quantity).sections[index]
        undecided: Any = cast(CurveBounds, whole.certain).sets[index]
        bottoms, tops = whole.awaited
        if section.axis is not None:
            undecided.measure = whole.measure.holding(section.axis)
            own = bottoms[:, section.axis] == section.coordinate
            bottoms, tops = bottoms[own], tops[own]

        def spanning(bottoms: Floats, tops: Floats) -> tuple[Floats, Floats]:
            return _flat(section, bottoms, 0.0), _flat(section, tops, 1.0)

        changes = {
            "quantity": Probability(undecided.measure),
            "certain": SimpleNamespace(window=(0.0, 0.0)),
            "undecided": undecided,
            "values": whole.values - section.level,
            "cells": lambda points: spanning(*whole.cells(points)),
            "awaited": spanning(bottoms, tops),
        }
        return cls(**vars(whole) | changes, section=section)

    @property
    def blind_region(self) -> BlindRegion | None:
        whole = super().blind_region
        return whole and SectionRegion(**vars(whole), scored=_in_scores(self.section))

    def far_from_crashes(self, points: Floats) -> Flags:
        return super().far_from_crashes(self.section.place(points))


class SectionGuide(ProbabilityGuide):
    view: SectionView

    @cached_property
    def centres(self) -> Floats | None:
        centres = super().centres
        return None if centres is None else _flat(self.view.section, centres, 0.0)


class CurveGuide:
    """Serves the steps of one block. Indexed by a section, it gives the guide of that one."""

    def __init__(self, view: View, rng: np.random.Generator) -> None:
        self.view, self.rng = view, rng
        self.sections = cast(Curve, view.quantity).sections
        self.certain = cast(CurveBounds, view.certain)
        self._guides: dict[int, SectionGuide] = {}

    @property
    def informed(self) -> bool:
        """Whether the evaluations are enough for a surrogate."""
        return values_inform(self._lessons) or signs_inform(self._lessons)

    @cached_property
    def surrogate(self) -> Surrogate:
        return fit_surrogate(self._lessons)

    @cached_property
    def heights(self) -> Floats:
        """That of each section's limit state."""
        return np.array([self[index].height for index in range(len(self.sections))])

    def __getitem__(self, index: int) -> SectionGuide:
        if index not in self._guides:
            view, offset = SectionView.within(self.view, index), 0.0
            if not values_inform(self._lessons):
                way = float(view.failed.all()) - float(not view.failed.any())
                offset = way * _OUT_OF_REACH * self.surrogate.steepness
            surrogate = SectionSurrogate(self.surrogate, view.section, offset)
            self._guides[index] = SectionGuide(view, surrogate, self.rng)
        return self._guides[index]

    @cached_property
    def _lessons(self) -> View:
        """The evaluations to learn from, with the level that parts them most evenly for a sign."""
        view, axis = self.view, self.sections[0].axis
        if axis is not None:
            near = np.abs(to_gaussian(view.points[:, axis])) < _FURTHEST_SCORE
            own = view.among(near, np.ones(view.measure.dimension, dtype=bool), "near")
            return replace(own, shapes=view.shapes)
        levels = np.array([section.level for section in self.sections])
        under = (view.values <= levels[:, None]).sum(axis=1)
        level = levels[np.abs(2 * under - len(view.values)).argmin()]
        certain: Any = SimpleNamespace(window=(level, level))
        return view if values_inform(view) else replace(view, certain=certain)


def _flat(section: Section, rows: Floats, value: float) -> Floats:
    """The rows, with that value on the axis of the parameter."""
    return section._replace(coordinate=value).place(rows)


def _in_scores(section: Section) -> Section:
    return section._replace(coordinate=float(to_gaussian(np.array(section.coordinate))))
