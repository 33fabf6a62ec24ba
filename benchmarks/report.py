"""The report's figures against closed forms, in 150 calls: ``python -m benchmarks.report``."""

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks import problems
from benchmarks.common import number, percent, print_table, reliability, replicate, run

CALLS, SPREAD = 150, 0.3
SETTINGS = [(2, 3.0), (4, 4.0), (6, 3.0)]


def measure(dimension, beta):
    """A product of powers of LogNormal inputs: the worst error of each figure."""
    way = np.arange(dimension, 0.0, -1.0) / np.linalg.norm(np.arange(dimension + 1))
    product = " * ".join(f"x{index}^{power!r}" for index, power in enumerate(way.tolist()))
    laws = [ot.LogNormal(0.0, SPREAD)] * dimension
    case = problems.symbolic(f"{product} - exp({-beta * SPREAD})", ot.JointDistribution(laws), None)
    result = run(reliability(case, CALLS))
    squares = (
        SPREAD**2 / 2 + stats.norm.logcdf(-beta - SPREAD * way) - stats.norm.logcdf(-beta)
    ) ** 2
    errors = []
    for shift in (-0.5, 0.5):
        moved = ot.JointDistribution([ot.LogNormal(shift * SPREAD, SPREAD), *laws[1:]])
        truth = stats.norm.cdf(-beta - shift * way[0])
        errors.append(abs(result.computeProbabilityEstimate(moved) / truth - 1.0))
    return (
        np.abs(np.array(result.getImportanceFactors()) - squares / squares.sum()).max(),
        np.linalg.norm(np.log(result.getDesignPoint()) / SPREAD + beta * way),
        max(errors),
    )


def main():
    rows = []
    for setting in SETTINGS:
        factors, point, moved = replicate(measure, *setting).max(axis=0)
        rows.append([*setting, number(factors), number(point), percent(moved)])
    print_table(["Inputs", "Index", "Factors", "Design point", "p under another law"], rows)


if __name__ == "__main__":
    main()
