"""What differs between the supported versions of OpenTURNS and SciPy. Neither is patched."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import openturns as ot
from scipy import special, stats

VERSION = tuple(map(int, re.findall(r"\d+", ot.__version__)[:2]))

if VERSION < (1, 20):
    raise ImportError(
        f"otmrm needs OpenTURNS 1.20 or later, and this is {ot.__version__}. Upgrade it, or if "
        "Persalys is built on it, upgrade Persalys: it does not run on another OpenTURNS"
    )


def joint(marginals: Sequence[ot.Distribution]) -> ot.Distribution:
    """The law of independent inputs."""
    law = getattr(ot, "JointDistribution", None) or ot.ComposedDistribution
    return law(list(marginals))


def student_matrix(law: Any) -> ot.CorrelationMatrix:
    """The matrix R of a Student law, which has no correlation if its tails are heavy."""
    return law.getR() if hasattr(law, "getR") else law.getCorrelation()


def has_density(copula: ot.Distribution) -> bool:
    """Version 1.20 gives Marshall and Olkin's copula one, and all but hangs on integrating it."""
    singular = type(copula.getImplementation()).__name__ == "MarshallOlkinCopula"
    return copula.isContinuous() and not singular


def betainc(a: Any, b: Any, x: Any) -> Any:
    """Until SciPy 1.12 added its complement, `special.betainc` lost digits at large shapes."""
    return special.betainc(a, b, x) if hasattr(special, "betaincc") else stats.beta.cdf(x, a, b)


def set_if_known(base: Any, item: Any, name: str, value: float) -> None:
    """Set a duration in the OpenTURNS base of an object. Version 1.20 keeps none."""
    if setter := getattr(base, "set" + name, None):
        setter(item, value)


def legend_position(corner: str) -> str:
    """A corner such as "upper right", which version 1.20 calls "topright"."""
    if corner in ot.Graph.GetValidLegendPositions():
        return corner
    return corner.replace("upper ", "top").replace("lower ", "bottom")


@contextmanager
def unprinted(kind: type[Exception]) -> Iterator[None]:
    """Keep older versions from printing the traceback when a Python function raises this."""
    usual = sys.excepthook
    sys.excepthook = lambda *error: None if error[0] is kind else usual(*error)
    try:
        yield
    finally:
        sys.excepthook = usual


def limit_calls(solver: Any, calls: int) -> None:
    setter = getattr(solver, "setMaximumCallsNumber", None) or solver.setMaximumEvaluationNumber
    setter(calls)


def make_form(solver: Any, event: ot.RandomVector, start: ot.Point) -> ot.FORM:
    """An `ot.FORM`, whose starting point moved to the solver in OpenTURNS 1.25."""
    if VERSION < (1, 25):
        return ot.FORM(solver, event, start)
    solver.setStartingPoint(start)
    return ot.FORM(solver, event)
