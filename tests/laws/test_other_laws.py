"""Bounds under another law than that of the run, or than its journal took it for."""

import shutil

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import DATA, bounds, digest, ends, holds, quantile, reliability, run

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


COUNTS = np.arange(21)
ONCE_WRONG = {
    "scaled": (
        ot.Binomial(20, 0.3) * 1.1 + 300.0,
        stats.binom.pmf(COUNTS, 20, 0.3) @ stats.norm.sf(14 - 1.1 * COUNTS),
    ),
    "mixed": (
        ot.Mixture([ot.Dirac(306.0), ot.Uniform(300.0, 315.0)], [0.9, 0.1]),
        0.9 * stats.norm.sf(8) + 0.1 * stats.norm.sf(14 - np.arange(0.005, 15, 0.01)).mean(),
    ),
}


@pytest.mark.parametrize("name", ONCE_WRONG)
def test_a_journal_of_format_1_in_wrong_coordinates_keeps_its_calls_and_loses_its_draws(
    name, tmp_path
):
    def journaled(law, budget):
        case = problems.symbolic(
            "314 - x0 - x1", ot.JointDistribution([law, ot.Normal()]), None, [-1, -1]
        )
        algo = reliability(case, budget, otmrm.UniformStrategy())
        algo.setJournalFile(path)
        return algo

    law, truth = ONCE_WRONG[name]
    path = shutil.copy(DATA / f"{name}-law-v1.jsonl", tmp_path)
    with pytest.raises(otmrm.JournalError, match="other input laws"):
        journaled(ot.Binomial(20, 0.4) * 1.1 + 300.0, 16).run()
    old = journaled(law, 16).getResult()
    assert (old.getCallsNumber(), "No random draw" in str(old)) == (16, True)
    continued = run(journaled(law, 30))
    assert holds(old, truth)
    assert holds(continued, truth)
    assert digest(journaled(law, 30).getResult()) == digest(continued)
    assert "No random draw" not in str(continued)
