"""One surrogate for a whole curve, and through it the guide of a probability for each section."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from .._learning.composite import CompositeSurrogate
from .._learning.surrogate import Surrogate
from .._measure.arrays import Flags, Floats, to_gaussian
from .._proof.curve import Curve, CurveBounds, Section
from .._proof.grey.curve import in_section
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

    def squared_bias(self, height: float) -> float:
        return self._whole.squared_bias(height)

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        mean, gradient = self._whole.slope(self._scored.place(scores))
        return mean, _zeroed(self._scored, gradient)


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
        certain = cast(CurveBounds, whole.certain)
        undecided: Any = certain.sets[index]
        undecided.measure = section.measure(whole.measure)
        changes: dict[str, Any] = {
            "quantity": Probability(undecided.measure),
            "certain": certain.parts[index],
            "undecided": undecided,
            "cells": lambda points: section.spanning(*whole.cells(points)),
        }
        if whole.grey is None:
            bottoms, tops = whole.awaited
            own = (section.place(bottoms) == bottoms).all(axis=1)
            changes["awaited"] = section.spanning(bottoms[own], tops[own])
            changes["values"] = whole.values - section.level
        else:
            grey = changes["grey"] = in_section(whole.grey, section)
            changes["foregone"] = partial(grey.proves, window=(0.0, 0.0))
        return cls(**vars(whole) | changes, section=section)

    @property
    def blind_region(self) -> BlindRegion | None:
        whole = super().blind_region
        if whole is None or self.grey is not None:
            return whole
        return SectionRegion(**vars(whole), scored=_in_scores(self.section))

    def far_from_crashes(self, points: Floats) -> Flags:
        return super().far_from_crashes(self.section.place(points))


class SectionGuide(ProbabilityGuide):
    view: SectionView

    @cached_property
    def centres(self) -> Floats | None:
        centres = super().centres
        return None if centres is None else _zeroed(self.view.section, centres)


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
            view = SectionView.within(self.view, index)
            self._guides[index] = SectionGuide(view, self._surrogate_in(view), self.rng)
        return self._guides[index]

    def _surrogate_in(self, view: SectionView) -> Surrogate:
        whole, way = self.surrogate, 0.0
        if view.grey is not None:
            return cast(CompositeSurrogate, whole).through(view.grey.formulas)
        if not values_inform(self._lessons):
            way = float(view.failed.all()) - float(not view.failed.any())
        return SectionSurrogate(whole, view.section, way * _OUT_OF_REACH * whole.steepness)

    @cached_property
    def _lessons(self) -> View:
        """The evaluations to learn from, with the level that parts them most evenly for a sign."""
        view, axis = self.view, self.sections[0].axis
        if view.grey is not None:
            return view
        if axis is not None:
            near = np.abs(to_gaussian(view.points[:, axis])) < _FURTHEST_SCORE
            own = view.among(near, np.ones(view.measure.dimension, dtype=bool), "near")
            return replace(own, shapes=view.shapes)
        levels = np.array([section.level for section in self.sections])
        under = (view.values <= levels[:, None]).sum(axis=1)
        level = levels[np.abs(2 * under - len(view.values)).argmin()]
        certain: Any = SimpleNamespace(window=(level, level))
        return view if values_inform(view) else replace(view, certain=certain)


def _zeroed(section: Section, rows: Floats) -> Floats:
    """The rows, with 0 on the axis of the parameter."""
    return section._replace(coordinate=0.0).place(rows)


def _in_scores(section: Section) -> Section:
    return section._replace(coordinate=float(to_gaussian(np.array(section.coordinate))))
