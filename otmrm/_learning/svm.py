"""Maximum-margin hyperplanes with non-negative weights, around a convex class."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from .._base.labelled import column_names
from .._measure.arrays import Floats, to_gaussian
from .classifier import MonotonicClassifier, cube_points, labels
from .minmax import train_network

# Past this many hyperplanes, a point gets its own only if none of the others cuts it off.
_MOST_PLANES = 200
# The most constraints that are handed to the solver all at once.
_MOST_STEPS = 300
# A point less deep than this in the other class's hull, in scores, does not refute convexity:
# the solver cannot resolve margins much under the square root of the machine epsilon.
_SLACK = 1e-6
_ROUNDING = 1e-12


class MonotonicSVMClassifier(MonotonicClassifier):
    """Monotone classifier for a convex failed set or a convex safe set.

    Each frontier point of one class is separated from the whole convex class by the hyperplane
    of widest margin among those with non-negative weights. The convex class is predicted on the
    polyhedron that the hyperplanes enclose.

    Convexity is meant in **Gaussian space**, that of the standard normal scores of the
    coordinates. A set can be convex there and not in the cube, and conversely.

    Parameters
    ----------
    convexity : {"auto", "failed", "safe"}, optional
        Which set is convex. With "failed" or "safe", a design that refutes it is an error.
        With "auto", the default, the design decides: if it allows both, the one whose narrowest
        margin is wider wins. If it allows neither, `MinMaxNetworkClassifier` predicts instead.

    References
    ----------
    V. Moutoussamy, "Contributions à l'analyse de fiabilité structurale : prise en compte de
    contraintes de monotonie pour les modèles numériques", thesis, Université Toulouse III, 2015,
    sections 3.5 and 3.8.2.

    Examples
    --------
    >>> from otmrm import MonotonicSVMClassifier
    >>> classifier = MonotonicSVMClassifier().fit([[0.1, 0.9], [0.9, 0.1]], [True, True])
    >>> classifier.update([0.4, 0.4], False).getAllowedConvexities()
    ('safe',)
    >>> classifier.predict([[0.11, 0.5], [0.39, 0.9]]).tolist()
    [True, False]
    """

    # The benchmark overrides this, to measure the same classifier in the cube.
    _coordinates = staticmethod(to_gaussian)

    def __init__(self, convexity: str = "auto") -> None:
        if convexity not in ("auto", "failed", "safe"):
            raise ValueError(f"convexity is {convexity!r}: give 'auto', 'failed' or 'safe'")
        super().__init__()
        self._requested = convexity
        self._convexity = convexity
        # One for each convexity that the design allows.
        self._polyhedra: dict[str, _Polyhedron] = {}
        self._fallback: Callable[[Floats], Floats] | None = None

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, convexity {self._convexity!r}>"

    def update(self, point: Any, failed: bool) -> "MonotonicSVMClassifier":
        """Add one point to the design, or start a design with it.

        Only the hyperplanes whose margin the point enters are rebuilt. With up to 200 frontier
        points in each class, the result is that of `fit` on the whole design, up to rounding.

        Parameters
        ----------
        point : array_like, shape (d,)
            A point of the oriented unit cube.
        failed : bool
            Whether it failed.

        Returns
        -------
        MonotonicSVMClassifier
            The classifier itself.

        Raises
        ------
        ValueError
            If an argument is malformed, or the point contradicts monotonicity or an imposed
            convexity. The classifier is then left as it was.
        """
        dimension = 0 if self._frontier is None else self._frontier[0].shape[1]
        row, flag = (
            cube_points([point], "point", self._names or column_names(point))[0],
            labels(failed, ()),
        )
        if row.ndim != 1 or not row.size or dimension not in (0, row.size):
            raise ValueError(f"point has shape {row.shape}: give shape ({dimension or 'd'},)")
        if not dimension:
            return self.fit([point], flag[None])
        low, high = self._fitted_frontier()
        if flag and not (row <= low).all(axis=1).any():
            self._adopt(np.vstack([low, row]), high, afresh=False)
        elif not flag and not (row >= high).all(axis=1).any():
            self._adopt(low, np.vstack([high, row]), afresh=False)
        return self

    def getAllowedConvexities(self) -> tuple[str, ...]:
        """Test which sets the design allows to be convex, in Gaussian space.

        A set can be convex unless a point of the other class lies in the convex hull of the
        points proven to be in it. A design can refute a convexity, but never prove it.

        Returns
        -------
        tuple of str
            Those of "failed" and "safe" that are not refuted, whichever was imposed.
        """
        self._fitted_frontier()
        return tuple(self._polyhedra)

    def getConvexity(self) -> str:
        """Tell which set the predictions take to be convex.

        Returns
        -------
        {"failed", "safe", "neither"}
            "neither" when the design refutes both, so that a min-max network predicts instead.
        """
        self._fitted_frontier()
        return self._convexity

    def _learn(self, failed: Floats, safe: Floats, afresh: bool) -> None:
        low, high = self._coordinates(failed), self._coordinates(safe)
        polyhedra = {}
        # Changing the sign of the scores turns a convex safe set into a convex lower set.
        for name, inner, outer in (("failed", low, high), ("safe", -high, -low)):
            # More points cannot restore a refuted convexity.
            if afresh or name in self._polyhedra:
                polyhedron = _enclose(inner, outer, None if afresh else self._polyhedra[name])
                if polyhedron is not None:
                    polyhedra[name] = polyhedron
        convexity = self._requested
        if convexity == "auto":
            convexity = _widest(polyhedra)
        elif convexity not in polyhedra:
            raise ValueError(
                f"convexity is {convexity!r}, but a point of the other class lies in the convex "
                f"hull of the {convexity} set, in Gaussian space: use convexity='auto'"
            )
        self._fallback = None if polyhedra else train_network(failed, safe)
        self._polyhedra, self._convexity = polyhedra, convexity

    def _decide(self, points: Floats) -> Floats:
        if self._fallback is not None:
            return self._fallback(points)
        polyhedron, scores = self._polyhedra[self._convexity], self._coordinates(points)
        return polyhedron(scores) if self._convexity == "failed" else -polyhedron(-scores)


@dataclass(frozen=True)
class _Polyhedron:
    """Hyperplanes with unit normals, each halfway across the gap from its owner to a lower set."""

    owners: Floats
    normals: Floats
    gaps: Floats
    offsets: Floats

    def __call__(self, scores: Floats) -> Floats:
        """Height over the most violated hyperplane, in mean margins: negative inside."""
        heights = self.normals @ scores.T
        heights -= self.offsets[:, None]
        return heights.max(axis=0) * (2 * len(self.gaps) / self.gaps.sum())


def _enclose(inner: Floats, outer: Floats, previous: _Polyhedron | None) -> _Polyhedron | None:
    """Separate each `outer` point from the hull of the `inner` ones; None if one cannot be."""
    owners = outer + _SLACK if len(inner) else outer[:0]
    normals, gaps = np.zeros(owners.shape), np.zeros(len(owners))
    if previous is not None and len(previous.owners):
        # The hull only grows, so a hyperplane that has kept its gap is still the best one.
        reach = (previous.normals @ inner.T).max(axis=1)
        intact = reach <= previous.offsets - previous.gaps / 2 + _ROUNDING
        slots = {owner.tobytes(): slot for slot, owner in enumerate(owners)}
        for plane in np.flatnonzero(intact):
            slot = slots.get(previous.owners[plane].tobytes())
            if slot is not None:
                normals[slot], gaps[slot] = previous.normals[plane], previous.gaps[plane]
    offsets = (normals * owners).sum(axis=1) - gaps / 2

    # The frontier is sorted: shuffling spreads the first hyperplanes all along it.
    waiting = np.random.default_rng(0).permutation(np.flatnonzero(gaps == 0))
    for count, slot in enumerate(waiting, len(owners) - len(waiting)):
        if count >= _MOST_PLANES and (normals @ owners[slot] > offsets).any():
            continue
        normals[slot], gaps[slot] = _widest_gap(owners[slot] - inner)
        if gaps[slot] <= 0:
            return None
        offsets[slot] = normals[slot] @ owners[slot] - gaps[slot] / 2
    built = gaps > 0
    return _Polyhedron(owners[built], normals[built], gaps[built], offsets[built])


def _widest(polyhedra: dict[str, _Polyhedron]) -> str:
    """The convexity whose narrowest gap is the widest."""
    gaps = {name: polyhedron.gaps.min(initial=np.inf) for name, polyhedron in polyhedra.items()}
    # Often one close pair of points sets both gaps, and rounding must not break the tie.
    least = max(gaps.values(), default=0.0) - _SLACK
    return next((name for name, gap in gaps.items() if gap >= least), "neither")


def _widest_gap(steps: Floats) -> tuple[Floats, float]:
    """The non-negative unit vector whose least product with `steps` is largest, and that product.

    The product is not positive when no such vector separates the steps from the origin.
    """
    # At most one step for each dimension bears on the answer. Among many, solve for the likely
    # ones, and add those that the solution leaves inside its gap until there are none.
    chosen = np.zeros(len(steps), dtype=bool)
    batch = len(steps) if len(steps) <= _MOST_STEPS else 2 * steps.shape[1]
    products = steps.sum(axis=1)
    while True:
        chosen[np.argsort(products)[:batch]] = True
        normal = _best_normal(steps[chosen])
        products = steps @ normal
        gap = float(products.min())
        if products[chosen].min() <= max(gap, 0.0):
            return normal, gap
        products[chosen] = np.inf


def _best_normal(steps: Floats) -> Floats:
    # Problem (3.22) of the thesis, with one point in a class, is to find the shortest w >= 0
    # with steps @ w >= 1. Its dual is a non-negative least squares, whose residual lies along w.
    count, dimension = steps.shape
    system = np.eye(dimension + 1, dimension + count)
    system[:-1, dimension:] = steps.T
    system[-1, dimension:] = 1.0
    target = np.zeros(dimension + 1)
    target[-1] = 1.0
    multipliers = optimize.nnls(system, target, maxiter=30 * system.shape[1])[0]
    normal = np.maximum(steps.T @ multipliers[dimension:], 0.0)
    return normal / (np.sqrt(normal @ normal) or 1.0)
