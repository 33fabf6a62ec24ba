"""Design values, against closed forms. tests/test_every_kind.py holds the contract of a run."""

import math
import re

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import assert_covers, assert_covers_with_power, configured, ends, run

import otmrm
from otmrm._graphs.curves import convergence

NAMES = ["a", "b", "t"]


def design(formula, low, high, probability, budget=30, directions=(1, 1, -1), law=None, **settings):
    model = ot.SymbolicFunction(NAMES, [formula]) if isinstance(formula, str) else formula
    law, span = law or ot.Normal(3), ot.Interval(low, high)
    algo = otmrm.MonotonicDesignAlgorithm(model, law, list(directions), "t", span, probability)
    return configured(algo, budget, **{"block": 3} | settings)


def assert_holds(result, truth):
    for lower, upper in ends(result.getBounds()), ends(result.getConfidenceInterval(1 - 1e-4)):
        assert lower <= truth <= upper
    assert result.checkBounds(3000).getBinaryQualityMeasure()
    assert result.getStopReason() != "error"


@pytest.mark.parametrize("probability", [0.01, 0.5, 0.9])
@pytest.mark.slow_if(lambda probability: probability > 0.1)
def test_a_capacity_is_found_at_any_probability_on_a_wide_range(probability):
    result = run(design("0.6 * a + 0.8 * b - ln(t)", 1e-3, 1e3, probability))
    truth = math.exp(stats.norm.ppf(probability))
    assert_holds(result, truth)
    assert result.getValueEstimate() == pytest.approx(truth, rel=0.1)
    assert result.getLowerBound() <= result.getAdmissibleValue() < result.getValueEstimate()
    printed = float(str(result).split("t <= ")[1].split()[0])
    assert 0.99 * result.getAdmissibleValue() < printed <= result.getAdmissibleValue()
    calls = np.array(result.getInputSample())[:, 2]
    assert ((calls >= 1e-3) & (calls <= 1e3)).all()


def test_a_least_dimension_is_signed_from_above_and_has_its_design_point():
    result = run(design("0.6 * a + 0.8 * b + t", 0.0, 6.0, stats.norm.cdf(-2.0), 36, (1, 1, 1)))
    assert_holds(result, 2.0)
    assert result.getValueEstimate() < result.getAdmissibleValue() <= 6.0
    assert "t >= " in str(result)
    assert list(result.getDesignPoint()) == pytest.approx([-1.2, -1.6, 2.0], abs=0.1)
    assert result.drawConvergence().getDrawables()


def test_an_infinite_end_of_the_interval_is_drawn_out_of_the_frame():
    bounds = np.array([[1.0, -np.inf, np.inf], [5.0, 1.0, np.inf], [9.0, 2.0, np.inf]])
    graph = convergence("", "t", bounds, bounds, "interval", {"estimate": [np.nan, 3.0, 3.0]})
    band = np.array(graph.getDrawable(0).getData())
    assert band[band[:, 0] == 9.0, 1].max() > graph.getBoundingBox().getUpperBound()[1] > 3.0
    assert "certain bounds" in graph.getLegends()


def test_an_end_beyond_the_range_is_not_finite():
    whole = run(design("5 + a + b - t", -1.0, 0.0, 0.05))
    assert (whole.getAdmissibleValue(), whole.getUpperBound()) == (0.0, math.inf)
    assert not whole.getBounds().getFiniteUpperBound()[0]
    assert "The whole range is admissible" in str(whole)
    none = run(design("a + b - t", 1.0, 2.0, 0.05))
    assert (none.getAdmissibleValue(), none.getUpperBound()) == (-math.inf, 1.0)
    assert "nothing yet" in str(none)
    assert_holds(whole, 2.67)
    assert_holds(none, -2.33)


@pytest.mark.slow
@pytest.mark.parametrize(("probability", "truth"), [(0.2, 1.0), (0.25, 2.0)])
def test_the_value_to_sign_is_itself_admissible_at_an_atom(probability, truth):
    """The event has the probability 0 under 1, and 1/4 from 1 up to, but not at, 2."""
    law = ot.JointDistribution([ot.Binomial(2, 0.5), ot.Dirac(0), ot.Normal()])
    result = run(design("a + b + 1 - t", 0.0, 4.0, probability, 30, law=law, block=1))
    assert truth - 0.5 < result.getAdmissibleValue() < truth <= result.getUpperBound()


def noisy(x):
    return [0.6 * x[0] + 0.8 * x[1] - x[2] + 0.01 * math.sin(1e4 * sum(x))]


def python_model(function):
    model = ot.PythonFunction(3, 1, function)
    model.setInputDescription(NAMES)
    return model


def with_a_tolerance():
    algo = design(python_model(noisy), -4.0, 2.0, 0.05)
    algo.setMonotonicityTolerance(0.02)
    return algo


def with_convexity():
    algo = design("0.6 * a + 0.8 * b - t", -4.0, 2.0, 0.05, 21)
    algo.setConvexityPowers([1, 1, 1])
    return algo


def with_a_domain():
    algo = design("0.6 * a + 0.8 * b - t", -4.0, 2.0, 0.05)
    algo.setMonotonicityDomain({"a": (-3.0, None)})
    return algo


def with_dependence():
    law = ot.Normal([0.0] * 3, [1.0] * 3, ot.CorrelationMatrix(3, [1, 0.5, 0, 0.5, 1, 0, 0, 0, 1]))
    return design("(a + b) / sqrt(3) - t", -4.0, 2.0, 0.05, law=law)


def with_pieces():
    law = ot.JointDistribution([ot.Normal(), ot.Bernoulli(), ot.Normal()])
    return design("(1 - 2 * b)^2 * a - t", -4.0, 2.0, 0.05, directions=(1, 0, -1), law=law)


def pass_or_fail():
    return design("0.6 * a + 0.8 * b > t ? 1 : -1", -4.0, 2.0, 0.05)


def diverging():
    def model(x):
        return [margin if (margin := 0.6 * x[0] + 0.8 * x[1] - x[2]) > 0.0 else math.nan]

    algo = design(python_model(model), -4.0, 2.0, 0.05)
    algo.setFailedEvaluationPolicy("failure")
    return algo


FEATURES = [with_a_tolerance, with_convexity, with_a_domain, with_dependence, with_pieces]


@pytest.mark.slow
@pytest.mark.parametrize("build", [*FEATURES, pass_or_fail, diverging], ids=lambda x: x.__name__)
def test_it_works_with_the_other_features(build):
    result = run(build())
    assert_holds(result, stats.norm.ppf(0.05))
    assert result.getValueEstimate() == pytest.approx(stats.norm.ppf(0.05), abs=0.6)


def test_rounded_inputs_prove_what_was_evaluated():
    algo = design("0.6 * a + 0.8 * b - t", -4.0, 2.0, 0.05)
    while len(points := algo.ask()):
        rounded = np.round(np.array(points), 2)
        algo.tell(rounded, rounded @ [[0.6], [0.8], [-1.0]])
    assert_holds(algo.getResult(), stats.norm.ppf(0.05))
    assert math.isfinite(algo.getResult().getAdmissibleValue())


def test_the_checker_refutes_a_value_that_is_too_bold():
    result = run(design("0.6 * a + 0.8 * b - t", -4.0, 2.0, 0.05))
    result._found.rows[0] = -1.5, result.getUpperBound()
    wrong = [each.statement for each in result.checkBounds(20_000).findings if not each.agrees]
    assert "the design value >= -1.5 for certain" in wrong


def test_the_report_claims_nothing_beyond_the_range(tmp_path):
    algo = design("a + b - t", -6.0, 2.0, 0.05, 0)
    algo.setInitialSample([[-2.5, -2.5, -5.5]], [[0.5]])
    run(algo).writeReport(tmp_path / "report.html")
    assert re.search("if t is from -6 to -5.50?[01]*,", (tmp_path / "report.html").read_text())


def test_the_bounds_are_computed_under_a_law_that_fixes_an_input():
    algo = design("a + b - t", -6.0, 2.0, 0.05, 0)
    algo.setInitialSample([[0.0, -1.7, -1.8], [0.0, -1.6, -1.5]], [[0.1], [-0.1]])
    law = ot.JointDistribution([ot.Dirac(0.0), ot.Normal(), ot.Normal()])
    assert ends(run(algo).computeBounds(law)) == pytest.approx((-1.8, -1.5), abs=1e-3)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="valueRange must be bounded and of positive length"):
        design("a + b - t", 1.0, 1.0, 0.1)
    with pytest.raises(ValueError, match="probability"):
        design("a + b - t", 0.0, 1.0, 1.0)
    with pytest.raises(ValueError, match="a design value needs GuidedStrategy"):
        design("a + b - t", 0.0, 1.0, 0.1, strategy=otmrm.UniformStrategy())
    with pytest.raises(ValueError, match="leaves out its values"):
        design("a + b - t", 0.0, 1.0, 0.1).setMonotonicityDomain({"t": (0.5, None)})


@pytest.mark.replication
def test_the_interval_covers_despite_a_hidden_failure_mode():
    """The second mode is a cliff, of which the values of the safe calls give no warning."""
    hidden, probability = 0.08, 0.3
    truth = stats.norm.isf((1.0 - probability) / (1.0 - hidden))
    # With a third input the certain bounds are loose, so that the bets have something to prove.
    formula = f"b < {stats.norm.ppf(hidden)} ? -5 : (a + c) / sqrt(2) - t"
    model = ot.SymbolicFunction(["a", "b", "c", "t"], [formula])
    question = model, -4.0, 2.0, probability, 36, (1, 1, 1, -1), ot.Normal(4)
    results = [run(design(*question, seed=seed)) for seed in range(30)]
    assert all(each.getBounds().contains([truth]) for each in results)
    for level, check in (0.5, assert_covers), (0.95, assert_covers_with_power):
        check([each.getAdmissibleValue(level) <= truth for each in results], level)
        check([each.getConfidenceUpperBound(level) >= truth for each in results], level)
    assert np.mean([each.getAdmissibleValue(0.5) > each.getLowerBound() for each in results]) > 0.25
