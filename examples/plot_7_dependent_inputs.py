"""
Dependent inputs
================

In OpenTURNS' cantilever beam, the length L and the inertia I are negatively correlated. A long
beam and a low inertia both increase the deviation, so they move toward failure together. That is
the kind of dependence under which the bounds stay certain.
"""

import openturns as ot
import openturns.viewer as otv
from openturns.usecases import cantilever_beam

import otmrm

ot.RandomGenerator.SetSeed(0)
beam = cantilever_beam.CantileverBeam()

# %%
# A screening proposes the directions, and its calls are not lost.
screening = otmrm.MonotonicityScreening(beam.model, beam.distribution)
screening.run()
screened = screening.getResult()
print(screened)

deviation = ot.CompositeRandomVector(beam.model, ot.RandomVector(beam.distribution))
event = ot.ThresholdEvent(deviation, ot.Greater(), 0.25)
algo = otmrm.MonotonicReliabilityAlgorithm(event, screened.getDirections())
algo.setInitialSample(screened.getInputSample(), screened.getOutputSample())
algo.run()
result = algo.getResult()
print(result)

# %%
# The same calls bound the probability at every threshold, best near the one that they aimed at.
otv.View(result.drawBoundsAgainstThreshold(), figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
