"""The certain bounds of a grey box: boxes that free points cut, and a survey of what they leave."""

import hashlib
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ..._measure.arrays import Floats
from ..bounds import FEW_INPUTS, Bounds, CertainBounds
from ..enclosure import Enclosure
from ..quantity import Quantile, Quantity
from .cuts import free_cuts
from .enclosure import CodeEnclosure
from .survey import MOST_SURVEYS, Survey

# All were tuned. The boxes only give the set to sample, so they get this share of the cap.
_CAP_SHARE = 0.1
# They may be cut each time the calls have grown by this factor, in so many searches on each side.
_GROWTH, _SEARCHES = 1.5, 8
# A survey has at least this many points, and at most so many for each call and each box of the cap.
_FEWEST, _MOST_A_CALL, _MOST_A_BOX = 4000, 8000, 6
# Each call reads its undecided points again, so it aims at this many of them for each box.
_UNDECIDED_A_BOX = 0.07
# It may have this many times more, so as to have that many points under a quantile.
_STRETCH, _RESOLVED = 8.0, 200.0
# It is drawn again once it could be this many times denser.
_RENEWAL = 2.0
# The sample that the strategies see is this share of it.
_LENT_SHARE = 0.3


class SurveyedBounds(CertainBounds):
    """They follow from the calls and their order alone."""

    readable: ClassVar[tuple[str, ...]] = ("window", "cuts", "lent")

    def __init__(self, quantity: Quantity, cap: int, sharers: int = 1) -> None:
        """So many `sharers` divide the risk of the surveys, and their work."""
        cap, self._sharers = max(cap // sharers, 1), sharers
        super().__init__(quantity.measure, max(int(_CAP_SHARE * cap), 1))
        self.quantity, self.window = quantity, quantity.window(quantity.widest)
        # The free points that have cut the boxes, and the model's inputs there.
        corners = np.empty((0, quantity.measure.dimension))
        self.cuts = Enclosure.of(corners, corners, np.empty(0))
        self.cut_inputs: list[Floats] = []
        self.survey: Survey | None = None
        # A thinner sample, for calls to aim at: they would flatter the one that is counted.
        self.lent: Survey | None = None
        self._cap, self._surveys, self._next_cuts = cap, 0, 0.0

    def add(self, new: Enclosure) -> None:
        self.cuts = self.cuts.joined(new)
        self.undecided.remove(new, self.window)

    def update(self, enclosure: CodeEnclosure) -> None:
        """Take in all the calls so far."""
        digest = hashlib.blake2b(enclosure.calls.tobytes(), digest_size=16).digest()
        rng = np.random.default_rng(list(digest))
        if self.survey:
            self._take(self.survey.after(enclosure))
        calls, surveys = len(enclosure), self._surveys
        due = calls >= self._next_cuts or bool(self.survey and not len(self.survey.inputs))
        if due:
            self._next_cuts = _GROWTH * calls
            self._cut(enclosure, rng)
        while intensity := self._next_intensity(calls):
            self._surveys += 1
            self._take(Survey.draw(self.undecided, intensity, enclosure, self.window, rng))
            self._cut(enclosure, rng)
        if self.survey and (due or self._surveys > surveys):
            intensity = _LENT_SHARE * self.survey.intensity
            self.lent = Survey.draw(self.undecided, intensity, enclosure, self.window, rng)

    @property
    def exact(self) -> bool:
        return False

    @abstractmethod
    def _read(self, survey: Survey) -> None:
        """Tighten the bounds by what the survey says."""

    def _take(self, survey: Survey) -> None:
        self._read(survey)
        self.survey = survey.within(self.window)

    def _cut(self, enclosure: CodeEnclosure, rng: np.random.Generator) -> None:
        """Cut the boxes for as long as their volume is what holds the survey back."""
        space, undecided = enclosure.formulas.space, self.undecided
        for failed in (False, True):
            for _ in range(_SEARCHES * enclosure.formulas.code.orthants[not failed]):
                if self.exhausted(0.0) or self._wanted <= self._affordable(len(enclosure)):
                    return
                earlier = self.cuts.tops[self.cuts.decisive(self.window)[not failed]]
                points = free_cuts(enclosure, undecided, self.window, failed, earlier, rng)
                if not len(points):
                    break
                inputs = space.physical(points)
                self.cut_inputs.append(inputs)
                self.add(Enclosure(*space.corners(inputs), *enclosure.at(inputs)))

    @property
    def _wanted(self) -> float:
        """The intensity that suits what is undecided."""
        if self.survey is None:
            return 0.0
        usual = self.survey.intensity * _UNDECIDED_A_BOX * self._cap / (len(self.survey.inputs) + 1)
        return max(usual, min(_RESOLVED / self.scale, _STRETCH * usual))

    def _affordable(self, calls: int) -> float:
        share = min(FEW_INPUTS / self.undecided.measure.dimension, 1.0)
        most = min(_MOST_A_CALL * calls / self._sharers, _MOST_A_BOX * self._cap)
        return share * most / self.undecided.volume

    def _next_intensity(self, calls: int) -> float:
        """That of a new survey, or 0 if the present one will do."""
        if self.exhausted(0.0) or self._surveys == MOST_SURVEYS:
            return 0.0
        intensity = max(min(self._wanted, self._affordable(calls)), _FEWEST / self.undecided.volume)
        return intensity * (self.survey is None or intensity > _RENEWAL * self.survey.intensity)


class SurveyedProbability(SurveyedBounds):
    _surveyed: Bounds = (0.0, 1.0)

    @property
    def bounds(self) -> Bounds:
        (low, high), (lower, upper) = self.undecided.bounds, self._surveyed
        return min(max(low, lower), high), max(min(high, upper), low)

    @property
    def scale(self) -> float:
        return self.bounds[1]

    def _read(self, survey: Survey) -> None:
        lower, upper = (float(ends[0]) for ends in survey.volumes(np.zeros(1), self._sharers))
        self._surveyed = max(self._surveyed[0], lower), min(self._surveyed[1], upper)


class SurveyedQuantile(SurveyedBounds):
    quantity: Quantile
    readable = ("window", "cuts", "lent", "order")

    @property
    def order(self) -> float:
        return self.quantity.order

    @property
    def bounds(self) -> Bounds:
        return self.quantity.mirror(self.window)

    @property
    def scale(self) -> float:
        return self.order

    def exhausted(self, resolution: float) -> bool:
        return self.window[0] == self.window[1] or super().exhausted(resolution)

    def update(self, enclosure: CodeEnclosure) -> None:
        """Two points each bound the quantile alone, however far in a tail it is for a survey."""
        space, measure = enclosure.formulas.space, self.undecided.measure
        ends = [measure.bounding_point(self.order, upper) for upper in (False, True)]
        inputs = space.physical(np.array(ends))
        (bottoms, tops), (least, most) = space.corners(inputs), enclosure.at(inputs)
        (lower, upper), (below, above) = self.window, enclosure.formulas.code.orthants
        if above and lower < least[0] <= upper and self.quantity.foregone(bottoms[:1])[0][0]:
            lower = float(least[0])
        if below and lower <= most[1] < upper and self.quantity.foregone(tops[1:])[1][0]:
            upper = float(most[1])
        if (lower, upper) != self.window:
            self.window = lower, upper
            self.cut_inputs.append(inputs)
        super().update(enclosure)

    def _read(self, survey: Survey) -> None:
        self.window = survey.quantiles(self.order, self.window)
