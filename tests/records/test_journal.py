import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import openturns as ot
import pytest
from scipy import optimize, stats
from support import (
    DATA,
    Counted,
    bounds,
    digest,
    ends,
    estimate,
    holds,
    quantile,
    reliability,
    run,
    stored_by_1_24,
)

import otmrm
from benchmarks import problems
from otmrm._base.versions import VERSION

HERE = Path(__file__).parent
BOM = b"\xef\xbb\xbf"
FLOOD = problems.flood(2)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


def journaled(path, case=FLOOD, budget=16, make=reliability, **settings):
    algo = make(case, budget, **settings)
    algo.setJournalFile(path)
    return algo


def peaked(path, budget, make=reliability):
    """The problem of the files of versions 2 and 3."""
    formula = "x0 + 3.5 - max(0.5 - x1, 2 * (x1 - 0.5))"
    law = ot.JointDistribution([ot.Normal()] * 2)
    algo = journaled(
        path, problems.symbolic(formula, law, 0.08, [1, otmrm.Peak(0.5)]), budget, make
    )
    algo.setMonotonicityDomain({"x0": (-5.0, None)})
    return algo


def command(path, action, number=0):
    return [sys.executable, HERE / "study_script.py", path, f"{path}.log", action, str(number)]


def script(path, action, number=0, **options):
    return subprocess.run(command(path, action, number), capture_output=True, text=True, **options)


def logged(path):
    log = Path(f"{path}.log")
    return log.read_text().splitlines() if log.exists() else []


def start_and_await(path, action, calls, number=0):
    process = subprocess.Popen(command(path, action, number), stdout=subprocess.DEVNULL)
    deadline = time.monotonic() + 60
    while len(logged(path)) < calls and time.monotonic() < deadline:
        time.sleep(0.003)
    return process


@posix
@pytest.mark.slow
@pytest.mark.kill
def test_a_killed_script_repeats_no_recorded_call_and_ends_as_if_never_killed(path):
    assert script(path, "kill", 5).returncode == -9
    assert len(logged(path)) == otmrm.ReadJournal(path)[0].getSize() == 4
    process = start_and_await(path, "run", 20)
    process.kill()
    process.wait()
    recorded, before = otmrm.ReadJournal(path)[0].getSize(), len(logged(path))
    final = json.loads(script(path, "run", check=True).stdout)
    assert len(logged(path)) - before == 60 - recorded
    result = run(reliability(FLOOD, 60))
    assert final == [*bounds(result), estimate(result)]


@pytest.mark.slow_if(lambda make: make is quantile)
@pytest.mark.parametrize("make", [reliability, quantile])
def test_a_journal_cut_at_any_byte_is_recovered(path, make):
    whole = digest(run(journaled(path, make=make, block=4)))
    data = path.read_bytes()
    line_ends = np.flatnonzero(np.frombuffer(data, "u1") == ord("\n"))
    cuts = [0, 5, *line_ends[::4], *(line_ends[1::4] + 1), *(line_ends[2::4] - 9), len(data)]
    for cut in cuts:
        path.write_bytes(data[:cut])
        kept = sum(
            b'"evaluation"' in line and line.endswith(b'"}') for line in data[:cut].splitlines()
        )
        model = Counted(FLOOD)
        model.function.setOutputDescription(["margin"])
        assert digest(run(journaled(path, model, make=make, block=4))) == whole
        assert len(model.points) == 16 - kept
        assert [json.loads(line) for line in path.read_bytes().splitlines()][1:] == [
            json.loads(line) for line in data.splitlines()[1:]
        ]


def test_an_evaluation_is_on_disk_before_the_next_call(path):
    counts = []
    model = Counted(FLOOD, lambda *_: counts.append(path.stat().st_size))
    run(journaled(path, model))
    data = path.read_bytes()
    assert [data[:size].count(b'"evaluation"') for size in counts] == list(range(16))


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    path = tmp_path_factory.mktemp("intact") / "study.jsonl"
    run(journaled(path))
    return path.read_bytes()


def flip_a_digit(data):
    at = data.index(b'"y":[') + 9
    return data[:at] + (b"1" if data[at : at + 1] != b"1" else b"2") + data[at + 1 :]


def drop_line(data, index):
    lines = data.splitlines(keepends=True)
    return b"".join(lines[:index] + lines[index + 1 :])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data.replace(b"\n", b"\r"), "damaged at line 1"),
        (flip_a_digit, "damaged at line 3"),
        (lambda data: data[:-30] + b"\n", "damaged at line 34"),
        (lambda data: drop_line(data, 4), "damaged"),
        (lambda data: drop_line(data, 0), "not an otmrm journal"),
        (lambda data: data.replace(b'"version":4', b'"version":5'), "version 5, newer"),
        (lambda data: data + data, "two journals joined end to end: the second begins at line 35"),
        (lambda data: data[:-20] + BOM + data, "two journals joined"),
        (lambda data: data.decode().encode("utf-16"), "save it as UTF-8"),
        (lambda data: b"Q,Ks,margin\n1,2,3\n", "not an otmrm journal"),
        (lambda data: b"a note without a newline", "not an otmrm journal"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_and_left_alone(path, intact, damage, cause):
    path.write_bytes(data := damage(intact))
    with pytest.raises(otmrm.JournalError, match=cause):
        journaled(path, budget=20).run()
    assert path.read_bytes() == data


def test_the_journal_of_another_problem_is_refused_and_its_calls_can_be_reused(path):
    case = problems.linear(2, 2.0)
    first = run(journaled(path, case))
    data = path.read_bytes()
    for other, make, cause in [
        (problems.linear(2, 2.1), reliability, "formulas"),
        (
            problems.Case(case.function, ot.Normal([0, 0], [1, 1.001]), [-1, -1], 0.1),
            reliability,
            "input laws",
        ),
        (problems.Case(case.function, case.distribution, [-1, 1], 0.1), reliability, "directions"),
        (case, quantile, "question"),
    ]:
        with pytest.raises(otmrm.JournalError, match=f"another problem, with .*{cause}"):
            journaled(path, other, make=make).run()
    assert path.read_bytes() == data
    assert otmrm.ReadJournal(path) == (first.getInputSample(), first.getOutputSample())


@pytest.mark.slow
def test_a_second_process_is_refused(path):
    process = start_and_await(path, "wait", 1)
    try:
        data = path.read_bytes()
        with pytest.raises(otmrm.JournalError, match="in use by another process"):
            journaled(path).run()
        assert path.read_bytes() == data
    finally:
        process.kill()
        process.wait()


def test_a_full_disk_stops_the_run_and_loses_nothing(path, monkeypatch):
    def fill_up(number, _):
        def fsync(_):
            raise OSError(errno.ENOSPC, "No space left on device")

        if number == 10:
            monkeypatch.setattr(os, "fsync", fsync)

    model = Counted(FLOOD, fill_up)
    algo = journaled(path, model)
    with pytest.raises(OSError, match="No space left"):
        algo.run()
    assert (algo.getResult().getCallsNumber(), algo.getResult().getStopReason()) == (10, "error")
    monkeypatch.undo()
    algo.resume()
    assert len(model.points) == otmrm.ReadJournal(path)[0].getSize() == 16
    assert digest(algo.getResult()) == digest(run(reliability(FLOOD, 16)))


def test_another_strategy_and_seed_go_on_from_the_recorded_calls(path):
    model = Counted(FLOOD)
    run(journaled(path, model, strategy=otmrm.UniformStrategy()))
    result = run(journaled(path, model, 30, block=5, seed=9))
    assert [tuple(row) for row in result.getInputSample()] == model.points
    assert len(model.points) == 30


def test_an_initial_sample_enters_the_journal_once(path):
    earlier = run(reliability(FLOOD, 10))
    for budget in (5, 8):
        algo = journaled(path, budget=budget)
        algo.setInitialSample(earlier.getInputSample(), earlier.getOutputSample())
        assert run(algo).getInputSample().getSize() == 10 + budget
    assert journaled(path).getResult().getInputSample().getSize() == 18


@pytest.mark.slow
def test_ask_and_tell_across_processes(path):
    case = Counted(FLOOD)
    case.function.setOutputDescription(["y0"])
    points = json.loads(script(path, "ask", check=True).stdout)
    journaled(path, case, 60).tell(FLOOD.function(points))
    points = journaled(path, case, 60).ask()
    script(path, "tell", input=json.dumps(np.array(FLOOD.function(points)).tolist()), check=True)
    while len(points := journaled(path, case).ask()):
        journaled(path, case).tell(FLOOD.function(points))
    assert digest(journaled(path, case).getResult()) == digest(run(reliability(FLOOD, 16)))
    assert not case.points


@pytest.mark.slow_if(lambda action: action == "interrupt-threads")
@posix
@pytest.mark.parametrize(("action", "calls"), [("interrupt", 14), ("interrupt-threads", 15)])
def test_ctrl_c_keeps_the_result_and_works_again(path, action, calls):
    output = script(path, action, 8).stdout.splitlines()
    # A call in a thread goes on, and is collected.
    assert output[:2] == ["interrupted 7", f"interrupted {calls}"]
    # After any call of its own, OpenTURNS up to 1.24 can abort the process on Ctrl-C.
    assert output[2:] == ["still works"] or VERSION <= (1, 24)


@pytest.mark.parametrize(("make", "name"), [(reliability, "probability"), (quantile, "quantile")])
@stored_by_1_24
def test_files_of_format_version_1_still_open(path, make, name):
    expected = json.loads((DATA / "expected-v1.json").read_text())[name]
    shutil.copy(DATA / f"{name}-v1.jsonl", path)
    algo, result = pickle.loads((DATA / f"{name}-v1.pickle").read_bytes())
    fresh = journaled(path, budget=24, make=make)
    for found in (result, algo.getResult(), run(fresh)):
        figures = [*bounds(found), estimate(found), *ends(found.getConfidenceInterval())]
        assert figures == pytest.approx(expected, rel=1e-6)
        assert (found.getCallsNumber(), found.getInputSample().getSize()) == (24, 26)
    fresh.setMaximumOuterSampling(30)
    assert holds(run(fresh), FLOOD.probability if make is reliability else 0.0)


@pytest.mark.slow_if(lambda version: version == "v2")
@pytest.mark.versioned
@pytest.mark.parametrize(("make", "name"), [(reliability, "probability"), (quantile, "quantile")])
@pytest.mark.parametrize("version", ["v2", "v3"])
@stored_by_1_24
def test_files_of_later_format_versions_still_open(path, make, name, version):
    expected = json.loads((DATA / f"expected-{version}.json").read_text())[name]
    shutil.copy(DATA / f"{name}-{version}.jsonl", path)
    algo, result = pickle.loads((DATA / f"{name}-{version}.pickle").read_bytes())
    fresh = peaked(path, 48, make)
    for found in (result, algo.getResult(), run(fresh)):
        assert [*bounds(found), *ends(found.getConfidenceInterval())] == pytest.approx(expected)
    fresh.setMaximumCallsNumber(52)
    assert np.diff(bounds(run(fresh))) <= np.diff(bounds(result))


def grey_fragility(path):
    code = ot.SymbolicFunction(["load"], ["load + 0.1 * load^3"])
    after = ot.SymbolicFunction(["load", "size", "y0"], ["size - y0"])
    model = otmrm.GreyBoxFunction(code, [1], after)
    event = problems.Case(model, ot.Normal(2), None, None).event
    algo = otmrm.MonotonicFragilityAlgorithm(event, [-1, 1], "size", [2.0, 3.0])
    algo.setMaximumCallsNumber(10)
    algo.setJournalFile(path)
    return algo


@stored_by_1_24
def test_a_curve_on_a_grey_box_of_format_version_3_still_opens(path):
    shutil.copy(DATA / "grey-curve-v3.jsonl", path)
    algo, stored = pickle.loads((DATA / "grey-curve-v3.pickle").read_bytes())
    roots = [optimize.brentq(lambda x, y=y: x + 0.1 * x**3 - y, 0.0, y) for y in (2.0, 3.0)]
    for result in (stored, algo.getResult(), grey_fragility(path).getResult()):
        assert result.getInputSample() == stored.getInputSample()
        assert result.getBounds().contains(stats.norm.sf(roots))
        assert result.getBounds().getUpperBound()[0] < 0.2


def test_a_pickle_of_a_newer_format_is_refused():
    result = run(reliability(FLOOD, 3))
    with pytest.raises(ValueError, match="version 5, newer than the version 4"):
        result.__setstate__({**result.__getstate__(), "version": 5})


def test_other_parameters_or_variables_make_another_model(path):
    def case(variables, shift):
        function = ot.SymbolicFunction([*variables, "c"], ["c + a + 2 * b"])
        law = ot.Normal(2)
        law.setDescription(["load", "span"])
        return problems.Case(ot.ParametricFunction(function, [2], [shift]), law, [1, 1], None)

    run(journaled(path, case("ab", 4.0)))
    for other, cause in ((case("ab", 2.0), "parameters"), (case("ba", 4.0), "formulas")):
        with pytest.raises(otmrm.JournalError, match=cause):
            journaled(path, other).run()


def test_a_refused_journal_does_not_cost_the_run_in_memory(path):
    algo = reliability(FLOOD, 10)
    expected = digest(run(algo))
    path.write_text("not a journal")
    algo.setJournalFile(path)
    with pytest.raises(otmrm.JournalError):
        algo.run()
    assert digest(algo.getResult()) == expected


@posix
@pytest.mark.kill
def test_a_kill_with_calls_in_flight_loses_only_those(path):
    process = start_and_await(path, "asynchronous", 23, number=20)
    process.kill()
    process.wait()
    recorded = otmrm.ReadJournal(path)[0].getSize()
    model = Counted(FLOOD)
    result = run(journaled(path, model, 30))
    assert recorded + len(model.points) == result.getCallsNumber() == 30
    assert {str(list(map(float, point))) for point in model.points[:4]} <= set(logged(path))
    assert holds(result, FLOOD.probability)


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: BOM + data,
        lambda data: data + b"\n \n",
        lambda data: data.rstrip(),
        lambda data: BOM + data.replace(b"\n", b" \r\n\r\n"),
    ],
)
def test_what_an_editor_adds_is_no_damage(path, edit):
    run(journaled(path, budget=4))
    path.write_bytes(edit(path.read_bytes()))
    for budget in (6, 8):
        result = run(journaled(path, budget=budget))
    assert digest(result) == digest(run(reliability(FLOOD, 8)))
    assert otmrm.ReadJournal(path)[0] == result.getInputSample()


def replace_by_copy(path):
    os.replace(shutil.copy(path, f"{path}~"), path)


def cut_in_place(path):
    path.write_bytes(path.read_bytes()[:-400])


@posix
@pytest.mark.parametrize("when", [50.0, 100.0])
@pytest.mark.parametrize("meddle", [replace_by_copy, cut_in_place, os.remove])
def test_a_journal_replaced_during_the_run_is_made_whole(path, meddle, when):
    algo = journaled(path, budget=8)
    algo.setProgressCallback(lambda percent: percent == when and meddle(path))
    result = run(algo)
    assert otmrm.ReadJournal(path)[0] == result.getInputSample()


def test_a_journal_replaced_by_another_stops_the_run(path, tmp_path):
    run(journaled(other := tmp_path / "other.jsonl", budget=3, seed=1))
    algo = journaled(path, budget=8)
    algo.setProgressCallback(lambda percent: percent == 50.0 and shutil.copy(other, path))
    with pytest.raises(otmrm.JournalError, match="replaced during the run"):
        algo.run()
    assert path.read_bytes() == other.read_bytes()
    assert algo.getResult().getCallsNumber() == 4


@pytest.mark.parametrize("half_done", [False, True])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_journal_takes_the_present_version_when_it_grows(path, version, half_done):
    def opened(more):
        return journaled(path, budget=24 + more) if version == 1 else peaked(path, 48 + more)

    old = (DATA / f"probability-v{version}.jsonl").read_bytes()
    patched = old.replace(b'"version":%d' % version, b'"version":4')
    path.write_bytes(data := patched if half_done else old)
    opened(0).getResult()
    assert path.read_bytes() == data
    run(opened(1))
    header, _, rest = path.read_bytes().partition(b"\n")
    assert json.loads(header)["version"] == 4
    assert json.loads(header)["crc"] == f"{zlib.crc32(header.rpartition(b',')[0]):08x}"
    assert rest.startswith(old.partition(b"\n")[2])


@stored_by_1_24
def test_every_class_of_version_1_opens(path):
    items = pickle.loads((DATA / "classes-v1.pickle").read_bytes())
    for name, item in items.items():
        assert type(item).__name__ == type(pickle.loads(pickle.dumps(item))).__name__ == name
        assert str(item)
        if hasattr(item, "getResult"):
            assert str(item.getResult())
    assert isinstance(items["OutputRangeError"], otmrm.ModelEvaluationError)
    algo = items["MonotonicReliabilityAlgorithm"]
    assert (algo.getMaximumCallsNumber(), algo.getMaximumTimeDuration()) == (20, 500.0)
    assert algo.getMaximumCoefficientOfVariation() == 1e-3

    # This run was left with a block open. Version 0.1.0 ends it on this estimate.
    algo = items["MonotonicExpectationAlgorithm"]
    shutil.copy(DATA / "expectation-v1.jsonl", path)
    algo.setJournalFile(path)
    algo.resume()
    assert algo.getResult().getExpectationEstimate() == pytest.approx(0.48951071684509845)
