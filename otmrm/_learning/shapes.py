"""Each input as a function of its score: many models are nearer to linear in the inputs."""

from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Floats, Indices, to_cube
from .._proof.space import Space

# An input is tabulated at these scores, and goes on in a straight line beyond.
_STEP = 0.0625
_KNOTS = np.arange(-6.0, 6.0 + _STEP, _STEP)
# The body of a law, which sets its unit. An input that has a flat step there is left as its score.
_BODY = np.abs(_KNOTS[:-1]) < 2.0
# A heavy tail is cut to this slope, which keeps the arithmetic sound.
_STEEPEST = 100.0


@dataclass(frozen=True)
class Shapes:
    """Increasing functions that are 0 at the median, and have a slope of about 1 there."""

    # (knots - 1, inputs): the value at each knot, and the slope after it.
    values: Floats
    slopes: Floats

    @classmethod
    def of(cls, space: Space) -> "Shapes | None":
        """None if the inputs differ from piece to piece, or are all linear in their scores."""
        if space.measure.selector:
            return None
        levels = to_cube(_KNOTS)[:, None].repeat(space.measure.dimension, axis=1)
        inputs = space.physical(levels)[:, space.axes]
        with np.errstate(all="ignore"):
            slopes = np.abs(np.diff(inputs, axis=0))
            smooth = (slopes[_BODY] > 0.0).all(axis=0) & np.isfinite(slopes).all(axis=0)
            slopes = np.where(smooth, slopes / slopes[_BODY].mean(axis=0), 1.0).clip(max=_STEEPEST)
        values = _STEP * (slopes.cumsum(axis=0) - slopes)
        shapes = cls(values - values[len(values) // 2], slopes)
        return None if np.allclose(slopes, 1.0, atol=1e-3) else shapes

    def __call__(self, scores: Floats) -> Floats:
        rows, cells = self._cells(scores)
        return self.values.take(cells) + self.slopes.take(cells) * (scores - _KNOTS.take(rows))

    def slope(self, scores: Floats) -> Floats:
        return self.slopes.take(self._cells(scores)[1])

    def _cells(self, scores: Floats) -> tuple[Indices, Indices]:
        count, width = self.values.shape
        rows = ((scores - _KNOTS[0]) / _STEP).clip(0, count - 1).astype(np.intp)
        return rows, rows * width + np.arange(width)
