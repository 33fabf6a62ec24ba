"""Accuracy and cost of the monotone classifiers: ``python -m benchmarks.classifiers``.

The model is the product of d uniform variables, failed under its 1 % quantile (Moutoussamy 2015,
section 3.5.2). Each design point is drawn uniformly in the undecided set of the earlier ones,
and accuracy is measured on points drawn uniformly in the undecided set of the whole design.
"""

import time
from collections import defaultdict

import numpy as np
from scipy import stats

from benchmarks.common import print_table
from otmrm._learning.minmax import MinMaxNetworkClassifier
from otmrm._learning.svm import MonotonicSVMClassifier
from otmrm._proof.undecided import UndecidedSet

PROBABILITY = 0.01
DIMENSIONS = (2, 3, 4, 5)
SIZES = (50, 200)
SEEDS = 30
PROBES = 20_000
SINGLE_CALLS = 500


class CubeSVM(MonotonicSVMClassifier):
    """The same hyperplanes in the coordinates of the cube, as in the thesis."""

    _coordinates = staticmethod(np.asarray)


CLASSIFIERS = {
    "min-max network": MinMaxNetworkClassifier,
    "SVM": MonotonicSVMClassifier,
    "SVM in the cube": CubeSVM,
}


def designs(dimension, rng):
    """For each size: the design, its labels, undecided points and their true labels."""
    # Minus the logarithm of the product follows a gamma law.
    threshold = np.exp(-stats.gamma.isf(PROBABILITY, dimension))
    undecided, points = UndecidedSet(dimension), np.empty((0, dimension))
    for size in SIZES:
        while len(points) < size:
            points = np.vstack([points, undecided.draw(1, rng)])
            undecided.cut(points[-1], points[-1].prod() <= threshold)
        probes = rng.permutation(undecided.draw(PROBES, rng))
        yield points, points.prod(axis=1) <= threshold, probes, probes.prod(axis=1) <= threshold


def accuracies(guess, truth):
    """Percentage of right guesses, overall and among the failed points."""
    return 100 * (guess == truth).mean(), 100 * guess[truth].mean()


def measure(kind, points, failed, probes, truth):
    """Accuracies, then ms a fit, microseconds a call on one point, and ms for 1e5 points."""
    start = time.process_time()
    classifier = kind().fit(points, failed)
    fitted = time.process_time()
    for probe in probes[:SINGLE_CALLS]:
        classifier.predict(probe)
    called = time.process_time()
    guess = classifier.predict(probes)
    batch = (time.process_time() - called) * 1e5 / PROBES
    single = (called - fitted) / SINGLE_CALLS
    return *accuracies(guess, truth), 1e3 * (fitted - start), 1e6 * single, 1e3 * batch


def summarise(runs):
    """Means over the seeds, with standard errors for the accuracies."""
    means, errors = np.mean(runs, axis=0), stats.sem(runs, axis=0)
    cells = [f"{means[k]:.1f} ± {errors[k]:.1f}" for k in (0, 1)]
    return cells + ([f"{mean:.1f}" for mean in means[2:]] or [""] * 3)


def main():
    results = defaultdict(list)
    for dimension in DIMENSIONS:
        for seed in range(SEEDS):
            rng = np.random.default_rng([dimension, seed])
            for points, failed, probes, truth in designs(dimension, rng):
                case = str(dimension), str(len(points))
                majority = np.full(PROBES, truth.mean() > 0.5)
                results[(*case, "majority guess")].append(accuracies(majority, truth))
                for name, kind in CLASSIFIERS.items():
                    results[(*case, name)].append(measure(kind, points, failed, probes, truth))

    header = ["d", "Points", "Classifier", "Right (%)", "Failed found (%)"]
    header += ["Fit (ms)", "One point (µs)", "100,000 points (ms)"]
    rows = [[*case, *summarise(runs)] for case, runs in results.items()]
    print_table(header, rows)


if __name__ == "__main__":
    main()
