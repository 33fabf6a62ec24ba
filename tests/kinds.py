"""One plane as every kind of run: a plain model or a grey box, asked each kind of question."""

from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import stats
from support import configured

import otmrm
from benchmarks.grey_box import formulas

NAMES = ["a", "b", "c", "height"]
INDEX, HEIGHTS = 1.5, np.array([0.0, 0.5])
RANGE = ot.Interval(-4.0, 4.0)


@dataclass(frozen=True)
class Kind:
    """The margin is INDEX + 0.6 a + 0.64 b + 0.48 c + height, and its code takes a and b alone."""

    model: str
    question: str
    # Whether the run makes a claim of convexity, which is true of a plane.
    convex: bool = False

    def __str__(self):
        return f"{'convex ' * self.convex}{self.model} {self.question}"

    @property
    def truth(self):
        """One value for each row of a result."""
        if self.question in ("quantile", "design"):
            return np.zeros(1)
        heights = {"probability": np.zeros(1), "fragility": HEIGHTS, "exceedance": -HEIGHTS}
        return stats.norm.cdf(-INDEX - heights[self.question])

    @property
    def slow_part(self):
        """The function that a call runs."""
        if self.model == "grey":
            return formulas(NAMES[:2], part="0.6 * a + 0.64 * b")
        return formulas(NAMES, margin=f"{INDEX} + 0.6 * a + 0.64 * b + 0.48 * c + height")

    def algorithm(self, budget, strategy=None, block=1, seed=0, slow_part=None, way=1):
        """`way` is the direction that is given for the first input. The right one is 1."""
        function = self.slow_part if slow_part is None else slow_part
        if self.model == "grey":
            after = formulas([*NAMES, "part"], margin=f"{INDEX} + part + 0.48 * c + height")
            function = otmrm.GreyBoxFunction(function, [way, 1], after)
        law = ot.JointDistribution([ot.Normal()] * 3 + [ot.Dirac(0.0)])
        law.setDescription(NAMES)
        algorithm, *last = {
            "probability": [otmrm.MonotonicReliabilityAlgorithm],
            "quantile": [otmrm.MonotonicQuantileAlgorithm, stats.norm.cdf(-INDEX)],
            "fragility": [otmrm.MonotonicFragilityAlgorithm, "height", HEIGHTS],
            "design": [otmrm.MonotonicDesignAlgorithm, "height", RANGE, stats.norm.cdf(-INDEX)],
            "exceedance": [otmrm.MonotonicExceedanceAlgorithm, HEIGHTS],
        }[self.question]
        algo = algorithm(function, law, [way, 1, 1, 1], *last)
        if self.convex:
            algo.setConvexityPowers([1] * self.slow_part.getInputDimension())
        return configured(algo, budget, strategy, block, seed)

    def recording(self, fault=None):
        """A slow part that notes its calls in a list, and gives NaN where `fault(number)` holds."""
        calls, slow_part = [], self.slow_part

        def evaluate(point):
            calls.append(tuple(point))
            return [np.nan] if fault and fault(len(calls)) else slow_part(point)

        function = ot.PythonFunction(slow_part.getInputDimension(), 1, evaluate)
        function.setDescription(slow_part.getDescription())
        return function, calls


KINDS = [
    Kind(model, question)
    for model in ("plain", "grey")
    for question in ("probability", "quantile", "fragility", "exceedance")
]
# Runs under a claim take longer, so two kinds stand for all. The probability has its own tests.
CONVEX_KINDS = [Kind("plain", "quantile", convex=True), Kind("grey", "fragility", convex=True)]
DESIGN_KINDS = [Kind("plain", "design"), Kind("grey", "design")]


def rows(interval):
    return np.array([interval.getLowerBound(), interval.getUpperBound()]).T


def confidence(result, level=0.95):
    is_curve = isinstance(result, otmrm.MonotonicCurveResult)
    return rows((result.getConfidenceBand if is_curve else result.getConfidenceInterval)(level))


def figures(result):
    """What must agree between two runs that are the same."""
    tables = result.getInputSample(), rows(result.getBounds()), confidence(result)
    return [np.array(table).tolist() for table in tables], str(result)


def assert_true(result, truth):
    """An interval that is false at a risk of 1e-4 is no bad luck."""
    for lower, upper in rows(result.getBounds()).T, confidence(result, 1 - 1e-4).T:
        assert (lower <= truth).all()
        assert (truth <= upper).all()
