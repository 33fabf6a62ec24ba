import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import (
    Counted,
    assert_calibrated,
    assert_covers,
    assert_covers_with_power,
    bounds,
    covers,
    digest,
    ends,
    holds,
    quantile,
    run,
    volume_below,
)

import otmrm
from benchmarks import problems

STRATEGIES = [otmrm.GuidedStrategy(), otmrm.UniformStrategy(), otmrm.MonteCarloStrategy()]
EVERY = pytest.mark.parametrize("strategy", STRATEGIES, ids=repr)
PLANE = problems.symbolic("0.6 * x0 - 0.8 * x1", ot.Normal(2), None, [1, -1])


@given(
    st.integers(0, 10**6),
    st.integers(1, 4),
    st.integers(0, 25),
    st.floats(0.02, 0.98),
    st.booleans(),
)
def test_the_bounds_of_a_design_are_those_of_brute_force(seed, dimension, size, level, ties):
    points = np.random.default_rng(seed).random((size, dimension))
    values = np.round(points.sum(axis=1), 1 if ties else 15)
    case = problems.symbolic("x0", ot.JointDistribution([ot.Uniform(0, 1)] * dimension), level)
    algo = quantile(case, 0)
    algo.setInitialSample(points, values)
    lower = [t for t in values if volume_below(1 - points[values >= t]) > 1 - level]
    upper = [t for t in values if volume_below(points[values <= t]) >= level]
    assert bounds(run(algo)) == (max(lower, default=-np.inf), min(upper, default=np.inf))


@pytest.mark.parametrize("level", [1e-9, 0.3, 0.5, 0.9, 1 - 1e-9])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_input_is_exact(level, sign):
    case = problems.symbolic(f"exp({sign} * x0)", ot.Normal(), level, [sign])
    result = run(quantile(case, 200))
    truth = np.exp(stats.norm.ppf(level))
    assert holds(result, truth)
    assert bounds(result) == pytest.approx((truth, truth), rel=1e-10)
    assert (result.getStopReason(), result.getCallsNumber()) == ("exhausted", 4)


@pytest.mark.slow_if(lambda strategy, level: strategy is STRATEGIES[0] and level != 0.99)
@EVERY
@pytest.mark.parametrize("level", [1e-9, 1e-3, 0.5, 0.99, 1 - 1e-9])
def test_any_level_in_either_tail(strategy, level):
    model = Counted(PLANE)
    result = run(quantile(model, 80, strategy, block=8, level=level))
    truth = stats.norm.ppf(level)
    lower, upper = np.array(result.getLowerBoundPerStep()), np.array(result.getUpperBoundPerStep())
    assert lower[-1] <= truth <= upper[-1]
    # At the level 1e-9 the guided width is 0.45 over seeds, with a deviation of 0.1.
    assert strategy is not STRATEGIES[0] or upper[-1] - lower[-1] < 0.8
    assert (lower[:-1] <= lower[1:]).all()
    assert (upper[:-1] >= upper[1:]).all()
    assert abs(result.getQuantileEstimate() - truth) < 0.3
    assert result.getQuantileEstimatePerStep()[-1] == result.getQuantileEstimate()

    # After the start, no call is made where the side of the quantile is known.
    cube = stats.norm.cdf(np.array(model.points[24:]) * [1, -1] * (1 if level <= 0.5 else -1))
    order = min(level, 1 - level)
    assert (cube.prod(axis=1) <= order).all()
    assert (np.log1p(-cube).sum(axis=1) <= np.log1p(-order)).all()


@EVERY
@pytest.mark.parametrize("level", [0.01, 0.25, 0.5, 0.75, 0.8125, 0.99])
def test_discrete_inputs_give_the_exact_quantile_even_on_a_jump(strategy, level):
    law = ot.JointDistribution([ot.Binomial(2, 0.5), ot.Binomial(3, 0.5)])
    result = run(quantile(problems.symbolic("x0 + x1", law, level), 50, strategy))
    truth = np.searchsorted(np.cumsum([1, 5, 10, 10, 5, 1]) / 32, level)
    assert bounds(result) == (truth, truth)
    assert (result.getQuantileEstimate(), result.getStopReason()) == (truth, "exhausted")


@EVERY
@pytest.mark.parametrize(
    ("formula", "level", "truth"),
    [("floor(x0 + x1)", 0.05, -3.0), ("max(x0 + x1, -1)", 0.01, -1.0), ("7", 0.9, 7.0)],
)
def test_atoms_and_plateaus_of_the_output(strategy, formula, level, truth):
    result = run(quantile(problems.symbolic(formula, ot.Normal(2), level), 100, strategy, block=4))
    assert holds(result, truth)
    assert result.getQuantileEstimate() == pytest.approx(truth, abs=0.05)


@pytest.mark.slow_if(lambda strategy: strategy is STRATEGIES[0])
@EVERY
def test_infinite_outputs_count_by_their_sign(strategy):
    case = problems.transformed(PLANE, lambda y: np.where(abs(y + 2) < 0.7, y, np.inf * (y + 2)))
    result = run(quantile(case, 80, strategy, block=4, level=stats.norm.cdf(-2.0)))
    assert holds(result, -2.0)
    assert result.getQuantileEstimate() == pytest.approx(-2.0, abs=0.3)


@pytest.mark.replication
@EVERY
def test_replications_are_covered_and_state_their_scatter(strategy):
    truth, (calls, size) = stats.norm.ppf(0.99), (64, 30) if strategy is STRATEGIES[0] else (96, 40)
    results = [run(quantile(PLANE, calls, strategy, 16, seed=s, level=0.99)) for s in range(size)]
    assert all(holds(result, truth) for result in results)
    assert_covers([covers(result, truth, 0.8) for result in results], 0.8)
    assert_covers_with_power([covers(result, truth) for result in results])
    error = np.mean([(result.getQuantileEstimate() - truth) ** 2 for result in results]) ** 0.5
    assert_calibrated(error, np.mean([result.getVarianceEstimate() for result in results]), size)
    assert any(ends(r.getConfidenceInterval(0.8)) != bounds(r) for r in results)


@pytest.mark.slow
def test_a_guided_run_resumes_exactly():
    algo = quantile(PLANE, 20, level=0.999)
    algo.run()
    algo.setMaximumOuterSampling(40)
    algo.resume()
    assert digest(algo.getResult()) == digest(run(quantile(PLANE, 40, level=0.999)))


def test_a_relative_width_is_never_met_across_zero_and_is_met_below_it():
    algo = quantile(PLANE, 30, STRATEGIES[1], level=0.5)
    algo.setMaximumBoundsWidth(100.0)
    assert run(algo).getStopReason() == "budget"
    algo = quantile(PLANE, 300, STRATEGIES[1], level=0.01)
    algo.setMaximumBoundsWidth(0.2)
    lower, upper = bounds(run(algo))
    assert upper - lower <= 0.2 * -upper


def test_an_output_vector_and_another_law():
    output = ot.CompositeRandomVector(PLANE.function, ot.RandomVector(PLANE.distribution))
    algo = otmrm.MonotonicQuantileAlgorithm(output, [1, -1], 0.99)
    algo.setStrategy(STRATEGIES[1])
    lower, upper = ends(run(algo).computeBounds(ot.Normal([0.1, 0.0], [1.0, 1.0])))
    assert lower <= stats.norm.ppf(0.99) + 0.06 <= upper < lower + 0.5


def test_the_drawn_envelope_holds_the_distribution_function():
    graph = run(quantile(PLANE, 40, STRATEGIES[1], level=0.99)).drawCDF()
    upper, lower = (np.array(graph.getDrawable(index).getData()) for index in (0, 1))
    assert (upper[:, 1] >= stats.norm.sf(upper[:, 0])).all()
    assert (lower[:, 1] <= stats.norm.sf(lower[:, 0])).all()


def test_one_input_is_exact_whatever_the_initial_sample():
    algo = quantile(problems.symbolic("x0", ot.Normal(), 0.99), 20)
    algo.setInitialSample([-3.0, 5.0], [-3.0, 5.0])
    assert bounds(run(algo)) == pytest.approx([stats.norm.ppf(0.99)] * 2)


@pytest.mark.parametrize(("level", "rest"), [(0.99, 1e-2), (0.9999, 1e-4), (0.99999, 1e-5)])
def test_a_high_level_ties_with_an_atom(level, rest):
    assert bounds(run(quantile(problems.symbolic("x0", ot.Bernoulli(rest), level), 9))) == (0, 0)
