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
    sized,
)
from benchmarks.many_problems import PROBLEMS, weights_of

CALLS, QUANTILE_CALLS, LEVEL = 200, 100, 0.95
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


def upper_bound():
    """The 95% upper bound on the quantile of the total load, and the estimate."""
    case = PROBLEMS[SIXTY]()
    algo = otmrm.MonotonicQuantileAlgorithm(
        case.function, case.distribution, case.directions, 1.0 - LEVEL
    )
    result = run(sized(algo, QUANTILE_CALLS))
    return 1.6 - result.getConfidenceLowerBound(), 1.6 - result.getQuantileEstimate()


def wilks():
    """The quantile of the total load, and the mean of Wilks' bound, from a large sample."""
    case = PROBLEMS[SIXTY]()
    loads = 1.6 - np.array(case.function(case.distribution.getSample(4000 * QUANTILE_CALLS)))
    rank = int(stats.binom.ppf(0.95, QUANTILE_CALLS, LEVEL))
    return np.quantile(loads, LEVEL), np.sort(loads.reshape(4000, -1))[:, rank].mean()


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

    (bounds, estimates), (truth, theirs) = replicate(upper_bound, seeds=FEW_SEEDS).T, wilks()
    figures = truth, estimates.mean(), bounds.mean(), theirs
    print_table(
        ["Quantile", "Estimate", "otmrm's bound", "Wilks' bound"], [[f"{x:.3f}" for x in figures]]
    )

    calls = replicate(catch, seeds=2 * FEW_SEEDS)
    found = f"{np.isfinite(calls).sum()} of {len(calls)}"
    figures = np.nanmedian(calls), np.nanmax(calls)
    print_table(["Named", "Median calls", "Most calls"], [[found, *map(number, figures)]])


if __name__ == "__main__":
    main()
