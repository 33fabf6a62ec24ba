"""Models that were evaluated, copied, pickled or changed before the run."""

import numpy as np
import openturns as ot
import pytest
from grey_boxes import beam, small_surveys  # noqa: F401
from support import digest, holds, reliability, run

from otmrm._base.symbolic import parsed_afresh
from otmrm._base.versions import make_form


def evaluate_at_the_mean(case):
    case.function(case.distribution.getMean())


def run_form(case):
    output = ot.CompositeRandomVector(case.function, ot.RandomVector(case.distribution))
    event = ot.ThresholdEvent(output, ot.Less(), 0.0)
    make_form(ot.AbdoRackwitz(), event, case.distribution.getMean()).run()


@pytest.mark.parametrize("use", [evaluate_at_the_mean, run_form])
def test_a_grey_box_that_was_used_before_gives_the_same_run(use):
    used = beam()
    use(used)
    result = run(reliability(used, 6))
    assert holds(result, used.probability)
    assert digest(result) == digest(run(reliability(beam(), 6)))


@pytest.mark.parametrize(
    "text",
    [
        (["a / b"],),
        (["a / b", "a + b"],),
        (["var y0 := a / b; 2 * y0"],),
        (["s"], "s := a / b"),
        (["s"], "if (a > b) s := a; else s := b;"),
        (["s", "t"], "var r := a / b; s := r; t := 2 * r"),
    ],
)
def test_a_formula_that_is_parsed_afresh_keeps_its_values_and_names(text):
    function = ot.SymbolicFunction(["a", "b"], *text)
    function.setInputDescription(["u", "v"])
    function([1.0, 2.0])
    fresh = parsed_afresh(function.getEvaluation()).getEvaluation()
    fresh.setCheckOutput(False)
    assert list(fresh.getDescription()) == list(function.getDescription())
    np.testing.assert_array_equal(fresh([5.0, 2.0]), function([5.0, 2.0]))
