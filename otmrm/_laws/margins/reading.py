"""From a distribution of OpenTURNS to a law: trusted, computed from its parts, or measured."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from ..._base.introspection import class_name
from ..._measure.arrays import Floats
from .arithmetic import added, multiplied, total
from .catalogue import TRUSTED, normal_kernels
from .compounds import compound
from .counts import random_sum
from .functions import transformed
from .hazards import hazard_law, hazard_table
from .law import Law, UnsupportedLaw, conditioned, discrete, mixture, scaled
from .maxima import maximum
from .measured import RANGE_LOSS, ends, measure
from .numerics import nudge, quiet
from .posteriors import posterior
from .ratios import RATIO, divisor, operands

_MAX_TRUNCATION_DOUBT = 1e-2
# What getParameter() gives for these depends on the version, or is not what the user meant.
_PARAMETERS: dict[str, Callable[[Any], list[float]]] = {
    "InverseGamma": lambda inner: [inner.getK(), inner.getLambda()],
    "InverseNormal": lambda inner: [inner.getMu(), inner.getLambda()],
    "TruncatedNormal": lambda inner: _reopened(*inner.getParameter()),
    "InverseWishart": lambda inner: [inner.getV()[0, 0], inner.getNu()],
    "Wishart": lambda inner: [inner.getV()[0, 0], inner.getNu()],
}


@quiet
def read_law(distribution: Any) -> Law:
    """The law of a distribution of dimension 1. Raises `UnsupportedLaw`."""
    distribution = ot.Distribution(distribution)
    kind, law = class_name(distribution), None
    if kind in TRUSTED:
        law = TRUSTED[kind](*_parameters(distribution, kind))
    elif kind in BUILT_UP:
        law = BUILT_UP[kind](distribution.getImplementation())
    elif (table := hazard_table(distribution)) is not None:
        law = hazard_law(*table)
    elif kind == RATIO and (parts := operands(distribution)):
        law = multiplied(read_law(parts[0]), read_law(parts[1]), -1.0)
    return law or _measured(distribution, kind)


def _parameters(distribution: ot.Distribution, kind: str) -> list[float]:
    if kind in _PARAMETERS:
        return _PARAMETERS[kind](distribution.getImplementation())
    return list(distribution.getParameter())


def _reopened(mu: float, sigma: float, a: float, b: float) -> list[float]:
    """OpenTURNS may simplify a Normal law truncated on one side, and end it with its range."""
    reach = sigma * ot.Normal().getRange().getUpperBound()[0]
    below, above = np.abs([mu - reach - a, mu + reach - b]) <= 1e-9 * reach
    return [mu, sigma, -np.inf if below else a, np.inf if above else b]


def _measured(distribution: ot.Distribution, kind: str) -> Law:
    support = distribution.getRange()
    if (point := support.getLowerBound()[0]) == support.getUpperBound()[0]:
        return discrete(np.array([point]), np.ones(1))
    try:
        law = measure(distribution)
    except UnsupportedLaw:
        raise
    # A law written in Python may raise anything, and OpenTURNS wraps it according to its version.
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:100]
        raise UnsupportedLaw(
            f"OpenTURNS cannot evaluate this {kind} ({reason}). Give a trusted law instead (see "
            "'Distributions' in the manual), scaled or shifted if need be"
        ) from error
    # The density and the tails of a law built on the numerical range of another are cut alike.
    if re.search(rf"class=({'|'.join([*BUILT_UP, RATIO])}) ", repr(distribution)):
        return replace(law, lost=law.lost + RANGE_LOSS)
    return law


def _column(sample: ot.Sample) -> Floats:
    return np.array(sample)[:, 0]


def _finite(inner: Any) -> Law:
    return discrete(_column(inner.getX()), np.array(inner.getP()))


def _single(inner: Any) -> Law | None:
    parts = inner.getDistributionCollection()
    plain = not hasattr(inner, "getCore") or inner.getCore().isCopula()
    return read_law(parts[0]) if plain else None


def _parametrized(inner: Any) -> Law | None:
    if hasattr(inner, "getDistributionParameters"):
        return read_law(inner.getDistributionParameters().getDistribution())
    name = re.findall(r"class=(\w+)", repr(inner))[1]
    if not hasattr(ot, name):
        return None
    parameters = getattr(ot, name)()
    parameters.setValues(inner.getParameter())
    return read_law(parameters.getDistribution())


def _combination(inner: Any) -> Law:
    parts, weights = inner.getDistributionCollection(), np.array(inner.getWeights())[0].tolist()
    terms = [scaled(read_law(part), weight) for part, weight in zip(parts, weights, strict=True)]
    return scaled(total(terms), 1.0, inner.getConstant()[0])


def _product(inner: Any) -> Law:
    left, right = read_law(inner.getLeft()), inner.getRight()
    if (inverted := divisor(right)) is not None:
        return multiplied(left, read_law(inverted), -1.0)
    return multiplied(left, read_law(right))


def _composite(inner: Any) -> Law:
    if inner.getAntecedent().getDimension() > 1:
        raise UnsupportedLaw(
            "OpenTURNS computes a function of several variables numerically, with no bound on the "
            "error in its tails. Give the variables that it combines as separate inputs"
        )
    return transformed(read_law(inner.getAntecedent()), inner.getFunction())


def _truncated(inner: Any) -> Law:
    whole = inner.getDistribution()
    law = read_law(whole)
    # A side left open may be given the end of the numerical range, as if it were a bound.
    low, high = ends(inner.getBounds())
    first, last = ends(whole.getRange())
    bounds = np.array([-np.inf if low == first else low, np.inf if high == last else high])
    if not law.diffuse or law.grid:
        # The atom 3 * 0.1 is meant to lie within a bound of 0.3.
        bounds = nudge(bounds, np.array([-1.0, 1.0]), 4.0)
    kept = conditioned(law, bounds[0], bounds[1], (True, True))
    if kept is None or not kept.slack + kept.lost <= _MAX_TRUNCATION_DOUBT:
        raise UnsupportedLaw(
            f"the law that it truncates is not known well enough in [{low:g}, {high:g}]. "
            "Truncate a trusted law instead (see 'Distributions' in the manual), "
            "or widen the bounds"
        )
    return kept


def _mixture(inner: Any) -> Law:
    parts, weights = list(inner.getDistributionCollection()), np.array(inner.getWeights())
    weights = weights / weights.sum()
    # Kernel smoothing gives a large sample as a mixture of a thousand kernels, one for each bin.
    if all(class_name(part) == "KernelMixture" for part in parts):
        kernels = [part.getImplementation() for part in parts]
        if len({(repr(k.getKernel()), k.getBandwidth()[0]) for k in kernels}) == 1:
            return _kernels(kernels, weights)
    return mixture([read_law(part) for part in parts], weights.tolist())


def _kernels(parts: list[Any], weights: Floats) -> Law:
    samples = [_column(part.getInternalSample()) for part in parts]
    sizes = np.array([len(sample) for sample in samples])
    centres = discrete(np.concatenate(samples), np.repeat(weights / sizes, sizes))
    kernel, width = parts[0].getKernel(), parts[0].getBandwidth()[0]
    if class_name(kernel) == "Normal":
        mu, sigma = kernel.getParameter()
        return normal_kernels(centres.values + width * mu, centres.masses, width * sigma)
    return added(scaled(read_law(kernel), width), centres)


def _maximum(inner: Any) -> Law | None:
    joint = inner.getDistribution()
    count = joint.getDimension()
    # Draws from one law show that law alone.
    if re.findall(r"dimension=(\d+)", repr(inner))[:1] != [str(count)] or count == 1:
        first = _draw(joint, 0)
        if repr(inner).endswith(repr(first)):
            return maximum([(read_law(first), count)])
    if not joint.hasIndependentCopula():
        return None
    return maximum([(read_law(_draw(joint, index)), 1) for index in range(count)])


def _draw(joint: ot.Distribution, index: int) -> ot.Distribution:
    # The marginal of a law of dimension 1 is a simplified one, which may have lost its tail.
    return joint if joint.getDimension() == 1 else joint.getMarginal(index)


def _random_sum(inner: Any) -> Law | None:
    parts = read_law(inner.getBaseDistribution()), read_law(inner.getCompoundDistribution())
    if any(part.diffuse or (part.values != np.abs(part.values.round())).any() for part in parts):
        return None
    return random_sum(*parts)


def _compound(inner: Any) -> Law | None:
    """A law whose parameters are random. Only over a discrete law is it a sum, not a quadrature."""
    if not inner.getConditioningDistribution().isDiscrete():
        return compound(inner, read_law)
    if not hasattr(inner, "getDistributionCollection"):
        return None
    law = _mixture(inner)
    # OpenTURNS drops the values of the parameters whose weight is under a threshold.
    listed = len(inner.getConditioningDistribution().getSupport())
    dropped = listed - len(inner.getDistributionCollection())
    lost = RANGE_LOSS + max(dropped, 0) * ot.ResourceMap.GetAsScalar("Mixture-SmallWeight")
    return replace(law, lost=law.lost + lost)


# Each takes the implementation. It gives None where the parts do not make the law.
BUILT_UP: dict[str, Callable[[Any], Law | None]] = {
    "BlockIndependentDistribution": _single,
    "ComposedDistribution": _single,
    "CompositeDistribution": _composite,
    "CompoundDistribution": _compound,
    "ConditionalDistribution": _compound,
    "DeconditionedDistribution": _compound,
    "DiscreteCompoundDistribution": _random_sum,
    "FiniteDiscreteDistribution": _finite,
    "JointDistribution": _single,
    "KernelMixture": lambda inner: _kernels([inner], np.ones(1)),
    "LinearCombinationDistribution": _combination,
    "MaximumDistribution": _maximum,
    "Mixture": _mixture,
    "ParametrizedDistribution": _parametrized,
    "PosteriorDistribution": lambda inner: posterior(inner, read_law),
    "ProductDistribution": _product,
    "PushForwardDistribution": _composite,
    "RandomMixture": _combination,
    "TruncatedDistribution": _truncated,
    "UserDefined": _finite,
}
