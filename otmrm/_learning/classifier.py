"""What monotone classifiers share: the design's frontier, and the signs that it proves."""

from abc import ABC, abstractmethod
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._base.labelled import by_name, column_names, paired, row_labels
from .._measure.arrays import Flags, Floats
from .._proof.dominance import above_any, below_any, order_matrix

_Classifier = TypeVar("_Classifier", bound="MonotonicClassifier")

# It bounds the memory.
_POINTS_AT_ONCE = 512
# A symmetric design puts round points exactly on the fitted surface, where rounding would pick
# their signs. Moving the surface by this much gives them all to the safe side.
_TIE = 1e-9


class MonotonicClassifier(ABC):
    """Base class of the classifiers that guess where a monotone model fails.

    Points are rows in the oriented unit cube, where failure lies toward 0 in every coordinate.
    A point below a failed point of the design is always predicted failed, and a point above a
    safe one always safe. Between the two, the prediction is a monotone guess, with no guarantee.

    Examples
    --------
    >>> from otmrm import MinMaxNetworkClassifier, MonotonicClassifier
    >>> classifier = MinMaxNetworkClassifier().fit([[0.2, 0.3], [0.6, 0.7]], [True, False])
    >>> isinstance(classifier, MonotonicClassifier)
    True
    >>> classifier.predictProbability([[0.1, 0.3], [0.6, 0.9]]).tolist()
    [1.0, 0.0]
    """

    # The names of the design's columns, if it had any.
    _names: list[str] | None = None

    def __init__(self) -> None:
        # The highest failed points and the lowest safe ones: they prove all that the design does.
        self._frontier: tuple[Floats, Floats] | None = None

    def __repr__(self) -> str:
        state = "not fitted"
        if self._frontier is not None:
            state = "frontier of {} failed and {} safe points".format(*map(len, self._frontier))
        return f"<{type(self).__name__}: {state}>"

    def fit(self: _Classifier, points: ArrayLike, failed: ArrayLike) -> _Classifier:
        """Learn from a design, and forget any earlier one.

        A design with one class predicts that class everywhere. An empty one predicts safe.

        Parameters
        ----------
        points : array_like, shape (n, d)
            The design, in the oriented unit cube. If its columns have names, later points that
            bear them may have their columns in any order.
        failed : array_like of bool, shape (n,)
            Whether each point failed. Indices pair the rows as :ref:`named-tables` says.

        Returns
        -------
        MonotonicClassifier
            The classifier itself.

        Raises
        ------
        ValueError
            If an argument is malformed, or a safe point lies below a failed one. The classifier
            is then left as it was.
        """
        names = column_names(points)
        rows = cube_points(points, "points", names)
        if rows.shape == (0,):
            rows = rows.reshape(0, 0)
        if rows.ndim != 2 or (len(rows) and not rows.shape[1]):
            raise ValueError(f"points has shape {rows.shape}: give one row a point, shape (n, d)")
        flags = paired(
            labels(failed, (len(rows),)),
            (row_labels(points), row_labels(failed)),
            ("points", "failed"),
            lambda flags: not below_any(rows[~flags], rows[flags]).any(),
        )
        self._adopt(rows[flags], rows[~flags], afresh=True)
        self._names = names
        return self

    def predict(self, points: ArrayLike) -> Flags:
        """Guess which points are failed.

        Parameters
        ----------
        points : array_like, shape (n, d)
            Points of the oriented unit cube. Shape (d,) is read as one point.

        Returns
        -------
        numpy.ndarray of bool, shape (n,)
            True for failed.
        """
        return self._safe_log_odds(points) < 0.0

    def predictProbability(self, points: ArrayLike) -> Floats:
        """Weigh how likely each point is to be failed.

        The weight never increases with a coordinate. It is not a calibrated probability.

        Parameters
        ----------
        points : array_like, shape (n, d)
            Points of the oriented unit cube. Shape (d,) is read as one point.

        Returns
        -------
        numpy.ndarray, shape (n,)
            Weights in [0, 1]: 1 where the design proves failure, 0 where it proves safety, and
            above one half where `predict` is true.
        """
        return special.expit(-self._safe_log_odds(points))

    @abstractmethod
    def _learn(self, failed: Floats, safe: Floats, afresh: bool) -> None:
        """Fit to a frontier, of which a side may be empty. Change nothing before raising.

        Unless `afresh`, the design contains the previous one.
        """

    @abstractmethod
    def _decide(self, points: Floats) -> Floats:
        """A non-decreasing function, negative for failed. Needs both classes in the design."""

    def _adopt(self, failed: Floats, safe: Floats, afresh: bool) -> None:
        failed, safe = _highest(failed), -_highest(-safe)
        wrong = safe[below_any(safe, failed)]
        if len(wrong):
            higher = failed[above_any(failed, wrong[:1])][0]
            raise ValueError(
                f"the labels contradict monotonicity: {wrong[0].tolist()} is safe, yet at or below "
                f"the failed point {higher.tolist()}; orient each axis with failure toward 0"
            )
        self._learn(failed, safe, afresh)
        # Comparing a point with a frontier is several times faster along contiguous columns.
        self._frontier = np.asfortranarray(failed), np.asfortranarray(safe)

    def _fitted_frontier(self) -> tuple[Floats, Floats]:
        if self._frontier is None:
            raise RuntimeError(f"{type(self).__name__} is not fitted: call fit(points, failed)")
        return self._frontier

    def _safe_log_odds(self, points: ArrayLike) -> Floats:
        failed, safe = self._fitted_frontier()
        given = cube_points(points, "points", self._names)
        if given.shape in ((0,), (0, failed.shape[1])):
            return np.empty(0)
        rows = given[None] if given.ndim == 1 else given
        # Only a design given as an empty list has no dimension.
        if rows.ndim != 2 or failed.shape[1] not in (0, rows.shape[1]):
            raise ValueError(
                f"points has shape {given.shape}: give one row a point, "
                f"shape (n, {failed.shape[1] or 'd'})"
            )
        if not len(failed) + len(safe):
            return np.zeros(len(rows))
        if not len(failed) or not len(safe):
            # Laplace's rule of succession.
            odds = np.full(len(rows), np.log((len(safe) + 1) / (len(failed) + 1)))
        elif len(rows) == 1:
            # A bootstrap asks for one point at a time, so this path avoids every loop.
            if (rows <= failed).all(axis=1).any():
                return np.array([-np.inf])
            if (rows >= safe).all(axis=1).any():
                return np.array([np.inf])
            return self._decide(rows) + _TIE
        else:
            blocks = np.split(rows, range(_POINTS_AT_ONCE, len(rows), _POINTS_AT_ONCE))
            odds = np.concatenate([self._decide(block) for block in blocks]) + _TIE
        # The proven sets are a lower and an upper set, so overriding keeps the result monotone.
        odds[below_any(rows, failed)] = -np.inf
        odds[above_any(rows, safe)] = np.inf
        return odds


def cube_points(points: ArrayLike, name: str, columns: list[str] | None) -> Floats:
    """The argument called `name` as coordinates in [0, 1], in the order of the named columns."""
    if columns:
        points = by_name(points, [columns], name)
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    inside = (array >= 0.0) & (array <= 1.0)
    if np.count_nonzero(inside) < array.size:
        raise ValueError(
            f"{name} holds {array[~inside][0]}: give coordinates of the unit cube, in [0, 1]"
        )
    return array


def labels(failed: ArrayLike, shape: tuple[int, ...]) -> Flags:
    """The argument `failed` as booleans, checked to have the given shape."""
    array = np.asarray(failed)
    if array.shape != shape:
        raise ValueError(f"failed has shape {array.shape}: give one label a point, shape {shape}")
    # Casting would read both of the usual labels -1 and +1 as failed.
    others = [label for label in array.ravel().tolist() if label not in (False, True)]
    if others:
        raise ValueError(f"failed holds {others[0]!r}: give True for failed and False for safe")
    return array.astype(bool)


def _highest(points: Floats) -> Floats:
    """The points below no other, in an order that does not depend on the one given."""
    if not len(points):
        return points
    # In descending lexicographic order, a point can only be below earlier ones.
    points = np.unique(points, axis=0)[::-1]
    kept = points[:0]
    for first in range(0, len(points), _POINTS_AT_ONCE):
        block = points[first : first + _POINTS_AT_ONCE]
        block = block[~below_any(block, kept)]
        kept = np.concatenate([kept, block[order_matrix(block, block).sum(axis=0) == 1]])
    return kept
