"""The strategies beside Moutoussamy's Tables 2.1 and 3.1: ``python -m benchmarks.strategies``."""

import numpy as np

import otmrm
from benchmarks import problems
from benchmarks.common import pair, percent, print_table, reliability, replicate, rms, run
from otmrm._algorithms.defaults import draw_seed
from otmrm._proof.undecided import UndecidedSet

SETTINGS = [(3, 1e-4, 200), (5, 1e-4, 250), (6, 1e-3, 300)]
STRATEGIES = {
    "uniform": (otmrm.UniformStrategy(), [(0.44, 3.68), (0.14, 14.7), (0.70, 24)]),
    "maximin, volume": (
        otmrm.MaximinStrategy("volume"),
        [(0.43, 4.88), (0.02, 15.4), (0.02, 22.9)],
    ),
    "maximin, classification": (
        otmrm.MaximinStrategy("classification"),
        [(0.20, 2.1), (0.1, 6.0), (0.03, 11.9)],
    ),
    "Monte Carlo": (otmrm.MonteCarloStrategy(), None),
    "subset": (otmrm.SubsetStrategy(), None),
    "subset, classifier": (otmrm.SubsetStrategy(classifier=otmrm.MinMaxNetworkClassifier()), None),
    "importance": (otmrm.ImportanceStrategy(), None),
}
TABLE_3_1 = {
    1: (9.9e-3, 7.89e-31),
    2: (0.052, 4.17e-5),
    3: (0.145, 0.017),
    4: (0.28, 0.14),
    5: (0.43, 0.33),
    10: (0.937, 0.935),
}


def measure(dimension, probability, calls, strategy):
    result = run(reliability(problems.toy(dimension, probability), calls, strategy))
    figures = result.getLowerBound(), result.getUpperBound(), result.getProbabilityEstimate()
    return np.divide(figures, probability)


def undecided_volumes(dimension):
    """After 100 calls of one sign, drawn in the whole cube and in the undecided set."""
    rng = np.random.default_rng(draw_seed())
    fixed, sequential = UndecidedSet(dimension), UndecidedSet(dimension)
    fixed.cut_all(rng.random((100, dimension)), failed=False)
    for _ in range(100):
        sequential.cut_all(sequential.draw(1, rng), failed=False)
    return fixed.volume, sequential.volume


def main():
    rows = []
    for name, (strategy, published) in STRATEGIES.items():
        rows.append([name])
        for setting in SETTINGS:
            lower, upper, estimate = replicate(measure, *setting, strategy).T
            rows[-1].append(f"{pair(lower.mean(), upper.mean())}, {percent(rms(estimate - 1.0))}")
        if published:
            rows.append(["*its Table 2.1*", *(pair(*bounds) for bounds in published)])
    print_table(["Strategy", *(f"toy({d}, {p:g}), {n}" for d, p, n in SETTINGS)], rows)

    rows = []
    for dimension, published in TABLE_3_1.items():
        ours = replicate(undecided_volumes, dimension).mean(axis=0)
        rows.append([dimension, *(f"{x:.3g}" for x in np.column_stack([published, ours]).flat)])
    print_table(
        ["d", "Fixed: Table 3.1", "Fixed: otmrm", "Sequential: Table 3.1", "Sequential: otmrm"],
        rows,
    )


if __name__ == "__main__":
    main()
