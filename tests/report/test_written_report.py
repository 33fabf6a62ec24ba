"""The report that a reviewer receives, read back as a browser would parse it."""

import base64
import gzip
import hashlib
import itertools
import json
import pickle
import random
import re
import sys
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from kinds import DESIGN_KINDS, INDEX, KINDS, NAMES, Kind, confidence, rows
from markupsafe import Markup
from scipy import stats
from support import DATA, configured, python, run, stored_by_1_24

import otmrm
from otmrm._algorithms import provenance, run_assumptions
from otmrm._report import page as pages
from otmrm._report import pictures
from otmrm._report.contents import Assumption

PLAIN = Kind("plain", "probability")
UNIFORM = otmrm.UniformStrategy()
# All that the template itself writes.
TAGS = "html head meta title style body h1 h2 h3 p div span section table thead tbody tr th td"
TAGS += " ul li b pre figure figcaption img"


class Page(HTMLParser):
    """The `text` of each section by its id, the `tables` of each, and the `code` to be copied."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tables, self.code, self.elements = {}, {}, [], []
        self._section = self._tag = None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = {name: " ".join(text.split()) for name, text in self.text.items()}

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._tag = tag
        if tag == "section":
            self._section = dict(attributes)["id"]
        tables = self.tables.setdefault(self._section, [])
        if tag == "table":
            tables.append([])
        elif tag == "tr":
            tables[-1].append([])
        elif tag in ("td", "th"):
            tables[-1][-1].append("")

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        self.text[self._section] = f"{self.text.get(self._section, '')} {data}"
        if self._tag in ("td", "th"):
            self.tables[self._section][-1][-1][-1] += data
        elif self._tag == "pre":
            self.code.append(data)

    @property
    def record(self):
        return dict(self.tables["record"][0])

    @property
    def images(self):
        return [attributes["src"] for tag, attributes in self.elements if tag == "img"]


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Write a report and read it. The graphs are made, but not drawn, and the check is short."""
    monkeypatch.setattr(pages, "data_address", lambda graph: "data:,")
    monkeypatch.setattr(provenance, "_TRIED_SEEDS", 10)
    key = "MonotonicAlgorithm-ReportCheckSize"
    usual = ot.ResourceMap.GetAsUnsignedInteger(key)
    ot.ResourceMap.SetAsUnsignedInteger(key, 3000)

    def written(result, **texts):
        result.writeReport(tmp_path / "report.html", **texts)
        return Page(tmp_path / "report.html")

    yield written
    ot.ResourceMap.SetAsUnsignedInteger(key, usual)


@pytest.fixture(scope="module")
def finished():
    return run(PLAIN.algorithm(36, block=6))


def figures_after(words, text):
    return [float(each) for each in re.findall(rf"{words} (-?[\d.]+\d(?:e-\d+)?)", text)]


def plane(formula, law, directions, budget, strategy=UNIFORM):
    names = "abcde"[: len(directions)]
    function = ot.SymbolicFunction(list(names), [formula])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, law, directions)
    return configured(algo, budget, strategy)


def test_a_claim_of_convexity_is_an_assumption_of_every_sentence_to_sign(report):
    kind, points = Kind("plain", "fragility", convex=True), np.eye(4)[:3] * 2.0 - [1, 1, 1, 0]
    algo = kind.algorithm(0)
    algo.setInitialSample(points, kind.slow_part(points))
    page = report(run(algo))
    assert "within their certain bounds, under the claim of convexity." in page.text["statement"]
    assert "bounds from directions alone" in page.text["statement"]
    assert "the model is convex" in page.text["assumptions"]
    assert "0 of the 3 evaluations tested it" in page.text["assumptions"]


@pytest.mark.parametrize("kind", KINDS + DESIGN_KINDS[:1], ids=str)
@pytest.mark.slow_if(lambda kind: kind.model == "grey" and kind.question != "probability")
def test_every_kind_is_reported_at_no_call_and_with_the_random_streams_untouched(kind, report):
    slow_part, calls = kind.recording()
    result = run(kind.algorithm(24, block=6, slow_part=slow_part))

    def states():
        generator = ot.RandomGenerator.GetState()
        own = list(generator.getBuffer()), generator.getIndex()
        return own, np.random.get_state()[1].tolist(), random.getstate(), len(calls)

    before = states()
    page = report(result)
    assert states() == before
    sections = ["statement", "assumptions", "inputs", "estimates", "check", "record", "calls"]
    assert [name for name in page.text if name] == sections
    assert "The independent checker agrees with all" in page.text["statement"]
    findings = result.checkBounds(3000).findings
    assert [row[:3] for row in page.tables["check"][0][1:]] == [list(x[:3]) for x in findings]
    assert len(page.images) >= 3

    listed = np.array([row[2:] for row in page.tables["calls"][0][1:]], dtype=float)
    assert listed == pytest.approx(np.hstack([calls, result.getOutputSample()]), rel=1e-6)
    # Whatever the summary says, the report says in the same words, but for the advice.
    summary_rows, _, notes = result._layout()
    for text in [
        *(text for _, text in summary_rows[1:3]),
        *set(notes) - set(result._statement().advice),
    ]:
        assert text in " ".join(page.text.values())


def test_the_statement_is_true_as_a_probability_and_as_an_index(finished, report):
    page = report(finished)
    said = page.text["statement"]
    uppers = figures_after("a probability of at most", said)
    exact = [finished.getConfidenceUpperBound(), finished.getUpperBound()]
    assert said.index("With 95% confidence") < said.index("For certain")
    assert all(end <= upper < 1.001 * end for end, upper in zip(exact, uppers, strict=True))
    margins = stats.norm.isf(uppers) - figures_after("index of at least", said)
    assert ((margins >= 0.0) & (margins < 1e-3)).all()
    estimate = f"{finished.getProbabilityEstimate():.5g}"
    assert [name for name, text in page.text.items() if estimate in text] == ["estimates"]
    factors = {row[0]: float(row[1][:-1]) for row in page.tables["estimates"][1][1:]}
    assert factors == pytest.approx({"a": 36, "b": 41, "c": 23, "height": 0}, abs=5)


@pytest.mark.parametrize(("level", "side"), [(0.9, "over"), (0.1, "under")])
def test_a_quantile_is_stated_on_the_side_of_its_tail(level, side, report):
    function = ot.SymbolicFunction(["a", "b"], ["0.6 * a + 0.8 * b"])
    algo = otmrm.MonotonicQuantileAlgorithm(function, ot.Normal(2), [1, 1], level)
    said = report(run(configured(algo, 30, UNIFORM))).text["statement"]
    ends = figures_after(f"probability of at most 0.1 that y0 is {side}", said)
    assert ends
    assert all(stats.norm.sf(end if side == "over" else -end) <= 0.1 for end in ends)
    assert set(figures_after("index of at least", said)) == {1.281}


def test_the_table_of_a_curve_holds_its_band_and_no_estimate(report):
    result = run(Kind("plain", "fragility").algorithm(24, block=6))
    header, *table = report(result).tables["statement"][1]
    assert header[0] == "height"
    assert not any("estimate" in title for title in header)
    cells = [[cell.strip("[]").split(", ") for cell in row[1:5]] for row in table]
    shown = np.array(cells, dtype=float).transpose(1, 0, 2)
    ends = np.array([confidence(result), rows(result.getBounds())])
    exact = np.vstack([ends, stats.norm.isf(ends[:, :, ::-1])])
    assert (shown * [-1, 1] >= exact * [-1, 1]).all()
    assert shown == pytest.approx(exact, rel=1e-3)


def test_the_evidence_counts_what_the_calls_show(report):
    algo = plane("a - b + 0 * c + d", ot.Normal(4), [1, -1, 1, 1], 0)
    inputs = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [2, 0, 0, 0], [0, 0, 1, 0], [1, -1, 1, 1.0]])
    outputs = np.array([[0.0], [1.0], [0.97], [0.0], [3.0]])
    algo.setInitialSample(inputs, outputs)
    algo.setMonotonicityTolerance(0.05)
    page = report(run(algo))
    oriented = inputs * [1, -1, 1, 1]
    pairs = sum((low <= high).all() for low, high in itertools.permutations(oriented, 2))
    said = page.text["assumptions"]
    assert f"The 5 evaluations give {pairs} comparisons" in said
    assert "In 1 of them the outputs go against the directions, by up to 0.03." in said
    assert "effect on the output: a. " in said
    assert "does not show a direction: c. Never moved alone: b, d." in said
    assert "reversals of up to 0.05" in said
    assert "5 of the evaluations are existing runs" in said
    moved = [row[-1] for row in page.tables["inputs"][0][1:]]
    assert moved == ["twice", "never", "once, no effect", "never"]


def test_the_inputs_are_given_with_their_laws_dependence_and_directions(report):
    correlation = ot.CorrelationMatrix(2, [1.0, 0.3, 0.3, 1.0])
    parts = [ot.NormalCopula(correlation), ot.ClaytonCopula(2.5), ot.IndependentCopula(1)]
    laws = [ot.Normal(1.23456789, 2.0), ot.Uniform(0, 10), *[ot.Normal()] * 3]
    law = ot.JointDistribution(laws, ot.BlockIndependentCopula(parts))
    algo = plane("9 + a - b + c + d - e^2", law, [1, -1, 1, 1, otmrm.Peak(0, symmetric=True)], 0)
    algo.setMonotonicityDomain({"a": (-5, None)})
    result = run(algo)
    page = report(result)
    inputs, dependence, model = page.tables["inputs"]
    assert inputs[1][:2] == ["a", "Normal(mu = 1.23456789, sigma = 2)"]
    assert inputs[2][2:4] == ["0.5, 5, 9.5", "never rises (-1)"]
    assert inputs[5][3] == "rises up to 0, then falls symmetrically"
    assert dependence[1] == ["a, b", "Normal copula, R = 0.3 between any two"]
    assert dependence[2][0] == "c, d"
    assert "ClaytonCopula(theta = 2.5)" in dependence[2][1]
    assert "9 + a - b" in model[1][1]
    assert "claimed only where a is at least -5." in page.text["assumptions"]
    assert "integrated numerically" in page.text["assumptions"]
    assert "no better than before any call" in page.text["statement"]
    summary = " ".join(str(result).split())
    assert "input b direction -1, Uniform(a = 0, b = 10)" in summary
    assert "dependent inputs a, b; c, d" in summary
    assert f"versions otmrm {otmrm.__version__}, OpenTURNS {ot.__version__}" in summary
    assert str(ot.Normal(1.23456789, 2.0)) == "Normal(mu = 1.23457, sigma = 2)"


def test_a_formula_is_shown_as_it_was_written_after_a_pickle(report):
    function = ot.SymbolicFunction(["a", "b"], ["m"], "var s := a + b; m := 2 + s")
    algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(2), [1, 1])
    result = pickle.loads(pickle.dumps(run(configured(algo, 0))))
    assert report(result).tables["inputs"][-1][1][1] == "[a,b]->[var s := a + b; m := 2 + s]"


def test_one_function_adds_an_assumption_everywhere(finished, report, monkeypatch):
    def added(problem, found):
        yield Assumption("it is so", "A claim.", ["A proof."], ["A note."], "if it is so")

    monkeypatch.setattr(run_assumptions, "_ALL", (*run_assumptions._ALL, added))
    page = report(finished)
    assert "it is so A claim. Evidence. A proof." in page.text["assumptions"]
    assert len(re.findall(r"index of at least [\d.]+, if it is so\.", page.text["statement"])) == 2
    assert "for certain, if it is so\n" in str(finished)
    assert "Note: A note." in str(finished)


def test_names_and_notes_stay_text(report, monkeypatch):
    monkeypatch.setattr(pages, "data_address", pictures.data_address)
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    names = ["<script>alert('a')</script>", '"><img src=x> $\\frac{$ {{ 7 * 7 }} 荷重']
    output = "</title></pre>$\\oops$'''\u202e"
    function = ot.PythonFunction(2, 1, lambda x: [1.0 + x[0] + x[1]])
    function.setDescription([*names, output])
    algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(2), [1, 1])
    notes = [Markup("<a href='x'>link</a>"), "<!-- &amp; \ud800"]
    page = report(run(configured(algo, 16, UNIFORM)), title=Markup("<i>T</i>"), notes=notes)
    assert {tag for tag, _ in page.elements} <= set(TAGS.split())
    assert [row[0] for row in page.tables["inputs"][0][1:]] == names
    assert page.text[None].count("<i>T</i>") == 2
    assert page.text["notes"].endswith("<a href='x'>link</a> <!-- &amp; \\ud800")
    assert output[:-1] + "\\u202e is at most 0" in page.text["statement"]
    assert len(page.images) == 4
    for address in page.images:
        kind, data = address.split(",")
        assert (kind, base64.b64decode(data)[1:4]) == ("data:image/png;base64", b"PNG")
    assert "matplotlib.pyplot" not in sys.modules or not matplotlib.pyplot.get_fignums()


def test_the_names_of_a_code_stay_text_in_the_legend_and_in_the_reviewers_lines(
    report, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    names = ["a']); raise SystemExit(['\n\\", "b", '$\\oops$ """</pre>\u202e' + " long" * 20]
    code = ot.PythonFunction(1, 1, lambda x: x)
    code.setDescription(names[::2])
    after = ot.PythonFunction(3, 1, func_sample=lambda x: 1.0 + np.array(x)[:, 1:] @ [[1], [1]])
    after.setInputDescription(names)
    model = otmrm.GreyBoxFunction(code, [1], after)
    algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal(2), [1, 1])
    algo.setInitialSample([[-1.0], [0.0], [1.0]], [[-1.0], [0.0], [1.0]])
    algo.setJournalFile("study.jsonl")
    result = run(configured(algo, 0))
    assert pictures.data_address(result.drawDesign())
    assert as_the_reviewer(report(result), capsys, after=after, distribution=ot.Normal(2))


def test_a_contradicted_run_has_nothing_to_sign_and_says_why(report):
    algo = PLAIN.algorithm(30, way=-1)
    with pytest.raises(otmrm.MonotonicityError):
        algo.run()
    page = report(pickle.loads(pickle.dumps(algo.getResult())))
    assert "There is nothing to sign." in page.text["statement"]
    assert "the direction of input 'a' is contradicted" in page.text["statement"]
    assert "signature" not in page.text["statement"]
    assert "the outputs go against the directions" in page.text["assumptions"]
    assert not page.tables["estimates"]


def test_a_result_that_the_checker_disputes_has_nothing_to_sign(finished, report):
    wrong = pickle.loads(pickle.dumps(finished))
    wrong._found = replace(wrong._found, rows=[(0.001, 0.002)])
    page = report(wrong)
    assert "There is nothing to sign. The checker disagrees" in page.text["statement"]
    assert "at most 0." not in page.text["statement"]
    assert "DISAGREES" in [row[-1] for row in page.tables["check"][0]]
    assert "signature" not in page.text["statement"]


def test_an_unfinished_run_says_so_and_lists_its_calls_without_a_value(report, tmp_path):
    algo = PLAIN.algorithm(30)
    algo.setJournalFile(tmp_path / "study.jsonl")
    algo.setFailedEvaluationPolicy("skip")
    points = algo.ask()
    assert "No call has been made" in report(algo.getResult()).text["calls"]
    algo.tell(points, PLAIN.slow_part(points))
    algo.tell(algo.ask(), [[np.nan]])
    page = report(algo.getResult())
    assert "had not reached its end" in page.text["statement"]
    assert "does not end by stating" in page.text["record"]
    assert "before its direction check was complete" in page.text["assumptions"]
    assert [row[-1] for row in page.tables["calls"][0][1:]] == ["1.5", "no value"]


@pytest.mark.slow
def test_the_digest_is_that_of_the_journal_and_the_seed_repeats_the_run(report, tmp_path):
    def started(seed, name):
        algo = PLAIN.algorithm(16, UNIFORM, seed=seed)
        algo.setJournalFile(name and tmp_path / name)
        return algo

    algo, journal = started(7, "run.jsonl"), tmp_path / "run.jsonl"
    result = run(algo)
    page = report(started(0, "run.jsonl").getResult())
    assert page.record["SHA-256 of the journal"] == hashlib.sha256(journal.read_bytes()).hexdigest()
    header = journal.read_text().splitlines()[0]
    assert page.record["seed"].startswith(f"{json.loads(header)['seed']},")
    assert "SetSeed(7) just before run()" in page.text["record"]
    algo.setMaximumCallsNumber(17)
    algo.resume()
    assert "gone on since" in report(result).record["journal"]

    # A seed that cannot be told is repeated through the first line of the journal.
    first = run(started(123456789, "other.jsonl"))
    assert "copy the journal's first line" in report(first).text["record"]
    (tmp_path / "again.jsonl").write_text((tmp_path / "other.jsonl").read_text().splitlines()[0])
    assert run(started(1, "again.jsonl")).getInputSample() == first.getInputSample()
    assert "otmrm cannot state it" in report(run(started(123456789, None))).text["record"]


def as_the_reviewer(page, capsys, **variables):
    """Run the lines of the report, and say whether the checker has agreed."""
    (code,) = page.code
    exec(code, variables)
    printed = capsys.readouterr().out
    assert "recomputed, agrees" in printed
    return printed.startswith("Nothing disagrees.")


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.slow_if(lambda kind: str(kind) not in ("plain quantile", "grey probability"))
def test_the_reviewers_lines_repeat_the_check(kind, report, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    algo = kind.algorithm(24, block=6)
    algo.setJournalFile(name := 'the "dike\'s" <b>journal.jsonl')
    page = report(run(algo))
    assert "does not end by stating" not in page.text["record"]
    after = ot.SymbolicFunction([*NAMES, "part"], [f"{INDEX} + part + 0.48 * c + height"])
    for mean in 0.0, -2.0:
        law = ot.JointDistribution([ot.Normal(mean, 1.0)] * 3 + [ot.Dirac(0.0)])
        assert as_the_reviewer(page, capsys, distribution=law, after=after) == (mean == 0.0)
    with open(name, "a") as journal:
        journal.write("\n")
    with pytest.raises(AssertionError, match="another file"):
        as_the_reviewer(page, capsys, distribution=law, after=after)


def test_the_reviewers_lines_serve_a_system_and_a_run_without_a_journal(
    report, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    inputs = ot.RandomVector(ot.Normal(2))
    first, second = (
        ot.CompositeRandomVector(ot.SymbolicFunction(["a", "b"], [formula]), inputs)
        for formula in ("a + b", "-a - 2 * b")
    )
    parts = [
        ot.ThresholdEvent(first, ot.Less(), -2.0),
        ot.ThresholdEvent(second, ot.Greater(), 3.1),
    ]
    algo = otmrm.MonotonicReliabilityAlgorithm(ot.UnionEvent(parts), [1, 1])
    result = run(configured(algo, 16, UNIFORM))
    page = report(result)
    assert "that y0_0 is under -2 or y0_1 is over 3.1?" in page.text["statement"]
    assert as_the_reviewer(page, capsys, result=result)
    algo.setJournalFile("late.jsonl")
    algo.resume()
    assert algo.getResult().getCallsNumber() == 16
    assert as_the_reviewer(report(algo.getResult()), capsys, distribution=ot.Normal(2))


def test_a_report_never_replaces_a_journal_and_refuses_bad_arguments(finished, tmp_path):
    journal = tmp_path / "run.jsonl"
    journal.write_bytes(data := (DATA / "probability-v1.jsonl").read_bytes())
    with pytest.raises(ValueError, match="is a journal"):
        finished.writeReport(journal)
    assert journal.read_bytes() == data
    with pytest.raises(FileNotFoundError, match="folder"):
        finished.writeReport(tmp_path / "absent" / "report.html")
    for name, value in ("title", 3), ("notes", [1]), ("notes", {"a": "b"}):
        with pytest.raises(TypeError, match=name):
            finished.writeReport(tmp_path / "report.html", **{name: value})


def test_the_other_results_have_reports(report):
    flood = otmrm.usecases.Flood(2)
    response = ot.SymbolicFunction(["dose"], ["3 - 2 * exp(-dose)"])
    algo = otmrm.MonotonicExpectationAlgorithm(response, ot.Exponential(), [1], ot.Interval(1, 3))
    page = report(run(configured(algo, 20)))
    (lower,), (upper,) = (figures_after(x, page.text["statement"]) for x in ("least", "most"))
    assert lower < 2.0 < upper < lower + 0.3
    assert "always lies between 1 and 3" in page.text["assumptions"]

    screening = run(otmrm.MonotonicityScreening(flood.function, flood.distribution))
    page = report(pickle.loads(pickle.dumps(screening)))
    assert [row[1][:2] for row in page.tables["statement"][0][1:]] == ["-1", "+1"]
    assert len(page.tables["calls"][0]) == 1 + screening.getCallsNumber()
    assert "Gumbel" in page.text["inputs"]

    comparison = otmrm.ReliabilityComparison(flood.event, flood.directions, 20)
    comparison.setMethods(["otmrm uniform", "Monte Carlo"])
    page = report(pickle.loads(pickle.dumps(run(comparison))))
    assert [row[0] for row in page.tables["estimates"][0][1:]] == ["otmrm uniform", "Monte Carlo"]
    assert "nothing to sign" in page.text["statement"]
    assert "Gumbel" in page.text["inputs"]


def stored_results(item):
    if isinstance(item, dict | list | tuple):
        for each in item.values() if isinstance(item, dict) else item:
            yield from stored_results(each)
    elif hasattr(item, "writeReport"):
        yield item


@stored_by_1_24
@pytest.mark.parametrize("name", sorted(path.name for path in DATA.glob("*.pickle*")))
@pytest.mark.slow_if(lambda name: name not in ("classes-v1.pickle", "probability-v2.pickle"))
def test_stored_results_are_reported_with_only_what_they_recorded(name, report):
    data = (DATA / name).read_bytes()
    results = list(stored_results(pickle.loads(gzip.decompress(data) if "gz" in name else data)))
    assert results
    versions = {"features-v4.pickle.gz": "otmrm 0.4.0, OpenTURNS 1.24, NumPy 2.4.6"}
    for result in results:
        page = report(result)
        assert page.record["computed with"].startswith(versions.get(name, "not recorded"))
        assert otmrm.__version__ in page.record["report written with"]
        assert "disagrees with this result" not in page.text["statement"]


@stored_by_1_24
@pytest.mark.parametrize("version", [1, 3])
def test_a_result_that_is_read_from_an_older_journal_has_its_seed_and_digest(
    version, report, tmp_path
):
    data = (DATA / f"probability-v{version}.jsonl").read_bytes()
    (journal := tmp_path / "old.jsonl").write_bytes(data)
    algo = pickle.loads((DATA / f"probability-v{version}.pickle").read_bytes())[0]
    algo.setJournalFile(journal)
    page = report(algo.getResult())
    assert page.record["SHA-256 of the journal"] == hashlib.sha256(data).hexdigest()
    assert page.record["seed"].startswith(str(json.loads(data.splitlines()[0])["seed"]))
    assert "does not end by stating" in page.text["record"]
    assert "The independent checker agrees" in page.text["statement"]


@pytest.mark.slow
@pytest.mark.versioned
def test_a_generator_that_was_never_used_is_left_as_it_would_have_started():
    draw = "import openturns as ot; print(ot.RandomGenerator.Generate())"
    use = (
        "import openturns as ot; from otmrm._base.random_state import kept_random_state\n"
        "with kept_random_state(): ot.RandomGenerator.SetSeed(5)\n"
    )
    check = (
        "import openturns as ot; from otmrm._checker.inputs import Inputs\n"
        "Inputs(ot.Normal(2)).first\n"
    )
    expected = python("-c", draw, check=True).stdout
    assert [python("-c", each + draw).stdout for each in (use, check)] == [expected] * 2
