"""Models with many inputs.

Where p has no closed form, it comes from importance sampling on millions of points, or for equal
loads from a convolution, and is good to about 0.5%.
"""

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks.problems import Case


def weights_of(dimension, rate, seed=0):
    weights = np.random.default_rng(seed).permutation(rate ** np.arange(dimension))
    return weights / weights.sum()


def _case(margin, distribution, directions, probability):
    size = distribution.getDimension()
    function = ot.PythonFunction(size, 1, func_sample=lambda x: margin(np.array(x))[:, None])
    return Case(function, distribution, directions, probability)


def loads(dimension, rate, capacity, probability):
    """A sum of LogNormal loads, whose weights fall by `rate` in a shuffled order."""
    weights = weights_of(dimension, rate)
    law = ot.JointDistribution([ot.LogNormal(0.0, 0.3)] * dimension)
    return _case(lambda x: capacity - x @ weights, law, [-1] * dimension, probability)


def plane(dimension, rate, beta):
    weights = weights_of(dimension, rate)
    weights /= np.linalg.norm(weights)
    probability = stats.norm.sf(beta)
    return _case(lambda x: beta + x @ weights, ot.Normal(dimension), [1] * dimension, probability)


def two_modes(dimension=60, beta=3.3):
    """Two planes, on one half of the inputs each."""
    weights = weights_of(dimension // 2, 0.6)
    weights /= np.linalg.norm(weights)

    def margin(x):
        first, second = np.split(x, 2, axis=1)
        return np.minimum(beta + first @ weights, 2.0 * (beta + second @ weights))

    return _case(margin, ot.Normal(dimension), [1] * dimension, 1 - stats.norm.cdf(beta) ** 2)


def ratio():
    """Twenty strengths in series, as a harmonic mean, against the root of 30 squared loads."""
    strengths, loads = weights_of(20, 0.6, 1), weights_of(30, 0.6, 2)
    laws = [ot.WeibullMin(1.0, 9.0)] * 20 + [ot.Gumbel(0.15, 0.9)] * 30

    def margin(x):
        demand = np.sqrt(np.maximum(x[:, 20:], 0.0) ** 2 @ loads)
        return 2.0 / ((1.0 / x[:, :20]) @ strengths) - demand

    return _case(margin, ot.JointDistribution(laws), [1] * 20 + [-1] * 30, 1.020e-4)


def correlated(dimension=40, beta=3.1):
    """A product of LogNormal factors, which are correlated in pairs."""
    weights, matrix = (
        weights_of(dimension, 0.7),
        np.kron(np.eye(dimension // 2), [[1, 0.6], [0.6, 1]]),
    )
    copula = ot.NormalCopula(ot.CorrelationMatrix(dimension, matrix.ravel()))
    law = ot.JointDistribution([ot.LogNormal(0.0, 0.3)] * dimension, copula)
    limit = np.exp(0.3 * beta * np.sqrt(weights @ matrix @ weights))
    directions = [-1] * dimension
    return _case(
        lambda x: limit - np.exp(np.log(x) @ weights), law, directions, stats.norm.sf(beta)
    )


PROBLEMS = {
    "loads(30, 0.7)": lambda: loads(30, 0.7, 1.6, 7.465e-4),
    "loads(60, 0.7)": lambda: loads(60, 0.7, 1.6, 7.454e-4),
    "loads(100, 0.8)": lambda: loads(100, 0.8, 1.45, 9.889e-4),
    "loads(30, 0.9)": lambda: loads(30, 0.9, 1.33, 6.910e-4),
    "loads(200, 1)": lambda: loads(200, 1.0, 1.118, 1.053e-3),
    "ratio, 50": ratio,
    "two modes, 60": two_modes,
    "correlated, 40": correlated,
}
