"""Random input laws for the soak, each with its exact tails from SciPy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import stats


@dataclass
class Variable:
    law: ot.Distribution
    # (x, closed) -> P(X <= x) and P(X > x) if closed, else P(X < x) and P(X >= x).
    split: Callable
    # (p, upper) -> a value with about that probability beyond it.
    value: Callable


def continuous(law, exact):
    return Variable(
        law,
        lambda x, closed: np.array([exact.cdf(x), exact.sf(x)]),
        lambda p, upper: float(exact.isf(p) if upper else exact.ppf(p)),
    )


def listed(law, values, masses):
    order = np.argsort(values)
    values, masses = values[order], masses[order] / masses.sum()

    def split(x, closed):
        under = values <= x if closed else values < x
        return np.array([masses[under].sum(), masses[~under].sum()])

    def value(p, upper):
        way = -1 if upper else 1
        return float(values[::way][np.searchsorted(np.cumsum(masses[::way]), p)])

    return Variable(law, split, value)


def units(rng):
    return float(rng.choice([1.0, 1.0, 0.1, 123.4, 1e-12, 1e12]))


def plain(rng):
    unit, k = units(rng), float(rng.uniform(1.0, 8.0))
    choices = [
        lambda: (ot.Normal(k * unit, unit), stats.norm(k * unit, unit)),
        lambda: (ot.LogNormal(np.log(unit), 1 / k), stats.lognorm(1 / k, scale=unit)),
        lambda: (ot.Gumbel(unit, k * unit), stats.gumbel_r(k * unit, unit)),
        lambda: (ot.WeibullMin(unit, k), stats.weibull_min(k, scale=unit)),
        lambda: (ot.Gamma(k, 1 / unit), stats.gamma(k, scale=unit)),
        lambda: (ot.Beta(k, 3.0, 0.0, unit), stats.beta(k, 3.0, scale=unit)),
        lambda: (ot.Student(k + 2, 0.0, unit), stats.t(k + 2, scale=unit)),
        lambda: (ot.Logistic(0.0, unit), stats.logistic(scale=unit)),
        lambda: (ot.Frechet(unit, k + 2), stats.invweibull(k + 2, scale=unit)),
        lambda: (ot.InverseNormal(unit, 50 * k * unit), stats.invgauss(0.02 / k, 0, 50 * k * unit)),
    ]
    return continuous(*choices[rng.integers(len(choices))]())


def count(rng):
    """Plain, truncated or scaled."""
    rate, numbers = float(rng.uniform(0.5, 30.0)), np.arange(250.0)
    law, exact = ot.Poisson(rate), stats.poisson(rate)
    if rng.random() < 0.5:
        law, exact = ot.Binomial(40, rate / 40), stats.binom(40, rate / 40)
    masses = exact.pmf(numbers)
    if rng.random() < 0.3:
        bound = min(float(exact.isf(10.0 ** -rng.uniform(0.5, 6.0))), 37.0)
        law = ot.TruncatedDistribution(law, bound, ot.TruncatedDistribution.LOWER)
        return listed(law, numbers, np.where(numbers >= bound, masses, 0.0))
    scale = units(rng) * float(rng.choice([1.0, -1.1]))
    shift = scale * float(rng.choice([0.0, 300.0]))
    return listed(law * scale + shift, numbers * scale + shift, masses)


def function_of(rng):
    """A power of ten of a Normal variable, or the inverse of a Gamma one."""
    unit = units(rng)
    if rng.random() < 0.5:
        formula, base = "10^x", ot.Normal(np.log10(unit), 0.2)
        exact = stats.lognorm(0.2 * np.log(10), scale=unit)
    else:
        formula, base, exact = "1 / x", ot.Gamma(6.0, unit), stats.invgamma(6.0, scale=unit)
    return continuous(ot.CompositeDistribution(ot.SymbolicFunction(["x"], [formula]), base), exact)


def truncated(rng):
    """The upper tail of an Exponential or a Pareto law, which keeps its shape."""
    unit, depth = units(rng), float(rng.uniform(0.5, 25.0))
    law, bound = ot.Exponential(1 / unit), depth * unit
    exact = stats.expon(bound, unit)
    if rng.random() < 0.5:
        law, bound = ot.Pareto(unit, 5.0, 0.0), unit * np.exp(depth / 5)
        exact = stats.pareto(5.0, scale=bound)
    variable = continuous(
        ot.TruncatedDistribution(law, bound, ot.TruncatedDistribution.LOWER), exact
    )
    # Closer to the bound, the rounding of the reference would exceed the tolerance of the soak.
    value = variable.value
    variable.value = lambda p, upper: value(p if upper else max(p, 1e-4), upper)
    return variable


def largest(rng):
    draws, base = int(rng.choice([3, 50, 1000])), plain(rng)

    def split(x, closed):
        under, over = base.split(x, closed)
        with np.errstate(divide="ignore"):
            log = draws * (np.log(under) if under < 0.5 else np.log1p(-over))
        return np.array([np.exp(log), -np.expm1(log)])

    def value(p, upper):
        return base.value(-np.expm1((np.log1p(-p) if upper else np.log(p)) / draws), True)

    return Variable(ot.MaximumDistribution(base.law, draws), split, value)


def mixed(rng):
    """An atom somewhere in a density."""
    base, weight = plain(rng), float(rng.choice([0.01, 0.5, 0.99]))
    side = bool(rng.integers(2))
    atom = base.value(10.0 ** -rng.uniform(0.3, 5.0), side)

    def split(x, closed):
        under = atom <= x if closed else atom < x
        return weight * np.array([under, not under]) + (1 - weight) * base.split(x, closed)

    def value(p, upper):
        return atom if upper == side and p > 1e-3 else base.value(p, upper)

    return Variable(ot.Mixture([ot.Dirac(atom), base.law], [weight, 1 - weight]), split, value)


def combined(rng):
    """A sum, a difference, a product or a ratio, whose law is known in another way."""
    unit, a, b = units(rng), *rng.uniform(1.0, 6.0, 2).tolist()
    choices = [
        lambda: (ot.Gumbel(unit, 0.0) - ot.Gumbel(unit, 0.0), stats.logistic(scale=unit)),
        lambda: (ot.Gamma(a, 1 / unit) / ot.Gamma(b, 1.0), stats.betaprime(a, b, scale=unit)),
        lambda: (ot.Normal(0.0, unit) / ot.Chi(b), stats.t(b, scale=unit / b**0.5)),
        lambda: (ot.Gamma(a + b, 1 / unit) * ot.Beta(a, b, 0, 1), stats.gamma(a, scale=unit)),
        lambda: (ot.Gamma(a, 0.5) + ot.Chi(b).sqr(), stats.gamma(a + b / 2, scale=2.0)),
    ]
    return continuous(*choices[rng.integers(len(choices))]())


def uncertain(rng):
    """A Normal law whose mean is random: Normal itself, or higher in a narrow sector."""
    unit, names = units(rng), ("Compound", "Deconditioned", "Conditional")
    kind = next(filter(None, (getattr(ot, f"{name}Distribution", None) for name in names)))
    if rng.random() < 0.5:
        link = ot.SymbolicFunction(["t"], ["t", repr(4 * unit)])
        return continuous(kind(ot.Normal(), ot.Normal(0, 3 * unit), link), stats.norm(0, 5 * unit))
    start, share = float(rng.uniform(0.1, 0.8)), float(10.0 ** -rng.uniform(1.0, 4.0))
    mean = f"if(abs(t - {start!r}) < {share / 2!r}, {3 * unit!r}, 0)"
    law = kind(ot.Normal(), ot.Uniform(0, 1), ot.SymbolicFunction(["t"], [mean, repr(unit)]))

    def split(x, closed):
        scores = x / unit - np.array([0.0, 3.0])
        return stats.norm.cdf([scores, -scores]) @ [1 - share, share]

    return Variable(law, split, continuous(law, stats.norm(0, unit)).value)


def rare_success(rng):
    """A count with too many values to list."""
    chance = float(10.0 ** -rng.uniform(6.0, 9.0))
    rate = np.log1p(-chance)

    def split(x, closed):
        log = rate * max(np.floor(x) if closed else np.ceil(x) - 1, 0.0)
        return np.array([-np.expm1(log), np.exp(log)])

    def value(p, upper):
        return float(np.ceil((np.log(p) if upper else np.log1p(-p)) / rate))

    return Variable(ot.Geometric(chance), split, value)


KINDS = [plain, plain, plain, count, count, function_of, truncated, largest, mixed, mixed]
# These take up to a second to read, so that they have a family of their own.
COSTLY_KINDS = [combined, combined, combined, uncertain, rare_success]


def variable(rng, kinds=KINDS):
    return kinds[rng.integers(len(kinds))](rng)
