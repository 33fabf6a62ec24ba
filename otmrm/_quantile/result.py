"""The result of `MonotonicQuantileAlgorithm`."""

import math

import openturns as ot

from .._graphs import curves
from .._probability.reporting import ResultWithLimitState
from .._problem.outputs import QuantileProblem


class MonotonicQuantileResult(ResultWithLimitState, ot.SimulationResult):
    """Certain bounds, a confidence interval and an estimate of a quantile.

    Obtained from `MonotonicQuantileAlgorithm.getResult`. A side that the evaluations cannot
    bound is infinite.
    """

    _native = ot.SimulationResult
    _problem: QuantileProblem
    _problem_class = QuantileProblem

    def getLevel(self) -> float:
        """Return the level of the quantile."""
        return self._problem.level

    def getQuantileEstimate(self) -> float:
        """Return the estimate, which lies inside the bounds.

        Without random draws it is the middle of the bounds, the finite one, or else NaN.
        """
        return self._found.estimate.value

    def getQuantileEstimatePerStep(self) -> ot.Point:
        """Return the estimate after each block."""
        return self._per_step(self._estimates)

    def drawConvergence(self, level: float = 0.95) -> ot.Graph:
        """Draw the bounds, the confidence interval and the estimate against the model calls."""
        return self._draw_convergence(level, (self._problem.title, self._problem.outputs[0]), {})

    def drawBoundsAgainstThreshold(self) -> ot.Graph:
        """Draw the certain envelope of the distribution function of the output.

        Above the median it is drawn as its complement, P(Y > t), so that the tail can be read.
        ``drawCDF`` is another name for this method.
        """
        problem = self._problem
        steps = self._staircases()
        operator = ">" if problem.question.mirrored else "<="
        title = f"P({problem.outputs[0]} {operator} t)"
        graph = curves.envelope(steps, problem.sign, title)
        curves.mark(graph, self.getQuantileEstimate(), problem.question.tail, "quantile estimate")
        return graph

    drawCDF = drawBoundsAgainstThreshold

    def _level(self) -> float:
        if not math.isfinite(estimate := self.getQuantileEstimate()):
            raise ValueError("the run has no estimate of the quantile, and so no limit state")
        return self._problem.sign * estimate

    def _tolerance_cost(self) -> str:
        tolerance, (lower, upper) = self._found.tolerance, self._found.bounds
        share = 2.0 * tolerance / max(upper - lower, 2.0 * tolerance)
        return f"{tolerance:g}: it moves each bound that far, and makes {share:.0%} of their width"
