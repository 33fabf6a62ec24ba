"""
The 1-in-10,000 water level
===========================

The quantile algorithm takes the function itself, here the water level, and its own directions.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood()
directions = {"Q": +1, "Ks": -1, "Zm": -1, "Zv": +1}
algo = otmrm.MonotonicQuantileAlgorithm(flood.waterLevel, flood.distribution, directions, 1 - 1e-4)
algo.run()
result = algo.getResult()
print(result)

# %%
# The exceedance probability lies between the two staircases. The bounds on the quantile are where
# they cross 1e-4.
grid = ot.GridLayout(1, 2)
grid.setGraph(0, 0, result.drawConvergence())
grid.setGraph(0, 1, result.drawCDF())
otv.View(grid, figure_kw={"figsize": (11, 4.6), "layout": "constrained"})
otv.View.ShowAll()
