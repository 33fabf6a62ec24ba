"""Short runs on random monotone problems with exact answers: ``python -m benchmarks.soak [runs]``.

A run is set by its number alone: ``trial(number)`` repeats it. To add a family of problems, write
a function from a random generator to a `Case`, and decorate it with `family`.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import optimize, stats

import otmrm
from benchmarks import variables
from benchmarks.common import percent, print_table, run, sized

LEVEL = 0.95
# The rounding of the exact answers: relative on a probability, absolute on an output.
TOLERANCE = 1e-10
# With the side of the threshold that each keeps, and whether the threshold goes with the lower one.
OPERATORS = [
    (ot.Less, 0, False),
    (ot.LessOrEqual, 0, True),
    (ot.Greater, 1, True),
    (ot.GreaterOrEqual, 1, False),
]
# Each with its share of the runs, and whether it takes a quantile.
STRATEGIES = [
    (otmrm.UniformStrategy, 0.76, True),
    (otmrm.GuidedStrategy, 0.08, True),
    (otmrm.MonteCarloStrategy, 0.08, True),
    (otmrm.MaximinStrategy, 0.03, False),
    (otmrm.ImportanceStrategy, 0.02, False),
    (lambda: otmrm.SubsetStrategy(10), 0.03, False),
]
FAMILIES = {}


@dataclass
class Case:
    """An event with its probability, and perhaps the law of the output that it compares."""

    event: ot.RandomVector
    directions: list
    probability: float
    # (t, closed) -> the probabilities under t and over it. Without it, no quantile is asked.
    split: Callable | None = None
    # Further settings of the algorithm that belong to the problem.
    configure: Callable = lambda algo: None


def family(build):
    FAMILIES[build.__name__.replace("_", " ")] = build
    return build


def rarity(rng):
    return 10.0 ** -rng.uniform(0.5, rng.choice([4.0, 11.0]))


def joint(laws):
    return (getattr(ot, "JointDistribution", None) or ot.ComposedDistribution)(laws)


def compared(rng, model, distribution, directions, split):
    """A case on a model that is rarely under 0, or on its mirror image, with any operator."""
    operator, side, closed = OPERATORS[rng.integers(4)]
    sign = -1 if side else 1

    def oriented(t, closed):
        return split(-t, not closed)[::-1] if side else split(t, closed)

    function = ot.PythonFunction(len(directions), 1, lambda x: [sign * model(np.array(x))])
    output = ot.CompositeRandomVector(function, ot.RandomVector(distribution))
    event = ot.ThresholdEvent(output, operator(), 0.0)
    return Case(event, [sign * d for d in directions], oriented(0.0, closed)[side], oriented)


def random_tree(rng, leaves):
    """A leaf, or (any or all, left, right)."""
    if len(leaves) == 1:
        return leaves[0]
    return rng.choice(["any", "all"]), random_tree(rng, leaves[:-1]), leaves[-1]


def fold(tree, leaf, any_of, all_of):
    if not isinstance(tree, tuple):
        return leaf(tree)
    parts = (fold(part, leaf, any_of, all_of) for part in tree[1:])
    return (any_of if tree[0] == "any" else all_of)(*parts)


def chances(tree, leaf):
    """The probabilities that a tree of independent events occurs, and that it does not."""

    def both(a, b):
        return np.array([a[0] * b[0], a[1] + a[0] * b[1]])

    return fold(tree, leaf, lambda a, b: both(a[::-1], b[::-1])[::-1], both)


def components(rng, sizes):
    """Independent inputs, whether each fails high, its limit, and how their failures combine."""
    inputs = [variables.variable(rng) for _ in range(rng.choice(sizes))]
    highs = rng.integers(2, size=len(inputs)).tolist()
    p = rarity(rng) ** (1 / rng.integers(1, len(inputs) + 1))
    limits = [x.value(min(p, 0.4), bool(high)) for x, high in zip(inputs, highs, strict=True)]
    return inputs, highs, limits, random_tree(rng, list(range(len(inputs))))


@family
def weakest_and_strongest_links(rng):
    """Minima and maxima of margins, whose limits lie on atoms where there are any."""
    inputs, highs, limits, tree = components(rng, [1, 1, 2, 2, 3])
    signs = [-1 if high else 1 for high in highs]
    scales = [abs(limit) or 1.0 for limit in limits]

    def model(x):
        return fold(tree, lambda i: signs[i] * (x[i] - limits[i]) / scales[i], min, max)

    def split(t, closed):
        def leaf(i):
            x = limits[i] + signs[i] * scales[i] * t
            return inputs[i].split(x, closed != highs[i])[:: signs[i]]

        return chances(tree, leaf)

    return compared(rng, model, joint([x.law for x in inputs]), signs, split)


@family
def systems_of_events(rng):
    inputs, highs, limits, tree = components(rng, [2, 2, 3])
    vector = ot.RandomVector(joint([x.law for x in inputs]))
    names = [f"x{i}" for i in range(len(inputs))]
    operators = [OPERATORS[2 * high + rng.integers(2)] for high in highs]

    def event(i):
        output = ot.CompositeRandomVector(ot.SymbolicFunction(names, [names[i]]), vector)
        return ot.ThresholdEvent(output, operators[i][0](), limits[i])

    system = fold(tree, event, lambda *e: ot.UnionEvent(e), lambda *e: ot.IntersectionEvent(e))
    truth = chances(
        tree, lambda i: inputs[i].split(limits[i], operators[i][2])[:: 1 - 2 * highs[i]]
    )
    return Case(system, [1 - 2 * high for high in highs], truth[0])


@family
def products_of_powers(rng):
    """Of LogNormal inputs in any units, given as such or as functions of Normal ones."""
    size = rng.choice([2, 2, 3, 4])
    powers = rng.uniform(0.3, 2.0, size) * rng.choice([-1, 1], size)
    logs = np.log([variables.units(rng) for _ in range(size)])
    laws = [ot.LogNormal(mu, 0.3) for mu in logs]
    if rng.random() < 0.3:
        exponential = ot.SymbolicFunction(["x"], ["exp(x)"])
        laws[0] = ot.CompositeDistribution(exponential, ot.Normal(logs[0], 0.3))
    spread, beta = 0.3 * np.linalg.norm(powers), stats.norm.isf(rarity(rng))

    def split(t, closed):
        return stats.norm.cdf([t - beta, beta - t])

    def model(x):
        return beta + powers @ (np.log(x) - logs) / spread

    return compared(rng, model, joint(laws), np.sign(powers).tolist(), split)


@family
def sums_of_loads(rng):
    """Gamma loads of one rate, each in its own units."""
    shapes = rng.uniform(0.7, 5.0, rng.choice([2, 3]))
    scales = np.array([variables.units(rng) for _ in shapes])
    total = stats.gamma(shapes.sum())
    capacity = total.isf(rarity(rng))

    def split(t, closed):
        return np.array([total.sf(capacity - t), total.cdf(capacity - t)])

    laws = [ot.Gamma(shape, 1 / scale) for shape, scale in zip(shapes, scales, strict=True)]
    directions = [-1] * len(laws)
    return compared(rng, lambda x: capacity - (x / scales).sum(), joint(laws), directions, split)


@family
def atoms_and_noise(rng):
    """A scaled count, alone or mixed with a density, plus a Normal input."""
    rate, step = rng.uniform(1.0, 10.0), rng.choice([0.1, 0.37, 1.0])
    share = rng.choice([1.0, 0.99, 0.5])
    law, counts = ot.Poisson(rate) * float(step), np.arange(120)
    if share < 1.0:
        law = ot.Mixture([law, ot.Normal(1.0, 2.0)], [share, 1.0 - share])
    weights = np.append(share * stats.poisson.pmf(counts, rate), 1.0 - share)
    means, spreads = np.append(step * counts, 1.0), np.append(np.ones(len(counts)), 5**0.5)

    def beyond(level):
        scores = (level - means) / spreads
        return stats.norm.cdf([-scores, scores]) @ weights

    p = rarity(rng)
    capacity = optimize.brentq(lambda level: beyond(level)[0] / p - 1.0, -10.0, 80.0, xtol=1e-2)
    inputs = joint([law, ot.Normal()])
    return compared(
        rng, lambda x: capacity - x.sum(), inputs, [-1, -1], lambda t, _: beyond(capacity - t)
    )


def normal_mean(function, low, high, kink):
    """The integral of a function of a standard normal input, from low to high."""
    edges = np.unique(
        np.clip([*np.arange(-14.0, 14.5, 0.5), kink, low, high], max(low, -14), min(high, 14))
    )
    nodes, weights = np.polynomial.legendre.leggauss(20)
    halves = 0.5 * np.diff(edges)[:, None]
    x = edges[:-1, None] + halves * (nodes + 1.0)
    return (function(x) * stats.norm.pdf(x) * halves * weights).sum(axis=(-2, -1))


@family
def turning_points(rng):
    """A Normal margin, and an input whose effect grows on either side of a point."""
    centre, symmetric, peak = rng.uniform(-1.5, 1.5), rng.random() < 0.4, rng.random() < 0.5
    slopes = rng.uniform(0.2, 1.2, 2)[[0, int(not symmetric)]] * (-1 if peak else 1)
    beta = stats.norm.isf(rarity(rng))

    def effect(x):
        return np.abs(x - centre) * np.where(x < centre, *slopes)

    def split(t, closed):
        def both(x):
            return stats.norm.cdf([t - beta - effect(x), beta + effect(x) - t])

        return normal_mean(both, -np.inf, np.inf, centre)

    turn = (otmrm.Peak if peak else otmrm.Valley)(centre, bool(symmetric))
    case = compared(rng, lambda x: beta + x[0] + float(effect(x[1])), ot.Normal(2), [1, 1], split)
    if case.directions[0] < 0:
        turn = (otmrm.Valley if peak else otmrm.Peak)(centre, bool(symmetric))
    case.directions[1] = turn
    return case


@family
def scenarios(rng):
    """A Normal margin whose mean depends on a load case, in no order."""
    betas = stats.norm.isf([rarity(rng) for _ in range(rng.integers(2, 5))])
    weights = rng.dirichlet(np.full(len(betas), 0.5)) + 1e-6
    weights /= weights.sum()
    cases = ot.Mixture([ot.Dirac(float(index)) for index in range(len(betas))], weights)

    def split(t, closed):
        return stats.norm.cdf([t - betas, betas - t]) @ weights

    return compared(
        rng, lambda x: x[0] + betas[int(x[1])], joint([ot.Normal(), cases]), [1, 0], split
    )


@family
def domains(rng):
    """A plane inside a domain. Outside, the model always fails or never does, and is not called."""
    beta, beyond = stats.norm.isf(rarity(rng)), rng.choice([-1e3, 1e3])
    low, high = -rng.uniform(1.0, beta + 3.0), rng.uniform(1.0, beta + 3.0)
    outside = stats.norm.cdf(low) + stats.norm.sf(high)

    def model(x):
        if not low <= x[1] <= high:
            raise AssertionError("called outside the domain")
        return beta + 0.8 * x[0] + 0.6 * x[1]

    def split(t, closed):
        def both(x):
            return stats.norm.cdf(np.array([1, -1])[:, None, None] * (t - beta - 0.6 * x) / 0.8)

        return normal_mean(both, low, high, 0.0) + outside * np.array([beyond < t, beyond >= t])

    case = compared(rng, model, ot.Normal(2), [1, 1], split)
    case.configure = lambda algo: algo.setMonotonicityDomain(
        ot.Interval([-1, low], [1, high], [False, True], [False, True])
    )
    return case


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


def trial(number):
    """The family and question of a run, whether its bounds and interval hold, and its seconds."""
    start = time.process_time()
    rng = np.random.default_rng(number)
    name = list(FAMILIES)[rng.integers(len(FAMILIES))]
    case = FAMILIES[name](rng)
    quantile = case.split is not None and rng.random() < 0.3
    algo, holds = quantile_question(case, rng) if quantile else probability_question(case)
    shares = np.array([share * (able or not quantile) for _, share, able in STRATEGIES])
    strategy = STRATEGIES[rng.choice(len(shares), p=shares / shares.sum())][0]()
    case.configure(sized(algo, int(rng.integers(15, 41)), strategy, int(rng.choice([1, 3, 5, 5]))))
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
    )


def _numbered(number):
    try:
        return trial(number)
    except Exception as error:
        raise RuntimeError(f"run {number} failed") from error


def summary(trials):
    _, _, certain, covered, seconds = zip(*trials, strict=True)
    coverage = f"{100 * np.mean(covered):.1f}%"
    return [len(trials), certain.count(False), coverage, f"{np.mean(seconds):.3f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=int, nargs="?", default=10_000)
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(_numbered, range(parser.parse_args().runs), chunksize=25))
    groups = sorted({row[:2] for row in trials})
    rows = [[*group, *summary([row for row in trials if row[:2] == group])] for group in groups]
    header = ["Family", "Question", "Runs", "False bounds", f"Coverage at {percent(LEVEL)}"]
    print_table([*header, "Seconds a run"], [*rows, ["all", "both", *summary(trials)]])
    if false := [number for number, row in enumerate(trials) if not row[2]]:
        raise SystemExit(f"false bounds in runs {false}")


if __name__ == "__main__":
    main()
