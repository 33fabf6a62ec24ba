"""Reference problems, from Bousquet (2012) and Moutoussamy (2015).

Each has an ``event``, its ``directions`` and its exact ``probability``, and the ``function`` and
``distribution`` from which the event is built.
"""

import openturns as ot
from scipy import stats

from ._base.arguments import proper_probability
from ._base.versions import joint

__all__ = ["Flood", "Toy"]


class Flood:
    """A river overtops a dike of 55.5 m (Bousquet 2012, section 5).

    The water level is ``Zv + (Q / (300 Ks sqrt((Zm - Zv) / 5000)))^0.6``, from the flow Q, the
    Strickler coefficient Ks, and the upstream and downstream bed levels Zm and Zv.

    Parameters
    ----------
    dimension : {4, 2}
        With 2, Zm is 55 m and Zv is 50 m.

    Attributes
    ----------
    function : openturns.Function
        The margin: the dike's level minus the water level.
    waterLevel : openturns.Function
        The water level, whose directions are the opposite of `directions`.
    distribution : openturns.Distribution
        The law of the inputs.
    event : openturns.ThresholdEvent
        The margin is at most 0.
    directions : list of int
        Those of the margin.
    probability : float
        By quadrature.

    Examples
    --------
    >>> import otmrm
    >>> otmrm.usecases.Flood().directions
    [-1, 1, 1, -1]
    """

    def __init__(self, dimension: int = 4) -> None:
        if dimension not in (2, 4):
            raise ValueError(f"dimension must be 2 or 4, got {dimension!r}")
        names = ["Q", "Ks", "Zm", "Zv"][:dimension]
        marginals = [
            ot.TruncatedDistribution(ot.Gumbel(558.0, 1013.0), ot.Interval(10.0, 1e4)),
            ot.TruncatedDistribution(ot.Normal(27.8, 3.0), 0.0, ot.TruncatedDistribution.LOWER),
            ot.Triangular(53.5, 55.0, 56.5),
            ot.Triangular(48.5, 50.0, 51.5),
        ]
        self.distribution = joint(marginals[:dimension])
        self.distribution.setDescription(names)
        upstream, downstream = ("Zm", "Zv") if dimension == 4 else ("55", "50")
        level = f"{downstream} + (Q / (300 * Ks * sqrt(({upstream} - {downstream}) / 5000)))^0.6"
        self.waterLevel = _symbolic(names, "waterLevel", level)
        self.function = _symbolic(names, "margin", f"55.5 - ({level})")
        self.event = _event(self.function, self.distribution, 0.0)
        self.directions = [-1, 1, 1, -1][:dimension]
        self.probability = 9.7092e-3 if dimension == 4 else 2.73160e-3


class Toy:
    """The ratio ``Y1 / (Y1 + ... + Yd)`` is under its quantile (Bousquet 2012, section 4).

    Yi follows a Gamma law of shape i + 1, so the ratio follows a Beta law.

    Parameters
    ----------
    dimension : int
        The number of inputs, at least 2.
    probability : float
        The probability of the event.

    Attributes
    ----------
    function : openturns.Function
        The ratio.
    distribution : openturns.Distribution
        The law of the inputs.
    quantile : float
        The quantile of the ratio at the level `probability`.
    event : openturns.ThresholdEvent
        The ratio is at most `quantile`.
    directions : list of int
        Those of the ratio.

    Examples
    --------
    >>> import otmrm
    >>> round(otmrm.usecases.Toy(3, 1e-4).quantile, 5)
    0.0019
    """

    def __init__(self, dimension: int = 3, probability: float = 1e-4) -> None:
        if not isinstance(dimension, int) or dimension < 2:
            raise ValueError(f"dimension must be an integer, at least 2, got {dimension!r}")
        self.probability = proper_probability(probability, "probability")
        names = [f"Y{index + 1}" for index in range(dimension)]
        self.distribution = joint([ot.Gamma(i + 2.0, 1.0) for i in range(dimension)])
        self.distribution.setDescription(names)
        self.function = _symbolic(names, "ratio", f"Y1 / ({' + '.join(names)})")
        rest = (dimension + 1) * (dimension + 2) / 2 - 3
        self.quantile = float(stats.beta.ppf(probability, 2, rest))
        self.event = _event(self.function, self.distribution, self.quantile)
        self.directions = [1] + [-1] * (dimension - 1)


def _symbolic(inputs: list[str], output: str, formula: str) -> ot.Function:
    function = ot.SymbolicFunction(inputs, [formula])
    function.setOutputDescription([output])
    return function


def _event(function: ot.Function, law: ot.Distribution, threshold: float) -> ot.ThresholdEvent:
    output = ot.CompositeRandomVector(function, ot.RandomVector(law))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), threshold)
