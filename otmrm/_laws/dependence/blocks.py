"""The dependence between inputs, as independent blocks of the measure on the cube."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import openturns as ot
from scipy.sparse import csgraph

from ..._base.introspection import family_of
from ..._base.versions import student_matrix
from ..._measure import copulas
from ..._measure.arrays import Floats
from ..._measure.block import DependentBlock
from ..._measure.elliptical import Elliptical
from ..._measure.given import Given
from ..._measure.pair import Pair
from .conditioning import ConditionedAxis, ConditionedPair
from .measured_copula import measured_pair

Part = tuple[ot.Distribution, list[int]]

# The tests hold these closed forms against mpmath. Any other copula is measured.
_FAMILIES = {
    "ClaytonCopula": copulas.clayton,
    "GumbelCopula": copulas.gumbel,
    "FrankCopula": copulas.frank,
    "PlackettCopula": copulas.plackett,
}
# Its forerunner, BayesDistribution, has the inputs in the other order in some versions.
_CONDITIONED = "JointByConditioningDistribution"
# Under this, Student's values overflow in the tails that the bounds need.
_LEAST_NU = 0.5
# A pair is refused if it cannot place this much of its mass.
_LARGEST_DOUBT = 1e-5
_WAY_FORWARD = (
    "Use a Normal or Student copula, or independent blocks of two inputs each, or write the "
    "model in terms of independent inputs in which it is monotone"
)


def independent_parts(distribution: ot.Distribution, inputs: list[int]) -> list[Part]:
    """The blocks of a law that is made of independent ones, each with its inputs."""
    family, law = family_of(distribution), distribution.getImplementation()
    if family not in ("BlockIndependentDistribution", "BlockIndependentCopula", "ComposedCopula"):
        return []
    copula = family.endswith("Copula")
    parts = list(law.getCopulaCollection() if copula else law.getDistributionCollection())
    ends = np.cumsum([part.getDimension() for part in parts])
    groups = (group.tolist() for group in np.split(np.array(inputs), ends[:-1]))
    return list(zip(parts, groups, strict=True))


def has_misleading_names(distribution: ot.Distribution) -> bool:
    """Whether a conditional law has the names that OpenTURNS gave it, with X0 in second place."""
    parts = _leaves((distribution, list(range(distribution.getDimension()))))
    stock = all(re.fullmatch(r"[XY]\d+", name) for name in distribution.getDescription())
    return stock and any(family_of(law) == _CONDITIONED for law, _ in parts)


class Dependence:
    """Reads a distribution: first the axes that need a coordinate of their own, then its blocks."""

    def __init__(self, distribution: ot.Distribution, signs: Floats, names: Sequence[str]) -> None:
        self._signs, self._names = signs, names
        self._parts = list(_leaves((distribution, list(range(len(signs))))))
        # OpenTURNS has the marginal law of a conditioned input by quadrature only.
        self.own_axes: dict[int, ConditionedAxis] = {}
        for law, inputs in self._parts:
            if family_of(law) == _CONDITIONED:
                try:
                    self.own_axes[inputs[-1]] = ConditionedAxis(law, signs[inputs].tolist())
                except (ValueError, RuntimeError, TypeError) as error:
                    raise self._refusal(law, inputs, str(error)) from None

    def blocks(self, varying: list[int]) -> list[DependentBlock]:
        """The blocks, on the axes of a cube that has one for each `varying` input."""
        return [block for part in self._parts for block in self._blocks(*part, varying)]

    def _blocks(
        self, law: ot.Distribution, inputs: list[int], varying: list[int]
    ) -> list[DependentBlock]:
        kept = [position for position, index in enumerate(inputs) if index in varying]
        moving = [inputs[position] for position in kept]
        axes, signs = [varying.index(index) for index in moving], self._signs[moving]
        if len(kept) < 2 and inputs[-1] in self.own_axes:
            raise self._refusal(law, inputs, "one of them is constant")
        if len(kept) < 2 or (inputs[-1] not in self.own_axes and law.hasIndependentCopula()):
            return []
        try:
            if inputs[-1] in self.own_axes:
                return [_checked(ConditionedPair(axes, self.own_axes[inputs[-1]]))]
            copula = _copula(law)
            if parts := independent_parts(copula, inputs) or _unshuffled(copula, inputs):
                return [block for part in parts for block in self._blocks(*part, varying)]
            if elliptical := _elliptical(copula):
                correlation = elliptical[0][np.ix_(kept, kept)] * np.outer(signs, signs)
                return _elliptical_blocks(axes, correlation, elliptical[1])
            if len(kept) > 2:
                raise ValueError("only a Normal or Student copula may link more than two inputs")
            copula = copula if len(inputs) == 2 else copula.getMarginal(kept)
            return [_checked(_pair(copula, axes, (signs[0], signs[1])))]
        except _Refusal:
            raise
        except (ValueError, RuntimeError, TypeError) as error:
            raise self._refusal(law, moving, str(error)) from None

    def _refusal(self, law: ot.Distribution, inputs: list[int], reason: str) -> ValueError:
        listed = ", ".join(repr(self._names[index]) for index in inputs)
        family = family_of(law)
        if family in ("JointDistribution", "ComposedDistribution"):
            family = family_of(_copula(law))
        return _Refusal(
            f"the dependence between inputs {listed}, a {family}, is not supported: "
            f"{reason.strip().rstrip('.')}. {_WAY_FORWARD}"
        )


class _Refusal(ValueError):
    """An error that already names the inputs."""


def _leaves(part: Part) -> Iterator[Part]:
    if family_of(part[0]) != "BlockIndependentDistribution":
        yield part
        return
    for inner in independent_parts(*part):
        yield from _leaves(inner)


def _unshuffled(copula: ot.Distribution, inputs: list[int]) -> list[Part]:
    """Persalys wraps its blocks when their inputs do not stand side by side. This unwraps them."""
    if family_of(copula) != "MarginalDistribution":
        return []
    wrapper = copula.getImplementation()
    if (places := list(wrapper.getIndices())) == sorted(places):
        return []
    in_order = wrapper.getDistribution().getMarginal(sorted(places))
    return [(in_order, [inputs[position] for position in np.argsort(places)])]


def _copula(law: ot.Distribution) -> ot.Distribution:
    """The copula, or else the law of which OpenTURNS can only say that it has one."""
    copula = law if law.isCopula() else law.getCopula()
    if family_of(copula) == "SklarCopula":
        return copula.getImplementation().getDistribution()
    return copula


def _elliptical(law: ot.Distribution) -> tuple[Floats, float | None] | None:
    """The correlation matrix, and the degrees of freedom of a Student law."""
    family, inner = family_of(law), law.getImplementation()
    if family == "NormalCopula":
        return np.array(inner.getShapeMatrix()), None
    if family == "Normal":
        return np.array(inner.getCorrelation()), None
    if family in ("Student", "StudentCopula"):
        return np.array(student_matrix(inner)), inner.getNu()
    return None


def _elliptical_blocks(
    axes: list[int], correlation: Floats, nu: float | None
) -> list[DependentBlock]:
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise ValueError(
            "its correlation matrix is singular, so one input follows from the others"
        ) from None
    if nu is not None:
        if nu < _LEAST_NU:
            raise ValueError(f"its tails are too heavy, with nu = {nu:g} under {_LEAST_NU}")
        return [Elliptical(axes, correlation, nu)]
    components = csgraph.connected_components(correlation != 0.0)[1]
    groups = (
        np.flatnonzero(components == each) for each in np.flatnonzero(np.bincount(components) > 1)
    )
    return [Elliptical([axes[i] for i in rows], correlation[np.ix_(rows, rows)]) for rows in groups]


def _pair(law: ot.Distribution, axes: list[int], signs: tuple[float, float]) -> Pair:
    family = family_of(law)
    if family not in _FAMILIES:
        return measured_pair(law, axes, signs)
    theta = law.getImplementation().getTheta()
    if (family, theta) in (("ClaytonCopula", -1.0), ("PlackettCopula", 0.0)):
        raise ValueError("one input follows from the other")
    return Pair(axes, Given(partial(copulas.oriented, partial(_FAMILIES[family], theta), signs)))


def _checked(pair: Pair) -> Pair:
    if not pair.error <= _LARGEST_DOUBT:
        raise ValueError(f"its conditional distribution could be verified to {pair.error:.0e} only")
    return pair
