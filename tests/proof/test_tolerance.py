"""Bounds and intervals for models whose reversals stay within a tolerance."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from support import RISK, assert_covers, bounds, configured, covers, digest, ends, holds, run

import otmrm
from otmrm._measure.measure import Measure
from otmrm._proof.orthants import Orthants
from otmrm._proof.sweep import sweep_bounds

NOISE = 0.4
STRATEGIES = [None, otmrm.UniformStrategy(), otmrm.GuidedStrategy("bounds")]


def noisy(seed, dimension=2, offset=2.0):
    """A standard normal margin plus an offset, and a uniform noise whose span is `NOISE`."""
    rng = np.random.default_rng(seed)
    return ot.PythonFunction(
        dimension, 1, lambda x: [offset + sum(x) / dimension**0.5 + NOISE * (rng.random() - 0.5)]
    )


def under(t):
    return integrate.quad(lambda u: stats.norm.cdf(t - 2.0 + NOISE * u), -0.5, 0.5)[0]


def tolerant(function, budget, *args, law=None, level=None, tolerance=NOISE, **kwargs):
    size = function.getInputDimension()
    arguments = function, law or ot.Normal(size), [1] * size
    if level is None:
        algo = otmrm.MonotonicReliabilityAlgorithm(*arguments)
    else:
        algo = otmrm.MonotonicQuantileAlgorithm(*arguments, level)
    algo.setMonotonicityTolerance(tolerance)
    return configured(algo, budget, *args, **kwargs)


@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([0.0, 0.05, 1.0]))
def test_the_enclosure_and_the_sweep_hold_any_function_within_the_tolerance(seed, size, tolerance):
    rng = np.random.default_rng(seed)
    # The function is constant on each cell of a grid, so that volumes are counts.
    cells = np.indices((6,) * size).reshape(size, -1).T
    values = cells @ rng.random(size) / 6 + tolerance * rng.integers(2, size=len(cells)) * 0.999
    rows = rng.integers(len(cells), size=12)
    calls = Orthants.of(cells[rows] / 6, (cells[rows] + 1) / 6, values[rows], tolerance)
    least, most = calls.enclose((cells + 0.5) / 6)
    assert ((least <= values) & (values <= most)).all()
    assert (most - least)[rows].max() <= 2.0 * tolerance + 1e-12
    steps, lower, upper = sweep_bounds(calls, 10**5, Measure(size))
    for step, low, high in zip(steps, lower[1:], upper[1:], strict=True):
        assert (low, high) == pytest.approx(((most <= step).mean(), (least <= step).mean()))


@pytest.mark.slow_if(lambda strategy, dimension: dimension == 1 and strategy is not STRATEGIES[1])
@pytest.mark.parametrize("strategy", STRATEGIES, ids=repr)
@pytest.mark.parametrize("dimension", [1, 2])
def test_the_statements_hold_for_a_noisy_code(strategy, dimension):
    result = run(tolerant(noisy(0, dimension), 72, strategy, block=4))
    # No call can tell this model from one that is higher, or lower, by half of the noise.
    assert holds(result, stats.norm.cdf(-2.0 - NOISE / 2))
    assert holds(result, stats.norm.cdf(-2.0 + NOISE / 2))
    assert result.getUpperBound() < 5 * under(0.0)
    assert covers(result, under(0.0), 1 - RISK)
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    assert ends(result.computeBounds()) == pytest.approx(bounds(result))
    low, high = ends(result.computeBounds(threshold=0.3))
    assert low <= under(0.3) <= high


@pytest.mark.slow_if(lambda strategy: strategy is None)
@pytest.mark.parametrize("level", [0.02, 0.98])
@pytest.mark.parametrize("strategy", STRATEGIES[:2], ids=repr)
def test_a_quantile_of_a_noisy_code(strategy, level):
    truth = optimize.brentq(lambda t: under(t) - level, -5.0, 9.0)
    result = run(tolerant(noisy(1), 60, strategy, level=level, block=6))
    assert result.getLowerBound() <= truth - NOISE / 2 + 0.02
    assert result.getUpperBound() >= truth + NOISE / 2 - 0.02
    assert covers(result, truth, 1 - RISK)
    assert "it moves each bound that far" in str(result)


def test_a_dip_that_no_call_meets_is_within_the_bounds():
    function = ot.SymbolicFunction(["x"], ["2 + x - 0.3 * (x > -1.75 and x < -1.7)"])
    truth = stats.norm.cdf(-2.0) + stats.norm.cdf(-1.7) - stats.norm.cdf(-1.75)
    assert holds(run(tolerant(function, 30, tolerance=0.3)), truth)


def test_an_expectation_allows_for_the_tolerance():
    function = ot.SymbolicFunction(["x"], ["0.9 * x + 0.1 * (abs(64 * x - rint(64 * x)) > 1e-6)"])
    algo = otmrm.MonotonicExpectationAlgorithm(function, ot.Uniform(0, 1), [1], ot.Interval(0, 1))
    algo.setMethod("Trapezoid")
    algo.setMonotonicityTolerance(0.1)
    result = run(configured(algo, 63))
    assert holds(result, 0.55)
    assert 0.09 < abs(result.getExpectationEstimate() - 0.55) <= result.getWorstCaseError()


@pytest.mark.replication
def test_the_interval_covers_a_noisy_code():
    results = [
        run(tolerant(noisy(seed), 60, STRATEGIES[1], block=10, seed=seed)) for seed in range(150)
    ]
    assert all(holds(result, under(0.0)) for result in results)
    for level in (0.5, 0.95):
        assert_covers([covers(result, under(0.0), level) for result in results], level)


def test_one_noisy_value_does_not_answer_later_draws_at_its_point():
    law = ot.JointDistribution([ot.Bernoulli(0.5)] * 2)
    # The model fails half of the times at (0, 0), and nowhere else.
    result = run(tolerant(noisy(0, offset=0.0), 60, STRATEGIES[1], law=law))
    assert result.getCallsNumber() <= 4
    assert covers(result, 0.125, 0.5)


@pytest.mark.slow
def test_raising_the_tolerance_keeps_the_calls_and_voids_the_bets(tmp_path):
    function = ot.SymbolicFunction(["a", "b"], ["2 + (a + b) / sqrt(2)"])

    def journaled(budget, tolerance):
        algo = tolerant(function, budget, tolerance=tolerance, block=4)
        algo.setJournalFile(tmp_path / "run.jsonl")
        return algo

    algo = journaled(48, 0.0)
    before = run(algo)
    algo.setMonotonicityTolerance(0.1)
    after = algo.getResult()
    assert after.getInputSample() == before.getInputSample()
    assert after.getLowerBound() < stats.norm.cdf(-2.1) < before.getLowerBound()
    assert ends(after.getConfidenceInterval()) == bounds(after)
    assert digest(journaled(48, 0.1).getResult()) == digest(after)
    assert digest(journaled(48, 0.0).getResult()) == digest(before)

    algo.setMaximumCallsNumber(88)
    algo.resume()
    longer = algo.getResult()
    assert np.diff(ends(longer.getConfidenceInterval())) < np.diff(bounds(longer))
    assert digest(journaled(88, 0.1).getResult()) == digest(longer)
    assert digest(pickle.loads(pickle.dumps(algo)).getResult()) == digest(longer)
    lines = map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines())
    assert {line.get("tolerance") for line in lines if "points" in line} == {None, 0.1}


@pytest.mark.parametrize("change", ["tolerance", "domain"])
def test_calls_in_flight_outlive_a_change_of_what_is_claimed(change):
    function = ot.PythonFunction(2, 1, lambda x: [2.0 + sum(x) / 2**0.5])
    algo = tolerant(function, 24, STRATEGIES[1], tolerance=0.0, block=3)
    algo.setAsynchronous(True)
    with ThreadPoolExecutor(3) as pool:
        algo.setExecutor(pool)
        algo.run()
    if change == "tolerance":
        algo.setMonotonicityTolerance(0.1)
    else:
        algo.setMonotonicityDomain(ot.Interval([-9.0] * 2, [9.0] * 2))
    assert algo.getResult().getCallsNumber() == 24
    assert holds(algo.getResult(), stats.norm.cdf(-2.0))


def test_the_summary_gives_the_cost_of_the_tolerance():
    function = ot.SymbolicFunction(["a", "b"], ["2 + (a + b) / sqrt(2)"])
    result = run(tolerant(function, 60, tolerance=0.1, block=4))
    share = float(str(result).partition("makes about ")[2].partition("%")[0]) / 100
    band = stats.norm.cdf(-1.9) - stats.norm.cdf(-2.1)
    assert share == pytest.approx(band / np.diff(bounds(result))[0], abs=0.03)


def test_a_result_stored_without_the_allowance_claims_nothing():
    result = run(tolerant(noisy(0), 12, STRATEGIES[1]))
    state = result.__getstate__()
    del state["findings"]["outdated"]
    old = type(result).__new__(type(result))
    old.__setstate__({**state, "version": 2})
    assert "to sign                   nothing" in str(old)
    assert "to sign                   p <=" in str(result)
