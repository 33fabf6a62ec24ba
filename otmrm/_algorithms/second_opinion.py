"""Check certain bounds against a sample that OpenTURNS draws from the user's distribution.

It is to catch faults in the laws and in the map to the cube, so it uses neither: only the physical
inputs, the raw outputs, and the directions and the question as the user gave them. The laws
only serve to excuse a disagreement that the sampler itself explains.
"""

import itertools
import math
import operator
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import openturns as ot
from scipy import stats

from .._base.introspection import marginals
from .._base.notices import warn
from .._measure.arrays import Flags, Floats
from .._model.events import Comparison, System
from .._problem.outputs import ExpectationProblem, QuantileProblem
from .._problem.problem import EventProblem, Problem
from .._problem.turning import TurningPoint
from .._proof.dominance import below_any
from .._proof.enclosure import Enclosure
from .._proof.extremes import FAR
from .run_data import A, RunData, SequentialData
from .samplers import sampling_error

RISK = 1e-9
REFUTED = (
    "A sample of the input distribution refutes the bounds, so every claim is withdrawn: the scan "
    "or the measurement of a law missed something. The calls remain good. Write that law from "
    "trusted parts, or move its function into the model, and give the calls to setInitialSample."
)
# Where none is expected, about this many points of the sample are enough to reach the risk.
_VISIBLE_POINTS = 30
# The check that ends a run draws this many points, or those that a slow sampler gives in that time.
_SHORT_SIZE, _SHORT_SECONDS = 100_000, 2.0
_FIRST_BATCH, _LARGEST_BATCH = 250, 50_000
# OpenTURNS may round an atom otherwise than the run did, or find it with a solver. Values this
# close, relatively, are equal.
_SAME_VALUE = 1e-10
# The tolerance is multiplied by this, so that no tie is lost to rounding.
_NO_TIE_LOST = 1.0 - 1e-9
# Each pass of this many evaluations leaves fewer points to compare with the next.
_ROWS_AT_ONCE = 1024
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Opinion(NamedTuple):
    size: int
    p_value: float

    @property
    def agrees(self) -> bool:
        return self.p_value > RISK


def described(size: int) -> str:
    """The sample, and what it cannot see."""
    unseen = min(_VISIBLE_POINTS / size, 1.0)
    return f"{size:,} random points, which see no error under a probability of about {unseen:.1g}"


def draw(distribution: ot.Distribution, size: int, seconds: float = math.inf) -> Iterator[Floats]:
    """Batches of points, always the same ones. OpenTURNS' random state is left as it was."""
    done, deadline = 0, time.monotonic() + seconds
    while done < size and time.monotonic() < deadline:
        state = ot.RandomGenerator.GetState()
        try:
            ot.RandomGenerator.SetSeed(2**31 + done)
            count = min(max(done, _FIRST_BATCH), _LARGEST_BATCH, size - done)
            batch = np.array(distribution.getSample(count))
        finally:
            ot.RandomGenerator.SetState(state)
        done += count
        yield batch


def short_sample(problem: Problem) -> list[Floats]:
    """The sample that checks a law with caveats. It is empty if OpenTURNS cannot draw one."""
    try:
        return list(draw(problem.distribution, _SHORT_SIZE * bool(problem.caveats), _SHORT_SECONDS))
    except (RuntimeError, TypeError):
        return []


def confirmed(problem: Problem, found: A, sample: list[Floats]) -> A:
    """The findings, withdrawn with a warning if the sample refutes their bounds."""
    if not sample:
        return found
    opinion = check(problem, found, sample)
    found = replace(found, checked=opinion.size)
    if opinion.agrees:
        return found
    warn(REFUTED)
    return replace(found.voided(problem.question), refuted=found.rows, reason="error")


def check(problem: Problem, found: RunData, batches: Iterable[Floats]) -> Opinion:
    """Test that the points proved to be in an event, and out of it, are as many as bounds claim."""
    copies, opinions = itertools.tee(batches, len(found.rows)), []
    for (own, placed), row, sample in zip(problem.each_event(), found.rows, copies, strict=True):
        opinions.append(_check_one(own, replace(found, rows=[row]), map(placed, sample)))
    size, least = min(opinions, key=lambda opinion: opinion.p_value)
    return Opinion(size, min(len(opinions) * least, 1.0))


def _check_one(problem: Problem, found: RunData, batches: Iterable[Floats]) -> Opinion:
    outputs = np.array(found.outputs).reshape(len(found.inputs), len(problem.model.output_names))
    prover = _prover_of(problem, found, outputs)
    calls, claims = _coordinates(problem, prover.corners, 0.0), _claims(problem, *found.bounds)
    rng, size, counts = np.random.default_rng(0), 0, np.zeros(2)
    discrete = [law.isDiscrete() for law in marginals(problem.distribution)]
    for inputs in batches:
        size += len(inputs)
        # A very heavy tail may overflow.
        inputs = inputs.clip(-1e300, 1e300)
        sizes = np.abs(inputs)
        usual = np.where(discrete, sizes.max(axis=0), np.median(sizes, axis=0))
        slack = _SAME_VALUE * (sizes + usual)
        points = _coordinates(problem, inputs, slack)
        # Each input gives three coordinates, and all may be off by its slack.
        slack, rows = np.tile(slack, 3), _in_domain(problem, inputs, slack)
        for index, (event, occurs, _) in enumerate(claims):
            way, left = 1.0 if occurs else -1.0, rows
            if event is None:
                assert isinstance(problem, ExpectationProblem)
                thresholds = rng.uniform(problem.low, problem.high, len(points))
                mine = np.column_stack([way * points - slack, -way * thresholds])
                theirs = np.column_stack(
                    [way * calls, -way * prover.outputs[:, 0] - prover.tolerance]
                )
            else:
                proving = prover.proving_corners(event, occurs)
                left = rows & ~prover.proves_alone(inputs, event, occurs)
                way *= -1.0 if isinstance(event, Comparison) and ">" in event.operator else 1.0
                mine, theirs = way * points - slack, way * calls[proving]
            counts[index] += np.sum(rows & ~left) + _count_below(mine[left], theirs)
    shares = np.array([share for _, _, share in claims])
    if (opinion := _opinion(counts, size, shares)).agrees:
        return opinion
    return _opinion(counts, size, shares - sampling_error(problem.distribution))


class _Prover:
    """What the calls of a plain model prove: each one decides the points on one side of it."""

    def __init__(self, problem: Problem, found: RunData, outputs: Floats) -> None:
        inside = _in_domain(problem, found.inputs, 0.0)
        self.corners, self.outputs = found.inputs[inside], outputs[inside]
        self.tolerance = found.tolerance * _NO_TIE_LOST

    def proving_corners(self, event: Comparison | System, occurs: bool) -> Flags:
        """At which of the `corners` the event is proved to occur, or not to."""
        return _occurs(event, self.outputs, self.tolerance * (1.0 if occurs else -1.0)) == occurs

    def proves_alone(self, inputs: Floats, event: Comparison | System, occurs: bool) -> Flags:
        """At which inputs that is proved without comparing them with the corners."""
        return np.zeros(len(inputs), dtype=bool)


class _CodeProver(_Prover):
    """What the calls of a code prove, through the formulas and in physical units."""

    def __init__(self, problem: Problem, found: RunData, outputs: Floats) -> None:
        formulas = problem.grey
        assert formulas
        # The free points that cut the boxes stand in for evaluations of the model.
        cuts = np.array(cast(SequentialData, found).cuts).reshape(-1, len(problem.names))
        self.corners = cuts[_in_domain(problem, cuts, 0.0)]
        self._split, self._sign = formulas.split, getattr(problem, "sign", None)
        rows = formulas.code.holds(found.inputs)
        empty = Enclosure.empty(formulas, found.tolerance * _NO_TIE_LOST)
        self._calls = empty.extended(found.inputs[rows], outputs[rows])

    def proving_corners(self, event: Comparison | System, occurs: bool) -> Flags:
        return self.proves_alone(self.corners, event, occurs)

    def proves_alone(self, inputs: Floats, event: Comparison | System, occurs: bool) -> Flags:
        loads = self._split.loads(inputs)
        slack = _SAME_VALUE * (np.abs(loads) + np.abs(self._calls.calls).max(axis=0, initial=0.0))
        # Oriented values fall as the event nears, except for a quantile that is mirrored.
        side = (-1.0 if occurs else 1.0) * (self._sign or 1.0)
        outputs = self._calls.narrowing(inputs, slack).outputs[int(side)]
        results = self._split.results(inputs, np.nan_to_num(outputs, nan=1.0).clip(-FAR, FAR))
        known = ~np.isnan(outputs).any(axis=1) & ~np.isnan(results).any(axis=1)
        # Rounding in OpenTURNS' atoms must lose no tie.
        shift = _SAME_VALUE * np.median(np.abs(results[known])) if known.any() else 0.0
        return known & (_occurs(event, results, -shift if occurs else shift) == occurs)


def _prover_of(problem: Problem, found: RunData, outputs: Floats) -> _Prover:
    return (_CodeProver if problem.split else _Prover)(problem, found, outputs)


def _opinion(counts: Floats, size: int, shares: Floats) -> Opinion:
    least = stats.binom.cdf(counts, size, shares.clip(0.0, 1.0)).min()
    return Opinion(size, min(2.0 * float(least), 1.0))


def _claims(
    problem: Problem, lower: float, upper: float
) -> list[tuple[Comparison | System | None, bool, float]]:
    """Rows (event, occurs, share): the calls prove that it occurs, or not, on at least that share.

    None is the event that the output is at most a threshold drawn uniformly in its range.
    """
    if isinstance(problem, EventProblem):
        return [(problem.condition, True, lower), (problem.condition, False, 1.0 - upper)]
    if isinstance(problem, ExpectationProblem):
        low, high, span = problem.low, problem.high, problem.span
        return [(None, True, (high - upper) / span), (None, False, (lower - low) / span)]
    assert isinstance(problem, QuantileProblem)
    return [
        (Comparison(0, "<=", upper), True, problem.level * (upper < math.inf)),
        (Comparison(0, "<", lower), False, (1.0 - problem.level) * (lower > -math.inf)),
    ]


def _occurs(event: Comparison | System, outputs: Floats, shift: float) -> Flags:
    """Whether the event occurs once each output is moved away from it by `shift`."""
    if isinstance(event, System):
        parts = np.array([_occurs(part, outputs, shift) for part in event.parts])
        return np.asarray(parts.any(axis=0) if event.kind == "union" else parts.all(axis=0))
    moved = outputs[:, event.column] + (shift if "<" in event.operator else -shift)
    return _OPERATORS[event.operator](moved, event.threshold)


def _in_domain(problem: Problem, inputs: Floats, slack: Floats | float) -> Flags:
    low, high = problem.domain or (-np.inf, np.inf)
    return np.asarray(((low <= inputs + slack) & (inputs - slack <= high)).all(axis=1))


def _coordinates(problem: Problem, inputs: Floats, slack: Floats | float) -> Floats:
    """Columns with which the function increases, then each input's piece and its opposite.

    Points of two pieces are therefore never ordered.
    """
    rising, pieces = np.zeros((2, *inputs.shape))
    for index, direction in enumerate(problem.directions):
        column = inputs[:, index]
        if isinstance(direction, TurningPoint):
            rising[:, index] = -direction.before * np.abs(column - direction.x0)
            if not direction.symmetric:
                pieces[:, index] = np.where((inputs - slack)[:, index] > direction.x0, np.inf, 0.0)
        elif direction:
            rising[:, index] = direction * column
        else:
            pieces[:, index] = column
    return np.hstack([rising, pieces, -pieces])


def _count_below(points: Floats, corners: Floats) -> int:
    telling = ~(points.max(axis=0, initial=-np.inf) <= corners.min(axis=0, initial=np.inf))
    # One column stays, for there to be an order.
    telling[0] = True
    left, corners = points[:, telling], corners[:, telling]
    for first in range(0, len(corners), _ROWS_AT_ONCE):
        left = left[~below_any(left, corners[first : first + _ROWS_AT_ONCE])]
    return len(points) - len(left)
