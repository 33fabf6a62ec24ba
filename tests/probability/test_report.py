"""What a report wants beside the probability, against closed forms."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import openturns.viewer as otv
import pytest
from scipy import linalg, stats
from support import Counted, configured, ends, reliability, run

import otmrm
from benchmarks import problems

PHI = stats.norm.cdf
WAY, BETA, SPREAD = np.array([0.8, 0.48, -0.36]), 3.0, 0.3
# A product of powers of LogNormal inputs, which is a plane in the standard space.
PRODUCT = problems.symbolic(
    f"x0^0.8 * x1^0.48 / x2^0.36 - exp(-{BETA * SPREAD})",
    ot.JointDistribution([ot.LogNormal(0.0, SPREAD)] * 3),
    PHI(-BETA),
    [1, 1, -1],
)
MEAN_POINT = np.exp(SPREAD**2 / 2) * PHI(-BETA - SPREAD * WAY) / PHI(-BETA)


@pytest.fixture(scope="module")
def result():
    return pickle.loads(pickle.dumps(run(reliability(PRODUCT, 96, block=8))))


def test_the_index_is_the_image_of_the_probability(result):
    assert result.getReliabilityIndex() == pytest.approx(BETA, abs=0.01)
    for indices, probabilities in [
        (result.getReliabilityIndexBounds(), result.getBounds()),
        (result.getReliabilityIndexConfidenceInterval(0.9), result.getConfidenceInterval(0.9)),
    ]:
        assert PHI(-np.array(ends(indices))) == pytest.approx(ends(probabilities)[::-1])
    unknown = run(reliability(PRODUCT, 0)).getReliabilityIndexBounds()
    assert ends(unknown) == (-np.inf, np.inf)


def test_the_mean_point_the_factors_and_the_design_point(result):
    assert list(result.getMeanPointInEventDomain()) == pytest.approx(MEAN_POINT, rel=0.01)
    squares = np.log(MEAN_POINT) ** 2
    assert list(result.getImportanceFactors()) == pytest.approx(squares / squares.sum(), abs=0.01)
    assert list(result.getImportanceFactors().getDescription()) == ["x0", "x1", "x2"]
    assert np.log(result.getDesignPoint()) / SPREAD == pytest.approx(-BETA * WAY, abs=0.05)
    otv.View(result.drawImportanceFactors()).getFigure().canvas.draw()
    plt.close("all")


def test_the_estimate_under_another_law_or_threshold(result):
    moved = ot.JointDistribution([ot.LogNormal(SPREAD / 2, SPREAD), *[ot.LogNormal(0, SPREAD)] * 2])
    limit = np.exp(-BETA * SPREAD)
    for law, threshold, truth in [
        (moved, None, PHI(-BETA - 0.4)),
        (None, 0.03, PHI(np.log(limit + 0.03) / SPREAD)),
    ]:
        found = result.computeProbabilityEstimate(law, threshold)
        assert found == pytest.approx(truth, rel=0.03)
        assert result.computeBounds(law, threshold).contains([found])
    assert result.computeProbabilityEstimate() == result.getProbabilityEstimate()


def test_a_law_far_from_the_calls_is_refused(result):
    logs = [12 * SPREAD, -20 * SPREAD, 0.0]
    with pytest.raises(ValueError, match="no support"):
        result.computeProbabilityEstimate(
            ot.JointDistribution([ot.LogNormal(m, SPREAD) for m in logs])
        )


def test_a_pass_fail_code_is_read_by_a_classifier_with_no_call():
    model = Counted(
        problems.pass_fail(problems.symbolic("0.8 * x0 + 0.6 * x1 + 2.5", ot.Normal(2), None))
    )
    found = run(reliability(model, 64, block=4))
    assert list(found.getImportanceFactors()) == pytest.approx([0.64, 0.36], abs=0.05)
    assert list(found.getDesignPoint()) == pytest.approx([-2.0, -1.5], abs=0.3)
    assert len(model.points) == 64


def normal(correlation):
    size = len(correlation)
    return ot.Normal([0.0] * size, [1.0] * size, ot.CorrelationMatrix(np.array(correlation)))


def report_of(formula, law, directions=None, budget=24):
    found = run(reliability(problems.symbolic(formula, law, None, directions), budget, block=8))
    return np.array(found.getImportanceFactors()), np.array(found.getDesignPoint())


def test_correlated_normal_inputs_have_the_factors_of_the_symmetric_root():
    correlation = np.array([[1.0, -0.5, 0.0], [-0.5, 1.0, 0.0], [0.0, 0.0, 1.0]])
    slopes = np.array([2.0, -1.0, 1.0])
    factors, point = report_of("2 * x0 - x1 + x2 + 8", normal(correlation), [1, -1, 1], 40)
    # Given failure, the mean is a multiple of R a. Decorrelated, it is one of sqrt(R) a.
    variance = slopes @ correlation @ slopes
    assert factors == pytest.approx((linalg.sqrtm(correlation) @ slopes) ** 2 / variance, abs=0.01)
    assert factors.sum() == pytest.approx(1.0)
    assert point == pytest.approx(-8.0 * correlation @ slopes / variance, abs=0.05)


@pytest.mark.slow
def test_a_skewed_twin_takes_no_share_from_an_independent_input():
    """Decorrelation must not magnify the small score by which skew moves the mean point."""
    correlation = np.array([[1.0, 0.99, 0.0], [0.99, 1.0, 0.0], [0.0, 0.0, 1.0]])
    laws = [ot.Normal(), ot.LogNormal(0.0, 0.3), ot.Normal()]
    law = ot.JointDistribution(laws, normal(correlation).getCopula())
    unskewed = (linalg.sqrtm(correlation) @ [1.0, 0.0, 1.0]) ** 2 / 2.0
    assert report_of("x0 + x2 + 4", law, budget=32)[0] == pytest.approx(unskewed, abs=0.03)


HALF = ot.CorrelationMatrix(2, [1.0, 0.5, 0.5, 1.0])
# Its copula is read from it, since OpenTURNS 1.20 has no StudentCopula.
STUDENT = ot.Student(4.0, [0.0] * 2, [1.0] * 2, HALF)


@pytest.mark.slow_if(lambda copula: isinstance(copula, ot.ClaytonCopula))
@pytest.mark.parametrize(
    ("copula", "second"),
    [
        pytest.param(STUDENT.getCopula(), ot.Gumbel(), marks=pytest.mark.slow),
        (ot.ClaytonCopula(2.0), ot.Normal()),
        (ot.NormalCopula(HALF), ot.Poisson(1.0)),
    ],
    ids=["Student", "Clayton", "discrete"],
)
def test_the_order_of_dependent_inputs_plays_no_part(copula, second):
    laws = [ot.Normal(), second]
    direct = report_of("5 - x0 - 0.6 * x1", ot.JointDistribution(laws, copula), [-1, -1])
    swapped = report_of("5 - x1 - 0.6 * x0", ot.JointDistribution(laws[::-1], copula), [-1, -1])
    for one, other in zip(direct, swapped, strict=True):
        assert one == pytest.approx(other[::-1], abs=0.01)


@pytest.mark.slow
def test_under_a_student_copula_the_design_point_is_that_of_form():
    # On a plane, the point of the least Mahalanobis radius is a multiple of R a.
    point = report_of("x0 + 0.5 * x1 + 7", STUDENT)[1]
    assert point == pytest.approx(-7.0 * np.array([1.25, 1.0]) / 1.75, abs=0.05)


@pytest.mark.slow
def test_the_exchangeable_inputs_of_a_grey_box_have_equal_factors():
    code = ot.SymbolicFunction(["load"], ["2 * load"])
    before = ot.SymbolicFunction(["a", "b"], ["a + b"])
    before.setOutputDescription(["load"])
    after = ot.SymbolicFunction(["a", "b", "y0"], ["10 - y0"])
    model = otmrm.GreyBoxFunction(code, [1], after, before)
    algo = otmrm.MonotonicReliabilityAlgorithm(model, normal([[1.0, 0.8], [0.8, 1.0]]), [-1, -1])
    found = run(configured(algo, 16, block=4))
    assert list(found.getImportanceFactors()) == pytest.approx([0.5, 0.5], abs=0.01)
    assert list(found.getDesignPoint()) == pytest.approx([2.5, 2.5], abs=0.05)


def test_constants_atoms_and_turning_points():
    law = ot.JointDistribution([ot.Normal(), ot.Dirac(3.0), ot.Bernoulli(0.3), ot.Normal()])
    formula = "x0 + x1 + 1 - x2 - max(x3, -0.3 * x3)"
    case = problems.symbolic(formula, law, None, [1, 1, -1, otmrm.Peak(0)])
    found = run(reliability(case, 80, block=8))
    assert list(found.getDesignPoint()) == pytest.approx([-1.5, 3.0, 1.0, 1.5], abs=0.1)
    assert found.getImportanceFactors()[1] == 0.0
    other = ot.JointDistribution([ot.Normal(), ot.Dirac(3.5), ot.Bernoulli(0.3), ot.Normal()])
    with pytest.raises(ValueError, match="'x1' values that the run never tried"):
        found.computeProbabilityEstimate(other)


@pytest.mark.parametrize(("formula", "budget"), [("x0 + x1 + 3", 2), ("1", 30)])
def test_without_a_surrogate_nothing_is_made_up(formula, budget):
    found = run(reliability(problems.symbolic(formula, ot.Normal(2), None), budget))
    with pytest.raises(ValueError, match="surrogate"):
        found.getImportanceFactors()


def test_a_law_that_leaves_the_support_of_the_run():
    def case(shift):
        law = ot.JointDistribution([ot.Normal(), ot.Uniform(-1.0 - shift, 1.0 - shift)])
        truth = PHI(shift - 3.0 - np.linspace(-0.9995, 0.9995, 2000)).mean()
        return problems.symbolic("x0 + x1 + 3", law, truth)

    found, moved = run(reliability(case(0.0), 64, block=8)), case(0.29)
    assert found.computeProbabilityEstimate(moved.distribution) == pytest.approx(
        moved.probability, rel=0.05
    )
