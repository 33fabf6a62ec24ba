"""Short runs on random monotone problems with exact answers: ``python -m benchmarks.soak [runs]``.

A run is set by its number alone: ``trials.trial(number)`` repeats it. To add a family of problems,
write a function from a random generator to a `Case`, and decorate it
with `cases.family`.
"""

from benchmarks.soak import dependent, grey, histories, independent, noisy, partial, regimes, tables

__all__ = ["dependent", "grey", "histories", "independent", "noisy", "partial", "regimes", "tables"]
