"""Four damage states in one run, and in four: ``python -m benchmarks.states``."""

import numpy as np
import openturns as ot
from scipy import special, stats

import otmrm
from benchmarks.common import number, percent, print_table, replicate, run, sized
from benchmarks.soak.cases import joint

CALLS, SEEDS = 200, 5
# The limits of slight, moderate, extensive and complete damage, and the ground accelerations, in g.
LIMITS, VALUES = np.array([0.134, 0.184, 0.32, 0.469]), np.geomspace(0.05, 1.4, 7)
# The deviations of the lognormal factors of the demand. Their squares add up to 0.5^2.
FACTORS = {2: [0.4, 0.3], 4: [0.35, 0.25, 0.2, np.sqrt(0.025)]}
TRUTH = special.ndtr(np.log(VALUES / LIMITS[:, None]) / 0.5).ravel()


def damage_states(inputs):
    """The demand is the acceleration times so many factors."""
    names = ["pga", *(f"factor{index}" for index in range(inputs))]
    law = joint([ot.Dirac(0.3), *(ot.LogNormal(0.0, each) for each in FACTORS[inputs])])
    function = ot.SymbolicFunction(names, [" * ".join(names)])
    demand = ot.CompositeRandomVector(function, ot.RandomVector(law))
    return [ot.ThresholdEvent(demand, ot.Greater(), limit) for limit in LIMITS]


def band(events, inputs, calls):
    algo = otmrm.MonotonicFragilityAlgorithm(events, [1] * (inputs + 1), "pga", VALUES)
    ends = run(sized(algo, calls)).getConfidenceBand()
    return np.array([ends.getLowerBound(), ends.getUpperBound()])


def measure(inputs):
    """For one run and then for four: the band's relative width, its width, and whether it held."""
    states = damage_states(inputs)
    apart = np.hstack([band(state, inputs, CALLS // len(states)) for state in states])
    figures = []
    for lower, upper in band(states, inputs, CALLS), apart:
        relative = stats.gmean((upper - lower) / np.minimum(TRUTH, 1.0 - TRUTH))
        figures += [relative, (upper - lower).mean(), ((lower <= TRUTH) & (upper >= TRUTH)).all()]
    return figures


def main():
    rows = []
    for inputs in FACTORS:
        means = replicate(measure, inputs, seeds=SEEDS).mean(axis=0).reshape(2, 3)
        names = f"one of {CALLS} calls", f"four of {CALLS // 4} calls"
        for name, (width, gap, held) in zip(names, means, strict=True):
            rows.append([inputs, name, number(width), number(gap), percent(held)])
    print_table(["Random inputs", "Runs", "Relative width", "Absolute width", "Held"], rows)


if __name__ == "__main__":
    main()
