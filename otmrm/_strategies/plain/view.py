"""The view of a plain model, in which each call is a point of the cube and has a side."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._learning.piecewise import PieceFit, PiecewiseSurrogate
from ..._learning.pooled import Covariance, Located, PooledSurrogate
from ..._learning.shapes import Shapes
from ..._learning.surrogate import SignSurrogate, Surrogate
from ..._measure.arrays import Flags, Floats, Indices, to_cube, to_gaussian
from ..._measure.selector import FEW_PIECES
from ..._proof.proposals import Proposals
from ..auditor import Search
from ..design.search import PlainDesignSearch
from ..event_guides import Guides
from ..fitting import can_fit_values, fit_values, unless_it_breaks_down
from ..guide import Guide
from ..view import View
from .search import PlainSearch, stand_ins

# With many inputs, a surrogate that is fitted to fewer signs than this guesses worse than no
# surrogate. It was tuned.
_SIGNS_FOR_MANY = 20
# Beyond this score a coordinate of the cube keeps few digits. A call at such a value of a curve's
# parameter would be misplaced, so the surrogate does not learn from it.
_FURTHEST_SCORE = 6.0
# With many pieces, one surrogate learns from about `_POOLED_CALLS` calls: the latest of each piece,
# and at least `_LEAST_POOLED`. A piece that has more, and `_OWN_CALLS_AN_INPUT`, learns by itself.
_POOLED_CALLS, _LEAST_POOLED, _OWN_CALLS_AN_INPUT = 400, 3, 5


class PlainView(View):
    @property
    def has_values_to_fit(self) -> bool:
        return can_fit_values(self._training)

    @property
    def has_signs_to_fit(self) -> bool:
        return _can_fit_signs(self._training)

    @cached_property
    def surrogate(self) -> Surrogate:
        view, selector = self._training, self.measure.selector
        if selector is None:
            return _fit(view, view.many_inputs or view.tuning.calls_far_out)
        numbers = view.measure.pieces(view.points)
        pooled = _fit_pooled(view, numbers, selector.count) if selector.count > FEW_PIECES else {}
        pieces = [
            pooled.get(j) or _fit_piece(view, numbers == j, f"piece {j}")
            for j in range(selector.count)
        ]
        centre = view.limit_value if view.question.signed else float(np.median(view.values))
        scores = to_gaussian(view.points)
        return PiecewiseSurrogate(pieces, view.measure.pieces, centre, view.values, scores)

    @property
    def limit_value(self) -> float:
        """The level, or for rounded outputs the middle of their step across the level."""
        failed, safe = self.values[self.failed], self.values[~self.failed]
        if len(failed) and len(safe):
            below, above = failed.max(), safe.min()
            repeats = min((failed == below).sum(), (safe == above).sum())
            if np.isfinite(above - below) and repeats > 1:
                return float(0.5 * (below + above))
        return self.level

    @cached_property
    def awaited(self) -> tuple[Floats, Floats]:
        """Of a fragility curve, only the calls at the event's value of the parameter count."""
        if not len(self.awaited_calls):
            return super().awaited
        bottoms, tops = self.enclosure.formulas.space.corners(self.awaited_calls)
        own = (self.event.place(bottoms) == bottoms).all(axis=1)
        return self.event.spanning(bottoms[own], tops[own])

    def as_called(self, points: Floats) -> Floats:
        return points

    def starting_points(self, count: int, rng: np.random.Generator) -> Floats:
        return self.points[rng.integers(len(self.values), size=count)]

    def out_of_reach(self, guide: Guide, points: Floats) -> Flags:
        return ~stand_ins(guide, points)[1]

    def search(self, guides: Guides, proposals: Proposals) -> Search[Any]:
        return (PlainSearch if self.question.labels_by_value else PlainDesignSearch)(
            guides, proposals
        )

    @cached_property
    def _training(self) -> "PlainView":
        """The evaluations to learn from, with the events' level that parts them most evenly."""
        events, view = self.question.events, self
        if (axis := events[0].axis) is not None:
            near = np.abs(to_gaussian(self.points[:, axis])) < _FURTHEST_SCORE
            view = self.among(near, np.ones(self.measure.dimension, dtype=bool), "near")
        levels = np.array([volume.level for volume in self.volumes])
        under = (view.values <= levels[:, None]).sum(axis=1)
        return replace(view, level=float(levels[np.abs(2 * under - len(view.values)).argmin()]))


def _can_fit_signs(view: View) -> bool:
    if view.many_inputs and len(view.values) < _SIGNS_FOR_MANY:
        return False
    return view.question.signed and 0 < view.failed.sum() < len(view.values)


def _fit(view: View, with_shapes: bool) -> Surrogate:
    if not can_fit_values(view):
        points, failed = view.points, view.failed
        bend = view.periodically("bend", lambda n: SignSurrogate.best_bend(points[:n], failed[:n]))
        return SignSurrogate(points, failed, bend)
    shapes = partial(Shapes.of, view.enclosure.formulas.space) if with_shapes else lambda: None
    return fit_values(view, 0.0 if view.question.signed else None, shapes)


def _varying(view: View, rows: Flags) -> Flags:
    """The axes on which these calls have a place, which that of a scenario is not."""
    return view.measure.movable & (view.tops - view.bottoms < 1.0)[rows].any(axis=0)


def _fit_pooled(view: View, numbers: Indices, count: int) -> dict[int, PieceFit]:
    """A fit from the calls of all the pieces, for each piece that has few calls of its own."""
    everywhere = np.ones(len(numbers), dtype=bool)
    columns = _varying(view, everywhere)
    own, most = (
        view.among(everywhere, columns, "pooled"),
        max(_POOLED_CALLS // count, _LEAST_POOLED),
    )
    sizes = np.bincount(numbers, minlength=count)
    needy = np.flatnonzero(sizes <= max(most, _OWN_CALLS_AN_INPUT * columns.sum())).tolist()
    if not needy or not columns.any():
        return {}
    if not can_fit_values(own):
        # From signs alone, the pieces are taken to be alike.
        return dict.fromkeys(needy, _fit_piece(view, everywhere, "pooled"))

    def locate(scores: Floats) -> Located:
        return Located(scores[:, columns], view.measure.pieces(to_cube(scores)))

    def training(size: int) -> tuple[Floats, Floats]:
        """The latest calls of each piece, among the first `size`."""
        pieces = (np.flatnonzero(numbers[:size] == j)[-most:] for j in range(count))
        rows = np.sort(np.concatenate(list(pieces)))
        return to_gaussian(view.points[rows]), view.values[rows]

    def fit_covariance(size: int) -> Covariance:
        scores, values = training(size)
        return Covariance.fit(locate(scores), values)

    covariance = own.periodically("covariance", fit_covariance)
    surrogate = PooledSurrogate(*training(len(numbers)), locate, covariance)
    return dict.fromkeys(needy, PieceFit(np.ones_like(columns), surrogate, np.inf, True))


def _fit_piece(view: View, rows: Flags, name: str) -> PieceFit:
    columns = _varying(view, rows)
    own, surrogate = view.among(rows, columns, name), None
    if columns.any() and (can_fit_values(own) or _can_fit_signs(own)):
        with unless_it_breaks_down():
            # Most calls leave a piece as it was.
            state = len(own.values), own.level
            surrogate = own.cached("fit", state, lambda: _fit(own, with_shapes=False))
    typical = float(own.values[np.abs(own.values).argmin()]) if rows.any() else np.inf
    return PieceFit(columns, surrogate, typical, can_fit_values(own))
