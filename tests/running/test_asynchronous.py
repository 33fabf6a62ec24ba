"""Calls in flight, on an executor whose time is simulated."""

import heapq
import itertools
from concurrent.futures import Executor, Future

import numpy as np
import openturns as ot
import pytest
from support import (
    Counted,
    assert_covers,
    assert_unbiased,
    configured,
    covers,
    digest,
    estimate,
    holds,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks import problems

CASE = problems.linear(2, 2.0)
UNIFORM = otmrm.UniformStrategy()


class Simulated(Executor):
    """Each time the run waits, the call that would end first ends."""

    def __init__(self, duration):
        self.duration, self.now, self.queue, self.loads = duration, 0.0, [], []
        self.order = itertools.count()

    def submit(self, task):
        future = Future()
        end = self.now + self.duration(np.array(task.point))
        heapq.heappush(self.queue, (end, next(self.order), task, future))
        return future

    def advance(self, flights):
        self.loads.append(len(self.queue))
        self.now, _, task, future = heapq.heappop(self.queue)
        future.set_result(task())


@pytest.fixture
def simulate(monkeypatch):
    def attach(algo, duration=lambda x: 1.0 + 5.0 * (1e3 * x[0] % 1.0)):
        executor = Simulated(duration)
        monkeypatch.setattr("otmrm._running.dispatcher.pause", executor.advance)
        algo.setExecutor(executor)
        algo.setAsynchronous(True)
        return executor

    return attach


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize("make", [reliability, quantile])
def test_block_size_calls_are_in_flight_and_the_journal_replays_them(make, simulate, tmp_path):
    def study():
        algo = make(model, 0, block=4)
        algo.setMaximumCallsNumber(30)
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    model = Counted(CASE)
    executor = simulate(algo := study())
    result = run(algo)
    assert executor.loads[-12:] == [4] * 9 + [3, 2, 1]
    assert max(executor.loads) == 4
    assert len(set(model.points)) == len(model.points) == result.getCallsNumber() == 30
    assert holds(result, CASE.probability if make is reliability else 0.0)
    assert digest(study().getResult()) == digest(result)


@pytest.mark.replication
def test_slow_failed_runs_bias_nothing(simulate):
    case = problems.linear(2, 1.0)
    finished, stopped = [], []
    for seed in range(40):
        algo = reliability(case, 32, UNIFORM, block=8, seed=seed)
        algo.setDirectionCheck(False)
        executor = simulate(algo, lambda x: 30.0 if case.function(x)[0] <= 0.0 else 1.0)
        # The first run is cut short while the calls in flight are mostly failed ones.
        algo.setStopCallback(lambda executor=executor: len(executor.loads) == 20)
        stopped.append(run(algo))
        assert executor.queue
        algo.resume()
        finished.append(algo.getResult())
    assert_unbiased([r.getUnbiasedEstimate() for r in finished], case.probability)
    for results in (stopped, finished):
        assert all(holds(result, case.probability) for result in results)
        assert_covers([covers(result, case.probability, 0.8) for result in results], 0.8)


def test_a_discrete_point_that_is_in_flight_is_not_called_again(simulate):
    law = ot.Binomial(4, 0.5)
    inputs = ot.BlockIndependentDistribution([law] * 3)
    function = ot.SymbolicFunction(["a", "b", "c"], ["a + b + c - 4.5"])
    model = Counted(problems.Case(function, inputs, [1, 1, 1], None))
    simulate(algo := reliability(model, 200, UNIFORM, block=8))
    result = run(algo)
    assert result.getStopReason() == "exhausted"
    assert len(set(model.points)) == len(model.points) == result.getInputSample().getSize()
    assert estimate(result) == pytest.approx(ot.Binomial(12, 0.5).computeCDF(4))


def test_a_target_waits_for_the_whole_direction_check(simulate):
    function = ot.SymbolicFunction(["a", "b", "c"], ["3 - a - b + 0.01 * c"])
    algo = reliability(problems.Case(function, ot.Normal(3), [-1, -1, -1], None), 80, block=8)
    algo.setTargetProbability(0.9)
    simulate(algo, lambda x: 100.0 if x[0] == x[1] != x[2] else 1.0)
    with pytest.raises(otmrm.MonotonicityError, match="'c'"):
        algo.run()


@pytest.mark.parametrize(("budget", "reason"), [(0, "target"), (1, "budget"), (40, "target")])
def test_an_initial_sample_that_meets_the_target_is_checked_if_it_can_be(budget, reason):
    algo = reliability(CASE, budget)
    algo.setInitialSample([[1.2, 1.2]], CASE.function([[1.2, 1.2]]))
    algo.setTargetProbability(0.5)
    result = run(algo)
    assert result.getStopReason() == reason
    assert min(budget, 2) <= result.getCallsNumber() < 10


def test_a_failed_call_stops_the_run_once_the_others_are_back(simulate):
    model = Counted(CASE, lambda number, _: np.nan if number == 16 else None)
    executor = simulate(algo := reliability(model, 32, UNIFORM, block=4))
    with pytest.raises(otmrm.ModelEvaluationError):
        algo.run()
    assert (algo.getResult().getCallsNumber(), executor.queue) == (19, [])
    algo.resume()
    assert (len(model.points), len(set(model.points))) == (32, 31)


@pytest.mark.parametrize("method", ["TwoStage", "Stratified"])
def test_an_expectation_is_the_same_in_any_order(simulate, method):
    def study():
        response = ot.SymbolicFunction(["dose"], ["1 - exp(-dose^2)"])
        algo = otmrm.MonotonicExpectationAlgorithm(response, ot.Exponential(), [1], ot.Interval(1))
        algo.setMethod(method)
        configured(algo, 0, block=4).setMaximumCallsNumber(23)
        return algo

    expected = run(study())
    simulate(algo := study())
    result = run(algo)
    assert result.getCallsNumber() == 23
    assert result.getExpectationEstimate() == expected.getExpectationEstimate()


def test_the_later_cap_on_calls_holds():
    algo = reliability(CASE, 200, UNIFORM)
    algo.setMaximumCallsNumber(13)
    algo.setBlockSize(8)
    assert run(algo).getCallsNumber() == algo.getMaximumCallsNumber() == 13
    algo.setMaximumOuterSampling(3)
    algo.resume()
    assert algo.getResult().getCallsNumber() == algo.getMaximumCallsNumber() == 24


@pytest.mark.parametrize(("name", "value"), [("Asynchronous", True), ("EvaluationTimeout", 5.0)])
def test_a_setting_that_needs_an_executor_says_so(name, value):
    model = Counted(CASE)
    algo = reliability(model, 10)
    getattr(algo, "set" + name)(value)
    with pytest.raises(ValueError, match=f"set{name}.* needs an executor"):
        algo.run()
    assert not model.points


@pytest.mark.slow_if(lambda dimension: dimension == 20)
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("make", [reliability, quantile])
@pytest.mark.parametrize("dimension", [3, 20])
def test_the_start_keeps_the_workers_busy(dimension, make, asynchronous):
    case = problems.linear(dimension, 2.5)
    algo = make(case, 30, otmrm.UniformStrategy(), block=5)
    algo.setAsynchronous(asynchronous)
    for _ in range(6):
        asked = algo.ask()
        assert asked.getSize() == 5
        algo.tell(asked, case.function(asked))
    assert {"walk", "search"} <= set(algo.getResult()._found.stages)


def test_a_long_walk_does_not_spend_large_blocks_on_blind_draws():
    case = problems.linear(2, 6.0)
    result = run(reliability(case, 40, otmrm.UniformStrategy(), block=20))
    assert result.getLowerBound() > 0.0
