import numpy as np
import openturns as ot
import pytest

import otmrm
from otmrm import MonotonicQuantileAlgorithm as Quantile
from otmrm import MonotonicReliabilityAlgorithm as Reliability

LAW = ot.Normal(2)
G = ot.SymbolicFunction(["a", "b"], ["a + b"])
OUTPUT = ot.CompositeRandomVector(G, ot.RandomVector(LAW))
MAKERS = pytest.mark.parametrize(
    "make", [Reliability, lambda *arguments: Quantile(*arguments, 0.01)], ids=["p", "q"]
)


@MAKERS
@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ((G, LAW, [1]), ValueError, "directions has 1 values, but there are 2"),
        ((G, LAW, [1, 0]), ValueError, "direction of input 'b' is 0"),
        ((G, LAW, [1, np.nan]), ValueError, "direction of input 'b'"),
        ((G, LAW, ["+", "-"]), ValueError, "direction of input 'a'"),
        ((G, LAW, [True, True]), ValueError, "direction of input 'a'"),
        ((G, LAW, None), TypeError, "directions must be a list"),
        ((G, LAW, {"a": 1, "c": 1}), ValueError, "inputs are named"),
        ((G, ot.Normal(3), [1, 1]), ValueError, "dimension 3, but the function has 2"),
        ((G, "normal", [1, 1]), TypeError, "must be an ot.Distribution"),
        ((sum, LAW, [1, 1]), TypeError, "ot.PythonFunction"),
        ((ot.SymbolicFunction(["a", "b"], ["a", "b"]), LAW, [1, 1]), ValueError, "2 outputs"),
        ((G, ot.Dirac([1.0, 2.0]), [1, 1]), ValueError, "constant"),
        ((G, ot.MinCopula(2), [1, 1]), ValueError, "dependence between inputs 'a', 'b'"),
        ((G,), TypeError, "give"),
    ],
)
def test_a_bad_problem_is_refused_before_any_call(make, arguments, error, cause):
    calls = G.getCallsNumber()
    with pytest.raises(error, match=cause):
        make(*arguments)
    assert G.getCallsNumber() == calls


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (ot.ThresholdEvent(OUTPUT, ot.Equal(), 0.0), "ot.Equal"),
        (ot.ThresholdEvent(OUTPUT, ot.Interval(-1.5, 1.0)), "two-sided"),
        (ot.DomainEvent(OUTPUT, ot.Interval(0.0, 1.0)), "DomainEvent"),
        (OUTPUT, "give an ot.ThresholdEvent"),
    ],
)
def test_an_event_that_is_not_monotone_is_refused(event, cause):
    with pytest.raises(ValueError, match=cause):
        Reliability(event, [1, 1])


@pytest.mark.parametrize("level", [0.0, 1.0, -0.1, 1.5, np.nan])
def test_a_level_outside_the_unit_interval_is_refused(level):
    with pytest.raises(ValueError, match="level"):
        Quantile(OUTPUT, [1, 1], level)


def test_names_in_conflicting_orders_are_not_guessed():
    law = ot.Normal(2)
    law.setDescription(["b", "a"])
    with pytest.raises(ValueError, match="different orders"):
        Reliability(G, law, {"a": 1, "b": -1})


@MAKERS
@pytest.mark.parametrize(
    ("method", "values", "cause"),
    [
        ("setBlockSize", (0,), "blockSize"),
        ("setMaximumOuterSampling", (-1,), "maximumOuterSampling"),
        ("setMaximumOuterSampling", (2.5,), "whole number"),
        ("setMaximumBoundsWidth", (-1.0,), "width"),
        ("setMonotonicityTolerance", (np.nan,), "tolerance"),
        ("setFailedEvaluationPolicy", ("ignore",), "'stop' or 'skip'"),
        ("setStrategy", (otmrm.UniformStrategy,), "strategy"),
        ("setExecutor", (4,), "Executor"),
        ("setStopCallback", (True,), "callable"),
        ("setDirectionCheck", ("no",), "True or False"),
        ("setInitialSample", ([[0, 0]], [[1], [2]]), "1 rows, but Y has 2"),
        ("setInitialSample", ([[0, 0, 0]], [[1]]), "dimension 2"),
        ("setInitialSample", ([[0, 0], [1, 1]], [0, np.nan]), r"rows \[1\]"),
        ("setInitialSample", ([[0, 0]] * 23, [np.nan] * 23), r"18, 19\] and 3 more \(from 0\)"),
        ("tell", ([[1.0]],), "call ask"),
    ],
)
def test_a_bad_setting_is_refused(make, method, values, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        getattr(make(G, LAW, [1, 1]), method)(*values)


def test_arguments_may_be_named_and_arrays():
    algo = Quantile(function=G, distribution=LAW, directions=np.array([1, 1]), level=0.1)
    assert (list(algo.getDirections()), algo.getLevel()) == ([1, 1], 0.1)
    with pytest.raises(TypeError, match="unknown argument 'signs'"):
        Reliability(G, LAW, signs=[1, 1])
    with pytest.raises(RuntimeError, match="call run"):
        algo.getResult()


@pytest.mark.parametrize(
    ("names", "noted"), [("ba", True), ("ca", True), ("ab", False), ("cd", False)]
)
def test_the_summary_says_when_the_distribution_names_the_inputs_in_another_order(names, noted):
    law = ot.Normal([0.0, 1.0], [1.0, 1.0])
    law.setDescription(list(names))
    model = ot.SymbolicFunction(["a", "b"], ["a + 2 * b"])
    algo = otmrm.MonotonicReliabilityAlgorithm(model, law, [1, 1])
    algo.setMaximumCallsNumber(8)
    algo.run()
    assert algo.getResult().getBounds().contains([ot.Normal().computeCDF(-2.0 / 5**0.5)])
    assert ("paired by position" in " ".join(str(algo.getResult()).split())) == noted
