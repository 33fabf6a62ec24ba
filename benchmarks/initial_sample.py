"""The cost of 100,000 existing runs of 5 inputs: ``python -m benchmarks.initial_sample``."""

import resource
from concurrent.futures import ProcessPoolExecutor

import openturns as ot
from scipy import stats

import otmrm
from benchmarks import problems
from benchmarks.common import pair, print_table, reliability, seconds, sized

ROWS, DIMENSION, CALLS = 100_000, 5, 40


def measure(question, level):
    """The probability is the level, and the quantile is 0."""
    ot.RandomGenerator.SetSeed(0)
    case = problems.linear(DIMENSION, float(stats.norm.isf(level)))
    algo = reliability(case, 0)
    if question == "quantile":
        arguments = case.function, case.distribution, case.directions, level
        algo = sized(otmrm.MonotonicQuantileAlgorithm(*arguments), 0)
    inputs = case.distribution.getSample(ROWS)
    outputs = case.function(inputs)

    def load():
        algo.setInitialSample(inputs, outputs)
        algo.run()
        algo.getResult()

    loading = seconds(load)
    algo.setMaximumOuterSampling(CALLS)
    calling, result = seconds(algo.resume), algo.getResult()
    return [
        f"{question}, {level:g}",
        f"{loading:.0f} s",
        f"{calling:.0f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
        pair(result.getLowerBound(), result.getUpperBound()),
    ]


def main():
    rows = []
    for question in ("probability", "quantile"):
        for level in (1e-3, 0.1):
            # A process for each, so that the peak of memory is its own.
            with ProcessPoolExecutor(1) as pool:
                rows.append(pool.submit(measure, question, level).result())
    print_table(["Question", "Taking the rows in", f"{CALLS} more calls", "Memory", "Bounds"], rows)


if __name__ == "__main__":
    main()
