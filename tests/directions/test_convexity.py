"""The user's side of a claim of convexity: making it, refuting it, and withdrawing it."""

import contextlib
import copy
import json
import pickle
import re

import numpy as np
import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from kinds import Kind, assert_true, figures
from scipy import optimize, stats
from support import bounds, configured, ends, run

import otmrm
from benchmarks.grey_box import formulas

NAMES = ["a", "b"]
# Two safe calls, and a failed one that lies above their mean and above neither of them.
CORNERS, BETWEEN = [[1.0, 4.0], [4.0, 1.0]], [2.6, 2.6]
unasked = pytest.mark.filterwarnings("ignore:.*matched no asked point")


def algorithm(margin="a + b - 3", directions=(1, 1), powers=(1, 1), budget=0, laws=None):
    function = formulas(NAMES, margin=margin) if isinstance(margin, str) else margin
    law = ot.JointDistribution(laws or [ot.Uniform(0.5, 5.0)] * 2)
    algo = configured(otmrm.MonotonicReliabilityAlgorithm(function, law, directions), budget)
    algo.setConvexityPowers(powers)
    return algo


def given(algo, points, outputs):
    algo.setInitialSample(points, np.reshape(outputs, (len(points), -1)))
    return algo


def refutation(algo):
    with pytest.raises(otmrm.MonotonicityError, match="convexity is refuted") as raised:
        algo.run()
    return raised.value


def blocks(path):
    records = map(json.loads, path.read_text().splitlines())
    return [record for record in records if record.get("type") == "block"]


def test_nothing_is_claimed_by_default_and_the_getter_gives_what_was_set():
    algo = Kind("plain", "probability").algorithm(0)
    assert algo.getConvexityPowers() is None
    named = ot.PointWithDescription(2, 1.0)
    named[0] = 2.0
    named.setDescription(["c", "a"])
    for powers in {"c": 2, "a": 1, "b": None}, [1, None, np.float32(2), None], named:
        algo.setConvexityPowers(powers)
        assert algo.getConvexityPowers() == [1.0, None, 2.0, None]
    for nothing in None, {}, [None] * 4:
        algo.setConvexityPowers(ot.Point(4, 1.0))
        algo.setConvexityPowers(nothing)
        assert algo.getConvexityPowers() is None


@pytest.mark.parametrize(
    ("model", "powers", "error", "message"),
    [
        ("plain", {"a": 1, "z": 1}, ValueError, r"inputs of the model are named \['a', 'b', 'c'"),
        ("grey", {"a": 1, "c": 1}, ValueError, r"inputs of the slow code are named \['a', 'b'\]"),
        ("plain", [1, 1], ValueError, "2 values, but the model has 4 inputs"),
        ("grey", [1] * 4, ValueError, "4 values, but the slow code has 2 inputs"),
        ("plain", {"a": np.nan}, ValueError, "'a'.*finite"),
        ("plain", {"b": -np.inf}, ValueError, "'b'.*finite"),
        ("plain", [1, True, 1, 1], TypeError, "'b'.*a number"),
        ("plain", [1, np.True_, 1, 1], TypeError, "'b'.*a number"),
        ("plain", {"a": "1"}, TypeError, "'a'.*a number"),
        ("plain", 1, TypeError, "a dict"),
        ("plain", "1111", TypeError, "a dict"),
        ("plain", {0, 1, 2, 3}, TypeError, "a dict"),
        ("plain", [0] * 4, ValueError, "'height' is never positive"),
    ],
)
def test_bad_powers_are_refused_and_change_nothing(model, powers, error, message):
    algo = Kind(model, "probability").algorithm(0)
    algo.setConvexityPowers({"a": 1, "b": 1})
    with pytest.raises(error, match=message):
        algo.setConvexityPowers(powers)
    assert algo.getConvexityPowers()[:2] == [1.0, 1.0]


def test_what_cannot_use_the_claim_refuses_it():
    laws = [ot.Uniform(0.5, 5.0), ot.Bernoulli(0.5)]
    for directions in (otmrm.Peak(2.0), 1), (otmrm.Valley(2.75, symmetric=True), 1), (1, 0):
        algo = algorithm(directions=directions, powers=None, laws=laws)
        with pytest.raises(ValueError, match=r"needs the direction \+1 or -1"):
            algo.setConvexityPowers([1, 1])
    function, law = formulas(NAMES, y="a + b"), ot.JointDistribution(laws)
    expectation = otmrm.MonotonicExpectationAlgorithm(function, law, [1, 1], ot.Interval(0.0, 6.0))
    with pytest.raises(NotImplementedError, match="does not take a claim"):
        expectation.setConvexityPowers([1, 1])
    with pytest.raises(ValueError, match="claim of convexity"):
        otmrm.BootstrapBiasCorrection(run(algorithm()))


def test_a_refutation_shows_the_blend_and_proposes_powers_that_the_calls_allow(tmp_path):
    algo = given(algorithm(), [*CORNERS, BETWEEN], [1.0, 2.0, -1.0])
    algo.setJournalFile(tmp_path / "study.jsonl")
    error = pickle.loads(pickle.dumps(refutation(algo)))
    *ingredients, call = np.array(error.points).tolist()
    assert (sorted(ingredients), call, error.rows) == (CORNERS, BETWEEN, [0, 1, 2])
    assert np.array(error.outputs)[-1] == -1.0
    shown = re.search(r"blend lies at a = (\S+), b = (\S+)\. ", str(error)).groups()
    assert list(map(float, shown)) == pytest.approx(np.dot(error.weights, ingredients), rel=1e-5)
    assert (np.dot(error.weights, ingredients) <= BETWEEN).all()
    # The quadratic mean of 1 and 4 is 2.9.
    assert error.powers == [2.0, 2.0]
    assert "setConvexityPowers({'a': 2, 'b': 2})" in str(error)
    assert "initial" not in (tmp_path / "study.jsonl").read_text()
    algo.setConvexityPowers(error.powers)
    algo.resume()
    assert algo.getResult().getInputSample().getSize() == 3


def test_the_proposal_lowers_harmful_powers_and_leaves_out_what_no_power_mends():
    harmful = algorithm(directions=(-1, -1))
    assert refutation(given(harmful, [*CORNERS, [2.4, 2.4]], [1, 1, -1])).powers == [0.0, 0.0]
    # Another power would only keep the calls with a negative input out of the blends.
    function, points = formulas(["a", "b", "c"], y="a + b + c"), np.array([*CORNERS, BETWEEN]) - 2.0
    algo = configured(otmrm.MonotonicReliabilityAlgorithm(function, ot.Normal(3), [1] * 3), 0)
    algo.setConvexityPowers([1, 1, 1])
    error = refutation(given(algo, np.column_stack([points, -np.ones(3)]), [1, 1, -1]))
    assert error.powers in ([None, 1.0, 1.0], [1.0, None, 1.0])
    error = refutation(given(algorithm(laws=[ot.Normal()] * 2), points, [1, 1, -1]))
    assert error.powers is None
    assert "No weaker powers" in str(error)


def is_refuted(points, values, powers):
    """By HiGHS, for helpful inputs that are positive."""
    named = [index for index, power in enumerate(powers) if power is not None]
    rest = np.delete(points, named, axis=1)
    warped = np.column_stack([stats.boxcox(points[:, index], powers[index]) for index in named])
    for row, value in enumerate(values):
        if count := (better := (values > value) & (rest <= rest[row]).all(axis=1)).sum():
            program = warped[better].T, warped[row], np.ones((1, count)), [1.0]
            if optimize.linprog(np.zeros(count), *program).success:
                return True
    return False


def test_calls_refute_the_claim_exactly_if_a_linear_program_says_so():
    rng, verdicts = np.random.default_rng(0), []
    function, law = formulas(["a", "b", "c"], y="a"), ot.JointDistribution([ot.Uniform(0.5, 5)] * 3)
    algo = configured(otmrm.MonotonicReliabilityAlgorithm(function, law, [1] * 3), 0)
    for powers in [[1, 1, 1], [0, 2, -1], [0, None, 0], [3, 3, 3]] * 4:
        points = rng.uniform(0.5, 5.0, (14, 3))
        values = (points ** rng.uniform(1.0, 4.0)).sum(axis=1) - 20.0
        algo.setConvexityPowers(powers)
        verdicts.append(is_refuted(points, values, powers))
        if not verdicts[-1]:
            given(algo, points, values).run()
        elif weaker := refutation(given(algo, points, values)).powers:
            assert not is_refuted(points, values, weaker)
    assert 3 <= sum(verdicts) <= len(verdicts) - 3


def test_rounding_a_tolerance_and_a_domain_excuse_a_call():
    points = [*CORNERS, BETWEEN]
    given(algorithm(), points, [1.0, 1.0, 1.0 - 1e-14]).run()
    noisy = given(algorithm(), [*points, [0.5, 0.5], [0.6, 0.6]], [1.0, 1.0, 0.999, -3.0, -2.0])
    advice = re.search(r"setMonotonicityTolerance\((.*?)\)", str(refutation(noisy)))
    noisy.setMonotonicityTolerance(0.0009)
    refutation(noisy)
    noisy.setMonotonicityTolerance(float(advice[1]))
    noisy.run()
    confined = given(algorithm(), points, [1.0, 1.0, -1.0])
    confined.setMonotonicityDomain({"a": (None, 3.9)})
    confined.run()


def test_the_claim_is_tested_on_values_even_if_the_directions_are_not():
    algo = given(algorithm(), [[1.0, 1.0], [2.0, 2.0]], [2.0, 1.0])
    algo.setDirectionCheck(False)
    assert "against the directions" in str(refutation(algo))


@pytest.mark.parametrize(("level", "sign"), [(0.1, 1.0), (0.9, -1.0)])
def test_worse_means_toward_the_tail_of_a_quantile(level, sign):
    def started(outputs):
        law, function = ot.JointDistribution([ot.Uniform(0.5, 5)] * 2), formulas(NAMES, y="a")
        algo = configured(otmrm.MonotonicQuantileAlgorithm(function, law, [sign] * 2, level), 0)
        algo.setConvexityPowers([1, 1])
        return given(algo, [*CORNERS, BETWEEN], sign * np.array(outputs))

    refutation(started([1.0, 1.0, 0.0]))
    started([1.0, 1.0, 2.0]).run()


def grey_box(budget=0):
    """The input a helps both outputs of the code. The input b helps one and harms the other."""
    code = formulas(NAMES, strength="a + b", load="b - a")
    after = formulas([*NAMES, "strength", "load"], margin="2 * strength - load - 6")
    directions = {"strength": [1, 1], "load": [-1, 1]}
    return algorithm(otmrm.GreyBoxFunction(code, directions, after), budget=budget)


def test_each_output_of_a_code_is_tested_toward_its_own_worse_side():
    points = [[1.0, 1.0], [4.0, 4.0], [2.6, 2.4]]
    given(grey_box(), points, [[2.0, 0.0], [8.0, 0.0], [5.0, -1.0]]).run()
    error = refutation(given(grey_box(), points, [[2.0, 0.0], [8.0, 0.0], [5.0, 1.0]]))
    assert "output 'load'" in str(error)
    assert error.powers == [2.0, 1.0]


def test_a_refuted_run_states_nothing_and_then_goes_on_with_every_call(tmp_path):
    calls, margin = [], formulas(NAMES, margin="max(a, b) + 1")

    def parallel(point):
        calls.append(tuple(point))
        return margin(point)

    algo = algorithm(ot.PythonFunction(2, 1, parallel), budget=40, laws=[ot.Normal()] * 2)
    algo.setJournalFile(tmp_path / "study.jsonl")
    refutation(algo)
    refuted, made = algo.getResult(), len(calls)
    assert bounds(refuted) == ends(refuted.getConfidenceInterval()) == (0.0, 1.0)
    assert ends(refuted.computeBounds()) == (0.0, 1.0)
    assert row(refuted, "to sign") == "nothing"
    assert "refute the claim of convexity" in str(refuted)
    refutation(algo)
    assert len(calls) == made
    algo.setConvexityPowers(None)
    algo.setMaximumCallsNumber(made + 6)
    algo.resume()
    result = algo.getResult()
    assert list(map(tuple, result.getInputSample())) == calls
    assert len(set(calls)) == made + 6
    assert_true(result, stats.norm.cdf(-1.0) ** 2)
    assert refuted.getConvexityPowers() == [1.0, 1.0]
    assert result.getConvexityPowers() is None


@unasked
def test_a_later_ingredient_refutes_an_earlier_call_until_it_is_retracted():
    algo = algorithm(budget=10)
    algo.ask()
    algo.tell([BETWEEN, CORNERS[0]], [[2.2], [3.0]])
    with pytest.raises(otmrm.MonotonicityError, match="told wrongly"):
        algo.tell([CORNERS[1]], [[3.0]])
    algo.retract([CORNERS[1]])
    assert algo.getResult().getUpperBound() < 1.0


@pytest.fixture(scope="module")
def claimed(tmp_path_factory):
    """The journal of a run under a claim, and its result. The input b is harmful."""
    path = tmp_path_factory.mktemp("claimed") / "study.jsonl"
    algo = algorithm("a - b + 3", (1, -1), (2, 0))
    algo = configured(algo, 30, block=6)
    algo.setJournalFile(path)
    return path, run(algo)


@pytest.mark.parametrize(
    ("powers", "implied"),
    [((2, 0), 1), ((1, 1), 1), ((2, 0.5), 1), ((3, 0), 0), ((1, -1), 0), ((2, None), 0), (None, 0)],
)
def test_a_journal_keeps_its_rounds_only_for_a_claim_that_implies_its_own(claimed, powers, implied):
    path, first = claimed
    assert {tuple(block["powers"]) for block in blocks(path)} == {(2.0, 0.0)}
    algo = algorithm("a - b + 3", (1, -1), powers)
    algo.setJournalFile(path)
    result = algo.getResult()
    assert result.getInputSample() == first.getInputSample() == otmrm.ReadJournal(path)[0]
    assert first._found.audit.rounds
    assert len(result._found.audit.rounds) == len(first._found.audit.rounds) * implied
    assert len(result._found.draws) == len(first._found.draws) * implied
    assert ("was withdrawn" in " ".join(str(result).split())) == bool(powers and not implied)
    if powers is None:
        alone = algorithm("a - b + 3", (1, -1), None)
        alone = run(given(alone, first.getInputSample(), first.getOutputSample()))
        assert bounds(result) == pytest.approx(bounds(alone), rel=1e-9)
        assert result.getUpperBound() > first.getUpperBound()


@pytest.mark.parametrize(
    ("present", "earlier", "implied"),
    [
        ((0, 2), (2, 2), True),
        ((2, 2), (None, 2), True),
        ((2, 2), (0, 2), False),
        ((2, 0), (2, 2), False),
        ((2, 3), (2, 2), False),
        ((0, 2), (1, 2), False),
    ],
)
def test_a_claim_on_a_code_implies_another_only_if_it_does_for_every_output(
    present, earlier, implied
):
    claim = grey_box()._problem.claiming(present).convexity
    assert claim.implies(earlier, np.ones((1, 2)), np.array([[2.0, 0.0]])) == implied


@pytest.mark.parametrize(
    ("law", "power", "implied"),
    [(ot.LogNormal(), 0, True), (ot.Normal(), 1, True), (ot.Normal(), 0, False)],
)
def test_a_power_implies_nothing_where_its_input_is_not_positive(law, power, implied):
    function, laws = formulas([*NAMES, "c"], margin="a + b + c"), [ot.Uniform(0.5, 5.0)] * 2
    algo = otmrm.MonotonicReliabilityAlgorithm(
        function, ot.JointDistribution([*laws, law]), [1] * 3
    )
    claim = algo._problem.claiming([1, 1, power]).convexity
    assert claim.implies((1.0, 1.0, None), np.ones((1, 3)), np.ones(1)) == implied


def test_a_result_keeps_its_claim_in_copies_and_in_the_bounds_that_it_computes(claimed):
    _, result = claimed
    twin = copy.copy(pickle.loads(pickle.dumps(result)))
    assert twin.getConvexityPowers() == [2.0, 0.0]
    assert figures(twin) == figures(result)
    alone = algorithm("a - b + 3", (1, -1), None)
    alone = run(given(alone, result.getInputSample(), result.getOutputSample()))
    lower, upper = ends(twin.computeBounds(threshold=0.5))
    assert lower <= 0.5 * (2.0 / 4.5) ** 2 <= upper < ends(alone.computeBounds(threshold=0.5))[1]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@unasked
def test_a_presumed_failure_that_a_blend_proves_safe_is_overturned(order):
    algo = algorithm(budget=10)
    algo.setFailedEvaluationPolicy("failure")
    first = np.array(algo.ask()[0])
    algo.tell([first], [[first.sum() - 3.0]])
    point = np.array(algo.ask()[0])
    # The mean of these two lies under the point, and neither of them does.
    beside = point - 1e-3 + np.outer([1.0, -1.0], [0.01, -0.01])
    for rows, outputs in [([point], [[np.nan]]), (beside, [[1e-3], [1e-3]])][order]:
        algo.tell(rows, outputs)
    assert algo.getResult()._found.presumed == 0
    assert algo.getResult().getUpperBound() < 1.0
    algo.setConvexityPowers(None)
    assert algo.getResult()._found.presumed == 1


def row(result, title):
    return re.search(rf"^  {title}  +(.*)$", str(result), re.MULTILINE)[1]


def test_the_summary_never_lets_the_claim_pass_for_a_fact(claimed):
    _, result = claimed
    for title in "to sign", "reliability index", "certain bounds", "95% interval":
        assert row(result, title).endswith(", under the claim of convexity")
    assert "for certain" not in str(result)
    alone = algorithm("a - b + 3", (1, -1), None)
    alone = run(given(alone, result.getInputSample(), result.getOutputSample()))
    assert row(result, "bounds from directions alone") == row(alone, "certain bounds")
    assert "convexity" not in str(alone)
    words = " ".join(str(result).split())
    assert "these powers: 2 for a; 0 for b." in words
    assert re.search(r"\d+ of the 30 evaluations tested it", words)


@pytest.mark.parametrize(
    ("points", "count"),
    [
        (CORNERS, 0),
        ([*CORNERS, BETWEEN], 1),
        # No blend lies under the first of these, and a better call lies under the second.
        ([*CORNERS, [2.4, 2.4]], 0),
        ([*CORNERS, BETWEEN, [3.0, 3.0]], 1),
    ],
)
def test_a_call_tests_the_claim_only_where_blends_prove_more_than_directions(points, count):
    result = run(given(algorithm(), points, np.sum(points, axis=1) - 3.0))
    assert f" {count} of the {len(points)} evaluations tested it" in " ".join(str(result).split())


def test_a_curve_gives_the_bounds_from_the_directions_alone_too():
    kind, points = Kind("plain", "exceedance", convex=True), np.eye(4)[:3] * 2.0 - [1, 1, 1, 0]
    algo = kind.algorithm(0)
    algo.setInitialSample(points, kind.slow_part(points))
    assert row(algo, "convexity powers") == "1 for every input"
    result = run(algo)
    assert row(result, "to sign").endswith(", under the claim of convexity")
    assert re.search("certain bounds +bounds from directions alone", str(result))


@pytest.mark.parametrize(
    ("kind", "grey", "convex"),
    [
        (Kind("plain", "probability"), True, True),
        (Kind("plain", "fragility"), True, True),
        (Kind("grey", "probability"), False, True),
        (Kind("plain", "probability", convex=True), True, False),
    ],
    ids=str,
)
def test_a_wide_interval_names_the_ways_out_that_are_left(kind, grey, convex):
    algo = kind.algorithm(3)
    with pytest.warns(RuntimeWarning, match="too small") if grey else contextlib.nullcontext():
        text = str(run(algo))
    assert ("GreyBoxFunction" in text, "setConvexityPowers" in text) == (grey, convex)
