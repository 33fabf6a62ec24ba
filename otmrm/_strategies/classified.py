"""What strategies ask of a classifier."""

import numpy as np

from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import classified_volume, fitted
from .view import View

# With this many points, the count adds far less error than the classifier has.
_VOLUME_POOL = 100_000


def classifier_estimate(
    view: View, classifier: MonotonicClassifier, rng: np.random.Generator
) -> float:
    """The volume that fails according to the classifier, fitted to every evaluation."""
    trained = fitted(classifier, view.bottoms, view.tops, view.failed)
    return classified_volume(trained, view.undecided, _VOLUME_POOL, rng).value


def current_classifier(view: View, classifier: MonotonicClassifier) -> MonotonicClassifier:
    """The classifier, as fitted at the latest checkpoint."""

    def fit(size: int) -> MonotonicClassifier:
        return fitted(classifier, view.bottoms[:size], view.tops[:size], view.failed[:size])

    return view.periodically("classifier", fit)
