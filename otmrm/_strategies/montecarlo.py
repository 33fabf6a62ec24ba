"""Monte Carlo on a fixed region, where the draws of known sign cost no call."""

import math

import numpy as np

from .._estimators.volume import Estimate
from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import checked_classifier
from .._proof.draws import Estimator
from .._proof.proposals import Proposals
from .base import Strategy
from .classified import classifier_estimate
from .uniform import uniform_weight
from .view import View

# Counts beyond this are no longer exact in double precision.
_LARGEST_BINOMIAL = 1e15


class MonteCarloStrategy(Strategy):
    """Crude Monte Carlo, in which a draw whose side is implied costs no call.

    The estimate is the frequency of failure among all the draws (Moutoussamy 2015, section
    2.4.1), or their empirical quantile. The free draws are counted without being made, so the
    cost does not grow as the probability falls.
    """

    _needs_sides = False

    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        while proposals.room:
            _next_call(view, 0.0, 1.0, proposals, rng)

    def _estimator(self, view: View) -> Estimator:
        return "tally"


class SubsetStrategy(Strategy):
    """Narrow the undecided set, then estimate the share of it that fails.

    The two estimators of Moutoussamy (2015), section 2.4.2. For a probability only.

    Parameters
    ----------
    firstStageSize : int
        Number of uniform draws after which the undecided set is frozen. The later calls are
        Monte Carlo on that set, and give the estimate (equation 2.7).
    classifier : MonotonicClassifier, optional
        If given, every call goes to the first stage, and the share that fails is read from this
        classifier. That estimate is biased: its variance is given as the variance of the
        maximum likelihood estimate plus the squared distance between the two.
    """

    def __init__(
        self, firstStageSize: int = 50, classifier: MonotonicClassifier | None = None
    ) -> None:
        if not isinstance(firstStageSize, int | np.integer) or firstStageSize < 0:
            raise ValueError(f"firstStageSize must be an integer >= 0, got {firstStageSize!r}")
        self._firstStageSize = firstStageSize
        self._classifier = classifier and checked_classifier(classifier)

    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        tally = view.last_draw and view.last_draw.tally
        outside, volume = tally[:2] if tally else (view.undecided.lower, view.undecided.volume)
        while proposals.room:
            if self._classifier or view.turn < self._firstStageSize:
                proposals.draw_uniformly(uniform_weight(view, proposals.turn))
            else:
                _next_call(view, outside, volume, proposals, rng)

    def _estimator(self, view: View) -> Estimator:
        return "likelihood" if self._classifier else "tally"

    def _conclude(self, view: View, estimate: Estimate, rng: np.random.Generator) -> Estimate:
        if not self._classifier:
            return estimate
        value = classifier_estimate(view, self._classifier, rng)
        return Estimate(value, estimate.variance + (value - estimate.value) ** 2, estimate.settled)


def _next_call(
    view: View, outside: float, region: float, proposals: Proposals, rng: np.random.Generator
) -> None:
    """Draw uniformly on a region around the undecided set until a point needs a call.

    The `region` has the given volume, and leaves out a failed volume `outside`.
    """
    lower, volume = view.undecided.lower, view.undecided.volume
    known = proposals.draw_uniformly(uniform_weight(view, proposals.turn))
    missed, missed_failed = 0.0, 0.0
    if volume < region:
        # Before each try come a geometric number of draws outside the undecided set.
        waits = rng.exponential(size=len(known) + 1) / -math.log1p(-volume / region)
        missed = float(np.floor(waits).sum())
        share = min(max(lower - outside, 0.0) / (region - volume), 1.0)
        missed_failed = _binomial(missed, share, rng)
    tally = (outside, region, missed + len(known), missed_failed + int(known.sum()))
    proposals.note_tally(tally)


def _binomial(size: float, share: float, rng: np.random.Generator) -> float:
    if size <= _LARGEST_BINOMIAL:
        return float(rng.binomial(int(size), share))
    mean = size * share
    if mean <= _LARGEST_BINOMIAL:
        return float(rng.poisson(mean))
    return float(rng.normal(mean, math.sqrt(mean * (1.0 - share))))
