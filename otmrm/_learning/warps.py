"""Increasing maps of the output, under which a Gaussian process may fit it better."""

from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Floats

# Gaps between the data and the pole of a logarithm, and scales of an inverse sine, relative to
# the data.
_GAPS = 10.0 ** np.arange(-3.0, 2.1, 0.25)
_SCALES = 10.0 ** np.arange(-2.0, 1.1, 0.5)


@dataclass(frozen=True)
class Warp:
    """``bend`` 0 is asinh(y / scale), +1 is log(1 + y / scale), and -1 the mirror image of that."""

    bend: float
    scale: float

    def __call__(self, values: Floats) -> Floats:
        if not self.bend:
            return np.arcsinh(values / self.scale)
        # Past the pole, which lies beyond the data, every value is as far as can be.
        return self.bend * np.log1p(np.maximum(self.bend * values / self.scale, -1.0 + 1e-15))

    def invert(self, warped: Floats) -> Floats:
        warped = np.clip(warped, -300.0, 300.0)
        return self.scale * (
            self.bend * np.expm1(self.bend * warped) if self.bend else np.sinh(warped)
        )

    def log_slope(self, values: Floats) -> Floats:
        """Logarithm of the derivative."""
        if not self.bend:
            return -np.log(np.hypot(values, self.scale))
        return -np.log(self.scale + self.bend * values)


def candidates(values: Floats) -> tuple[list[Warp], list[Warp]]:
    """For values that are not all 0: the identity and some logarithms, then inverse sines."""
    sizes = np.abs(values)
    # An output exactly on the threshold may be held as the least float beside 0.
    typical = float(np.median(sizes[sizes > 1e-100 * sizes.max()]))
    warps = [Warp(0.0, 1e8 * float(sizes.max()))]
    for bend in (1.0, -1.0):
        reach = max(float((-bend * values).max()), 0.0)
        warps += [Warp(bend, reach + max(reach, typical) * gap) for gap in _GAPS]
    return warps, [Warp(0.0, typical * scale) for scale in _SCALES]


def neighbours(warp: Warp, values: Floats) -> list[Warp]:
    """Finer variants of a warp, itself included."""
    reach = max(float((-warp.bend * values).max()), 0.0)
    factors = 10.0 ** np.linspace(-0.2, 0.2, 17)
    return [Warp(warp.bend, reach + (warp.scale - reach) * factor) for factor in factors]
