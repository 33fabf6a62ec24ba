import copy
import pickle
import shutil
from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import DATA, RISK, Counted, assert_unbiased, bounds, configured, holds, run

import otmrm
from benchmarks import problems
from otmrm._estimators import quadrature

METHODS = ["TwoStage", "Stratified", "ControlVariate", "Trapezoid", "MonteCarlo"]
UNIT = ot.Uniform(0.0, 1.0)
RESPONSE = problems.symbolic("3 + 2 * exp(-x0)", ot.Gamma(2.0, 1.0 + 2.0**0.5), None, [-1])


def expectation(case, budget, method=None, span=(0.0, 1.0), **settings):
    algo = otmrm.MonotonicExpectationAlgorithm(
        case.function, case.distribution, case.directions, ot.Interval(*span)
    )
    if method:
        algo.setMethod(method)
    return configured(algo, budget, **settings)


@pytest.mark.replication
@pytest.mark.parametrize(
    ("method", "jump", "worst"),
    [
        ("MonteCarlo", 0.5, 1 / (4 * 5)),
        ("ControlVariate", 0.3, 1 / (12 * 5)),
        ("Stratified", 0.5, 1 / (4 * 5**2)),
        ("Trapezoid", 0.5 + 1e-12, 1 / (4 * 6**2)),
    ],
)
def test_step_functions_attain_the_published_worst_cases(method, jump, worst):
    case = problems.symbolic(f"x0 >= {jump!r}", UNIT, None)
    results = [run(expectation(case, 5, method, block=5, seed=seed)) for seed in range(300)]
    squares = [(result.getExpectationEstimate() - (1 - jump)) ** 2 for result in results]
    assert results[0].getWorstCaseError() ** 2 == pytest.approx(worst)
    assert abs(np.mean(squares) - worst) <= stats.norm.isf(RISK / 2) * stats.sem(squares) + 1e-11


@pytest.mark.replication
@pytest.mark.parametrize("method", METHODS)
def test_each_method_bounds_a_decreasing_response_within_its_worst_case(method):
    results = [run(expectation(RESPONSE, 18, method, (3, 5), block=6, seed=s)) for s in range(60)]
    estimates = np.array([result.getExpectationEstimate() for result in results])
    assert all(holds(result, 4.0) and result.getCallsNumber() == 18 for result in results)
    assert np.sqrt(np.mean((estimates - 4.0) ** 2)) <= results[0].getWorstCaseError()
    if method != "Trapezoid":
        assert_unbiased(estimates, 4.0)


def test_two_stages_are_the_default_and_of_order_three_halves():
    case = problems.symbolic("(x0^3 + (x0 > 0.37)) / 2", UNIT, None)
    small, large = (run(expectation(case, size, block=30)) for size in (60, 960))
    assert np.log(large.getWorstCaseError() / small.getWorstCaseError()) / np.log(
        16
    ) == pytest.approx(-1.5, abs=0.05)
    assert abs(large.getExpectationEstimate() - 0.44) < 4 * large.getWorstCaseError() < 1 / 960


def test_several_inputs_use_a_latin_hypercube():
    case = problems.symbolic("x0 * (1 - x1)", ot.JointDistribution([UNIT] * 2), None, [1, -1])
    results = [run(expectation(case, 43, block=43, seed=seed)) for seed in range(30)]
    assert all(0.1 < r.getLowerBound() <= 0.25 <= r.getUpperBound() < 0.45 for r in results)
    assert_unbiased([result.getExpectationEstimate() for result in results], 0.25)
    strata = np.sort(np.floor(40 * np.array(results[0].getInputSample())[3:]), axis=0)
    assert (np.arange(40) == strata.T).all()
    with pytest.raises(ValueError, match="single input"):
        expectation(case, 10, "TwoStage")


def test_a_discrete_input_is_called_once_an_atom():
    result = run(expectation(problems.symbolic("x0 / 3", ot.Binomial(3, 0.4), None), 100))
    assert (result.getCallsNumber(), result.getStopReason()) == (4, "exhausted")
    assert bounds(result) == pytest.approx((0.4, 0.4))


@pytest.mark.parametrize(
    ("case", "error", "cause"),
    [
        (
            problems.symbolic("2 * x0", UNIT, None),
            otmrm.ModelEvaluationError,
            "outside outputRange",
        ),
        (problems.symbolic("1 - x0", UNIT, None), otmrm.MonotonicityError, "'x0'"),
        (
            problems.symbolic("x0 * (1 - x1 / 99)", ot.JointDistribution([UNIT] * 2), None),
            otmrm.MonotonicityError,
            "'x1'",
        ),
    ],
)
def test_a_value_outside_the_range_or_against_the_direction_is_an_error(case, error, cause):
    algo = expectation(case, 50)
    with pytest.raises(error, match=cause):
        algo.run()
    assert bounds(algo.getResult()) == (-np.inf, np.inf)


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="outputRange"):
        expectation(RESPONSE, 10, span=(5.0, 3.0))
    with pytest.raises(ValueError, match="method must be"):
        expectation(RESPONSE, 10, "Simpson")
    algo = expectation(RESPONSE, 10, span=(3, 5))
    with pytest.raises(NotImplementedError):
        algo.setMaximumCoefficientOfVariation(0.1)
    algo.run()
    algo.setMaximumOuterSampling(20)
    with pytest.raises(ValueError, match="fix the points"):
        algo.resume()


def test_it_shares_the_journal_the_policies_and_pickling(tmp_path):
    whole = run(expectation(RESPONSE, 30, span=(3, 5)))
    model = Counted(RESPONSE)
    algo = expectation(model, 30, span=(3, 5))
    algo.setJournalFile(tmp_path / "study.jsonl")
    algo.setStopCallback(lambda: len(model.points) == 12)
    assert run(algo).getCallsNumber() == 12
    partial = algo.getResult()
    assert abs(partial.getExpectationEstimate() - 4.0) <= partial.getWorstCaseError()
    assert str(run(copy.deepcopy(algo))) == str(pickle.loads(pickle.dumps(whole)))
    assert len(model.points) == 30

    algo = expectation(
        Counted(RESPONSE, lambda n, _: np.nan if n % 7 == 2 else None), 30, span=(3, 5)
    )
    algo.setFailedEvaluationPolicy("skip")
    assert holds(run(algo), 4.0)
    assert "skipped" in str(algo.getResult())


def test_a_call_spent_on_a_retry_costs_little_accuracy():
    case = problems.symbolic("x0^2", UNIT, None)
    algo = expectation(Counted(case, lambda number, _: np.nan if number == 50 else None), 200)
    with pytest.raises(otmrm.ModelEvaluationError):
        algo.run()
    algo.resume()
    result = algo.getResult()
    assert abs(result.getExpectationEstimate() - 1 / 3) < result.getWorstCaseError()
    assert result.getWorstCaseError() < 1.1 * run(expectation(case, 200)).getWorstCaseError()


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("TwoStage", [0.7552046598, 0.7484266001, 0.3864509554, 0.1361188246]),
        ("Stratified", [0.8733986044, 0.7391231213, 0.442355198, 0.189537503]),
        ("ControlVariate", [0.020818639, 0.9937064005, 0.5458038216, 0.5444752983]),
        ("Trapezoid", [0.8, 0.6, 0.4, 0.2]),
        ("MonteCarlo", [0.020818639, 0.9937064005, 0.5458038216, 0.5444752983]),
    ],
)
def test_the_points_of_a_seed_are_the_same_under_any_library(method, expected):
    """The values are those that otmrm 0.3.0 gave with SciPy 1.17 and NumPy 2.4."""
    result = run(expectation(problems.symbolic("x0", UNIT, None), 4, method, seed=1))
    assert np.ravel(result.getInputSample()) == pytest.approx(expected, abs=1e-9)


def continued(path, case, budget, method, calls=None):
    """Go on with a journal for so many calls, or to its end. Return the result and the calls."""
    model = Counted(case)
    algo = expectation(model, budget, method, block=2)
    algo.setJournalFile(path)
    if calls:
        algo.setStopCallback(lambda: len(model.points) >= calls)
    return run(algo), len(model.points)


def assert_error_is_justified(result, undisturbed):
    """The stated error covers the bounds, or the undisturbed run's error and the gap to it."""
    estimate = result.getExpectationEstimate()
    certain = max(abs(estimate - bound) for bound in bounds(result))
    gap = abs(estimate - undisturbed.getExpectationEstimate())
    assert result.getWorstCaseError() >= min(certain, undisturbed.getWorstCaseError() + gap) - 1e-12


def test_a_run_begun_by_0_3_0_under_scipy_1_10_completes_its_strata(tmp_path):
    path = shutil.copy(DATA / "scipy-1.10-expectation-v3.jsonl", tmp_path)
    result, calls = continued(path, problems.symbolic("x0 > 0.5", UNIT, None), 12, "Stratified")
    assert sorted((12 * np.ravel(result.getInputSample())).astype(int)) == list(range(12))
    assert result.getExpectationEstimate() == pytest.approx(0.5)
    assert result.getWorstCaseError() == pytest.approx(0.5 / 12)
    assert calls == 6


@pytest.mark.parametrize(
    "case",
    [
        problems.symbolic("x0 / 9", ot.Binomial(9, 0.4), None),
        problems.symbolic("x0 * x1", ot.JointDistribution([UNIT] * 2), None),
        problems.symbolic("x0 * x1", ot.JointDistribution([UNIT] * 2, ot.ClaytonCopula(2.0)), None),
    ],
)
def test_either_hypercube_of_scipy_is_recognised_and_finished(tmp_path, monkeypatch, case):
    older = quadrature.random_streams
    with monkeypatch.context() as patch:
        patch.setattr(quadrature, "random_streams", lambda *arguments: older(*arguments)[1:])
        whole = run(expectation(case, 20, "Stratified", block=2))
        continued(tmp_path / "study.jsonl", case, 20, "Stratified", calls=6)
    result = continued(tmp_path / "study.jsonl", case, 20, "Stratified")[0]
    assert np.array(result.getInputSample()) == pytest.approx(np.array(whole.getInputSample()))
    assert result.getExpectationEstimate() == pytest.approx(whole.getExpectationEstimate())
    assert result.getWorstCaseError() == whole.getWorstCaseError()


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"Trapezoid"}))
def test_recorded_points_of_another_rule_do_not_break_the_stated_error(
    tmp_path, monkeypatch, method
):
    case, path = problems.symbolic("x0 > 0.6", UNIT, None), tmp_path / "study.jsonl"

    class Lopsided(np.random.RandomState):
        def random_sample(self, size):
            return 0.1 * super().random_sample(size)

        def permutation(self, size):
            return np.arange(size)

    with monkeypatch.context() as patch:
        patch.setattr(quadrature, "random_streams", lambda *_: [Lopsided(0)])
        continued(path, case, 24, method, calls=14)
    result, calls = continued(path, case, 24, method)
    assert (calls, result.getCallsNumber()) == (10, 24)
    assert holds(result, 0.4)
    assert_error_is_justified(result, run(expectation(case, 24, method)))


def test_another_map_onto_dependent_inputs_doubles_the_stated_variance(tmp_path, monkeypatch):
    law = ot.JointDistribution([UNIT] * 2, ot.ClaytonCopula(2.0))
    case, path = problems.symbolic("x0 * x1", law, None), tmp_path / "study.jsonl"
    under = quadrature.Rule.under
    with monkeypatch.context() as patch:
        patch.setattr(
            quadrature.Rule,
            "under",
            lambda rule, measure: under(replace(rule, points=1.0 - rule.points), measure),
        )
        continued(path, case, 14, "Stratified", calls=8)
    result, _ = continued(path, case, 14, "Stratified")
    values = np.ravel(result.getOutputSample())[3:]
    assert result.getExpectationEstimate() == pytest.approx(values.mean())
    assert result.getWorstCaseError() ** 2 == pytest.approx(2 * 0.25 / 10)


@pytest.mark.parametrize("dimension", [1, 2])
def test_halves_of_two_hypercubes_state_an_error_that_holds(tmp_path, monkeypatch, dimension):
    """Version 0.3.0 left such journals when it was resumed under another SciPy."""
    case = problems.symbolic("x0 > 0.5", ot.JointDistribution([UNIT] * dimension), None)
    path, streams = tmp_path / "study.jsonl", quadrature.random_streams
    for index, calls in (1, 14), (0, None):
        with monkeypatch.context() as patch:
            patch.setattr(quadrature, "random_streams", lambda *a, k=index: [streams(*a)[k]])
            continued(path, case, 40, "Stratified", calls)
    result, calls = continued(path, case, 40, "Stratified")
    assert calls == 0
    if dimension == 1:
        assert_error_is_justified(result, run(expectation(case, 40, "Stratified")))
    else:
        assert result.getWorstCaseError() == pytest.approx(0.5 / 37**0.5)


def test_a_journal_with_the_default_budget_for_each_worker_opens_with_the_same_script(tmp_path):
    response = ot.SymbolicFunction(["x"], ["x"])
    older, again = (
        otmrm.MonotonicExpectationAlgorithm(response, ot.Uniform(0, 1), [1], ot.Interval(0, 1))
        for _ in range(2)
    )
    older.setBlockSize(2)
    again.setWorkersNumber(2)
    for algo in older, again:
        algo.setJournalFile(tmp_path / "mean.jsonl")
    older.run()
    assert again.getResult().getCallsNumber() == again.getMaximumCallsNumber() == 400
