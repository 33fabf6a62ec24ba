"""A grey box whose undecided set is far larger than its probability."""

import pickle

import openturns as ot
import pytest
from grey_boxes import small_volume_samples  # noqa: F401
from scipy import stats
from support import RISK, configured, covers, ends, holds, quantile, reliability, run

import otmrm
from benchmarks.grey_box import formulas
from benchmarks.problems import Case
from benchmarks.rare_problems import products
from otmrm._strategies.code import density

TOO_RARE = "too rare for the sample"


def summary(result):
    return " ".join(str(result).split())


@pytest.fixture
def few_points(monkeypatch):
    """Rounds get a tenth of their points, so that a probability of 1e-5 is rare to them."""
    for name in "_COUNTED_A_CALL", "_STREAMED_A_TURN":
        monkeypatch.setattr(density, name, getattr(density, name) // 10)


@pytest.mark.slow
@pytest.mark.usefixtures("few_points")
def test_thin_rounds_give_a_rare_event_a_narrow_interval():
    """Rounds that were nowhere thin, and drew no further points, would end far beyond 2 p."""
    case = products(1e-5)
    result = run(reliability(case, 80, block=5))
    assert holds(result, case.probability)
    assert covers(result, case.probability, 1 - RISK)
    assert ends(result.getConfidenceInterval())[1] < 2.0 * case.probability
    assert result.checkBounds(10_000).getBinaryQualityMeasure()


def curve(case, budget, block):
    algo = otmrm.MonotonicExceedanceAlgorithm(case.event, case.directions, [0.0, 1.0])
    return configured(algo, budget, block=block)


@pytest.mark.slow
@pytest.mark.usefixtures("few_points")
@pytest.mark.parametrize("make", [reliability, quantile, curve])
def test_the_summary_says_when_a_round_cannot_afford_its_sample(make):
    result = run(make(products(1e-8), 45, block=5))
    assert TOO_RARE in summary(result)
    assert TOO_RARE in summary(pickle.loads(pickle.dumps(result)))


@pytest.mark.slow
def test_a_run_that_needs_no_more_calls_ends_with_close_bounds(monkeypatch):
    """Its few calls would allow a volume sample that has no more than a dozen failed points."""
    monkeypatch.setattr("otmrm._proof.sampled_volume._MOST_A_CALL", 100)
    monkeypatch.setattr("otmrm._loop.loop._IDLE_BLOCKS", 10)
    code, truth = formulas(["s"], h="s"), stats.norm.sf(2.5)
    names = [f"x{index}" for index in range(8)]
    before = formulas(names, s=f"({' + '.join(names)}) / sqrt(8)")
    model = otmrm.GreyBoxFunction(code, [1], formulas([*names, "h"], y="2.5 - h"), before)
    result = run(reliability(Case(model, ot.Normal(8), [-1] * 8, truth), 16, block=4))
    assert holds(result, truth)
    assert result.getUpperBound() < 5.0 * result.getLowerBound()
    assert TOO_RARE not in summary(result)
