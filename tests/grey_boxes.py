"""Grey boxes with known answers, for the tests."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otmrm
from benchmarks.grey_box import formulas
from benchmarks.problems import Case

NAMES = ["R", "k", "G", "Q", "span"]
DIRECTIONS = [1, -1, -1, -1, -1]


@pytest.fixture(autouse=True)
def small_volume_samples():
    key = "MonotonicAlgorithm-MaximumBoxesNumber"
    usual = ot.ResourceMap.GetAsUnsignedInteger(key)
    ot.ResourceMap.SetAsUnsignedInteger(key, 5000)
    yield
    ot.ResourceMap.SetAsUnsignedInteger(key, usual)


class Code:
    """The stress in a beam. It records its calls, and gives NaN where `fault` holds."""

    def __init__(self, fault=None):
        self.points = points = []

        def stress(x):
            points.append(tuple(x))
            return [np.nan if fault and fault(*x) else x[0] * x[1] ** 2]

        self.function = ot.PythonFunction(2, 1, stress)
        self.function.setInputDescription(["load", "span"])
        self.function.setOutputDescription(["stress"])


def law(deviations=(0.2, 0.1, 0.2, 0.2, 0.1)):
    distribution = ot.JointDistribution([ot.LogNormal(0.0, each) for each in deviations])
    distribution.setDescription(NAMES)
    return distribution


def beam(probability=1e-2, code=None, margin="{} * R / (k * stress) - 1", directions=(1, 1)):
    """All is lognormal, and the logarithm of the ratio has the variance 0.17."""
    capacity = float(np.exp(stats.norm.isf(probability) * 0.17**0.5))
    after = formulas([*NAMES, "stress"], y=margin.format(capacity))
    before = formulas(["G", "Q"], load="G * Q")
    model = otmrm.GreyBoxFunction((code or Code()).function, directions, after, before)
    return Case(model, law(), list(DIRECTIONS), probability)
