"""A method that makes sense for several algorithms or results is on all of them."""

import inspect
import math
import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otmrm

CLASSES = [item for name in otmrm.__all__ if inspect.isclass(item := getattr(otmrm, name))]
# The output is normal, with mean 0 and deviation 3. At any level, its design point is a multiple
# of the slopes. The last input is the parameter of the fragility.
SLOPES = np.array([2.0, 1.0, -2.0])
MODEL = ot.SymbolicFunction(["a", "b", "c"], ["2 * a + b - 2 * c"])
SHIFTED = ot.SymbolicFunction(["a", "b", "c", "s"], ["2 * a + b - 2 * c + s"])
LAW, DIRECTIONS = ot.Normal(3), [1, 1, -1]
slow_if_grey = pytest.mark.slow_if.with_args(
    lambda model: model is not MODEL and model is not SHIFTED
)


def grey(after, law):
    names = list(law.getDescription())
    code = ot.SymbolicFunction(["u", "v"], ["2 * u + v"])
    before = ot.SymbolicFunction(names, names[:2])
    before.setOutputDescription(["u", "v"])
    return otmrm.GreyBoxFunction(code, [1, 1], ot.SymbolicFunction([*names, "y0"], [after]), before)


def finished(algo, calls=60):
    ot.RandomGenerator.SetSeed(0)
    algo.setMaximumCallsNumber(calls)
    algo.run()
    return algo.getResult()


def exceeding(model, law, threshold):
    output = ot.CompositeRandomVector(model, ot.RandomVector(law))
    return ot.ThresholdEvent(output, ot.Greater(), threshold)


def own_methods(item):
    members = inspect.getmembers(item, inspect.isfunction)
    return {name for name, each in members if each.__module__.startswith("otmrm")}


@pytest.mark.parametrize("item", CLASSES, ids=lambda item: item.__name__)
def test_every_setting_can_be_read_back(item):
    setters = {name[3:] for name in own_methods(item) if name.startswith("set")}
    unreadable = {name for name in setters if not hasattr(item, "get" + name)}
    assert unreadable <= {"StopCallback", "ProgressCallback", "InitialSample", "KeepSample"}


@pytest.mark.parametrize("item", CLASSES, ids=lambda item: item.__name__)
def test_constructors_show_their_arguments(item):
    if not issubclass(item, Exception):
        kinds = {each.kind for each in inspect.signature(item).parameters.values()}
        assert not kinds & {inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD}


def test_strategies_show_no_hook():
    for item in (each for each in CLASSES if each.__name__.endswith("Strategy")):
        shown = {name for name in own_methods(item) if not name.startswith("_")}
        assert all(name.startswith(("get", "set")) for name in shown), item


def test_the_results_share_their_methods():
    probability = {name for name in own_methods(otmrm.MonotonicReliabilityResult) if name[0] != "_"}
    # OpenTURNS' own result has these, or they rest on terms, which speak of one probability.
    single = {"getConfidenceLength", "getProbabilityDistribution", "computeProbabilityEstimate"}
    single |= {name for name in probability if "Unbiased" in name or "Likelihood" in name}
    single |= {"setEvent", "setProbabilityEstimate", "setVarianceEstimate"}
    on_a_curve = probability - single - {"drawBoundsAgainstThreshold"}
    assert on_a_curve <= own_methods(otmrm.MonotonicCurveResult)
    on_a_quantile = {n for n in probability - single if "Index" not in n and "tyEstimate" not in n}
    assert on_a_quantile <= own_methods(otmrm.MonotonicQuantileResult)


def assert_reports(result, distance, *value):
    """The event is that the output lies so many deviations from 0, or further."""
    direction = math.copysign(1.0, distance) * SLOPES / 3.0
    mean = stats.norm.pdf(distance) / stats.norm.sf(abs(distance))
    point, factors = result.getDesignPoint(*value), result.getImportanceFactors(*value)
    assert list(point)[:3] == pytest.approx(abs(distance) * direction, abs=0.05)
    assert list(factors)[:3] == pytest.approx(direction**2, abs=0.03)
    centre = result.getMeanPointInEventDomain(*value)
    assert list(centre)[:3] == pytest.approx(mean * direction, abs=0.1)
    assert result.drawImportanceFactors(*value).getDrawables()
    return point, factors


@pytest.mark.parametrize("model", [MODEL, grey("y0 - 2 * X2", LAW)], ids=["plain", "grey"])
@pytest.mark.parametrize("level", [pytest.param(0.001, marks=pytest.mark.slow), 0.999])
@slow_if_grey
def test_a_quantile_has_the_design_point_of_its_tail(model, level):
    result = finished(otmrm.MonotonicQuantileAlgorithm(model, LAW, DIRECTIONS, level))
    assert_reports(pickle.loads(pickle.dumps(result)), stats.norm.ppf(level))


@pytest.mark.parametrize("model", [MODEL, grey("y0 - 2 * X2", LAW)], ids=["plain", "grey"])
@pytest.mark.slow
def test_an_exceedance_curve_reports_at_each_threshold(model):
    event, thresholds = exceeding(model, LAW, 0.0), np.array([6.0, 7.5, 9.0])
    result = finished(otmrm.MonotonicExceedanceAlgorithm(event, DIRECTIONS, thresholds))
    for threshold in thresholds:
        assert_reports(result, threshold / 3.0, threshold)
    assert result.getReliabilityIndexBounds().contains(thresholds / 3.0)
    assert list(result.getReliabilityIndex()) == pytest.approx(thresholds / 3.0, abs=0.02)
    with pytest.raises(ValueError, match="must be one of"):
        result.getDesignPoint(7.0)


@pytest.mark.parametrize(
    "model", [SHIFTED, grey("y0 - 2 * X2 + X3", ot.Normal(4))], ids=["plain", "grey"]
)
@slow_if_grey
def test_a_fragility_reports_at_each_value_of_its_parameter(model):
    event, values = exceeding(model, ot.Normal(4), 9.0), np.array([0.0, 1.5, 3.0])
    result = finished(otmrm.MonotonicFragilityAlgorithm(event, [*DIRECTIONS, 1], "X3", values))
    for value in values:
        point, factors = assert_reports(result, (9.0 - value) / 3.0, value)
        assert (point[3], factors[3]) == (value, 0.0)
    assert result.getReliabilityIndexBounds().contains((9.0 - values) / 3.0)


def test_a_curve_gives_the_bounds_that_presume_no_failure():
    def model(x):
        return [math.nan if x[0] + x[1] > 5.0 else x[0] + x[1]]

    event = exceeding(ot.PythonFunction(2, 1, model), ot.Normal(2), 0.0)
    algo = otmrm.MonotonicExceedanceAlgorithm(event, [1, 1], [3.0, 5.0])
    algo.setFailedEvaluationPolicy("failure")
    result = finished(algo, 40)
    assert result.getLowerBound()[1] > 0.0
    lines = str(result).splitlines()
    header = next(n for n, line in enumerate(lines) if "bounds from values alone" in line)
    assert lines[header + 2].split("[")[-1].startswith("0, ")


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        (ot.Exponential(3.0), 0.75),
        (ot.Uniform(0.0, 2.0), 0.5 - 0.5 * math.exp(-2.0)),
        (ot.Poisson(1.0), math.exp(1.0 / math.e - 1.0)),
    ],
)
def test_an_expectation_is_bounded_under_another_law(law, survival):
    response = ot.SymbolicFunction(["dose"], ["3 - 2 * exp(-dose)"])
    algo = otmrm.MonotonicExpectationAlgorithm(response, ot.Exponential(), [1], ot.Interval(1, 3))
    result = finished(algo)
    assert result.computeBounds() == result.getBounds()
    bounds = result.computeBounds(law)
    assert bounds.contains([3.0 - 2.0 * survival])
    assert bounds.getVolume() < 0.15
