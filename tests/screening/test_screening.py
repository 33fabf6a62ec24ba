import pickle

import numpy as np
import openturns as ot
import pytest
from support import Counted, holds, reliability, run, ten_bar

import otmrm
from benchmarks import problems
from benchmarks.soak.cases import joint


def screening(case):
    return otmrm.MonotonicityScreening(case.function, case.distribution)


def normal(formula):
    return problems.symbolic(formula, ot.Normal(2), None)


@pytest.mark.parametrize("case", [problems.flood(4), problems.toy(5, 1e-3), problems.cliff()])
def test_directions_are_found_in_the_stated_calls_which_are_then_reused(case):
    model = Counted(case)
    algo = screening(model)
    stated = algo.getMaximumCallsNumber()
    result = pickle.loads(pickle.dumps(run(algo)))
    assert list(result.getDirections()) == case.directions
    assert len(model.points) == result.getCallsNumber() == stated == 18 * len(case.directions) + 15
    assert result.isMonotone()
    assert result.getEvidence(0).getSize() >= 9
    assert result.getCounterExample(0).getSize() == 0
    follower = reliability(case, 0)
    follower.setInitialSample(result.getInputSample(), result.getOutputSample())
    assert holds(run(follower), case.probability)
    assert run(follower).getUpperBound() < 1.0


@pytest.mark.parametrize(
    "formula", ["x0 + x1 - 5 * max(x1 - 3, 0)", "x0 * x1 / 10 + x0"], ids=["tail", "interaction"]
)
def test_a_counter_example_is_given(formula):
    case = normal(formula)
    result = run(screening(case))
    assert list(result.getDirections()) == [1, 0]
    rows = np.array(result.getCounterExample("x1"))
    assert np.array_equal(case.function(rows[:, :2]), rows[:, 2:])
    assert np.sign(rows[1::2] - rows[::2]).tolist() == [[0, 1, 1], [0, 1, -1]]
    assert "NOT MONOTONE" in str(result)


def test_an_input_without_effect_is_pointed_out():
    assert "no effect seen" in str(run(screening(normal("-x0"))))


def test_a_failed_call_loses_no_other_and_alone_is_repeated():
    model = Counted(normal("x0 - x1"), lambda number, _: np.nan if number == 3 else None)
    algo = screening(model)
    with pytest.raises(otmrm.ModelEvaluationError):
        algo.run()
    assert algo.getResult().getInputSample().getSize() == 50
    assert (run(algo).getInputSample().getSize(), len(model.points)) == (51, 52)


@pytest.mark.parametrize(
    "formula", ["12.5 - abs(x0 * x1)", "x0^2 * x1^2", "3 - x0 * x1", "x0 + x1 - abs(x0 * x1)"]
)
def test_interactions_are_seen_and_are_no_turning_point(formula):
    result = run(screening(normal(formula)))
    assert not result.isMonotone()
    assert list(result.getDirections()) == [0, 0]
    assert "NOT MONOTONE" in str(result)
    assert result.getTurningPoint(0) is None


def test_a_model_that_never_moved_is_not_called_monotone():
    result = run(screening(normal("max(x0 * x1, 50)")))
    assert not result.isMonotone()
    assert list(result.getDirections()) == [1, 1]
    assert "No input had any effect" in str(result)


@pytest.mark.parametrize(
    ("formula", "turn"),
    [
        ("8 - x0^2 - x1", otmrm.Peak(0.0)),
        ("(x0 - 0.7)^2 * exp(x1)", otmrm.Valley(0.7)),
        ("x1 - abs(x0 + 0.4)", otmrm.Peak(-0.4)),
        ("sin(2 * x0) + x1", None),
    ],
)
def test_a_turning_point_is_proposed(formula, turn):
    result = run(screening(normal(formula)))
    assert (result.getTurningPoint("x0"), result.getTurningPoint(1)) == (turn, None)
    assert result.getDirections()[0] == 0
    text = " ".join(str(result).split())
    assert (f"otmrm.{turn}. That must be confirmed from the physics" in text) == bool(turn)


def test_turning_points_are_values():
    peak = otmrm.Peak(np.int64(2), symmetric=True)
    assert pickle.loads(pickle.dumps(peak)) == peak == otmrm.Peak(2.0, True)
    assert len({peak, otmrm.Peak(2), otmrm.Valley(2), otmrm.Valley(2.0)}) == 3
    assert (peak.getLocation(), peak.isSymmetric()) == (2.0, True)
    for arguments in [("2",), (np.nan,), (np.inf,), (0.0, "yes")]:
        with pytest.raises((TypeError, ValueError), match=r"x0|symmetric"):
            otmrm.Valley(*arguments)


@pytest.mark.parametrize(
    "domain",
    [
        {"x0": (-0.5, None), "x1": (1.5, 4.5)},
        ot.Interval([-0.5, 1.5], [0.0, 4.5], [True, True], [False, True]),
    ],
    ids=["dict", "interval"],
)
def test_no_call_is_made_outside_the_domain(domain):
    law = ot.JointDistribution([ot.Normal(), ot.Poisson(3.0)])
    model = Counted(problems.symbolic("(x0 + 0.5)^2 - x1", law, None))
    algo = screening(model)
    assert not run(algo).isMonotone()
    algo.setMonotonicityDomain(domain)
    algo.setMonotonicityDomain(algo.getMonotonicityDomain())
    model.points.clear()
    assert list(run(algo).getDirections()) == [1, -1]
    assert min(x for x, _ in model.points) == -0.5
    assert {count for _, count in model.points} <= {2.0, 3.0, 4.0}


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ({"z": (0, 1)}, "keys"),
        ({"x0": 3.0}, "'x0'.*give"),
        ({"x0": ("a", None)}, "must be a number"),
        ({"x0": (2, 1)}, "holds no value"),
        ({"x0": (np.nan, 1)}, "holds no value"),
        ({"x1": (2.2, 2.8)}, "'x1'.*none of its values"),
        (ot.Interval(3), "dimension 3"),
        ([(0, 1), (0, 1)], "ot.Interval"),
    ],
)
def test_a_faulty_domain_is_refused(domain, message):
    law = ot.JointDistribution([ot.Normal(), ot.Poisson(3.0)])
    algo = screening(problems.symbolic("x0 - x1", law, None))
    with pytest.raises((TypeError, ValueError), match=message):
        algo.setMonotonicityDomain(domain)
    assert run(algo).isMonotone()


def test_a_law_that_no_bound_could_rest_on_is_screened_all_the_same():
    law = ot.JointDistribution([ot.Gamma(2.0, 1.0) + ot.Exponential(2.0), ot.Normal()])
    result = run(screening(problems.symbolic("x1 - x0", law, None)))
    assert list(result.getDirections()) == [-1, 1]


def test_a_slope_that_is_reversed_away_from_the_median_and_the_corners_is_seen():
    result = run(screening(ten_bar()))
    assert list(result.getDirections()) == [1, 1, 1, 1, 0, 1, 1, 1, 1, 1]
    assert not result.isMonotone()


def test_the_draws_follow_the_dependence_and_leave_the_random_state_alone():
    law = ot.Normal([0.0, 0.0], [1.0, 1.0], ot.CorrelationMatrix([[1.0, -0.99], [-0.99, 1.0]]))
    model = Counted(problems.symbolic("x0 + x1", law, None))
    ot.RandomGenerator.SetSeed(1)
    expected = ot.RandomGenerator.Generate()
    ot.RandomGenerator.SetSeed(1)
    run(screening(model))
    assert ot.RandomGenerator.Generate() == expected
    assert sum(abs(a + b) < 0.5 and a * b < 0.0 for a, b in model.points) >= 12


def test_the_summary_is_evidence_that_grows_with_the_budget():
    model = Counted(normal("x0 - x1"))
    algo = screening(model)
    assert "evidence, and no proof" in str(run(algo))
    assert (1.0 - algo.getResult().getUnseenShare()) ** 12 == pytest.approx(0.05)
    algo.setMaximumCallsNumber(15 + 3 * 60)
    assert (1.0 - run(algo).getUnseenShare()) ** 60 == pytest.approx(0.05)
    assert len(set(model.points)) == len(model.points) == algo.getMaximumCallsNumber() == 195
    with pytest.warns(UserWarning, match="195 calls is spent"):
        algo.run()
    with pytest.raises(ValueError, match="maximumCallsNumber"):
        algo.setMaximumCallsNumber(1)


def weighted(weights, budget, margin=None, fault=None):
    formula = " + ".join(f"({weight}) * x{index}" for index, weight in enumerate(weights))
    law = joint([margin or ot.Normal()] * len(weights))
    model = Counted(problems.symbolic(formula, law, None, [1] * len(weights)), fault)
    algo = screening(model)
    algo.setMaximumCallsNumber(budget)
    return algo, model


def test_groups_find_the_inputs_that_matter_and_name_the_others():
    rng = np.random.default_rng(0)
    weights = rng.permutation(0.8 ** np.arange(200)) * rng.choice([-1, 1], 200)
    algo, model = weighted(weights, 100)
    result = pickle.loads(pickle.dumps(run(algo)))
    directions, undecided = np.array(result.getDirections()), list(result.getUndecidedInputs())
    told = np.setdiff1d(range(200), undecided)
    assert len(set(model.points)) == len(model.points) == 100
    assert np.array_equal(directions[told], np.sign(weights[told]))
    assert set(np.argsort(-abs(weights))[:12]) <= set(told)
    assert abs(weights[undecided] * directions[undecided]).max() < 1e-9
    assert not result.isMonotone()
    assert "could not tell the directions of" in str(result)


def test_what_groups_leave_of_the_budget_looks_for_reversals():
    case = problems.symbolic("x3 - x4 + x70 - 5 * max(x70 - 2, 0)", ot.Normal(90), None, [1] * 90)
    algo = screening(case)
    algo.setMaximumCallsNumber(40)
    result = run(algo)
    assert [result.getDirections()[index] for index in (3, 4, 70)] == [1, -1, 0]
    assert result.getCounterExample(70).getSize() == 4
    assert "No effect was seen of x0 to" in str(result)


@pytest.mark.parametrize("margin", [ot.Normal(), ot.Bernoulli(0.02)], ids=["normal", "switch"])
@pytest.mark.parametrize("budget", [2, 5, 12, 13, 20])
def test_any_budget_is_kept_and_can_be_raised(budget, margin):
    weights = (-1.5) ** np.arange(12)
    algo, model = weighted(weights, budget, margin)
    algo.setBlockSize(3)
    directions = np.array(run(algo).getDirections())
    assert len(model.points) <= budget
    assert (directions * weights >= 0.0).all()
    assert directions.all() == (budget > 12)
    algo.setMaximumCallsNumber(budget + 13)
    assert list(run(algo).getDirections()) == np.sign(weights).tolist()
    assert len(set(model.points)) == len(model.points)


@pytest.mark.parametrize("lost", [1, 2, 3])
def test_groups_go_round_a_call_without_a_value(lost):
    weights = np.where(np.arange(40) == 17, -1.0, 1e-3)
    algo, model = weighted(weights, 25, fault=lambda number, _: np.nan if number == lost else None)
    with pytest.raises(otmrm.ModelEvaluationError):
        algo.run()
    assert len(set(model.points)) == len(model.points) == 25
    assert algo.getResult().getDirections()[17] == -1
