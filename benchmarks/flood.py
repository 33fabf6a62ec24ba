"""The flood beside Bousquet's Table 2: ``python -m benchmarks.flood``."""

import numpy as np

import otmrm
from benchmarks import problems
from benchmarks.common import SEEDS, number, peer, percent, print_table, reliability, replicate, run

# Bousquet (2012), Table 2: the mean estimate, its CV, and the width of the bounds over p.
TABLE_2 = {
    (2, 100): [(0.002775, 1.90, 29), (0.002241, 0.68, 4.78), (0.002781, 0.14, 0.48)],
    (2, 200): [(0.002775, 1.34, 6.3), (0.002667, 0.44, 2.44), (0.002776, 0.06, 0.24)],
    (2, 1000): [(0.002775, 0.60, 5.15), (0.002736, 0.27, 1.68), (0.002775, 0.0012, 0.056)],
    (4, 100): [(0.010075, 0.99, np.nan), (0.018147, 0.74, np.nan), (0.015498, 0.82, 14)],
    (4, 200): [(0.010075, 0.70, 23), (0.010242, 0.42, 22.3), (0.012451, 0.35, 8)],
    (4, 1000): [(0.010075, 0.31, 12), (0.009959, 0.27, 10), (0.010911, 0.20, 3)],
}
METHODS = ("Monte Carlo", "FORM-IS", "uniform")


def measure(dimension, calls, method):
    case = problems.flood(dimension)
    if method != "uniform":
        return peer(case, calls, method)
    result = run(reliability(case, calls, otmrm.UniformStrategy()))
    figures = result.getProbabilityEstimate(), result.getLowerBound(), result.getUpperBound()
    return np.divide(figures, case.probability)


def cell(mean, variation, width):
    return f"{mean:.3f}, {percent(variation)}, {number(width)}"


def main():
    rows = []
    for (dimension, calls), published in TABLE_2.items():
        truth = problems.flood(dimension).probability
        for method, (mean, *others) in zip(METHODS, published, strict=True):
            estimate, lower, upper = replicate(measure, dimension, calls, method, seeds=4 * SEEDS).T
            ours = cell(estimate.mean(), estimate.std() / estimate.mean(), (upper - lower).mean())
            rows.append([f"flood{dimension}, {calls}", method, cell(mean / truth, *others), ours])
    print_table(["Problem, calls", "Method", "Table 2", "Measured"], rows)


if __name__ == "__main__":
    main()
