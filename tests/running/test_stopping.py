"""Calls that end after Ctrl-C, and calls that a scheduler's signal kills."""

import contextlib
import os
import signal
import sys
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from support import Counted, digest, reliability, run

import otmrm
from benchmarks import problems
from otmrm._base.versions import VERSION

CASE = problems.linear(2, 2.0)
UNIFORM = otmrm.UniformStrategy()


def study(model, path):
    algo = reliability(model, 12, UNIFORM, block=4)
    algo.setJournalFile(path)
    algo.setFailedEvaluationPolicy("skip")
    return algo


class Held(Executor):
    """It makes calls at once, but holds back those after the eighth, until Ctrl-C has come."""

    def __init__(self):
        self.count, self.held = 0, []

    def submit(self, task):
        self.count += 1
        self.held.append((task, future := Future()))
        if self.count <= 8:
            future.set_result(self.held.pop()[0]())
        return future

    def interrupt(self):
        if self.held:
            raise KeyboardInterrupt


def interrupted(model, path):
    algo, executor = study(model, path), Held()
    algo.setExecutor(executor)
    algo.setStopCallback(executor.interrupt)
    with pytest.raises(KeyboardInterrupt):
        algo.run()
    assert len(executor.held) == 4
    return executor.held


@pytest.mark.parametrize("alive", ["the worker", "the script"])
def test_calls_that_end_after_ctrl_c_reach_the_journal(alive, tmp_path):
    model, path = Counted(CASE), tmp_path / "study.jsonl"
    for task, future in interrupted(model, path):
        if alive == "the worker":
            task()
        else:
            # A worker that does not share the journal's disk.
            future.set_result(task.unpack()([task.point])[0])
    assert len(otmrm.ReadJournal(path)[0]) == 12
    result = run(study(model, path))
    assert len(model.points) == path.read_text().count('"evaluation"') == 12
    assert digest(result) == digest(run(reliability(CASE, 12, UNIFORM, block=4)))
    assert os.listdir(tmp_path) == [path.name]


def test_a_late_value_of_a_former_model_stays_out_of_a_new_journal(tmp_path):
    path = tmp_path / "study.jsonl"
    former = interrupted(Counted(CASE), path)
    former[0][0]()
    path.unlink()
    interrupted(model := Counted(CASE), path)
    former[1][0]()
    run(study(model, path))
    assert len(model.points) == 12


@contextlib.contextmanager
def on_sigterm(handler):
    usual = signal.signal(signal.SIGTERM, handler)
    try:
        yield
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, usual)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize("exits", [False, True])
@pytest.mark.kill
def test_a_call_that_the_end_of_the_job_kills_is_made_again(threads, exits, tmp_path):
    if exits and not threads and VERSION < (1, 24):
        pytest.skip("this OpenTURNS ends the process at a SystemExit inside a function")
    heard, path = threading.Event(), tmp_path / "study.jsonl"

    def handler(*_):
        heard.set()
        if exits:
            sys.exit(1)

    def killed(number, _):
        if number == 12:
            os.kill(os.getpid(), signal.SIGTERM)
            heard.wait(60)
            return np.nan

    algo = study(model := Counted(CASE, killed), path)
    algo.setStopCallback(heard.is_set)
    ending = pytest.raises(SystemExit) if exits else contextlib.nullcontext()
    with on_sigterm(handler), ThreadPoolExecutor(1) as pool, ending:
        algo.setExecutor(pool if threads else None)
        algo.run()
    assert len(model.points) == 12
    result = run(study(model, path))
    assert (result.getFailedEvaluationsNumber(), result.getInputSample().getSize()) == (0, 12)


@pytest.mark.parametrize(("kills", "without_value"), [(1, 0), (9, 1)])
def test_a_solver_terminated_elsewhere_gets_one_more_try(kills, without_value):
    calls = []

    class Cluster(Executor):
        def submit(self, task):
            calls.append(task.point)
            future, outcome = Future(), task()
            if 12 <= len(calls) < 12 + kills:
                reason = "Command 'solver' died with <Signals.SIGTERM: 15>."
                outcome = type(outcome)(task.point, None, reason)
            future.set_result(outcome)
            return future

    algo = study(CASE, None)
    algo.setExecutor(Cluster())
    assert run(algo).getFailedEvaluationsNumber() == without_value
    assert (len(calls), calls[-1]) == (13, calls[-2])
