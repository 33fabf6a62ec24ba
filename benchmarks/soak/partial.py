"""Families of models that are monotone in part."""

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks.soak.cases import compared, family, joint, rarity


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
