"""Tell the user when Wilks' rule may bound a quantile better than the run has."""

import math

import numpy as np
from scipy import special, stats

from .._proof.audit import UPPER
from .._proof.orthants import Bounds
from .._proof.question import Quantile, Question
from .run_data import SequentialData

# The risk of the one-sided bound that a summary states.
_RISK = 0.05
# From n points, that bound leaves a tail that is lighter than the quantile's by about this much
# over n. It is log(1 / risk), and what the bets lose to their hedges.
_LOST_POINTS = 3.6


def wilks_notes(question: Question, found: SequentialData, one_sided: Bounds) -> list[str]:
    """`one_sided` holds the two confidence bounds, each at a risk of 5%."""
    if not isinstance(question, Quantile) or found.reason in ("target", "exhausted"):
        return []
    calls, tail, bound = found.calls, question.tail, question.mirror(one_sided)[0]
    # Wilks' bound is the value of this rank, counted from the end of the tail.
    rank = int(stats.binom.ppf(_RISK, calls, tail)) if calls else 0
    if not math.isfinite(bound):
        needed = math.ceil(math.log(_RISK) / math.log1p(-tail))
        verdict = "would have done better" if rank else "would not give one yet either"
        return [f"Wilks' rule {verdict}: it gives a 95% bound from {needed} random calls."]
    if not rank:
        return []
    # The geometric mean of the probability of a value beyond Wilks' bound.
    beyond = math.exp(special.digamma(rank) - special.digamma(calls + 1))
    if (size := _sample_size(found, bound)) >= max(calls, _LOST_POINTS / (tail - beyond)):
        return []
    return [
        f"Wilks' rule on {calls} random calls may well give a better 95% bound, since these calls "
        f"have decided the equivalent of only {size:.0f} random points. That happens when many "
        "inputs matter about equally, or when the start takes much of the budget. The better of "
        "two 95% bounds is not a 95% bound, so do not pick one by its value."
    ]


def _sample_size(found: SequentialData, bound: float) -> float:
    """The size of a random sample of the inputs that would say as much as the run's points.

    A point that is drawn in a small undecided set stands for many, since the rest need no call.
    """
    draws = found.draws.answered
    spans = draws.high - draws.low
    size = float((1.0 / spans[spans > 0.0]).sum())
    for each, least, most in found.audit.of_event(0):
        waiting = np.flatnonzero((least <= bound) & (most > each.centre))
        # A round is read up to its first point without a label.
        size += each.stakes[UPPER] * (waiting[0] / len(least) if len(waiting) else 1.0)
    return size
