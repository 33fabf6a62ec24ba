"""The distribution of the inputs, as OpenTURNS gives it. None of otmrm's readings enters here."""

import contextlib
import random
import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from .question import Floats

# OpenTURNS computes the distribution functions of these by a quadrature or a scan, or they are the
# user's own code. They may be far off in the tails, although the sampler is right.
_NUMERICAL = (
    *("Bayes", "Composite", "Compound", "Condition", "Deconditioned", "DiscreteCompound"),
    *("JointByConditioning", "LinearCombination", "Marginal", "Maximum", "Meixner", "NonCentral"),
    *("PointConditional", "Posterior", "Product", "Python", "RandomMixture", "Ratio", "Sklar"),
)
_PARTS = ("getAntecedent", "getLeft", "getRight", "getDistribution", "getConditioningDistribution")
# The probability that OpenTURNS may misplace: in a closed form, and in one of the others.
_CLOSED_ERROR, _NUMERICAL_ERROR = 1e-12, 1e-2
_FIRST_BATCH, _LEAST_SIZE, _LARGEST_BATCH = 8, 1000, 50_000
# A sampler is given this many seconds to reach the least size, however short the check.
_PATIENCE = 0.25


class QuantileFailure(ValueError):
    """OpenTURNS raised at some level, as version 1.20 does for a mixture with a Poisson part."""


class Inputs:
    def __init__(self, distribution: ot.Distribution) -> None:
        self._distribution, self.dimension = distribution, distribution.getDimension()
        many = map(distribution.getMarginal, range(self.dimension))
        self.marginals = [distribution] if self.dimension == 1 else list(many)
        # How far a drawn input may be off, relatively. OpenTURNS may find an atom with a solver.
        self.slack = 1e-13 if all(map(_has_no_atom, self.marginals)) else 1e-10

    def draw(self, size: int, seconds: float = np.inf) -> Iterator[Floats]:
        """Batches of OpenTURNS' own sampler, until their use has taken that many seconds."""
        began, first = time.perf_counter(), self._batch(0, min(size, _FIRST_BATCH))
        affordable = len(first) * max(seconds, _PATIENCE) / (time.perf_counter() - began + 1e-9)
        count = int(min(_LEAST_SIZE, size, affordable)) - len(first)
        done = len(batch := np.vstack([first, self._batch(1, count)]) if count > 0 else first)
        while True:
            yield batch
            affordable = done * (seconds / (time.perf_counter() - began) - 1.0)
            if (count := int(min(size - done, 4 * done, _LARGEST_BATCH, affordable))) < 1:
                return
            batch, done = self._batch(done, count), done + count

    @cached_property
    def first(self) -> Floats:
        """A few typical points."""
        return self._batch(0, _FIRST_BATCH)

    def _batch(self, number: int, size: int) -> Floats:
        with _seeded(2**31 + number):
            # A very heavy tail may overflow.
            return np.array(self._distribution.getSample(size)).clip(-1e300, 1e300)

    @cached_property
    def error(self) -> float:
        """The probability that OpenTURNS may misplace, which no test can see."""
        return sum(map(_error, self.marginals))

    @cached_property
    def independent(self) -> bool:
        return self._blocks is not None and all(own is None for _, own in self._blocks)

    @cached_property
    def _blocks(self) -> list[tuple[int, Callable[[Floats], Floats] | None]] | None:
        """The size of each block of inputs, and its map from scores to levels if it is dependent.

        There are none unless OpenTURNS gives every quantile function and copula accurately.
        """
        if any(_is_numerical(part) for law in self.marginals for part in _parts(law)):
            return None
        try:
            return list(_blocks(self._distribution)) if self._has_quantiles() else None
        except (ValueError, TypeError, RuntimeError):
            return None

    def _has_quantiles(self) -> bool:
        """Whether the quantile functions invert the distribution functions, even in the tails."""
        levels = special.ndtr(np.linspace(-6.9, 6.9, 24))[:, None]
        inputs = self.at_levels(levels * np.ones(self.dimension))
        off, allowed = slack_of(inputs, self.slack), 1e-3 * np.minimum(levels, 1.0 - levels)
        gaps = np.maximum(self.levels(inputs - off) - levels, levels - self.levels(inputs + off))
        return bool((gaps <= allowed + self.error).all())

    @property
    def has_standard_space(self) -> bool:
        return self._blocks is not None

    def at_scores(self, scores: Floats) -> Floats:
        """The inputs at points of the standard space, in which they are independent and normal."""
        assert self._blocks
        sizes, maps = zip(*self._blocks, strict=True)
        parts = zip(maps, np.split(scores, np.cumsum(sizes)[:-1], axis=1), strict=True)
        with _seeking_quantiles():
            levels = np.hstack([(own or special.ndtr)(part) for own, part in parts])
        return self.at_levels(levels)

    def at_levels(self, levels: Floats) -> Floats:
        pairs = zip(self.marginals, np.nan_to_num(levels).clip(1e-300, 1.0 - 1e-16).T, strict=True)
        with _seeking_quantiles():
            columns = [law.computeQuantile(ot.Point(column.copy())) for law, column in pairs]
        return np.hstack(columns).clip(-1e300, 1e300)

    def levels(self, inputs: Floats) -> Floats:
        """The distribution function of each input."""
        if not len(inputs):
            return inputs
        pairs = zip(self.marginals, inputs.clip(-1e300, 1e300).T, strict=True)
        return np.hstack([law.computeCDF(ot.Sample(x[:, None].copy())) for law, x in pairs])


def slack_of(points: Floats, relative: float) -> Floats:
    """How far each input may be off. Near 0, that follows from the input's usual size."""
    sizes = np.abs(points)
    usual = np.sort(sizes, axis=0)[len(sizes) // 2] if len(sizes) else 0.0
    return relative * (sizes + np.where(usual, usual, 1.0))


@contextlib.contextmanager
def _seeking_quantiles() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, RuntimeError) as error:
        raise QuantileFailure(error) from error


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Leave the user's random streams as they were. A law in Python may draw from any of them."""
    states = ot.RandomGenerator.GetState(), np.random.get_state(), random.getstate()
    try:
        ot.RandomGenerator.SetSeed(seed)
        yield
    finally:
        ot.RandomGenerator.SetState(states[0])
        # Older versions show a state that starts with zeros until the first draw. It is unusable.
        if not states[0].getBuffer()[1]:
            initial = ot.ResourceMap.GetAsUnsignedInteger("RandomGenerator-InitialSeed")
            ot.RandomGenerator.SetSeed(initial)
        np.random.set_state(states[1])
        random.setstate(states[2])


def _family(law: ot.Distribution) -> str:
    inner = law.getImplementation()
    family = inner.getClassName() if hasattr(inner, "getClassName") else "Python"
    # otmrm's table of hazard is written in Python, but in closed form. Its parameters tell it.
    with contextlib.suppress(Exception):
        if family.startswith("Python") and law.getParameterDescription()[0] == "hazardIntensity_0":
            return "HazardCurve"
    return family


def _is_numerical(law: ot.Distribution) -> bool:
    return _family(law).startswith(_NUMERICAL)


def _parts(law: ot.Distribution) -> Iterator[ot.Distribution]:
    """The law, and all those that it is made from."""
    yield law
    inner = law.getImplementation()
    parts = [getattr(inner, name)() for name in _PARTS if hasattr(inner, name)]
    if hasattr(inner, "getDistributionCollection") and not hasattr(inner, "getLinkFunction"):
        parts += list(inner.getDistributionCollection())
    for part in parts:
        yield from _parts(ot.Distribution(part))


def _has_no_atom(law: ot.Distribution) -> bool:
    return law.isContinuous() and not _is_numerical(law)


def _error(law: ot.Distribution) -> float:
    """These three kinds of law are drawn by inverting a distribution function."""
    error = _CLOSED_ERROR
    for part in _parts(law):
        inner, family = part.getImplementation(), _family(part)
        if family == "TruncatedNormal":
            whole, ends = ot.Normal(inner.getMu(), inner.getSigma()), (inner.getA(), inner.getB())
            error += 0.1 * _CLOSED_ERROR / max(whole.computeProbability(ot.Interval(*ends)), 1e-300)
        elif family == "TruncatedDistribution":
            whole = inner.getDistribution()
            own = (
                _NUMERICAL_ERROR if any(map(_is_numerical, _parts(whole))) else 0.1 * _CLOSED_ERROR
            )
            error += own / max(whole.computeProbability(inner.getBounds()), 1e-300)
        elif family == "PosteriorDistribution":
            error += _NUMERICAL_ERROR
    return error


def _blocks(law: Any) -> Iterator[tuple[int, Callable[[Floats], Floats] | None]]:
    inner, family, size = law.getImplementation(), _family(law), law.getDimension()
    if family.startswith(("BlockIndependent", "ComposedCopula")):
        parts = getattr(inner, "getCopulaCollection", None) or inner.getDistributionCollection
        for part in parts():
            yield from _blocks(part)
    elif family in ("JointDistribution", "ComposedDistribution") and size > 1:
        yield from _blocks(law.getCopula())
    elif size == 1 or (
        family != "Student" and not _is_numerical(law) and law.hasIndependentCopula()
    ):
        yield size, None
    elif family.startswith(("Normal", "Student")) and family != "NormalGamma":
        read = getattr(inner, "getR", None) or getattr(
            inner, "getShapeMatrix", inner.getCorrelation
        )
        matrix = np.array(read())
        matrix = matrix / np.sqrt(np.outer(*[np.diag(matrix)] * 2))
        freedom = inner.getNu() if family.startswith("Student") else None
        yield size, partial(_elliptical, np.linalg.cholesky(matrix), freedom)
    else:
        yield size, _rosenblatt(law)


def _elliptical(factor: Floats, freedom: float | None, scores: Floats) -> Floats:
    """The levels under a Normal or a Student copula. OpenTURNS loses the tails of the second."""
    if freedom is None:
        return special.ndtr(scores @ factor.T)
    # Given the earlier ones, each component of a Student vector is a scaled Student variable.
    parts, squares = np.empty_like(scores), np.zeros(len(scores))
    for index, column in enumerate(scores.T):
        own = -np.sign(column) * special.stdtrit(freedom + index, special.ndtr(-np.abs(column)))
        parts[:, index] = own * np.sqrt((freedom + squares) / (freedom + index))
        squares += parts[:, index] ** 2
    return special.stdtr(freedom, parts @ factor.T)


def _rosenblatt(copula: ot.Distribution) -> Callable[[Floats], Floats]:
    """OpenTURNS' map from the standard space. Raises unless its inverse undoes it in the tails."""
    if copula.getDimension() != 2 or not copula.isCopula() or _is_numerical(copula):
        raise ValueError("OpenTURNS has no closed form for the conditional laws")
    inverse = ot.Function(ot.InverseRosenblattEvaluation(copula))
    scores = np.reshape(np.meshgrid(*[np.linspace(-5.5, 5.5, 6)] * 2), (2, -1)).T.copy()
    back = ot.Function(ot.RosenblattEvaluation(copula))(inverse(ot.Sample(scores)))
    if not np.allclose(back, scores, rtol=0.0, atol=1e-2):
        raise ValueError("OpenTURNS' conditional quantiles are inaccurate")
    return lambda scores: np.array(inverse(ot.Sample(scores.copy())))
