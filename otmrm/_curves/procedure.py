"""The procedure of a curve: that of a probability, with a row for each value."""

from typing import cast

from .._algorithms.controls import Settings
from .._algorithms.run_data import CurveData, SequentialData
from .._algorithms.sequential_procedure import SequentialProcedure
from .._base.notices import warn
from .._loop.curve import CurveAccuracy, CurveLoop
from .._loop.loop import Loop
from .._problem.curves import CurveProblem
from .._proof.blocks import Block
from .._records.ledger import Ledger


class CurveProcedure(SequentialProcedure):
    problem: CurveProblem
    _loop_class = CurveLoop

    def __init__(self, problem: CurveProblem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self.accuracy = CurveAccuracy()

    def next_block(self, ledger: Ledger[Loop], size: int) -> Block:
        loop, problem = cast(CurveLoop, ledger.learner), self.problem
        axis = loop.curve.sections[0].axis
        if axis is not None and not problem.split and loop.proof.blur[axis] > 0.0:
            warn(
                f"The values of the parameter {problem.variable!r} came back rounded, and a call "
                "beside a value decides only one side there. The results hold, but about half of "
                "the calls are of little use. Start again with values that your input files keep "
                "exactly, and with these calls as the initial sample."
            )
        return super().next_block(ledger, size)

    def _completed(self, found: SequentialData, loop: Loop | None) -> CurveData:
        if loop is None:
            return CurveData(
                **vars(found), rows=[(0.0, 1.0)] * len(self.problem.values), estimates=[]
            )
        rows = [(lower, upper) for lower, upper in cast(CurveLoop, loop).rows.tolist()]
        return CurveData(**vars(found), rows=rows, estimates=cast(CurveLoop, loop).estimates())
