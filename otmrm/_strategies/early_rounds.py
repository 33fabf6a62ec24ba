"""The early rounds of a quantile, which serve only the bound on the side of danger.

That bound needs about as many labelled points as Wilks' rule needs calls, and it first appears far
out in the tail. So these rounds are centred beyond the quantile, where one call can label more
points. A round stakes nothing between its centre and the quantile, which leaves those thresholds to
later rounds and to a better surrogate. The constants were tuned.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._proof.audit import UPPER, Round
from .._proof.rounds import RoundPlan
from .guide import Guide
from .round_plan import guessed_entries, labels_of_a_call
from .view import View

# With fewer inputs, or in a rarer tail, it pays more to shrink the undecided set from the start.
# Nearer to the median, an ordinary round soon gives a bound on both sides.
_LEAST_INPUTS, _LEAST_TAIL, _MOST_TAIL = 9, 0.02, 0.1
# At most `_EARLY_ROUNDS` rounds are early, and only until the sum of their stakes, times the
# probability of the tail, reaches `_EARLY_STAKE`. With perfect guesses, a 95% bound appears at 3.2.
_EARLY_ROUNDS, _EARLY_STAKE = 2, 4.5
# The volume under the centre of a round, as a share of the tail, and the number of levels up to
# that centre.
_CENTRE, _LEVELS = 0.6, 9
# The number of points that one call is expected to label in the first round.
_FIRST_LABELS_A_CALL = 1.5
# The stake of the lower bet, and the intensity of the count, as multiples of the upper stake.
_LOWER_STAKE, _COUNTING = 1e-3, 30.0
# The size of the pool on which the levels are placed, and the points counted around the centres.
_PILOT, _AROUND = 8000, 3000.0


def is_early(view: View, before: Sequence[tuple[Round, ...]]) -> bool:
    """Whether the round that follows these is an early one."""
    if not view.question.seeks_level or not view.tuning.has_early_rounds or view.target is not None:
        return False
    tail, staked = view.volume.scale, float(sum(each.stakes[UPPER] for (each,) in before))
    suited = view.dimension >= _LEAST_INPUTS and _LEAST_TAIL <= tail <= _MOST_TAIL
    return suited and len(before) < _EARLY_ROUNDS and tail * staked < _EARLY_STAKE


def plan_early_round(guide: Guide) -> RoundPlan:
    view, pilot = guide.view, guide.forecast_on(_PILOT)
    tail = _CENTRE * view.volume.scale
    # After few calls the predictions spread less than the model does, so their errors are added.
    errors = pilot.deviation * guide.rng.standard_normal(len(pilot.mean))
    volumes = np.linspace(0.0, tail, _LEVELS) - view.undecided.lower
    latents = replace(pilot, mean=pilot.mean + errors).latents_at(volumes, guide.limits)
    # The centre is the middle level, and only the lower bet would use the levels after it.
    latents = np.pad(latents, (0, _LEVELS - 1), mode="edge")
    levels = np.maximum.accumulate(guide.surrogate.value(latents))

    volume, points = view.volume.undecided_at(float(levels[-1])).volume, _FIRST_LABELS_A_CALL
    if view.audit.rounds:
        points = labels_of_a_call(view, [0], np.array([[volume, tail]]))[UPPER]
    stake = max(view.turn, view.tuning.least_calls) * points / volume
    stakes = stake * np.array([1.0, _LOWER_STAKE])
    guess = partial(guessed_entries, guide, latents, np.inf)
    return RoundPlan(levels, stakes, guess, _COUNTING * stake, guide.centres, _AROUND)
