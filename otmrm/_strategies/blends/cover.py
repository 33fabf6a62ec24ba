"""Find the call whose blends meet the most requirements. The constants were tuned.

The best calls lie near the limit state. For the safe side they lie far apart, with some inputs far
in their tails. For the failed side they lie in the middle of the failed points.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy import special

from ..._measure.arrays import Floats, Indices
from ..._proof.dominance import order_matrix
from ..._proof.enclosure import Enclosure
from ..code.requirements import Requirements, RequiringView
from ..plain.cover import LEAST_MARGIN, RISKY_SHARE
from .simplex import Shortfalls, find_weights

# No input of a call goes further than this many deviations, unless a required point does.
_REACH = 6.5
# A call is placed between these many predictive deviations from the limit state, by this many steps
# of Newton's method. It keeps at least this distance from it, in scores.
_MARGINS, _NEWTON_STEPS, _LEAST_DISTANCE = (0.6, 2.2), 3, 1e-4
# A call that is to meet the anchor keeps at least this margin, if the anchor itself leaves room.
_ANCHOR_MARGIN = 1.0
# The sizes of the search on the safe side, and the requirements that it looks at.
_PARENTS, _CHILDREN, _GENERATIONS, _SAFE_ROWS = 6, 40, 6, 240
# The worth of bringing the blends all the way to a point, as a share of that of proving it.
_PROGRESS = 0.7
# The calls that are tried on the failed side, and the requirements that they are tried on.
_FAILED_TRIALS, _FAILED_ROWS = 10, 50


class BlendCover:
    """The `CallFinder` under a claim of convexity."""

    def __init__(self, view: RequiringView, expected: Enclosure, wanted: Requirements) -> None:
        # A point may be safe because an output is bad, as when it would have failed a proof load.
        # The sides that matter here are those of the outputs.
        wanted = replace(wanted, sides=wanted.ways * expected.reader.ways[wanted.outputs])
        self._view, self._expected, self._wanted = view, expected, wanted
        self._kinds = 2 * wanted.outputs + (wanted.sides > 0.0)
        self._met: Indices = np.empty(0, dtype=np.intp)

    def best(
        self, rng: np.random.Generator, anchor: int | None = None
    ) -> tuple[Floats | None, float]:
        if anchor is not None:
            self._met = np.array([anchor])
            rows = np.flatnonzero(self._kinds == self._kinds[anchor])
            return self._side(np.append(anchor, rows[rows != anchor]), rng).best(anchored=True)
        # A side is searched only if all its points together are worth more than the best so far.
        totals = np.bincount(self._kinds, self._wanted.worth)
        best: tuple[Floats | None, float] = None, 0.0
        for kind in np.argsort(-totals):
            if totals[kind] > best[1]:
                found = self._side(np.flatnonzero(self._kinds == kind), rng).best(anchored=False)
                best = found if found[1] > best[1] else best
        return best

    def meets(self, call: Floats, rows: Indices) -> bool:
        return bool(np.isin(rows, self._met).all())

    def _side(self, rows: Indices, rng: np.random.Generator) -> "_Side":
        kind = _SafeSide if self._wanted.sides[rows[0]] > 0.0 else _FailedSide
        wanted, most = self._wanted[rows], kind.most_rows
        if len(wanted) > most:
            # The first one may be the anchor. The others are drawn in proportion to their worth.
            chances = (most * wanted.worth / wanted.worth.sum()).clip(1e-9, 1.0)
            chances[0] = 1.0
            kept = rng.random(len(wanted)) < chances
            wanted = wanted[kept]
            wanted.worth[:] = wanted.worth / chances[kept]
        return kind(self._view, self._expected, wanted, rng)


class _Side(ABC):
    """The requirements on one side of one output. Scores increase with that output."""

    most_rows: int

    def __init__(
        self,
        view: RequiringView,
        expected: Enclosure,
        wanted: Requirements,
        rng: np.random.Generator,
    ) -> None:
        output = int(wanted.outputs[0])
        self.view, self.wanted, self.rng = view, wanted, rng
        self.blends, self.model = expected.blends[output], view.output_surrogate(output)
        # +1 if the call must give a higher output than the needs, and -1 if a lower one.
        self.way = float(wanted.ways[0])
        self.scores = self.model.scores(wanted.loads)
        self.coordinates = self.blends.coordinates(wanted.loads)
        self.needs = expected.reader.ways[output] * wanted.needs
        self.latents = np.nan_to_num(
            self.model.surrogate.latent(wanted.needs + self.way * view.tolerance)
        )
        self._limits = (
            np.minimum(self.scores.min(axis=0), -_REACH),
            np.maximum(self.scores.max(axis=0), _REACH),
        )
        # The inputs that take only some values, and so cannot follow a gradient.
        moved = self.scores[:3] * 0.9 - 0.01
        self._stepwise = (np.abs(self.model.scores(self.model.calls(moved)) - moved) > 1e-3).all(
            axis=0
        )
        # For each requirement and each input of a call, whether that input is not blended.
        self.ordered = np.tile(~self.blends.named, (len(wanted), 1))
        # The margins, in deviations, by which the anchor passes its need, and a call must pass it.
        self._own_margin = self._anchor_margin = np.inf

    def best(self, anchored: bool) -> tuple[Floats | None, float]:
        if anchored:
            mean, deviation = self.model.surrogate.predict(self.scores[:1])
            self._own_margin = float(self.way * (mean[0] - self.latents[0]) / deviation[0])
            self._anchor_margin = min(_ANCHOR_MARGIN, RISKY_SHARE * self._own_margin)
            if self._anchor_margin < LEAST_MARGIN:
                return None, 0.0
        scores, merits = self.search(anchored)
        if not merits.max() > 0.0:
            # A call just beyond a point decides at least that point.
            beyond = self.model.calls(self.scores[:1] - self.way * _LEAST_DISTANCE)[0]
            return (None, 0.0) if anchored else (beyond, 1e-3 * float(self.wanted.worth[0]))
        return self.model.calls(scores[[merits.argmax()]])[0], float(merits.max())

    @abstractmethod
    def search(self, anchored: bool) -> tuple[Floats, Floats]:
        """The scores of some calls, and their merits."""

    @abstractmethod
    def gains(self, calls: Floats, coordinates: Floats) -> Floats:
        """How much of each requirement (rows) each call (columns) meets, if it gives the need."""

    def placed(self, scores: Floats, anchored: bool) -> Floats:
        """The scores, moved along the predicted gradient to just beyond a need."""
        rows = self.rng.integers(1 if anchored else len(self.latents), size=len(scores))
        margins, surrogate = self.rng.uniform(*_MARGINS, len(scores)), self.model.surrogate
        if anchored:
            margins = (self._anchor_margin + 0.1 + margins - _MARGINS[0]).clip(max=self._own_margin)
        (low, high), least = self._limits, _LEAST_DISTANCE * surrogate.steepness
        if anchored:
            # In an input that is not blended, the call must lie beyond the anchor.
            edge = np.where(
                self.ordered[0, self.model.inputs],
                self.scores[0] - self.way * _LEAST_DISTANCE,
                self.way * np.inf,
            )
            low, high = (
                (low, np.minimum(high, edge)) if self.way > 0.0 else (np.maximum(low, edge), high)
            )
        scores = scores.clip(low, high)
        if self._stepwise.any():
            scores = np.where(self._stepwise, self.model.scores(self.model.calls(scores)), scores)
        for _ in range(_NEWTON_STEPS):
            (mean, slopes), deviation = surrogate.slope(scores), surrogate.predict(scores)[1]
            rises = self.latents[rows] + self.way * np.maximum(margins * deviation, least) - mean
            free = np.where(rises[:, None] > 0.0, scores < high, scores > low) & ~self._stepwise
            slopes = np.maximum(slopes, 1e-6 * surrogate.steepness) * free
            steps = slopes * (rises / np.maximum((slopes**2).sum(axis=1), 1e-300))[:, None]
            steps *= (3.0 / np.maximum(np.linalg.norm(steps, axis=1), 3.0))[:, None]
            scores = (scores + steps).clip(low, high)
        return scores

    def merits(self, scores: Floats, anchored: bool) -> Floats:
        calls = self.model.calls(scores)
        bottoms = self.view.enclosure.formulas.code.corners(calls)[0]
        coordinates = self.blends.coordinates(calls)
        mean, deviation = self.model.surrogate.predict(self.model.scores(calls))
        margins = self.way * (mean - self.latents[:, None]) / deviation
        allowed = self.view.far_from_crashed_calls(bottoms) & np.isfinite(coordinates).all(axis=1)
        allowed &= self.view.enclosure.formulas.code.holds(calls)
        side = self.wanted.sides[0]
        gains = np.maximum(
            self.gains(calls, coordinates),
            order_matrix(side * coordinates, side * self.coordinates),
        )
        if anchored:
            allowed &= (gains[0] == 1.0) & (margins[0] >= self._anchor_margin)
        return np.asarray(self.wanted.worth @ (gains * special.ndtr(margins)) * allowed)


class _SafeSide(_Side):
    most_rows = _SAFE_ROWS

    def search(self, anchored: bool) -> tuple[Floats, Floats]:
        blends, rng = self.blends, self.rng
        usable = blends.proved.least > self.needs[:, None]
        programs = blends.programs(self.wanted.loads, usable)
        self._shortfalls, self.ordered = Shortfalls(*programs[:3]), programs.ordered
        found, known = self._shortfalls.found, self.model.scores(blends.calls)
        nearest = found.shares[:, :-1] @ known
        # From the nearest blend through a point, and from the middle of the points through one.
        rays = np.stack([self.scores - nearest, self.scores - self.scores.mean(axis=0)])
        rays /= np.linalg.norm(rays, axis=2, keepdims=True).clip(1e-9)
        rows = rng.choice(
            len(self.scores), 2 * _CHILDREN, p=self.wanted.worth / self.wanted.worth.sum()
        )
        rows *= not anchored
        lengths = rng.uniform(0.0, 8.0, (len(rows), 1))
        lengths[:4] = 0.0
        children = self.scores[rows] + lengths * rays[rng.integers(2, size=len(rows)), rows]
        parents, merits = children[:0], np.empty(0)
        for _ in range(_GENERATIONS):
            children = self.placed(children, anchored)
            parents = np.vstack([parents, children])
            merits = np.append(merits, self.merits(children, anchored))
            kept = np.argsort(-merits)[:_PARENTS]
            parents, merits = parents[kept], merits[kept]
            children = self._varied(parents, rays)
        return parents, merits

    def gains(self, calls: Floats, coordinates: Floats) -> Floats:
        before = self._shortfalls.found.excess[:, None]
        after = self._shortfalls.left_by(self.blends.scaled(coordinates))
        with np.errstate(all="ignore"):
            progress = np.nan_to_num(1.0 - after / before).clip(0.0, 1.0) * np.isfinite(before)
        gains = np.where(after < -1e-6, 1.0, _PROGRESS * progress)
        ceilings = np.where(self.ordered, self.coordinates, np.inf)
        return np.asarray(gains * order_matrix(coordinates, ceilings))

    def _varied(self, parents: Floats, rays: Floats) -> Floats:
        """Move along the ray of a point, toward a point, or at random in a few inputs."""
        rng, size = self.rng, parents.shape[1]
        children = np.resize(parents, (_CHILDREN, size))
        rows, kinds = (
            rng.integers(len(self.scores), size=_CHILDREN),
            rng.integers(4, size=_CHILDREN),
        )
        moves = np.stack(
            [
                2.5 * rays[0, rows],
                0.5 * (self.scores[rows] - children),
                2.0 * rng.normal(size=children.shape) * (rng.random(children.shape) < 2.0 / size),
                0.4 * (children - self.scores.mean(axis=0)),
            ]
        )
        children = (
            children + rng.uniform(0.2, 1.2, (_CHILDREN, 1)) * moves[kinds, np.arange(_CHILDREN)]
        )
        # Half of the children go beyond the point in the inputs that are not blended.
        beyond = self.ordered[rows][:, self.model.inputs] & (rng.random((_CHILDREN, 1)) < 0.5)
        edges = self.way * np.minimum(
            self.way * children, self.way * self.scores[rows] - _LEAST_DISTANCE
        )
        return np.where(beyond, edges, children)


class _FailedSide(_Side):
    most_rows = _FAILED_ROWS

    def search(self, anchored: bool) -> tuple[Floats, Floats]:
        rng, count = self.rng, len(self.scores)
        starts = self.scores[rng.integers(1 if anchored else count, size=_FAILED_TRIALS)]
        middles = self.scores[rng.integers(count, size=(_FAILED_TRIALS, 6))].mean(axis=1)
        shares = np.linspace(0.0, 1.0, _FAILED_TRIALS)[:, None] ** 0.5
        scores = self.placed(starts + shares * (middles - starts), anchored)
        return scores, self.merits(scores, anchored)

    def gains(self, calls: Floats, coordinates: Floats) -> Floats:
        blends, pairs = (
            self.blends,
            order_matrix(-coordinates, np.where(self.ordered, -self.coordinates, np.inf)),
        )
        rows, columns = np.nonzero(pairs & np.isfinite(self.coordinates).all(axis=1, keepdims=True))
        usable = blends.proved.least > self.needs[rows, None]
        programs = blends.programs(calls[columns], usable)
        extras = blends.scaled(self.coordinates[rows])
        gains = np.zeros(pairs.shape)
        gains[rows, columns] = find_weights(*programs[:3], extras).excess <= 0.0
        gains[rows, columns] *= ~(
            programs.ordered & (self.coordinates[rows] > coordinates[columns])
        ).any(axis=1)
        return gains
