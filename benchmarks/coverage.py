"""The audit where it could fail: ``python -m benchmarks.coverage``."""

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks import problems
from benchmarks.common import SEEDS, percent, print_table, reliability, replicate, run, sized
from otmrm._learning.surrogate import Setup, Surrogate

PLANE = problems.linear(2, 2.0)
LEVELS = 0.5, 0.95
CALLS, BLOCK = 48, 8


class Misled(otmrm.GuidedStrategy):
    """Its surrogate is sure of a limit state in the wrong place, at the wrong angle."""

    kept = None

    def _surrogate(self, view):
        if Misled.kept is None:
            points = np.random.default_rng(0).random((12, 2))
            values = stats.norm.ppf(points) @ [1.0, 0.2] + 1.6
            Misled.kept = Surrogate(points, values, Setup.fit(points, values, 0.0))
        return Misled.kept


def hidden_mode(share):
    """A plane, and that share of p in a flat second mode that needs both other inputs to be low."""
    plane, corner = stats.norm.cdf(-2.0), float(stats.norm.ppf((share * 0.0233) ** 0.5))
    formula = f"if(max(x1, x2) < {corner!r}, min(x0 + 2, -1e-3), x0 + 2)"
    return problems.symbolic(
        formula, ot.Normal(3), plane + (1 - plane) * stats.norm.cdf(corner) ** 2
    )


SETTINGS = {
    "a hidden flat mode": (hidden_mode(0.1), None),
    "a misleading surrogate": (PLANE, Misled()),
    "a pass/fail code": (problems.pass_fail(PLANE), None),
}


def misses(name, calls=CALLS, quantile=False):
    """Whether the lower bound is false at each level, then the upper one."""
    case, strategy = SETTINGS[name]
    algo, truth = reliability(case, calls, strategy, BLOCK), case.probability
    if quantile:
        algo = otmrm.MonotonicQuantileAlgorithm(
            case.function, case.distribution, case.directions, truth
        )
        algo, truth = sized(algo, calls, strategy, BLOCK), 0.0
    result = run(algo)
    return [
        *(result.getConfidenceLowerBound(level) > truth for level in LEVELS),
        *(result.getConfidenceUpperBound(level) < truth for level in LEVELS),
    ]


def is_fooled(name, level, calls=CALLS):
    """Whether a run that stops as soon as it can proves a target that is just false."""
    case, strategy = SETTINGS[name]
    algo = reliability(case, calls, strategy, BLOCK)
    algo.setTargetProbability(0.999 * case.probability, level)
    return run(algo).getConfidenceUpperBound(level) <= algo.getTargetProbability()


def main():
    rows, seeds = [], 4 * SEEDS
    for name in SETTINGS:
        for quantile in (False, True)[: 1 + (name == "a misleading surrogate")]:
            rates = replicate(misses, name, CALLS, quantile, seeds=seeds).mean(axis=0).reshape(2, 2)
            fooled = (
                "" if quantile else percent(replicate(is_fooled, name, 0.5, seeds=seeds).mean())
            )
            cells = [", ".join(map(percent, pair)) for pair in rates.T]
            rows.append([name + ", quantile" * quantile, *cells, fooled])
    print_table(["Setting", "Misses at 50%", "Misses at 95%", "False target proved at 50%"], rows)


if __name__ == "__main__":
    main()
