"""What a report wants beside the probability, against closed forms."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import openturns.viewer as otv
import pytest
from scipy import stats
from support import Counted, ends, reliability, run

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


def test_dependent_inputs_have_the_factors_of_the_standard_space():
    law = ot.Normal([0.0] * 2, [1.0] * 2, ot.CorrelationMatrix(2, [1, -0.5, -0.5, 1]))
    found = run(reliability(problems.symbolic("x0 + x1 + 3", law, None), 40, block=8))
    assert list(found.getImportanceFactors()) == pytest.approx([0.25, 0.75], abs=0.02)
    assert list(found.getDesignPoint()) == pytest.approx([-1.5, -1.5], abs=0.05)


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
