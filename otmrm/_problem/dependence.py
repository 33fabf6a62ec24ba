"""Rosenblatt transforms whose inverse provably increases with every oriented coordinate.

Only through those does a monotone model stay monotone on the cube (Bousquet 2012, section 8.2).
Each works on Gaussian scores of the oriented marginals, which are accurate in both tails.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Protocol

import numpy as np
import openturns as ot
from scipy import linalg, special
from scipy.sparse import csgraph

from .._geometry.arrays import Floats
from .introspection import class_name

_SCORE_LIMIT = 37.0
_ROUNDING = 1e-14
_MAX_SUBSETS = 20_000


class Link(Protocol):
    """The dependence within one group of inputs."""

    inputs: list[int]

    def decorrelate(self, scores: Floats) -> Floats: ...

    def correlate(self, scores: Floats) -> Floats: ...


class NormalLink:
    """A Normal copula: scores are ``factor @ independent``, with no negative entry."""

    def __init__(self, inputs: list[int], correlation: Floats) -> None:
        self.inputs = inputs
        self._factor = np.linalg.cholesky(correlation)

    def decorrelate(self, scores: Floats) -> Floats:
        return linalg.solve_triangular(self._factor, scores.T, lower=True).T

    def correlate(self, scores: Floats) -> Floats:
        return scores @ self._factor.T


# Each gives log P(V <= v | U = u) from log u and log v, accurately near 0 and 1 alike.
def _clayton(theta: float, log_u: Floats, log_v: Floats) -> Floats:
    excess = theta * (log_u - log_v) + np.log(-np.expm1(theta * log_v))
    return -(1.0 + 1.0 / theta) * np.logaddexp(0.0, excess)


def _gumbel(theta: float, log_u: Floats, log_v: Floats) -> Floats:
    growth = np.logaddexp(0.0, theta * (np.log(-log_v) - np.log(-log_u)))
    return log_u * np.expm1(growth / theta) + (1.0 / theta - 1.0) * growth


def _frank(theta: float, log_u: Floats, log_v: Floats) -> Floats:
    ratio = np.expm1(theta * np.expm1(log_v)) / np.expm1(-theta * np.exp(log_v))
    return -np.logaddexp(0.0, theta * (np.exp(log_u) - np.exp(log_v)) + np.log(ratio))


_FAMILIES = {"ClaytonCopula": _clayton, "GumbelCopula": _gumbel, "FrankCopula": _frank}


class ArchimedeanLink:
    """Two inputs of one direction, of which each tends to grow with the other."""

    def __init__(
        self,
        inputs: list[int],
        conditional: Callable[[float, Floats, Floats], Floats],
        theta: float,
        sign: float,
    ) -> None:
        self.inputs = inputs
        self._conditional, self._theta, self._sign = conditional, theta, sign

    def decorrelate(self, scores: Floats) -> Floats:
        log_u, log_v = special.log_ndtr(self._sign * scores.T)
        with np.errstate(over="ignore"):
            second = self._sign * special.ndtri_exp(self._conditional(self._theta, log_u, log_v))
        return np.column_stack([scores[:, 0], second])

    def correlate(self, scores: Floats) -> Floats:
        trial = np.column_stack([scores[:, 0], np.zeros(len(scores))])
        for halving in range(1, 53):
            short = self.decorrelate(trial)[:, 1] < scores[:, 1]
            trial[:, 1] += np.where(short, _SCORE_LIMIT, -_SCORE_LIMIT) / 2.0**halving
        return trial


def find_links(
    distribution: ot.Distribution, inputs: list[int], signs: Floats, names: Sequence[str]
) -> list[Link]:
    """The groups of dependent `inputs`, or an error that says why one is not supported.

    `signs` is 0 for a constant input.
    """
    if np.count_nonzero(signs[inputs]) < 2 or distribution.hasIndependentCopula():
        return []
    if class_name(distribution) != "BlockIndependentDistribution" and not distribution.isCopula():
        distribution = distribution.getCopula()
    family, law = class_name(distribution), distribution.getImplementation()
    if family in ("BlockIndependentDistribution", "BlockIndependentCopula", "ComposedCopula"):
        copula = family.endswith("Copula")
        parts = law.getCopulaCollection() if copula else law.getDistributionCollection()
        ends = np.cumsum([part.getDimension() for part in parts])
        groups = (group.tolist() for group in np.split(np.array(inputs), ends[:-1]))
        pairs = zip(parts, groups, strict=True)
        return [link for part, group in pairs for link in find_links(part, group, signs, names)]
    if family == "NormalCopula":
        return _normal_links(np.array(law.getShapeMatrix()), inputs, signs, names)
    if family not in _FAMILIES:
        raise _refusal(inputs, names, f"only {_SUPPORTED} are known to keep it so, not a {family}")

    theta, (first, second) = law.getTheta(), signs[inputs]
    if family == "FrankCopula":
        # Reversing one input of a Frank copula changes the sign of its parameter, nothing else.
        theta, first, second = theta * first * second, 1.0, 1.0
    if theta < 0.0 or first != second:
        reason = f"under this {family} one moves toward failure as the other moves away from it"
        if family != "FrankCopula":
            reason = f"a {family} needs positive dependence between inputs of equal direction"
        raise _refusal(inputs, names, reason)
    return [ArchimedeanLink(inputs, _FAMILIES[family], theta, first)]


_SUPPORTED = "Normal, Clayton, Gumbel and Frank copulas, in independent blocks,"


def _normal_links(
    shape: Floats, inputs: list[int], signs: Floats, names: Sequence[str]
) -> list[Link]:
    correlation = shape * np.outer(signs[inputs], signs[inputs])
    for first, second in np.argwhere(correlation < -_ROUNDING)[:1]:
        reason = (
            f"with a correlation of {shape[first, second]:.3g}, one moves toward failure as the "
            "other moves away from it"
        )
        raise _refusal([inputs[first], inputs[second]], names, reason)
    links: list[Link] = []
    labels = csgraph.connected_components(correlation > _ROUNDING)[1]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        order = _non_negative_order(correlation[np.ix_(members, members)])
        if order is None:
            reason = "no order of them was found in which the Cholesky factor has no negative entry"
            raise _refusal([inputs[member] for member in members], names, reason)
        members = members[list(order)]
        links.append(
            NormalLink([inputs[m] for m in members], correlation[np.ix_(members, members)])
        )
    return links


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


def _refusal(inputs: list[int], names: Sequence[str], reason: str) -> ValueError:
    listed = ", ".join(repr(names[index]) for index in inputs)
    return ValueError(
        f"the dependence between inputs {listed} is not supported. Certain bounds need the model "
        f"to stay monotone in independent variables, and {reason}"
    )
