"""`CheckJournal`, and the statement that ends a journal."""

import codecs
import json
import pickle
import re
import shutil

import numpy as np
import openturns as ot
import pytest
from kinds import DESIGN_KINDS, KINDS, confidence, rows
from support import DATA, bounds, configured, ends, reliability, run

import otmrm
from benchmarks import problems
from benchmarks.grey_box import formulas
from otmrm._records.lines import seal

SIZE = 5000
FLOOD = problems.flood(2)
STORED = DATA / "probability-v4.jsonl"


def check(path, *event):
    return otmrm.CheckJournal(path, *(event or (FLOOD.function, FLOOD.distribution)), size=SIZE)


def finding(verdict, words):
    return next(each for each in verdict.findings if words in each.statement)


def numbers(text):
    return [float(x) for x in re.search(r"\[(.*?)\]", text)[1].split(",")]


def records(path):
    lines = map(json.loads, path.read_bytes().splitlines())
    return [{key: x for key, x in record.items() if key != "crc"} for record in lines]


def resealed(path, change):
    """A copy of the stored journal with other records, and with checksums that suit them."""
    change(copy := records(STORED))
    path.write_bytes(b"".join(map(seal, copy)))
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


@pytest.mark.slow_if(lambda kind: kind.model == "grey")
@pytest.mark.parametrize("kind", KINDS + DESIGN_KINDS[:1], ids=str)
def test_a_reviewer_recomputes_the_interval_of_every_kind_without_a_call(kind, path):
    algo = kind.algorithm(30, block=5)
    algo.setJournalFile(path)
    result, (slow_part, calls) = run(algo), kind.recording()
    question = kind.algorithm(0, slow_part=slow_part)._problem.arguments
    event, data = question[: 2 if kind.question == "quantile" else 1], path.read_bytes()
    verdict = check(path, *event)
    assert isinstance(verdict, ot.TestResult)
    assert verdict.getBinaryQualityMeasure()
    assert (calls, path.read_bytes()) == ([], data)
    assert verdict.findings == result.checkBounds(SIZE).findings
    assert pickle.loads(pickle.dumps(verdict)).findings == verdict.findings

    intervals = [each for each in verdict.findings if "97.5%" in each.statement]
    assert {each.method for each in intervals} == {"recomputed"}
    found = np.sort([numbers(each.found) for each in intervals], axis=0)
    assert found == pytest.approx(np.sort(confidence(result), axis=0), rel=1e-5)
    assert (found != np.sort(rows(result.getBounds()), axis=0)).any()


def test_the_stored_journal_of_format_4_opens_and_is_accepted(path):
    shutil.copy(STORED, path)
    algo = reliability(FLOOD, 0)
    algo.setJournalFile(path)
    result, stated = algo.getResult(), records(path)[-1]
    assert bounds(result) == pytest.approx(stated["bounds"][0])
    assert ends(result.getConfidenceInterval()) == pytest.approx(stated["intervals"][0]["ends"][0])
    verdict = check(path)
    assert verdict.getBinaryQualityMeasure()
    assert {each.method for each in verdict.findings} == {
        "recomputed", "tested by sampling", "not checked"
    }  # fmt: skip
    assert all(
        " ".join(each.found.split()) in " ".join(str(verdict).split()) for each in verdict.findings
    )


def test_the_reviewers_own_law_and_formulas_are_those_that_count(path):
    narrower = ot.JointDistribution([FLOOD.distribution.getMarginal(0), ot.Normal(33.0, 3.0)])
    verdict = check(STORED, FLOOD.function, narrower)
    assert not verdict.getBinaryQualityMeasure()
    assert not finding(verdict, "p >=").agrees
    assert "DISAGREES" in str(verdict)

    def model(factor):
        after = formulas(["R", "S", "stress"], margin=f"{factor} * R - stress")
        return otmrm.GreyBoxFunction(formulas(["S"], stress="S"), [1], after)

    law = ot.Normal([5.0, 2.0], [0.6, 0.8])
    algo = otmrm.MonotonicReliabilityAlgorithm(model(1.0), law, [1, -1])
    algo.setJournalFile(path)
    configured(algo, 8).run()
    assert check(path, model(1.0), law).getBinaryQualityMeasure()
    assert not finding(check(path, model(0.9), law), "p <=").agrees
    with pytest.raises(otmrm.JournalError, match="is a GreyBoxFunction, and yours is a plain"):
        check(path, formulas(["R", "S"], margin="R - S"), law)


def shrink_the_sums(journal):
    for entry in (entry for each in journal for entry in each.get("points", ())):
        if "round" in entry:
            entry["round"]["counts"] = (0.2 * np.array(entry["round"]["counts"])).tolist()


def reverse_a_call(journal):
    next(each for each in journal[::-1] if each.get("type") == "evaluation")["y"] = [-100.0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (reverse_a_call, "directions"),
        (lambda journal: journal[-1]["intervals"][0]["ends"][0].__setitem__(1, 0.00279), "97.5%"),
        (lambda journal: journal[-1]["labels"]["inputs"].reverse(), "label"),
        (shrink_the_sums, "sums"),
        (lambda journal: journal[-1].update(tolerance=0.5), "label"),
    ],
)
def test_a_statement_that_the_records_do_not_bear_out_is_named(path, change, words):
    assert not finding(check(resealed(path, change)), words).agrees


def test_each_end_of_a_run_adds_a_statement_and_only_a_last_one_is_checked(path):
    def statements():
        return [each["records"] for each in records(path)[1:] if each["type"] == "statement"]

    algo = reliability(FLOOD, 10, otmrm.UniformStrategy())
    algo.setJournalFile(path)
    algo.run()
    algo.run()
    assert len(statements()) == 1
    algo.setMaximumCallsNumber(12)
    algo.tell(asked := algo.ask(), FLOOD.function(asked))
    assert "does not state it" in finding(check(path), "upper bound").found
    algo.resume()
    assert len(statements()) == 2
    assert f"{algo.getResult().getUpperBound():.6g}" in finding(check(path), "p <=").statement


def test_an_expectation_has_its_bounds_checked(path):
    function = formulas(["a", "b"], y="0.5 + 0.5 * tanh(a - b)")
    algo = otmrm.MonotonicExpectationAlgorithm(function, ot.Normal(2), [1, -1], ot.Interval(0, 1))
    algo.setJournalFile(path)
    configured(algo, 60).run()
    for shift, agrees in (0.0, True), (1.5, False):
        vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal([shift, 0], [1, 1])))
        assert check(path, vector).getBinaryQualityMeasure() == agrees


@pytest.mark.parametrize("stored", sorted(DATA.glob("*-v[123].jsonl")), ids=lambda path: path.stem)
def test_the_calls_of_every_older_journal_are_checked(stored):
    problem = json.loads(stored.read_bytes().partition(b"\n")[0])["problem"]
    names = problem.get("modelInputs") or problem["inputs"]
    function = ot.SymbolicFunction([f"x{i}" for i in range(len(names))], ["0"])
    if "modelInputs" in problem:
        after = ot.SymbolicFunction(["load", "size", "y0"], ["size - y0"])
        function = otmrm.GreyBoxFunction(ot.SymbolicFunction(["load"], ["0"]), [1], after)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(len(names))))
    operator, threshold = problem.get("event", ["<=", 0.0])
    operator = {"<": ot.Less, "<=": ot.LessOrEqual, ">": ot.Greater, ">=": ot.GreaterOrEqual}[
        operator
    ]
    verdict = otmrm.CheckJournal(stored, ot.ThresholdEvent(vector, operator(), threshold), size=100)
    assert verdict.getBinaryQualityMeasure()
    assert finding(verdict, "directions").method == "recomputed"
    assert finding(verdict, "upper bound").method == "not checked"


def test_a_journal_without_a_statement_gets_the_checkers_own_figures(path):
    def as_format_3(journal):
        journal[0].update(version=3, created=3)
        journal.pop()

    stated, verdict = records(STORED)[-1], check(resealed(path, as_format_3))
    mass = re.search(r"probability of (\S+)", finding(verdict, "upper bound").found)[1]
    assert float(mass) == pytest.approx(stated["bounds"][0][1], rel=0.1)
    interval = numbers(finding(verdict, "The interval").found)
    assert interval == pytest.approx(stated["intervals"][0]["ends"][0], rel=1e-5)


def without_line(data, number):
    lines = data.splitlines(keepends=True)
    return b"".join(lines[: number - 1] + lines[number:])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: b"Q,Ks,margin\n1,2,3\n", "not an otmrm journal"),
        (lambda data: data.decode().encode("utf-16"), "not an otmrm journal in UTF-8"),
        (lambda data: data[:200], "damaged at line 1"),
        (lambda data: data.replace(b'"y":[', b'"y":[1', 1), "damaged at line 3"),
        (lambda data: without_line(data, 2), "lines are missing"),
        (lambda data: without_line(data, 3), "lines are missing"),
        (lambda data: data + data, "two journals"),
        (lambda data: data.replace(b'"version":4', b'"version":5'), "version 5, newer"),
        (lambda data: data + seal({"kind": "note"}), "do not follow the format"),
    ],
)
def test_a_damaged_or_foreign_file_gets_a_clear_error(path, damage, cause):
    path.write_bytes(damage(STORED.read_bytes()))
    with pytest.raises(otmrm.JournalError, match=f"study.jsonl.*{cause}"):
        check(path)


def test_a_file_that_has_passed_through_windows_or_a_crash_is_read(path):
    data = STORED.read_bytes()
    path.write_bytes(codecs.BOM_UTF8 + data.replace(b"\n", b"\r\n\r\n") + b'{"type":"blo')
    assert check(path).findings == check(STORED).findings


def test_another_question_or_a_wrong_argument_gets_a_clear_error(path):
    output = ot.CompositeRandomVector(FLOOD.function, ot.RandomVector(FLOOD.distribution))
    swapped = formulas(["Ks", "Q"], margin="Ks - Q"), ot.Normal(2)
    for event, cause in [
        ([ot.ThresholdEvent(output, ot.LessOrEqual(), 1.0)], r"yours is \['<=', 1.0\]"),
        ([output], "yours is only an output"),
        ([formulas(["a"], margin="a"), ot.Normal()], "yours has 1"),
        (swapped, "in the order"),
    ]:
        with pytest.raises(otmrm.JournalError, match=f"another problem.*{cause}"):
            check(STORED, *event)
    with pytest.raises(TypeError, match="a function and a distribution"):
        check(STORED, FLOOD.function)
    with pytest.raises(FileNotFoundError):
        check(path)
    with pytest.raises(otmrm.JournalError, match="not a regular file"):
        check(path.parent)
