"""The bootstrap's bias against the true one, on the toy: ``python -m benchmarks.bootstrap``."""

import numpy as np
from scipy import stats

import otmrm
from benchmarks import problems
from benchmarks.common import SEEDS, percent, print_table, reliability, replicate, rms, run

REPLICATES = 40
# Bousquet (2012), Table 1: the relative error of the estimated bias in %, for d = 2 to 5.
TABLE_1 = {
    (0.05, 50): (1.19, 4.17, 6.93, 16.87),
    (0.05, 100): (0.28, 2.31, 4.79, 12.94),
    (0.05, 250): (0.21, 1.87, 3.34, 8.74),
    (0.005, 50): (8.21, 13.80, 18.22, 39.57),
    (0.005, 100): (6.15, 11.55, 15.67, 31.40),
    (0.005, 250): (3.28, 8.72, 11.01, 24.68),
}


def uniform_run(dimension, probability, calls):
    return run(reliability(problems.toy(dimension, probability), calls, otmrm.UniformStrategy()))


def plain(dimension, probability, calls):
    return uniform_run(dimension, probability, calls).getProbabilityEstimate() / probability - 1.0


def corrected(dimension, probability, calls):
    """The estimated bias, and the errors before and after the correction, over p."""
    result = uniform_run(dimension, probability, calls)
    bootstrap = otmrm.BootstrapBiasCorrection(result)
    bootstrap.setReplicatesNumber(REPLICATES)
    found = run(bootstrap)
    figures = found.getBias(), result.getProbabilityEstimate(), found.getCorrectedEstimate()
    return np.divide(figures, probability) - [0.0, 1.0, 1.0]


def mean_text(values):
    return f"{100 * values.mean():+.1f} ± {100 * stats.sem(values):.1f}"


def main():
    rows = []
    for (probability, calls), published in TABLE_1.items():
        for dimension, claimed in enumerate(published, 2):
            setting = dimension, probability, calls
            truth = replicate(plain, *setting, seeds=8 * SEEDS)
            bias, before, after = replicate(corrected, *setting).T
            errors = percent(rms(before)), percent(rms(after))
            rows.append(
                [
                    probability,
                    calls,
                    dimension,
                    mean_text(truth),
                    mean_text(bias),
                    *errors,
                    f"{claimed}%",
                ]
            )
    header = ["p", "Calls", "d", "True bias (%)", "Estimated (%)", "Error before", "Error after"]
    print_table([*header, "Table 1"], rows)


if __name__ == "__main__":
    main()
