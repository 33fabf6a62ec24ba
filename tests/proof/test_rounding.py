"""Calls whose inputs come back rounded prove only what they prove where they were made."""

import numpy as np
import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from scipy import stats
from support import RISK, configured, joint

import otmrm
from benchmarks.grey_box import formulas
from otmrm._proof.blocks import Block, Entry

pytestmark = pytest.mark.filterwarnings("ignore:The values of the parameter")


def by_hand(algo, model, rounded):
    while len(asked := algo.ask()):
        inputs = rounded(np.array(asked))
        algo.tell(inputs, model(inputs))
    return algo.getResult()


def counts_and_a_level(budget):
    """The level 2/3 fails with two counts, and 0.667 or 0.6666 does not."""
    model = ot.SymbolicFunction(["a", "b", "level"], ["2.66665 - a - b - level"])
    law = joint([ot.Binomial(2, 0.2), ot.Binomial(3, 0.2), ot.Uniform()])
    algo = otmrm.MonotonicFragilityAlgorithm(model, law, [-1, -1, -1], "level", [1 / 3, 2 / 3])
    return configured(algo, budget), model, stats.binom.sf([2, 1], 5, 0.2)


@pytest.mark.slow
def test_the_value_of_a_rounded_call_is_not_reused_at_the_point_asked():
    algo, model, truth = counts_and_a_level(40)
    result = by_hand(algo, model, lambda inputs: np.floor(inputs * 1e4) / 1e4)
    assert result.getBounds().contains(truth)
    assert result.getConfidenceBand(1 - RISK).contains(truth)


def test_an_older_journal_that_reused_such_a_value_gives_true_bounds():
    algo, model, truth = counts_and_a_level(1)
    algo.ask()
    proof, asked, told = algo._loop.proof, (1.0, 1.0, 2 / 3), (1.0, 1.0, 0.6666)
    value = model(told)[0]
    for entry, moved in (Entry(asked), {asked: told}), (Entry(asked, value=value), {}):
        proof.open(block := Block("search", (entry,)))
        proof.tell(block, {asked: value}, moved, shown=True)
    assert (proof.rows[:, 1] >= truth).all()


@pytest.mark.slow_if(lambda grey: grey)
@pytest.mark.parametrize("grey", [False, True])
def test_a_rounded_parameter_labels_no_point_of_the_audit(grey):
    # Beside the last age the first two are all but equal, and the model tells them well apart.
    names, ages = ["a", "b", "age"], np.array([0.0, 0.003, 50.0])
    model = formulas(names, y="1.5 + 0.6 * a + 0.8 * b - 3 * age^0.1")
    whole = model
    if grey:
        whole = otmrm.GreyBoxFunction(model, [1, 1, -1], formulas([*names, "y"], z="y"))
    algo = otmrm.MonotonicFragilityAlgorithm(whole, ot.Normal(3), [1, 1, -1], "age", ages)

    def rounded(inputs):
        return np.column_stack([inputs[:, :2], inputs[:, 2].round(2)])

    result = by_hand(configured(algo, 60, block=5), model, rounded)
    audit, curve = result._found.audit, algo._loop.proof
    least, most = audit.ranges
    values = np.ravel(model(curve.formulas.space.physical(audit.points)))
    assert len(values)
    assert ((least <= values + 1e-9) & (values - 1e-9 <= most)).all()
    assert result.getConfidenceBand(1 - RISK).contains(stats.norm.cdf(3 * ages**0.1 - 1.5))
