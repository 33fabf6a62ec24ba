"""The checker's verdict in a report, and the lines with which a reviewer repeats the check."""

from collections.abc import Callable, Iterator

import openturns as ot

from .._problem.problem import Problem
from .._report.contents import Recipe, Verdict
from .defaults import default
from .run_data import RunData

# With more inputs than this, the checker's sample shrinks so that it takes about the same time.
_FULLY_SAMPLED_INPUTS = 5


def verdict(problem: Problem, check: Callable[[int], ot.TestResult]) -> Verdict:
    try:
        test = check(_size(problem))
    except (RuntimeError, TypeError, ValueError) as error:
        return Verdict(None, f"The checker could not run: {error}")
    agrees = bool(test.getBinaryQualityMeasure())
    text = "Nothing disagrees" if agrees else "The checker disagrees"
    return Verdict(agrees, f"{text}. {test.getTestType()}.")


def repeating_the_check(problem: Problem, found: RunData) -> Iterator[Recipe]:
    yield Recipe(
        "To repeat the check, load the author's result and run this. It makes no model call.",
        f"print(result.checkBounds({_size(problem)}))",
    )


def _size(problem: Problem) -> int:
    size = default("MonotonicAlgorithm-ReportCheckSize")
    return max(min(size, size * _FULLY_SAMPLED_INPUTS // len(problem.names)), 1)
