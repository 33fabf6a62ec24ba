"""
An existing bridge, its remaining life, and a proof load
========================================================

The steel girder of a bridge has been corroding for 40 years. Its owner must show a probability
of failure under 0.0035 in each year to come, which is a reliability index of 2.7.
For how long is that proved, and what would a proof load add?

The slow code gives the moment of resistance. The corrosion and the loads are formulas around it.
"""

import math

import openturns as ot
import openturns.viewer as otv

import otmrm

ot.RandomGenerator.SetSeed(0)
inputs = {
    "age": (ot.Dirac(40.0), -1),
    "rate": (ot.LogNormal(math.log(0.07), 0.2), -1),
    "stress": (ot.LogNormal(math.log(275.0), 0.12), +1),
    "dead": (ot.Normal(1000.0, 50.0), -1),
    "traffic": (ot.Gumbel(60.0, 700.0), -1),
}
names, (laws, directions) = list(inputs), zip(*inputs.values(), strict=True)
vector = ot.RandomVector(ot.JointDistribution(list(laws)))
code = ot.SymbolicFunction(
    ["loss", "stress"], ["moment"], "moment := stress * (0.31 * max(26 - 2 * loss, 0) + 2.2)"
)


def margin(name, age, load):
    """What the girder of that age has to spare under that load."""
    before = ot.SymbolicFunction(names, ["loss"], f"loss := rate * {age}^0.75")
    after = ot.SymbolicFunction([*names, "moment"], [name], f"{name} := moment - dead - {load}")
    return ot.CompositeRandomVector(otmrm.GreyBoxFunction(code, [-1, +1], after, before), vector)


failure = ot.ThresholdEvent(margin("spare", "age", "traffic"), ot.Less(), 0.0)
target = 0.0035
algo = otmrm.MonotonicDesignAlgorithm(failure, directions, "age", ot.Interval(40, 160), target)
algo.setMaximumCallsNumber(50)
algo.run()
untested = algo.getResult()
print(untested)

# %%
# The bridge now carries a proof load of 1100, at its present age. The condition is another grey box
# around the same code, so the calls that were made serve it too.
survival = ot.ThresholdEvent(margin("tested", "40", "1100"), ot.Greater(), 0.0)
algo.setCondition(survival)
algo.run()
tested = algo.getResult()
print(tested)
gain = tested.getAdmissibleValue() - untested.getAdmissibleValue()
print(f"The proof load adds {gain:.0f} years to the life that can be signed.")

# %%
# The value to sign is the lower end of the 90% interval.
graph = tested.drawConvergence(0.9)
calls, life = tested.getCallsNumber(), untested.getAdmissibleValue()
graph.add(ot.Curve([[0, life], [calls, life]], "red", "dashed", 1.5, "without the proof load"))
otv.View(graph, figure_kw={"figsize": (7.5, 5)})
otv.View.ShowAll()
