"""Runs under a true claim of convexity: ``python -m benchmarks.soak.claims [runs]``.

They are slow, so they have a table of their own. One in four is a curve. A refutation would be
false, and ends the soak with the number of its run.
"""

from benchmarks.soak import convex, curves, trials
from benchmarks.soak.__main__ import soak


def random_case(rng):
    build = convex.FAMILIES[rng.integers(len(convex.FAMILIES))]
    return build.__name__.replace("_", " "), build(rng)


def trial(number):
    return (trials if number % 4 else curves).trial(number, random_case)


if __name__ == "__main__":
    soak(trial, 100)
