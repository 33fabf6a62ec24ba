"""
The fragility of a dike to piping
=================================

Water that seeps under a dike can erode a pipe through the sand. One run gives the probability of
that against the level of the river, with a band that holds the whole curve.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm


def lognormal(mean, deviation):
    return ot.LogNormalMuSigma(mean, deviation, 0.0).getDistribution()


# The yearly maximum of the river, in metres. The run itself makes no use of it.
river = ot.Gumbel(0.3, 2.5)
inputs = {
    "model": (+1, lognormal(1.0, 0.12)),
    "length": (+1, lognormal(70.0, 7.0)),
    "depth": (-1, lognormal(20.0, 3.0)),
    "permeability": (-1, lognormal(3e-4, 1.5e-4)),
    "grain": (+1, lognormal(2.5e-4, 3e-5)),
    "river": (-1, river),
}
directions, marginals = zip(*inputs.values(), strict=True)

# Sellmeijer's critical head stands for a slow seepage model. The cover layer resists 0.9 m.
scale = "2.08e-4 * (grain / 2.08e-4)^0.39 / (1.33e-6 * permeability * length / 9.81)^(1 / 3)"
shape = "0.91 * (depth / length)^(0.04 + 0.28 / ((depth / length)^2.8 - 1))"
critical_head = f"0.311 * length * {scale} * {shape}"
margin = ot.SymbolicFunction(list(inputs), [f"model * {critical_head} - (river - 0.9)"])
margin.setOutputDescription(["margin"])

ot.RandomGenerator.SetSeed(0)
levels = [3.0 + 0.25 * step for step in range(9)] + [5.5, 6.0, 7.0]
algo = otmrm.MonotonicFragilityAlgorithm(
    margin, ot.JointDistribution(list(marginals)), directions, "river", levels
)
algo.setMaximumCallsNumber(300)
algo.run()
result = algo.getResult()
print(result)

# %%
# The design level is that at which the dike fails one time in ten. The yearly probability weighs
# the curve by the river's distribution. Both intervals hold whenever the band does.
print(f"design level: {result.computeValueEstimate(0.1):.2f} m")
print("  with 95% confidence in", result.computeValueInterval(0.1))
print(f"yearly probability: {result.computeTotalProbabilityEstimate(river):.2g}")
print("  with 95% confidence in", result.computeTotalProbabilityInterval(river))

# %%
graph = result.drawCurve()
graph.setTitle("Fragility of the dike to piping")
graph.setXTitle("level of the river (m)")
otv.View(graph, figure_kw={"figsize": (7.5, 4.8), "layout": "constrained"})
otv.View.ShowAll()
