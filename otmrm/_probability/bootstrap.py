"""The bias of the maximum likelihood estimate, by a bootstrap that never calls the model."""

import math
from dataclasses import dataclass

import numpy as np
import openturns as ot

from .._algorithms.controls import Parallel
from .._algorithms.defaults import default, draw_seed
from .._algorithms.display import Rows, progress_bar
from .._algorithms.provenance import present_versions, version_rows
from .._algorithms.reported import Reported
from .._algorithms.storage import Versioned
from .._base.arguments import count, flag
from .._learning.bootstrap import Replay
from .._learning.classifier import MonotonicClassifier
from .._learning.fitting import checked_classifier, classified_volume, fitted
from .._proof.orthants import Orthants
from .._proof.undecided import UndecidedSet
from .._report.contents import Report, Statement
from .._running.workers import executor_for
from .result import MonotonicReliabilityResult

_VOLUME_POOL = 500_000
_REPLICATES_A_TASK = 10
# A replicate reports no bound, so that rough masses will do where they are sampled.
_REPLAY_SAMPLE = 2000


class BootstrapBiasCorrection(Parallel, Versioned):
    """Estimate and remove the bias of the maximum likelihood estimate (Bousquet 2012, 4.2).

    A classifier fitted to the evaluations stands in for the model. The run is repeated on it,
    and the mean estimate is compared with the volume that the classifier calls failed.

    Parameters
    ----------
    result : MonotonicReliabilityResult
        Of a run whose draws were all uniform, as with `UniformStrategy`.
    classifier : MonotonicClassifier, optional
        By default a `MinMaxNetworkClassifier`. It is copied.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood(2)
    >>> algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
    >>> algo.setStrategy(otmrm.UniformStrategy())
    >>> algo.setMaximumOuterSampling(50)
    >>> algo.run()
    >>> bootstrap = otmrm.BootstrapBiasCorrection(algo.getResult(), otmrm.MonotonicSVMClassifier())
    >>> bootstrap.setReplicatesNumber(50)
    >>> bootstrap.run()
    >>> algo.getResult().getBounds().contains([bootstrap.getResult().getCorrectedEstimate()])
    True
    """

    def __init__(
        self, result: MonotonicReliabilityResult, classifier: MonotonicClassifier | None = None
    ) -> None:
        if not isinstance(result, MonotonicReliabilityResult):
            raise TypeError(
                f"result must be a MonotonicReliabilityResult, got a {type(result).__name__}"
            )
        found = result._found
        if result._problem.given:
            raise ValueError("the bootstrap does not take a conditional probability")
        if result._problem.split:
            raise ValueError("the bootstrap does not take the result of a GreyBoxFunction")
        if result._problem.powers:
            raise ValueError(
                "the bootstrap repeats a run from the directions alone, so it does not take a "
                "result that rests on a claim of convexity"
            )
        searched = found.stages.count("search")
        if not 0 < searched <= len(found.draws) or np.isnan(found.draws.frame).any():
            raise ValueError(
                f"the bootstrap repeats a run of uniform draws, which this run of {found.strategy} "
                "is not: use UniformStrategy. GuidedStrategy has an unbiased estimate"
            )
        self._run, self._classifier = result, checked_classifier(classifier)
        self._replicates: int = default("BootstrapBiasCorrection-DefaultReplicatesNumber")
        self._show_progress: bool = default("MonotonicAlgorithm-DefaultShowProgress")
        self._result: BootstrapBiasCorrectionResult | None = None

    def setReplicatesNumber(self, replicatesNumber: int) -> None:
        """Set how many times the run is repeated on the classifier."""
        self._replicates = count(replicatesNumber, "replicatesNumber", least=2)

    def getReplicatesNumber(self) -> int:
        """Return how many times the run is repeated."""
        return self._replicates

    def setShowProgress(self, show: bool) -> None:
        """Set whether a progress bar is shown."""
        self._show_progress = flag(show, "show")

    def getShowProgress(self) -> bool:
        """Return whether a progress bar is shown."""
        return self._show_progress

    def run(self) -> None:
        """Fit the classifier and run the replicates."""
        found, problem, seed = self._run._found, self._run._problem, draw_seed()
        bottoms, tops = problem.cube.corners(found.inputs)
        values, measure = problem.orient(np.array(found.outputs)), problem.cube.measure
        classifier = fitted(self._classifier, bottoms, tops, values <= 0.0)
        calls = Orthants.of(bottoms, tops, values, found.tolerance)
        undecided = UndecidedSet.after(calls, 0.0, found.cap, measure)
        truth = undecided.lower, 0.0
        if undecided.volume:
            rng = np.random.default_rng(seed)
            volume = classified_volume(classifier, undecided, _VOLUME_POOL, rng)
            truth = volume.value, volume.variance

        start = np.array(found.stages) != "search"
        replay = Replay(
            classifier,
            calls[start],
            len(found.draws),
            found.block_size,
            found.cap,
            measure.with_sample_size(_REPLAY_SAMPLE),
        )
        seeds = [(seed, 1 + index) for index in range(self._replicates)]
        tasks = [
            seeds[i : i + _REPLICATES_A_TASK] for i in range(0, len(seeds), _REPLICATES_A_TASK)
        ]
        estimates: list[float] = []
        with (
            executor_for(self._executor, self._workers) as executor,
            progress_bar(self._replicates, "replicate", self._show_progress) as show,
        ):
            for some in (executor.map if executor else map)(replay, tasks):
                estimates += some
                show(len(estimates))
        self._result = BootstrapBiasCorrectionResult(
            self._run.getMaximumLikelihoodEstimate(),
            found.bounds,
            *truth,
            estimates,
            present_versions(),
        )

    def getResult(self) -> "BootstrapBiasCorrectionResult":
        """Return the result of `run`."""
        if self._result is None:
            raise RuntimeError("there is no result yet: call run()")
        return self._result

    def _summary(self) -> tuple[Rows, list[str]]:
        return [
            ("classifier", type(self._classifier).__name__),
            ("replicates", str(self._replicates)),
        ], []


@dataclass(frozen=True, repr=False)
class BootstrapBiasCorrectionResult(Versioned, Reported):
    """The bias found by `BootstrapBiasCorrection`, and the estimate without it."""

    _estimate: float
    _bounds: tuple[float, float]
    _volume: float
    _volume_variance: float
    _replicates: list[float]
    _versions: dict[str, str] | None = None

    def getBias(self) -> float:
        """Return the mean estimate of the replicates minus `getClassifierProbability`."""
        return float(np.mean(self._replicates)) - self._volume

    def getBiasStandardDeviation(self) -> float:
        """Return the Monte Carlo error of the bias. It leaves out the error of the classifier."""
        scatter = float(np.var(self._replicates, ddof=1)) / len(self._replicates)
        return math.sqrt(scatter + self._volume_variance)

    def getCorrectedEstimate(self) -> float:
        """Return the maximum likelihood estimate minus the bias, kept inside the bounds."""
        return float(np.clip(self._estimate - self.getBias(), *self._bounds))

    def getClassifierProbability(self) -> float:
        """Return the probability of failure if the classifier were the model."""
        return self._volume

    def getReplicates(self) -> ot.Sample:
        """Return the maximum likelihood estimate of each replicate."""
        return ot.Sample(np.array(self._replicates)[:, None])

    def _summary(self) -> tuple[Rows, list[str]]:
        bias, deviation = self.getBias(), self.getBiasStandardDeviation()
        rows = [
            ("maximum likelihood", f"{self._estimate:.5g}"),
            ("bias", f"{bias:.3g}, standard deviation {deviation:.2g}"),
            ("corrected estimate", f"{self.getCorrectedEstimate():.5g}"),
            ("replicates", str(len(self._replicates))),
        ]
        notes = ["The bias is within its Monte Carlo error: correcting it adds only noise."]
        return rows, notes if abs(bias) < 2.0 * deviation else []

    def _report(self) -> Report:
        rows, notes = self._summary()
        statement = Statement(
            "Bootstrap of the maximum likelihood estimate",
            "What is the bias of the maximum likelihood estimate, if a classifier stands in for "
            "the model?",
            refusal="A bootstrap guarantees nothing. The run's own report has its statement.",
            estimates=rows,
            notes=notes,
        )
        return Report(statement, record=version_rows(self._versions))
