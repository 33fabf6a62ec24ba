"""A classifier fitted to a run's evaluations, and the volume that it calls failed."""

import copy

import numpy as np

from .._estimators.volume import Estimate
from .._measure.arrays import Flags, Floats
from .._proof.dominance import below_any
from .._proof.undecided import UndecidedSet
from .classifier import MonotonicClassifier
from .minmax import MinMaxNetworkClassifier


def checked_classifier(classifier: MonotonicClassifier | None) -> MonotonicClassifier:
    """A private copy of the classifier, or the default one."""
    if classifier is None:
        return MinMaxNetworkClassifier()
    if not isinstance(classifier, MonotonicClassifier):
        raise TypeError(
            "classifier must be a MinMaxNetworkClassifier or a MonotonicSVMClassifier, "
            f"got {classifier!r}"
        )
    return copy.deepcopy(classifier)


def fitted(
    classifier: MonotonicClassifier, bottoms: Floats, tops: Floats, failed: Flags
) -> MonotonicClassifier:
    """A copy of the classifier, fitted to evaluations."""
    # The atoms of a failed and a safe point can touch, and tolerated noise can reverse two signs.
    corners = np.where(failed[:, None], tops * (1.0 - 1e-15), bottoms)
    kept = failed | ~below_any(corners, corners[failed])
    return copy.deepcopy(classifier).fit(corners[kept], failed[kept])


def classified_volume(
    classifier: MonotonicClassifier, undecided: UndecidedSet, size: int, rng: np.random.Generator
) -> Estimate:
    """The volume that a fitted classifier calls failed, counted on `size` undecided points."""
    share = float(classifier.predict(undecided.draw(size, rng)).mean())
    variance = undecided.volume**2 * share * (1.0 - share) / size
    return Estimate(undecided.lower + undecided.volume * share, variance)
