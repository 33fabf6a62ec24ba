"""Where a curve spends its calls, on planes whose probabilities are Phi(-height)."""

import re

import numpy as np
import openturns as ot
import pytest
from curve_checks import rows
from scipy import stats
from support import configured, run

import otmrm


def fragility(inputs, heights, budget, block=1):
    """Each input weighs 0.8 times as much as the one before."""
    names, weights = [f"x{index}" for index in range(inputs)], 0.8 ** np.arange(inputs)
    terms = map("{} * {}".format, weights / np.linalg.norm(weights), names)
    margin = ot.SymbolicFunction([*names, "height"], [" + ".join([*terms, "height"])])
    algo = otmrm.MonotonicFragilityAlgorithm(
        margin, ot.Normal(inputs + 1), [1] * (inputs + 1), "height", heights
    )
    return configured(algo, budget, block=block)


def summary(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(("inputs", "confidence"), [(4, 0.95), (3, None)])
@pytest.mark.slow_if(lambda confidence: confidence is None)
def test_the_calls_go_first_to_the_values_that_can_be_signed(inputs, confidence):
    # The curve crosses the target at 2.05. The height 2.15 takes more than the budget to prove.
    algo = fragility(inputs, [1.0, 1.95, 2.15, 3.2, 3.6], 48, block=2)
    algo.setTargetProbability(0.02, confidence)
    result = run(algo)
    assert re.search(r"target met at height = (2.15, )?3.2, 3.6", summary(result))
    # The first calls walk to the limit state and check the directions.
    assert np.mean(np.array(result.getInputSample())[16:, -1] > 2.05) > 0.75


def test_the_summary_says_when_no_value_meets_the_target():
    algo = fragility(2, [1.0, 2.0], 12)
    algo.setTargetProbability(1e-4, 0.95)
    assert "target met not proved at any value" in summary(run(algo))


@pytest.fixture(scope="module")
def many_inputs():
    return run(fragility(14, [2.0, 3.0, 5.0, 5.5], 100, block=4))


@pytest.mark.slow
def test_the_likeliest_value_keeps_its_lower_end_with_many_inputs(many_inputs):
    # The calls aim at 0.4 p. Shared by the widths alone, they leave under p / 1000.
    assert rows(many_inputs.getConfidenceBand())[0, 0] > stats.norm.sf(2.0) / 10.0


@pytest.mark.slow
def test_uninformative_rows_are_flagged_in_the_summary_and_the_report(many_inputs, tmp_path):
    lower, upper = rows(many_inputs.getConfidenceBand()).T
    wide = (upper > 100.0 * lower).tolist()
    table = [line for line in str(many_inputs).splitlines() if re.match(r"    \d", line)]
    assert [line.endswith("uninformative") for line in table] == wide
    assert (wide[0], wide[-1]) == (False, True)
    many_inputs.writeReport(tmp_path / "report.html")
    for text in summary(many_inputs), (tmp_path / "report.html").read_text():
        assert re.search(r"The band is uninformative from \d to 5.5.*Resume with more calls", text)


def test_a_row_is_flagged_after_few_calls():
    assert "uninformative" in summary(run(fragility(3, [1.0, 5.0], 12, block=4)))
