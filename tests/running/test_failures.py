"""Models that raise, return NaN or are interrupted."""

import contextlib
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import (
    Counted,
    assert_covers_with_power,
    bounds,
    configured,
    covers,
    digest,
    ends,
    estimate,
    holds,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks import problems
from otmrm._proof.audit import LOWER

CASE = problems.linear(2, 2.0)
MAKERS = pytest.mark.parametrize("make", [reliability, quantile])
UNIFORM = otmrm.UniformStrategy()


def crash():
    raise OSError("Interruption in the licence server")


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.slow_if(lambda make: make is quantile)
@MAKERS
@pytest.mark.parametrize("fault", [crash, lambda: np.nan], ids=["exception", "NaN"])
def test_a_failed_call_stops_the_run_and_is_retried_on_resume(make, fault):
    model = Counted(CASE, lambda number, _: fault() if number == 12 else None)
    algo = make(model, 21)
    with pytest.raises(otmrm.ModelEvaluationError) as caught:
        algo.run()
    assert tuple(caught.value.point) == model.points[-1]
    result = algo.getResult()
    assert (result.getStopReason(), result.getCallsNumber()) == ("error", 12)
    assert result.getFailedEvaluationsSample() == caught.value.points
    assert bounds(result) == bounds(run(make(CASE, 11)))
    algo.resume()
    assert len(model.points) == 21
    assert digest(algo.getResult())[:4] == digest(run(make(CASE, 20)))[:4]


@MAKERS
def test_the_good_values_of_a_block_with_a_nan_are_used(make):
    model = Counted(CASE, lambda number, _: np.nan if number == 42 else None)
    algo = make(model, 56, otmrm.UniformStrategy(), block=8)
    with pytest.raises(otmrm.ModelEvaluationError, match="NaN"):
        algo.run()
    result = algo.getResult()
    assert result.getInputSample().getSize() == 47
    assert bounds(result) == pytest.approx(
        [*result.computeBounds().getLowerBound(), *result.computeBounds().getUpperBound()]
    )


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, otmrm.GuidedStrategy))
@MAKERS
@pytest.mark.parametrize("strategy", [otmrm.GuidedStrategy(), otmrm.UniformStrategy()], ids=repr)
def test_skipped_points_stay_undecided(make, strategy):
    model = Counted(CASE, lambda _, x: np.nan if x[0] > 2.2 else None)
    algo = make(model, 80, strategy)
    algo.setFailedEvaluationPolicy("skip")
    result = run(algo)
    truth = CASE.probability if make is reliability else 0.0
    failures = sum(point[0] > 2.2 for point in model.points)
    assert holds(result, truth)
    assert covers(result, truth, 1 - 1e-4)
    assert np.isfinite(estimate(result))
    assert (
        0
        < failures
        == result.getFailedEvaluationsNumber()
        == 80 - result.getInputSample().getSize()
    )
    assert len(set(model.points)) == 80
    assert "may be biased" in " ".join(str(result).split())


def test_after_a_block_is_lost_whole_the_points_go_one_at_a_time():
    model = Counted(CASE, lambda _, x: crash() if x[1] < -0.5 else None)
    algo = reliability(model, 64, otmrm.UniformStrategy(), block=8)
    algo.setFailedEvaluationPolicy("skip")
    with pytest.warns(RuntimeWarning, match="one point at a time") as warned:
        result = run(algo)
    assert len(warned) == 1
    assert sum(model.blocks) == result.getCallsNumber() == 64
    assert model.blocks[-10:] == [1] * 10


@MAKERS
@pytest.mark.skipif(ot.__version__.startswith("1.24"), reason="it loses which exception was raised")
def test_an_interrupted_run_resumes_as_if_nothing_happened(make):
    algo = make(Counted(CASE, lambda number, _: interrupt() if number == 12 else None), 20)
    algo.setFailedEvaluationPolicy("skip")
    with pytest.raises(KeyboardInterrupt):
        algo.run()
    assert (algo.getResult().getStopReason(), algo.getResult().getCallsNumber()) == (
        "interrupted",
        11,
    )
    algo.resume()
    assert digest(algo.getResult()) == digest(run(make(CASE, 20)))


def test_an_interruption_in_the_middle_of_an_update_corrupts_nothing(monkeypatch):
    from otmrm._proof.boxes import Boxes

    replace, seen = Boxes._replace, []

    def interrupted(self, *arguments):
        replace(self, *arguments)
        seen.append(None)
        if len(seen) == 9:
            interrupt()

    algo = reliability(CASE, 20)
    monkeypatch.setattr(Boxes, "_replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        algo.run()
    algo.resume()
    assert digest(algo.getResult()) == digest(run(reliability(CASE, 20)))


def test_blocks_come_back_after_a_passing_failure():
    model = Counted(CASE, lambda number, _: crash() if number == 52 else None)
    algo = reliability(model, 80, otmrm.UniformStrategy(), block=8)
    with pytest.raises(otmrm.ModelEvaluationError, match="block of 8 points"):
        algo.run()
    algo.resume()
    assert model.blocks[-11:] == [8, *[1] * 8, 8, 8]


@pytest.mark.parametrize("fault", [crash, lambda: np.nan], ids=["exception", "NaN"])
def test_a_model_that_is_undefined_on_the_far_safe_side_does_not_stop_the_run(fault):
    far = [point for point in run(reliability(CASE, 12)).getInputSample() if point[0] < -2.0]
    model = Counted(CASE, lambda _, x: fault() if ot.Point(x) in far else None)
    result = run(reliability(model, 64, otmrm.UniformStrategy(), block=8))
    assert result.getFailedEvaluationsNumber() >= len(far) > 0
    assert (result.getStopReason(), model.blocks[-1]) == ("budget", 8)
    assert "has not moved" in " ".join(str(result).split())


def under(policy, algo, journal=None):
    algo.setFailedEvaluationPolicy(policy)
    algo.setJournalFile(journal)
    return algo


def words(item):
    return " ".join(str(item).split())


def diverging(margin=0.0, spurious=0.0):
    """No value where the margin is under that one, nor at a share of all points."""

    def fault(_, x):
        return (
            np.nan if CASE.function(x)[0] <= margin or abs(1e6 * x[0]) % 1 > 1 - spurious else None
        )

    return Counted(CASE, fault)


def expectation(case, budget):
    function = ot.ComposedFunction(ot.SymbolicFunction(["y"], ["tanh(y)"]), case.function)
    span = ot.Interval(-1.0, 1.0)
    algo = otmrm.MonotonicExpectationAlgorithm(function, case.distribution, case.directions, span)
    return configured(algo, budget)


def test_the_error_names_the_policies_and_a_complex_output():
    function = ot.PythonFunction(2, 1, lambda x: [4 + x[0] ** 1.3 - x[1]])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal([2, 0], [1, 1]), [1, -1])
    with pytest.raises(otmrm.ModelEvaluationError, match=r'complex.*"stop".*"failure".*"skip"'):
        algo.run()
    assert "complex number" in str(algo.getResult())


@MAKERS
def test_a_divergence_counts_as_a_failure(make):
    model = diverging()
    algo = under("failure", make(model, 128, UNIFORM, block=4))
    result, truth = run(algo), CASE.probability if make is reliability else 0.0
    assert holds(result, truth)
    assert covers(result, truth, 1 - 1e-4)
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    assert np.isfinite(result.getOutputSample()).all()
    assert result.getFailedEvaluationsNumber() == 128 - result.getInputSample().getSize() > 5
    assert ends(result.computeBounds()) == pytest.approx(bounds(result))
    alone = make(CASE, 0)
    alone.setInitialSample(result.getInputSample(), result.getOutputSample())
    side, way = (0, 1) if make is reliability else (1, -1)
    assert way * bounds(result)[side] > way * bounds(run(alone))[side]
    assert f"The {('lower', 'upper')[side]} bound, the" in words(result)
    assert "it returned NaN" in words(result)


def test_presumed_failures_survive_a_pickle():
    function = ot.SymbolicFunction(["a", "b"], ["sqrt(3 - a - b)"])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(2), [-1, -1])
    result = run(under("failure", configured(algo, 24, UNIFORM)))
    assert 0.0 < result.getLowerBound() < stats.norm.sf(3 / 2**0.5) < result.getUpperBound()
    assert digest(pickle.loads(pickle.dumps(algo)).getResult()) == digest(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_the_side_of_failure_follows_the_event_and_the_level():
    function = ot.PythonFunction(1, 1, lambda x: [x[0] if x[0] < 2.0 else np.nan])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal()))
    over = otmrm.MonotonicReliabilityAlgorithm(ot.ThresholdEvent(output, ot.Greater(), 3.0), [1])
    result = run(under("failure", configured(over, 30, UNIFORM)))
    assert bounds(result) == pytest.approx([stats.norm.sf(2.0)] * 2, rel=0.01)
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    high = otmrm.MonotonicQuantileAlgorithm(output, [1], 0.9)
    result = run(under("failure", configured(high, 30, UNIFORM)))
    assert bounds(result) == pytest.approx([stats.norm.ppf(0.9)] * 2, rel=0.01)


def test_failure_is_refused_where_no_side_fails():
    for algo, name in (
        (expectation(CASE, 9), "expectation"),
        (quantile(CASE, 9, level=0.5), "median"),
    ):
        with pytest.raises(ValueError, match=f'"failure" has no meaning for an? {name}'):
            algo.setFailedEvaluationPolicy("failure")
        assert algo.getFailedEvaluationPolicy() == "stop"


@pytest.mark.parametrize(
    ("make", "safe_first"), [(reliability, True), (reliability, False), (quantile, True)]
)
def test_a_divergence_above_a_safe_call_is_no_failure(make, safe_first, tmp_path):
    def study(budget):
        return under("failure", make(CASE, budget, UNIFORM, block=4), tmp_path / "study")

    def tell_what_lies_under(point):
        lower = np.array([point]) - 1e-3 * np.array(CASE.directions)
        with pytest.warns(UserWarning, match="existing"):
            study(40).tell(lower, CASE.function(lower))

    truth = CASE.probability if make is reliability else 0.0
    run(study(24))
    asked = np.array(study(28).ask())
    values = np.array(CASE.function(asked))
    row = values.argmax()
    assert values[row] > 0.1
    values[row] = np.nan
    if safe_first:
        tell_what_lies_under(asked[row])
    study(28).tell(asked, values)
    result = run(study(32))
    if not safe_first:
        assert result._found.presumed == 1
        tell_what_lies_under(asked[row])
    result = run(study(40))
    assert holds(result, truth)
    assert covers(result, truth, 1 - 1e-4)
    assert "1 calls without a value do not count" in words(result)
    alone = make(CASE, 0)
    alone.setInitialSample(result.getInputSample(), result.getOutputSample())
    assert bounds(result) == pytest.approx(bounds(run(alone)))


@pytest.mark.replication
@MAKERS
@pytest.mark.parametrize(
    ("strategy", "seeds"), [(UNIFORM, 40), (otmrm.GuidedStrategy(), 27)], ids=repr
)
def test_the_side_of_danger_holds_although_divergences_are_spurious(make, strategy, seeds):
    hits = []
    for seed in range(seeds):
        model = diverging(-0.5, spurious=0.15)
        result = run(under("failure", make(model, 48, strategy, block=4, seed=seed)))
        (lower, upper), (low, high) = bounds(result), ends(result.getConfidenceInterval())
        assert lower <= low <= high <= upper
        if make is reliability:
            assert upper >= CASE.probability
            hits.append(result.getConfidenceUpperBound() >= CASE.probability)
        else:
            assert lower <= 0.0
            hits.append(result.getConfidenceLowerBound() <= 0.0)
    assert_covers_with_power(hits)


@MAKERS
def test_the_policy_can_change_between_two_starts(make, tmp_path):
    # The model gives up a little on the safe side, so that a presumed failure shows.
    def start(policy, budget):
        return run(under(policy, make(diverging(0.6), budget, UNIFORM), tmp_path / "study"))

    truth = CASE.probability if make is reliability else 0.0
    assert holds(start("skip", 14), truth)
    presuming = start("failure", 40)
    assert not holds(presuming, truth)
    skipping = start("skip", 44)
    assert holds(skipping, truth)
    assert covers(skipping, truth, 1 - 1e-4)
    assert skipping.getCallsNumber() == 44
    assert not holds(start("failure", 44), truth)


@pytest.mark.slow_if(lambda last_good: last_good == 0)
@pytest.mark.parametrize(
    ("make", "policy"),
    [(reliability, "skip"), (reliability, "failure"), (quantile, "failure"), (expectation, "skip")],
)
@pytest.mark.parametrize("last_good", [0, 16])
def test_a_model_that_is_down_stops_the_run_and_leaves_no_trace(make, policy, last_good, tmp_path):
    def study(case, journal):
        algo = under(policy, make(case, 44), journal)
        if make is not expectation:
            algo.setStrategy(UNIFORM)
        return algo

    model = Counted(CASE, lambda number, _: np.nan if number > last_good else None)
    algo = study(model, tmp_path / "study")
    with pytest.raises(otmrm.ModelEvaluationError, match=r"(?i)down.*NaN") as caught:
        algo.run()
    assert last_good or "setMonotonicityDomain" not in str(caught.value)
    assert len(model.points) == algo.getResult().getCallsNumber() == (36 if last_good else 5)
    assert "nan" in str(algo.getResult()).lower()
    assert not algo.getResult()._found.presumed
    mended, clean = run(study(Counted(CASE), tmp_path / "study")), run(study(Counted(CASE), None))
    assert mended.getInputSample() == clean.getInputSample()
    assert str(mended) == str(clean)


@pytest.mark.parametrize("way", ["blocks", "asynchronous", "by hand"])
def test_a_model_that_is_down_is_noticed_however_it_is_called(way):
    down = [True]
    model = Counted(CASE, lambda *_: np.nan if down and len(model.points) > 16 else None)
    algo = under("failure", reliability(model, 60, UNIFORM, block=4))
    algo.setAsynchronous(way == "asynchronous")

    def go():
        while way == "by hand" and len(asked := algo.ask()):
            algo.tell(asked, model.function(asked))
        with ThreadPoolExecutor(1) as pool:
            algo.setExecutor(pool)
            algo.resume()

    with pytest.raises(otmrm.ModelEvaluationError, match="down"):
        go()
    assert len(model.points) <= 16 + 20 + 2 * 4
    down.clear()
    go()
    assert algo.getResult().getInputSample().getSize() == 60
    assert holds(algo.getResult(), CASE.probability)


@pytest.mark.parametrize("block", [1, 8])
@pytest.mark.parametrize("index", [-0.1, -4.0])
def test_a_solver_that_diverges_at_the_median_is_not_down(index, block):
    case = problems.linear(3, index)
    model = Counted(case, lambda _, x: np.nan if case.function(x)[0] <= 0.0 else None)
    result = run(under("failure", reliability(model, 32, UNIFORM, block=block)))
    assert result.getCallsNumber() == len(model.points) == len(set(model.points)) == 32
    assert holds(result, case.probability)
    assert result.getLowerBound() > 0.0
    assert "probe" in result._found.stages


class AimingAtFailures(otmrm.UniformStrategy):
    def _propose(self, view, proposals, rng):
        while proposals.room:
            first = rng.uniform(-3.0, 3.0)
            proposals.call(stats.norm.cdf([first - 1.45, -first - 1.45]))


@pytest.mark.parametrize(("block", "asynchronous"), [(1, False), (4, False), (4, True)])
def test_a_long_streak_of_calls_that_were_aimed_at_failures_is_no_outage(block, asynchronous):
    model = diverging()
    algo = under("failure", reliability(model, 72, AimingAtFailures(), block=block))
    algo.setAsynchronous(asynchronous)
    with ThreadPoolExecutor(1) as pool:
        algo.setExecutor(pool)
        result = run(algo)
    assert (result.getStopReason(), len(model.points)) == ("budget", 72)
    assert result.getFailedEvaluationsNumber() > 50
    assert holds(result, CASE.probability)


@pytest.mark.parametrize("strategy", [UNIFORM, otmrm.GuidedStrategy()], ids=repr)
def test_an_overturned_presumption_drops_no_bet_on_the_side_of_danger(strategy):
    # The model gives up on safe points too. Leaving the policy overturns every presumption.
    algo = under("failure", reliability(diverging(0.6), 60, strategy))
    before = run(algo)
    algo.setFailedEvaluationPolicy("skip")
    after = algo.getResult()
    rounds, draws = after._found.audit.rounds, after._found.draws
    assert (len(rounds), len(draws)) == (len(before._found.audit.rounds), len(before._found.draws))
    assert draws.overturned.any()
    assert not any(each.stakes[LOWER] for (each,) in rounds)
    assert covers(after, CASE.probability, 1 - 1e-4)


def test_an_exceedance_curve_says_that_a_divergence_is_beyond_every_threshold():
    model = diverging()
    algo = otmrm.MonotonicExceedanceAlgorithm(
        model.function, CASE.distribution, CASE.directions, [-1.0, 0.0, 1.0]
    )
    text = words(run(under("failure", configured(algo, 16))))
    assert "beyond every threshold" in text
    assert "lower ends assume that calls without a value are failures" in text


def test_a_run_goes_past_points_that_truly_have_no_value_at_the_second_start():
    model = Counted(CASE, lambda _, x: np.nan if x[0] == x[1] or x[0] == -x[1] else None)
    algo = under("skip", reliability(model, 30, UNIFORM))
    with pytest.raises(otmrm.ModelEvaluationError, match="down"):
        algo.run()
    for _ in range(2):
        with contextlib.suppress(otmrm.ModelEvaluationError):
            algo.resume()
    assert algo.getResult().getStopReason() == "budget"


@MAKERS
@pytest.mark.parametrize("policy", ["skip", "failure"])
def test_calls_without_a_value_are_retracted_and_made_again(make, policy, tmp_path):
    model = Counted(CASE, lambda number, _: np.nan if number in (14, 19) else None)
    algo = under(policy, make(model, 28, UNIFORM, block=4), tmp_path / "study")
    unvalued = run(algo).getFailedEvaluationsSample()
    draws = len(algo.getResult()._found.draws)
    algo.retract(unvalued)
    result = run(under(policy, make(model, 28, UNIFORM, block=4), tmp_path / "study"))
    assert sorted(model.points[28:]) == sorted(map(tuple, unvalued))
    assert (result.getInputSample().getSize(), result.getFailedEvaluationsNumber()) == (28, 0)
    assert holds(result, CASE.probability if make is reliability else 0.0)
    # No draw rested on a skipped call.
    assert policy == "failure" or len(result._found.draws.answered) == draws


@pytest.mark.parametrize("budget", [3, 30])
def test_a_run_that_ends_with_no_value_at_all_says_so(budget):
    function = ot.PythonFunction(1, 1, lambda x: [np.nan])
    algo = otmrm.MonotonicQuantileAlgorithm(function, ot.Normal(), [1], 0.99)
    with pytest.raises(otmrm.ModelEvaluationError, match="down"):
        under("skip", configured(algo, budget)).run()


def test_a_model_that_often_diverges_is_not_down_after_a_longer_streak():
    model = Counted(CASE, lambda n, _: np.nan if 40 < n <= 66 or (8 < n < 40 and n % 2) else None)
    assert run(under("skip", reliability(model, 70, UNIFORM))).getStopReason() == "budget"


@MAKERS
def test_the_summary_of_a_quantile_assumes_that_divergences_lie_beyond_every_output(make):
    result = run(under("failure", make(diverging(), 20, UNIFORM)))
    said = " ".join(str(result).split())
    assert "calls without a value count as failures" in said
    assert ("beyond every output that the model gives" in said) == (make is quantile)
