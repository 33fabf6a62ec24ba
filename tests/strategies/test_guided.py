import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import (
    RISK,
    assert_calibrated,
    assert_covers,
    bounds,
    covers,
    holds,
    reliability,
    run,
)

import otmrm
from benchmarks import problems
from benchmarks.coverage import Misled

PLANE = problems.linear(2, 2.0)
BOUNDS = otmrm.GuidedStrategy(focus="bounds")


def through(transform):
    return problems.transformed(PLANE, transform)


def normal(formula, probability, dimension=2):
    return problems.symbolic(formula, ot.Normal(dimension), probability)


TAIL = stats.norm.cdf(-2.0)
HOSTILE = {
    "misleading": (PLANE, Misled()),
    "cliff": (normal("if(x1 < -2, min(x0 + 2, -3), x0 + 2)", 1 - (1 - TAIL) ** 2), None),
    "pass/fail": (problems.pass_fail(PLANE), None),
    "min": (problems.series(2, 0.01), None),
    "max": (problems.parallel(2, 0.1), None),
    "plateaus": (through(lambda y: np.ceil(4 * y)), None),
    "infinite": (through(lambda y: np.where(y > 0.5, np.inf, np.where(y > 0, y, -np.inf))), None),
    "tiny": (through(lambda y: 1e-12 * y), None),
    "huge": (through(lambda y: 1e12 * y), None),
    "idle input": (normal("(x0 + x1) / sqrt(2) + 2", TAIL, 3), None),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_the_guarantees_hold_whatever_the_surrogate_makes_of_the_model(name):
    case, strategy = HOSTILE[name]
    result = run(reliability(case, 40, strategy, block=8))
    assert holds(result, case.probability)
    assert covers(result, case.probability, 1 - RISK)


@pytest.mark.slow
def test_the_interval_narrows_and_covers_under_a_misleading_surrogate():
    result = run(reliability(PLANE, 480, Misled("bounds"), block=48))
    assert covers(result, PLANE.probability, 1 - RISK)
    assert not covers(result, result.getUpperBound(), 0.5)


@pytest.mark.replication
def test_the_stated_deviation_matches_the_scatter_and_beats_uniform_draws():
    case = problems.flood(4)
    results = [run(reliability(case, 48, block=8, seed=seed)) for seed in range(16)]
    error = np.mean([(r.getProbabilityEstimate() - case.probability) ** 2 for r in results]) ** 0.5
    assert_calibrated(error, np.mean([r.getVarianceEstimate() for r in results]), len(results))
    uniform = run(reliability(case, 48, otmrm.UniformStrategy()))
    assert error < uniform.getStandardDeviation() / 5
    assert max(np.diff(bounds(result)) for result in results) < np.diff(bounds(uniform)) / 2


@pytest.mark.replication
def test_each_estimate_is_within_its_stated_deviations_after_a_grid():
    grid = ot.Box([7, 7], ot.Interval([-3.0] * 2, [3.0] * 2)).generate()
    rows = []
    for seed in range(12):
        algo = reliability(PLANE, 48, block=12, seed=seed)
        algo.setInitialSample(grid, PLANE.function(grid))
        result = run(algo)
        rows.append(
            [
                (result.getProbabilityEstimate(), result.getVarianceEstimate()),
                (result.getMaximumLikelihoodEstimate(), result.getMaximumLikelihoodVariance()),
                (result.getUnbiasedEstimate(), result.getUnbiasedVariance()),
            ]
        )
    for estimates, variances in np.transpose(rows, (1, 2, 0)):
        squares = (estimates - PLANE.probability) ** 2
        assert_covers(squares <= 4.0 * variances, stats.chi2.cdf(4.0, 1))
        assert_calibrated(squares.mean() ** 0.5, variances.mean(), len(rows))


def test_the_likelihood_estimate_comes_from_the_uniform_picks():
    result = run(reliability(PLANE, 100, BOUNDS, block=4))
    assert result.getProbabilityEstimate() == result.getUnbiasedEstimate()
    assert holds(result, result.getMaximumLikelihoodEstimate())
    assert result.getMaximumLikelihoodVariance() > 10 * result.getUnbiasedVariance()


def test_without_the_audit_a_pass_fail_code_is_treated_as_by_the_uniform_strategy():
    case = problems.pass_fail(PLANE)
    guided, uniform = (run(reliability(case, 50, s)) for s in (BOUNDS, otmrm.UniformStrategy()))
    assert guided.getProbabilityEstimate() == uniform.getMaximumLikelihoodEstimate()


@pytest.mark.parametrize(
    "case",
    [problems.linear(10, 5.0), problems.two_planes(8, 4.0), problems.linear(20, 3.0)],
    ids=["10", "two modes", "20"],
)
@pytest.mark.slow
def test_with_many_inputs_the_estimate_is_good_and_the_bounds_are_called_uninformative(
    case, small_cap
):
    result = run(reliability(case, 160, block=16))
    assert holds(result, case.probability)
    assert result.getCoefficientOfVariation() < 0.1
    assert (
        abs(result.getProbabilityEstimate() - case.probability) < 5 * result.getStandardDeviation()
    )
    assert "uninformative" in str(result)


@pytest.mark.slow
def test_a_target_is_proved_sooner_than_by_narrowing_both_bounds():
    case = problems.flood(4)
    algo = reliability(case, 200)
    algo.setTargetProbability(4 * case.probability)
    calls = run(algo).getCallsNumber()
    assert run(reliability(case, calls)).getUpperBound() > 4 * case.probability
