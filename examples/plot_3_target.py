"""
Prove compliance with a target
==============================

A safety case may need only a proof that the probability is under a limit. With a target, the calls
go to the bound that decides, and the run stops as soon as it does.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood()
algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
algo.setTargetProbability(0.03)
algo.run()
result = algo.getResult()
print(result)

# %%
# Every bounding step seeks a safe point, so the upper bound falls to the target.
graph = result.drawConvergence()
graph.add(ot.Curve([[0, 0.03], [result.getCallsNumber(), 0.03]], "red", "dashed", 1.5, "target"))
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
