"""Whether the values down each column are those of one variable, or of several in turn."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

# The level of Student's test that two series of values have the same mean.
_TEST_LEVEL = 0.02
# Two single lines hold different variables if their magnitudes differ by this on average.
_DECADES_APART = 1.5


@np.errstate(all="ignore")
def alternates(values: NDArray[np.float64], count: int) -> bool:
    """Whether most columns seem to hold another variable on each of `count` lines in turn."""
    runs = values[: len(values) // count * count].reshape(-1, count, values.shape[1])
    if len(runs) == 1:
        gaps = np.abs(np.diff(np.log10(np.abs(runs[0])), axis=0))
        return bool(np.where(np.isfinite(gaps), gaps, 0.0).mean() > _DECADES_APART)
    # On a grid the fastest factor alternates too, while a slower one keeps its level.
    steady, varying = (runs == runs[:, :1]).all(axis=(0, 1)), (runs != runs[0]).any(axis=(0, 1))
    if (steady & varying).any():
        return False
    variances = runs.var(axis=0, ddof=1) / len(runs)
    errors = np.sqrt(variances[1:] + variances[:-1])
    critical = special.stdtrit(2 * len(runs) - 2, 1.0 - _TEST_LEVEL / 2)
    apart = np.abs(np.diff(runs.mean(axis=0), axis=0)) > critical * errors
    return bool(apart.mean() > 0.5)


@np.errstate(all="ignore")
def has_distinct_columns(values: NDArray[np.float64]) -> bool:
    """Whether each column keeps to a range of its own, as the variables of a wrapping would not.

    That is taken to hold if most gaps between the columns' ranges exceed the narrower range.
    """
    order = np.argsort(values.min(axis=0))
    lows, highs = values.min(axis=0)[order], values.max(axis=0)[order]
    spans = highs - lows
    clear = lows[1:] - highs[:-1] > np.minimum(spans[1:], spans[:-1])
    return bool(2 * clear.sum() > len(clear))
