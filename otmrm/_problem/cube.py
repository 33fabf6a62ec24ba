"""The map between the physical inputs and the oriented unit cube."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._geometry.arrays import Flags, Floats, to_cube, to_gaussian
from .._geometry.measure import Measure
from .accuracy import lost_mass
from .dependence import find_links
from .introspection import marginals
from .marginals import ContinuousAxis, DiscreteAxis, make_axis

_ROUNDING = 2.0**-52


def _axis(law: ot.Distribution, sign: float, name: str) -> ContinuousAxis | DiscreteAxis:
    try:
        return make_axis(law, sign, lost_mass(law))
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"the law of input {name!r} is not supported: {error}") from None


class Cube:
    """Independent uniform coordinates, with failure toward 0, for a distribution of inputs."""

    def __init__(self, distribution: ot.Distribution, signs: Floats, names: Sequence[str]) -> None:
        self.signs = signs
        laws = marginals(distribution)
        self._marginals = list(map(_axis, laws, signs.tolist(), names))
        varying = np.array([not marginal.constant for marginal in self._marginals])
        if not varying.any():
            raise ValueError("every input of the distribution is constant: there is nothing random")
        self.axes = np.flatnonzero(varying)
        self.has_atoms = any(self._marginals[i].has_atoms for i in self.axes)
        self._constants = np.flatnonzero(~varying)
        self._links = find_links(distribution, list(range(len(signs))), signs * varying, names)
        for index in (index for link in self._links for index in link.inputs):
            if not laws[index].isContinuous():
                raise ValueError(
                    f"the dependence of input {names[index]!r} on others is not supported, "
                    "because its law is not continuous"
                )
        self.measure = Measure(len(self.axes))
        self.risk = self.measure.risk
        self._errors = {name: m.error for name, m in zip(names, self._marginals, strict=True)}
        self.resolution = 2.0 * sum(marginal.error for marginal in self._marginals)

    def physical(self, points: Floats) -> Floats:
        columns = np.full((len(self.signs), len(points)), 0.5)
        columns[self.axes] = points.T
        for link in self._links:
            columns[link.inputs] = to_cube(link.correlate(to_gaussian(columns[link.inputs].T))).T
        pairs = zip(self._marginals, columns, strict=True)
        return np.array([marginal.physical(column) for marginal, column in pairs]).T

    def corners(self, inputs: Floats) -> tuple[Floats, Floats]:
        # They come from the inputs as evaluated, so an inexact quantile cannot falsify a bound.
        pairs = zip(self._marginals, inputs.T, strict=True)
        ends = np.array([marginal.corners(column) for marginal, column in pairs])
        bottoms, tops = ends[:, 0].T, ends[:, 1].T
        for link in self._links:
            # Near 1 a rounded coordinate is a coarse score, and it moves the others: round outward.
            for corner, slack, void in ((bottoms, _ROUNDING, 1.0), (tops, -_ROUNDING, 0.0)):
                widened = corner[:, link.inputs] * (1.0 + slack)
                corner[:, link.inputs] = to_cube(link.decorrelate(to_gaussian(widened)))
                corner[(np.clip(widened, 0.0, 1.0) == void).any(axis=1)] = void
        if len(self._constants):
            # A point on the wrong side of a constant says nothing.
            bottoms[(bottoms[:, self._constants] > 0.0).any(axis=1)] = 1.0
            tops[(tops[:, self._constants] < 1.0).any(axis=1)] = 0.0
        return bottoms[:, self.axes], tops[:, self.axes]

    def cells(self, points: Floats) -> tuple[Floats, Floats]:
        bottoms, tops = points.copy(), points.copy()
        for axis, index in enumerate(self.axes):
            bottoms[:, axis], tops[:, axis] = self._marginals[index].cells(points[:, axis])
        return bottoms, tops

    def supports(self, inputs: Floats) -> Flags:
        """For each row and each input, whether its law can take that value."""
        pairs = zip(self._marginals, inputs.T, strict=True)
        return np.array([marginal.supports(column) for marginal, column in pairs]).T

    def inaccuracy(self, volume: float) -> str | None:
        """A warning, if the input laws are too inaccurate for probabilities of this size."""
        if self.resolution <= 1e-3 * volume:
            return None
        name = max(self._errors, key=self._errors.__getitem__)
        return (
            f"The tail of the law of {name!r} is accurate to about {self._errors[name]:.0e} only, "
            f"which limits the bounds at probabilities of {volume:.0e}. They allow for it."
        )

    def fingerprint(self) -> list[list[float]]:
        """Numbers that tell distributions apart: for each input, its values at fixed points."""
        levels = np.array([0.000731, 0.0517, 0.2371, 0.4903, 0.7613, 0.9487, 0.999269])
        positions = np.arange(len(levels))[:, None] + 3 * np.arange(len(self.axes))
        inputs = self.physical(levels[positions % len(levels)])
        # Quantiles of a discrete law barely depend on its masses, while its corners do.
        return np.concatenate([inputs.T, self.corners(inputs)[1].T]).tolist()
