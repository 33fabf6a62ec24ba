"""OpenTURNS' own reliability methods, run under a strict budget of model calls."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import openturns as ot

from .._base.interrupts import interruptible
from .._base.introspection import marginals
from .._base.versions import limit_calls, make_form, unprinted
from .._measure.arrays import Floats
from .._problem.problem import EventProblem
from .._proof.blocks import Point

_DIFFERENCE_STEP = 1e-4
_FORM_TOLERANCE = 1e-2
_SUBSET_PROBABILITY = 0.1
_LEAST_SUBSET_SIZE = 20


class Unfinished(Exception):
    """A method could not give an estimate. The message says why."""


@dataclass
class PeerEstimate:
    value: float
    deviation: float = math.nan
    # Rows (calls, estimate), if the method has estimates along the way.
    history: Floats = field(default_factory=lambda: np.empty((0, 2)))


class Meter:
    """The model behind an OpenTURNS event that counts each new point, and never overspends."""

    def __init__(self, problem: EventProblem, budget: int) -> None:
        self.problem, self.budget = problem, budget
        self.outputs: dict[Point, Point] = {}
        self.calls = 0
        # The margin is divided by this, so that the solvers' tolerances suit any unit.
        self.unit = 1.0
        self._stopped: BaseException | None = None

    def copy(self) -> "Meter":
        twin = Meter(self.problem, self.budget)
        twin.outputs, twin.calls, twin.unit = dict(self.outputs), self.calls, self.unit
        return twin

    def margins(self, inputs: ot.Sample) -> Floats:
        table = np.array(inputs)
        # Only the code of a grey box costs a call.
        points = list(map(tuple, self.problem.formulas.before(table).tolist()))
        new = [point for point in dict.fromkeys(points) if point not in self.outputs]
        try:
            if self.calls + len(new) > self.budget:
                raise Unfinished("did not finish within the budget")
            self.calls += len(new)
            outcomes = self.problem.model(new) if new else []
            self.outputs.update((o.point, o.outputs) for o in outcomes if o.outputs)
            for outcome in outcomes:
                if not outcome.outputs:
                    raise Unfinished(f"the model gave no value: {outcome.error}")
        except (Unfinished, KeyboardInterrupt) as error:
            # OpenTURNS would replace the error by one of its own, or swallow it.
            self._stopped = self._stopped or error
            raise
        outputs = np.array([self.outputs[point] for point in points])
        values = self.problem.values_at(table, outputs)
        return values[:, None] / self.unit

    def event(self) -> ot.ThresholdEvent:
        law = self.problem.distribution
        function = ot.PythonFunction(law.getDimension(), 1, func_sample=self.margins)
        steps = _DIFFERENCE_STEP * np.maximum(self.quantiles(0.84) - self.quantiles(0.16), 1e-10)
        function.setGradient(
            ot.NonCenteredFiniteDifferenceGradient(steps, function.getEvaluation())
        )
        output = ot.CompositeRandomVector(function, ot.RandomVector(law))
        return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)

    def quantiles(self, level: float) -> Floats:
        return np.array(
            [law.computeQuantile(level)[0] for law in marginals(self.problem.distribution)]
        )

    def guard(self, run: Callable[[], None]) -> None:
        """Run an OpenTURNS algorithm, and raise what stopped it."""
        try:
            with interruptible(), unprinted(Unfinished):
                run()
        except Exception as error:
            self._stopped = self._stopped or Unfinished(f"failed: {str(error).strip()[:120]}")
        if self._stopped:
            raise self._stopped


def monte_carlo(meter: Meter) -> PeerEstimate:
    return _simulate(
        ot.ProbabilitySimulationAlgorithm(meter.event(), ot.MonteCarloExperiment()), meter
    )


def form(meter: Meter) -> ot.FORMResult:
    if not meter.problem.distribution.isContinuous():
        raise Unfinished("needs continuous inputs")
    median = meter.quantiles(0.5)
    size = abs(float(meter.margins(ot.Sample([median]))[0, 0]))
    meter.unit = size if 1e-300 < size < math.inf else 1.0
    solver = ot.AbdoRackwitz()
    solver.setMaximumIterationNumber(meter.budget)
    limit_calls(solver, 10 * meter.budget)
    solver.setMaximumAbsoluteError(_FORM_TOLERANCE)
    solver.setMaximumRelativeError(_FORM_TOLERANCE)
    solver.setMaximumResidualError(_FORM_TOLERANCE)
    solver.setMaximumConstraintError(0.1 * _FORM_TOLERANCE)
    algorithm = make_form(solver, meter.event(), ot.Point(median))
    meter.guard(algorithm.run)
    return algorithm.getResult()


def importance_sampling(meter: Meter, design: ot.FORMResult) -> PeerEstimate:
    """Spend what FORM left of the budget around its design point."""
    if meter.budget - meter.calls < 2:
        raise Unfinished("did not finish within the budget")
    centre = design.getStandardSpaceDesignPoint()
    density = ot.Normal(centre, ot.CovarianceMatrix(len(centre)))
    experiment = ot.ImportanceSamplingExperiment(density)
    event = ot.StandardEvent(meter.event())
    return _simulate(ot.ProbabilitySimulationAlgorithm(event, experiment), meter)


def subset_sampling(meter: Meter, expected: float) -> PeerEstimate:
    """Share the budget among the levels that a probability near `expected` needs."""
    levels = math.ceil(math.log(max(expected, 1e-30)) / math.log(_SUBSET_PROBABILITY) + 0.4)
    size = 10 * (meter.budget // (10 * max(levels, 1)))
    if size < _LEAST_SUBSET_SIZE:
        raise Unfinished(f"did not finish within the budget: {levels} levels need more")
    if not meter.problem.distribution.isContinuous():
        raise Unfinished("needs continuous inputs")
    algorithm = ot.SubsetSampling(meter.event())
    algorithm.setConditionalProbability(_SUBSET_PROBABILITY)
    algorithm.setMaximumOuterSampling(size)
    algorithm.setBlockSize(1)
    meter.guard(algorithm.run)
    result = algorithm.getResult()
    return PeerEstimate(result.getProbabilityEstimate(), result.getStandardDeviation())


def _simulate(algorithm: ot.ProbabilitySimulationAlgorithm, meter: Meter) -> PeerEstimate:
    spent = meter.calls
    algorithm.setMaximumOuterSampling(meter.budget - spent)
    algorithm.setBlockSize(1)
    algorithm.setMaximumCoefficientOfVariation(-1.0)
    algorithm.setMaximumStandardDeviation(-1.0)
    algorithm.setConvergenceStrategy(ot.Full())
    meter.guard(algorithm.run)
    result = algorithm.getResult()
    estimates = np.array(algorithm.getConvergenceStrategy().getSample())[:, 0]
    history = np.column_stack([spent + np.arange(1, len(estimates) + 1), estimates])
    deviation = math.sqrt(max(result.getVarianceEstimate(), 0.0))
    return PeerEstimate(result.getProbabilityEstimate(), deviation, history)
