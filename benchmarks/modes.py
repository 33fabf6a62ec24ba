"""The estimate where failure modes meet, in 120 calls: ``python -m benchmarks.modes``."""

import numpy as np

from benchmarks import problems
from benchmarks.common import FEW_SEEDS, percent, print_table, reliability, replicate, rms, run

ROWS = {
    "3 out of 5": problems.three_out_of_five,
    "2 out of 4, under one load": problems.two_out_of_four,
    "6 in series": lambda: problems.series(6, 1e-4),
    "4 in parallel": lambda: problems.parallel(4, 0.15),
    "3 planes in 7 inputs": problems.three_planes,
}


def measure(name):
    case = ROWS[name]()
    result = run(reliability(case, 120))
    error = result.getProbabilityEstimate() - case.probability
    return error / case.probability, result.getStandardDeviation() / case.probability


def main():
    rows = []
    for name in ROWS:
        errors, deviations = replicate(measure, name, seeds=FEW_SEEDS).T
        off = f"{(np.abs(errors) > 3.0 * deviations).sum()} of {FEW_SEEDS}"
        rows.append([name, percent(rms(errors)), percent(rms(deviations)), off])
    print_table(["Problem", "Error", "Stated", "Off by 3 stated deviations"], rows)


if __name__ == "__main__":
    main()
