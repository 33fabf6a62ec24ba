"""A condition that is set on an algorithm which has already been used."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from support import configured, run

import otmrm

INPUTS = ot.RandomVector(ot.Normal([3.0, 1.0], [1.0, 0.7]))
CODE = ot.SymbolicFunction(["R"], ["y"], "y := R")


def event(formula, operator, code=CODE):
    model = otmrm.GreyBoxFunction(code, [1], ot.SymbolicFunction(["R", "S", "y"], [formula]))
    return ot.ThresholdEvent(ot.CompositeRandomVector(model, INPUTS), operator, 0.0)


def algorithm(budget, code=CODE, **settings):
    algo = otmrm.MonotonicReliabilityAlgorithm(event("y - S", ot.Less(), code), [1, -1])
    return configured(algo, budget, **settings)


def held(algo):
    algo.setMaximumCallsNumber(0)
    algo.resume()
    return set(np.ravel(algo.getResult().getInputSample()))


def test_a_pickle_takes_a_condition_and_a_further_table_keeps_the_calls():
    algo = algorithm(3)
    paid = set(np.ravel(run(algo).getInputSample()))
    algo = pickle.loads(pickle.dumps(algo))
    algo.setCondition(event("y - 2", ot.Greater()))
    algo.setInitialSample([[4.0]], [[4.0]])
    assert held(pickle.loads(pickle.dumps(algo))) == paid | {4.0}


def test_a_retracted_row_does_not_come_back():
    algo = algorithm(0)
    algo.setInitialSample([[1.0], [2.1], [5.0]], [[1.0], [4.9], [5.0]])
    algo.run()
    algo.retract([[2.1]])
    algo.setCondition(event("y - 2", ot.Greater()))
    assert held(algo) == {1.0, 5.0}


def test_calls_that_are_under_way_are_waited_for_and_kept():
    begun, release, paid = threading.Event(), threading.Event(), set()

    def slow(point):
        begun.set()
        release.wait(60.0)
        paid.add(point[0])
        return [point[0]]

    code = ot.PythonFunction(1, 1, slow)
    code.setDescription(["R", "y"])
    algo, survival = algorithm(4, code), event("y - 2", ot.Greater(), code)
    with ThreadPoolExecutor(1) as executor:
        algo.setExecutor(executor)
        algo.setStopCallback(begun.is_set)
        try:
            algo.run()
            with pytest.raises(RuntimeError, match="calls are under way"):
                algo.setCondition(survival)
        finally:
            release.set()
    algo.setExecutor(None)
    algo.setCondition(survival)
    assert held(algo) == paid != set()
