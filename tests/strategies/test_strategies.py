"""What every strategy promises."""

import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import (
    RISK,
    Counted,
    assert_covers,
    assert_unbiased,
    covers,
    digest,
    holds,
    quantile,
    reliability,
    run,
)

import otmrm
from benchmarks import problems

SVM = otmrm.MonotonicSVMClassifier()
RANDOM = [
    otmrm.UniformStrategy(),
    otmrm.MonteCarloStrategy(),
    otmrm.SubsetStrategy(10),
    otmrm.SubsetStrategy(classifier=SVM),
    otmrm.ImportanceStrategy(SVM),
]
MAXIMIN = [otmrm.MaximinStrategy("volume"), otmrm.MaximinStrategy("classification")]
EVERY = [otmrm.GuidedStrategy(), otmrm.ImportanceStrategy(), *RANDOM, *MAXIMIN]
CASE = problems.toy(2, 0.01)


def name(strategy):
    return type(strategy).__name__


@pytest.mark.slow_if(lambda block: block == 1)
@pytest.mark.parametrize("block", [1, 4])
@pytest.mark.parametrize("strategy", EVERY, ids=name)
def test_two_halves_through_a_pickle_equal_one_run(strategy, block):
    algo = reliability(CASE, 20, strategy, block)
    algo.run()
    algo = pickle.loads(pickle.dumps(algo))
    algo.setMaximumOuterSampling(40 // block)
    algo.resume()
    assert digest(algo.getResult()) == digest(run(reliability(CASE, 40, strategy, block)))


@pytest.mark.slow_if(lambda strategy: isinstance(strategy, otmrm.GuidedStrategy))
@pytest.mark.parametrize("strategy", EVERY, ids=name)
def test_no_call_has_a_sign_that_was_known(strategy):
    model = Counted(problems.toy(3, 1e-3))
    result = run(reliability(model, 60, strategy))
    points = np.array(model.points) * model.directions
    failed = np.array(result.getOutputSample())[:, 0] <= 0.0
    # The far probes of the direction check, among the first calls, are meant to be of known sign.
    for index, point in list(enumerate(points))[12:]:
        assert not ((point <= points[:index]).all(axis=1) & failed[:index]).any()
        assert not ((point >= points[:index]).all(axis=1) & ~failed[:index]).any()
    assert len(points) == 60
    assert holds(result, 1e-3)
    assert holds(result, result.getProbabilityEstimate())
    assert result.getVarianceEstimate() > 0.0


@pytest.mark.replication
@pytest.mark.parametrize("strategy", RANDOM[1:], ids=name)
def test_random_strategies_are_unbiased_and_covered(strategy):
    results = [run(reliability(CASE, 30, strategy, block=2, seed=seed)) for seed in range(60)]
    assert_unbiased([result.getUnbiasedEstimate() for result in results], 0.01)
    assert_covers([covers(result, 0.01) for result in results])


@pytest.mark.replication
@pytest.mark.parametrize("strategy", RANDOM[1:3], ids=name)
def test_the_frequency_has_the_stated_scatter_even_at_1e_minus_9(strategy):
    case = problems.toy(2, 1e-9)
    results = [run(reliability(case, 90, strategy, 3, seed)) for seed in range(50)]
    errors = [result.getProbabilityEstimate() - 1e-9 for result in results]
    stated = np.mean([result.getVarianceEstimate() for result in results])
    assert 1 / 1.5 < (stated / np.mean(np.square(errors))) ** 0.5 < 1.5
    assert results[0].getProbabilityEstimate() != results[0].getMaximumLikelihoodEstimate()


@pytest.mark.parametrize("strategy", MAXIMIN, ids=name)
def test_a_missing_estimate_names_a_strategy_that_gives_it(strategy):
    result = run(reliability(CASE, 20, strategy))
    for getter in (result.getMaximumLikelihoodEstimate, result.getUnbiasedVariance):
        with pytest.raises(ValueError, match="UniformStrategy"):
            getter()


@pytest.mark.slow
def test_the_classification_criterion_lowers_the_upper_bound():
    case = problems.toy(3, 1e-4)
    uniform = [run(reliability(case, 100, RANDOM[0], seed=s)).getUpperBound() for s in range(10)]
    assert run(reliability(case, 100, MAXIMIN[1])).getUpperBound() < min(uniform)


@pytest.mark.parametrize("strategy", [*RANDOM[2:], *MAXIMIN], ids=name)
def test_strategies_that_need_signs_are_refused_for_a_quantile(strategy):
    with pytest.raises(ValueError, match=name(strategy)):
        quantile(CASE, 10, strategy)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: otmrm.MaximinStrategy("area"), "criterion"),
        (lambda: otmrm.SubsetStrategy(-1), "firstStageSize"),
        (lambda: otmrm.ImportanceStrategy(failedShare=1.0), "failedShare"),
        (lambda: otmrm.ImportanceStrategy("svm"), "classifier"),
    ],
)
def test_bad_settings_are_refused(build, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        build()


def test_the_second_subset_estimate_is_the_volume_that_the_classifier_calls_failed():
    case = problems.symbolic("x0 * x1 - 0.05", ot.JointDistribution([ot.Uniform(0, 1)] * 2), None)
    result = run(reliability(case, 15, otmrm.SubsetStrategy(classifier=SVM)))
    failed = np.array(result.getOutputSample())[:, 0] <= 0.0
    classifier = otmrm.MonotonicSVMClassifier().fit(result.getInputSample(), failed)
    share = classifier.predict(np.random.default_rng(0).random((10**6, 2))).mean()
    # Each side counts points: a million in the cube here, 100,000 undecided ones there.
    width = result.getUpperBound() - result.getLowerBound()
    deviation = np.sqrt(share * (1 - share) / 1e6 + width**2 / 4e5)
    assert abs(result.getProbabilityEstimate() - share) < stats.norm.isf(RISK / 2) * deviation
    assert result.getProbabilityEstimate() != result.getMaximumLikelihoodEstimate()
