import numpy as np
import pytest
from scipy import stats

from otmrm._learning.surrogate import Setup, Surrogate

DIMENSION, INDEX = 6, 3.0


def at_distances(distances, rng):
    """Standard normal points, moved to these distances from a plane limit state."""
    scores = rng.standard_normal((len(distances), DIMENSION))
    scores -= scores.mean(axis=1, keepdims=True)
    return scores + (distances[:, None] - INDEX) / np.sqrt(DIMENSION)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("model", "spread"),
    [(lambda z: np.expm1(0.3 * z), 1e-6), (lambda z: np.sinh(5.0 * z), 0.3)],
    ids=["calls that crowd on the limit state", "two heavy tails"],
)
def test_the_warp_of_the_output_keeps_the_limit_state_sharp(model, spread, seed):
    rng = np.random.default_rng(seed)
    distances = np.append(rng.uniform(-2.0, 3.0, 12), spread * rng.standard_normal(120))
    points, values = stats.norm.cdf(at_distances(distances, rng)), model(distances)
    surrogate = Surrogate(points, values, Setup.fit(points, values, 0.0))

    sides = rng.choice([-1.0, 1.0], 500)
    assert (np.sign(surrogate.mean(at_distances(0.03 * sides, rng))) == sides).all()
