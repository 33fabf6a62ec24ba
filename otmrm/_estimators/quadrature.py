"""Rules for the integral of a decreasing function from the unit cube to [0, 1].

See Basak, Bect and Vazquez, "Integration of bounded monotone functions: revisiting the
nonsequential case, with a focus on unbiased Monte Carlo (randomized) methods".
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from .._measure.arrays import Floats, to_gaussian
from .._measure.measure import Measure

METHODS = ("TwoStage", "Stratified", "ControlVariate", "Trapezoid", "MonteCarlo")
MULTIVARIATE_METHODS = ("Stratified", "MonteCarlo")


@dataclass(frozen=True)
class Rule:
    """The estimate ``offset + weights @ f(points)``, and its worst root mean square error."""

    points: Floats
    weights: Floats
    offset: float
    error: float

    def under(self, measure: Measure) -> "Rule":
        """This Monte Carlo rule or Latin hypercube, moved onto the law of dependent inputs.

        The function is not monotone in the coordinates that are stratified. Even so, a Latin
        hypercube of n points is never worse than Monte Carlo with n - 1 (Owen 1997).
        """
        if not measure.blocks:
            return self
        points = measure.from_standard(to_gaussian(self.points))
        return Rule(points, self.weights, self.offset, 0.5 / math.sqrt(max(len(points) - 1, 1)))


def random_streams(method: str, seed: int) -> list[RandomState]:
    """The random numbers that a run with this seed may have used. A new run uses the first.

    A resumed run draws its rule again, perhaps under another NumPy. NumPy promises never to change
    the numbers of `RandomState` and of `PCG64`, and makes no such promise for `Generator`.

    Up to otmrm 0.3.0 the Latin hypercube was SciPy's. Recent versions of SciPy draw it from a child
    of the seed, and version 1.10 from the seed itself.
    """
    root = np.random.SeedSequence(seed)
    seeds = [*root.spawn(1), root] if method == "Stratified" else [root]
    return [RandomState(np.random.PCG64(each)) for each in seeds]


def single_stage(method: str, size: int, dimension: int, rng: RandomState) -> Rule:
    equal = np.full(size, 1.0 / size)
    if method == "Trapezoid":
        step = 1.0 / (size + 1)
        points = step * np.arange(1.0, size + 1)[:, None]
        return Rule(points, np.full(size, step), step / 2, step / 2)
    points = rng.random_sample((size, dimension))
    if method == "Stratified":
        # On a monotone function a Latin hypercube is never worse than Monte Carlo (McKay,
        # Beckman and Conover 1979).
        strata = np.column_stack([rng.permutation(size) for _ in range(dimension)])
        points = (strata + 1 - points) / size
        return Rule(points, equal, 0.0, 0.5 / (size if dimension == 1 else math.sqrt(size)))
    if method == "ControlVariate":
        return Rule(points, equal, float(points.mean()) - 0.5, 1.0 / math.sqrt(12 * size))
    return Rule(points, equal, 0.0, 0.5 / math.sqrt(size))


def first_stage(size: int) -> Floats:
    """The inner points of the regular grid that makes the two-stage worst case least."""
    cells = np.arange(1, size // 2 + 2)
    best = int(cells[np.argmax(cells * (size - 2.0 * (cells - 1)) ** 2)])
    return np.arange(1.0, best)[:, None] / best


def second_stage(grid_values: Floats, size: int, rng: RandomState) -> Rule:
    """Strata in each cell of the grid, in proportion to the drop of the function across it.

    With m cells and c = size - 2 (m - 1), a cell of drop D gets at least c D strata, so its
    variance is at most 1 / (2 m c)^2 and the total at most 1 / (4 m c^2), of order size^-3.
    """
    edges = np.minimum.accumulate(np.concatenate([[1.0], grid_values, [0.0]]))
    drops, cells = -np.diff(edges), len(edges) - 1
    spare = size - 2 * (cells - 1)
    strata = np.ceil(spare * drops * (1.0 - 1e-12)).astype(int)
    queue = [(-drops[cell] / strata[cell], cell) for cell in np.flatnonzero(strata)]
    heapq.heapify(queue)
    for _ in range(size - len(grid_values) - int(strata.sum())):
        cell = queue[0][1]
        strata[cell] += 1
        heapq.heapreplace(queue, (-drops[cell] / strata[cell], cell))

    widths = 1.0 / (cells * np.repeat(strata, strata))
    starts = np.concatenate([(k + np.arange(n) / max(n, 1)) / cells for k, n in enumerate(strata)])
    points = (starts + widths * rng.random_sample(len(widths)))[:, None]
    flat = float(edges[:-1][strata == 0].sum()) / cells
    return Rule(points, widths, flat, 0.5 / (spare * math.sqrt(cells)))
