"""What the evaluations of a run show of the directions and of convexity, counted for its report."""

from typing import NamedTuple

import numpy as np

from .._directions.monotonicity import rounding
from .._measure.arrays import Floats, Indices
from .._problem.problem import Problem
from .._proof.dominance import order_matrix
from .run_data import RunData

# Counting the ordered pairs takes about a second for this many comparisons of two coordinates.
_MOST_COMPARISONS = 2e9
_ROWS_AT_ONCE = 512


class OrderedPairs(NamedTuple):
    """Pairs of evaluations of which one is at least as favourable as the other in every input."""

    # How many evaluations were compared. It is all of them, unless they are tens of thousands.
    evaluations: int
    pairs: int
    # The pairs whose outputs go against the directions by more than rounding.
    reversed: int
    # The largest of those reversals, in the oriented values.
    largest: float


def ordered_pairs(problem: Problem, found: RunData) -> OrderedPairs:
    inputs, outputs = _evaluations(problem, found)
    size = min(len(inputs), int((_MOST_COMPARISONS / inputs.shape[1]) ** 0.5))
    inputs, values = inputs[:size], problem.call_values(outputs[:size])
    pairs, reversals, largest = 0, 0, 0.0
    space = problem.formulas_seeing(inputs, outputs[:size], found.tolerance).code
    for piece in space.pieces if size else ():
        rows = piece.holds(inputs)
        points, own = piece.oriented(inputs[rows]), piece.compared(values)[rows]
        for first in range(0, len(points), _ROWS_AT_ONCE):
            highs, lows = order_matrix(points, points[first : first + _ROWS_AT_ONCE]).nonzero()
            highs += first
            pairs += int((highs != lows).sum())
            wrong = own[lows] > own[highs] + rounding(own)
            reversals += int(wrong.sum())
            largest = float((own[lows[wrong]] - own[highs[wrong]]).max(initial=largest))
    return OrderedPairs(size, pairs, reversals, largest)


def moves_alone(problem: Problem, found: RunData) -> tuple[Indices, Indices]:
    """For each input of a call, how often it was moved alone, and how often an output then changed.

    A move leads from one evaluation to the next among those that differ in this input only.
    """
    inputs, outputs = _evaluations(problem, found)
    inside = problem.call_space.holds(inputs)
    inputs, outputs = inputs[inside], outputs[inside]
    # Each value gets a random number, so that the sum over a row's other inputs identifies them.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in inputs.T])
    numbers = np.random.default_rng(0).integers(2**64, size=inputs.shape, dtype=np.uint64)
    numbers = np.take_along_axis(numbers, ranks, axis=0)
    moves, effects, totals = [], [], numbers.sum(axis=1)
    for column, own in zip(inputs.T, numbers.T, strict=True):
        order = np.lexsort([column, totals - own])
        before, after = order[:-1], order[1:]
        alone = (np.diff((totals - own)[order]) == 0) & (column[before] != column[after])
        moves.append(alone.sum())
        effects.append((alone & (outputs[before] != outputs[after]).any(axis=1)).sum())
    return np.array(moves), np.array(effects)


def tests_of_convexity(problem: Problem, found: RunData) -> int:
    """How many evaluations could have refuted the claim of convexity, and not the directions."""
    inputs, outputs = _evaluations(problem, found)
    if not (claim := problem.convexity):
        return 0
    return int(claim.tests(inputs, problem.call_values(outputs), found.tolerance).sum())


def _evaluations(problem: Problem, found: RunData) -> tuple[Floats, Floats]:
    outputs = np.array(found.outputs).reshape(-1, len(problem.model.output_names))
    return found.inputs[found.valued], outputs[found.valued]
