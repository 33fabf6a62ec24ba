"""Several margins that are read from the same calls, such as a failure's and a condition's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import openturns as ot

from .._directions.monotonicity import rounding
from .._measure.arrays import Flags, Floats
from .._model.events import Comparison, System
from .._model.grey_box import Formula, Split
from .._proof.extremes import ExtremeReader
from .._proof.orthants import Orthants
from .._proof.space import Space
from .code_inputs import CodeInputs
from .formulas import GreyFormulas, Orient


class Margin(NamedTuple):
    """An event that occurs where its margin is at most 0, and the function of each comparison."""

    event: Comparison | System
    functions: Sequence[ot.Function]
    # What their outputs are called.
    outputs: Sequence[str]
    # Whether the user's directions say that it increases along the cube, as for a failure.
    increasing: bool = True


def plain_split(margins: Sequence[Margin], names: list[str], signs: Floats) -> Split:
    """A plain model as the grey box whose code is the whole model, with one output a comparison.

    The first margin increases with ``signs * inputs``.
    """
    functions = [function for margin in margins for function in margin.functions]
    ways = np.concatenate([margin.event.signs for margin in margins])
    stated = np.concatenate([[margin.increasing] * len(margin.functions) for margin in margins])
    # Only its names are read. The problem's `Model` makes the calls.
    code = ot.SymbolicFunction([f"x{i}" for i in range(len(names))], ["0"] * len(functions))
    code.setInputDescription(names)
    columns = iter(range(len(names), len(names) + len(functions)))
    same, sources = ot.SymbolicFunction(["y"], ["y"]), list(range(len(names)))
    afters = [tuple(Formula(same, [next(columns)]) for _ in each.functions) for each in margins]
    # Until the calls tell, the other outputs are given the directions of the first.
    directions = np.outer(np.where(stated, ways, ways[0]), signs)
    first, *others = (Split(code, directions, None, sources, own, names) for own in afters)
    reversible = tuple(np.flatnonzero(~stated).tolist())
    return Split(
        code, directions, None, sources, first.afters, names, tuple(others), reversible
    ).read()


class OneMargin(GreyFormulas):
    """The formulas of one margin among several."""

    # The ways that are taken for the outputs with which this margin was never seen to move.
    idle_ways: Floats | float = 1.0
    # Whether the directions of all the outputs that it reads are known.
    oriented = True

    def in_domain(self, loads: Floats) -> Flags:
        return super().in_domain(loads) & self.oriented

    def reader(self, seen: Floats) -> ExtremeReader:
        effects = self.effects(seen)
        return ExtremeReader(self.after, np.where(effects, effects, self.idle_ways), seen)


class SeveralMargins(OneMargin):
    """The formulas of the first margin, which hold those of the others.

    The user does not say which way a condition goes. Its formulas tell once the code has given an
    output, and for a plain model two ordered calls must show it. Until then it proves nothing.
    """

    def __init__(
        self,
        split: Split,
        space: Space,
        code: CodeInputs,
        orients: Sequence[Orient],
        stated: Sequence[bool],
    ) -> None:
        """`stated` says which margins are known to increase along the cube."""
        super().__init__(split, space, code, orients[0])
        self._orients, self._stated, self._settled = orients, stated, False
        self._others = [
            OneMargin(other, space, code, orients[k], k) for k, other in enumerate(split.others, 1)
        ]
        for margin, increasing in zip(self._others, stated[1:], strict=True):
            margin.increasing, margin.oriented = increasing, increasing or not split.reversible

    @property
    def margins(self) -> Sequence[OneMargin]:
        return self, *self._others

    def seeing(self, calls: Floats, outputs: Floats, tolerance: float) -> "SeveralMargins | None":
        finite = outputs[np.isfinite(outputs).all(axis=1)]
        if self._settled or not len(finite):
            return None
        signs, known = self._signs(calls, outputs, tolerance)
        new = SeveralMargins(
            self.split, self.space, self.code.turned(signs), self._orients, self._stated
        )
        new._settled, trends = bool(known.all()), []
        effects = np.array([margin.effects(outputs) for margin in new.margins])
        tiled = np.tile(finite[0], (len(self.code.trials.moved), 1))
        for margin, own in zip(new.margins, effects, strict=True):
            margin.oriented = bool(known[own != 0.0].all())
            if not margin.increasing and margin.oriented:
                helps, hurts = margin.pulls(outputs, tiled)
                margin.increasing = bool(helps.any() and not hurts.any())
            trends.append(1.0 if margin.increasing else -1.0)
        # An output is worse where it is lower along the cube, as the first margin to read it shows.
        # Each margin then takes the outputs that it ignores from the same side as the others.
        along = effects * np.array(trends)[:, None]
        ways = along[(along != 0.0).argmax(axis=0), np.arange(len(signs))]
        for margin, trend in zip(new.margins, trends, strict=True):
            margin.idle_ways = trend * np.where(ways, ways, 1.0)
        return new

    def _signs(self, calls: Floats, outputs: Floats, tolerance: float) -> tuple[Floats, Flags]:
        """-1 for the outputs that go against their directions, and whether each sign is proved."""
        signs, known = np.ones(len(self.directions)), np.ones(len(self.directions), dtype=bool)
        for k in self.split.reversible:
            points, values = calls * self.directions[k], outputs[:, k].clip(-1e300, 1e300)
            # The greatest fall, and the greatest rise, from one call to a more favourable one.
            fall, rise = (
                (Orthants.of(points, points, own).bound(points, 1) - own).max()
                for own in (values, -values)
            )
            signs[k] = -1.0 if fall > rise else 1.0
            known[k] = max(fall, rise) > tolerance + rounding(values)
        return signs, known
