"""The result of `MonotonicityScreening`."""

from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.storage import Versioned
from .._directions.diagnosis import Diagnosis
from .._directions.monotonicity import Check, Evidence, rounding
from .._measure.arrays import Floats, Indices
from .._model.calls import sample
from .._problem.turning import Peak, Valley
from .turns import propose_turn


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
        directions = np.nan_to_num(self._seen(), nan=1.0)
        if found := self._joint_contradiction():
            directions[found.suspects] = 0.0
        return ot.Point(directions)

    def getTurningPoint(self, index: int | str) -> Peak | Valley | None:
        """Return a `Peak` or a `Valley` if one explains the moves of this input, or else None.

        It is a guess from five points, and the bounds hold only if the function turns exactly
        there, for all values of the other inputs: confirm it from the physics.
        """
        turn = self._turn(self._index(index))
        return turn[0] if turn else None

    def isMonotone(self) -> bool:
        """Return whether the output was seen to move, and no counter-example was found."""
        return all(self.getDirections()) and not np.isnan(self._seen()).all()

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

    def _seen(self) -> Floats:
        """For each input, the direction of its moves: 0 for both, and NaN for none."""
        counts = np.array([list(map(len, self._moves(i))) for i in range(len(self._names) - 1)])
        return np.where(counts.any(axis=1), np.sign(counts) @ [1.0, -1.0], np.nan)

    def _turn(self, index: int) -> tuple[Peak | Valley, float, float] | None:
        return propose_turn(self._table[:, :-1], self._table[:, -1], index, *self._moves(index))

    def _joint_contradiction(self) -> Diagnosis | None:
        """Two points that differ in several inputs, and go against the moves of each alone."""
        inputs, outputs, signs = self._table[:, :-1], self._table[:, -1], self._seen()
        unsigned = np.abs(signs) != 1.0
        # An input that stands there with both signs must be equal in an ordered pair.
        points = np.hstack([inputs * np.where(unsigned, 1.0, signs), -inputs[:, unsigned]])
        evidence = Evidence(points, outputs, [])
        found = Check(True, self._tolerance).find(evidence, np.ones(points.shape[1]), 0.0)
        return found.diagnosis if found else None

    def _summary(self) -> tuple[Rows, list[str]]:
        rows, notes = [], ["This is evidence, and no proof."]
        for index, name in enumerate(self._names[:-1]):
            rises, falls = map(len, self._moves(index))
            verdict = "NOT MONOTONE" if rises and falls else "+1" if rises else "-1"
            if not rises and not falls:
                verdict = "no effect seen, +1 assumed"
            total = len(self._pairs(index))
            rows.append((name, f"{verdict}: {rises} rises and {falls} falls in {total} moves"))
            if turn := self._turn(index):
                notes.append(
                    f"The function seems to turn between {name} = {turn[1]:.4g} and {turn[2]:.4g}, "
                    f"as otmrm.{turn[0]!r}. That must be confirmed from the physics: the bounds "
                    "hold only if it turns exactly there, whatever the other inputs."
                )
        if np.isnan(self._seen()).all():
            notes.append("No input had any effect, so nothing says that the model is monotone.")
        if found := self._joint_contradiction():
            first, second = (f"{row[-1]} at {row[:-1]}" for row in self._table[found.pair].tolist())
            names = " or ".join(self._names[index] for index in found.suspects)
            notes.append(
                f"NOT MONOTONE in {names}, through an interaction: against the directions above, "
                f"the model gives {first} and {second}."
            )
        return [*rows, ("model calls", str(self._calls))], notes
