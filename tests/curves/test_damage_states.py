"""Several damage states of one model, against the closed form of a lognormal demand."""

import copy
import pickle
import re

import numpy as np
import openturns as ot
import pytest
from curve_checks import assert_holds, digest, rows
from grey_boxes import small_volume_samples  # noqa: F401
from scipy import special
from support import configured, run

import otmrm
from otmrm._algorithms import verdict
from otmrm._checker.question import Asked
from otmrm._curves.smooth import SmoothCurve
from otmrm._estimators.volume import Estimate
from otmrm._loop.conclusion import _in_order
from otmrm._report import page

NAMES, DIRECTIONS = ["pga", "record", "strength"], [1, 1, -1]
# Neither the limits nor the operators are in order.
LIMITS, OPERATORS = [0.3, 0.15, 0.5], [ot.Greater(), ot.GreaterOrEqual(), ot.Greater()]
VALUES = np.array([0.15, 0.3, 0.6])
TRUTH = special.ndtr(np.log(VALUES / np.array(LIMITS)[:, None]) / 0.5)
BUDGET, BLOCK = 48, 8


def demand():
    return ot.SymbolicFunction(NAMES, ["pga * record / strength"])


def law(deviation=0.3):
    return ot.JointDistribution([ot.Dirac(0.3), ot.LogNormal(0, 0.4), ot.LogNormal(0, deviation)])


def event(limit, operator=None, function=None, inputs=None):
    inputs = ot.RandomVector(law() if inputs is None else inputs)
    output = ot.CompositeRandomVector(demand() if function is None else function, inputs)
    return ot.ThresholdEvent(output, ot.Greater() if operator is None else operator, limit)


def states(function=None, inputs=None):
    """Each has its own copy of the vector, and by default of the function and the law too."""
    return [event(*pair, function, inputs) for pair in zip(LIMITS, OPERATORS, strict=True)]


def fragility(events, budget=BUDGET, values=VALUES):
    algo = otmrm.MonotonicFragilityAlgorithm(events, DIRECTIONS, "pga", values)
    return configured(algo, budget, block=BLOCK)


def assert_all_hold(result, truth=TRUTH):
    for index, own in enumerate(truth):
        assert_holds(result.getMarginal(index), own)
    columns = [rows(result.getBounds()), rows(result.getConfidenceBand())]
    table = np.column_stack([*columns, result.getProbabilityEstimates()]).reshape(*truth.shape, 5)
    assert (np.diff(table[np.argsort(LIMITS)], axis=0) <= 0.0).all()
    assert result.checkBounds(1000).getBinaryQualityMeasure()


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    return tmp_path_factory.mktemp("states") / "study.jsonl"


@pytest.fixture(scope="module")
def result(journal):
    events = states()
    events[1].setName("slight")
    algo = fragility(events)
    algo.setJournalFile(journal)
    return run(algo)


def test_each_state_has_its_true_curve_in_the_users_order(result):
    assert_all_hold(result)
    assert result._found.audit.rounds
    assert [each.getThreshold() for each in result.getEvent()] == LIMITS
    assert np.array(result.getProbabilityEstimates()) == pytest.approx(TRUTH.ravel(), rel=0.2)


def test_the_whole_result_holds_the_marginal_ones_end_to_end(result):
    curves = [result.getMarginal(k) for k in range(result.getEventsNumber())]
    assert [each.getEvent().getThreshold() for each in curves] == LIMITS
    hazard = ot.Uniform(0.15, 0.6)
    readings = [
        lambda each: rows(each.getConfidenceBand(0.8)),
        lambda each: rows(each.computeBounds(law(0.2))),
        lambda each: rows(each.computeValueInterval(0.55)),
        lambda each: rows(each.computeTotalProbabilityInterval(hazard)),
        lambda each: each.computeTotalProbabilityEstimate(hazard),
        lambda each: each.computeValueEstimate(0.55),
        lambda each: each.getReliabilityIndex(),
        lambda each: np.transpose(each.getUpperBoundPerStep()),
    ]
    for read in readings:
        assert np.ravel(read(result)).tolist() == np.ravel([read(x) for x in curves]).tolist()
    with pytest.raises(ValueError, match=r"for event 1, .* do not cross 0.3"):
        result.computeValueEstimate(0.3)
    with pytest.raises(ValueError, match="under 3, the number of events"):
        result.getMarginal(3)


def test_a_design_point_is_that_of_one_state(result):
    with pytest.raises(ValueError, match=r"3 events.*getMarginal"):
        result.getDesignPoint(0.15)
    point = result.getMarginal(2).getDesignPoint(0.15)
    assert demand()(point)[0] == pytest.approx(LIMITS[2], rel=0.05)
    assert "y0 > 0.5) against pga, at 0.3" in result.drawConvergence(value=0.3).getTitle()


def test_the_summary_says_whose_each_row_is_and_that_the_band_is_joint(result):
    text = " ".join(str(result).split())
    assert "event 1 slight: y0 >= 0.15" in text
    for index in range(3):
        own = str(result.getMarginal(index))
        assert "for all 3 events at once" in own
        for line in re.findall(r"^    0\..*", own, re.MULTILINE):
            assert f" {index} {' '.join(line.split())}" in text


def test_results_and_their_marginals_are_copied_whole(result):
    for each in result, result.getMarginal(1):
        twin = copy.deepcopy(pickle.loads(pickle.dumps(each)))
        assert (digest(twin), str(twin)) == (digest(each), str(each))


class Opaque:
    """A model of which nobody can tell whether two copies are alike."""

    def __init__(self):
        self.state = bytearray(1)

    def __call__(self, point):
        return [point[0] * point[1] / point[2]]


def test_a_pickle_opens_although_each_event_then_has_its_own_model():
    function = ot.PythonFunction(3, 1, Opaque())
    function.setInputDescription(NAMES)
    algo = pickle.loads(pickle.dumps(fragility(states(function), 2 * BLOCK)))
    assert run(algo).getBounds().contains(TRUTH.ravel())


def test_a_reviewer_checks_the_journal_with_the_same_list(result, journal):
    test = otmrm.CheckJournal(journal, states(), size=1000)
    assert test.getBinaryQualityMeasure()
    assert sum("of event 2 is in" in each.statement for each in test.findings) == 2 * len(VALUES)
    assert not otmrm.CheckJournal(
        journal, states(inputs=law(1.5)), size=1000
    ).getBinaryQualityMeasure()
    for other in states()[::-1], states()[:2], states()[0]:
        with pytest.raises(otmrm.JournalError, match="another problem: its event is"):
            otmrm.CheckJournal(journal, other, size=1000)
    with pytest.raises(ValueError, match="different input distributions"):
        otmrm.CheckJournal(journal, [*states()[:2], event(0.5, inputs=law(1.5))])
    assert otmrm.ReadJournal(journal)[0] == result.getInputSample()


def test_the_checker_and_the_run_agree_on_which_events_lie_inside_which():
    events = [event(0.3, ot.GreaterOrEqual()), event(0.5), event(0.3), event(0.2)]
    for way in 1, -1:
        problem = otmrm.MonotonicFragilityAlgorithm(events, [way, 1, -1], "pga", VALUES)._problem
        asked, question = Asked(problem.identity()), problem.question
        inside = [[asked.lies_inside(i, j) for j in asked.events] for i in asked.events]
        assert inside == question.implies.tolist()
        # An output on a threshold, or next to it, is on the side that the operator gives it.
        outputs = np.array([0.2, np.nextafter(0.3, 0.0), 0.3, np.nextafter(0.3, 1.0), 0.5])
        occurs = problem.orient(outputs[:, None])[:, None] <= problem.states.levels
        expected = [outputs >= 0.3, outputs > 0.5, outputs > 0.3, outputs > 0.2]
        assert occurs.T.tolist() == np.array(expected).tolist()


def test_the_checker_refuses_an_end_that_was_taken_from_an_event_that_is_not_nested(result):
    problem = copy.copy(result._problem)
    wrong = otmrm.MonotonicCurveResult(problem, result._found)
    with pytest.MonkeyPatch.context() as patch:
        # The events are then taken for one increasing list.
        patch.setattr(np, "kron", lambda first, second: np.tri(TRUTH.size, dtype=bool).T)
        assert not wrong.checkBounds(1000).getBinaryQualityMeasure()


def test_estimates_are_put_in_order_by_exchanges_alone():
    rng = np.random.default_rng(0)
    for _ in range(50):
        levels = rng.permutation(3)
        implies = np.kron(levels[:, None] <= levels, np.tri(4, dtype=bool).T)
        values = rng.random(12)
        found = np.array([x.value for x in _in_order([Estimate(v, 0.0) for v in values], implies)])
        assert sorted(found) == sorted(values)
        assert (found[:, None] <= found)[implies].all()


def test_a_list_of_one_event_gives_the_curve_of_that_event():
    union = ot.UnionEvent([states()[0]])
    alone, listed = (run(fragility(each, 2 * BLOCK)) for each in (states()[0], states()[:1]))
    assert digest(listed) == digest(listed.getMarginal(0)) == digest(alone)
    assert list(listed.computeValueEstimate(0.5)) == [alone.computeValueEstimate(0.5)]
    assert fragility([union]).getEvent()[0].getImplementation().getClassName() == "UnionEvent"


def test_the_graphs_hold_every_true_curve_between_the_values(result):
    places = np.geomspace(*VALUES[[0, -1]], 41)[1:-1:2]
    scores = np.log(places / np.array(LIMITS)[:, None]) / 0.5
    pairs = (result.drawCurve, special.ndtr(scores)), (result.drawReliabilityIndex, -scores)
    for draw, heights in pairs:
        graph = draw(1 - 1e-4)
        assert list(filter(None, graph.getLegends())) == ["y0 > 0.3", "slight", "y0 > 0.5"]
        for band, own in zip(graph.getDrawables(), heights, strict=False):
            one, other = np.split(np.array(band.getData()), 2)
            ends = [np.interp(places, *side.T) for side in (one, other[::-1])]
            assert (np.minimum(*ends) <= own).all()
            assert (own <= np.maximum(*ends)).all()


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([], "the list of events is empty"),
        ([event(0.3), event(0.2), event(0.3)], "events 0 and 2 of the list are the same event"),
        ([event(0.3), event(0.2, ot.Less())], "the operators > and <"),
        ([event(0.3), event(0.2, ot.Equal())], "event 1 of the list cannot be used.*Equal"),
        ([event(0.3), 0.2], "event 1 of the list must be an OpenTURNS"),
        ([event(0.3), event(0.2, inputs=law(0.31))], "different input distributions"),
        ([event(0.01 * k) for k in range(67)], "201 probabilities, and the limit is 200"),
    ],
)
def test_a_list_that_cannot_serve_is_refused(events, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fragility(events)


@pytest.mark.slow
@pytest.mark.parametrize("grey", [False, True], ids=["plain", "grey"])
def test_each_output_of_a_function_is_a_state_of_its_own(grey, tmp_path):
    # The second state does not depend on the strength, so neither lies inside the other.
    if grey:
        after = ot.SymbolicFunction(
            [*NAMES, "response"], ["0.3 - response / strength", "0.35 - response"]
        )
        margins = otmrm.GreyBoxFunction(grey_demand().getCode(), [1, 1], after)
    else:
        margins = ot.SymbolicFunction(
            NAMES, ["0.3 - pga * record / strength", "0.35 - pga * record"]
        )
    algo = otmrm.MonotonicFragilityAlgorithm(margins, law(), [-1, -1, 1], "pga", VALUES[:2])
    algo.setJournalFile(path := tmp_path / "run.jsonl")
    result = run(configured(algo, 24))
    truth = special.ndtr(np.log(VALUES[:2] / [[0.3], [0.35]]) / [[0.5], [0.4]])
    for twin in result, pickle.loads(pickle.dumps(result)):
        for index, own in enumerate(truth):
            assert_holds(twin.getMarginal(index), own)
    assert np.array(result.getProbabilityEstimates()) == pytest.approx(truth.ravel(), rel=0.3)
    assert "y1 <= 0" in str(result.getMarginal(1))
    assert otmrm.CheckJournal(path, margins, law(), size=5000).getBinaryQualityMeasure()


def grey_demand():
    code = ot.SymbolicFunction(["pga", "record"], ["pga * record"])
    code.setOutputDescription(["response"])
    after = ot.SymbolicFunction([*NAMES, "response"], ["response / strength"])
    return otmrm.GreyBoxFunction(code, [1, 1], after)


def dependent_law():
    """The ratio has the same deviation, 0.5, as under `law`."""
    matrix = ot.CorrelationMatrix(3)
    matrix[1, 2] = 0.5
    factors = [ot.Dirac(0.3), ot.LogNormal(0, 0.5), ot.LogNormal(0, 0.5)]
    return ot.JointDistribution(factors, ot.NormalCopula(matrix))


VARIANTS = {
    "grey": (lambda: states(grey_demand()), lambda algo: None),
    "dependent": (lambda: states(inputs=dependent_law()), lambda algo: None),
    "convex": (states, lambda algo: algo.setConvexityPowers([0, 0, 0])),
    "tolerance": (states, lambda algo: algo.setMonotonicityTolerance(0.005)),
    "domain": (states, lambda algo: algo.setMonotonicityDomain({"record": (None, 20.0)})),
    "target": (states, lambda algo: algo.setTargetProbability(0.3, 0.9)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIANTS)
def test_states_go_with_the_other_features(name):
    events, configure = VARIANTS[name]
    algo = fragility(events(), 4 * BLOCK)
    configure(algo)
    assert_all_hold(run(algo))


@pytest.mark.slow
def test_a_run_by_hand_goes_on_from_its_journal_as_an_undisturbed_one(result, tmp_path):
    def started(budget, events):
        algo = fragility(events, budget)
        algo.setJournalFile(tmp_path / "study.jsonl")
        return algo

    by_hand = started(4 * BLOCK, states())
    while len(points := by_hand.ask()):
        by_hand.tell(points, demand()(points))
    with pytest.raises(otmrm.JournalError, match="another problem, with event"):
        started(BUDGET, states()[::-1]).run()
    assert digest(run(started(BUDGET, states()))) == digest(result)


@pytest.mark.slow
def test_the_report_has_every_state_and_a_recipe_that_checks_them(result, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "data_address", lambda graph: "data:,")
    monkeypatch.setattr(verdict, "_size", lambda problem: 1000)
    for each, count in (result, 3), (result.getMarginal(2), 1):
        each.writeReport(path := tmp_path / f"report{count}.html")
        text = path.read_text(encoding="utf-8")
        assert text.count("and the likeliest point of failure") == count
        assert text.count("ot.ThresholdEvent(output") == 3
        assert "agrees with all" in text


@pytest.mark.replication
def test_the_joint_band_covers_every_state_against_a_hidden_failure_mode():
    """A low strength alone multiplies the demand, which the first calls seldom show."""
    function = ot.SymbolicFunction(NAMES, ["pga * record * if(strength < 0.62, 10, 1)"])
    hidden, values = special.ndtr(np.log(0.62) / 0.3), VALUES[:2]
    scores = np.log(values / np.array(LIMITS[:2])[:, None]) / 0.4
    truth = (1 - hidden) * special.ndtr(scores) + hidden * special.ndtr(scores + np.log(10) / 0.4)
    held = []
    for seed in range(12):
        algo = otmrm.MonotonicFragilityAlgorithm(states(function)[:2], DIRECTIONS, "pga", values)
        found = run(configured(algo, 60, block=20, seed=seed))
        assert found.getBounds().contains(truth.ravel())
        held.append([found.getConfidenceBand(x).contains(truth.ravel()) for x in (0.5, 0.95)])
    # With these coverages, fewer would come about once in 400 times.
    assert (np.sum(held, axis=0) >= [2, 9]).all()


def fitted(values, estimates):
    return SmoothCurve(np.array(values), np.array(estimates)).lognormal_parameters()


def test_the_lognormal_fit_gives_the_median_and_the_dispersion_of_each_state(result):
    found = [(np.exp(x.getMuLog()), x.getSigmaLog()) for x in result.computeLogNormalFit()]
    assert np.array(found) == pytest.approx(np.array([(x, 0.5) for x in LIMITS]), rel=0.05)
    assert result.getMarginal(1).computeLogNormalFit() == result.computeLogNormalFit()[1]


@pytest.mark.parametrize("way", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize("median", [0.4, 50.0])
def test_a_lognormal_curve_is_fitted_exactly_even_with_estimates_of_0_and_1(way, median):
    values = np.array([-1.0, 0.0, 1e-30, 1.0, 2.0, 5.0, 1e30])
    estimates = special.ndtr(way * np.log(values.clip(1e-300) / median) / 0.7)
    assert fitted(values, estimates) == pytest.approx((np.log(median), 0.7), rel=1e-5)


@pytest.mark.parametrize(
    ("values", "estimates", "cause"),
    [
        ([1.0, 2.0, 3.0], [0.0, 0.4, 1.0], "two distinct estimates"),
        ([1.0, 2.0, 3.0], [0.5, 0.5, 0.5], "two distinct estimates"),
        ([1.0, 2.0], [0.0, 0.0], "two distinct estimates"),
        ([0.0, 2.0, 3.0], [0.1, 0.4, 0.6], "0 up to the value 0, and the estimate at 0 is 0.1"),
        ([-2.0, -1.0, 3.0], [0.9, 0.4, 0.1], "1 up to the value 0, and the estimate at -1 is 0.4"),
    ],
)
def test_where_no_lognormal_curve_fits_the_error_says_why(values, estimates, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(values, estimates)
