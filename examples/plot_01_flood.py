"""
Bound the probability of a flood
================================

A river overtops its dike when the margin is negative. The margin falls as the flow Q or the
downstream bed Zv rises, and grows with the Strickler coefficient Ks and the upstream bed Zm.
Those four directions are all that otmrm needs beyond the event.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood()
algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, {"Q": -1, "Ks": +1, "Zm": +1, "Zv": -1})
algo.setMaximumCallsNumber(200)
algo.run()
result = algo.getResult()
print(result)
print(f"By quadrature: {flood.probability}")

# %%
# The interval closes in far faster than the certain bounds, and the estimate faster still. The
# points gather along the limit state.
grid = ot.GridLayout(1, 2)
grid.setGraph(0, 0, result.drawConvergence())
grid.setGraph(0, 1, result.drawDesign())
otv.View(grid, figure_kw={"figsize": (11, 4.6), "layout": "constrained"}).save("flood.png")
print("The graphs are in flood.png")
otv.View.ShowAll()
