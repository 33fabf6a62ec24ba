"""Normal and Student copulas of any dimension."""

from functools import partial

import numpy as np
from scipy import special

from .arrays import Floats, to_cube, to_gaussian
from .block import DependentBlock
from .copulas import elliptical_conditional
from .given import SCORE_LIMIT, Given
from .lattice import Lattice
from .pair import Pair
from .student import LEAST_TAIL, student_score, student_value
from .tilting import Tilting


class Elliptical(DependentBlock):
    """A Normal copula, or with `nu` a Student one. Its masses are sampled as a last resort."""

    def __init__(self, axes: list[int], correlation: Floats, nu: float | None = None) -> None:
        super().__init__(axes)
        self.correlation, self.nu = correlation, nu
        self._factor = np.linalg.cholesky(correlation)
        self._associated = nu is None and bool((correlation >= 0.0).all())
        self._tilting = Tilting(correlation, nu)
        self._integral: Lattice | Pair | None = Lattice.of(correlation) if nu is None else None
        if self._integral is None and len(axes) == 2:
            conditional = partial(elliptical_conditional, correlation[0, 1], nu)
            self._integral = Pair(axes, Given(conditional))
            self.caveats = self._integral.caveats
        self.sampled = self._integral is None
        self.cost = 0.25 * len(axes) ** 2
        self.note_size = self._tilting.note_size

    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        assert self._integral
        return self._integral.masses(low, high)

    def prepare(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        coordinates, positions = np.unique([low, high], return_inverse=True)
        limits = special.ndtri(coordinates)
        if self.nu is not None:
            limits = np.where(coordinates < LEAST_TAIL, -np.inf, student_value(self.nu, limits))
        bottom, top = limits[positions.reshape(2, *low.shape)]
        # A side with no width in these terms may lie at infinity.
        void = (bottom >= top).any(axis=0)
        ceilings, notes = self._tilting.prepare(
            np.where(void, 0.0, bottom), np.where(void, 1.0, top)
        )
        return np.where(void, 0.0, ceilings), notes

    def propose(
        self, low: Floats, high: Floats, notes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        values, chances = self._tilting.propose(notes, rng)
        return self._coordinates(values.T), chances

    def chances(self, notes: Floats, rng: np.random.Generator) -> Floats:
        return self._tilting.propose(notes, rng)[1]

    def from_standard(self, scores: Floats) -> Floats:
        if self.nu is not None:
            scores = np.array(scores)
            for axis in range(scores.shape[1]):
                values = student_value(self.nu + axis, scores[:, axis])
                scores[:, axis] = values * _spread(self.nu, scores[:, :axis])
        return self._coordinates(scores @ self._factor.T)

    def to_standard(self, points: Floats) -> Floats:
        nu, values = self.nu, to_gaussian(points)
        if nu is None:
            return values @ np.linalg.inv(self._factor).T
        values = student_value(nu, values) @ np.linalg.inv(self._factor).T
        scores = [
            student_score(nu + axis, column / _spread(nu, values[:, :axis]))
            for axis, column in enumerate(values.T)
        ]
        return np.clip(np.column_stack(scores), -SCORE_LIMIT, SCORE_LIMIT)

    def orthants(self, points: Floats) -> tuple[Floats, Floats]:
        below, beside = super().orthants(points)
        if not self._associated:
            return below, beside
        # Slepian's inequality: positive correlations make both orthants heavier.
        with np.errstate(divide="ignore"):
            independent = -np.expm1(np.log1p(-points).sum(axis=1))
        return np.maximum(below, points.prod(axis=1)), np.minimum(beside, independent)

    def _coordinates(self, values: Floats) -> Floats:
        return to_cube(values) if self.nu is None else special.stdtr(self.nu, values)


def _spread(nu: float, earlier: Floats) -> Floats:
    """The scale of a component of a spherical Student vector, given the earlier ones."""
    return np.sqrt((nu + (earlier**2).sum(axis=1)) / (nu + earlier.shape[1]))
