"""The settings that the algorithms for a probability, a quantile and a curve share."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, cast

import openturns as ot

from .._base.arguments import non_negative, proper_probability
from .._loop.loop import Loop
from .._problem.domain import Domain, as_domain, as_interval
from .._problem.inputs import event_of
from .._problem.rows import read_design
from .._strategies.base import Strategy
from .algorithm import Algorithm
from .controls import Settings
from .sequential_procedure import SequentialProcedure
from .statement import strategy_refusal


class SequentialAlgorithm(Algorithm):
    _inherited = (
        *Algorithm._inherited,
        "MaximumCoefficientOfVariation",
        "MaximumStandardDeviation",
    )

    def _build(self, problem: Any) -> None:
        ot.SimulationAlgorithm.__init__(self)
        self._drive(SequentialProcedure(problem, Settings()))

    def setStrategy(self, strategy: Strategy) -> None:
        """Set how the points are chosen. The default is `GuidedStrategy`, which a curve needs."""
        if not isinstance(strategy, Strategy):
            raise TypeError(
                f"strategy must be a strategy such as otmrm.UniformStrategy(), got {strategy!r}"
            )
        if refusal := strategy_refusal(self._problem, strategy):
            raise ValueError(refusal)
        self._procedure.strategy = copy.copy(strategy)

    def getStrategy(self) -> Strategy:
        """Return the strategy."""
        return copy.copy(self._procedure.strategy)

    def setMaximumCoefficientOfVariation(self, maximumCoefficientOfVariation: float) -> None:
        """Stop when the estimate's coefficient of variation is at most this; 0 for never."""
        self._native.setMaximumCoefficientOfVariation(self, maximumCoefficientOfVariation)
        self._procedure.accuracy.coefficient_of_variation = float(maximumCoefficientOfVariation)

    def setMaximumStandardDeviation(self, maximumStandardDeviation: float) -> None:
        """Stop when the estimate's standard deviation is at most this; 0 for never."""
        self._native.setMaximumStandardDeviation(self, maximumStandardDeviation)
        self._procedure.accuracy.standard_deviation = float(maximumStandardDeviation)

    def setMaximumBoundsWidth(self, width: float) -> None:
        """Stop when upper - lower is at most `width` times the bound nearer to zero; 0 for never.

        Bounds on both sides of zero never meet this rule. For a quantile near zero, use
        `setMaximumAbsoluteBoundsWidth`.
        """
        self._procedure.accuracy.relative_width = non_negative(width, "width")

    def getMaximumBoundsWidth(self) -> float:
        """Return the relative width of the bounds at which the run stops."""
        return self._procedure.accuracy.relative_width

    def setMaximumAbsoluteBoundsWidth(self, width: float) -> None:
        """Stop when upper - lower is at most `width`; 0 for never."""
        self._procedure.accuracy.absolute_width = non_negative(width, "width")

    def getMaximumAbsoluteBoundsWidth(self) -> float:
        """Return the width of the bounds at which the run stops."""
        return self._procedure.accuracy.absolute_width

    def setMaximumIntervalWidth(self, width: float, level: float = 0.95) -> None:
        """Stop when the confidence interval at `level` is that narrow; 0 for never.

        The width is relative to the end nearer to zero, as in `setMaximumBoundsWidth`. Stopping
        on it takes nothing from the interval's guarantee.
        """
        accuracy = self._procedure.accuracy
        checked = non_negative(width, "width"), proper_probability(level, "level")
        accuracy.interval_width, accuracy.interval_level = checked

    def getMaximumIntervalWidth(self) -> float:
        """Return the relative width of the confidence interval at which the run stops."""
        return self._procedure.accuracy.interval_width

    def getMaximumIntervalLevel(self) -> float:
        """Return the level of the interval that `setMaximumIntervalWidth` watches."""
        return self._procedure.accuracy.interval_level

    def getTargetConfidence(self) -> float | None:
        """Return the confidence with which the target is to be decided; None for certainty."""
        return self._procedure.accuracy.confidence

    def setMonotonicityDomain(self, domain: Domain) -> None:
        """Claim the directions inside a box of inputs only, and never call the model outside it.

        The mass outside counts as failed in the upper bounds and as safe in the lower ones, and
        evaluations outside prove nothing. If a run has begun, its calls are kept, but no longer
        count as random draws.

        Parameters
        ----------
        domain : openturns.Interval, dict or None
            A dict maps input names to ``(low, high)``, with None for no limit. None for no domain.
            For a `GreyBoxFunction` it may name the code's inputs too.
        """
        self._driver.replace_problem(self._problem.confined(domain))

    def getMonotonicityDomain(self) -> ot.Interval:
        """Return the box of inputs inside which the directions are claimed."""
        return as_interval(*self._problem.domain or as_domain(None, [self._problem.names]))

    def setConvexityPowers(
        self, powers: Mapping[str, float | None] | Sequence[float | None] | None
    ) -> None:
        """Claim that a blend of cases is never worse than the worst of them.

        A blend takes a weighted power mean of each named input. One call then helps to prove far
        more than its orthant, which matters most for rare events. This is an assumption: every call
        tests it, and none can prove it. :doc:`/convexity` says when it is true.

        If a run has begun, its calls are kept. Those that were chosen under a claim which the new
        one does not imply no longer count as random draws.

        Parameters
        ----------
        powers : dict, sequence or None
            The power of each input, by name or in order: 1 for the ordinary mean, 0 for the
            geometric mean, -1 for the harmonic mean. An input that is left out, or has None, is
            only monotone. A power other than 1 speaks of positive values only. For a
            `GreyBoxFunction` the inputs are the code's, and the claim is about each of its outputs.
            None, the default, claims nothing.
        """
        problem = self._problem.claiming(powers)
        problem.require_blendable_calls()
        self._driver.replace_problem(problem)

    def getConvexityPowers(self) -> list[float | None] | None:
        """Return each input's power, or None for one that is left out; None without a claim."""
        return list(self._problem.powers) if self._problem.powers else None

    def setCondition(self, event: Any, distribution: ot.Distribution | None = None) -> None:
        """Make every figure conditional on an observed event, such as a survived proof load.

        It serves a probability, a curve and a design value: see :doc:`/conditions`. With a plain
        model, each call then gives the outputs of the failure's event followed by those of the
        condition, so call this method before `setInitialSample` and before the run. The calls that
        a grey box has made are kept, as an initial sample.

        Parameters
        ----------
        event : openturns.RandomVector, openturns.Function or None
            A threshold event, or an intersection of them, on the same inputs. Each is on an output
            of the same model, or on another `GreyBoxFunction` around the same code. Each of those
            functions has the algorithm's directions, or all their opposites. None for no condition.
        distribution : openturns.Distribution, optional
            If `event` is a function, the law of its inputs. The event is then ``function(X) <= 0``.
        """
        if distribution is not None:
            event = event_of(event, distribution)
        problem = self._problem.conditioned(event)
        if problem.given or self._problem.given:
            self._driver.ask_instead(problem)

    def getCondition(self) -> ot.RandomVector | None:
        """Return the event on which the figures are conditional, or None."""
        return self._problem.given.event if self._problem.given else None

    def setInitialSample(self, X: Any, Y: Any) -> None:
        """Give runs already made. They cost no budget, and are not used as random draws.

        Rows outside the support of the inputs are left out, with a warning. Rows that
        contradict the directions make `run` raise `MonotonicityError` before any call.

        Parameters
        ----------
        X : 2-d sequence of float
            The inputs. Named columns may be in any order: see :ref:`named-tables`.
        Y : 2-d sequence of float
            The outputs: one column, or one for each threshold event of a system.
        """
        inputs, outputs, rows = read_design(self._problem, X, Y)
        points, values = (map(tuple, table.tolist()) for table in (inputs, outputs))
        self._procedure.initial = list(zip(points, values, rows, strict=True))

    def _set_target(self, target: float | None, confidence: float | None) -> None:
        if confidence is not None:
            confidence = proper_probability(confidence, "confidence")
            if target is None:
                raise ValueError(f"confidence is {confidence!r}, but there is no target to decide")
        self._procedure.accuracy.target, self._procedure.accuracy.confidence = target, confidence

    @property
    def _procedure(self) -> SequentialProcedure:
        return cast(SequentialProcedure, self._driver.procedure)

    @property
    def _loop(self) -> Loop:
        return self._driver.ledger.learner
