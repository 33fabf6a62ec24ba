"""Uniform runs replayed on a classifier, whose failed volume is known."""

from dataclasses import dataclass

import numpy as np

from .._estimators.best import best_probability
from .._measure.measure import Measure
from .._proof.draws import Draw, Draws
from .._proof.orthants import Orthants
from .._proof.undecided import UndecidedSet
from .classifier import MonotonicClassifier


@dataclass(frozen=True)
class Replay:
    """A run's start and size, with the classifier in place of its model."""

    classifier: MonotonicClassifier
    start: Orthants
    draws: int
    block_size: int
    cap: int
    measure: Measure

    def __call__(self, seeds: list[tuple[int, int]]) -> list[float]:
        """The maximum likelihood estimate of one replicate for each seed."""
        return [self._replicate(np.random.default_rng(seed)) for seed in seeds]

    def _replicate(self, rng: np.random.Generator) -> float:
        undecided = UndecidedSet.after(self.start, 0.0, self.cap, self.measure)
        draws: list[Draw] = []
        values: list[float] = []
        while len(draws) < self.draws and not undecided.negligible:
            size = min(self.block_size, self.draws - len(draws))
            points = np.concatenate([undecided.draw(1, rng) for _ in range(size)])
            failed = self.classifier.predict(points)
            draws += [Draw.uniform(undecided.lower, undecided.volume, 1.0)] * size
            values += np.where(failed, -1.0, 1.0).tolist()
            undecided.cut_all(points[~failed], failed=False)
            undecided.cut_all(points[failed], failed=True)
        return best_probability(Draws.gather(draws, values), "likelihood", *undecided.bounds).value
