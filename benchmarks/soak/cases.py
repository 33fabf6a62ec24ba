"""What a family of problems gives, and the parts from which families are built."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openturns as ot

# With the side of the threshold that each keeps, and whether the threshold goes with the lower one.
OPERATORS = [
    (ot.Less, 0, False),
    (ot.LessOrEqual, 0, True),
    (ot.Greater, 1, True),
    (ot.GreaterOrEqual, 1, False),
]
# Each with its share of the runs. These families, or modules of them, take longer and have less.
FAMILIES = {}
_SLOW = {
    "dependent": 0.25,
    "histories": 0.5,
    "integrated_laws": 0.25,
    "grey": 0.04,
    "regimes": 0.04,
    "sampled_masses": 0.04,
}


@dataclass
class Case:
    """An event with its probability, and perhaps the law of the output that it compares."""

    event: ot.RandomVector
    directions: list
    probability: float
    # (t, closed) -> the probabilities under t and over it. Without it, no quantile is asked.
    split: Callable | None = None
    # Further settings of the algorithm that belong to the problem.
    configure: Callable = lambda algo: None
    # Its model is a grey box, which some strategies do not take.
    grey: bool = False
    # Gives the model the parameter that the answers are for, if it was built with another.
    tune: Callable | None = None
    # A claim of convexity that is true of the model.
    powers: list | None = None


def family(build):
    share = _SLOW.get(build.__name__) or _SLOW.get(build.__module__.rpartition(".")[2], 1.0)
    FAMILIES[build.__name__.replace("_", " ")] = build, share
    return build


def rarity(rng):
    return 10.0 ** -rng.uniform(0.5, rng.choice([4.0, 11.0]))


def joint(laws):
    return (getattr(ot, "JointDistribution", None) or ot.ComposedDistribution)(laws)


def compared(rng, model, distribution, directions, split):
    """A case on a model that is rarely under 0, or on its mirror image, with any operator."""
    operator, side, closed = OPERATORS[rng.integers(4)]
    sign = -1 if side else 1

    def oriented(t, closed):
        return split(-t, not closed)[::-1] if side else split(t, closed)

    function = ot.PythonFunction(len(directions), 1, lambda x: [sign * model(np.array(x))])
    output = ot.CompositeRandomVector(function, ot.RandomVector(distribution))
    event = ot.ThresholdEvent(output, operator(), 0.0)
    return Case(event, [sign * d for d in directions], oriented(0.0, closed)[side], oriented)
