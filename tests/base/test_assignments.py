"""Symbolic functions written with :=, which OpenTURNS' own pickles do not bring back."""

import copy
import pickle

import numpy as np
import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from scipy import stats
from support import DATA, bounds, configured, holds, run, stored_by_1_24

import otmrm
from otmrm._base.introspection import formulas
from otmrm._base.pickling import storable

NAMES, DIRECTIONS = ["R", "G", "Q"], [1, -1, -1]
LAW = ot.Normal([9.0, 1.0, 2.0], [1.0, 0.5, 0.5])
INPUTS = ot.RandomVector(LAW)
# Every model here is R - 2 (G + Q), which has the mean 3 and the variance 3.
PROBABILITY = stats.norm.sf(3.0**0.5)


def reloaded(item):
    return pickle.loads(pickle.dumps(item))


def both_outputs():
    return ot.SymbolicFunction(NAMES, ["load", "y"], "load := G + Q; y := R - 2 * load")


def parametric():
    whole = ot.SymbolicFunction([*NAMES, "k"], ["y"], "y := R - k * (G + Q)")
    return ot.ParametricFunction(whole, [3], [2.0])


def around_python():
    loads = ot.PythonFunction(3, 2, lambda x: [x[0], x[1] + x[2]])
    return ot.ComposedFunction(ot.SymbolicFunction(["R", "S"], ["y"], "y := R - 2 * S"), loads)


def grey():
    code = ot.SymbolicFunction(["load"], ["stress"], "stress := 2 * load")
    before = ot.SymbolicFunction(["G", "Q"], ["load"], "load := G + Q")
    after = ot.SymbolicFunction([*NAMES, "stress"], ["y"], "y := R - stress")
    return otmrm.GreyBoxFunction(code, [1], after, before)


def event(function):
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, INPUTS), ot.Less(), 0.0)


def union():
    return ot.UnionEvent([event(both_outputs().getMarginal(1)), event(parametric())])


def algorithm(event):
    algo = otmrm.MonotonicReliabilityAlgorithm(event, DIRECTIONS)
    return configured(algo, 12, otmrm.UniformStrategy())


@pytest.mark.parametrize(
    ("outputs", "text"),
    [
        (["s"], "s := a / b;"),
        (["s"], "s := a / b // a ratio, and no var s"),
        (["s"], "if (a > b) s := a; else s := b;"),
        (["s"], "s := 0; for (var i := 0; i < 3; i += 1) {s += a * i;} # a sum\n"),
        (["s", "t"], "var r[2] := {a, b};\n s := r[0] < r[1];\n t := s & b; /* done */"),
    ],
)
def test_a_stored_text_keeps_its_values_and_is_the_same_model_for_a_journal(outputs, text):
    function, points = ot.SymbolicFunction(["a", "b"], outputs, text), [[5.0, 2.0], [1.0, 3.0]]
    function.setInputDescription(["u", "v"])
    twice = reloaded(storable(reloaded(storable(function))))
    assert twice(points) == function(points)
    assert list(twice.getDescription()) == ["u", "v", *outputs]
    assert formulas(twice) == formulas(function)


@pytest.mark.parametrize(
    "make",
    [union, *(lambda f=f: event(f()) for f in (parametric, around_python, grey))],
    ids=["union", "parametric", "composed", "grey"],
)
def test_a_pickled_run_goes_on_with_its_journal(make, tmp_path):
    algo = algorithm(make())
    algo.setJournalFile(tmp_path / "run.jsonl")
    algo.run()
    assert bounds(reloaded(algo.getResult())) == bounds(algo.getResult())
    other = copy.deepcopy(reloaded(algo))
    other.setMaximumCallsNumber(13)
    other.resume()
    assert other.getResult().getCallsNumber() == 13
    assert holds(other.getResult(), PROBABILITY)


@pytest.mark.parametrize("twin", [reloaded, copy.copy, copy.deepcopy])
def test_a_grey_box_and_the_other_algorithms_can_be_stored_and_copied(twin):
    assert twin(grey())([9.0, 1.0, 2.0])[0] == 3.0
    screening = twin(otmrm.MonotonicityScreening(parametric(), LAW))
    screening.run()
    comparison = twin(otmrm.ReliabilityComparison(event(parametric()), DIRECTIONS, 40))
    comparison.setMethods(["FORM"])
    assert "failed" not in str(run(comparison))


@pytest.mark.versioned
@pytest.mark.slow
@pytest.mark.parametrize("make", [union, lambda: event(around_python()), lambda: event(grey())])
def test_a_worker_gives_the_same_values(make):
    algo = algorithm(make())
    algo.setWorkersNumber(1)
    algo.setMaximumCallsNumber(12)
    outputs = run(algo).getOutputSample()
    np.testing.assert_array_equal(outputs, run(algorithm(make())).getOutputSample())


@stored_by_1_24
def test_the_pickles_of_release_0_3_0_open():
    stored = pickle.loads((DATA / "assignments-v3.pickle").read_bytes())
    assert stored["model"]([9.0, 1.0, 2.0])[0] == 3.0
    assert holds(stored["result"], PROBABILITY)
    assert stored["result"].computeBounds(LAW).contains([PROBABILITY])
    truths = PROBABILITY, PROBABILITY, stats.norm.ppf(0.05, 3.0, 3.0**0.5)
    for algo, truth in zip(stored["algorithms"], truths, strict=True):
        algo.setMaximumCallsNumber(10)
        algo.resume()
        assert algo.getResult().getCallsNumber() == 10
        assert holds(algo.getResult(), truth)
