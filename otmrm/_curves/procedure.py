"""The procedure of a curve: that of a probability, with a row for each value."""

from typing import cast

from .._algorithms.controls import Settings
from .._algorithms.run_data import CurveData, SequentialData
from .._algorithms.sequential_procedure import SequentialProcedure
from .._loop.curve import CurveAccuracy, CurveLoop
from .._loop.loop import Loop
from .._problem.curves import CurveProblem


class CurveProcedure(SequentialProcedure):
    problem: CurveProblem
    _loop_class = CurveLoop

    def __init__(self, problem: CurveProblem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self.accuracy = CurveAccuracy()

    def _completed(self, found: SequentialData, loop: Loop | None) -> CurveData:
        if loop is None:
            return CurveData(
                **vars(found), rows=[(0.0, 1.0)] * len(self.problem.values), estimates=[]
            )
        rows = [(lower, upper) for lower, upper in cast(CurveLoop, loop).rows.tolist()]
        return CurveData(**vars(found), rows=rows, estimates=cast(CurveLoop, loop).estimates())
