"""Bounds under another law than that of the run."""

import openturns as ot
import pytest
from support import bounds, ends, quantile, reliability, run

import otmrm
from benchmarks import problems


def named(means, deviations, names):
    law = ot.Normal(means, deviations)
    law.setDescription(names)
    return law


def test_the_inputs_of_the_law_are_matched_by_name():
    function = ot.SymbolicFunction(["R", "S"], ["R - S"])
    case = problems.Case(function, named([5.0, 2.0], [0.6, 0.8], ["R", "S"]), [1, -1], None)
    result = run(reliability(case, 30, otmrm.UniformStrategy()))
    swapped = named([2.0, 5.0], [0.8, 0.6], ["S", "R"])
    assert ends(result.computeBounds(swapped)) == pytest.approx(bounds(result), rel=1e-9)
    with pytest.raises(ValueError, match="same names"):
        result.computeBounds(named([2.0, 5.0], [0.8, 0.6], ["S", "strength"]))


def test_a_quantile_takes_the_tie_rule_of_the_new_law():
    algo = quantile(problems.symbolic("x0", ot.Uniform(0.0, 1.0), 0.9999), 0)
    algo.setInitialSample([0.0, 1.0], [0.0, 1.0])
    assert ends(run(algo).computeBounds(ot.Bernoulli(1e-4))) == (0.0, 0.0)
