"""The result of `MonotonicityScreening`."""

from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.storage import Versioned
from .._evaluation.model import sample
from .._evaluation.monotonicity import rounding
from .._geometry.arrays import Floats, Indices


@dataclass(frozen=True, repr=False, eq=False)
class MonotonicityScreeningResult(Versioned):
    """What `MonotonicityScreening` saw of each input."""

    _names: list[str]
    _table: Floats
    _calls: int
    _tolerance: float

    def getDirections(self) -> ot.Point:
        """Return +1 or -1 for each input, or 0, which the algorithms refuse, if it is not monotone.

        An input that had no effect is given +1: check that by other means.
        """
        moves = (self._moves(index) for index in range(len(self._names) - 1))
        return ot.Point(
            [1.0 if not len(fall) else 0.0 if len(rise) else -1.0 for rise, fall in moves]
        )

    def isMonotone(self) -> bool:
        """Return whether no counter-example was found."""
        return all(self.getDirections())

    def getEvidence(self, index: int | str) -> ot.Sample:
        """Return inputs and output of the evaluations that differ from another in this input alone.

        The input is given by its index or its name.
        """
        return sample(self._table[np.unique(self._pairs(self._index(index)))], self._names)

    def getCounterExample(self, index: int | str) -> ot.Sample:
        """Return two pairs of rows of inputs and output, or no row if there is no counter-example.

        As this input alone grows, the output rises in the first pair and falls in the second.
        """
        rise, fall = self._moves(self._index(index))
        rows = [*rise[0], *fall[0]] if len(rise) and len(fall) else []
        return sample(self._table[rows], self._names)

    def getInputSample(self) -> ot.Sample:
        """Return the evaluated points, for ``setInitialSample``."""
        return sample(self._table[:, :-1], self._names[:-1])

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs at those points."""
        return sample(self._table[:, -1], self._names[-1:])

    def getCallsNumber(self) -> int:
        """Return the number of model calls."""
        return self._calls

    def _index(self, index: int | str) -> int:
        names = self._names[:-1]
        if index not in names and index not in range(len(names)):
            raise ValueError(f"index must be a position in {names} or one of them, got {index!r}")
        return names.index(index) if isinstance(index, str) else index

    def _pairs(self, index: int) -> Indices:
        """Rows (from, to) between which this input grows and no other moves."""
        steps = self._table[None, :, :-1] - self._table[:, None, :-1]
        return np.argwhere((steps[:, :, index] > 0.0) & (np.count_nonzero(steps, axis=2) == 1))

    def _moves(self, index: int) -> tuple[Indices, Indices]:
        """The pairs in which the output rises, and those in which it falls."""
        pairs, outputs = self._pairs(index), self._table[:, -1]
        slack = self._tolerance + rounding(outputs)
        before, after = outputs[pairs.T]
        return pairs[after > before + slack], pairs[after < before - slack]

    def _summary(self) -> tuple[Rows, list[str]]:
        rows = []
        for index, name in enumerate(self._names[:-1]):
            rises, falls = map(len, self._moves(index))
            verdict = "NOT MONOTONE" if rises and falls else "+1" if rises else "-1"
            if not rises and not falls:
                verdict = "no effect seen, +1 assumed"
            total = len(self._pairs(index))
            rows.append((name, f"{verdict}: {rises} rises and {falls} falls in {total} moves"))
        return [*rows, ("model calls", str(self._calls))], ["This is evidence, and no proof."]
