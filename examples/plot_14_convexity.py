"""
Prove a reliability index of 4.7
================================

A standard asks for an index of 4.7, which is a probability of 1.3e-6. With ten inputs, the
directions alone cannot prove that in a few hundred calls. The deflection of this truss is a sum of
products of powers of its inputs, so it is convex in their logarithms. That is a :doc:`claim of
convexity </convexity>` with the power 0 for each input.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
stiffness = {"E1": 2.1e11, "E2": 2.1e11, "A1": 2e-3, "A2": 1e-3}
loads = [f"P{i}" for i in range(1, 7)]
laws = [ot.LogNormalMuSigma(mean, 0.1 * mean).getDistribution() for mean in stiffness.values()]
laws += [ot.GumbelMuSigma(5e4, 7.5e3).getDistribution()] * 6
chords = "(36 * (P1 + P6) + 100 * (P2 + P5) + 140 * (P3 + P4)) / (E1 * A1)"
diagonals = "sqrt(2) * (2 * (P1 + P6) + 6 * (P2 + P5) + 10 * (P3 + P4)) / (E2 * A2)"
model = ot.SymbolicFunction([*stiffness, *loads], [f"{chords} + {diagonals}"])
model.setOutputDescription(["deflection"])
deflection = ot.CompositeRandomVector(model, ot.RandomVector(ot.JointDistribution(laws)))
event = ot.ThresholdEvent(deflection, ot.Greater(), 0.16)

algo = otmrm.MonotonicReliabilityAlgorithm(event, [-1] * 4 + [1] * 6)
algo.setConvexityPowers([0] * 10)
algo.setTargetProbability(1.3e-6, confidence=0.95)
algo.setMaximumCallsNumber(300)
algo.run()
result = algo.getResult()
print(result)

# %%
# The line to sign names the claim, because it is an assumption. The bounds from the directions
# alone show how much rests on it. The upper end of a 90% interval is the one-sided bound at 95%,
# which falls to the target.
graph = result.drawConvergence(0.9)
calls = result.getCallsNumber()
graph.add(ot.Curve([[0, 1.3e-6], [calls, 1.3e-6]], "red", "dashed", 1.5, "index 4.7"))
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
