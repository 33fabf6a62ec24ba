"""The law of a sum, a product or a ratio of independent variables."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from ..._measure.arrays import Flags, Floats, Indices
from .counts import convolved
from .law import MAX_ATOMS, Law, UnsupportedLaw, caveats_of, mixture, restricted, scaled, with_atoms
from .maps import Affine, Exp, Log, image
from .measures import Diffuse, Sum, Translates
from .tables import DEGREE, DEPTH, FIT, SHARES, Table, integration_caveat, tabulate

# A cell that leaves less than this share of a tail in doubt is enclosed, and not integrated.
_NEGLIGIBLE = 1e-13
# The panels of a sum, times those of its terms: a few seconds of work. Tuned.
_MAX_WORK = 600_000
_CELLS_AT_ONCE = 8000


def _stieltjes_weights() -> Floats:
    """W such that the integral of f dg over a cell is f W g, for polynomials given at `SHARES`."""
    points, weights = np.polynomial.legendre.leggauss(DEGREE + 1)
    values, slopes = (chebyshev.chebval(points, s) for s in (FIT.T, chebyshev.chebder(FIT.T)))
    return np.asarray((values * weights) @ slopes.T)


_WEIGHTS = _stieltjes_weights()


def total(terms: Sequence[Law]) -> Law:
    """The law of the sum of independent variables."""
    dense = [term for term in terms if term.diffuse]
    if len(dense) < 2:
        return functools.reduce(added, terms)
    # Errors grow with the depth of the nesting, which pairs keep small.
    while len(dense) > 1:
        dense = [*dense[2:], added(*dense[:2])]
    return functools.reduce(added, [*(term for term in terms if not term.diffuse), *dense])


def added(law: Law, other: Law) -> Law:
    """The law of the sum of two independent variables."""
    whole = _combined(law, other, _diffuse_sum(law, other))
    if len(law.values) * len(other.values) > MAX_ATOMS and (listed := convolved(law, other)):
        return with_atoms(
            replace(whole, lost=whole.lost + listed.lost), listed.values, listed.masses
        )
    return with_atoms(whole, *_pairs(np.add, law, other))


def multiplied(law: Law, other: Law, power: float = 1.0) -> Law:
    """The law of the product of two independent variables; with a power of -1, of their ratio.

    For each pair of signs, it is the exponential of a sum of logarithms.
    """
    zeros = [float(each.masses[each.values == 0.0].sum()) for each in (law, other)]
    if power < 0.0 and zeros[1]:
        raise UnsupportedLaw(
            f"it divides by a variable that is 0 with probability {zeros[1]:.2g}. Truncate the "
            "law of the divisor"
        )
    parts = []
    for (sign, first), (way, second) in itertools.product(_sizes(law, 1.0), _sizes(other, power)):
        logs = _diffuse_sum(first, second)
        diffuse = logs.diffuse and image(logs.diffuse, Exp(), Affine(sign * way))
        parts.append(replace(logs, diffuse=diffuse, lost=first.lost + second.lost))
    whole = _combined(law, other, mixture(parts, [1.0] * len(parts)))
    nonzero = [
        with_atoms(each, each.values, each.masses * (each.values != 0.0)) for each in (law, other)
    ]
    values, masses = _pairs(np.multiply if power > 0.0 else np.divide, *nonzero)
    zero = zeros[0] + zeros[1] * (1.0 - zeros[0])
    return with_atoms(whole, np.append(values, 0.0), np.append(masses, zero))


def _sizes(law: Law, power: float) -> list[tuple[float, Law]]:
    """For each sign that a variable takes, the logarithm of a power of its size there."""
    sizes = []
    for sign in (-1.0, 1.0):
        side = restricted(scaled(replace(law, lost=0.0), sign), 0.0, np.inf, (False, True))
        # So light a side is under the depth of a table.
        light = side.diffuse.enclose()[2] if side.diffuse else 0.0
        diffuse = side.diffuse if light > DEPTH else None
        logs = Law(diffuse and image(diffuse, Log(), Affine(power)))
        logs = replace(logs, lost=side.lost + (0.0 if diffuse else light))
        sizes.append((sign, with_atoms(logs, power * np.log(side.values), side.masses)))
    return sizes


def _pairs(operation: np.ufunc, law: Law, other: Law) -> tuple[Floats, Floats]:
    if len(law.values) * len(other.values) > MAX_ATOMS:
        raise UnsupportedLaw(
            f"it combines more than {MAX_ATOMS:,} pairs of values. Give the variables that it "
            "combines as separate inputs"
        )
    values = operation.outer(law.values, other.values)
    return values.ravel(), np.outer(law.masses, other.masses).ravel()


def _combined(law: Law, other: Law, result: Law) -> Law:
    """The result of an operation, with the allowances and the caveats of its operands."""
    slack = law.slack + other.slack + law.slack * other.slack
    return Law(
        result.diffuse,
        slack=slack,
        lost=(law.lost + other.lost + result.lost) * (1.0 + slack),
        endless=law.endless or other.endless,
        caveats=caveats_of([law, other, result]),
    )


def _diffuse_sum(law: Law, other: Law) -> Law:
    """The part of a sum in which one term at least is not at an atom."""
    parts: list[Diffuse] = [
        Translates(first.diffuse, second.values, second.masses)
        for first, second in ((law, other), (other, law))
        if first.diffuse and len(second.values)
    ]
    caveats: tuple[str, ...] = ()
    if law.diffuse and other.diffuse:
        parts.append(table := _convolution(tabulate(law.diffuse), tabulate(other.diffuse)))
        caveats = (integration_caveat(table.accuracy()),)
    diffuse = Sum(parts, [1.0] * len(parts)) if len(parts) > 1 else next(iter(parts), None)
    return Law(diffuse, caveats=caveats)


def _convolution(first: Table, second: Table) -> Table:
    mirrors, cells = (first.mirrored(), second.mirrored()), len(first.edges) + len(second.edges)

    def tails(z: Floats, upper: Flags) -> tuple[Floats, Floats]:
        found = np.empty((2, len(z)))
        for rows, tables, sign in ((~upper, (first, second), 1.0), (upper, mirrors, -1.0)):
            places = np.flatnonzero(rows)
            for block in np.array_split(places, 1 + len(places) * cells // _CELLS_AT_ONCE):
                found[:, block] = _mass_under(*tables, sign * z[block])
        return found[0], found[1]

    marks = [
        a.edges + shift for a, b in ((first, second), (second, first)) for shift in _anchors(b)
    ]
    ends = first.low + second.low, first.high + second.high
    return Table(tails, np.concatenate(marks), ends, max(_MAX_WORK // cells, 400))


def _anchors(table: Table) -> Floats:
    """The two ends of a table and its median."""
    ends = np.clip([table.low, table.high], table.edges[0], table.edges[-1])
    return np.array([*ends, table.edges[np.argmax(table.upper) - 1]])


def _mass_under(first: Table, second: Table, z: Floats) -> tuple[Floats, Floats]:
    """P(X + Y <= z), as the integral of F(z - x) dG(x), and its error.

    The edges of both tables cut the line x + y = z into cells. In each, G of X and F of Y are
    polynomials, so that the integral is exact and only the errors of the tables remain.
    """
    own, others = np.tile(first.edges, (len(z), 1)), np.tile(second.edges[::-1], (len(z), 1))
    x, y = np.hstack([own, z[:, None] - others]), np.hstack([z[:, None] - own, others])
    order = np.argsort(x, axis=1, kind="stable")
    x, y = np.take_along_axis(x, order, 1), np.take_along_axis(y, order, 1)
    of_first = order[:, :-1] < len(first.edges)
    i, j = (np.cumsum(flags.astype(int), axis=1) for flags in (of_first, ~of_first))
    j = len(second.edges) - j
    x, y = np.array([x[:, :-1], x[:, 1:]]), np.array([y[:, :-1], y[:, 1:]])

    def levels(table: Table, panels: Indices, points: Floats) -> tuple[Floats, Floats]:
        """The mass under the points; and the same less a constant, in which nothing cancels."""
        signed = table.tail(panels, points) * np.where(table.upper[panels], -1.0, 1.0)
        return signed + table.total * table.upper[panels], signed

    (g, signed_g), (f, signed_f) = levels(first, i, x), levels(second, j, y)
    rise, fall = np.abs(signed_g[1] - signed_g[0]), np.abs(signed_f[0] - signed_f[1])
    # F falls as G rises, which encloses each integral.
    integrals, errors = 0.5 * (f[0] + f[1]) * rise, 0.5 * fall * rise
    wide = errors > _NEGLIGIBLE * (f[1] * rise).sum(axis=1, keepdims=True) + 1e-3 * DEPTH
    inner_x, inner_y = (e[0][wide] + (e[1] - e[0])[wide] * SHARES[:, None] for e in (x, y))
    inner_g, inner_f = levels(first, i[wide], inner_x)[1], levels(second, j[wide], inner_y)[0]
    integrals[wide] = np.einsum("pc,pc->c", inner_f, _WEIGHTS @ (inner_g - inner_g[0]))
    errors[wide] = 0.0
    # The error of F counts against dG; and by parts, that of G counts against dF.
    by_parts = g[0] * fall + np.abs(integrals - f[1] * rise)
    doubts = []
    for table, panels, integral, change in (
        (second, j, integrals, rise),
        (first, i, by_parts, fall),
    ):
        absolute = table.absolute[panels] + table.total_error * table.upper[panels]
        relative = np.where(table.upper, np.inf, table.relative)[panels]
        errors += np.fmin(absolute * change, relative * np.abs(integral) + (integral <= 0.0))
        doubts.append(absolute)
    errors += 2.0 * doubts[0] * doubts[1]
    return np.maximum(integrals.sum(axis=1), 0.0), errors.sum(axis=1)
