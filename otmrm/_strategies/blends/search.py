"""Choose the calls under a claim of convexity. The constants were tuned."""

import math
from collections.abc import Iterator

import numpy as np

from ..._measure.arrays import Flags, Floats
from ..._measure.measure import pick
from ..._proof.audit import LOWER, UPPER
from ..auditor import LARGE_CUT
from ..code.requirements import CallFinder, Requirements, RequiringView
from ..code.search import CodeSearch, OpenPoints
from ..guide import Guide
from ..round_plan import Density, Pilot
from .challenge import challenge
from .cover import BlendCover

# The unproved points are multiplied to this number, and then take this many random steps. A step
# keeps this share of a point's standard scores.
_WALKERS, _STEPS, _KEPT_SHARE = 160, 3, 0.85
# The events of a curve share that number, but each has at least this many.
_LEAST_WALKERS = 20
# The first call that tries to refute the claim comes at this turn, plus one for each input of a
# call. The turns of the next ones grow by this factor.
_FIRST_CHALLENGE, _CHALLENGE_GROWTH = 8, 1.4
# The lower stake is at most this many times the upper one, unless the sample would then have fewer
# than `_LEAST_LOWER` failed points.
_LOWER_TO_UPPER, _LEAST_LOWER = 3.0, 6.0
# No call is made to bound an event once this share of it is unproved, which no sample can measure.
_NEGLIGIBLE_SHARE = 0.003
# No round is opened as long as a single call can decide this share of what is unproved, and
# the search samples hold this many unproved points.
_LARGE_CUT, _MANY_MET = 0.06, 15
# With d inputs the first round waits d (d + 2) turns at most, and never more than `_LONGEST_WAIT`.
# A later one waits until the number of turns has grown by the factor `_LONGEST_PAUSE` at most.
_LONGEST_WAIT, _LONGEST_PAUSE = 100, 3.0
# The rounds of a quantile wait for this many turns for each input of a call instead.
_TURNS_AN_INPUT = 5


class BlendSearch(CodeSearch):
    """One call decides many points that are far from it, so points become requirements."""

    # A call labels few points, so the run may well end before the later ones matter.
    _window, _late_worth, _volume_worth = 120, 0.15, 0.25
    # Each point of a round takes longer, so fewer rounds are drawn once no call is of use.
    _idle_pause = 3.0

    def challenge(self) -> bool:
        if not _is_challenge(self.proposals.turn, _FIRST_CHALLENGE + self.view.call_dimension):
            return False
        if (call := challenge(self.view, self.guides, self._expected.calls)) is not None:
            self.make(call)
        return call is not None

    def density(self, pilot: Pilot, stakes: Floats, calls: float) -> Density:
        # If the computing time limits the upper stake, a sharper lower end would hardly narrow the
        # interval, and the calls are better spent on the blends.
        found = super().density(pilot, stakes, calls)
        most = max(_LOWER_TO_UPPER * found.stakes[UPPER], _LEAST_LOWER / pilot.volumes[LOWER])
        if self.view.target is None and found.stakes[LOWER] > most:
            return super().density(pilot, np.array([stakes[UPPER], most]), calls)
        return found

    def _is_large(self, share: float) -> bool:
        # The goal of a quantile's bounding call moves with its bounds, so the share stays large.
        if self.view.question.seeks_level:
            return self.proposals.turn < _TURNS_AN_INPUT * self.view.call_dimension
        # A poor surrogate promises large gains without end, so the wait is limited.
        size, rounds = self.view.call_dimension, self.proposals.audit.rounds
        latest = _LONGEST_PAUSE * rounds[-1][0].turn if rounds else 0.0
        if self.proposals.turn >= max(min(size * (size + 2), _LONGEST_WAIT), latest):
            return False
        # Once the samples meet few unproved points, a round's sample will meet few of them too.
        samples = [volume.search_sample for volume in self.view.volumes]
        intensities = np.array([each.intensity if each else np.inf for each in samples])
        met = self._open.volumes * intensities[self._open.events]
        # The fewer inputs are named, the more a call is like one that decides its orthant alone.
        large = np.interp(
            self._expected.blends[0].named.mean(), [0.5, 1.0], [LARGE_CUT, _LARGE_CUT]
        )
        return share >= large and met.sum() >= _MANY_MET

    def _finder(self, requirements: Requirements) -> CallFinder:
        return BlendCover(self.view, self._expected, requirements)

    def _open_in(self, guide: Guide, index: int, count: int) -> OpenPoints:
        found = super()._open_in(guide, index, count)
        negligible = found.volumes.sum() < _NEGLIGIBLE_SHARE * guide.view.volume.scale
        return OpenPoints.none(found.inputs[:0]) if negligible else found

    def _samples(
        self, guide: Guide, view: RequiringView, count: int, goals: Floats
    ) -> Iterator[tuple[Floats, Floats, int]]:
        """The points of each sample that are not proved safe, moved at random among all such.

        A call that was aimed at the few points of the sample would prove those and little else.
        """
        size = max(_WALKERS // count, _LEAST_WALKERS)
        for inputs, weights, enough in super()._samples(guide, view, count, goals):
            if not len(inputs):
                continue
            # The points that are looked at get equal weights.
            volume, looked_at = weights.sum(), min(2 * size, len(inputs))
            marks = (np.arange(looked_at) + guide.rng.random()) / looked_at
            inputs = inputs[pick(weights, marks)]
            if len(inputs := inputs[self._is_in_doubt(view, inputs, goals)]):
                volume *= len(inputs) / looked_at
                starts = np.resize(guide.rng.permutation(inputs), (size, inputs.shape[1]))
                yield (
                    self._walked(guide, view, starts, goals),
                    np.full(size, volume / size),
                    min(enough, size // 2),
                )

    def _walked(self, guide: Guide, view: RequiringView, inputs: Floats, goals: Floats) -> Floats:
        measure, formulas = guide.view.measure, self._expected.formulas
        scores = measure.to_standard(np.mean(formulas.cells(inputs), axis=0))
        for _ in range(_STEPS):
            # This step leaves the law of the inputs unchanged (Crank and Nicolson's proposal).
            noise = math.sqrt(1.0 - _KEPT_SHARE**2) * guide.rng.standard_normal(scores.shape)
            points = measure.from_standard(moved := _KEPT_SHARE * scores + noise)
            tried = formulas.inputs_at(guide.view.event.place(points))
            taken = self._is_in_doubt(view, tried, goals) & measure.contains(points)
            scores[taken], inputs[taken] = moved[taken], tried[taken]
        return inputs

    def _is_in_doubt(self, view: RequiringView, inputs: Floats, goals: Floats) -> Flags:
        """As `_unproved`, but without the slow search for proofs on the failed side."""
        failing = view.goals.predicted(inputs) <= goals[1]
        return np.asarray(failing | self._unproved(view, inputs, goals * [1.0, np.nan])[:, 0])


def _is_challenge(turn: int, first: int) -> bool:
    due = first
    while due < turn:
        due = math.ceil(due * _CHALLENGE_GROWTH)
    return due == turn
