"""The one-sided bound on a quantile at the budgets of Wilks' rule, and what the summary advises."""

import math

import numpy as np
import pytest
from support import RISK, Counted, covers, quantile, run

import otmrm
from benchmarks import many, many_problems, problems
from otmrm._measure.measure import Measure
from otmrm._proof.envelope import Envelope

UNIFORM = otmrm.UniformStrategy()
# Its quantile at the level 0.05 is 0.
PLANE = many_problems.plane(16, 0.6, 1.6448536)


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("upper", [True, False])
@pytest.mark.parametrize("is_enough", [True, False])
def test_a_call_whose_cut_is_skipped_bounds_the_quantile_only_if_its_orthant_does(upper, is_enough):
    level, excess = 0.05, 1e-6 if is_enough else -1e-6
    side = ((level if upper else 1.0 - level) + excess) ** (1 / 40)
    envelope = Envelope(Measure(40), 2, upper)
    envelope.add(np.full(40, side if upper else 1.0 - side), 7.0, level)
    assert not envelope.boxes.exact
    unbounded = math.inf if upper else -math.inf
    assert envelope.quantile(level, strict=False) == (7.0 if is_enough else unbounded)


def test_the_walk_bounds_the_quantile_of_a_large_dependent_block():
    with pytest.warns(RuntimeWarning, match="too small"):
        result = run(quantile(many.conductivity(), 2, level=0.05))
    assert -math.inf < result.getLowerBound() < -1.99 < result.getUpperBound() < math.inf


@pytest.mark.parametrize(
    ("calls", "verdict"), [(30, "would not give one yet either"), (59, "would have done better")]
)
def test_infinite_bounds_are_not_to_be_signed(calls, verdict):
    """The model gives no value at the call of the walk that would bound the quantile."""
    case = Counted(PLANE, lambda _, x: np.nan if x.max() < -2.0 else None)
    algo = quantile(case, calls, UNIFORM, level=0.05, block=calls)
    algo.setFailedEvaluationPolicy("skip")
    text = words(run(algo))
    assert "nothing yet" in text
    assert "there is nothing to sign" in text
    assert "sign those" not in text
    assert f"Wilks' rule {verdict}: it gives a 95% bound from 59 random calls" in text


def test_wilks_rule_is_not_advised_where_few_inputs_beat_it():
    assert "Wilks" not in words(run(quantile(problems.linear(2, 2.0), 60, UNIFORM, level=0.05)))


@pytest.mark.slow
@pytest.mark.parametrize("block", [1, 4])
def test_weak_inputs_give_a_confidence_bound_from_sixty_calls(block):
    result = run(quantile(PLANE, 60, level=0.05, block=block))
    assert covers(result, 0.0, 1 - RISK)
    assert result.getConfidenceLowerBound() > result.getLowerBound()
    assert "sign those" not in words(result)


@pytest.mark.slow
def test_with_equal_inputs_the_summary_points_to_wilks_rule():
    result = run(quantile(problems.linear(60, 2.0), 64, level=0.95, block=16))
    assert "Wilks' rule on 64 random calls may well give a better 95% bound" in words(result)
