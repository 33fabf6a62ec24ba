"""Curves of a grey box. The beam fails where log(R / (k G Q span^2)) is under a constant."""

import pickle
from types import SimpleNamespace

import numpy as np
import openturns as ot
import pytest
from curve_checks import assert_holds, digest
from grey_boxes import Code, beam, small_volume_samples  # noqa: F401
from scipy import stats
from support import configured, run

import otmrm
from benchmarks.grey_box import formulas

LOG_CAPACITY = stats.norm.isf(1e-2) * 0.17**0.5


def fragility(case, parameter, values):
    return otmrm.MonotonicFragilityAlgorithm(case.event, case.directions, parameter, values)


def test_a_parameter_outside_the_code_costs_no_call(tmp_path):
    code, strengths = Code(), np.array([0.6, 0.8])
    algo = configured(fragility(beam(code=code), "R", strengths), 24, block=6)
    algo.setJournalFile(tmp_path / "run.jsonl")
    result = run(algo)
    truth = stats.norm.sf((LOG_CAPACITY + np.log(strengths)) / 0.13**0.5)
    assert_holds(result, truth)
    assert np.array(result.getProbabilityEstimates()) == pytest.approx(truth, rel=0.05)
    assert np.array(result.getInputSample()).tolist() == list(map(list, code.points))
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    assert "load, span" in str(result)

    # The same calls bound a value that the run never had in view.
    other = configured(fragility(beam(), "R", [0.7, 0.9]), 0)
    other.setInitialSample(*otmrm.ReadJournal(algo.getJournalFile()))
    between = run(other)
    assert_holds(between, stats.norm.sf((LOG_CAPACITY + np.log([0.7, 0.9])) / 0.13**0.5))
    assert between.getUpperBound()[0] < 0.8 * result.getUpperBound()[0]
    assert between.getLowerBound()[0] > 1.2 * result.getLowerBound()[1]


def test_a_parameter_may_enter_the_code():
    code, spans = Code(), np.array([1.0, 1.2])
    result = run(configured(fragility(beam(code=code), "span", spans), 18, block=6))
    assert {span for _, span in code.points} == set(spans)
    assert_holds(result, stats.norm.sf((LOG_CAPACITY - 2.0 * np.log(spans)) / 0.13**0.5))


@pytest.mark.slow
def test_an_exceedance_curve_and_its_pickle():
    capacity, thresholds = float(np.exp(LOG_CAPACITY)), np.array([0.0, 0.5])
    code = ot.SymbolicFunction(["load", "span"], ["stress"], "stress := load * span^2")
    case = beam(code=SimpleNamespace(function=code))
    algo = otmrm.MonotonicExceedanceAlgorithm(case.event, case.directions, thresholds)
    result = run(configured(algo, 18, block=6))
    assert_holds(result, stats.norm.sf(np.log(capacity / (1.0 + thresholds)) / 0.17**0.5))
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    assert digest(pickle.loads(pickle.dumps(result))) == digest(result)


def test_a_domain_that_would_move_with_the_parameter_is_refused():
    fragility(beam(), "R", [1.0, 2.0]).setMonotonicityDomain({"load": (None, 5.0)})
    with pytest.raises(ValueError, match="varies with the parameter 'G'"):
        fragility(beam(), "G", [1.0, 2.0]).setMonotonicityDomain({"load": (None, 5.0)})


def test_an_upper_bound_leaves_1_where_the_calls_prove_a_few_percent_safe():
    code = formulas(["S"], stress="S")
    model = otmrm.GreyBoxFunction(code, [1], formulas(["R", "S", "stress"], y="R - stress"))
    law, levels = ot.Normal([0.0, 0.0], [0.6, 0.8]), [0.0, 1.6]
    algo = otmrm.MonotonicExceedanceAlgorithm(model, law, [1, -1], levels)
    result = run(configured(algo, 12))
    assert stats.norm.cdf(1.6) < result.getUpperBound()[1] < 0.99
