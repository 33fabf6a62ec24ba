"""Calls that hang, calls that kill their worker, and executors that go away."""

import ctypes
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import numpy as np
import openturns as ot
import pytest
from support import Counted, holds, reliability, run

import otmrm
from benchmarks import problems

CASE = problems.linear(2, 2.0)
UNIFORM = otmrm.UniformStrategy()
forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def processes(number):
    return ProcessPoolExecutor(number, multiprocessing.get_context("fork"))


def troubled(trouble, points, budget=24, block=4):
    """An algorithm whose model gets into trouble at those calls of an untroubled run."""
    inputs = np.array(run(reliability(CASE, budget, UNIFORM, block=block)).getInputSample())
    chosen = inputs[points].tolist()

    def model(x):
        if list(x) in chosen:
            trouble()
        return CASE.function(x)

    case = problems.Case(ot.PythonFunction(2, 1, model), CASE.distribution, CASE.directions, None)
    algo = reliability(case, budget, UNIFORM, block=block)
    algo.setFailedEvaluationPolicy("skip")
    return algo, chosen


def failures(algo):
    return np.array(algo.getResult().getFailedEvaluationsSample()).tolist()


def sleep():
    time.sleep(20)


def sleep_with_the_lock():
    # Compiled code, which hears no signal and lets no other thread run.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGALRM})
    ctypes.PyDLL(None).sleep(2)


def crash():
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    ("pool", "hang"),
    [
        (lambda: ThreadPoolExecutor(1), sleep),
        pytest.param(lambda: processes(1), sleep, marks=forking),
        pytest.param(lambda: processes(1), sleep_with_the_lock, marks=forking),
    ],
)
def test_a_hung_call_fails_and_those_queued_behind_it_do_not(pool, hang):
    algo, chosen = troubled(hang, [20])
    algo.setEvaluationTimeout(0.5)
    with pool() as executor:
        algo.setExecutor(executor)
        result = run(algo)
    assert failures(algo) == chosen
    assert result.getCallsNumber() == 24
    assert holds(result, CASE.probability)


@pytest.mark.parametrize("reason", ["time", "callback"])
def test_limits_are_heard_while_waiting_and_the_late_value_is_kept(reason, tmp_path):
    hung, released = threading.Event(), threading.Event()
    model = Counted(CASE, lambda n, _: (hung.set(), released.wait(20), None)[2] if n == 1 else None)
    algo = reliability(model, 8, UNIFORM)
    algo.setJournalFile(tmp_path / "study.jsonl")
    if reason == "time":
        algo.setMaximumTimeDuration(0.5)
    else:
        algo.setStopCallback(hung.is_set)
    with ThreadPoolExecutor(1) as pool:
        algo.setExecutor(pool)
        result = run(algo)
        released.set()
    assert (result.getStopReason(), result.getCallsNumber()) == (reason, 0)
    assert algo.getResult().getCallsNumber() == 1
    assert otmrm.ReadJournal(tmp_path / "study.jsonl")[0].getSize() == len(model.points) == 1


def test_an_executor_that_is_shut_down_ends_the_run():
    def shut_down(number, _):
        if number == 17:
            time.sleep(0.1)
            pool.shutdown(wait=False, cancel_futures=True)

    pool = ThreadPoolExecutor(1)
    algo = reliability(Counted(CASE, shut_down), 24, UNIFORM, block=4)
    algo.setExecutor(pool)
    with pytest.raises(RuntimeError, match=r"shut ?down"):
        algo.run()
    assert algo.getResult().getCallsNumber() == 17


@forking
def test_the_next_run_finds_the_point_that_broke_the_pool_and_survives_it(tmp_path):
    def attempt():
        algo, chosen = troubled(crash, [17, 19])
        algo.setJournalFile(tmp_path / "study.jsonl")
        with processes(2) as pool:
            algo.setExecutor(pool)
            algo.run()
        return algo, chosen

    with pytest.raises(BrokenExecutor, match="a worker died during the calls at"):
        attempt()
    algo, chosen = attempt()
    assert sorted(failures(algo)) == sorted(chosen)
    assert algo.getResult().getCallsNumber() == 24


@forking
def test_a_suspect_that_takes_its_worker_down_even_so_is_named():
    owner = os.getpid()

    def kill_the_worker():
        os.kill(os.getpid() if os.getppid() == owner else os.getppid(), signal.SIGKILL)

    algo, chosen = troubled(kill_the_worker, [23])
    for cause in ("a worker died", f"{chosen[0][0]}.* recorded as failed"):
        with processes(2) as pool:
            algo.setExecutor(pool)
            with pytest.raises(BrokenExecutor, match=cause):
                algo.resume()
    assert failures(algo) == chosen


def test_an_executor_that_outlives_its_workers_finds_the_point_in_the_same_run():
    distributed = pytest.importorskip("distributed")
    algo, chosen = troubled(lambda: None, [17])

    class Cluster(Executor):
        """As Dask does, it also blames the task that was queued behind the killer."""

        behind_killer = False

        def submit(self, task):
            future, kills = Future(), list(task.point) in chosen
            if kills or (self.behind_killer and not task.isolated):
                future.set_exception(distributed.KilledWorker("task", None, 3))
            else:
                future.set_result(task())
            self.behind_killer = kills
            return future

    algo.setExecutor(Cluster())
    assert run(algo).getCallsNumber() == 24
    assert failures(algo) == chosen


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_an_error_that_dasks_executor_fails_to_pass_on_ends_the_run(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("distributed.cfexecutor._cascade_future", lambda *_: None)
    monkeypatch.setattr("otmrm._running.task.Task._timed", lambda _: 1 / 0)
    algo = reliability(CASE, 4)
    algo.setMaximumTimeDuration(30.0)
    options = {"processes": False, "n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    options["protocol"] = "tcp://"
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        algo.setExecutor(client.get_executor())
        with pytest.raises(ZeroDivisionError):
            algo.run()
