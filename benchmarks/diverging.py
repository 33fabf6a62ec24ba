"""A solver that gives no value where the structure fails: ``python -m benchmarks.diverging``."""

import numpy as np
import openturns as ot
from scipy import integrate

from benchmarks.common import SEEDS, number, print_table, reliability, replicate, run
from benchmarks.field import gumbel, lognormal
from benchmarks.problems import Case

CALLS = 200
STIFFNESS, STRENGTH, LOAD = lognormal(60.0, 12.0), ot.Normal(32.0, 2.0), gumbel(20.0, 5.0)
# The solver diverges once the load uses this share of the capacity, and that is a failure.
LIMIT = 0.85


def capacity(strength):
    return 4.6 * strength - 15.0


def margin(x):
    """A settlement grows without end as the load nears the capacity, and must stay under 100."""
    stiffness, strength, load = x
    usage = (60.0 + load) / capacity(strength)
    return [100.0 - 700.0 * usage / (stiffness * (1.0 - usage)) if usage <= LIMIT else np.nan]


def probability():
    def density(strength, stiffness):
        usage = min(stiffness / (stiffness + 7.0), LIMIT)
        failing = LOAD.computeComplementaryCDF(usage * capacity(strength) - 60.0)
        return failing * STRENGTH.computePDF(strength) * STIFFNESS.computePDF(stiffness)

    return integrate.dblquad(density, 10.0, 250.0, 16.0, 48.0, epsrel=1e-5)[0]


def measure(policy, truth):
    law = ot.JointDistribution([STIFFNESS, STRENGTH, LOAD])
    algo = reliability(Case(ot.PythonFunction(3, 1, margin), law, [1, 1, -1], truth), CALLS)
    algo.setFailedEvaluationPolicy(policy)
    result = run(algo)
    interval = result.getConfidenceInterval()
    figures = [result.getProbabilityEstimate(), result.getStandardDeviation()]
    figures += [*interval.getLowerBound(), *interval.getUpperBound()]
    return result.getFailedEvaluationsNumber(), *np.divide(figures, truth)


def main():
    truth, rows = probability(), []
    for policy in ("skip", "failure"):
        table = replicate(measure, policy, truth)
        held = np.sum((table[:, 3] <= 1.0) & (table[:, 4] >= 1.0))
        lost, value, deviation, low, high = map(number, table.mean(axis=0))
        most = number(table[:, 0].max())
        rows.append(
            [policy, lost, most, value, deviation, f"[{low}, {high}]", f"{held} of {SEEDS}"]
        )
    header = ["Policy", "Without a value", "At most", "Estimate", "Stated", "Interval", "Held p"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
