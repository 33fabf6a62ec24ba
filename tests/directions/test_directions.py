"""The direction check: its far probes, what it blames, and large samples."""

import re
import zlib

import numpy as np
import openturns as ot
import pytest
from support import Counted, bounds, quantile, reliability, run, ten_bar

import otmrm
from benchmarks import field, problems
from otmrm._directions.monotonicity import Check, Evidence
from otmrm._measure.measure import Measure
from otmrm._model.calls import Model
from otmrm._proof import frontier
from otmrm._proof.box_volume import BoxVolume
from otmrm._proof.event import Event
from otmrm._proof.orthants import Orthants

UNIFORM = otmrm.UniformStrategy()
both = pytest.mark.parametrize("make", [reliability, quantile])


@both
@pytest.mark.parametrize(
    ("formula", "probability"),
    [
        ("12.5 - abs(x0 * x1)", 8e-7),
        ("8 - x0^2 - x1", 5.4e-3),
        ("3 - x0 * x1", 9.8e-3),
        ("min(3 - x0 - x1, 12 + 4 * x1)", 0.017),
    ],
)
def test_a_mode_on_the_safe_side_is_found_before_a_target_is_proved(make, formula, probability):
    algo = make(problems.symbolic(formula, ot.Normal(2), probability, [-1, -1]), 14, UNIFORM)
    if make is reliability:
        algo.setTargetProbability(0.9)
    with pytest.raises(otmrm.MonotonicityError):
        algo.run()


def test_when_the_median_fails_the_failed_side_is_probed():
    case = problems.symbolic("x0^2 + x1 - 8", ot.Normal(2), None, [1, 1])
    with pytest.raises(otmrm.MonotonicityError, match="input 'x0' is"):
        reliability(case, 14, UNIFORM).run()


@both
@pytest.mark.parametrize("model", [field.chloride, field.piping, field.beam, field.short_column])
def test_models_that_are_monotone_but_in_far_tails_raise_no_alarm(make, model):
    case = model()
    result = run(make(case, 2 * len(case.directions) + 7, UNIFORM))
    assert result._found.stages[-1] == "search"


def test_far_probes_cost_nothing_where_other_calls_make_their_moves():
    def probes(algo):
        return run(algo)._found.stages.count("probe")

    switches = ot.JointDistribution([ot.Bernoulli(0.4)] * 3)
    assert probes(reliability(problems.symbolic("x0 + x1 + x2 - 0.5", switches, None), 20)) <= 3
    case = problems.linear(3, 2.0)
    algo = reliability(case, 15, UNIFORM)
    assert probes(algo) == 3 + 4
    screened = run(otmrm.MonotonicityScreening(case.function, case.distribution))
    algo.setInitialSample(screened.getInputSample(), screened.getOutputSample())
    # No move along one input is made again: the diagonal's alone may be.
    assert probes(algo) <= 3 + 1


def test_a_far_probe_without_a_value_is_reported():
    algo = reliability(
        Counted(problems.linear(2, 2.0), lambda _, x: np.nan if x[1] < -2 else None), 12
    )
    algo.setFailedEvaluationPolicy("skip")
    assert re.search("direction check.* x1", str(run(algo)))


@pytest.mark.slow_if(lambda seed: seed > 0)
@pytest.mark.parametrize("seed", range(3))
def test_the_tolerance_proposed_for_noise_is_enough(seed):
    case = problems.linear(2, 3.0)

    def noisy(_, x):
        return case.function(x)[0] + np.random.default_rng(zlib.crc32(x.tobytes())).normal(0, 0.01)

    algo = reliability(Counted(case, noisy), 400, UNIFORM, seed=seed)
    rng = np.random.default_rng(seed)
    inputs = 1.5 * np.sqrt(2) + 0.01 * rng.normal(size=(30, 2))
    inputs = np.concatenate([inputs, rng.normal(size=(30, 2))])
    algo.setInitialSample(inputs, [noisy(0, x) for x in inputs])
    with pytest.raises(
        otmrm.MonotonicityError, match=r"^this looks like numerical noise"
    ) as caught:
        algo.run()
    tolerance = float(re.search(r"Tolerance\((.*?)\)", str(caught.value))[1])
    # The differences of this noise reach about 0.06.
    assert 0.06 <= tolerance <= 0.2
    algo.setMonotonicityTolerance(tolerance)
    assert run(algo).getStopReason() == "budget"


def error_of(points, values, told=()):
    names = [f"x{index}" for index in range(points.shape[1])]
    evidence = Evidence(points, values, [(y,) for y in values.tolist()], told=frozenset(told))
    return Check().find(evidence, np.ones(len(names)), 0.0).error(Model(None, names, ["y"]))


def test_three_suspects_at_most_and_the_likeliest_first():
    points = np.random.default_rng(0).normal(size=(300, 8))
    error = error_of(points, points @ [1, 1, 1, 1, 1, -9, 1, -4])
    assert error.inputs[0] == "x5"
    assert len(error.inputs) <= 3


def test_a_weak_input_is_blamed_before_noise():
    with pytest.raises(otmrm.MonotonicityError, match=r"^the direction of input 'x4' is") as caught:
        reliability(ten_bar(), 30, UNIFORM).run()
    assert "Only if the model has numerical noise" in str(caught.value)


@pytest.mark.parametrize("others", [0.0, 1e-4])
def test_small_reversals_are_noise_only_if_no_input_is_common_to_them(others):
    rng = np.random.default_rng(0)
    origins = rng.normal(size=(30, 12))
    weights = np.where(np.arange(12) == 7, -0.01, 1.0)
    points = np.vstack([origins, origins + others + np.eye(12)[7]])
    assert str(error_of(points, points @ weights)).startswith("the direction of input 'x7' is")
    points = np.vstack([origins, origins + others + 1e-3 * np.eye(12)[np.arange(30) % 12]])
    noisy = points.sum(axis=1) + rng.uniform(0.0, 0.02, 60)
    assert str(error_of(points, noisy)).startswith("this looks like numerical noise")


def test_a_told_value_is_suspected_before_the_directions():
    points = np.random.default_rng(0).normal(size=(40, 3))
    values = points.sum(axis=1)
    slipped = int(values.argmax())
    values[slipped] *= -1000
    for told in ([slipped], range(40)):
        error = error_of(points, values, told)
        assert f"retract([{points[slipped].tolist()}])" in str(error)
        assert not error.inputs
    assert "retract" not in str(error_of(points, values))
    assert error_of(points, points @ [1, -3, 1], range(40)).inputs == ["x1"]


@pytest.mark.parametrize("by_value", [True, False])
def test_the_search_for_reversals_agrees_with_brute_force(by_value):
    rng, outcomes = np.random.default_rng(1), set()
    for size, first in [(30, 0), (30, 25), (1500, 0), (1500, 1450)] * 4:
        points = rng.integers(0, 12, size=(size, 3)).astype(float)
        values = points.sum(axis=1) - 16.0
        row = rng.integers(first, size)
        values[row] += rng.choice([0.0, 0.5, -0.5, 9.0, -9.0, np.inf, -np.inf])
        wrong = (points[:, None] <= points).all(axis=2) & (values[:, None] > values + 0.6)
        if not by_value:
            wrong &= (values[:, None] > 0.0) & (values <= 0.0)
        found = Check(by_value, 0.6).find(Evidence(points, values, []), np.ones(3), 0.0, first)
        assert bool(found) == wrong.any()
        assert not found or wrong[tuple(found.diagnosis.pair)]
        outcomes.add(bool(found))
    assert outcomes == {True, False}


@pytest.mark.parametrize("level", [None, 0.02, 0.5, 1e-6])
@pytest.mark.parametrize("decimals", [1, 9])
def test_the_rows_left_out_of_a_large_sample_change_no_bound(level, decimals, monkeypatch):
    monkeypatch.setattr(frontier, "_FEW", 20)
    points = np.random.default_rng(2).random((500, 2))
    values = (points.sum(axis=1) - 0.6).round(decimals)
    whole, thinned = (BoxVolume(Measure(2), Event(tail=level), 10**5) for _ in range(2))
    calls = Orthants.of(points, points, values)
    whole.cut(calls)
    assert len(frontier.feed(thinned, 20, calls)) < 250
    assert thinned.window == whole.window
    assert thinned.mass == pytest.approx(whole.mass, rel=1e-11)
    assert thinned.undecided.volume == pytest.approx(whole.undecided.volume, rel=1e-9)


def test_a_large_sample_is_checked_and_one_too_large_is_refused():
    case = problems.linear(2, 2.0)
    inputs = np.random.default_rng(3).normal(size=(10_000, 2))
    outputs = np.array(case.function(inputs))
    algo = reliability(case, 12)
    algo.setInitialSample(inputs, outputs)
    lower, upper = bounds(run(algo))
    assert 0.5 * upper < lower < case.probability < upper
    outputs[7654] -= 1.0
    algo.setInitialSample(inputs, outputs)
    with pytest.raises(otmrm.MonotonicityError) as caught:
        algo.run()
    assert 7654 in caught.value.rows
    with pytest.raises(ValueError, match="200,001 rows, and the limit is 200,000"):
        algo.setInitialSample(np.zeros((200_001, 2)), np.zeros(200_001))
