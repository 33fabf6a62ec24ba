"""The calls of the direction check in one piece: all at the start, or spread over the run."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._learning.shapes import Shapes
from .._learning.slopes import Slopes
from .._learning.surrogate import Setup, checkpoint, enough_values
from .._measure.arrays import Floats, cell_middles, cell_scores, to_cube
from .._proof.blocks import Point
from .._proof.volume import FEW_INPUTS
from .._strategies.fitting import unless_it_breaks_down
from .start import REACH_RANGE, Start, moved

# With many inputs, one of the most influential inputs is probed each time this many calls have been
# made. Inputs whose slopes seem reversed may add as many probes again.
CALLS_A_PROBE = 20
# A stop rule waits for this many calls, from which the slopes are read, and for this many probes.
_CALLS_TO_LEARN, _STRONGEST = 30, 5
# An input is suspect if its slope has more than this chance of being reversed, and explains more
# than this share of the variance. Both were tuned.
_SUSPECT_CHANCE, _SUSPECT_SHARE = 0.4, 0.002


class Probing(ABC):
    def __init__(self, start: Start) -> None:
        self.start, self.design, self.reused = start, start.design, start.reused

    def near(self) -> dict[int, Point]:
        """The near probe of each input. Strategies learn from these, and the far probes follow."""
        return {}

    @abstractmethod
    def far(self, finishing: bool) -> list[Point]:
        """The other probes that are due. `finishing` says that only the check holds up the run."""

    @abstractmethod
    def unmoved(self) -> set[int]:
        """The inputs that lack a probe with a value."""

    @property
    def learning(self) -> bool:
        """Whether more calls of the search are needed before the check can finish."""
        return False

    def opened(self, probes: Sequence[Point]) -> None:
        """Take note of probes that are under way."""
        return None


def probing_for(start: Start) -> Probing:
    return (EveryInput if len(start.design.space.axes) <= FEW_INPUTS else StrongestInputs)(start)


class EveryInput(Probing):
    """A near probe and a far one for each input."""

    def near(self) -> dict[int, Point]:
        return self.start.probes()

    def far(self, finishing: bool) -> list[Point]:
        far = list(self.start.far_probes(self.start.probes()).values())
        # With one input, every evaluation can be compared with a far probe.
        return [self.start.median(), *far] if far and len(self.design.space.axes) > 1 else far

    def unmoved(self) -> set[int]:
        design, probes = self.design, self.start.probes()
        seen = design.seen
        done = {index for index, point in probes.items() if not np.isnan(seen.get(point, np.nan))}
        # Probes that were made under another domain count too.
        rows = design.inputs[np.isin(design.stages, ["walk", "probe"])]
        done.update(_moved_alone(rows, rows), self.reused.moved())
        for index, point in self.start.far_probes(probes).items():
            if index is not None and np.isnan(seen.get(point, 0.0)):
                done.discard(index)
        return set(design.space.pieces[0].moving) - done


class StrongestInputs(Probing):
    """Far probes in the order of the slopes, which are fitted to all the other calls.

    An input whose slope seems reversed comes first. If it still seems so after its far probe, it is
    moved once more, from the call that speaks most against it.
    """

    def __init__(self, start: Start) -> None:
        super().__init__(start)
        self._median = start.median()
        # How many probes each input has had, and whether any but the median was made in this piece.
        self._probes, self._begun = Counter[int](), False
        self._fitted: tuple[int, Slopes | None] = 0, None

    @property
    def learning(self) -> bool:
        return len(self.design.seen) < _CALLS_TO_LEARN

    def opened(self, probes: Sequence[Point]) -> None:
        others = np.array([self._median, *self.design.seen])
        self._begun |= any(probe != self._median for probe in probes)
        for probe in probes:
            if probe != self._median:
                self._probes.update(_moved_alone(np.array([probe]), others))

    def far(self, finishing: bool) -> list[Point]:
        axes, reach = self.design.space.axes, self.start.reach(np.empty(0))
        if not self._begun:
            diagonal = self.start.far_points(reach).get(None, self._median)
            first = [self._median] if None in self._reused_far(reach) else [self._median, diagonal]
            if first := [point for point in first if point not in self.design.seen]:
                return first
        probes = self._probes + Counter(self._reused_far(reach) - {None})
        made = probes.total()
        slopes = self._slopes()
        sizes = slopes.sizes if slopes else np.ones(len(axes))
        order = np.argsort(-sizes, kind="stable")
        # Only the calls of this piece count, or each piece would take a share of them all.
        due = (len(self.design) + len(self.design.crashes)) // CALLS_A_PROBE
        suspects: list[int] = []
        if slopes:
            doubtful = slopes.reversed > _SUSPECT_CHANCE
            doubtful &= sizes**2 > _SUSPECT_SHARE * (sizes @ sizes)
            suspects = [axis for axis in order[doubtful[order]] if probes[axes[axis]] < 2]
        if finishing and not self.learning:
            due = max(due, _STRONGEST)
        suspects = suspects[: max(2 * due + 1 - made, 0)]
        if not suspects and made >= due:
            return []

        far, points = self.start.far_points(self.start.reach(sizes)), list[Point]()
        for axis in dict.fromkeys([*suspects, *order]):
            if axis not in suspects and made + len(points) >= due:
                break
            point = far.get(axes[axis])
            if point and not probes[axes[axis]] and not self._is_known(point):
                points.append(point)
            elif axis in suspects:
                points.append(self._second_probe(axis))
        return points

    def unmoved(self) -> set[int]:
        design = self.design
        probes = design.inputs[np.array(design.stages) == "probe"]
        done = _moved_alone(probes, design.inputs) | self.reused.moved()
        return set(design.space.pieces[0].moving) - done

    def _reused_far(self, reach: float) -> set[int | None]:
        """As `ReusedProbes.far`, for the shortest reach on that side.

        The reach changes as the slopes are learnt, so a probe at the shortest one is accepted.
        """
        return self.reused.far(math.copysign(REACH_RANGE[0], reach))

    def _is_known(self, point: Point) -> bool:
        return point in self.design.seen or self.start.passed(self._median, point)

    def _rows(self) -> list[int]:
        return [row for row, stage in enumerate(self.design.stages) if stage != "probe"]

    def _slopes(self) -> Slopes | None:
        design, rows = self.design, self._rows()
        rows = rows[: checkpoint(len(rows))]
        if self._fitted[0] != len(rows):
            trend, values = None, design.values[rows]
            if len(rows) >= CALLS_A_PROBE // 2 and enough_values(values, len(design.space.axes)):
                points = cell_middles(design.bottoms[rows], design.tops[rows])
                with unless_it_breaks_down():
                    trend = Setup.fit(points, values, None, Shapes.of(design.space)).kernel.sparse
            self._fitted = len(rows), trend.slopes if trend else None
        return self._fitted[1]

    def _second_probe(self, axis: int) -> Point:
        """A probe of an input whose slope seems reversed.

        It starts from the call whose value is lowest for how high the input is there, and mirrors
        that input about its median.
        """
        design, rows = self.design, self._rows()
        scores = cell_scores(design.bottoms[rows], design.tops[rows])
        ranks = design.values[rows].argsort().argsort() - 0.5 * len(rows)
        row = int((-ranks * scores[:, axis]).argmax())
        index, mirrored = design.space.axes[axis], design.locate(to_cube(-scores[row]))
        return moved(design.inputs[rows[row]].tolist(), index, mirrored[index])


def _moved_alone(points: Floats, others: Floats) -> set[int]:
    """The inputs in which alone one of the points differs from one of the others."""
    found = set[int]()
    for point in points:
        differing = others != point
        found.update(differing[differing.sum(axis=1) == 1].nonzero()[1].tolist())
    return found
