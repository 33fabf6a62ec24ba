"""The bets on draws allow for the error of the masses that their terms use."""

from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import assert_covers, bounds, configured, covers, ends, run

import otmrm
from otmrm._proof.audit import LOWER, UPPER
from otmrm._proof.draws import Draw, Draws
from otmrm._proof.term_bets import probability_bound


@pytest.mark.parametrize("error", [-1.0, 1.0])
def test_terms_whose_masses_are_as_wrong_as_their_bounds_allow(error):
    # The failed mass is 0.1 and the undecided one 0.05, half of which fails.
    failed, size = 0.1 + 0.005 * error, 0.05 + 0.01 * error
    masses = failed, failed - 0.005, failed + 0.005, size, size - 0.01, size + 0.01
    plain = Draw.uniform(failed, size, 1.0)
    rng, side, hits = np.random.default_rng(0), LOWER if error > 0 else UPPER, []
    for _ in range(40):
        values = rng.normal(size=300)
        both = (Draws.gather([d] * 300, values) for d in (replace(plain, masses=masses), plain))
        found = np.array([probability_bound(draws, (0.08, 0.18), side, 0.2) for draws in both])
        hits.append(error * (0.125 - found) >= 0.0)
        assert abs(found[0] - 0.125) < 0.01
    allowing, ignoring = np.transpose(hits)
    assert_covers(allowing, 0.8)
    assert not ignoring.any()


def student_run(seed, budget, block):
    matrix = ot.CorrelationMatrix(3, [1, 0.5, 0.3, 0.5, 1, 0.4, 0.3, 0.4, 1])
    weights = np.array([1, 1e-4, 1e-4])
    function = ot.SymbolicFunction(["a", "b", "c"], ["5 + a + 1e-4 * (b + c)"])
    law = ot.Student(4, [0] * 3, [1] * 3, matrix)
    algo = otmrm.MonotonicReliabilityAlgorithm(function, law, [1, 1, 1])
    result = run(configured(algo, budget, otmrm.UniformStrategy(), block=block, seed=seed))
    return result, stats.t.cdf(-5 / np.sqrt(weights @ np.array(matrix) @ weights), 4)


@pytest.mark.slow
def test_many_draws_do_not_make_the_interval_sharper_than_the_masses():
    for seed in range(2):
        result, truth = student_run(seed, 3000, 500)
        assert covers(result, truth, 1 - 1e-6)
        error = result.getProbabilityEstimate() - truth
        assert abs(error) < 4.5 * result.getStandardDeviation()


@pytest.mark.slow
def test_stored_draws_that_do_not_know_their_masses_are_not_bet_on():
    result, _ = student_run(0, 1000, 1000)
    state = result.__getstate__()
    del state["findings"]["draws"]["masses"]
    old = type(result).__new__(type(result))
    old.__setstate__({**state, "version": 2})
    assert ends(old.getConfidenceInterval()) == bounds(old) == bounds(result)
    assert ends(result.getConfidenceInterval(0.5)) != bounds(result)
