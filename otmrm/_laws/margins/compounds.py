"""A law whose parameters are random, as an integral over their law.

The rule is the trapezoidal one, in the Normal scores of the parameters. Its error is estimated by
high differences of the integrand: they vanish where it is smooth, and add up to the worst error of
the rule across a jump or a corner.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot
from scipy import ndimage, special

from ..._base.introspection import class_name, marginals
from ..._measure.arrays import Flags, Floats
from .functions import transformed
from .law import Law, UnsupportedLaw, caveats_of, with_atoms
from .measures import Diffuse, Restricted, landmarks
from .scans import LIGHTEST_STRETCH, evaluate, scan, undefined
from .scores import Scores
from .tables import Table, integration_caveat, tails_of

# Scores are followed this far, which leaves out that mass on each side.
_REACH, _BEYOND = 8.25, 8e-17
_FIRST_STEP = 0.75
_LIGHTEST_NODE = 1e-19
_ORDER, _SAFETY = 32, 2.0
_DIFFERENCES = (
    special.binom(_ORDER, range(_ORDER + 1)) * (-1.0) ** np.arange(_ORDER + 1) / 2**_ORDER
)
# A step is halved while the relative error is over one of these and the laws are under as many.
_EFFORTS = ((1e-9, 1000), (5e-2, 3000))
# A law that has to be scanned or measured costs about as much as this many closed forms.
_COSTLY = 20
# These keep the work to some seconds, and each array to some megabytes. Tuned.
_MAX_LAWS, _MAX_NODES, _MAX_TERMS = 8000, 100_000, 2_000_000
_MAX_PANELS, _MAX_CALLS = 300, 8000
# Errors are relative for masses over this one.
_DEEP = 1e-9
# A law is refused if masses over the first are not known to within the second share of them.
_BODY, _MAX_ERROR = 0.1, 0.25


def links(source: Diffuse, link: ot.Function) -> tuple[Floats, tuple[str, ...]]:
    """The points between which the link of one variable is smooth, and the caveats of its scan."""
    scans = [scan(source, link.getMarginal(index)) for index in range(link.getOutputDimension())]
    cuts = np.concatenate([np.append(each.cuts, each.jumps) for each in scans])
    return np.unique(cuts), tuple(dict.fromkeys(each.caveat for each in scans))


def compound(inner: Any, read: Callable[[Any], Law]) -> Law:
    prior, link = inner.getConditioningDistribution(), inner.getLinkFunction()
    given, priors = inner.getConditionedDistribution(), [read(law) for law in marginals(prior)]
    if class_name(given) == "Dirac" and len(priors) == 1:
        return transformed(priors[0], link)
    if not prior.hasIndependentCopula() and any(len(law.values) for law in priors):
        raise _too_hard("depend on each other and have atoms")

    @functools.cache
    def law_of(parameters: tuple[float, ...]) -> Law | None:
        try:
            given.setParameter(parameters)
        # Deep in a tail, the parameters may be those of no law.
        except (TypeError, ValueError, RuntimeError):
            return None
        return read(given) if np.isfinite(parameters).all() else None

    axes = [_Parameter(priors, index, link) for index in range(len(priors))]
    cost = _COSTLY if read(given).caveats else 1
    while True:
        rule = _Rule(prior, axes, link, law_of)
        errors = rule.errors()
        wanted = any(errors.sum() > e and cost * len(rule.laws) < n for e, n in _EFFORTS)
        if not wanted or 2 * rule.weights.size > _MAX_NODES:
            break
        axes[int(np.argmax(errors))].step /= 2.0
    law = rule.law()
    if not rule.errors(_BODY).sum() + law.slack <= _MAX_ERROR:
        raise _too_hard("change it too fast to be integrated")
    return replace(
        law,
        slack=law.slack + sum(each.slack for each in priors),
        lost=law.lost + sum(axis.lost for axis in axes),
        caveats=caveats_of([*priors, *(Law(caveats=axis.caveats) for axis in axes), law]),
    )


def _too_hard(reason: str) -> UnsupportedLaw:
    return UnsupportedLaw(
        f"its random parameters {reason}. Give them as separate inputs, with a Normal input that "
        "the model turns into this one"
    )


class _Parameter:
    """One random parameter: its atoms, and the stretches on which the link is smooth in it."""

    def __init__(self, priors: list[Law], index: int, link: ot.Function) -> None:
        self.law, self.step = priors[index], _FIRST_STEP
        self.lost, self._stretches = self.law.lost + 2.0 * _BEYOND, []
        self.caveats: tuple[str, ...] = ()
        if not (source := self.law.diffuse):
            return
        if others := [other for other in range(len(priors)) if other != index]:
            link = ot.ParametricFunction(link, others, [priors[other].middle for other in others])
        cuts, self.caveats = links(source, link)
        if others:
            along = "along each parameter, the others being at their medians"
            self.caveats = tuple(f"{caveat} {along}" for caveat in self.caveats)
        for start, stop in itertools.pairwise([-np.inf, *cuts[1:-1].tolist(), np.inf]):
            _, best, upper = source.enclose(start, stop)
            if best < LIGHTEST_STRETCH or np.nextafter(start, np.inf) >= stop:
                self.lost += upper
            else:
                self._stretches.append(Scores(Restricted(source, start, stop)))

    def nodes(self) -> tuple[Floats, Floats]:
        """The values, atoms first, and their weights."""
        scores = np.arange(-_REACH, _REACH + 0.5 * self.step, self.step)
        weights = self.step * np.exp(-0.5 * scores**2) / np.sqrt(2.0 * np.pi)
        return (
            np.concatenate([self.law.values, *(s.forward(scores) for s in self._stretches)]),
            np.concatenate([self.law.masses, *(s.total * weights for s in self._stretches)]),
        )


class _Rule:
    """The laws at the nodes of a grid of the parameters, and their weights."""

    def __init__(
        self,
        prior: ot.Distribution,
        axes: list[_Parameter],
        link: ot.Function,
        law_of: Callable[[tuple[float, ...]], Law | None],
    ) -> None:
        self._atoms = [len(axis.law.values) for axis in axes]
        values, masses = zip(*(axis.nodes() for axis in axes), strict=True)
        if np.prod([float(len(each)) for each in values]) > _MAX_NODES:
            raise _too_hard("are too many")
        points = np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(axes))
        self.weights = functools.reduce(np.multiply.outer, masses)
        weights = self.weights.reshape(-1)
        if not prior.hasIndependentCopula():
            weights *= _copula_density(prior, points)
        heavy = np.flatnonzero(weights > _LIGHTEST_NODE)
        rows, places = np.unique(parameters_at(link, points[heavy]), axis=0, return_inverse=True)
        if len(rows) > _MAX_LAWS:
            raise _too_hard("are too many")
        # A node that is too light, or that has no law, is given the last of these.
        self.laws = [*(law_of(tuple(row)) or Law(lost=1.0) for row in rows.tolist()), Law(lost=1.0)]
        self._places = np.full(len(weights), len(rows))
        self._places[heavy] = places.ravel()
        self._shares = np.bincount(self._places, weights, len(self.laws))
        undefined(float(self._shares @ [not (a.diffuse or len(a.values)) for a in self.laws]))
        self._values = np.unique(np.concatenate([a.values[a.masses > 1e-30] for a in self.laws]))
        if len(self._values) * len(weights) > 100 * _MAX_TERMS:
            raise _too_hard("give it too many likely values")
        self._masses = self._integrals(self._masses_at, len(self._values))
        self._marks = self._some_landmarks(rows)
        sides = np.repeat([False, True], len(self._marks))
        self._probes = np.hstack([self._masses, self._tails(np.tile(self._marks, 2), sides)])

    def errors(self, depth: float = _DEEP) -> Floats:
        """For each parameter, the largest relative error that it makes on a mass over the depth."""
        # No step mends the ends of the grid.
        masses, errors = self._probes[0], self._probes[2:] - 100.0 * _BEYOND
        return np.asarray(np.max(errors / masses, axis=1, where=masses > depth, initial=0.0))

    def law(self) -> Law:
        def tails(x: Floats, upper: Flags) -> tuple[Floats, Floats]:
            found = self._tails(x, upper)
            # The table need not follow what the rule leaves out.
            return found[0], found[1:].sum(axis=0) + _BEYOND

        parts, table = [law.diffuse for law in self.laws if law.diffuse], None
        masses, errors = self._masses[0], self._masses[1:].sum(axis=0)
        error = slack = float(np.max(errors / masses, where=masses > _DEEP, initial=0.0))
        lost = np.maximum(errors - slack * masses, 0.0).sum()
        if parts:
            ends = min(part.low for part in parts), max(part.high for part in parts)
            table = Table(tails, self._marks, ends, _MAX_PANELS, 3 + _MAX_CALLS // len(parts))
            error = max(error, table.accuracy())
        law = Law(
            table,
            slack=slack + max(law.slack for law in self.laws) + abs(self.weights.sum() - 1.0),
            lost=float(lost + self._shares @ [law.lost for law in self.laws]),
            endless=any(law.endless for law in self.laws),
            caveats=(*self.laws[np.argmax(self._shares)].caveats, integration_caveat(error)),
        )
        return with_atoms(law, self._values, masses)

    def _some_landmarks(self, rows: Floats) -> Floats:
        """Those of the laws with extreme parameters, and of some that share out the mass."""
        typical = np.searchsorted(np.cumsum(self._shares), [1e-9, 1e-4, 0.1, 0.5, 0.9, 0.9999])
        chosen = {*rows.argmin(axis=0), *rows.argmax(axis=0), *typical.clip(max=len(rows))}
        marks = [landmarks(part) for index in chosen if (part := self.laws[index].diffuse)]
        spread = [each[np.linspace(0, len(each) - 1, 17).astype(int)] for each in marks]
        return np.unique(np.concatenate([[], *spread]))

    def _masses_at(self, law: Law, rows: slice) -> Floats:
        values, found = self._values[rows], np.zeros((2, len(self._values[rows])))
        if len(law.values):
            places = np.searchsorted(law.values, values).clip(max=len(law.values) - 1)
            found[0] = law.masses[places] * (law.values[places] == values)
        return found

    def _tails(self, x: Floats, upper: Flags) -> Floats:
        def terms(law: Law, rows: slice) -> Floats:
            if not law.diffuse:
                return np.zeros((2, len(x[rows])))
            return np.array(tails_of(law.diffuse, x[rows], upper[rows]))

        return self._integrals(terms, len(x))

    def _integrals(self, terms: Callable[[Law, slice], Floats], count: int) -> Floats:
        """Rows: some integrals, the errors of their terms, then the rule's along each parameter."""
        found = np.zeros((2 + self.weights.ndim, count))
        size = max(_MAX_TERMS // self.weights.size, 1)
        for rows in (slice(start, start + size) for start in range(0, count, size)):
            each = np.array([terms(law, rows) for law in self.laws])
            found[:2, rows] = np.tensordot(self._shares, each, 1)
            grid = self.weights[..., None] * each[self._places, 0].reshape(*self.weights.shape, -1)
            for axis, atoms in enumerate(self._atoms):
                smooth = np.moveaxis(grid, axis, 0)[atoms:]
                if len(smooth):
                    rough = np.abs(ndimage.convolve1d(smooth, _DIFFERENCES, 0, mode="constant"))
                    found[2 + axis, rows] = _SAFETY * rough.reshape(-1, grid.shape[-1]).sum(axis=0)
        return found


def parameters_at(link: ot.Function, points: Floats) -> Floats:
    outputs = range(link.getOutputDimension())
    return np.column_stack([evaluate(link.getMarginal(index), points) for index in outputs])


def _copula_density(prior: ot.Distribution, points: Floats) -> Floats:
    ratios = np.array(prior.computePDF(ot.Sample(points)))[:, 0]
    for law, column in zip(marginals(prior), points.T, strict=True):
        ratios /= np.array(law.computePDF(ot.Sample(column[:, None])))[:, 0]
    return np.where(np.isfinite(ratios), ratios, 0.0)
