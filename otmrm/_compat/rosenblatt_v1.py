"""The Rosenblatt transforms of version 1, through which its journals describe dependent laws.

They serve the fingerprint alone, and only for the laws that it accepted: those whose transform
increases with every oriented coordinate. Their numbers must never change.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy import linalg
from scipy.sparse import csgraph

from .._base.introspection import family_of
from .._laws.dependence.blocks import independent_parts
from .._measure import copulas
from .._measure.arrays import Floats

_SCORE_LIMIT = 37.0
_ROUNDING = 1e-14
_MAX_SUBSETS = 20_000
_FAMILIES = {
    "ClaytonCopula": copulas.clayton,
    "GumbelCopula": copulas.gumbel,
    "FrankCopula": copulas.frank,
}


class Link(NamedTuple):
    """The maps from independent scores to those of some inputs, and back."""

    inputs: list[int]
    correlate: Callable[[Floats], Floats]
    decorrelate: Callable[[Floats], Floats]


def links_v1(distribution: ot.Distribution, inputs: list[int], signs: Floats) -> list[Link] | None:
    """The links of the dependent `inputs`; None if version 1 refused them.

    `signs` is 0 for a constant input.
    """
    if np.count_nonzero(signs[inputs]) < 2 or distribution.hasIndependentCopula():
        return []
    if family_of(distribution) != "BlockIndependentDistribution" and not distribution.isCopula():
        distribution = distribution.getCopula()
    family, law = family_of(distribution), distribution.getImplementation()
    if parts := independent_parts(distribution, inputs):
        found = [links_v1(part, group, signs) for part, group in parts]
        return None if None in found else [link for links in found for link in links or ()]
    if family == "NormalCopula":
        correlation = np.array(law.getShapeMatrix()) * np.outer(signs[inputs], signs[inputs])
        return _normal_links(correlation, inputs)
    if family not in _FAMILIES:
        return None
    theta, (first, second) = law.getTheta(), signs[inputs]
    if family == "FrankCopula":
        theta, first, second = theta * first * second, 1.0, 1.0
    if theta < 0.0 or first != second:
        return None
    return [
        _pair_link(
            inputs, partial(copulas.oriented, partial(_FAMILIES[family], theta), (first, first))
        )
    ]


def _pair_link(inputs: list[int], conditional: copulas.Conditional) -> Link:
    def decorrelate(scores: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return np.column_stack([scores[:, 0], conditional(*scores.T)])

    def correlate(scores: Floats) -> Floats:
        trial = np.column_stack([scores[:, 0], np.zeros(len(scores))])
        for halving in range(1, 53):
            short = decorrelate(trial)[:, 1] < scores[:, 1]
            trial[:, 1] += np.where(short, _SCORE_LIMIT, -_SCORE_LIMIT) / 2.0**halving
        return trial

    return Link(inputs, correlate, decorrelate)


def _normal_links(correlation: Floats, inputs: list[int]) -> list[Link] | None:
    if (correlation < -_ROUNDING).any():
        return None
    links = []
    labels = csgraph.connected_components(correlation > _ROUNDING)[1]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        order = _non_negative_order(correlation[np.ix_(members, members)])
        if order is None:
            return None
        members = members[list(order)]
        links.append(
            _normal_link([inputs[m] for m in members], correlation[np.ix_(members, members)])
        )
    return links


def _normal_link(inputs: list[int], correlation: Floats) -> Link:
    factor = np.linalg.cholesky(correlation)
    return Link(
        inputs,
        lambda scores: scores @ factor.T,
        lambda scores: linalg.solve_triangular(factor, scores.T, lower=True).T,
    )


def _non_negative_order(correlation: Floats) -> tuple[int, ...] | None:
    """An order of the inputs in which the Cholesky factor has no negative entry."""

    @cache
    def finish(rest: tuple[int, ...]) -> tuple[int, ...] | None:
        # A column of the factor is one of the covariance given the earlier inputs, rescaled.
        if len(rest) == 1:
            return rest
        if finish.cache_info().misses > _MAX_SUBSETS:
            return None
        covariance = np.linalg.inv(precision[np.ix_(rest, rest)])
        for position in np.flatnonzero((covariance >= -_ROUNDING).all(axis=0)):
            if others := finish(rest[:position] + rest[position + 1 :]):
                return rest[position], *others
        return None

    precision = np.linalg.inv(correlation)
    return finish(tuple(range(len(correlation))))
