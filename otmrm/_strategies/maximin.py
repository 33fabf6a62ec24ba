"""Call the candidate that would decide the most volume."""

import numpy as np

from .._estimators.volume import Estimate
from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import checked_classifier
from .._proof.dominance import order_matrix
from .._proof.proposals import Proposals
from .base import Strategy
from .classified import classifier_estimate, current_classifier
from .view import View

# The points on which volumes are counted, and those among which a call is chosen. Both were tuned.
_POOL, _CANDIDATES = 2000, 200


class MaximinStrategy(Strategy):
    """Call the candidate that would decide the most volume (Moutoussamy 2015, section 2.5).

    The points are not random draws, so there is no unbiased or maximum likelihood estimate, and
    the confidence interval is the bounds. The estimate is the classifier's, and its deviation,
    which the stop rules read too, is the largest error that the bounds allow. For a probability
    only.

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

    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        pool = view.undecided.draw(_POOL, rng)
        candidates = view.undecided.draw(max(_CANDIDATES, proposals.room), rng)
        bottoms, tops = view.cells(candidates)
        if_failed, if_safe = order_matrix(pool, tops), order_matrix(-pool, -bottoms)
        free = view.far_from_crashes(candidates)
        safety = None
        if self._criterion == "classification":
            safety = 1.0 - current_classifier(view, self._classifier).predictProbability(candidates)
        while proposals.room:
            # Adding half a point still ranks the candidates whose smaller volume holds no point of
            # the pool.
            failed, safe = if_failed.sum(axis=1) + 0.5, if_safe.sum(axis=1) + 0.5
            score = np.minimum(failed, safe) if safety is None else safe * safety
            best = int(np.where(free, score + 1e-3 * rng.random(len(score)), -1.0).argmax())
            proposals.call(candidates[best])
            free[best] = False
            left = ~(if_failed[best] | if_safe[best])
            if_failed, if_safe = if_failed[:, left], if_safe[:, left]

    def _conclude(self, view: View, estimate: Estimate, rng: np.random.Generator) -> Estimate:
        # The infinite variance is later cut down to the largest error that the bounds allow, on
        # which a stop rule can rely.
        return Estimate(classifier_estimate(view, self._classifier, rng), np.inf, settled=True)
