"""A curve of a grey box. Each section is a grey box too: the same code, inside other formulas."""

from dataclasses import dataclass, replace
from typing import Any, cast

from ..._measure.arrays import Floats
from ..curve import Curve, CurveBounds, Section
from ..quantity import Probability
from ..space import Space
from .bounds import SurveyedProbability
from .enclosure import CodeEnclosure
from .formulas import CodeSpace, Formulas


class SectionSpace:
    """The model's inputs with the parameter at one value, whose cell spans its whole axis."""

    def __init__(self, whole: Space, section: Section) -> None:
        self._whole, self._section = whole, section
        self.signs, self.axes, self.resolution = whole.signs, whole.axes, whole.resolution
        self.measure, self.holds = section.measure(whole.measure), whole.holds

    def physical(self, points: Floats) -> Floats:
        return self._whole.physical(self._section.place(points))

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The inputs must come from `physical`."""
        return self._section.spanning(*self._whole.corners(inputs))

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        return self._section.spanning(*self._whole.cells(points))


@dataclass(frozen=True)
class SectionFormulas:
    """Their values are those of the `whole`, less the section's level."""

    whole: Formulas
    section: Section

    @property
    def space(self) -> Space:
        return cast(Space, SectionSpace(self.whole.space, self.section))

    @property
    def code(self) -> CodeSpace:
        return self.whole.code

    def before(self, inputs: Floats) -> Floats:
        return self.whole.before(inputs)

    def after(self, inputs: Floats, outputs: Floats) -> Floats:
        return self.whole.after(inputs, outputs) - self.section.level

    def ways(self, outputs: Floats) -> Floats:
        return self.whole.ways(outputs)


def in_section(enclosure: CodeEnclosure, section: Section) -> CodeEnclosure:
    return replace(enclosure, formulas=SectionFormulas(enclosure.formulas, section))


class SurveyedCurve(CurveBounds):
    _parts: Any

    def __init__(self, curve: Curve, cap: int) -> None:
        super().__init__(curve, cap)
        count = len(curve.sections)
        self._parts = [
            SurveyedProbability(Probability(section.measure(curve.measure)), cap, count)
            for section in curve.sections
        ]

    @property
    def cut_inputs(self) -> list[Floats]:
        return [inputs for part in self._parts for inputs in part.cut_inputs]

    def update(self, enclosure: CodeEnclosure) -> None:
        """As `SurveyedBounds.update`."""
        for section, part in zip(self._sections, self._parts, strict=True):
            part.update(in_section(enclosure, section))
        self.undecided = self._parts[self.leading].undecided
