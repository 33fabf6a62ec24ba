"""Strategies that lean on the volumes that a point would decide, or on a classifier."""

import numpy as np

from .._estimators.best import Estimator
from .._estimators.draws import Draw
from .._estimators.volume import Estimate
from .._geometry.dominance import order_matrix
from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import checked_classifier, classified_volume, fitted
from .base import Proposal, Strategy, View
from .uniform import uniform_weight

_POOL = 2000
_CANDIDATES = 200
_VOLUME_POOL = 100_000


def classifier_estimate(
    view: View, classifier: MonotonicClassifier, rng: np.random.Generator
) -> float:
    """The volume that fails according to the classifier, fitted to every evaluation."""
    trained = fitted(classifier, view.bottoms, view.tops, view.failed)
    return classified_volume(trained, view.undecided, _VOLUME_POOL, rng).value


class MaximinStrategy(Strategy):
    """Call the candidate that would decide the most volume (Moutoussamy 2015, section 2.5).

    The points are not random draws, so there is no unbiased or maximum likelihood estimate, and
    the confidence interval is the bounds. The estimate is the classifier's. For a probability only.

    Parameters
    ----------
    criterion : {"volume", "classification"}
        "volume" maximises the smaller of the volumes that the point decides if it fails and if
        it is safe. "classification" maximises the latter times the classifier's weight of the
        point being safe, and so works on the upper bound.
    classifier : MonotonicClassifier, optional
        By default a `MinMaxNetworkClassifier`.
    """

    def __init__(
        self, criterion: str = "volume", classifier: MonotonicClassifier | None = None
    ) -> None:
        if criterion not in ("volume", "classification"):
            raise ValueError(f"criterion must be 'volume' or 'classification', got {criterion!r}")
        self._criterion = criterion
        self._classifier = checked_classifier(classifier)

    def propose(self, view: View, count: int, rng: np.random.Generator) -> list[Proposal]:
        pool = view.undecided.draw(_POOL, rng)
        candidates = view.undecided.draw(max(_CANDIDATES, count), rng)
        bottoms, tops = view.cells(candidates)
        if_failed, if_safe = order_matrix(pool, tops), order_matrix(-pool, -bottoms)
        free = view.far_from_crashes(candidates)
        safety = None
        if self._criterion == "classification":
            safety = 1.0 - _current(view, self._classifier).predictProbability(candidates)
        proposals = []
        for _ in range(count):
            # Half a point ranks the candidates whose smaller volume the pool is too coarse to see.
            failed, safe = if_failed.sum(axis=1) + 0.5, if_safe.sum(axis=1) + 0.5
            score = np.minimum(failed, safe) if safety is None else safe * safety
            best = int(np.where(free, score + 1e-3 * rng.random(len(score)), -1.0).argmax())
            proposals.append(Proposal(candidates[best]))
            free[best] = False
            left = ~(if_failed[best] | if_safe[best])
            if_failed, if_safe = if_failed[:, left], if_safe[:, left]
        return proposals

    def conclude(self, view: View, estimate: Estimate, rng: np.random.Generator) -> Estimate:
        return Estimate(classifier_estimate(view, self._classifier, rng), np.inf)


class ImportanceStrategy(Strategy):
    """Draw from a mixture of the two parts into which a classifier splits the undecided set.

    After Moutoussamy (2015), section 4.3. The volumes of the parts are counted on a uniform pool
    from which the point is then picked, so the estimate is unbiased although they are not known
    exactly. It corrects the volume classified as failed. For a probability only.

    Parameters
    ----------
    classifier : MonotonicClassifier, optional
        By default a `MinMaxNetworkClassifier`.
    failedShare : float
        The probability of drawing in the part classified as failed, strictly between 0 and 1.
    """

    def __init__(
        self, classifier: MonotonicClassifier | None = None, failedShare: float = 0.3
    ) -> None:
        if not 0.0 < failedShare < 1.0:
            raise ValueError(f"failedShare must lie strictly between 0 and 1, got {failedShare!r}")
        self._classifier = checked_classifier(classifier)
        self._failedShare = float(failedShare)

    def propose(self, view: View, count: int, rng: np.random.Generator) -> list[Proposal]:
        return [self._draw(view, uniform_weight(view, index), rng) for index in range(count)]

    def estimator(self, view: View) -> Estimator:
        return "weighted"

    def _draw(self, view: View, weight: float, rng: np.random.Generator) -> Proposal:
        lower, volume = view.undecided.lower, view.undecided.volume
        pool = view.undecided.draw(_POOL, rng)
        guesses = _current(view, self._classifier).predict(pool)
        share = self._failedShare if 0 < guesses.sum() < _POOL else float(guesses[0])
        guess = bool(rng.random() < share)
        part = pool[guesses == guess]
        draw = Draw(
            predicted=(lower + volume * float(guesses.mean()),),
            scale=volume * len(part) / _POOL / (share if guess else 1.0 - share),
            low=lower + volume * (1.0 - 1.0 / self._failedShare),
            high=lower + volume / (1.0 - self._failedShare),
            weight=weight,
            guess=(float(guess),),
        )
        return Proposal(part[rng.integers(len(part))], draw)


def _current(view: View, classifier: MonotonicClassifier) -> MonotonicClassifier:
    def fit(size: int) -> MonotonicClassifier:
        return fitted(classifier, view.bottoms[:size], view.tops[:size], view.failed[:size])

    return view.periodically("classifier", fit)
