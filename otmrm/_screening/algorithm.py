"""Propose the directions of a model from a few calls, or refute its monotonicity."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import openturns as ot

from .._algorithms.controls import Parallel
from .._algorithms.defaults import default
from .._algorithms.display import Rows
from .._algorithms.input_tables import law_tables
from .._algorithms.provenance import present_versions
from .._algorithms.storage import Versioned
from .._base.arguments import count, non_negative, proper_probability
from .._base.errors import ModelEvaluationError
from .._base.pickling import storable
from .._directions.monotonicity import rounding
from .._measure.arrays import Floats
from .._model.calls import Model, Outcome, sample
from .._problem.domain import Domain, as_domain, as_interval
from .._problem.inputs import as_distribution, as_function, input_namings
from .._proof.blocks import Point
from .._running.caller import Caller
from .._running.workers import executor_for
from .design import Moves, ScreeningDesign
from .groups import Staircase
from .result import MonotonicityScreeningResult

# A slope that is reversed on a quarter of the law escapes 12 draws 3 times in 100. With many
# inputs, the default has fewer draws, so that they take about this many calls.
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWN_CALLS = 2, 12, 320
# The last quarter of a short budget looks for reversals in the inputs that were found, unless a
# group still has this share of the strongest effect.
_SEARCH_SHARE, _WEAK_SHARE = 0.75, 0.05
# An executor does not say how many workers it has. It gets this many groups to halve at once.
_GROUPS_AT_ONCE = 8


class MonotonicityScreening(Parallel, Versioned):
    """Move each input alone, to propose its direction or find a counter-example.

    From the median, each input goes to two shoulders and two tails of its law. From a low and a
    high corner, it goes half as far on the other side. From each of up to 12 draws of the law, it
    makes a short move. That is at most ``18 d + 15`` calls for d inputs, unless
    `setMaximumCallsNumber` says otherwise. What it finds is evidence, and no proof.

    Parameters
    ----------
    function : openturns.Function
        A function with one output.
    distribution : openturns.Distribution
        The law of the inputs.

    Examples
    --------
    >>> import otmrm
    >>> flood = otmrm.usecases.Flood()
    >>> screening = otmrm.MonotonicityScreening(flood.function, flood.distribution)
    >>> screening.getMaximumCallsNumber()
    87
    >>> screening.run()
    >>> print(screening.getResult().getDirections())
    [-1,1,1,-1]
    """

    # The lowest and highest inputs. Objects stored without a domain find this one.
    _domain: tuple[Floats, Floats] | None = None
    _budget: int | None = None
    _drawn: tuple[Moves, ...] = ()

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

    def getTailProbability(self) -> float:
        """Return how far into each tail an input goes."""
        return self._tail

    def setMonotonicityTolerance(self, tolerance: float) -> None:
        """Set the change of the output that is put down to noise."""
        self._tolerance = non_negative(tolerance, "tolerance")

    def getMonotonicityTolerance(self) -> float:
        """Return the change of the output that is put down to noise."""
        return self._tolerance

    def setMonotonicityDomain(self, interval: Domain) -> None:
        """Set the inputs outside which the model is never called, and no move is counted.

        Parameters
        ----------
        interval : openturns.Interval, or dict from input name to (low, high)
            None stands for no limit, or for no domain.
        """
        domain = as_domain(interval, input_namings(self._model.function, self._law))
        self._design(domain)
        self._domain, self._drawn = domain, ()

    def getMonotonicityDomain(self) -> ot.Interval:
        """Return the domain, with infinite ends where it has no limit."""
        return as_interval(*self._limits)

    def setBlockSize(self, blockSize: int) -> None:
        """Set how many points go into one call of the function, if there is no executor."""
        self._block_size = count(blockSize, "blockSize", least=1)

    def getBlockSize(self) -> int:
        """Return how many points go into one call of the function."""
        return self._block_size

    def setMaximumCallsNumber(self, maximumCallsNumber: int) -> None:
        """Set the budget of model calls. It may be raised after a run, whose calls are kept.

        With no more calls than inputs, the inputs move in groups, and the groups with the largest
        effects are halved. Calls beyond the default go to more draws of the law.
        """
        self._budget = count(maximumCallsNumber, "maximumCallsNumber", least=2)

    def getMaximumCallsNumber(self) -> int:
        """Return the budget, which by default is the number of points that `run` evaluates."""
        return self._budget or len(set(self._one_by_one(range(self._law.getDimension()))))

    def run(self) -> None:
        """Evaluate the points that have no value yet, within the budget.

        Raises
        ------
        ModelEvaluationError
            If the model gave no value somewhere. The other points are evaluated first, and
            `getResult` uses them.
        """
        first = len(self._outcomes)
        if self._budget and first >= self._budget:
            warnings.warn(
                f"the budget of {self._budget} calls is spent: raise it with setMaximumCallsNumber",
                stacklevel=2,
            )
        model = replace(self._model, function=storable(self._model.function))
        with executor_for(self._executor, self._workers) as executor:
            for batch in self._batches(first):
                points = self._untried(batch, first)[: self._room]
                size = max(len(points), 1) if executor else self._block_size
                for start in range(0, len(points), size):
                    Caller(model).evaluate(
                        points[start : start + size], executor, self._outcomes.extend
                    )
        if unvalued := [outcome for outcome in self._outcomes[first:] if not outcome.outputs]:
            raise ModelEvaluationError(
                f"the model gave no value at {len(unvalued)} points, such as "
                f"{list(unvalued[0].point)}: {unvalued[0].error}. getResult() uses the others",
                sample([call.point for call in unvalued], self._model.input_names),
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
        values, inputs = self._values, range(len(names) - 1)
        draws = [
            sum(all(point in values for point in moves.alone([index])) for moves in self._drawn)
            for index in inputs
        ]
        groups = Staircase(self._design(self._limits).across()).groups(values)
        laws = law_tables(self._law, self._model.input_names, self._limits)
        return MonotonicityScreeningResult(
            names,
            table,
            len(self._outcomes),
            self._tolerance,
            draws,
            groups,
            laws,
            present_versions(),
        )

    @property
    def _values(self) -> dict[Point, float]:
        return {outcome.point: outcome.outputs[0] for outcome in self._outcomes if outcome.outputs}

    @property
    def _slack(self) -> float:
        return self._tolerance + rounding(np.array(list(self._values.values())))

    @property
    def _room(self) -> int | None:
        return max(self._budget - len(self._outcomes), 0) if self._budget else None

    @property
    def _limits(self) -> tuple[Floats, Floats]:
        return self._domain or as_domain(None, [list(self._model.input_names)])

    def _design(self, limits: tuple[Floats, Floats]) -> ScreeningDesign:
        return ScreeningDesign(self._law, self._model.input_names, *limits)

    def _untried(self, points: Sequence[Point], first: int) -> list[Point]:
        """Those without a value, but for those that gave none from the call `first` on."""
        tried = {*self._values, *(outcome.point for outcome in self._outcomes[first:])}
        return [point for point in dict.fromkeys(points) if point not in tried]

    def _batches(self, first: int) -> Iterator[list[Point]]:
        """The points to evaluate. Each batch is chosen from the values of the earlier ones."""
        inputs: Sequence[int] = range(self._law.getDimension())
        if self._budget:
            design = self._design(self._limits)
            opening = design.fixed(self._tail)[0][0].alone(inputs)
            if len(self._outcomes) + len(self._untried(opening, first)) <= self._budget:
                yield opening
                inputs = _strongest_first(opening, self._values)
            else:
                stairs = Staircase(design.across())
                yield from self._halvings(stairs, self._budget, first)
                groups, least = stairs.groups(self._values), self._slack
                inputs = [few[0] for few, change in groups if len(few) == 1 and abs(change) > least]
        if inputs and self._room != 0:
            yield self._one_by_one(inputs)

    def _halvings(self, stairs: Staircase, budget: int, first: int) -> Iterator[list[Point]]:
        yield stairs.ends
        while self._room:
            values, least = self._values, self._slack
            if len(self._outcomes) >= _SEARCH_SHARE * budget:
                effects = [
                    abs(change) for _, change in stairs.groups(values) if np.isfinite(change)
                ]
                least = max(least, _WEAK_SHARE * max(effects, default=0.0))
            tried = {outcome.point for outcome in self._outcomes[first:]}
            if not (cuts := stairs.cuts(values, tried, budget, least)):
                return
            yield cuts[: _GROUPS_AT_ONCE if self._executor else self._workers or self._block_size]

    def _one_by_one(self, inputs: Sequence[int]) -> list[Point]:
        """The moves of these inputs, the most useful first, and enough to fill the budget."""
        design, cost = self._design(self._limits), len(inputs) + 1
        tails, others = design.fixed(self._tail)
        usual = min(max(_DRAWN_CALLS // cost, _FEWEST_DRAWS), _MOST_DRAWS)
        size = max(usual, (self._budget or 0) // cost)
        # They are kept, since a user's law may draw from a generator that cannot be seeded here.
        if len(self._drawn) < size:
            self._drawn = (*self._drawn, *design.drawn(size)[len(self._drawn) :])
        drawn, few = self._drawn, _FEWEST_DRAWS
        moves = [
            *tails,
            *drawn[:few],
            *others[:2],
            *drawn[few:usual],
            *others[2:],
            *drawn[usual:size],
        ]
        return [point for each in moves for point in each.alone(inputs)]

    def _summary(self) -> tuple[Rows, list[str]]:
        inputs = ", ".join(self._model.input_names)
        return [("inputs", inputs), ("model calls", f"at most {self.getMaximumCallsNumber()}")], []


def _strongest_first(points: Sequence[Point], values: Mapping[Point, float]) -> list[int]:
    """The inputs by their effects, from an origin and then the move of each."""
    origin, *moved = (values.get(point, np.nan) for point in points)
    return np.argsort([-abs(value - origin) for value in moved], kind="stable").tolist()
