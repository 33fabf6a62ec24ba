"""Draw one point, with a term that is unbiased and whose range was fixed beforehand.

doc/theory.rst derives them, under "Uniform draws" and "The guided estimator".
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._measure.arrays import Flags, Floats
from .draws import Draw
from .pool import Pool
from .undecided import UndecidedSet

# The share of the picks that ignore the advice. It bounds each term, whatever the model.
_DEFENSIVE = 0.3
# For a quantile, most of the boxes may have a known side, so that one draw needs many tries.
_TRIES = 4096
# The points on which the volumes of two parts are counted, to about 1% of the whole.
_PARTS_POOL = 2000


class Advice(NamedTuple):
    """What a strategy says of a pool. Any advice gives a valid term, good advice a sharp one."""

    # Thresholds, and the guess that each point (columns) is at or under each of them (rows).
    knots: Floats
    guesses: Floats
    # How much each point deserves to be picked.
    doubts: Floats

    @classmethod
    def blank(cls, pool: Pool) -> "Advice":
        return cls(np.zeros(1), np.zeros((1, len(pool.points))), pool.weights)

    def checked(self, pool: Pool) -> "Advice":
        """A copy in which the guesses lie in [0, 1], and increase with the knots."""
        knots, guesses, doubts = (np.nan_to_num(np.array(part, dtype=float)) for part in self)
        size = len(pool.points)
        if not knots.size:
            return Advice.blank(pool)
        if knots.ndim != 1 or guesses.shape != (len(knots), size) or doubts.shape != (size,):
            raise ValueError("advice needs a doubt for each point, and a guess at each knot for it")
        # Their sum must not overflow.
        doubts = doubts.clip(0.0, 1e300 / size)
        rising = np.maximum.accumulate(knots), np.maximum.accumulate(guesses.clip(0.0, 1.0))
        return Advice(*rising, doubts if doubts.any() else pool.weights)


def uniform_term(
    undecided: UndecidedSet,
    known_sides: Callable[[Floats], tuple[Flags, Flags]],
    knot: float,
    weight: float,
    rng: np.random.Generator,
) -> tuple[Floats, Draw, Flags]:
    """A uniform point of the boxes among those whose side is not known, and its term.

    Also tells, for each point of known side that was tried before it, whether it was failed.
    """
    lower, volume = undecided.lower, undecided.volume
    points = undecided.draw(_TRIES, rng)[rng.permutation(_TRIES)]
    under, over = known_sides(points)
    needed = ~under & ~over
    draw = replace(
        Draw.uniform(lower, volume, weight),
        predicted=(lower + volume * float(under.mean()),),
        scale=volume * float(needed.mean()),
        knots=(knot if np.isfinite(knot) else 0.0,),
        frame=None,
    )
    first = int(needed.argmax()) if needed.any() else _TRIES - 1
    return points[first], draw, under[:first]


def advised_term(
    undecided: UndecidedSet, pool: Pool, advice: Advice, weight: float, rng: np.random.Generator
) -> tuple[Floats, Draw]:
    """Pick a point of the pool, most likely where the advice has doubts.

    With weights W, guesses s and chances q, the term of the pick J is
    ``lower + sum(W s) + W_J ([J failed] - s_J) / q_J``.
    """
    lower, volume = undecided.lower, undecided.volume
    # The term's range needs sum(W s) <= volume, and W / q <= volume / _DEFENSIVE.
    guesses = advice.guesses * (volume / max(float(advice.guesses[-1] @ pool.weights), volume))
    chances = _DEFENSIVE * pool.weights / volume
    chances[: pool.uniform] = 0.0
    chances += (1.0 - _DEFENSIVE - chances.sum()) * (advice.doubts / advice.doubts.sum())

    # The defensive picks of the uniform points are made apart, and so serve the likelihood too.
    uniform = rng.random() < _DEFENSIVE
    pick = (
        rng.integers(pool.uniform)
        if uniform
        else rng.choice(len(chances), p=chances / chances.sum())
    )
    chance = chances[pick] + (_DEFENSIVE / pool.uniform if pick < pool.uniform else 0.0)
    assert pool.weights[pick] * _DEFENSIVE <= chance * volume * (1.0 + 1e-9)
    return pool.points[pick], Draw(
        predicted=tuple((lower + guesses @ pool.weights).tolist()),
        scale=float(pool.weights[pick] / chance),
        low=lower - volume / _DEFENSIVE,
        high=lower + volume + volume / _DEFENSIVE,
        weight=weight,
        guess=tuple(guesses[:, pick].tolist()),
        knots=tuple(advice.knots.tolist()),
        frame=(lower, lower + volume) if uniform else None,
    )


def two_part_term(
    undecided: UndecidedSet,
    classify: Callable[[Floats], Flags],
    failed_share: float,
    weight: float,
    rng: np.random.Generator,
) -> tuple[Floats, Draw]:
    """Pick a point that is classified as failed with that probability, else one of the others."""
    if not 0.0 < failed_share < 1.0:
        raise ValueError(f"a part's share must lie strictly between 0 and 1, got {failed_share!r}")
    lower, volume = undecided.lower, undecided.volume
    pool = undecided.draw(_PARTS_POOL, rng)
    guesses = classify(pool)
    share = failed_share if 0 < guesses.sum() < _PARTS_POOL else float(guesses[0])
    guess = bool(rng.random() < share)
    part = pool[guesses == guess]
    return part[rng.integers(len(part))], Draw(
        predicted=(lower + volume * float(guesses.mean()),),
        scale=volume * len(part) / _PARTS_POOL / (share if guess else 1.0 - share),
        low=lower + volume * (1.0 - 1.0 / failed_share),
        high=lower + volume / (1.0 - failed_share),
        weight=weight,
        guess=(float(guess),),
    )
