"""Under "skip", a run learns where calls give no value."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import Counted, covers, estimate, holds, quantile, reliability, run

import otmrm
from benchmarks import problems
from otmrm._strategies.blind_region import BlindRegion

REGIONS = {
    "half": lambda x: x[:, 0] - x[:, 2] > 1.0,
    "both ends": lambda x: np.abs(x[:, 1]) > 1.3,
    "hole": lambda x: np.linalg.norm(x - 0.3, axis=1) < 1.2,
}


@pytest.mark.parametrize("name", REGIONS)
def test_a_region_is_learned_and_left(name):
    seen, fresh = np.random.default_rng(0).normal(size=(2, 200, 3))
    blind = REGIONS[name](seen)
    region, truth = BlindRegion.learn(seen[~blind], seen[blind]), REGIONS[name](fresh)
    # The region is held with a margin, which counts here as an error.
    assert (region.holds(fresh) != truth).mean() < 0.6 * truth.mean()
    exits, found = region.exits(fresh[truth], np.full((truth.sum(), 3), -1.0))
    assert (exits <= fresh[truth]).all()
    assert found.mean() > 0.2
    assert REGIONS[name](exits[found]).mean() < 0.2


def test_bad_luck_is_no_region():
    samples = np.random.default_rng(0).normal(size=(40, 100, 3))
    # Odds of 20 to 1 are reached by chance at most one time in 20.
    assert sum(BlindRegion.learn(each[15:], each[:15]) is not None for each in samples) <= 5


def misled(make, calls, strategy=None, seed=0):
    """No value beyond x0 = 2, where it fails, although its values say nothing of that."""
    case = problems.symbolic("3 - 0.3 * x0 - x1", ot.Normal(2), None, [-1, -1])
    model = Counted(case, lambda _, x: np.nan if x[0] > 2.0 else None)
    level = {"level": 0.01} if make is quantile else {}
    algo = make(model, calls, strategy, block=4, seed=seed, **level)
    algo.setFailedEvaluationPolicy("skip")
    return run(algo)


def misled_probability():
    x = np.linspace(-8.0, 2.0, 20_001)
    return stats.norm.sf(2.0) + 5e-4 * stats.norm.pdf(x) @ stats.norm.sf(3.0 - 0.3 * x)


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, otmrm.GuidedStrategy))
@pytest.mark.parametrize("strategy", [otmrm.GuidedStrategy(), otmrm.UniformStrategy()], ids=repr)
def test_the_deviation_allows_for_the_region(strategy):
    result, truth = misled(reliability, 80, strategy), misled_probability()
    assert holds(result, truth)
    assert covers(result, truth, 1 - 1e-4)
    assert 0.5 * truth < truth - estimate(result) < 2.5 * result.getStandardDeviation()
    assert result.getStandardDeviation() < truth


@pytest.mark.slow
def test_the_deviation_of_a_quantile_allows_for_it_too():
    result = misled(quantile, 80)
    # Were the region harmless, the quantile would be this. The calls cannot tell that it is.
    assert estimate(result) == pytest.approx(3.0 + 1.09**0.5 * stats.norm.ppf(0.01), abs=0.2)
    # It weighs more than the level, so it could hold the quantile, at any depth.
    assert result.getStandardDeviation() == np.inf
    assert "nan" not in str(result).lower().replace("returned nan", "")


@pytest.mark.replication
def test_few_calls_are_lost_to_the_region():
    # Without the learning, more than half are.
    lost = [misled(reliability, 120, seed=s).getFailedEvaluationsNumber() for s in range(5)]
    assert np.mean(lost) < 40
