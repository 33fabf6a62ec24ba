"""The reference problems beyond `otmrm.usecases`, shared by the benchmarks and the tests."""

import math
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import integrate, stats

from otmrm.usecases import Flood, Toy


@dataclass
class Case:
    """The event ``function(X) <= 0``."""

    function: ot.Function
    distribution: ot.Distribution
    directions: list
    probability: float
    # Where the directions hold, if not everywhere.
    domain: dict | None = None

    @property
    def event(self):
        output = ot.CompositeRandomVector(self.function, ot.RandomVector(self.distribution))
        return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)


def symbolic(formula, distribution, probability, directions=None):
    """A case from a formula in x0, x1..., increasing in each unless told otherwise."""
    names = [f"x{index}" for index in range(distribution.getDimension())]
    function = ot.SymbolicFunction(names, [formula])
    return Case(function, distribution, directions or [1] * len(names), probability)


def _listed(dimension, separator):
    return separator.join(f"x{index}" for index in range(dimension))


def _uniforms(dimension):
    return ot.JointDistribution([ot.Uniform(0.0, 1.0)] * dimension)


def flood(dimension):
    case = Flood(dimension)
    return Case(case.function, case.distribution, case.directions, case.probability)


def toy(dimension, probability):
    case = Toy(dimension, probability)
    formula = f"x0 / ({_listed(dimension, ' + ')}) - {case.quantile!r}"
    return symbolic(formula, case.distribution, probability, case.directions)


def linear(dimension, beta):
    formula = f"{beta * math.sqrt(dimension)!r} - ({_listed(dimension, ' + ')})"
    return symbolic(formula, ot.Normal(dimension), stats.norm.sf(beta), [-1] * dimension)


def curved(dimension):
    """A plane in standard normals, seen through an exponential: p = 1e-3."""
    formula = f"exp(0.3 * (({_listed(dimension, ' + ')}) / sqrt({dimension}) + 3.0902)) - 1"
    return symbolic(formula, ot.Normal(dimension), stats.norm.cdf(-3.0902))


def sum20():
    law = ot.JointDistribution([ot.Exponential()] * 20)
    return symbolic(f"{_listed(20, ' + ')} - 8.951", law, stats.gamma.cdf(8.951, 20))


def series(dimension, threshold):
    probability = -math.expm1(dimension * math.log1p(-threshold))
    formula = f"min({_listed(dimension, ', ')}) - {threshold!r}"
    return symbolic(formula, _uniforms(dimension), probability)


def parallel(dimension, threshold):
    formula = f"max({_listed(dimension, ', ')}) - {threshold!r}"
    return symbolic(formula, _uniforms(dimension), threshold**dimension)


def cliff():
    """A plane, and a second mode in which the output drops with no warning."""
    plane = "(x0 + x1) / sqrt(2) + 3.0902"
    probability = 1.0 - stats.norm.cdf(3.0902) * stats.norm.cdf(3.2905)
    return symbolic(f"if(x2 < -3.2905, min({plane}, -3), {plane})", ot.Normal(3), probability)


def two_planes(dimension, beta):
    """Two failure modes, each on half of the inputs."""
    half = dimension // 2
    sums = [" + ".join(f"x{i}" for i in range(k * half, (k + 1) * half)) for k in (0, 1)]
    first, second = (f"({total}) / sqrt({half}) + {beta}" for total in sums)
    probability = 1.0 - stats.norm.cdf(beta) ** 2
    return symbolic(f"min({first}, 2 * ({second}))", ot.Normal(dimension), probability)


def transformed(case, transform):
    """The case with its outputs passed through an increasing map that keeps their signs."""

    def evaluate(inputs):
        return transform(np.array(case.function(ot.Sample(inputs))))

    function = ot.PythonFunction(len(case.directions), 1, func_sample=evaluate)
    return Case(function, case.distribution, case.directions, case.probability)


def pass_fail(case):
    return transformed(case, lambda y: np.where(y <= 0.0, -1.0, 1.0))


def three_out_of_five():
    """The system fails once three of its five components do."""
    function = ot.PythonFunction(5, 1, func_sample=lambda x: 1.8 + np.sort(x, axis=1)[:, [2]])
    return Case(function, ot.Normal(5), [1] * 5, stats.binom.sf(2, 5, stats.norm.cdf(-1.8)))


def two_out_of_four():
    """Unlike LogNormal strengths under one load, so that no component is a plane."""
    medians, spreads = np.array([1.6, 1.75, 1.9, 1.6]), np.array([0.15, 0.2, 0.25, 0.2])

    def margins(inputs):
        x = np.array(inputs)
        return np.sort(medians * np.exp(spreads * x[:, :4]) - np.exp(-0.15 * x[:, 4:]))[:, [1]]

    def given_load(score):
        each = stats.norm.cdf((-0.15 * score - np.log(medians)) / spreads)
        return stats.norm.pdf(score) * (1 - (1 - each).prod() * (1 + (each / (1 - each)).sum()))

    function = ot.PythonFunction(5, 1, func_sample=margins)
    return Case(function, ot.Normal(5), [1] * 5, integrate.quad(given_load, -8, 8)[0])


def three_planes(beta=3.2):
    """The least of three oblique planes in seven inputs."""
    ways = np.random.default_rng(1).normal(size=(3, 7)) ** 2
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    function = ot.PythonFunction(
        7, 1, func_sample=lambda x: beta + (np.array(x) @ ways.T).min(axis=1, keepdims=True)
    )
    law = ot.Normal([0.0] * 3, ot.CovarianceMatrix(3, (ways @ ways.T).ravel()))
    return Case(function, ot.Normal(7), [1] * 7, 1.0 - law.computeCDF([beta] * 3))
