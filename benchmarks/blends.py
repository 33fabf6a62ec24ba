"""The time of one linear program of a claim of convexity: ``python -m benchmarks.blends``."""

import time

import numpy as np
from scipy.optimize import linprog

from benchmarks.common import print_table
from otmrm._loop.assembly import make_claim
from otmrm._proof.blends import Blends

CALLS, INDEX = 150, 4.75


def microseconds(prove, points):
    start = time.process_time()
    prove(points)
    return f"{(time.process_time() - start) / len(points) * 1e6:.0f}"


def row(size, rng):
    """The calls are spread over a plane, just on its safe side."""
    weights = 0.9 ** np.arange(size) / np.linalg.norm(0.9 ** np.arange(size))
    calls = 2.5 * rng.standard_normal((CALLS, size))
    calls -= np.outer(calls @ weights + INDEX - 0.05 * rng.random(CALLS), weights)
    blends = Blends(make_claim(np.ones(size)), np.ones(size), calls, calls @ weights + INDEX)

    def own(points):
        blends.least(points, np.zeros(len(points)))

    def highs(points):
        for point in points:
            linprog(np.zeros(CALLS), calls.T, point, np.ones((1, CALLS)), [1.0])

    usual = rng.standard_normal((20_000, size))
    near = usual[:4000] - (INDEX - 0.25) * weights
    return [
        size,
        microseconds(own, usual),
        microseconds(own, near),
        microseconds(highs, near[:100]),
    ]


def main():
    rng = np.random.default_rng(0)
    header = ["Inputs", "otmrm, any point", "otmrm, near the limit state", "HiGHS"]
    print_table(header, [row(size, rng) for size in (3, 10, 20, 30)])


if __name__ == "__main__":
    main()
