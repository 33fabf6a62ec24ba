"""Seeded replications, and tables in reStructuredText."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import openturns as ot
from scipy import stats

import otmrm

SEEDS = int(os.environ.get("OTMRM_SEEDS", "30"))
# For the slowest tables.
FEW_SEEDS = int(os.environ.get("OTMRM_FEW_SEEDS", "10"))


def _seeded(function, arguments, seed):
    ot.RandomGenerator.SetSeed(seed)
    return function(*arguments)


def replicate(function, *arguments, seeds=SEEDS):
    """One row for each seed, of what the function returns. Uses every core."""
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(partial(_seeded, function, arguments), range(seeds))), float)


def reliability(case, calls, strategy=None, block=1):
    algo = otmrm.MonotonicReliabilityAlgorithm(case.event, case.directions)
    algo.setMonotonicityDomain(case.domain)
    return sized(algo, calls, strategy, block)


def sized(algo, calls, strategy=None, block=1):
    algo.setBlockSize(block)
    algo.setMaximumOuterSampling(calls // block)
    if strategy:
        algo.setStrategy(strategy)
    return algo


def run(algo):
    algo.run()
    return algo.getResult()


def peer(case, calls, method):
    """The estimate and the bounds, over p, of one of OpenTURNS' methods; NaN if unfinished."""
    comparison = otmrm.ReliabilityComparison(case.event, case.directions, calls)
    comparison.setMethods([method])
    return np.array(run(comparison).getSample()[0])[[0, 5, 6]] / case.probability


def seconds(function, *arguments):
    """The processor time of one call."""
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def number(value):
    if np.isnan(value):
        return "none"
    return f"{value:.0f}" if 100 <= abs(value) < 1e4 else f"{value:.3g}"


def percent(value):
    if np.isnan(value):
        return "none"
    return f"{100 * value:.0f}%" if abs(value) >= 0.1 else f"{100 * value:.2g}%"


def pair(lower, upper):
    return f"[{number(lower)}, {number(upper)}]"


def print_table(header, rows):
    rows = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["=" * width for width in widths]
    for row in rule, header, rule, *rows, rule:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(flush=True)


def crude_width(probability, calls):
    """The mean width over p of Clopper and Pearson's 95% interval, for crude Monte Carlo."""
    hits = np.arange(calls + 1)
    lower = np.nan_to_num(stats.beta.ppf(0.025, hits, calls - hits + 1))
    upper = np.nan_to_num(stats.beta.isf(0.025, hits + 1, calls - hits), nan=1.0)
    return float(stats.binom.pmf(hits, calls, probability) @ (upper - lower)) / probability
