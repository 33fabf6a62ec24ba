import numpy as np
import pytest
from scipy import stats
from support import assert_calibrated, assert_covers

from otmrm._estimators.volume import Estimate, likelihood_estimate, weighted_estimate
from otmrm._proof.audit import LOWER, UPPER
from otmrm._proof.draws import Draw, Draws
from otmrm._proof.term_bets import probability_bound


def probability_interval(draws, lower, upper, level):
    risk = (1 - level) / 2
    return [probability_bound(draws, (lower, upper), side, risk) for side in (LOWER, UPPER)]


def uniform_draws(frames, failed):
    draws = [Draw.uniform(a, b - a, 1.0) for a, b in frames]
    return Draws.gather(draws, np.where(failed, -1.0, 1.0))


@pytest.mark.parametrize("unit", [1.0, 1e-15])
def test_between_fixed_bounds_the_likelihood_is_binomial(unit):
    draws = uniform_draws([(0.2 * unit, 0.6 * unit)] * 40, np.arange(40) < 10)
    found = likelihood_estimate(draws, 0.2 * unit, 0.6 * unit)
    assert found.value / unit == pytest.approx(0.3)
    assert found.variance / unit**2 == pytest.approx(0.4**2 * 0.25 * 0.75 / 40)


def test_the_likelihood_estimate_is_the_maximum_on_a_grid():
    a, b = np.linspace(0.0, 0.25, 30), np.linspace(1.0, 0.4, 30)
    failed = np.arange(30) % 3 == 0
    grid = np.linspace(0.2501, 0.3999, 20_000)[:, None]
    likelihood = np.log(np.where(failed, grid - a, b - grid)).sum(axis=1)
    found = likelihood_estimate(uniform_draws(zip(a, b, strict=True), failed), 0.25, 0.4)
    assert found.value == pytest.approx(grid[likelihood.argmax(), 0], abs=1e-5)


@pytest.mark.parametrize(("failed", "bound"), [(False, 0.0), (True, 0.5)])
def test_equal_signs_give_a_bound_and_a_positive_unsettled_variance(failed, bound):
    draws = uniform_draws([(0.0, 0.5)] * 50, [failed] * 50)
    for found in (likelihood_estimate(draws, 0.0, 0.5), weighted_estimate(draws)):
        assert found.value == pytest.approx(bound)
        assert found.variance > 0.0
        assert not found.settled


def guided_terms(rng, weights):
    """Terms of mean 0.5, whose guesses are nearly always right and whose pools are noisy."""
    chances = rng.choice([0.02, 0.98], len(weights))
    draws = [
        Draw((0.5 + rng.normal(0.0, 0.002),), 0.05, 0.0, 0.0, weight, guess=(chance,))
        for weight, chance in zip(weights, chances, strict=True)
    ]
    return Draws.gather(draws, np.where(rng.random(len(weights)) < chances, -1.0, 1.0))


@pytest.mark.parametrize("referred", [False, True])
def test_a_term_with_most_of_the_weight_does_not_hide_its_own_error(referred):
    rng, found = np.random.default_rng(0), []
    for _ in range(1000):
        reference = Estimate(rng.normal(0.5, 5e-4), 5e-4**2) if referred else None
        found.append(weighted_estimate(guided_terms(rng, [0.1, 1, 8, 92]), reference=reference))
    errors, variances = np.array([(each.value - 0.5, each.variance) for each in found]).T
    assert_covers(errors**2 <= 9.0 * variances, stats.chi2.cdf(9.0, 1))
    if referred:
        assert_calibrated(np.mean(errors**2) ** 0.5, variances.mean(), len(found), factor=1.0)


@pytest.mark.replication
def test_the_interval_covers_when_stopped_as_soon_as_it_misses():
    rng, hits = np.random.default_rng(0), []
    for _ in range(150):
        draws = uniform_draws([(0.0, 1.0)] * 120, rng.random(120) < 0.2)
        intervals = [probability_interval(draws[:n], 0.0, 1.0, 0.8) for n in range(10, 121, 10)]
        hits.append(all(lower <= 0.2 <= upper for lower, upper in intervals))
    assert_covers(hits, 0.8)


def test_the_interval_is_under_twice_as_wide_as_clopper_pearson():
    draws = uniform_draws([(0.0, 1.0)] * 200, np.arange(200) % 4 == 0)
    lower, upper = probability_interval(draws, 0.0, 1.0, 0.95)
    exact = stats.binomtest(50, 200).proportion_ci()
    assert 1.0 < (upper - lower) / (exact.high - exact.low) < 2.0


def test_calls_without_a_value_count_as_either_sign():
    draws = [Draw.uniform(0.0, 1.0, 1.0)] * 200
    values = np.where(np.arange(200) % 2, np.nan, 1.0)
    lower, upper = probability_interval(Draws.gather(draws, values), 0.0, 1.0, 0.95)
    assert lower == 0.0
    assert 0.5 < upper < 0.7
