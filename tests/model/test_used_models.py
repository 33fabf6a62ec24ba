"""Models that were evaluated, copied, pickled or changed before the run."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import openturns as ot
import pytest
from grey_boxes import beam, small_volume_samples  # noqa: F401
from scipy import stats
from support import bounds, digest, ends, holds, quantile, reliability, run

import otmrm
from benchmarks.problems import Case
from otmrm._base import symbolic
from otmrm._base.symbolic import parsed_afresh
from otmrm._base.versions import make_form
from otmrm._model import grey_box

UNIFORM = otmrm.UniformStrategy()
# A variable that a formula in Python reads.
SETTINGS = SimpleNamespace(capacity=3.0)


def evaluate_at_the_mean(case):
    case.function(case.distribution.getMean())


def run_form(case):
    output = ot.CompositeRandomVector(case.function, ot.RandomVector(case.distribution))
    event = ot.ThresholdEvent(output, ot.Less(), 0.0)
    make_form(ot.AbdoRackwitz(), event, case.distribution.getMean()).run()


@pytest.mark.parametrize("use", [evaluate_at_the_mean, run_form])
def test_a_grey_box_that_was_used_before_gives_the_same_run(use):
    used = beam()
    use(used)
    result = run(reliability(used, 6))
    assert holds(result, used.probability)
    assert digest(result) == digest(run(reliability(beam(), 6)))


@pytest.mark.parametrize(
    "text",
    [
        (["a / b"],),
        (["a / b", "a + b"],),
        (["var y0 := a / b; 2 * y0"],),
        (["s"], "s := a / b"),
        (["s"], "if (a > b) s := a; else s := b;"),
        (["s", "t"], "var r := a / b; s := r; t := 2 * r"),
    ],
)
def test_a_formula_that_is_parsed_afresh_keeps_its_values_and_names(text):
    function = ot.SymbolicFunction(["a", "b"], *text)
    function.setInputDescription(["u", "v"])
    function([1.0, 2.0])
    fresh = parsed_afresh(function.getEvaluation()).getEvaluation()
    fresh.setCheckOutput(False)
    assert list(fresh.getDescription()) == list(function.getDescription())
    np.testing.assert_array_equal(fresh([5.0, 2.0]), function([5.0, 2.0]))


def with_capacity(inputs, *margins):
    """A function whose parameter is a capacity, which starts at 3."""
    whole = ot.SymbolicFunction([*inputs, "capacity"], margins)
    return ot.ParametricFunction(whole, [len(inputs)], [3.0])


def margin_of(after):
    """The case of `capacity + R - S`, where the code gives S back and records its calls."""
    calls = []
    code = ot.PythonFunction(1, 1, lambda x: calls.append(x[0]) or [x[0]])
    code.setDescription(["S", "h"])
    model = otmrm.GreyBoxFunction(code, [1], after)
    last = model.getMarginal(1) if after.getOutputDimension() > 1 else model
    return Case(last, ot.Normal(2), [1, -1], truth(3.0)), calls


def truth(capacity):
    return stats.norm.sf(capacity / 2.0**0.5)


def in_python():
    def margin(x):
        return (SETTINGS.capacity + np.array(x)[:, 0] - np.array(x)[:, 2])[:, None]

    after = ot.PythonFunction(3, 1, func_sample=margin)
    after.setInputDescription(["R", "S", "h"])
    return after


AFTERS = {
    "parametric": lambda: with_capacity(["R", "S", "h"], "capacity + R - h"),
    "marginal": lambda: with_capacity(["R", "S", "h"], "h", "capacity + R - h"),
    "composed": lambda: ot.Function(
        ot.ComposedFunction(ot.SymbolicFunction(["y"], ["2 * y"]), AFTERS["parametric"]())
    ),
}


@pytest.mark.parametrize("kind", AFTERS)
def test_each_study_keeps_the_parameter_that_it_was_run_with(kind):
    case, calls = margin_of(after := AFTERS[kind]())
    first = reliability(case, 5, UNIFORM)
    result = run(first)
    expected = ends(result.computeBounds(ot.Normal(2)))
    after.setParameter([0.0])

    made = len(calls)
    for go_on in (first.resume, first.ask, pickle.loads(pickle.dumps(first)).resume):
        with pytest.raises(ValueError, match=r"after has the parameter \[0.0\], and had \[3.0\]"):
            go_on()
    assert len(calls) == made
    for kept in (result, first.getResult(), pickle.loads(pickle.dumps(result))):
        assert bounds(kept) == bounds(result)
        assert ends(kept.computeBounds(ot.Normal(2))) == expected
    second = run(reliability(case, 5, UNIFORM))
    assert holds(second, truth(0.0))
    assert second.getLowerBound() > truth(3.0)

    after.setParameter([3.0])
    first.setMaximumCallsNumber(6)
    first.resume()
    assert holds(first.getResult(), truth(3.0))


def test_a_deep_copy_has_its_own_parameters():
    model = margin_of(after := AFTERS["parametric"]())[0].function
    twin = copy.deepcopy(model)
    after.setParameter([0.0])
    assert (model([0.0, 0.0])[0], twin([0.0, 0.0])[0]) == (0.0, 3.0)


def test_a_formula_in_python_that_has_changed_is_not_mixed_with_its_run(monkeypatch):
    algo = reliability(margin_of(in_python())[0], 5, UNIFORM)
    result = run(algo)
    summary = str(result)
    monkeypatch.setattr(SETTINGS, "capacity", 0.0)
    for kept in (result, pickle.loads(pickle.dumps(result))):
        assert str(kept) == summary
        with pytest.raises(ValueError, match="no longer give the values"):
            kept.computeBounds(ot.Normal(2))
    with pytest.raises(ValueError, match="no longer give the values"):
        algo.resume()
    with pytest.warns(RuntimeWarning, match="the calls and no bounds"):
        late = pickle.loads(pickle.dumps(algo)).getResult()
    assert bounds(late) == (0.0, 1.0)
    assert late.getInputSample() == result.getInputSample()
    monkeypatch.undo()
    assert bounds(algo.getResult()) == bounds(result)


def test_calls_with_two_parameters_of_the_model_are_not_mixed():
    function = with_capacity(["R", "S"], "capacity + R - S")
    algo = quantile(Case(function, ot.Normal(2), [1, -1], 0.5), 20, UNIFORM)
    assert holds(run(algo), 3.0)
    function.setParameter([-20.0])
    with pytest.raises(ValueError, match=r"parameter \[-20.0\].*made with \[3.0\]"):
        algo.resume()
    assert holds(run(algo), -20.0)


def plant_a_frozen_formula(monkeypatch, after):
    after([0.0, 0.0, 0.0])
    frozen = ot.SymbolicFunction(["R", "S", "h", "capacity"], ["3"])
    monkeypatch.setattr(symbolic, "parsed_afresh", lambda evaluation: frozen)


def plant_a_stale_parameter(monkeypatch, after):
    stale = symbolic.detached(after.getEvaluation())
    monkeypatch.setattr(grey_box, "detached", lambda evaluation: stale)
    after.setParameter([0.0])


@pytest.mark.parametrize("start", ["run", "resume", "ask"])
@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (plant_a_frozen_formula, r"after gives .* but otmrm's copy of it gives \[3.0\]"),
        (plant_a_stale_parameter, "after has the parameter"),
    ],
)
def test_a_wrong_copy_of_a_formula_is_caught_before_any_call(monkeypatch, plant, message, start):
    case, calls = margin_of(after := AFTERS["parametric"]())
    plant(monkeypatch, after)
    with pytest.raises(ValueError, match=message):
        getattr(reliability(case, 5), start)()
    assert not calls


def test_a_run_starts_afresh_with_the_formulas_as_they_are_now(monkeypatch):
    afters = AFTERS["parametric"](), in_python()
    algos = [reliability(margin_of(after)[0], 5, UNIFORM) for after in afters]
    earlier = run(algos[0])
    afters[0].setParameter([0.0])
    monkeypatch.setattr(SETTINGS, "capacity", 0.0)
    for algo in algos:
        assert truth(3.0) < run(algo).getLowerBound() < truth(0.0)
    assert earlier.computeBounds(ot.Normal(2)).contains([truth(3.0)])


def test_an_expectation_does_not_go_on_with_another_parameter():
    function = with_capacity(["x"], "capacity * x")
    span = ot.Interval(0.0, 3.0)
    algo = otmrm.MonotonicExpectationAlgorithm(function, ot.Uniform(0.0, 1.0), [1], span)
    algo.ask()
    function.setParameter([1.0])
    with pytest.raises(ValueError, match="made with"):
        algo.resume()


@pytest.mark.slow
@pytest.mark.versioned
def test_a_formula_with_assignments_that_a_python_model_reads_works_on_a_worker():
    formula = ot.SymbolicFunction(["a", "b"], ["y"], "y := 2 + 0.6 * a + 0.8 * b")
    model = ot.PythonFunction(2, 1, lambda x: formula(x))
    algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal(2), [1, 1])
    algo.setWorkersNumber(1)
    algo.setMaximumCallsNumber(3)
    result = run(algo)
    assert np.array_equal(result.getOutputSample(), formula(result.getInputSample()))
