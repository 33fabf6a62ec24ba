"""Families of independent inputs, with every kind of law, operator and system."""

import numpy as np
import openturns as ot
from scipy import optimize, stats

from benchmarks.soak import variables
from benchmarks.soak.cases import OPERATORS, Case, compared, family, joint, rarity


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


def components(rng, sizes, kinds=variables.KINDS):
    """Independent inputs, whether each fails high, its limit, and how their failures combine."""
    inputs = [variables.variable(rng, kinds) for _ in range(rng.choice(sizes))]
    highs = rng.integers(2, size=len(inputs)).tolist()
    p = rarity(rng) ** (1 / rng.integers(1, len(inputs) + 1))
    limits = [x.value(min(p, 0.4), bool(high)) for x, high in zip(inputs, highs, strict=True)]
    return inputs, highs, limits, random_tree(rng, list(range(len(inputs))))


@family
def weakest_and_strongest_links(rng, sizes=(1, 1, 2, 2, 3), kinds=variables.KINDS):
    """Minima and maxima of margins, whose limits lie on atoms where there are any."""
    inputs, highs, limits, tree = components(rng, sizes, kinds)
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
def integrated_laws(rng):
    return weakest_and_strongest_links(rng, [1, 1, 2], variables.COSTLY_KINDS)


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
