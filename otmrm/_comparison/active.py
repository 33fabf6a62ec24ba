"""OpenTURNS' active learning, with settings that show it at its best under a budget."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import openturns as ot

from .._measure.arrays import Floats, to_gaussian
from .peers import Meter, PeerEstimate, Unfinished

_LEVEL_SIZE = 2000
# Subset sampling never ends on a surrogate that has a least value above zero. It asks twice a
# level whether to stop, so this allows a hundred levels between two calls of the model.
_MOST_POLLS = 200
# Fitting the kernel at every call would take most of the time. It is fitted whenever the design
# has grown by this factor.
_GROWTH = 1.4
_NUGGET = 1e-10
# The initial design is this many times wider than the law, so that it reaches the tails.
_SPREAD = 2.0
# Points for the final estimate, and those of them that also get the surrogate's deviation.
_FINAL_SIZE, _DOUBT_SIZE = 2**17, 2**13
_REFIT_KEY = "GaussianProcessFitter-OptimizeParameters"


def available() -> bool:
    """Whether OpenTURNS has the method, as it does from version 1.28."""
    return hasattr(_experimental(), "ActiveLearningReliabilityAlgorithm")


def active_learning(meter: Meter) -> PeerEstimate:
    """Enrich a Gaussian process in standard space by the U criterion, until the budget is spent."""
    law = meter.problem.distribution
    if not law.isContinuous():
        raise Unfinished("needs continuous inputs")
    if meter.budget <= (size := max(12, 2 * law.getDimension() + 2)):
        raise Unfinished(f"did not finish within the budget: its initial design takes {size} calls")
    learner = _Learner(meter)
    # The optimiser of the kernel would report each time that it reaches its limit of iterations.
    shown = ot.Log.Flags()
    ot.Log.Show(shown & ~ot.Log.WARN)
    try:
        meter.guard(lambda: learner.run(size))
    except Unfinished:
        if learner.stalled:
            raise Unfinished("failed: its subset sampling does not reach the limit state") from None
        raise
    finally:
        ot.Log.Show(shown)
    return learner.estimate


class _Learner:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._to_inputs = meter.problem.distribution.getInverseIsoProbabilisticTransformation()
        self._law = meter.problem.distribution.getStandardDistribution()
        self._dimension = self._law.getDimension()
        self._known: dict[tuple[float, ...], float] = {}
        self._kernel = ot.MaternModel([5.0] * self._dimension, 2.5)
        self._kernel.setNuggetFactor(_NUGGET)
        self._polls = 0
        # OpenTURNS does not keep its callbacks alive.
        self._stop = self._poll
        self.estimate = PeerEstimate(math.nan)

    @property
    def stalled(self) -> bool:
        return self._polls > _MOST_POLLS

    def run(self, size: int) -> None:
        meter, history = self._meter, list[tuple[float, float]]()
        start = ot.LHSExperiment(ot.Normal(self._dimension), size).generate() * _SPREAD
        meter.unit = float(np.abs(meter.margins(self._to_inputs(start))).max()) or 1.0
        self._margins(start)
        while room := min(meter.budget - meter.calls, math.ceil((_GROWTH - 1) * meter.calls)):
            before = meter.calls
            estimates = self._enrich(room)
            history += zip(range(before, meter.calls + 1), estimates, strict=False)
            if meter.calls == before:
                break
        value, deviation = self._integrate()
        self.estimate = PeerEstimate(value, deviation, np.array([*history, (meter.calls, value)]))

    def _margins(self, points: ot.Sample) -> Floats:
        margins, self._polls = self._meter.margins(self._to_inputs(points)), 0
        self._known.update(zip(map(tuple, np.array(points).tolist()), margins[:, 0], strict=True))
        return margins

    def _fitter(self) -> Any:
        points, margins = list(self._known), [[margin] for margin in self._known.values()]
        basis = ot.LinearBasisFactory(self._dimension).build()
        fitter = ot.GaussianProcessFitter(
            ot.Sample(points), ot.Sample(margins), self._kernel, basis
        )
        fitter.setOptimizationBounds(
            ot.Interval([0.1] * self._dimension, [100.0] * self._dimension)
        )
        fitter.run()
        self._kernel = fitter.getResult().getCovarianceModel()
        return fitter

    def _subset(self, function: ot.Function) -> ot.SubsetSampling:
        output = ot.CompositeRandomVector(function, ot.RandomVector(self._law))
        subset = ot.SubsetSampling(ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
        subset.setMaximumOuterSampling(1)
        subset.setBlockSize(_LEVEL_SIZE)
        subset.setKeepSample(True)
        subset.setStopCallback(self._stop)
        self._polls = 0
        return subset

    def _poll(self) -> bool:
        self._polls += 1
        return self.stalled

    def _enrich(self, calls: int) -> list[float]:
        """Make these calls, and return the estimates along the way."""
        module, function = (
            _experimental(),
            ot.PythonFunction(self._dimension, 1, None, self._margins),
        )
        # No value of U is enough: the usual rule stops at the initial design of a smooth model.
        criterion = module.ActiveLearningUFunction(0.0, 1e300)
        algorithm = module.ActiveLearningReliabilityAlgorithm(
            self._fitter(), self._subset(function), criterion
        )
        algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
        # It also samples the surrogate moved by this many deviations, which we do not read, and
        # which often stalls while the design is small.
        algorithm.setConvergenceUncertaintyFactor(1e-9)
        algorithm.setMaximumIterations(calls)
        algorithm.setSimulationAlgorithmSeed(int(ot.RandomGenerator.IntegerGenerate(2**31)))
        with _isolated():
            algorithm.run()
        return list(algorithm.getResult().getProbabilityHistory())

    def _integrate(self) -> tuple[float, float]:
        """The surrogate's probability, without the noise of a small sample, and its deviation."""
        regression = ot.GaussianProcessRegression(self._fitter().getResult())
        regression.run()
        result = regression.getResult()
        subset = self._subset(result.getMetaModel())
        subset.run()
        failed = np.array(subset.getInputSample(subset.getStepsNumber() - 1, subset.EVENT1))
        if len(failed) < 2:
            return 0.0, math.nan
        # Importance sampling from a normal law around the failed points, nowhere too narrow.
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(failed.T)))
        scales = np.sqrt(np.maximum(variances, 1.0))
        noise = to_gaussian(np.array(ot.SobolSequence(self._dimension).generate(_FINAL_SIZE)))
        points = ot.Sample(failed.mean(axis=0) + (noise * scales) @ axes.T)
        ratios = self._law.computeLogPDF(points) - ot.Normal(len(axes)).computeLogPDF(noise)
        weights = np.exp(np.ravel(ratios)) * scales.prod()
        means = np.ravel(result.getMetaModel()(points))
        terms = weights * (means <= 0.0)
        covariance = ot.GaussianProcessConditionalCovariance(result)
        spreads = np.ravel(covariance.getConditionalMarginalVariance(points[:_DOUBT_SIZE]))
        # As in OpenTURNS' own interval, the limit state is moved by two deviations either way.
        doubtful = means[:_DOUBT_SIZE] ** 2 < 4.0 * spreads
        doubt = float(np.mean(weights[:_DOUBT_SIZE] * doubtful)) / 4.0
        return float(terms.mean()), math.hypot(doubt, terms.std() / math.sqrt(_FINAL_SIZE))


@contextlib.contextmanager
def _isolated() -> Iterator[None]:
    """Keep the kernel as it is, and undo the algorithm's seeding of the global generator."""
    refit, state = ot.ResourceMap.GetAsBool(_REFIT_KEY), ot.RandomGenerator.GetState()
    ot.ResourceMap.SetAsBool(_REFIT_KEY, False)
    try:
        yield
    finally:
        ot.ResourceMap.SetAsBool(_REFIT_KEY, refit)
        ot.RandomGenerator.SetState(state)


def _experimental() -> Any:
    try:
        from openturns import experimental
    except ImportError:
        return None
    return experimental
