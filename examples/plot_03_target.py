"""
Prove compliance with a target
==============================

A safety case may need only a proof that the probability is under a limit. With a target, the calls
go to the side that decides, and the run stops as soon as it does. Without a confidence the certain
bounds would decide, in many more calls.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood()
algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
algo.setTargetProbability(0.015, confidence=0.95)
algo.run()
result = algo.getResult()
print(result)

# %%
# The upper end of a 90% interval is the one-sided bound at 95%. It falls to the target.
graph = result.drawConvergence(0.9)
graph.add(ot.Curve([[0, 0.015], [result.getCallsNumber(), 0.015]], "red", "dashed", 1.5, "target"))
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
