"""
Reuse runs from a CSV file under other distributions
====================================================

Evaluations say where the model fails, whatever the distribution of its inputs. So the runs of an
earlier study give certain bounds under another distribution, with no new call.
"""

import tempfile
from pathlib import Path

import numpy as np
import openturns as ot
import openturns.viewer as otv

import otmrm

# %%
# An earlier study saved its runs.
ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood(2)
earlier = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
earlier.setMaximumCallsNumber(80)
earlier.run()
table = earlier.getResult().getInputSample()
table.stack(earlier.getResult().getOutputSample())

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "runs.csv")
    table.exportToCSVFile(str(path), ";")
    X, Y = otmrm.ReadDesign(path, ["Q", "Ks"], "margin")

# %%
# With a budget of 0, the run only reads them.
algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
algo.setInitialSample(X, Y)
algo.setMaximumCallsNumber(0)
algo.run()
result = algo.getResult()
print(result.getBounds())

# %%
# What if floods become larger?
scales = np.linspace(450.0, 700.0, 11)
laws = [ot.JointDistribution([ot.Gumbel(s, 1013.0), ot.Normal(27.8, 3.0)]) for s in scales]
bounds = [result.computeBounds(law) for law in laws]

graph = ot.Graph("Certain bounds", "scale of the flow (m3/s)", "probability", True, "upper left")
graph.add(ot.Curve(scales, [b.getUpperBound()[0] for b in bounds], "upper bound"))
graph.add(ot.Curve(scales, [b.getLowerBound()[0] for b in bounds], "lower bound"))
graph.setLogScale(ot.GraphImplementation.LOGY)
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
