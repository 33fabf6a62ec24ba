"""Tens of scenarios, such as the recorded ground motions of a stripe analysis."""

import pickle

import numpy as np
import openturns as ot
import pytest
from curve_checks import assert_holds
from scipy import stats
from support import configured, run

import otmrm
from otmrm._learning.pooled import Covariance, Located, PooledSurrogate

Finite = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined
NAMES, DIRECTIONS = ["record", "capacity", "scale"], [0, 1, -1]
CAPACITY = stats.lognorm(0.2, scale=0.5)


def gains(count):
    scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permutation(np.exp(0.4 * scores))


def stripes(count, shape=float):
    """The function and the law. The margin is the capacity less the scaled demand of a record."""
    table = gains(count)
    function = ot.PythonFunction(3, 1, lambda x: [shape(x[1] - x[2] * table[int(x[0])])])
    function.setInputDescription(NAMES)
    records = Finite(np.arange(float(count))[:, None])
    return function, ot.JointDistribution([records, ot.LogNormal(np.log(0.5), 0.2), ot.Dirac(0.35)])


def truth(count, scale=0.35):
    return CAPACITY.cdf(np.multiply.outer(scale, gains(count))).mean(axis=-1)


@pytest.mark.slow
def test_forty_records_leave_most_calls_to_the_search():
    scales = [0.35, 0.5]
    algo = otmrm.MonotonicFragilityAlgorithm(*stripes(40), DIRECTIONS, "scale", scales)
    result = run(configured(algo, 100, block=10))
    assert_holds(result, truth(40, scales))
    assert result._found.stages.count("search") >= 65
    assert result._found.audit.rounds
    # Even if half of the records had no call, their scatter would give an error of only 0.04.
    assert np.array(result.getProbabilityEstimates()) == pytest.approx(truth(40, scales), abs=0.15)
    assert "made in 3 of the 40 pieces" in " ".join(str(result).split())
    assert result.checkBounds(5000).getBinaryQualityMeasure()


@pytest.mark.slow
@pytest.mark.parametrize("shape", [float, np.sign], ids=["values", "signs"])
def test_a_hundred_records_give_a_true_interval_and_resume_alike(shape):
    def started(budget):
        algo = otmrm.MonotonicReliabilityAlgorithm(*stripes(100, shape), DIRECTIONS)
        return configured(algo, budget, block=10)

    result = run(started(130))
    assert result.getBounds().contains([truth(100)])
    assert result.getConfidenceInterval(1 - 1e-4).contains([truth(100)])
    assert np.ptp([*result.getConfidenceInterval().getUpperBound(), truth(100)]) < 0.35
    assert result.checkBounds(5000).getBinaryQualityMeasure()
    if shape is np.sign:
        return
    half = started(70)
    with pytest.warns(RuntimeWarning, match="too small"):
        half.run()
    half.setMaximumCallsNumber(130)
    half.resume()
    assert half.getResult().getInputSample() == result.getInputSample()


def test_a_wrong_direction_is_found_among_many_pieces_and_named_as_the_function_does():
    algo = otmrm.MonotonicReliabilityAlgorithm(*stripes(40), [0, -1, -1])
    with pytest.raises(otmrm.MonotonicityError, match="input 'capacity'"):
        run(configured(algo, 200))
    assert pickle.loads(pickle.dumps(algo.getResult())).getCallsNumber() < 60


@pytest.mark.parametrize(("count", "budget"), [(12, 60), (100, 100)])
def test_a_budget_that_the_pieces_would_exhaust_is_told_before_any_call(count, budget):
    algo = otmrm.MonotonicReliabilityAlgorithm(*stripes(count), DIRECTIONS)
    algo.setMaximumCallsNumber(budget)
    with pytest.warns(RuntimeWarning, match=f"too small .* {count} pieces"):
        algo.ask()


def test_errors_prefer_the_functions_names_to_those_that_openturns_made():
    function, law = stripes(201)
    # These are the names that OpenTURNS 1.28 makes.
    law.setDescription(["v0", "X0", "X1"])
    with pytest.raises(ValueError, match=r"input 'record' .* 201 values.* the limit is 200"):
        otmrm.MonotonicReliabilityAlgorithm(function, law, DIRECTIONS)
    law.setDescription(["motion", "strength", "factor"])
    with pytest.raises(ValueError, match="input 'motion'"):
        otmrm.MonotonicReliabilityAlgorithm(function, law, DIRECTIONS)


def test_the_pooled_surrogate_learns_a_piece_from_one_call_and_doubts_a_piece_without_any():
    rng, severities = np.random.default_rng(0), np.random.default_rng(1).normal(size=60)

    def locate(scores):
        return Located(scores[:, :2], scores[:, 2].round().astype(int))

    def sample(pieces):
        points = rng.normal(size=(len(pieces), 2))
        values = points @ [1.0, 0.5] + severities[pieces] * (1.0 + 0.3 * points[:, 1])
        return np.column_stack([points, pieces]), values

    scores, values = sample(np.r_[0:40, 0:20, 0:20])
    fit = PooledSurrogate(scores, values, locate, Covariance.fit(locate(scores), values))
    errors, scaled = [], []
    for pieces in np.arange(20, 40).repeat(10), np.arange(40, 60).repeat(10):
        scores, values = sample(pieces)
        mean, deviation = fit.predict(scores)
        errors.append(np.median(np.abs(fit.value(mean) - values)))
        scaled.append(np.std((mean - fit.latent(values)) / deviation))
    assert errors[0] < 0.1 * errors[1]
    # The spread of 20 severities is known to a sixth.
    assert 0.5 < scaled[1] < 1.7
