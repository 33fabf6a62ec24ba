"""The same problems under a condition: ``python -m benchmarks.soak.conditions [runs]``.

The condition is on the same output as the failure, so that the exact answer is known.
"""

import time
import warnings

import numpy as np
import openturns as ot

import otmrm
from benchmarks.common import run, sized
from benchmarks.soak.__main__ import soak
from benchmarks.soak.cases import Case
from benchmarks.soak.trials import LEVEL, TOLERANCE, is_accepted, random_case
from benchmarks.soak.uses import handled, use_model

# Rarer observations are left out.
LEAST_CONDITION = 0.02


def can_be_observed(case):
    """A plain model then has more outputs than its case's settings know of."""
    simple = case.configure is Case.configure and all(x in (-1, 1) for x in case.directions)
    return case.split is not None and bool(case.grey or simple)


def observation(case, rng):
    """The output lies between two values, of which one may be infinite; and the exact answer."""
    event = case.event
    function, inputs, threshold = event.getFunction(), event.getAntecedent(), event.getThreshold()
    over, loose = event.getOperator()(1.0, 0.0), event.getOperator()(0.0, 0.0)
    distances = 10.0 ** rng.uniform(-1.0, 0.7, 2) * np.where(rng.random(2) < 0.3, np.inf, 1.0)
    low, high = threshold + distances * [-1.0, 1.0]

    def mass(t, closed=True):
        """That of the failed side of t."""
        return float(case.split(t, closed)[int(over)]) if np.isfinite(t) else float((t > 0) != over)

    whole = abs(mass(high) - mass(low))
    both = mass(threshold, loose != over) - mass(high if over else low)
    parts = [(ot.Greater(), low), (ot.LessOrEqual(), high)]
    if not case.grey and rng.random() < 0.5:
        function = ot.ComposedFunction(ot.SymbolicFunction(["y"], ["-y"]), function)
        parts = [(ot.Less(), -low), (ot.GreaterOrEqual(), -high)]
    output = ot.CompositeRandomVector(function, inputs)
    events = [ot.ThresholdEvent(output, *part) for part in parts if np.isfinite(part[1])]
    if not events or whole < LEAST_CONDITION:
        return None, np.nan
    return ot.IntersectionEvent(events), both / whole


def trial(number):
    """As `trials.trial`."""
    start, rng, condition = time.process_time(), np.random.default_rng([number, 3]), None
    while condition is None:
        if can_be_observed(case := random_case(rng)[1]):
            use_model(case, rng)
            condition, truth = observation(case, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        algo = otmrm.MonotonicReliabilityAlgorithm(case.event, case.directions)
        algo.setCondition(condition)
        algo = handled(algo, rng)
        case.configure(sized(algo, int(rng.integers(20, 41)), block=int(rng.choice([3, 5, 10]))))
        ot.RandomGenerator.SetSeed(number)
        result = run(algo)

    def holds(ends):
        # The exact answer is a difference, which has an absolute error.
        (lower,), (upper,) = ends.getLowerBound(), ends.getUpperBound()
        return bool(lower - TOLERANCE <= truth <= upper + TOLERANCE)

    return (
        "conditions",
        "grey box" if case.grey else "plain model",
        holds(result.getBounds()),
        holds(result.getConfidenceInterval(LEVEL)),
        time.process_time() - start,
        is_accepted(result),
    )


if __name__ == "__main__":
    soak(trial, 60)
