"""Certain bounds and an estimate of a quantile."""

from typing import Any

import openturns as ot

from .._geometry.sweep import sweep_bounds
from .._problem.arguments import finite, positional
from .._problem.problem import QuantileProblem
from . import graphs
from .sequential import SequentialAlgorithm
from .sequential_result import SequentialResult


class MonotonicQuantileAlgorithm(SequentialAlgorithm, ot.SimulationAlgorithm):
    """Bound and estimate a quantile of the output of a monotone model.

    Call it as ``(function, distribution, directions, level)`` or as
    ``(outputVector, directions, level)``. The quantile is the least t with P(Y <= t) >= level.

    Parameters
    ----------
    function : openturns.Function
        A function with one output.
    distribution : openturns.Distribution
        The law of the inputs.
    outputVector : openturns.CompositeRandomVector
        The two together.
    directions : sequence of int, or dict from input name to int
        +1 if the function never decreases with that input, -1 if it never increases.
    level : float
        Strictly between 0 and 1.

    Examples
    --------
    >>> import openturns as ot
    >>> import otmrm
    >>> g = ot.SymbolicFunction(["a", "b"], ["0.6 * a + 0.8 * b"])
    >>> algo = otmrm.MonotonicQuantileAlgorithm(g, ot.Normal(2), [1, 1], 0.999)
    >>> algo.setMaximumOuterSampling(60)
    >>> algo.run()
    >>> result = algo.getResult()
    >>> result.getLowerBound() < 3.0902 < result.getUpperBound()
    True
    """

    _native = ot.SimulationAlgorithm
    _problem: QuantileProblem
    _problem_class = QuantileProblem

    def __init__(self, *arguments: Any, **named: Any) -> None:
        order = ("outputVector", "function", "distribution", "directions", "level")
        self._build(QuantileProblem(*positional(arguments, named, order)))

    def getLevel(self) -> float:
        """Return the level of the quantile."""
        return self._problem.level

    def setTargetQuantile(self, value: float | None) -> None:
        """Stop when the bounds prove that the quantile is at most this value, or above it.

        `GuidedStrategy` then spends its calls on the bound that decides. None for no target.
        """
        self._accuracy.target = None if value is None else finite(value, "the target quantile")

    def getTargetQuantile(self) -> float | None:
        """Return the target quantile, or None."""
        return self._accuracy.target

    def _build(self, problem: Any) -> None:
        ot.SimulationAlgorithm.__init__(self)
        super()._build(problem)

    def _make_result(self) -> "MonotonicQuantileResult":
        return MonotonicQuantileResult(self._problem, self._findings())


class MonotonicQuantileResult(SequentialResult, ot.SimulationResult):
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
        return ot.Point(self._estimates)

    def computeBounds(self, distribution: ot.Distribution | None = None) -> ot.Interval:
        """Return certain bounds under another law of the inputs, with no model call.

        The model must be monotone over the support of both laws.
        """
        problem = self._problem
        values = problem.orient(self._outputs)
        return self._bounds_under(problem.cube_for(distribution), problem.quantity, values)

    def drawConvergence(self, level: float = 0.95) -> ot.Graph:
        """Draw the bounds, the confidence interval and the estimate against the model calls."""
        return self._draw_convergence(level, self._problem.model.output_names[0], {})

    def drawCDF(self) -> ot.Graph:
        """Draw the certain envelope of the distribution function of the output.

        Above the median it is drawn as its complement, P(Y > t), so that the tail can be read.
        """
        problem = self._problem
        self._require_monotone_function()
        values = problem.orient(self._outputs)
        curves = sweep_bounds(*problem.cube.corners(self._found.inputs), values, self._found.cap)
        operator = ">" if problem.quantity.mirrored else "<="
        title = f"P({problem.model.output_names[0]} {operator} t)"
        graph = graphs.envelope(curves, problem.sign, title)
        graphs.mark(graph, self.getQuantileEstimate(), problem.quantity.order, "quantile estimate")
        return graph
