"""The record that a random draw leaves for the estimators."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from .._measure.arrays import Flags, Floats
from .._measure.measure import Mass, sampling_variance

# The name of the estimator that suits a block's draws best.
Estimator = Literal["likelihood", "weighted", "tally"]


@dataclass(frozen=True)
class Draw:
    """What was settled about a random point before the model gave its value ``y``.

    The *term* ``predicted + scale * ([y <= t] - guess)`` is an unbiased estimate of the volume
    where the model is at most ``t``, for every ``t`` that the bounds still allow. `predicted`
    and `guess` increase with ``t``: they are linear between the `knots`, constant beyond.
    """

    predicted: Sequence[float]
    scale: float
    # The range of the term, known before anything was drawn. No bet is made if it is empty.
    low: float
    high: float
    # The weight of the term in the unbiased estimate. It must not depend on the model's outputs.
    weight: float
    guess: Sequence[float] = (0.0,)
    knots: Sequence[float] = (0.0,)
    # The bounds before the draw, if it was uniform between them.
    frame: Sequence[float] | None = None
    # For Monte Carlo on a fixed region, four numbers: the failed volume outside the region, the
    # region's volume, the number of draws of known side that came before this one, and the number
    # of those that were failed.
    tally: Sequence[float] | None = None
    # Six numbers, if masses are not exact. The first three are for the failed mass outside the
    # undecided set, and the others for the mass of that set. Each three are the value that the term
    # uses, a lower bound and an upper bound.
    masses: Sequence[float] | None = None
    # Whether it was drawn while a call without a value was presumed failed, and that call's point
    # later proved to be safe.
    overturned: bool = False

    @classmethod
    def uniform(cls, lower: float, volume: float, weight: float) -> "Draw":
        """A draw that is uniform on an undecided set of the given volume."""
        upper = lower + volume
        return cls((lower,), volume, lower, upper, weight, frame=(lower, upper))


@dataclass(frozen=True)
class Draws:
    """Draws with their values, one row each. NaN marks what a draw does not have."""

    values: Floats
    predicted: Floats
    scale: Floats
    low: Floats
    high: Floats
    weight: Floats
    guess: Floats
    knots: Floats
    frame: Floats
    tally: Floats
    masses: Floats
    overturned: Flags

    @classmethod
    def gather(cls, draws: Sequence[Draw], values: Sequence[float]) -> "Draws":
        width = max((len(draw.knots) for draw in draws), default=1)

        def curves(rows: list[Sequence[float]]) -> Floats:
            padded = [[*row, *[row[-1]] * (width - len(row))] for row in rows]
            return np.array(padded, dtype=float).reshape(-1, width)

        def optional(rows: list[Sequence[float] | None], size: int) -> Floats:
            return np.array([row or [np.nan] * size for row in rows], float).reshape(-1, size)

        return cls(
            np.array(values, dtype=float),
            curves([draw.predicted for draw in draws]),
            np.array([draw.scale for draw in draws]),
            np.array([draw.low for draw in draws]),
            np.array([draw.high for draw in draws]),
            np.array([draw.weight for draw in draws]),
            curves([draw.guess for draw in draws]),
            curves([draw.knots for draw in draws]),
            optional([draw.frame for draw in draws], 2),
            optional([draw.tally for draw in draws], 4),
            optional([draw.masses for draw in draws], 6),
            np.array([draw.overturned for draw in draws], dtype=bool),
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | np.ndarray) -> "Draws":
        return Draws(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def answered(self) -> "Draws":
        """The draws that an estimate can use: they gave a value, and were not overturned."""
        return self[~np.isnan(self.values) & ~self.overturned]

    def without_values(self, rows: Sequence[int]) -> "Draws":
        """The same draws, as if those rows had given no value."""
        return replace(self, values=np.where(np.isin(range(len(self)), rows), np.nan, self.values))

    @property
    def mass_variance(self) -> float:
        """The variance that the sampling of the failed mass adds to an estimate.

        It is read from the latest draw.
        """
        return float(np.nan_to_num(sampling_variance(Mass(*self.masses[-1, :3]))))

    def extreme_means(self, volumes: Floats, side: float) -> Floats:
        """The most (`side` 1) or the least (-1) mean of each term (rows), given each true volume.

        With a the failed mass, V the undecided one and p the volume, a term that uses a' and V'
        for them has the mean a' + r (p - a), where r lies between 1 and V' / V.
        """
        used, low, high, size, smallest, largest = self.masses.T[:, :, None]
        failed, true_size = (low, smallest) if side > 0 else (high, largest)
        means = used + size / np.maximum(true_size, 1e-300) * np.maximum(volumes - failed, 0.0)
        return np.where(np.isnan(used), volumes, np.minimum(means, self.high[:, None]))

    def parts(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """`predicted` and `guess` of each draw (rows) at each threshold (columns)."""
        if self.knots.shape[1] == 1:
            return self.predicted, self.guess

        def along(curves: Floats) -> Floats:
            rows = [np.interp(thresholds, k, c) for k, c in zip(self.knots, curves, strict=True)]
            return np.array(rows).reshape(len(self), len(thresholds))

        return along(self.predicted), along(self.guess)

    def terms(self, thresholds: Floats) -> Floats:
        """The term of each draw (rows) at each threshold (columns)."""
        predicted, guess = self.parts(thresholds)
        return predicted + self.scale[:, None] * ((self.values[:, None] <= thresholds) - guess)
