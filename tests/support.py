"""Helpers shared by the tests."""

import math
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import moocore
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otmrm
from benchmarks.soak.cases import joint
from otmrm._base.versions import VERSION
from otmrm._loop.assembly import make_proof
from otmrm._measure.measure import Measure
from otmrm._proof.event import Event
from otmrm._proof.formulas import IdentityFormulas
from otmrm._proof.question import Probabilities

DATA = Path(__file__).parent / "data"

# The chance that one statistical assertion fails although the claim is true.
RISK = 1e-4

stored_by_1_24 = pytest.mark.skipif(
    VERSION < (1, 24), reason="OpenTURNS cannot read what a later version of it has stored"
)


class Counted:
    """A case whose function records its calls, and misbehaves as `fault(number, x)` says."""

    def __init__(self, case, fault=None):
        self.points, self.blocks = [], []
        self.distribution, self.directions = case.distribution, case.directions
        self.probability = case.probability

        def evaluate(inputs):
            self.blocks.append(len(inputs))
            outputs = []
            for point in np.array(inputs):
                self.points.append(tuple(point))
                value = fault(len(self.points), point) if fault else None
                outputs.append([case.function(point)[0] if value is None else value])
            return outputs

        self.function = ot.PythonFunction(len(case.directions), 1, func_sample=evaluate)
        self.function.setInputDescription(case.function.getInputDescription())


class Square:
    """The unit square as a space of inputs, for tests of the proof alone."""

    measure, signs, axes, resolution = Measure(2), np.ones(2), np.arange(2), 0.0

    @property
    def pieces(self):
        return [self]

    def holds(self, inputs):
        return np.ones(len(inputs), dtype=bool)

    def physical(self, points):
        return points

    def corners(self, inputs):
        return inputs, inputs

    oriented, cells = physical, corners


def square_proof(*events, implies=None):
    """A proof on the unit square, for these events or for a single probability."""
    question = Probabilities(Square.measure, events or [Event()], implies)
    return make_proof(IdentityFormulas(Square()), question, 100)


def ten_bar():
    """The margin on the tip of a ten-bar truss. It is not monotone in the fifth area."""
    nodes = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
    bars = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
    joints = np.array([np.eye(6)[end] - np.eye(6)[start] for start, end in bars])
    spans = joints @ nodes
    lengths = np.hypot(*spans.T)
    strains = (joints[:, :4, None] * spans[:, None]).reshape(10, 8) / lengths[:, None]
    loads = -1e5 * (np.eye(8)[3] + np.eye(8)[7])

    def margin(areas):
        stiffness = strains.T * (1e7 * np.array(areas) / lengths) @ strains
        return [22.0 + np.linalg.solve(stiffness, loads)[3]]

    law = joint([ot.TruncatedNormal(2.5, 0.5, 1e-5, 10.0)] * 10)
    function = ot.PythonFunction(10, 1, margin)
    return SimpleNamespace(function=function, distribution=law, directions=[1] * 10)


def configured(algo, budget, strategy=None, block=1, seed=0):
    ot.RandomGenerator.SetSeed(seed)
    algo.setBlockSize(block)
    algo.setMaximumOuterSampling(budget // block)
    if strategy:
        algo.setStrategy(strategy)
    return algo


def reliability(case, budget, *args, **kwargs):
    algo = otmrm.MonotonicReliabilityAlgorithm(case.function, case.distribution, case.directions)
    return configured(algo, budget, *args, **kwargs)


def quantile(case, budget, *args, level=None, **kwargs):
    """By default at the case's probability, where the quantile is 0."""
    algo = otmrm.MonotonicQuantileAlgorithm(
        case.function, case.distribution, case.directions, level or case.probability
    )
    return configured(algo, budget, *args, **kwargs)


def run(algo):
    algo.run()
    return algo.getResult()


def python(*arguments, **options):
    """A new Python process, with the otmrm under test and nothing that the tests have set up."""
    env = os.environ | {"PYTHONPATH": str(Path(otmrm.__file__).parents[1])}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=env, capture_output=True, text=True, **options)


def bounds(result):
    return result.getLowerBound(), result.getUpperBound()


def ends(interval):
    # An interval of OpenTURNS 1.20 holds the largest double in place of infinity.
    pair = interval.getLowerBound()[0], interval.getUpperBound()[0]
    return tuple(end * math.inf if abs(end) == sys.float_info.max else end for end in pair)


def holds(result, truth):
    return result.getLowerBound() <= truth <= result.getUpperBound()


def covers(result, truth, level=0.95):
    lower, upper = ends(result.getConfidenceInterval(level))
    return lower <= truth <= upper


def estimate(result):
    if isinstance(result, otmrm.MonotonicQuantileResult):
        return result.getQuantileEstimate()
    return result.getProbabilityEstimate()


def digest(result):
    """What must agree between two runs that are the same."""
    return (
        np.array(result.getInputSample()).tolist(),
        bounds(result),
        estimate(result),
        result.getVarianceEstimate(),
        ends(result.getConfidenceInterval()),
        list(result.getUpperBoundPerStep()),
    )


def volume_below(corners):
    """The volume of the union of the boxes [0, corner], by moocore."""
    if not len(corners):
        return 0.0
    if corners.shape[1] == 1:
        return float(corners.max())
    return moocore.hypervolume(corners, ref=np.zeros(corners.shape[1]), maximise=True)


def assert_unbiased(estimates, truth):
    error = np.std(estimates, ddof=1) / math.sqrt(len(estimates))
    assert abs(np.mean(estimates) - truth) <= stats.t.isf(RISK / 2, len(estimates) - 1) * error


def assert_covers(hits, level=0.95):
    assert sum(hits) >= stats.binom.ppf(RISK, len(hits), level)


def assert_covers_with_power(hits, level=0.95):
    """As `assert_covers`, with so many runs that a coverage of a half fails 99 times in 100."""
    least = stats.binom.ppf(RISK, len(hits), level)
    assert stats.binom.cdf(least - 1, len(hits), 0.5) >= 0.99, "too few runs to fail"
    assert_covers(hits, level)


def assert_calibrated(error, variance, size, factor=1.5):
    """A stated variance is within a factor of a root mean square error, up to its sampling."""
    least, most = np.sqrt(stats.chi2.ppf([RISK / 2, 1 - RISK / 2], size) / size)
    assert least / factor < error / math.sqrt(variance) < most * factor
