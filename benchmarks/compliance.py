"""Calls needed to prove p <= target: ``python -m benchmarks.compliance``."""

import numpy as np
from scipy import stats

import otmrm
from benchmarks import problems
from benchmarks.common import print_table, reliability, replicate, run

CASES = {"flood4": problems.flood(4), "toy(5, 1e-4)": problems.toy(5, 1e-4)}
BUDGET = 3000


def calls_to_prove(name, factor, strategy):
    algo = reliability(CASES[name], BUDGET, strategy)
    algo.setTargetProbability(factor * CASES[name].probability)
    result = run(algo)
    return result.getCallsNumber() if result.getStopReason() == "target" else np.inf


def monte_carlo_size(probability, target):
    """The least sample whose 95% Clopper-Pearson bound is under the target one time in two."""
    sizes = np.arange(1, int(20 / target))
    failures = stats.binom.median(sizes, probability)
    return sizes[np.argmax(stats.binom.cdf(failures, sizes, target) <= 0.05)]


def main():
    rows = []
    for name, case in CASES.items():
        for factor in (3, 10):
            strategies = otmrm.GuidedStrategy(), otmrm.UniformStrategy()
            medians = (np.median(replicate(calls_to_prove, name, factor, s)) for s in strategies)
            cells = [f"{n:.0f}" if np.isfinite(n) else f"over {BUDGET}" for n in medians]
            size = monte_carlo_size(case.probability, factor * case.probability)
            rows.append([name, f"{factor} p", *cells, size])
    print_table(["Problem", "Target", "Guided", "Uniform", "Monte Carlo at 95%"], rows)


if __name__ == "__main__":
    main()
