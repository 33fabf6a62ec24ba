"""Slow codes inside formulas. Each margin is normal, or a simple function of normal ones."""

from dataclasses import replace
from functools import partial

import numpy as np
import openturns as ot
from scipy import integrate, stats

import otmrm
from benchmarks.soak.cases import OPERATORS, Case, family, joint, rarity


def _function(rng, inputs, **outputs):
    """A symbolic function, written as one formula for each output or as one text with ``:=``."""
    if rng.random() < 0.5:
        text = "; ".join(f"{name} := {formula}" for name, formula in outputs.items())
        return ot.SymbolicFunction(inputs, list(outputs), text)
    function = ot.SymbolicFunction(inputs, list(outputs.values()))
    function.setOutputDescription(list(outputs))
    return function


def _sum(weights, names):
    terms = zip(map(float, weights), names, strict=True)
    return " + ".join(f"({weight!r}) * {name}" for weight, name in terms)


def _case(rng, parts, margin, distribution, directions, split):
    """As `compared`, for the margin of a code, its directions and `before`."""
    operator, side, closed = OPERATORS[rng.integers(4)]
    sign, (code, code_directions, before) = -1 if side else 1, parts

    def oriented(t, closed):
        return split(-t, not closed)[::-1] if side else split(t, closed)

    names = [f"x{index}" for index in range(len(directions))]
    arguments, tune = [*names, *code.getOutputDescription()], None
    if rng.random() < 0.5:
        after = _function(rng, arguments, y=f"({sign}) * ({margin})")
    else:
        shifted = _function(rng, [*arguments, "shift"], y=f"({sign}) * ({margin}) + shift")
        after = ot.ParametricFunction(shifted, [len(arguments)], [rng.normal()])
        tune = partial(after.setParameter, [0.0])
    model = otmrm.GreyBoxFunction(code, code_directions, after, before)
    output = ot.CompositeRandomVector(model, ot.RandomVector(distribution))
    event = ot.ThresholdEvent(output, operator(), 0.0)
    probability = oriented(0.0, closed)[side]
    signs = [sign * int(each) for each in directions]
    return Case(event, signs, probability, oriented, grey=True, tune=tune)


@family
def grey_box(rng):
    """Each input enters the formula, one of the code's inputs, or both, perhaps in opposite ways.

    The first two may be dependent, and the last is discrete.
    """
    size, count = int(rng.integers(2, 6)), int(rng.integers(1, 3))
    names, signs = [f"x{index}" for index in range(size + 1)], rng.choice([-1, 1], size + 1)
    weights = signs * np.append(rng.dirichlet(np.ones(size)) ** 0.5, 0.3)
    coded = rng.choice([0.0, 1.0, 1.0, 0.5, 1.3], size + 1)
    groups = rng.permutation(np.arange(size + 1) % count)
    loads = {
        f"z{j}": f"exp(-({_sum(weights * coded * (groups == j), names)}) / 4)" for j in range(count)
    }
    code = _function(rng, list(loads), h=" * ".join(f"{name}^2" for name in loads))

    correlation, covariance = rng.choice([0.0, 0.0, -0.5, 0.6]), np.eye(size)
    covariance[0, 1] = covariance[1, 0] = correlation
    laws = [ot.Normal()] * size + [ot.Binomial(2, 0.3)]
    distribution = joint(laws)
    if correlation:
        matrix = ot.CorrelationMatrix(size + 1)
        matrix[0, 1] = correlation
        distribution = type(distribution)(laws, ot.NormalCopula(matrix))
    deviation = np.sqrt(weights[:-1] @ covariance @ weights[:-1])
    index, atoms = float(deviation * stats.norm.isf(rarity(rng))), np.arange(3)

    def split(t, closed):
        scores, masses = (
            (t - index - weights[-1] * atoms) / deviation,
            stats.binom.pmf(atoms, 2, 0.3),
        )
        return masses @ stats.norm.cdf(scores), masses @ stats.norm.sf(scores)

    margin = f"{index!r} + {_sum(weights * (1.0 - coded), names)} - 2 * log(h)"
    parts = code, [1] * count, _function(rng, names, **loads)
    return _case(rng, parts, margin, distribution, signs, split)


@family
def grey_box_of_two_outputs(rng):
    """Two independent modes. Each output ignores an input, and gives it any direction."""
    indices = stats.norm.isf(rarity(rng)) + rng.uniform(0.0, 0.7, 2)
    code = _function(rng, ["x0", "x1"], stress="exp(0.8 * x0)", clearance="0.6 * x1")
    directions = {
        "stress": [1, int(rng.choice([-1, 1]))],
        "clearance": [int(rng.choice([-1, 1])), 1],
    }
    first, second = indices.tolist()
    margin = f"min({first!r} + 0.6 * x2 - log(stress), {second!r} + clearance - 0.8 * x3)"

    def split(t, closed):
        safe = stats.norm.logsf(t - indices).sum()
        return -np.expm1(safe), np.exp(safe)

    return _case(rng, (code, directions, None), margin, ot.Normal(4), [-1, 1, 1, -1], split)


@family
def grey_box_that_diverges(rng):
    """Beyond some load the code gives an infinite output, at which most margins overflow."""
    index = float(stats.norm.isf(rarity(rng)))
    limit = index + rng.uniform(-1.0, 1.5)
    code = ot.PythonFunction(1, 1, lambda x: [np.exp(x[0]) if x[0] < limit else np.inf])
    code.setDescription(["x0", "u"])
    # Each margin has the sign of `capacity - u`, and decreases with u.
    capacity = f"exp(({index!r} + 0.6 * x1) / 0.8)"
    margins = [
        "c - u",
        "log(c) - log(u)",
        "c / u - 1",
        "(c - u) / (c + u)",
        "c / sqrt(c^2 + u^2) - u / sqrt(c^2 + u^2)",
    ]
    margin = margins[rng.integers(len(margins))].replace("c", f"({capacity})")

    def split(t, closed):
        def failing(load):
            return stats.norm.pdf(load) * stats.norm.cdf((0.8 * load - index) / 0.6)

        before = integrate.quad(failing, -12.0, limit, epsabs=0.0, epsrel=1e-12, limit=200)[0]
        under = before + stats.norm.sf(limit)
        return under, 1.0 - under

    case = _case(rng, (code, [1], None), margin, ot.Normal(2), [-1, 1], split)
    # The law of the margin is known at 0 only.
    return replace(case, split=None)
