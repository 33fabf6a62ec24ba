"""
Check the bias of a uniform run
===============================

The maximum likelihood estimate of the uniform strategy may be biased. The bootstrap repeats the
run on a classifier, whose probability of failure is known, and never calls the model.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
toy = otmrm.usecases.Toy(3, 0.005)
algo = otmrm.MonotonicReliabilityAlgorithm(toy.event, toy.directions)
algo.setStrategy(otmrm.UniformStrategy())
algo.setMaximumCallsNumber(100)
algo.run()

bootstrap = otmrm.BootstrapBiasCorrection(algo.getResult(), otmrm.MinMaxNetworkClassifier())
bootstrap.setReplicatesNumber(300)
bootstrap.run()
result = bootstrap.getResult()
print(result)

# %%
# The bias is the distance from the classifier's probability to the mean of the replicates. It is
# small beside their scatter.
graph = ot.HistogramFactory().build(result.getReplicates()).drawPDF()
graph.setLegends(["replicates"])
top = graph.getBoundingBox().getUpperBound()[1]
truth = result.getClassifierProbability()
for value, color, name in (
    (truth, "black", "classifier"),
    (truth + result.getBias(), "red", "mean"),
):
    graph.add(ot.Curve([[value, 0.0], [value, top]], color, "dashed", 1.5, name))
graph.setTitle("Maximum likelihood estimates on the classifier")
graph.setXTitle("estimate")
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
