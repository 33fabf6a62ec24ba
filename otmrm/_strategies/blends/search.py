"""Choose the calls under a claim of convexity. The constants were tuned."""

import math
from collections.abc import Iterator

import numpy as np

from ..._measure.arrays import Floats
from ..._proof.audit import LOWER, UPPER
from ..code.requirements import CallFinder, Requirements
from ..code.search import CodeSearch
from ..guide import Guide
from ..round_plan import Density, Pilot
from .challenge import challenge
from .cover import BlendCover

# The unproved points are multiplied to this number, and then take this many random steps. A step
# keeps this share of a point's standard scores.
_WALKERS, _STEPS, _KEPT_SHARE = 200, 4, 0.85
# The first call that tries to refute the claim comes at this turn, plus one for each input of a
# call. The turns of the next ones grow by this factor.
_FIRST_CHALLENGE, _CHALLENGE_GROWTH = 8, 1.4
# The lower stake is at most this many times the upper one, unless the sample would then have fewer
# than `_LEAST_LOWER` failed points.
_LOWER_TO_UPPER, _LEAST_LOWER = 3.0, 6.0
# No round is opened as long as a single call can decide this share of what is unproved.
_LARGE_CUT = 0.06


class BlendSearch(CodeSearch):
    """One call decides many points that are far from it, so points become requirements."""

    large_cut = _LARGE_CUT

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

    def _finder(self, requirements: Requirements) -> CallFinder:
        return BlendCover(self.view, self._expected, requirements)

    def _samples(
        self, guide: Guide, count: int, goals: Floats
    ) -> Iterator[tuple[Floats, Floats, int]]:
        """The unproved points of each sample, moved at random among the unproved ones.

        A call that was aimed at the few points of the sample would prove those and little else.
        """
        measure, formulas = guide.view.measure, self._expected.formulas
        for inputs, weights, enough in super()._samples(guide, count, goals):
            rows = np.flatnonzero(self._unproved(inputs, goals).any(axis=1))
            if not len(rows):
                continue
            volume, size = weights[rows].sum(), max(_WALKERS // count, 20)
            inputs = inputs[guide.rng.choice(rows, size, p=weights[rows] / volume)]
            scores = measure.to_standard(np.mean(formulas.cells(inputs), axis=0))
            for _ in range(_STEPS):
                # This step leaves the law of the inputs unchanged (Crank and Nicolson's proposal).
                noise = math.sqrt(1.0 - _KEPT_SHARE**2) * guide.rng.standard_normal(scores.shape)
                moved = _KEPT_SHARE * scores + noise
                points = measure.from_standard(moved)
                tried = formulas.inputs_at(guide.view.event.place(points))
                taken = self._unproved(tried, goals).any(axis=1) & measure.contains(points)
                scores[taken], inputs[taken] = moved[taken], tried[taken]
            yield inputs, np.full(size, volume / size), min(enough, size)


def _is_challenge(turn: int, first: int) -> bool:
    due = first
    while due < turn:
        due = math.ceil(due * _CHALLENGE_GROWTH)
    return due == turn
