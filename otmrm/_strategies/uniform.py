"""Uniform draws in the undecided set."""

from dataclasses import replace

import numpy as np

from .._measure.arrays import Flags, Floats
from .._proof.draws import Draw
from .base import Proposal, Strategy, View

# For a quantile, most of the undecided set can be foregone, so that one draw needs many tries.
_TRIES = 4096


def draw_with_tries(
    view: View, weight: float, rng: np.random.Generator
) -> tuple[Floats, Draw, Flags]:
    """A uniform point among the undecided ones that are not foregone, and its record.

    Also tells, for each foregone point that was tried before it, whether it was failed.
    """
    lower, volume = view.undecided.lower, view.undecided.volume
    draw = Draw.uniform(lower, volume, weight)
    if view.order is None:
        return view.undecided.draw(1, rng)[0], draw, np.empty(0, dtype=bool)
    points = view.undecided.draw(_TRIES, rng)[rng.permutation(_TRIES)]
    under, over = view.foregone(points)
    needed = ~under & ~over
    draw = replace(
        draw,
        predicted=(lower + volume * float(under.mean()),),
        scale=volume * float(needed.mean()),
        knots=(view.window[1] if np.isfinite(view.window[1]) else 0.0,),
        frame=None,
    )
    first = int(needed.argmax()) if needed.any() else _TRIES - 1
    return points[first], draw, under[:first]


def draw_uniformly(view: View, weight: float, rng: np.random.Generator) -> Proposal:
    return Proposal(*draw_with_tries(view, weight, rng)[:2])


def uniform_weight(view: View, index: int) -> float:
    """Weight of the block's draw `index`. The fewer the inputs, the faster draws gain accuracy."""
    return float(view.turn + index + 1) ** (1.0 + 2.0 / view.dimension)


class UniformStrategy(Strategy):
    """Draw each point uniformly in the undecided set.

    This is the method of Bousquet (2012) for a probability, which it estimates by maximum
    likelihood, and of Moutoussamy (2015, section 5.4) for a quantile. It reads only the sign of
    the model.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood(2)
    >>> algo = otmrm.MonotonicReliabilityAlgorithm(flood.event, flood.directions)
    >>> algo.setStrategy(otmrm.UniformStrategy())
    """

    supports_quantile = True

    def propose(self, view: View, count: int, rng: np.random.Generator) -> list[Proposal]:
        return [draw_uniformly(view, uniform_weight(view, i), rng) for i in range(count)]
