"""Learn where calls give no value, by logistic regression on a quadric and a few bumps."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

from .._measure.arrays import Flags, Floats

# No region is learnt from fewer than `_LEAST_CALLS` calls with a value, or without one. A region
# must also explain the calls better than chance does, by `_LEAST_EVIDENCE` in log odds.
_LEAST_CALLS, _LEAST_EVIDENCE = 3, 3.0
# The other constants were tuned. Each prior gives the standard deviations of the weights of the
# linear terms, of the squares and of the bumps. They suit regions of different shapes: beyond a
# sharp plane, beyond a bent one, at both ends of an input, and a hole.
_PRIORS = ((80.0, 0.0, 20.0), (25.0, 0.0, 2.0), (8.0, 0.0, 8.0), (8.0, 20.0, 2.0), (2.0, 0.0, 12.0))
_BUMPS = 16
# A point is in the region if its log odds of giving no value exceed `_INSIDE_ODDS`. `exits` moves
# points toward the log odds `_EXIT_ODDS`.
_INSIDE_ODDS, _EXIT_ODDS = -0.7, -3.0
# The way out of the region is found in this many steps, each at most this long in Gaussian space.
_STEPS, _LONGEST_STEP = 3, 1.5
_FITTING_STEPS = 40


@dataclass(frozen=True)
class BlindRegion:
    """Where the model is expected to give no value. All points are Gaussian scores."""

    centres: Floats
    # The posterior mean of the features' weights, and a square root of their covariance.
    weights: Floats
    spread: Floats

    @classmethod
    def learn(cls, valued: Floats, unvalued: Floats) -> "BlindRegion | None":
        """None if the calls without a value could as well have fallen anywhere."""
        if min(len(valued), len(unvalued)) < _LEAST_CALLS:
            return None
        centres = unvalued[:: -(-len(unvalued) // _BUMPS)]
        features = _features(np.concatenate([valued, unvalued]), centres)
        signs = np.repeat([-1.0, 1.0], [len(valued), len(unvalued)])
        sizes = [1, valued.shape[1], valued.shape[1], len(centres)]
        fits = [
            _fit(features * signs[:, None], np.repeat([3.0 * prior[0], *prior], sizes))
            for prior in _PRIORS
        ]
        evidence, weights, spread = max(fits, key=lambda fit: fit[0])
        by_luck = special.betaln(len(valued) + 1, len(unvalued) + 1)
        return cls(centres, weights, spread) if evidence > by_luck + _LEAST_EVIDENCE else None

    def odds(self, scores: Floats) -> Floats:
        """The log odds that a call gives no value, drawn toward 0 where the fit is unsure."""
        features = _features(scores, self.centres)
        variance = ((features @ self.spread) ** 2).sum(axis=1)
        return np.asarray(features @ self.weights / np.sqrt(1.0 + np.pi / 8.0 * variance))

    def holds(self, scores: Floats) -> Flags:
        return self.odds(scores) > _INSIDE_ODDS

    def exits(self, scores: Floats, ways: Floats) -> tuple[Floats, Flags]:
        """For each point, a near one outside the region, and whether one was found.

        Each coordinate moves only in the sense of its entry in `ways`, which may be 0.
        """
        size = scores.shape[1]
        slopes, bends, bump_weights = np.split(self.weights[1:], [size, 2 * size])
        for _ in range(_STEPS):
            features = _features(scores, self.centres)
            pulls = features[:, -len(bump_weights) :] * bump_weights
            curved = pulls @ self.centres + (2.0 * bends - pulls.sum(axis=1)[:, None]) * scores
            gradient = slopes / np.sqrt(size) + curved / size
            descent = ways * np.maximum(-ways * gradient, 0.0)
            rate = np.maximum(np.linalg.norm(descent, axis=1), 1e-9)
            excess = np.maximum(features @ self.weights - _EXIT_ODDS, 0.0)
            scores = scores + descent * (np.minimum(excess / rate, _LONGEST_STEP) / rate)[:, None]
        return scores, ~self.holds(scores)


def _features(scores: Floats, centres: Floats) -> Floats:
    size = scores.shape[1]
    bumps = np.exp(-cdist(scores, centres, "sqeuclidean") / (2.0 * size))
    return np.column_stack([np.ones(len(scores)), scores / np.sqrt(size), scores**2 / size, bumps])


def _fit(signed: Floats, deviations: Floats) -> tuple[float, Floats, Floats]:
    """Laplace's approximation: the log evidence, the weights, and a root of their covariance."""
    rows, weights = signed * deviations, np.zeros(len(deviations))

    def merit(trial: Floats) -> float:
        return float(special.log_expit(rows @ trial).sum() - 0.5 * trial @ trial)

    for _ in range(_FITTING_STEPS):
        misses = special.expit(-rows @ weights)
        root = linalg.cholesky(np.eye(len(weights)) + (rows.T * misses * (1.0 - misses)) @ rows)
        step = linalg.cho_solve((root, False), misses @ rows - weights)
        if np.abs(step).max() < 1e-4:
            break
        weights = max((weights + share * step for share in (1.0, 0.3, 0.05)), key=merit)
    evidence = merit(weights) - float(np.log(np.diag(root)).sum())
    return evidence, deviations * weights, deviations[:, None] * np.linalg.inv(root)
