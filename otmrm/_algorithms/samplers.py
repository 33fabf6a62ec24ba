"""How far a sample of OpenTURNS may be from the law that it is drawn from."""

from collections.abc import Iterator

import numpy as np
import openturns as ot
from scipy import special

from .._base.introspection import class_name, marginals
from .._laws.axes import make_axis
from .._laws.margins.ratios import RATIO, operands

# OpenTURNS may draw these by inverting a distribution function that it does not know well.
_INVERTED = ("TruncatedDistribution", "TruncatedNormal", "PosteriorDistribution")
_LEVELS = special.ndtr(np.linspace(-4.0, 4.0, 17))
# A gap may be larger between the levels, and an interval has two ends.
_SAFETY = 3.0
_PARTS = ("getAntecedent", "getLeft", "getRight", "getDistribution", "getConditioningDistribution")


def sampling_error(distribution: ot.Distribution) -> float:
    """About the largest error that the sampler makes on the probability of an orthant."""
    laws = [part for law in marginals(distribution) for part in _parts(law)]
    return _SAFETY * sum(_gap(law) for law in laws if class_name(law) in _INVERTED)


def _parts(law: ot.Distribution) -> Iterator[ot.Distribution]:
    """The law if it has one dimension, and the laws that it is made from."""
    inner = law.getImplementation()
    parts = [getattr(inner, name)() for name in _PARTS if hasattr(inner, name)]
    if hasattr(inner, "getDistributionCollection") and not hasattr(inner, "getLinkFunction"):
        parts += list(inner.getDistributionCollection())
    if class_name(law) == RATIO:
        parts += operands(law) or ()
    if law.getDimension() == 1:
        yield law
    for part in parts:
        yield from _parts(ot.Distribution(part))


def _gap(law: ot.Distribution) -> float:
    try:
        axis = make_axis(law, 1.0)
        values = axis.physical(_LEVELS)
        theirs = np.array(law.computeCDF(ot.Sample(values[:, None])))[:, 0]
    # A part that the run did not have to read may be one that cannot be read.
    except (ValueError, TypeError, RuntimeError):
        return 0.0
    bottoms, tops = axis.corners(values)
    gaps = np.maximum(np.minimum(bottoms, tops) - theirs, theirs - np.maximum(bottoms, tops))
    return float(np.max(gaps, initial=0.0, where=gaps > 0.0))
