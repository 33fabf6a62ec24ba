"""What the calls of a run prove of the model at other points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import openturns as ot

from .blends import BlendedCalls
from .inputs import slack_of
from .journal import Record, StandingRun
from .programs import Effort
from .question import FAILED, SAFE, Asked, Flags, Floats

# The points that a batch of this many calls has decided are not compared with the next batch.
_BATCH = 64
# The tolerance is multiplied by this, so that no tie is lost to rounding.
_NO_TIE_LOST = 1.0 - 1e-9
# Outputs that differ by this share of their size are put down to rounding in the model.
_ROUNDING = 1e-11
# The formulas are given this in place of an infinite output, at which many of them would raise.
_HUGE = 1e30


class GivenFormulas(NamedTuple):
    """The formulas around the code of a grey box: the user's own objects, and not copies."""

    before: ot.Function | None
    # Each with those of its outputs that the question is about. Side by side they are the model's.
    afters: Sequence[tuple[ot.Function, Sequence[int]]]
    # The formulas of the further margins, if the events read several.
    others: Sequence["GivenFormulas"] = ()


class Calls:
    """The calls that lie in the domain. Inputs are in physical units, as they were evaluated."""

    def __init__(self, run: StandingRun, asked: Asked, formulas: GivenFormulas | None) -> None:
        self._asked, self._formulas, self._problem = asked, formulas, run.problem
        self._tolerance = run.tolerance
        widths = len(run.problem["inputs"]), len(run.problem["outputs"])
        self._call_limits = _limits(run.domain.get("limits"), widths[0])
        self._limits = _limits(run.domain.get("model" if formulas else "limits"), len(asked.names))
        valued = [call for call in run.calls if call.outputs]
        inputs, outputs = (table([call[i] for call in valued], widths[i]) for i in (0, 1))
        inside = _within(inputs, self._call_limits)
        self.inputs, self.outputs = inputs[inside], outputs[inside]
        # A call without a value that the run presumes to be a failure.
        unvalued = {call.inputs for call in run.calls if not call.outputs}
        presumed = table([x for x in run.presumed if x in unvalued], len(asked.names))
        self._presumed = presumed[_within(presumed, self._limits)]
        # The points of the model whose orthants may be proved: the calls, or a grey box's cuts.
        self.corners = np.vstack([self.inputs, self._presumed]) if not formulas else presumed
        if formulas:
            cuts = table(run.statement.get("cuts", ()), len(asked.names))
            self.corners = cuts[_within(cuts, self._limits)]
            self._ways = np.array(run.statement.get("ways", np.ones(widths[1])), dtype=float)
        self._known_orthants: dict[object, tuple[Floats, Floats]] = {}
        self._powers, self.effort = run.powers or [], Effort()
        self._known_blends: dict[int, BlendedCalls] = {}
        # The calls whose ways say which side of each output is the worse, for a claim of convexity.
        self._claimant = self

    def prove(
        self, points: Floats, event: int, side: int, slack: float, enough: float | None = None
    ) -> Floats:
        """What the calls prove at each point: a lower bound on `side` times the event's margin.

        It is minus infinity where they prove nothing. The points are inputs of the model. They are
        given the benefit of a relative `slack`. With `enough`, a bound need only be right about
        whether it reaches that value, which is much faster.
        """
        points = self._asked.placed(points, event)
        found = np.full(len(points), -np.inf)
        rows = np.flatnonzero(_within(points, self._limits, slack))
        if self._formulas:
            found[rows] = self._through_formulas(points[rows], event, side, slack)
        rows = rows if enough is None else rows[found[rows] < enough]
        # The model is monotone, so what holds at a corner holds in its orthant.
        if (key := (event, side, slack, enough)) not in self._known_orthants:
            self._known_orthants[key] = self._orthants(*key)
        own = side * self._asked.coordinates(points[rows], slack * np.abs(points[rows]))[0]
        found[rows] = np.maximum(found[rows], _best_below(*self._known_orthants[key], own))
        return found

    def blends_prove(
        self, points: Floats, event: int, side: int, slack: float, enough: Floats
    ) -> Flags:
        """Where blends, which `prove` leaves out, show that `side` times the margin is `enough`."""
        points, found = self._asked.placed(points, event), np.zeros(len(points), dtype=bool)
        rows = np.flatnonzero(_within(points, self._limits, slack) & bool(self._powers))
        if not len(rows):
            return found
        points, enough = points[rows], enough[rows]
        if not self._formulas:
            number = self._asked.first_alike[event]
            values = self._blended(number, points, side, slack, enough, best=False)
            found[rows] = values >= enough
            return found
        values = self._through_formulas(points, event, side, slack, enough)
        # A cut may rest on blends too. Only those that could prove another point are looked at.
        own = side * self._asked.coordinates(points, slack * np.abs(points))[0][values < enough]
        corners, off = self._asked.coordinates(self.corners, slack_of(self.corners, slack))
        corners = side * corners - off
        useful = _best_below(-own, -enough[values < enough], -corners)
        corners, cuts, useful = (each[useful > -np.inf] for each in (corners, self.corners, useful))
        proved = self._through_formulas(cuts, event, side, slack, -useful)
        values[values < enough] = _best_below(corners, proved, own)
        found[rows] = values >= enough
        return found

    def prove_side(
        self, points: Floats, event: int, side: int, slack: float, level: float
    ) -> Flags:
        """Where the orthants or the blends show that `side` times the margin reaches the level."""
        flags = self.prove(points, event, side, slack, level) >= level
        enough = np.full((~flags).sum(), level)
        flags[~flags] = self.blends_prove(points[~flags], event, side, slack, enough)
        return flags

    def prove_critical(
        self, points: Floats, side: int, slack: float, levels: Sequence[Floats | float]
    ) -> Flags:
        """Which points of a design value are proved on that side at the first of the `levels`.

        The other levels are harder, so that a proof at one of them will do. They matter to a grey
        box alone, whose enclosure need not be monotone along the parameter.
        """
        first, *others = (self._asked.at_levels(points, each) for each in levels)
        flags = self.prove_side(first, 0, side, slack, threshold_of(side))
        if self._formulas:
            left, other = ~flags, threshold_of(-side)
            left[left] = self.prove(first[left], 0, -side, -slack, other) < other
            for placed in others:
                if (left := left & ~flags).any():
                    flags[left] = self.prove_side(placed[left], 0, side, slack, threshold_of(side))
        return flags

    def refutations(self) -> int:
        """How many calls go against the claim of convexity, in each output of a code."""
        margins = np.empty(0) if self._formulas else self._asked.margins(self.outputs, 0)
        sizes = np.abs(np.append(margins, self.outputs))
        rounding = _ROUNDING * sizes.max(initial=0.0, where=np.isfinite(sizes))
        numbers = range(self.outputs.shape[1] if self._formulas else 1)
        return sum(self._blends(k).refutations(rounding + 1e-8 * self._tolerance) for k in numbers)

    def margins_at(self, points: Floats, outputs: Floats, event: int) -> Floats:
        """The margin at points of the model, given the outputs of a call at each point itself."""
        if not self._formulas:
            return self._asked.margins(outputs, event)
        return self._after(self._asked.placed(points, event), outputs, event)[0]

    def loads(self, points: Floats) -> Floats:
        """The inputs of the call for each point of the model."""
        if not self._formulas:
            return points
        columns = dict(zip(self._asked.names, points.T, strict=True))
        if (before := self._formulas.before) is not None:
            made = _evaluate(before, columns)[0]
            columns |= dict(zip(before.getOutputDescription(), made.T, strict=True))
        return np.column_stack([columns[name] for name in self._problem["inputs"]])

    def reversals(self, values: bool, window: tuple[float, float], count: int) -> int:
        """How many of the last `count` calls give less than a call that is no more favourable.

        Unless `values` are compared, only calls on opposite sides of the `window` of margins are.
        """
        inputs, wrong = self.inputs[-count:], np.zeros(len(self.inputs[-count:]), dtype=bool)
        if self._formulas:
            directions = zip(self._problem["codeDirections"], self.outputs[-count:].T, strict=True)
            orders = [(inputs * signs, outputs) for signs, outputs in directions]
        else:
            points = self._asked.coordinates(inputs, np.zeros_like(inputs))[0]
            events = [0] if values else set(self._asked.first_alike)
            orders = [(points, self._asked.margins(self.outputs[-count:], k)) for k in events]
        for points, margins in orders:
            sizes = np.abs(np.append(margins, self.outputs))
            allowed = self._tolerance + _ROUNDING * sizes.max(initial=0.0, where=np.isfinite(sizes))
            least = _best_below(points, margins, points) - allowed
            opposite = (least > window[1]) & (margins <= window[0])
            wrong |= (least > margins) & (opposite | values | bool(self._formulas))
        return int(wrong.sum())

    def contradict(self, output: int, way: float) -> bool:
        """Whether two calls show that this output of a code, times `way`, is not monotone."""
        points, values = (
            self.inputs * self._problem["codeDirections"][output],
            self.outputs[:, output],
        )
        values = way * values.clip(-_HUGE, _HUGE)
        return bool((_best_below(points, values, points) > values + self._tolerance).any())

    def find_ways(self, points: Floats) -> None:
        """See at these points whether the margin rises or falls with each output of a code.

        For an output that never moves it, the run's own word is kept.
        """
        seen = self.outputs[np.isfinite(self.outputs).all(axis=1)]
        if not self._formulas or not len(seen):
            return
        points = np.vstack([self.corners[:: len(self.corners) // _BATCH + 1], points])
        outputs = seen[np.arange(len(points)) % len(seen)]
        margins = self.margins_at(points, outputs, 0)
        for column, own in enumerate(outputs.T):
            moved = outputs.copy()
            moved[:, column] = np.roll(own, 1)
            changes = (self.margins_at(points, moved, 0) - margins) * (moved[:, column] - own)
            self._ways[column] = np.sign(np.nansum(np.sign(changes))) or self._ways[column]

    def _orthants(
        self, event: int, side: int, slack: float, enough: float | None
    ) -> tuple[Floats, Floats]:
        """The coordinates of the corners, turned by the side, and what is proved above each."""
        if self._formulas:
            values = self._through_formulas(self.corners, event, side, slack)
        else:
            values = side * self._asked.margins(self.outputs, event)
            values -= self._tolerance * _NO_TIE_LOST
            values = np.append(values, np.full(len(self._presumed), -side * np.inf))
        corners, off = self._asked.coordinates(self.corners, slack_of(self.corners, slack))
        corners = side * corners - off
        if enough is None:
            return corners, values
        # The corners that prove enough, from the lowest, without those that are above another.
        corners = corners[values >= enough]
        corners = corners[corners.argsort(axis=0).argsort(axis=0).sum(axis=1).argsort()]
        ranks = -np.arange(float(len(corners)))
        corners = corners[_best_below(corners, ranks, corners) == ranks]
        return corners, np.full(len(corners), enough)

    def _claimed(self, number: int) -> tuple[Floats, Floats]:
        """The directions and the values of the margin of an event, or of an output of the code."""
        if not self._formulas:
            signs = self._asked.sign * np.array(self._asked.directions)
            return signs, self._asked.margins(self.outputs, number)
        way, outputs = self._ways[number], self.outputs[:, number].clip(-_HUGE, _HUGE)
        return way * np.array(self._problem["codeDirections"][number]), way * outputs

    def _blends(self, number: int) -> BlendedCalls:
        if number not in self._known_blends:
            (signs, values), tolerance = self._claimed(number), self._tolerance * _NO_TIE_LOST
            blends = BlendedCalls(self.inputs, signs, values, self._powers, tolerance, self.effort)
            self._known_blends[number] = blends
        return self._known_blends[number]

    def _by_directions(self, number: int, loads: Floats, side: int, slack: float) -> Floats:
        """The greatest of `side` times the values of the calls on that side of each point."""
        signs, values = (side * each for each in self._claimed(number))
        return _best_below(
            self.inputs * signs - slack_of(self.inputs, slack), values, loads * signs
        )

    def _blended(
        self, number: int, loads: Floats, side: int, slack: float, floor: Floats, best: bool
    ) -> Floats:
        """As `BlendedCalls.prove`, which need not try what the calls on the other side rule out."""
        ceiling = self._tolerance - self._by_directions(number, loads, -side, -slack)
        ceiling += np.nan_to_num(_ROUNDING * np.abs(ceiling), posinf=0.0)
        moved = loads + side * self._claimed(number)[0] * slack_of(loads, slack)
        return self._blends(number).prove(moved, side, floor, ceiling, best)

    def _through_formulas(
        self, points: Floats, event: int, side: int, slack: float, enough: Floats | None = None
    ) -> Floats:
        """The enclosure of "A code inside formulas", in doc/theory.rst.

        Blends are tried only at the points that need them to prove `enough`.
        """
        loads, numbers = self.loads(points), range(len(self._ways))
        ends = np.column_stack([self._by_directions(k, loads, side, slack) for k in numbers])
        inside = _within(loads, self._call_limits, slack)
        found = self._margins_beyond(points, ends, inside, event, side, slack)
        if enough is None:
            return found
        # What the directions prove on the other side, no blend can undo.
        other = np.column_stack([self._by_directions(k, loads, -side, -slack) for k in numbers])
        most = -self._margins_beyond(points, other, inside, event, -side, -1e-6)
        rows = inside & (found < enough) & ((most >= enough) | (most == -np.inf))
        off = self._tolerance * _NO_TIE_LOST
        for k in numbers:
            floor = np.nextafter(ends[rows, k] - off, np.inf)
            turned = int(side * self._ways[k] * self._claimant._ways[k])
            blended = self._claimant._blended(k, loads[rows], turned, slack, floor, best=True)
            ends[rows, k] = np.maximum(ends[rows, k], blended + off)
        return self._margins_beyond(points, ends, inside, event, side, slack)

    def _margins_beyond(
        self, points: Floats, ends: Floats, inside: Flags, event: int, side: int, slack: float
    ) -> Floats:
        """`side` times the margin, given the `ends` of the turned outputs before the tolerance."""
        turns, known = side * self._ways, inside & (ends > -np.inf).all(axis=1)
        points, ends = points[known], turns * ends[known]
        margins, raised = self._after(points, ends, event)
        values = side * margins
        if self._tolerance:
            # The tolerance may lead out of the outputs' range, where `after` may turn back.
            margins, also = self._after(
                points, ends - turns * self._tolerance * _NO_TIE_LOST, event
            )
            values, raised = np.minimum(values, side * margins), raised | also
        # Rounding in the points must lose no tie.
        sizes = np.abs(values[np.isfinite(values)])
        values = values + slack * (np.median(sizes) if len(sizes) else 0.0)
        found = np.full(len(known), -np.inf)
        # OpenTURNS raises on an infinite result, which may prove a side. The run gets the doubt.
        found[known] = np.where(raised, np.inf, np.where(np.isnan(values), -np.inf, values))
        return found

    def _after(self, points: Floats, outputs: Floats, event: int) -> tuple[Floats, Flags]:
        """The margins given the code's outputs, and where a formula raised."""
        assert self._formulas
        made = dict(zip(self._problem["outputs"], outputs.clip(-_HUGE, _HUGE).T, strict=True))
        results, raised = list[Floats](), np.zeros(len(points), dtype=bool)
        for after, kept in self._formulas.afters:
            names = dict(zip(after.getInputDescription(), points.T, strict=False))
            values, also = _evaluate(after, names | made)
            results, raised = [*results, values[:, kept]], raised | also
        return self._asked.margins(np.hstack(results), event), raised


def table(rows: object, width: int) -> Floats:
    return np.array(rows, dtype=float).reshape(-1, width)


def threshold_of(side: int) -> float:
    """What `Calls.prove` must reach to prove a side. A margin of 0 is a failure."""
    return {FAILED: 0.0, SAFE: np.finfo(float).tiny}[side]


def _limits(recorded: Record | None, width: int) -> Floats:
    return table(recorded, width) if recorded else np.outer([-np.inf, np.inf], np.ones(width))


def _within(points: Floats, limits: Floats, slack: float = 0.0) -> Flags:
    off = slack * np.abs(points)
    inside = (limits[0] <= points + off) & (points - off <= limits[1]) & np.isfinite(points)
    return np.asarray(inside.all(axis=1))


def _best_below(corners: Floats, values: Floats, points: Floats) -> Floats:
    """For each point, the greatest value among the corners that are below it in every column."""
    best, left = np.full(len(points), -np.inf), np.arange(len(points))
    order = np.argsort(-values, kind="stable")[: np.sum(values > -np.inf)]
    columns = np.ascontiguousarray(points.T)
    for start in range(0, len(order), _BATCH):
        rows = order[start : start + _BATCH]
        below = np.ones((len(rows), len(left)), dtype=bool)
        for own, column in zip(corners[rows].T, columns, strict=True):
            below &= own[:, None] <= column
        hit = below.any(axis=0)
        best[left[hit]] = values[rows][below[:, hit].argmax(axis=0)]
        left, columns = left[~hit], columns[:, ~hit]
    return best


def _evaluate(function: ot.Function, columns: dict[str, Floats]) -> tuple[Floats, Flags]:
    """A function of named columns, with NaN in the rows at which it raises, and those rows."""

    def halving(rows: Floats) -> tuple[Floats, Flags]:
        if len(rows):
            try:
                return np.array(function(ot.Sample(rows))), np.zeros(len(rows), dtype=bool)
            except Exception as error:
                # OpenTURNS passes on a Ctrl-C in a Python function as an ordinary error.
                if "KeyboardInterrupt" in str(error):
                    raise KeyboardInterrupt from None
        if len(rows) <= 1:
            shape = len(rows), function.getOutputDimension()
            return np.full(shape, np.nan), np.ones(len(rows), dtype=bool)
        values, raised = zip(*map(halving, np.array_split(rows, 2)), strict=True)
        return np.vstack(values), np.concatenate(raised)

    return halving(np.column_stack([columns[name] for name in function.getInputDescription()]))
