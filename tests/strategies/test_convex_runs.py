"""Whole runs under a claim of convexity, against closed forms."""

from types import SimpleNamespace

import numpy as np
import openturns as ot
import pytest
from kinds import assert_true, rows
from scipy import stats
from support import assert_covers, assert_covers_with_power, configured, run

import otmrm
from otmrm._proof.pool import Pool
from otmrm._strategies.forecast import Forecast

SIZE = 4
DIAGONAL = np.full(SIZE, SIZE**-0.5)


def model(margin, size=SIZE):
    return ot.PythonFunction(size, 1, func_sample=lambda x: margin(np.array(x))[:, None])


def claimed(margin, budget, powers=(1,) * SIZE, law=None, seed=0):
    size = len(powers)
    algo = otmrm.MonotonicReliabilityAlgorithm(
        model(margin, size), law or ot.Normal(size), [1] * size
    )
    algo.setConvexityPowers(powers)
    return configured(algo, budget, seed=seed)


def shortfall(x):
    """The norm of the negative parts, which is convex."""
    return np.linalg.norm(x.clip(max=0.0), axis=1)


def beyond(radius, size=SIZE):
    """The probability that the `shortfall` of normal inputs exceeds a radius."""
    counts = np.arange(1, size + 1)
    return stats.binom.pmf(counts, size, 0.5) @ stats.chi2.sf(radius**2, counts)


@pytest.mark.slow
def test_blends_leave_far_less_unproved_than_orthants_do():
    algo = claimed(lambda x: 5.0 - shortfall(x), 70, [1] * 5)
    result = run(algo)
    assert_true(result, beyond(5.0, 5))
    assert result.checkBounds(2000).getBinaryQualityMeasure()
    algo.setConvexityPowers(None)
    assert run(algo).getUpperBound() > 3 * result.getUpperBound()


def correlated():
    matrix = ot.CorrelationMatrix(np.full((SIZE, SIZE), 0.3) + 0.7 * np.eye(SIZE))
    law = ot.Normal([0.0] * SIZE, [1.0] * SIZE, matrix)
    return claimed(lambda x: 4.0 + x @ DIAGONAL, 22, law=law), stats.norm.cdf(-4.0 / 1.9**0.5)


def noisy():
    # The noise has a mean of 0 in each of its tiny periods, so it hardly moves the probability.
    algo = claimed(lambda x: 3.5 + x @ DIAGONAL + 0.01 * np.sin(1e4 * x @ DIAGONAL), 40)
    algo.setMonotonicityTolerance(0.021)
    return algo, stats.norm.cdf(-3.5)


def confined():
    # Outside its domain the model is neither monotone nor convex, and all of that part fails.
    algo = claimed(lambda x: np.where(x[:, 0] > 3.7, -1.0, 3.3 - shortfall(x[:, 1:])), 45)
    algo.setMonotonicityDomain(ot.Interval([-9.0] * SIZE, [3.7, 9.0, 9.0, 9.0]))
    return algo, 1.0 - stats.norm.cdf(3.7) * (1.0 - beyond(3.3, 3))


def discrete():
    law = ot.JointDistribution([ot.Normal(), ot.Normal(), ot.Binomial(2, 0.5), ot.Dirac(0.0)])
    truth = np.array([0.25, 0.5, 0.25]) @ stats.norm.cdf(-(3.0 + np.arange(3)) / 2**0.5)
    return claimed(lambda x: 3.0 + x.sum(1), 20, law=law), truth


def pass_or_fail():
    return claimed(lambda x: np.sign(3.5 + x @ DIAGONAL), 45), stats.norm.cdf(-3.5)


def geometric():
    law = ot.JointDistribution([ot.LogNormal(0.0, 0.3)] * SIZE)
    return claimed(lambda x: 3.5 - shortfall(np.log(x) / 0.3), 55, [0] * SIZE, law), beyond(3.5)


@pytest.mark.slow
@pytest.mark.parametrize("case", [correlated, noisy, confined, discrete, pass_or_fail, geometric])
def test_the_bounds_are_true_and_narrow(case):
    algo, truth = case()
    result = run(algo)
    assert_true(result, truth)
    # The curved limit state leaves 2.9 to 3.7 times p unproved, and its orthants 8 to 11 times.
    assert result.getUpperBound() < (5 if case is geometric else 3) * truth


@pytest.mark.slow
def test_inputs_that_are_left_out_are_not_blended():
    # The safe set is not convex in the last two inputs, of which only the better one counts.
    def margin(x):
        return 2.0 + (x[:, 0] + x[:, 1]) / 2**0.5 + x[:, 2:].max(axis=1)

    grid = np.linspace(-8.0, 8.0, 4001)
    truth = stats.norm.pdf(grid) @ stats.norm.cdf(-2.0 - grid) ** 2 * (grid[1] - grid[0])
    assert_true(run(claimed(margin, 50, [1, 1, None, None])), truth)


def two_planes(x):
    """Two independent margins, each of index 2.2."""
    return 2.2 + x.reshape(len(x), 2, -1).sum(axis=2) / (x.shape[1] / 2) ** 0.5


# Models whose safe sets are not convex.
FALSE_CLAIMS = {
    "parallel": lambda x: two_planes(x).max(axis=1),
    "curved": lambda x: np.exp(0.3 * x).sum(axis=1) - 2.4,
}


def is_refuted(margin, seed):
    try:
        claimed(margin, 45, seed=seed).run()
    except otmrm.MonotonicityError as error:
        return "convex" in str(error)
    return False


@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_a_false_claim_is_refuted(name):
    assert is_refuted(FALSE_CLAIMS[name], seed=0)


@pytest.mark.replication
@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_a_false_claim_is_refuted_in_19_runs_of_20(name):
    assert_covers_with_power([is_refuted(FALSE_CLAIMS[name], seed) for seed in range(30)])


@pytest.mark.replication
def test_the_interval_covers_with_a_second_mode_that_no_value_announces():
    def margin(x):
        first, second = two_planes(x).T
        return np.where(second > 0.0, first, np.minimum(first, -50.0))

    truth, ends = 1.0 - stats.norm.cdf(2.2) ** 2, []
    for seed in range(30):
        result = run(claimed(margin, 55, seed=seed))
        assert_true(result, truth)
        ends.append(
            [
                rows(each)[0]
                for each in (result.getBounds(), *map(result.getConfidenceInterval, (0.5, 0.95)))
            ]
        )
    certain, half, usual = np.transpose(ends, (1, 2, 0))
    assert_covers_with_power((usual[0] <= truth) & (truth <= usual[1]))
    assert_covers(half[0] <= truth, 0.75)
    assert_covers(truth <= half[1], 0.75)
    # The intervals come from the audit, and are not merely the certain bounds.
    assert np.mean((half != certain).all(axis=0)) > 0.5


def test_a_forecast_without_deviations_has_no_unit():
    """It decides on which side of a target the calls of a grey box or of a claim are spent."""
    points, none = np.full((3, 2), 0.5), np.zeros(3, dtype=bool)
    view = SimpleNamespace(known_sides=lambda _: (none, none), scores=lambda rows: rows)
    surrogate = SimpleNamespace(mean=lambda _: np.array([-1e-3, 1e-3, 2e-3]))
    forecast = Forecast.of(view, surrogate, Pool(points, np.ones(3), 3, none, none), doubts=False)
    assert forecast.failure(np.zeros(1)).tolist() == [[1.0, 0.0, 0.0]]
