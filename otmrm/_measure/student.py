"""Student's law against Gaussian scores, accurate in both tails."""

import numpy as np
from scipy import special

from .arrays import Floats

# Tails are held above this, so that the squares of heavy-tailed values stay finite.
LEAST_TAIL = 1e-45


def student_value(nu: float, scores: Floats) -> Floats:
    """The values of Student's law that have these Gaussian scores."""
    tails = np.maximum(special.ndtr(-np.abs(scores)), LEAST_TAIL)
    # SciPy's own quantile function loses the tails in its older versions.
    share = special.betaincinv(0.5 * nu, 0.5, 2.0 * tails)
    sizes = np.sqrt(nu * (1.0 - share) / share)
    constant = -special.betaln(0.5 * nu, 0.5) - 0.5 * np.log(nu)
    density = np.exp(constant + 0.5 * (nu + 1.0) * np.log(share))
    sizes = sizes + (special.stdtr(nu, -sizes) - tails) / density
    return np.where(np.isinf(scores), scores, np.copysign(sizes, scores))


def student_score(nu: float, values: Floats) -> Floats:
    """The Gaussian scores of values of Student's law."""
    return np.copysign(special.ndtri(special.stdtr(nu, -np.abs(values))), values)
