"""Families of dependent pairs that have a narrow regime. Their laws are scanned."""

import itertools

import numpy as np
import openturns as ot
from scipy import optimize, special, stats

from benchmarks.soak.cases import compared, family, rarity
from benchmarks.soak.dependent import corner, frank


def shifted_to_rarity(rng, law, weights, split):
    """A weighted sum whose law is `split`, moved so that it is rarely under 0."""
    share = rarity(rng)
    limit = optimize.brentq(lambda t: split(t)[0] / share - 1.0, -100.0, 100.0)
    directions = np.sign(weights).tolist()
    return compared(
        rng, lambda x: weights @ x - limit, law, directions, lambda t, closed: split(limit + t)
    )


@family
def links_with_a_regime(rng):
    """The mean of the second input jumps, or has a bump, on a narrow stretch of the first."""
    if not hasattr(ot, "JointByConditioningDistribution"):
        return piecewise_copulas(rng)
    middle, width = rng.uniform(-5.0, 5.0), 10.0 ** rng.uniform(-3.0, -0.5)
    height, slope = rng.uniform(-12.0, 12.0), rng.uniform(-1.0, 1.0)
    formula, shape = [
        ("abs(z) < 1 ? 1 : 0", lambda z: 1.0 * (np.abs(z) < 1.0)),
        ("exp(-z^2)", lambda z: np.exp(-(z**2))),
        ("max(1 - abs(z), 0)", lambda z: np.maximum(1.0 - np.abs(z), 0.0)),
    ][rng.integers(3)]

    def mean(x):
        return slope * x + height * shape((x - middle) / width)

    if rng.random() < 0.5:
        formula = formula.replace("z", f"((x - ({middle!r})) / {width!r})")
        link = ot.SymbolicFunction(["x"], [f"{slope!r} * x + ({height!r}) * ({formula})", "1"])
    else:
        link = ot.PythonFunction(
            1, 2, func_sample=lambda x: np.insert(mean(np.array(x)), 1, 1.0, axis=1)
        )
    law = ot.JointByConditioningDistribution(ot.Normal(), ot.Normal(), link)
    weights = rng.uniform(0.3, 2.0, 2) * rng.choice([-1, 1], 2)
    # Gauss and Legendre's rule, on stretches that end where the link is not smooth.
    ends = np.union1d(np.arange(-14.0, 14.0, 0.25), middle + width * np.arange(-7.0, 7.0, 0.125))
    nodes, masses = special.roots_legendre(20)
    halves = 0.5 * np.diff(ends)[:, None]
    x = (ends[:-1, None] + halves * (nodes + 1.0)).ravel()
    masses, centres = (halves * masses).ravel() * stats.norm.pdf(x), weights @ [x, mean(x)]

    def split(t):
        return special.ndtr(np.array([t - centres, centres - t]) / abs(weights[1])) @ masses

    return shifted_to_rarity(rng, law, weights, split)


@family
def mixtures_with_a_narrow_part(rng):
    share = 10.0 ** rng.uniform(-6.0, -1.0)
    shares, means = np.array([1.0 - share, share]), np.array([[0.0, 0.0], rng.uniform(-4, 4, 2)])
    spreads = np.array([[1.0, 1.0], [10.0 ** rng.uniform(-3.0, 0.0), 0.5]])
    law = ot.Mixture(list(map(ot.Normal, means, spreads)), shares)
    weights = rng.uniform(0.3, 2.0, 2) * rng.choice([-1, 1], 2)

    def split(t):
        scores = (t - means @ weights) / np.linalg.norm(spreads * weights, axis=1)
        return special.ndtr([scores, -scores]) @ shares

    return shifted_to_rarity(rng, law, weights, split)


@family
def piecewise_copulas(rng):
    """An ordinal sum with a small square in its lower tail, or a Bernstein copula."""
    if rng.random() < 0.5:
        bins = int(rng.choice([4, 10, 40]))
        ranks = np.array([rng.permutation(40), rng.permutation(40)]).T
        copula = ot.EmpiricalBernsteinCopula((ranks + 0.5) / 40, bins, True)
        shapes = ranks * bins // 40 + 1
        parts = stats.beta(shapes, bins + 1 - shapes)
        return corner(rng, copula, lambda u, v: parts.cdf([u, v]).prod(axis=1).mean())
    start, theta = 10.0 ** rng.uniform(-4.0, -0.5), rng.uniform(1.0, 8.0)
    ends = [0.0, start, start * (1.0 + 10.0 ** rng.uniform(-3.0, 0.0)), 1.0]
    copula = ot.OrdinalSumCopula([ot.FrankCopula(t) for t in (theta, -theta, 1.0)], ends[1:-1])

    def formula(u, v):
        squares = zip((theta, -theta, 1.0), itertools.pairwise(ends), strict=True)
        return sum(
            (high - low) * frank(t, *np.clip((np.array([u, v]) - low) / (high - low), 0.0, 1.0))
            for t, (low, high) in squares
        )

    return corner(rng, copula, formula)
