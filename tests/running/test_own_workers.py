"""setWorkersNumber. These workers are always spawned, as on Windows and macOS."""

import copy
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openturns as ot
import psutil
import pytest
from processes import LAUNCHERS, living, solvers, survivors, until
from support import digest, python, quantile, reliability, run

import otmrm
from benchmarks import problems

CASE = problems.linear(2, 2.0)
UNIFORM = otmrm.UniformStrategy()
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs its commands")


def case_of(model):
    return problems.Case(ot.PythonFunction(2, 1, model), CASE.distribution, CASE.directions, None)


def troubled(troubles, workers, log):
    """An algorithm that gets into these troubles at the last calls of an untroubled run."""

    def study(case):
        algo = reliability(case, 12, UNIFORM, block=workers)
        # A far probe of the check may give no value under any policy.
        algo.setDirectionCheck(False)
        return algo

    inputs = np.array(run(study(CASE)).getInputSample()).tolist()
    chosen, function = inputs[-len(troubles) :], CASE.function

    def model(x):
        with open(log, "a") as file:
            print(list(x), file=file)
        if list(x) in chosen:
            troubles[chosen.index(list(x))]()
        return function(x)

    algo = study(case_of(model))
    algo.setWorkersNumber(workers)
    algo.setFailedEvaluationPolicy("skip")
    return algo, chosen


def screening():
    return otmrm.MonotonicityScreening(CASE.function, CASE.distribution)


def bootstrap():
    result = run(reliability(CASE, 20, UNIFORM))
    algo = otmrm.BootstrapBiasCorrection(result, otmrm.MonotonicSVMClassifier())
    algo.setReplicatesNumber(4)
    return algo


def expectation():
    response = ot.SymbolicFunction(["dose"], ["1 - exp(-dose^2)"])
    return otmrm.MonotonicExpectationAlgorithm(response, ot.Exponential(), [1], ot.Interval(1))


@pytest.mark.parametrize(
    "make",
    [lambda: reliability(CASE, 8), lambda: quantile(CASE, 8), expectation, screening, bootstrap],
)
def test_the_later_of_workers_and_executor_holds_and_is_pickled(make):
    algo, pool = make(), ThreadPoolExecutor(1)
    assert algo.getWorkersNumber() is None
    algo.setExecutor(pool)
    algo.setWorkersNumber(3)
    for wrong in (0, -1, 2.5, "2"):
        with pytest.raises((TypeError, ValueError), match="workersNumber"):
            algo.setWorkersNumber(wrong)
    for each in (algo, copy.deepcopy(algo), pickle.loads(pickle.dumps(algo))):
        assert (each.getWorkersNumber(), each.getExecutor()) == (3, None)
        # A screening gives all its points to the workers at once, and so keeps its block size.
        assert not hasattr(each, "ask") or each.getBlockSize() == 3
    algo.setExecutor(pool)
    assert (algo.getWorkersNumber(), algo.getExecutor()) == (None, pool)


@pytest.mark.parametrize(
    ("steps", "budget"),
    [
        ("WorkersNumber=8", 200),
        ("WorkersNumber=3 WorkersNumber=7", 200),
        ("WorkersNumber=8 MaximumCallsNumber=30", 30),
        ("MaximumOuterSampling=5 WorkersNumber=8", 40),
        ("WorkersNumber=8 MaximumOuterSampling=5", 40),
        ("BlockSize=4", 800),
        ("BlockSize=4 WorkersNumber=8", 1600),
        ("WorkersNumber=8 BlockSize=16", 3200),
    ],
)
def test_workers_alone_leave_the_default_budget(steps, budget):
    algo = otmrm.MonotonicReliabilityAlgorithm(CASE.function, CASE.distribution, CASE.directions)
    for step in steps.split():
        name, value = step.split("=")
        getattr(algo, "set" + name)(int(value))
        algo = pickle.loads(pickle.dumps(algo))
    assert algo.getMaximumCallsNumber() == budget


@pytest.mark.slow
@linux
def test_a_background_solver_is_reaped_and_the_models_children_keep_their_exit_codes():
    def model(x):
        child = subprocess.Popen(["sh", "-c", "exit 3"])
        orphan = int(subprocess.check_output("sleep 0.1 > /dev/null & echo $!", shell=True))
        until(lambda: not psutil.pid_exists(orphan), seconds=20.0)
        # The standard input is open, although there may be nothing to read.
        os.fstat(0)
        return [child.wait()]

    algo = reliability(case_of(model), 1)
    algo.setWorkersNumber(1)
    assert run(algo).getOutputSample()[0, 0] == 3


@linux
@pytest.mark.slow
@pytest.mark.versioned
def test_a_crash_costs_its_call_alone_and_leaves_no_solver(tmp_path):
    def crash():
        until((tmp_path / "begun").exists)
        os.system(f"env -i sleep 300 & echo $! >> {tmp_path}/pids")
        os._exit(3)

    def outlast_the_crash():
        (tmp_path / "begun").touch()
        until(lambda: solvers(tmp_path) and not survivors(tmp_path))

    algo, chosen = troubled([crash, outlast_the_crash], 2, tmp_path / "log")
    algo.setFailedEvaluationPolicy("stop")
    with pytest.raises(otmrm.ModelEvaluationError, match="exit code 3") as caught:
        algo.run()
    assert np.array(caught.value.points).tolist() == chosen[:1]
    assert algo.getResult().getInputSample().getSize() == 11
    assert len((tmp_path / "log").read_text().splitlines()) == 12


@linux
@pytest.mark.parametrize(
    "names",
    [["compiled"], pytest.param(["deaf", "bare daemon"], marks=pytest.mark.slow)],
)
def test_a_timeout_ends_the_whole_tree_before_the_next_call(names, tmp_path):
    troubles = [lambda name=name: LAUNCHERS[name](tmp_path) for name in names]
    algo, chosen = troubled(troubles, 1, tmp_path / "log")
    algo.setEvaluationTimeout(1.0)
    left = []
    algo.setProgressCallback(lambda _: left.extend(living(solvers(tmp_path))))
    result = run(algo)
    assert np.array(result.getFailedEvaluationsSample()).tolist() == chosen
    assert (len(solvers(tmp_path)), left) == (len(names), [])


@linux
@pytest.mark.slow
def test_a_stop_ends_the_tree_and_its_call_is_made_again(tmp_path):
    def hang_once():
        if not solvers(tmp_path):
            LAUNCHERS["daemon"](tmp_path)

    algo, _ = troubled([hang_once], 1, tmp_path / "log")
    algo.setStopCallback(lambda: bool(solvers(tmp_path)))
    result = run(algo)
    assert (result.getStopReason(), result.getCallsNumber()) == ("callback", 11)
    assert not survivors(tmp_path)
    algo.setStopCallback(None)
    algo.resume()
    untroubled = reliability(CASE, 12, UNIFORM)
    untroubled.setDirectionCheck(False)
    assert digest(algo.getResult()) == digest(run(untroubled))


SCRIPT = """
import ctypes, math, signal, sys, openturns as ot, otmrm

RESISTANCE = 3.0

class Beam(ot.OpenTURNSPythonFunction):
    def __init__(self):
        super().__init__(2, 1)

    def _exec(self, x):
        return [margin(x)]

def margin(x):
    if x[0] > 0 and sys.argv[1:]:
        ctypes.PyDLL(None).system(b"sleep 300 & echo $! >> pids; wait")
    return RESISTANCE - math.fsum(x)

print("start")
signal.signal(signal.SIGINT, signal.default_int_handler)
inner = ot.Function(Beam())
outer = ot.PythonFunction(2, 1, lambda x: inner(x))
algo = otmrm.MonotonicReliabilityAlgorithm(outer, ot.Normal(2), [-1, -1])
algo.setMaximumCallsNumber(4)
algo.setWorkersNumber(1)
algo.run()
print(algo.getResult().getOutputSample()[0, 0])
"""


@pytest.mark.slow
def test_a_script_needs_no_guard_and_its_model_keeps_its_globals(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    done = python(tmp_path / "study.py")
    assert (done.stdout.split(), done.stderr) == (["start", "3.0"], "")


@linux
@pytest.mark.slow
@pytest.mark.parametrize("number", [2, 9], ids=["Ctrl-C", "SIGKILL"])
def test_nothing_outlives_the_main_process(number, tmp_path):
    # As in a notebook, the code is in no file.
    env = os.environ | {"PYTHONPATH": str(Path(otmrm.__file__).parents[1])}
    with subprocess.Popen([sys.executable, "-c", SCRIPT, "hang"], cwd=tmp_path, env=env) as main:
        until(lambda: solvers(tmp_path) or main.poll() is not None)
        family = [child.pid for child in psutil.Process(main.pid).children(recursive=True)]
        main.send_signal(number)
    assert set(solvers(tmp_path)) < set(family)
    until(lambda: not living(family))


def test_a_model_that_cannot_be_sent_is_refused_before_any_call():
    lock = threading.Lock()
    algo = reliability(case_of(lambda x: [x[0] + lock.locked()]), 4)
    algo.setWorkersNumber(1)
    with pytest.raises(TypeError, match=r"cannot be sent to the workers.*lock"):
        algo.run()


@pytest.mark.slow
def test_a_model_that_cannot_be_loaded_costs_no_call():
    class Unloadable:
        def __call__(self, x):
            return [0.0]

        def __deepcopy__(self, memo):
            return self

        def __reduce__(self):
            return os._exit, (7,)

    algo = reliability(case_of(Unloadable()), 4)
    algo.setWorkersNumber(1)
    algo.setFailedEvaluationPolicy("skip")
    with pytest.raises(RuntimeError, match="exit code 7 outside any call"):
        algo.run()
    assert algo.getResult().getCallsNumber() == 0


@pytest.mark.slow
@pytest.mark.parametrize("make", [screening, bootstrap])
def test_workers_change_no_result(make):
    texts = []
    for workers in (None, 1):
        algo = make()
        algo.setWorkersNumber(workers)
        texts.append(str(run(algo)))
    assert texts[0] == texts[1]
