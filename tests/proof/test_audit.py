"""The audit in whole runs: the interval, and the stop rules that rest on it."""

import json
import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import (
    RISK,
    Counted,
    bounds,
    covers,
    digest,
    ends,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks import coverage, problems
from otmrm._estimators.volume import audit_estimate
from otmrm._strategies.event_guides import Guides

PLANE = problems.linear(2, 2.0)
MAKERS = pytest.mark.parametrize("make", [reliability, quantile])
BOUNDS = otmrm.GuidedStrategy(focus="bounds")


def width(result, level=0.95):
    return np.diff(ends(result.getConfidenceInterval(level)))[0]


@MAKERS
@pytest.mark.slow
def test_the_interval_is_far_narrower_than_without_the_audit(make):
    case = problems.linear(3, 2.5)
    audited, plain = (run(make(case, 120, strategy, block=8)) for strategy in (None, BOUNDS))
    truth = case.probability if make is reliability else 0.0
    assert width(audited) < width(plain) / 2
    assert covers(audited, truth, 1 - RISK)
    assert width(audited, 0.5) < width(audited) < width(audited, 1 - 1e-9)
    lower, upper = ends(audited.getConfidenceInterval(0.9))
    assert (audited.getConfidenceLowerBound(), audited.getConfidenceUpperBound()) == pytest.approx(
        (lower, upper)
    )
    assert "with 95% confidence" in str(audited).splitlines()[2]


@MAKERS
@pytest.mark.parametrize("above", [True, False])
@pytest.mark.slow
def test_a_target_with_a_confidence_is_decided_before_the_bounds_can(make, above):
    case = problems.linear(4, 2.5)
    algo = make(case, 300, block=4)
    if make is reliability:
        target = case.probability * (1.8 if above else 0.55)
        algo.setTargetProbability(target, 0.99)
    else:
        target = 0.4 if above else -0.4
        algo.setTargetQuantile(target, 0.99)
    result = run(algo)
    assert result.getStopReason() == "target"
    assert result.getLowerBound() <= target < result.getUpperBound()
    assert (result.getConfidenceUpperBound(0.99) <= target) == above
    assert (result.getConfidenceLowerBound(0.99) > target) != above
    assert f"proved {'<=' if above else '>'} {target:.12g} with 99% confidence" in str(result)


@pytest.mark.slow_if(lambda make: make is quantile)
@MAKERS
def test_the_width_of_the_interval_stops_the_run(make):
    toy = problems.toy if make is reliability else otmrm.usecases.Toy
    algo = make(toy(3, 1e-3), 400, block=4)
    algo.setMaximumIntervalWidth(0.3, 0.9)
    result = run(algo)
    assert result.getStopReason() == "intervalWidth"
    assert width(result, 0.9) <= 0.3 * ends(result.getConfidenceInterval(0.9))[0]
    assert (algo.getMaximumIntervalWidth(), algo.getMaximumIntervalLevel()) == (0.3, 0.9)


def test_a_rule_on_the_certain_bounds_gets_the_calls():
    algo = reliability(PLANE, 32, block=4)
    algo.setMaximumBoundsWidth(1e-6)
    assert digest(run(algo)) == digest(run(reliability(PLANE, 32, BOUNDS, block=4)))


@pytest.mark.parametrize("strategy", [None, otmrm.MaximinStrategy()], ids=repr)
def test_a_rule_on_the_deviation_reads_the_reported_one(strategy):
    algo = reliability(PLANE, 200, strategy, block=4)
    algo.setMaximumCoefficientOfVariation(0.01 if strategy is None else 0.3)
    result = run(algo)
    assert result.getStopReason() == "coefficientOfVariation"
    assert result.getCoefficientOfVariation() <= algo.getMaximumCoefficientOfVariation()


@pytest.mark.slow_if(lambda make: make is quantile)
@MAKERS
def test_a_journal_is_read_without_the_strategy_and_resumed_as_one_run(make, tmp_path, monkeypatch):
    def journaled(budget):
        algo = make(PLANE, budget, block=4)
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    half = run(journaled(40))
    records = map(json.loads, (tmp_path / "study.jsonl").read_text().splitlines())
    assert any("round" in point for record in records for point in record.get("points", ()))
    assert digest(pickle.loads(pickle.dumps(half))) == digest(half)
    with monkeypatch.context() as patch:
        patch.setattr(otmrm.GuidedStrategy, "_propose", None)
        assert digest(journaled(40).getResult()) == digest(half)
    assert digest(run(journaled(64))) == digest(run(make(PLANE, 64, block=4)))


def crashing(case):
    return Counted(case, lambda number, _: np.nan if number > 12 and number % 7 == 0 else None)


COUNTS = np.arange(60)
AWKWARD = {
    "pass/fail": problems.pass_fail(problems.linear(3, 2.0)),
    "failed calls": crashing(problems.linear(3, 2.0)),
    "discrete": problems.symbolic(
        "9 - x0 - x1 - x2",
        ot.JointDistribution([ot.Poisson(3.0), ot.Normal(), ot.Normal()]),
        stats.poisson.pmf(COUNTS, 3.0) @ stats.norm.sf((9 - COUNTS) / 2**0.5),
        [-1] * 3,
    ),
    "two modes": problems.two_planes(4, 2.5),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_awkward_models_are_audited_too(name):
    algo = reliability(AWKWARD[name], 104, block=8)
    algo.setFailedEvaluationPolicy("skip")
    result = run(algo)
    assert covers(result, AWKWARD[name].probability, 1 - RISK)
    assert width(result) < 0.7 * np.diff(bounds(result))[0]


def test_the_estimate_falls_back_on_the_samples_when_they_refute_the_surrogate(monkeypatch):
    def misled(view, surrogate, rng):
        return Guides(view, coverage.Misled()._surrogate(view), rng)

    monkeypatch.setattr("otmrm._loop.conclusion.Guides", misled)
    case = problems.linear(2, 2.6)
    algo = reliability(case, 64, block=8)
    result = run(algo)
    assert result.getProbabilityEstimate() == pytest.approx(
        audit_estimate(algo._loop.proof.audit.of_event(0)).value, rel=0.05
    )


def test_bad_settings_of_the_interval_are_refused():
    algo = reliability(PLANE, 10)
    for call, cause in [
        (lambda: otmrm.GuidedStrategy("estimate"), "focus"),
        (lambda: algo.setTargetProbability(0.1, 95), "confidence"),
        (lambda: algo.setTargetProbability(None, 0.95), "no target"),
        (lambda: algo.setMaximumIntervalWidth(-1.0), "width"),
        (lambda: algo.setMaximumIntervalWidth(0.1, 1.0), "level"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


@pytest.mark.slow_if(lambda strategy: strategy is None)
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("strategy", [None, otmrm.UniformStrategy()], ids=repr)
def test_inputs_that_are_cut_short_do_not_bias_the_interval(strategy):
    law, p = ot.Normal([500.0] * 2, [5.0] * 2), stats.norm.cdf(-19.7 / 50**0.5)
    case = problems.symbolic("x0 + x1 - 980.3", law, p)
    algo = reliability(case, 96, strategy, block=8)
    for _ in range(30):
        if len(asked := algo.ask()):
            algo.tell(np.floor(asked), case.function(ot.Sample(np.floor(asked))))
    assert covers(algo.getResult(), p, 0.99)
