"""
A column with an eccentric load
===============================

The stress in a column grows with the eccentricity of its load, on either side of the axis: the
margin has a *peak* at an eccentricity of 0. The formula also stops making sense for a width near
0, which a Normal distribution allows, so the directions are claimed inside a *domain* only.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
# In MPa, MN and m. The section is square.
margin = ot.SymbolicFunction(
    ["strength", "load", "width", "eccentricity"],
    ["strength - load / width^2 * (1 + 6 * abs(eccentricity) / width)"],
)
margin.setOutputDescription(["margin"])
law = ot.JointDistribution(
    [
        ot.LogNormalMuSigma(38.0, 4.5).getDistribution(),
        ot.GumbelMuSigma(2.0, 0.3).getDistribution(),
        ot.Normal(0.4, 0.01),
        ot.Normal(0.005, 0.025),
    ]
)
directions = {
    "strength": +1,
    "load": -1,
    "width": +1,
    "eccentricity": otmrm.Peak(0.0, symmetric=True),
}
algo = otmrm.MonotonicReliabilityAlgorithm(margin, law, directions)
algo.setMonotonicityDomain({"width": (0.34, None)})
algo.setMaximumCallsNumber(150)
algo.run()
result = algo.getResult()
print(result)

# %%
# A symmetric turning point costs nothing: every call is made on one side, and speaks for both. If
# the section were stronger one way, ``otmrm.Peak(0.0)`` would make each side a piece of its own.
print(result.getDesignPoint())
otv.View(result.drawConvergence(), figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
