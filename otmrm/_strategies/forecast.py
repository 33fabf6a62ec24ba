"""A pool of points, with what a surrogate predicts of each."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._learning.surrogate import Surrogate
from .._measure.arrays import Floats
from .._proof.pool import Pool
from .view import View


@dataclass(frozen=True)
class Forecast:
    """A pool, with the latent value that the surrogate predicts at each point.

    That value is infinite where the point's side is known.
    """

    pool: Pool
    mean: Floats
    deviation: Floats

    @classmethod
    def of(cls, view: View, surrogate: Surrogate, pool: Pool, doubts: bool = True) -> "Forecast":
        """Without `doubts`, the deviations are not computed, and are 0."""
        under, over = view.known_sides(pool.points)
        failed = pool.failed | under
        mean, deviation = np.where(failed, -np.inf, np.inf), np.ones(len(failed))
        unknown = ~(failed | pool.safe | over)
        scores = view.scores(pool.points[unknown])
        with np.errstate(all="ignore"):
            if doubts:
                mean[unknown], deviation[unknown] = surrogate.predict(scores)
            else:
                mean[unknown] = surrogate.mean(scores)
        mean[np.isnan(mean)], deviation[~(deviation > 0.0)] = np.inf, 1.0
        return cls(pool, mean, deviation * doubts)

    @classmethod
    def joined(cls, parts: list["Forecast"]) -> "Forecast":
        """The average of independent forecasts, as one."""
        columns = [
            (f.pool.points, f.pool.weights, f.pool.failed, f.pool.safe, f.mean, f.deviation)
            for f in parts
        ]
        points, weights, failed, safe, mean, deviation = map(
            np.concatenate, zip(*columns, strict=True)
        )
        return cls(Pool(points, weights / len(parts), 0, failed, safe), mean, deviation)

    def failure(self, latents: Floats) -> Floats:
        """The chance that each point (columns) is under each of the latent values (rows)."""
        if not self.deviation.any():
            return np.asarray(self.mean <= latents[:, None], dtype=float)
        return special.ndtr((latents[:, None] - self.mean) / self.deviation)

    def latents_at(self, volumes: Floats | float, limits: Floats) -> Floats:
        """The latent values under which the pool is predicted to have these volumes.

        They are clipped to the `limits`.
        """
        order = np.argsort(self.mean)
        cumulative = np.cumsum(self.pool.weights[order]) - 0.5 * self.pool.weights[order]
        return np.asarray(np.interp(volumes, cumulative, np.clip(self.mean[order], *limits)))
