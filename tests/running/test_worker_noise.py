"""Each call on a worker has noise of its own, which the run's seed fixes."""

import multiprocessing
import os
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import openturns as ot
import pytest
from processes import loopback
from support import run

import otmrm

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
OWN = np.random.default_rng(0)
SOURCES = {
    "OpenTURNS": lambda: ot.RandomGenerator.Generate(),
    "NumPy": lambda: np.random.random(),
    "Python": lambda: random.random(),
    "the model's own": lambda: OWN.random(),
}


def study(draw, calls, seed=0):
    model = ot.PythonFunction(2, 1, lambda x: [x[0] + x[1] + 2 + 0.01 * draw()])
    algo = otmrm.MonotonicReliabilityAlgorithm(model, ot.Normal(2), [1, 1])
    algo.setStrategy(otmrm.UniformStrategy())
    algo.setMonotonicityTolerance(0.01)
    algo.setBlockSize(2)
    algo.setMaximumCallsNumber(calls)
    ot.RandomGenerator.SetSeed(seed)
    return algo


def noises(algo, workers=2):
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        algo.setExecutor(pool)
        algo.resume()
    result = algo.getResult()
    exact = np.sum(result.getInputSample(), axis=1) + 2
    return (np.ravel(result.getOutputSample()) - exact).round(12).tolist()


@pytest.mark.parametrize("source", SOURCES)
def test_noise_is_fresh_at_each_call_and_follows_the_seed_across_a_resume(source):
    whole = noises(study(SOURCES[source], 8))
    other = noises(study(SOURCES[source], 4, seed=1))
    assert len({*whole, *other}) == 12
    halved = study(SOURCES[source], 4)
    noises(halved)
    halved.setMaximumCallsNumber(8)
    assert noises(halved, workers=1) == whole


def test_a_point_that_is_called_again_has_new_noise():
    algo = study(SOURCES["NumPy"], 1)
    first = noises(algo)
    algo.retract(algo.getResult().getInputSample())
    assert noises(algo) != first


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", ["threads", "Dask's threads"])
def test_threads_leave_the_callers_generators_alone(kind):
    def next_draws(executor):
        algo = study(lambda: 0.0, 4)
        np.random.seed(1)
        algo.setExecutor(executor)
        run(algo)
        return ot.RandomGenerator.Generate(), np.random.random()

    if kind == "threads":
        with ThreadPoolExecutor(2) as pool:
            assert next_draws(pool) == next_draws(None)
        return
    distributed = pytest.importorskip("distributed")
    with loopback(processes=False, n_workers=1) as cluster, distributed.Client(cluster) as client:
        assert next_draws(client.get_executor()) == next_draws(None)
