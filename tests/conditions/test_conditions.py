"""Probabilities given an observation, against quadrature."""

import copy
import pickle

import numpy as np
import openturns as ot
import pytest
from kinds import assert_true, confidence, figures, rows
from observed import DIRECTIONS, HEIGHTS, INDEX, NAMES, PROOF, STRENGTH, Observed, law, truth
from scipy import integrate, stats
from support import configured, run

import otmrm
from benchmarks.grey_box import formulas

GREY, PLAIN = Observed("grey"), Observed("plain")


def assert_checked(result):
    verdict = result.checkBounds(5000)
    assert verdict.getBinaryQualityMeasure(), str(verdict)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    algo = GREY.algorithm(24)
    algo.setJournalFile(tmp_path_factory.mktemp("condition") / "run.jsonl")
    algo.run()
    return algo


@pytest.mark.slow
@pytest.mark.parametrize("way", ["plain", "opposite", "grey", "solver"])
def test_a_survived_proof_load_lowers_the_probability(way):
    result = run(Observed(way).algorithm(36))
    assert_true(result, truth())
    # Without the observation, the probability is 2.5 times higher.
    assert result.getProbabilityEstimate() == pytest.approx(truth(), rel=0.2)
    assert result.getUpperBound() < 0.5
    assert_checked(result)


def test_every_figure_is_conditional(finished):
    result = finished.getResult()
    assert_true(result, truth())
    assert result.getProbabilityEstimate() == pytest.approx(truth(), rel=0.2)
    assert result.getUpperBoundPerStep()[-1] == result.getUpperBound()
    assert result.getProbabilityEstimatePerStep()[-1] == result.getProbabilityEstimate()
    assert "P(margin < 0), given tested > 0" in str(result)
    assert result.getCondition().getOperator() == finished.getCondition().getOperator()
    # The weakest structures did not survive the test, so the failures come from high loads.
    a, b, load, _ = result.getMeanPointInEventDomain()
    assert 0.6 * a + 0.8 * b > PROOF - INDEX
    assert load > 1.4
    stronger = ot.JointDistribution([ot.Normal(0.6, 1), ot.Normal(0.8, 1), *law_of_the_rest()])
    assert result.computeBounds(stronger).contains([truth(1.0, PROOF - INDEX - 1.0)])
    assert result.computeBounds(threshold=0.5).contains([truth(shift=0.5)])


def law_of_the_rest():
    return ot.Normal(), ot.Dirac(0.0)


@pytest.mark.parametrize(
    "read",
    [
        lambda result: result.getUnbiasedEstimate(),
        lambda result: result.getMaximumLikelihoodEstimate(),
        lambda result: result.drawBoundsAgainstThreshold(),
        lambda result: result.computeProbabilityEstimate(threshold=0.5),
        lambda result: otmrm.BootstrapBiasCorrection(result),
    ],
)
def test_what_would_not_be_conditional_is_refused(finished, read):
    with pytest.raises(ValueError, match="condition"):
        read(finished.getResult())


def test_copies_and_pickles_keep_the_condition(finished):
    result = finished.getResult()
    for twin in copy.deepcopy(result), pickle.loads(pickle.dumps(result)):
        assert figures(twin) == figures(result)
    assert_checked(twin)


def test_a_reviewer_checks_the_journal_with_their_own_condition(finished):
    path, (failure, survival) = finished.getJournalFile(), GREY.events()

    def agrees(condition):
        verdict = otmrm.CheckJournal(path, failure, condition=condition, size=20_000)
        return verdict.getBinaryQualityMeasure()

    assert agrees(survival)
    assert not agrees(GREY.events(test=f"{INDEX} - {PROOF} + 1")[1])
    with pytest.raises(otmrm.JournalError, match="give it as the argument `condition`"):
        agrees(None)


def test_a_journal_refuses_another_condition(finished):
    without = GREY.algorithm(24)
    without.setCondition(None)
    for algo in GREY.algorithm(24, test="1.0"), without:
        algo.setJournalFile(finished.getJournalFile())
        with pytest.raises(otmrm.JournalError, match="another problem"):
            algo.run()


@pytest.mark.slow
def test_the_report_states_the_condition(finished, tmp_path):
    finished.getResult().writeReport(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "that margin is under 0, given that tested is over 0" in text
    assert "condition=condition" in text
    assert "agrees with all" in text


@pytest.mark.slow
@pytest.mark.parametrize("way", ["opposite", "solver"])
def test_ask_and_tell_across_a_pickle_give_the_same_run(way):
    observed = Observed(way)
    whole, algo = run(observed.algorithm(20, block=2)), observed.algorithm(20, block=2)
    while len(points := algo.ask()):
        algo.tell(points, algo._problem.model.function(points))
        if algo.getResult().getCallsNumber() == 12:
            algo = pickle.loads(pickle.dumps(algo))
    assert figures(algo.getResult())[0] == figures(whole)[0]


def measured(reading, error):
    """The strength was measured with a normal error. The last input is uniform."""
    names = [*NAMES[:3], "u"]
    after = formulas(
        [*names, "R"],
        margin=f"R + {INDEX} - load",
        high=f"R + {error} * sqrt(-2 * log(u))",
        low=f"R - {error} * sqrt(-2 * log(1 - u))",
    )
    model = otmrm.GreyBoxFunction(formulas("ab", R=STRENGTH), [1, 1], after)
    inputs = ot.RandomVector(ot.JointDistribution([ot.Normal()] * 3 + [ot.Uniform(0.0, 1.0)]))
    margin, high, low = (ot.CompositeRandomVector(model.getMarginal(k), inputs) for k in range(3))
    algo = otmrm.MonotonicReliabilityAlgorithm(
        ot.ThresholdEvent(margin, ot.Less(), 0.0), [1, 1, -1, -1]
    )
    parts = (
        ot.ThresholdEvent(high, ot.Greater(), reading),
        ot.ThresholdEvent(low, ot.Less(), reading),
    )
    algo.setCondition(ot.IntersectionEvent(list(parts)))
    return algo


@pytest.mark.slow
def test_a_measurement_gives_the_posterior_probability():
    result = run(configured(measured(-0.8, 0.5), 40))
    mean, variance = -0.8 / 1.25, 0.25 / 1.25
    exact = stats.norm.cdf(-(INDEX + mean) / np.sqrt(1.0 + variance))
    assert_true(result, exact)
    assert result.getProbabilityEstimate() == pytest.approx(exact, rel=0.1)
    assert_checked(result)


@pytest.mark.slow
def test_a_rare_condition_that_goes_with_the_failure_is_measured():
    failure, survival = GREY.events(test="4.2")
    weak = ot.ThresholdEvent(
        ot.CompositeRandomVector(survival.getFunction(), survival.getAntecedent()), ot.Less(), 0.0
    )
    algo = otmrm.MonotonicReliabilityAlgorithm(failure, DIRECTIONS)
    algo.setCondition(weak)
    result = run(configured(algo, 40))
    assert_true(result, truth(low=-12.0, high=-4.2))
    assert result.getLowerBound() > 0.05
    assert_checked(result)


@pytest.mark.slow
def test_a_condition_that_ignores_the_parameter_leaves_a_monotone_curve():
    result = run(GREY.algorithm(30, "height", HEIGHTS))
    assert_true(result, np.array([truth(height) for height in HEIGHTS]))
    assert result.computeValueInterval(truth(0.3)).contains([0.3])
    assert_checked(result)


@pytest.mark.slow
@pytest.mark.parametrize("observed", [GREY, PLAIN], ids=["grey", "plain"])
def test_a_condition_that_moves_with_the_parameter_holds_at_the_values_alone(observed):
    # The test is milder at the greater height, so that the curve rises where it would have fallen.
    test = f"{INDEX} - {PROOF} - 1 + 5 * height"
    result = run(observed.algorithm(36, "height", HEIGHTS, test=test))
    exact = np.array([truth(x, PROOF - INDEX + 1.0 - 5.0 * x) for x in HEIGHTS])
    assert exact[1] > 2.0 * exact[0]
    assert_true(result, exact)
    assert np.diff(result.getProbabilityEstimate()) > 0.0
    assert "at the listed values alone" in str(result).replace("\n        ", " ")
    assert not [x for x in result.drawCurve().getDrawables() if "Polygon" in repr(x)[:200]]
    for read in result.computeValueInterval, result.computeValueEstimate:
        with pytest.raises(ValueError, match="need not be monotone"):
            read(0.01)
    with pytest.raises(ValueError, match="need not be monotone"):
        result.computeTotalProbabilityInterval(ot.Uniform(0.0, 0.6))
    assert_checked(result)


@pytest.mark.slow
def test_an_exceedance_curve_is_conditional():
    result = run(Observed("solver").algorithm(30, [0.0, 0.5]))
    assert_true(result, np.array([truth(), truth(shift=0.5)]))
    assert_checked(result)


@pytest.mark.slow
def test_a_claim_of_convexity_serves_a_condition():
    algo = GREY.algorithm(16)
    algo.setConvexityPowers([1, 1])
    result = run(algo)
    assert_true(result, truth())
    assert_checked(result)
    algo.setConvexityPowers(None)
    assert algo.getResult().getUpperBound() > result.getUpperBound()


@pytest.mark.slow
def test_a_design_value_is_conditional():
    algo = design(GREY)
    result = run(configured(algo, 24))
    assert_true(result, np.array([0.7]))
    # Without the observation it would be 1.33.
    assert result.getValueEstimate() == pytest.approx(0.7, abs=0.15)
    assert_checked(result)


def design(observed, **options):
    failure, survival = observed.events(**options)
    heights = ot.Interval(-1.0, 3.0)
    algo = otmrm.MonotonicDesignAlgorithm(failure, DIRECTIONS, "height", heights, truth(0.7))
    algo.setCondition(survival)
    return algo


@pytest.mark.slow
def test_dependent_inputs_a_domain_and_a_tolerance_serve_a_condition():
    matrix = ot.CorrelationMatrix(3)
    matrix[0, 1] = 0.5
    inputs = ot.BlockIndependentDistribution([ot.Normal([0.0] * 3, [1.0] * 3, matrix), ot.Dirac(0)])
    algo = Observed("opposite").algorithm(30, inputs=inputs)
    algo.setMonotonicityDomain({"a": (-3.5, None)})
    algo.setMonotonicityTolerance(0.02)
    strength = stats.norm(0.0, np.sqrt(1.48))
    both = integrate.quad(lambda x: strength.pdf(x) * stats.norm.sf(INDEX + x), PROOF - INDEX, 12)
    assert_true(result := run(algo), both[0] / strength.sf(PROOF - INDEX))
    assert_checked(result)


@pytest.mark.slow
def test_an_impossible_observation_is_an_error_that_keeps_the_calls():
    algo = otmrm.MonotonicReliabilityAlgorithm(GREY.events()[0], DIRECTIONS)
    clipped = formulas([*NAMES, "R"], tested="min(R, 1) - 2 - load^2")
    tested = otmrm.GreyBoxFunction(formulas("ab", R=STRENGTH), [1, 1], clipped)
    algo.setCondition(
        ot.ThresholdEvent(ot.CompositeRandomVector(tested, ot.RandomVector(law())), ot.Greater(), 0)
    )
    with pytest.raises(ValueError, match="tested > 0 is impossible, or too rare"):
        configured(algo, 60).run()
    assert 0 < algo.getResult().getCallsNumber() < 60
    assert rows(algo.getResult().getBounds()).tolist() == [[0.0, 1.0]]


@pytest.mark.parametrize(
    "formula",
    ["exp(-age * exp((250 - R) / 15)) - U", "R * (1 - 0.002 * age) > 300 ? 1 : -1"],
)
def test_a_dependence_on_the_parameter_in_a_narrow_range_of_outputs_is_seen(formula):
    names, inputs = ["fy", "U", "age"], ot.RandomVector(ot.Normal([320.0, 0.5, 0.0], [30, 0.1, 1]))

    def vector(text):
        model = otmrm.GreyBoxFunction(
            formulas(["fy"], R="fy"), [1], formulas([*names, "R"], margin=text)
        )
        return ot.CompositeRandomVector(model, inputs)

    failure = ot.ThresholdEvent(vector("R - age - 200"), ot.Less(), 0.0)
    algo = otmrm.MonotonicDesignAlgorithm(failure, [1, -1, -1], "age", ot.Interval(1, 50), 0.01)
    with pytest.raises(ValueError, match="a condition that does not depend on age"):
        algo.setCondition(ot.ThresholdEvent(vector(formula), ot.Greater(), 0.0))


def test_an_output_whose_way_no_call_shows_proves_nothing():
    algo = Observed("opposite").algorithm(0)
    # No two of these points are ordered.
    points = ot.Sample([[k, -k, 0.0, 0.0] for k in (-2.0, -1.0, 0.0, 1.0, 2.0)])
    algo.setInitialSample(points, algo._problem.model.function(points))
    result = run(algo)
    assert result.getUpperBound() == 1.0
    assert "it is not known which way" in " ".join(str(result).split())


def test_an_output_that_goes_neither_way_is_a_contradiction():
    with pytest.raises(otmrm.MonotonicityError, match="'load'"):
        PLAIN.algorithm(30, test="load").run()


@pytest.mark.parametrize("way", ["plain", "grey"])
def test_an_intersection_of_opposed_events_points_to_the_condition(way):
    event = ot.IntersectionEvent(list(Observed(way).events()))
    with pytest.raises(otmrm.MonotonicityError, match="give it to setCondition"):
        configured(otmrm.MonotonicReliabilityAlgorithm(event, DIRECTIONS), 60).run()


def test_the_calls_of_a_grey_box_serve_a_condition_that_comes_later(finished):
    algo = copy.deepcopy(finished)
    algo.setJournalFile(None)
    algo.setCondition(None)
    algo.setMaximumCallsNumber(0)
    result = run(algo)
    assert len(result.getInputSample()) == 24
    assert_true(result, truth(low=-12.0))
    assert confidence(result)[0, 0] > 0.0


def test_what_cannot_work_is_refused_before_any_call():
    (failure, survival), algo = GREY.events(), GREY.algorithm(10)
    other = ot.JointDistribution([ot.Normal(0.1, 1.0), ot.Normal(), *law_of_the_rest()])
    refusals = {
        "another input distribution": lambda: algo.setCondition(GREY.events(other)[1]),
        "another on a plain function": lambda: algo.setCondition(PLAIN.events()[1]),
        "the same code": lambda: algo.setCondition(Observed("solver").events()[1]),
        "it holds a union": lambda: algo.setCondition(ot.UnionEvent([survival, failure])),
        "a condition needs GuidedStrategy": lambda: algo.setStrategy(otmrm.UniformStrategy()),
        "does not take a condition": lambda: PLAIN.algorithm(9).setFailedEvaluationPolicy(
            "failure"
        ),
        "does not depend on height.*Instead": lambda: design(GREY, test="1 + height"),
        "does not depend on height.*GreyBoxFunction": lambda: design(PLAIN),
        "not a quantile": lambda: otmrm.MonotonicQuantileAlgorithm(
            failure.getFunction(), law(), DIRECTIONS, 0.1
        ).setCondition(survival),
        "turning points": lambda: otmrm.MonotonicReliabilityAlgorithm(
            PLAIN.events()[0], [otmrm.Peak(0.0), 1, -1, 1]
        ).setCondition(PLAIN.events()[1]),
    }
    for message, attempt in refusals.items():
        with pytest.raises(ValueError, match=message):
            attempt()
    assert "given tested > 0" in str(algo)


def test_a_plain_run_does_not_lose_its_calls_to_a_later_condition():
    failure, survival = PLAIN.events()
    algo = configured(otmrm.MonotonicReliabilityAlgorithm(failure, DIRECTIONS), 3)
    with pytest.warns(RuntimeWarning, match="too small"):
        algo.run()
    with pytest.raises(ValueError, match="before the run"):
        algo.setCondition(survival)
    assert algo.getResult().getCallsNumber() == 3
