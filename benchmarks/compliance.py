"""Calls needed to prove p <= target: ``python -m benchmarks.compliance``."""

import numpy as np
from scipy import stats

from benchmarks import field, problems
from benchmarks.common import print_table, reliability, replicate, run

CASES = {"flood4": problems.flood(4), "toy(5, 1e-4)": problems.toy(5, 1e-4), "truss": field.truss()}
# The target over p, and whether the certain bounds are tried on it too.
ROWS = [("flood4", 1.5, False), ("flood4", 3, True), ("toy(5, 1e-4)", 3, True), ("truss", 5, False)]
BUDGET = 1000


def calls_to_prove(name, factor, confidence):
    algo = reliability(CASES[name], BUDGET)
    algo.setTargetProbability(factor * CASES[name].probability, confidence)
    result = run(algo)
    proved = (
        result.getStopReason() == "target"
        and result.getConfidenceUpperBound() <= algo.getTargetProbability()
    )
    return result.getCallsNumber() if proved else np.inf


def monte_carlo_size(probability, target):
    """The least sample whose 95% Clopper-Pearson bound is under the target one time in two."""
    sizes = np.arange(1, int(100 / target))
    failures = stats.binom.median(sizes, probability)
    return sizes[stats.binom.cdf(failures, sizes, target) <= 0.05][0]


def main():
    rows = []
    for name, factor, certain in ROWS:
        cells = [
            f"{np.median(replicate(calls_to_prove, name, factor, confidence)):.0f}"
            for confidence in (0.95, None)[: 1 + certain]
        ]
        size = monte_carlo_size(CASES[name].probability, factor * CASES[name].probability)
        rows.append([name, f"{factor} p", *cells, *[""] * (not certain), size])
    print_table(["Problem", "Target", "At 95%", "For certain", "Monte Carlo at 95%"], rows)


if __name__ == "__main__":
    main()
