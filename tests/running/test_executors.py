import multiprocessing
import os
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from processes import loopback
from support import Counted, digest, quantile, reliability, run

import otmrm
from benchmarks import problems

CASE = problems.linear(2, 2.0)
UNIFORM = otmrm.UniformStrategy()


def executed(algo, executor):
    algo.setExecutor(executor)
    return algo


@pytest.mark.parametrize("make", [reliability, quantile])
def test_the_order_in_which_calls_finish_has_no_effect(make):
    model = Counted(CASE, lambda number, _: time.sleep(0.004 * (-number % 4)))
    with ThreadPoolExecutor(4) as pool:
        result = run(executed(make(model, 24, block=4), pool))
    assert digest(result) == digest(run(make(CASE, 24, block=4)))


def test_each_call_is_recorded_as_it_finishes_and_an_error_loses_no_other(tmp_path):
    path, sizes = tmp_path / "study.jsonl", []

    def fault(number, _):
        if number == 9:
            deadline = time.monotonic() + 10
            while path.read_text().count('"evaluation"') < 11 and time.monotonic() < deadline:
                time.sleep(0.01)
            sizes.append(path.read_text().count('"evaluation"'))
            raise OSError("no licence")

    algo = reliability(Counted(CASE, fault), 24, UNIFORM, block=4)
    algo.setJournalFile(path)
    with ThreadPoolExecutor(4) as pool, pytest.raises(otmrm.ModelEvaluationError) as caught:
        executed(algo, pool).run()
    assert sizes == [11]
    assert caught.value.points.getSize() == 1
    assert algo.getResult().getInputSample().getSize() == 11


@pytest.mark.slow
def test_a_process_pool_and_what_happens_when_it_breaks():
    expected = digest(run(reliability(CASE, 24, UNIFORM, block=4)))
    algo = reliability(CASE, 12, UNIFORM, block=4)
    algo.setFailedEvaluationPolicy("skip")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        executed(algo, pool).run()
        assert pool.submit(os._exit, 1).exception()
        algo.setMaximumOuterSampling(6)
        with pytest.raises(BrokenExecutor):
            algo.resume()
    executed(algo, None).resume()
    assert digest(algo.getResult()) == expected


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.slow
def test_dask_with_a_worker_killed_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = str(tmp_path / "killed")

    def model(x):
        import os

        if x[0] != x[1] and min(x) < 0.0 and not os.path.exists(marker):
            os.mkdir(marker)
            os._exit(1)
        return [2.0 * 2.0**0.5 - (x[0] + x[1])]

    case = problems.Case(ot.PythonFunction(2, 1, model), ot.Normal(2), [-1, -1], None)
    with loopback(n_workers=2) as cluster, distributed.Client(cluster) as client:
        result = run(executed(reliability(case, 32, UNIFORM, block=4), client.get_executor()))
    assert os.path.exists(marker)
    expected = run(reliability(CASE, 32, UNIFORM, block=4))
    assert np.array_equal(result.getInputSample(), expected.getInputSample())


def test_a_call_left_running_by_ctrl_c_is_collected_on_resume(monkeypatch):
    started, released = threading.Event(), threading.Event()

    def hold(*_):
        started.set()
        released.wait(10)

    def interrupted(flights):
        started.wait(10)
        raise KeyboardInterrupt

    model = Counted(CASE, hold)
    with ThreadPoolExecutor(1) as pool:
        algo = executed(reliability(model, 6), pool)
        with monkeypatch.context() as patch:
            patch.setattr("otmrm._running.dispatcher.pause", interrupted)
            with pytest.raises(KeyboardInterrupt):
                algo.run()
        released.set()
        algo.resume()
    assert len(model.points) == algo.getResult().getCallsNumber() == 6
