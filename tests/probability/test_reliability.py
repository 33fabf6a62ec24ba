import math

import numpy as np
import openturns as ot
import pytest
from scipy import integrate, stats
from support import (
    assert_covers,
    assert_covers_with_power,
    assert_unbiased,
    bounds,
    configured,
    covers,
    ends,
    holds,
    reliability,
    run,
    volume_below,
)

import otmrm
from benchmarks import problems
from otmrm import GuidedStrategy, UniformStrategy

BOTH = pytest.mark.parametrize("strategy", [UniformStrategy(), GuidedStrategy()], ids=repr)


def event(formula, law, operator, threshold):
    function = problems.symbolic(formula, law, None).function
    output = ot.CompositeRandomVector(function, ot.RandomVector(law))
    return ot.ThresholdEvent(output, operator, threshold)


def solve(event, directions, budget=60, strategy=None):
    algo = otmrm.MonotonicReliabilityAlgorithm(event, directions)
    return run(configured(algo, budget, strategy or UniformStrategy()))


@pytest.mark.parametrize("dimension", [2, 4])
def test_the_flood_probability_is_that_of_quadrature(dimension):
    flow = stats.gumbel_r(1013, 558)

    def given_bed(upstream, downstream):
        nodes, weights = np.polynomial.hermite_e.hermegauss(24)
        critical = 300 * (27.8 + 3 * nodes) * np.sqrt((upstream - downstream) / 5000)
        critical = np.clip(critical * (55.5 - downstream) ** (5 / 3), 10, 1e4)
        tails = (flow.sf(critical) - flow.sf(1e4)) / (flow.sf(10) - flow.sf(1e4))
        return tails @ weights / weights.sum()

    expected = given_bed(55.0, 50.0)
    if dimension == 4:
        nodes, weights = np.polynomial.legendre.leggauss(10)
        shifts = 0.75 * np.concatenate([nodes - 1, nodes + 1])
        weights = np.tile(weights, 2) * (1.5 - abs(shifts)) / 3
        expected = weights @ [[given_bed(55 + m, 50 + v) for m in shifts] for v in shifts] @ weights
    assert otmrm.usecases.Flood(dimension).probability == pytest.approx(expected, rel=2e-5)


def test_the_toy_probability_is_that_of_quadrature():
    toy = otmrm.usecases.Toy(3, 1e-4)
    odds = toy.quantile / (1 - toy.quantile)
    expected = integrate.quad(lambda s: stats.gamma.cdf(odds * s, 2) * stats.gamma.pdf(s, 7), 0, 80)
    assert toy.probability == pytest.approx(expected[0], rel=1e-6)


@pytest.mark.parametrize(
    "operator", [ot.Less(), ot.LessOrEqual(), ot.Greater(), ot.GreaterOrEqual()]
)
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, -1)])
def test_every_operator_and_direction(operator, signs):
    formula = f"({signs[0]}) * 0.6 * x0 + ({signs[1]}) * 0.8 * x1"
    result = solve(event(formula, ot.Normal(2), operator, 2.0), signs)
    truth = stats.norm.cdf(2.0) if operator(0.0, 1.0) else stats.norm.sf(2.0)
    assert holds(result, truth)
    assert result.getUpperBound() - result.getLowerBound() < 0.05


@BOTH
@pytest.mark.parametrize(
    ("operator", "compare"),
    [
        (ot.Less(), np.less),
        (ot.LessOrEqual(), np.less_equal),
        (ot.Greater(), np.greater),
        (ot.GreaterOrEqual(), np.greater_equal),
    ],
)
def test_a_finite_problem_is_exhausted_with_equal_bounds(strategy, operator, compare):
    law = ot.JointDistribution([ot.Binomial(6, 0.3), ot.Dirac(2.0), ot.Binomial(5, 0.6)])
    result = solve(event("x0 + x1 - x2", law, operator, 3.0), [1, 1, -1], 200, strategy)
    a, b = np.arange(7)[:, None], np.arange(6)
    masses = stats.binom.pmf(a, 6, 0.3) * stats.binom.pmf(b, 5, 0.6)
    truth = masses[compare(a + 2 - b, 3)].sum()
    assert result.getStopReason() == "exhausted"
    assert result.getLowerBound() == result.getUpperBound() == pytest.approx(truth, rel=1e-12)
    assert result.getVarianceEstimate() == 0.0
    assert result.getProbabilityDistribution().getMean()[0] == result.getLowerBound()
    assert len(np.unique(result.getInputSample(), axis=0)) == result.getCallsNumber() < 42


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, GuidedStrategy))
@BOTH
def test_discrete_and_continuous_inputs_together(strategy):
    law = ot.JointDistribution([ot.Poisson(3.0), ot.Normal()])
    result = solve(event("x0 + x1", law, ot.Greater(), 11.5), [1, 1], 80, strategy)
    counts = np.arange(60)
    truth = stats.poisson.pmf(counts, 3.0) @ stats.norm.sf(11.5 - counts)
    assert holds(result, truth)
    assert result.getUpperBound() < 1.5 * result.getLowerBound()


def test_a_counting_law_is_followed_beyond_its_listed_support():
    result = solve(event("x0", ot.Poisson(3.0), ot.Greater(), 26.0), [1])
    assert bounds(result) == pytest.approx([stats.poisson.sf(26, 3.0)] * 2, rel=1e-9, abs=0.0)


def test_a_law_with_an_atom_and_a_density_gets_valid_bounds():
    law = ot.JointDistribution([ot.Mixture([ot.Dirac(0.0), ot.Exponential()]), ot.Normal()])
    truth = 0.5 * stats.norm.sf(3.0) + 0.5 * stats.exponnorm.sf(3.0, 1.0)
    assert holds(solve(event("x0 + x1", law, ot.Greater(), 3.0), [1, 1]), truth)


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, GuidedStrategy))
@BOTH
@pytest.mark.parametrize(
    "law", [ot.Normal(), ot.Gumbel(), ot.LogNormal(), ot.Exponential(), ot.Gamma(3.0, 1.0)], ids=str
)
def test_one_input_is_accurate_at_1e_minus_15(strategy, law):
    threshold = law.computeQuantile(1e-15, True)[0]
    truth = law.computeComplementaryCDF(threshold)
    result = solve(event("x0", law, ot.Greater(), threshold), [1], 200, strategy)
    assert holds(result, truth)
    assert bounds(result) == pytest.approx((truth, truth), rel=1e-9, abs=0.0)
    assert result.getStopReason() == "exhausted"


def test_an_inaccurate_tail_widens_the_bounds_and_warns():
    class HalfNormal(ot.PythonDistribution):
        def getRange(self):
            return ot.Interval([0.0], [8.0], [True], [False])

        def computeCDF(self, x):
            return math.erf(max(x[0], 0.0) / 2**0.5)

    law = ot.Distribution(HalfNormal(1))
    with pytest.warns(RuntimeWarning, match="accurate to about"):
        result = solve(event("x0", law, ot.Greater(), 7.5), [1])
    assert holds(result, 2 * stats.norm.sf(7.5))
    assert "accurate to about" in " ".join(str(result).split())


def test_an_inexact_quantile_function_falsifies_nothing():
    class Sloppy(ot.PythonDistribution):
        def getRange(self):
            return ot.Interval(0.0, 1.0)

        def computeCDF(self, x):
            return min(max(x[0], 0.0), 1.0)

        def computeQuantile(self, prob, tail=False):
            return [round(1.0 - prob if tail else prob, 2)]

    law = ot.JointDistribution([ot.Distribution(Sloppy(1)), ot.Uniform(0.0, 1.0)])
    result = solve(event("x0 + x1", law, ot.Less(), 0.05), [1, 1])
    assert holds(result, 0.05**2 / 2)
    # The rounded quantiles alone could not get under 0.01.
    assert 0.0 < min(result.getInputSample().getMarginal(0).asPoint()) < 0.005


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, GuidedStrategy))
@BOTH
def test_bounds_equal_an_independent_hypervolume(strategy):
    result = run(reliability(problems.toy(4, 1e-3), 100, strategy))
    inputs = np.array(result.getInputSample())
    cube = stats.gamma.sf(inputs, [2, 3, 4, 5])
    cube[:, 0] = stats.gamma.cdf(inputs[:, 0], 2)
    failed = np.array(result.getOutputSample())[:, 0] <= 0.0
    expected = volume_below(cube[failed]), 1.0 - volume_below(1.0 - cube[~failed])
    assert result.areBoundsExact()
    assert bounds(result) == pytest.approx(expected, rel=1e-9, abs=0.0)


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, GuidedStrategy))
@BOTH
@pytest.mark.parametrize(
    "case",
    [problems.series(4, 1e-3), problems.parallel(4, 0.2), problems.toy(3, 1e-15)],
    ids=["series", "parallel", "deep"],
)
def test_bounds_hold_at_every_step(strategy, case):
    result = run(reliability(case, 80, strategy))
    lower, upper = np.array(result.getLowerBoundPerStep()), np.array(result.getUpperBoundPerStep())
    estimates = np.array(result.getProbabilityEstimatePerStep())
    assert 0.0 < lower[-1] <= case.probability <= upper[-1]
    assert (np.diff(lower) >= 0.0).all()
    assert (np.diff(upper) <= 0.0).all()
    assert ((lower <= estimates) & (estimates <= upper)).all()
    assert list(result.getCallsNumberPerStep()) == list(range(1, 81))


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, GuidedStrategy))
@BOTH
@pytest.mark.parametrize(
    ("formula", "truth"), [("1", 0.0), ("-1", 1.0), ("x0 + x1", 0.5), ("exp(x0 + x1)", 0.0)]
)
def test_a_model_that_never_always_or_half_fails(strategy, formula, truth):
    result = run(reliability(problems.symbolic(formula, ot.Normal(2), truth), 50, strategy))
    assert holds(result, truth)
    assert result.getUpperBound() - result.getLowerBound() < 0.2
    assert result.getCallsNumber() <= 50
    assert result.getVarianceEstimate() > 0.0


@pytest.mark.replication
def test_past_the_cap_the_estimate_stays_unbiased_and_the_result_says_so(small_cap):
    case = problems.linear(4, 1.5)
    results = [run(reliability(case, 60, UniformStrategy(), 4, seed)) for seed in range(40)]
    assert all(holds(result, case.probability) for result in results)
    assert_unbiased([result.getUnbiasedEstimate() for result in results], case.probability)
    assert not results[0].areBoundsExact()
    assert "cap on boxes" in str(results[0])


@pytest.mark.replication
def test_uniform_replications_are_unbiased_and_covered():
    case = problems.flood(2)
    results = [run(reliability(case, 60, UniformStrategy(), 4, seed)) for seed in range(120)]
    assert all(holds(result, case.probability) for result in results)
    assert_unbiased([result.getUnbiasedEstimate() for result in results], case.probability)
    assert_covers([covers(result, case.probability) for result in results])
    for name, variance in (("MaximumLikelihood", "MaximumLikelihood"), ("Unbiased", "Unbiased")):
        scatter = np.std([getattr(result, f"get{name}Estimate")() for result in results])
        stated = np.mean([getattr(result, f"get{variance}Variance")() for result in results]) ** 0.5
        assert 1 / 1.5 < stated / scatter < 1.5
    widths = [np.diff(ends(r.getConfidenceInterval())) / np.diff(bounds(r)) for r in results]
    assert np.mean(widths) < 0.95


def test_the_classes_are_those_of_openturns():
    algo = reliability(problems.flood(2), 40, UniformStrategy(), block=4)
    result = run(algo)
    assert isinstance(algo, ot.EventSimulation)
    assert isinstance(result, ot.ProbabilitySimulationResult)
    assert algo.getEvent().getThreshold() == result.getEvent().getThreshold() == 0.0
    assert (result.getOuterSampling(), result.getBlockSize()) == (10, 4)
    deviation = result.getStandardDeviation()
    assert result.getProbabilityDistribution().getStandardDeviation()[0] == deviation
    with pytest.warns(UserWarning, match="no guarantee.*use getConfidenceInterval"):
        assert result.getConfidenceLength(0.95) == pytest.approx(3.92 * deviation, rel=1e-4)
    assert result.getProbabilityEstimate() == result.getMaximumLikelihoodEstimate()
    assert list(result.getInputSample().getDescription()) == ["Q", "Ks"]
    for call in (
        lambda: result.setProbabilityEstimate(0.5),
        lambda: algo.setConvergenceStrategy(ot.Full()),
    ):
        with pytest.raises(NotImplementedError):
            call()


def test_nested_vectors_and_one_sided_intervals_are_read():
    inner = ot.CompositeRandomVector(
        ot.SymbolicFunction(["a", "b"], ["a + b"]), ot.RandomVector(ot.Normal(2))
    )
    outer = ot.CompositeRandomVector(ot.SymbolicFunction(["s"], ["s / sqrt(2)"]), inner)
    above = ot.ThresholdEvent(outer, ot.Interval([2.0], [3.0], [True], [False]))
    assert holds(solve(above, {"b": 1, "a": 1}), stats.norm.sf(2.0))


def test_bounds_under_other_laws_and_thresholds_need_no_call():
    result = run(
        reliability(problems.symbolic("x0 + x1 + 3", ot.Normal(2), None), 80, UniformStrategy())
    )
    assert ends(result.computeBounds()) == pytest.approx(bounds(result), rel=1e-11)
    correlated = ot.Normal([0.0] * 2, [1.0] * 2, ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))
    for law, threshold, truth in [
        (ot.Normal([0.2, 0.0], [1.0, 1.0]), None, stats.norm.cdf(-3.2 / 2**0.5)),
        (None, 0.1, stats.norm.cdf(-2.9 / 2**0.5)),
        (correlated, None, stats.norm.cdf(-3 / 3**0.5)),
        (ot.JointDistribution([ot.Dirac(-1.0), ot.Normal()]), None, stats.norm.cdf(-2.0)),
    ]:
        lower, upper = ends(result.computeBounds(law, threshold))
        assert truth / 4 < lower <= truth <= upper < 4 * truth
    with pytest.raises(ValueError, match="dimension 3"):
        result.computeBounds(ot.Normal(3))


def test_defaults_are_resource_map_keys_that_survive_a_reset():
    ot.ResourceMap.SetAsUnsignedInteger("MonotonicAlgorithm-DefaultMaximumOuterSampling", 7)
    flood = otmrm.usecases.Flood(2)
    try:
        assert (
            run(otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)).getCallsNumber()
            == 7
        )
    finally:
        ot.ResourceMap.RemoveKey("MonotonicAlgorithm-DefaultMaximumOuterSampling")
    algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
    assert (algo.getMaximumOuterSampling(), algo.getBlockSize()) == (200, 1)
    assert isinstance(algo.getStrategy(), GuidedStrategy)


TRUNCATED = ot.TruncatedDistribution(ot.Normal(), 5.0, ot.TruncatedDistribution.LOWER)
TRUNCATED_TAIL = stats.norm.sf(7.0) / stats.norm.sf(5.0)


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (ot.JointDistribution([TRUNCATED]), TRUNCATED_TAIL),
        (ot.Mixture([TRUNCATED, ot.Uniform()]), TRUNCATED_TAIL / 2),
        (ot.MaximumDistribution(ot.Normal(), 10_000), -np.expm1(10_000 * stats.norm.logcdf(7.0))),
    ],
    ids=["joint", "mixture", "maximum"],
)
def test_no_tail_is_lost_inside_another_law(law, truth):
    result = solve(event("x0", law, ot.Greater(), 7.0), [1], 120)
    assert holds(result, truth)
    assert bounds(result) == pytest.approx((truth, truth), rel=1e-9, abs=0.0)


def test_a_scaled_count_has_exact_bounds_for_every_question():
    law, count = ot.Binomial(20, 0.3) * 1.1 + 300.0, stats.binom(20, 0.3)
    exceeded = event("x0", law, ot.Greater(), 313.75)
    result = solve(exceeded, [1])
    assert bounds(result) == pytest.approx([count.sf(12)] * 2, rel=1e-12)
    lower, upper = ends(result.computeBounds(ot.Binomial(20, 0.2) * 1.1 + 300.0))
    assert (lower, upper) == pytest.approx([stats.binom.sf(12, 20, 0.2)] * 2, rel=1e-12)
    load = exceeded.getFunction()
    result = run(otmrm.MonotonicQuantileAlgorithm(load, law, [1], 0.999))
    assert bounds(result) == pytest.approx([300.0 + 1.1 * count.ppf(0.999)] * 2)
    result = run(otmrm.MonotonicExpectationAlgorithm(load, law, [1], ot.Interval(300.0, 323.0)))
    assert holds(result, 306.6)


@pytest.mark.replication
def test_an_atom_beside_a_density_is_decided_whole_and_the_interval_covers():
    intact = ot.Mixture([ot.Dirac(1.0), ot.Uniform(0.5, 1.0)], [0.99, 0.01])
    failure = event(
        "(x0 < 1 ? 1 : 4) - x1", ot.JointDistribution([intact, ot.Normal()]), ot.Less(), 0.0
    )
    truth = 0.01 * stats.norm.cdf(-1.0) + 0.99 * stats.norm.cdf(-4.0)
    algos = (otmrm.MonotonicReliabilityAlgorithm(failure, [1, -1]) for _ in range(30))
    results = [run(configured(a, 50, UniformStrategy(), seed=s)) for s, a in enumerate(algos)]
    assert all(holds(result, truth) for result in results)
    assert all(result.getUpperBound() < 2 * result.getLowerBound() for result in results)
    assert_covers_with_power([covers(result, truth) for result in results])


def test_a_sum_of_two_laws_is_integrated_into_its_tail():
    result = solve(event("x0", ot.Gamma(2.0, 1.0) + ot.Exponential(2.0), ot.Greater(), 18.0), [1])
    assert holds(result, 36.0 * np.exp(-18.0) + np.exp(-36.0))
    assert result.getUpperBound() < 1.1 * result.getLowerBound()
