"""The direction check does not repeat the probes that an initial sample holds."""

from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from support import quantile, reliability, run

import otmrm
from benchmarks import many_problems, problems

UNIFORM = otmrm.UniformStrategy()
FEW, MANY = many_problems.loads(4, 0.5, 1.9, 1e-3), many_problems.plane(14, 0.6, 2.5)
both = pytest.mark.parametrize("make", [reliability, quantile])


def grey():
    code = ot.SymbolicFunction(["x0", "x1"], ["x0 + x1"])
    code.setOutputDescription(["y"])
    after = ot.SymbolicFunction(["x0", "x1", "x2", "y"], ["4 + y + x2"])
    model = otmrm.GreyBoxFunction(code, [1, 1], after)
    return problems.Case(model, ot.Normal(3), [1, 1, 1], 0.01)


def probes(result):
    return np.array(result.getInputSample())[np.array(result._found.stages) == "probe"]


def run_from(algo, inputs, function):
    algo.setInitialSample(inputs, function(inputs))
    return run(algo)


def one_at_a_time(dimension, steps):
    return np.vstack([np.zeros(dimension), *(step * np.eye(dimension) for step in steps)])


@both
@pytest.mark.parametrize("digits", [17, 4])
def test_the_calls_of_an_earlier_run_leave_no_probe_to_make(make, digits):
    first = run(make(FEW, 24, UNIFORM))
    inputs = np.array(first.getInputSample()).round(digits)
    second = run_from(make(FEW, 12, UNIFORM, seed=1), inputs, FEW.function)
    assert len(probes(first)) >= 8
    assert not len(probes(second))
    assert not second._found.unmoved


def test_a_budget_of_zero_counts_the_inputs_as_checked():
    inputs = np.array(run(reliability(FEW, 16, UNIFORM)).getInputSample())
    assert "has not moved" not in str(run_from(reliability(FEW, 0), inputs, FEW.function))


@pytest.mark.parametrize(("steps", "left"), [([3.0, -3.0], 1), ([1.0], 4), ([1e-6], 7)])
def test_a_one_at_a_time_design_stands_for_the_probes_that_go_no_further(steps, left):
    """Far probes need long moves, and a finite difference is no probe at all."""
    case = problems.linear(3, 2.0)
    way = -np.sign(case.directions[0]) if len(steps) == 1 else 1.0
    result = run_from(reliability(case, 14, UNIFORM), way * one_at_a_time(3, steps), case.function)
    assert len(probes(result)) == left
    assert not result._found.unmoved


def test_an_input_that_the_design_leaves_alone_is_still_probed_and_blamed():
    case = problems.linear(3, 2.0)
    wrong = replace(case, directions=[*case.directions[:2], -case.directions[2]])
    design = one_at_a_time(3, [3.0, -3.0])
    with pytest.raises(otmrm.MonotonicityError, match="x2"):
        run_from(reliability(wrong, 14, UNIFORM), design[design[:, 2] == 0.0], case.function)


@pytest.mark.slow
@both
def test_with_many_inputs_the_reused_probes_count_toward_their_share(make):
    first = run(make(MANY, 44, UNIFORM, block=4))
    inputs = np.array(first.getInputSample())
    second = run_from(make(MANY, 4, UNIFORM, seed=1), inputs, MANY.function)
    assert not len(probes(second))
    assert second._found.unmoved == first._found.unmoved
    assert len(first._found.unmoved) < 14


def test_a_grey_box_does_not_probe_its_code_again():
    first = run(reliability(grey(), 10, UNIFORM))
    algo = reliability(grey(), 3, UNIFORM, seed=1)
    algo.setInitialSample(first.getInputSample(), first.getOutputSample())
    second = run(algo)
    assert len(probes(first)) == 4
    assert not len(probes(second))
    assert not second._found.unmoved
