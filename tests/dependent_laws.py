"""Dependent laws, and problems on them whose probability is known."""

import numpy as np
import openturns as ot
from scipy import integrate, stats

from benchmarks import problems


def correlation(size, seed):
    """A matrix with correlations of both signs, and no structure."""
    rows = np.random.default_rng(seed).normal(size=(size, size + 3))
    rows /= np.linalg.norm(rows, axis=1)[:, None]
    upper = np.triu(rows @ rows.T, 1)
    return upper + upper.T + np.eye(size)


def equal(rho, size=2):
    return np.where(np.eye(size), 1.0, rho)


def elliptical(matrix, nu=None):
    arguments = [0.0] * len(matrix), [1.0] * len(matrix), ot.CorrelationMatrix(matrix.tolist())
    return ot.Normal(*arguments) if nu is None else ot.Student(nu, *arguments)


def linear(matrix, signs, probability, nu=None):
    """A signed sum of the components of a Normal or Student vector."""
    spread = float(np.sqrt(np.array(signs) @ matrix @ signs))
    shift = spread * float(
        stats.norm.isf(probability) if nu is None else stats.t.isf(probability, nu)
    )
    formula = " + ".join(f"({sign}) * x{index}" for index, sign in enumerate(signs))
    return problems.symbolic(f"{formula} + {shift!r}", elliptical(matrix, nu), probability, signs)


def waves(limit):
    """A lognormal period given a Weibull height. It fails if period * sqrt(height) >= limit."""
    link = ot.SymbolicFunction(["h"], ["1.2 + 0.4 * log(1 + h)", "0.1", "0"])
    law = ot.JointByConditioningDistribution(ot.LogNormal(), ot.WeibullMin(2.2, 4.5), link)

    def failing(h):
        score = (np.log(limit / np.sqrt(h)) - 1.2 - 0.4 * np.log1p(h)) / 0.1
        return stats.weibull_min.pdf(h, 4.5, scale=2.2) * stats.norm.sf(score)

    truth = integrate.quad(failing, 0.01, 7.0, epsabs=0.0, epsrel=1e-10, points=[3, 4, 5])[0]
    return problems.symbolic(f"{limit} - x1 * sqrt(x0)", law, truth, [-1, -1])


def accepted_by_version_1():
    """The problem of the dependent files in `data`. Its first block had to be reordered."""
    normal = ot.NormalCopula(ot.CorrelationMatrix([[1, 0.6, -0.6], [0.6, 1, 0], [-0.6, 0, 1]]))
    blocks = [normal, ot.GumbelCopula(1.8), ot.FrankCopula(-4.0), ot.ClaytonCopula(2.0)]
    law = ot.JointDistribution([ot.Normal()] * 9, ot.BlockIndependentCopula(blocks))
    formula = "6 + x0 + x1 - x2 + 1e-6 * (x5 - x3 - x4 - x6 + x7 + x8)"
    truth = stats.norm.sf(6.0 / np.sqrt(5.4))
    return problems.symbolic(formula, law, truth, [1, 1, -1, -1, -1, 1, -1, 1, 1])
