"""What pieces cost, with two random inputs in each: ``python -m benchmarks.pieces``."""

import openturns as ot
from scipy import stats

import otmrm
from benchmarks import problems
from benchmarks.common import number, print_table, reliability, replicate, run

CALLS = 120
P = stats.norm.cdf(-3.0)
PLANE = "3 + 0.6 * x0 + 0.8 * x1"
HALF = ot.TruncatedDistribution(ot.Normal(), 0.0, ot.TruncatedDistribution.LOWER)


def scenarios(count):
    """Each scenario turns the limit state, and leaves its probability as it is."""
    cases = ot.Mixture([ot.Dirac(0.5 + 0.5 * index / count) for index in range(count)])
    law = ot.JointDistribution([ot.Normal(), ot.Normal(), cases])
    return problems.symbolic("3 + sin(x2) * x0 + cos(x2) * x1", law, P, [1, 1, 0])


def eccentric(direction, law):
    inputs = ot.JointDistribution([ot.Normal(), law])
    return problems.symbolic("3 + 0.6 * x0 - 0.8 * abs(x1)", inputs, 2 * P, [1, direction])


CASES = {
    "one plane": problems.symbolic(PLANE, ot.Normal(2), P),
    "2 scenarios": scenarios(2),
    "4 scenarios": scenarios(4),
    "one side of a peak": eccentric(-1, HALF),
    "a symmetric peak": eccentric(otmrm.Peak(0.0, symmetric=True), ot.Normal()),
    "both sides of a peak": eccentric(otmrm.Peak(0.0), ot.Normal()),
}


def measure(name):
    case = CASES[name]
    result = run(reliability(case, CALLS))
    return [
        r.getVolume() / case.probability
        for r in (result.getBounds(), result.getConfidenceInterval())
    ]


def main():
    rows = [[name, *map(number, replicate(measure, name).mean(axis=0))] for name in CASES]
    print_table(["Model", "Certain bounds", "95% width"], rows)


if __name__ == "__main__":
    main()
