"""Faults that otmrm once had, put back one at a time, and others that are planted in it.

Each must be caught by the quick check that ends the run. Where a guard was added against a fault,
the test removes that too. Faults in the laws and the axes are planted in test_bounds.py.
"""

import math
import warnings
from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import configured, quantile, reliability, run

import otmrm
from benchmarks import problems
from benchmarks.grey_box import formulas
from otmrm._algorithms.sequential_procedure import SequentialProcedure
from otmrm._model import grey_box
from otmrm._problem.formula_check import FormulaCheck
from otmrm._problem.witness import Witness
from otmrm._proof import audit_bets, guarantee, rounds, state
from otmrm._proof.audit import Audit
from otmrm._proof.extremes import ExtremeReader
from otmrm._records import retraction

SIZE = 20_000
FLOOD = problems.flood(4)


def disagreements(result):
    return [each.statement for each in result.checkBounds(SIZE).findings if not each.agrees]


def withdrawn(study):
    """The result of a study, which the check that ends it must refute."""
    with pytest.warns(RuntimeWarning, match="independent checker disagrees"):
        result = study()
    assert "to sign nothing" in " ".join(str(result).split())
    assert len(result.getInputSample()) > 0
    return result


def assert_caught(study, truth, put_back):
    """The fault makes a certain bound false, and the checker says so of that bound."""
    sound = study()
    assert sound.getBounds().contains(np.ravel(truth))
    assert not disagreements(sound)
    put_back()
    result = withdrawn(study)
    lower, upper = np.array(result._found.refuted).T
    assert ((truth < lower) | (upper < truth)).any()
    assert any("for certain" in statement for statement in disagreements(result))


@pytest.fixture
def unguarded(monkeypatch):
    monkeypatch.setattr(Witness, "gap", lambda *_: None)
    monkeypatch.setattr(FormulaCheck, "fault", lambda *_: None)
    monkeypatch.setattr(FormulaCheck, "before_calls", lambda *_: None)
    return monkeypatch


def grey_run(code, after, law, directions, budget=10, tolerance=0.0):
    model = otmrm.GreyBoxFunction(code, [1], after)
    algo = otmrm.MonotonicReliabilityAlgorithm(model, law, directions)
    algo.setMonotonicityTolerance(tolerance)
    return run(configured(algo, budget))


CODE, LAW = formulas(["S"], stress="S"), ot.Normal([5.0, 2.0], [0.6, 0.8])


def test_a_formula_that_is_frozen_at_its_last_value(unguarded):
    def frozen(evaluation):
        return ot.SymbolicFunction(evaluation.getInputDescription(), ["1.5"]).getEvaluation()

    after = formulas(["R", "S", "stress"], margin="0.7 * R - stress")
    assert_caught(
        lambda: grey_run(CODE, after, LAW, [1, -1], 2),
        stats.norm.cdf(-1.5 / math.hypot(0.42, 0.8)),
        lambda: unguarded.setattr(grey_box, "detached", frozen),
    )


@pytest.mark.slow
def test_a_formula_that_keeps_an_earlier_parameter(unguarded):
    whole = formulas(["R", "S", "stress", "k"], margin="k * R - stress")
    after, usual = ot.ParametricFunction(whole, [3], [0.7]), grey_box.Formula.read
    assert_caught(
        lambda: grey_run(CODE, after, LAW, [1, -1], 8),
        stats.norm.cdf(-1.5 / math.hypot(0.42, 0.8)),
        lambda: unguarded.setattr(grey_box.Formula, "read", lambda part, _: usual(part, [1.3])),
    )


@pytest.mark.slow
def test_an_infinite_output_that_overflows_and_reads_as_safe(unguarded):
    def overflowing(reader, inputs, outputs):
        return (reader.after(inputs, outputs.clip(-1e300, 1e300)),) * 2

    code = ot.PythonFunction(1, 1, lambda x: [x[0] if x[0] < 2.3 else math.inf])
    code.setDescription(["P", "u"])
    after = formulas(["R", "P", "u"], margin="R - u / sqrt(1 + u^2)")
    assert_caught(
        lambda: grey_run(code, after, ot.Normal([0.96, 1.0], [0.005, 0.7]), [1, -1]),
        stats.norm.sf(1.3 / 0.7),
        lambda: unguarded.setattr(ExtremeReader, "span", overflowing),
    )


@pytest.mark.slow
def test_a_tolerance_that_carries_an_output_past_a_pole(unguarded):
    code, after = formulas(["z"], k="max(0.1, 2 + z)"), formulas(["z", "S", "k"], g="1 - S / k")
    law = ot.JointDistribution([ot.Normal(), ot.Uniform(0.5, 1.0)])
    assert_caught(
        lambda: grey_run(code, after, law, [1, -1], 6, tolerance=0.1),
        stats.norm.cdf(np.linspace(0.5, 1.0, 1001) - 2.0).mean(),
        lambda: unguarded.setattr(ExtremeReader, "bound", ExtremeReader._end),
    )


def test_an_output_whose_way_is_misread(unguarded):
    after = formulas(["R", "S", "stress"], margin="0.7 * R - stress")
    assert_caught(
        lambda: grey_run(CODE, after, LAW, [1, -1], 3),
        stats.norm.cdf(-1.5 / math.hypot(0.42, 0.8)),
        lambda: unguarded.setattr("otmrm._problem.formulas.GreyFormulas._effect", lambda *_: 1.0),
    )


def told_rounded(algo, function, digits):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The values of the parameter")
        while len(asked := np.array(algo.ask())):
            asked[:, 2] = asked[:, 2].round(digits)
            algo.tell(asked, function(asked))
    return algo.getResult()


@pytest.mark.slow
def test_a_rounded_call_whose_value_is_used_at_the_point_that_was_asked(monkeypatch):
    def filing_under_the_asked_point(proof, block, values, moved, shown):
        usual(proof, block, values, moved, shown)
        proof.design.seen.update({point: values[point] for point in block.calls})
        proof._rounded.clear()

    def study():
        algo = otmrm.MonotonicFragilityAlgorithm(function, law, [-1, -1, -1], "t", values)
        return told_rounded(configured(algo, 40), function, 3)

    usual, values = state.Proof.tell, np.array([1.0, 2.0, 4.0]) / 3.0
    function = formulas(["k", "m", "t"], margin="3.3331 - k - m - t")
    law = ot.JointDistribution([ot.Binomial(4, 0.3), ot.Binomial(3, 0.3), ot.Uniform()])
    assert_caught(
        study,
        stats.binom.sf(np.ceil(3.3331 - values) - 1.0, 7, 0.3),
        lambda: monkeypatch.setattr(state.Proof, "tell", filing_under_the_asked_point),
    )


def test_a_rounded_parameter_that_is_taken_for_an_exact_label(monkeypatch):
    def study():
        algo = otmrm.MonotonicFragilityAlgorithm(function, ot.Normal(3), [1, 1, -1], "age", ages)
        return told_rounded(configured(algo, 60, block=5), function, 2)

    ages = np.array([0.004, 40.0])
    function = formulas(["a", "b", "age"], margin="2 + (a + b) / sqrt(2) - 2 * age^0.1")
    assert not disagreements(study())
    monkeypatch.setattr(state, "is_negligible", lambda *_: True)
    assert any("label" in statement for statement in disagreements(withdrawn(study)))


def test_bets_that_are_dropped_when_a_presumed_failure_is_overturned(monkeypatch):
    def study():
        function = ot.PythonFunction(2, 1, lambda x: [sum(x) + 1.0 if sum(x) > -0.9 else np.nan])
        algo = otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(2), [1, 1])
        algo.setFailedEvaluationPolicy("failure")
        configured(algo, 30, otmrm.UniformStrategy()).run()
        # To leave the policy overturns every presumption.
        algo.setFailedEvaluationPolicy("skip")
        algo.setMaximumCallsNumber(40)
        algo.resume()
        return algo.getResult()

    sound = study()
    assert sound._found.draws.overturned.any()
    assert not disagreements(sound)
    monkeypatch.setattr(retraction, "_overturned", lambda entry: replace(entry, draw=None))
    assert disagreements(withdrawn(study))


def test_one_wrong_label(monkeypatch):
    def once_in_the_result(procedure, ledger, account):
        found = usual(procedure, ledger, account)
        labels = found.audit.labels.copy()
        labels[labels[:, 0] == labels[labels[:, 2] <= 0.0][0, 0], 1:] = 1.0
        return replace(found, audit=Audit(found.audit.rounds, labels))

    usual = SequentialProcedure.run_data
    monkeypatch.setattr(SequentialProcedure, "run_data", once_in_the_result)
    result = withdrawn(lambda: run(reliability(FLOOD, 40, block=5)))
    (finding,) = [each for each in result.checkBounds(SIZE).findings if "label" in each.statement]
    assert not finding.agrees
    assert "and not 1 other" in finding.found


@pytest.mark.parametrize("factor", [0.5, 2.0])
@pytest.mark.slow
def test_sums_that_are_halved_or_doubled(factor, monkeypatch):
    def scaled(*arguments, **members):
        return usual(*arguments, **members | {"counts": factor * members["counts"]})

    usual = rounds.Round
    monkeypatch.setattr(rounds, "Round", scaled)
    result = withdrawn(lambda: run(reliability(problems.flood(2), 200, block=10)))
    assert "The rounds' sums agree with their samples" in disagreements(result)


@pytest.mark.parametrize("strategy", [otmrm.GuidedStrategy, otmrm.UniformStrategy])
@pytest.mark.parametrize("make", [reliability, quantile])
def test_an_interval_that_takes_more_than_its_risk(make, strategy, monkeypatch):
    def reckless(question, grounds, index, risk):
        return usual(question, grounds, index, 8.0 * risk)

    usual = guarantee._row
    monkeypatch.setattr(guarantee, "_row", reckless)
    result = withdrawn(lambda: run(make(FLOOD, 60, strategy(), block=10)))
    assert all("confidence" in statement for statement in disagreements(result))


def test_bettors_that_begin_with_more_than_they_may(monkeypatch):
    monkeypatch.setattr(audit_bets, "_PRIOR", 1.1 * audit_bets._PRIOR)
    assert disagreements(withdrawn(lambda: run(reliability(FLOOD, 40, block=10))))
