"""Models that are monotone up to a tolerance only."""

import numpy as np
import openturns as ot
from scipy import stats

from benchmarks.soak.cases import compared, family, rarity


def tolerant_case(rng, disturbance, parts):
    """A normal margin that is raised by `disturbance(x)` times the tolerance.

    The disturbance is independent of the margin, and `parts` are its equally likely values.
    """
    size, tolerance = int(rng.integers(1, 4)), 10.0 ** rng.uniform(-2.0, -0.2)
    weights = rng.dirichlet(np.ones(size)) ** 0.5
    index = stats.norm.isf(rarity(rng))

    def split(t, closed):
        scores = t - index - tolerance * np.array(parts)
        return stats.norm.cdf(scores).mean(), stats.norm.sf(scores).mean()

    def model(x):
        return index + weights @ x[:-1] + tolerance * disturbance(x[-1])

    case = compared(rng, model, ot.Normal(size + 1), [1] * (size + 1), split)
    case.configure = lambda algo: algo.setMonotonicityTolerance(tolerance)
    return case


@family
def noise(rng):
    parts, own = [0.0, 0.3, 0.999], np.random.default_rng(rng.integers(2**32))
    return tolerant_case(rng, lambda _: own.choice(parts), parts)


@family
def ripples(rng):
    stripes = 2 * int(rng.integers(1, 20))
    return tolerant_case(
        rng, lambda x: 0.999 * (int(stripes * stats.norm.cdf(x)) % 2), [0.0, 0.999]
    )
