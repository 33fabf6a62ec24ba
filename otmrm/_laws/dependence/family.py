"""The laws that a link function gives an input, one for each value of another input."""

import contextlib
import math
import pickle
from collections.abc import Callable, Iterator

import numpy as np
import openturns as ot
from scipy import special

from ..._base.introspection import class_name, formulas, written_numbers
from ..._measure.arrays import Floats, Indices, to_cube
from ..._measure.copulas import score_of
from ..axes import make_axis

Formula = Callable[..., Floats]

# Between these scores, this many values show any regime that a plot of the link would.
_SPACED_SCORES, _SPACED_SIZE = np.array([-6.0, 6.0]), 2000

# Setting the parameters of a law point by point takes 30 microseconds, which the usual families
# are spared. For each: the parameters that must be positive, the Gaussian score of a value, and
# the value of a score.
_FORMULAS: dict[str, tuple[list[int], Formula, Formula]] = {
    "Normal": ([1], lambda y, mu, sigma: (y - mu) / sigma, lambda z, mu, sigma: mu + sigma * z),
    "LogNormal": (
        [1],
        lambda y, mu, sigma, start: (np.log(np.maximum(y - start, 0.0)) - mu) / sigma,
        lambda z, mu, sigma, start: start + np.exp(mu + sigma * z),
    ),
    "WeibullMin": (
        [0, 1],
        lambda y, scale, k, start: -special.ndtri_exp(-(np.maximum((y - start) / scale, 0.0) ** k)),
        lambda z, scale, k, start: start + scale * (-special.log_ndtr(-z)) ** (1.0 / k),
    ),
}


class Family:
    """The second input of a ``JointByConditioningDistribution``, by the score of the first.

    That score is oriented by `sign`. Results are NaN where the link gives no valid parameters.
    """

    def __init__(self, distribution: ot.Distribution, sign: float) -> None:
        if distribution.getDimension() != 2:
            raise ValueError("a conditional law may link two inputs only")
        joint = distribution.getImplementation()
        self._second = joint.getConditionedDistribution()
        self._link = _afresh(joint.getLinkFunction())
        self._kept = np.empty(0), np.empty((0, self._link.getOutputDimension()))
        # The first input is read from the nearer tail: scores up to 0, and then those over it.
        first = joint.getConditioningDistribution()
        self._axes = make_axis(first, sign), make_axis(first, -sign)
        self._name = class_name(self._second)
        # Whether the laws are closed forms that the tests hold against SciPy.
        self.trusted = self._name in _FORMULAS
        if not self._second.isContinuous():
            raise ValueError("the conditioned law is not continuous")

    def scores(self, first: Floats, values: Floats) -> Floats:
        """The Gaussian score of each value in its law."""
        if self.trusted:
            return self._apply(_FORMULAS[self._name][1], first, values)
        rows, values, places = _without_repeats(self.parameters(first), values)
        tails = list(map(_tails, self._laws(rows), values.tolist()))
        return score_of(*np.reshape(tails, (-1, 2)).T)[places]

    def values(self, first: Floats, scores: Floats) -> Floats:
        """The inverse of `scores`."""
        if self.trusted:
            return self._apply(_FORMULAS[self._name][2], first, scores)
        rows, scores, places = _without_repeats(self.parameters(first), scores)
        return np.array(list(map(_quantile, self._laws(rows), scores.tolist())))[places]

    def inputs(self, first: Floats) -> Floats:
        """The values of the first input."""
        inputs = np.empty(len(first))
        for axis, rows in zip(self._axes, (first <= 0.0, first > 0.0), strict=True):
            if rows.any():
                inputs[rows] = axis.physical(to_cube(-np.abs(first[rows])))
        return inputs

    def landmarks(self) -> Floats:
        """The scores of the numbers in the link's formulas, and of evenly spaced values.

        A regime is usually written with its ends or its middle, which shows it even if the grid
        steps over it. The spaced values show a rare one that is wide in the input's own units.
        """
        start, end = self.inputs(_SPACED_SCORES)
        numbers = np.append(written_numbers(self._link), np.linspace(start, end, _SPACED_SIZE))
        under, over = (axis.corners(numbers)[0] for axis in self._axes)
        return score_of(under, over)

    def parameters(self, first: Floats) -> Floats:
        """What the link gives, valid or not."""
        if np.array_equal(first, self._kept[0]):
            return self._kept[1]
        return self.linked(self.inputs(first))

    def keep(self, first: Floats) -> None:
        """Remember the parameters at these scores, which every integral starts from."""
        self._kept = first, self.parameters(first)

    def outline(self, first: Floats) -> Floats:
        """The parameters of each law, and its place and spread, which several of them may move."""
        low, high = (self.values(first, np.full(len(first), score)) for score in (-1.0, 1.0))
        return np.column_stack([self.parameters(first), low + high, high - low])

    def laws(self, first: Floats) -> Iterator[ot.Distribution | None]:
        """Each law in turn, as one object that changes; None where there is none."""
        return self._laws(self.parameters(first))

    def _laws(self, rows: Floats) -> Iterator[ot.Distribution | None]:
        law = ot.Distribution(self._second)
        for row in rows.tolist():
            valid = all(map(math.isfinite, row))
            try:
                law.setParameter(row)
            except (RuntimeError, TypeError):
                valid = False
            if not valid:
                law = ot.Distribution(self._second)
            yield law if valid else None

    def misplacement(self, first: Floats) -> Floats:
        """The relative error, in its smaller tail, with which the first input is found."""
        errors, inputs = np.empty(len(first)), self.inputs(first)
        for axis, rows in zip(self._axes, (first <= 0.0, first > 0.0), strict=True):
            start, end = np.array(axis.corners(inputs[rows])) / to_cube(-np.abs(first[rows]))
            # Anywhere within the cell of an atom, it is found exactly.
            errors[rows] = np.maximum(start - 1.0, 1.0 - end).clip(0.0)
        return errors

    def _apply(self, formula: Formula, first: Floats, arguments: Floats) -> Floats:
        rows = self.parameters(first)
        valid = (rows[:, _FORMULAS[self._name][0]] > 0.0).all(axis=1)
        with np.errstate(all="ignore"):
            return np.where(valid, formula(arguments, *rows.T), np.nan)

    def linked(self, inputs: Floats) -> Floats:
        """The `parameters` at these values of the first input."""
        try:
            if len(inputs):
                return np.array(self._link(inputs[:, None]))
        except (RuntimeError, TypeError, ValueError, ArithmeticError):
            if len(inputs) > 1:
                return np.concatenate([self.linked(half) for half in np.array_split(inputs, 2)])
        return np.full((len(inputs), self._link.getOutputDimension()), np.nan)


def _afresh(link: ot.Function) -> ot.Function:
    """With a new parser: the copy of a used one can give its last result for any argument."""
    if formulas(link):
        # A part that is written in Python may not be stored.
        with contextlib.suppress(Exception):
            return pickle.loads(pickle.dumps(link))
    return link


def _without_repeats(rows: Floats, arguments: Floats) -> tuple[Floats, Floats, Indices]:
    """Each run of equal entries once, as a link that is level gives, and the place of each."""
    fresh = np.ones(len(rows), dtype=bool)
    fresh[1:] = (rows[1:] != rows[:-1]).any(axis=1) | (arguments[1:] != arguments[:-1])
    return rows[fresh], arguments[fresh], np.cumsum(fresh) - 1


def _quantile(law: ot.Distribution | None, score: float) -> float:
    if law is None:
        return np.nan
    return law.computeScalarQuantile(float(special.ndtr(-abs(score))), score > 0.0)


def _tails(law: ot.Distribution | None, value: float) -> tuple[float, float]:
    if law is None:
        return np.nan, np.nan
    under = law.computeCDF(value)
    return under, 1.0 - under if under < 0.5 else law.computeComplementaryCDF(value)
