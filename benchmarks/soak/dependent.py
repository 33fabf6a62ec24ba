"""Families of dependent inputs."""

from functools import partial

import numpy as np
import openturns as ot
from scipy import special, stats

import otmrm
from benchmarks.common import sized
from benchmarks.soak.cases import compared, family, rarity


def dependent(laws, copula):
    return (getattr(ot, "JointDistribution", None) or ot.ComposedDistribution)(laws, copula)


def correlation(rng, size):
    rows = rng.normal(size=(size, size + rng.choice([1, 3, 10])))
    rows /= np.linalg.norm(rows, axis=1)[:, None]
    upper = np.triu(rows @ rows.T, 1)
    return upper + upper.T + np.eye(size)


def weighted_sum(rng, law, matrix, values, reference, scales=1.0):
    """A sum, with weights of both signs, of `values(x)`, whose law is elliptical."""
    weights = scales * rng.uniform(0.3, 2.0, len(matrix)) * rng.choice([-1, 1], len(matrix))
    weights /= np.sqrt(weights @ matrix @ weights)
    shift = reference.isf(rarity(rng))

    def split(t, closed):
        return reference.cdf([t - shift, shift - t])

    directions = np.sign(weights).tolist()
    return compared(rng, lambda x: shift + weights @ values(x), law, directions, split)


@family
def correlated_lognormals(rng):
    matrix = correlation(rng, rng.choice([2, 2, 2, 3, 3, 4, 6]))
    copula = ot.NormalCopula(ot.CorrelationMatrix(matrix.tolist()))
    law = dependent([ot.LogNormal(0.0, 0.3)] * len(matrix), copula)
    return weighted_sum(rng, law, matrix, lambda x: np.log(x) / 0.3, stats.norm())


@family
def student_vectors(rng):
    matrix, nu = correlation(rng, rng.choice([2, 2, 2, 3, 4])), rng.uniform(2.5, 30.0)
    size = len(matrix)
    law = ot.Student(nu, [0.0] * size, [1.0] * size, ot.CorrelationMatrix(matrix.tolist()))
    return weighted_sum(rng, law, matrix, lambda x: x, stats.t(nu))


@family
def sampled_masses(rng):
    """One of three Student inputs matters, so that many draws get sharper than the masses are."""
    matrix, nu = correlation(rng, 3), rng.uniform(2.5, 30.0)
    law = ot.Student(nu, [0.0] * 3, [1.0] * 3, ot.CorrelationMatrix(matrix.tolist()))
    case = weighted_sum(rng, law, matrix, lambda x: x, stats.t(nu), np.array([1.0, 1e-4, 1e-4]))
    case.split, case.configure = None, lambda algo: sized(algo, 1500, otmrm.UniformStrategy(), 250)
    return case


def _clayton(theta, u, v):
    return np.maximum(u**-theta + v**-theta - 1.0, 0.0) ** (-1.0 / theta)


def _gumbel(theta, u, v):
    return np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1.0 / theta)))


def frank(theta, u, v):
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


def _plackett(theta, u, v):
    s = 1.0 + (theta - 1.0) * (u + v)
    return 2.0 * theta * u * v / (s + np.sqrt(s * s - 4.0 * theta * (theta - 1.0) * u * v))


def _morgenstern(theta, u, v):
    return u * v * (1.0 + theta * (1.0 - u) * (1.0 - v))


COPULAS = [
    (ot.ClaytonCopula, _clayton, -0.6, 5.0),
    (ot.GumbelCopula, _gumbel, 1.1, 4.0),
    (ot.FrankCopula, frank, -10.0, 10.0),
    (ot.PlackettCopula, _plackett, 0.05, 4.0),
    (ot.FarlieGumbelMorgensternCopula, _morgenstern, -1.0, 1.0),
]


@family
def pairs_under_a_copula(rng):
    make, formula, least, most = COPULAS[rng.choice(5, p=[0.24] * 4 + [0.04])]
    theta = rng.uniform(least, most)
    return corner(rng, make(theta), partial(formula, theta))


def corner(rng, copula, formula):
    """Both Normal inputs are low, or else either is: the first low, or the second high."""
    law, both = dependent([ot.Normal()] * 2, copula), rng.random() < 0.5
    limit = stats.norm.ppf(np.sqrt(rarity(rng)) if both else max(rarity(rng), 1e-5))

    def split(t, closed):
        u = special.ndtr(np.clip(limit + t, -8.0, 8.0))
        under = formula(u, u) if both else u + formula(u, 1.0 - u)
        return np.array([under, 1.0 - under])

    if both:
        case = compared(rng, lambda x: x.max() - limit, law, [1, 1], split)
    else:
        case = compared(rng, lambda x: min(x[0], -x[1]) - limit, law, [1, -1], split)
    # A Clayton copula of negative parameter can make the event impossible.
    case.split = case.split if case.probability > 1e-12 else None
    return case


@family
def conditional_laws(rng):
    """The log of the second input is normal about a multiple of the first, of either sign."""
    rho = rng.uniform(-0.95, 0.95)
    matrix = np.array([[1.0, rho], [rho, 1.0]])
    if not hasattr(ot, "JointByConditioningDistribution"):
        return correlated_lognormals(rng)
    formulas = [f"{0.3 * rho!r} * x", repr(0.3 * (1.0 - rho**2) ** 0.5), "0"]
    link = ot.SymbolicFunction(["x"], formulas)
    law = ot.JointByConditioningDistribution(ot.LogNormal(), ot.Normal(), link)
    return weighted_sum(rng, law, matrix, lambda x: [x[0], np.log(x[1]) / 0.3], stats.norm())
