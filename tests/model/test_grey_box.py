"""What a run on a GreyBoxFunction proves, against closed forms and quadrature."""

import warnings

import numpy as np
import openturns as ot
import pytest
from grey_boxes import DIRECTIONS, NAMES, Code, beam, law, small_volume_samples  # noqa: F401
from scipy import integrate, stats
from support import (
    assert_covers,
    assert_unbiased,
    bounds,
    configured,
    covers,
    ends,
    holds,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks.grey_box import formulas, whole
from benchmarks.problems import Case
from otmrm._proof.dominance import first_above, order_matrix
from otmrm._proof.volume_sample import VolumeSample


def test_it_is_the_composed_function():
    model, x = beam().function, np.array(law().getSample(20))
    capacity = np.exp(stats.norm.isf(1e-2) * 0.17**0.5)
    expected = capacity * x[:, 0] / (x[:, 1:4].prod(axis=1) * x[:, 4] ** 2) - 1.0
    assert np.ravel(model(x)) == pytest.approx(expected)
    assert model(x[0])[0] == pytest.approx(expected[0])
    assert list(model.getInputDescription()) == NAMES
    assert model.gradient(x[0])[0, 0] == pytest.approx((expected[0] + 1.0) / x[0, 0])


def test_the_first_corner_above_a_point_is_found():
    rng = np.random.default_rng(0)
    points, corners = rng.integers(30, size=(300, 4)) * 1.0, rng.integers(28, size=(1500, 4)) * 1.0
    above = np.vstack([order_matrix(points, corners), np.ones(300, dtype=bool)])
    assert first_above(points, corners).tolist() == above.argmax(axis=0).tolist()


def test_a_sample_bounds_a_quantile_at_the_exact_poisson_ranks():
    values = np.arange(1.0, 3001.0)
    sample = VolumeSample(1e5, (0.004, 0.004), 1.0, 100, 0, values[:, None], values, values)
    lower, upper = sample.quantiles((0.01, 0.01), (0.0, np.inf))
    # 600 points are expected under the quantile, of which 100 are already counted.
    risk, count = 1e-12 / 600, stats.poisson(600.0)
    assert count.cdf(100 + lower - 1) < risk <= count.cdf(100 + lower)
    assert count.sf(100 + upper - 1) < risk <= count.sf(100 + upper - 2)


@pytest.mark.slow
def test_the_calls_are_the_codes_and_prove_far_more():
    code = Code()
    case = beam(code=code)
    result = run(reliability(case, 40))
    assert np.array(result.getInputSample()).tolist() == list(map(list, code.points))
    assert result.getCallsNumber() == len(set(code.points)) == 40
    assert list(result.getInputSample().getDescription()) == ["load", "span"]
    assert list(result.getOutputSample().getDescription()) == ["stress"]
    assert holds(result, 1e-2)
    assert covers(result, 1e-2, 0.9999)
    assert result.getProbabilityEstimate() == pytest.approx(1e-2, rel=0.03)
    deviation = result.getMaximumLikelihoodVariance() ** 0.5
    assert abs(result.getMaximumLikelihoodEstimate() - 1e-2) < 4.0 * deviation < 1.6e-2
    assert result.checkBounds(200_000).getBinaryQualityMeasure()
    to_sign = next(line for line in str(result).splitlines() if "to sign" in line)
    assert to_sign.endswith("at a risk of 1e-12")
    assert "for certain" not in str(result)

    plain = run(reliability(whole(case), 40))
    assert np.ptp(bounds(result)) < 0.5 * np.ptp(bounds(plain))
    assert "GreyBoxFunction" in str(plain)
    assert "GreyBoxFunction" not in str(result)

    # The logarithm of each input weighs as its deviation, times its power.
    cosines = np.array([0.2, -0.1, -0.2, -0.2, -0.2]) / 0.17**0.5
    scores = np.log(result.getDesignPoint()) / [0.2, 0.1, 0.2, 0.2, 0.1]
    assert scores == pytest.approx(stats.norm.ppf(1e-2) * cosines, abs=0.05)
    assert list(result.getImportanceFactors()) == pytest.approx(cosines**2, abs=0.06)

    other, index = law((0.1, 0.1, 0.2, 0.2, 0.1)), stats.norm.isf(1e-2) * 0.17**0.5
    truth = stats.norm.sf((index - np.log(1.2)) / 0.14**0.5)
    lower, upper = ends(result.computeBounds(other, 0.2))
    assert 0.0 < lower < truth < upper < 10.0 * truth
    assert result.computeProbabilityEstimate(other, 0.2) == pytest.approx(truth, rel=0.1)

    curves = result.drawBoundsAgainstThreshold().getDrawables()
    for curve, sign in zip(curves, (1.0, -1.0), strict=False):
        thresholds, heights = np.array(curve.getData()).T
        assert (
            sign * (heights - stats.norm.sf((index - np.log1p(thresholds)) / 0.17**0.5)) > 0
        ).all()
    assert result.drawDesign().getXTitle() == "load"


@pytest.mark.slow
def test_a_probability_of_one_in_a_billion():
    code = formulas(["load"], stress="load^2")
    after = formulas(
        ["R", "G", "Q", "stress"], y=f"{np.exp(stats.norm.isf(1e-9) * 0.3)} * R - stress"
    )
    model = otmrm.GreyBoxFunction(code, [1], after, formulas(["G", "Q"], load="G * Q"))
    distribution = ot.JointDistribution([ot.LogNormal(0.0, 0.1)] * 3)
    result = run(reliability(Case(model, distribution, [1, -1, -1], 1e-9), 40))
    assert holds(result, 1e-9)
    assert covers(result, 1e-9, 0.9999)
    assert result.getUpperBound() < 3e-9
    assert result.getProbabilityEstimate() == pytest.approx(1e-9, rel=0.03)


@pytest.mark.parametrize("level", [pytest.param(1e-4, marks=pytest.mark.slow), 0.95])
def test_a_quantile(level):
    if level < 0.5:
        # The tests' small samples are too coarse to bound a tail of 1e-4 from below.
        ot.ResourceMap.SetAsUnsignedInteger("MonotonicAlgorithm-MaximumBoxesNumber", 150_000)
    case = beam(margin="k * stress / R")
    case.directions = [-each for each in DIRECTIONS]
    result, truth = (
        run(quantile(case, 24 if level > 0.5 else 60, level=level)),
        np.exp(stats.norm.ppf(level) * 0.17**0.5),
    )
    assert holds(result, truth)
    assert covers(result, truth, 0.9999)
    if level < 0.5:
        # Over the seeds, the interval is 0.25 to 0.75 times as wide as the bounds.
        assert np.ptp(ends(result.getConfidenceInterval())) < 0.9 * np.ptp(bounds(result))
        assert 0.5 * np.ptp(bounds(result)) < truth
    assert result.getQuantileEstimate() == pytest.approx(truth, rel=0.01)
    assert result.checkBounds(100_000).getBinaryQualityMeasure()


@pytest.mark.slow
def test_two_outputs_in_a_union():
    """The span raises the stress, and lowers the frequency. The mass only lowers the frequency."""
    code = formulas(["span", "mass"], stress="exp(span)", frequency="-span - 0.5 * mass")
    names = ["span", "mass", "R", "limit", "stress", "frequency"]
    after = formulas(names, a="3.2 + R - log(stress)", b="3.6 + frequency - limit")
    model = otmrm.GreyBoxFunction(code, {"stress": [1, -1], "frequency": [-1, -1]}, after)
    inputs = ot.RandomVector(ot.Normal(4))
    margins = [ot.CompositeRandomVector(model.getMarginal(index), inputs) for index in (0, 1)]
    event = ot.UnionEvent([ot.ThresholdEvent(margin, ot.Less(), 0.0) for margin in margins])

    def safe(span):
        modes = stats.norm.cdf(3.2 - span) * stats.norm.cdf((3.6 - span) / 1.25**0.5)
        return stats.norm.pdf(span) * modes

    truth = 1.0 - integrate.quad(safe, -10.0, 10.0)[0]
    result = run(configured(otmrm.MonotonicReliabilityAlgorithm(event, [-1, -1, 1, -1]), 40))
    assert result.getOutputSample().getDimension() == 2
    assert holds(result, truth)
    assert covers(result, truth, 0.9999)
    assert np.ptp(ends(result.getConfidenceInterval())) < truth
    assert result.checkBounds(100_000).getBinaryQualityMeasure()


def scaled():
    """A linear code, by its scaling law: each load enters the code and the formula."""
    code = formulas(["a", "b"], unit="0.7 * a + 0.3 * b")
    before = formulas(["P", "Q"], a="P / (P + Q)", b="Q / (P + Q)")
    after = formulas(["P", "Q", "R", "unit"], y="4 * R - (P + Q) * unit")
    distribution = ot.JointDistribution([ot.Exponential(), ot.Exponential(), ot.Uniform(0.8, 1.2)])
    truth = integrate.quad(
        lambda r: 1.75 * np.exp(-4 * r / 0.7) - 0.75 * np.exp(-4 * r / 0.3), 0.8, 1.2
    )
    model = otmrm.GreyBoxFunction(code, [1, 1], after, before)
    return Case(model, distribution, [-1, -1, 1], truth[0] / 0.4)


@pytest.mark.slow
def test_an_input_may_enter_the_code_and_the_formula():
    case = scaled()
    result = run(reliability(case, 30))
    assert holds(result, case.probability)
    assert covers(result, case.probability, 0.9999)
    assert result.checkBounds(200_000).getBinaryQualityMeasure()


@pytest.mark.slow
def test_dependent_and_discrete_inputs_with_a_turning_point():
    counts = []
    code = ot.PythonFunction(2, 1, lambda x: counts.append(x[0]) or [0.4 * x[0] + x[1]])
    code.setInputDescription(["axles", "load"])
    code.setOutputDescription(["h"])
    after = formulas(["R", "S", "n", "e", "h"], y="3.5 + R - h - 0.2 * abs(e)")
    model = otmrm.GreyBoxFunction(
        code, [1, 1], after, formulas(["n", "S"], axles="2 * n", load="S")
    )
    correlation = ot.CorrelationMatrix(4)
    correlation[0, 1] = 0.5
    laws = [ot.Normal(), ot.Normal(), ot.Binomial(2, 0.5), ot.Normal()]
    distribution = ot.JointDistribution(laws, ot.NormalCopula(correlation))

    def failure(e):
        scores = 3.5 - 0.8 * np.arange(3) - 0.2 * e
        return 2.0 * stats.norm.pdf(e) * stats.norm.sf(scores) @ [0.25, 0.5, 0.25]

    truth = integrate.quad(failure, 0.0, 10.0)[0]
    result = run(reliability(Case(model, distribution, [1, -1, -1, otmrm.Peak(0.0)], truth), 30))
    assert set(counts) == {0.0, 2.0, 4.0}
    assert holds(result, truth)
    assert covers(result, truth, 0.9999)
    assert result.getProbabilityEstimate() == pytest.approx(truth, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "domain", [{"load": (None, 2.2)}, {"load": (0.5, None)}, {"span": (0.78, None)}]
)
def test_what_is_outside_the_domain_is_never_called_and_may_fail(domain):
    code, ((name, (low, high)),) = Code(), domain.items()
    algo = reliability(beam(code=code), 25)
    algo.setMonotonicityDomain(domain)
    result, called = run(algo), np.array(code.points)[:, int(name == "span")]
    assert (low or 0.0) <= called.min()
    assert called.max() <= (high or np.inf)
    # The logarithms of that input and of the ratio are jointly normal.
    variance, covariance = (0.01, 0.02) if name == "span" else (0.08, 0.08)
    side = 1.0 if high else -1.0
    pair = stats.multivariate_normal(
        [0, 0], [[variance, side * covariance], [side * covariance, 0.17]]
    )
    edge = side * np.log(high or low)
    safe_inside = pair.cdf([edge, stats.norm.isf(1e-2) * 0.17**0.5])
    failed_inside = stats.norm.cdf(edge / variance**0.5) - safe_inside
    for lower, upper in bounds(result), ends(result.getConfidenceInterval(0.9999)):
        assert lower <= failed_inside
        assert upper >= 1.0 - safe_inside


@pytest.mark.slow
def test_a_tolerance_is_in_the_unit_of_the_code():
    rng = np.random.default_rng(0)
    code = ot.PythonFunction(1, 1, lambda x: [x[0] + rng.choice([0.0, 0.05])])
    code.setInputDescription(["S"])
    code.setOutputDescription(["h"])
    model = otmrm.GreyBoxFunction(code, [1], formulas(["R", "S", "h"], y="1e3 * (3 + R - h)"))
    truth = stats.norm.sf(np.array([3.0, 2.95]) / 2**0.5).mean()
    algo = reliability(Case(model, ot.Normal(2), [1, -1], truth), 40)
    algo.setMonotonicityTolerance(0.05)
    result = run(algo)
    assert holds(result, truth)
    assert covers(result, truth, 0.9999)
    assert result.getUpperBound() < 1.6 * truth


@pytest.mark.slow
def test_the_run_ends_when_calls_can_add_nothing():
    code = formulas(["n"], h="n^2 / 8")
    model = otmrm.GreyBoxFunction(code, [1], formulas(["n", "R", "h"], y="4 + R - h"))
    atoms, distribution = np.arange(7), ot.JointDistribution([ot.Binomial(6, 0.4), ot.Normal()])
    truth = stats.binom.pmf(atoms, 6, 0.4) @ stats.norm.cdf(atoms**2 / 8 - 4)
    result = run(reliability(Case(model, distribution, [-1, 1], truth), 50))
    assert result.getStopReason() == "exhausted"
    assert result.getCallsNumber() <= 7
    assert holds(result, truth)
    assert result.getProbabilityEstimate() == pytest.approx(truth, rel=0.02)


@pytest.mark.slow
def test_a_conservative_formula_narrows_the_bounds():
    code = formulas(["a", "b", "c"], capacity="(a + b + c) / sqrt(3)")
    uppers, truth = [], stats.norm.sf(4.0 / 2**0.5)
    for capacity in ("capacity", "max(capacity, (a + b + c) / sqrt(3) - 0.1)"):
        after = formulas(["a", "b", "c", "S", "capacity"], y=f"4 + {capacity} - S")
        case = Case(
            otmrm.GreyBoxFunction(code, [1, 1, 1], after), ot.Normal(4), [1, 1, 1, -1], truth
        )
        result = run(reliability(case, 25))
        assert holds(result, truth)
        uppers.append(result.getUpperBound())
    assert uppers[1] < 0.5 * uppers[0]


def hidden_mode():
    """The code's second input does nothing until, at 1 in 100, it breaks all. No slope shows it."""
    edge = float(stats.norm.isf(1e-2))
    code = formulas(["a", "b"], h=f"0.8 * a + 20 * (b > {edge!r})")
    model = otmrm.GreyBoxFunction(
        code, [1, 1], formulas(["a", "b", "R", "h"], y=f"{edge!r} + 0.6 * R - h")
    )
    return Case(model, ot.Normal(3), [-1, -1, 1], 1.0 - 0.99**2)


@pytest.mark.replication
def test_the_interval_covers_with_a_flat_mode_hidden_in_the_code():
    case, hits = hidden_mode(), []
    for seed in range(50):
        algo = reliability(case, 20, block=5, seed=seed)
        algo.setDirectionCheck(False)
        result = run(algo)
        assert holds(result, case.probability)
        hits.append(covers(result, case.probability, 0.8))
    assert_covers(hits, 0.8)


@pytest.mark.replication
def test_uniform_draws_give_an_unbiased_estimate():
    case = beam(0.1)
    runs = (run(reliability(case, 12, otmrm.UniformStrategy(), 4, seed)) for seed in range(25))
    assert_unbiased([result.getUnbiasedEstimate() for result in runs], 0.1)


@pytest.mark.parametrize("limits", [(1.5, 5.5), (None, 6.0)])
def test_the_edge_of_a_domain_is_not_taken_for_a_wrong_direction(limits):
    code, after = ot.SymbolicFunction(["R"], ["y"], "y := R"), ["y - S"]
    model = otmrm.GreyBoxFunction(code, [1], ot.SymbolicFunction(["R", "S", "y"], after))
    algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal([3.0, 1.0], [1.0, 0.7]), [1, -1])
    algo.setMonotonicityDomain({"R": limits})
    algo.setMaximumCallsNumber(2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        algo.run()
    assert algo.getResult().getStopReason() == "budget"
