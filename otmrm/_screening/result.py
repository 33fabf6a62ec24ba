"""The result of `MonotonicityScreening`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.input_tables import calls_exhibit
from .._algorithms.provenance import version_rows
from .._algorithms.reported import Reported
from .._algorithms.storage import Versioned
from .._directions.diagnosis import Diagnosis
from .._directions.monotonicity import Check, Evidence, rounding
from .._measure.arrays import Floats, Indices
from .._model.calls import sample
from .._problem.turning import Peak, Valley
from .._report.contents import Exhibit, Report, Statement, Table
from .groups import Group
from .turns import propose_turn

_CONFIDENCE = 0.95


@dataclass(frozen=True, repr=False, eq=False)
class MonotonicityScreeningResult(Versioned, Reported):
    """What `MonotonicityScreening` saw of each input."""

    _names: list[str]
    _table: Floats
    _calls: int
    _tolerance: float
    # For each input, the draws of the law from which it was moved.
    _draws: Sequence[int] = ()
    # All the inputs that are not constant, as far as moves in groups have told them apart.
    _groups: Sequence[Group] = ()
    # For the report. Results that were stored by release 0.3.0 or before have neither.
    _inputs: Sequence[tuple[str, Table]] = ()
    _versions: dict[str, str] | None = None

    def getDirections(self) -> ot.Point:
        """Return +1 or -1 for each input, or 0, which the algorithms refuse.

        An input is given 0 if it is not monotone, or if the calls were too few to tell. One that
        had no effect, alone or in its group, is given +1: check that by other means.
        """
        directions = np.nan_to_num(self._seen(), nan=1.0)
        for group in self._unsplit():
            directions[group.inputs] = self._is_idle(group)
        if found := self._joint_contradiction():
            directions[found.suspects] = 0.0
        return ot.Point(directions)

    def getUndecidedInputs(self) -> ot.Indices:
        """Return the inputs that were never moved alone, or that had no effect when they were."""
        return ot.Indices(np.flatnonzero(np.isnan(self._seen())).tolist())

    def getTurningPoint(self, index: int | str) -> Peak | Valley | None:
        """Return a `Peak` or a `Valley` if one explains the moves of this input, or else None.

        It is a guess from a few points, and the bounds hold only if the function turns exactly
        there, for all values of the other inputs: confirm it from the physics.
        """
        turn = self._turn(self._index(index))
        return turn[0] if turn else None

    def isMonotone(self) -> bool:
        """Return whether the output was seen to move, and no input was given the direction 0.

        True is evidence, and no proof: see `getUnseenShare`.
        """
        return all(self.getDirections()) and not np.isnan(self._seen()).all()

    def getUnseenShare(self) -> float:
        """Return the share of the law on which the slope of an input may be reversed unseen.

        A reversal on a larger share, by more than the tolerance, is seen 19 times in 20 or more.
        """
        return _unseen_share(min(self._draws, default=0))

    def getEvidence(self, index: int | str) -> ot.Sample:
        """Return inputs and output of the evaluations that differ from another in this input alone.

        The input is given by its index or its name.
        """
        return sample(self._table[np.unique(self._pairs[self._index(index)])], self._names)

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

    @cached_property
    def _pairs(self) -> list[Indices]:
        """For each input, rows (from, to) between which it grows and no other moves."""
        return list(map(self._find_pairs, range(len(self._names) - 1)))

    def _find_pairs(self, index: int) -> Indices:
        lines, x = defaultdict(list), self._table[:, index]
        # Adding zero gives -0.0 the bytes of 0.0.
        for row, others in enumerate(np.delete(self._table[:, :-1], index, axis=1) + 0.0):
            lines[others.tobytes()].append(row)
        pairs = [(a, b) for line in lines.values() for a, b in permutations(line, 2) if x[a] < x[b]]
        return np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2)

    @property
    def _slack(self) -> float:
        return self._tolerance + rounding(self._table[:, -1])

    def _unsplit(self) -> list[Group]:
        """The groups, without the inputs that were also moved alone."""
        left = [
            Group([index for index in inputs if not len(self._pairs[index])], change)
            for inputs, change in self._groups
        ]
        return [group for group in left if group.inputs]

    def _is_idle(self, group: Group) -> bool:
        return abs(group.change) <= self._slack

    def _moves(self, index: int) -> tuple[Indices, Indices]:
        """The pairs in which the output rises, and those in which it falls."""
        pairs, outputs = self._pairs[index], self._table[:, -1]
        before, after = outputs[pairs.T]
        return pairs[after > before + self._slack], pairs[after < before - self._slack]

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

    def _caveat(self, inputs: list[int]) -> str:
        """What the moves of these inputs may have missed."""
        draws = min((self._draws[index] for index in inputs), default=0) if self._draws else 0
        seen = (
            "Not every input was moved from a draw of the law, so a slope may be reversed unseen "
            "on any share of it"
        )
        if draws:
            seen = (
                f"Each input above was moved from {draws} or more draws of the law, "
                f"so a slope that is reversed on up to {_unseen_share(draws):.0%} of it could have "
                f"been missed ({_CONFIDENCE:.0%} confidence)"
            )
        return (
            f"This is evidence, and no proof. {seen}. Only the physics can rule that out; "
            "setMaximumCallsNumber lowers the share."
        )

    def _group_notes(self, groups: list[Group]) -> list[str]:
        idle = [index for group in groups if self._is_idle(group) for index in group.inputs]
        untold = [group for group in groups if not self._is_idle(group)]
        notes = []
        if untold:
            inputs = [index for group in untold for index in group.inputs]
            note = (
                f"The calls could not tell the directions of {self._listed(inputs)}, which were "
                "never moved alone and are given 0."
            )
            if known := [group for group in untold if not np.isnan(group.change)]:
                note += (
                    f" Their strongest group, {self._listed(known[0].inputs)}, changed the output "
                    f"by {known[0].change:+.3g} when raised together."
                )
            notes.append(f"{note} At most {len(self._names)} more calls would move each alone.")
        if idle:
            notes.append(
                f"No effect was seen of {self._listed(idle)}, and +1 is assumed. They were moved "
                "in groups only, where opposite effects can cancel."
            )
        return notes

    def _listed(self, inputs: list[int]) -> str:
        """Their names, with those that follow each other as a range."""
        ordered = np.sort(inputs)
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
        return ", ".join(" to ".join(self._names[at] for at in np.unique(r[[0, -1]])) for r in runs)

    def _summary(self) -> tuple[Rows, list[str]]:
        groups = self._unsplit()
        grouped = {index for group in groups for index in group.inputs}
        alone = [index for index in range(len(self._names) - 1) if index not in grouped]
        rows, notes = [], [self._caveat(alone), *self._group_notes(groups)]
        for index in alone:
            name = self._names[index]
            rises, falls = map(len, self._moves(index))
            verdict = "NOT MONOTONE" if rises and falls else "+1" if rises else "-1"
            if not rises and not falls:
                verdict = "no effect seen, +1 assumed"
            total = len(self._pairs[index])
            rows.append((name, f"{verdict}: {rises} rises and {falls} falls in {total} moves"))
            if turn := self._turn(index):
                notes.append(
                    f"The function seems to turn between {name} = {turn[1]:.4g} and {turn[2]:.4g}, "
                    f"as otmrm.{turn[0]!r}. That must be confirmed from the physics: the bounds "
                    "hold only if it turns exactly there, whatever the other inputs."
                )
        if grouped:
            rows.append(("not moved alone", f"{len(grouped)} inputs"))
        if np.isnan(self._seen()).all() and all(map(self._is_idle, groups)):
            notes.append("No input had any effect, so nothing says that the model is monotone.")
        if found := self._joint_contradiction():
            first, second = (f"{row[-1]} at {row[:-1]}" for row in self._table[found.pair].tolist())
            names = " or ".join(self._names[index] for index in found.suspects)
            notes.append(
                f"NOT MONOTONE in {names}, through an interaction: against the directions above, "
                f"the model gives {first} and {second}."
            )
        return [*rows, ("model calls", str(self._calls))], notes

    def _report(self) -> Report:
        (*rows, calls), notes = self._summary()
        *names, output = self._names
        statement = Statement(
            f"Screening of the directions of {output}",
            f"In which direction does {output} move as each input grows?",
            refusal="A screening can refute a direction, but cannot prove one.",
            notes=notes,
            run=[calls, ("tolerance", f"{self._tolerance:g}")],
        )
        return Report(
            statement,
            results=[Exhibit("What the calls show.", [("input", "direction"), *rows])],
            inputs=[Exhibit(*each) for each in self._inputs],
            record=[
                *version_rows(self._versions),
                ("seed", "none: the points are always the same"),
            ],
            calls=calls_exhibit(names, [output], self._table[:, :-1], self._table[:, -1:].tolist()),
        )


def _unseen_share(draws: int) -> float:
    return 1.0 - (1.0 - _CONFIDENCE) ** (1.0 / draws) if draws else 1.0
