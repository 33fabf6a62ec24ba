"""Unions and intersections of threshold events."""

import pickle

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
