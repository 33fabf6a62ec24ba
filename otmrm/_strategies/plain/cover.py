"""Find one call that labels several points of the audit's sample.

A safe call proves safe every point above it, so the componentwise minimum of several points labels
them all if it is still safe. The failed side is the mirror image, and scores here are turned so
that a corner always lies below the points that it labels.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._learning.surrogate import Surrogate
from ..._measure.arrays import Flags, Floats, to_cube, to_gaussian
from ..._proof.dominance import order_matrix
from ..bounding import Aim
from ..view import View

# A corner stays `MARGIN` predictive deviations from the limit state. If its first point is too near
# for that, the margin is `RISKY_SHARE` of that point's distance. Under `LEAST_MARGIN`, the call is
# too likely to fall on the wrong side, and no corner is sought.
MARGIN, RISKY_SHARE, LEAST_MARGIN = 1.5, 0.6, 0.3
# In the beam search, the weight of the points that a corner may still come to label, compared with
# those that it labels already.
_FUTURE_WEIGHT = 0.7
# The sizes of the search, which were tuned like the constants above.
_BEAM, _CHILDREN, _GENERATIONS, _NEWTON_STEPS = 6, 24, 3, 3
# A corner's *room* is its predicted distance from the limit state. The search tries as many merges
# at once as `_WORK` products allow, among those that by a linear prediction use less than
# `_LINEAR_REACH` times the room.
_WORK, _LINEAR_REACH = 250_000, 2.0
# Lowering the inputs that matter least may use this share of the room. This many different numbers
# of such inputs are tried.
_WEAK_SHARE, _WEAK_TRIALS = 0.08, 25
# A corner lies this far beyond its points, in Gaussian space, so that rounding loses none.
_CLEARANCE = 1e-4
# It goes no further into a tail than this share of the undecided volume makes worthwhile.
_TAIL_SHARE = 1e-3


def clearance(view: View) -> Floats:
    """`View.clearance` on the axes along which a search may move."""
    return np.where(view.measure.movable, view.clearance(_CLEARANCE), 0.0)


@dataclass(frozen=True)
class Cover:
    """The search on one side of the limit state: +1 for the safe side, -1 for the failed one."""

    view: View
    surrogate: Surrogate
    aim: Aim
    # The Gaussian scores of the points to label, and what each is worth.
    scores: Floats
    worth: Floats
    # What a unit of undecided volume is worth compared with those points, since deciding it now
    # saves work in later rounds. At 0, a corner goes no further than its points need.
    price: float
    margin: float = MARGIN

    def find(self, rng: np.random.Generator) -> Floats | None:
        """A point of the cube that should label the first point, and as much else as it can."""
        side = self.aim.side
        start = side * self.scores[0] - self._clearance
        gap, deviation = self._gaps(start[None])
        search = replace(self, margin=min(MARGIN, RISKY_SHARE * float(gap[0] / deviation[0])))
        if search.margin < LEAST_MARGIN:
            return None
        if self.view.many_inputs and self.price:
            start = search._without_weak_inputs(start)
        corners = search._merge(start)
        if self.price:
            corners, merits = search._use_spare_margin(corners, rng)
        else:
            merits = search._merit(corners)
        best = merits.argmax()
        return to_cube(side * corners[best]) if merits[best] > -np.inf else None

    @property
    def _clearance(self) -> Floats:
        return clearance(self.view)

    @cached_property
    def _latent(self) -> float:
        """The latent value that a call must pass to label other points."""
        return self.surrogate.shifted(self.aim.latent, self.aim.side * self.view.tolerance)

    @cached_property
    def _floor(self) -> Floats:
        """The lowest scores that are worth a corner's margin."""
        side, undecided = self.aim.side, self.view.undecided
        tail = self.aim.volume if side > 0 else undecided.volume / undecided.upper
        edge = side * to_gaussian(undecided.measure.interior[side < 0])
        floor = np.maximum(to_gaussian(np.array(_TAIL_SHARE * tail)), edge)
        return np.where(undecided.measure.movable, floor, np.inf)

    def _without_weak_inputs(self, start: Floats) -> Floats:
        """Lower the inputs that matter least to the floor, so that they exclude no point."""
        slopes = np.abs(self.surrogate.slope(self.aim.side * start[None])[1][0])
        counts = np.linspace(0, len(start), _WEAK_TRIALS).astype(int)
        corners = np.where(slopes.argsort().argsort() < counts[:, None], self._floor, np.inf)
        corners = np.minimum(corners, start)
        gaps, deviations = self._gaps(corners)
        rooms = gaps - self.margin * deviations
        return corners[np.flatnonzero(rooms >= (1.0 - _WEAK_SHARE) * rooms[0]).max(initial=0)]

    def _merge(self, start: Floats) -> Floats:
        """A beam search over the points to take in. Returns the best corners that it met."""
        points = self.aim.side * self.scores - self._clearance
        size = max(_WORK // points.size, _CHILDREN)
        corners, left = start[None], np.ones((1, len(points)), dtype=bool)
        # (corners, points): the share of a corner's room that it would use to take in a point.
        used = self._uses(corners, points, left[0])
        found = [corners]
        while (left := left & (used > 0.0) & (used < _LINEAR_REACH)).any():
            parents, added = np.nonzero(left)
            tried = np.argsort(used[left] / self.worth[added], kind="stable")[:size]
            parents, added = parents[tried], added[tried]
            merged = np.minimum(corners[parents], points[added])
            fits = self._fits(merged)
            if not fits.any():
                break
            # A point that does not fit beside a corner will not fit beside a lower one.
            left[parents[~fits], added[~fits]] = False
            parents, merged = parents[fits], merged[fits]
            _, distinct = np.unique(merged @ np.sqrt(np.arange(2, 2 + len(start))), True)
            parents, merged = parents[distinct], merged[distinct]
            used = self._uses(merged, points, np.asarray(left.any(axis=0)))
            hopes = np.where(used > 0.0, np.maximum(1.0 - used, 0.0), 0.0) @ self.worth
            promise = order_matrix(-points, -merged) @ self.worth + _FUTURE_WEIGHT * np.sqrt(hopes)
            chosen = np.argsort(-promise)[:_BEAM]
            corners, left, used = merged[chosen], left[parents[chosen]], used[chosen]
            found.append(corners)
        corners = np.concatenate(found)
        gains = order_matrix(-points, -corners) @ self.worth
        return corners[np.argsort(-gains, kind="stable")[:_BEAM]]

    def _uses(self, corners: Floats, points: Floats, among: Flags) -> Floats:
        """The share of each corner's room (rows) that labelling each point (columns) would use.

        It is predicted from the slopes at the corner, and is 0 for a point that is labelled
        already.
        """
        mean, gradient = self.surrogate.slope(self.aim.side * corners)
        rooms = np.maximum(self.aim.side * (mean - self._latent), 1e-12 * self.surrogate.steepness)
        rates = np.maximum(gradient / rooms[:, None], 1e-9).astype(np.float32)
        drops = corners.astype(np.float32)[:, None] - points[among].astype(np.float32)
        used = np.full((len(corners), len(points)), np.inf)
        used[:, among] = (np.maximum(drops, 0.0, out=drops) @ rates[:, :, None])[:, :, 0]
        return used

    def _use_spare_margin(self, corners: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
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
        floor = np.minimum(bases, self._floor)
        lengths, corners = np.zeros(len(bases)), bases
        for step in range(_NEWTON_STEPS):
            mean, gradient = self.surrogate.slope(side * corners)
            if not step:
                # The `ways` say how the margin is shared among the inputs. Dividing them by the
                # slopes makes an input that matters little move far.
                sizes = np.abs(gradient)
                ways = ways / (sizes + 0.02 * sizes.max(axis=1, keepdims=True) + 1e-300)
                ways *= undecided.measure.movable
                ways /= ways.max(axis=1, keepdims=True)
            wanted = 1.1 * self.margin * self.surrogate.predict(side * corners)[1]
            slack = side * (mean - self._latent) - wanted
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
        fits &= view.far_from_crashes(points) & ~np.any(view.volume.known_sides(points), axis=0)
        if not view.question.seeks_level:
            fits &= ~np.any(view.undecided.dominated(points), axis=0)
        return np.where(fits, labelled + self.price * volume, -np.inf)

    def _fits(self, corners: Floats, strictness: float = 1.0) -> Flags:
        gap, deviation = self._gaps(corners)
        return gap > strictness * self.margin * deviation

    def _gaps(self, corners: Floats) -> tuple[Floats, Floats]:
        """How far each corner is predicted to be from the limit state, and the deviation."""
        side = self.aim.side
        mean, deviation = self.surrogate.predict(self.view.scores(to_cube(side * corners)))
        return side * (mean - self._latent), deviation
