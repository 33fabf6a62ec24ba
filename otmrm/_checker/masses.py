"""Test by sampling that the calls prove as much as a certain bound needs, at any rarity.

Three of the tests are exact. Each averages independent numbers between 0 and 1, and bounds the
chance of so extreme an average by Chernoff's inequality, in Hoeffding's form. The fourth is named
as approximate, and is never part of the check that ends a run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .inputs import Inputs
from .question import Asked, Flags, Floats

# The weights of an importance sample are clipped at each of these multiples of the stated mass.
_CLIPS = 4.0 ** np.arange(1.0, 7.0)
# With more symmetric turning points than this, an orthant is too many boxes.
_SYMMETRIES = 4
# The walkers that explore a rare set, their steps, and the Gaussians that are fitted to them.
_WALKERS, _STEPS, _COMPONENTS = 400, 40, 24
# An approximate test needs so many effective points, and allows for this factor beside its error.
_EFFECTIVE, _MARGIN = 200.0, 1.4


class ProvedShare(NamedTuple):
    """The points at which the calls prove a side have a probability of at least `share`."""

    proved: Callable[[Floats], Flags]
    event: int
    side: int
    share: float
    # One minus the share, which is given apart because it may be too small to be computed.
    rest: float


class Tested(NamedTuple):
    # An estimate of the smaller of the two probabilities: that proved, or the rest.
    mass: float
    deviation: float
    # If the claim is true, the chance of a sample that speaks so much against it.
    chance: float
    how: str


def by_counting(claim: ProvedShare, proved: int, size: int, error: float) -> Tested:
    """From the number of points that were proved in a plain sample."""
    count = proved if claim.share < claim.rest else size - proved
    chance = _chance_of_more((size - proved) / size, claim.rest + error, size)
    return Tested(count / size, np.sqrt(count + 1.0) / size, chance, f"{size:,} random points")


def by_orthants(claim: ProvedShare, inputs: Inputs, boxes: Floats, size: int) -> Tested:
    """For a rare proved set inside a union of boxes, with independent inputs.

    A box is drawn by its mass, and then a point in it. The point counts for one over the number of
    boxes that hold it, so the weights are bounded (Karp and Luby).
    """
    rng, (lows, highs) = np.random.default_rng(0), boxes
    masses = (highs - lows).prod(axis=1)
    if not (total := masses.sum()):
        return Tested(0.0, 0.0, float(claim.share <= inputs.error), "no orthant")
    rows = rng.choice(len(masses), size, p=masses / total)
    levels = rng.uniform(lows[rows], highs[rows])
    holders = sum(((low <= levels) & (levels <= high)).all(1) for low, high in boxes.swapaxes(0, 1))
    weights = claim.proved(inputs.at_levels(levels)) / np.maximum(holders, 1)
    needed = (claim.share - inputs.error) / total
    chance = 0.0 if needed > 1.001 else _chance_of_more(1.0 - weights.mean(), 1.0 - needed, size)
    how = f"{size:,} points drawn in the calls' orthants"
    return Tested(total * weights.mean(), total * weights.std() / np.sqrt(size), chance, how)


def orthants(asked: Asked, inputs: Inputs, corners: Floats, side: int) -> Floats | None:
    """The least and the greatest levels of the inputs in the orthant of each corner, on a side.

    It is None unless the inputs are independent. At a symmetric turning point an orthant is two
    boxes, and the second ones come after all the first.
    """
    turns = [(i, x[1]) for i, x in enumerate(asked.directions) if isinstance(x, list) and x[2]]
    if not inputs.independent or len(turns) > _SYMMETRIES:
        return None
    for index, turn in turns:
        mirrored = np.where(np.arange(corners.shape[1]) == index, 2.0 * turn - corners, corners)
        corners = np.vstack([corners, mirrored])
    lows, highs = np.full_like(corners, -np.inf), np.full_like(corners, np.inf)
    for index, (direction, x) in enumerate(zip(asked.directions, corners.T, strict=True)):
        if isinstance(direction, list):
            shape, turn, _ = direction
            inward = (shape == "Peak") == (side * asked.sign > 0)
            end = np.full(len(x), turn) if inward else np.where(x > turn, np.inf, -np.inf)
        else:
            end = np.full(len(x), side * asked.sign * direction * np.inf) if direction else x
        if index != asked.parameter:
            lows[:, index], highs[:, index] = np.minimum(x, end), np.maximum(x, end)
    # A box holds the atoms on its faces, which OpenTURNS looks for within 1e-14.
    off = 1e-13 * (inputs.slack > 1e-13) + inputs.slack * np.abs(corners)
    return np.array([inputs.levels(lows - off), inputs.levels(highs + off)])


def by_importance(claim: ProvedShare, inputs: Inputs, starts: Floats, size: int) -> Tested | None:
    """For whichever set is rare: that proved, or the rest. It is None if that set is not found.

    A clipped weight can only lower a mass, so the test that the rest is too heavy is exact. The
    test that the proved set is too light assumes that the sample has found all of that set.
    """
    rng, wanted = np.random.default_rng(0), claim.share < claim.rest

    def inside(scores: Floats) -> Flags:
        return claim.proved(inputs.at_scores(scores)) == wanted

    def weighted(mixture: _Mixture, size: int) -> tuple[Floats, Floats]:
        scores = mixture.draw(rng, size)
        return scores, np.where(inside(scores), np.exp(-mixture.log_ratios(scores)), 0.0)

    if not len(walkers := _explore(inside, starts, rng)):
        return None
    mixture = _Mixture.fit(walkers, np.ones(len(walkers)), rng)
    for _ in range(2):
        scores, weights = weighted(mixture, size // 4)
        if weights.any():
            # A few huge weights must not take the whole mixture.
            weights = np.minimum(weights, weights.sum() / np.sqrt(len(weights)))
            mixture = mixture.refitted(scores[weights > 0.0], weights[weights > 0.0])
    weights = weighted(mixture, size)[1]
    mass, deviation = weights.mean(), weights.std() / np.sqrt(size)
    how = f"{size:,} points drawn by importance"
    if wanted:
        if mass**2 <= _EFFECTIVE * deviation**2:
            return None
        score = (_MARGIN * mass + inputs.error - claim.share) / (deviation + 1e-300)
        return Tested(mass, deviation, float(special.ndtr(score)), f"{how}, an approximate test")
    clips = _CLIPS * (claim.rest + inputs.error)
    means = np.minimum(weights[:, None] / clips, 1.0).mean(axis=0)
    chances = [_chance_of_more(*pair, size) for pair in zip(means, 1.0 / _CLIPS, strict=True)]
    return Tested(mass, deviation, len(clips) * min(chances), how)


def _chance_of_more(mean: float, stated: float, size: int) -> float:
    """A bound on the chance of this `mean` or more, if the true one is at most that `stated`."""
    if mean <= stated:
        return 1.0
    stated = max(stated, 0.0)
    divergence = special.rel_entr(mean, stated) + special.rel_entr(1.0 - mean, 1.0 - stated)
    return float(np.exp(-size * divergence))


def _explore(inside: Callable[[Floats], Flags], starts: Floats, rng: np.random.Generator) -> Floats:
    """Points of the standard space that are spread over a set roughly as its probability is."""
    # The set is sought at the starts, around them, and in all directions.
    size = 10 * _WALKERS, starts.shape[1]
    around = starts[rng.integers(len(starts), size=size[0])] * rng.uniform(0.0, 1.5, (size[0], 1))
    scattered = rng.standard_normal(size) * np.where(rng.random(size) < 2.0 / size[1], 5.0, 1.0)
    tries = np.vstack([starts, around + rng.standard_normal(size), scattered]).clip(-8.0, 8.0)
    if not len(found := tries[inside(tries)]):
        return found
    walkers = found[rng.integers(len(found), size=_WALKERS)]
    for _ in range(_STEPS):
        # Each move keeps the normal law, so the walkers drift to where the set is heavy.
        moved = rng.random(walkers.shape) < rng.uniform(0.05, 0.6, (_WALKERS, 1)) + 0.5 / size[1]
        steps = moved * 10.0 ** rng.uniform(-1.0, 0.0, (_WALKERS, 1))
        tries = np.sqrt(1.0 - steps**2) * walkers + steps * rng.standard_normal(walkers.shape)
        walkers = np.where(inside(tries)[:, None], tries, walkers)
    return walkers


class _Mixture(NamedTuple):
    """Gaussians in the standard space, each with independent coordinates."""

    shares: Floats
    means: Floats
    variances: Floats

    @classmethod
    def fit(cls, points: Floats, weights: Floats, rng: np.random.Generator) -> "_Mixture":
        # Each first mean is far from the earlier ones, so that every part of the set gets one.
        means, gaps = [], np.full(len(points), 1e9)
        for _ in range(_COMPONENTS):
            means.append(points[rng.choice(len(points), p=gaps / gaps.sum())])
            gaps = np.minimum(gaps, ((points - means[-1]) ** 2).sum(axis=1) ** 2 + 1e-9)
        shares = np.full(_COMPONENTS, 1.0 / _COMPONENTS)
        return cls(shares, np.array(means), np.ones_like(means)).refitted(points, weights)

    def refitted(self, points: Floats, weights: Floats) -> "_Mixture":
        """After a few steps of expectation and maximisation."""
        mixture = self
        for _ in range(4):
            owned = special.softmax(mixture._log_terms(points), axis=1) * weights[:, None]
            totals = owned.sum(axis=0) + 1e-300
            parts = owned / totals
            counts = 1.0 / ((parts**2).sum(axis=0) + 1e-9)[:, None]
            means = parts.T @ points
            variances = (parts.T @ points**2 - means**2).clip(0.0, 1.0)
            # A coordinate that the points hardly constrain keeps its own law.
            clear = (counts * means**2 > 6.0) | (np.abs(means) > 2.0)
            clear |= counts * (0.5 - variances) > 4.0
            variances = np.where(clear, (counts * 1.3 * variances + 3.0) / (counts + 3.0), 1.0)
            shares = 0.9 * totals / totals.sum() + 0.1 / len(totals)
            mixture = _Mixture(shares, means * clear, variances.clip(0.02, 1.0))
        return mixture

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        rows = rng.choice(len(self.shares), size, p=self.shares)
        return rng.normal(self.means[rows], np.sqrt(self.variances[rows]))

    def log_ratios(self, points: Floats) -> Floats:
        """The logarithm of the density over the standard normal one."""
        return special.logsumexp(self._log_terms(points), axis=1) + 0.5 * (points**2).sum(axis=1)

    def _log_terms(self, points: Floats) -> Floats:
        """For each point and Gaussian, the logarithm of its density, up to a common constant."""
        precisions = 1.0 / self.variances
        squares = points**2 @ precisions.T - 2.0 * points @ (self.means * precisions).T
        constants = (self.means**2 * precisions + np.log(self.variances)).sum(axis=1)
        return np.log(self.shares) - 0.5 * (squares + constants)
