"""Results that are told, and taken back."""

import numpy as np
import openturns as ot
import pytest
from support import bounds, configured, digest, holds, quantile, reliability, run

import otmrm
from benchmarks import problems

FLOOD = problems.flood(2)
UNIFORM = otmrm.UniformStrategy()
MAKERS = pytest.mark.parametrize("make", [reliability, quantile])


def outputs(inputs):
    return np.array(FLOOD.function(inputs))


def rounded(inputs, form):
    return np.char.mod(form, np.array(inputs)).astype(float)


@pytest.fixture
def study(tmp_path):
    """Each call gives a new algorithm on the same journal, as a new process would have."""

    def build(budget, make=reliability):
        algo = make(FLOOD, budget, UNIFORM, block=4)
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    return build


@MAKERS
def test_any_order_and_any_parts_give_the_same_run(make):
    algo, inputs = make(FLOOD, 24, UNIFORM, block=4), np.empty((0, 2))
    while len(asked := np.array(algo.ask())):
        # The file of results grows, and is told whole each time.
        inputs = np.concatenate([asked[:-3:-1], inputs])
        algo.tell(inputs, outputs(inputs))
    assert digest(algo.getResult()) == digest(run(make(FLOOD, 24, UNIFORM, block=4)))


@pytest.mark.parametrize("form", ["%.4g", "%.2f", "%.8e"])
def test_rounded_inputs_are_matched_and_are_the_ones_used(study, form):
    told = []
    while len(asked := study(20).ask()):
        inputs = rounded(asked, form)[::-1]
        study(20).tell(inputs, outputs(inputs))
        told += inputs.tolist()
    result = study(20).getResult()
    assert sorted(np.array(result.getInputSample()).tolist()) == sorted(told)
    assert result.getCallsNumber() == 20
    expected = reliability(FLOOD, 0)
    expected.setInitialSample(told, outputs(told))
    assert bounds(result) == pytest.approx(bounds(run(expected)), rel=1e-9)


def test_columns_are_matched_by_name(study):
    asked = study(20).ask()
    study(20).tell(asked.getMarginal([1, 0]), outputs(asked))
    assert study(20).getResult().getInputSample() == asked


def test_other_rows_are_existing_runs_and_answer_no_draw(study):
    run(study(16))
    asked = study(20).ask()
    near = np.array(asked) * 1.0001
    with pytest.warns(UserWarning, match=r"rows \[0, 1, 2, 3\] .* existing runs"):
        study(20).tell(near, outputs(near))
    result = study(20).getResult()
    assert (result.getCallsNumber(), result.getInputSample().getSize()) == (16, 20)
    assert study(20).ask() == asked
    study(20).retract(near[:3])
    assert study(20).getResult().getInputSample().getSize() == 17


def test_a_bad_table_records_nothing(study, tmp_path):
    done = run(study(16)).getInputSample()
    asked = np.array(study(20).ask())
    data, mixed = (tmp_path / "study.jsonl").read_bytes(), np.vstack([asked, done[:1]])
    for action, cause in [
        (lambda algo: algo.tell(asked, outputs(asked)[:3]), "4 rows, but Y has 3"),
        (lambda algo: algo.tell(asked * np.nan, outputs(asked)), "X has NaN"),
        (lambda algo: algo.tell(mixed, outputs(mixed) + 1.0), "row 4 .* retract"),
        (lambda algo: algo.retract(mixed[::-1]), "row 1 .* not among the evaluations"),
    ]:
        with pytest.raises(ValueError, match=cause):
            action(study(20))
    assert (tmp_path / "study.jsonl").read_bytes() == data


@MAKERS
def test_a_mistyped_value_is_retracted_and_told_again(study, make, tmp_path):
    run(study(16, make))
    asked = np.array(study(24, make).ask())
    wrong = outputs(asked)
    wrong[3] = -1e3
    with pytest.raises(otmrm.MonotonicityError, match="retract"):
        study(24, make).tell(asked, wrong)
    study(24, make).retract(rounded(asked[3:], "%.6g"))
    assert otmrm.ReadJournal(tmp_path / "study.jsonl")[0].getSize() == 19
    assert np.array_equal(study(24, make).ask(), asked[3:])
    study(24, make).tell(asked, outputs(asked))
    assert digest(run(study(24, make))) == digest(run(make(FLOOD, 24, UNIFORM, block=4)))


@pytest.fixture
def unnoticed(monkeypatch):
    """Wrong values pass for right ones, as they do until another one contradicts them."""
    monkeypatch.setattr("otmrm._directions.monotonicity.Check.find_in", lambda *_: None)
    monkeypatch.setattr("otmrm._checker.calls.Calls.reversals", lambda *_: 0)


@MAKERS
@pytest.mark.usefixtures("unnoticed")
def test_nothing_that_rests_on_a_retracted_value_is_left(study, make):
    truth = FLOOD.probability if make is reliability else 0.0
    run(study(16, make))
    asked = np.array(study(20, make).ask())
    study(20, make).tell(asked, np.full(4, -50.0))
    algo = study(36, make)
    assert not holds(run(algo), truth)
    turn = algo._loop.view().turn
    algo.retract(asked)
    assert holds(algo.getResult(), truth)
    # The random numbers of the dropped draws chose points that are kept, and must not serve again.
    assert algo._loop.view().turn == turn

    study(0, make).tell(asked, outputs(asked))
    result, sound = study(0, make).getResult(), run(make(FLOOD, 20, UNIFORM, block=4))
    assert np.array_equal(result._found.draws.values, sound._found.draws.values)
    assert np.array_equal(result.getOutputSample(), outputs(result.getInputSample()))
    assert result.getCallsNumber() == result.getInputSample().getSize()
    result = run(study(48, make))
    assert holds(result, truth)
    assert result.getStopReason() == "budget"


def test_a_retracted_row_of_the_initial_sample_stays_out(study):
    inputs = np.array(run(reliability(FLOOD, 6)).getInputSample())
    for retract in (True, False):
        algo = study(0)
        algo.setInitialSample(inputs, outputs(inputs))
        algo.run()
        if retract:
            algo.retract(inputs[2:3])
        assert algo.getResult().getInputSample().getSize() == 5


def test_a_nan_told_by_mistake_can_be_retracted(study):
    algo = study(20)
    algo.setBlockSize(1)
    algo.setFailedEvaluationPolicy("skip")
    algo.tell(first := algo.ask(), [np.nan])
    algo.ask()
    algo.retract(first)
    assert (algo.ask()[0], algo.getResult().getCallsNumber()) == (first[0], 0)


def test_asynchronous_asking_replaces_each_point_told():
    algo = reliability(FLOOD, 24, UNIFORM, block=4)
    algo.setAsynchronous(True)
    sizes = []
    while len(asked := np.array(algo.ask())):
        algo.tell(asked[-1:], outputs(asked[-1:]))
        sizes.append(len(asked))
    assert sizes[-8:] == [4] * 5 + [3, 2, 1]


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.usefixtures("unnoticed")
def test_an_expectation_takes_tell_and_retract(late):
    response = ot.SymbolicFunction(["dose"], ["1 - exp(-dose)"])

    def study():
        algo = otmrm.MonotonicExpectationAlgorithm(response, ot.Exponential(), [1], ot.Interval(1))
        return configured(algo, 24, block=4)

    algo = study()
    first = np.array(algo.ask())
    algo.tell(first, np.minimum(np.array(response(first)) + 0.2, 1.0))
    if late:
        algo.resume()
    algo.retract(first)
    algo.tell(first[::-1], response(first[::-1]))
    algo.resume()
    result, expected = algo.getResult(), run(study())
    assert holds(result, 0.5)
    # A second stage that was drawn from wrong values serves the bounds only.
    middle = pytest.approx(np.mean(bounds(result)))
    assert result.getExpectationEstimate() == (
        middle if late else expected.getExpectationEstimate()
    )


@pytest.mark.parametrize("file", ["growing", "without repeats", "one block"])
def test_a_point_that_rounds_to_an_earlier_row_is_answered(file):
    # Bisection soon asks for points that three digits cannot tell apart.
    function = ot.SymbolicFunction(["x"], ["x - 1.2345"])
    algo = configured(
        otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(3, 1), [1]), 40, UNIFORM, 4
    )
    inputs = np.empty((0, 1))
    for _ in range(30):
        if not len(asked := algo.ask()):
            break
        inputs = np.vstack([inputs[: len(inputs) * (file != "one block")], rounded(asked, "%.3g")])
        told = np.unique(inputs, axis=0) if file == "without repeats" else inputs
        algo.tell(told, function(told))
    result = algo.getResult()
    assert result.getStopReason() == "budget"
    assert len(np.unique(result.getInputSample())) < 30
    assert holds(result, ot.Normal(3, 1).computeCDF(1.2345))


def test_a_short_old_row_does_not_answer_for_a_point_beside_it():
    function = ot.SymbolicFunction(["x"], ["x - 2.001"])
    algo = configured(
        otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(3, 1), [1]), 40, UNIFORM
    )
    inputs = np.array([[2.0], [2.0023456]])
    algo.setInitialSample(inputs, function(inputs))
    algo.setDirectionCheck(False)
    asked = algo.ask()
    algo.tell(inputs, function(inputs))
    assert algo.ask() == asked


def test_a_file_of_results_may_hold_runs_without_a_value(tmp_path):
    algo, path = reliability(FLOOD, 24, UNIFORM, block=4), tmp_path / "runs.csv"
    algo.setFailedEvaluationPolicy("skip")
    lines, marks = ["Q,Ks,margin"], {14: "", 17: "NaN", 18: "FAILED", 21: "#NUM!"}
    while len(asked := algo.ask()):
        for x in asked:
            lines.append(f"{x[0]:.6g},{x[1]:.6g},{marks.get(len(lines), FLOOD.function(x)[0])}")
        path.write_text("\n".join(lines))
        algo.tell(*otmrm.ReadDesign(path, ["Q", "Ks"], "margin", allowMissingOutputs=True))
    result = algo.getResult()
    assert (result.getCallsNumber(), result.getFailedEvaluationsNumber()) == (24, 4)
    with pytest.raises(ValueError, match=r"line 15.*allowMissingOutputs=True"):
        otmrm.ReadDesign(path, ["Q", "Ks"], "margin")
    for row, cause in ("1,,2", "'Ks': .*missing.*the row$"), ("1,2,3 m", "not a number.*empty"):
        path.write_text(f"Q,Ks,margin\n4,5,6\n{row}")
        with pytest.raises(ValueError, match=cause):
            otmrm.ReadDesign(path, ["Q", "Ks"], "margin", allowMissingOutputs=True)
