import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from scipy import stats
from support import RISK, Counted, holds, reliability, run

import otmrm
from benchmarks import problems

UNIFORM = otmrm.UniformStrategy()
CASE = problems.linear(2, 2.0)


def bootstrap(result, replicates, classifier=None):
    ot.RandomGenerator.SetSeed(1)
    algo = otmrm.BootstrapBiasCorrection(result, classifier)
    algo.setReplicatesNumber(replicates)
    return algo


@pytest.mark.parametrize(
    "classifier",
    [otmrm.MinMaxNetworkClassifier(), otmrm.MonotonicSVMClassifier()],
    ids=["network", "svm"],
)
@pytest.mark.replication
def test_the_replicates_are_runs_of_the_method_on_the_classifier(classifier):
    model = Counted(CASE)
    result = run(reliability(model, 25, UNIFORM))
    found = run(bootstrap(result, 150, classifier))
    assert len(model.points) == 25

    points = stats.norm.sf(result.getInputSample())
    classifier.fit(points, np.array(result.getOutputSample())[:, 0] <= 0.0)
    signs = ot.PythonFunction(
        2, 1, lambda x: [-1.0 if classifier.predict(stats.norm.sf(x))[0] else 1.0]
    )
    stand_in = problems.Case(signs, CASE.distribution, CASE.directions, None)
    runs = [run(reliability(stand_in, 25, UNIFORM, seed=seed)) for seed in range(100)]
    replicates = np.array(found.getReplicates())[:, 0]
    assert stats.ks_2samp(replicates, [r.getProbabilityEstimate() for r in runs]).pvalue > RISK
    assert all(holds(each, found.getClassifierProbability()) for each in runs)

    assert found.getBias() == pytest.approx(replicates.mean() - found.getClassifierProbability())
    assert found.getBiasStandardDeviation() == pytest.approx(stats.sem(replicates), rel=0.05)
    expected = result.getMaximumLikelihoodEstimate() - found.getBias()
    assert found.getCorrectedEstimate() == np.clip(
        expected, result.getLowerBound(), result.getUpperBound()
    )


def test_an_executor_changes_nothing_and_progress_is_shown(capsys):
    result = run(reliability(CASE, 20, UNIFORM))
    alone = run(bootstrap(result, 25))
    algo = bootstrap(result, 25)
    algo.setShowProgress(True)
    with ThreadPoolExecutor(2) as pool:
        algo.setExecutor(pool)
        algo.run()
    assert pickle.loads(pickle.dumps(algo)).getResult() == alone
    assert "25/25" in capsys.readouterr().err
    assert "corrected estimate" in str(alone)


@pytest.mark.parametrize(
    "strategy", [otmrm.GuidedStrategy(), otmrm.MaximinStrategy()], ids=["guided", "maximin"]
)
def test_a_run_of_other_draws_is_refused(strategy):
    with pytest.raises(ValueError, match="use UniformStrategy"):
        otmrm.BootstrapBiasCorrection(run(reliability(CASE, 20, strategy)))
