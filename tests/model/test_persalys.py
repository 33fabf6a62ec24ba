"""Limit states of a real Persalys."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import bounds, configured, digest, holds, python, run

import otmrm

persalys = pytest.importorskip("persalys", reason="needs Persalys, such as python3-persalys")

ROUND_TRIP = Path(__file__).parents[2] / "doc" / "scripts" / "persalys_round_trip.py"
DIRECTIONS = {"R": +1, "S": -1, "T": +1}
# The margin R - k S + T has mean 4, and these terms in its variance.
TERMS = np.array([0.6, -2.0 * 0.4, 0.5])
PROBABILITY = stats.norm.cdf(-4.0 / np.linalg.norm(TERMS))

both_kinds = pytest.mark.parametrize("kind", ["symbolic", "python"])

pytestmark = pytest.mark.filterwarnings("ignore:A budget of")


def physical_model(kind, inputs, formulas, opening=""):
    outputs = [persalys.Output(name) for name in formulas]
    if kind == "symbolic":
        return persalys.SymbolicPhysicalModel("model", inputs, outputs, list(formulas.values()))
    lines = [f"{name} = {formula.replace('^', '**')}" for name, formula in formulas.items()]
    head = f"def _exec({', '.join(each.getName() for each in inputs)}):"
    code = "\n    ".join([head, opening, *lines, f"return {', '.join(formulas)}\n"])
    return persalys.PythonPhysicalModel("model", inputs, outputs, code)


def margin(kind, formula="R - k * S + T", opening=""):
    """A limit state on the second of two outputs, with a deterministic input among the others."""
    inputs = [
        persalys.Input("R", 0.0, ot.Normal(6.0, 0.6)),
        persalys.Input("k", 2.0),
        persalys.Input("S", 0.0, ot.Normal(1.0, 0.4)),
        persalys.Input("T", 0.0, ot.Normal(0.0, 0.5)),
    ]
    model = physical_model(kind, inputs, {"load": "k * S", "g": formula}, opening)
    state = persalys.LimitState("failure", model, "g", ot.Less(), 0.0)
    # Persalys frees a model with its Python object, even if a limit state uses it.
    state.model = model
    return state


def algorithm(state, budget=20, directions=DIRECTIONS):
    algo = otmrm.MonotonicReliabilityAlgorithm(state, directions)
    return configured(algo, budget, otmrm.UniformStrategy())


def assert_margins(result, shift=0.0):
    expected = np.array(result.getInputSample()) @ [1.0, -2.0, 1.0] + shift
    assert np.ravel(result.getOutputSample()) == pytest.approx(expected)


def printed_by(*arguments, folder):
    process = python(*arguments, cwd=folder)
    assert process.returncode == 0, process.stderr
    return process.stdout


def test_a_limit_state_gives_both_curves():
    state, shifts = margin("symbolic"), np.array([0.0, 1.0])
    curves = {
        np.linalg.norm(TERMS): otmrm.MonotonicExceedanceAlgorithm(state, DIRECTIONS, shifts),
        1.0: otmrm.MonotonicFragilityAlgorithm(state, DIRECTIONS, "T", -shifts),
    }
    for (deviation, algo), way in zip(curves.items(), (1, -1), strict=True):
        truth = stats.norm.cdf((shifts - 4.0) / deviation)[::way]
        assert run(configured(algo, 30, block=5)).getBounds().contains(truth)
    with pytest.raises(ValueError, match="must first be made an input"):
        otmrm.MonotonicFragilityAlgorithm(state, DIRECTIONS, "k", [1.0, 2.0])


@both_kinds
def test_the_manuals_round_trip(kind, tmp_path):
    flood = otmrm.usecases.Flood(2)
    inputs = [
        persalys.Input("Q", 1000.0, flood.distribution.getMarginal(0)),
        persalys.Input("Ks", 30.0, flood.distribution.getMarginal(1)),
        persalys.Input("Zm", 55.0),
        persalys.Input("Zv", 50.0),
    ]
    level = "Zv + (Q / (300 * Ks * ((Zm - Zv) / 5000)^0.5))^0.6"
    model = physical_model(kind, inputs, {"slope": "(Zm - Zv) / 5000", "H": level})
    study = persalys.Study("flood")
    study.add(model)
    study.add(persalys.LimitState("overflow", model, "H", ot.Greater(), 55.5))
    study.save(str(tmp_path / "flood.xml"))

    printed = printed_by(ROUND_TRIP, folder=tmp_path)
    lower, upper = map(
        float, printed.split("certain bounds")[1].split("]")[0].strip(" [").split(",")
    )
    assert 0.5 * flood.probability < lower < flood.probability < upper < 2.0 * flood.probability

    reopened = persalys.Study.Open(str(tmp_path / "flood.xml"))
    (design,) = reopened.getDataModels()
    X, Y = design.getInputSample(), design.getOutputSample()
    assert [*X.getDescription(), *Y.getDescription()] == ["Q", "Ks", "H"]
    assert len(X) == 100
    assert np.array(Y) == pytest.approx(np.array(flood.waterLevel(X)))
    assert reopened.getLimitStates()[0].getThreshold() == 55.5


@both_kinds
def test_directions_may_mention_or_omit_deterministic_inputs(kind):
    ways = DIRECTIONS, {"k": -1, **DIRECTIONS}, [1, -1, 1], [1, 0, -1, 1]
    results = [run(algorithm(margin(kind), directions=way)) for way in ways]
    assert all(digest(result) == digest(results[0]) for result in results)
    assert holds(results[0], PROBABILITY)
    assert_margins(results[0])


@pytest.mark.parametrize("pair", [("R", "S"), ("S", "R"), ("T", "R"), ("S", "T")], ids="".join)
def test_a_copula_links_the_inputs_that_it_names(pair):
    state = margin("symbolic")
    copula = ot.NormalCopula(ot.CorrelationMatrix([[1.0, 0.7], [0.7, 1.0]]))
    state.getPhysicalModel().setCopula(pair, copula)
    first, second = (TERMS["RST".index(name)] for name in pair)
    truth = stats.norm.cdf(-4.0 / math.sqrt(TERMS @ TERMS + 2.0 * 0.7 * first * second))
    result = run(configured(otmrm.MonotonicReliabilityAlgorithm(state, DIRECTIONS), 50))
    assert holds(result, truth)
    assert result.getProbabilityEstimate() == pytest.approx(truth, rel=0.3)


def test_the_comparison_takes_a_limit_state():
    comparison = otmrm.ReliabilityComparison(margin("python"), {"k": -1, **DIRECTIONS}, 70)
    comparison.setMethods(["otmrm uniform", "FORM"])
    comparison = pickle.loads(pickle.dumps(comparison))
    comparison.run()
    assert comparison.getResult().getSample()[1, 0] == pytest.approx(PROBABILITY, rel=0.01)


def test_the_event_serves_for_a_quantile():
    event = algorithm(margin("python")).getEvent()
    function, law = event.getFunction(), event.getAntecedent().getDistribution()
    algo = otmrm.MonotonicQuantileAlgorithm(function, law, DIRECTIONS, PROBABILITY)
    assert holds(run(configured(algo, 20, otmrm.UniformStrategy())), 0.0)


def test_each_counted_call_runs_the_code_once(capsys):
    algo = algorithm(margin("python", opening="print('call')"))
    assert not capsys.readouterr().out
    assert run(algo).getCallsNumber() == capsys.readouterr().out.count("call") == 20


def test_a_run_keeps_its_own_code_when_another_model_has_run():
    algo = algorithm(margin("python"), 10)
    algo.run()
    other = margin("python", "R - k * S + T + 0.01")
    other.getPhysicalModel().getFunction()([1.0] * 4)
    assert_margins(run(algorithm(other, 10)), 0.01)
    algo.setMaximumCallsNumber(20)
    algo.resume()
    assert_margins(algo.getResult())


@both_kinds
def test_a_pickle_goes_on_in_a_process_without_persalys(kind, tmp_path):
    algo = algorithm(margin(kind), 10)
    algo.run()
    algo.setMaximumCallsNumber(20)
    (tmp_path / "algo").write_bytes(pickle.dumps(algo))
    code = """import pickle, sys
sys.modules["persalys"] = None
algo = pickle.load(open("algo", "rb"))
algo.resume()
print(algo.getResult().getUpperBound())"""
    algo.resume()
    assert float(printed_by("-c", code, folder=tmp_path)) == bounds(algo.getResult())[1]


@pytest.mark.parametrize(
    ("store", "fetch"),
    [
        ("global kept; kept = R", "kept"),
        ("sys.kept = R", "vars(sys).pop('kept')"),
        ("Path('kept').write_text(repr(R))", "float(Path('kept').read_text())"),
    ],
)
def test_a_model_that_keeps_state_gives_its_own_values_in_threads(
    store, fetch, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    opening = f"import sys, time; from pathlib import Path; {store}; time.sleep(0.02)"
    algo = algorithm(margin("python", f"{fetch} - k * S + T", opening))
    configured(algo, 12, block=4)
    with ThreadPoolExecutor(4) as pool:
        algo.setExecutor(pool)
        assert_margins(run(algo))


def test_a_python_model_runs_in_other_processes():
    algo = algorithm(margin("python"), 8)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        algo.setExecutor(pool)
        assert_margins(run(algo))


@both_kinds
def test_a_journal_knows_the_model_and_its_deterministic_inputs(kind, tmp_path):
    def journaled(state, budget):
        algo = algorithm(state, budget)
        algo.setJournalFile(tmp_path / "journal")
        return pickle.loads(pickle.dumps(algo))

    journaled(margin(kind), 10).run()
    continued = run(journaled(margin(kind, opening="# A remark."), 20))
    assert digest(continued) == digest(run(algorithm(margin(kind))))
    moved = margin(kind)
    moved.model.setInputValue("k", 2.1)
    for state in moved, margin(kind, "R - k * S + 2 * T"):
        with pytest.raises(otmrm.JournalError, match="another problem"):
            journaled(state, 30).run()


def test_an_error_of_the_code_is_reported():
    with pytest.raises(otmrm.ModelEvaluationError, match="no licence"):
        algorithm(margin("python", opening="raise OSError('no licence')")).run()


def test_bad_limit_states_are_refused():
    def refused(state, message, directions=DIRECTIONS, error=ValueError):
        with pytest.raises(error, match=message):
            otmrm.MonotonicReliabilityAlgorithm(state, directions)

    state = margin("symbolic")
    refused(state.getPhysicalModel(), "give a persalys.LimitState", error=TypeError)
    refused(state, r"inputs are named \['R', 'S', 'T'\]", {"R": 1, "k": -1, "S": -1})
    refused(state, "'K'", {"K": -1, **DIRECTIONS})
    refused(state, "directions has 2 values", [1, -1])
    refused(margin("python", "R -"), "'failure' has invalid Python code")
    fixed = physical_model("symbolic", [persalys.Input("k", 2.0)], {"g": "k"})
    refused(persalys.LimitState("fixed", fixed, "g"), "'fixed' has no random input")
    refused(persalys.LimitState(), "has no output")
