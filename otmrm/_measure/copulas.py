"""Conditional laws of copulas in closed form, accurate near 0 and 1 alike.

A *conditional* takes the Gaussian scores of u and v, and gives that of P(V <= v | U = u).
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .arrays import Floats, to_cube, to_gaussian
from .student import student_score, student_value

Conditional = Callable[[Floats, Floats], Floats]

# The most numbers in one table of the components of a mixture, which bounds its memory.
_AT_ONCE = 100_000


def score_of(under: Floats, over: Floats) -> Floats:
    """The Gaussian score with these two tails, from the smaller."""
    return np.copysign(special.ndtri(np.maximum(np.minimum(under, over), 0.0)), under - over)


def oriented(
    conditional: Conditional, signs: tuple[float, float], first: Floats, second: Floats
) -> Floats:
    """The conditional once each axis of negative sign is reversed."""
    return signs[1] * conditional(signs[0] * first, signs[1] * second)


def elliptical_conditional(rho: float, nu: float | None, first: Floats, second: Floats) -> Floats:
    rest = (1.0 - rho) * (1.0 + rho)
    if nu is None:
        return (second - rho * first) / np.sqrt(rest)
    x, y = student_value(nu, first), student_value(nu, second)
    return student_score(nu + 1.0, (y - rho * x) / np.sqrt(rest * (nu + x**2) / (nu + 1.0)))


def clayton(theta: float, first: Floats, second: Floats) -> Floats:
    log_u, log_v = special.log_ndtr(first), special.log_ndtr(second)
    if theta > 0.0:
        growth = np.logaddexp(0.0, theta * (log_u - log_v) + np.log(-np.expm1(theta * log_v)))
    else:
        # The base is (v^a - (1 - u^a)) / u^a with a = -theta, and the law has no mass under 0.
        loss = np.exp(theta * log_u) * -np.expm1(-theta * log_v)
        high, low = np.maximum(log_u, log_v), np.minimum(log_u, log_v)
        rest = np.maximum(np.exp(-theta * low) + np.expm1(-theta * high), 0.0)
        growth = np.where(loss < 0.5, np.log1p(-loss), np.log(rest) + theta * log_u)
    return special.ndtri_exp(-(1.0 + 1.0 / theta) * growth)


def gumbel(theta: float, first: Floats, second: Floats) -> Floats:
    log_u, log_v = special.log_ndtr(first), special.log_ndtr(second)
    growth = np.logaddexp(0.0, theta * (np.log(-log_v) - np.log(-log_u)))
    return special.ndtri_exp(log_u * np.expm1(growth / theta) + (1.0 / theta - 1.0) * growth)


def frank(theta: float, first: Floats, second: Floats) -> Floats:
    if theta < 0.0:
        # Reversing one input of a Frank copula changes the sign of its parameter, nothing else.
        theta, first = -theta, -first
    u, v, rest = special.ndtr(first), special.ndtr(second), special.ndtr(-second)
    log_odds = theta * (u - v) + np.log(np.expm1(-theta * rest) / np.expm1(-theta * v))
    return special.ndtri_exp(-np.logaddexp(0.0, log_odds))


def mixture(parts: list[Conditional], weights: Floats, first: Floats, second: Floats) -> Floats:
    scores = np.array([part(first, second) for part in parts])
    return score_of(weights @ to_cube(scores), weights @ to_cube(-scores))


def ordinal_sum(parts: list[Conditional], ends: Floats, first: Floats, second: Floats) -> Floats:
    """Each part fills the square of the diagonal between two of the `ends`."""
    scores, levels = np.empty(len(first)), to_cube(np.array([first, second]))
    squares = np.searchsorted(ends[1:-1], levels[0])
    for square in np.unique(squares):
        rows = squares == square
        u, v = (levels[:, rows] - ends[square]) / (ends[square + 1] - ends[square])
        found, inside = np.where(v <= 0.0, -np.inf, np.inf), (v > 0.0) & (v < 1.0)
        found[inside] = parts[square](to_gaussian(u[inside]), to_gaussian(v[inside]))
        scores[rows] = found
    return scores


def bernstein(ranks: Floats, bins: int, first: Floats, second: Floats) -> Floats:
    """A mixture of products of Beta laws, one for each row of `ranks`, from 1 to `bins`."""
    scores = np.empty(len(first))
    cells, counts = np.unique(ranks.astype(int) - 1, axis=0, return_counts=True)
    for rows in np.array_split(np.arange(len(first)), len(first) * len(cells) // _AT_ONCE + 1):
        across, up = (_binomial(bins - n, x[rows]) for n, x in ((1, first), (0, second)))
        # The distribution function of such a Beta law is a tail of a binomial one.
        tails = up[:, :0:-1].cumsum(axis=1)[:, ::-1], up.cumsum(axis=1)
        weights = across[:, cells[:, 0]] * counts
        under, over = ((weights * tail[:, cells[:, 1]]).sum(axis=1) for tail in tails)
        scores[rows] = score_of(under / (under + over), over / (under + over))
    return scores


def _binomial(trials: int, scores: Floats) -> Floats:
    """The mass of each number of successes, when their chance has that score."""
    wins, column = np.arange(trials + 1), scores[:, None]
    ways = -np.log(trials + 1.0) - special.betaln(wins + 1, trials - wins + 1)
    logs = wins * special.log_ndtr(column) + (trials - wins) * special.log_ndtr(-column)
    return np.exp(ways + logs)


def plackett(theta: float, first: Floats, second: Floats) -> Floats:
    u, v = special.ndtr(first), special.ndtr(second)
    u_rest, v_rest = special.ndtr(-first), special.ndtr(-second)
    lean = u_rest * v_rest - u * v + theta * (u * v_rest - u_rest * v)
    spread = 4.0 * theta * v * v_rest
    root = np.sqrt(lean**2 + spread)
    return np.copysign(special.ndtri(0.5 * spread / (root * (root + np.abs(lean)))), -lean)
