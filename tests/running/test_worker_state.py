"""A worker evaluates the caller's model, or the run says that it may not."""

import importlib
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import openturns as ot
import pytest
from processes import loopback
from support import python, run

import otmrm

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

MATERIAL = """
import enum, threading

class Grade(enum.Enum):
    LOW, HIGH = 0, 1

GRADE = Grade.LOW
SITE = {"wind": 0.0, "lock": threading.Lock()}

def strength():
    return GRADE.value
"""

DECK = """
import dataclasses, functools, logging, math, os, pathlib, tempfile, threading
import numpy as np, openturns as ot
import material
from material import strength

CAPACITY, SPAN, CALLS = 0.0, 0.0, 0
TABLE = np.zeros(3)
LOCK, LOG = threading.Lock(), logging.getLogger("deck")
SCRATCH = tempfile.mkdtemp(dir=os.path.dirname(__file__))
SHAPE = ot.ParametricFunction(ot.SymbolicFunction(["a", "b"], ["a + b"]), [1], [0.0])
_solver = None

@dataclasses.dataclass(frozen=True)
class Options:
    factor: float = 0.0

class Member:
    depth = 0.0

    @classmethod
    def configure(cls, depth):
        cls.depth = depth

class Beam(Member):
    def __init__(self):
        self.lock, self.width = threading.Lock(), 0.0

    @property
    def section(self):
        return self.width

def scaled(scale):
    return lambda: scale

OPTIONS, BEAM, hook = Options(), Beam(), scaled(0.0)

def load(extra=0.0):
    return extra

@functools.cache
def stiffness():
    return SPAN

def margin(x):
    global CALLS
    CALLS += 1
    import late
    with LOCK:
        LOG.debug("call")
        pathlib.Path(SCRATCH, str(os.getpid())).touch()
    key = "Deck-Switch"
    settings = [
        CAPACITY, strength(), material.SITE["wind"], TABLE[1], OPTIONS.factor, BEAM.depth,
        BEAM.section, hook(), load(), stiffness(), late.GAP, SHAPE([0.0])[0],
        float(os.environ.get("DECK_SWITCH", 0)), os.path.exists("here"),
        ot.ResourceMap.HasKey(key) and ot.ResourceMap.GetAsBool(key),
    ]
    return [math.fsum(2**i * float(on) for i, on in enumerate(settings)) + x[0]]

def plain(x):
    return [CAPACITY + x[0]]

def prepare(capacity):
    global CAPACITY
    CAPACITY = capacity

def configured(capacity):
    global CAPACITY
    CAPACITY = capacity
    return lambda x: plain(x)

def lazy(x):
    global _solver
    if _solver is None:
        _solver = threading.Lock(), CAPACITY
    return [_solver[1] + x[0]]
"""
ALL_SET = 2**15 - 1


@pytest.fixture
def deck(tmp_path, monkeypatch):
    texts = {"deck": DECK, "material": MATERIAL, "late": "GAP = 0.0"}
    for name, text in texts.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("deck")
    for name in texts:
        sys.modules.pop(name, None)
    if ot.ResourceMap.HasKey("Deck-Switch"):
        ot.ResourceMap.RemoveKey("Deck-Switch")


def set_everything(deck, monkeypatch, folder):
    """Each setting adds another power of two, so the output tells which ones were lost."""
    deck.CAPACITY = deck.SPAN = deck.TABLE[1] = deck.BEAM.width = 1.0
    deck.stiffness.cache_clear()
    deck.material.GRADE, deck.material.SITE["wind"] = deck.material.Grade.HIGH, 1.0
    deck.OPTIONS, deck.hook, deck.load.__defaults__ = deck.Options(1.0), deck.scaled(1.0), (1.0,)
    deck.Member.configure(1.0)
    deck.SHAPE.setParameter([1.0])
    importlib.import_module("late").GAP = 1.0
    monkeypatch.setenv("DECK_SWITCH", "1")
    (folder / "case" / "here").mkdir(parents=True)
    monkeypatch.chdir(folder / "case")
    ot.ResourceMap.AddAsBool("Deck-Switch", True)


def study(function, executor):
    model = ot.PythonFunction(1, 1, function)
    algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal(), [1])
    algo.setMaximumCallsNumber(2)
    algo.setExecutor(executor)
    if executor is None:
        algo.setWorkersNumber(1)
    return algo


def offset(function, executor):
    """What the workers' model adds to its input, at every call."""
    result = run(study(function, executor))
    added = np.array(result.getOutputSample()) - np.array(result.getInputSample())
    (value,) = set(added.round(6).ravel())
    return value


def pool(method, *initializer):
    executor = ProcessPoolExecutor(1, multiprocessing.get_context(method), *initializer)
    executor.submit(int).result()
    return executor


def test_own_workers_have_every_setting_and_their_own_scratch_folder(deck, monkeypatch, tmp_path):
    set_everything(deck, monkeypatch, tmp_path)
    assert deck.margin([0.0]) == [ALL_SET]
    assert offset(deck.margin, None) == ALL_SET
    assert os.listdir(deck.SCRATCH) == [str(os.getpid())]


@pytest.mark.parametrize(
    "method",
    [
        pytest.param("fork", marks=forking),
        pytest.param("forkserver", marks=[forking, pytest.mark.slow]),
        pytest.param("spawn", marks=pytest.mark.slow),
    ],
)
def test_a_reused_pool_follows_the_settings_of_each_run(method, deck, monkeypatch, tmp_path):
    with pool(method, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as executor:
        assert offset(deck.margin, executor) == 0
        set_everything(deck, monkeypatch, tmp_path)
        assert offset(deck.margin, executor) == ALL_SET
        deck.CAPACITY = 0.0
        monkeypatch.delenv("DECK_SWITCH")
        assert offset(deck.margin, executor) == ALL_SET - 1 - 2**12


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_has_every_setting_but_the_directory_and_says_so(deck, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    with loopback(n_workers=1) as cluster, distributed.Client(cluster) as client:
        assert offset(deck.margin, client.get_executor()) == 0
        set_everything(deck, monkeypatch, tmp_path)
        with pytest.warns(RuntimeWarning, match="differ from it in the working directory, which"):
            assert offset(deck.margin, client.get_executor()) == ALL_SET - 2**13


@forking
def test_what_an_initializer_sets_is_kept_and_reported_if_it_is_not_the_callers(deck):
    with pool("fork", deck.prepare, (2.0,)) as executor:
        with pytest.warns(RuntimeWarning, match=r"in deck\.CAPACITY, which"):
            assert offset(deck.plain, executor) == 2
        deck.CAPACITY = 2.0
        assert offset(deck.plain, executor) == 2


@forking
def test_what_a_worker_has_set_up_is_in_doubt_only_once_a_setting_changes(deck, monkeypatch):
    with pool("fork") as executor:
        assert offset(deck.lazy, executor) == 0
        monkeypatch.setenv("DECK_UNREAD", "1")
        assert offset(deck.lazy, executor) == 0
        deck.CAPACITY = 1.0
        with pytest.warns(RuntimeWarning, match=r"in deck\._solver, which"):
            offset(deck.lazy, executor)


@forking
@pytest.mark.parametrize(
    ("change", "name"),
    [("file", "margin"), ("handle", "LOCK"), ("deleted", "Beam.depth"), ("large", "TABLE")],
)
def test_a_difference_that_cannot_be_copied_is_reported_and_costs_no_call(change, name, deck):
    if change == "deleted":
        deck.Beam.depth = 1.0
    with pool("fork") as executor:
        if change == "file":
            with open(deck.__file__, "a") as file:
                file.write("def margin(x):\n    return [x[0]]\n")
            importlib.reload(deck)
        elif change == "handle":
            deck.LOCK = threading.RLock()
        elif change == "deleted":
            del deck.Beam.depth
        else:
            deck.TABLE = np.ones(10**6)
        algo = study(deck.margin, executor)
        # The tests turn warnings into errors.
        with pytest.raises(RuntimeWarning, match=rf"another model .* in deck\.{name}, which"):
            algo.run()
    assert algo.getResult().getCallsNumber() == 1


GUARDED = """
import multiprocessing, sys, threading, openturns as ot, otmrm
from concurrent.futures import ProcessPoolExecutor

LOAD, LOCK = 0.0, threading.Lock()

class Steel:
    strength = 0.0

def demand():
    with LOCK:
        return LOAD

def margin(x):
    return [demand() + 2 * LOAD + Steel.strength + x[0]]

if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
        for LOAD, Steel.strength in (1.0, 4.0), (10.0, 40.0):
            model = ot.PythonFunction(1, 1, margin)
            algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal(), [1])
            algo.setMaximumCallsNumber(1)
            algo.setExecutor(pool)
            algo.run()
            result = algo.getResult()
            print(round(result.getOutputSample()[0, 0] - result.getInputSample()[0, 0]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", pytest.param("fork", marks=forking)])
def test_a_pool_has_the_settings_made_under_the_main_guard(method, tmp_path):
    (tmp_path / "study.py").write_text(GUARDED)
    done = python("-W", "error::RuntimeWarning", tmp_path / "study.py", method)
    assert done.stdout.split() == ["7", "70"], done.stderr


@forking
def test_the_function_that_makes_a_setting_is_not_taken_for_the_model_that_it_defines(deck):
    with pool("fork") as executor:
        assert offset(deck.configured(3.0), executor) == 3


@forking
def test_a_screening_has_the_settings_too(deck):
    algo = otmrm.MonotonicityScreening(ot.PythonFunction(1, 1, deck.plain), ot.Uniform())
    with pool("fork") as executor:
        deck.CAPACITY = 10.0
        algo.setExecutor(executor)
        assert run(algo).getOutputSample().getMin()[0] >= 9.0
