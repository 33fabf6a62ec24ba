"""Which calls without a value count as failures, under the "failure" policy."""

from collections.abc import Callable, Sequence

import numpy as np

from .._directions.convexity import Convexity
from .._measure.arrays import Floats
from .._proof.blocks import Point
from .._proof.design import Design
from .._proof.dominance import above_any
from .records import Record, read_evaluations, read_point


class Presumption:
    """A call without a value is presumed to be a failure, unless a value proves that it is none.

    The presumed failures thus never contradict the values, in whatever order the calls came. They
    prove no point safe, so the bounds on the side of danger do not rest on them.
    """

    def __init__(
        self,
        design: Design,
        orient: Callable[[Floats], Floats],
        threshold: float | None,
        convexity: Convexity | None = None,
    ) -> None:
        """A value over the `threshold` clears the points above it. With None, none is presumed.

        Under a claim of convexity, so does a blend of such values.
        """
        self._space, self._tolerance = design.space, design.tolerance
        self._orient, self._threshold = orient, threshold
        self._convexity = convexity
        # The calls that clear the points above them, and their values.
        self._safe, self._values = design.inputs[:0], np.empty(0)
        self._candidates: set[Point] = set()
        self._model_works = False

    @property
    def points(self) -> set[Point]:
        """There are none while the model has given no value at all: it may not even start."""
        return self._candidates if self._model_works else set()

    def take(self, records: Sequence[Record]) -> bool:
        """Take in more records, and say whether the verdict on an earlier call has changed."""
        if self._threshold is None:
            return False
        earlier, presumed = set(self._candidates), set(self.points)
        new = {read_point(record["x"]) for record in records if record.get("type") == "error"}
        self._candidates |= new - self._above(new, self._safe)
        if evaluations := read_evaluations(records):
            points, outputs = zip(*evaluations, strict=True)
            values = self._orient(np.array(outputs))
            clearing = values - self._tolerance > self._threshold
            safe = np.array(points)[clearing]
            self._safe = np.concatenate([self._safe, safe])
            self._values = np.concatenate([self._values, values[clearing]])
            self._candidates -= self._above(self._candidates, safe).union(points)
        if self._convexity and self._candidates and (new or evaluations):
            table = np.array(sorted(self._candidates))
            calls = self._safe, self._values, self._tolerance
            cleared = self._convexity.proves_over(*calls, table, self._threshold)
            self._candidates -= set(map(tuple, table[cleared].tolist()))
        self._model_works |= any(record.get("type") == "evaluation" for record in records)
        return self.points & earlier != presumed

    def _above(self, points: set[Point], safe: Floats) -> set[Point]:
        table, found = np.array(list(points)), set[Point]()
        for piece in self._space.pieces if points and len(safe) else ():
            rows, corners = table[piece.holds(table)], safe[piece.holds(safe)]
            above = above_any(piece.oriented(rows), piece.oriented(corners))
            found.update(map(tuple, rows[above].tolist()))
        return found


def presumption_records(declared: set[Point], presumed: set[Point]) -> list[Record]:
    """What tells a reader which failures the next blocks presume, if they have changed."""
    changes = {"x": presumed - declared, "not": declared - presumed}
    record = {key: sorted(map(list, points)) for key, points in changes.items()}
    return [{"type": "presume", **record}] if any(changes.values()) else []


def declared_after(record: Record, declared: set[Point]) -> set[Point]:
    """The failures that the blocks presume from this record on."""
    if record.get("type") != "presume":
        return declared
    return declared.union(map(read_point, record["x"])).difference(map(read_point, record["not"]))
