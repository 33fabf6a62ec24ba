"""One run of the soak."""

import time
import warnings

import numpy as np
import openturns as ot

import otmrm
from benchmarks.common import run, sized
from benchmarks.soak.cases import FAMILIES
from benchmarks.soak.uses import handled, use_model

LEVEL = 0.95
# The rounding of the exact answers: relative on a probability, absolute on an output.
TOLERANCE = 1e-10
# The size of the sample with which each run is checked.
CHECKED = 20_000
# Each with its share of the runs, and whether it takes a quantile.
STRATEGIES = [
    (otmrm.UniformStrategy, 0.76, True),
    (otmrm.GuidedStrategy, 0.08, True),
    (otmrm.MonteCarloStrategy, 0.08, True),
    (otmrm.MaximinStrategy, 0.03, False),
    (otmrm.ImportanceStrategy, 0.02, False),
    (lambda: otmrm.SubsetStrategy(10), 0.03, False),
]
# On a grey box or under a claim, only the guided strategy has an interval of its own.
GREY_SHARES = {otmrm.GuidedStrategy: 0.8, otmrm.UniformStrategy: 0.1, otmrm.MonteCarloStrategy: 0.1}


def probability_question(case):
    def holds(lower, upper):
        return lower * (1 - TOLERANCE) <= case.probability <= upper * (1 + TOLERANCE)

    return otmrm.MonotonicReliabilityAlgorithm(case.event, case.directions), holds


def quantile_question(case, rng):
    order = min(max(case.probability * rng.uniform(0.3, 3.0), 1e-12), 0.45)
    upper = case.event.getOperator()(1.0, 0.0)
    level = 1.0 - order if upper else order

    def excess(t):
        """Of the sign of P(Y <= t) - level, and relative to the rare side."""
        if np.isinf(t):
            return t
        under, over = case.split(t, True)
        return 1.0 - over / (1.0 - level) if upper else under / level - 1.0

    # With atoms, a level near 1 is read as a decimal number.
    slack = TOLERANCE + (1e-16 / order if upper else 0.0)

    def holds(low, high):
        low, high = low - TOLERANCE * (1 + abs(low)), high + TOLERANCE * (1 + abs(high))
        return excess(low) < slack and excess(high) >= -slack

    law = case.event.getAntecedent().getDistribution()
    algo = otmrm.MonotonicQuantileAlgorithm(case.event.getFunction(), law, case.directions, level)
    return algo, holds


def random_case(rng):
    weights = np.array([share for _, share in FAMILIES.values()])
    name = list(FAMILIES)[rng.choice(len(weights), p=weights / weights.sum())]
    return name, FAMILIES[name][0](rng)


def is_accepted(result):
    """Whether neither the quick check that ended the run nor the full one raises an alarm."""
    verdict = result.checkBounds(CHECKED)
    return result.getStopReason() != "error" and verdict.getBinaryQualityMeasure()


def trial(number, draw_case=random_case):
    """The family and question of a run, whether its bounds and interval hold, and its seconds.

    Last, whether it passed the independent checker.
    """
    start = time.process_time()
    rng = np.random.default_rng(number)
    name, case = draw_case(rng)
    use_model(case, rng)
    quantile = case.split is not None and rng.random() < 0.3
    algo, holds = quantile_question(case, rng) if quantile else probability_question(case)
    algo = handled(algo, rng)
    shares = np.array([share * (able or not quantile) for _, share, able in STRATEGIES])
    if case.grey or case.powers:
        shares = np.array([GREY_SHARES.get(build, 0.0) for build, _, _ in STRATEGIES])
    strategy = STRATEGIES[rng.choice(len(shares), p=shares / shares.sum())][0]()
    case.configure(sized(algo, int(rng.integers(15, 41)), strategy, int(rng.choice([1, 3, 5, 5]))))
    if case.powers:
        algo.setConvexityPowers(case.powers)
    ot.RandomGenerator.SetSeed(number)
    with warnings.catch_warnings():
        # Short runs on rare events rightly warn that they know little.
        warnings.simplefilter("ignore")
        result = run(algo)
        interval = result.getConfidenceInterval(LEVEL)
    return (
        name,
        "quantile" if quantile else "probability",
        bool(holds(result.getLowerBound(), result.getUpperBound())),
        bool(holds(interval.getLowerBound()[0], interval.getUpperBound()[0])),
        time.process_time() - start,
        is_accepted(result),
    )


def numbered_trial(make, number):
    try:
        return make(number)
    except Exception as error:
        raise RuntimeError(f"run {number} failed") from error
