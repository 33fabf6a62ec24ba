"""Slow codes inside formulas. Each margin is normal, or a simple function of normal ones."""

import numpy as np
import openturns as ot
from scipy import stats

import otmrm
from benchmarks.soak.cases import OPERATORS, Case, family, joint, rarity


def _function(inputs, **outputs):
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
    after = _function([*names, *code.getOutputDescription()], y=f"({sign}) * ({margin})")
    model = otmrm.GreyBoxFunction(code, code_directions, after, before)
    output = ot.CompositeRandomVector(model, ot.RandomVector(distribution))
    event = ot.ThresholdEvent(output, operator(), 0.0)
    probability = oriented(0.0, closed)[side]
    return Case(event, [sign * int(each) for each in directions], probability, oriented, grey=True)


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
    code = _function(list(loads), h=" * ".join(f"{name}^2" for name in loads))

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
    parts = code, [1] * count, _function(names, **loads)
    return _case(rng, parts, margin, distribution, signs, split)


@family
def grey_box_of_two_outputs(rng):
    """Two independent modes. Each output ignores an input, and gives it any direction."""
    indices = stats.norm.isf(rarity(rng)) + rng.uniform(0.0, 0.7, 2)
    code = _function(["x0", "x1"], stress="exp(0.8 * x0)", clearance="0.6 * x1")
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
