"""Find one call that labels several points of the audit's sample.

A safe call proves safe every point above it, so the componentwise minimum of several points labels
them all if it is still safe. The failed side is the mirror image, and scores here are turned so
that a corner always lies below the points that it labels.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._learning.surrogate import Surrogate
from .._measure.arrays import Flags, Floats, to_cube, to_gaussian
from .._proof.dominance import order_matrix
from .base import View
from .bounding import Aim

# A corner stays this many predictive deviations from the limit state. If its first point is too
# near for that, it keeps a share of that point's distance, or is not worth the risk.
_MARGIN, _RISKY_SHARE, _LEAST_MARGIN = 1.5, 0.6, 0.3
# The weight of what a corner may yet take in, beside what it has.
_PROMISE = 0.7
# The sizes of the search, which were tuned like the constants above.
_BEAM, _CHILDREN, _GENERATIONS, _NEWTON_STEPS = 6, 24, 3, 3
# A corner lies this far beyond its points, in Gaussian space, so that rounding loses none.
_CLEARANCE = 1e-4
# It goes no further into a tail than this share of the undecided volume makes worthwhile.
_TAIL_SHARE = 1e-3


def clearance(view: View) -> Floats:
    """How far a call must lie beyond a point for its inputs to be rounded without losing it."""
    return np.where(view.measure.movable, np.maximum(1.5 * view.blur, _CLEARANCE), 0.0)


@dataclass(frozen=True)
class Cover:
    """The search on one side of the limit state: +1 for the safe side, -1 for the failed one."""

    view: View
    surrogate: Surrogate
    aim: Aim
    # The Gaussian scores of the points to label, and what each is worth.
    scores: Floats
    worth: Floats
    # What a unit of undecided volume is worth beside them: it is the later rounds' work.
    price: float
    margin: float = _MARGIN

    def find(self, anchor: Floats, rng: np.random.Generator) -> Floats | None:
        """A point of the cube that should label the anchor, and as much else as it can."""
        side = self.aim.side
        start = side * anchor - self._clearance
        gap, deviation = self._gaps(start[None])
        search = replace(self, margin=min(_MARGIN, _RISKY_SHARE * float(gap[0] / deviation[0])))
        if search.margin < _LEAST_MARGIN:
            return None
        corners, merits = search._spend(search._merge(start), rng)
        best = merits.argmax()
        return to_cube(side * corners[best]) if merits[best] > -np.inf else None

    @property
    def _clearance(self) -> Floats:
        return clearance(self.view)

    @cached_property
    def _height(self) -> float:
        """The height that a call must pass to label other points."""
        return self.surrogate.shifted(self.aim.height, self.aim.side * self.view.tolerance)

    def _merge(self, start: Floats) -> Floats:
        """A beam search over the points to take in. Returns the best corners that it met."""
        points = self.aim.side * self.scores - self._clearance
        corners, options = start[None], np.ones((1, len(points)), dtype=bool)
        found = [corners]
        while True:
            parents, added = np.nonzero(options & ~order_matrix(-points, -corners))
            merged = np.minimum(corners[parents], points[added])
            fits = self._fits(merged)
            if not fits.any():
                break
            # A point that does not fit beside a corner will not fit beside a lower one.
            options = np.zeros_like(options)
            options[parents[fits], added[fits]] = True
            parents, merged = parents[fits], merged[fits]
            _, distinct = np.unique(merged @ np.sqrt(np.arange(2, 2 + len(start))), True)
            parents, merged = parents[distinct], merged[distinct]
            promise = self._promise(merged, points, np.asarray(options.any(axis=0)))
            chosen = np.argsort(-promise)[:_BEAM]
            corners, options = merged[chosen], options[parents[chosen]]
            found.append(corners)
        corners = np.concatenate(found)
        gains = order_matrix(-points, -corners) @ self.worth
        return corners[np.argsort(-gains, kind="stable")[:_BEAM]]

    def _promise(self, corners: Floats, points: Floats, options: Flags) -> Floats:
        """What each corner labels, plus a guess at what it can still take in."""
        gains = order_matrix(-points, -corners) @ self.worth
        mean, gradient = self.surrogate.slope(self.aim.side * corners)
        room = self.aim.side * (mean - self._height)
        drops = np.maximum(corners[:, None] - points[options], 0.0)
        used = np.einsum("cpd,cd->cp", drops, np.maximum(gradient, 0.0))
        used /= np.maximum(room, 1e-300)[:, None]
        left = np.where(used > 0.0, np.maximum(1.0 - used, 0.0), 0.0) @ self.worth[options]
        return gains + _PROMISE * np.sqrt(left)

    def _spend(self, corners: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Use the margin that the corners have left, where it decides the most volume."""
        bases = np.resize(corners, (_CHILDREN, corners.shape[1]))
        ways = rng.exponential(size=bases.shape) ** rng.uniform(0.0, 3.0, (_CHILDREN, 1))
        tried, merits = [corners], [self._merit(corners)]
        for _ in range(_GENERATIONS):
            tried.append(self._slide(bases, ways))
            merits.append(self._merit(tried[-1]))
            parents = np.resize(np.argsort(-merits[-1])[:4], _CHILDREN)
            bases, ways = bases[parents], ways[parents]
            ways[4:] *= np.exp(rng.standard_normal(ways[4:].shape))
        return np.concatenate(tried), np.concatenate(merits)

    def _slide(self, bases: Floats, ways: Floats) -> Floats:
        """Move each corner down along its way, until it has no margin to spare."""
        side, undecided = self.aim.side, self.view.undecided
        tail = self.aim.volume if side > 0 else undecided.volume / undecided.upper
        edge = side * to_gaussian(undecided.measure.interior[side < 0])
        floor = np.minimum(bases, np.maximum(to_gaussian(np.array(_TAIL_SHARE * tail)), edge))
        floor = np.where(undecided.measure.movable, floor, bases)
        lengths, corners = np.zeros(len(bases)), bases
        for step in range(_NEWTON_STEPS):
            mean, gradient = self.surrogate.slope(side * corners)
            if not step:
                # Ways share out the margin, so an input that matters little goes far.
                sizes = np.abs(gradient)
                ways = ways / (sizes + 0.02 * sizes.max(axis=1, keepdims=True) + 1e-300)
                ways *= undecided.measure.movable
                ways /= ways.max(axis=1, keepdims=True)
            wanted = 1.1 * self.margin * self.surrogate.predict(side * corners)[1]
            slack = side * (mean - self._height) - wanted
            rate = np.maximum((gradient * ways * (corners > floor)).sum(axis=1), 0.0)
            change = slack / np.maximum(rate, np.abs(slack) / 3.0 + 1e-300)
            lengths = np.maximum(lengths + change, 0.0)
            corners = np.maximum(bases - lengths[:, None] * ways, floor)
        return corners

    def _merit(self, corners: Floats) -> Floats:
        view, aim = self.view, self.aim
        points = to_cube(aim.side * corners)
        bottoms, tops = view.cells(points)
        ends = bottoms if aim.side > 0 else -tops
        labelled = order_matrix(-aim.side * to_cube(self.scores), -ends) @ self.worth
        volume = order_matrix(-aim.side * aim.points, -ends) @ aim.weights
        fits = self._fits(corners, 0.8)
        fits &= view.far_from_crashes(points) & ~np.any(view.foregone(points), axis=0)
        if view.quantity.signed:
            fits &= ~np.any(view.undecided.dominated(points), axis=0)
        return np.where(fits, labelled + self.price * volume, -np.inf)

    def _fits(self, corners: Floats, strictness: float = 1.0) -> Flags:
        gap, deviation = self._gaps(corners)
        return gap > strictness * self.margin * deviation

    def _gaps(self, corners: Floats) -> tuple[Floats, Floats]:
        """How far each corner is predicted to be from the limit state, and the deviation."""
        side = self.aim.side
        mean, deviation = self.surrogate.predict(self.view.scores(to_cube(side * corners)))
        return side * (mean - self._height), deviation
