"""What the calls prove when the events read several margins: see "Conditions" in doc/theory.rst."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import openturns as ot

from .calls import Calls, GivenFormulas, threshold_of
from .journal import StandingRun
from .question import FAILED, SAFE, Asked, Flags, Floats

# The condition of a design value is read at so many values of the parameter.
_LEVELS = 9


class SeveralCalls(Calls):
    """Each margin has its own `Calls`, and an event combines what those prove."""

    def __init__(self, run: StandingRun, asked: Asked, formulas: GivenFormulas | None) -> None:
        self._unoriented: list[int] = []
        if formulas is None:
            run, formulas = self._as_grey_box(run, asked)
        super().__init__(run, asked, formulas)
        self._parts = [Calls(run, asked, formulas)]
        self._parts += [Calls(run, asked.of_margin(k), x) for k, x in enumerate(formulas.others, 1)]
        for part, stated in zip(self._parts, run.statement.get("margins", ()), strict=False):
            part._ways = np.array(stated["ways"], dtype=float)
        increasing = [each["increasing"] for each in run.statement.get("margins", ())]
        for k, part in enumerate(self._parts):
            part._claimant, part.effort = self._parts[0], self.effort
            # What holds at a cut holds in its orthant only if the margin is monotone.
            if k in asked.given and not (increasing and increasing[k]):
                part.corners = part.corners[:0]

    def prove(
        self, points: Floats, event: int, side: int, slack: float, enough: float | None = None
    ) -> Floats:
        found, level = np.full(len(points), -side * np.inf), threshold_of(side)
        if (own := self._asked.reads[event]) is not None:
            found = self._parts[own].prove(points, event, side, slack, enough)

        def holds(part: Calls, rows: Flags) -> Flags:
            return part.prove(points[rows], event, side, slack, level) >= level

        # Outside the condition the margin is infinite.
        rows = found < (np.inf if enough is None else enough) if side == SAFE else found > -np.inf
        changed = rows & (self._condition(holds, rows, side) == (side == SAFE))
        return np.where(changed, side * np.inf, found)

    def blends_prove(
        self, points: Floats, event: int, side: int, slack: float, enough: Floats
    ) -> Flags:
        found, level = np.full(len(points), side == FAILED), threshold_of(side)
        if (own := self._asked.reads[event]) is not None:
            found = self._parts[own].blends_prove(points, event, side, slack, enough)

        def holds(part: Calls, rows: Flags) -> Flags:
            return part.blends_prove(points[rows], event, side, slack, np.full(rows.sum(), level))

        if side == SAFE:
            return found | self._condition(holds, ~found, side)
        return self._condition(holds, found & bool(self._powers), side)

    def refutations(self) -> int:
        return self._parts[0].refutations()

    def margins_at(self, points: Floats, outputs: Floats, event: int) -> Floats:
        """A call at a point itself is no label here, since each margin may need another call."""
        return np.full(len(points), np.nan)

    def find_ways(self, points: Floats) -> None:
        for k, part in enumerate(self._parts):
            part.find_ways(points)
            if k in self._unoriented:
                part.inputs, part.outputs = part.inputs[:0], part.outputs[:0]

    def has_fixed_condition(self, points: Floats) -> bool:
        """Whether the condition's formulas give the same at every value of the parameter."""
        outputs = np.resize(self.outputs, (len(points), self.outputs.shape[1]))
        asked, parts = self._asked, [self._parts[margin] for margin in self._asked.given]
        placed = [(k, asked.placed(points, k)) for k in asked.answers]
        if asked.span:
            placed = [
                (0, asked.at_levels(points, x))
                for x in np.linspace(asked.span[0], asked.span[1], _LEVELS)
            ]
        readings = [
            np.column_stack([part.loads(at), part.margins_at(at, outputs, k)])
            for k, at in placed
            for part in parts
        ]
        pairs = zip(readings, readings[len(parts) :], strict=False)
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)

    def _condition(self, holds: Callable[[Calls, Flags], Flags], rows: Flags, side: int) -> Flags:
        """Which `rows` some part proves outside the condition (`SAFE`), or all prove inside it."""
        left = rows.copy()
        for margin in self._asked.given:
            left[left] = holds(self._parts[margin], left.copy()) == (side == FAILED)
        return left if side == FAILED else rows & ~left

    def _as_grey_box(self, run: StandingRun, asked: Asked) -> tuple[StandingRun, GivenFormulas]:
        """A plain model is the code, and each comparison reads one of its outputs in turn."""
        events = [run.problem["event"], *asked.further]
        events[0] = events[0]["states"][0] if "states" in events[0] else events[0]
        signs = [_signs(event) for event in events]
        names, oriented = iter(run.problem["outputs"]), asked.sign * np.array(asked.directions)
        same, formulas = ot.SymbolicFunction(["y"], ["y"]), []
        for own in signs:
            afters = [(ot.Function(same), [0]) for _ in own]
            for after, _ in afters:
                after.setInputDescription([next(names)])
            formulas.append(GivenFormulas(None, afters))

        run, directions = copy.copy(run), np.outer(np.concatenate(signs), oriented)
        run.problem = run.problem | {"codeDirections": directions}
        run.domain = run.domain | {"model": run.domain.get("limits")}
        calls = Calls(run, asked, formulas[0])
        # An output of the condition goes the one way that the calls do not contradict.
        for margin in asked.given:
            column = len(directions) - len(signs) + margin
            along, against = (calls.contradict(column, way) for way in (1.0, -1.0))
            directions[column] *= -1.0 if along else 1.0
            self._unoriented += [margin] * (not along and not against)
        return run, formulas[0]._replace(others=formulas[1:])


def _signs(event: Any) -> list[float]:
    """+1 for each comparison of an event that occurs at low outputs, and -1 for the others."""
    if isinstance(event, dict):
        return [sign for parts in event.values() for part in parts for sign in _signs(part)]
    return [-1.0 if ">" in (event if isinstance(event, str) else event[0]) else 1.0]
