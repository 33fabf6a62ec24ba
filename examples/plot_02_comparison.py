"""
Compare with FORM and subset sampling
=====================================

Six methods get the same event and 200 model calls each. Every call counts, those of FORM's finite
differences too.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood()
comparison = otmrm.ReliabilityComparison(flood.event, flood.directions, 200)
comparison.setReferenceProbability(flood.probability)
print("At most", comparison.getMaximumCallsNumber(), "calls")
comparison.run()
result = comparison.getResult()
print(result)

# %%
# otmrm's intervals hold at any sample size, so they are wider than their coefficients of variation
# suggest. The other methods' intervals are asymptotic.
grid = ot.GridLayout(1, 2)
grid.setGraph(0, 0, result.draw())
grid.setGraph(0, 1, result.drawConvergence())
otv.View(grid, figure_kw={"figsize": (12, 5), "layout": "constrained"})
otv.View.ShowAll()
