"""
A cable: a slow code inside formulas
====================================

The margin of a cable has seven random variables, but its solver only sees two loads. The resistance
and the model factors never enter it. A `GreyBoxFunction` says so, and the same calls then prove far
more.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
factor = ot.LogNormalMuSigma(1.0, 0.05).getDistribution()
marginals = {
    "kR": factor,
    "R": factor,
    "kS": factor,
    "shape": ot.LogNormalMuSigma(0.8, 0.2).getDistribution(),
    "snow": ot.GumbelMuSigma(0.72, 0.15).getDistribution(),
    "gust": ot.LogNormalMuSigma(1.0, 0.25).getDistribution(),
    "wind": ot.GumbelMuSigma(0.48, 0.07).getDistribution(),
}
names, distribution = list(marginals), ot.JointDistribution(list(marginals.values()))
directions = [+1, +1, -1, -1, -1, -1, -1]


def solver(loads):
    """It stands for a slow computation of the force in the cable."""
    return [0.3 + 0.6 * loads[0] ** 0.8 + 0.4 * loads[1] ** 0.8]


code = ot.PythonFunction(2, 1, solver)
code.setDescription(["s", "w", "force"])
before = ot.SymbolicFunction(names, ["s", "w"], "s := shape * snow; w := gust * wind")


def algorithm(capacity, calls):
    margin = f"margin := {capacity} * kR * R - kS * force"
    after = ot.SymbolicFunction([*names, "force"], ["margin"], margin)
    model = otmrm.GreyBoxFunction(code, {"s": +1, "w": +1}, after, before)
    algo = otmrm.MonotonicReliabilityAlgorithm(model, distribution, directions)
    algo.setMaximumCallsNumber(calls)
    return algo


algo = algorithm(1.7, calls=100)
algo.run()
result = algo.getResult()
print(result)

# %%
# The calls lie in the plane of the two loads. They fill a band and not a line, since the force that
# breaks the cable is itself random.
otv.View(result.drawDesign(), figure_kw={"figsize": (7.5, 5)})

# %%
# They also hold for a cable that is 5% stronger, which gets certain bounds with no new call.
stronger = algorithm(1.785, calls=0)
stronger.setInitialSample(result.getInputSample(), result.getOutputSample())
stronger.run()
print(stronger.getResult().getBounds())
otv.View.ShowAll()
