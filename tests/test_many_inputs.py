"""More inputs than the calls could learn, or check, one by one."""

from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from support import (
    RISK,
    Counted,
    assert_covers,
    assert_covers_with_power,
    covers,
    digest,
    ends,
    holds,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks import many_problems, problems
from benchmarks.common import crude_width
from benchmarks.soak.cases import joint
from otmrm._learning.gaussian_process import GaussianProcess
from otmrm._learning.likelihood import fit_sparse_kernel
from otmrm._learning.shapes import Shapes
from otmrm._learning.slopes import fit_slopes

PLANE = many_problems.plane(24, 0.6, 2.5)
ORDER = np.argsort(-many_problems.weights_of(24, 0.6))


def words(result):
    return " ".join(str(result).split())


def reversed_in(case, index):
    return replace(
        case, directions=[-x if i == index else x for i, x in enumerate(case.directions)]
    )


def test_sparse_slopes_are_found_from_fewer_values_than_inputs():
    rng = np.random.default_rng(0)
    truth, rows = 0.5 * 0.6 ** np.arange(100), rng.normal(size=(40, 100))
    truth[2] *= -1.0
    slopes = fit_slopes(1e3 * rows, 1e3 * rows @ truth + rng.normal(size=40))
    assert np.linalg.norm(slopes.mean - truth) < 0.05 * np.linalg.norm(truth)
    assert np.flatnonzero(slopes.reversed > 0.9).tolist() == [2]


def test_the_sparse_process_has_the_gradient_of_its_mean():
    case, rng = many_problems.loads(16, 0.7, 1.6, None), np.random.default_rng(0)
    cube, scores = reliability(case, 1)._problem.cube, rng.normal(size=(70, 16))
    shapes = Shapes.of(cube)
    values = np.minimum(shapes(scores)[:, :8].sum(axis=1), shapes(scores)[:, 8]) / 10.0
    process = GaussianProcess(scores, values, fit_sparse_kernel(scores, values, shapes))
    point = rng.normal(size=(1, 16))
    differences = (process.mean(point + 1e-6 * np.eye(16)) - process.mean(point)) / 1e-6
    assert process.mean_and_gradient(point)[1][0] == pytest.approx(differences, rel=1e-3, abs=1e-7)


@pytest.fixture(scope="module")
def result():
    return run(reliability(PLANE, 80, block=8))


@pytest.mark.slow
def test_weak_inputs_cost_little(result):
    p = PLANE.probability
    assert holds(result, p)
    assert covers(result, p, 1 - RISK)
    assert np.diff(ends(result.getConfidenceInterval()))[0] < 0.5 * crude_width(p, 80) * p
    assert result.getProbabilityEstimate() == pytest.approx(p, rel=0.05)
    assert result.getUnbiasedVariance() > 0.0


@pytest.mark.slow
def test_the_strongest_inputs_are_moved_alone_and_named(result):
    assert result._found.stages.count("probe") <= 2 + 80 // 10
    moved = words(result).split("moved these inputs alone: ")[1].split(".")[0].split(", ")
    assert {f"x{index}" for index in ORDER[:2]} <= set(moved)
    assert "Monte Carlo" not in words(result)


@pytest.mark.slow
def test_a_resumed_run_equals_a_longer_one(result, tmp_path):
    for budget in (32, 80):
        algo = reliability(PLANE, budget, block=8)
        algo.setJournalFile(tmp_path / "run.jsonl")
        resumed = run(algo)
    assert digest(resumed) == digest(result)


@pytest.mark.parametrize("strategy", [otmrm.GuidedStrategy(), otmrm.UniformStrategy()], ids=repr)
@pytest.mark.parametrize("rank", [0, 3])
def test_a_wrong_direction_is_named(strategy, rank):
    with pytest.raises(otmrm.MonotonicityError) as caught:
        run(reliability(reversed_in(PLANE, ORDER[rank]), 100, strategy, block=4))
    assert list(caught.value.inputs) == [f"x{ORDER[rank]}"]


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [20, 80])
def test_a_stop_rule_waits_for_the_same_check_whatever_the_inputs(dimension):
    case = many_problems.plane(dimension, 0.6, 2.5)
    algo = reliability(case, 200, otmrm.UniformStrategy())
    algo.setTargetProbability(1e-300)
    assert run(algo).getStopReason() == "target"
    assert 30 <= algo.getResult().getCallsNumber() <= 40
    algo = reliability(case, 20 + 1, otmrm.UniformStrategy())
    algo.setTargetProbability(1e-300)
    assert "not decided before the directions are checked" in words(run(algo))


@pytest.mark.slow
def test_equal_inputs_are_near_monte_carlo_and_the_summary_says_so():
    case = problems.linear(80, 3.0)
    result = run(reliability(case, 64, block=16))
    assert result.getConfidenceInterval().getVolume() < 3 * crude_width(1e-3, 64) * 1e-3
    assert "about that of crude Monte Carlo" in words(result)


@pytest.mark.slow
def test_a_pass_fail_code_and_a_quantile_get_an_interval():
    result = run(reliability(problems.pass_fail(PLANE), 64, block=8))
    assert covers(result, PLANE.probability, 1 - RISK)
    assert result.getConfidenceUpperBound() < 0.5 * result.getUpperBound()
    result = run(quantile(many_problems.plane(24, 0.6, 1.3), 96, block=4))
    assert covers(result, 0.0, 1 - RISK)
    assert result.getConfidenceLowerBound() > -1.0 > result.getLowerBound()
    assert abs(result.getQuantileEstimate()) < 0.05


@pytest.mark.parametrize(("dimension", "budget"), [(10, 24), (40, 15)])
def test_a_budget_that_the_start_would_eat_is_warned_about_before_any_call(dimension, budget):
    model = Counted(problems.linear(dimension, 3.0))
    with pytest.raises(RuntimeWarning, match="too small to say anything"):
        reliability(model, budget).run()
    assert not model.points


def test_the_middle_of_the_bounds_is_not_called_an_estimate():
    with pytest.warns(RuntimeWarning, match="too small"):
        result = run(reliability(problems.linear(10, 3.0), 12))
    assert "estimate none" in words(result)


def test_too_many_inputs_are_refused_before_any_call():
    key, model = "MonotonicAlgorithm-MaximumInputsNumber", Counted(PLANE)
    usual = ot.ResourceMap.GetAsUnsignedInteger(key)
    ot.ResourceMap.SetAsUnsignedInteger(key, 23)
    try:
        with pytest.raises(ValueError, match=key):
            reliability(model, 100).run()
    finally:
        ot.ResourceMap.SetAsUnsignedInteger(key, usual)
    assert not model.points


@pytest.mark.replication
def test_the_interval_covers_with_a_mode_hidden_among_weak_inputs():
    case = many_problems.plane(14, 0.5, 2.0)
    weakest = int(many_problems.weights_of(14, 0.5).argmin())

    def margin(inputs):
        return np.where(np.array(inputs)[:, [weakest]] < -2.0, -9.0, case.function(inputs))

    # The weakest input has 1e-8 of the variance, so the two modes are all but independent.
    hidden = replace(case, function=ot.PythonFunction(14, 1, func_sample=margin))
    truth = 1.0 - (1.0 - case.probability) ** 2
    results = [run(reliability(hidden, 48, block=16, seed=seed)) for seed in range(30)]
    assert all(holds(result, truth) for result in results)
    assert_covers([covers(result, truth, 0.8) for result in results], 0.8)
    assert_covers_with_power([covers(result, truth) for result in results])


def in_scenarios(count):
    """The plane, and beside it a scenario that shifts it a little."""
    case = many_problems.plane(14, 0.6, 2.5)
    laws = [ot.Binomial(count - 1, 0.5), *[ot.Normal()] * 14]

    def margin(inputs):
        inputs = np.array(inputs)
        return np.array(case.function(inputs[:, 1:].copy())) + 0.01 * inputs[:, :1]

    function = ot.PythonFunction(15, 1, func_sample=margin)
    directions = [0, *case.directions]
    return replace(case, function=function, distribution=joint(laws), directions=directions)


def probes_of(result):
    return np.array(result.getInputSample())[np.array(result._found.stages) == "probe"]


def test_each_scenario_has_its_probe_on_the_diagonal():
    probes = probes_of(run(reliability(in_scenarios(3), 22, otmrm.UniformStrategy())))
    assert sorted(probes[(probes[:, 1:] > 0.1).all(axis=1), 0]) == [0.0, 1.0, 2.0]


def test_scenarios_do_not_multiply_the_share_of_the_probes():
    probes = probes_of(run(reliability(in_scenarios(4), 48, otmrm.UniformStrategy(), block=4)))
    assert (probes[:, 1:] <= 0.1).any(axis=1).sum() <= 48 // 10


def test_the_start_of_a_grey_box_grows_with_the_inputs_of_its_code():
    case = many_problems.plane(14, 0.6, 2.5)
    code = Counted(case)
    names = list(code.function.getInputDescription())
    code.function.setOutputDescription(["y"])
    after = ot.SymbolicFunction([*names, "y"], ["2 * y"])
    model = otmrm.GreyBoxFunction(code.function, code.directions, after)
    with pytest.raises(RuntimeWarning, match="too small to say anything"):
        reliability(replace(case, function=model), 28).run()
    assert not code.points
