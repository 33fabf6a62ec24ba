"""Importance sampling on the two parts that a classifier makes of the undecided set."""

import numpy as np

from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import checked_classifier
from .._proof.draws import Estimator
from .._proof.proposals import Proposals
from .base import Strategy
from .classified import current_classifier
from .uniform import uniform_weight
from .view import View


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

    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        classify = current_classifier(view, self._classifier).predict
        while proposals.room:
            weight = uniform_weight(view, proposals.turn)
            proposals.draw_from_parts(classify, self._failedShare, weight)

    def _estimator(self, view: View) -> Estimator:
        return "weighted"
