import numpy as np
import openturns as ot
import pytest
from openturns.usecases import cantilever_beam
from scipy import stats
from support import assert_unbiased, configured, holds, quantile, reliability, run

import otmrm
from benchmarks import problems

UNIFORM = otmrm.UniformStrategy()
COPULAS = [ot.ClaytonCopula(2.0), ot.GumbelCopula(1.8), ot.FrankCopula(4.0)]


def normal_case(correlation, signs, beta=2.5):
    """A signed sum of correlated normals, in closed form."""
    law = ot.Normal([0.0] * len(signs), ot.CovarianceMatrix(correlation))
    shift = beta * float(np.sqrt(np.array(signs) @ correlation @ signs))
    formula = " + ".join(f"({sign}) * x{index}" for index, sign in enumerate(signs))
    return problems.symbolic(f"{formula} + {shift!r}", law, stats.norm.cdf(-beta), signs)


def corner_case(copula, signs, t):
    """Both inputs are within t of their failing ends: a rectangle of the copula."""
    gaps = [f"x{i}" if sign > 0 else f"1 - x{i}" for i, sign in enumerate(signs)]
    box = ot.Interval([0 if s > 0 else 1 - t for s in signs], [t if s > 0 else 1 for s in signs])
    formula = f"max({', '.join(gaps)}) - {t}"
    return problems.symbolic(formula, copula, copula.computeProbability(box), signs)


def assert_solved(result, truth, ratio):
    assert holds(result, truth)
    assert result.getUpperBound() < ratio * result.getLowerBound()


@pytest.mark.parametrize(
    ("correlation", "signs"),
    [
        ([[1, 0.6], [0.6, 1]], [1, 1]),
        ([[1, -0.6], [-0.6, 1]], [1, -1]),
        # The Cholesky factor has a negative entry unless the first input comes later.
        ([[1, 0.6, 0.6], [0.6, 1, 0], [0.6, 0, 1]], [-1, -1, -1]),
    ],
)
def test_normal_copulas(correlation, signs):
    case = normal_case(correlation, signs)
    result = run(reliability(case, 80, block=4))
    assert_solved(result, case.probability, 10.0)
    assert (
        abs(result.getProbabilityEstimate() - case.probability) < 5 * result.getStandardDeviation()
    )
    assert holds(run(quantile(case, 40, UNIFORM)), 0.0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("copula", COPULAS, ids=str)
def test_archimedean_copulas_in_either_tail(copula, sign):
    case = corner_case(copula, [sign, sign], 0.01)
    assert_solved(run(reliability(case, 120, UNIFORM)), case.probability, 1.5)


def test_a_negative_frank_copula_between_opposite_directions():
    case = corner_case(ot.FrankCopula(-4.0), [1, -1], 0.05)
    assert_solved(run(reliability(case, 120, UNIFORM)), case.probability, 1.5)


def test_the_upper_tail_of_a_copula_is_accurate_far_out():
    theta, t = 1.8, 1e-13
    law = ot.JointDistribution([ot.Exponential()] * 2, ot.GumbelCopula(theta))
    case = problems.symbolic(
        f"{-np.log(t).item()!r} - min(x0, x1)", law, t * (2 - 2 ** (1 / theta)), [-1, -1]
    )
    assert_solved(run(reliability(case, 150, UNIFORM)), case.probability, 1.5)


@pytest.mark.parametrize("strategy", [UNIFORM, otmrm.GuidedStrategy()], ids=repr)
def test_signs_implied_in_physical_space_do_not_bias_the_estimate(strategy):
    case = normal_case([[1, 0.8], [0.8, 1]], [1, 1])
    results = [run(reliability(case, 24, strategy, block=8, seed=seed)) for seed in range(40)]
    assert_unbiased([result.getUnbiasedEstimate() for result in results], case.probability)


@pytest.mark.parametrize("by_copula", [True, False])
def test_independent_blocks(by_copula):
    first, second = COPULAS[0], ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))
    law = ot.BlockIndependentDistribution([first, second])
    if by_copula:
        law = ot.JointDistribution(
            [ot.Uniform(0, 1)] * 4, ot.BlockIndependentCopula([first, second])
        )
    truth = first.computeCDF([0.3] * 2) * second.computeCDF([0.3] * 2)
    case = problems.symbolic("max(x0, x1, x2, x3) - 0.3", law, truth)
    assert_solved(run(reliability(case, 120, block=8)), truth, 4.0)


def test_the_cantilever_beam_runs_as_it_is():
    beam = cantilever_beam.CantileverBeam()
    output = ot.CompositeRandomVector(beam.model, ot.RandomVector(beam.distribution))
    event = ot.ThresholdEvent(output, ot.Greater(), 0.25)
    algo = otmrm.MonotonicReliabilityAlgorithm(event, {"E": -1, "F": 1, "L": 1, "I": -1})
    result = run(configured(algo, 120, block=4))
    # Given the other inputs, the probability is a tail of the force's law.
    E, _, L, inertia = np.array(beam.distribution.getSample(50_000)).T
    forces = ot.Sample((0.25 * 3 * E * inertia / L**3)[:, None])
    tails = np.array(beam.distribution.getMarginal(1).computeComplementaryCDF(forces))
    assert_solved(result, tails.mean(), 50.0)
    deviation = np.hypot(result.getStandardDeviation(), stats.sem(tails, axis=None))
    assert abs(result.getProbabilityEstimate() - tails.mean()) < 5 * deviation


def joint(copula, first=None):
    marginals = [first or ot.Normal()] + [ot.Normal()] * (copula.getDimension() - 1)
    return ot.JointDistribution(marginals, copula)


CYCLE = [[1, 0.4, 0, 0.4], [0.4, 1, 0.4, 0], [0, 0.4, 1, 0.4], [0.4, 0, 0.4, 1]]


@pytest.mark.parametrize(
    ("law", "signs", "reason"),
    [
        (
            joint(ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))),
            [1, -1],
            "correlation of 0.5",
        ),
        (joint(ot.NormalCopula(ot.CorrelationMatrix(CYCLE))), [1] * 4, "Cholesky"),
        (joint(ot.ClaytonCopula(2.0)), [1, -1], "equal direction"),
        (joint(ot.ClaytonCopula(-0.5)), [1, 1], "positive dependence"),
        (joint(ot.FrankCopula(-3.0)), [1, 1], "moves away"),
        (joint(ot.PlackettCopula(3.0)), [1, 1], "not a PlackettCopula"),
        (joint(ot.ClaytonCopula(2.0), ot.Poisson(3.0)), [1, 1], "not continuous"),
    ],
)
def test_other_dependence_is_refused_with_the_inputs_and_the_reason(law, signs, reason):
    with pytest.raises(ValueError, match=f"'x0'.*{reason}"):
        reliability(problems.symbolic("x0", law, None, signs), 10)
