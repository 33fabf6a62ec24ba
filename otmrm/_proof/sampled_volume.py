"""Measure an enclosure by a random sample, which suits any enclosure.

Wherever the enclosure decides a point of the model, that point can cut the boxes as a call would,
at no cost. These *free cuts* shrink the boxes, and a sample then measures what is proved in them.
"""

import hashlib
import math
from collections.abc import Callable

import numpy as np

from .._measure.arrays import Flags, Floats, Indices
from .._measure.measure import Measure
from .enclosure import Enclosure
from .event import Event
from .orthants import Bounds, Orthants, decisive
from .read_only import read_only
from .undecided import UndecidedSet
from .volume import FEW_INPUTS, Staircases, Volume
from .volume_sample import MOST_SAMPLES, VolumeSample

# Proposes points of the cube for free cuts, on the failed side or else on the safe one. It is only
# a search: each point is enclosed again before it cuts anything.
CutSearch = Callable[[Volume, Enclosure, bool, np.random.Generator], Floats]

# These constants were tuned. The boxes only outline the set to sample, so they get only this share
# of the cap.
CAP_SHARE = 0.1
# Free cuts are sought each time the number of calls has grown by the factor `_GROWTH`, with up to
# `_SEARCHES` searches on each side.
_GROWTH, _SEARCHES = 1.5, 8
# A sample has at least `_FEWEST` points on average. Beyond that, it has at most `_MOST_A_CALL`
# points for each call made, and `_MOST_A_BOX` for each box that the cap allows.
_FEWEST, _MOST_A_CALL, _MOST_A_BOX = 4000, 8000, 6
# The undecided points of the sample are enclosed again after each call, which takes time. So the
# sample aims at this many undecided points for each box that the cap allows.
_UNDECIDED_A_BOX = 0.07
# A critical value takes longer to enclose, so a design value keeps this share of those points.
_DESIGN_SHARE = 0.3
# The sample may be up to `_MOST_DENSER` times denser than that, in order to have
# `_POINTS_IN_TAIL` points in the event or in the quantile's tail.
_MOST_DENSER, _POINTS_IN_TAIL = 8.0, 200.0
# Once the calls have decided all its points, it aims at this many under the upper bound, however
# few calls were made.
_POINTS_AT_THE_END = 400.0
# An event seems empty if the densest sample has no more undecided points than this, and none in it.
_STRAY_POINTS = 10
# A new sample is drawn once it could be this many times denser than the present one.
_RENEWAL = 2.0
# The search sample, which the strategies see, has this share of the volume sample's intensity.
_SEARCH_SHARE = 0.3
# For `staircases`: the mean number of points in each sample, and the number of ranks at which
# thresholds are read from it.
_STAIRCASE_POINTS, _STAIRCASE_STEPS = 200_000, 150


class SampledVolume(Volume):
    """Bounds from free cuts and a volume sample.

    Its random numbers are seeded by the calls, so the same calls in the same order give the same
    bounds.
    """

    _undecided_a_box, _fewest, _renewal = _UNDECIDED_A_BOX, _FEWEST, _RENEWAL

    def __init__(
        self, measure: Measure, event: Event, cap: int, count: int, search: CutSearch
    ) -> None:
        """`count` is the number of events that are measured together.

        Each gets an equal part of the risk of sampling, and of the size of the samples.
        """
        self._cap, self._count, self._search = max(cap // count, 1), count, search
        super().__init__(measure, event, max(int(CAP_SHARE * self._cap), 1))
        if event.grid:
            self._undecided_a_box *= _DESIGN_SHARE
        self.sample: VolumeSample | None = None
        self._enclosure: Enclosure | None = None
        self._samples, self._next_cuts, self._sampled_mass = 0, 0.0, (0.0, 1.0)
        if event.tail and event.given:
            # A tail uses two of the three ways in which a sample may mislead. This gets the third.
            whole = Event(axis=event.axis, margin=None, given=event.given)
            self.condition = type(self)(measure, whole, cap, 3 * count, search)
            self.condition.free_inputs = self.free_inputs

    def update(self, enclosure: Enclosure, first: int) -> Indices:
        if self.condition:
            self.condition.update(enclosure, first)
        enclosure = self._enclosure = enclosure.of_event(self.event)
        digest = hashlib.blake2b(enclosure.calls.tobytes(), digest_size=16).digest()
        rng = np.random.default_rng(list(digest))
        if self.event.tail:
            self._read_the_diagonal(enclosure)
        if self.sample:
            self._read(self.sample.after(enclosure, self.window))
        calls, samples = len(enclosure), self._samples
        if due := self._is_due(calls):
            self._next_cuts = _GROWTH * calls
            self._cut_freely(enclosure, rng)
        while intensity := self._next_intensity(calls):
            self._samples += 1
            self._read(VolumeSample.draw(self.undecided, intensity, enclosure, self.window, rng))
            self._cut_freely(enclosure, rng)
        if self.sample and (due or self._samples > samples):
            # Strategies get a sample of their own. Calls that were aimed at the points of the first
            # one would decide more of those points than of the volume that they stand for.
            thinner = _SEARCH_SHARE * self.sample.intensity
            drawn = VolumeSample.draw(self.undecided, thinner, enclosure, self.window, rng)
            self.search_sample = drawn
        return np.arange(first, calls)

    def enclose(self, points: Floats, window: Bounds) -> tuple[Floats, Floats]:
        if self._enclosure is None:
            return super().enclose(points, window)
        return self._enclosure.enclose(points, window)

    def known_sides(self, points: Floats) -> tuple[Flags, Flags]:
        if self._enclosure is None:
            return decisive(*self.enclose(points, self.window), self.window)
        return self._enclosure.proves(points, self.window)

    @property
    def exact(self) -> bool:
        return False

    @property
    def mass(self) -> Bounds:
        (low, high), (lower, upper) = self.undecided.bounds, self._sampled_mass
        return min(max(low, lower), high), max(min(high, upper), low)

    @property
    def seems_empty(self) -> bool:
        if not (sample := self.sample) or self.mass[0] or super().seems_empty:
            return super().seems_empty
        dense = self._renewal * sample.intensity >= self._densest
        return dense and not sample.failed and len(sample.inputs) <= _STRAY_POINTS

    def staircases(self, enclosure: Enclosure) -> Staircases:
        """Bounds on the volume under many thresholds, each with the risk of its own reading.

        Two samples are drawn. One covers the whole domain. The other leaves out the safe cuts, so
        that it is denser in the tail.
        """
        own, rng, samples = self.undecided, np.random.default_rng(0), []
        safe = self.cuts[self.cuts.decisive(self.window)[1]]
        for rows in (safe[:0], safe):
            boxes = UndecidedSet(own.measure, own.boxes.cap)
            boxes.cut_all(rows.bottoms, failed=False)
            if boxes.volume:
                intensity = _STAIRCASE_POINTS / boxes.volume
                sample = VolumeSample.draw(boxes, intensity, enclosure, (-np.inf, np.inf), rng)
                samples.append((sample, rows.least.min(initial=np.inf)))
        ends = [np.sort(each) for sample, _ in samples for each in (sample.least, sample.most)]
        ranks = np.geomspace(1e-4, 0.999, _STAIRCASE_STEPS)
        steps = np.unique([each[(ranks * len(each)).astype(int)] for each in ends if len(each)])
        steps = steps[np.isfinite(steps)]
        lower, upper = np.zeros(len(steps)), np.ones(len(steps))
        for sample, limit in samples:
            low, high = sample.volumes(steps)
            lower = np.maximum(lower, low)
            upper = np.where(steps < limit, np.minimum(upper, high), upper)
        return steps, np.append(0.0, lower), np.append(upper, 1.0)

    def _is_due(self, calls: int) -> bool:
        """Whether it is time to seek free cuts, and to draw a new sample for the search."""
        return calls >= self._next_cuts or bool(self.sample and not len(self.sample.inputs))

    def _read(self, sample: VolumeSample) -> None:
        """Narrow the bounds by what the sample shows, and keep its undecided points."""
        if self.event.tail:
            self.window = sample.quantiles(self.tails, self.window)
        else:
            (lower,), (upper,) = sample.volumes(np.array([self.event.level]), self._count)
            earlier = self._sampled_mass
            self._sampled_mass = max(earlier[0], float(lower)), min(earlier[1], float(upper))
        self.sample = sample.within(self.window)

    def _read_the_diagonal(self, enclosure: Enclosure) -> None:
        """Narrow a quantile's window by the enclosure at two points of the diagonal.

        The orthant of each point is large enough to bound the quantile by itself. This works even
        in a tail that is too rare for a sample to reach.
        """
        measure, (enclosure, (below, above)) = self.undecided.measure, enclosure.for_cuts()
        if not (least := self.tails[0]):
            return
        most = self.tails[1]
        ends = np.array([measure.bounding_point(least, False), measure.bounding_point(most, True)])
        inputs, rows = self._enclosed(enclosure, ends, np.array([False, True]))
        lower, upper = self.window
        if (
            above
            and lower < rows.least[0] <= upper
            and measure.known_sides(rows.bottoms, least)[0][0]
        ):
            lower = float(rows.least[0])
        if below and lower <= rows.most[1] < upper and measure.known_sides(rows.tops, most)[1][1]:
            upper = float(rows.most[1])
        if (lower, upper) != self.window:
            self.window = lower, upper
            self.free_inputs.append(inputs)

    def _cut_freely(self, enclosure: Enclosure, rng: np.random.Generator) -> None:
        """Cut the boxes for as long as their volume is what keeps the sample from being denser."""
        enclosure, allowed = enclosure.for_cuts()
        for failed in (False, True):
            for _ in range(_SEARCHES * allowed[not failed]):
                if self.exhausted(0.0) or self._wanted <= self._affordable(len(enclosure)):
                    return
                # The search gets a stream of its own, from which it cannot foresee a sample.
                own = np.random.default_rng(rng.integers(2**63, size=2))
                points = self._search(read_only(self), read_only(enclosure), failed, own)
                if not len(points):
                    break
                inputs, rows = self._enclosed(enclosure, points, failed)
                # On the other side, a point may not decide its whole orthant.
                proved = rows.decisive(self.window)[not failed]
                self.free_inputs.append(inputs[proved])
                self.cut(rows[proved])

    def _enclosed(
        self, enclosure: Enclosure, points: Floats, failed: Flags | bool
    ) -> tuple[Floats, Orthants]:
        """The model's inputs at points of the cube, and what the enclosure proves from there.

        The parameter of a design value is where the point is proved `failed`, or else safe.
        """
        formulas = enclosure.formulas
        inputs = enclosure.inputs_at(self.undecided.measure.confine(points))
        corners = self.event.spanning(*formulas.cells(inputs))
        least, most = enclosure.at(inputs, window=self.window)
        if grid := self.event.grid:
            inputs = grid.placed(
                formulas, inputs, grid.positions(np.where(failed, most, least), -1)
            )
        if enclosure.event != self.event:
            # The rest of the condition was left out, and may not hold.
            most = np.full(len(most), np.inf)
        return formulas.in_units(inputs), Orthants(*corners, least, most)

    @property
    def _wanted(self) -> float:
        """The intensity at which the sample would have the wanted number of undecided points."""
        if self.sample is None:
            return 0.0
        usual = (
            self.sample.intensity
            * self._undecided_a_box
            * self._cap
            / (len(self.sample.inputs) + 1)
        )
        return max(usual, min(_POINTS_IN_TAIL / self.scale, _MOST_DENSER * usual))

    @property
    def _speed(self) -> float:
        """With many inputs a point takes longer, so only this share of the points is drawn."""
        return min(FEW_INPUTS / self.undecided.measure.dimension, 1.0)

    @property
    def _densest(self) -> float:
        return math.sqrt(self._speed) * _MOST_A_BOX * self._cap / self.undecided.volume

    def _affordable(self, calls: int) -> float:
        points = min(_MOST_A_CALL * calls / self._count, _MOST_A_BOX * self._cap)
        usual, sample = self._speed * points / self.undecided.volume, self.sample
        if sample and not len(sample.inputs) and (sample.failed or self.event.margin is None):
            # Only the sampling keeps the bounds apart, so the run may make no further call. For a
            # condition, it may have to end because that is impossible.
            return max(usual, min(_POINTS_AT_THE_END / self.scale, self._densest))
        return usual

    def _next_intensity(self, calls: int) -> float:
        """The intensity of the next sample, or 0 if no new sample is to be drawn."""
        if self.exhausted(0.0) or self._samples == MOST_SAMPLES:
            return 0.0
        intensity = max(
            min(self._wanted, self._affordable(calls)), self._fewest / self.undecided.volume
        )
        return intensity * (
            self.sample is None or intensity > self._renewal * self.sample.intensity
        )
