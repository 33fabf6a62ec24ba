"""Users' executors: calls that hang, calls that kill their worker, executors that go away."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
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
from processes import LAUNCHERS, loopback, survivors, until
from support import Counted, holds, python, reliability, run

import otmrm
from benchmarks import problems

CASE = problems.linear(2, 2.0)
UNIFORM = otmrm.UniformStrategy()
forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs its commands and its /proc")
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


def prepared_threads(number):
    return ThreadPoolExecutor(number, initializer=lambda: None)


@pytest.mark.slow_if(lambda launcher: launcher in ("system", "compiled"))
@linux
@pytest.mark.parametrize(
    ("pool", "launcher"),
    [
        (processes, "daemon"),
        (processes, "system"),
        (processes, "compiled"),
        (ThreadPoolExecutor, "shell"),
        (prepared_threads, "system"),
    ],
)
def test_a_timeout_ends_the_solver_in_a_users_pool(pool, launcher, tmp_path):
    algo, chosen = troubled(lambda: LAUNCHERS[launcher](tmp_path), [7], budget=8)
    algo.setEvaluationTimeout(1.0)
    with pool(1) as executor:
        algo.setExecutor(executor)
        algo.run()
        assert not survivors(tmp_path)
    assert failures(algo) == chosen


@linux
def test_a_timeout_ends_the_solver_where_the_system_hides_marks_and_threads(monkeypatch, tmp_path):
    monkeypatch.setattr("psutil.Process.environ", lambda _: {})
    monkeypatch.setattr("otmrm._running.trees.children", lambda _: set())
    algo, _ = troubled(lambda: LAUNCHERS["shell"](tmp_path), [7], budget=8)
    algo.setEvaluationTimeout(0.5)
    with processes(1) as pool:
        algo.setExecutor(pool)
        algo.run()
        assert not survivors(tmp_path)


@linux
@pytest.mark.parametrize("shape", ["point", "sample", "nested"])
def test_a_solver_that_sigterm_ends_is_called_again_on_every_openturns(shape):
    calls = []

    def solve(x):
        calls.append(x)
        if len(calls) == 2:
            subprocess.run(["sh", "-c", "kill $$"], check=True)
        return CASE.function(x)

    inner = ot.PythonFunction(2, 1, solve)
    function = {
        "point": inner,
        "sample": ot.PythonFunction(2, 1, func_sample=lambda X: [solve(x) for x in X]),
        "nested": ot.PythonFunction(2, 1, lambda x: inner(x)),
    }[shape]
    algo = reliability(problems.Case(function, CASE.distribution, CASE.directions, None), 4)
    algo.setFailedEvaluationPolicy("failure")
    assert run(algo).getCallsNumber() == 4
    assert (len(calls), failures(algo)) == (5, [])


@linux
def test_a_timeout_spares_the_programs_of_other_threads_and_of_the_initializer(tmp_path):
    servers = []
    algo, _ = troubled(lambda: LAUNCHERS["shell"](tmp_path), [7], budget=8)
    algo.setEvaluationTimeout(0.5)

    def serve():
        servers.append(subprocess.Popen(["sleep", "60"]))

    serve()
    with ThreadPoolExecutor(1, initializer=serve) as pool:
        algo.setExecutor(pool)
        algo.run()
    codes = [server.poll() for server in servers]
    for server in servers:
        server.kill()
        server.wait()
    assert codes == [None, None]


def test_a_timed_call_runs_in_the_thread_that_the_initializer_prepared():
    prepared, used = set(), set()
    algo = reliability(Counted(CASE, lambda *_: used.add(threading.get_ident())), 4, UNIFORM)
    algo.setEvaluationTimeout(3600.0)
    with ThreadPoolExecutor(1, initializer=lambda: prepared.add(threading.get_ident())) as pool:
        algo.setExecutor(pool)
        algo.run()
    assert used == prepared


def test_a_pool_whose_workers_are_all_held_says_so(monkeypatch):
    monkeypatch.setattr("otmrm._running.flight._GRACE_SECONDS", 0.0)
    monkeypatch.setattr("otmrm._running.executors._WARNING_SECONDS", 0.0)
    released = threading.Event()
    algo, _ = troubled(released.wait, [4], budget=8)
    algo.setEvaluationTimeout(0.5)
    with prepared_threads(1) as pool:
        algo.setExecutor(pool)
        try:
            with pytest.raises(RuntimeWarning, match="every worker is held"):
                algo.run()
        finally:
            released.set()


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
    for cause in ("a worker died", f"{chosen[0][0]}.* recorded without a value"):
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
    with loopback(processes=False, n_workers=1) as cluster, distributed.Client(cluster) as client:
        algo.setExecutor(client.get_executor())
        with pytest.raises(ZeroDivisionError):
            algo.run()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.slow
def test_a_cluster_that_has_lost_its_workers_warns_then_ends_the_run(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("otmrm._running.executors._COUNT_SECONDS", 0.1)
    monkeypatch.setattr("otmrm._running.executors._WARNING_SECONDS", 0.0)
    monkeypatch.setattr("otmrm._running.executors._ERROR_SECONDS", 2.0)
    algo = reliability(CASE, 4, UNIFORM)

    def lose_workers(percent):
        if percent == 50.0:
            cluster.scale(0)
            until(lambda: not client.nthreads())

    algo.setProgressCallback(lose_workers)
    with loopback(processes=False, n_workers=1) as cluster, distributed.Client(cluster) as client:
        algo.setExecutor(client.get_executor())
        lost = "lost all its workers"
        with pytest.warns(RuntimeWarning, match=lost), pytest.raises(RuntimeError, match=lost):
            algo.run()
        cluster.scale(1)
        client.wait_for_workers(1)
        algo.resume()
    assert algo.getResult().getInputSample().getSize() == 4


ON_A_CLUSTER = """
import math, subprocess, sys, distributed, openturns as ot, otmrm

def margin(x):
    return 3 - math.fsum(x)

def model(x):
    distributed.get_worker()
    return [margin(x)]

algo = otmrm.MonotonicReliabilityAlgorithm(ot.PythonFunction(2, 1, model), ot.Normal(2), [-1, -1])
algo.setMaximumCallsNumber(4)
algo.setEvaluationTimeout(600.0)
command = [sys.executable, "-m", "distributed.cli.dask_worker", sys.argv[1], "--host", "127.0.0.1"]
with distributed.Client(sys.argv[1]) as client:
    worker = subprocess.Popen([*command, "--no-nanny", "--no-dashboard"], stderr=subprocess.DEVNULL)
    try:
        algo.setExecutor(client.get_executor())
        algo.run()
    finally:
        worker.kill()
print(algo.getResult().getInputSample().getSize())
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_model_of_the_script_keeps_its_globals_on_a_worker_started_apart():
    with loopback(n_workers=0) as cluster:
        done = python("-c", ON_A_CLUSTER, cluster.scheduler_address)
    assert done.stdout == "4\n", done.stderr
