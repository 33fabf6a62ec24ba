"""How far the tail function of a continuous law can be trusted, from how it is built."""

import re

import openturns as ot

from .introspection import class_name

# A law built on the numerical range of another loses the 1e-14 of mass that lies beyond it.
_RANGE_LOSS = 3e-14
_SUMS = ("RandomMixture", "LinearCombinationDistribution")
# Their distribution functions come from series or quadratures, which miss by up to 1e-5.
_INTEGRATED = (
    *_SUMS,
    "ProductDistribution",
    "ConditionalDistribution",
    "DeconditionedDistribution",
    "CompoundDistribution",
    "PosteriorDistribution",
)
_RANGE_BASED = re.compile(
    rf"class=(TruncatedDistribution|KernelMixture|CompositeDistribution|{'|'.join(_SUMS)}) "
)


def lost_mass(law: ot.Distribution) -> float:
    """A bound on the absolute error that the law's construction puts into its tails."""
    kind, inner = class_name(law), law.getImplementation()
    if kind == "TruncatedDistribution":
        whole = inner.getDistribution()
        kept = whole.computeProbability(law.getRange())
        return (_RANGE_LOSS + lost_mass(whole)) / max(kept, _RANGE_LOSS)
    if kind in ("JointDistribution", "BlockIndependentDistribution", "Mixture"):
        return max(map(lost_mass, inner.getDistributionCollection()))
    if kind in _SUMS and len(inner.getDistributionCollection()) == 1:
        return _RANGE_LOSS + lost_mass(inner.getDistributionCollection()[0])
    if kind in _INTEGRATED and not law.isDiscrete():
        raise ValueError(
            f"OpenTURNS computes a {kind} numerically, with no bound on the error in its tails. "
            "Give the variables that it combines as separate inputs"
        )
    if kind == "CompositeDistribution":
        return _RANGE_LOSS + lost_mass(inner.getAntecedent())
    return _RANGE_LOSS if _RANGE_BASED.search(repr(law)) else 0.0
