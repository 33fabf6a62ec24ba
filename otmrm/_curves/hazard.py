"""A table of hazard, as the distribution of a year's greatest intensity."""

import bisect
import itertools
import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot
from scipy import integrate

from .._base.arguments import finite
from .._laws.margins.hazards import PARAMETER_NAMES, Segments
from .._laws.margins.numerics import quiet
from .._measure.arrays import Floats

# The numerical range ends where this probability is left, as for the laws of OpenTURNS.
_RANGE_TAIL = 1e-14


class HazardCurve(ot.Distribution):
    """The distribution of the year's greatest intensity, from a table of hazard.

    The intensity x is exceeded in a year with the probability ``1 - exp(-rate(x))``. Rates are
    interpolated on log-log scales. Years that stay under the first intensity have the intensity 0.
    Beyond the last intensity, the last slope goes on. otmrm trusts its tails, as an input's law
    and in `MonotonicCurveResult.computeTotalProbabilityInterval`. See :ref:`hazards`.

    Give exactly one of `rates`, `probabilities` and `returnPeriods`.

    Parameters
    ----------
    intensities : sequence of float
        They are positive, and may be in any order. One that is given twice makes a step.
    rates : sequence of float, optional
        The mean number of times in a year that each intensity is exceeded.
    probabilities : sequence of float, optional
        The probability that each intensity is exceeded in `period` years.
    period : float, optional
        In years. It goes with `probabilities` only.
    returnPeriods : sequence of float, optional
        In years. Each is the inverse of a rate.

    Raises
    ------
    ValueError
        If a higher intensity is exceeded more often than a lower one. The message names the rows.

    Examples
    --------
    >>> import otmrm
    >>> shaking = otmrm.HazardCurve([0.1, 0.2, 0.4], probabilities=[0.4, 0.1, 0.02], period=50)
    >>> round(1 / shaking.computeComplementaryCDF(0.2))
    475
    """

    def __init__(
        self,
        intensities: Sequence[float],
        rates: Sequence[float] | None = None,
        probabilities: Sequence[float] | None = None,
        period: float = 1.0,
        returnPeriods: Sequence[float] | None = None,
    ) -> None:
        given = {"rates": rates, "probabilities": probabilities, "returnPeriods": returnPeriods}
        names = [name for name, column in given.items() if column is not None]
        if len(names) != 1:
            raise TypeError(
                "give exactly one of rates, probabilities and returnPeriods, got "
                + (" and ".join(names) or "none")
            )
        if not finite(period, "period") > 0.0 or (period != 1.0 and probabilities is None):
            raise ValueError(
                f"period must be positive, and goes with probabilities only, got {period!r}: rates "
                "and return periods are always by the year"
            )
        self._table = _table(intensities, names[0], given[names[0]], float(period))
        super().__init__(YearlyMaximum(*self._table))

    def getIntensities(self) -> ot.Point:
        """Return the intensities of the table, in increasing order."""
        return ot.Point(self._table[0])

    def getRates(self) -> ot.Point:
        """Return the yearly rate at which each of `getIntensities` is exceeded."""
        return ot.Point(self._table[1])

    def __str__(self, offset: str = "") -> str:
        return f"HazardCurve(intensities = {self.getIntensities()}, rates = {self.getRates()})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (*self._table, list(self.getDescription()))

    def __deepcopy__(self, memo: dict[int, Any]) -> "HazardCurve":
        return _restored(*self.__reduce__()[1])


def _restored(intensities: list[float], rates: list[float], description: list[str]) -> HazardCurve:
    """Pickles name this function: it must keep its module, its name and its arguments."""
    curve = HazardCurve(intensities, rates)
    curve.setDescription(description)
    return curve


class YearlyMaximum(ot.PythonDistribution):
    """What OpenTURNS calls. otmrm's bounds read the table alone, through `getParameter`.

    Pickles name this class: it must keep its module, its name and its arguments.
    """

    @quiet
    def __init__(self, intensities: list[float], rates: list[float]) -> None:
        super().__init__(1)
        self._table = intensities, rates
        segments = Segments.of(np.array(intensities), np.array(rates))
        # OpenTURNS asks for one point at a time, for which lists are much faster than arrays.
        self._edges, self._arrivals, self._rates, self._slopes = (x.tolist() for x in segments)
        self._rising = [-rate for rate in self._rates]

    def __reduce__(self) -> tuple[Any, ...]:
        return YearlyMaximum, self._table

    def __deepcopy__(self, memo: dict[int, Any]) -> "YearlyMaximum":
        # OpenTURNS copies a distribution at will, and this one never changes.
        return self

    def computeCDF(self, point: Sequence[float]) -> float:
        return math.exp(-self._rate(point[0]))

    def computeComplementaryCDF(self, point: Sequence[float]) -> float:
        return -math.expm1(-self._rate(point[0]))

    def computePDF(self, point: Sequence[float]) -> float:
        """The density of the continuous part."""
        row = bisect.bisect_right(self._edges, x := point[0]) - 1
        if not 0 <= row < len(self._slopes):
            return 0.0
        return float(self._slopes[row] * (rate := self._rate(x)) * math.exp(-rate) / x)

    def computeQuantile(self, prob: float, tail: bool = False) -> list[float]:
        return [self.computeScalarQuantile(prob, tail)]

    def computeScalarQuantile(self, prob: float, tail: bool = False) -> float:
        if prob >= 1.0 if tail else prob <= 0.0:
            return 0.0
        rate = -math.log1p(-prob) if tail else -math.log(prob)
        if rate >= self._arrivals[0]:
            return 0.0
        if rate <= 0.0 and self._edges[-1] == math.inf:
            rate = _RANGE_TAIL * min(self._rates[-2], 1.0)
        # The first edge from which the rate is at most that one.
        row = bisect.bisect_left(self._rising, -rate)
        if rate <= self._arrivals[row]:
            return float(self._edges[row])
        power = (math.log(self._rates[row - 1]) - math.log(rate)) / self._slopes[row - 1]
        value = self._edges[row - 1] * math.exp(min(power, 700.0))
        return float(min(value, self._edges[row], sys.float_info.max))

    def getRealization(self) -> list[float]:
        return self.computeQuantile(ot.RandomGenerator.Generate(), tail=True)

    def getSample(self, size: int) -> list[list[float]]:
        return [self.computeQuantile(p, tail=True) for p in ot.RandomGenerator.Generate(size)]

    def getRange(self) -> ot.Interval:
        last = self.computeScalarQuantile(0.0, tail=True)
        return ot.Interval([0.0], [last], [True], [self._edges[-1] < math.inf])

    def getMean(self) -> list[float]:
        return [self._moment(1)]

    def getStandardDeviation(self) -> list[float]:
        return [math.sqrt(max(self._moment(2) - self._moment(1) ** 2, 0.0))]

    def isContinuous(self) -> bool:
        return False

    def isDiscrete(self) -> bool:
        return False

    def getParameter(self) -> list[float]:
        return [*self._table[0], *self._table[1]]

    def getParameterDescription(self) -> list[str]:
        return [f"{name}_{row}" for name in PARAMETER_NAMES for row in range(len(self._table[0]))]

    def setParameter(self, parameter: Sequence[float]) -> None:
        raise NotImplementedError("the table of a HazardCurve cannot change: build another one")

    def _rate(self, x: float) -> float:
        row = bisect.bisect_right(self._edges, x) - 1
        if row < 0:
            return math.inf if x < 0.0 else float(self._arrivals[0])
        if row == len(self._slopes):
            return 0.0
        return float(self._rates[row] * (x / self._edges[row]) ** -self._slopes[row])

    def _moment(self, order: int) -> float:
        """The integral of the probability of exceeding x, against x to that power."""
        if self._edges[-1] == math.inf and self._slopes[-1] <= order:
            raise ValueError(
                f"the last slope of this HazardCurve is {self._slopes[-1]:.3g} on log-log scales, "
                f"so its moment of order {order} is infinite"
            )

        def integrand(log: float) -> float:
            return order * math.exp(order * log) * self.computeComplementaryCDF([math.exp(log)])

        edges = [*self._edges[:-1], min(self._edges[-1], self.computeScalarQuantile(0.0, True))]
        spans = itertools.pairwise(map(math.log, edges))
        total = -math.expm1(-self._arrivals[0]) * edges[0] ** order
        total += sum(integrate.quad(integrand, *span, epsabs=0.0)[0] for span in spans)
        if self._edges[-1] == math.inf:
            # Beyond the range, the probability is the rate, which is a power of x.
            total += integrand(math.log(edges[-1])) / (self._slopes[-1] - order)
        return float(total)


def _table(
    intensities: Any, name: str, given: Any, period: float
) -> tuple[list[float], list[float]]:
    """The intensities in order, and their rates. `name` is that of the `given` column."""
    levels, column = _column(intensities, "intensities"), _column(given, name)
    if len(levels) != len(column) or len(levels) < 2:
        raise ValueError(
            f"intensities and {name} must have the same length, of 2 at least, got {len(levels)} "
            f"and {len(column)}"
        )
    advice = "positive and finite, since they are interpolated on a log scale"
    _require(levels, (levels > 0.0) & (levels < 1e300), "intensities", advice)
    with np.errstate(all="ignore"):
        rates, advice = {
            "rates": (column, "finite, and not negative"),
            "probabilities": (
                -np.log1p(-column) / period,
                "at least 0 and under 1 (a row of 1 tells no rate: leave it out)",
            ),
            "returnPeriods": (1.0 / column, "positive"),
        }[name]
    _require(column, (rates >= 0.0) & (rates < np.inf), name, advice)
    order = np.lexsort([-rates, levels])
    for place in np.flatnonzero(np.diff(rates[order]) > 0.0)[:1]:
        low, high = order[place : place + 2]
        raise ValueError(
            f"the table rises at row {high}, counted from 0: the intensity {levels[high]:g} is "
            f"exceeded more often than {levels[low]:g}, in row {low}. Their {name} are "
            f"{column[high]:g} and {column[low]:g}. Each row must count all the events that exceed "
            "its intensity, and not those of one class"
        )
    if not rates.any():
        raise ValueError(f"the {name} say that no intensity is ever exceeded")
    return levels[order].tolist(), (rates[order] + 0.0).tolist()


def _column(given: Any, name: str) -> Floats:
    try:
        column = np.array(given, dtype=float)
    except (TypeError, ValueError):
        column = np.array(np.nan)
    if not column.ndim or column.shape[1:] not in ((), (1,)):
        raise TypeError(f"{name} must be a sequence of numbers, one for each row of the table")
    return column.ravel()


def _require(column: Floats, valid: np.ndarray, name: str, advice: str) -> None:
    for row in np.flatnonzero(~valid)[:1]:
        raise ValueError(f"{name} must be {advice}, and row {row}, from 0, has {column[row]:g}")
