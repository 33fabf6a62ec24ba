"""The same problems as curves: ``python -m benchmarks.soak.curves [runs]``.

Only the guided strategy draws a curve, so these runs are slower and have a table of their own.
"""

import time
import warnings

import numpy as np
import openturns as ot

import otmrm
from benchmarks.common import run, sized
from benchmarks.soak.__main__ import soak
from benchmarks.soak.cases import Case, joint
from benchmarks.soak.trials import LEVEL, TOLERANCE, is_accepted, random_case
from benchmarks.soak.uses import handled, use_model


def shifted_output(case):
    """The threshold becomes a last input, which the model subtracts."""
    function, law = case.event.getFunction(), case.event.getAntecedent().getDistribution()
    size = law.getDimension()
    shifted = ot.PythonFunction(size + 1, 1, lambda x: [function(list(x)[:size])[0] - x[size]])
    shifted.setInputDescription([*(f"input{index}" for index in range(size)), "shift"])
    inputs = ot.RandomVector(ot.BlockIndependentDistribution([law, joint([ot.Normal()])]))
    return ot.CompositeRandomVector(shifted, inputs)


def fragility(case, thresholds, limits):
    """Each limit is a state."""
    output = shifted_output(case)
    events = [ot.ThresholdEvent(output, case.event.getOperator(), limit) for limit in limits]
    event = events if len(events) > 1 else events[0]
    return otmrm.MonotonicFragilityAlgorithm(event, [*case.directions, -1], "shift", thresholds)


def trial(number, draw_case=random_case):
    """As `trials.trial`, where bounds and bands must hold the whole curve."""
    start, rng = time.process_time(), np.random.default_rng([number, 1])
    while (case := draw_case(rng)[1]).split is None:
        pass
    use_model(case, rng)
    # The first is the case's own, at which its output may have an atom.
    offsets = 10.0 ** rng.uniform(-1.5, 0.5) * rng.normal(size=rng.integers(1, 6))
    thresholds = np.sort(case.event.getThreshold() + np.append(0.0, offsets))

    # The settings of a case may speak of its inputs, of which a fragility has one more.
    shifts = case.configure is Case.configure and rng.random() < 0.6
    # So may a claim, of which the shifted model of a grey box knows nothing.
    shifts &= not (case.grey and case.powers)
    # Every other fragility has one or two more damage states, in any order.
    limits = [0.0]
    if shifts and number % 2:
        limits = rng.permutation([0.0, *np.ptp(thresholds) * rng.normal(size=rng.integers(1, 3))])
    operator = case.event.getOperator()
    over, edges = int(operator(1.0, 0.0)), np.add.outer(limits, thresholds).ravel()
    truth = np.array([case.split(t, operator(0.0, 0.0) != over)[over] for t in edges])
    if shifts:
        algo = fragility(case, thresholds, limits)
    else:
        algo = otmrm.MonotonicExceedanceAlgorithm(case.event, case.directions, thresholds)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        algo = handled(algo, rng)
        case.configure(sized(algo, int(rng.integers(30, 71)), block=int(rng.choice([3, 5, 10]))))
        if case.powers:
            # The output may be bent, so no claim is made of the shift.
            algo.setConvexityPowers(case.powers + [None] * shifts)
        ot.RandomGenerator.SetSeed(number)
        result = run(algo)

    def holds(ends):
        lower, upper = np.array([ends.getLowerBound(), ends.getUpperBound()])
        return bool(((lower * (1 - TOLERANCE) <= truth) & (truth <= upper * (1 + TOLERANCE))).all())

    return (
        "curves",
        "damage states" if len(limits) > 1 else "fragility" if shifts else "exceedance",
        holds(result.getBounds()),
        holds(result.getConfidenceBand(LEVEL)),
        time.process_time() - start,
        is_accepted(result),
    )


if __name__ == "__main__":
    soak(trial, 60)
