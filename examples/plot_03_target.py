"""
Prove compliance with a target
==============================

A safety case may need only a proof that the probability is under a limit. With a target, the calls
go to the side that decides, and the run stops as soon as it does. Without a confidence the certain
bounds would decide, in many more calls.
"""

import tempfile
from pathlib import Path

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
flood = otmrm.usecases.Flood()
algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
algo.setTargetProbability(0.015, confidence=0.95)
folder = tempfile.TemporaryDirectory()
algo.setJournalFile(Path(folder.name, "dike.jsonl"))
algo.run()
result = algo.getResult()
print(result)

# %%
# The reviewer receives `this report <../dike.html>`_ and the journal. In a real study the journal
# is kept, and does not go into a temporary folder.
reasons = (
    "The margin is the crest minus the water level. The level rises with the flow Q and the "
    "downstream bed Zv. It falls as the bed gets smoother (Ks) or steeper (Zm)."
)
result.writeReport("dike.html", title="Overtopping of the dike", notes=reasons)
folder.cleanup()

# %%
# The upper end of a 90% interval is the one-sided bound at 95%. It falls to the target.
graph = result.drawConvergence(0.9)
graph.add(ot.Curve([[0, 0.015], [result.getCallsNumber(), 0.015]], "red", "dashed", 1.5, "target"))
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
