"""
Dependent inputs
================

A slope of 30 degrees slides when its factor of safety falls under 1. The cohesion and the friction
angle of its soil both hold it, and they are negatively correlated: a soil that lacks one tends to
have more of the other. The directions are those of the model, whatever the correlation.
"""

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
safety = ot.SymbolicFunction(
    ["cohesion", "friction"], ["(cohesion + 63.75 * tan(friction * pi_ / 180)) / (21.25 * sqrt(3))"]
)
safety.setOutputDescription(["safety"])
marginals = [
    ot.LogNormalMuSigma(12.0, 4.8).getDistribution(),
    ot.LogNormalMuSigma(30.0, 6.0).getDistribution(),
]


def soil(correlation):
    matrix = ot.CorrelationMatrix([[1.0, correlation], [correlation, 1.0]])
    return ot.JointDistribution(marginals, ot.NormalCopula(matrix))


output = ot.CompositeRandomVector(safety, ot.RandomVector(soil(-(0.5**0.5))))
event = ot.ThresholdEvent(output, ot.Less(), 1.0)
algo = otmrm.MonotonicReliabilityAlgorithm(event, {"cohesion": +1, "friction": +1})
algo.setMaximumCallsNumber(100)
algo.run()
result = algo.getResult()
print(result)

# %%
# A correlation is seldom well known. The same calls bound the probability under any other, and
# show that leaving it out would be eight times too pessimistic.
for correlation in (-0.9, -0.7, -0.5, 0.0):
    bounds = result.computeBounds(soil(correlation))
    lower, upper = bounds.getLowerBound()[0], bounds.getUpperBound()[0]
    print(f"correlation {correlation:+.1f}: between {lower:.2g} and {upper:.2g}")

# %%
# Each call decides a quadrant of the physical inputs. The distribution only gives its probability.
otv.View(result.drawDesign(), figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
