"""The surrogate of the guided strategy: which evaluations it learns from, and how."""

from dataclasses import dataclass

import numpy as np

from .._geometry.arrays import Floats, Indices, to_gaussian
from .gaussian_process import GaussianProcess, Kernel, fit_kernel

# The cost of a call stays bounded: the surrogate keeps a spread of the older evaluations and the
# latest ones.
_SPREAD = 130
_LATEST = 60
_KERNEL_POINTS = 110
_CHUNK = 512


@dataclass(frozen=True)
class Setup:
    """The slow part of a fit, which later evaluations can reuse."""

    size: int
    rows: Indices
    centre: float
    unit: float
    kernel: Kernel

    @classmethod
    def fit(cls, points: Floats, values: Floats, centre: float | None) -> "Setup":
        """The warps bend around `centre`, by default the median of the values."""
        scores = to_gaussian(points)
        rows = np.flatnonzero(np.isfinite(values))
        centre = float(np.median(values[rows])) if centre is None else centre
        rows = rows[_spread(scores[rows], _SPREAD)]
        unit = float(np.abs(values[rows] - centre).max())
        few = rows[:_KERNEL_POINTS]
        return cls(len(values), rows, centre, unit, fit_kernel(scores[few], (values[few] - centre) / unit))


class Surrogate:
    """A guess at the model in Gaussian space. Its *heights* are warped values."""

    def __init__(self, points: Floats, values: Floats, setup: Setup) -> None:
        rows = np.union1d(setup.rows, np.arange(len(values))[-_LATEST:])
        rows = rows[np.isfinite(values[rows])]
        self._centre, self._unit = setup.centre, setup.unit
        scaled = (values[rows] - self._centre) / self._unit
        self._process = GaussianProcess(to_gaussian(points[rows]), scaled, setup.kernel)
        # The change of height over one standard deviation of the inputs, around the latest calls.
        gradients = self.slope(to_gaussian(points[rows[-10:]]))[1]
        self.steepness = float(np.median(np.linalg.norm(gradients, axis=1)))

    def height(self, values: Floats | float) -> Floats:
        return self._process.warp((np.asarray(values) - self._centre) / self._unit)

    def value(self, heights: Floats | float) -> Floats:
        return self._centre + self._unit * self._process.warp.invert(np.asarray(heights))

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the height."""
        # Chunks that stay in the processor's cache are much faster than one large matrix.
        chunks = np.split(scores, range(_CHUNK, len(scores), _CHUNK))
        means, deviations = zip(*map(self._process.mean_and_deviation, chunks), strict=True)
        return np.concatenate(means), np.concatenate(deviations)

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        """The mean height, and its gradient."""
        return self._process.mean_and_gradient(scores)


def _spread(scores: Floats, count: int) -> Indices:
    """Up to `count` rows, each the furthest from those before it."""
    rows = [len(scores) - 1]
    distances = np.full(len(scores), np.inf)
    for _ in range(min(count, len(scores)) - 1):
        distances = np.minimum(distances, ((scores - scores[rows[-1]]) ** 2).sum(axis=1))
        distances[rows[-1]] = -1.0
        rows.append(int(distances.argmax()))
    return np.array(rows)
