"""
From a finite element solver to a statement
===========================================

A steel portal frame carries a roof and the wind. It fails if it sways by more than 80 mm, or if it
collapses, in which case the solver does not converge. Is the probability of that under 1e-4?

The solver is OpenSees, which ``pip install openseespy`` provides.
On Linux it needs the system's BLAS, which is ``libblas3`` on Debian.
"""

import os
import tempfile
from pathlib import Path

import openseespy.opensees as ops
import openturns as ot
import openturns.viewer as otv

import otmrm

ops.logFile(os.devnull, "-noEcho")


# %%
# The model is written in the solver's own commands, in newtons and metres. It raises an error when
# the analysis does not converge, and never returns the last displacement of such a run.
def sway(x):
    strength, young, flange, roof, wind = x
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for node, place in enumerate([(0.0, 0.0), (0.0, 4.0), (6.0, 4.0), (6.0, 0.0)], 1):
        ops.node(node, *place)
    ops.fixY(0.0, 1, 1, 1)
    ops.uniaxialMaterial("Steel01", 1, strength, young, 0.005)
    ops.section("WFSection2d", 1, 1, 0.24, 0.008, 0.24, flange, 8, 2)
    ops.geomTransf("PDelta", 1)
    ops.beamIntegration("Lobatto", 1, 1, 5)
    for member in (1, 2, 3):
        ops.element("forceBeamColumn", member, member, member + 1, 1, 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(2, wind, -roof, 0.0)
    ops.load(3, 0.0, -roof, 0.0)
    # This factorisation refuses an unstable equilibrium, on which Newton's method could settle.
    ops.system("BandSPD")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-9, 25)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.1)
    ops.analysis("Static")
    if ops.analyze(10):
        raise RuntimeError("OpenSees did not converge")
    return [ops.nodeDisp(2, 1)]


# %%
# Each input has its distribution, and the direction in which it moves the sway.
inputs = {
    "strength": (ot.LogNormalMuSigma(380e6, 27e6).getDistribution(), -1),
    "young": (ot.LogNormalMuSigma(205e9, 8e9).getDistribution(), -1),
    "flange": (ot.Normal(0.012, 0.0004), -1),
    "roof": (ot.Normal(400e3, 40e3), +1),
    "wind": (ot.GumbelMuSigma(85e3, 19e3).getDistribution(), +1),
}
distribution = ot.JointDistribution([marginal for marginal, _ in inputs.values()])
distribution.setDescription(list(inputs))
model = ot.PythonFunction(len(inputs), 1, sway)
model.setOutputDescription(["sway"])
output = ot.CompositeRandomVector(model, ot.RandomVector(distribution))
event = ot.ThresholdEvent(output, ot.Greater(), 0.08)

# %%
# A call without a value counts as a failure, which cannot make the upper bound false. The
# journal keeps every call, and a real study would keep the journal.
ot.RandomGenerator.SetSeed(0)
algo = otmrm.MonotonicReliabilityAlgorithm(event, {name: way for name, (_, way) in inputs.items()})
algo.setFailedEvaluationPolicy("failure")
algo.setMaximumCallsNumber(150)
with tempfile.TemporaryDirectory() as folder:
    algo.setJournalFile(Path(folder, "portal.jsonl"))
    algo.run()
    result = algo.getResult()
print(result)

# %%
# Before the line "to sign" goes into a report, the independent checker tests the
# bounds. It costs no call.
print("The checker agrees:", result.checkBounds().getBinaryQualityMeasure())

# %%
# The upper end of a 90% interval is the one-sided bound at 95%.
graph = result.drawConvergence(0.9)
graph.add(ot.Curve([[0, 1e-4], [result.getCallsNumber(), 1e-4]], "red", "dashed", 1.5, "target"))
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
