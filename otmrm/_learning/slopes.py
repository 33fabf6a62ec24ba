"""The slopes of a monotone model that has more inputs than calls, by expectation propagation.

The directions give their signs, and as a rule most of them are small. Their prior is a mixture over
sizes, whose weights are learnt with them. See Vila and Schniter, "Expectation-maximization
Gaussian-mixture approximate message passing", 2013.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from .._measure.arrays import Floats

# The sizes of a slope, for values of the order of 1, and their spread. The last stands for none.
_SIZES = np.append(0.5 ** np.arange(0.0, 14.0, 0.5), 0.0)
_SPREADS = np.maximum(0.2 * _SIZES, 0.5 * _SIZES[-2])
# These were tuned. The prior imagines this many inputs of each size, and of each size reversed.
_IMAGINED, _IMAGINED_REVERSED = 0.3, 0.02
_SWEEPS, _DAMPING = 25, 0.5


@dataclass(frozen=True)
class Slopes:
    """For each input, what is known of its slope."""

    mean: Floats
    variance: Floats
    # The chance that it is against the direction given.
    reversed: Floats
    # The Gaussian prior that leads to the same mean and variance.
    prior_mean: Floats
    prior_variance: Floats

    @property
    def sizes(self) -> Floats:
        return np.sqrt(self.mean**2 + self.variance)


def fit_slopes(rows: Floats, values: Floats) -> Slopes:
    """From ``values = rows @ slopes + noise``, where the noise is white and of variance 1."""
    count = rows.shape[1]
    gram, pull = rows.T @ rows, rows.T @ values
    centres, spreads = np.append(_SIZES, -_SIZES[:-1]), np.append(_SPREADS, _SPREADS[:-1]) ** 2
    imagined = np.where(centres < 0.0, _IMAGINED_REVERSED, _IMAGINED)
    # At first, the slopes share out a variance of about 1.
    weights = imagined / (1.0 + 10.0 * count * centres**2)
    weights /= weights.sum()
    precision = np.full(count, 1.0 / (weights @ (centres**2 + spreads)))
    shift = precision * (weights @ centres)
    for _ in range(_SWEEPS):
        root = linalg.cholesky(gram + np.diag(precision + 1e-13 * np.diag(gram)), lower=True)
        inverse = linalg.lapack.dtrtri(root, lower=True)[0]
        marginal = np.einsum("ij,ij->j", inverse, inverse)
        # What the values and the other slopes say of each, as a precision and a shift.
        told = np.maximum(1.0 / marginal - precision, 1e-6 * precision)
        told_shift = inverse.T @ (inverse @ (pull + shift)) / marginal - shift

        # (inputs, sizes): the posterior under each size.
        variances = 1.0 / (told[:, None] + 1.0 / spreads)
        means = variances * (told_shift[:, None] + centres / spreads)
        gaps, widths = centres - (told_shift / told)[:, None], spreads + 1.0 / told[:, None]
        shares = special.softmax(np.log(weights) - 0.5 * (gaps**2 / widths + np.log(widths)), 1)
        mean = (shares * means).sum(axis=1)
        variance = (shares * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)

        weights = shares.sum(axis=0) + imagined
        weights /= weights.sum()
        # A posterior in two lumps would ask for a negative precision, and gets a weak one.
        wanted = np.maximum(1.0 / variance - told, 0.3 / (mean**2 + variance))
        precision += _DAMPING * (wanted - precision)
        shift += _DAMPING * (mean * (wanted + told) - told_shift - shift)
    chances = shares[:, centres < 0.0].sum(axis=1)
    return Slopes(mean, variance, chances, shift / precision, 1.0 / precision)
