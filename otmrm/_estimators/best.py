"""The estimate that a run reports, of a probability or of a quantile, inside its bounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._measure.arrays import Floats
from .._proof.draws import Draws, Estimator
from .._proof.orthants import Bounds
from .._proof.question import Question
from .volume import (
    Estimate,
    likelihood_estimate,
    tally_estimate,
    tally_mean,
    weighted_estimate,
    weighted_mean,
)

# A quantile is found to 64^-5 of the bounds' width.
_GRID, _REFINEMENTS = 65, 4
# Two estimates may differ by this many deviations. One that lies outside a confidence interval is
# taken to be wrong by this multiple of its distance to it. Both were tuned.
_EXPLAINED, _BELIED = 3.0, 4.0


def best_estimate(question: Question, draws: Draws, estimator: Estimator, row: Bounds) -> Estimate:
    """What the draws say of the first event. It and the row are in the user's orientation."""
    if (tail := question.events[0].tail) is None:
        return best_probability(draws, estimator, *question.inside(row))
    return mirror_estimate(question, best_quantile(draws, estimator, tail, *question.mirror(row)))


def mirror_estimate(question: Question, estimate: Estimate) -> Estimate:
    """As `Question.mirror`."""
    return replace(estimate, value=-estimate.value) if question.mirrored else estimate


def answer_estimates(question: Question, estimates: list[Estimate], rows: Floats) -> list[Estimate]:
    """From an estimate for each event to one for each answer, inside the answers' `rows`."""
    if not question.denominators:
        return estimates
    pairs = zip(estimates, (estimates[k] for k in question.denominators), strict=False)
    ratios = (_ratio(part, whole) for part, whole in pairs)
    return [within_bounds(ratio, *row) for ratio, row in zip(ratios, rows.tolist(), strict=True)]


def _ratio(part: Estimate, whole: Estimate) -> Estimate | None:
    """The errors of the two are taken to be independent, which overstates that of the ratio."""
    if not whole.value > 0.0:
        return None
    value = part.value / whole.value
    variance = (part.variance + value**2 * whole.variance) / whole.value**2
    return Estimate(value, variance, part.settled, blind=part.blind)


def best_probability(draws: Draws, estimator: Estimator, lower: float, upper: float) -> Estimate:
    """The estimate by `estimator`, else by what the draws allow, else the middle of the bounds."""
    estimate = tally_estimate(draws) if estimator == "tally" else None
    if estimator != "weighted":
        estimate = estimate or likelihood_estimate(draws, lower, upper)
    return within_bounds(estimate or weighted_estimate(draws), lower, upper)


def best_quantile(
    draws: Draws, estimator: Estimator, tail: float, lower: float, upper: float
) -> Estimate:
    """Invert the estimated distribution function (Moutoussamy 2015, equations 5.10 and 5.11)."""
    draws = draws.answered
    tallied = draws[~np.isnan(draws.tally[:, 0])]
    if estimator == "tally" and len(tallied):
        draws, mean, estimate = tallied, tally_mean, tally_estimate
    else:
        draws, mean, estimate = draws[draws.weight > 0.0], weighted_mean, weighted_estimate
    start, end = _finite_span(draws, lower, upper)
    if not len(draws) or not start < end:
        return within_bounds(None, lower, upper)

    inside = draws.values[(start < draws.values) & (draws.values < end)]
    grid = np.unique(np.concatenate([inside, np.linspace(start, end, _GRID)]))
    # Far from the quantile, one correction of the surrogate can bend the estimated function down.
    predicted = draws.weight @ draws.parts(grid)[0] / draws.weight.sum()
    invert = _inverse(lambda t: mean(draws, t), grid, anchor=int((predicted < tail).sum()))
    value = invert(tail)
    volume = estimate(draws, min(value, np.nextafter(end, start)))
    assert volume is not None
    # The slope is read over two deviations each way, since the function may be a staircase.
    reach = 2.0 * np.sqrt(volume.variance)
    deviation = (invert(tail + reach) - invert(tail - reach)) / 4.0
    if deviation == 0.0:
        return within_bounds(Estimate(value, np.inf), lower, upper)
    return within_bounds(Estimate(value, deviation * deviation, volume.settled), lower, upper)


def reconciled(counted: Estimate, sampled: Estimate | None, allowed: Bounds) -> Estimate:
    """A surrogate's estimate, which gives way to the sample's as far as the sample refutes it.

    The two are weighed by their variances. That of the first grows once they differ by more than
    their deviations explain, or once it leaves the `allowed` confidence interval.
    """
    low, high = allowed
    if sampled is None:
        if not np.isfinite(high - low) or low <= counted.value <= high:
            return counted
        sampled = Estimate(0.5 * (low + high), ((high - low) / (2.0 * _EXPLAINED)) ** 2)
    gap, outside = (
        sampled.value - counted.value,
        max(low - counted.value, counted.value - high, 0.0),
    )
    unexplained = gap**2 - _EXPLAINED**2 * (counted.variance + sampled.variance)
    variance = counted.variance + max(unexplained, (_BELIED * outside) ** 2)
    if not variance + sampled.variance > 0.0:
        return counted
    share = variance / (variance + sampled.variance) if np.isfinite(variance) else 1.0
    return replace(counted, value=counted.value + share * gap, variance=share * sampled.variance)


def within_bounds(estimate: Estimate | None, lower: float, upper: float) -> Estimate:
    """Clip an estimate to the bounds, and its variance to the worst error that they allow."""
    if lower == upper:
        return Estimate(lower, 0.0)
    if estimate is None:
        finite = [bound for bound in (lower, upper) if np.isfinite(bound)]
        estimate = Estimate(float(np.mean(finite)) if finite else np.nan, np.inf, blind=True)
    value = float(np.clip(estimate.value, lower, upper))
    worst = max(value - lower, upper - value)
    return replace(estimate, value=value, variance=min(estimate.variance, worst * worst))


def _finite_span(draws: Draws, lower: float, upper: float) -> tuple[float, float]:
    """The bounds, with an infinite one brought in to the furthest finite value drawn."""
    seen = np.concatenate([draws.values, [lower, upper]])
    seen = seen[np.isfinite(seen)]
    if not len(seen):
        return np.nan, np.nan
    return float(max(lower, seen.min())), float(min(upper, seen.max()))


def _inverse(
    function: Callable[[Floats], Floats], grid: Floats, anchor: int
) -> Callable[[float], float]:
    """Where the function rises through a height: of several places, the nearest to the anchor."""
    heights = np.concatenate([[-np.inf], function(grid[:-1]), [np.inf]])

    def invert(height: float) -> float:
        crossings = np.flatnonzero((heights[:-1] < height) & (heights[1:] >= height))
        index = crossings[np.abs(crossings - anchor).argmin()]
        start, end = grid[max(index - 1, 0)], grid[index]
        for _ in range(_REFINEMENTS):
            finer = np.linspace(start, end, _GRID)
            index = (function(finer[1:-1]) < height).sum()
            start, end = finer[index], finer[index + 1]
        return float(end)

    return invert
