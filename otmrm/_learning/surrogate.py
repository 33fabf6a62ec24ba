"""The surrogate of the guided strategy: which evaluations it learns from, and how."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._measure.arrays import Flags, Floats, Indices, to_gaussian
from .._proof.volume import FEW_INPUTS
from .gaussian_process import Factors, GaussianProcess, Kernel
from .likelihood import fit_kernel, fit_sparse_kernel
from .probit import BENDS, SignProcess
from .shapes import Shapes

# The cost of a call stays bounded: the surrogate keeps a spread of the older evaluations, which is
# larger with many inputs, and the latest ones. These numbers were tuned, like the next ones.
_SPREAD, _SPREAD_AN_INPUT, _LATEST = 130, 1.5, 60
_CHUNK, _LEAST_FOR_MANY = 256, 6
# An extreme value seen this many times is a plateau. It is learnt only if a prediction from the
# other values misses it by this many deviations.
_REPEATS, _SURPRISE = 3, 2.0
# Until there are this many evaluations, an eager fit is redone when they grow by one part in ten.
_EAGER_UNTIL, _EAGER_PARTS = 50, 10


def saturated(values: Floats) -> Flags:
    """Which values only bound the smooth model behind them: infinite ones, and end plateaus."""
    flags = np.isinf(values)
    finite = values[~flags]
    for extreme in (finite.min(), finite.max()) if len(finite) else ():
        if np.count_nonzero(finite == extreme) >= _REPEATS:
            flags |= values == extreme
    return flags


def finite_span(values: Floats) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return float(finite.min()), float(finite.max())


def enough_values(values: Floats, dimension: int) -> bool:
    """Whether a surrogate can be fitted to them. The slopes of many inputs have a prior."""
    values = values[~saturated(values)]
    needed = dimension + 3 if dimension <= FEW_INPUTS else _LEAST_FOR_MANY
    return len(values) >= needed and len(np.unique(values)) > 2


def checkpoint(count: int, eager: bool = False) -> int:
    """The latest size, up to `count`, at which the slow part of a fit is done afresh.

    An `eager` schedule has more of them among the first evaluations.
    """
    size = 0
    while True:
        parts = _EAGER_PARTS if eager and size < _EAGER_UNTIL else 3
        following = size + max(1, min(size // parts, max(10, size // 5)))
        if following > count:
            return size
        size = following


@dataclass(frozen=True)
class Setup:
    """The slow part of a fit, which later evaluations can reuse."""

    rows: Indices
    centre: float
    unit: float
    kernel: Kernel
    # The process sees the inputs through these, or else by their scores.
    shapes: Shapes | None = None

    @classmethod
    def fit(
        cls, points: Floats, values: Floats, centre: float | None, shapes: Shapes | None = None
    ) -> "Setup":
        """The warps bend around `centre`, by default the median. The `shapes` may be used."""
        scores, finite = to_gaussian(points), values[np.isfinite(values)]
        centre = float(np.median(finite)) if centre is None else centre
        unit = float(np.abs(finite - centre).max())
        dimension = points.shape[1]
        size = _SPREAD + int(_SPREAD_AN_INPUT * dimension) * (dimension > FEW_INPUTS)
        rows = _spread(scores, size)
        default = Kernel.default(dimension)
        kept, scaled = _training_set(scores, (values - centre) / unit, rows, default)
        if dimension > FEW_INPUTS:
            return cls(rows, centre, unit, fit_sparse_kernel(kept, scaled, shapes))
        kernel = fit_kernel(kept, scaled)
        if shapes:
            rival = fit_kernel(shapes(kept), scaled)
            if Factors(shapes(kept), rival).deviance(scaled) < Factors(kept, kernel).deviance(
                scaled
            ):
                return cls(rows, centre, unit, rival, shapes)
        return cls(rows, centre, unit, kernel)


class Surrogate:
    """A guess at the model in Gaussian space. It predicts *latent values*.

    Those are the model's values after an increasing warp, under which it is nearer to a plane.
    """

    _process: GaussianProcess | SignProcess
    _shapes: Shapes | None = None
    # The least and the greatest finite value that the model is known, or predicted, to take.
    span = -np.inf, np.inf

    def __init__(self, points: Floats, values: Floats, setup: Setup) -> None:
        self._centre, self._unit, self.span = setup.centre, setup.unit, finite_span(values)
        rows = np.union1d(setup.rows, np.arange(len(values))[-_LATEST:])
        scores, scaled = to_gaussian(points), (values - self._centre) / self._unit
        self._shapes = setup.shapes
        training = _training_set(self._shaped(scores), scaled, rows, setup.kernel)
        self._process = GaussianProcess(*training, setup.kernel)
        self._warp = self._process.warp
        self.steepness = self._steepness(scores)

    def latent(self, values: Floats | float) -> Floats:
        return self._warp((np.asarray(values) - self._centre) / self._unit)

    def value(self, latents: Floats | float) -> Floats:
        return self._centre + self._unit * self._warp.invert(np.asarray(latents))

    def shifted(self, latent: float, change: float) -> float:
        """The latent of the value that exceeds that of `latent` by `change`."""
        return float(self.latent(self.value(latent) + change)) if change else latent

    def predict(self, scores: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the latent."""
        # Chunks that stay in the processor's cache are much faster than one large matrix.
        chunks = np.split(self._shaped(scores), range(_CHUNK, len(scores), _CHUNK))
        means, deviations = zip(*map(self._process.mean_and_deviation, chunks), strict=True)
        return np.concatenate(means), np.concatenate(deviations)

    def mean(self, scores: Floats) -> Floats:
        """The mean latent alone, which is several times faster."""
        chunks = np.split(self._shaped(scores), range(_CHUNK, len(scores), _CHUNK))
        return np.concatenate([self._process.mean(chunk) for chunk in chunks])

    def along(self, scores: Floats, axis: int) -> Callable[[Indices, Floats], Floats]:
        """From some rows of these points, and a new score of each on one axis, to their `mean`."""
        own = np.arange(scores.shape[1]) == axis
        return lambda rows, moved: self.mean(np.where(own, moved[:, None], scores[rows]))

    def variance_of_mean(self, scores: Floats) -> float:
        """The variance of the average latent of the points."""
        return self._process.variance_of_mean(self._shaped(scores))

    def squared_bias(self, latent: float) -> float:
        """That of the predictions near a latent, each from the other calls, beyond their noise."""
        if not isinstance(process := vars(self).get("_process"), GaussianProcess):
            return 0.0
        latents, misses = process.misses()
        near = misses[np.argsort(np.abs(latents - latent))[: max(len(misses) // 2, 2)]]
        return max(float(near.mean() ** 2 - near.var(ddof=1) / len(near)), 0.0)

    def slope(self, scores: Floats) -> tuple[Floats, Floats]:
        """The mean latent, and its gradient."""
        mean, gradient = self._process.mean_and_gradient(self._shaped(scores))
        return mean, gradient * self._shapes.slope(scores) if self._shapes else gradient

    def _shaped(self, scores: Floats) -> Floats:
        return self._shapes(scores) if self._shapes else scores

    def _steepness(self, scores: Floats) -> float:
        """The change of latent over one deviation of the inputs, around the latest calls."""
        return float(np.median(np.linalg.norm(self.slope(scores[-10:])[1], axis=1)))


class SignSurrogate(Surrogate):
    """The same from signs alone, for a pass/fail code. Its limit state is at the latent 0."""

    def __init__(self, points: Floats, failed: Flags, bend: float) -> None:
        scores = to_gaussian(points)
        # The latest calls are the nearest to the limit state, and the others say little more.
        rows = np.union1d(_spread(scores, _SPREAD // 4), np.arange(len(failed))[-2 * _LATEST :])
        kernel = Kernel.default(points.shape[1])
        self._process = SignProcess(scores[rows], failed[rows], kernel, bend)
        self._merit = self._process.merit
        self.steepness = self._steepness(scores)

    @classmethod
    def best_bend(cls, points: Floats, failed: Flags) -> float:
        """The slow part of a fit: how far from a plane the limit state is."""
        return max(BENDS, key=lambda bend: cls(points, failed, bend)._merit)

    def latent(self, values: Floats | float) -> Floats:
        return np.zeros_like(values, dtype=float)

    def value(self, latents: Floats | float) -> Floats:
        raise ValueError("a pass/fail code gives no values")

    def shifted(self, latent: float, change: float) -> float:
        return latent


def _training_set(
    scores: Floats, values: Floats, rows: Indices, kernel: Kernel
) -> tuple[Floats, Floats]:
    """The rows to learn from. A saturated one is kept only if the others fail to predict it."""
    flags, finite = saturated(values)[rows], values[np.isfinite(values)]
    low, high = finite.min(), finite.max()
    scores, values = scores[rows], np.clip(values[rows], low, high)
    if not flags.any():
        return scores, values
    process = GaussianProcess(scores[~flags], values[~flags], kernel)
    mean, deviation = process.mean_and_deviation(scores)
    shortfall = (mean - process.warp(values)) * np.where(values == low, 1.0, -1.0)
    kept = ~flags | (shortfall > _SURPRISE * deviation)
    return scores[kept], values[kept]


def _spread(scores: Floats, count: int) -> Indices:
    """Up to `count` rows, each the furthest from those before it."""
    rows = [len(scores) - 1]
    distances = np.full(len(scores), np.inf)
    for _ in range(min(count, len(scores)) - 1):
        distances = np.minimum(distances, ((scores - scores[rows[-1]]) ** 2).sum(axis=1))
        distances[rows[-1]] = -1.0
        rows.append(int(distances.argmax()))
    return np.array(rows)
