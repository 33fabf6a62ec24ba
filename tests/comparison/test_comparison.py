import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import openturns.viewer as otv
import pytest
from support import Counted, run

import otmrm
from benchmarks import field, problems
from otmrm._base.versions import make_form
from otmrm._comparison import active

CASE = problems.linear(2, 2.0)


def comparison(case, budget, methods=None):
    ot.RandomGenerator.SetSeed(0)
    event = problems.Case(case.function, case.distribution, case.directions, None).event
    algo = otmrm.ReliabilityComparison(event, case.directions, budget)
    if methods:
        algo.setMethods(methods)
    return algo


def table(result):
    sample = result.getSample()
    rows = (dict(zip(sample.getDescription(), row, strict=True)) for row in sample)
    return dict(zip(result.getMethodNames(), rows, strict=True))


@pytest.mark.slow
@pytest.mark.versioned
def test_every_method_runs_within_the_budget_and_every_call_is_counted():
    model = Counted(CASE)
    algo = comparison(model, 100)
    algo.setReplicatesNumber(2)
    algo.setReferenceProbability(CASE.probability)
    result = pickle.loads(pickle.dumps(run(algo)))
    rows = table(result)
    assert len(model.points) == result.getCallsNumber() <= algo.getMaximumCallsNumber() == 1000
    assert len(rows) == 6
    for row in rows.values():
        assert 3 < row["calls"] <= 100
        assert row["lowerBound"] <= CASE.probability <= row["upperBound"]
    assert rows["FORM"]["error"] < 1e-3
    assert rows["FORM-IS"]["calls"] == rows["Monte Carlo"]["calls"] == 100
    assert rows["FORM-IS"]["error"] < 4 * rows["FORM-IS"]["coefficientOfVariation"]
    assert rows["otmrm guided"]["scatter"] < 0.01
    assert all(name in text for name in rows for text in (str(result), result._repr_html_()))
    for graph in (result.draw(), result.drawConvergence()):
        otv.View(graph).getFigure().canvas.draw()
        plt.close("all")


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_form_is_indifferent_to_the_unit_of_the_output(unit):
    case = problems.flood(2)
    scaled = problems.transformed(case, lambda y: unit * y)
    rows = [table(run(comparison(each, 100, ["FORM"])))["FORM"] for each in (case, scaled)]
    assert rows[0]["estimate"] == pytest.approx(rows[1]["estimate"], rel=1e-6)
    assert rows[0]["estimate"] == pytest.approx(case.probability, rel=0.1)


@pytest.mark.filterwarnings("ignore:A budget of")
def test_a_peer_that_cannot_finish_is_shown_and_stops_no_other():
    model = Counted(problems.toy(4, 1e-6))
    result = run(comparison(model, 12))
    rows = table(result)
    assert [row["finished"] for row in rows.values()] == [1, 1, 1, 0, 0, 0]
    assert max(row["calls"] for row in rows.values()) == 12
    assert len(model.points) == result.getCallsNumber()
    assert "FORM, in 1 of 1 runs: did not finish within the budget" in str(result)
    assert rows["Monte Carlo"]["estimate"] == 0.0
    otv.View(result.draw()).getFigure().canvas.draw()
    plt.close("all")


def test_an_estimate_outside_the_certain_bounds_is_flagged():
    result = run(comparison(problems.two_planes(2, 2.0), 60, ["otmrm guided", "FORM"]))
    assert [row["outsideBounds"] for row in table(result).values()] == [0, 1]
    assert "! FORM: outside the certain bounds" in str(result)


def test_nan_is_not_read_as_safe_and_a_wrong_direction_voids_all_bounds():
    result = run(comparison(Counted(CASE, lambda *_: np.nan), 30, ["Monte Carlo", "FORM"]))
    assert all(math.isnan(row["estimate"]) for row in table(result).values())
    wrong = problems.Case(CASE.function, CASE.distribution, [-1, 1], None)
    rows = table(run(comparison(wrong, 30, ["otmrm uniform", "FORM"])))
    assert math.isnan(rows["FORM"]["lowerBound"])
    assert rows["FORM"]["finished"] == 1


def test_existing_results_are_added_without_a_call():
    form = run(make_form(ot.AbdoRackwitz(), CASE.event, ot.Point(2)))
    subset = ot.SubsetSampling(CASE.event)
    subset.setMaximumOuterSampling(200)
    model = Counted(CASE)
    algo = comparison(model, 10)
    algo.addResult(form, "my FORM", callsNumber=9)
    algo.addResult(run(subset))
    first, second = table(algo.getResult()).values()
    assert not model.points
    assert (first["estimate"], first["calls"]) == (form.getEventProbability(), 9)
    assert second["estimate"] == subset.getResult().getProbabilityEstimate()
    assert second["calls"] == 200 * subset.getStepsNumber()
    with pytest.raises(TypeError, match="getResult"):
        algo.addResult(subset)


@pytest.mark.skipif(not active.available(), reason="needs OpenTURNS 1.28")
def test_active_learning_spends_its_budget_and_no_more():
    model = Counted(problems.flood(2))
    algo = comparison(model, 24, ["Active learning"])
    algo.setReplicatesNumber(2)
    algo.setReferenceProbability(model.probability)
    result = run(algo)
    row = table(result)["Active learning"]
    assert len(set(model.points)) == len(model.points) == result.getCallsNumber() == 48
    assert row["error"] < 0.05
    assert ot.ResourceMap.GetAsBool("GaussianProcessFitter-OptimizeParameters")
    failing = Counted(CASE, lambda number, _: np.nan if number == 14 else None)
    assert "gave no value" in str(run(comparison(failing, 24, ["Active learning"])))
    assert "initial design takes 12" in str(run(comparison(CASE, 12, ["Active learning"])))


@pytest.mark.skipif(not active.available(), reason="needs OpenTURNS 1.28")
def test_active_learning_ends_on_a_surrogate_that_never_fails():
    # OpenTURNS' subset sampling would add levels for ever, and keep the points of each.
    plateau = problems.symbolic("max(1, 3 + x0 + x1)", ot.Normal(2), 0.0)
    result = run(comparison(plateau, 16, ["Active learning"]))
    assert "subset sampling does not reach the limit state" in str(result)


@pytest.mark.skipif(not active.available(), reason="needs OpenTURNS 1.28")
def test_active_learning_goes_on_when_only_the_cautious_surrogate_never_fails():
    # With this seed, the surrogate of 17 calls plus two deviations has a positive minimum.
    algo = comparison(field.chloride(), 24, ["Active learning"])
    ot.RandomGenerator.SetSeed(1)
    row = table(run(algo))["Active learning"]
    assert row["calls"] == 24
    assert row["estimate"] > 0.0


def test_active_learning_is_no_default_and_is_refused_where_it_is_missing(monkeypatch):
    algo = comparison(CASE, 24)
    assert "Active learning" not in list(algo.getMethods())
    monkeypatch.setattr(active, "_experimental", lambda: None)
    with pytest.raises(ValueError, match=r"needs OpenTURNS 1\.28"):
        algo.setMethods(["Active learning"])
