"""Unions and intersections of threshold events."""

import pathlib
import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import configured, digest, holds, run

import otmrm

CALLS = []
P, Q = stats.norm.cdf(-2.0), stats.norm.cdf(-1.5)


def shared(x):
    CALLS.append(tuple(x))
    return [x[0], -x[1]]


def below(vector, threshold):
    return ot.ThresholdEvent(vector, ot.Less(), threshold)


def above(vector, threshold):
    return ot.ThresholdEvent(vector, ot.Greater(), threshold)


def solve(event):
    return run(configured(otmrm.MonotonicReliabilityAlgorithm(event, [1, 1]), 50))


@pytest.mark.slow_if(lambda truth: truth in (P + Q - P * Q, P * Q))
@pytest.mark.parametrize(
    ("combine", "truth"),
    [
        (lambda a, b, c: ot.UnionEvent([a, b]), P + Q - P * Q),
        (lambda a, b, c: ot.IntersectionEvent([a, b]), P * Q),
        (lambda a, b, c: ot.UnionEvent([a, ot.IntersectionEvent([b, c])]), P + (0.5 - P) * Q),
    ],
    ids=["union", "intersection", "nested"],
)
def test_a_shared_model_is_called_once_for_each_point(combine, truth):
    model, inputs = ot.PythonFunction(2, 2, shared), ot.RandomVector(ot.Normal(2))
    first, second = map(ot.CompositeRandomVector(model, inputs).getMarginal, (0, 1))
    double = ot.ComposedFunction(ot.SymbolicFunction(["a", "b"], ["2 * a"]), model)
    doubled = ot.CompositeRandomVector(double, inputs)
    CALLS.clear()
    result = solve(combine(below(first, -2.0), above(second, 1.5), below(doubled, 0.0)))
    assert len(CALLS) == len(set(CALLS)) == result.getCallsNumber()
    assert holds(result, truth)
    assert result.getUpperBound() < 1.5 * result.getLowerBound()
    assert digest(pickle.loads(pickle.dumps(result))) == digest(result)
    with pytest.raises(ValueError, match="no single threshold"):
        result.computeBounds(threshold=1.0)


def test_models_that_differ_only_inside_are_not_taken_for_one():
    inputs = ot.RandomVector(ot.Normal(2))
    first, second = (
        ot.CompositeRandomVector(ot.PythonFunction(2, 1, lambda x, i=i: [x[i]]), inputs)
        for i in (0, 1)
    )
    result = solve(ot.UnionEvent([below(first, -2.0), below(second, -1.5)]))
    assert holds(result, P + Q - P * Q)
    assert result.getOutputSample().getDimension() == 2


def union(functions, threshold=-2.0):
    inputs = ot.RandomVector(ot.Normal(2))
    return ot.UnionEvent([below(ot.CompositeRandomVector(f, inputs), threshold) for f in functions])


def assert_true_outputs(functions, event=None):
    result = run(
        configured(otmrm.MonotonicReliabilityAlgorithm(event or union(functions), [1, 1]), 3)
    )
    points = result.getInputSample()
    assert np.array_equal(result.getOutputSample(), np.hstack([f(points) for f in functions]))


def test_limit_states_built_from_the_same_pieces_are_told_apart():
    r, s = (ot.SymbolicFunction(["r", "s"], [f"exp({name})"]) for name in "rs")
    assert_true_outputs([ot.Function(r * s) * last for last in (r, s)])
    assert_true_outputs([ot.Function(r + s) + last for last in (r, s)])
    assert_true_outputs([ot.LinearCombinationFunction([r, s], [1.0, c]) for c in (1, 1 + 1e-15)])
    slopes = (ot.Matrix([[1.0, c]]) for c in (1.0, 1.0 + 1e-15))
    assert_true_outputs([ot.LinearFunction([0.0, 0.0], [0.0], slope) for slope in slopes])


class Forgetful(ot.OpenTURNSPythonFunction):
    column = 0

    def __init__(self, column):
        super().__init__(2, 1)
        self.column = column

    def _exec(self, x):
        return [x[self.column]]

    def __getstate__(self):
        return {name: value for name, value in vars(self).items() if name != "column"}


def test_a_pickle_that_leaves_out_a_parameter_merges_nothing():
    functions = [ot.Function(Forgetful(column)) for column in (0, 1)]
    with pytest.warns(RuntimeWarning, match="Each is called"):
        assert_true_outputs(functions)
    one = ot.SymbolicFunction(["a", "b"], ["1"])
    with pytest.warns(RuntimeWarning, match="Each is called"):
        assert_true_outputs([function * one for function in functions])


class Solver(ot.OpenTURNSPythonFunction):
    def __init__(self, dimension=2):
        super().__init__(dimension, 2)
        self.mesh, self.folder = np.arange(3.0), pathlib.Path("runs")
        self.post = ot.SymbolicFunction(["a", "b"], ["a", "b"])
        self.me = self

    def _exec(self, x):
        CALLS.append(tuple(x))
        return self.post([x[0], x[len(x) - 1]])


@pytest.mark.parametrize(
    "make",
    [
        lambda: ot.Function(Solver()),
        lambda: ot.PythonFunction(2, 2, Solver()._exec),
        lambda: ot.PythonFunction(2, 2, func_sample=lambda xs: [Solver()._exec(x) for x in xs]),
        lambda: ot.MemoizeFunction(ot.Function(Solver())),
        lambda: ot.ParametricFunction(ot.Function(Solver(3)), [1], [7.0]),
    ],
    ids=["object", "method", "closure", "cached", "parametric"],
)
def test_the_copies_that_openturns_makes_of_a_model_share_a_call(make):
    model = make()
    functions = [model.getMarginal(0), model.getMarginal(1)]
    event = union(functions)
    CALLS.clear()
    calls = run(configured(otmrm.MonotonicReliabilityAlgorithm(event, [1, 1]), 4)).getCallsNumber()
    assert len(CALLS) == calls == 4
    assert_true_outputs(functions, event)
