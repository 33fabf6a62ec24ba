import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from support import RISK, volume_below

from otmrm._measure.measure import Measure
from otmrm._proof.dominance import above_any, below_any
from otmrm._proof.orthants import Orthants
from otmrm._proof.sweep import sweep_bounds
from otmrm._proof.undecided import UndecidedSet

coordinates = st.floats(1e-6, 1.0) | st.sampled_from([0.0, 0.25, 0.5, 1.0])
designs = st.tuples(st.integers(1, 25), st.integers(1, 5)).flatmap(
    lambda shape: arrays(float, shape, elements=coordinates)
)


def cut_in_turn(points, failed, cap=10**6):
    undecided = UndecidedSet(points.shape[1], cap)
    for point, flag in zip(points, failed, strict=True):
        undecided.cut(point, bool(flag))
    return undecided


def exact_bounds(points, failed):
    return volume_below(points[failed]), 1.0 - volume_below(1.0 - points[~failed])


@given(designs, st.floats(0.0, 1.0))
def test_bounds_equal_hypervolumes(points, level):
    failed = points.mean(axis=1) <= level
    expected = exact_bounds(points, failed)
    assert cut_in_turn(points, failed).bounds == pytest.approx(expected, rel=1e-9, abs=1e-14)


@given(designs, st.floats(0.0, 1.0), st.integers(1, 10))
def test_bounds_stay_certain_past_the_cap(points, level, cap):
    failed = points.mean(axis=1) <= level
    lower, upper = cut_in_turn(points, failed, cap).bounds
    best_lower, best_upper = exact_bounds(points, failed)
    assert lower <= best_lower + 1e-14
    assert upper >= best_upper - 1e-14


def test_the_cap_limits_the_boxes_and_is_reported():
    points = np.random.default_rng(0).random((150, 6))
    failed = points.mean(axis=1) <= 0.4
    capped, free = cut_in_turn(points, failed, 300), cut_in_turn(points, failed)
    assert free.boxes.exact
    assert not capped.boxes.exact
    assert capped.boxes.count < free.boxes.count / 3
    assert free.volume < capped.volume < 1.1 * free.volume


def test_tiny_volumes_keep_their_relative_accuracy():
    undecided = UndecidedSet(2)
    undecided.cut(np.array([2e-15, 0.0]), failed=False)
    undecided.cut(np.array([1e-15, 0.5]), failed=True)
    assert undecided.bounds == pytest.approx((5e-16, 2e-15), rel=1e-11, abs=0.0)


def test_draws_are_uniform_on_the_undecided_set():
    rng = np.random.default_rng(1)
    points = rng.random((30, 3))
    undecided = cut_in_turn(points, points.sum(axis=1) <= 1.2)
    drawn = np.concatenate([undecided.draw(1, rng) for _ in range(3000)])
    assert not np.any(undecided.dominated(drawn))
    cube = rng.random((20_000, 3))
    rejected = cube[~np.any(undecided.dominated(cube), axis=0)]
    assert stats.ks_2samp(drawn @ [1, 2, -1], rejected @ [1, 2, -1]).pvalue > RISK


@pytest.mark.parametrize("size", [0, 3, 200, 1100])
def test_dominance_agrees_with_brute_force(size):
    rng = np.random.default_rng(size)
    points, corners = rng.integers(0, 9, (300, 7)) / 8, rng.integers(0, 9, (size, 7)) / 8
    pairs = points[:, None] - corners
    assert (below_any(points, corners) == (pairs <= 0).all(axis=2).any(axis=1)).all()
    assert (above_any(points, corners) == (pairs >= 0).all(axis=2).any(axis=1)).all()


def test_the_sweep_gives_the_bounds_of_each_threshold():
    points = np.random.default_rng(2).random((20, 3))
    calls = Orthants.of(points, points, points.sum(axis=1))
    values, lower, upper = sweep_bounds(calls, 10**6, Measure(3))
    for index, threshold in enumerate(values, 1):
        expected = exact_bounds(points, points.sum(axis=1) <= threshold)
        assert (lower[index], upper[index]) == pytest.approx(expected, rel=1e-9)
