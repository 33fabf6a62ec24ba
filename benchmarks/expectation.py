"""Errors of the five rules for an expectation: ``python -m benchmarks.expectation``."""

import numpy as np
import openturns as ot

import otmrm
from benchmarks.common import print_table, replicate, rms, run, sized

METHODS = ("MonteCarlo", "ControlVariate", "Stratified", "Trapezoid", "TwoStage")
SIZES = (30, 120, 480, 1920)


def measure(method, calls):
    """The error on a staircase of random steps, as many as the calls or just one; and its bound."""
    errors = []
    for steps in (1, calls // 8, calls):
        jumps = np.sort(np.array(ot.RandomGenerator.Generate(steps)))

        def staircase(x, jumps=jumps):
            return np.searchsorted(jumps, np.asarray(x)) / len(jumps)

        function = ot.PythonFunction(1, 1, func_sample=staircase)
        algo = otmrm.MonotonicExpectationAlgorithm(
            function, ot.Uniform(0.0, 1.0), [1], ot.Interval(0.0, 1.0)
        )
        algo.setMethod(method)
        result = run(sized(algo, calls, block=calls))
        errors.append(result.getExpectationEstimate() - (1.0 - jumps.mean()))
    return *errors, result.getWorstCaseError()


def main():
    rows = []
    for method in METHODS:
        runs = [replicate(measure, method, calls) for calls in SIZES]
        errors = [max(map(rms, some[:, :-1].T)) for some in runs]
        cells = [
            f"{error:.1e} ({some[0, -1]:.1e})" for error, some in zip(errors, runs, strict=True)
        ]
        rows.append([method, *cells, f"{np.polyfit(np.log(SIZES), np.log(errors), 1)[0]:.2f}"])
    print_table(["Method", *(f"{calls} calls" for calls in SIZES), "Order"], rows)


if __name__ == "__main__":
    main()
