"""Curves of a plane in two standard normals, whose probabilities are Phi(-value)."""

import copy
import pickle

import numpy as np
import openturns as ot
import pytest
from curve_checks import assert_holds, digest, rows
from scipy import stats
from support import configured, ends, joint, run

import otmrm
from otmrm._curves.smooth import read_hazard
from otmrm._proof import curve_reading as reading

MARGIN = ot.SymbolicFunction(["x", "y", "height"], ["0.6 * x + 0.8 * y + height"])
PLANE = ot.SymbolicFunction(["x", "y"], ["0.6 * x + 0.8 * y"])
HEIGHTS = np.array([1.0, 2.0, 3.0])


def event(function, distribution, operator):
    output = ot.CompositeRandomVector(function, ot.RandomVector(distribution))
    return ot.ThresholdEvent(output, operator, 123.0)


def fragility(budget, values=HEIGHTS, function=MARGIN, law=None, directions=(1, 1, 1), block=5):
    algo = otmrm.MonotonicFragilityAlgorithm(
        function, law or ot.Normal(3), directions, "height", values
    )
    return configured(algo, budget, block=block)


def exceedance(budget, values=HEIGHTS, function=PLANE, law=None, operator=ot.Greater):
    over = event(function, law or ot.Normal(2), operator())
    return configured(otmrm.MonotonicExceedanceAlgorithm(over, [1, 1], values), budget, block=5)


@pytest.fixture(scope="module", params=[fragility, exceedance])
def finished(request):
    algo = request.param(60, [3, 1.0, 2, 3, 1])
    return request.param, algo, run(algo)


def test_the_curve_is_held_and_estimated(finished):
    result, truth = finished[2], stats.norm.sf(HEIGHTS)
    assert list(result.getValues()) == HEIGHTS.tolist()
    assert_holds(result, truth)
    assert np.array(result.getProbabilityEstimates()) == pytest.approx(truth, rel=0.03)
    assert result.getConfidenceBand(0.5).getVolume() < result.getBounds().getVolume()
    assert result.checkBounds(20_000).getBinaryQualityMeasure()
    assert result.getCallsNumber() == 60


def test_the_parameter_takes_no_other_value(finished):
    if finished[0] is fragility:
        assert set(np.array(finished[2].getInputSample())[:, 2]) == set(HEIGHTS)


def test_the_design_value_is_bracketed(finished):
    result = finished[2]
    assert ends(result.computeValueInterval(0.006)) == (2.0, 3.0)
    assert ends(result.computeValueInterval(stats.norm.sf(2.0), 1 - 1e-4)) == (1.0, 3.0)
    assert result.computeValueEstimate(0.006) == pytest.approx(stats.norm.isf(0.006), abs=0.02)
    beyond = result.computeValueInterval(1e-6)
    assert (beyond.getLowerBound()[0], beyond.getFiniteUpperBound()[0]) == (3.0, False)
    assert not result.computeValueInterval(0.9).getFiniteLowerBound()[0]
    with pytest.raises(ValueError, match="do not cross 1e-06"):
        result.computeValueEstimate(1e-6)


def test_the_total_probability_is_held_and_estimated(finished):
    result, hazard = finished[2], ot.Normal(2.2, 0.5)
    truth = stats.norm.sf(2.2 / np.hypot(1.0, 0.5))
    assert result.computeTotalProbabilityInterval(hazard).contains([truth])
    assert result.computeTotalProbabilityEstimate(hazard) == pytest.approx(truth, rel=0.03)
    at_one_value = ends(result.computeTotalProbabilityInterval(ot.Dirac(2.0)))
    assert at_one_value == pytest.approx(rows(result.getConfidenceBand())[1])
    with pytest.raises(ValueError, match="dimension 1"):
        result.computeTotalProbabilityEstimate(ot.Normal(2))


@pytest.mark.parametrize("way", [1, -1])
def test_the_staircases_take_the_worst_case(way):
    band, hazard = np.array([[0.1, 0.2], [0.5, 0.6]])[::way], read_hazard(ot.Uniform(-2, 2)).enclose
    values, everywhere = np.array([-1.0, 1.0]), (-np.inf, np.inf)
    # A quarter of the mass lies on either side of the values.
    found = reading.total_bounds(values, band, way > 0, hazard, everywhere)
    assert found == pytest.approx([0.1 / 2 + 0.5 / 4, 0.2 / 4 + 0.6 / 2 + 1 / 4])
    found = reading.total_bounds(values, band, way > 0, hazard, (-1.0, 1.0))
    assert found == pytest.approx([0.1 / 2, 0.6 / 2 + 1 / 2])
    assert reading.crossing(values, band, way > 0, 0.3) == (-1.0, 1.0)
    assert reading.crossing(values, band, way > 0, 0.5)[::way] == (-way, way * np.inf)


def test_the_summary_and_the_graph_show_each_value(finished):
    result = finished[2]
    table = [line.split() for line in str(result).splitlines() if line.startswith("    ")]
    assert [row[0] for row in table[1:4]] == ["1", "2", "3"]
    assert result._repr_html_().count("<table>") == 2
    graph = result.drawCurve()
    assert {"estimate", "certain bounds"} < set(graph.getLegends())
    assert graph.getLogScale() == ot.GraphImplementation.LOGY


def test_pickles_and_copies_give_the_same_curve(finished):
    _, algo, result = finished
    for twin in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert digest(twin) == digest(result)
    assert digest(pickle.loads(pickle.dumps(algo)).getResult()) == digest(result)


def test_a_run_goes_on_by_hand_from_its_journal(finished, tmp_path):
    build, _, result = finished
    first, second, other = build(45), build(60), build(60, [1.0, 2.5])
    if build is fragility:
        # The parameter's own distribution plays no part.
        second = build(60, law=joint([ot.Normal(), ot.Normal(), ot.Dirac(7.0)]))
    for algo in first, second, other:
        algo.setJournalFile(tmp_path / "run.jsonl")
    first.run()
    while len(points := second.ask()):
        second.tell(points, (MARGIN if build is fragility else PLANE)(points))
    assert digest(second.getResult()) == digest(result)
    with pytest.raises(otmrm.JournalError, match="another problem"):
        other.run()


def test_a_parameter_that_comes_back_rounded_gets_a_warning():
    algo = fragility(20, [1 / 3, 2 / 3])
    points = np.round(algo.ask(), 5)
    algo.tell(points, MARGIN(points))
    with pytest.warns(RuntimeWarning, match="'height' came back rounded"):
        algo.ask()


@pytest.mark.slow
def test_a_narrower_run_starts_from_the_calls_of_the_first(finished):
    build, _, first = finished
    closer = np.array([1.9, 2.0, 2.1])
    algo = build(0, closer)
    algo.setInitialSample(first.getInputSample(), first.getOutputSample())
    assert rows(run(algo).getBounds())[1] == pytest.approx(rows(first.getBounds())[1])
    algo.setMaximumCallsNumber(20)
    result = run(algo)
    assert_holds(result, stats.norm.sf(closer))
    assert np.array(result.getProbabilityEstimates()) == pytest.approx(stats.norm.sf(closer), 0.03)


def test_the_checker_reads_every_value(finished):
    result = copy.deepcopy(finished[2])
    result._found.rows[1] = (0.04, 0.05)
    assert not result.checkBounds(20_000).getBinaryQualityMeasure()


@pytest.mark.parametrize("operator", [ot.Less, ot.LessOrEqual, ot.Greater, ot.GreaterOrEqual])
def test_an_output_at_a_threshold_is_on_the_side_of_the_operator(operator):
    # A margin to the middle threshold would round the smallest outputs together.
    function = ot.SymbolicFunction(["x", "y"], ["1e-9^(4 - x - y)"])
    outputs = [function([total, 0])[0] for total in range(5)]
    law = joint([ot.Binomial(2, 0.3)] * 2)
    result = run(exceedance(20, outputs, function, law, operator))
    occurs = [[operator()(output, each) for output in outputs] for each in outputs]
    truth = occurs @ stats.binom.pmf(range(5), 4, 0.3)
    assert rows(result.getBounds()) == pytest.approx(np.column_stack([truth, truth]), rel=1e-9)
    assert result.getStopReason() == "exhausted"


@pytest.mark.slow
def test_values_of_probability_0_or_1_get_few_calls():
    values, law = [-7, -6, 0.0, 1.0, 6, 7], joint([ot.Uniform(-1, 1)] * 3)
    result = run(fragility(60, values, law=law, block=10))
    assert_holds(result, [1.0, 1.0, 0.5, 1 / 24, 0.0, 0.0])
    heights = np.array(result.getInputSample())[:, 2]
    assert np.isin(heights, [0.0, 1.0]).mean() > 0.5
    assert result.getUpperBound()[4] < 0.01


def test_a_system_of_dependent_inputs_in_a_domain():
    correlation = ot.CorrelationMatrix(3)
    correlation[0, 1] = 0.5
    inputs, names = ot.RandomVector(ot.Normal([0.0] * 3, correlation)), ["x", "y", "age"]
    margins = (ot.SymbolicFunction(names, [f"3 + {name} - age"]) for name in names[:2])
    parts = [
        ot.ThresholdEvent(ot.CompositeRandomVector(g, inputs), ot.Less(), 0.0) for g in margins
    ]
    algo = otmrm.MonotonicFragilityAlgorithm(ot.UnionEvent(parts), [1, 1, -1], "age", [0, 1, 2])
    algo.setMonotonicityDomain({"x": (-6.0, None), "age": (0.0, None)})
    result = run(configured(algo, 35, block=5))
    pair = stats.multivariate_normal(cov=[[1.0, 0.5], [0.5, 1.0]])
    assert_holds(result, [1.0 - pair.cdf([beta, beta]) for beta in (3.0, 2.0, 1.0)])
    assert result.getOutsideProbability() == pytest.approx(stats.norm.sf(6.0))
    # Nothing is claimed of a negative age.
    with pytest.warns(UserWarning, match="the upper end takes 100% from under 0"):
        assert ends(result.computeTotalProbabilityInterval(ot.Dirac(-1.0))) == (0.0, 1.0)
    with pytest.raises(ValueError, match=r"leaves out its values \[2.0\]"):
        algo.setMonotonicityDomain({"age": (None, 1.5)})


@pytest.mark.slow
def test_a_pass_fail_code_on_workers():
    function = ot.SymbolicFunction(["x", "y", "height"], ["sign(0.6 * x + 0.8 * y + height)"])
    algo = fragility(60, function=function)
    algo.setWorkersNumber(1)
    algo.setBlockSize(5)
    result = run(algo)
    assert_holds(result, stats.norm.sf(HEIGHTS))
    # Over the seeds, the ratio of the bounds at the rarest value goes from 0.014 to 0.14.
    assert (np.divide(*rows(result.getBounds()).T) > [0.05, 0.05, 0.005]).all()


@pytest.mark.parametrize(("build", "policy"), [(fragility, "skip"), (exceedance, "failure")])
def test_calls_without_a_value(build, policy):
    smooth = MARGIN if build is fragility else PLANE

    def model(point):
        value = smooth(point)[0]
        return [np.nan if (value < -0.01 if build is fragility else value > 3.0) else value]

    function = ot.PythonFunction(smooth.getInputDimension(), 1, model)
    function.setInputDescription(smooth.getInputDescription())
    algo = build(35, function=function)
    algo.setFailedEvaluationPolicy(policy)
    result = run(algo)
    assert result.getFailedEvaluationsNumber()
    assert_holds(result, stats.norm.sf(HEIGHTS))


def test_noise_leaves_the_band_monotone():
    rng = np.random.default_rng(0)
    function = ot.PythonFunction(3, 1, lambda x: [MARGIN(x)[0] + rng.choice([-0.05, 0.05])])
    function.setInputDescription(MARGIN.getInputDescription())
    algo = fragility(35, function=function)
    algo.setMonotonicityTolerance(0.1001)
    result = run(algo)
    assert_holds(result, stats.norm.sf([HEIGHTS - 0.05, HEIGHTS + 0.05]).mean(axis=0))
    assert "assumes that the noise" in " ".join(str(result).split())


def test_the_direction_of_the_parameter_is_checked():
    algo = fragility(40, directions=[1, 1, -1])
    with pytest.raises(otmrm.MonotonicityError, match="'height'"):
        algo.run()
    assert rows(algo.getResult().getConfidenceBand()).tolist() == [[0.0, 1.0]] * 3
    assert "nothing" in str(algo.getResult())


def test_without_the_check_a_reversal_across_any_threshold_is_an_error():
    for outputs, reversed_across in ([1.1, 0.9], True), ([3.1, 2.9], True), ([1.9, 1.1], False):
        algo = exceedance(0)
        algo.setDirectionCheck(False)
        algo.setInitialSample([[0.0, 0.0], [1.0, 1.0]], outputs)
        if reversed_across:
            with pytest.raises(otmrm.MonotonicityError):
                algo.run()
        else:
            algo.run()


def test_the_width_rule_waits_for_the_widest_row():
    algo = exceedance(300, HEIGHTS[:2])
    algo.setMaximumIntervalWidth(2.0)
    result = run(algo)
    lower, upper = rows(result.getConfidenceBand()).T
    assert result.getStopReason() == "intervalWidth"
    assert 0.5 < (upper / lower - 1.0).max() <= 2.0


def test_a_target_is_decided_at_every_value():
    algo = fragility(300)
    algo.setTargetProbability(0.006, 0.95)
    result = run(algo)
    assert result.getStopReason() == "target"
    assert "proved <= 0.006 at 3; proved > 0.006 from 1 to 2" in str(result)


def linked():
    correlation = ot.CorrelationMatrix(3)
    correlation[0, 2] = 0.5
    return ot.Normal([0.0] * 3, correlation)


def union():
    inputs = ot.CompositeRandomVector(PLANE, ot.RandomVector(ot.Normal(2)))
    return ot.UnionEvent([ot.ThresholdEvent(inputs, ot.Less(), each) for each in (0.0, 1.0)])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fragility(9, law=linked()), "'height' depends on other inputs"),
        (lambda: fragility(9, function=PLANE, law=ot.Normal(2), directions=[1, 1]), "must name"),
        (lambda: fragility(9, directions=[1, 1, otmrm.Peak(0.0)]), "needs .1 or -1"),
        (lambda: fragility(9, law=joint([ot.Dirac(0.0)] * 3)), "nothing random"),
        (lambda: fragility(9, range(51)), "51 values, and the limit is 50"),
        (lambda: fragility(9, [1.0, 1.0]), "two distinct values"),
        (lambda: exceedance(9, [1.0, np.nan]), "thresholds must be finite"),
        (lambda: exceedance(9, 3.0), "thresholds must be a sequence"),
        (lambda: exceedance(9).setStrategy(otmrm.UniformStrategy()), "needs GuidedStrategy"),
        (lambda: otmrm.MonotonicExceedanceAlgorithm(union(), [1, 1], [0, 1]), "single threshold"),
    ],
)
def test_bad_input_gets_a_clear_error(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
