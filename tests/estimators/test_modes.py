"""The estimates and the design point where failure modes meet."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import RISK, assert_calibrated, reliability, run

from benchmarks import problems
from otmrm._estimators.best import reconciled
from otmrm._estimators.volume import Estimate
from otmrm._learning.crease import fit_crease


@pytest.mark.parametrize("rank", range(5))
def test_a_crease_finds_k_out_of_n(rank):
    rng = np.random.default_rng(rank)
    points, others = rng.normal(size=(2, 60, 5))
    offsets, slopes = rng.uniform(-0.3, 0.3, 5), rng.uniform(0.7, 1.4, 5)
    crease = fit_crease(points, np.sort(offsets + slopes * points)[:, rank])
    assert crease(others) == pytest.approx(np.sort(offsets + slopes * others)[:, rank], abs=1e-6)


def test_the_estimate_passes_smoothly_to_that_of_the_sample():
    sampled, values = Estimate(1.0, 0.1**2), np.linspace(1.0, 3.0, 2001)
    found = [reconciled(Estimate(value, 0.01**2), sampled, (0.6, 1.5)) for value in values]
    estimates, deviations = np.array([(each.value, each.variance**0.5) for each in found]).T
    assert np.abs(np.diff(estimates)).max() < 0.03
    assert estimates[:250] == pytest.approx(values[:250], abs=0.003)
    assert (estimates[-1], deviations[-1]) == pytest.approx((1.0, 0.1), rel=0.02)
    assert deviations[:250].max() <= 0.01


@pytest.mark.slow
def test_a_design_point_is_never_proved_safe_and_several_are_announced():
    case = problems.symbolic("3.7 + min(x0, x1, x2, x3, x4, x5)", ot.Normal(6), None)
    for budget in (48, 96):
        result = run(reliability(case, budget, block=4))
        inputs, outputs = np.array(result.getInputSample()), np.array(result.getOutputSample())
        point = np.array(result.getDesignPoint())
        assert not ((inputs <= point).all(axis=1) & (outputs[:, 0] > 0.0)).any()
    assert np.linalg.norm(point) == pytest.approx(3.7, abs=0.1)
    assert "several design points" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "case", [problems.flood(4), problems.parallel(3, 0.1)], ids=["one", "corner"]
)
def test_one_design_point_is_not_called_several(case):
    assert "design points" not in " ".join(str(run(reliability(case, 64, block=8))).split())


@pytest.mark.replication
def test_the_likelihood_of_an_audit_is_as_accurate_as_it_says():
    case, size = problems.flood(4), 16
    results = [run(reliability(case, 96, block=16, seed=seed)) for seed in range(size)]
    errors = np.array([each.getMaximumLikelihoodEstimate() for each in results]) - case.probability
    variance = np.mean([each.getMaximumLikelihoodVariance() for each in results])
    assert_calibrated(np.sqrt(np.mean(errors**2)), variance, size)
    assert abs(errors.mean()) < stats.norm.isf(RISK) * np.sqrt(variance / size)
    assert np.sqrt(variance) < 0.3 * case.probability
