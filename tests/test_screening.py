import pickle

import numpy as np
import openturns as ot
import pytest
from support import Counted, holds, reliability, run

import otmrm
from benchmarks import problems


def screening(case):
    return otmrm.MonotonicityScreening(case.function, case.distribution)


def normal(formula):
    return problems.symbolic(formula, ot.Normal(2), None)


@pytest.mark.parametrize("case", [problems.flood(4), problems.toy(5, 1e-3), problems.cliff()])
def test_directions_are_found_in_the_stated_calls_which_are_then_reused(case):
    model = Counted(case)
    algo = screening(model)
    stated = algo.getMaximumCallsNumber()
    result = pickle.loads(pickle.dumps(run(algo)))
    assert list(result.getDirections()) == case.directions
    assert len(model.points) == result.getCallsNumber() == stated == 6 * len(case.directions) + 3
    assert result.isMonotone()
    assert result.getEvidence(0).getSize() >= 9
    assert result.getCounterExample(0).getSize() == 0
    follower = reliability(case, 0)
    follower.setInitialSample(result.getInputSample(), result.getOutputSample())
    assert holds(run(follower), case.probability)
    assert run(follower).getUpperBound() < 1.0


@pytest.mark.parametrize(
    "formula", ["x0 + x1 - 5 * max(x1 - 3, 0)", "x0 * x1 / 10 + x0"], ids=["tail", "interaction"]
)
def test_a_counter_example_is_given(formula):
    case = normal(formula)
    result = run(screening(case))
    assert list(result.getDirections()) == [1, 0]
    rows = np.array(result.getCounterExample("x1"))
    assert np.array_equal(case.function(rows[:, :2]), rows[:, 2:])
    assert np.sign(rows[1::2] - rows[::2]).tolist() == [[0, 1, 1], [0, 1, -1]]
    assert "NOT MONOTONE" in str(result)


def test_an_input_without_effect_is_pointed_out():
    assert "no effect seen" in str(run(screening(normal("-x0"))))


def test_a_failed_call_loses_no_other_and_alone_is_repeated():
    model = Counted(normal("x0 - x1"), lambda number, _: np.nan if number == 3 else None)
    algo = screening(model)
    with pytest.raises(otmrm.ModelEvaluationError):
        algo.run()
    assert algo.getResult().getInputSample().getSize() == 12
    assert (run(algo).getInputSample().getSize(), len(model.points)) == (13, 14)
