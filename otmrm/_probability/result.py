"""The result of `MonotonicReliabilityAlgorithm`."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.sequential_result import SequentialResult
from .._estimators.volume import Estimate, likelihood_estimate, weighted_estimate
from .._geometry.sweep import sweep_bounds
from .._graphs import curves
from .._problem.problem import EventProblem


class MonotonicReliabilityResult(SequentialResult, ot.ProbabilitySimulationResult):
    """Certain bounds, a confidence interval and estimates of a probability.

    Obtained from `MonotonicReliabilityAlgorithm.getResult`. It survives pickle and deepcopy;
    ``ot.Study`` keeps only the part that is an ``ot.ProbabilitySimulationResult``.
    """

    _native = ot.ProbabilitySimulationResult
    _problem: EventProblem
    _problem_class = EventProblem

    def _construct_base(self) -> None:
        estimate = self._found.estimate
        ot.ProbabilitySimulationResult.__init__(
            self, self._problem.event, estimate.value, estimate.variance, 1, 1
        )

    def getProbabilityEstimate(self) -> float:
        """Return the best estimate for the strategy used. It lies inside the bounds.

        A run without random draws has only a guess, whose variance is the largest squared error
        that the bounds allow.
        """
        return self._found.estimate.value

    def getProbabilityDistribution(self) -> ot.Distribution:
        """Return the asymptotic normal law of the estimate, or a Dirac law if it is exact."""
        mean, deviation = self.getProbabilityEstimate(), self.getStandardDeviation()
        return ot.Normal(mean, deviation) if deviation > 0.0 else ot.Dirac(mean)

    def getConfidenceLength(self, level: float = 0.95) -> float:
        """Return the length of the asymptotic interval, not of `getConfidenceInterval`."""
        return 2.0 * ot.DistFunc.qNormal(0.5 + 0.5 * level) * self.getStandardDeviation()

    def getMaximumLikelihoodEstimate(self) -> float:
        """Return the maximum likelihood estimate, from the run's uniform draws."""
        return self._required(self._likelihood, "uniform").value

    def getMaximumLikelihoodVariance(self) -> float:
        """Return the inverse Fisher information of the maximum likelihood estimate."""
        return self._required(self._likelihood, "uniform").variance

    def getUnbiasedEstimate(self) -> float:
        """Return the unbiased estimate. It is not clipped to the bounds."""
        return self._required(self._unbiased, "random").value

    def getUnbiasedVariance(self) -> float:
        """Return the variance of the unbiased estimate, from the scatter of its terms."""
        return self._required(self._unbiased, "random").variance

    def getProbabilityEstimatePerStep(self) -> ot.Point:
        """Return the estimate after each block."""
        return ot.Point(self._estimates)

    def computeBounds(
        self, distribution: ot.Distribution | None = None, threshold: float | None = None
    ) -> ot.Interval:
        """Return certain bounds under other input laws or another threshold, with no model call.

        The model must be monotone over the support of both laws (Bousquet 2012, section 6).

        Parameters
        ----------
        distribution : openturns.Distribution, optional
            Another law for the same inputs.
        threshold : float, optional
            Another threshold for the event, which must not be a union or an intersection.
        """
        problem = self._problem
        values = problem.orient(self._outputs)
        if threshold is not None:
            values = problem.comparison(threshold).margin(self._outputs)
            self._require_monotone_function()
        return self._bounds_under(distribution, values)

    def drawConvergence(self, level: float = 0.95) -> ot.Graph:
        """Draw the bounds, the confidence interval and the estimates against the model calls."""
        others = {}
        for name, compute in (
            ("maximum likelihood", self._likelihood),
            ("unbiased", self._unbiased),
        ):
            estimates = (compute(index) for index in self._drawn_steps())
            others[name] = [estimate.value if estimate else np.nan for estimate in estimates]
        return self._draw_convergence(level, "probability", others)

    def drawBoundsAgainstThreshold(self) -> ot.Graph:
        """Draw the certain bounds on the probability that each other threshold would have."""
        problem, comparison = self._problem, self._problem.comparison()
        self._require_monotone_function()
        values = comparison.sign * self._outputs[:, 0]
        steps = sweep_bounds(
            *problem.cube.corners(self._found.inputs), values, self._found.cap, problem.cube.measure
        )
        name = problem.model.output_names[0]
        graph = curves.envelope(steps, comparison.sign, f"P({name} {comparison.operator} t)")
        curves.mark(graph, comparison.threshold, self.getProbabilityEstimate(), "estimate")
        return graph

    def _no_failed_sample(self) -> NoReturn:
        """Not available: the points are not a sample of the inputs' law."""
        raise NotImplementedError(
            "the evaluated points are not a sample of the inputs' law, so they give no mean point "
            "or importance factors: use ot.FORM for those"
        )

    getMeanPointInEventDomain = getImportanceFactors = drawImportanceFactors = _no_failed_sample
    setEvent = setProbabilityEstimate = setVarianceEstimate = SequentialResult._read_only

    def _likelihood(self, index: int = -1) -> Estimate | None:
        step = self._found.steps[index]
        bounds = self._problem.quantity.inside((step.lower, step.upper))
        return likelihood_estimate(self._found.draws[: step.draws], *bounds)

    def _unbiased(self, index: int = -1) -> Estimate | None:
        return weighted_estimate(self._found.draws[: self._found.steps[index].draws])

    def _required(self, compute: Callable[[], Estimate | None], kind: str) -> Estimate:
        if estimate := compute():
            return estimate
        if self._found.reason == "exhausted":
            return self._found.estimate
        raise ValueError(
            f"this estimate needs {kind} draws, and this run of {self._found.strategy} made none: "
            "UniformStrategy and GuidedStrategy make them, given a budget that outlasts the start"
        )

    def _other_estimates(self) -> Rows:
        estimates = {"maximum likelihood": self._likelihood(), "unbiased": self._unbiased()}
        return [
            (name, f"{found.value:.5g}, standard deviation {math.sqrt(found.variance):.2g}")
            for name, found in estimates.items()
            if found
        ]
