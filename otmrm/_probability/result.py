"""The result of `MonotonicReliabilityAlgorithm`."""

import math
from collections.abc import Callable

import numpy as np
import openturns as ot

from .._algorithms.display import Rows
from .._algorithms.sequential_result import SequentialResult
from .._algorithms.statement import missing_draws
from .._base.notices import warn
from .._estimators.volume import Estimate, likelihood_estimate, weighted_estimate
from .._graphs import curves
from .._problem.problem import EventProblem
from . import report
from .reporting import ResultWithIndices, ResultWithLimitState


class MonotonicReliabilityResult(
    ResultWithLimitState, ResultWithIndices, ot.ProbabilitySimulationResult
):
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
        """Return the length of the estimate's asymptotic interval, which carries no guarantee.

        As in OpenTURNS it follows from the standard deviation. It is often tens of times shorter
        than `getConfidenceInterval`, and warns whenever it is shorter.
        """
        length = 2.0 * ot.DistFunc.qNormal(0.5 + 0.5 * level) * self.getStandardDeviation()
        lower, upper = self._interval(0.5 * (1.0 - level))
        if length < upper - lower:
            warn(
                f"getConfidenceLength gives {length:.3g}, which follows from the estimate's "
                "standard deviation and carries no guarantee. The guaranteed interval has the "
                f"length {upper - lower:.3g}: use getConfidenceInterval",
                UserWarning,
            )
        return length

    def getMaximumLikelihoodEstimate(self) -> float:
        """Return the maximum likelihood estimate, from the uniform draws and the audit's sample."""
        return self._required(self._likelihood, "uniform").value

    def getMaximumLikelihoodVariance(self) -> float:
        """Return its variance: for uniform draws, the inverse of Fisher's information."""
        return self._required(self._likelihood, "uniform").variance

    def getUnbiasedEstimate(self) -> float:
        """Return the unbiased estimate. It is not clipped to the bounds."""
        return self._required(self._unbiased, "random").value

    def getUnbiasedVariance(self) -> float:
        """Return the variance of the unbiased estimate, from the scatter of its terms.

        An audit leaves so few terms that their scatter is measured about `getProbabilityEstimate`,
        whose variance is added. Like that variance, it is no guarantee.
        """
        return self._required(self._unbiased, "random").variance

    def getProbabilityEstimatePerStep(self) -> ot.Point:
        """Return the estimate after each block."""
        return self._per_step(self._estimates)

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
        # A failure is presumed of the run's own event, and not at another threshold.
        presuming = (
            threshold is None or self._problem.comparison(threshold) == self._problem.condition
        )
        return self._bounds_under(self._other(distribution, threshold), presuming)

    def drawConvergence(self, level: float = 0.95) -> ot.Graph:
        """Draw the bounds, the confidence interval and the estimates against the model calls."""
        others = {}
        pairs = [("maximum likelihood", self._likelihood), ("unbiased", self._unbiased)]
        # Beside an audit there are so few draws that these would only clutter the picture.
        for name, compute in [] if self._found.audit.rounds else pairs:
            estimates = (compute(index) for index in self._drawn_steps())
            others[name] = [estimate.value if estimate else np.nan for estimate in estimates]
        return self._draw_convergence(level, (self._problem.title, "probability"), others)

    def drawBoundsAgainstThreshold(self) -> ot.Graph:
        """Draw the certain bounds on the probability that each other threshold would have."""
        problem, comparison = self._problem, self._problem.comparison()
        margins, lower, upper = self._staircases()
        steps = margins + comparison.sign * comparison.threshold, lower, upper
        name = problem.outputs[0]
        graph = curves.envelope(steps, comparison.sign, f"P({name} {comparison.operator} t)")
        curves.mark(graph, comparison.threshold, self.getProbabilityEstimate(), "estimate")
        return graph

    def computeProbabilityEstimate(
        self, distribution: ot.Distribution | None = None, threshold: float | None = None
    ) -> float:
        """Return the estimate that goes with `computeBounds`, and lies inside those bounds.

        It makes no model call, rests on the surrogate, and is not guaranteed.

        Raises
        ------
        ValueError
            If the failures would lie far from every evaluation.
        """
        if distribution is None and threshold is None:
            return self.getProbabilityEstimate()
        other = self._other(distribution, threshold)
        return report.estimate_under(self._problem, other, self._found, self._outputs)

    setEvent = setProbabilityEstimate = setVarianceEstimate = SequentialResult._read_only

    def _other(self, distribution: ot.Distribution | None, threshold: float | None) -> EventProblem:
        other = self._problem.under(distribution).at(threshold)
        if threshold is not None:
            self._require_monotone_function()
        return other

    def _likelihood(self, index: int = -1) -> Estimate | None:
        if self._problem.given:
            return None
        step = self._found.steps[index]
        bounds = self._problem.question.inside(step.rows[0])
        audit = self._found.audit.until(step.rounds, step.labels).of_event(0)
        return likelihood_estimate(self._found.draws[: step.draws], *bounds, audit)

    def _unbiased(self, index: int = -1) -> Estimate | None:
        found, step = self._found, self._found.steps[index]
        # An audit leaves few terms, and gives an estimate that is far more accurate than theirs.
        reference = found.estimate if step.rounds else None
        return weighted_estimate(found.draws[: step.draws], reference=reference)

    def _required(self, compute: Callable[[], Estimate | None], kind: str) -> Estimate:
        if estimate := compute():
            return estimate
        if self._found.reason == "exhausted" and not self._problem.given:
            return self._found.estimate
        raise ValueError(missing_draws(self._problem, self._found, kind))

    def _tolerance_cost(self) -> str:
        found, values = self._found, self._problem.orient(self._outputs)
        idle = int((np.abs(values) <= found.tolerance).sum())
        text = f"{found.tolerance:g}: {idle} evaluations within it decide no other point"
        share = report.share_within_tolerance(self._problem, found, self._outputs)
        return text if share is None else f"{text}; it makes about {share:.0%} of the bounds' width"

    def _other_estimates(self) -> Rows:
        estimates = {"maximum likelihood": self._likelihood(), "unbiased": self._unbiased()}
        return [
            (name, f"{found.value:.5g}, standard deviation {math.sqrt(found.variance):.2g}")
            for name, found in estimates.items()
            if found
        ]
