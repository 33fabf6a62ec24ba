"""A plane with an observation, written in each way that a user may write it."""

from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import integrate, stats
from support import configured

import otmrm
from benchmarks.grey_box import formulas

NAMES, DIRECTIONS = ["a", "b", "load", "height"], [1, 1, -1, 1]
STRENGTH, INDEX, PROOF = "0.6 * a + 0.8 * b", 2.0, 0.8
HEIGHTS = np.array([0.0, 0.6])


def truth(height=0.0, low=PROOF - INDEX, high=np.inf, shift=0.0):
    """The probability of failure, given a strength between two values."""
    both = integrate.quad(
        lambda strength: (
            stats.norm.pdf(strength) * stats.norm.sf(INDEX + height + strength - shift)
        ),
        low,
        high,
    )[0]
    return both / (stats.norm.cdf(high) - stats.norm.cdf(low))


def law():
    inputs = ot.JointDistribution([ot.Normal()] * 3 + [ot.Dirac(0.0)])
    inputs.setDescription(NAMES)
    return inputs


@dataclass(frozen=True)
class Observed:
    """It fails if its margin is negative, and has survived the load `PROOF` without its height.

    The `way` is "plain", "opposite" (the test's output falls as the margin rises), "grey" (the
    loads are in the formulas) or "solver" (they enter the code).
    """

    way: str
    # The code into which the loads enter.
    solver: str = f"{STRENGTH} + q"

    def functions(self, test=f"{INDEX} - {PROOF}"):
        margin = f"{INDEX} + height - load"
        if self.way in ("plain", "opposite"):
            tested = f"{'-' * (self.way == 'opposite')}({STRENGTH} + {test})"
            model = formulas(NAMES, margin=f"{STRENGTH} + {margin}", tested=tested)
            return model.getMarginal(0), model.getMarginal(1)
        if self.way == "grey":
            after = formulas([*NAMES, "R"], margin=f"R + {margin}", tested=f"R + {test}")
            model = otmrm.GreyBoxFunction(formulas("ab", R=STRENGTH), [1, 1], after)
            return model.getMarginal(0), model.getMarginal(1)
        code = formulas("abq", left=self.solver)
        return [
            otmrm.GreyBoxFunction(
                code, [1, 1, 1], formulas([*NAMES, "left"], **{name: "left"}), formulas(NAMES, q=q)
            )
            for name, q in (("margin", margin), ("tested", test))
        ]

    def events(self, inputs=None, **options):
        """The failure, and the survival of the test."""
        inputs = ot.RandomVector(inputs or law())
        margin, tested = (ot.CompositeRandomVector(f, inputs) for f in self.functions(**options))
        survival = ot.Less() if self.way == "opposite" else ot.Greater()
        return ot.ThresholdEvent(margin, ot.Less(), 0.0), ot.ThresholdEvent(tested, survival, 0.0)

    def algorithm(self, budget, *question, seed=0, block=1, **options):
        """With a parameter and its values it is a fragility, and with thresholds an exceedance."""
        failure, survival = self.events(**options)
        classes = (
            otmrm.MonotonicReliabilityAlgorithm,
            otmrm.MonotonicExceedanceAlgorithm,
            otmrm.MonotonicFragilityAlgorithm,
        )
        algo = classes[len(question)](failure, DIRECTIONS, *question)
        algo.setCondition(survival)
        return configured(algo, budget, block=block, seed=seed)
