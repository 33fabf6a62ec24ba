"""The law of a year's greatest intensity, from a table of yearly rates of exceedance.

Events arrive as a Poisson process, so the greatest intensity is at most x with the probability
exp(-rate(x)). Between two rows the rate falls as a power of x.
"""

from typing import NamedTuple

import numpy as np
import openturns as ot

from ..._base.introspection import family_of
from ..._measure.arrays import Floats, Indices
from .law import Law, with_atoms
from .measures import Panelled, approach
from .numerics import EPSILON
from .shapes import tail_nodes

# OpenTURNS hides the object behind a distribution in Python, but shows its parameters. Those of a
# hazard curve have these names, followed by the number of a row.
PARAMETER_NAMES = "hazardIntensity", "hazardRate"
# A rate that has fallen by a factor exp(f) since its row is right to a relative (1 + f) times this.
_ROUNDING = 16.0 * EPSILON


class Segments(NamedTuple):
    """From `edges[i]` to the next edge, the rate is ``rates[i] * (x / edges[i]) ** -slopes[i]``.

    The last edge is infinite, unless the table ends with zeros. `arrivals[i]` is the rate just
    under `edges[i]`, which is more than `rates[i]` at a step. There is one of each for every edge,
    and one slope fewer.
    """

    edges: Floats
    arrivals: Floats
    rates: Floats
    slopes: Floats

    @classmethod
    def of(cls, intensities: Floats, rates: Floats) -> "Segments":
        """The intensities never fall, and the rates never rise. The first rate is positive."""
        size = int((rates > 0.0).sum())
        end = intensities[size] if size < len(rates) else np.inf
        edges, firsts = np.unique(intensities[:size], return_index=True)
        arrivals, leaving = rates[firsts], rates[np.append(firsts[1:], size) - 1]
        slopes = _log_ratio(leaving[:-1], arrivals[1:]) / _log_ratio(edges[1:], edges[:-1])
        if end == edges[-1]:
            return cls(edges, arrivals, np.append(leaving[:-1], 0.0), slopes)
        # A plateau cannot go on for ever, so the last slope that falls is taken there.
        prolonged = slopes[slopes > 0.0] if end == np.inf else slopes
        if end == np.inf and not len(prolonged):
            raise ValueError(
                "the table never falls from one intensity to the next, so it has no slope to go on "
                "with: add a row, or end it with a 0 at an intensity that is never exceeded"
            )
        slope = prolonged[-1] if len(prolonged) else 0.0
        left = leaving[-1] * np.exp(-slope * _log_ratio(np.array(end), edges[-1]))
        return cls(*map(np.append, (edges, arrivals, leaving, slopes), (end, left, 0.0, slope)))


def hazard_table(distribution: ot.Distribution) -> Floats | None:
    """The intensities and the rates of a `HazardCurve`, as two rows. None for any other law."""
    if family_of(distribution) != "PythonDistribution":
        return None
    try:
        names = distribution.getParameterDescription()
    # A law that is written in Python may raise anything.
    except Exception:
        return None
    if not len(names) or names[0] != f"{PARAMETER_NAMES[0]}_0":
        return None
    return np.reshape(distribution.getParameter(), (2, -1))


def hazard_law(intensities: Floats, rates: Floats) -> Law:
    segments = Segments.of(intensities, rates)
    edges, arrivals, leaving, slopes = segments
    # The years without an event, then the steps.
    values = np.append(0.0, edges)
    masses = np.append(np.exp(-rates[0]), np.exp(-leaving) * -np.expm1(leaving - arrivals))
    # Only the rate at a final zero is computed. The others are those of the table.
    fall = np.log(rates[0]) - np.log(arrivals[-1]) if arrivals[-1] else 0.0
    diffuse = PowerRates(segments) if slopes.any() else None
    return with_atoms(Law(diffuse, slack=_ROUNDING * (1.0 + float(fall))), values, masses)


class PowerRates(Panelled):
    """The part of the law that lies between the edges."""

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        super().__init__(segments.edges)

    def _within(self, panels: Indices, a: Floats, b: Floats, bias: Floats) -> Floats:
        edges, _, rates, slopes = (each[panels] for each in self._segments)
        # The logarithms of the factors by which the rate falls up to a, and then up to b.
        before, across = slopes * _log_ratio(a, edges), slopes * _log_ratio(b, a)
        first, last = rates * np.exp(-before), rates * np.exp(-before - across)
        masses = np.exp(-last) * -np.expm1(first * np.expm1(-across))
        errors = 1.0 + before + last * (1.0 + before + np.minimum(across, 1e3))
        return masses * (1.0 + _ROUNDING * bias * errors)

    def locate(self, masses: Floats, upper: bool) -> Floats:
        edges, arrivals, rates, slopes = self._segments
        if upper:
            panels = np.searchsorted(-self._sums.after[1:-1], -masses, "right")
            rest, start = self._sums.after[panels + 1] - masses, arrivals[panels + 1]
        else:
            panels = np.searchsorted(self._sums.before[1:-1], masses)
            rest, start = masses - self._sums.before[panels], rates[panels]
        found = start - np.log1p(rest * np.exp(start))
        places = edges[panels] * (rates[panels] / found) ** (1.0 / slopes[panels])
        return places.clip(edges[panels], edges[panels + 1])

    def nodes(self) -> Floats:
        levels, edges = tail_nodes(self), self._segments.edges
        near_the_start = approach(edges[0], min(edges[1], 2.0 * edges[0]))
        return np.concatenate([edges, levels[~np.isnan(levels)], near_the_start])


def _log_ratio(high: Floats, low: Floats) -> Floats:
    """It keeps its relative accuracy when the two are close, and when their ratio overflows."""
    excess = (high - low) / low
    return np.where(excess < 1e300, np.log1p(excess), np.log(high) - np.log(low))
