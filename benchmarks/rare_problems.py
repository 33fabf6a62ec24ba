"""Models at the probabilities that standards ask for, from 1e-4 down to 1e-7.

The probabilities of the planes, of the equal loads and of the products are exact. The others are
from line sampling on 400,000 lines, with a coefficient of variation of 0.5% or less, and of 3% for
the resultant. That of the grid is given in `benchmarks.solvers`.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks import field, solvers
from benchmarks.grey_box import formulas, split
from benchmarks.problems import Case


@dataclass
class ConvexCase(Case):
    """A case whose safe set is convex in these powers of its inputs, where 0 is the logarithm."""

    powers: list | None = None


def _case(margins, distribution, directions, probability, powers):
    """`margins` takes a table of inputs, and gives one margin for each row."""

    def evaluate(inputs):
        return margins(np.array(inputs)).reshape(-1, 1)

    function = ot.PythonFunction(len(directions), 1, func_sample=evaluate)
    return ConvexCase(function, distribution, directions, probability, powers=powers)


def _with_reserve(case, reserve, probability, powers=None):
    """The same model, with so much added to its margin."""
    added = ot.SymbolicFunction("margin", f"margin + {reserve!r}")
    function = ot.ComposedFunction(added, case.function)
    return ConvexCase(function, case.distribution, case.directions, probability, powers=powers)


def truss(reserve, probability, helpful=0, harmful=0):
    """The deflection is a sum of products of powers, which is convex in the logarithms."""
    return _with_reserve(field.truss(), reserve, probability, [helpful] * 4 + [harmful] * 6)


def piping():
    return _with_reserve(field.piping(), 2.4, 8.251e-7)


def plane(size, rate, index, claimed=True):
    """A half space in normal inputs, whose weights fall by the `rate` from one to the next."""
    weights = rate ** np.arange(size)
    weights /= np.linalg.norm(weights)
    powers, probability = [1] * size if claimed else None, stats.norm.sf(index)
    return _case(lambda x: index + x @ weights, ot.Normal(size), [1] * size, probability, powers)


def mechanisms():
    """The three plastic mechanisms of a portal frame. The least of linear margins is concave."""

    def margins(inputs):
        m1, m2, m3, m4, m5, wind, weight = inputs.T
        sway = m1 + m2 + m4 + m5 - 5.0 * wind
        beam = m2 + 2.0 * m3 + m4 - 5.0 * weight
        combined = m1 + 2.0 * m3 + 2.0 * m4 + m5 - 5.0 * (wind + weight)
        return np.min([sway, beam, combined], axis=0)

    loads = [field.lognormal(50.0, 7.5), field.lognormal(65.0, 9.75)]
    law = ot.JointDistribution([field.lognormal(160.0, 16.0)] * 5 + loads)
    return _case(margins, law, [1] * 5 + [-1] * 2, 1.575e-5, [1] * 7)


def slope():
    """Slip circles of 25 depths cross 30 correlated layers of clay. Each margin is linear."""
    size, depths = 30, np.linspace(0.4, 1.0, 25)[:, None]
    # The circles have their centre half a unit above the ground, and the clay is one unit deep.
    sines = (np.linspace(0.0, 1.0, size + 1) + 0.5) / (depths + 0.5)
    arcs = np.diff(np.arcsin(np.minimum(sines, 1.0)))
    weights = (1.3 - 0.3 * depths) * arcs / arcs.sum(axis=1, keepdims=True)
    distances = np.abs(np.subtract.outer(range(size), range(size))) / size
    copula = ot.NormalCopula(ot.CorrelationMatrix(size, np.exp(-2.0 * distances).ravel()))
    law = ot.JointDistribution([ot.LogNormal(0.0, 0.25)] * size, copula)
    ones = [1] * size
    return _case(lambda x: (x @ weights.T).min(axis=1) - 0.44, law, ones, 1.271e-5, ones)


def resultant():
    """A weighted norm of 12 loads must stay under a limit, and a norm is convex."""
    weights = 0.9 ** np.arange(12)
    weights /= weights.sum()
    law = ot.JointDistribution([field.lognormal(1.0, 0.2)] * 12)
    return _case(lambda x: 1.45 - np.sqrt(x**2 @ weights), law, [-1] * 12, 1.13e-7, [1] * 12)


def equal_loads(size, probability):
    """The resultant of equal loads must stay under a limit, and a norm is convex.

    Each load has a Chi distribution, with a coefficient of variation of 0.2. The resultant has a
    Chi distribution too, which makes the probability exact.
    """
    freedom = 12
    limit = stats.chi.isf(probability, freedom * size)
    law = ot.JointDistribution([ot.Chi(freedom)] * size)
    return _case(
        lambda x: limit - np.linalg.norm(x, axis=1), law, [-1] * size, probability, [1] * size
    )


def products(probability=1e-7):
    """A grey box of ten LogNormal factors, whose code takes a product of four and one of three."""
    law = ot.JointDistribution([ot.LogNormal(0.0, 0.12)] * 10)
    law.setDescription([f"x{index}" for index in range(10)])
    # The logarithm of the moment over the three factors of the resistance is normal.
    deviation = 0.12 * math.sqrt(4 + 3 * 1.5**2 + 3)
    capacity = math.exp(deviation * stats.norm.isf(probability))
    return split(
        ConvexCase(None, law, [-1] * 7 + [1] * 3, probability),
        formulas(["load", "span"], moment="load * span^1.5"),
        [1, 1],
        f"{capacity!r} * x7 * x8 * x9 - moment",
        load="x0 * x1 * x2 * x3",
        span="x4 * x5 * x6",
    )


def grid():
    """The power grid, which needs the ``solvers`` extra. No theorem stands behind its powers."""
    case = solvers.grid()
    return ConvexCase(**vars(case), powers=[int(way > 0) for way in case.directions])


PROBLEMS = {
    "truss, 3e-5": partial(truss, 0.02, 3.335e-5),
    "truss, 6e-7": partial(truss, 0.04, 6.126e-7),
    # The same model under a weaker claim.
    "truss, cautious": partial(truss, 0.04, 6.126e-7, helpful=2, harmful=-1),
    "plane10": partial(plane, 10, 0.85, 5.2),
    "plane20": partial(plane, 20, 0.9, 4.75),
    "mechanisms": mechanisms,
    "slope": slope,
    "resultant": resultant,
    "grid": grid,
    # Nothing is claimed of the others beyond their directions.
    "plane6": partial(plane, 6, 0.85, 4.75, claimed=False),
    "piping": piping,
    "products": products,
}
