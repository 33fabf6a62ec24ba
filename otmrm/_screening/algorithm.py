"""Propose the directions of a model from a few calls, or refute its monotonicity."""

import math

import numpy as np
import openturns as ot

from .._algorithms.controls import Parallel
from .._algorithms.defaults import default
from .._algorithms.display import Rows
from .._algorithms.storage import Versioned
from .._base.arguments import count, non_negative, proper_probability
from .._base.errors import ModelEvaluationError
from .._base.introspection import marginals
from .._laws.axes import Axis, make_axis
from .._measure.arrays import Flags, Floats, to_cube
from .._model.calls import Model, Outcome, sample
from .._problem.domain import Domain, as_domain, as_interval
from .._problem.inputs import as_distribution, as_function, input_namings
from .._proof.blocks import Point
from .._running.caller import Caller
from .._running.workers import executor_for
from .result import MonotonicityScreeningResult

_SHOULDER = 0.1
# The levels at which the values of a discrete input are sought.
_LADDER = to_cube(np.concatenate([np.arange(-37.0, -8.0), np.linspace(-8.0, 8.0, 321)]))


class MonotonicityScreening(Parallel, Versioned):
    """Move each input alone, to propose its direction or find a counter-example.

    From the median, each input goes to two shoulders and two tails of its law. From a low and a
    high corner, it goes half as far on the other side. That is at most ``6 d + 3`` calls for d
    inputs. What it finds is evidence, and no proof.

    Parameters
    ----------
    function : openturns.Function
        A function with one output.
    distribution : openturns.Distribution
        The law of the inputs. Only its marginals are used.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood()
    >>> screening = otmrm.MonotonicityScreening(flood.function, flood.distribution)
    >>> screening.getMaximumCallsNumber()
    27
    >>> screening.run()
    >>> print(screening.getResult().getDirections())
    [-1,1,1,-1]
    """

    # The lowest and highest inputs. Objects stored without a domain find this one.
    _domain: tuple[Floats, Floats] | None = None

    def __init__(self, function: ot.Function, distribution: ot.Distribution) -> None:
        function = as_function(function)
        self._law = as_distribution(distribution, function.getInputDimension())
        names = input_namings(function, self._law)[0]
        self._model = Model(function, names, list(function.getOutputDescription()))
        self._tail: float = default("MonotonicityScreening-DefaultTailProbability")
        self._tolerance: float = default("MonotonicAlgorithm-DefaultMonotonicityTolerance")
        self._block_size: int = default("MonotonicAlgorithm-DefaultBlockSize")
        self._outcomes: list[Outcome] = []

    def setTailProbability(self, probability: float) -> None:
        """Set how far into each tail an input goes. Make it about the probability sought."""
        self._tail = proper_probability(probability, "the tail probability")

    def setMonotonicityTolerance(self, tolerance: float) -> None:
        """Set the change of the output that is put down to noise."""
        self._tolerance = non_negative(tolerance, "tolerance")

    def setMonotonicityDomain(self, interval: Domain) -> None:
        """Set the inputs outside which the model is never called, and no move is counted.

        Parameters
        ----------
        interval : openturns.Interval, or dict from input name to (low, high)
            None stands for no limit, or for no domain.
        """
        domain = as_domain(interval, input_namings(self._model.function, self._law))
        self._values(*domain)
        self._domain = domain

    def getMonotonicityDomain(self) -> ot.Interval:
        """Return the domain, with infinite ends where it has no limit."""
        return as_interval(*self._limits)

    def setBlockSize(self, blockSize: int) -> None:
        """Set how many points go into one call of the function, if there is no executor."""
        self._block_size = count(blockSize, "blockSize", least=1)

    def getMaximumCallsNumber(self) -> int:
        """Return the number of points that `run` evaluates."""
        return len(self._points())

    def run(self) -> None:
        """Evaluate the points that have no value yet.

        Raises
        ------
        ModelEvaluationError
            If the model gave no value somewhere. The other points are evaluated first, and
            `getResult` uses them.
        """
        known = {outcome.point for outcome in self._outcomes if outcome.outputs}
        points = [point for point in self._points() if point not in known]
        first = len(self._outcomes)
        with executor_for(self._executor, self._workers) as executor:
            size = max(len(points), 1) if executor else self._block_size
            for start in range(0, len(points), size):
                Caller(self._model).evaluate(
                    points[start : start + size], executor, self._outcomes.extend
                )
        if failures := [outcome for outcome in self._outcomes[first:] if not outcome.outputs]:
            raise ModelEvaluationError(
                f"the model gave no value at {len(failures)} points, such as "
                f"{list(failures[0].point)}: {failures[0].error}. getResult() uses the others",
                sample([failure.point for failure in failures], self._model.input_names),
            )

    def getResult(self) -> MonotonicityScreeningResult:
        """Return the result so far."""
        if not self._outcomes:
            raise RuntimeError("there is no result yet: call run()")
        pairs = sorted((o.point, o.outputs[0]) for o in self._outcomes if o.outputs)
        names = [*self._model.input_names, *self._model.output_names]
        table = np.array([(*point, value) for point, value in pairs]).reshape(-1, len(names))
        lows, highs = self._limits
        table = table[((lows <= table[:, :-1]) & (table[:, :-1] <= highs)).all(axis=1)]
        return MonotonicityScreeningResult(names, table, len(self._outcomes), self._tolerance)

    @property
    def _limits(self) -> tuple[Floats, Floats]:
        return self._domain or as_domain(None, [list(self._model.input_names)])

    def _points(self) -> list[Point]:
        median, low, high, past_low, past_high, *spokes = self._values(*self._limits)
        alone = np.eye(self._law.getDimension())
        rows = []
        for origin, moves in ((median, spokes), (low, [past_high]), (high, [past_low])):
            rows.append(origin)
            for move in moves:
                rows.extend(np.where(alone, move, origin))
        return list(dict.fromkeys(tuple(row.tolist()) for row in rows))

    def _values(self, lows: Floats, highs: Floats) -> Floats:
        """The inputs at each of the levels that `_points` names, inside a domain."""
        corner = min(2.0, 4.0 / math.sqrt(self._law.getDimension()))
        # A move to the mirror image of a corner would hide every even effect, such as |a b|.
        scores = corner * np.array([0.0, -1.0, 1.0, -0.5, 0.5])
        levels = np.array([*to_cube(scores), self._tail, _SHOULDER, 1 - _SHOULDER, 1 - self._tail])
        columns = []
        for name, law, low, high in zip(
            self._model.input_names, marginals(self._law), lows, highs, strict=True
        ):
            axis = _any_axis(law)
            values = _spread(axis, levels)
            if not ((low <= values) & (values <= high)).all():
                values = values.clip(*_ends_inside(axis, name, low, high))
            columns.append(values)
        return np.array(columns).T

    def _summary(self) -> tuple[Rows, list[str]]:
        inputs = ", ".join(self._model.input_names)
        return [("inputs", inputs), ("model calls", f"at most {self.getMaximumCallsNumber()}")], []


class _RoughAxis:
    """A law as OpenTURNS has it. No bound rests on a screening, so its tails need not be right."""

    def __init__(self, law: ot.Distribution) -> None:
        self._law = law

    def physical(self, levels: Floats) -> Floats:
        values = np.ravel(self._law.computeQuantile(levels.clip(1e-9, 1.0 - 1e-9).tolist()))
        if not np.isfinite(values).all():
            raise ValueError(f"OpenTURNS gives no quantile for the law {self._law}")
        return values

    def supports(self, values: Floats) -> Flags:
        return np.array(
            [self._law.computePDF(value) > 0.0 for value in values.tolist()], dtype=bool
        )


def _any_axis(law: ot.Distribution) -> Axis | _RoughAxis:
    try:
        return make_axis(law, 1.0)
    except ValueError:
        return _RoughAxis(law)


def _spread(axis: Axis | _RoughAxis, levels: Floats) -> Floats:
    """The input at these levels. A move goes further if it would stay on one atom."""
    values = axis.physical(levels)
    if np.ptp(values) == 0.0:
        ladder = np.unique(axis.physical(_LADDER))
        here = int(np.searchsorted(ladder, values[0]))
        values[[levels.argmin(), levels.argmax()]] = ladder.take([here - 1, here + 1], mode="clip")
    for start, end, opposite in ((1, 4, 2), (2, 3, 1)):
        if values[end] == values[start]:
            values[end] = values[opposite]
    return values


def _ends_inside(
    axis: Axis | _RoughAxis, name: str, low: float, high: float
) -> tuple[float, float]:
    """The least and the greatest value that the input takes between two limits."""
    limits = np.array([end for end in (low, high) if math.isfinite(end)])
    values = np.concatenate([axis.physical(_LADDER), limits[axis.supports(limits)]])
    values = values[(low <= values) & (values <= high)]
    if not len(values):
        raise ValueError(f"the domain of input {name!r}, [{low}, {high}], holds none of its values")
    return float(values.min()), float(values.max())
