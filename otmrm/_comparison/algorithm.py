"""otmrm beside OpenTURNS' methods, on one event and one budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from .._algorithms.defaults import default
from .._algorithms.display import Rows, progress_bar
from .._algorithms.proofs import proof_of
from .._algorithms.storage import Versioned
from .._base.arguments import count, flag, proper_probability
from .._base.errors import ModelEvaluationError, MonotonicityError
from .._directions.monotonicity import Check, Evidence
from .._probability.algorithm import MonotonicReliabilityAlgorithm
from .._probability.result import MonotonicReliabilityResult
from .._problem.domain import Domain, as_domain, as_interval
from .._problem.inputs import Directions
from .._problem.problem import EventProblem
from .._strategies.base import Strategy
from .._strategies.guided import GuidedStrategy
from .._strategies.uniform import UniformStrategy
from . import active, peers
from .peers import Meter, PeerEstimate, Unfinished
from .result import ReliabilityComparisonResult, Run

DEFAULTS = ("otmrm guided", "otmrm uniform", "Monte Carlo", "FORM", "FORM-IS", "Subset sampling")
METHODS = (*DEFAULTS, "Active learning")
# Subset levels are sized for this probability if no other method has given one.
_TYPICAL_PROBABILITY = 1e-3


class ReliabilityComparison(Versioned):
    """Run otmrm and OpenTURNS' methods on one event, each with the same budget of model calls.

    The methods are "otmrm guided", "otmrm uniform", "Monte Carlo", "FORM", "FORM-IS" and "Subset
    sampling", and on request "Active learning". Every call counts, finite differences included. A
    method that cannot finish is shown as such, and does not stop the others.

    Parameters
    ----------
    event : openturns.RandomVector or persalys.LimitState
        As for `MonotonicReliabilityAlgorithm`.
    directions : sequence of int, or dict from input name to int
        As for `MonotonicReliabilityAlgorithm`.
    budget : int
        The model calls allowed to one run of one method.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood(2)
    >>> comparison = otmrm.ReliabilityComparison(flood.event, flood.directions, 80)
    >>> comparison.getMaximumCallsNumber()
    400
    >>> comparison.run()
    >>> comparison.getResult().getSample().getSize()
    6
    """

    # Pickles of format 1 have no domain.
    _domain: Domain = None

    def __init__(self, event: ot.RandomVector, directions: Directions, budget: int) -> None:
        self._arguments = EventProblem(event, directions).arguments
        self._budget = count(budget, "budget", least=1)
        self._methods = list(DEFAULTS)
        self._replicates = 1
        self._reference: float | None = None
        self._show_progress: bool = default("MonotonicAlgorithm-DefaultShowProgress")
        self._runs: dict[str, list[Run]] = {}
        self._added: dict[str, list[Run]] = {}
        self._calls = 0

    def setReplicatesNumber(self, replicatesNumber: int) -> None:
        """Set how many times each random method is run."""
        self._replicates = count(replicatesNumber, "replicatesNumber", least=1)

    def getReplicatesNumber(self) -> int:
        """Return how many times each random method is run."""
        return self._replicates

    def setMethods(self, methods: Sequence[str]) -> None:
        """Set which methods are run. "Active learning" needs OpenTURNS 1.28, and is no default."""
        if isinstance(methods, str) or not set(methods) <= set(METHODS):
            raise ValueError(f"methods must be a list of names among {METHODS}, got {methods!r}")
        if "Active learning" in methods and not active.available():
            raise ValueError(
                f'"Active learning" needs OpenTURNS 1.28 or later, and this is {ot.__version__}: '
                "upgrade it, or leave that method out"
            )
        self._methods = [method for method in METHODS if method in methods]

    def getMethods(self) -> ot.Description:
        """Return the names of the methods that are run."""
        return ot.Description(self._methods)

    def setReferenceProbability(self, probability: float) -> None:
        """Set the true probability, against which the table then gives each method's error."""
        self._reference = proper_probability(probability, "the reference probability")

    def getReferenceProbability(self) -> float | None:
        """Return the true probability, if it was set."""
        return self._reference

    def setMonotonicityDomain(self, domain: Domain) -> None:
        """Set the domain of otmrm's methods, and of every row's bounds. The others may leave it."""
        problem = EventProblem(*self._arguments).confined(domain)
        self._domain = problem.domain and as_interval(*problem.domain)
        if problem.code_domain:
            self._domain = problem.domain_by_name()

    def getMonotonicityDomain(self) -> ot.Interval:
        """Return the domain, with infinite ends where it has no limit."""
        problem = EventProblem(*self._arguments).confined(self._domain)
        return as_interval(*problem.domain or as_domain(None, [problem.names]))

    def setShowProgress(self, show: bool) -> None:
        """Set whether a progress bar is shown."""
        self._show_progress = flag(show, "show")

    def getShowProgress(self) -> bool:
        """Return whether a progress bar is shown."""
        return self._show_progress

    def getMaximumCallsNumber(self) -> int:
        """Return the most model calls that `run` can make. FORM runs once, for FORM-IS too."""
        random = len(set(self._methods) - {"FORM"})
        lone_form = "FORM" in self._methods and "FORM-IS" not in self._methods
        return self._budget * (random * self._replicates + lone_form)

    def addResult(
        self, result: Any, name: str | None = None, callsNumber: int | None = None
    ) -> None:
        """Add a row for a result of the same event, without running it again.

        Parameters
        ----------
        result : FORMResult, ProbabilitySimulationResult or MonotonicReliabilityResult
            Such as that of ``ot.FORM`` or ``ot.SubsetSampling``.
        name : str, optional
            The name of the row. Results added under one name are replicates.
        callsNumber : int, optional
            What it cost. By default, the size of a simulation's sample.
        """
        if isinstance(result, MonotonicReliabilityResult):
            run = _own_run(result)
        elif isinstance(result, ot.FORMResult):
            run = Run(result.getEventProbability())
        elif hasattr(result, "getProbabilityEstimate"):
            estimate = PeerEstimate(result.getProbabilityEstimate(), result.getStandardDeviation())
            run = _peer_run(estimate, result.getOuterSampling() * result.getBlockSize())
        else:
            raise TypeError(
                "result must be an ot.FORMResult or an ot.ProbabilitySimulationResult, as "
                f"getResult() gives, got a {type(result).__name__}"
            )
        if callsNumber is not None:
            run = replace(run, calls=count(callsNumber, "callsNumber", least=0))
        name = name or f"given {result.getClassName()}"
        self._added.setdefault(f"{name} (given)" if name in METHODS else name, []).append(run)

    def run(self) -> None:
        """Run the methods. After Ctrl-C, `getResult` gives the runs that were finished."""
        self._runs, self._calls = {}, 0
        with progress_bar(self.getMaximumCallsNumber(), "call", self._show_progress) as show:
            runners = self._runners()
            for method in self._methods:
                for _ in range(1 if method == "FORM" else self._replicates):
                    run = runners[method]()
                    self._runs.setdefault(method, []).append(run)
                    show(self._calls)

    def getResult(self) -> ReliabilityComparisonResult:
        """Return the table of the runs made and of the results added."""
        if not self._runs and not self._added:
            raise RuntimeError("there is no result yet: call run()")
        runs = {name: list(some) for name, some in {**self._runs, **self._added}.items()}
        problem = EventProblem(*self._arguments).confined(self._domain)
        return ReliabilityComparisonResult(runs, self._reference, self._calls, problem)

    def _runners(self) -> dict[str, Callable[[], Run]]:
        fresh = partial(Meter, EventProblem(*self._arguments).confined(self._domain), self._budget)
        search, designs = fresh(), []

        def first_order(meter: Meter) -> PeerEstimate:
            designs.append(peers.form(meter))
            return PeerEstimate(designs[0].getEventProbability())

        wanted = {"FORM", "FORM-IS"} & set(self._methods)
        form = self._peer(first_order, search) if wanted else Run()

        def importance() -> Run:
            if not designs:
                return form
            return self._peer(lambda m: peers.importance_sampling(m, designs[0]), search.copy())

        def subset(meter: Meter) -> PeerEstimate:
            known = (run.estimate for some in self._runs.values() for run in some)
            return peers.subset_sampling(
                meter, next((p for p in known if p > 0.0), _TYPICAL_PROBABILITY)
            )

        return {
            "otmrm guided": partial(self._own, GuidedStrategy()),
            "otmrm uniform": partial(self._own, UniformStrategy()),
            "Monte Carlo": lambda: self._peer(peers.monte_carlo, fresh()),
            "FORM": lambda: form,
            "FORM-IS": importance,
            "Subset sampling": lambda: self._peer(subset, fresh()),
            "Active learning": lambda: self._peer(active.active_learning, fresh()),
        }

    def _own(self, strategy: Strategy) -> Run:
        algorithm = MonotonicReliabilityAlgorithm(*self._arguments)
        algorithm.setMonotonicityDomain(self._domain)
        algorithm.setStrategy(strategy)
        algorithm.setBlockSize(1)
        algorithm.setMaximumOuterSampling(self._budget)
        algorithm.setShowProgress(False)
        status = ""
        try:
            algorithm.run()
        except (ModelEvaluationError, MonotonicityError) as error:
            status = f"failed: {error}"
        result = algorithm.getResult()
        self._calls += result.getCallsNumber()
        run = _own_run(result)
        return (
            Run(calls=run.calls, bounds=run.bounds, status=status, contradicted=run.contradicted)
            if status
            else run
        )

    def _peer(self, method: Callable[[Meter], PeerEstimate], meter: Meter) -> Run:
        before = meter.calls
        try:
            estimate = method(meter)
            run = _peer_run(estimate, meter.calls)
        except Unfinished as error:
            run = Run(calls=meter.calls, status=str(error))
        self._calls += meter.calls - before
        if not meter.outputs:
            return run

        problem, cap = meter.problem, default("MonotonicAlgorithm-MaximumBoxesNumber")
        inputs, outputs = np.array(list(meter.outputs)), list(meter.outputs.values())
        evidence = Evidence(inputs, problem.call_values(np.array(outputs)), outputs)
        contradicted = Check(values=False).find_in(evidence, problem.call_space, 0.0) is not None
        try:
            bounds = proof_of(problem, inputs, np.array(outputs), cap).bounds
        except MonotonicityError:
            bounds, contradicted = problem.question.widest, True
        return replace(run, bounds=bounds, contradicted=contradicted)

    def _summary(self) -> tuple[Rows, list[str]]:
        return [
            ("question", EventProblem(*self._arguments).title),
            ("methods", ", ".join(self._methods)),
            ("budget", f"{self._budget} calls a run, {self._replicates} replicates"),
            ("model calls", f"at most {self.getMaximumCallsNumber()}"),
        ], []


def _own_run(result: MonotonicReliabilityResult) -> Run:
    found, interval = result._found, result.getConfidenceInterval()
    drawn = [index for index in result._drawn_steps() if found.steps[index].draws]
    return Run(
        result.getProbabilityEstimate(),
        result.getStandardDeviation(),
        (interval.getLowerBound()[0], interval.getUpperBound()[0]),
        found.calls,
        found.bounds,
        [(found.steps[index].calls, result._estimate(index)) for index in drawn],
        contradicted=found.check == "contradicted",
    )


def _peer_run(estimate: PeerEstimate, calls: int) -> Run:
    reach = ot.DistFunc.qNormal(0.975) * estimate.deviation
    interval = math.nan, math.nan
    if reach >= 0.0:
        interval = max(estimate.value - reach, 0.0), estimate.value + reach
    return Run(
        estimate.value, estimate.deviation, interval, calls, history=estimate.history.tolist()
    )
