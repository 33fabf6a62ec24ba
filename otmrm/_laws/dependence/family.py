"""The laws that a link function gives an input, one for each value of another input."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import openturns as ot
from scipy import special

from ..._base.introspection import class_name
from ..._measure.arrays import Floats, to_cube
from ..axes import make_axis

Formula = Callable[..., Floats]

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
        self._second, self._link = joint.getConditionedDistribution(), joint.getLinkFunction()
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
        tails = list(map(_tails, self.laws(first), values.tolist()))
        return score_of(*np.reshape(tails, (-1, 2)).T)

    def values(self, first: Floats, scores: Floats) -> Floats:
        """The inverse of `scores`."""
        if self.trusted:
            return self._apply(_FORMULAS[self._name][2], first, scores)
        rows = zip(
            self.laws(first), to_cube(-np.abs(scores)).tolist(), scores.tolist(), strict=True
        )
        return np.array(
            [np.nan if law is None else law.computeScalarQuantile(q, z > 0.0) for law, q, z in rows]
        )

    def laws(self, first: Floats) -> Iterator[ot.Distribution | None]:
        """Each law in turn, as one object that changes; None where there is none."""
        law, rows = ot.Distribution(self._second), self._parameters(self._inputs(first))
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
        errors, inputs = np.empty(len(first)), self._inputs(first)
        for axis, rows in zip(self._axes, (first <= 0.0, first > 0.0), strict=True):
            ratios = np.array(axis.corners(inputs[rows])) / to_cube(-np.abs(first[rows]))
            errors[rows] = np.abs(ratios - 1.0).max(axis=0)
        return errors

    def _apply(self, formula: Formula, first: Floats, arguments: Floats) -> Floats:
        rows = self._parameters(self._inputs(first))
        valid = (rows[:, _FORMULAS[self._name][0]] > 0.0).all(axis=1)
        with np.errstate(all="ignore"):
            return np.where(valid, formula(arguments, *rows.T), np.nan)

    def _inputs(self, first: Floats) -> Floats:
        inputs = np.empty(len(first))
        for axis, rows in zip(self._axes, (first <= 0.0, first > 0.0), strict=True):
            if rows.any():
                inputs[rows] = axis.physical(to_cube(-np.abs(first[rows])))
        return inputs

    def _parameters(self, inputs: Floats) -> Floats:
        try:
            if len(inputs):
                return np.array(self._link(inputs[:, None]))
        except (RuntimeError, TypeError, ValueError, ArithmeticError):
            if len(inputs) > 1:
                return np.concatenate(
                    [self._parameters(half) for half in np.array_split(inputs, 2)]
                )
        return np.full((len(inputs), self._link.getOutputDimension()), np.nan)


def score_of(under: Floats, over: Floats) -> Floats:
    """The Gaussian score with these two tails, from the smaller."""
    return np.copysign(special.ndtri(np.maximum(np.minimum(under, over), 0.0)), under - over)


def _tails(law: ot.Distribution | None, value: float) -> tuple[float, float]:
    if law is None:
        return np.nan, np.nan
    under = law.computeCDF(value)
    return under, 1.0 - under if under < 0.5 else law.computeComplementaryCDF(value)
