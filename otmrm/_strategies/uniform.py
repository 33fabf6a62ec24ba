"""Uniform draws in the undecided set."""

import numpy as np

from .._proof.proposals import Proposals
from .base import Strategy
from .view import View


def uniform_weight(view: View, turn: int) -> float:
    """The weight of a draw. The fewer the inputs, the faster draws gain accuracy."""
    return float(turn + 1) ** (1.0 + 2.0 / view.dimension)


class UniformStrategy(Strategy):
    """Draw each point uniformly in the undecided set.

    This is the method of Bousquet (2012) for a probability, which it estimates by maximum
    likelihood, and of Moutoussamy (2015, section 5.4) for a quantile. It reads only the side of
    the model.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood(2)
    >>> algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
    >>> algo.setStrategy(otmrm.UniformStrategy())
    """

    _needs_sides = False

    def _propose(self, view: View, proposals: Proposals, rng: np.random.Generator) -> None:
        while proposals.room:
            proposals.draw_uniformly(uniform_weight(view, proposals.turn))
