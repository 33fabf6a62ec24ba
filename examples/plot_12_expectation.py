"""
The mean of a dose-response curve
=================================

The risk of illness grows with the dose and lies between 0 and 1. Its mean over the doses has
certain bounds, and a worst-case error that is known before any call.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
risk = ot.SymbolicFunction(["dose"], ["1 - (1 + dose / 50)^(-0.3)"])
algo = otmrm.MonotonicExpectationAlgorithm(risk, ot.LogNormal(2.0, 2.0), [+1], ot.Interval(0, 1))
algo.run()
print(algo.getResult())

# %%
# Two stages, the default, overtake the other methods from about 10 calls.
graph = ot.Graph("Worst-case error", "model calls", "root mean square error", True, "lower left")
budgets = [5, 10, 20, 50, 100, 200, 500]
for method in ("MonteCarlo", "ControlVariate", "Stratified", "Trapezoid", "TwoStage"):
    algo.setMethod(method)
    errors = []
    for budget in budgets:
        algo.setMaximumCallsNumber(budget)
        algo.run()
        errors.append(algo.getResult().getWorstCaseError())
    graph.add(ot.Curve(budgets, errors, method))
graph.setLogScale(ot.GraphImplementation.LOGXY)
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
