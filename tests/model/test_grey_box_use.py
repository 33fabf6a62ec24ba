"""Running, storing and misusing a GreyBoxFunction."""

import copy
import math
import pickle
import time

import numpy as np
import openturns as ot
import pytest
from grey_boxes import DIRECTIONS, NAMES, Code, beam, law, small_volume_samples  # noqa: F401
from support import bounds, covers, digest, holds, reliability, run

import otmrm
from benchmarks.grey_box import formulas
from benchmarks.problems import Case
from otmrm._base.versions import VERSION

STRESS = formulas(["load", "span"], stress="load * span^2")
BEFORE = formulas(["G", "Q"], load="G * Q")
AFTER = formulas([*NAMES, "stress"], y="2.6 * R - k * stress")


def case_of(after=AFTER, before=BEFORE, code=STRESS):
    return Case(otmrm.GreyBoxFunction(code, [1, 1], after, before), law(), DIRECTIONS, math.nan)


def python_after(function):
    after = ot.PythonFunction(6, 1, function)
    after.setInputDescription([*NAMES, "stress"])
    return after


@pytest.mark.slow
def test_a_journal_a_pickle_and_ask_and_tell_give_the_same_run(tmp_path):
    case, path = case_of(), tmp_path / "run.jsonl"
    expected = digest(run(reliability(case, 18, block=3)))
    first = reliability(case, 15, block=3)
    first.setJournalFile(path)
    first.run()
    stored = pickle.loads(pickle.dumps(first))
    stored.setJournalFile(None)
    stored.setMaximumCallsNumber(18)
    stored.resume()
    assert digest(pickle.loads(pickle.dumps(stored.getResult()))) == expected

    second = reliability(copy.deepcopy(case), 18, block=3, seed=1)
    second.setJournalFile(path)
    while len(points := second.ask()):
        assert list(points.getDescription()) == ["load", "span"]
        second.tell(points, STRESS(points))
    assert digest(second.getResult()) == expected


def test_rounded_inputs_may_be_told():
    case = beam()
    algo = reliability(case, 24, block=4)
    while len(points := algo.ask()):
        rounded = np.array(points).round(3)
        algo.tell(rounded, STRESS(rounded))
    assert algo.getResult().getCallsNumber() == 24
    assert holds(algo.getResult(), case.probability)
    assert covers(algo.getResult(), case.probability, 0.9999)


@pytest.mark.slow
def test_workers_run_the_code_alone():
    algo = reliability(case_of(), 12)
    algo.setWorkersNumber(2)
    algo.setAsynchronous(True)
    algo.setMaximumCallsNumber(12)
    result = run(algo)
    assert result.getOutputSample() == STRESS(result.getInputSample())
    assert result.getCallsNumber() == 12


def test_calls_without_a_value_may_be_skipped():
    case = beam(code=Code(fault=lambda load, span: load > 1.5 and span > 1.1))
    algo = reliability(case, 30)
    algo.setFailedEvaluationPolicy("skip")
    result = run(algo)
    assert result.getFailedEvaluationsNumber()
    assert holds(result, case.probability)
    assert covers(result, case.probability, 0.9999)


@pytest.mark.slow
def test_the_calls_outlive_the_formulas(tmp_path):
    path, code = tmp_path / "run.jsonl", Code()
    algo = reliability(beam(code=code), 20)
    algo.setJournalFile(path)
    algo.run()
    stronger = beam(4e-3, code, margin="{} * R - k * stress")
    algo = reliability(stronger, 0)
    algo.setJournalFile(path)
    with pytest.raises(otmrm.JournalError, match=r"modelFormulas.*ReadJournal"):
        algo.run()
    algo.setJournalFile(None)
    algo.setInitialSample(*otmrm.ReadJournal(path))
    free = run(algo)
    assert len(code.points) == 20
    assert 0.0 < free.getLowerBound() < 4e-3 < free.getUpperBound() < 0.06
    algo.setMaximumCallsNumber(10)
    algo.resume()
    assert len(set(code.points)) == 30
    assert np.ptp(bounds(algo.getResult())) < np.ptp(bounds(free))


def test_a_journal_notices_that_a_python_formula_has_changed(tmp_path):
    def journaled(capacity):
        after = python_after(lambda x: [capacity * x[0] - x[1] * x[5]])
        algo = reliability(case_of(after), 1)
        algo.setJournalFile(tmp_path / "run.jsonl")
        return run(algo)

    assert bounds(journaled(2.6)) == bounds(journaled(2.6))
    with pytest.raises(otmrm.JournalError, match="other formulas"):
        journaled(2.6001)


def test_a_domain_on_the_code_survives_a_pickle():
    algo = reliability(case_of(), 0)
    algo.setMonotonicityDomain({"load": (None, 3.0), "R": (0.1, None)})
    assert "{'R': (0.1, None), 'load': (None, 3.0)}" in str(pickle.loads(pickle.dumps(algo)))
    with pytest.raises(ValueError, match=r"\['lode'\].*the code's"):
        algo.setMonotonicityDomain({"lode": (None, 3.0)})


def test_a_comparison_counts_the_calls_of_the_code():
    code = Code()
    case = beam(code=code)
    comparison = otmrm.ReliabilityComparison(case.event, case.directions, 40)
    comparison.setMethods(["otmrm uniform", "FORM"])
    table = run(comparison).getSample()
    column = dict(zip(table.getDescription(), np.array(table).T, strict=True))
    assert column["calls"].sum() == len(code.points)
    assert column["estimate"][1] == pytest.approx(1e-2, rel=0.02)
    assert (column["lowerBound"] < 1e-2).all()
    assert (column["upperBound"] > 1e-2).all()


def test_the_check_moves_each_input_of_the_code_and_finds_a_wrong_direction():
    code = Code()
    case = beam(code=code, directions=(1, -1))
    case.directions[-1] = 1
    with pytest.raises(otmrm.MonotonicityError, match="'span' is contradicted: the model gives"):
        reliability(case, 50).run()
    assert len(code.points) < 15


@pytest.mark.parametrize(("name", "calls"), [("R", 0), ("k", 1), ("G", 1), ("span", 1)])
def test_a_direction_that_the_formulas_contradict(name, calls):
    code = Code()
    case = beam(code=code, margin="{} * R - k * stress")
    case.directions[NAMES.index(name)] *= -1
    algo = reliability(case, 50)
    with pytest.raises(otmrm.MonotonicityError, match=f"'{name}' is contradicted by the formulas"):
        algo.run()
    assert len(code.points) == calls
    assert not calls or bounds(algo.getResult()) == (0.0, 1.0)


def test_the_calls_decide_the_direction_of_an_input_that_acts_both_ways():
    case = beam(margin="{} * R * span - k * stress")
    case.directions[-1] = 1
    with pytest.raises(otmrm.MonotonicityError, match=r"'span'.*given the calls"):
        reliability(case, 50).run()


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        ("R - k * (stress - 0.8)^2", "not monotone in the code's output 'stress'"),
        ("R + k^-1 * sqrt(2 - stress)", "after gives NaN at .*stress = [2-9]"),
        ("sqrt(R - 0.5) / k - stress", "after gives NaN at R = 0.[1-4].*whatever"),
    ],
)
def test_a_formula_that_cannot_serve(margin, message):
    with pytest.raises(ValueError, match=message):
        reliability(beam(margin=margin), 50).run()


def test_a_formula_without_a_value_is_mended_by_a_domain():
    before = ot.PythonFunction(2, 1, lambda x: [math.sqrt(x[0] - 0.4) * x[1]])
    before.setDescription(["G", "Q", "load"])
    algo = reliability(case_of(before=before), 2)
    with pytest.raises(ValueError, match=r"before gives NaN at .*G = 0.[1-3]") as caught:
        algo.run()
    # OpenTURNS 1.24 hides the text of an exception.
    assert "math domain error" in str(caught.value) or VERSION[:2] == (1, 24)
    algo.setMonotonicityDomain({"G": (0.4, None)})
    assert run(algo).getCallsNumber() == 2


def test_slow_formulas_are_refused_at_once():
    code = Code()
    after = python_after(lambda x: time.sleep(1.2e-3) or [x[0] - x[5]])
    with pytest.raises(ValueError, match=r"ms a point.*func_sample"):
        reliability(case_of(after, code=code.function), 5)
    assert not code.points


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((STRESS, [1, 1], formulas([*NAMES, "h"], y="R - h"), BEFORE), "outputs of code"),
        ((STRESS, [1, 1], AFTER), r"code takes \['load'\]"),
        ((STRESS, [1, 1], AFTER, formulas(["G", "W"], load="G * W")), r"before takes \['W'\]"),
        ((STRESS, [1, 1], AFTER, formulas(["G"], lode="G")), "outputs of before"),
        ((STRESS, [1], AFTER, BEFORE), "in codeDirections, directions has 1 values"),
        ((STRESS, {"load": 1, "sparn": 1}, AFTER, BEFORE), "codeDirections has the keys"),
        ((STRESS, [1, otmrm.Peak(1.0)], AFTER, BEFORE), "gives 'span' the direction"),
        ((STRESS, [1, 1], min, BEFORE), "after must be an ot.Function"),
    ],
)
def test_parts_that_do_not_fit(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        otmrm.GreyBoxFunction(*arguments)


def test_what_cannot_work_is_refused_by_name():
    case = case_of()
    algo, arguments = reliability(case, 5), (case.distribution, case.directions)
    wrapped = ot.ComposedFunction(ot.SymbolicFunction(["y"], ["2 * y"]), case.function)
    for attempt in (
        lambda: algo.setStrategy(otmrm.MaximinStrategy()),
        lambda: algo.setFailedEvaluationPolicy("failure"),
        lambda: otmrm.MonotonicReliabilityAlgorithm(wrapped, *arguments),
        lambda: otmrm.MonotonicExpectationAlgorithm(case.function, *arguments, ot.Interval(1)),
        lambda: otmrm.BootstrapBiasCorrection(run(algo)),
    ):
        with pytest.raises(ValueError, match="GreyBoxFunction"):
            attempt()
