"""Models with 30 to 200 inputs: ``python -m benchmarks.many``."""

import resource
import time
from dataclasses import replace

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks.common import (
    FEW_SEEDS,
    crude_width,
    number,
    percent,
    print_table,
    reliability,
    replicate,
    rms,
    run,
)
from benchmarks.many_problems import PROBLEMS, loads, weights_of
from benchmarks.problems import Case

CALLS, QUANTILE_CALLS, LEVEL = 200, (59, 93, 100, 124), 0.95
SIXTY = "loads(60, 0.7)"


def measure(name):
    """The width, the error and the deviation over p, whether p is held, and the method's cost."""
    case, start = PROBLEMS[name](), time.process_time()
    result = run(reliability(case, CALLS))
    interval, p = result.getConfidenceInterval(), case.probability
    if not result.getBounds().contains([p]):
        raise SystemExit(f"the bounds exclude p on {name}")
    return (
        interval.getVolume() / p,
        result.getProbabilityEstimate() / p - 1.0,
        result.getStandardDeviation() / p,
        interval.contains([p]),
        1e3 * (time.process_time() - start) / CALLS,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def conductivity():
    """Minus the conductivity of 12 layers in series, each of 4 correlated LogNormal cells."""

    def correlations(size, rate):
        return rate ** np.abs(np.subtract.outer(range(size), range(size)))

    def opposite(cells):
        layers = np.reshape(cells, (-1, 12, 4)).mean(axis=2)
        return -1.0 / (1.0 / layers).mean(axis=1, keepdims=True)

    matrix = np.kron(correlations(12, 0.85), correlations(4, 0.47))
    copula = ot.NormalCopula(ot.CorrelationMatrix(48, matrix.ravel()))
    law = ot.JointDistribution([ot.LogNormal(0.0, 0.7)] * 48, copula)
    return Case(ot.PythonFunction(48, 1, func_sample=opposite), law, [-1] * 48, None)


# Each function is the opposite of the quantity to be bounded from above.
LIMITS = {
    SIXTY: lambda: loads(60, 0.7, 0.0, None),
    "field, 48": conductivity,
    "loads(200, 1)": lambda: loads(200, 1.0, 0.0, None),
}


def upper_bounds(name):
    """At each budget: the 95/95 limit, the estimate, and whether the summary points to Wilks."""
    case, rows = LIMITS[name](), []
    algo = otmrm.MonotonicQuantileAlgorithm(
        case.function, case.distribution, case.directions, 1.0 - LEVEL
    )
    for calls in QUANTILE_CALLS:
        algo.setMaximumCallsNumber(calls)
        (algo.resume if rows else algo.run)()
        result = algo.getResult()
        bound, estimate = -result.getConfidenceLowerBound(), -result.getQuantileEstimate()
        rows.append([bound, estimate, "Wilks'" in str(result)])
    return rows


def wilks(name):
    """The quantile, and the mean of Wilks' bound at each budget, from a large sample."""
    case, size = LIMITS[name](), max(QUANTILE_CALLS)
    values = -np.array([case.function(case.distribution.getSample(size)) for _ in range(2000)])
    ranks = stats.binom.ppf(0.95, QUANTILE_CALLS, LEVEL).astype(int)
    bounds = [
        np.sort(values[:, :calls, 0])[:, rank].mean()
        for calls, rank in zip(QUANTILE_CALLS, ranks, strict=True)
    ]
    return np.quantile(values, LEVEL), bounds


def limit_rows(name, runs):
    """`runs` holds the `upper_bounds` of each seed."""
    truth, theirs = wilks(name)
    for calls, (bound, estimate, noted), other in zip(
        QUANTILE_CALLS, runs.mean(axis=0), theirs, strict=True
    ):
        figures = (f"{x:.3f}" for x in (truth, estimate, bound, other))
        yield [name, calls, *figures, number((bound - truth) / (other - truth)), percent(noted)]


def catch():
    """The calls until a wrong direction is named, on any input with 2% of the variance or more."""
    case, shares = PROBLEMS[SIXTY](), weights_of(60, 0.7) ** 2
    strong = np.flatnonzero(shares >= 0.02 * shares.sum())
    index = int(strong[ot.RandomGenerator.IntegerGenerate(1, len(strong))[0]])
    algo = reliability(replace(case, directions=[2 * (i == index) - 1 for i in range(60)]), CALLS)
    try:
        algo.run()
    except otmrm.MonotonicityError as error:
        named = list(error.inputs) == [case.function.getInputDescription()[index]]
        return algo.getResult().getCallsNumber() if named else np.nan
    return np.nan


def main():
    rows = []
    for name, make in PROBLEMS.items():
        widths, errors, deviations, held, times, memory = replicate(
            measure, name, seeds=FEW_SEEDS
        ).T
        rows.append(
            [
                name,
                number(widths.mean()),
                number(crude_width(make().probability, CALLS)),
                percent(held.mean()),
                percent(rms(errors)),
                percent(rms(deviations)),
                f"{times.mean():.0f} ms, {memory.max():.0f} MB",
            ]
        )
    header = "95% width", "Monte Carlo's", "Held p", "Error", "Stated", "A call, and memory"
    print_table(["Problem", *header], rows)

    rows = []
    for name in LIMITS:
        rows += limit_rows(name, replicate(upper_bounds, name, seeds=FEW_SEEDS // 2))
    header = "Quantile", "Estimate", "otmrm's bound", "Wilks' bound", "Ratio", "Noted"
    print_table(["Problem", "Calls", *header], rows)

    calls = replicate(catch, seeds=2 * FEW_SEEDS)
    found = f"{np.isfinite(calls).sum()} of {len(calls)}"
    figures = np.nanmedian(calls), np.nanmax(calls)
    print_table(["Named", "Median calls", "Most calls"], [[found, *map(number, figures)]])


if __name__ == "__main__":
    main()
