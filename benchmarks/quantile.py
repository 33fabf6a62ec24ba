"""Quantiles of the toy ratio in 200 calls: ``python -m benchmarks.quantile``."""

import numpy as np

import otmrm
from benchmarks.common import (
    number,
    pair,
    percent,
    print_table,
    replicate,
    rms,
    run,
    sized,
)

STRATEGIES = {
    "guided": otmrm.GuidedStrategy(),
    "uniform": otmrm.UniformStrategy(),
    "Monte Carlo": otmrm.MonteCarloStrategy(),
}
DIMENSIONS = 2, 5, 7
# Moutoussamy (2015), sequential method. Table 5.1: relative error, squared error, bias, and
# length of the central 95% of the estimates. Table 5.2: squared errors of the two bounds.
TABLE_5_1 = {
    2: (0.15, 2.00e-6, 3.71e-4, 3.99e-3),
    5: (0.60, 3.62e-7, 2.96e-4, 1.85e-3),
    7: (1.67, 8.18e-7, 6.76e-4, 1.91e-3),
}
TABLE_5_2 = {
    (2, 1e-2): (7.41e-5, 5.75e-5),
    (5, 1e-2): (4.56e-5, 1.82e-4),
    (7, 1e-2): (1.46e-5, 2.39e-4),
    (2, 1e-4): (6.64e-6, 8.80e-7),
    (5, 1e-4): (4.67e-7, 8.69e-6),
    (7, 1e-4): (1.46e-7, 1.80e-5),
}


def algorithm(dimension, level, strategy=None, calls=200):
    toy = otmrm.usecases.Toy(dimension, level)
    algo = otmrm.MonotonicQuantileAlgorithm(toy.function, toy.distribution, toy.directions, level)
    return sized(algo, calls, strategy)


def measure(dimension, level, name):
    """The bounds, the estimate, its deviation and the 95% width over q; whether q is held."""
    result = run(algorithm(dimension, level, STRATEGIES[name]))
    truth = otmrm.usecases.Toy(dimension, level).quantile
    if not result.getBounds().contains([truth]):
        raise SystemExit("the bounds exclude the quantile")
    figures = result.getLowerBound(), result.getUpperBound(), result.getQuantileEstimate()
    interval = result.getConfidenceInterval()
    spreads = result.getStandardDeviation(), interval.getVolume()
    return *np.divide([*figures, *spreads], truth), interval.contains([truth])


def main():
    runs = {
        (d, 1e-4, name): replicate(measure, d, 1e-4, name)
        for d in DIMENSIONS
        for name in STRATEGIES
    }
    runs |= {(d, 1e-2, "uniform"): replicate(measure, d, 1e-2, "uniform") for d in DIMENSIONS}

    rows = []
    for dimension in DIMENSIONS:
        for name in STRATEGIES:
            lower, upper, estimate, deviation, width, held = runs[dimension, 1e-4, name].T
            interval = number(width.mean()), percent(held.mean())
            error = (
                percent(np.abs(estimate - 1.0).mean()),
                number(rms(deviation) / rms(estimate - 1.0)),
            )
            rows.append([dimension, name, pair(lower.mean(), upper.mean()), *interval, *error])
    header = ["d", "Strategy", "Bounds / q", "95% width", "Coverage", "Error", "Stated / true"]
    print_table(header, rows)

    rows = []
    for dimension, published in TABLE_5_1.items():
        truth = otmrm.usecases.Toy(dimension, 1e-4).quantile
        rows.append(
            [dimension, "Table 5.1", percent(published[0]), *(f"{x:.2e}" for x in published[1:])]
        )
        for name in ("uniform", "guided"):
            errors = truth * (runs[dimension, 1e-4, name][:, 2] - 1.0)
            figures = np.mean(errors**2), errors.mean(), np.ptp(np.quantile(errors, [0.025, 0.975]))
            rows.append(
                [
                    dimension,
                    name,
                    percent(np.abs(errors).mean() / truth),
                    *(f"{x:.2e}" for x in figures),
                ]
            )
    print_table(["d", "Source", "Error", "Squared error", "Bias", "Central 95%"], rows)

    rows = []
    for (dimension, level), published in TABLE_5_2.items():
        truth = otmrm.usecases.Toy(dimension, level).quantile
        ours = np.mean((truth * (runs[dimension, level, "uniform"][:, :2] - 1.0)) ** 2, axis=0)
        rows.append(
            [
                dimension,
                f"{level:g}",
                *(f"{x:.2e}" for x in np.column_stack([published, ours]).flat),
            ]
        )
    print_table(
        ["d", "Level", "Lower: Table 5.2", "Lower: uniform", "Upper: Table 5.2", "Upper: uniform"],
        rows,
    )


if __name__ == "__main__":
    main()
