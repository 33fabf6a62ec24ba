"""Estimators of the volume where the model is at most a threshold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .._measure.arrays import Flags, Floats
from .._proof.audit import LOWER, UPPER, Labelled, Round
from .._proof.draws import Draws

# A variance may stop a run only if it rests on this many draws, with this many of each sign.
_SETTLED_DRAWS = 20
_SETTLED_SIGNS = 4
# The scatter of the terms is trusted once their weights are worth this many equal ones.
_EFFECTIVE_TERMS = 4
# The most weight of a failure that a round did not expect. It was tuned.
_MOST_WEIGHT = 3.0


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: float
    settled: bool = False
    # It is only the middle of the bounds.
    blind: bool = False
    # The failures lie about several design points.
    several_modes: bool = False

    @property
    def coefficient_of_variation(self) -> float:
        size, deviation = abs(self.value), math.sqrt(self.variance)
        if deviation == 0.0:
            return 0.0
        return deviation / size if 0.0 < size < math.inf else math.inf


def is_settled(failed: Flags) -> bool:
    """Whether these signs are enough for a variance to mean something."""
    rarer = min(int(failed.sum()), int((~failed).sum()))
    return len(failed) >= _SETTLED_DRAWS and rarer >= _SETTLED_SIGNS


def likelihood_estimate(
    draws: Draws, lower: float, upper: float, audit: Sequence[Labelled] = ()
) -> Estimate | None:
    """The maximum likelihood estimate, inside the bounds, from uniform draws and from an audit.

    A draw made between bounds (a, b) fails with probability (p - a) / (b - a); see Bousquet
    (2012), Proposition 3.2. A round's sample, thinned to a constant intensity, has a Poisson number
    of failures in proportion to p - a. Weights stand for the thinning, and so add no noise.
    """
    draws = draws[~np.isnan(draws.frame[:, 0])].answered
    rounds = list(_labelled(audit))
    if not len(draws) and not rounds:
        return None
    # The a of a grey box's round is partly counted, and may exceed the certain lower bound.
    proved = [np.zeros(2) if each.proved is None else each.proved for each, *_ in rounds]
    floors = [each.known[LOWER] + own[0] for (each, *_), own in zip(rounds, proved, strict=True)]
    lower = min(max([lower, *floors]), upper)
    width = upper - lower
    if width <= 0.0:
        return Estimate(lower, 0.0)
    # In units of the width, measured from each bound, nothing underflows or cancels.
    under = np.maximum(lower - draws.frame[:, 0], 0.0) / width
    over = np.maximum(draws.frame[:, 1] - upper, 0.0) / width
    failed = draws.values <= 0.0
    # For each round: its a, its mean count for a unit of width, and two sums of its weights.
    gaps, rates, counts, squares = np.zeros((4, len(rounds)))
    for index, (each, time, used, failing) in enumerate(rounds):
        intensity = _typical_intensity(each)
        weights = intensity / each.intensities[used & failing]
        gaps[index] = max(lower - floors[index], 0.0) / width
        rates[index], counts[index] = time * intensity * width, weights.sum()
        squares[index] = weights @ weights
    poles = np.concatenate([np.where(failed, -under, 1.0 + over), -gaps])
    multiples = np.concatenate([np.ones(len(draws)), counts])

    def score(share: float) -> float:
        return float((multiples / (share - poles)).sum() - rates.sum())

    first, last = 1e-100, 1.0 - 1e-15
    if score(first) > 0.0 > score(last):
        share = informed = optimize.brentq(score, first, last, xtol=first, rtol=1e-12, maxiter=500)
    else:
        # On a bound the information can be infinite. It is read one expected draw inside.
        share = float(score(first) > 0.0)
        informed = abs(share - min(1.0 / ((1.0 / (under + over + 1.0)).sum() + rates.sum()), 0.5))
    drawn = (1.0 / ((informed + under) * (1.0 - informed + over))).sum()
    information = drawn + (rates / (informed + gaps)).sum()
    # The variance of the score. One more failure, in the last round, stands for those never met.
    squares[-1:] += 1.0
    scatter = drawn + (squares / (informed + gaps) ** 2).sum()
    variance = float(width**2 * scatter / information**2)
    variance += draws.mass_variance if len(draws) else 0.0
    variance += float(proved[-1][1]) if rounds else 0.0
    return Estimate(lower + width * share, variance, is_settled(failed))


def weighted_mean(draws: Draws, thresholds: Floats) -> Floats:
    """The unbiased estimate at each threshold, from answered draws."""
    return draws.weight @ draws.terms(thresholds) / draws.weight.sum()


def weighted_estimate(
    draws: Draws, threshold: float = 0.0, reference: Estimate | None = None
) -> Estimate | None:
    """The mean of the terms under their fixed weights. It may leave the bounds.

    A term with most of the weight draws the mean to itself, so the scatter about that mean would
    hide its error. Each term is therefore compared with the `reference`, a more accurate estimate
    of the same volume, or without one with the mean of the other terms.
    """
    draws = draws[draws.weight > 0.0].answered
    if not len(draws):
        return None
    shares = draws.weight / draws.weight.sum()
    terms = draws.terms(np.array([threshold]))[:, 0]
    mean = float(shares @ terms)
    failed = draws.values <= threshold
    if reference:
        variance = float(shares**2 @ (terms - reference.value) ** 2) + reference.variance
        return Estimate(mean, variance, is_settled(failed))
    variance = float(shares**2 @ ((terms - mean) / np.maximum(1.0 - shares, 1e-9)) ** 2)
    few = shares @ shares > 1.0 / _EFFECTIVE_TERMS
    if few or failed.all() or not failed.any() or variance == 0.0:
        # The scatter says nothing of a surprise that no draw met: count one, at a typical draw.
        variance += float(shares**2 @ draws.scale**2) / len(draws)
    return Estimate(mean, variance, is_settled(failed))


def tally_mean(draws: Draws, thresholds: Floats) -> Floats:
    """The Monte Carlo frequency at each threshold, from answered draws that have a tally."""
    outside, volume, skipped, skipped_failed = draws.tally.T
    hits = skipped_failed[:, None] + (draws.values[:, None] <= thresholds)
    return ((skipped + 1.0) @ outside + volume @ hits) / (skipped + 1.0).sum()


def tally_estimate(draws: Draws, threshold: float = 0.0) -> Estimate | None:
    """Monte Carlo on a fixed region, where draws of known sign count and cost no call.

    See Moutoussamy (2015), equations 2.5 and 2.7.
    """
    draws = draws[~np.isnan(draws.tally[:, 0])].answered
    if not len(draws):
        return None
    mean = float(tally_mean(draws, np.array([threshold]))[0])
    outside, volume = draws.tally[-1, :2]
    size = (draws.tally[:, 2] + 1.0).sum()
    # Half a draw of each sign keeps the variance positive when one was never seen.
    rate = (np.clip((mean - outside) / volume, 0.0, 1.0) * size + 0.5) / (size + 1.0)
    variance = float(volume**2 * rate * (1.0 - rate) / size) + draws.mass_variance
    return Estimate(mean, variance, is_settled(draws.values <= threshold))


def audit_estimate(audit: Sequence[Labelled]) -> Estimate | None:
    """The probability by the samples, as corrections to the guesses of their rounds."""
    rows = []
    for each, time, used, failed in _labelled(audit):
        end = round(time * each.counts.shape[1])
        errors = ((failed - (each.entries == 0).mean(axis=(0, 1))) / each.intensities)[used]
        guessed, noise = (0.5 * table[:, :end].sum() for table in (each.counts, each.squares))
        # An error that was never met is counted half a time.
        variance = (noise + errors @ errors + 0.5 / _typical_intensity(each) ** 2) / time**2
        value = each.known[LOWER] + (guessed + errors.sum()) / time
        rows.append(((_typical_intensity(each) * time) ** 2, value, variance))
    if not rows:
        return None
    weights, values, variances = np.array(rows).T
    weights /= weights.sum()
    return Estimate(float(weights @ values), float(weights**2 @ variances))


def _typical_intensity(each: Round) -> float:
    """Where its guesses are wrong, a round has no more than its upper stake to show it."""
    return float(min(np.sqrt(each.stakes).prod(), _MOST_WEIGHT * each.stakes[UPPER]))


def _labelled(audit: Sequence[Labelled]) -> Iterator[tuple[Round, float, Flags, Flags]]:
    """Each round of a probability, up to its first slot that has a point without a label.

    With it come that time, the points that arrive by then, and the points that are failed. A round
    without a lower stake was overturned, and is left out.
    """
    for each, least, most in audit:
        safe, failed, slots = least > each.centre, most <= each.centre, each.counts.shape[1]
        if each.stakes[LOWER] and (end := int(each.slots[~safe & ~failed].min(initial=slots))):
            yield each, end / slots, each.slots < end, failed
