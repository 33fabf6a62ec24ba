"""Importance sampling on the two parts that a classifier makes of the undecided set."""

import numpy as np

from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import checked_classifier
from .._proof.draws import Draw, Estimator
from .base import Proposal, Strategy, View
from .classified import current_classifier
from .uniform import uniform_weight

_POOL = 2000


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
        guesses = current_classifier(view, self._classifier).predict(pool)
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
