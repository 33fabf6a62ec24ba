"""What blends prove, against linear programs solved by HiGHS and against convex models."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from otmrm._proof.blends import Blends, Claim, Weights
from otmrm._proof.enclosure import Enclosure
from otmrm._strategies.blends.simplex import Shortfalls, find_weights
from otmrm._strategies.blends.tilting import tilted_weights

QUICK = settings(max_examples=40, deadline=None, derandomize=True)
SOLVERS = find_weights, tilted_weights
SEEDS = st.integers(0, 2**32 - 1)


def least_excess(ingredients, target):
    """The least, over the blends, of the most by which a coordinate exceeds the target's."""
    count, size = ingredients.shape
    if not count:
        return np.inf
    limits = [(0, None)] * count + [(None, None)]
    table = np.column_stack([ingredients.T, -np.ones(size)])
    return linprog(np.eye(count + 1)[-1], table, target, [[1] * count + [0]], [1], limits).fun


def convex_case(seed, solvers=SOLVERS, tolerance=0.0, count=40):
    """A model that meets a random claim, the blends of its calls, and a way to draw inputs.

    It is the least of some planes in the claim's coordinates. An input that is left out enters by a
    convex term, so that blending it would be wrong.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 7))
    powers, signs = rng.choice([1, 1, 0, -1, 2, 0.3, np.nan], size), rng.choice([-1.0, 1.0], size)
    powers[0] = np.nan_to_num(powers[0])
    planes, discrete = rng.random((int(rng.integers(1, 4)), size)), rng.random(size) < 0.2
    units = 10.0 ** rng.integers(-9, 12, size)

    def draw(number):
        scores = rng.normal(size=(number, size))
        return units * np.exp(0.3 * np.where(discrete, scores.round(), scores))

    def model(inputs):
        columns = [
            np.exp(3 * s * x) if np.isnan(k) else s * (x**k / k if k else np.log(x))
            for x, k, s in zip((inputs / units).T, powers, signs, strict=True)
        ]
        columns = [
            np.tanh(c) ** 8 if np.isnan(k) else c for c, k in zip(columns, powers, strict=True)
        ]
        noise = tolerance * rng.random(len(inputs))
        return (np.column_stack(columns) @ planes.T).min(axis=1) + noise

    calls = draw(count)
    return model, Blends(Claim(powers, *solvers), signs, calls, model(calls), tolerance), draw


@QUICK
@given(SEEDS, st.integers(1, 12), st.integers(1, 40), st.booleans())
def test_the_simplex_finds_the_optimum_of_highs(seed, size, count, on_a_grid):
    rng = np.random.default_rng(seed)
    ingredients, targets = rng.normal(size=(count, size)), rng.normal(size=(4, size)) + 0.3
    ingredients = ingredients.round() if on_a_grid else ingredients
    usable = rng.random((4, count)) < 0.7
    truth = np.array(
        [least_excess(ingredients[u], x) for u, x in zip(usable, targets, strict=True)]
    )

    best = Shortfalls(ingredients, targets, usable).found
    assert best.excess == pytest.approx(truth, abs=1e-7)
    assert np.array_equal(find_weights(ingredients, targets, usable).excess <= 0, truth <= 0)


@QUICK
@given(SEEDS)
def test_one_pivot_never_promises_more_than_a_new_call_gives(seed):
    rng = np.random.default_rng(seed)
    ingredients, targets, new = (rng.normal(size=(count, 4)) for count in (9, 2, 2))
    shortfalls = Shortfalls(ingredients, targets, np.ones((2, 9), dtype=bool))
    left = shortfalls.left_by(new)
    truth = [[least_excess(np.vstack([ingredients, y]), x) for y in new] for x in targets]
    assert (left >= np.array(truth) - 1e-7).all()
    assert (left <= shortfalls.found.excess[:, None] + 1e-9).all()


@QUICK
@given(SEEDS, st.sampled_from([0.0, 0.0, 0.05]))
def test_the_bounds_hold_a_model_that_meets_the_claim(seed, tolerance):
    model, blends, draw = convex_case(seed, tolerance=tolerance)
    inputs = draw(300)
    values, needs = model(inputs), np.resize(blends.values, 300)
    least, most = blends.least(inputs, needs), blends.most(inputs, needs)
    assert not (least > values + 1e-12).any()
    assert not (most < values - 1e-12).any()
    assert not (least < needs).any()
    assert not (most > needs).any()
    assert np.isfinite(least).any()


@QUICK
@given(SEEDS)
def test_every_point_that_highs_puts_above_a_blend_is_proved(seed):
    _, blends, draw = convex_case(seed)
    inputs, need, named = draw(6), np.quantile(blends.values, 0.3), blends.named
    proved = ~np.isnan(blends.least(inputs, np.full(6, need)))
    calls, points = blends.coordinates(blends.calls), blends.coordinates(inputs)
    for point, scaled, found in zip(points, blends.scaled(points), proved, strict=True):
        usable = (blends.values >= need) & (calls <= point)[:, ~named].all(axis=1)
        excess = least_excess(blends.scaled(calls[usable]), scaled)
        assert found == (excess < 0) or abs(excess) < 1e-6


def refutations(blends):
    """The blends of better calls that lie under each call."""
    return blends.under_calls(np.nextafter(blends.values, np.inf), np.arange(len(blends.calls)))


def wild_solver(rng):
    def solve(ingredients, targets, usable, extras=None):
        shape = len(targets), len(ingredients) + 1
        shares = rng.choice([1.0, 0.3, 7.0, -0.5, np.nan, np.inf, 1e-320, 1e308], shape)
        shares[rng.random(shape) > 2 / shape[1]] = 0.0
        shares[rng.random(len(shares)) < 0.3, -1] = 1.0
        return Weights(shares, np.ones(targets.shape), np.full(len(targets), -1.0))

    return solve


@QUICK
@given(SEEDS)
def test_no_solver_can_make_a_bound_false(seed):
    model, blends, draw = convex_case(seed, [wild_solver(np.random.default_rng(seed))] * 2)
    inputs = draw(2000)
    values, needs = model(inputs), np.resize(blends.values, 2000)
    assert not (blends.least(inputs, needs) > values + 1e-12).any()
    assert not (blends.most(inputs, needs) < values - 1e-12).any()
    assert not refutations(blends).shares.any()


def blends_of(calls, values, powers, tolerance=0.0):
    claim = Claim(np.array(powers, dtype=float), *SOLVERS)
    calls, values = np.array(calls, dtype=float), np.array(values, dtype=float)
    return Blends(claim, np.ones(len(powers)), calls, values, tolerance)


@pytest.mark.parametrize(("power", "mean"), [(1, 2.5), (0, 2.0), (-1, 1.6), (2, 8.5**0.5)])
def test_the_power_sets_the_mean(power, mean):
    blends = blends_of([[1, 4], [4, 1]], [3, 5], [power] * 2)
    found = blends.least(np.outer([1.0001, 0.9999], [mean, mean]), np.zeros(2))
    assert np.array_equal(found, [3, np.nan], equal_nan=True)
    assert blends.blend(np.arange(2), np.ones(2)) == pytest.approx([mean, mean])


def test_a_power_says_nothing_of_values_that_are_not_positive():
    # The square of -4 would pass for that of 4.
    blends = blends_of([[1, 4], [4, 1], [-0.1, 9]], [3, 5, 4], [2, 2])
    assert np.isnan(blends.least(np.array([[-4.0, 4.0], [0.5, 9.5]]), np.zeros(2))).all()


def test_a_point_is_failed_if_it_would_blend_to_prove_a_failed_call_safe():
    blends = blends_of([[-4, 5], [5, -4], [0, 0]], [1, 1, -1], [1, 1])
    # The first two lie in no orthant of the failed call. The last lies outside the cone.
    found = blends.most(np.array([[3.0, -3.9], [-3.9, 3.0], [3.0, -3.6]]), np.zeros(3))
    assert np.array_equal(found, [-1, -1, np.nan], equal_nan=True)


def test_a_call_that_is_better_by_rounding_alone_bounds_nothing_from_above():
    # These are values of max(-1, b - 5), which gives 2 at the point.
    calls, point = [[4.0, 1.0], [2.4, 2.4]], np.array([[-3.0, 7.0]])
    assert np.isnan(blends_of(calls, [-1 + 2e-16, -1], [1, 1]).most(point, np.zeros(1))).all()
    assert blends_of(calls, [-1 + 1e-9, -1], [1, 1]).most(point, np.zeros(1)) == -1


def test_a_presumed_failure_proves_its_own_orthant_alone():
    blends = blends_of([[-4, 5], [5, -4], [0, 0]], [1, 1, -np.inf], [1, 1])
    assert np.isnan(blends.most(np.array([[3.0, -3.9]]), np.zeros(1))).all()


def test_the_tolerance_is_taken_off_once_and_spares_a_small_reversal():
    calls = [[0, 2], [2, 0], [1.1, 1.1]]
    blends = blends_of(calls, [1, 1, 0.8], [1, 1], tolerance=0.25)
    assert blends.least(np.array([[0.6, 1.6]]), np.zeros(1)) == pytest.approx(0.75)
    assert not refutations(blends).shares.any()
    refuted = refutations(blends_of(calls, [1, 1, 0.7], [1, 1], tolerance=0.25))
    assert refuted.shares.any(axis=1).tolist() == [False, False, True]


def test_a_constant_input_does_not_stand_in_the_way():
    blends = blends_of([[1, 4, 0.1], [4, 1, 0.1]], [3, 5], [1, 1, 0])
    found = blends.least(np.array([[2.6, 2.6, 0.1], [2.6, 2.6, 0.0999]]), np.zeros(2))
    assert np.array_equal(found, [3, np.nan], equal_nan=True)


def two_outputs(inputs):
    """The first is concave. The second is convex, and high values of it are the worse ones."""
    return np.column_stack(
        [np.minimum(inputs @ [1, 2, 1], inputs @ [2, 1, 1]), np.exp(inputs).sum(1)]
    )


def enclosure_of_two_outputs(calls, claim):
    ways = np.array([1.0, -1.0])
    reader = SimpleNamespace(ways=ways, bound=lambda inputs, outputs, side: outputs @ ways)
    formulas = SimpleNamespace(
        directions=np.ones((2, 3)),
        signs=np.ones((2, 3)),
        code=SimpleNamespace(signs=np.ones(3)),
        reader=lambda seen: reader,
        seeing=lambda *calls: None,
        corners=lambda calls: (calls, calls),
        before=lambda inputs: inputs,
        in_units=lambda rows: rows,
        in_domain=lambda loads: loads[:, 0] < 1.5,
    )
    formulas.margins = [formulas]
    return Enclosure.empty(formulas, 0.0, claim).extended(calls, two_outputs(calls))


def test_the_enclosure_is_as_sharp_inside_a_window_as_it_is_without_one():
    rng = np.random.default_rng(0)
    calls, inputs = rng.normal(size=(150, 3)).clip(max=1.4), rng.normal(size=(600, 3))
    values = two_outputs(inputs) @ [1, -1]
    blended = enclosure_of_two_outputs(calls, Claim(np.ones(3), *SOLVERS))
    (least, most), (low, high) = (
        blended.at(inputs),
        enclosure_of_two_outputs(calls, None).at(inputs),
    )
    assert ((low <= least) & (least <= values) & (values <= most) & (most <= high)).all()
    assert min((low < least).mean(), (most < high).mean()) > 0.5
    assert np.isinf(least[inputs[:, 0] >= 1.5]).all()
    for level in (-7.0, -4.0):
        lower, upper = blended.at(inputs, window=(level, level))
        assert ((lower <= values) & (values <= upper)).all()
        assert np.array_equal(lower > level, least > level)
        # The calls through which a point is bounded from above are chosen by a rule of thumb.
        assert ((upper <= level) == (most <= level)).mean() > 0.98
