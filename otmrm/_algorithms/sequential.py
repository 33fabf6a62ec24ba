"""What the probability and quantile algorithms share: the loop and its controls."""

import copy
import warnings
from dataclasses import asdict
from typing import Any

from .._evaluation.records import Record
from .._loop.blocks import Block
from .._loop.loop import Loop
from .._loop.stop import Accuracy
from .._problem.arguments import non_negative
from .._problem.problem import Problem
from .._strategies.base import Strategy
from .._strategies.guided import GuidedStrategy
from .algorithm import Algorithm
from .defaults import default
from .display import Rows
from .findings import Findings


class SequentialAlgorithm(Algorithm):
    def _build(self, problem: Problem) -> None:
        super()._build(problem)
        self._strategy: Strategy = GuidedStrategy()
        self._accuracy = Accuracy()
        self._initial: list[tuple[tuple[float, ...], tuple[float, ...], int]] = []
        self._cap: int = default("MonotonicAlgorithm-MaximumBoxesNumber")
        self._walking = True

    def setStrategy(self, strategy: Strategy) -> None:
        """Set how the points are chosen. The default is `GuidedStrategy`."""
        if not isinstance(strategy, Strategy):
            raise TypeError(
                f"strategy must be a strategy such as otmrm.UniformStrategy(), got {strategy!r}"
            )
        if self._problem.quantity.level is not None and not strategy.supports_quantile:
            raise ValueError(
                f"{strategy.getClassName()} needs the sign of each call, which a quantile does not "
                "give: use GuidedStrategy, UniformStrategy or MonteCarloStrategy"
            )
        self._strategy = copy.copy(strategy)

    def getStrategy(self) -> Strategy:
        """Return the strategy."""
        return copy.copy(self._strategy)

    def setMaximumBoundsWidth(self, width: float) -> None:
        """Stop when upper - lower is at most `width` times the bound nearer to zero; 0 for never.

        Bounds on both sides of zero never meet this rule. For a quantile near zero, use
        `setMaximumAbsoluteBoundsWidth`.
        """
        self._accuracy.relative_width = non_negative(width, "width")

    def getMaximumBoundsWidth(self) -> float:
        """Return the relative width of the bounds at which the run stops."""
        return self._accuracy.relative_width

    def setMaximumAbsoluteBoundsWidth(self, width: float) -> None:
        """Stop when upper - lower is at most `width`; 0 for never."""
        self._accuracy.absolute_width = non_negative(width, "width")

    def getMaximumAbsoluteBoundsWidth(self) -> float:
        """Return the width of the bounds at which the run stops."""
        return self._accuracy.absolute_width

    def setInitialSample(self, X: Any, Y: Any) -> None:
        """Give runs already made. They cost no budget, and are not used as random draws.

        Rows outside the support of the inputs are left out, with a warning. Rows that
        contradict the directions make `run` raise `MonotonicityError` before any call.

        Parameters
        ----------
        X : 2-d sequence of float
            The inputs. The columns of a sample that bears the inputs' names may be in any order.
        Y : 2-d sequence of float
            The outputs: one column, or one for each threshold event of a system.
        """
        inputs, outputs, rows = self._problem.read_design(X, Y)
        points, values = (map(tuple, table.tolist()) for table in (inputs, outputs))
        self._initial = list(zip(points, values, rows, strict=True))

    @property
    def _loop(self) -> Loop:
        return self._active.ledger.learner

    def _make_learner(self, header: Record) -> Loop:
        return Loop(self._problem.cube, self._problem.quantity, header["seed"], self._cap)

    def _prepare(self) -> None:
        self._accuracy.coefficient_of_variation = self.getMaximumCoefficientOfVariation()
        self._accuracy.standard_deviation = self.getMaximumStandardDeviation()
        ledger = self._active.ledger
        evidence = ledger.evidence()
        known = set(zip(map(tuple, evidence.inputs.tolist()), evidence.outputs, strict=True))
        if new := [row for row in self._initial if row[:2] not in known]:
            points, outputs, rows = zip(*new, strict=True)
            evidence = evidence.extended(points, ledger.values(outputs), outputs, rows)
            # Checked first, so that a faulty table never enters the journal.
            if found := self._contradiction(self._loop.goal.window[0], evidence):
                raise found.error(self._problem.model)
            self._active.add_initial(points, outputs, list(rows))

    def _stop_reason(self, limit: str | None) -> str | None:
        loop = self._loop
        found = self._contradiction(loop.goal.window[0])
        reached = None if found else self._accuracy.reached(loop)
        self._walking = not found and not reached
        # Once begun, the direction check ends before anything is declared proved. It also finds
        # which input is to blame when two points that differ in several contradict each other.
        checking = not limit and loop.stage in ("walk", "probe") and self._start_remains()
        if found and (found.conclusive or not checking):
            raise found.error(self._problem.model)
        if checking:
            return None
        reason = reached or ("exhausted" if loop.exhausted else limit)
        if reason and (doubt := self._problem.cube.inaccuracy(loop.goal.scale)):
            warnings.warn(doubt, RuntimeWarning, stacklevel=4)
        return reason

    def _start_remains(self) -> bool:
        pending = self._active.ledger.pending
        return pending.stage != "search" if pending else self._start_block(1) is not None

    def _start_block(self, size: int) -> Block | None:
        return self._loop.begin(size, self._walking, self.getDirectionCheck())

    def _next_block(self, size: int) -> Block:
        start = self._start_block(size)
        return start or self._loop.propose(size, self._strategy, self._accuracy.target)

    def _current_bounds(self) -> tuple[float, float]:
        return self._loop.goal.bounds

    def _findings(self) -> Findings:
        ledger, loop = self._active.ledger, self._loop
        contradicted = self._contradiction(loop.goal.window[0]) is not None
        points, outputs = ledger.early()
        if points:
            loop = loop.copy()
            loop.absorb(points, ledger.values(outputs), ledger.calls)
        unmoved = loop.unmoved() if self.getDirectionCheck() else []
        found = Findings(
            **self._account(),
            bounds=loop.goal.bounds,
            steps=loop.history(ledger.calls),
            draws=loop.draws,
            estimate=loop.estimate() if contradicted else loop.conclude(self._strategy),
            stages=list(loop.design.stages),
            strategy=self._strategy.getClassName(),
            target=self._accuracy.target,
            exact=loop.goal.exact,
            inaccuracy=self._problem.cube.inaccuracy(loop.goal.scale),
            check="passed" if self.getDirectionCheck() else "off",
            unmoved=[self._problem.names[index] for index in unmoved],
            cap=self._cap,
        )
        return found.voided(self._problem.quantity) if contradicted else found

    def _summary(self) -> tuple[Rows, list[str]]:
        rows, notes = super()._summary()
        return [*rows, ("strategy", repr(self._strategy))], notes

    def _state(self) -> dict[str, Any]:
        return {
            **super()._state(),
            "strategy": self._strategy,
            "accuracy": asdict(self._accuracy),
            "initial": self._initial,
            "cap": self._cap,
        }

    def _restore(self, problem: Problem, state: dict[str, Any]) -> None:
        super()._restore(problem, state)
        self._strategy, self._initial, self._cap = state["strategy"], state["initial"], state["cap"]
        self._accuracy = Accuracy(**state["accuracy"])
